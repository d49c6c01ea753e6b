"""A gauge's reading less its zero, interpolated between a zero before it and one after."""

import math
from dataclasses import dataclass
from statistics import fmean, pstdev

from rig.blocks.outcomes import Measurement, Outcomes, outcome
from rig.config.channels import Gauge
from rig.metrology.series import noise_of_mean


@dataclass(frozen=True)
class Zeroed:
    sample: Measurement
    signals: list[float]
    residual: float  # standard uncertainty: the zero's wander between its readings, and resolution
    zeros: dict[str, float]  # what each zero's own noise adds, by a name that neighbours share

    @property
    def mean(self) -> float:
        return fmean(self.signals)

    @property
    def uncertainty(self) -> float:
        return math.hypot(self.residual, *self.zeros.values())


def zeroed(block: Outcomes, channel: str, gauge: Gauge) -> Zeroed:
    """For a block with the steps "before", "sample" and "after"."""
    sample, before, after = (outcome(block, x, Measurement) for x in ("sample", "before", "after"))
    first, second = before.mean(channel), after.mean(channel)
    start = before.middle
    span = after.middle - start
    weight = (sample.middle - start) / span
    readings = sample.series[channel]
    signals = [
        value - first.value - (second.value - first.value) * (time - start) / span
        for time, value in zip(sample.seconds, readings, strict=True)
    ]
    # A random walk that is pinned at both ends.
    wander = gauge.expected_wander * math.sqrt(weight * (1 - weight) * span / 3600)
    # Noise dithers the last digit. Without it, all readings share their rounding error.
    steps = sum(pstdev(x.series[channel]) < gauge.resolution / 2 for x in (sample, before))
    rounding = gauge.resolution * math.sqrt(steps / 12)
    # The scans only repeat what a person has typed, so that is one reading.
    typed = gauge.expected_noise if gauge.by_hand and sample.behaviour else 0.0
    of_first, of_second = (
        typed or noise_of_mean(each.series[channel], gauge.expected_noise)
        for each in (before, after)
    )
    shares = {
        f"{before.seconds[0]:.3f} {first.value!r}": (1 - weight) * of_first,
        f"{after.seconds[0]:.3f} {second.value!r}": weight * of_second,
    }
    return Zeroed(sample, signals, math.hypot(wander, rounding, typed), shares)
