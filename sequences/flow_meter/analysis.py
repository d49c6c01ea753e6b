"""From a flow meter's runs to its coefficient Ym."""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import Any, get_args

from rig.metrology import terms
from rig.metrology.allowance import floored
from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Result, at_most, budget_of
from rig.procedure.result import Criterion, between, within
from sequences.common import verdicts
from sequences.common.repeats import Repeats
from sequences.flow_meter import agreement, registers
from sequences.flow_meter.parameters import (
    CHANGE,
    HIGHEST_YM,
    LOWEST_YM,
    RUNS,
    SHARES,
    SPREAD,
    Equation,
)
from sequences.flow_meter.readings import Limits, Readings, Run

_LAB_LIMIT = "The lab’s limit, after Method 2A"
_NEAR_SHARE = 0.1  # of the rated flow


def analyse(readings: Readings) -> Result:
    groups = _groups(readings)
    equation = readings.equation
    budgets = _Budgets(readings, groups)
    counted = [_counted(readings, group) for group in groups]
    averaged = [run for group in counted for run in group]
    whole = budgets.of(averaged, equation)
    criteria = list(_criteria(readings, counted, whole.result.value))
    kind = "post-test check" if readings.limits.previous else "calibration"
    verdict, headline = verdicts.decide(
        criteria, [], f"Its coefficient was found with {readings.gas}.", "The meter"
    )
    if readings.limits.previous and criteria[-1].decisive and not criteria[-1].passed:
        headline += " Calibrate it again over its whole range."
    return Result(
        title=f"Gas {'volume' if readings.meter == 'totalising' else 'flow'} meter, {kind}",
        method=_method(readings),
        verdict=verdict,
        headline=headline,
        results={
            "ym": floored(whole.result, readings.floor),
            "ym_consistent": budgets.ym(averaged, "consistent"),
            "ym_as_printed": budgets.ym(averaged, "printed"),
        },
        points=[point for group in groups for point in _points(readings, budgets, group)],
        budgets=[whole],
        criteria=criteria,
        warnings=[*_remarks(readings, groups), *_on_runs(readings, groups), *readings.assumptions],
        references=readings.references,
    )


def setting_budgets(readings: Readings) -> dict[int, Budget]:
    groups = _groups(readings)
    budgets = _Budgets(readings, groups)
    return {x[0].setting: budgets.of(_counted(readings, x), readings.equation) for x in groups}


def _method(readings: Readings) -> str:
    is_printed = readings.equation == "printed"
    if readings.meter == "totalising":
        return "EPA Method 2A §10.1" + (", with Eq. 2D-2 as printed" if is_printed else "")
    form = "as printed" if is_printed else "made consistent with Eq. 2D-1"
    return f"EPA Method 2D §10.1, with Eq. 2D-2 {form}"


def _groups(readings: Readings) -> list[list[Run]]:
    settings = sorted({run.setting for run in readings.runs})
    return [[run for run in readings.runs if run.setting == each] for each in settings]


def _places(readings: Readings, group: list[Run]) -> range:
    """Of the runs that count at one flow. Where too few agree, Ym is given for them all."""
    limits, every = readings.limits, range(len(group))
    if limits.runs is None:
        return every
    found = [run.ym(readings.equation) for run in group]
    return agreement.agreeing(found, limits.runs, limits.spread) or every


def _counted(readings: Readings, group: list[Run]) -> list[Run]:
    return [group[place] for place in _places(readings, group)]


class _Budgets:
    """For the mean Ym of any runs.

    The repeatability is pooled from all runs, as those that were chosen for agreeing understate it.
    """

    def __init__(self, readings: Readings, groups: list[list[Run]]) -> None:
        self._floor = readings.floor
        noises = [run.noise for run in readings.runs]
        self._repeats = {
            equation: Repeats([[run.ym(equation) for run in group] for group in groups], noises)
            for equation in get_args(Equation)
        }

    def of(self, runs: list[Run], equation: Equation) -> Budget:
        mean = fmean(run.ym(equation) for run in runs)
        scatter = self._repeats[equation].term(len(runs), noise_scale=mean)
        shared = [each.times(mean) for each in terms.averaged([run.terms for run in runs])]
        own = [each.times(mean) for each in registers.of_mean([run.own_terms for run in runs])]
        return budget_of("Budget for Ym", mean, "1", [*shared, *own, scatter])

    def ym(self, runs: list[Run], equation: Equation) -> Quantity:
        return floored(self.of(runs, equation).result, self._floor)


def _points(readings: Readings, budgets: _Budgets, group: list[Run]) -> list[dict[str, Any]]:
    equation, places = readings.equation, _places(readings, group)
    of_group = budgets.ym(_counted(readings, group), equation)
    return [
        _point(run, budgets.ym([run], equation), of_group) | {"counted": place in places}
        for place, run in enumerate(group)
    ]


