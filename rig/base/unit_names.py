"""The units that make sense for each quantity, as people write them.

Letter case, spaces and full stops make no difference, so "MV" is a millivolt and never a megavolt.
"""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

INCH = 0.0254
FOOT = 12 * INCH
MM_OF_WATER = 9.80665
MM_OF_MERCURY = 133.322387415
CELSIUS_ZERO = 273.15
ATMOSPHERE = 101_325.0
_POUND = 0.45359237
_POUND_FORCE = _POUND * 9.80665

# What a pressure is counted from, or at which conditions a flow's volume is meant.
Basis = Literal["", "absolute", "gauge", "standard", "normal"]


class Unit(NamedTuple):
    factor: float
    offset: float = 0.0
    basis: Basis = ""


def _sizes(by_names: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in by_names.items() for name in names.split()}


def _prefixed(prefixes: dict[str, float], words: str) -> dict[str, float]:
    return {x + word: size for x, size in prefixes.items() for word in words.split()}


def _per(amounts: dict[str, float]) -> dict[str, float]:
    forms = ("{}/{}", "{}{}-1")
    return {
        form.format(amount, time): size / seconds
        for amount, size in amounts.items()
        for time, seconds in _RATE_TIMES.items()
        for form in forms
    }


def _powers(power: int, word: str, short: str) -> dict[str, float]:
    forms = (f"{{}}{power}", f"{word}{{}}", f"{short}{{}}")
    return {form.format(name): size**power for name, size in _LENGTHS.items() for form in forms}


_LENGTHS = _sizes(
    {"m": 1, "dm": 0.1, "cm": 0.01, "mm": 0.001, "um μm micron": 1e-6, "km": 1000}
    | {"in inch inches \" '' ”": INCH, "ft foot feet '": FOOT, "yd yard yards": 3 * FOOT}
) | _prefixed({"": 1, "centi": 0.01, "milli": 0.001, "kilo": 1000}, "meter meters metre metres")
_RATE_TIMES = _sizes(
    {"s sec secs second seconds": 1, "min mins minute minutes": 60, "h hr hrs hour hours": 3600}
)
_TIMES = _RATE_TIMES | _sizes(
    {"ms msec millisecond milliseconds": 0.001, "us μs": 1e-6, "d day days": 86_400}
)
_VOLUMES = (
    _powers(3, "cubic", "cu")
    | _sizes({"l ltr": 0.001, "ml cc ccm": 1e-6, "cf": FOOT**3})
    | _prefixed({"": 0.001, "milli": 1e-6}, "liter liters litre litres")
)
_SHORT_FLOWS = _sizes(
    {"lps": 0.001, "lpm": 0.001 / 60, "lph": 0.001 / 3600, "ccm mlpm": 1e-6 / 60}
    | {"cfs": FOOT**3, "cfm": FOOT**3 / 60, "cfh": FOOT**3 / 3600, "cmh": 1 / 3600}
)
_LIQUIDS = _sizes(
    {"h2o h20 water wc wg ws ce ca aq watercolumn watergauge": 1000 * MM_OF_WATER}
    | {"hg mercury": 1000 * MM_OF_MERCURY}
)
_PRESSURES = (
    _sizes({"pa n/m2": 1, "dapa": 10, "hpa mbar mb millibar millibars": 100, "kpa": 1000})
    | _prefixed({"": 1, "hecto": 100, "kilo": 1000, "mega": 1e6, "milli": 1e-3}, "pascal pascals")
    | _sizes({"bar bars": 1e5, "atm atmosphere": ATMOSPHERE, "torr": MM_OF_MERCURY})
    | _sizes({"psi lb/in2 lbf/in2": _POUND_FORCE / INCH**2, "psf": _POUND_FORCE / FOOT**2})
    | _sizes({"iwc iwg inw": 1000 * INCH * MM_OF_WATER})
    | {
        f"{length}{of}{liquid}": size * per_metre
        for length, size in _LENGTHS.items()
        for of in ("", "of")
        for liquid, per_metre in _LIQUIDS.items()
    }
)
_PRESSURE_ENDINGS: dict[Basis, str] = {
    "absolute": "a abs absolute",
    "gauge": "g gauge gage rel d diff",
}
_TURNS = _sizes({"1 rev revs r u tr pulse pulses count counts imp": 1})
_DEGREE_WORDS = ("", "°", "o", "deg", "deg_", "degree", "degrees", "degree_", "grad")
_SCALES = {
    "k kelvin kelvins": Unit(1.0),
    "c celsius": Unit(1.0, CELSIUS_ZERO),
    "f fahrenheit": Unit(5 / 9, 459.67 * 5 / 9),
    "r rankine": Unit(5 / 9),
}
_BY_CASE = {"MPa": Unit(1e6), "mPa": Unit(1e-3)}  # only the case tells these apart
_RATIOS = {  # what is above the last stroke, what is below it, and the power of that
    "K/s": ("delta_K", "s", 1),
    "Pa/K": ("Pa", "delta_K", 1),
    "Pa/V": ("Pa", "V", 1),
    "m^3/s/Pa": ("m^3/s", "Pa", 1),
    "m^3/s/Pa^2": ("m^3/s", "Pa", 2),
}


