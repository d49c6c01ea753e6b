"""All that a five-hole probe's analysis needs. Uncertainties are standard, and angles radians."""

import math
from dataclasses import dataclass, field, fields
from statistics import fmean

from rig.blocks.outcomes import Air
from rig.config.duct import Duct
from rig.metrology.allowance import Allowance
from rig.plugin import Term
from sequences.common.leaks import LeakRecord, Stage
from sequences.common.pairs import GaugeFacts
from sequences.common.qualification import Qualification
from sequences.common.tunnel import StandardTube
from sequences.five_hole.parameters import Divisor, PitchPorts, Probe


@dataclass(frozen=True)
class Gauges:
    standard: GaugeFacts
    probe: GaugeFacts
    pitch: GaugeFacts
    null: GaugeFacts


@dataclass(frozen=True)
class Replicate:
    """One reading at one pitch and velocity, at the yaw null."""

    pitch: float
    yaw: float | None  # of the null
    standard: float
    probe: float  # P1 - P2
    pitch_pressure: float  # P4 - P5
    gauges: Gauges
    air: Air
    f1_noise: float = 0.0  # from the scatter of the scans, where there are any
    f2_noise: float = 0.0  # likewise, but relative
    drift: float = 0.0  # between the two readings that `standard` is the mean of
    off_null: float = 0.0  # how far from the null it stood, where that is known

    @property
    def f1(self) -> float:
        return self.pitch_pressure / self.probe

    def f2(self, cp: float) -> float:
        return cp * math.sqrt(self.standard / self.probe)


@dataclass(frozen=True)
class Setting:
    """One pitch at one velocity."""

    first: list[Replicate]
    repeat: list[Replicate] = field(default_factory=list)  # §10.6.16.2: it replaces the first

    @property
    def used(self) -> list[Replicate]:
        return self.repeat or self.first


@dataclass(frozen=True)
class Offset:
    """Where the scribe line stood at a yaw null."""

    angle: float
    noise: float = 0.0


@dataclass(frozen=True)
class Bracket:
    """Two readings of the standard tube in a row, with readings of the probe between them."""

    place: str
    before: float
    after: float
    discarded: bool = False


@dataclass(frozen=True)
class Run:
    velocity: float  # nominal
    offsets: list[Offset]
    settings: dict[int, Setting]  # by the pitch, in steps of 5°
    brackets: list[Bracket] = field(default_factory=list)


@dataclass(frozen=True)
class Tunnel:
    shape: str
    sizes: list[float]  # the diameter, or the width and the height
    area: float

    @classmethod
    def of(cls, duct: Duct) -> "Tunnel":
        sizes = [each for each in (duct.diameter, duct.width, duct.height) if each]
        return cls(duct.shape, sizes, duct.area)


@dataclass(frozen=True)
class Statements:
    probe_type: str | None
    frontal_area: float | None
    inspection: str | None
    inspection_notes: str
    straightness: str | None
    gauge_check: str | None
    pitch_ports: PitchPorts
    difference_over: Divisor

    @classmethod
    def of(cls, probe: Probe) -> "Statements":
        return cls(**{each.name: getattr(probe, each.name) for each in fields(cls)})


@dataclass(frozen=True)
class Readings:
    stated: Statements
    standard_tube: StandardTube
    runs: list[Run]  # the slower first. Both have the same pitches.
    leak_checks: dict[Stage, LeakRecord]
    tunnel: Tunnel | None
    qualification: Qualification
    yaw_terms: list[Term]
    pitch_terms: list[Term]
    disturbances: list[Term] = field(default_factory=list)  # relative, in F2
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    floor: Allowance | None = None

    @property
    def steps(self) -> list[int]:
        return sorted(self.runs[0].settings)

    def at(self, step: int) -> list[list[Replicate]]:
        """Those that count, at each velocity."""
        return [run.settings[step].used for run in self.runs]

    def pitch(self, step: int) -> float:
        return fmean(fmean(each.pitch for each in group) for group in self.at(step))

    def f2_values(self, replicates: list[Replicate]) -> list[float]:
        return [each.f2(self.standard_tube.cp) for each in replicates]
