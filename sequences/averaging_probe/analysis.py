"""From the averaging probe's readings to a result. Pure: a rig run and a sheet both come here."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rig.blocks.outcomes import Mark
from rig.metrology import air
from rig.plugin import Quantity, Result, at_most
from rig.procedure.result import NOT_CALIBRATED, Criterion
from sequences.averaging_probe import errors, evidence, remarks
from sequences.averaging_probe.curve import Curve
from sequences.averaging_probe.fitting import Fit, TemperatureTest, fit_points
from sequences.averaging_probe.parameters import CHECK, FEWEST_POINTS, FIT, VALIDATION
from sequences.averaging_probe.readings import Point, Readings, StepRecord
from sequences.common import lag

_TITLE = "Averaging Pitot probe, with its duct and transducer"
_METHOD = "Comparison with a reference flow, by isotherms; weighted fit of C against Re_POD"
QUADRATIC_ABOVE = 250.0
_BUDGET_AT = 100.0
_POOR_FIT = 0.02  # of C; our rule
_BY_CHANCE = 4.0  # times its noise, which is itself known only roughly
_SUSPECT = 1.5  # times its U: a point that was not fitted and is this far off is remarked on


def analyse(readings: Readings) -> Result:
    usable = [x for x in readings.points if _is_usable(readings, x)]
    fitted = [x for x in usable if x.set == FIT]
    curve = fit = test = None
    doubts: list[str] = []
    if len({round(x.reynolds(readings.combination), 3) for x in fitted}) >= FEWEST_POINTS:
        fit, test = fit_points(readings, fitted)
        if readings.weighs_evidence:
            stated, readings = readings, evidence.with_doubted_plates(readings, fit)
            if readings != stated:
                doubts += _plate_remarks(stated, readings, fit)
                fit, test = fit_points(readings, fitted)
            fit.add_scatter(evidence.unexplained_scatter(readings, fit, usable))
        curve = fit.curve()
    points = [_point(readings, each, fit, curve) for each in readings.points]
    criteria = list(_check_criteria(readings))
    doubts += _fit_remarks(curve)
    common: dict[str, Any] = {
        "title": _TITLE,
        "method": _METHOD,
        "points": points,
        "criteria": criteria,
        "warnings": [*_remarks(readings, points), *doubts, *readings.assumptions],
        "references": readings.references,
        "marks": _marks(readings),
    }
    if any(each.decisive and not each.passed for each in criteria):
        headline = (
            "This calibration is not valid, and no curve is given: "
            "the response changed between the first check point and the last."
        )
        return Result(verdict="fail", headline=headline, results={}, **common)
    if fit is None or curve is None:
        headline = (
            f"No curve can be given: too few points have an uncertainty within "
            f"{100 * readings.max_uncertainty:g} % of flow, or they scatter too much."
        )
        if readings.weighs_evidence and readings.history:  # on a rig, that is the rig's doing
            return Result(
                verdict="none", headline=f"{NOT_CALIBRATED}. {headline}", results={}, **common
            )
        return Result(verdict="fail", headline=headline, results={}, **common)
    results = _results(readings, curve, test, points)
    if readings.step and "time_constant" not in results:
        common["warnings"].append(lag.WITHHELD)
    at = min(max(_BUDGET_AT, curve.re_pod_min), curve.re_pod_max)
    return Result(
        verdict="none",
        headline=_headline(curve),
        results=results
        | {f"plate_{name}_difference": x for name, x in fit.plate_differences().items()},
        budgets=[fit.flow_budget(curve, at)],
        model=curve.as_certified() | {"anchor": fit.anchor},
        coefficients=[*(f"a{index}" for index in range(len(curve.coefficients) - 1)), "b"],
        digits=curve.digits(),
        **common,
    )


def _is_usable(readings: Readings, point: Point) -> bool:
    # With k = 2, U of the flow equals the standard uncertainty of C.
    return point.signal > 0 and errors.total_error(readings, point, 0.0) <= readings.max_uncertainty


def _headline(curve: Curve) -> str:
    spread = 100 * curve.flow_uncertainty(np.geomspace(curve.re_pod_min, curve.re_pod_max, 50))
    where = " At each temperature, it holds only where it was measured." if curve.region else ""
    return (
        f"The curve is valid from Re_POD {math.ceil(curve.re_pod_min)} to "
        f"{math.floor(curve.re_pod_max)}, "
        f"with U from {spread.min():.1f} % to {spread.max():.1f} % of flow.{where}"
    )


def _results(
    readings: Readings, curve: Curve, test: TemperatureTest | None, points: list[Any]
) -> dict[str, Quantity]:
    results = {
        "re_pod_min": Quantity(curve.re_pod_min, "1"),
        "re_pod_max": Quantity(curve.re_pod_max, "1"),
    }
    for index, value in enumerate(curve.coefficients[:-1]):
        spread = curve.k * math.sqrt(curve.covariance[index][index])
        results[f"a{index}"] = Quantity(value, "1", spread, curve.k)
    results["b"] = test.effect if test and test.significant else Quantity(0.0, "1")
    if test:
        results["temperature_effect"] = test.effect
        results["temperature_effect_threshold"] = Quantity(test.threshold, "1")
    lowest = QUADRATIC_ABOVE if curve.re_pod_max > 2 * QUADRATIC_ABOVE else curve.re_pod_max / 2
    upper = np.geomspace(max(lowest, curve.re_pod_min), curve.re_pod_max, 50)
    results["quadratic_coefficient"] = Quantity(math.exp(curve.log_coefficient(upper).mean()), "1")
    if found := [abs(x["error"].value) for x in points if x["set"] == VALIDATION and "error" in x]:
        results["validation_error_max"] = Quantity(max(found), "1")
    if readings.step:
        found_lag = _time_constant(readings.step, curve)
        if (
            lag.is_possible(found_lag, readings.step.gauge_time_constant)
            or not readings.weighs_evidence
        ):
            results["time_constant"] = found_lag
    return results


def _time_constant(step: StepRecord, curve: Curve) -> Quantity:
    """Of probe, lines and transducer together, from a step in the flow."""
    seconds, signal = np.array(step.seconds), np.array(step.signals)
    flux = np.array(step.mass_flows) / curve.area
    reynolds = flux * curve.tube_diameter / air.viscosity(step.temperature)
    inside = np.clip(reynolds, curve.re_pod_min, curve.re_pod_max)
    predicted = np.exp(curve.log_coefficient(inside, step.temperature)) * flux**2 / step.density / 2
    of_reference = step.reference_time_constant, step.reference_at_most
    return lag.time_constant(seconds, signal, predicted, *of_reference)


def _point(
    readings: Readings, point: Point, fit: Fit | None, curve: Curve | None
) -> dict[str, Any]:
    combination = readings.combination
    reynolds = point.reynolds(combination)
    coefficient = point.coefficient(combination)
    inside = curve is not None and curve.re_pod_min / 1.001 <= reynolds <= curve.re_pod_max * 1.001
    slope = float(curve.slope(reynolds)) if curve and inside else 0.0
    per_signal = 2 / (point.density * point.velocity(combination) ** 2)
    signal_error = math.hypot(point.noise, point.zero_residual, *point.zeros.values())
    flow_error = errors.flow_error(readings, point)
    of_wall = (term.shift for term in point.of_wall)
    temperature_error = math.hypot(readings.temperature_uncertainty, point.spread, *of_wall)
    spread = 2 * errors.total_error(readings, point, slope) * errors.size(point) * per_signal
    values: dict[str, Any] = {
        "set": point.set,
        "flow": Quantity(point.reference.flow, "m^3/s", 2 * flow_error * point.reference.flow, 2.0),
        "duct_flow": Quantity(point.velocity(combination) * combination.area, "m^3/s"),
        "temperature": Quantity(point.temperature, "K", 2 * temperature_error, 2.0),
        "orifice": point.reference.plate,
        "signal": Quantity(point.signal, "Pa", 2 * signal_error, 2.0),
        "re_pod": Quantity(reynolds, "1"),
        "coefficient": Quantity(coefficient, "1", spread, 2.0),
        "usable": _is_usable(readings, point),
    }
    if fit and curve and inside and point.signal > 0:
        # Of the flow that the curve gives for this signal, against the reference.
        off = fit.residual(point, slope)
        if point.set == FIT:
            own = signal_error / point.signal
        else:
            own = fit.difference_uncertainty(point, slope)
        values["error"] = Quantity(math.expm1(off / (2 + slope)), "1", 2 * own / (2 + slope), 2.0)
    return values


def _check_criteria(readings: Readings) -> Iterator[Criterion]:
    if found := evidence.check_change(readings):
        change, limit = abs(found[0]), readings.check_tolerance
        name = "Change of the check point, first to last"
        judged = at_most(name, change, limit, "The lab’s limit", "%")
        if readings.weighs_evidence and limit < change <= _BY_CHANCE * found[1]:
            judged = replace(judged, decisive=False, if_failed="within its noise")
        yield judged


def _marks(readings: Readings) -> list[Mark]:
    if not (history := readings.history):
        return []
    check = evidence.checks(readings)[0]
    value = check.coefficient(readings.combination)
    zero = history.zero
    spread = value * math.hypot(*errors.own_errors(check))
    return [zero, Mark(history.response_series, value, spread, "1", zero.time, zero.temperature)]


def _plate_remarks(stated: Readings, weighed: Readings, fit: Fit) -> Iterator[str]:
    doubted = {x for x, u in weighed.plates.plates.items() if u > stated.plates.plates[x]}
    pairs = [
        f"Plates {name} and {fit.anchor} disagree by {100 * abs(found.value):.1f} % of flow, more "
        "than their certificates allow."
        for name, found in fit.plate_differences().items()
        if name in doubted or (fit.anchor in doubted and name in fit.tied_plates())
    ]
    yield (
        f"{' '.join(pairs)} A plate that agrees with no other is given a U that covers its "
        f"difference. Have plate {' and plate '.join(sorted(doubted))} checked."
    )


def _fit_remarks(curve: Curve | None) -> Iterator[str]:
    if curve and curve.scatter > _POOR_FIT:
        yield (
            f"The points lie poorly on the curve: beyond their stated errors, C scatters about it "
            f"by {100 * curve.scatter:.1f} %. U allows for that. Look at the residuals."
        )


def _remarks(readings: Readings, points: list[dict[str, Any]]) -> Iterator[str]:
    if readings.history:
        response = evidence.checks(readings)[0].coefficient(readings.combination)
        if text := remarks.moved_zero(readings.history, response, readings.check_tolerance):
            yield text
    if count := sum(not point["usable"] for point in points):
        yield (
            f"{count} of {len(points)} points {'is' if count == 1 else 'are'} too uncertain to use "
            f"(U above {100 * readings.max_uncertainty:g} % of flow), and marked in the table."
        )
    for name in dict.fromkeys(x["set"] for x in points if x["set"] not in (FIT, CHECK)):
        found = [x["error"] for x in points if x["set"] == name and x["usable"] and "error" in x]
        if off := [x.value for x in found if abs(x.value) > max(_SUSPECT * x.U, 0.002)]:
            when = "At a validation point" if name == VALIDATION else f"After “{name}”"
            worst = 100 * max(off, key=abs)
            yield f"{when}, the flow is off by up to {worst:+.1f} %, more than its uncertainty."
