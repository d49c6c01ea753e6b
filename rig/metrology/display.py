"""SI numbers as a certificate shows them, in SI or inch-pound units."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from rig.base.units import CELSIUS_ZERO, INCH, INCH_OF_WATER, MM_OF_MERCURY, MM_OF_WATER, si_unit
from rig.metrology import rounding
from rig.metrology.quantity import Quantity


class _Unit(NamedTuple):
    symbol: str
    size: float = 1.0
    zero: float = 0.0


# By SI unit, or by one of the ways of showing it that `si_unit` knows.
_SHARED = {
    "1": _Unit(""),
    "%": _Unit("%", 0.01),
    "rad": _Unit("°", math.pi / 180),
    "kg/m^3": _Unit("kg/m³"),
}
_SYSTEMS = {
    "SI": {
        "K": _Unit("°C", 1.0, CELSIUS_ZERO),
        "m": _Unit("mm", 0.001),
        "m^2": _Unit("cm²", 1e-4),
        "barometer": _Unit("kPa", 1000.0),
        "mercury": _Unit("Pa"),
        "m^3": _Unit("l", 0.001),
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
        "mercury": _Unit("in. Hg", 3386.389),
        "m^3": _Unit("ft³", (12 * INCH) ** 3),
        "m^3/s": _Unit("ft³/min", (12 * INCH) ** 3 / 60),
        "delta_K": _Unit("°F", 5 / 9),
        "Pa/K": _Unit("in. H₂O/°F", INCH_OF_WATER * 9 / 5),
    },
}
# Where the methods' field calculations differ from a certificate.
_IN_THE_FIELD = {
    "SI": {
        "Pa": _Unit("mm H₂O", MM_OF_WATER),
        "mercury": _Unit("mm Hg", MM_OF_MERCURY),
        "m^3/s": _Unit("m³/min", 1 / 60),
    },
    "inch-pound": {"m/s": _Unit("ft/s", 12 * INCH)},
}
_FLOW_UNITS = {
    "l/s": _SYSTEMS["SI"]["m^3/s"],
    "l/min": _Unit("l/min", 0.001 / 60),
    "ml/min": _Unit("ml/min", 1e-6 / 60),
    "m3/h": _Unit("m³/h", 1 / 3600),
    "m3/min": _Unit("m³/min", 1 / 60),
    "cfm": _SYSTEMS["inch-pound"]["m^3/s"],
}


def with_si_units(data: Any) -> Any:
    """For JSON, whose numbers are SI already."""
    if isinstance(data, dict):
        return {k: si_unit(v) if k == "unit" else with_si_units(v) for k, v in data.items()}
    return [with_si_units(each) for each in data] if isinstance(data, list) else data


class Display:
    def __init__(self, system: str, flow_unit: str | None = None) -> None:
        self._units = _SHARED | _SYSTEMS[system]
        if flow_unit:
            self._units["m^3/s"] = _FLOW_UNITS[flow_unit]

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> "Display":
        """That of a certificate."""
        return cls(document["display"]["units"], document["display"].get("flow_unit"))

    @classmethod
    def of_worksheet(cls, system: str) -> "Display":
        display = cls(system)
        display._units |= _IN_THE_FIELD[system]
        return display

    def symbol(self, unit: str) -> str:
        return self._unit(unit).symbol

    def size(self, unit: str) -> float:
        """One shown unit, in SI."""
        return self._unit(unit).size

    def convert(self, value: float, unit: str) -> float:
        shown = self._unit(unit)
        return (value - shown.zero) / shown.size

    def each(self, values: Iterable[float], unit: str) -> list[float]:
        return [float(self.convert(value, unit)) for value in values]

    def number(self, value: float, unit: str, digits: int = 4) -> str:
        return rounding.significant(self.convert(value, unit), digits)

    def text(self, value: float, unit: str, digits: int = 4) -> str:
        return self.with_symbol(self.number(value, unit, digits), unit)

    def with_symbol(self, number: str, unit: str) -> str:
        return f"{number} {self.symbol(unit)}".strip().replace(" ", "\N{NO-BREAK SPACE}")

    def axis(self, name: str, unit: str) -> str:
        return self.heading(name, unit).replace("\n", " ")

    def heading(self, name: str, unit: str) -> str:
        return f"{name}\n({symbol})" if (symbol := self.symbol(unit)) else name

    def measured(self, quantity: Quantity) -> tuple[str, str]:
        """The value and its U, rounded to match."""
        if quantity.U is None:
            return self.number(quantity.value, quantity.unit, 3), "–"
        value = self.convert(quantity.value, quantity.unit)
        return rounding.with_uncertainty(value, quantity.U / self.size(quantity.unit))

    def stated(self, quantity: Quantity) -> str:
        value, spread = (self.with_symbol(each, quantity.unit) for each in self.measured(quantity))
        return value if quantity.U is None else f"{value}, U = {spread} (k = {quantity.k:.2f})"

    def _unit(self, unit: str) -> _Unit:
        return self._units.get(unit) or _Unit(unit)


_SI = Display("SI")


def shown(value: float, unit: str, digits: int = 4, difference: bool = False) -> str:
    """In SI units, for a message."""
    unit = "delta_K" if difference and unit == "K" else unit
    return shown_in(_SI, value, unit, digits)


def shown_in(display: Display, value: float, unit: str, digits: int = 4) -> str:
    return display.text(value, unit, digits).replace("\N{NO-BREAK SPACE}", " ")
