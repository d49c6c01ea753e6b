"""Whether the duct's temperature has come to rest.

A small slope is no proof: the slope is also small in a slow approach, and zero at the top of an
overshoot. So where its final value is known, the air must be there, and must still be there once
its present slope has gone on for the heater's lag. Else its slope must be too small
to carry it far over the duct wall's time constant, in both halves of a long window.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from rig.config.sections import Settling
from rig.metrology.series import trend_of

_FEWEST_READINGS = 5
_WINDOW_SHARE = 0.2  # of the time constant that could still be at work
_LEVEL_SHARE = 0.7  # of the tolerance; the rest is for the flow's gusts


@dataclass
class Moment:
    time: float
    duct: Sequence[float]  # each thermocouple
    error: float | None  # from the final value, where that is known

    def __post_init__(self) -> None:
        self.mean = sum(self.duct) / len(self.duct)


def window_length(settling: Settling, known: bool) -> float:
    lag = settling.heater_lag if known else settling.wall_lag
    return max(_WINDOW_SHARE * lag, slope_window(settling))


def unsettled(
    history: Sequence[Moment], settling: Settling, tolerance: float, sensor_lag: float = 0.0
) -> str | None:
    """Why the temperature is not yet steady, or None if it is. `history` is oldest first."""
    latest = history[-1]
    if latest.error is not None and abs(latest.error) > 2 * tolerance:
        return _off_by(latest.error)
    length = window_length(settling, known=latest.error is not None)
    window = list(takewhile(lambda each: each.time >= latest.time - length, reversed(history)))
    if history[0].time > latest.time - length or len(window) < _FEWEST_READINGS + 1:
        return f"watching the temperature for {length:g} s"
    half = len(window) // 2
    for part in [window[:half], window[half:]] if latest.error is None else [window]:
        slope = trend_of([each.time for each in part], [each.mean for each in part]).slope
        limit = tolerance / settling.wall_lag
        if latest.error is not None:
            error = latest.error + sensor_lag * slope  # the air's own, which its sensor trails
            if abs(error) > _LEVEL_SHARE * tolerance:
                return _off_by(error)
            limit = (tolerance - error * math.copysign(1, slope)) / settling.heater_lag
        if reason := _too_fast(slope, limit):
            return reason
    return _too_uneven(latest, settling)


def still_changing(
    history: Sequence[Moment], settling: Settling, tolerance: float, slope: float
) -> str | None:
    """For a point that uses the temperature as it is measured. The final value must be known."""
    latest, length = history[-1], slope_window(settling)
    assert latest.error is not None
    if abs(latest.error) > tolerance:
        return _off_by(latest.error)
    window = list(takewhile(lambda each: each.time >= latest.time - length, reversed(history)))
    if history[0].time > latest.time - length or len(window) < _FEWEST_READINGS:
        return f"watching the temperature for {length:g} s"
    found = trend_of([each.time for each in window], [each.mean for each in window]).slope
    return _too_fast(found, slope) or _too_uneven(latest, settling)


def slope_window(settling: Settling) -> float:
    return 2 * _FEWEST_READINGS * settling.scan_period


def _too_fast(slope: float, limit: float) -> str | None:
    if abs(slope) <= limit:
        return None
    way = "rising" if slope > 0 else "falling"
    return f"the temperature is still {way} by {60 * abs(slope):.2f} K/min, limit {60 * limit:.2f}"


def _too_uneven(moment: Moment, settling: Settling) -> str | None:
    if (spread := max(moment.duct) - min(moment.duct)) <= settling.temperature_spread:
        return None
    return f"the thermocouples are {spread:.1f} K apart, limit {settling.temperature_spread:g}"


def within_since(history: Sequence[Moment], tolerance: float) -> float:
    """For a temperature that has just been found steady."""

    def within(moment: Moment) -> bool:
        return moment.error is not None and abs(moment.error) <= _LEVEL_SHARE * tolerance

    return min(
        (each.time for each in takewhile(within, reversed(history))),
        default=math.nextafter(history[-1].time, math.inf),
    )


def _off_by(error: float) -> str:
    side = "above" if error > 0 else "below"
    return f"the temperature is still {abs(error):.1f} K {side} its setpoint"