def _plain(sizes: dict[str, float], basis: Basis = "") -> dict[str, Unit]:
    return {name: Unit(size, 0.0, basis) for name, size in sizes.items()}


def _pressures() -> dict[str, Unit]:
    found = {"dpsi": Unit(_PRESSURES["psi"], 0.0, "gauge")}
    for basis, endings in _PRESSURE_ENDINGS.items():
        for ending in endings.split():
            found |= _plain({name + ending: size for name, size in _PRESSURES.items()}, basis)
    return found | _plain(_PRESSURES)


def _flows() -> dict[str, Unit]:
    actual = _per(_VOLUMES) | _SHORT_FLOWS
    found: dict[str, Unit] = {}
    marks: dict[str, Basis] = {"a": "", "s": "standard", "std": "standard", "n": "normal"}
    for mark, basis in marks.items():
        found |= _plain({mark + name: size for name, size in actual.items()}, basis)
        after = {f"{name}{mark}": _VOLUMES[name] for name in ("l", "ml", "m3")}  # as in ln/min
        found |= _plain(_per(after), basis)
    return found | _plain({"slm": _SHORT_FLOWS["lpm"]}, "standard") | _plain(actual)


def _temperatures() -> dict[str, Unit]:
    return {
        word + name: unit
        for names, unit in _SCALES.items()
        for name in names.split()
        for word in _DEGREE_WORDS
    }


_LISTS: dict[str, Callable[[], dict[str, Unit]]] = {
    "Pa": _pressures,
    "m^3/s": _flows,
    "K": _temperatures,
    "delta_K": lambda: _plain({x: y.factor for x, y in _temperatures().items()} | {"mk": 0.001}),
    "m/s": lambda: _plain(
        _per(_LENGTHS)
        | _sizes({"mps": 1, "fps": FOOT, "fpm lfm": FOOT / 60, "kph kmh": 1 / 3.6})
        | _sizes({"mph": 5280 * FOOT / 3600, "kn kt kts knot knots": 1852 / 3600})
    ),
    "m": lambda: _plain(_LENGTHS),
    "m^2": lambda: _plain(_powers(2, "square", "sq")),
    "m^3": lambda: _plain(_VOLUMES),
    "s": lambda: _plain(_TIMES),
    "V": lambda: _plain(
        _prefixed({"": 1, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "milli": 1e-3}, "v vdc volt volts")
    ),
    "A": lambda: _plain(
        _prefixed({"": 1, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "milli": 1e-3}, "a adc amp amps")
        | _prefixed({"": 1, "milli": 1e-3}, "ampere amperes")
    ),
    "Hz": lambda: _plain(
        _per(_TURNS | {"": 1}) | _sizes({"hz hertz rps cps pps": 1, "khz": 1000, "rpm": 1 / 60})
    ),
    "rad": lambda: _plain(_sizes({"rad radian radians": 1, "° deg degree degrees": math.pi / 180})),
    "%": lambda: _plain(_sizes({"% %rh percent pct": 0.01})),
    "W": lambda: _plain(_sizes({"w watt watts": 1, "kw": 1000})),
    "g/mol": lambda: _plain(_sizes({"g/mol kg/kmol lb/lbmol lb/lb-mol": 1, "kg/mol": 1000})),
    "kg/m^3": lambda: _plain(_sizes({"kg/m3 g/l": 1, "g/cm3": 1000, "lb/ft3": _POUND / FOOT**3})),
}


@cache
def _listed(target: str) -> dict[str, Unit]:
    return _LISTS[target]() if target in _LISTS else {}


def find_unit(written: str, target: str) -> Unit | None:
    """`target` is an SI unit as units.py spells it."""
    text = unicodedata.normalize("NFKC", written.replace("º", "°").replace("″", '"'))
    text = re.sub(r"\bper\b", "/", text.replace("−", "-"), flags=re.IGNORECASE)
    text = re.sub(r"[\s.^·*()]", "", text)
    if target in _RATIOS:
        above, _, below = text.rpartition("/")
        of_top, of_bottom, power = _RATIOS[target]
        if power > 1:
            below = below[:-1] if below.endswith(str(power)) else ""
        top, bottom = find_unit(above, of_top), find_unit(below, of_bottom)
        return Unit(top.factor / bottom.factor**power, 0.0, top.basis) if top and bottom else None
    if target == "Pa" and text in _BY_CASE:
        return _BY_CASE[text]
    return _listed(target).get(text.casefold())
