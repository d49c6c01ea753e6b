"""The anemometer part of a certificate."""

from rig.certificates.display import Display
from rig.certificates.result import Quantity, Result
from rig.certificates.sections import Grid, Heading, Paragraph, Plot, Section, Series
from rig.metrology import rounding
from sequences.anemometer.readings import Readings


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    points = [
        {k: v for k, v in point.items() if isinstance(v, Quantity)} for point in result.points
    ]
    unit = readings.outputs[0].unit

    def column(name: str) -> list[float]:
        return [display.convert(point[name].value, point[name].unit) for point in points]

    references, outputs, speed = column("reference"), column("output"), display.symbol("m/s")
    ends = sorted(zip(outputs, column("fitted"), strict=True))[:: len(points) - 1]
    bars = [(point["fitted"].U or 0.0) / display.size("m/s") for point in points]
    return [
        Heading("Results"),
        _line_table(result, unit, display),
        Paragraph(
            f"The line holds from {min(references):.4g} to {max(references):.4g} {speed}. "
            f"Correlation coefficient {rounding.fixed(result.results['correlation'].value, 6)}; "
            "residual standard deviation "
            f"{display.text(result.results['residual_deviation'].value, 'm/s', 2)}. The "
            "uncertainties of slope and offset come from the scatter about the line alone. For a "
            "velocity taken from the line, use the U in the table of points: it adds the "
            "reference’s and the output’s."
        ),
        Plot(
            "Reference velocity against output, with the fitted line.",
            f"Output ({display.symbol(unit)})",
            f"Velocity ({speed})",
            [
                Series("Points", outputs, references),
                Series("Line", [x for x, _ in ends], [y for _, y in ends], style="line"),
            ],
        ),
        Heading("Calibration data"),
        _point_table(points, unit, display),
        Plot(
            "Residuals: reference less line. Bars show the line’s U.",
            f"Velocity ({speed})",
            f"Residual ({speed})",
            [Series("Residual", references, column("residual"), bars)],
            zero_line=True,
        ),
    ]


def _line_table(result: Result, unit: str, display: Display) -> Grid:
    speed, per_speed = display.symbol("m/s"), 1 / display.size("m/s")
    terms = {
        "slope": (
            f"({speed}) / ({display.symbol(unit)})".replace(f"({unit})", unit),
            display.size(unit),
        ),
        "offset": (speed, 1.0),
    }
    rows = []
    for name, (symbol, factor) in terms.items():
        term, scale = result.results[name], factor * per_speed
        assert term.U is not None and term.k is not None
        value, spread = rounding.with_uncertainty(scale * term.value, scale * term.U)
        standard = rounding.with_uncertainty(scale * term.value, scale * term.U / term.k)[1]
        rows.append([name.capitalize(), value, standard, spread, f"{term.k:.2f}", symbol])
    header = ["", "Value", "Standard\nuncertainty", "U", "k", "Unit"]
    return Grid(header, rows, "lrrrrr", "velocity = slope × output + offset")


def _point_table(points: list[dict[str, Quantity]], unit: str, display: Display) -> Grid:
    def as_given(quantity: Quantity) -> tuple[str, str]:
        if quantity.U:
            return display.measured(quantity)
        return f"{display.convert(quantity.value, quantity.unit):.6g}", "–"

    rows = []
    for number, point in enumerate(points, start=1):
        fitted, spread = display.measured(point["fitted"])
        decimals = len(fitted.partition(".")[2])
        residual = rounding.fixed(display.convert(point["residual"].value, "m/s"), decimals)
        given = (*as_given(point["reference"]), *as_given(point["output"]))
        rows.append([str(number), *given, fitted, spread, f"{point['fitted'].k:.2f}", residual])
    titles = [("Reference", "m/s"), ("U", "m/s"), ("Output", unit), ("U", unit)]
    titles += [("Line", "m/s"), ("U", "m/s"), ("k", "1"), ("Residual", "m/s")]
    return Grid(["Point", *(display.heading(*title) for title in titles)], rows, "c" + "r" * 8)
