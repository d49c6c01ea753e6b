"""What Method 2G makes of two velocities: each side's Cp, its scribe-line offset, and its range."""

import math
from collections.abc import Iterator
from statistics import fmean

from rig.metrology.allowance import floored
from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Term, at_most, budget_of, steps
from rig.procedure.result import Criterion
from sequences.common import qualification, repeats
from sequences.type_s import coefficients, rules, uncertainty
from sequences.type_s.readings import Directional, Readings

_SCANS = 10  # the least that a null's own noise rests on
_NULLS_AGREE = math.radians(2)  # each may be off by 1°: §10.5
_LARGEST_USUAL_OFFSET = math.radians(45)


def results(readings: Readings, own: Directional) -> tuple[dict[str, Quantity], list[Budget]]:
    by_point = [coefficients.by_side(x.pairs, readings.standard_tube.cp) for x in readings.points]
    sets = {(n, side): x for n, sides in enumerate(by_point) for side, x in sides.items()}
    low, high = by_point
    values, budgets = {}, []
    for side in low:
        title = f"Budget for Cp, side {side}: the mean of both velocities"
        budgets.append(
            uncertainty.coefficient_budget(title, readings, sets, [(0, side), (1, side)])
        )
        values[f"cp_{side.lower()}"] = floored(budgets[-1].result, readings.floor)
    for side in low:
        budgets.append(_offset_budget(own, side))
        values[f"scribe_offset_{side.lower()}"] = budgets[-1].result
    for side in low:
        worst = max(low[side].deviation, high[side].deviation)
        values[f"deviation_{side.lower()}"] = Quantity(worst, "1")
        difference = (low[side].mean - high[side].mean) / low[side].mean
        values[f"velocity_difference_{side.lower()}"] = Quantity(difference, "%")
    if len(low) == 2:
        worst = max(abs(each["A"].mean - each["B"].mean) for each in by_point)
        values["side_difference"] = Quantity(worst, "1")
    lowest, highest = rules.valid_range([x.nominal_velocity or 0.0 for x in readings.points])
    values["valid_from"] = Quantity(lowest, "m/s")
    if highest:
        values["valid_to"] = Quantity(highest, "m/s")
    return values, budgets


def criteria(values: dict[str, Quantity], own: Directional) -> list[Criterion]:
    source = "EPA Method 2G §10.6.14; the lab’s limit"
    return [
        at_most(f"Velocity difference, side {side}", abs(found.value), own.agreement, source, "%")
        for side in "AB"
        if (found := values.get(f"velocity_difference_{side.lower()}"))
    ]


def remarks(readings: Readings, own: Directional) -> Iterator[str]:
    assert readings.inspected and readings.survey
    yield from readings.inspected.warnings()
    yield from qualification.warnings(readings.survey)
    if readings.assembly.nozzle:
        yield (
            "It was not shown that sampling through the nozzle leaves the yaw null as it is "
            "(EPA Method 2G §10.6)."
        )
    for side in sorted({each.side for each in own.nulls}):
        offsets = _offsets(own, side)
        if (spread := max(offsets) - min(offsets)) > _NULLS_AGREE:
            yield (
                f"The scribe-line offsets of side {side} differ by {math.degrees(spread):.1f}°, "
                "although each should be good to ±1° (EPA Method 2G §10.5). U includes their "
                "scatter."
            )
        if abs(fmean(offsets)) > _LARGEST_USUAL_OFFSET:
            yield (
                f"The scribe-line offset of side {side} is over 45°. Check that it was read after "
                "the tube had been turned back by 90° from the null."
            )


def _offsets(own: Directional, side: steps.Side) -> list[float]:
    """Within half a turn of the first, so that 359° and 1° have a mean of 0°."""
    found = [each.offset for each in own.nulls if each.side == side]
    first = math.remainder(found[0], math.tau)
    return [first + math.remainder(each - first, math.tau) for each in found]


def _offset_budget(own: Directional, side: steps.Side) -> Budget:
    offsets = _offsets(own, side)
    noises = [each.noise for each in own.nulls if each.side == side]
    noise = math.hypot(*noises) / math.sqrt(len(noises))
    scatter, freedom = repeats.scatter([offsets], noise, _SCANS * len(noises))
    of_mean = Term("Repeatability", scatter / math.sqrt(len(offsets)), "rad", freedom=freedom)
    title = f"Budget for the scribe-line offset, side {side}"
    return budget_of(title, fmean(offsets), "rad", [of_mean, *own.angle_terms])
