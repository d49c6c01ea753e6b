"""Whether a gauge's zero has stepped."""

import math
from itertools import pairwise
from statistics import fmean, median

from rig.blocks.outcomes import Measurement
from rig.config.channels import Gauge
from rig.parts.shared.observed import ZeroHistory

_STEP_SIGMAS = 5.0
_MEDIAN_STEP_PER_SIGMA = 0.954  # the median change between two readings of white noise


def zero_step(
    before: Measurement, after: Measurement, name: str, gauge: Gauge, seen: ZeroHistory
) -> float:
    """The change between two zeros, if noise, wander and the room cannot explain it; else 0."""
    first, second = before.series[name], after.series[name]
    # From the median change between readings: a step inside a zero must not pass for noise.
    changes = [abs(b - a) for readings in (first, second) for a, b in pairwise(readings)]
    noise = max(median(changes) / _MEDIAN_STEP_PER_SIGMA, seen.noise)
    wander = seen.wander**2 * abs(after.middle - before.middle) / 3600
    counts = (1, 1) if gauge.by_hand else (len(first), len(second))
    sigma = math.sqrt(noise**2 * (1 / counts[0] + 1 / counts[1]) + wander)
    drift = gauge.zero_drift * abs(after.air.temperature - before.air.temperature)
    change = fmean(second) - fmean(first)
    return change if abs(change) > _STEP_SIGMAS * sigma + drift else 0.0
