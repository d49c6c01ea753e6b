"""A gauge's part of a certificate."""

from dataclasses import replace
from typing import Any

from rig.metrology import rounding
from rig.metrology.display import Display
from rig.plugin import Quantity, Result
from rig.procedure.result import quantities
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Plot, Section
from sequences.common import plotting
from sequences.gauges.readings import KINDS, Kind, Readings

NAMES = {
    "max_error": "Largest error",
    "hysteresis": "Hysteresis",
    "max_error_as_found": "Largest error as found",
    "hysteresis_as_found": "Hysteresis as found",
}


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    stages = list(dict.fromkeys(point.stage for point in readings.points))
    facts = [(NAMES[name], display.stated(found)) for name, found in result.results.items()]
    return [
        Heading("Results"),
        Paragraph(
            "The error is the indication less the reference. To correct a reading, subtract it."
        ),
        *(_table(readings, result, stage, display) for stage in stages),
        Facts(facts),
        _plot(readings, result, display),
    ]


def _table(readings: Readings, result: Result, stage: str, display: Display) -> Grid:
    kind = KINDS[readings.kind]
    own = [(n, point) for n, point in enumerate(result.points, start=1) if point["stage"] == stage]
    rows = [[str(number), *_cells(point, kind, display)] for number, point in own]
    failed = [at for at, (_, point) in enumerate(own) if point.get("passed") is False]
    header = ["Point", "Sweep"]
    header += [display.heading(name, kind.level) for name in ("Reference", "Indicated")]
    header += [display.heading(name, kind.difference) for name in ("Error", "U")]
    header += ["k", display.heading("Limit", kind.difference), "Result"]
    caption = stage.capitalize() if readings.has_stages else ""
    return Grid(header, rows, "clrrrrrrr", caption, failed_rows=failed).without_empty_columns()


def _cells(point: dict[str, Any], kind: Kind, display: Display) -> list[str]:
    error, limit = point["error"], point.get("limit")
    scale = display.size(kind.difference)
    # Without a U, the limit says how many digits matter.
    finest = error.U or (limit.value / 10 if limit else scale / 100)
    decimals = rounding.decimals_for(finest / scale, 2)
    level_decimals = rounding.decimals_for(finest / display.size(kind.level), 2)
    levels = [display.convert(point[key].value, kind.level) for key in ("reference", "indicated")]
    return [
        point.get("direction", ""),
        *(rounding.fixed(each, level_decimals) for each in levels),
        rounding.signed(error.value / scale, decimals),
        display.measured(error)[1],
        f"{error.k:.2f}" if error.k else "–",
        _limit(limit.value / scale, decimals) if limit else "–",
        {True: "pass", False: "FAIL", None: "–"}[point.get("passed")],
    ]


def _limit(value: float, decimals: int) -> str:
    """A large U must not round it."""
    return f"±{rounding.fixed(value, max(decimals, rounding.decimals_for(value, 2)))}"


def _plot(readings: Readings, result: Result, display: Display) -> Plot:
    kind = KINDS[readings.kind]
    # A barometer's points share one pressure, so they are spread out by their number.
    by_number = readings.kind == "barometer"
    x = "number" if by_number else "reference"
    numbered = enumerate(result.points, start=1)
    points = [quantities(point) | {"number": Quantity(n, "1")} for n, point in numbered]
    by_name: dict[str, list[dict[str, Quantity]]] = {}
    for reading, point in zip(readings.points, points, strict=True):
        stage = reading.stage if readings.has_stages else "error"
        name = f"{stage}, {reading.direction}" if reading.direction else stage
        by_name.setdefault(name.capitalize(), []).append(point)
    series = [plotting.with_bars(name, own, x, "error", display) for name, own in by_name.items()]
    limited = [point for point in points if "limit" in point]
    limited.sort(key=lambda point: (point[x].value, point["limit"].value))
    upper = replace(plotting.series("Limit", limited, x, "limit", display), style="dashed")
    lower = replace(upper, label="", y=[-each for each in upper.y])
    across = "Point" if by_number else display.axis("Reference", kind.level)
    up = display.axis("Error", kind.difference)
    caption = "The errors and their limits. Bars show U."
    return Plot(caption, across, up, [*series, upper, lower], zero_line=True)
