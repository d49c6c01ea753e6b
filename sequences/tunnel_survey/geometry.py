"""Places in the test section: the survey's grid, its gaps, and the distance from the wall."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

from rig.base.units import INCH
from rig.config.duct import Duct

AXES = ("across", "up", "along")
# The methods give each length in inches and in rounded centimetres. Whichever is met will do.
WIDEST_GAP = INCH
SMALLEST_SECTION = 12 * INCH
_FROM_WALL, _SHARE_FROM_WALL = 4 * INCH, 0.25
_DIGITS = 6  # of a metre: places that agree so far are one


@dataclass(frozen=True, order=True)
class Place:
    """From the centre line, and downstream of the standard tube's fixed place."""

    across: float
    up: float
    along: float

    @classmethod
    def at(cls, across: float, up: float, along: float) -> "Place":
        return cls(*(round(each, _DIGITS) + 0.0 for each in (across, up, along)))

    @property
    def coordinates(self) -> tuple[float, float, float]:
        return self.across, self.up, self.along

    def __str__(self) -> str:
        return ", ".join(f"{axis} {1000 * getattr(self, axis):.4g} mm" for axis in AXES)


@dataclass(frozen=True)
class CrossSection:
    width: float
    height: float
    is_round: bool

    @classmethod
    def of(cls, duct: Duct) -> "CrossSection":
        """A polygon is taken as the circle within it."""
        if duct.width and duct.height:
            return cls(duct.width, duct.height, False)
        return cls(duct.equivalent_diameter, duct.equivalent_diameter, True)

    def nearest_wall(self, places: Iterable[Place]) -> tuple[float, float]:
        """The distance from a wall, and the least that is allowed, where it has least to spare."""
        walls = [each for place in places for each in self._walls(place)]
        return min(walls, key=lambda wall: wall[0] - wall[1])

    def _walls(self, place: Place) -> list[tuple[float, float]]:
        spans = [(self.width, abs(place.across)), (self.height, abs(place.up))]
        if self.is_round:
            spans = [(self.width, math.hypot(place.across, place.up))]
        return [(size / 2 - off, max(_FROM_WALL, _SHARE_FROM_WALL * size)) for size, off in spans]


def grid(ends: Sequence[tuple[float, float]], spacing: float) -> list[Place]:
    """Evenly from end to end on each axis, with as few points as the spacing allows."""
    lines = []
    for low, high in ends:
        gaps = gaps_over(high - low, spacing)
        lines.append([low + (high - low) * n / max(gaps, 1) for n in range(gaps + 1)])
    return [Place.at(*each) for each in product(*lines)]


def gaps_over(length: float, spacing: float) -> int:
    return math.ceil(round(length / spacing, _DIGITS))


def extent(places: Sequence[Place]) -> list[tuple[float, float]]:
    return [(min(x), max(x)) for x in zip(*(each.coordinates for each in places), strict=True)]


def is_among(place: Place, places: Sequence[Place]) -> bool:
    ends = zip(place.coordinates, extent(places), strict=True)
    return all(low <= value <= high for value, (low, high) in ends)


def fills_its_box(places: Sequence[Place]) -> bool:
    lines = zip(*(each.coordinates for each in places), strict=True)
    return len(places) == math.prod(len(set(line)) for line in lines)


def widest_gap(places: Sequence[Place]) -> float:
    """The longest step that cannot be avoided in going from any point to any other."""
    away = {each: math.dist(each.coordinates, places[0].coordinates) for each in places[1:]}
    widest = 0.0
    while away:
        nearest = min(away, key=away.__getitem__)
        widest = max(widest, away.pop(nearest))
        away = {
            x: min(far, math.dist(x.coordinates, nearest.coordinates)) for x, far in away.items()
        }
    return widest
