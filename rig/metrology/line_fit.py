"""A straight line by ordinary least squares, as in GUM H.3."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

import GTC

from rig.metrology.budget import Uncertain


@dataclass(frozen=True)
class Line:
    """Slope and intercept are correlated, and carry the scatter of the points alone."""

    slope: Uncertain
    intercept: Uncertain
    correlation: float  # of y with x
    residual_deviation: float

    def at(self, x: float) -> Uncertain:
        return self.intercept + self.slope * x


def fit_line(x: Sequence[float], y: Sequence[float]) -> Line:
    """Needs three or more points, and neither x nor y constant."""
    fit = GTC.type_a.line_fit(x, y)
    deviation = (fit.ssr / (len(x) - 2)) ** 0.5
    return Line(fit.slope, fit.intercept, statistics.correlation(x, y), deviation)
