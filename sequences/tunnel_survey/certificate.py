"""A tunnel survey's part of a certificate."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

from rig.metrology import rounding
from rig.metrology.display import Display
from rig.plugin import Result
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Plot, Section, Series
from sequences.common import plotting
from sequences.tunnel_survey import geometry
from sequences.tunnel_survey.readings import MOST_ANGLE, Readings

Points = list[dict[str, Any]]
_MOST_COLUMNS = 7  # of a map, across the page
_TERMS = (
    "Across and up are measured from the tunnel’s centre line, and along is measured downstream "
    "from the standard tube’s fixed place. Δp is the standard tube’s velocity pressure. Its mean "
    "at each point must be within 2 % of its mean at the fixed place, or within 0.25 mm (0.01 in.) "
    "H₂O if that is more. The qualification ends with any change to the tunnel (§10.1)."
)
_MAPS = (
    "Each cell gives the velocity’s difference from that at the fixed place, and under it the yaw "
    "and the pitch of the flow. A point that is out of limits is marked with a star."
)


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    points: Points = list(result.points)
    by_velocity = {
        display.text(each.velocity, "m/s", 3): [
            x for x in points if x["velocity"].value == each.velocity
        ]
        for each in readings.traverses
    }
    maps = [x for name, own in by_velocity.items() for x in _maps(name, own, display)]
    return [
        Heading("Results"),
        Facts(_facts(readings, result, display)),
        Paragraph(_TERMS),
        Heading("Maps of velocity and flow angle"),
        Paragraph(_MAPS),
        *maps,
        _head_plot(readings, by_velocity, display),
        _angle_plot(by_velocity, display),
        Heading("Survey data"),
        *(_table(name, own, display) for name, own in by_velocity.items()),
        _heads(readings, display),
    ]


def _facts(readings: Readings, result: Result, display: Display) -> list[tuple[str, str]]:
    def length(value: float) -> str:
        return display.with_symbol(_short(value, display), "m")

    section, tube, results = readings.section, readings.tube_place, result.results
    size = f"{length(section.width)} wide and {length(section.height)} high"
    spans = (
        f"{axis} {length(low)}" + (f" to {length(high)}" if high > low else "")
        for axis, (low, high) in zip(geometry.AXES, geometry.extent(readings.location), strict=True)
    )
    velocities = (display.text(each.velocity, "m/s", 3) for each in readings.traverses)
    return [
        ("Δp differs by up to", display.stated(results["largest_head_difference"])),
        ("Largest yaw", display.stated(results["largest_yaw"])),
        ("Largest pitch", display.stated(results["largest_pitch"])),
        ("Calibration location", "; ".join(spans)),
        ("Velocities, as set", " and ".join(velocities)),
        ("Test section", f"{length(section.width)} in diameter" if section.is_round else size),
        ("Tube’s fixed place", f"across {length(tube.across)}; up {length(tube.up)}"),
        ("Angles measured by", _probe(readings, display)),
    ]


def _probe(readings: Readings, display: Display) -> str:
    probe = readings.probe
    name = f" {probe.name}" if probe.name else ""
    if probe.kind == "wedge":
        return f"Wedge probe{name}, nulled through two ports 90° apart (§10.1.2.2)"
    words = [f"Five-hole probe{name} (§10.1.2.1)"]
    if probe.certificate:
        words.append(f"certificate {probe.certificate}")
    if probe.scribe_offset is not None:
        offset = display.convert(probe.scribe_offset, "rad")
        words.append(f"RSLO {offset:.4g}°, F1 at zero pitch {probe.f1_at_zero:.4g}")
    return "; ".join(words)


def _maps(velocity: str, points: Points, display: Display) -> Iterator[Grid]:
    """One for each plane across the flow."""
    for along in sorted({x["along"].value for x in points}):
        plane = [x for x in points if x["along"].value == along]
        cells = {(x["across"].value, x["up"].value): _cell(x, display) for x in plane}
        every = sorted({across for across, _ in cells})
        heights = sorted({up for _, up in cells}, reverse=True)
        caption = f"At {velocity}, along {display.with_symbol(_short(along, display), 'm')}"
        for first in range(0, len(every), _MOST_COLUMNS):
            shown = every[first : first + _MOST_COLUMNS]
            header = [display.axis("Up", "m"), *(f"Across {_short(x, display)}" for x in shown)]
            rows = [
                [_short(up, display), *(cells.get((across, up), "–") for across in shown)]
                for up in heights
            ]
            yield Grid(header, rows, "r" + "c" * len(shown), caption)


def _cell(point: dict[str, Any], display: Display) -> str:
    def signed(name: str, places: int) -> str:
        value = display.convert(point[name].value, point[name].unit)
        return f"{'+' if round(value, places) > 0 else ''}{rounding.fixed(value, places)}"

    speed = "fixed place"
    if "velocity_difference" in point:
        speed = display.with_symbol(signed("velocity_difference", 2), "%")
    star = "" if point["passed"] else " *"
    return f"{speed}{star}\n{signed('yaw', 1)}°, {signed('pitch', 1)}°"


def _short(length: float, display: Display) -> str:
    return f"{display.convert(length, 'm'):.4g}".replace("-", "−")


def _head_plot(readings: Readings, by_velocity: dict[str, Points], display: Display) -> Plot:
    series = []
    for name, points in by_velocity.items():
        numbers = [float(n) for n, x in enumerate(points, start=1) if "head_difference" in x]
        own = [x["head_difference"] for x in points if "head_difference" in x]
        values, bars = (
            display.each(x, "%") for x in zip(*((q.value, q.U) for q in own), strict=True)
        )
        series.append(Series(name, numbers, values, bars))
    limit = display.convert(min(x.limit for x in readings.traverses[-1].compared), "%")
    ends = [0.5, len(readings.traverses[0].points) + 0.5]
    series += [
        Series("Limit at the highest velocity", ends, [limit] * 2, style="dashed"),
        Series("", ends, [-limit] * 2, style="dashed"),
    ]
    caption = "Difference in Δp from the fixed place. Bars show U."
    return Plot(caption, "Point", display.axis("Difference in Δp", "%"), series, zero_line=True)


def _angle_plot(by_velocity: dict[str, Points], display: Display) -> Plot:
    series = [plotting.series(name, x, "yaw", "pitch", display) for name, x in by_velocity.items()]
    most = display.convert(MOST_ANGLE, "rad")
    x, y = [-most, most, most, -most, -most], [-most, -most, most, most, -most]
    series.append(Series("Limit", x, y, style="dashed"))
    labels = display.axis("Yaw", "rad"), display.axis("Pitch", "rad")
    return Plot("The direction of the flow at every point.", *labels, series)


def _table(velocity: str, points: Points, display: Display) -> Grid:
    header = ["Point", *(display.heading(axis.capitalize(), "m") for axis in geometry.AXES)]
    for name, unit in (("Difference in Δp", "%"), ("Yaw", "rad"), ("Pitch", "rad")):
        header += [display.heading(name, unit), display.heading("U", unit)]
    rows = []
    for number, x in enumerate(points, start=1):
        row = [str(number), *(_short(x[axis].value, display) for axis in geometry.AXES)]
        for name in ("head_difference", "yaw", "pitch"):
            row += display.measured(x[name]) if name in x else ("–", "–")
        rows.append(row)
    failed = [at for at, x in enumerate(points) if not x["passed"]]
    return Grid(header, rows, "c" + "r" * 9, f"At {velocity}", failed_rows=failed)


def _heads(readings: Readings, display: Display) -> Grid:
    rows = [
        [
            display.number(traverse.velocity, "m/s", 3),
            str(number),
            str(len(point.pairs)),
            display.number(point.fixed_head, "Pa"),
            display.number(fmean(pair.point for pair in point.pairs), "Pa"),
            rounding.fixed(display.convert(point.limit, "%"), 1),
        ]
        for traverse in readings.traverses
        for number, point in enumerate(traverse.points, start=1)
        if point.pairs
    ]
    header = [
        display.heading("Velocity", "m/s"),
        "Point",
        "Pairs",
        display.heading("Δp, fixed place", "Pa"),
        display.heading("Δp, point", "Pa"),
        display.heading("Limit", "%"),
    ]
    return Grid(header, rows, "rccrrr", "The means of the alternating readings")
