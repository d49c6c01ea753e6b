"""A five-hole probe's curves, as its certificate's `model` holds them. Angles are radians."""

import math
from bisect import bisect
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

_HALVINGS = 50


@dataclass(frozen=True)
class Curve:
    """A polynomial in the pitch."""

    coefficients: list[float]  # from the constant up
    uncertainties: list[float]  # expanded, at each calibrated pitch

    def at(self, pitch: float) -> float:
        return math.fsum(each * pitch**power for power, each in enumerate(self.coefficients))

    def slope(self, pitch: float) -> float:
        higher = enumerate(self.coefficients[1:], start=1)
        return math.fsum(power * each * pitch ** (power - 1) for power, each in higher)


@dataclass(frozen=True)
class Curves:
    """Uncertainties are expanded, to about 95 %. Beyond the pitch range, ValueError is raised."""

    pitches: list[float]  # that were calibrated, rising
    velocities: list[float]  # of the calibration, rising
    f1_curve: Curve  # it rises or falls over the whole range
    f2_curve: Curve

    @classmethod
    def from_model(cls, model: Mapping[str, Any]) -> "Curves":
        f1, f2 = (Curve(**model[name]) for name in ("f1_curve", "f2_curve"))
        return cls(list(model["pitches"]), list(model["velocities"]), f1, f2)

    def as_model(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def pitch_range(self) -> tuple[float, float]:
        return self.pitches[0], self.pitches[-1]

    @property
    def f1_range(self) -> tuple[float, float]:
        low, high = sorted(map(self.f1, self.pitch_range))
        return low, high

    def f1(self, pitch: float) -> float:
        return self.f1_curve.at(self._in_range(pitch))

    def f2(self, pitch: float) -> float:
        return self.f2_curve.at(self._in_range(pitch))

    def pitch_of(self, f1: float) -> float:
        """From (P4 - P5) / (P1 - P2), at the yaw null."""
        if not self.f1_range[0] <= f1 <= self.f1_range[1]:
            raise ValueError(f"F1 = {f1:.3g} means a pitch {self._beyond}")
        low, high = self.pitch_range
        rises = self.f1(high) > self.f1(low)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if (self.f1(middle) < f1) == rises:
                low = middle
            else:
                high = middle
        return (low + high) / 2

    def f1_uncertainty(self, pitch: float) -> float:
        return self._uncertainty(self.f1_curve, pitch)

    def f2_uncertainty(self, pitch: float) -> float:
        return self._uncertainty(self.f2_curve, pitch)

    def pitch_uncertainty(self, pitch: float) -> float:
        """Of a pitch that `pitch_of` gave: the curve's share, without the field's gauges."""
        return self.f1_uncertainty(pitch) / abs(self.f1_curve.slope(pitch))

    def _uncertainty(self, curve: Curve, pitch: float) -> float:
        above = bisect(self.pitches, self._in_range(pitch), 1, len(self.pitches) - 1)
        low, high = self.pitches[above - 1], self.pitches[above]
        share = (pitch - low) / (high - low)
        return (1 - share) * curve.uncertainties[above - 1] + share * curve.uncertainties[above]

    def _in_range(self, pitch: float) -> float:
        low, high = self.pitch_range
        if not (low <= pitch <= high or math.isclose(pitch, low) or math.isclose(pitch, high)):
            raise ValueError(f"a pitch of {math.degrees(pitch):.3g}° is {self._beyond}")
        return pitch

    @property
    def _beyond(self) -> str:
        low, high = map(math.degrees, self.pitch_range)
        return f"outside the calibrated {low:+.0f}° to {high:+.0f}°. The curves are not extended."
