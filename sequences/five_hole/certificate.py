"""A five-hole probe's part of a certificate, with what Method 2F §16.1.4 asks for."""

import math
from collections.abc import Callable, Iterator

from rig.base.units import INCH
from rig.metrology import rounding
from rig.metrology.display import Display
from rig.plugin import Quantity, Result
from rig.procedure.result import quantities
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Plot, Section, Series
from sequences.common import plotting, qualification
from sequences.five_hole import rules
from sequences.five_hole.curves import Curves
from sequences.five_hole.readings import Readings, Replicate, Run

_Points = list[dict[str, Quantity]]
_PLOTTED = 121
_DIVISORS = {"smaller": "the smaller of the two", "mean": "their mean"}


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    points = [quantities(point) for point in result.points]
    curves = Curves.from_model(result.model) if result.model else None
    return [
        Heading("Results"),
        Facts(_facts(readings, result, curves, display)),
        Paragraph(_definitions(readings)),
        _means(readings, points, display),
        *(_equations(curves) if curves else ()),
        *_plots(points, curves, display),
        Heading("Probe and tunnel"),
        Facts(_set_up(readings, display)),
        Heading("Calibration data"),
        _offsets(readings, display),
        *(_replicates(readings, run, display) for run in readings.runs),
    ]


def _facts(
    readings: Readings, result: Result, curves: Curves | None, display: Display
) -> list[tuple[str, str]]:
    velocities = curves.velocities if curves else [run.velocity for run in readings.runs]
    offset = display.stated(result.results["scribe_offset"])
    facts = [
        ("Scribe line’s offset", f"RSLO = {offset}; positive is clockwise, seen from the tail"),
        ("Velocities", " and ".join(_velocity(each, display) for each in velocities)),
    ]
    if curves:
        low, high = rules.named(readings.steps[0] + 1), rules.named(readings.steps[-1] - 1)
        facts.append(
            ("For use at", f"Pitches from {low} to {high}: 5° inside the range (§10.6.11)")
        )
    return facts


def _velocity(velocity: float, display: Display) -> str:
    """The method speaks of feet per second."""
    if display.symbol("m/s") == "m/s":
        return display.text(velocity, "m/s", 3)
    return f"{velocity / (12 * INCH):.0f} ft/s"


def _pitch_pressure(readings: Readings) -> str:
    return readings.stated.pitch_ports.replace("-", "−")


def _definitions(readings: Readings) -> str:
    return (
        f"At the yaw null, where P2 = P3, F1 = ({_pitch_pressure(readings)}) / (P1−P2) and "
        f"F2 = Cp √(Δp(std) / (P1−P2)). The standard tube’s Cp is {readings.standard_tube.cp:g}. "
        "The difference between two values of F2 is given as a share of "
        f"{_DIVISORS[readings.stated.difference_over]}. These forms of Equations 2F-2 and 2F-3, "
        "and the numbering and order of the ports, are the lab’s. Connect the pitch gauge the same "
        "way in the field."
    )


def _degrees(angle: float | None) -> str:
    return "–" if angle is None else rounding.fixed(math.degrees(angle), 1)


def _percent(share: float) -> str:
    return rounding.fixed(100 * share, 2)


def _means(readings: Readings, points: _Points, display: Display) -> Grid:
    rows = [
        [
            _degrees(x["pitch"].value),
            _degrees(x["yaw_null"].value if "yaw_null" in x else None),
            *display.measured(x["f1"]),
            *display.measured(x["f2"]),
            *(rounding.fixed(x[key].value, 4) for key in ("f2_slower", "f2_faster")),
            _percent(x["velocity_difference"].value),
            f"{100 * rules.velocity_limit(step):.0f}",
        ]
        for step, x in zip(readings.steps, points, strict=True)
    ]
    header = [
        *("Pitch\n(°)", "Yaw null\n(°)", "F1", "U", "F2", "U"),
        *(f"F2 at\n{_velocity(run.velocity, display)}" for run in readings.runs),
        *("Apart\n(%)", "Limit\n(%)"),
    ]
    failed = [
        index
        for index, step in enumerate(readings.steps)
        if not rules.velocities_agree(step, readings.at(step), readings.stated.difference_over)
    ]
    factors = sorted(x[key].k or 2.0 for x in points for key in ("f1", "f2"))
    span = " to ".join(dict.fromkeys(f"{k:.2f}" for k in (factors[0], factors[-1])))
    caption = f"Means of the two velocities (§10.6.16.1). For U, k = {span}."
    return Grid(
        header, rows, "r" * len(header), caption, failed_rows=failed
    ).without_empty_columns()


