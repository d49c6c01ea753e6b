"""velocity = slope × output + offset, by ordinary least squares of reference on output."""

from rig.certificates.result import Budget, Quantity, Result
from rig.metrology.budget import Model, expanded
from rig.metrology.line_fit import Line, fit_line
from sequences.anemometer.readings import Readings

_SLOPE_UNITS = {"Hz": "m", "V": "m/(s V)", "A": "m/(s A)", "m/s": "1"}
_POOR_FIT = 0.999  # a correlation coefficient; our rule


def analyse(readings: Readings) -> Result:
    points = list(zip(readings.references, readings.outputs, strict=True))
    line = fit_line([x.value for x in readings.outputs], [y.value for y in readings.references])
    budgets = [_budget(line, len(points), *point) for point in points]
    velocities = sorted(each.value for each in readings.references)
    middle = min(budgets, key=lambda x: abs(x.result.value - velocities[len(velocities) // 2]))
    warnings = []
    if readings.references[0].U is None:
        warnings.append("The reference’s uncertainty was not recorded, so U leaves it out.")
    if abs(line.correlation) < _POOR_FIT:
        warnings.append("The points lie poorly on a straight line. Look at the residuals.")
    return Result(
        title="Anemometer, linear calibration",
        method="Comparison with a reference velocity; least squares of reference on output",
        verdict="none",
        headline=(
            f"A straight line was fitted to {len(points)} points. "
            "No specification was given, so no conformity is stated."
        ),
        results={
            "slope": expanded(line.slope, _SLOPE_UNITS[readings.outputs[0].unit]),
            "offset": expanded(line.intercept, "m/s"),
            "correlation": Quantity(line.correlation, "1"),
            "residual_deviation": Quantity(line.residual_deviation, "m/s"),
        },
        points=[
            {
                "reference": reference,
                "output": output,
                "fitted": budget.result,
                "residual": Quantity(reference.value - budget.result.value, "m/s"),
            }
            for (reference, output), budget in zip(points, budgets, strict=True)
        ],
        budgets=[middle],
        warnings=warnings,
    )


def _budget(line: Line, count: int, reference: Quantity, output: Quantity) -> Budget:
    """The errors of the reference and of the output's meter are common to all points.

    They do not average away in the fit, so each enters whole.
    """
    model, fitted = Model(), line.at(output.value)
    velocity = (
        model.type_a("Fitted line", fitted.x, fitted.u, "m/s", count - 2)
        + model.type_b("Reference velocity", 0.0, _standard(reference), "m/s")
        + line.slope.x * model.type_b("Output", 0.0, _standard(output), output.unit)
    )
    title = f"Budget for the line’s velocity at an output of {output.value:g} {output.unit}"
    return model.budget(title, velocity, "m/s")


def _standard(quantity: Quantity) -> float:
    return quantity.U / quantity.k if quantity.U and quantity.k else 0.0
