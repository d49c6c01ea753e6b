"""A customer's tolerance, and the rule by which an error is held against it."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationInfo

from rig import units
from rig.certificates.result import Criterion, Quantity, within
from rig.config.fields import spelled

Rule = Annotated[
    Literal["simple", "guard-band"], spelled("simple", "guard-band", guardbanded="guard-band")
]
RULES = {
    "simple": (
        "Decision rule: simple acceptance. Unrounded values are compared with their limits, with "
        "no allowance for uncertainty. A value on its limit passes."
    ),
    "guard-band": (
        "Decision rule: a guard band of U (ILAC-G8). A point passes if its error plus its U is "
        "within the tolerance. Other criteria use simple acceptance."
    ),
}
CUSTOMERS = "The customer’s tolerance"
_OF = re.compile(r"\s*(?:of\s+)?(reading|rdg|span|range|full scale|fs)$", re.IGNORECASE)


@dataclass(frozen=True)
class Allowance:
    fixed: float = 0.0
    of_reading: float = 0.0
    of_span: float = 0.0

    def at(self, reading: float, span: float = 0.0) -> float:
        return self.fixed + self.of_reading * abs(reading) + self.of_span * span


def allowance(unit: str) -> BeforeValidator:
    """Reads "2 Pa", "1 % of reading", "0.5 % of span", or a sum of them."""

    def read(value: Any, info: ValidationInfo) -> Allowance:
        comma = bool(info.context and info.context.get("decimal_comma"))
        parts = {"fixed": 0.0, "of_reading": 0.0, "of_span": 0.0}
        for text in re.split(r"(?<![eE])\+", re.sub(r"±|\+/-", "", str(value))):
            if of := _OF.search(text := text.strip()):
                key = "of_reading" if of[1].lower() in ("reading", "rdg") else "of_span"
                amount = units.to_si(text[: of.start()], "%", comma)
            elif "%" in text:
                raise ValueError(f'"{text}" does not say of what. Add "of reading" or "of span".')
            else:
                key, amount = "fixed", units.to_si(text, unit, comma)
            if amount <= 0:
                raise ValueError("must be more than zero.")
            parts[key] += amount
        return Allowance(**parts)

    return BeforeValidator(read)


def judged(name: str, error: Quantity, limit: float, clause: str, rule: str) -> Criterion:
    guard = (error.U or 0.0) if rule == "guard-band" else 0.0
    size = abs(error.value)
    return Criterion(
        name, size, limit, within(size + guard, limit), clause, error.unit, guard=guard
    )


def worst(criteria: list[Criterion]) -> Criterion:
    return max(
        criteria, key=lambda x: (not x.passed, ((x.value or 0.0) + x.guard) / (x.limit or 1e-12))
    )
