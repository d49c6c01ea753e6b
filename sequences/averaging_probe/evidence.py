"""What the run itself says against the budget: plates, check points and validation points."""

import math
from collections.abc import Iterator
from dataclasses import replace

from sequences.averaging_probe import errors
from sequences.averaging_probe.fitting import Fit
from sequences.averaging_probe.parameters import CHECK, VALIDATION
from sequences.averaging_probe.readings import Point, Readings
from sequences.common.verdicts import disagreement


def with_doubted_plates(readings: Readings, fit: Fit) -> Readings:
    """A plate that agrees with no other gets a U that covers its difference from the nearest.

    The curve then rests on a plate that another vouches for, if there is one.
    """
    stated, tied = readings.plates.plates, fit.tied_plates()
    found = fit.plate_differences()
    reads = {name: found[name].value if name in found else 0.0 for name in tied}

    def unexplained(name: str, other: str) -> float:
        explained = math.hypot(stated[name], stated[other])
        difference = abs(reads[name] - reads[other])
        return difference / math.sqrt(3) if difference > 2 * explained else 0.0

    plates = dict(stated)
    for name in tied:
        least = min((unexplained(name, x) for x in tied if x != name), default=0.0)
        plates[name] = math.hypot(stated[name], least)
    return replace(readings, plates=replace(readings.plates, plates=plates))


def check_change(readings: Readings) -> tuple[float, float] | None:
    """Of C, from the first check point to the last; and what their noise explains of it."""
    if len(found := checks(readings)) < 2:
        return None
    first, last = (each.coefficient(readings.combination) for each in (found[0], found[-1]))
    noises = (x for each in (found[0], found[-1]) for x in _noises(each))
    return last / first - 1, math.hypot(*noises)


def checks(readings: Readings) -> list[Point]:
    return [point for point in readings.points if point.set == CHECK and point.signal > 0]


def unexplained_scatter(readings: Readings, fit: Fit, usable: list[Point]) -> float:
    """In ln C: what U must gain to cover the worst of the points that were not fitted."""
    pairs = _differences(readings, fit, usable)
    return max((x.shift for pair in pairs for x in disagreement("", *pair, "1")), default=0.0)


def _differences(
    readings: Readings, fit: Fit, usable: list[Point]
) -> Iterator[tuple[float, float]]:
    if change := check_change(readings):
        yield change
    if (curve := fit.curve()) is None:
        return
    for point in (each for each in usable if each.set == VALIDATION):
        reynolds = point.reynolds(readings.combination)
        if curve.re_pod_min <= reynolds <= curve.re_pod_max:
            slope = float(curve.slope(reynolds))
            yield fit.residual(point, slope), fit.difference_uncertainty(point, slope)


def _noises(point: Point) -> list[float]:
    of_zeros = (each / errors.size(point) for each in point.zeros.values())
    of_wall = (term.shift / point.temperature for term in point.of_wall)
    return [*errors.own_errors(point), *of_zeros, *of_wall]
