"""K of v = K·√(2Δp / (ρ·C)), where C is the viscous correction of the tube's nose."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from rig.metrology import terms
from rig.metrology.allowance import floored
from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Result, Term, budget_of
from sequences.common import leaks, tolerances, verdicts
from sequences.common.pairs import TOGETHER
from sequences.common.repeats import Repeats
from sequences.pitot_static.readings import Pair, Readings

_CORRECTION_KNOWN_TO = 0.5  # of itself: it comes from an ideal shape
_ISO_VELOCITIES, _ISO_HEAD, _SET_TO = (5.0, 50.0), 5.0, 0.02


@dataclass(frozen=True)
class _Worked:
    velocity: float
    reynolds: float
    correction: float
    apparent: float
    noise: float
    terms: list[Term]

    @property
    def k(self) -> float:
        return self.apparent * math.sqrt(self.correction)


def analyse(readings: Readings) -> Result:
    groups = [[_work(readings, pair) for pair in point] for point in readings.points]
    whole = _budget(groups, [each for group in groups for each in group])
    points = [_point(readings, groups, group) for group in groups]
    design = readings.design
    own = []
    if design.tolerance:
        name = f"Worst distance of K from {design.nominal_k:g}"
        errors = [replace(x["k"], value=x["k"].value - design.nominal_k) for x in points]
        limits = [design.tolerance] * len(errors)
        own = [tolerances.worst_point(name, errors, limits, design.decision_rule)]
    set_up = leaks.criteria(readings.leak_checks)
    found = f"K was found at {len(points)} {'velocity' if len(points) == 1 else 'velocities'}."
    verdict, headline = verdicts.decide(own, set_up, found, "The tube")
    way = "in turns at one point and on one gauge"
    if readings.points[0][0].together:
        way = "read together at two places and on two gauges"
    return Result(
        title="Pitot-static tube",
        method=f"Comparison with a standard Pitot tube, {way}",
        verdict=verdict,
        headline=headline,
        results={"k": floored(whole.result, readings.floor)},
        points=list(points),
        budgets=[whole],
        criteria=[*own, *set_up],
        warnings=[*_remarks(readings, points, whole.result), *readings.assumptions],
        references=readings.references,
        decision_rule=tolerances.RULES[design.decision_rule],
    )


def point_budgets(readings: Readings) -> list[Budget]:
    groups = [[_work(readings, pair) for pair in point] for point in readings.points]
    return [_budget(groups, group) for group in groups]


def _work(readings: Readings, pair: Pair) -> _Worked:
    tube = readings.standard_tube
    excess, k = readings.viscous_excess(pair), readings.apparent_k(pair)
    errors = [
        tube.term(k),
        Term("Placement of the tubes", readings.placement_uncertainty, "%", k),
        Term.limit("Viscous correction", _CORRECTION_KNOWN_TO * excess, "%", k / 2),
        *(each.times(k) for each in readings.disturbances),
    ]
    together = pair.together
    for name, head, gauge, sign in (
        ("standard", pair.standard, pair.gauge, 1),
        ("item’s", pair.probe, together.probe_gauge if together else pair.gauge, -1),
    ):
        per_pascal = sign * k / head.value / 2
        if together:  # on one gauge, the gain cancels
            errors.append(
                Term(f"Gauge gain, {name} tube", gauge.gain_uncertainty, "%", sign * k / 2)
            )
        errors += [
            Term.limit(f"Gauge resolution, {name} tube", gauge.resolution / 2, "Pa", per_pascal),
            Term(f"Gauge error, {name} tube", gauge.fixed_uncertainty, "Pa", per_pascal),
        ]
    noise = k * math.hypot(*(x.noise / x.value / 2 for x in (pair.standard, pair.probe)))
    if together:
        noise = k * together.noise / 2
    return _Worked(readings.velocity(pair), readings.reynolds(pair), 1 + excess, k, noise, errors)


def _budget(groups: list[list[_Worked]], chosen: list[_Worked]) -> Budget:
    repeats = Repeats([[x.k for x in group] for group in groups], [x.noise for x in chosen])
    errors = [*terms.averaged([x.terms for x in chosen]), repeats.term(len(chosen))]
    return budget_of("Budget for K", fmean(x.k for x in chosen), "1", errors)


def _point(readings: Readings, groups: list[list[_Worked]], group: list[_Worked]) -> dict[str, Any]:
    def mean(name: str) -> float:
        return fmean(getattr(each, name) for each in group)

    return {
        "velocity": Quantity(mean("velocity"), "m/s"),
        "reynolds": Quantity(mean("reynolds"), "1"),
        "correction": Quantity(mean("correction"), "1"),
        "k_uncorrected": Quantity(mean("apparent"), "1"),
        "k": floored(_budget(groups, group).result, readings.floor),
    }


def _remarks(readings: Readings, points: list[dict[str, Any]], mean: Quantity) -> Iterator[str]:
    if readings.points[0][0].together:
        yield TOGETHER
    low, high = (1 - _SET_TO) * _ISO_VELOCITIES[0], (1 + _SET_TO) * _ISO_VELOCITIES[1]
    outside = [
        str(number)
        for number, (point, pairs) in enumerate(zip(points, readings.points, strict=True), start=1)
        if not low <= point["velocity"].value <= high
        or min(x.probe.value for x in pairs) <= _ISO_HEAD
    ]
    if outside:
        yield (
            "Outside ISO 10780’s range of 5 to 50 m/s, with Δp above 5 Pa: point "
            f"{', '.join(outside)}."
        )
    if any(abs(point["k"].value - mean.value) > point["k"].U for point in points):
        yield "K changes with velocity by more than its U. Use the table, not the mean."
    if missing := [stage for stage in ("before", "after") if stage not in readings.leak_checks]:
        yield f"No leak check was recorded {' or '.join(missing)} the calibration."
