"""The certified curve: ln C as a polynomial in ln(Re_POD / 250). `apply` uses it from the JSON."""

from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from pydantic import BaseModel

from rig.metrology.least_squares import Array
from rig.metrology.smooth_fit import DEGREE, powers

CENTRE, BASE_TEMPERATURE = 250.0, 293.15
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

    def log_coefficient(self, reynolds: Any, temperature: Any = BASE_TEMPERATURE) -> Any:
        warming = self.coefficients[-1] * (temperature - BASE_TEMPERATURE) / 100
        return polynomial.polyval(np.log(reynolds / CENTRE), self.coefficients[:-1]) + warming

    def slope(self, reynolds: Any) -> Any:
        """Of ln C against ln Re."""
        return polynomial.polyval(
            np.log(reynolds / CENTRE), polynomial.polyder(self.coefficients[:-1])
        )

    def log_uncertainty(self, reynolds: Any, temperature: Any = BASE_TEMPERATURE) -> Any:
        """Standard, of ln C."""
        rows = terms(reynolds, temperature)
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


def terms(reynolds: Any, temperature: Any) -> Array:
    x = np.log(np.atleast_1d(reynolds) / CENTRE)
    rows = np.empty((len(x), DEGREE + 2))
    rows[:, :-1] = powers(x)
    rows[:, -1] = (temperature - BASE_TEMPERATURE) / 100
    return rows
