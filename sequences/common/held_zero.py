"""Pairs on a gauge that a person reads and zeroes, such as an inclined manometer.

Method 2 §4.1.3 has its level and zero checked before each reading, and asks for no record of them.
So the person checks them by eye each time, and types the zero only before the first pair and after
the last. Each reading is taken less the zero that is interpolated between those two.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from rig.blocks.outcomes import Finished, Measurement, Outcomes, outcome
from rig.config.channels import Gauge
from rig.lab.rig_file import RigConfig
from rig.metrology.display import shown
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.tubes import has_fixed_standard
from rig.plugin import Term, steps

_LAST = "zero after the readings"
_TUBES = ("standard", "probe")
# A zero may move by the larger of these, and U then allows for it: a share of the smallest
# velocity head, and five standard deviations of the difference between two readings.
_MOST_SHARE, _MOST_NOISES = 0.02, 5 * math.sqrt(2)


def applies(rig: RigConfig) -> bool:
    gauges = list(rig.channels_of(Gauge).values())
    is_typed = len(gauges) == 1 and gauges[0].by_hand
    return is_typed and ZERO not in rig.lines and not has_fixed_standard(rig)


def closing_blocks(rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    """After a job's last pair. Pairs that the first release measured have zeros of their own."""
    pairs = [block for block in finished.values() if "probe zero" in block]
    if not applies(rig) or (pairs and not any(map(_is_held, pairs))):
        return
    yield steps.Block(_LAST, "after the readings", (steps.SelectGauge(0.0), steps.Zero("zero")))
    if heads := [_heads(block)[0] for block in pairs]:
        change, gauge = _largest_change(finished), _gauge(rig)
        if change > max(_MOST_SHARE * min(heads), _MOST_NOISES * gauge.expected_noise):
            raise steps.JobStopped(
                f"the gauge’s zero moved by {shown(change, 'Pa', 2)} during the readings, so they "
                "cannot be used. Level the gauge, see that it stands firmly, and run the job again."
            )


def interpolated(finished: Finished) -> Finished:
    """With each held zero as it was when its tube was read."""
    if not (held := _held_blocks(finished)):
        return finished
    zeros, changed = _typed_zeros(finished), {}
    for key, block in held.items():
        own = dict(block)
        for tube in _TUBES:
            zero = outcome(block, f"{tube} zero", Measurement)
            level = _level_at(outcome(block, tube, Measurement).time, zero, zeros)
            series = {**zero.series, str(zero.gauge): [level] * len(zero.seconds)}
            own[f"{tube} zero"] = replace(zero, series=series)
        changed[key] = own
    return {**finished, **changed}


def terms(rig: RigConfig, finished: Finished) -> list[Term]:
    """Relative, in the ratio of the velocities. Both heads share the error, so part cancels."""
    if not (held := _held_blocks(finished)):
        return []
    of_readings = _gauge(rig).expected_noise / math.sqrt(2)
    of_drift = _largest_change(finished) / 2 / math.sqrt(3)
    per_pascal = max(abs(1 / a - 1 / b) / 2 for a, b in map(_heads, held.values()))
    return [
        Term(
            "Gauge zero, between its readings", per_pascal * math.hypot(of_readings, of_drift), "%"
        )
    ]


def _is_held(block: Outcomes) -> bool:
    return "probe zero" in block and "closing zero" not in block


def _held_blocks(finished: Finished) -> dict[str, Outcomes]:
    return {key: block for key, block in finished.items() if _is_held(block)}


def _gauge(rig: RigConfig) -> Gauge:
    return rig.only(Gauge)[1]


def _heads(block: Outcomes) -> tuple[float, float]:
    standard, probe = (_level(block, tube) - _level(block, f"{tube} zero") for tube in _TUBES)
    return standard, probe


def _level(block: Outcomes, name: str) -> float:
    return outcome(block, name, Measurement).pressure.value


def _typed_zeros(finished: Finished) -> list[tuple[datetime, float]]:
    """Oldest first. There are more than two if the job was resumed, or took over an hour."""
    held = _held_blocks(finished).values()
    zeros = [outcome(block, f"{tube} zero", Measurement) for block in held for tube in _TUBES]
    if _LAST in finished:
        zeros.append(outcome(finished[_LAST], "zero", Measurement))
    return sorted({zero.time: zero.pressure.value for zero in zeros}.items())


def _largest_change(finished: Finished) -> float:
    return max((abs(b[1] - a[1]) for a, b in pairwise(_typed_zeros(finished))), default=0.0)


def _level_at(time: datetime, zero: Measurement, zeros: list[tuple[datetime, float]]) -> float:
    level = zero.pressure.value
    for later, later_level in zeros:
        if later > zero.time:
            share = min(max((time - zero.time) / (later - zero.time), 0.0), 1.0)
            return level + share * (later_level - level)
    return level
