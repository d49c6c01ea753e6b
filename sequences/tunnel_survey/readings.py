"""All that a tunnel survey's analysis needs. Uncertainties are standard."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, variance

from rig.base.units import INCH_OF_WATER
from rig.plugin import Term
from sequences.common.leaks import LeakRecord, Stage
from sequences.common.qualification import Description
from sequences.tunnel_survey import geometry
from sequences.tunnel_survey.geometry import CrossSection, Place
from sequences.tunnel_survey.parameters import ProbeKind

PAIRS = 3
MOST_ANGLE = math.radians(3)
_MOST_SHARE = 0.02
_ALWAYS_ALLOWED = 0.01 * INCH_OF_WATER  # §10.1.1 prints "2.5 mm (0.01 in.)", and means 0.25 mm


@dataclass(frozen=True)
class Pair:
    """The standard tube's head at its fixed place, and then at the point."""

    fixed: float
    point: float


@dataclass(frozen=True)
class Angle:
    value: float
    terms: list[Term]


@dataclass(frozen=True)
class Point:
    place: Place
    pairs: list[Pair]  # the tube's own place needs none
    yaw: Angle
    pitch: Angle

    @property
    def fixed_head(self) -> float:
        return fmean(pair.fixed for pair in self.pairs)

    @property
    def difference(self) -> float:
        """Of the two means, as a share of that at the fixed place."""
        return fmean(pair.point for pair in self.pairs) / self.fixed_head - 1

    @property
    def limit(self) -> float:
        return max(_MOST_SHARE, _ALWAYS_ALLOWED / self.fixed_head)


@dataclass(frozen=True)
class Traverse:
    """Every point, at one setting of the fan."""

    velocity: float
    points: list[Point]
    resolution: float  # of the gauge, where its noise does not hide that
    matched_to: float = 0.0  # relative: a rig waits until a pair's two flows give heads so alike

    @property
    def compared(self) -> list[Point]:
        return [point for point in self.points if point.pairs]

    def repeatability(self, point: Point) -> Term:
        """The flow is as unsteady at one point as at the next, so all points' scatter is pooled."""
        deviations = [
            (pair.point - (1 + each.difference) * pair.fixed) / each.fixed_head
            for each in self.compared
            for pair in each.pairs
        ]
        freedom = len(deviations) - len(self.compared)
        of_one_pair = max(math.hypot(*deviations) / math.sqrt(freedom), self._least_scatter())
        return Term("Repeatability", of_one_pair / math.sqrt(len(point.pairs)), "%", 1.0, freedom)

    def _least_scatter(self) -> float:
        """Pairs that were matched can all miss on one side, and then agree with each other."""
        fixed = ([pair.fixed / each.fixed_head for pair in each.pairs] for each in self.compared)
        unmatched = math.sqrt(2 * fmean(map(variance, fixed)))
        return min(unmatched, self.matched_to / math.sqrt(3))

    def drift(self) -> Term:
        """Each point is read after the fixed place, so a steady drift shifts every pair alike."""
        changes = [
            (later.fixed + later.point - earlier.fixed - earlier.point) / 2 / each.fixed_head
            for each in self.compared
            for earlier, later in pairwise(each.pairs)
        ]
        return Term("Drift of the flow within a pair", abs(fmean(changes)) / 2, "%")


@dataclass(frozen=True)
class Probe:
    """That measured the angles."""

    kind: ProbeKind
    name: str | None
    certificate: str | None
    scribe_offset: float | None = None
    f1_at_zero: float | None = None


@dataclass(frozen=True)
class Readings:
    section: CrossSection
    tube_place: Place
    traverses: list[Traverse]  # by rising velocity, each with the same places
    probe: Probe
    leak_checks: dict[Stage, LeakRecord]
    tunnel: Description | None  # if it is the lab's own rig
    references: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    @property
    def location(self) -> list[Place]:
        """The tube's own place is one of its points, if it stands in for a point of the grid."""
        places = [point.place for point in self.traverses[0].compared]
        if self.tube_place in places or not geometry.is_among(self.tube_place, places):
            return places
        with_tube = [*places, self.tube_place]
        is_extra = geometry.fills_its_box(places) and not geometry.fills_its_box(with_tube)
        return places if is_extra else with_tube
