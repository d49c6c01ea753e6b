"""The pressure loss's part of a certificate."""

from rig.certificates.display import Display
from rig.certificates.result import Result, quantities
from rig.certificates.sections import Facts, Grid, Heading, Paragraph, Plot, Section, Series
from sequences.pressure_loss.readings import Readings

_COLUMNS = {
    "flow": ("Flow", "m^3/s"),
    "velocity": ("Velocity", "m/s"),
    "loss": ("Loss", "Pa"),
    "probe_loss": ("Probe’s share", "Pa"),
    "fitted": ("Square law", "Pa"),
}


def sections(readings: Readings, result: Result, display: Display) -> list[Section]:
    found, flows = result.results, [point.flow for point in readings.points if point.with_probe]
    facts = [
        ("Loss coefficient ζ", display.stated(found["loss_coefficient"])),
        (
            f"At {display.text(max(flows), 'm^3/s', 3)}",
            display.stated(found["loss_at_highest_flow"]),
        ),
        ("Duct", f"{readings.duct}, {display.text(readings.diameter, 'm')}"),
    ]
    rows = [
        [
            str(point["probe"]),
            *(
                display.number(x[key].value, unit) if key in x else ""
                for key, (_, unit) in _COLUMNS.items()
            ),
        ]
        for point in result.points
        for x in [quantities(point)]
    ]

    def series(label: str, place: str, key: str) -> Series:
        own = [quantities(point) for point in result.points if point["probe"] == place]
        return Series(
            label,
            display.each([x["flow"].value for x in own], "m^3/s"),
            display.each([x[key].value for x in own], "Pa"),
        )

    grid = [max(flows) * step / 40 for step in range(41)]
    law = [found["quadratic_coefficient"].value * flow**2 for flow in grid]
    curves = [
        series("With the probe", "in", "loss"),
        series("Without", "out", "loss"),
        series("Probe’s share", "in", "probe_loss"),
        Series("Square law", display.each(grid, "m^3/s"), display.each(law, "Pa"), style="dashed"),
    ]
    return [
        Heading("Results"),
        Facts(facts),
        Paragraph(
            "The probe’s permanent loss is Δp = ζ ρ v² / 2, where v is the duct’s mean velocity. "
            f"It was measured from {display.number(min(flows), 'm^3/s', 3)} to "
            f"{display.text(max(flows), 'm^3/s', 3)}."
        ),
        Plot(
            "Loss against flow.", display.axis("Flow", "m^3/s"), display.axis("Loss", "Pa"), curves
        ),
        Heading("Calibration data"),
        Grid(["Probe", *(display.heading(*title) for title in _COLUMNS.values())], rows, "lrrrrr"),
    ]
