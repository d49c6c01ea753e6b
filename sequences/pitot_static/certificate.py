"""A Pitot-static tube's part of a certificate."""

from rig.metrology import rounding
from rig.metrology.display import Display
from rig.plugin import Result
from rig.procedure.result import quantities
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Plot, Section
from sequences.common import plotting
from sequences.pitot_static.readings import NOSES, Readings

_NOSES = {
    "sphere": "hemispherical",
    "cylinder": "square-ended",
    "ellipsoid": "ellipsoidal",
    "none": "not stated",
}


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    points = [quantities(point) for point in result.points]
    design = readings.design
    first, second = NOSES[design.nose]
    law = "v = K √(2 Δp / ρ). No viscous correction was made, so use K at the nearest velocity."
    if first:
        law = (
            f"v = K √(2 Δp / (ρ C)), with the viscous correction C = 1 + {first:g} / (Re + "
            f"{second:g} √Re) and Re on the outer radius. "
            "To do without C, use the uncorrected K at the nearest velocity."
        )
    rows = [
        [
            str(number),
            display.number(x["velocity"].value, "m/s"),
            f"{x['reynolds'].value:.0f}",
            *(rounding.fixed(x[key].value, 4) for key in ("k_uncorrected", "correction")),
            *display.measured(x["k"]),
            f"{x['k'].k:.2f}",
        ]
        for number, x in enumerate(points, start=1)
    ]
    header = [
        "Point",
        display.heading("Velocity", "m/s"),
        "Re",
        "Uncorrected K",
        "C",
        "K",
        "U",
        "k",
    ]
    series = [
        plotting.with_bars("K", points, "velocity", "k", display, joined=True),
        plotting.series("Uncorrected", points, "velocity", "k_uncorrected", display),
    ]
    facts = [
        ("K, mean", display.stated(result.results["k"])),
        ("Head", f"{display.text(design.diameter, 'm', 3)} across; nose: {_NOSES[design.nose]}"),
    ]
    return [
        Heading("Results"),
        Facts(facts),
        Paragraph(law),
        Grid(header, rows, "crrrrrrr"),
        Plot("K against velocity. Bars show U.", display.axis("Velocity", "m/s"), "K", series),
        Heading("Calibration data"),
        _pairs(readings, display),
    ]


def _pairs(readings: Readings, display: Display) -> Grid:
    rows = [
        [
            f"{number}.{run}",
            *(display.number(head.value, "Pa", 5) for head in (pair.standard, pair.probe)),
        ]
        for number, point in enumerate(readings.points, start=1)
        for run, pair in enumerate(point, start=1)
    ]
    header = ["Pair", display.axis("Δp, standard tube", "Pa"), display.axis("Δp, item", "Pa")]
    return Grid(
        header, rows, "crr", f"The standard tube’s coefficient is {readings.standard_tube.cp:g}"
    )
