"""From an anemometer's readings to its law. Errors that all points share do not average away."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import correlation
from typing import Any

import numpy as np

from rig.metrology.allowance import floored
from rig.metrology.budget import measured
from rig.metrology.least_squares import Array, LinearFit
from rig.metrology.quantity import Budget
from rig.metrology.rounding import digits_for
from rig.plugin import Quantity, Result, Term, budget_of
from rig.procedure.result import Criterion
from sequences.anemometer.fit_quality import why_poor
from sequences.anemometer.laws import King, Polynomial, coefficient_names, law_for
from sequences.anemometer.readings import Point, Readings
from sequences.common import leaks, tolerances, verdicts
from sequences.common.hysteresis import widest_gap
from sequences.common.logged import SCATTER

_NAMES = {"linear": "A straight line", "polynomial": "A polynomial", "king": "King’s law"}
_REPRODUCED_TO = 1e-6  # of the highest velocity, by the coefficients as they are printed
_SAME_POINT = 0.03
_THERMAL_FROM = 3.0  # m/s, against a Pitot tube: D3796 §1.3
_DEAD = 0.02  # an output that changes by less than this share does not follow the flow


def analyse(readings: Readings) -> Result:
    points = readings.points
    law = law_for(readings.model, readings.degree)
    outputs, velocities = np.array(readings.outputs), np.array(readings.velocities)
    fitted_in = (
        "in the square of the voltage" if readings.model == "king" else "of reference on output"
    )
    common: dict[str, Any] = {
        "title": f"Anemometer, calibrated by {_NAMES[readings.model].replace('A ', 'a ')}",
        "method": f"Comparison with a reference velocity; least squares {fitted_in}",
        "references": readings.references,
    }
    if not _responds(readings, outputs, velocities):
        headline = (
            "The output does not follow the flow, so no law is given. Check the item and its "
            "wiring."
        )
        raw: list[Any] = [{"reference": x.reference, "output": x.output} for x in points]
        return Result(verdict="fail", headline=headline, results={}, points=raw, **common)
    fit = law.fit(outputs, velocities)
    logged = _logged_scatter(readings, law, fit, outputs)
    budgets = [_budget(law, fit, logged, *each) for each in zip(points, outputs, strict=True)]
    rows = [_row(readings, *each) for each in zip(points, outputs, budgets, strict=True)]
    residuals = np.array([row["residual"].value for row in rows])
    results = _parameters(readings, law, fit, logged) | _summary(readings, residuals, fit)
    own = _criteria(readings, rows)
    set_up = leaks.criteria(readings.leak_checks)
    found = f"{_NAMES[readings.model]} was fitted to {len(points)} points."
    verdict, headline = verdicts.decide(own, set_up, found, "The anemometer")
    return Result(
        verdict=verdict,
        headline=headline,
        results=results,
        points=rows,
        budgets=[budgets[int(np.argsort(velocities)[len(points) // 2])]],
        criteria=[*own, *set_up],
        warnings=[*readings.assumptions, *_remarks(readings, results, residuals)],
        decision_rule=tolerances.RULES[readings.decision_rule],
        coefficients=list(coefficient_names(readings)),
        digits=_digits(law, fit, outputs, velocities),
        **common,
    )


def point_budgets(readings: Readings) -> list[Budget]:
    """Of each point's error, or of the law's velocity for a bare output. None without a law."""
    points, law = readings.points, law_for(readings.model, readings.degree)
    outputs, velocities = np.array(readings.outputs), np.array(readings.velocities)
    if not _responds(readings, outputs, velocities):
        return []
    if readings.unit == "m/s":
        return [budget_of("", 0.0, "m/s", _of_error(point)) for point in points]
    fit = law.fit(outputs, velocities)
    return [_budget(law, fit, None, *each) for each in zip(points, outputs, strict=True)]


def _responds(readings: Readings, outputs: Array, velocities: Array) -> bool:
    if np.ptp(outputs) <= _DEAD * np.abs(outputs).max() * np.ptp(velocities) / velocities.max():
        return False
    found = correlation(outputs.tolist(), velocities.tolist())
    return (found if readings.model == "king" else abs(found)) > 0.5


def _stated(source: str, quantity: Quantity) -> list[Term]:
    if quantity.U and quantity.k:
        return [Term(source, quantity.U / quantity.k, quantity.unit)]
    return []


def _of_reference(point: Point) -> list[Term]:
    return [*point.shared, *_stated("Reference velocity", point.reference)]


def _of_output(point: Point) -> list[Term]:
    return [*point.of_output, *_stated("Output", point.output)]


def _of_error(point: Point) -> list[Term]:
    own = [each for each in (point.noise, point.scatter) if each]
    return [*_of_reference(point), *_of_output(point), *own]


def _logged_scatter(
    readings: Readings, law: Polynomial | King, fit: LinearFit, outputs: Array
) -> LinearFit | None:
    """What the scatter within the set points does to the law. Their means may agree by luck."""
    if not (terms := [point.scatter for point in readings.points if point.scatter]):
        return None
    weights = law.weights(fit.coefficients, outputs)
    design = law.gradient(fit.coefficients, outputs) * weights[:, None]
    sizes = np.linalg.norm(design, axis=0)
    shifts = np.linalg.pinv(design / sizes) / sizes[:, None] * weights * [x.shift for x in terms]
    freedom = round(sum(term.freedom or 0.0 for term in terms))
    return replace(fit, covariance=shifts @ shifts.T, freedom=freedom)


def _of_logging(logged: LinearFit | None, row: Array, unit: str) -> list[Term]:
    return [Term(SCATTER, logged.uncertainty(row), unit, freedom=logged.freedom)] if logged else []


def _digits(law: Polynomial | King, fit: LinearFit, outputs: Array, velocities: Array) -> int:
    """A polynomial's terms can be far larger than their sum, and then need more digits."""
    parts = np.abs(law.gradient(fit.coefficients, outputs) * fit.coefficients).sum(axis=1)
    return digits_for(float(parts.max()), _REPRODUCED_TO * float(velocities.max()))


