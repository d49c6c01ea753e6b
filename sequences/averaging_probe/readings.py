"""All that the averaging probe's analysis needs. Uncertainties are standard."""

import math
from dataclasses import dataclass, field
from datetime import datetime

from rig.blocks.outcomes import Mark
from rig.metrology import air
from rig.metrology.allowance import Allowance
from rig.plugin import Term
from sequences.common.plates import PlateErrors, PlateFlow


@dataclass(frozen=True)
class Combination:
    """What is calibrated as one."""

    duct: str
    diameter: float
    tube_diameter: float
    transducer: str
    sensitivity: float | None  # pascals per `signal_unit`
    signal_unit: str
    noise: float  # of one reading

    @property
    def area(self) -> float:
        return math.pi * self.diameter**2 / 4


@dataclass(frozen=True)
class Point:
    set: str  # "fit", "validation", "check", or the name of a disturbance
    isotherm: float | None
    reference: PlateFlow
    temperature: float
    signal: float  # less its zero
    noise: float  # in the signal
    spread: float = 0.0  # of the thermocouples' mean, from how far they are apart
    zero_residual: float = 0.0  # what interpolation between two zeros cannot know
    zeros: dict[str, float] = field(default_factory=dict)  # what each zero's noise adds
    time: datetime | None = None
    scale: float = 0.0  # the transducer's stated error here, other than its gain
    of_wall: list[Term] = field(default_factory=list)  # errors of the temperature, in kelvins

    @property
    def density(self) -> float:
        return float(air.density(self.temperature, self.reference.pressure, self.reference.vapour))

    def velocity(self, combination: Combination) -> float:
        return self.reference.mass_flow / self.density / combination.area

    def reynolds(self, combination: Combination) -> float:
        flux = self.reference.mass_flow / combination.area
        return float(flux * combination.tube_diameter / air.viscosity(self.temperature))

    def coefficient(self, combination: Combination) -> float:
        return 2 * self.signal / (self.density * self.velocity(combination) ** 2)


@dataclass(frozen=True)
class StepRecord:
    seconds: list[float]
    mass_flows: list[float]
    signals: list[float]
    temperature: float
    density: float
    reference_time_constant: float
    gauge_time_constant: float = 0.0  # of the probe's transducer by itself, where it was timed
    reference_at_most: float = 0.0  # where the reference's was not timed: the flow's whole lag


@dataclass(frozen=True)
class History:
    """This run's first zero and check point, and the last ones before it."""

    zero: Mark
    earlier_zero: Mark | None
    allowed_change: float
    response_series: str
    earlier_response: Mark | None


@dataclass(frozen=True)
class Readings:
    combination: Combination
    points: list[Point]
    plates: PlateErrors
    gain_uncertainty: float  # of the probe's transducer, relative
    temperature_uncertainty: float
    max_uncertainty: float
    check_tolerance: float
    step: StepRecord | None = None
    history: History | None = None
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    floor: Allowance | None = None
    # What disagrees widens U or narrows the range. The first release's readings are read without.
    weighs_evidence: bool = False

    @property
    def has_plates(self) -> bool:
        """A sheet's reference counts as plates."""
        return self.points[0].reference.powers is None
