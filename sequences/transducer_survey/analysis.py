"""Each transducer's figures, and from them the lowest flow that it can measure."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Result, Term, at_most, budget_of
from rig.procedure.result import Criterion
from sequences.common import lag, verdicts
from sequences.transducer_survey import response, zero
from sequences.transducer_survey.readings import Level, Readings, Records, Use

_FOLLOWS = 0.5  # a gain that is further off than this is no response


def analyse(readings: Readings) -> Result:
    studies = [_study(readings, each) for each in readings.transducers]
    points = [point for point, _ in studies]
    usable = [point for point in points if "lowest_usable_flow" in point]
    best = min(usable, key=lambda point: point["lowest_usable_flow"].value, default=None)
    found = "None is usable at the flows surveyed."
    if best:
        found = f"{best['transducer']} measures the lowest flow."
    criteria = list(_criteria(readings.use, points))
    stepped = (x for x, own in zip(points, readings.transducers, strict=True) if own.step)
    withheld = [
        f"{x['transducer']}: {lag.WITHHELD}"
        for x in stepped
        if "lowest_usable_flow" in x and "time_constant" not in x
    ]
    verdict, headline = verdicts.decide(criteria, [], found, "The set")
    return Result(
        title="Survey of pressure transducers at low flow",
        method=(
            "Side by side on one probe: a long zero, steady levels against a reference, and a step"
        ),
        verdict=verdict,
        headline=headline,
        results={"lowest_usable_flow": best["lowest_usable_flow"]} if best else {},
        points=points,
        budgets=[budget for _, budget in studies if budget.lines],
        criteria=criteria,
        warnings=[
            *(x for point in points for x in _remarks(point)),
            *withheld,
            *readings.assumptions,
        ],
        references=readings.references,
    )


def _study(readings: Readings, records: Records) -> tuple[dict[str, Any], Budget]:
    facts = zero.study(records)
    budget = _zero_budget(records, facts, readings.use)
    levels = response.steady(records.levels, facts.noise.value)
    point: dict[str, Any] = {
        "transducer": records.name,
        "resolution": Quantity(facts.resolution, "Pa") if facts.resolution else None,
        "noise": facts.noise,
        "zero_jumps": len(facts.jumps),
        "largest_jump": Quantity(facts.largest_jump, "Pa") if facts.jumps else None,
        "drift": facts.drift,
        "zero_uncertainty": Quantity(budget.result.U or 0.0, "Pa"),
        "levels_left_out": len(records.levels) - len(levels),
    }
    if len({x.reference for x in levels if x.reference > 0}) >= response.FEWEST:
        found = response.study(levels, facts.noise.value, readings.reference_gain)
        point |= {
            "gain_error": found.gain_error,
            "kink_at": Quantity(found.kink_at, "Pa") if found.kink_at else None,
            "kink": found.kink,
        }
        if abs(found.gain_error.value) < _FOLLOWS:
            point |= _lowest_flow(records.levels, found, budget.result.U or 0.0, readings.use)
            if step := records.step:
                columns = np.array(step.seconds), np.array(step.readings), np.array(step.references)
                found_lag = lag.time_constant(*columns, readings.reference_time_constant)
                if lag.is_possible(found_lag) or not readings.weighs_evidence:
                    point["time_constant"] = found_lag
    return {name: each for name, each in point.items() if each is not None}, budget


def _zero_budget(records: Records, facts: zero.ZeroFacts, use: Use) -> Budget:
    count = max(use.averaging / float(np.median(np.diff(records.watch.seconds))), 1.0)
    noise = facts.noise.value * math.sqrt(2 / count)
    freedom = len(records.watch.seconds) / 1.5
    half_step = (facts.resolution or 0.0) / 2
    rounding = half_step if facts.noise.value < half_step else 0.0  # more noise dithers it away
    drift = facts.drift.value if facts.drift else 0.0
    terms = [
        Term("Noise, of the reading and of its zero", noise, "Pa", freedom=freedom),
        Term.limit("Resolution", rounding, "Pa", math.sqrt(2)),
        Term.limit("A jump of the zero", facts.largest_jump, "Pa"),
        Term.limit("Change of the room", use.room_change, "delta_K", drift),
    ]
    return budget_of(f"Budget for a small pressure read by {records.name}", 0.0, "Pa", terms)


def _lowest_flow(
    levels: list[Level], found: response.Response, of_zero: float, use: Use
) -> dict[str, Any]:
    """Flow goes as the root of the pressure, so it takes half of the pressure's error."""
    known = sorted((x.reference, x.flow) for x in levels if x.reference > 0)
    pressures = np.geomspace(known[0][0], known[-1][0], 2000)
    too_uncertain = [
        p for p in pressures if (of_zero + found.error(p)) / p / 2 > use.max_uncertainty
    ]
    if too_uncertain and too_uncertain[-1] == pressures[-1]:
        return {}
    lowest = too_uncertain[-1] if too_uncertain else pressures[0]
    flow = math.exp(np.interp(math.log(lowest), *np.log(known).T))
    return {"lowest_usable_flow": Quantity(flow, "m^3/s"), "limited_by_survey": not too_uncertain}


def _criteria(use: Use, points: list[dict[str, Any]]) -> Iterator[Criterion]:
    if not use.required_flow:
        return
    clause = "The customer’s requirement"
    for point in points:
        name = f"Lowest usable flow of {point['transducer']}"
        if found := point.get("lowest_usable_flow"):
            yield at_most(name, found.value, use.required_flow, clause, "m^3/s")
        else:
            yield Criterion(name, None, None, False, clause)


def _remarks(point: dict[str, Any]) -> Iterator[str]:
    name = point["transducer"]
    if "drift" not in point:
        yield (
            f"The room hardly changed, so the drift of {name} is not known, and its lowest flow "
            "leaves it out."
        )
    if count := point["levels_left_out"]:
        yield f"The zero of {name} moved during {count} of the levels, which are not fitted."
    if "gain_error" not in point:
        yield f"{name} has too few good levels within its range to judge its response."
    elif abs(point["gain_error"].value) >= _FOLLOWS:
        yield f"{name} does not follow the reference. Check its lines and its range."
