"""SI numbers as a certificate shows them, in SI or inch-pound units."""

from typing import NamedTuple

from rig.certificates.result import Quantity
from rig.metrology import rounding
from rig.units import CELSIUS_ZERO, INCH, INCH_OF_WATER


class _Unit(NamedTuple):
    symbol: str
    size: float = 1.0
    zero: float = 0.0


# By SI unit; "barometer" and "%" are ways to show a pascal and a pure number.
_SHARED = {"1": _Unit(""), "%": _Unit("%", 0.01)}
_SYSTEMS = {
    "SI": {
        "K": _Unit("°C", 1.0, CELSIUS_ZERO),
        "m": _Unit("mm", 0.001),
        "m^2": _Unit("cm²", 1e-4),
        "barometer": _Unit("kPa", 1000.0),
        "m^3/s": _Unit("l/s", 0.001),
        "delta_K": _Unit("K"),
    },
    "inch-pound": {
        "m/s": _Unit("ft/min", 12 * INCH / 60),
        "Pa": _Unit("in. H₂O", INCH_OF_WATER),
        "K": _Unit("°F", 5 / 9, 459.67 * 5 / 9),
        "m": _Unit("in.", INCH),
        "m^2": _Unit("in.²", INCH**2),
        "barometer": _Unit("in. Hg", 3386.389),
        "m^3/s": _Unit("ft³/min", (12 * INCH) ** 3 / 60),
        "delta_K": _Unit("°F", 5 / 9),
    },
}


class Display:
    def __init__(self, system: str) -> None:
        self._units = _SHARED | _SYSTEMS[system]

    def symbol(self, unit: str) -> str:
        return self._unit(unit).symbol

    def size(self, unit: str) -> float:
        """One shown unit, in SI."""
        return self._unit(unit).size

    def convert(self, value: float, unit: str) -> float:
        shown = self._unit(unit)
        return (value - shown.zero) / shown.size

    def number(self, value: float, unit: str, digits: int = 4) -> str:
        return rounding.significant(self.convert(value, unit), digits)

    def text(self, value: float, unit: str, digits: int = 4) -> str:
        return self.with_symbol(self.number(value, unit, digits), unit)

    def with_symbol(self, number: str, unit: str) -> str:
        return f"{number} {self.symbol(unit)}".strip().replace(" ", "\N{NO-BREAK SPACE}")

    def heading(self, name: str, unit: str) -> str:
        return f"{name}\n({symbol})" if (symbol := self.symbol(unit)) else name

    def measured(self, quantity: Quantity) -> tuple[str, str]:
        """The value and its U, rounded to match."""
        if quantity.U is None:
            return self.number(quantity.value, quantity.unit, 3), "–"
        value = self.convert(quantity.value, quantity.unit)
        return rounding.with_uncertainty(value, quantity.U / self.size(quantity.unit))

    def _unit(self, unit: str) -> _Unit:
        return self._units.get(unit, _Unit(unit))
