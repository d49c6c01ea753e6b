"""A customer's tolerance, and the rule by which an error is held against it."""

from typing import Annotated, Literal

from rig.certificates.result import Criterion, Quantity, within
from rig.config.fields import spelled

Rule = Annotated[
    Literal["simple", "guard-band"], spelled("simple", "guard-band", guardbanded="guard-band")
]
RULES = {
    "simple": "",  # a certificate's own words
    "guard-band": (
        "Decision rule: a guard band of U (ILAC-G8). A point passes if its error plus its U is "
        "within the tolerance. Other criteria use simple acceptance."
    ),
}
CUSTOMERS = "The customer’s tolerance"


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
