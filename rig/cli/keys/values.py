"""What a key holds in words, and a value as a user would write it."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from datetime import date, time
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from rig.base import units
from rig.config.kinds import QUANTITIES, choices_of, members_of, unit_of
from rig.config.references import Uncertainty
from rig.config.signals import Signal
from rig.metrology.allowance import Allowance

_PLAIN = {
    bool: "`true` or `false`",
    int: "a whole number",
    float: "a number",
    str: "text",
    date: "a date",
    time: "a time of day, or a date and a time",
    Any: "a terminal's number or name",
    Signal: "two signal levels",
    Uncertainty: "an amount or a percentage",
}
# By SI unit: those that a value may be shown in, each with the least SI value that it suits.
_SHOWN_IN: dict[str, Sequence[tuple[str, float]]] = {
    "K": [("degC", 0)],
    "delta_K": [("K", 0)],
    "s": [("h", 7200), ("min", 120), ("s", 0)],
    "Pa": [("hPa", 50_000), ("Pa", 0), ("mm H2O", 0)],
    "m": [("m", 1), ("mm", 0), ("um", 0)],
    "m^2": [("cm2", 0)],
    "m^3": [("l", 0)],
    "m^3/s": [("l/s", 0), ("l/min", 0)],
    "kg/m^3": [("kg/m3", 0)],
    "K/s": [("K/min", 0)],
    "rad": [("deg", 0)],
    "A": [("mA", 0)],
}


def listed(words: Sequence[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def quantity_name(unit: str) -> str:
    return QUANTITIES[unit][0] if unit in QUANTITIES else f"a number with a unit such as {unit}"


def kind_in_words(kind: Any) -> str:
    members = members_of(kind)
    if choices := choices_of(kind):
        return listed([f"`{json.dumps(each)}`" for each in choices], "or")
    if unit := unit_of(kind):
        if Allowance in members:
            return "an amount, a percentage, or their sum"
        return quantity_name(unit) + _limits(kind, unit)
    inner = [each for each in get_args(members[0]) if each is not Ellipsis]
    if get_origin(members[0]) is dict:
        return "a table" if inner[-1] is Any else f"names, each with {kind_in_words(inner[-1])}"
    if get_origin(members[0]) in (tuple, list):
        return f"{'two' if len(inner) == 2 else 'a list of'} {_plural(kind_in_words(inner[0]))}"
    if members == [float] and _is_text(kind):
        return "a signal level"
    if time in members:
        return _PLAIN[time]
    return listed([_PLAIN.get(each, "a value") for each in members], "or") + _limits(kind, None)


def _plural(words: str) -> str:
    if words.startswith("two "):
        return words.replace("two", "pairs of", 1)
    names, bracket, limits = words.partition(" (")
    nouns = (re.sub(r"^an? ", "", each) for each in names.split(" or "))
    return " or ".join(re.sub("y$", "ie", each) + "s" for each in nouns) + bracket + limits


def as_written(value: Any, kind: Any) -> str | None:
    """As TOML. None for a default that only stands for "left out"."""
    if value in (None, "", (), [], {}, math.inf) or (value == 0 and unit_of(kind) == "K"):
        return None
    if isinstance(value, Signal):
        return f'["{_quantity(value.low, value.unit)}", "{_quantity(value.high, value.unit)}"]'
    if isinstance(value, tuple | list):
        inner = get_args(members_of(kind)[0])[0]
        entries = ('"room"' if x is None else as_written(x, inner) or '""' for x in value)
        return f"[{', '.join(entries)}]"
    if isinstance(value, float) and (unit := unit_of(kind) or ("V" if _is_text(kind) else None)):
        return f'"{_quantity(value, unit)}"'
    return json.dumps(value, ensure_ascii=False)


def _quantity(value: float, si_unit: str) -> str:
    """In the first of its usual units in which it is a round number."""
    texts = []
    for unit, least in _SHOWN_IN.get(si_unit, [(si_unit, 0)]):
        if abs(value) >= least:
            factor, zero = units.conversion(unit, si_unit)
            number = round((value - zero) / factor, 10)
            texts.append(f"{number:.10g} {unit}")
            if float(f"{number:.4g}") == number:
                return texts[-1]
    return min(texts, key=len)


def _constraints(kind: Any) -> Iterator[Any]:
    if get_origin(kind) in (Union, UnionType):
        yield from _constraints(get_args(kind)[0])
    elif get_origin(kind) is Annotated:
        yield from _constraints(get_args(kind)[0])
        for each in kind.__metadata__:
            yield from each.metadata if isinstance(each, FieldInfo) else [each]


def _is_text(kind: Any) -> bool:
    """Whether a file holds text where the model has a number, though no one unit is named."""
    return any(getattr(x, "json_schema_input_type", None) is str for x in _constraints(kind))


def _limits(kind: Any, unit: str | None) -> str:
    """Only where there is an upper one. That a length is more than zero goes without saying."""
    lowest, highest = ("", 0.0), ("", 0.0)
    for each in _constraints(kind):
        for name, word in (("ge", "at least"), ("gt", "over")):
            if hasattr(each, name):
                lowest = word, getattr(each, name)
        for name, word in (("le", "at most"), ("lt", "under")):
            if hasattr(each, name):
                highest = word, getattr(each, name)
    if not highest[0] or (unit == "%" and highest[1] == 1):
        return ""
    bounds = [lowest, highest] if lowest[1] else [highest]
    shown = (f"{word} {_bound(value, unit)}" for word, value in bounds)
    return f" ({', '.join(shown)})"


def _bound(value: float, unit: str | None) -> str:
    if unit is None:
        return f"{value:g}"
    number, _, symbol = _quantity(float(value), unit).partition(" ")
    return f"{float(number):.4g} {symbol}"
