"""All that a Pitot-static tube's analysis needs. Uncertainties are standard."""

import math
from dataclasses import dataclass, field

from rig.blocks.outcomes import Air
from rig.metrology import air
from rig.metrology.allowance import Allowance
from rig.plugin import Term
from sequences.common.leaks import LeakRecord, Stage
from sequences.common.pairs import GaugeFacts, Head, Together
from sequences.common.tunnel import StandardTube, density_of
from sequences.pitot_static.parameters import Nose, Tube

# P1 and P2 of C = 1 + P1 / (Re + P2 √Re), with Re on the outer radius.
# The source prints 4.550 for the sphere's P2, which looks like a slip beside the cylinder's.
NOSES = {
    "cylinder": (4.0, 0.457),
    "sphere": (6.0, 0.455),
    "ellipsoid": (8.0, 0.0),
    "none": (0.0, 0.0),
}


@dataclass(frozen=True)
class Pair:
    standard: Head
    probe: Head
    gauge: GaugeFacts
    air: Air
    together: Together | None = None  # `gauge` is then the standard tube's alone


@dataclass(frozen=True)
class Design:
    diameter: float
    nose: Nose
    nominal_k: float
    tolerance: float | None
    decision_rule: str

    @classmethod
    def of(cls, tube: Tube) -> "Design":
        return cls(tube.diameter, tube.nose, tube.nominal_k, tube.tolerance, tube.decision_rule)


@dataclass(frozen=True)
class Readings:
    design: Design
    standard_tube: StandardTube
    points: list[list[Pair]]  # by rising velocity
    leak_checks: dict[Stage, LeakRecord]
    placement_uncertainty: float = 0.0
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    floor: Allowance | None = None
    disturbances: list[Term] = field(default_factory=list)  # relative
    blockage_correction: float = 0.0  # the share by which the air is faster at the item

    def velocity(self, pair: Pair) -> float:
        found = self.standard_tube.velocity(pair.standard.value, density_of(pair.air))
        return found * (1 + self.blockage_correction)

    def reynolds(self, pair: Pair) -> float:
        flux = density_of(pair.air) * self.velocity(pair)
        return float(flux * self.design.diameter / 2 / air.viscosity(pair.air.temperature))

    def viscous_excess(self, pair: Pair) -> float:
        (first, second), reynolds = NOSES[self.design.nose], self.reynolds(pair)
        return first / (reynolds + second * math.sqrt(reynolds))

    def apparent_k(self, pair: Pair) -> float:
        """Without the viscous correction."""
        found = self.standard_tube.cp * math.sqrt(pair.standard.value / pair.probe.value)
        return found * (1 + self.blockage_correction)

    def k(self, pair: Pair) -> float:
        return self.apparent_k(pair) * math.sqrt(1 + self.viscous_excess(pair))
