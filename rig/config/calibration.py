"""A sensor's own calibration, in place of a straight line: a table, or a polynomial."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Annotated

from pydantic import Field

from rig.base import units
from rig.base.errors import KeyProblem
from rig.config.fields import Name, Number, OneOrMore, Table
from rig.metrology.series import interpolated

_SHARPEST_BEND = 5  # the ratio of two slopes in a row


@dataclass(frozen=True)
class Curve:
    """In SI."""

    value: Callable[[float], float]  # of a signal
    uncertainty: Callable[[float], float]  # standard, at a value
    covers: tuple[float, float] | None  # the values of a table's ends
    largest_uncertainty: float  # as stated, so a share if it is of the reading


class Calibration(Table):
    """This table holds a sensor's own calibration, in place of the straight line that `signal` and
    `range` give. Write either `signals` and `values`, or a `polynomial` with its two units. flowrig
    cannot tell a small typing mistake from the sensor's real curve, so compare a few readings in
    `flowrig monitor` with the sensor's certificate.

    Its units depend on its channel, so its quantities stay text until `curve` is called.
    """

    signals: OneOrMore[str] | None = None
    """The signals on the sensor's certificate, in rising order, such as
    `["4.002 mA", "12.01 mA", "19.99 mA"]`."""
    values: OneOrMore[str] | None = None
    """The true value at each of those signals, such as `["0 Pa", "375 Pa", "750 Pa"]`. They must
    cover the channel's `range`."""
    polynomial: OneOrMore[Number] | None = None
    """The coefficients of a polynomial that turns the signal into the value, with the constant
    first."""
    signal_unit: Name | None = None
    """The unit of the signal that goes into the polynomial, such as `"mA"`."""
    value_unit: Name | None = None
    """The unit of the value that the polynomial gives, such as `"Pa"`."""
    uncertainty: OneOrMore[str] | None = None
    """The expanded uncertainty of this calibration: one amount, one for each row, or a share of the
    reading. A gauge's is counted on top of its reference's, and does not cancel between two
    readings. A thermometer's must be covered by its reference's."""
    k: Annotated[Number, Field(ge=1)] = 2.0
    """The coverage factor of that uncertainty."""

    def curve(self, signal: str, unit: str) -> Curve:
        """Raises KeyProblem."""
        of_table, of_polynomial = ("signals", "values"), ("polynomial", "signal_unit", "value_unit")
        needed, barred = (of_polynomial, of_table) if self.polynomial else (of_table, of_polynomial)
        for key in (key for key in needed if getattr(self, key) is None):
            raise _problem(key, f"is missing. Give {', '.join(needed)}.")
        for key in (key for key in barred if getattr(self, key)):
            raise _problem(key, "does not belong here. Give a table or a polynomial, not both.")
        of_reading = unit != "K" and all(x.strip().endswith("%") for x in self.uncertainty or ())
        own_unit = "%" if of_reading else "delta_K" if unit == "K" else unit
        stated = self._column("uncertainty", own_unit) or [0.0]
        standard, values = [each / self.k for each in stated], self._column("values", unit)
        if min(stated) < 0 or len(stated) not in (1, len(values)):
            raise _problem("uncertainty", "needs one positive value, or one for each row.")
        value = self._polynomial(signal, unit) if self.polynomial else self._table(signal, values)

        def uncertainty(at: float) -> float:
            size = abs(at) if of_reading else 1.0
            if len(standard) == 1:
                return size * standard[0]
            return size * interpolated(values, standard, min(max(at, values[0]), values[-1]))

        return Curve(value, uncertainty, (values[0], values[-1]) if values else None, max(standard))

    def _table(self, signal: str, values: list[float]) -> Callable[[float], float]:
        signals = self._column("signals", signal)
        if len(values) != len(signals) or len(values) < 2:
            raise _problem(
                "values", "needs one value for each signal, and at least two. Count both lists."
            )
        for key, column in (("signals", signals), ("values", values)):
            if any(low >= high for low, high in pairwise(column)):
                raise _problem(key, "must rise from first to last. Sort the table.")
        slopes = [
            (d - c) / (b - a) for (a, c), (b, d) in pairwise(zip(signals, values, strict=True))
        ]
        for row, (before, after) in enumerate(pairwise(slopes), start=2):
            if not 1 / _SHARPEST_BEND < after / before < _SHARPEST_BEND:
                raise _problem(
                    "values",
                    f"row {row} is far off its neighbours' line. Check it for a typing mistake.",
                )
        return partial(interpolated, signals, values)

    def _polynomial(self, signal: str, unit: str) -> Callable[[float], float]:
        conversions = []
        for key, target in (("signal_unit", signal), ("value_unit", unit)):
            try:
                conversions.append(units.conversion(getattr(self, key), target, any_flow=True))
            except ValueError as error:
                raise _problem(key, str(error)) from None
        (step, start), (size, zero) = conversions
        terms = list(enumerate(self.polynomial or ()))
        return lambda raw: zero + size * sum(x * ((raw - start) / step) ** n for n, x in terms)

    def _column(self, key: str, unit: str) -> list[float]:
        try:
            return [units.to_si(each, unit, any_flow=True) for each in getattr(self, key) or ()]
        except ValueError as error:
            raise _problem(key, str(error)) from None


def _problem(key: str, message: str) -> KeyProblem:
    return KeyProblem(f"calibration.{key}", message)
