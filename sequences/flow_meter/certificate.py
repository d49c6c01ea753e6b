"""A flow meter's part of a certificate."""

from statistics import fmean

from rig.certificates.display import Display
from rig.certificates.result import Quantity, Result, quantities
from rig.certificates.sections import Facts, Grid, Heading, Paragraph, Plot, Section, Series
from rig.metrology import rounding
from sequences.flow_meter.readings import Readings

Points = list[dict[str, Quantity]]


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    groups: dict[object, Points] = {}
    for point in result.points:
        groups.setdefault(point["setting"], []).append(quantities(point))
    other, words = (
        ("ym_consistent", "Consistent form")
        if readings.equation == "printed"
        else ("ym_as_printed", "Eq. 2D-2 as printed")
    )
    facts = [
        ("Ym", display.stated(result.results["ym"])),
        (words, display.measured(result.results[other])[0]),
        ("Gas", readings.gas),
    ]
    text = (
        "Ym = Qr Tm Pr / (Qm Tr Pm), with actual flows and absolute temperatures and pressures. "
        "Eq. 2D-2 prints Tr / Tm, which contradicts Eq. 2D-1. "
        "Ym is the mean of all runs; its U leaves out the change with flow, which the table shows."
    )
    if readings.meter != "rate":
        text += (
            f" Qm is the reading times √({readings.scale_density:g} kg/m³ / ρ), where ρ is the "
            "density at the meter. Correct readings so before using Ym."
        )
    return [
        Heading("Results"),
        Facts(facts),
        Paragraph(text),
        _by_flow(list(groups.values()), display),
        _plot(list(groups.values()), display),
        Heading("Calibration data"),
        _runs(readings, list(groups.values()), display),
    ]


def _flow(group: Points) -> float:
    return fmean(point["reference_flow"].value for point in group)


def _by_flow(groups: list[Points], display: Display) -> Grid:
    rows = []
    for number, group in enumerate(groups, start=1):
        mean, each = group[0]["ym_at_setting"], [point["ym"].value for point in group]
        rows.append(
            [
                str(number),
                display.number(_flow(group), "m^3/s"),
                *display.measured(mean),
                f"{mean.k:.2f}",
                rounding.fixed(max(each) - min(each), 4),
            ]
        )
    return Grid(
        ["Flow", display.heading("Reference", "m^3/s"), "Ym", "U", "k", "Spread"], rows, "crrrrr"
    )


def _plot(groups: list[Points], display: Display) -> Plot:
    runs, means = (
        [point for group in groups for point in group],
        [group[0]["ym_at_setting"] for group in groups],
    )
    flows = display.each(map(_flow, groups), "m^3/s")
    series = [
        Series("Mean", flows, [x.value for x in means], [x.U or 0.0 for x in means], "joined"),
        Series(
            "Runs",
            display.each([x["reference_flow"].value for x in runs], "m^3/s"),
            [x["ym"].value for x in runs],
        ),
    ]
    return Plot(
        "Ym against flow. Bars show U.",
        display.axis("Reference flow", "m^3/s"),
        "Ym",
        series,
        (0.0, 1.15 * max(flows)),
    )


def _runs(readings: Readings, groups: list[Points], display: Display) -> Grid:
    columns = {"reference_flow": "Qr", "reference_temperature": "Tr", "reference_pressure": "Pr"}
    columns |= {"meter_reading": "Reading"} if readings.meter != "rate" else {}
    columns |= {"meter_flow": "Qm", "meter_temperature": "Tm", "meter_pressure": "Pm"}
    rows = [
        [
            f"{number}.{run}",
            *(
                display.number(point[key].value, point[key].unit, 4 if "temp" in key else 5)
                for key in columns
            ),
            *(rounding.fixed(point[key].value, 4) for key in ("ym", "ym_as_printed")),
        ]
        for number, group in enumerate(groups, start=1)
        for run, point in enumerate(group, start=1)
    ]
    header = [
        "Run",
        *(display.heading(name, groups[0][0][key].unit) for key, name in columns.items()),
        "Ym",
        "As printed",
    ]
    return Grid(header, rows, "c" + "r" * (len(header) - 1))
