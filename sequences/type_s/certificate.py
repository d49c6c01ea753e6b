"""The Type S part of a certificate: results, the curve, and the run tables of D3796 Fig. 6."""

from collections.abc import Iterator
from dataclasses import replace

from rig.metrology import rounding
from rig.metrology.display import Display
from rig.plugin import Quantity, Result
from rig.procedure.result import quantities
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Plot, Section, SideBySide
from sequences.common import qualification
from sequences.common.plotting import with_bars
from sequences.type_s import coefficients, rules
from sequences.type_s.readings import Directional, Readings
from sequences.type_s.standards import clause

_COEFFICIENTS = {"cp_a": "Side A", "cp_b": "Side B", "cp_mean": "Mean of both sides"}
_VALIDITY = {
    "method-2": "By Method 2 §4.1.2.3, a single-velocity coefficient is generally valid to ±3 % "
    "above 305 m/min (1,000 ft/min), and to ±5 to 6 % from 180 to 305 m/min (600 to 1,000 ft/min).",
    "d3796": "By D3796 §1.2, a single-velocity coefficient is generally valid to ±3 % from 305 to "
    "1,524 m/min (1,000 to 5,000 ft/min).",
    "epa-2": "By EPA Method 2 §10.1.2.3, a single-velocity coefficient is generally valid to ±3 % "
    "above 300 m/min (1,000 ft/min), and to ±6 % from 180 to 300 m/min (600 to 1,000 ft/min).",
}
_NOT_FOR_USE = "These values are a record of what was found, and are not for use."
Values = dict[str, Quantity]


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    points = [quantities(point) for point in result.points]
    if len(points) == 1:
        table = _single_table(points[0], display)
    else:
        table = _multi_table(points, [not point["passed"] for point in result.points], display)
    tables, paragraphs, nulls = [table], [_statements(readings, result, points)], []
    if own := readings.directional:
        tables = [_sides_table(result.results, display), replace(table, caption="At each velocity")]
        paragraphs = [_use_2g(readings, result, display), _terms_2g(), _citations(readings)]
        nulls = [_nulls_table(own, display)]
    return [
        Heading("Results"),
        *tables,
        *_assembly(readings, display),
        *(Paragraph(" ".join(each)) for each in paragraphs),
        _plot(points, display),
        Heading("Calibration data"),
        Paragraph(
            f"Cp(s) = Cp(std) × √(Δp(std) / Δp(s)), with Cp(std) = {readings.standard_tube.cp:g}. "
            "The average deviation σ is the mean of the three deviations, without their signs."
        ),
        *_run_tables(readings, points, display),
        *nulls,
    ]


def _against_limit(value: float) -> str:
    return rounding.beside_limit(value, coefficients.LIMIT, 4)[0]


def _single_table(point: Values, display: Display) -> Grid:
    velocity, spread = display.measured(point["velocity"])
    caption = f"At {display.with_symbol(velocity, 'm/s')}"
    if point["velocity"].U:
        caption += f" (U = {display.with_symbol(spread, 'm/s')})"
    rows = []
    for key, name in _COEFFICIENTS.items():
        if key in point:
            deviation = point.get(key.replace("cp", "deviation"))
            shown = _against_limit(deviation.value) if deviation else ""
            rows.append([name, *display.measured(point[key]), f"{point[key].k:.2f}", shown])
    header = ["", "Coefficient Cp", "Uncertainty U", "Coverage factor k", "Average deviation σ"]
    return Grid(header, rows, "lrrrr", caption)