def _point(run: Run, ym: Quantity, of_group: Quantity) -> dict[str, Any]:
    states = {"reference": run.reference, "meter": run.meter}
    units = {"flow": "m^3/s", "temperature": "K", "pressure": "barometer"}
    return {
        "setting": run.setting + 1,
        **{
            f"{name}_{key}": Quantity(getattr(state, key), unit)
            for name, state in states.items()
            for key, unit in units.items()
        },
        "meter_reading": Quantity(run.reading, "m^3/s"),
        "ym": ym,
        "ym_as_printed": Quantity(run.ym("printed"), "1"),
        "ym_at_setting": of_group,
        **_volumes(run),
    }


def _volumes(run: Run) -> dict[str, Quantity]:
    if not run.counts:
        return {}
    return {
        "meter_volume": Quantity(sum(x.volume for x in run.counts), "m^3"),
        "reference_volume": Quantity(sum(x.reference_volume for x in run.counts), "m^3"),
        "run_time": Quantity(sum(x.seconds for x in run.counts), "s"),
    }


def _clause(limits: Limits, number: str, is_methods: bool) -> str:
    if limits.runs is None:
        return _LAB_LIMIT
    return f"Method 2A §{number}" if is_methods else f"{_LAB_LIMIT} §{number}"


def _criteria(readings: Readings, groups: list[list[Run]], mean: float) -> Iterator[Criterion]:
    """`groups` hold the runs that count. §10.1.8 asks only for the change of a post-test check."""
    limits = readings.limits
    is_whole = not limits.previous
    of_spread = _clause(limits, "10.1.7", is_whole and math.isclose(limits.spread, SPREAD))
    is_methods = (limits.lowest, limits.highest) == (LOWEST_YM, HIGHEST_YM)
    of_range = _clause(limits, "10.1.7", is_whole and is_methods)
    for number, group in enumerate(groups, start=1):
        found = [run.ym(readings.equation) for run in group]
        spread = agreement.spread_of(found)
        yield at_most(f"Spread of Ym at flow {number}", spread, limits.spread, of_spread)
        name, middle = f"Ym at flow {number}", (limits.lowest + limits.highest) / 2
        judged = between(name, fmean(found), limits.lowest, limits.highest, of_range)
        dispute = verdicts.dispute_in(group[0].terms)
        yield verdicts.unless_disputed(
            judged, fmean(found) - middle, limits.highest - middle, dispute
        )
    if limits.previous:
        name = f"Change from the earlier Ym of {limits.previous:g}"
        change = mean / limits.previous - 1
        dispute = verdicts.dispute_in(terms.averaged([run.terms for run in readings.runs]))
        clause = _clause(limits, "10.1.8", math.isclose(limits.change, CHANGE))
        judged = at_most(name, abs(change), limits.change, clause, "%")
        yield verdicts.unless_disputed(judged, change, limits.change, dispute)


def _on_runs(readings: Readings, groups: list[list[Run]]) -> Iterator[str]:
    limits = readings.limits
    if limits.runs is None:
        return
    fewest = min(len(_places(readings, group)) for group in groups)
    if fewest < RUNS:
        yield (
            f"Deviation from Method 2A §{'10.1.8' if limits.previous else '10.1.5'}: Ym rests on "
            f"as few as {fewest} runs at a flow, where the method asks for {RUNS}."
        )
    for number, group in enumerate(groups, start=1):
        found = [run.ym(readings.equation) for run in group]
        yield from agreement.remarks(number, found, limits.runs, limits.spread)
        counted = [found[place] for place in _places(readings, group)]
        is_inside = [within(limits.lowest, x) and within(x, limits.highest) for x in counted]
        if limits.lowest <= fmean(counted) <= limits.highest and not all(is_inside):
            yield (
                f"At flow {number}, the mean Ym is between {limits.lowest:g} and "
                f"{limits.highest:g}, but that of a single run is not. The mean is what is judged."
            )


def _remarks(readings: Readings, groups: list[list[Run]]) -> Iterator[str]:
    if readings.equation == "printed":
        yield (
            "Ym is by Eq. 2D-2 as printed, as was asked. That form inverts the ratio of the "
            "temperatures."
        )
    if readings.limits.previous:
        return
    if rated := readings.rated_flow:
        shares = [fmean(run.reference.flow for run in group) / rated for group in groups]
        if missing := [x for x in SHARES if min(abs(x - each) for each in shares) > _NEAR_SHARE]:
            yield (
                f"No runs were made near {' or '.join(f'{x:g}' for x in missing)} of the rated "
                "flow, as Method 2A would have."
            )
    elif len(groups) < len(SHARES):
        yield (
            f"Only {len(groups)} of the usual three flows (0.3, 0.6 and 0.9 of rated) "
            f"{'was' if len(groups) == 1 else 'were'} run. Ym is not known at others."
        )
