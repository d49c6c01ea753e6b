"""The averaging probe's true coefficient: a natural cubic spline of C against ln Re."""

import math
from bisect import bisect_right
from itertools import pairwise

_NODES = {20: 3.6, 50: 2.75, 100: 2.35, 150: 2.2, 250: 2.1, 500: 2.05, 1000: 2.0, 2500: 2.05}
_X, _Y = [math.log(each) for each in _NODES], list(_NODES.values())
_WIDTHS = [right - left for left, right in pairwise(_X)]
_SLOPES = [(y1 - y0) / width for (y0, y1), width in zip(pairwise(_Y), _WIDTHS, strict=True)]


def _second_derivatives() -> list[float]:
    found = [0.0] * len(_X)
    for _ in range(60):  # Gauss-Seidel; the error more than halves at each pass
        for i, (left, right) in enumerate(pairwise(_WIDTHS), start=1):
            bend = 6 * (_SLOPES[i] - _SLOPES[i - 1]) - left * found[i - 1] - right * found[i + 1]
            found[i] = bend / (2 * (left + right))
    return found


_BENDS = _second_derivatives()


def coefficient(reynolds: float) -> float:
    x = math.log(max(reynolds, 1.0))
    i = min(max(bisect_right(_X, x) - 1, 0), len(_WIDTHS) - 1)
    width, along = _WIDTHS[i], x - _X[i]
    slope = _SLOPES[i] - width * (2 * _BENDS[i] + _BENDS[i + 1]) / 6
    if along < 0:  # straight beyond both ends
        return _Y[0] + slope * along
    if along > width:
        return _Y[-1] + (slope + width * _BENDS[i] / 2) * (along - width)
    cubic = (_BENDS[i + 1] - _BENDS[i]) / (6 * width)
    return _Y[i] + along * (slope + along * (_BENDS[i] / 2 + along * cubic))


def viscosity(temperature: float) -> float:
    """A bent power law: on purpose not the analysis's equation."""
    logarithm = math.log(temperature / 293.15)
    return 1.815e-5 * math.exp(logarithm * (0.785 - 0.1 * logarithm))