def _multi_table(points: list[Values], failed: list[bool], display: Display) -> Grid:
    names = {"cp_a": "Cp(A)", "cp_b": "Cp(B)", "cp_mean": "Mean Cp"}
    keys = [key for key in names if key in points[0]]
    header = ["Point", display.heading("Velocity", "m/s"), display.heading("U", "m/s")]
    header += [title for key in keys for title in (names[key], "U")] + ["k", "Result"]
    rows = []
    for number, (point, has_failed) in enumerate(zip(points, failed, strict=True), start=1):
        numbers = [text for key in ("velocity", *keys) for text in display.measured(point[key])]
        rows.append(
            [str(number), *numbers, f"{point[keys[0]].k:.2f}", "FAIL" if has_failed else "pass"]
        )
    marked = [index for index, has_failed in enumerate(failed) if has_failed]
    return Grid(header, rows, "c" + "r" * (len(header) - 1), failed_rows=marked)


def _sides_table(results: Values, display: Display) -> Grid:
    header = ["", "Coefficient\nCp", "U", "k"]
    header += [display.heading("Scribe-line offset", "rad"), display.heading("U", "rad"), "k"]
    header += [display.heading("Velocity difference", "%")]
    rows = []
    for side in (each for each in "ab" if f"cp_{each}" in results):
        row = [f"Side {side.upper()}"]
        for found in (results[f"cp_{side}"], results[f"scribe_offset_{side}"]):
            row += [*display.measured(found), f"{found.k:.2f}"]
        rows.append([*row, rounding.fixed(100 * results[f"velocity_difference_{side}"].value, 2)])
    return Grid(header, rows, "lrrrrrrr", "Mean of both velocities")


def _nulls_table(own: Directional, display: Display) -> Grid:
    found: dict[tuple[str, float], list[str]] = {}
    for each in sorted(own.nulls, key=lambda x: (x.side, x.velocity)):
        shown = rounding.fixed(display.convert(each.offset, "rad"), 2)
        found.setdefault((each.side, each.velocity), []).append(shown)
    rows = [
        [side, display.number(velocity, "m/s", 3), ", ".join(offsets)]
        for (side, velocity), offsets in found.items()
    ]
    header = ["Side", display.axis("Nominal velocity", "m/s"), display.axis("Offsets", "rad")]
    caption = "The scribe-line offset at each yaw null"
    if own.nulls[0].noise:  # so a rig found them
        caption += ". Each side’s pairs were read at the mean of its two."
    return Grid(header, rows, "lRR", caption)


def _terms_2g() -> Iterator[str]:
    yield (
        "The scribe-line offset (RSLO) is the scribe line’s angle once the tube has been turned "
        "back by 90° from its yaw null. It is positive clockwise, seen from the tail. The velocity "
        "difference is Cp at the lower velocity less Cp at the higher, as a share of the first. "
        "That equation and its limit are the lab’s reading of §10.6.14."
    )


def _citations(readings: Readings) -> Iterator[str]:
    assert readings.inspected and readings.survey
    yield readings.inspected.sentence()
    yield qualification.sentence(readings.survey)


def _use_2g(readings: Readings, result: Result, display: Display) -> Iterator[str]:
    if result.verdict == "fail":
        yield _NOT_FOR_USE
        return
    if "side_difference" in result.results:
        yield "Use the Cp and the offset of the side that faces the flow, never a mean (§8.15.1)."
    else:
        yield _one_side(readings)
    lowest = display.text(result.results["valid_from"].value, "m/s", 3)
    span = f"{lowest} or more"
    if highest := result.results.get("valid_to"):
        span = f"from {lowest} to {display.text(highest.value, 'm/s', 3)}"
    yield f"The values are valid where a stack’s mean velocity is {span} (§10.6.15)."
    yield (
        "U is that of the mean at the two velocities of calibration. The results hold for the "
        "tube as it was assembled, and the offset is void once its head is uncoupled or turned "
        "(§6.1.8)."
    )


def _one_side(readings: Readings) -> str:
    side, source = readings.points[0].pairs[0].side, clause(readings.standard, "one side")
    return f"Only side {side} was calibrated, and it must face the flow ({source})."