def _budget(
    law: Polynomial | King, fit: LinearFit, logged: LinearFit | None, point: Point, output: float
) -> Budget:
    at = np.array([output])
    parameters = fit.coefficients
    gradient = law.gradient(parameters, at)[0]
    terms = [
        Term("Fitted law", fit.uncertainty(gradient), "m/s", freedom=fit.freedom),
        *_of_logging(logged, gradient, "m/s"),
        *_of_reference(point),
        *(each.times(law.per_output(parameters, at)[0]) for each in _of_output(point)),
    ]
    title = f"Budget for the law’s velocity at an output of {output:.5g} {point.output.unit}"
    return budget_of(title, law.velocity(parameters, at)[0], "m/s", terms)


def _row(readings: Readings, point: Point, output: float, budget: Budget) -> dict[str, Any]:
    reference = point.reference
    fitted = floored(budget.result, readings.floor)
    row: dict[str, Any] = {
        "reference": measured(reference.value, "m/s", point.shared) if point.shared else reference,
        "output": point.output,
        "fitted": fitted,
        "residual": replace(fitted, value=reference.value - fitted.value),
    }
    if point.direction:
        row["direction"] = point.direction
    if readings.wire_temperature:
        row["corrected_output"] = Quantity(float(output), "V")
    if readings.unit == "m/s":
        terms = _of_error(point)
        error = point.output.value - reference.value
        row["error"] = Quantity(error, "m/s")
        if terms:
            row["error"] = floored(measured(error, "m/s", terms), readings.floor, reference.value)
    return row


def _parameters(
    readings: Readings, law: Polynomial | King, fit: LinearFit, logged: LinearFit | None
) -> dict[str, Quantity]:
    """Each error that a rig knows its points to share is followed through the fit."""
    points = readings.points
    outputs, velocities = np.array(readings.outputs), np.array(readings.velocities)

    def shifts(source: str, part: str) -> Array:
        return np.array(
            [sum(x.shift for x in getattr(each, part) if x.source == source) for each in points]
        )

    moved = {}
    for source in dict.fromkeys(x.source for p in points for x in (*p.shared, *p.of_output)):
        again = law.fit(
            outputs + shifts(source, "of_output"), velocities + shifts(source, "shared")
        )
        moved[source] = again.coefficients - fit.coefficients
    found = {}
    for name, (index, unit) in coefficient_names(readings).items():
        terms = [
            Term("Scatter", fit.uncertainty_of(index), unit, freedom=fit.freedom),
            *_of_logging(logged, np.eye(len(fit.coefficients))[index], unit),
            *(Term(source, abs(each[index]), unit) for source, each in moved.items()),
        ]
        found[name] = measured(fit.coefficients[index], unit, terms)
    return found


def _summary(readings: Readings, residuals: Array, fit: LinearFit) -> dict[str, Quantity]:
    velocities = readings.velocities
    results = {
        "residual_deviation": Quantity(float(np.sqrt(residuals @ residuals / fit.freedom)), "m/s")
    }
    if readings.model == "linear":
        results["correlation"] = Quantity(correlation(readings.outputs, velocities), "1")
    shares = [
        abs(off) / velocity for off, velocity in zip(residuals, velocities, strict=True) if velocity
    ]
    results["max_relative_residual"] = Quantity(float(max(shares)), "%")
    sweep = zip((point.direction for point in readings.points), velocities, residuals, strict=True)
    gap = widest_gap(list(sweep), lambda velocity: _SAME_POINT * velocity)
    return results if gap is None else results | {"hysteresis": Quantity(gap, "m/s")}


def _criteria(readings: Readings, rows: list[dict[str, Any]]) -> list[Criterion]:
    """An item that shows a velocity is judged by its error; a bare output, by its residual."""
    if not readings.tolerance:
        return []
    key = "error" if readings.unit == "m/s" else "residual"
    errors = [row[key] for row in rows]
    limits = [readings.tolerance.at(row["reference"].value, readings.span) for row in rows]
    return [tolerances.worst_point(f"Worst {key}", errors, limits, readings.decision_rule)]


def _remarks(readings: Readings, results: dict[str, Quantity], residuals: Array) -> Iterator[str]:
    if results["residual_deviation"].value < 1e-9:
        yield (
            "The points show no scatter, so their resolution hides it, and the law’s own "
            "uncertainty is not known."
        )
    if cause := why_poor(readings, residuals, results["residual_deviation"].value):
        yield f"The points lie poorly on this law: {cause}. Look at the residuals."
    if readings.model == "king" and not readings.wire_temperature:
        yield (
            "No wire temperature was given, so the law holds only at this calibration’s air "
            "temperature."
        )
    if readings.model == "king" and not 0.3 < results["king_n"].value < 0.7:
        yield "A hot wire’s exponent is seldom outside 0.3 to 0.7. Check the readings."
    thermal = readings.model == "king" or readings.wire_temperature
    if thermal and readings.points[0].shared and min(readings.velocities) < 0.99 * _THERMAL_FROM:
        yield "D3796 §1.3 allows a standard Pitot tube as the reference only above 3 m/s."
