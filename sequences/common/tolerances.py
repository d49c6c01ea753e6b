"""A customer's tolerance, and the rule by which an error is held against it."""

from typing import Annotated, Literal

from rig.config.fields import about, spelled
from rig.plugin import Quantity
from rig.procedure.keys import worded
from rig.procedure.result import Criterion, within

Rule = Annotated[
    Literal["simple", "guard-band"],
    spelled("simple", "guard-band", guardbanded="guard-band"),
    worded({"simple": "Simple acceptance", "guard-band": "Guard band of U"}),
    about(
        "With simple acceptance, the error must be within the tolerance. With a guard band, the "
        "error plus its U must be. A method's own limit always takes simple acceptance."
    ),
]
RULES = {
    "simple": "",  # a certificate's own words
    "guard-band": (
        "Decision rule: a guard band of U (ILAC-G8). A point passes if its error plus its U is "
        "within the tolerance. Other criteria use simple acceptance."
    ),
}
CUSTOMERS = "The customer’s tolerance"


def judged(
    name: str, error: Quantity, limit: float, rule: str, clause: str = CUSTOMERS
) -> Criterion:
    guard = (error.U or 0.0) if rule == "guard-band" else 0.0
    size = abs(error.value)
    return Criterion(
        name, size, limit, within(size + guard, limit), clause, error.unit, guard=guard
    )


def worst(criteria: list[Criterion]) -> Criterion:
    def badness(each: Criterion) -> tuple[bool, bool, float]:
        share = ((each.value or 0.0) + each.guard) / (each.limit or 1e-12)
        return not each.passed, each.decisive, share

    return max(criteria, key=badness)


def worst_point(name: str, errors: list[Quantity], limits: list[float], rule: str) -> Criterion:
    """Of points that each have the customer's tolerance for their limit."""
    numbered = enumerate(zip(errors, limits, strict=True), start=1)
    return worst(
        [judged(f"{name} (point {n})", error, limit, rule) for n, (error, limit) in numbered]
    )