def _assembly(readings: Readings, display: Display) -> list[Section]:
    assembly = readings.assembly
    sizes = (
        ("Nozzle fitted", assembly.nozzle, "m"),
        ("Tube to nozzle", assembly.nozzle_spacing, "m"),
        ("Tube to sensor", assembly.sensor_spacing, "m"),
        ("Tube to sheath", assembly.sheath_spacing, "m"),
        ("Sheath area", assembly.sheath_area, "m^2"),
    )
    rows = [(name, display.text(size, unit, 3)) for name, size, unit in sizes if size is not None]
    return [Facts(rows)] if rows else []


def _statements(readings: Readings, result: Result, points: list[Values]) -> Iterator[str]:
    if any(pair.calibration > 1 for point in readings.points for pair in point.pairs):
        yield (
            "Where a failed calibration was repeated twice, Cp is the mean of the two repeats "
            "and σ is the larger of theirs."
        )
    if len(points) > 1 and "cp_mean" in points[0]:
        yield "The coverage factor k is side A’s."
    if result.verdict == "fail":
        yield _NOT_FOR_USE
        return
    if "cp_mean" in points[0]:
        yield "Use the coefficient of the side that faces the flow, or the mean of both."
    else:
        yield _one_side(readings)
    if readings.assembly.nozzle:
        yield "The coefficients hold with this nozzle."
    if len(points) > 1:
        yield "Interpolate between the velocities; nothing is known beyond them."
    elif rules.is_about_single_velocity(points[0]["nominal_velocity"].value):
        yield _VALIDITY[readings.standard]
        yield "That is apart from U, which holds at the velocity of calibration."


def _plot(points: list[Values], display: Display) -> Plot:
    series = [
        with_bars(_COEFFICIENTS[key], points, "velocity", key, display, joined=True)
        for key in ("cp_a", "cp_b")
        if key in points[0]
    ]
    highest = max(1.08 * max(series[0].x), display.convert(27.0, "m/s"))
    across = display.axis("Velocity", "m/s")
    return Plot("Cp against velocity. Bars show U.", across, "Cp", series, (0.0, highest))


def _run_tables(readings: Readings, points: list[Values], display: Display) -> Iterator[SideBySide]:
    for number, (point, values) in enumerate(zip(readings.points, points, strict=True), start=1):
        made = coefficients.calibrations(point.pairs, readings.standard_tube.cp)
        velocity = display.with_symbol(display.measured(values["velocity"])[0], "m/s")
        for each in made:
            place = [f"Point {number}: {velocity}"] if len(points) > 1 else []
            place += [f"Calibration {each.number}"] if len(made) > 1 else []
            footer = ""
            if each.side_difference is not None:
                footer = f"| mean Cp(A) − mean Cp(B) | = {_against_limit(each.side_difference)}. "
            footer += (
                "Within the limits of 0.01." if each.passed else "NOT within the limits of 0.01."
            )
            grids = [_side_table(side, result, display) for side, result in each.sides.items()]
            yield SideBySide(grids, ". ".join(place), footer)


def _side_table(side: str, result: coefficients.SideResult, display: Display) -> Grid:
    # Five digits let a reader work Cp out again to its last place; a manometer gives fewer.
    digits = 5 if result.pairs[0].standard.noise else 4
    rows = [
        [
            str(run),
            display.number(pair.standard.value, "Pa", digits),
            display.number(pair.probe.value, "Pa", digits),
            rounding.fixed(cp, 4),
            rounding.fixed(cp - result.mean, 4),
        ]
        for run, (pair, cp) in enumerate(
            zip(result.pairs, result.coefficients, strict=True), start=1
        )
    ]
    deviation = f"σ\N{NO-BREAK SPACE}{_against_limit(result.deviation)}"
    rows.append(["Mean", "", "", rounding.fixed(result.mean, 4), deviation])
    heads = [display.heading(name, "Pa") for name in ("Δp(std)", "Δp(s)")]
    header = ["Run", *heads, "Cp(s)", "Deviation"]
    return Grid(header, rows, "lRRRr", f"Side {side}", bold_rows=[len(rows) - 1])
