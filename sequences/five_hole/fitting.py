"""A polynomial through one value at each pitch, of the degree that predicts a new one best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from rig.metrology.budget import measured
from rig.metrology.least_squares import Array, fit_linear
from rig.plugin import Term

SCATTER = "Scatter about the curve"
_HIGHEST_DEGREE = 7
_LEAST_FREEDOM = 3  # with less, a curve can follow the noise and hide it
_GRID = 500


@dataclass(frozen=True)
class Fit:
    coefficients: list[float]  # from the constant up
    scatter: list[Term]  # of a new point about the curve, at each pitch


def fit(
    pitches: Sequence[float], values: Sequence[float], noise: Sequence[Term], invertible: bool
) -> Fit:
    """`noise` is each value's repeatability. An invertible curve only rises, or only falls."""
    highest = max(min(_HIGHEST_DEGREE, len(pitches) - 1 - _LEAST_FREEDOM), 1)
    fits = [_of_degree(degree, pitches, values, noise) for degree in range(1, highest + 1)]
    if invertible:
        fits = [fits[0], *(each for each in fits[1:] if _is_monotonic(each, pitches))]
    return min(fits, key=lambda x: math.hypot(*(_expanded(each) for each in x.scatter)))


def _of_degree(
    degree: int, pitches: Sequence[float], values: Sequence[float], noise: Sequence[Term]
) -> Fit:
    design: Array = polynomial.polyvander(np.array(pitches), degree).astype(float)
    found = fit_linear(design, values)
    leverages = np.diag(design @ np.linalg.pinv(design))
    scatter = []
    for own, leverage in zip(noise, leverages, strict=True):
        # A curve can pass closer to its points than their noise by luck.
        deviation, freedom = found.deviation, float(found.freedom)
        if deviation < own.shift:
            deviation, freedom = own.shift, own.freedom or freedom
        scatter.append(Term(SCATTER, deviation * math.sqrt(1 + leverage), "1", freedom=freedom))
    return Fit(found.coefficients.tolist(), scatter)


def _expanded(term: Term) -> float:
    """Rounded, so that the last bits of a perfect fit do not choose the degree."""
    return round(measured(0.0, "1", [term]).U or 0.0, 12)


def _is_monotonic(found: Fit, pitches: Sequence[float]) -> bool:
    grid = np.linspace(min(pitches), max(pitches), _GRID)
    slopes = polynomial.polyval(grid, polynomial.polyder(found.coefficients))
    return bool(np.all(slopes > 0) or np.all(slopes < 0))
