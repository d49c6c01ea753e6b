"""From a flow meter's runs to its coefficient Ym."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any, get_args

from rig.metrology import terms
from rig.metrology.allowance import floored
from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Result, at_most, budget_of
from rig.procedure.result import Criterion, between
from sequences.common import verdicts
from sequences.common.repeats import Repeats
from sequences.flow_meter.parameters import SHARES, Equation
from sequences.flow_meter.readings import Readings, Run

_LAB_LIMIT = "The lab’s limit, after Method 2A"
_NEAR_SHARE = 0.1  # of the rated flow


def analyse(readings: Readings) -> Result:
    groups = _groups(readings)
    equation = readings.equation
    budgets = _Budgets(readings, groups)
    whole = budgets.of(readings.runs, equation)
    criteria = list(_criteria(readings, groups, whole.result.value))
    kind = "post-test check" if readings.limits.previous else "calibration"
    verdict, headline = verdicts.decide(
        criteria, [], f"Its coefficient was found with {readings.gas}.", "The meter"
    )
    if readings.limits.previous and criteria[-1].decisive and not criteria[-1].passed:
        headline += " Calibrate it again over its whole range."
    return Result(
        title=f"Gas flow meter, {kind}",
        method="EPA Method 2D §10.1, with Eq. 2D-2 "
        + ("as printed" if equation == "printed" else "made consistent with Eq. 2D-1"),
        verdict=verdict,
        headline=headline,
        results={
            "ym": floored(whole.result, readings.floor),
            "ym_consistent": budgets.ym(readings.runs, "consistent"),
            "ym_as_printed": budgets.ym(readings.runs, "printed"),
        },
        points=[point for group in groups for point in _points(budgets, group, equation)],
        budgets=[whole],
        criteria=criteria,
        warnings=[*_remarks(readings, groups), *readings.assumptions],
        references=readings.references,
    )


def setting_budgets(readings: Readings) -> dict[int, Budget]:
    groups = _groups(readings)
    budgets = _Budgets(readings, groups)
    return {group[0].setting: budgets.of(group, readings.equation) for group in groups}


def _groups(readings: Readings) -> list[list[Run]]:
    settings = sorted({run.setting for run in readings.runs})
    return [[run for run in readings.runs if run.setting == each] for each in settings]


class _Budgets:
    """For the mean Ym of any runs. The repeatability is pooled from them all."""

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
        return budget_of("Budget for Ym", mean, "1", [*shared, scatter])

    def ym(self, runs: list[Run], equation: Equation) -> Quantity:
        return floored(self.of(runs, equation).result, self._floor)


def _points(budgets: _Budgets, group: list[Run], equation: Equation) -> list[dict[str, Any]]:
    of_group = budgets.ym(group, equation)
    return [_point(run, budgets.ym([run], equation), of_group) for run in group]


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
    }


def _criteria(readings: Readings, groups: list[list[Run]], mean: float) -> Iterator[Criterion]:
    limits = readings.limits
    for number, group in enumerate(groups, start=1):
        found = [run.ym(readings.equation) for run in group]
        yield at_most(
            f"Spread of Ym at flow {number}", max(found) - min(found), limits.spread, _LAB_LIMIT
        )
        name, middle = f"Ym at flow {number}", (limits.lowest + limits.highest) / 2
        judged = between(name, fmean(found), limits.lowest, limits.highest, _LAB_LIMIT)
        dispute = verdicts.dispute_in(group[0].terms)
        yield verdicts.unless_disputed(
            judged, fmean(found) - middle, limits.highest - middle, dispute
        )
    if limits.previous:
        name = f"Change from the earlier Ym of {limits.previous:g}"
        change = mean / limits.previous - 1
        dispute = verdicts.dispute_in(terms.averaged([run.terms for run in readings.runs]))
        judged = at_most(name, abs(change), limits.change, _LAB_LIMIT, "%")
        yield verdicts.unless_disputed(judged, change, limits.change, dispute)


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
