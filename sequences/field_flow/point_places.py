"""Where traverse points lie in a duct: Method 1 §11.3. Lengths are metres."""

import math
from dataclasses import dataclass
from string import ascii_uppercase

from rig.procedure.result import within

MOST_PORTS = len(ascii_uppercase)


@dataclass(frozen=True)
class Place:
    port: str
    number: int  # counted from the port
    share: float  # of the way across the duct, before the wall rule
    distance: float  # from the inside wall at the port
    moved: bool = False
    offset: float | None = None  # of a rectangular duct's port, from the side wall

    @property
    def name(self) -> str:
        return f"{self.port}{self.number}"


def shares_of_diameter(count: int) -> list[float]:
    """Table 1-2. Each point halves the area of its ring, and the rings are of equal area."""
    near = [(1 - math.sqrt((count - 2 * i - 1) / count)) / 2 for i in range(count // 2)]
    return near + [1 - share for share in reversed(near)]


def on_diameter(
    port: str, diameter: float, count: int, clearance: float, nozzle: float
) -> list[Place]:
    """The nozzle counts only once a point is within the clearance, and so has to be moved."""
    shares = shares_of_diameter(count)
    limit = 0.0 if within(clearance, shares[0] * diameter) else max(clearance, nozzle)
    places = []
    for number, share in enumerate(shares, start=1):
        distance = min(max(share * diameter, limit), diameter - limit)
        places.append(Place(port, number, share, distance, distance != share * diameter))
    return places


def in_rectangle(width: float, depth: float, ports: int, count: int) -> list[Place]:
    """At the centres of equal rectangles, `count` of them behind each port."""
    shares = [(n + 0.5) / count for n in range(count)]
    return [
        Place(port, number, share, share * depth, offset=(at + 0.5) * width / ports)
        for at, port in enumerate(ascii_uppercase[:ports])
        for number, share in enumerate(shares, start=1)
    ]


def merged(places: list[Place]) -> list[list[Place]]:
    """The groups of points that the wall rule has brought to one place."""
    groups: dict[tuple[str, float], list[Place]] = {}
    for place in places:
        groups.setdefault((place.port, place.distance), []).append(place)
    return [group for group in groups.values() if len(group) > 1]
