"""Sensors, each with an error drawn once per seed from its stated uncertainty."""

import math
import random

from simulators.settings import PressureTransducer, VelocityTransducer

_UNDER_RANGE = 0.05  # of the range: enough to show a negative zero


def draw_error(rng: random.Random, expanded_uncertainty: float) -> float:
    return rng.gauss(0.0, expanded_uncertainty / 2)


def approach(value: float, target: float, seconds: float, lag: float) -> float:
    """A first-order lag, exact for any step length."""
    return target + (value - target) * math.exp(-seconds / lag)


class Transmitter:
    """Lags, errs, quantises and clips, and gives 1 to 5 V over its range."""

    def __init__(
        self, settings: PressureTransducer | VelocityTransducer, rng: random.Random
    ) -> None:
        self._settings = settings
        self._rng = rng
        self._gain = 1 + draw_error(rng, settings.uncertainty)
        self._offset = settings.range * draw_error(rng, settings.zero_offset)
        self._sensed = 0.0
        self.powered = True

    def step(self, actual: float, seconds: float) -> None:
        self._sensed = approach(self._sensed, actual, seconds, self._settings.lag)

    def volts(self) -> float:
        if not self.powered:
            return 0.0
        full, resolution = self._settings.range, self._settings.resolution
        noise = self._rng.gauss(0.0, self._settings.noise * full)
        shown = resolution * round((self._gain * self._sensed + self._offset + noise) / resolution)
        return 1 + 4 * min(max(shown / full, -_UNDER_RANGE), 1.0)