def _equations(curves: Curves) -> Iterator[Section]:
    yield Paragraph(
        "In the field, find the pitch from F1, and then F2 from the pitch (§12.2). Each curve is "
        "c0 + c1 θ + c2 θ² + …, with the pitch θ in degrees. Its degree is the one that predicts a "
        "new point best. Its U also counts the points’ scatter about it. Do not extend the curves."
    )
    both = curves.f1_curve.coefficients, curves.f2_curve.coefficients
    rows = [
        [
            f"c{power}",
            *(_scientific(x[power] * math.radians(1) ** power) if x[power:] else "–" for x in both),
        ]
        for power in range(max(map(len, both)))
    ]
    spreads = curves.f1_curve.uncertainties, curves.f2_curve.uncertainties
    rows.append(["Largest U", *(rounding.significant(max(each), 2) for each in spreads)])
    yield Grid(["Coefficient", "F1", "F2"], rows, "lrr", "The curves")


def _scientific(value: float) -> str:
    return f"{value:.6e}".replace("-", "−")


def _plots(points: _Points, curves: Curves | None, display: Display) -> Iterator[Plot]:
    for name in ("f1", "f2"):
        label = name.upper()
        series = [plotting.with_bars("Measured", points, "pitch", name, display)]
        caption = f"{label} against pitch. Bars show U."
        if curves:
            spread = getattr(curves, f"{name}_uncertainty")
            series.append(_band(curves, getattr(curves, name), spread, display))
        yield Plot(caption, display.axis("Pitch", "rad"), label, series)


def _band(
    curves: Curves,
    value: Callable[[float], float],
    spread: Callable[[float], float],
    display: Display,
) -> Series:
    low, high = curves.pitch_range
    grid = [low + (high - low) * n / (_PLOTTED - 1) for n in range(_PLOTTED)]
    values, spreads = list(map(value, grid)), list(map(spread, grid))
    return Series("Curve, with its U", display.each(grid, "rad"), values, spreads, "band")


def _set_up(readings: Readings, display: Display) -> list[tuple[str, str]]:
    stated, tunnel = readings.stated, readings.tunnel
    inspection = {"pass": "Passed.", "fail": "Failed.", None: "Not recorded."}[stated.inspection]
    section = "Not recorded"
    if tunnel:
        sizes = " by ".join(display.text(each, "m", 3) for each in tunnel.sizes)
        section = f"{tunnel.shape.capitalize()}, {sizes} across"
    return [
        ("Type of probe", (stated.probe_type or "not recorded").capitalize()),
        ("Inspection", f"{inspection} {stated.inspection_notes}".strip()),
        ("Test section", section),
        ("Qualification", qualification.sentence(readings.qualification)),
        (
            "To go with this",
            "§16.1.4 also asks for the inspection sheets, a diagram of the tunnel, and the records "
            "of its survey.",
        ),
    ]


def _offsets(readings: Readings, display: Display) -> Facts:
    return Facts(
        [
            (
                f"RSLO at {_velocity(run.velocity, display)}",
                ", ".join(f"{rounding.fixed(math.degrees(x.angle), 2)}°" for x in run.offsets),
            )
            for run in readings.runs
        ]
    )


def _replicates(readings: Readings, run: Run, display: Display) -> Grid:
    def rows_of(replicates: list[Replicate], note: str) -> Iterator[list[str]]:
        difference = rules.between_replicates(replicates, readings.stated.difference_over)
        for number, each in enumerate(replicates, start=1):
            decimals = rounding.decimals_for(display.convert(each.standard, "Pa"), 4)
            pressures = display.each((each.standard, each.probe, each.pitch_pressure), "Pa")
            yield [
                _degrees(each.pitch),
                f"{number}{note}",
                _degrees(each.yaw),
                *(rounding.fixed(pressure, decimals) for pressure in pressures),
                rounding.fixed(each.f1, 4),
                rounding.fixed(each.f2(readings.standard_tube.cp), 4),
                _percent(difference) if number == 2 else "",
            ]

    rows: list[list[str]] = []
    for _, setting in sorted(run.settings.items()):
        rows += rows_of(setting.first, ", replaced" if setting.repeat else "")
        if setting.repeat:
            rows += rows_of(setting.repeat, ", repeat")
    header = [
        *("Pitch\n(°)", "Replicate", "Yaw null\n(°)"),
        *(display.heading(x, "Pa") for x in ("Δp(std)", "P1−P2", _pitch_pressure(readings))),
        *("F1", "F2", "First two\ndiffer (%)"),
    ]
    caption = f"Readings at {_velocity(run.velocity, display)}"
    return Grid(header, rows, "rcrrrrrrr", caption).without_empty_columns()
