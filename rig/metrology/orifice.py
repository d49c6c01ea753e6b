"""An orifice plate by its own calibration table. ISO 5167 does not hold at these low flows."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class PlateCurve:
    """Between two rows, flow is a power of pressure. In other air it goes as 1/√density."""

    pressures: Sequence[float]
    flows: Sequence[float]
    density: float

    def flow(self, pressure: float, density: float) -> float:
        if pressure <= 0:
            return 0.0
        return _along(self.pressures, self.flows, pressure) * math.sqrt(self.density / density)

    def pressure(self, flow: float, density: float) -> float:
        return _along(self.flows, self.pressures, flow * math.sqrt(density / self.density))


def _along(xs: Sequence[float], ys: Sequence[float], x: float) -> float:
    row = min(max(bisect_right(xs, x) - 1, 0), len(xs) - 2)
    exponent = math.log(ys[row + 1] / ys[row]) / math.log(xs[row + 1] / xs[row])
    return ys[row] * math.pow(x / xs[row], exponent)
