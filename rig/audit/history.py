"""An item's certificates over time, and control charts. It imports nothing heavy."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from rig.audit.wording import label_of, with_nozzle
from rig.base.names import search_key
from rig.record.register import STANDING, Register, kind_of

Listed = dict[str, Any]
FEWEST, _BASELINE, _RUN = 5, 20, 8
_RANGE_PER_SIGMA = 1.128  # d2, for ranges of two


class Value(NamedTuple):
    number: str
    day: str
    value: float
    U: float | None


@dataclass(frozen=True)
class Chart:
    name: str
    unit: str
    values: list[Value]
    limits: tuple[float, float, float] | None = None  # low, centre, high
    signals: dict[str, str] = field(default_factory=dict)  # by certificate
    title: str = ""  # its name in an operator's words

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"values": [each._asdict() for each in self.values]}


class ItemHistory(NamedTuple):
    """Of one customer's item."""

    customer: str
    certificates: list[Listed]
    charts: list[Chart]

    @property
    def title(self) -> str:
        owner = f" of {self.customer}" if self.customer else ", with no customer"
        return f"{self.certificates[-1]['item']}{owner}"


def by_customer(certificates: Iterable[Listed]) -> dict[str, list[Listed]]:
    """In the order of the alphabet, each customer's name as it was last spelled."""
    groups: dict[str, list[Listed]] = {}
    for each in certificates:
        groups.setdefault(search_key(each["customer"]), []).append(each)
    return {groups[key][-1]["customer"]: groups[key] for key in sorted(groups)}


def item_histories(certificates: list[Listed]) -> list[ItemHistory]:
    """Two customers may use the same name, so the certificates of a name can be several items'."""
    groups = by_customer(certificates)
    return [ItemHistory(customer, own, _drift(own)) for customer, own in groups.items()]


def _drift(certificates: list[Listed]) -> list[Chart]:
    """By the day of calibration. One that was replaced counts once, and a void one not at all."""
    issued = {each["number"] for each in certificates if each["status"] == "issued"}
    awaited = set()  # amendments that are yet to take an issued certificate's place
    for each in certificates:
        if each["replaces"] in issued or each["replaces"] in awaited:
            awaited.add(each["number"])
    charts: dict[tuple[object, ...], Chart] = {}
    for each in sorted(certificates, key=day_of):
        if each["status"] not in STANDING or each["number"] in awaited:
            continue
        for name, found in each["results"].items():
            value = Value(each["number"], day_of(each), found["value"], found["U"])
            empty = Chart(name, found["unit"], [], title=with_nozzle(label_of(each, name), each))
            charts.setdefault((kind_of(each), name, found["unit"]), empty).values.append(value)
    return list(charts.values())


def control_charts(register: Register, check_standards: Iterable[str]) -> list[Chart]:
    zeros: dict[str, list[Value]] = {}
    for number, mark in register.zeros():
        value = Value(number, mark["time"][:10], mark["value"], None)
        zeros.setdefault(mark["series"], []).append(value)
    charts = [Chart(name, "Pa", values, title=name) for name, values in zeros.items()]
    for item in check_standards:
        histories = [each for each in item_histories(register.of_item(item)) if each.charts]
        for history in histories:
            whose = item if len(histories) == 1 else f"{item} ({history.customer or 'no customer'})"
            charts += [
                replace(each, name=f"{each.name} of {whose}", title=f"{each.title} of {whose}")
                for each in history.charts
            ]
    return [controlled(chart) for chart in charts]


def controlled(chart: Chart) -> Chart:
    """A Shewhart chart of individuals. Its limits come from the first values, never the latest."""
    baseline = [each.value for each in chart.values[:-1][:_BASELINE]]
    if len(baseline) < FEWEST:
        return chart
    centre = fmean(baseline)
    width = 3 * fmean(abs(b - a) for a, b in pairwise(baseline)) / _RANGE_PER_SIGMA
    signals, offsets = {}, [each.value - centre for each in chart.values]
    for index, each in enumerate(chart.values):
        last = offsets[max(index + 1 - _RUN, 0) : index + 1]
        if abs(offsets[index]) > width:
            signals[each.number] = "beyond three sigma"
        elif len(last) == _RUN and (min(last) > 0 or max(last) < 0):
            signals[each.number] = "eight in a row on one side"
    return replace(chart, limits=(centre - width, centre, centre + width), signals=signals)


def day_of(certificate: Listed) -> str:
    return str(certificate["calibrated"] or certificate["prepared"])
