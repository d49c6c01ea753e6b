"""A gauge's part of a certificate."""

from rig.certificates.display import Display
from rig.certificates.result import Result, quantities
from rig.certificates.sections import Facts, Grid, Heading, Paragraph, Plot, Section, Series
from rig.metrology import rounding
from sequences.gauges.readings import KINDS, Readings

_NAMES = {
    "max_error": "Largest error",
    "hysteresis": "Hysteresis",
    "max_error_as_found": "Largest error as found",
    "hysteresis_as_found": "Hysteresis as found",
}


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    stages = list(dict.fromkeys(point.stage for point in readings.points))
    facts = [(_NAMES[name], display.stated(found)) for name, found in result.results.items()]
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
    kind, rows, failed = KINDS[readings.kind], list[list[str]](), []
    for number, whole in enumerate(result.points, start=1):
        if whole["stage"] != stage:
            continue
        point = quantities(whole)
        error, scale = point["error"], display.size(kind.difference)
        # Without a U, the limit says how many digits matter.
        finest = error.U or (point["limit"].value / 10 if "limit" in point else scale / 100)
        decimals, level_decimals = (
            rounding.decimals_for(finest / display.size(unit), 2)
            for unit in (kind.difference, kind.level)
        )
        failed += [len(rows)] * (whole.get("passed") is False)
        rows.append(
            [
                str(number),
                str(whole.get("direction", "")),
                *(
                    rounding.fixed(display.convert(point[key].value, kind.level), level_decimals)
                    for key in ("reference", "indicated")
                ),
                rounding.signed(error.value / scale, decimals),
                display.measured(error)[1],
                f"{error.k:.2f}" if error.k else "–",
                f"±{rounding.fixed(point['limit'].value / scale, decimals)}"
                if "limit" in point
                else "–",
                {True: "pass", False: "FAIL", None: "–"}[whole.get("passed")],  # type: ignore[index]
            ]
        )
    titles = [
        ("Reference", kind.level),
        ("Indicated", kind.level),
        ("Error", kind.difference),
        ("U", kind.difference),
        ("k", "1"),
        ("Limit", kind.difference),
    ]
    header = ["Point", "Sweep", *(display.heading(*title) for title in titles), "Result"]
    return Grid(
        header, rows, "clrrrrrrr", stage.capitalize(), failed_rows=failed
    ).without_empty_columns()


def _plot(readings: Readings, result: Result, display: Display) -> Plot:
    kind, series, points = KINDS[readings.kind], [], [quantities(point) for point in result.points]
    names = [", ".join(filter(None, (x.stage, x.direction))).capitalize() for x in readings.points]
    # A barometer's points share one pressure, so they are spread out by their number.
    by_number = readings.kind == "barometer"
    places = (
        [float(n + 1) for n in range(len(points))]
        if by_number
        else display.each([x["reference"].value for x in points], kind.level)
    )
    for name in dict.fromkeys(names):
        own = [at for at, each in enumerate(names) if each == name]
        errors = [points[at]["error"] for at in own]
        bars = display.each([each.U or 0.0 for each in errors], kind.difference)
        series.append(
            Series(
                name,
                [places[at] for at in own],
                display.each([x.value for x in errors], kind.difference),
                bars,
            )
        )
    limited = sorted(
        (at, x["limit"].value) for at, x in zip(places, points, strict=True) if "limit" in x
    )
    for label, sign in (("Limit", 1), ("", -1)):
        series.append(
            Series(
                label,
                [at for at, _ in limited],
                display.each([sign * x for _, x in limited], kind.difference),
                style="dashed",
            )
        )
    across = "Point" if by_number else display.axis("Reference", kind.level)
    return Plot(
        "The errors and their limits. Bars show U.",
        across,
        display.axis("Error", kind.difference),
        series,
        zero_line=True,
    )
