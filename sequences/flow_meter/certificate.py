"""A flow meter's part of a certificate."""

from dataclasses import replace
from statistics import fmean

from rig.base import units
from rig.metrology import rounding
from rig.metrology.display import Display
from rig.plugin import Quantity, Result
from rig.procedure.result import quantities
from rig.procedure.sections import Facts, Grid, Heading, Paragraph, Plot, Section
from sequences.common import plotting
from sequences.flow_meter.parameters import BY_DENSITY, MOST_RUNS
from sequences.flow_meter.readings import Readings

Points = list[dict[str, Quantity]]
_FORMS = {"ym_consistent": "Consistent form", "ym_as_printed": "Eq. 2D-2 as printed"}


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    by_setting: dict[object, Points] = {}
    for point in result.points:
        by_setting.setdefault(point["setting"], []).append(quantities(point))
    groups = list(by_setting.values())
    counted = [
        [quantities(x) for x in result.points if x["setting"] == setting and x["counted"]]
        for setting in by_setting
    ]
    other = "ym_consistent" if readings.equation == "printed" else "ym_as_printed"
    facts = [
        ("Ym", display.stated(result.results["ym"])),
        (_FORMS[other], display.measured(result.results[other])[0]),
        ("Gas", readings.gas),
    ]
    runs = _runs(readings, groups, display)
    if not all(marks := [point["counted"] for point in result.points]):
        rows = [[*row, "yes" if x else "no"] for row, x in zip(runs.rows, marks, strict=True)]
        runs = Grid([*runs.header, "Counts"], rows, runs.align + "c")
    return [
        Heading("Results"),
        Facts(facts),
        Paragraph(_equation(readings)),
        Paragraph(_averaging(readings, all(marks))),
        _by_flow(counted, display),
        _plot(counted, [quantities(x) for x in result.points if not x["counted"]], display),
        Heading("Calibration data"),
        runs,
        *([_registers(readings)] if readings.register_unit else []),
    ]


def _equation(readings: Readings) -> str:
    if readings.meter == "totalising":
        return (
            "Ym = Vr Tm Pr / (Vm Tr Pm), with absolute temperatures and pressures. Vr and Vm are "
            "the actual volumes that the reference and the meter counted in a run, and Qr and Qm "
            "are those over its time. This form follows from the gas law, and is the lab’s. "
            "Method 2D’s Eq. 2D-2 prints Tr / Tm."
        )
    text = (
        "Ym = Qr Tm Pr / (Qm Tr Pm), with actual flows and absolute temperatures and pressures. "
        "Eq. 2D-2 prints Tr / Tm, which contradicts Eq. 2D-1."
    )
    if readings.meter in BY_DENSITY:
        text += (
            f" Qm is the reading times √({readings.scale_density:g} kg/m³ / ρ), where ρ is the "
            "density at the meter. Correct readings so before using Ym."
        )
    return text


def _averaging(readings: Readings, has_all: bool) -> str:
    limits, which = readings.limits, "all runs" if has_all else "the runs that count"
    text = f"Ym is the mean of {which}. "
    text += "Its U leaves out the change with flow, which the table shows."
    if limits.runs is None:
        return text
    return (
        f"{text} We read Method 2A §10.1.7 so: at each flow, {limits.runs} runs in a row must "
        f"agree within {limits.spread:g} by run {max(limits.runs, MOST_RUNS)}. The longest such "
        "row counts, and its mean is held against the limits for Ym."
    )


def _registers(readings: Readings) -> Grid:
    """In the unit of the meter's register, with every digit that was read."""
    unit, rows = readings.register_unit, []
    size = units.conversion(unit, "m^3")[0]
    ends = [x / size for run in readings.runs for y in run.counts for x in (y.first, y.last)]
    decimals = next((n for n in range(6) if all(abs(x - round(x, n)) < 1e-7 for x in ends)), 6)
    for number, setting in enumerate(sorted({run.setting for run in readings.runs}), start=1):
        own = [run for run in readings.runs if run.setting == setting]
        for place, run in enumerate(own, start=1):
            for x in run.counts:
                read = [rounding.fixed(y / size, decimals) for y in (x.first, x.last, x.volume)]
                passed = rounding.significant(x.reference_volume / size, 5)
                rows.append([f"{number}.{place}", *read, passed, rounding.fixed(x.seconds, 1)])
    volumes = [f"{name}\n({unit.replace('3', '³')})" for name in ("First", "Last", "Vm", "Vr")]
    return Grid(["Run", *volumes, "Time\n(s)"], rows, "crrrrr", "The register’s readings")


def _flow(group: Points) -> float:
    return fmean(point["reference_flow"].value for point in group)


def _by_flow(groups: list[Points], display: Display) -> Grid:
    rows = []
    for number, group in enumerate(groups, start=1):
        mean = group[0]["ym_at_setting"]
        runs = [point["ym"].value for point in group]
        flow = display.number(_flow(group), "m^3/s")
        spread = rounding.fixed(max(runs) - min(runs), 4)
        rows.append([str(number), flow, *display.measured(mean), f"{mean.k:.2f}", spread])
    header = ["Flow", display.heading("Reference", "m^3/s"), "Ym", "U", "k", "Spread"]
    return Grid(header, rows, "crrrrr")


def _plot(groups: list[Points], set_aside: Points, display: Display) -> Plot:
    runs = [point for group in groups for point in group]
    means = [{"flow": Quantity(_flow(x), "m^3/s"), "ym": x[0]["ym_at_setting"]} for x in groups]
    curve = plotting.with_bars("Mean", means, "flow", "ym", display, joined=True)
    series = [curve, plotting.series("Runs", runs, "reference_flow", "ym", display)]
    if set_aside:
        others = plotting.series("Not counted", set_aside, "reference_flow", "ym", display)
        series.append(replace(others, style="crossed"))
    across = display.axis("Reference flow", "m^3/s")
    return Plot("Ym against flow. Bars show U.", across, "Ym", series, (0.0, 1.15 * max(curve.x)))


def _runs(readings: Readings, groups: list[Points], display: Display) -> Grid:
    columns = {"reference_flow": "Qr", "reference_temperature": "Tr", "reference_pressure": "Pr"}
    if readings.meter in BY_DENSITY:
        columns["meter_reading"] = "Reading"
    columns |= {"meter_flow": "Qm", "meter_temperature": "Tm", "meter_pressure": "Pm"}
    rows = []
    for number, group in enumerate(groups, start=1):
        for run, point in enumerate(group, start=1):
            row = [f"{number}.{run}"]
            for key in columns:
                digits = 4 if key.endswith("temperature") else 5
                row.append(display.number(point[key].value, point[key].unit, digits))
            rows.append(row + [rounding.fixed(point[x].value, 4) for x in ("ym", "ym_as_printed")])
    titles = [display.heading(name, groups[0][0][key].unit) for key, name in columns.items()]
    header = ["Run", *titles, "Ym", "As printed"]
    return Grid(header, rows, "c" + "r" * (len(header) - 1))
