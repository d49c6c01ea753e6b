"""A flow meter's readings, from a sheet."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.plugin import KeyProblem, Term
from rig.sheets.sheet import Column, Row, SetPoints, Sheet, SheetFormat
from sequences.common import columns, logged, stated
from sequences.common.choices import clustered
from sequences.common.standard_flows import Conditions, conditions_of
from sequences.common.static_pressures import above_barometer
from sequences.flow_meter import volume_sheets
from sequences.flow_meter.parameters import BY_DENSITY, MeterSheet
from sequences.flow_meter.readings import Readings, Run, State


def _temperature_column(place: str, aliases: tuple[str, ...]) -> Column:
    return Column(
        f"{place} temperature",
        ("K",),
        aliases,
        example_unit="degC",
        believable=columns.AIR_TEMPERATURES,
        needless_with_standard=f"{place} flow",
    )


_RUN = columns.label("run", ("run no", "run number"))
_REFERENCE_FLOW = columns.flow("reference flow", ("qr", "ref flow"), "m3/min")
_STATES = (
    _temperature_column("reference", ("tr", "ref temperature", "ref temp")),
    _temperature_column("meter", ("tm", "meter temp")),
    Column(
        "meter pressure",
        ("Pa",),
        ("pm", "static pressure"),
        example_unit="mm Hg",
        pressure="static",
        needless_with_standard="meter flow",
    ),
    Column("reference pressure", ("Pa",), ("pr",), required=False, pressure="static"),
)
_TOTALISING = SheetFormat(
    (_RUN, *volume_sheets.COLUMNS, replace(_REFERENCE_FLOW, required=False), *_STATES), ()
)
FORMAT = SheetFormat(
    columns=(
        _RUN,
        _REFERENCE_FLOW,
        Column(
            "meter flow",
            ("m^3/s", "Pa"),
            ("qm", "meter reading", "meter dp"),
            positive=True,
            example_unit="m3/min",
            pressure="head",
            takes_standard_flow=True,
        ),
        *_STATES,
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
    set_points=SetPoints("reference flow", "meter flow"),
    alternative=_TOTALISING,
)
_SAME_FLOW = 0.1
_BELIEVABLE = 3.0  # Ym, or its inverse
_GAS_CONSTANT = 8314.46  # J/(kmol K)


def blank(settings: Mapping[str, str]) -> SheetFormat:
    if settings.get("meter") != "totalising":
        return FORMAT
    shared = (name for name in FORMAT.blank_parameters if name != "resolution")
    return SheetFormat(
        columns=(_RUN, *volume_sheets.COLUMNS, *_STATES),
        blank_parameters=(*shared, "register_resolution", "reference_resolution", "rollover"),
    )


def readings_from(sheet: Sheet, parameters: MeterSheet, rig: RigConfig | None) -> Readings:
    if "meter flow" in sheet.si_units:
        volume_sheets.refuse_their_keys(parameters)
        return _from_flows(sheet, parameters, rig)
    parameters = volume_sheets.as_totalising(parameters)
    as_flows = volume_sheets.as_flows(sheet, parameters)
    return volume_sheets.with_counts(_from_flows(as_flows, parameters, rig), as_flows, parameters)


def _from_flows(sheet: Sheet, parameters: MeterSheet, rig: RigConfig | None) -> Readings:
    standards = {x: conditions_of(sheet, f"{x} flow", parameters) for x in ("reference", "meter")}
    is_rate = parameters.meter not in BY_DENSITY
    compares_masses = all(standards.values()) and is_rate
    if parameters.barometric_pressure is None and not compares_masses:
        raise KeyProblem("barometric_pressure", "is missing. Ym depends on it: add the row.")
    for name in ("meter temperature", "meter pressure"):
        if not is_rate and name not in sheet.si_units:
            message = "is missing. This meter's scale depends on the density."
            raise sheet.refusal(message, column=name)
    for place, standard in standards.items():
        needs_density = place == "meter" and not is_rate
        if standard and not needs_density and f"{place} temperature" in sheet.si_units:
            note = f"The {place}'s temperature and pressure do not change a standard flow."
            sheet.account.notes.append(f"{note} They are not used.")
    has_rating = parameters.meter == "orifice" and parameters.rated_flow and parameters.rated_dp
    if sheet.si_units["meter flow"] == "Pa" and not has_rating:
        raise KeyProblem(
            "rated_dp",
            "a reading in pressure needs the rows meter (orifice), rated flow and rated dp, from "
            "its maker (Method 2D §10.2).",
        )
    if not is_rate and parameters.gas.casefold() != "air" and not parameters.molar_mass:
        message = f"is missing. This meter's scale depends on the density of {parameters.gas}."
        raise KeyProblem("molar_mass", message)
    of_reference = stated.flow_uncertainty(
        parameters.reference_uncertainty, "reference_uncertainty", parameters, rig
    )
    sheet = logged.in_runs(sheet, "reference flow", _SAME_FLOW, parameters.runs)
    settings = clustered(sheet.column("reference flow"), _SAME_FLOW)
    runs = [
        _run(sheet, row, parameters, standards, setting, of_reference or 0.0)
        for row, setting in zip(sheet.rows, settings, strict=True)
    ]
    for setting, count in Counter(settings).items():
        if count < parameters.runs:
            message = f"too few runs at this flow: {count}, where {parameters.runs} are needed."
            raise sheet.refusal(message, sheet.rows[settings.index(setting)])
    assumptions = [stated.NO_REFERENCE_U] if of_reference is None else []
    return Readings.of(parameters, parameters.gas, runs, assumptions)


def _run(
    sheet: Sheet,
    row: Row,
    given: MeterSheet,
    standards: dict[str, Conditions | None],
    setting: int,
    of_reference: float,
) -> Run:
    """A standard flow is an actual flow at its own conditions, which have no uncertainty."""
    numbers = row.numbers
    thermometer = given.temperature_uncertainty / 2
    terms = [Term("Reference flow", of_reference, "%")]
    if standard := standards["reference"]:
        reference = State(numbers["reference flow"], standard.temperature, standard.pressure)
    else:
        reference = State(numbers["reference flow"], *_conditions(sheet, row, given, "reference"))
        per_kelvin = -1 / reference.temperature
        terms.append(Term("Temperature at the reference", thermometer, "delta_K", per_kelvin))
    reading = numbers["meter flow"]
    is_head = sheet.si_units["meter flow"] == "Pa"
    if is_head:
        assert given.rated_flow and given.rated_dp
        reading = given.rated_flow * math.sqrt(reading / given.rated_dp)
    if (standard := standards["meter"]) and given.meter == "rate":
        meter = State(reading, standard.temperature, standard.pressure)
    else:
        temperature, pressure = _conditions(sheet, row, given, "meter")
        on_scale = reading
        if standard:  # the scale is drawn for air, and marked in its standard volume
            on_scale *= air.density(standard.temperature, standard.pressure, 0.0)
            on_scale /= given.scale_density
        flow = given.actual_flow(on_scale, _density(given, temperature, pressure))
        meter = State(flow, temperature, pressure)
        power = given.power_of_state
        terms += [
            Term("Temperature at the meter", thermometer, "delta_K", power / temperature),
            Term("Pressure at the meter", given.pressure_uncertainty / 2, "Pa", -power / pressure),
        ]
    scatter = logged.scatter_against(row, "reference flow", "meter flow", 0.5 if is_head else 1.0)
    terms += given.resolution_terms(reading)
    run = Run(setting, reference, meter, reading, terms, scatter.uncertainty / reference.flow)
    found = run.ym("consistent")
    if not 1 / _BELIEVABLE < found < _BELIEVABLE:
        misread = "Was a register misread? " if given.meter == "totalising" else ""
        fix = f"{misread}Are two columns swapped, or is a unit wrong?"
        raise sheet.refusal(f"gives a Ym of {found:.3g}. {fix}", row)
    return run


def _conditions(sheet: Sheet, row: Row, given: MeterSheet, place: str) -> tuple[float, float]:
    """The temperature and the absolute pressure, at the reference or at the meter."""
    barometer = given.barometric_pressure or 0.0
    static = above_barometer(sheet, row, f"{place} pressure", barometer)
    return row.numbers[f"{place} temperature"], barometer + static


def _density(given: MeterSheet, temperature: float, pressure: float) -> float:
    if given.molar_mass:
        return pressure * given.molar_mass / _GAS_CONSTANT / temperature
    room = given.temperature or air.ROOM_TEMPERATURE, given.barometric_pressure or 0.0
    vapour = air.vapour_fraction(*room, stated.humidity_or_usual(given.humidity))
    return float(air.density(temperature, pressure, vapour))
