"""Whether a tunnel is qualified under Methods 2F and 2G §10.1."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Result, Term, at_least, at_most, budget_of
from rig.procedure.result import Criterion, within
from sequences.common import leaks, qualification, verdicts
from sequences.tunnel_survey import geometry
from sequences.tunnel_survey.readings import MOST_ANGLE, Point, Readings, Traverse

_ANGLES = ("yaw", "pitch")
_LOCATION = "2F §3.20, 2G §3.21"
_CROSS_CHECK, _AXIAL_FLOW = "2F, 2G §10.1.1", "2F, 2G §10.1.2"


def analyse(readings: Readings) -> Result:
    every = [(traverse, point) for traverse in readings.traverses for point in traverse.points]
    compared = [(traverse, point) for traverse, point in every if point.pairs]
    budgets = {"head_difference": _head_budget(*max(compared, key=lambda x: abs(x[1].difference)))}
    for name in _ANGLES:
        _, worst = max(every, key=lambda x: abs(getattr(x[1], name).value))
        budgets[name] = _angle_budget(worst, name)
    own = [x for traverse in readings.traverses for x in _of_flow(traverse)]
    own += _of_geometry(readings)
    gap = geometry.widest_gap(readings.location)
    set_up = [
        at_most("Widest gap between points", gap, geometry.WIDEST_GAP, _CROSS_CHECK, "m"),
        *leaks.criteria(readings.leak_checks, "2F §8.4.1", leaks.FEDERAL_DROP),
    ]
    found = "It is qualified for the calibration location and the velocities below."
    verdict, headline = verdicts.decide(own, set_up, found, "The tunnel")
    velocities = [traverse.velocity for traverse in readings.traverses]
    return Result(
        title="Wind tunnel survey",
        method="EPA Methods 2F and 2G §10.1: velocity pressure cross-check and axial flow "
        "verification",
        verdict=verdict,
        headline=headline,
        results={f"largest_{name}": budget.result for name, budget in budgets.items()},
        points=[_point(readings, *each) for each in every],
        budgets=list(budgets.values()),
        criteria=[*own, *set_up],
        warnings=[*_remarks(readings), *readings.assumptions],
        references=readings.references,
        model=qualification.survey_model(readings.tunnel, velocities),
    )


def _head_budget(traverse: Traverse, point: Point) -> Budget:
    half_step, per_pascal = traverse.resolution / 2, 1 / point.fixed_head
    terms = [
        traverse.repeatability(point),
        traverse.drift(),
        Term.limit("Gauge resolution, at the point", half_step, "Pa", per_pascal),
        Term.limit("Gauge resolution, at the fixed place", half_step, "Pa", -per_pascal),
    ]
    return budget_of("Budget for the largest difference in Δp", point.difference, "%", terms)


def _angle_budget(point: Point, name: str) -> Budget:
    angle = getattr(point, name)
    return budget_of(f"Budget for the largest {name}", angle.value, "rad", angle.terms)


def _point(readings: Readings, traverse: Traverse, point: Point) -> dict[str, Any]:
    found: dict[str, Any] = {"velocity": Quantity(traverse.velocity, "m/s")}
    found |= {axis: Quantity(getattr(point.place, axis), "m") for axis in geometry.AXES}
    found |= {name: _angle_budget(point, name).result for name in _ANGLES}
    passed = all(within(abs(found[name].value), MOST_ANGLE) for name in _ANGLES)
    if point.pairs:
        head = _head_budget(traverse, point).result
        ratio = math.sqrt(1 + head.value)
        found["head_difference"] = head
        found["velocity_difference"] = replace(head, value=ratio - 1, U=(head.U or 0) / ratio / 2)
        passed &= within(abs(point.difference), point.limit)
    return found | {"fixed_place": point.place == readings.tube_place, "passed": passed}


def _of_flow(traverse: Traverse) -> Iterator[Criterion]:
    at = f"at {traverse.velocity:.1f} m/s"
    worst = max(traverse.compared, key=lambda point: abs(point.difference) / point.limit)
    name = f"Difference in Δp {at}"
    yield at_most(name, abs(worst.difference), worst.limit, _CROSS_CHECK, "%")
    for name in _ANGLES:
        largest = max(abs(getattr(point, name).value) for point in traverse.points)
        yield at_most(f"{name.capitalize()} {at}", largest, MOST_ANGLE, _AXIAL_FLOW, "rad")


def _of_geometry(readings: Readings) -> list[Criterion]:
    section = readings.section
    of_location = section.nearest_wall(readings.location)
    of_tube = section.nearest_wall([readings.tube_place])
    size = min(section.width, section.height)
    return [
        at_least("Location’s distance from the wall", *of_location, _LOCATION, "m"),
        at_least("Standard tube’s distance from the wall", *of_tube, "2F §6.11.4", "m"),
        at_least(
            "Size of the test section", size, geometry.SMALLEST_SECTION, "2F, 2G §6.11.1", "m"
        ),
    ]


def _remarks(readings: Readings) -> Iterator[str]:
    if not geometry.fills_its_box(readings.location):
        yield (
            "The points do not fill a rectangular grid. The calibration location is only the "
            "part of it that the maps show."
        )
    if readings.probe.kind == "five-hole" and not readings.probe.certificate:
        yield (
            "The five-hole probe’s certificate was not named. §10.1.2.1 asks for a probe that was "
            "calibrated in a qualified tunnel."
        )
