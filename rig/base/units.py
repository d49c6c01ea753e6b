"""Units at the edges. Inside, every number is an SI float.

A target unit is an SI unit as pint spells it, "%" for a fraction written in per cent, or
"delta_K" for a temperature difference.

A sheet's units come from the lists in unit_names.py alone. Settings files may also have any other
unit that pint knows.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

from rig.base.numerals import NUMERAL, parse_number
from rig.base.unit_names import CELSIUS_ZERO as CELSIUS_ZERO
from rig.base.unit_names import FOOT as FOOT
from rig.base.unit_names import INCH as INCH
from rig.base.unit_names import MM_OF_MERCURY as MM_OF_MERCURY
from rig.base.unit_names import MM_OF_WATER as MM_OF_WATER
from rig.base.unit_names import Unit, find_unit

INCH_OF_WATER = 249.08891
METRE_PER_MINUTE = 1 / 60

# What each target measures, and how to write one.
_KINDS = {
    "m/s": ("a velocity", '"15.2 m/s" or "3000 ft/min"'),
    "Pa": ("a pressure", '"125 Pa" or "0.5 in H2O"'),
    "K": ("a temperature", '"20 degC" or "68 degF"'),
    "delta_K": ("a temperature difference", '"0.5 K"'),
    "m": ("a length", '"305 mm" or "12 in"'),
    "m^2": ("an area", '"12 cm2" or "2 in2"'),
    "s": ("a time", '"30 s" or "2 min"'),
    "V": ("a voltage", '"5 V"'),
    "A": ("a current", '"20 mA"'),
    "Hz": ("a frequency", '"50 Hz"'),
    "rad": ("an angle", '"90 deg"'),
    "%": ("a percentage", '"0.5 %"'),
    "m^3": ("a volume", '"0.2 l" or "0.001 ft3"'),
    "m^3/s": ("a flow", '"2 l/s" or "5 cfm"'),
    "m^3/s/Pa": ("a flow per pressure", '"0.5 cfm/inH2O" or "0.05 l/min/Pa"'),
    "m^3/s/Pa^2": ("a flow per pressure squared", '"-0.001 cfm/inH2O^2"'),
    "W": ("a power", '"6 kW"'),
    "K/s": ("a rate", '"10 K/min"'),
    "Pa/K": ("a pressure per kelvin", '"0.025 Pa/K"'),
    "Pa/V": ("a sensitivity", '"7.8125 Pa/V"'),
    "g/mol": ("a molar mass", '"29.6 g/mol"'),
    "kg/m^3": ("a density", '"1.2 kg/m3"'),
}
_STANDARD = ("standard", "normal")
_ORDINARY = re.compile(r"[^\W\d]+(\^?[23])?(/[^\W\d]+(\^?[23])?)?|1/[a-z]+")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _by_pint(unit: str, target: str) -> Unit | None:
    spelled = re.sub(r"[\s.]", "", unicodedata.normalize("NFKC", unit))
    # pint holds angles, percentages and plain numbers to be the same kind of thing.
    if target in ("%", "rad") or spelled in ("nan", "inf") or not _ORDINARY.fullmatch(spelled):
        return None
    spelled, si = re.sub(r"\^?([23])", r"^\1", spelled), si_unit(target)
    try:
        zero, one = (_registry().Quantity(value, spelled) for value in (0.0, 1.0))
        if one.dimensionless or not one.is_compatible_with(si):
            return None
        offset = 0.0 if target == "delta_K" else float(zero.to(si).magnitude)
        return Unit(float((one - zero).to(si).magnitude), offset)
    except (ValueError, AttributeError, TypeError, ArithmeticError, AssertionError):
        return None


@lru_cache(1024)
def unit_for(written: str, targets: tuple[str, ...], listed_only: bool = True) -> tuple[str, Unit]:
    """Which of several kinds of quantity a unit belongs to, and what it is worth there."""
    lookups = [find_unit] if listed_only or is_unit(written) else [find_unit, _by_pint]
    for look_up in lookups:
        for target in targets:
            if found := look_up(written, target):
                return target, found
    kinds = [_KINDS.get(each, (f"in {each}", f'"1 {each}"')) for each in targets]
    names, examples = " or ".join(name for name, _ in kinds), kinds[0][1]
    if is_unit(written) or len(targets) > 1:
        raise ValueError(f'"{written}" is not a unit of {names}. Write it like {examples}.')
    raise ValueError(f'"{written}" is not a known unit. Write {names} like {examples}.')


def conversion(
    unit: str, target: str, listed_only: bool = False, any_flow: bool = False
) -> tuple[float, float]:
    """The factor and the offset that turn a number in `unit` into `target`.

    With `any_flow`, a flow at standard conditions passes, and stays at those conditions.
    """
    found = unit_for(unit, (target,), listed_only)[1]
    if found.basis in _STANDARD and not any_flow:
        raise ValueError(
            f'"{unit}" is a flow at {found.basis} conditions, and an actual flow is needed here. '
            'Write it like "2 l/s" or "5 cfm".'
        )
    return found.factor, found.offset


def require_scale(unit: str, target: str) -> None:
    """For a key that holds a unit alone, without a number."""
    try:
        conversion(unit, target)
    except ValueError as error:
        raise ValueError(re.sub(r'"[-\d.]+ ', '"', str(error))) from None  # in its examples


def fits(unit: str, targets: Iterable[str]) -> bool:
    return any(find_unit(unit, target) for target in targets)


@lru_cache(4096)
def is_unit(text: str) -> bool:
    return fits(text, _KINDS)


def si_unit(unit: str) -> str:
    """The unit that a number is really in, whatever way of showing it is named."""
    return {"%": "1", "delta_K": "K", "barometer": "Pa", "mercury": "Pa"}.get(unit, unit)


def factors_of(si_unit: str) -> dict[str, float]:
    """Each named unit in it, with its power."""
    return dict(_registry().Quantity(1, "" if si_unit == "1" else si_unit).unit_items())


def split_quantity(value: object, example_unit: str, decimal_comma: bool) -> tuple[float, str]:
    """A text such as "3000 ft/min", as its number and its unit."""
    kind, examples = _KINDS.get(example_unit, ("a quantity", f'"1 {example_unit}"'))
    text = " ".join(str(value).split())
    if not isinstance(value, str | int | float) or not (numeral := NUMERAL.match(text)):
        raise ValueError(f'"{text}" is not {kind}. Write a number and a unit, like {examples}.')
    if not (unit := text[numeral.end() :].strip()):
        raise ValueError(f"{text} has no unit. Write it with one, like {examples}.")
    return parse_number(numeral[0], decimal_comma), unit


def to_si(
    value: object,
    target: str,
    decimal_comma: bool = False,
    listed_only: bool = False,
    any_flow: bool = False,
) -> float:
    number, unit = split_quantity(value, target, decimal_comma)
    factor, offset = conversion(unit, target, listed_only, any_flow)
    return number * factor + offset


def basis_of(pressure: object) -> str:
    """Whether it is absolute or gauge, if its unit says so."""
    unit = NUMERAL.sub("", " ".join(str(pressure).split()), count=1)
    return found.basis if (found := find_unit(unit, "Pa")) else ""


def is_standard_flow(written: object) -> bool:
    """Whether a unit, or a quantity's, is of a flow at standard or normal conditions."""
    text = " ".join(str(written).split())
    found = find_unit(text[numeral.end() :] if (numeral := NUMERAL.match(text)) else text, "m^3/s")
    return found is not None and found.basis in _STANDARD


def target_for(unit: str, targets: tuple[str, ...], any_flow: bool = False) -> str:
    """Which of several kinds of quantity a unit belongs to."""
    target = unit_for(unit, targets, listed_only=False)[0]
    conversion(unit, target, any_flow=any_flow)  # refuses a standard flow
    return target
