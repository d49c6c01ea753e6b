"""A flow meter's readings, from a sheet."""

import math
from collections import Counter

from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.metrology import air
from rig.metrology.terms import Term
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from sequences.common import stated
from sequences.common.choices import clustered
from sequences.flow_meter.parameters import MeterSheet
from sequences.flow_meter.readings import (
    Limits,
    Readings,
    Run,
    State,
    actual_flow,
    by_meter_state,
    resolution_terms,
)

FORMAT = SheetFormat(
    columns=(
        Column("run", aliases=("run no", "run number"), required=False, in_blank=True),
        Column(
            "reference flow", ("m^3/s",), ("qr", "ref flow"), positive=True, example_unit="m3/min"
        ),
        Column(
            "meter flow",
            ("m^3/s", "Pa"),
            ("qm", "meter reading", "meter dp"),
            positive=True,
            example_unit="m3/min",
        ),
        Column(
            "reference temperature",
            ("K",),
            ("tr", "ref temperature", "ref temp"),
            example_unit="degC",
        ),
        Column("meter temperature", ("K",), ("tm", "meter temp"), example_unit="degC"),
        Column("meter pressure", ("Pa",), ("pm", "static pressure"), example_unit="mm Hg"),
        Column("reference pressure", ("Pa",), ("pr",), required=False),
    ),
    blank_parameters=(
        *stated.USUAL_ROWS,
        "reference_uncertainty",
        "meter",
        "gas",
        "rated_flow",
        "resolution",
        *stated.AIR_ROWS,
    ),
)
_SAME_FLOW = 0.1
_BELIEVABLE = 3.0  # Ym, or its inverse
_GAS_CONSTANT = 8314.46  # J/(kmol K)


def readings_from(sheet: Sheet, given: MeterSheet, rig: RigConfig | None) -> Readings:
    if given.barometric_pressure is None:
        raise KeyProblem("barometric_pressure", "is missing. Ym depends on it: add the row.")
    if sheet.si_units["meter flow"] == "Pa" and not (
        given.meter == "orifice" and given.rated_flow and given.rated_dp
    ):
        raise KeyProblem(
            "rated_dp",
            "a reading in pressure needs the rows meter (orifice), rated flow and rated dp, from "
            "its maker (Method 2D §10.2).",
        )
    if given.meter != "rate" and given.gas.casefold() != "air" and not given.molar_mass:
        raise KeyProblem(
            "molar_mass", f"is missing. This meter's scale depends on the density of {given.gas}."
        )
    of_reference = stated.flow_uncertainty(
        given.reference_uncertainty, "reference_uncertainty", given, rig
    )
    settings = clustered(sheet.column("reference flow"), _SAME_FLOW)
    runs = [
        _run(sheet, row, given, setting, of_reference or 0.0)
        for row, setting in zip(sheet.rows, settings, strict=True)
    ]
    for setting, count in Counter(settings).items():
        if count < given.runs:
            message = f"too few runs at this flow: {count}, where {given.runs} are needed."
            raise sheet.refusal(message, sheet.rows[settings.index(setting)])
    assumptions = [stated.NO_REFERENCE_U] * (of_reference is None)
    return Readings(
        given.meter,
        given.gas,
        given.scale_density,
        given.equation,
        given.rated_flow,
        Limits.of(given),
        runs,
        assumptions=assumptions,
    )


def _run(sheet: Sheet, row: Row, given: MeterSheet, setting: int, of_reference: float) -> Run:
    numbers, barometer = row.numbers, given.barometric_pressure or 0.0
    for name in ("meter pressure", "reference pressure"):
        if (
            abs(numbers.get(name, 0.0) / barometer - 1) < 0.03
            or numbers.get(name, 0.0) < -0.9 * barometer
        ):
            raise sheet.refusal(
                "looks like an absolute pressure. Give it above the barometer's.", row, name
            )
    reading, temperature, pressure = (
        numbers["meter flow"],
        numbers["meter temperature"],
        barometer + numbers["meter pressure"],
    )
    if sheet.si_units["meter flow"] == "Pa":
        assert given.rated_flow and given.rated_dp
        reading = given.rated_flow * math.sqrt(reading / given.rated_dp)
    if given.molar_mass:
        density = pressure * given.molar_mass / _GAS_CONSTANT / temperature
    else:
        humidity = stated.humidity_or_usual(given.humidity)
        density = air.density(
            temperature,
            pressure,
            air.vapour_fraction(given.temperature or air.ROOM_TEMPERATURE, barometer, humidity),
        )
    reference = State(
        numbers["reference flow"],
        numbers["reference temperature"],
        barometer + numbers.get("reference pressure", 0.0),
    )
    power, thermometer = by_meter_state(given), given.temperature_uncertainty / 2
    terms = [
        Term("Reference flow", of_reference, "%"),
        Term("Temperature at the reference", thermometer, "delta_K", -1 / reference.temperature),
        Term("Temperature at the meter", thermometer, "delta_K", power / temperature),
        Term("Pressure at the meter", given.pressure_uncertainty / 2, "Pa", -power / pressure),
        *resolution_terms(given, reading),
    ]
    run = Run(
        setting,
        reference,
        State(actual_flow(reading, given, density), temperature, pressure),
        reading,
        terms,
    )
    if not 1 / _BELIEVABLE < (found := run.ym("consistent")) < _BELIEVABLE:
        raise sheet.refusal(
            f"gives a Ym of {found:.3g}. Are two columns swapped, or is a unit wrong?", row
        )
    return run
