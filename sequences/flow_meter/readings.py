"""All that a flow meter's analysis needs."""

from dataclasses import dataclass, field

from rig.metrology.allowance import Allowance
from rig.plugin import Term
from sequences.flow_meter.parameters import Equation, Meter, Rules


@dataclass(frozen=True)
class State:
    """An actual flow, at its absolute temperature and pressure."""

    flow: float
    temperature: float
    pressure: float


@dataclass(frozen=True)
class Count:
    """A totalising meter's two readings, and what passed between them. Volumes are actual."""

    first: float
    last: float
    volume: float  # by the meter; it allows for a register that has rolled over
    reference_volume: float
    seconds: float


@dataclass(frozen=True)
class Run:
    setting: int  # runs at one flow share it
    reference: State
    meter: State
    reading: float  # on the meter's scale
    terms: list[Term]  # for a Ym of 1
    noise: float = 0.0  # relative
    counts: tuple[Count, ...] = ()  # one for each time that it was measured
    own_terms: list[Term] = field(default_factory=list)  # whose errors no other run shares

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
    runs: int | None = None  # that must agree. The first release had none, and counted every run.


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
    register_unit: str = ""  # of a totalising meter, as it was written

    @classmethod
    def of(cls, rules: Rules, gas: str, runs: list[Run], assumptions: list[str]) -> "Readings":
        limits = Limits(
            rules.max_spread,
            rules.lowest_ym,
            rules.highest_ym,
            rules.previous_ym,
            rules.post_test_tolerance,
            rules.runs,
        )
        return cls(
            rules.meter,
            gas,
            rules.scale_density,
            rules.equation,
            rules.rated_flow,
            limits,
            runs,
            assumptions=assumptions,
        )
