"""Whether the duct's temperature has come to rest.

A small slope is no proof: the slope is also small in a slow approach, and zero at the top of an
overshoot. So the air must be at its final value, where that is known, and else its slope must be
too small to carry it far over the duct wall's time constant, in both halves of a long window.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from rig.config.sections import Settling
from rig.metrology.series import trend_of

_FEWEST_READINGS = 5
_WINDOW_SHARE = 0.2  # of the time constant that could still be at work
_LEVEL_SHARE = 0.7  # of the tolerance; the rest is for what the slope may still add


@dataclass(frozen=True)
class Moment:
    time: float
    duct: Sequence[float]  # each thermocouple
    error: float | None  # from the final value, where that is known

    @property
    def mean(self) -> float:
        return sum(self.duct) / len(self.duct)


def window_length(settling: Settling, known: bool) -> float:
    lag = settling.heater_lag if known else settling.wall_lag
    return max(_WINDOW_SHARE * lag, 2 * _FEWEST_READINGS * settling.scan_period)


def unsettled(history: Sequence[Moment], settling: Settling, tolerance: float) -> str | None:
    """Why the temperature is not yet steady, or None if it is. `history` is oldest first."""
    latest = history[-1]
    if latest.error is not None and abs(latest.error) > _LEVEL_SHARE * tolerance:
        way = "above" if latest.error > 0 else "below"
        return f"temperature still {abs(latest.error):.1f} K {way} its setpoint"
    known = latest.error is not None
    length = window_length(settling, known)
    window = [each for each in history if each.time >= latest.time - length]
    if history[0].time > latest.time - length or len(window) < _FEWEST_READINGS + 1:
        return f"watching the temperature for {length:g} s"
    if known and any(x.error is None or abs(x.error) > tolerance for x in window):
        return f"watching the temperature for {length:g} s"
    half = len(window) // 2
    limit = tolerance / (settling.heater_lag if known else settling.wall_lag)
    for part in [window] if known else [window[:half], window[half:]]:
        slope = trend_of([each.time for each in part], [each.mean for each in part]).slope
        if abs(slope) > limit:
            way = "rising" if slope > 0 else "falling"
            return f"temperature still {way} {60 * abs(slope):.2f} K/min, limit {60 * limit:.2f}"
    if (spread := max(latest.duct) - min(latest.duct)) > settling.temperature_spread:
        return f"the thermocouples are {spread:.1f} K apart, limit {settling.temperature_spread:g}"
    return None
