"""The certified curve: ln C as a polynomial in ln(Re_POD / centre). `apply` reads its JSON."""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from pydantic import BaseModel

from rig.metrology.least_squares import Array
from rig.metrology.rounding import digits_for
from rig.metrology.smooth_fit import DEGREE, powers

CENTRE, BASE_TEMPERATURE = 250.0, 293.15
_REPRODUCED_TO = 1e-5  # of C
_NEAR_ISOTHERM, _ROOM_TO_SPARE = 10.0, 1.02  # kelvins, and a factor on Re_POD
_ITERATIONS = 20  # each takes the error down to a fifth or less


class Curve(BaseModel, frozen=True):
    coefficients: list[float]  # the last is of (T - 20 °C) / 100 K
    covariance: list[list[float]]
    scatter: float
    k: float
    re_pod_min: float
    re_pod_max: float
    temperature_min: float
    temperature_max: float
    area: float
    tube_diameter: float
    sensitivity: float | None
    signal_unit: str
    noise: float
    pressure: float  # of the calibration's air
    vapour: float
    floor: float = 0.0  # the lab's best capability, as a share of flow
    centre: float = CENTRE
    # For each isotherm, by rising temperature: that, and the lowest and highest Re_POD measured.
    region: list[tuple[float, float, float]] = []

    def as_certified(self) -> dict[str, Any]:
        """What is as usual is left out, as the first certificates do not have it."""
        usual = {"centre": self.centre == CENTRE, "region": not self.region}
        return self.model_dump(exclude={name for name, is_usual in usual.items() if is_usual})

    def was_measured_at(self, reynolds: Any, temperature: Any) -> Any:
        """Near an isotherm its own range holds. Between two, the ends of the range run straight."""
        if not self.region:
            return np.full(np.shape(reynolds), True)
        isotherms, lowest, highest = np.array(self.region).T
        near = min(_NEAR_ISOTHERM, *np.diff(isotherms) / 2) if len(isotherms) > 1 else 0.0
        knots = np.column_stack([isotherms - near, isotherms + near]).ravel()
        low, high = (np.interp(temperature, knots, np.repeat(x, 2)) for x in (lowest, highest))
        return (reynolds >= low / _ROOM_TO_SPARE) & (reynolds <= high * _ROOM_TO_SPARE)

    def log_coefficient(self, reynolds: Any, temperature: Any = BASE_TEMPERATURE) -> Any:
        warming = self.coefficients[-1] * (temperature - BASE_TEMPERATURE) / 100
        return polynomial.polyval(np.log(reynolds / self.centre), self.coefficients[:-1]) + warming

    def digits(self) -> int:
        """That its coefficients need. Over a narrow range, their terms nearly cancel."""
        ends = terms(
            np.array([self.re_pod_min, self.re_pod_max]), self.temperature_max, self.centre
        )
        return digits_for(float((np.abs(ends) @ np.abs(self.coefficients)).max()), _REPRODUCED_TO)

    def slope(self, reynolds: Any) -> Any:
        """Of ln C against ln Re."""
        return polynomial.polyval(
            np.log(reynolds / self.centre), polynomial.polyder(self.coefficients[:-1])
        )

    def log_uncertainty(self, reynolds: Any, temperature: Any = BASE_TEMPERATURE) -> Any:
        """Standard, of ln C."""
        rows = terms(reynolds, temperature, self.centre)
        own = np.sqrt(np.sum((rows @ np.array(self.covariance)) * rows, axis=1) + self.scatter**2)
        return np.maximum(own, self.floor * (2 + self.slope(reynolds)) / self.k)

    def flow_uncertainty(self, reynolds: Any, temperature: Any = BASE_TEMPERATURE) -> Any:
        """Expanded and relative. At a given signal, C·v² is fixed, and C itself follows v."""
        return self.k * self.log_uncertainty(reynolds, temperature) / (2 + self.slope(reynolds))

    def reynolds_for(self, signal: Any, density: Any, viscosity: Any, temperature: Any) -> Any:
        """Beyond the valid range C is held at its end value, so that the result is beyond
        it too.
        """
        scale = np.sqrt(2 * signal * density) * self.tube_diameter / viscosity
        reynolds = scale / np.sqrt(2)
        for _ in range(_ITERATIONS):
            inside = np.clip(reynolds, self.re_pod_min, self.re_pod_max)
            reynolds = scale * np.exp(-self.log_coefficient(inside, temperature) / 2)
        return reynolds


def terms(reynolds: Any, temperature: Any, centre: float = CENTRE) -> Array:
    x = np.log(np.atleast_1d(reynolds) / centre)
    rows = np.empty((len(x), DEGREE + 2))
    rows[:, :-1] = powers(x)
    rows[:, -1] = (temperature - BASE_TEMPERATURE) / 100
    return rows
