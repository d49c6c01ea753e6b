"""A gauge's errors, against the method's limit or a customer's tolerance."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rig.metrology.allowance import floored
from rig.metrology.budget import measured
from rig.plugin import Quantity, Result, at_most, budget_of
from rig.procedure.result import NOT_CALIBRATED, Criterion
from sequences.common import tolerances, verdicts
from sequences.common.hysteresis import widest_gap
from sequences.gauges.readings import (
    FOUND,
    KINDS,
    LEFT,
    NEAR_STACK,
    Point,
    Readings,
    level,
    limit_at,
)

_SAME_POINT = 0.03  # of the largest reference, or of the span of temperatures
_MOST_NAMED = 4
_ADJUSTED_UNJUDGED = f"{verdicts.UNDECIDED}, adjusted"
_NOT_REACHED = "not reached"
_NOT_FOR_THE_STACK = (
    f"{NOT_CALIBRATED} for the stack’s temperature: no point was within 10 % of it, which is no "
    "fault of the gauge. At the points that were measured, it is within its limits."
)
_METHODS = {"method-2": "California Air Resources Board Method 2", "method-2d": "EPA Method 2D"}


def analyse(readings: Readings) -> Result:
    kind = KINDS[readings.kind]
    final = LEFT if any(point.stage == LEFT for point in readings.points) else FOUND
    criteria = [*error_criteria(readings), *_stack_criteria(readings, final)]
    results: dict[str, Quantity] = {}
    for stage in dict.fromkeys((final, *(point.stage for point in readings.points))):
        own = _of_stage(readings, stage)
        suffix = "" if stage == final else "_as_found"
        error = _error(readings, _furthest(own))
        results[f"max_error{suffix}"] = replace(error, value=abs(error.value))
        if (gap := _hysteresis(own)) is not None:
            results[f"hysteresis{suffix}"] = Quantity(gap, kind.difference)
    verdict, headline = verdicts.decide(criteria, [], _state(readings, final), f"The {kind.name}")
    if verdict == "pass" and criteria[-1].if_failed == _NOT_REACHED and not criteria[-1].passed:
        verdict, headline = "none", _NOT_FOR_THE_STACK
    furthest = _furthest(_of_stage(readings, final))
    title = f"Budget for the error at point {readings.points.index(furthest) + 1}"
    budget = budget_of(title, furthest.error, kind.difference, furthest.terms)
    by = f", by {_METHODS[readings.specification.standard]}" if readings.by_method else ""
    return Result(
        title=kind.name.capitalize(),
        method=f"Comparison with a reference{by}",
        verdict=verdict,
        headline=headline.strip(),
        results=results,
        points=[_row(readings, *each) for each in enumerate(readings.points, start=1)],
        budgets=[budget] if budget.lines else [],
        criteria=criteria,
        warnings=[*_remarks(readings, criteria), *readings.assumptions],
        references=readings.references,
        decision_rule=tolerances.RULES[_rule(readings)],
    )


def error_criteria(readings: Readings) -> Iterator[Criterion]:
    """The worst point of each stage. After an adjustment, only the state as left decides."""
    stages = [stage for stage in (FOUND, LEFT) if _of_stage(readings, stage)]
    for stage in stages:
        numbered = enumerate(readings.points, start=1)
        judged = [_judged(readings, n, point) for n, point in numbered if point.stage == stage]
        worst = tolerances.worst([each for each in judged if each])
        if worst.decisive:
            yield replace(worst, decisive=stage == stages[-1], if_failed="adjusted")
        else:  # the references disagree
            yield worst if stage == stages[-1] else replace(worst, if_failed=_ADJUSTED_UNJUDGED)


def _state(readings: Readings, final: str) -> str:
    """Of an adjustment, only what is known."""
    if readings.adjusted == "no" or (readings.adjusted is None and final == FOUND):
        return "It was not adjusted."
    if final == FOUND:
        return ""
    if readings.adjusted == "not stated" and not _of_stage(readings, FOUND):
        return "This holds as left."
    return "It was adjusted, and this holds as left."


def _rule(readings: Readings) -> str:
    return "simple" if readings.by_method else readings.specification.decision_rule


def _judged(readings: Readings, number: int, point: Point) -> Criterion | None:
    """A limit that is a share of the reading says nothing at zero."""
    limit, clause = limit_at(readings, point)
    if not limit:
        return None
    stage = f" {point.stage}" if readings.has_stages else ""
    name = f"Worst error{stage} (point {number})"
    judged = tolerances.judged(name, _error(readings, point), limit, _rule(readings), clause)
    return verdicts.unless_disputed(judged, point.error, limit, verdicts.dispute_in(point.terms))


def _of_stage(readings: Readings, stage: str) -> list[Point]:
    return [point for point in readings.points if point.stage == stage]


def _furthest(points: list[Point]) -> Point:
    return max(points, key=lambda point: abs(point.error))


def _error(readings: Readings, point: Point) -> Quantity:
    unit = KINDS[readings.kind].difference
    if not any(term.shift for term in point.terms):
        return Quantity(point.error, unit)
    found = measured(point.error, unit, point.terms)
    return floored(found, readings.floor, level(readings.kind, point.reference))


def _row(readings: Readings, number: int, point: Point) -> dict[str, Any]:
    kind = KINDS[readings.kind]
    row: dict[str, Any] = {
        "stage": point.stage,
        "reference": Quantity(point.reference, kind.level),
        "indicated": Quantity(point.indicated, kind.level),
        "error": _error(readings, point),
    }
    if judged := _judged(readings, number, point):
        row |= {"limit": Quantity(judged.limit or 0.0, kind.difference), "passed": judged.passed}
    return row | ({"direction": point.direction} if point.direction else {})


def _hysteresis(points: list[Point]) -> float | None:
    references = [point.reference for point in points]
    near = _SAME_POINT * (max(references) - min(references))
    return widest_gap([(x.direction, x.reference, x.error) for x in points], lambda _: near)


def _stack_criteria(readings: Readings, stage: str) -> Iterator[Criterion]:
    if stack := readings.specification.stack_temperature:
        nearest = min(abs(point.reference / stack - 1) for point in _of_stage(readings, stage))
        name = "Nearest point’s distance from the stack temperature"
        found = at_most(name, nearest, NEAR_STACK, "Method 2 §4.3", "%")
        yield replace(found, decisive=False, if_failed=_NOT_REACHED) if readings.on_a_rig else found


def _remarks(readings: Readings, criteria: list[Criterion]) -> Iterator[str]:
    is_out = not criteria[0].passed and criteria[0].if_failed == "adjusted"
    if is_out and _of_stage(readings, FOUND):
        start = "As found, it" if readings.has_stages else "It"
        yield f"{start} was out of limits. Review what was measured with it since its last check."
    from_fan = readings.kind == "pressure-gauge" and readings.references
    if from_fan and _hysteresis(readings.points) is not None:
        yield (
            "The pressure came from a fan. Its slight unsteadiness hides a backlash smaller than "
            "itself."
        )
    unjudged = [
        str(number)
        for number, point in enumerate(readings.points, start=1)
        if not limit_at(readings, point)[0] and point.indicated != point.reference
    ]
    for number in unjudged[:_MOST_NAMED]:
        yield (
            f"Point {number} is not judged: a share of the reading sets no limit at zero. Its "
            "error counts in the largest."
        )
    if len(unjudged) > _MOST_NAMED:
        yield f"The same holds for {len(unjudged) - _MOST_NAMED} more points at zero."
    if readings.by_method and readings.specification.decision_rule != "simple":
        yield "A method’s limit takes no guard band, so simple acceptance is used."
    stack = readings.specification.stack_temperature
    if readings.kind == "temperature-gauge" and readings.by_method and not stack:
        yield (
            "For a field test, one point must lie within 10 % of the absolute stack temperature "
            "(Method 2 §4.3). None was named."
        )
