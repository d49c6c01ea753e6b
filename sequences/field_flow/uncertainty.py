"""The uncertainty of a traverse by Method 2G or 2F. An instrument errs alike at every point."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rig.base.names import in_words
from rig.base.units import MM_OF_MERCURY
from rig.metrology.quantity import Budget
from rig.plugin import KeyProblem, Quantity, Term
from sequences.field_flow.axial import Reading
from sequences.field_flow.probes import Probe
from sequences.field_flow.stack import WATER, Stack
from sequences.field_flow.traverse_sheet import TraverseSheet

_RADO = math.radians(1)  # §8.3
_BAROMETER = 2.54 * MM_OF_MERCURY  # EPA Method 2 §6.5
_TITLES = {
    "velocity": "Budget for the velocity",
    "flow_actual": "Budget for the actual flow",
    "flow_dry": "Budget for the dry flow",
    "flow_dry_standard": "Budget for the dry standard flow",
}
_OPTIONAL = {
    "dp_accuracy": "the pressure gauges",
    "moisture_accuracy": "the moisture",
    "area_accuracy": "the stack’s area",
}


class _Influence(NamedTuple):
    """Sensitivities are relative. Each result has those of the results before it too."""

    term: Term
    velocity: float = 0.0
    flow_actual: float = 0.0
    flow_dry: float = 0.0
    flow_dry_standard: float = 0.0


def budgets(
    results: dict[str, Quantity],
    readings: list[Reading],
    probe: Probe,
    stack: Stack,
    site: TraverseSheet,
) -> dict[str, Budget]:
    """By result. There are none if the calibration's own uncertainty is not known."""
    if readings[0].response.uncertainty is None:
        return {}
    from rig.plugin import budget_of  # GTC takes a second to import

    influences = list(_influences(readings, probe, stack, site))
    found = {}
    for count, (name, title) in enumerate(_TITLES.items(), start=1):
        result = results[name]
        terms = [term.times(result.value * sum(own[:count])) for term, *own in influences]
        found[name] = budget_of(title, result.value, result.unit, terms)
    return found


def scope(site: TraverseSheet) -> str:
    missing = [
        f"{words} ({in_words(key)})" for key, words in _OPTIONAL.items() if not getattr(site, key)
    ]
    text = (
        "The method states no uncertainty. This U is that of the instruments: it leaves out the "
        "dry molecular weight, changes in the flow, and how well the points stand for the stack."
    )
    if missing:
        text += f" It also leaves out, for want of a figure: {', '.join(missing)}."
    return text


def _influences(
    readings: list[Reading], probe: Probe, stack: Stack, site: TraverseSheet
) -> Iterator[_Influence]:
    moving = [each for each in readings if each.row.numbers["dp"]]
    velocity = sum(each.weight * each.velocity for each in moving)

    def overall(relative: Callable[[Reading], float]) -> float:
        """The mean velocity's relative change, from that of each reading."""
        return sum(each.weight * each.velocity * relative(each) for each in moving) / velocity

    # U is halved whatever its k was, so that no coverage is lost.
    yield _Influence(Term("The probe’s calibration", overall(_of_calibration) / 2, "%"), 1)
    per_yaw = overall(lambda each: math.tan(each.yaw))
    yield _Influence(Term("RSLO", probe.rslo_uncertainty / 2, "rad"), per_yaw)
    yield _Influence(Term.limit("RADO", _RADO, "rad"), per_yaw)
    yield _Influence(Term.limit("Angle device", site.angle_accuracy, "rad"), -per_yaw)
    if gauge := site.dp_accuracy:
        if gauge.of_span:
            raise KeyProblem("dp_accuracy", 'the span is not known. Give an amount, like "2 Pa".')
        of_head = overall(lambda x: _per_head(x) * gauge.at(x.row.numbers["dp"]))
        of_pitch = overall(
            lambda x: abs(_per_pitch_pressure(x)) * gauge.at(x.row.numbers.get("p4_p5", 0.0))
        )
        yield _Influence(Term.limit("Gauge for the velocity pressure", abs(of_head), "%"), 1)
        yield _Influence(Term.limit("Gauge for the pitch pressure", of_pitch, "%"), 1)
    unit = stack.unit
    yield _Influence(
        Term.limit("Thermometer", site.temperature_accuracy, "delta_K"),
        velocity=overall(lambda each: 0.5 / each.row.numbers["temperature"]),
        flow_dry_standard=-1 / (stack.temperature * unit.degree),
    )
    pressure = stack.pressure * unit.mercury
    barometer = Term.limit("Barometer", _BAROMETER, "mercury")
    yield _Influence(barometer, velocity=-0.5 / pressure, flow_dry_standard=1 / pressure)
    yield _Influence(
        Term.limit("Moisture", site.moisture_accuracy or 0.0, "%"),
        velocity=(stack.dry_molar_mass - WATER) / stack.molar_mass / 2,
        flow_dry=-1 / (1 - stack.moisture),
    )
    yield _Influence(Term.limit("Area", site.area_accuracy or 0.0, "%"), flow_actual=1)


def _of_calibration(reading: Reading) -> float:
    """The two curves come from the same readings, so their shares are added, and not in squares."""
    response = reading.response
    of_pitch = abs(_per_pitch(reading)) * response.pitch_uncertainty
    return (response.uncertainty or 0.0) / response.coefficient + of_pitch


def _per_pitch(reading: Reading) -> float:
    response = reading.response
    return response.coefficient_per_pitch / response.coefficient - math.tan(response.pitch)


def _per_pitch_pressure(reading: Reading) -> float:
    return _per_pitch(reading) * reading.response.pitch_per_f1 / reading.row.numbers["dp"]


def _per_head(reading: Reading) -> float:
    return 0.5 / reading.row.numbers["dp"] - reading.f1 * _per_pitch_pressure(reading)
