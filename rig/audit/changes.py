"""How an item's results have changed since an earlier certificate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from rig.metrology import rounding
from rig.metrology.display import Display
from rig.metrology.quantity import Quantity
from rig.procedure.result import Document, within

_DIGITS = 4  # of a result that has no U


@dataclass(frozen=True)
class Shown:
    """As text in the certificate's units. What is not known is empty."""

    now: str
    last: str = ""
    change: str = ""
    limit: str = ""


@dataclass(frozen=True)
class Change:
    name: str
    label: str
    now: Quantity
    shown: Shown
    last: Quantity | None = None
    change: float | None = None
    limit: float | None = None  # the two U in quadrature, where both are known
    exceeds: bool | None = None


def changes_between(
    earlier: Document | None, later: Document, labels: Mapping[str, str]
) -> list[Change]:
    """Of the results that `labels` names."""
    results = earlier["results"] if earlier else {}
    return [_change(name, label, results.get(name), later) for name, label in labels.items()]


def _change(name: str, label: str, earlier: Document | None, document: Document) -> Change:
    now, display = Quantity(**document["results"][name]), Display.of(document)
    unit = _way_of_showing(now, document)
    if earlier is None or earlier["unit"] != now.unit:
        return Change(name, label, now, Shown(_stated(now, unit, display)))
    last = Quantity(**earlier)
    change, size = now.value - last.value, display.size(unit)
    limit, exceeds, limit_text = None, None, ""
    decimals = rounding.decimals_for(max(abs(now.value), abs(last.value)) / size, _DIGITS)
    if now.U and last.U:
        limit = math.hypot(now.U, last.U)
        exceeds = not within(abs(change), limit)
        decimals = rounding.decimals_for(min(now.U, last.U) / size, 2)
        limit_text = display.with_symbol(rounding.fixed(limit / size, decimals), unit)
    shown = Shown(
        now=_stated(now, unit, display),
        last=_stated(last, unit, display),
        change=display.with_symbol(rounding.signed(change / size, decimals), unit),
        limit=limit_text,
    )
    return Change(name, label, now, shown, last, change, limit, exceeds)


def _way_of_showing(quantity: Quantity, document: Document) -> str:
    """The JSON has only SI units. A gauge's result is an error, which is a difference."""
    if quantity.unit == "K":
        return "delta_K" if document["procedure"] == "temperature-gauge" else "kelvin"
    if quantity.unit == "Pa" and document["procedure"] == "barometer":
        return "mercury"
    if quantity.unit == "m" and document["procedure"] == "anemometer":
        return "m per pulse"
    return quantity.unit


def _stated(quantity: Quantity, unit: str, display: Display) -> str:
    size = display.size(unit)
    if quantity.U is None:
        return display.with_symbol(rounding.significant(quantity.value / size, _DIGITS), unit)
    value, spread = rounding.with_uncertainty(quantity.value / size, quantity.U / size)
    return display.with_symbol(f"{value} ± {spread}", unit)
