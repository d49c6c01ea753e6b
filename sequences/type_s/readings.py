"""All that the Type S analysis needs, from a rig or from a sheet. Uncertainties are standard."""

from dataclasses import dataclass, field

from rig.blocks.outcomes import Air
from rig.config.duct import Duct
from rig.metrology.allowance import Allowance
from rig.plugin import Term, steps
from sequences.common.leaks import LeakRecord, Stage
from sequences.common.pairs import GaugeFacts, Head, Together
from sequences.common.qualification import Qualification
from sequences.common.tunnel import StandardTube
from sequences.type_s.inspected import Inspected
from sequences.type_s.parameters import TubeParameters
from sequences.type_s.standards import Standard

_USUAL_AGREEMENT = 0.03  # Method 2G §10.6.14 was not at hand in full, so the lab may set another


@dataclass(frozen=True)
class Pair:
    calibration: int  # 2 and 3 are D3796's repeats
    side: steps.Side
    standard: Head
    probe: Head
    gauge: GaugeFacts
    air: Air | None = None
    together: Together | None = None  # `gauge` is then the standard tube's alone

    @property
    def probe_gauge(self) -> GaugeFacts:
        return self.together.probe_gauge if self.together else self.gauge


@dataclass(frozen=True)
class Point:
    nominal_velocity: float | None
    pairs: list[Pair]


@dataclass(frozen=True)
class Site:
    shape: str
    narrowest: float
    area: float
    # In equivalent diameters; None where a sheet does not say.
    constant_length: float | None = None
    clear_upstream: float | None = None
    clear_downstream: float | None = None
    flow_shown_stable: str = ""

    @classmethod
    def of(cls, duct: Duct) -> "Site":
        diameter = duct.equivalent_diameter
        constant, upstream, downstream = (
            None if length is None else length / diameter
            for length in (duct.constant_length, duct.clear_upstream, duct.clear_downstream)
        )
        return cls(
            duct.shape,
            min(duct.width or diameter, duct.height or diameter),
            duct.area,
            constant,
            upstream,
            downstream,
            duct.flow_shown_stable,
        )


@dataclass(frozen=True)
class Assembly:
    nozzle: float | None
    nozzle_spacing: float | None
    sensor_spacing: float | None
    sheath_spacing: float | None
    sheath_area: float | None
    external_sheath: bool
    wall_distance: float | None = None  # None: at the duct's centre

    @classmethod
    def of(cls, tube: TubeParameters) -> "Assembly":
        return cls(
            tube.nozzle[0] if tube.nozzle else None,
            tube.nozzle_spacing,
            tube.sensor_spacing,
            tube.sheath_spacing,
            tube.sheath_area,
            tube.external_sheath,
            tube.wall_distance,
        )


@dataclass(frozen=True)
class FanRecord:
    """What is known of whether the fan was left alone."""

    shown_by: str
    settings: dict[str, list[float | str]] = field(default_factory=dict)  # each side's, once each
    denied: bool = False


@dataclass(frozen=True)
class YawNull:
    side: steps.Side
    velocity: float  # nominal
    offset: float  # of the scribe line, once the tube has been turned back by 90°
    noise: float = 0.0


@dataclass(frozen=True)
class Directional:
    """What Method 2G adds."""

    nulls: list[YawNull]
    angle_terms: list[Term]  # the errors that all nulls share
    agreement: float  # the limit on Cp between the two velocities, as a share

    @classmethod
    def of(cls, tube: TubeParameters, nulls: list[YawNull], terms: list[Term]) -> "Directional":
        return cls(nulls, terms, tube.velocity_agreement or _USUAL_AGREEMENT)


@dataclass(frozen=True)
class Readings:
    standard: Standard
    standard_tube: StandardTube
    points: list[Point]  # by rising velocity
    leak_checks: dict[Stage, LeakRecord]
    assembly: Assembly
    site: Site | None
    placement_uncertainty: float = 0.0  # relative
    air_uncertainty: Air | None = None  # without it, velocities are given with no U
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    floor: Allowance | None = None
    disturbances: list[Term] = field(default_factory=list)  # relative
    fan: FanRecord | None = None  # for the federal methods
    # For Method 2G.
    directional: Directional | None = None
    inspected: Inspected | None = None
    survey: Qualification | None = None
