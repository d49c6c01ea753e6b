"""All that a flow meter's analysis needs."""

import math
from dataclasses import dataclass, field

from rig.metrology.allowance import Allowance
from rig.metrology.terms import Term
from sequences.flow_meter.parameters import Equation, Meter, Rules


@dataclass(frozen=True)
class State:
    """An actual flow, at its absolute temperature and pressure."""

    flow: float
    temperature: float
    pressure: float


@dataclass(frozen=True)
class Run:
    setting: int  # runs at one flow share it
    reference: State
    meter: State
    reading: float  # on the meter's scale
    terms: list[Term]  # for a Ym of 1
    noise: float = 0.0  # relative

    def ym(self, equation: Equation) -> float:
        """Eq. 2D-2 prints the temperatures the other way up, against Eq. 2D-1 and the gas law."""
        reference, meter = self.reference, self.meter
        warmer = meter.temperature / reference.temperature
        ratio = reference.flow * reference.pressure / (meter.flow * meter.pressure)
        return ratio * warmer if equation == "consistent" else ratio / warmer


@dataclass(frozen=True)
class Limits:
    spread: float
    lowest: float
    highest: float
    previous: float | None
    change: float

    @classmethod
    def of(cls, rules: Rules) -> "Limits":
        return cls(
            rules.max_spread,
            rules.lowest_ym,
            rules.highest_ym,
            rules.previous_ym,
            rules.post_test_tolerance,
        )


@dataclass(frozen=True)
class Readings:
    meter: Meter
    gas: str
    scale_density: float
    equation: Equation
    rated_flow: float | None
    limits: Limits
    runs: list[Run]
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    floor: Allowance | None = None


def actual_flow(reading: float, rules: Rules, density: float) -> float:
    """A float or a plate answers to ρ·Q², so its scale holds at one density only."""
    return reading if rules.meter == "rate" else reading * math.sqrt(rules.scale_density / density)


def by_meter_state(rules: Rules) -> float:
    """The power with which the meter's temperature, and its pressure, enter Ym."""
    return 1.0 if rules.meter == "rate" else 0.5


def resolution_terms(rules: Rules, reading: float) -> list[Term]:
    step = rules.resolution
    return [Term.limit("Resolution of the meter", step / 2, "m^3/s", -1 / reading)] if step else []
