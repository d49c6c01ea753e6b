"""All that a gauge's analysis needs, and what sets the three kinds apart."""

from dataclasses import dataclass, field
from typing import NamedTuple

from rig.base.units import CELSIUS_ZERO, MM_OF_MERCURY
from rig.metrology.allowance import Allowance
from rig.plugin import Term
from sequences.common import tolerances
from sequences.gauges.parameters import Judging

NEAR_STACK = 0.1  # of its absolute temperature: Method 2 §4.3
FOUND, LEFT = "as found", "as left"


class Kind(NamedTuple):
    name: str
    si_unit: str
    level: str  # how a reading is shown
    difference: str  # and an error
    example_unit: str
    quantity: str


KINDS = {
    "temperature-gauge": Kind("temperature gauge", "K", "K", "delta_K", "degC", "temperature"),
    "pressure-gauge": Kind("differential pressure gauge", "Pa", "Pa", "Pa", "in H2O", "pressure"),
    "barometer": Kind("barometer", "Pa", "barometer", "mercury", "in Hg", "barometric pressure"),
}


@dataclass(frozen=True)
class Point:
    stage: str
    direction: str
    reference: float
    indicated: float
    terms: list[Term]
    tolerance: float | None = None  # where a sheet gives one for each point

    @property
    def error(self) -> float:
        return self.indicated - self.reference


@dataclass(frozen=True)
class Specification:
    standard: str
    decision_rule: str
    tolerance: Allowance | None
    span: float
    stack_temperature: float | None

    @classmethod
    def of(cls, given: Judging) -> "Specification":
        span = given.range[1] - given.range[0] if given.range else 0.0
        stack = getattr(given, "stack_temperature", None)
        return cls(given.standard, given.decision_rule, given.tolerance, span, stack)


@dataclass(frozen=True)
class Readings:
    kind: str
    points: list[Point]
    specification: Specification
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    floor: Allowance | None = None
    # "yes", "no" or "not stated", from a sheet. A rig knows it by the stages.
    adjusted: str | None = None
    has_stages: bool = True  # else nobody has said that the readings are as found
    on_a_rig: bool = False  # which chose the temperatures, so the item cannot fail for them

    @property
    def by_method(self) -> bool:
        return self.specification.tolerance is None and self.points[0].tolerance is None


def level(kind: str, reference: float) -> float:
    """What "of reading" refers to. For a temperature that is in degrees Celsius."""
    return reference - CELSIUS_ZERO if kind == "temperature-gauge" else reference


def limit_at(readings: Readings, point: Point) -> tuple[float, str]:
    """And the clause that sets it."""
    given = readings.specification
    if point.tolerance is not None:
        return point.tolerance, tolerances.CUSTOMERS
    if given.tolerance:
        return given.tolerance.at(
            level(readings.kind, point.reference), given.span
        ), tolerances.CUSTOMERS
    if readings.kind == "barometer":
        return 2.5 * MM_OF_MERCURY, "Method 2 §2.5"
    if readings.kind == "pressure-gauge":
        return 0.05 * abs(point.reference), "Method 2 §2.2: 5 %"
    if given.standard == "method-2d":
        return 0.02 * point.reference, "Method 2D §6.1: 2 % of absolute"
    return 0.015 * point.reference, "Method 2 §4.3: 1.5 % of absolute"
