"""Example values, in round figures."""

import math
import re

from rig.base import units
from rig.base.numerals import NUMERAL
from rig.commissioning.new_lab.draft import DraftTable
from rig.config.fields import OPERATOR

_STEPS_OF_A_SCALE = 2500  # that a person can tell apart
_USUAL_RANGES = (1, 1.5, 2.5, 5, 7.5, 10)


def figure(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):.12f}".rstrip("0").rstrip(".")


def litres(flow: float) -> str:
    return f"{figure(1000 * flow)} l/s"


def round_up(value: float) -> float:
    """To a range that instruments are sold with."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in _USUAL_RANGES if step * decade >= value)


def scaled(quantity: str, factor: float, digits: int = 3) -> str:
    return re.sub(NUMERAL, lambda x: figure(float(x[0]) * factor, digits), quantity, count=1)


def fit_gauge(gauge: DraftTable, pressure: float) -> None:
    """Gives it a range with room for this pressure. Its errors stay the same share of its range."""
    top = round_up(pressure / 0.85)
    factor = top / units.to_si(gauge["range"][1], "Pa")
    gauge.set(range=["0 Pa", f"{figure(top)} Pa"])
    gauge.explain("range", "This is an example. Copy it from the gauge's label.")
    gauge.explain("resolution", "This is the smallest change that it shows.")
    for key in ("resolution", "noise", "zero_wander"):
        if key in gauge.entries:
            gauge.set(**{key: scaled(gauge[key], factor, 1)})
    for key in gauge.entries.keys() & {"noise", "zero_wander"}:
        gauge.explain(key, "Delete this line if you do not know the figure.")
    if gauge["device"] == OPERATOR:
        gauge.set(resolution=f"{figure(top / _STEPS_OF_A_SCALE, 1)} Pa")
        gauge.explain("resolution", "Enter the smallest step that you can read.")
