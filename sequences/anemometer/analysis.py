"""From an anemometer's readings to its law. Errors that all points share do not average away."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import correlation
from typing import Any

import numpy as np

from rig.certificates.result import Budget, Criterion, Quantity, Result
from rig.metrology.allowance import floored
from rig.metrology.budget import budget_of, measured
from rig.metrology.least_squares import Array, LinearFit
from rig.metrology.terms import Term
from sequences.anemometer.laws import King, Polynomial, law_for
from sequences.anemometer.readings import Point, Readings
from sequences.common import leaks, tolerances, verdicts

_SLOPE_UNITS = {"Hz": "m", "V": "m/(s V)", "A": "m/(s A)", "m/s": "1"}
_NAMES = {"linear": "A straight line", "polynomial": "A polynomial", "king": "King’s law"}
_POOR_FIT = 0.02  # of the highest velocity; our rule
_SAME_POINT = 0.03
_THERMAL_FROM = 3.0  # m/s, against a Pitot tube: D3796 §1.3
_DEAD = 0.02  # an output that changes by less than this share does not follow the flow


def analyse(readings: Readings) -> Result:
    points, law = readings.points, law_for(readings.model, readings.degree)
    outputs = np.array([readings.corrected(point) for point in points])
    velocities = np.array([point.reference.value for point in points])
    common: dict[str, Any] = {
        "title": f"Anemometer, calibrated by {_NAMES[readings.model].replace('A ', 'a ')}",
        "method": "Comparison with a reference velocity; least squares "
        + (
            "in the square of the voltage" if readings.model == "king" else "of reference on output"
        ),
        "references": readings.references,
    }
    if not _responds(readings, outputs, velocities):
        headline = (
            "The output does not follow the flow, so no law is given. Check the item and its "
            "wiring."
        )
        raw: list[Any] = [{"reference": x.reference, "output": x.output} for x in points]
        return Result(
            verdict="fail", headline=headline, results={}, points=raw, budgets=[], **common
        )
    fit = law.fit(outputs, velocities)
    budgets = [_budget(law, fit, *each) for each in zip(points, outputs, strict=True)]
    rows = [_row(readings, *each) for each in zip(points, outputs, budgets, strict=True)]
    results = _parameters(readings, law, fit, outputs) | _summary(readings, rows, fit)
    own = list(_criteria(readings, rows))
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
        warnings=[*readings.assumptions, *_remarks(readings, results, velocities)],
        decision_rule=tolerances.RULES[readings.decision_rule],
        **common,
    )


def _responds(readings: Readings, outputs: Array, velocities: Array) -> bool:
    if np.ptp(outputs) <= _DEAD * np.abs(outputs).max() * np.ptp(velocities) / velocities.max():
        return False
    found = correlation(outputs.tolist(), velocities.tolist())
    return (found if readings.model == "king" else abs(found)) > 0.5


def _stated(source: str, quantity: Quantity) -> list[Term]:
    return (
        [Term(source, quantity.U / quantity.k, quantity.unit)] if quantity.U and quantity.k else []
    )


def _of_reference(point: Point) -> list[Term]:
    return [*point.shared, *_stated("Reference velocity", point.reference)]


def _of_output(point: Point) -> list[Term]:
    return [*point.of_output, *_stated("Output", point.output)]


def _budget(law: Polynomial | King, fit: LinearFit, point: Point, output: float) -> Budget:
    at, parameters = np.array([output]), fit.coefficients
    terms = [
        Term(
            "Fitted law",
            fit.uncertainty(law.gradient(parameters, at)[0]),
            "m/s",
            freedom=fit.freedom,
        ),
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
        terms = [*_of_reference(point), *_of_output(point), *filter(None, [point.noise])]
        error = point.output.value - reference.value
        row["error"] = (
            floored(measured(error, "m/s", terms), readings.floor, reference.value)
            if terms
            else Quantity(error, "m/s")
        )
    return row


def _parameters(
    readings: Readings, law: Polynomial | King, fit: LinearFit, outputs: Array
) -> dict[str, Quantity]:
    """Each error that a rig knows its points to share is followed through the fit."""
    points = readings.points
    velocities = np.array([point.reference.value for point in points])

    def shifts(source: str, part: str) -> Array:
        return np.array(
            [sum(x.shift for x in getattr(each, part) if x.source == source) for each in points]
        )

    sources = dict.fromkeys(x.source for each in points for x in (*each.shared, *each.of_output))
    moved = {
        source: law.fit(
            outputs + shifts(source, "of_output"), velocities + shifts(source, "shared")
        ).coefficients
        - fit.coefficients
        for source in sources
    }
    return {
        name: measured(
            fit.coefficients[index],
            unit,
            [
                Term("Scatter", fit.uncertainty_of(index), unit, freedom=fit.freedom),
                *(Term(source, abs(each[index]), unit) for source, each in moved.items()),
            ],
        )
        for name, (index, unit) in _names(readings).items()
    }


def _names(readings: Readings) -> dict[str, tuple[int, str]]:
    if readings.model == "king":
        return {"king_a": (0, "V^2"), "king_b": (1, "V^2"), "king_n": (2, "1")}
    if readings.model == "linear":
        return {"slope": (1, _SLOPE_UNITS[readings.unit]), "offset": (0, "m/s")}
    units = [
        "m/s",
        *(
            f"(m/s)/({readings.unit})^{power}".removesuffix("^1")
            for power in range(1, readings.degree + 1)
        ),
    ]
    return {f"c{power}": (power, unit) for power, unit in enumerate(units)}


def _summary(readings: Readings, rows: list[dict[str, Any]], fit: LinearFit) -> dict[str, Quantity]:
    residuals = np.array([row["residual"].value for row in rows])
    velocities = [point.reference.value for point in readings.points]
    results = {
        "residual_deviation": Quantity(float(np.sqrt(residuals @ residuals / fit.freedom)), "m/s")
    }
    if readings.model == "linear":
        outputs = [readings.corrected(point) for point in readings.points]
        results["correlation"] = Quantity(correlation(outputs, velocities), "1")
    shares = [
        abs(off) / velocity for off, velocity in zip(residuals, velocities, strict=True) if velocity
    ]
    results["max_relative_residual"] = Quantity(float(max(shares)), "%")
    rising, falling = (
        [row for row in rows if row.get("direction") == way] for way in ("rising", "falling")
    )
    gaps = [
        abs(up["residual"].value - down["residual"].value)
        for up in rising
        for down in falling
        if abs(up["reference"].value - down["reference"].value)
        <= _SAME_POINT * up["reference"].value
    ]
    return results | ({"hysteresis": Quantity(max(gaps), "m/s")} if gaps else {})


def _criteria(readings: Readings, rows: list[dict[str, Any]]) -> Iterator[Criterion]:
    """An item that shows a velocity is judged by its error; a bare output, by its residual."""
    if tolerance := readings.tolerance:
        key = "error" if readings.unit == "m/s" else "residual"
        yield tolerances.worst(
            [
                tolerances.judged(
                    f"Worst {key} (point {number})",
                    row[key],
                    tolerance.at(row["reference"].value, readings.span),
                    tolerances.CUSTOMERS,
                    readings.decision_rule,
                )
                for number, row in enumerate(rows, start=1)
            ]
        )


def _remarks(readings: Readings, results: dict[str, Quantity], velocities: Array) -> Iterator[str]:
    if results["residual_deviation"].value < 1e-9:
        yield (
            "The points show no scatter, so their resolution hides it, and the law’s own "
            "uncertainty is not known."
        )
    if results["residual_deviation"].value > _POOR_FIT * velocities.max():
        yield "The points lie poorly on this law. Look at the residuals."
    if readings.model == "king" and not readings.wire_temperature:
        yield (
            "No wire temperature was given, so the law holds only at this calibration’s air "
            "temperature."
        )
    if readings.model == "king" and not 0.3 < results["king_n"].value < 0.7:
        yield "A hot wire’s exponent is seldom outside 0.3 to 0.7. Check the readings."
    thermal = readings.model == "king" or readings.wire_temperature
    if thermal and readings.points[0].shared and velocities.min() < 0.99 * _THERMAL_FROM:
        yield "D3796 §1.3 allows a standard Pitot tube as the reference only above 3 m/s."
