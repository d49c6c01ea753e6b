"""Time constants, found from readings that follow a change."""

import math
from collections.abc import Sequence
from itertools import pairwise
from operator import mul
from statistics import fmean
from typing import NamedTuple

# The lags that are tried, in seconds. Each is near enough to its neighbours to wait by.
TRIED = (0.0, 1.5, 3.0, 5.0, 7.0, 10.0, 14.0, 19.0, 25.0, 32.0, 40.0, 50.0, 64.0, 80.0)
_AT_START, _EARLY, _LATE = 0.9, 0.4, 0.1  # shares of a change that are still to come
_JUMP = 0.3  # of their range; only a lag of under three scans gives such a step
_LAST_SHARE = 0.1  # of the readings, whose mean stands for the final value


class Approach(NamedTuple):
    """How readings came to their present level."""

    size: float  # of the whole change
    lag: float  # the time constant of its later part
    time: float  # of a reading late in the change
    left: float  # what was still to come at that time
    early_lag: float  # of its earlier part, which small corrections afterwards do not stretch

    def due(self, left: float) -> float:
        """When no more than `left` is still to come."""
        return self.time + self.lag * math.log(max(self.left / left, 1.0))


def approach(times: Sequence[float], values: Sequence[float]) -> Approach | None:
    """Of the largest change. While that is under way, `due` keeps moving into the future."""
    readings = [each for each in zip(times, values, strict=True) if math.isfinite(each[1])]
    if len(readings) < 3:
        return None
    last = readings[-math.ceil(_LAST_SHARE * len(readings)) :]
    level = fmean(value for _, value in last)
    lefts = [(time, abs(value - level)) for time, value in readings]
    if not (size := max(left for _, left in lefts)):
        return None
    start = max(at for at, (_, left) in enumerate(lefts) if left >= _AT_START * size)
    first, early, late = (_passing(lefts[start:], x * size) for x in (_AT_START, _EARLY, _LATE))
    early_lag = (early - first) / math.log(_AT_START / _EARLY)
    lag = (late - early) / math.log(_EARLY / _LATE)
    return Approach(size, lag, late, _LATE * size, early_lag)


def after_last_jump(values: Sequence[float]) -> int:
    """The index of the reading after one step that makes up much of their whole range; or 0."""
    finite = [each for each in values if math.isfinite(each)]
    least = _JUMP * (max(finite, default=0.0) - min(finite, default=0.0))
    jumps = (at for at, (a, b) in enumerate(pairwise(values), start=1) if abs(b - a) > least)
    return max(jumps, default=0)


def _passing(lefts: Sequence[tuple[float, float]], left: float) -> float:
    """When they first fall to `left`. Between two readings, the fall is taken as exponential."""
    for (before, above), (after, below) in pairwise(lefts):
        if below <= left:
            share = math.log(above / left) / math.log(above / below) if below else 1.0
            return before + share * (after - before)
    return lefts[-1][0]


def lagged(times: Sequence[float], values: Sequence[float], lag: float) -> list[float]:
    """What a sensor with that time constant would read. It starts at the first value."""
    if lag <= 0:
        return list(values)
    time_before, value_before = times[0], values[0]
    reading, found = value_before, [value_before]
    for time, value in zip(times[1:], values[1:], strict=False):
        scans = (time - time_before) / lag
        trailing = (value - value_before) / scans if scans else 0.0
        behind = reading - value_before + trailing
        reading = value - trailing + behind * math.exp(-scans)
        found.append(reading)
        time_before, value_before = time, value
    return found


def misfits(
    times: Sequence[float], cause: Sequence[float], seen: Sequence[float], own_lag: float
) -> list[float]:
    """For each lag in TRIED, how badly `seen` fits a multiple of the cause that lags by it.

    `seen` has the last readings only, of a gauge that may still be rising by its `own_lag`.
    Each misfit is the logarithm of a sum of squares, so 0.7 more is twice as bad.
    """
    since = times[-len(seen) :]
    rise = [math.exp((since[0] - time) / own_lag) for time in since]
    rest = _without(seen, rise)
    floor = 1e-12 * sum(map(mul, seen, seen)) or 1e-300
    found = []
    for lag in TRIED:
        expected = _without(lagged(times, cause, lag)[-len(seen) :], rise)
        unexplained = _without(rest, expected)
        found.append(math.log(sum(map(mul, unexplained, unexplained)) + floor))
    return found


def _without(values: Sequence[float], part: Sequence[float]) -> list[float]:
    """What is left when the best multiple of `part` is taken away."""
    share = sum(map(mul, values, part)) / (sum(map(mul, part, part)) or 1.0)
    return [value - share * each for value, each in zip(values, part, strict=True)]
