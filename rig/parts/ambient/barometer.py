"""The room's weather. A reading is believed only if the weather could have changed so much."""

import math

from instruments.roles import Weather
from rig.config.sections import Limits

USUAL_WEATHER = Weather(101325.0, 293.15, 0.5)  # only until the barometer has answered
_PERIOD = 30.0
_DOOR = 200.0  # pascals that a door or the ventilation can add at once
_FASTEST_WEATHER = 0.2  # pascals a second, as in a severe storm
_HUMIDITY_STEP, _HUMIDITY_RATE = 0.3, 0.0005
_UNMOVED = 0.5  # of a step that can come at once
_WHILE_UNWATCHED = 3 * 3600.0  # seconds more of change, as it may have been adjusted meanwhile


class Barometer:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.weather = USUAL_WEATHER  # the last that was believed
        self.read_at = -math.inf
        self.due = -math.inf
        self._earlier: tuple[float, Weather] | None = None  # what a reading is held against
        self._doubted: Weather | None = None
        self._problem = ""  # with that reading
        self.set_aside: list[str] = []  # what was wrong with each lone reading, for the record

    def remember(self, time: float, weather: Weather) -> None:
        """A reading from before this program started."""
        if self._is_within_limits(weather):
            self._earlier = time - _WHILE_UNWATCHED, weather

    def take(self, now: float, found: Weather) -> str | None:
        """Returns why it cannot be believed. One such reading alone is only set aside."""
        doubted, problem = self._doubted, None
        if not self._is_within_limits(found):
            problem = (
                f"the barometer reads {found.pressure / 100:.1f} hPa, which is not between "
                "min_pressure and max_pressure under [limits] in rig.toml"
            )
        elif self._earlier:
            then, earlier = self._earlier
            # Time does not mend a barometer that has stepped: it has to step back.
            if doubted and _apart(doubted, found) <= max(_apart(earlier, found), _UNMOVED):
                problem = self._problem
            elif change := _change(earlier, found, now - then):
                problem = f"the barometer's {change}, which no weather does"
        if problem:
            self._doubted, self._problem = found, problem
            if doubted or self.weather is USUAL_WEATHER:
                return problem
            self.set_aside.append(problem)
            return None
        self.weather, self.read_at, self.due = found, now, now + _PERIOD
        self._earlier, self._doubted = (now, found), None
        return None

    def _is_within_limits(self, weather: Weather) -> bool:
        return self._limits.min_pressure <= weather.pressure <= self._limits.max_pressure


def _apart(one: Weather, other: Weather) -> float:
    """In the largest steps that can come at once."""
    by_humidity = abs(one.humidity - other.humidity) / _HUMIDITY_STEP
    return max(abs(one.pressure - other.pressure) / _DOOR, by_humidity)


def _change(earlier: Weather, later: Weather, seconds: float) -> str | None:
    if abs(later.pressure - earlier.pressure) > _DOOR + _FASTEST_WEATHER * seconds:
        return f"reading went from {earlier.pressure / 100:.1f} to {later.pressure / 100:.1f} hPa"
    if abs(later.humidity - earlier.humidity) > _HUMIDITY_STEP + _HUMIDITY_RATE * seconds:
        return f"humidity went from {earlier.humidity:.0%} to {later.humidity:.0%}"
    return None
