"""The averaging probe's readings, from a sheet."""

import math
from statistics import median

from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.plugin import KeyProblem
from rig.sheets.sheet import Column, Row, SetPoints, Sheet, SheetFormat
from sequences.averaging_probe.parameters import CHECK, FEWEST_POINTS, FIT, VALIDATION, ProbeSheet
from sequences.averaging_probe.readings import Combination, Point, Readings
from sequences.common import columns, logged, stated
from sequences.common.plates import PlateErrors, PlateFlow
from sequences.common.standard_flows import Conditions, conditions_of

FORMAT = SheetFormat(
    columns=(
        columns.flow("flow", ("reference flow", "flow at plate")),
        Column(
            "plate temperature",
            ("K",),
            ("reference temperature",),
            required=False,
            example_unit="degC",
        ),
        Column("temperature", ("K",), ("duct temperature",), example_unit="degC"),
        Column("signal", ("V", "Pa"), ("voltage", "dp"), example_unit="V", pressure="head"),
        Column("zero", ("V", "Pa"), required=False, example_unit="V"),
        Column("orifice", aliases=("plate",), required=False, may_be_empty=True, in_blank=True),
        Column("set", required=False, may_be_empty=True, in_blank=True),
    ),
    blank_parameters=(
        *stated.USUAL_ROWS,
        *("duct", "duct_diameter", "tube_diameter", "transducer", "sensitivity"),
        *("flow_uncertainty", "signal_uncertainty"),
        *stated.AIR_ROWS,
    ),
    set_points=SetPoints("flow", "signal"),
)
_BELIEVABLE = (0.5, 10.0)
_MOST_NAMES = 50  # of plates, or of sets
_SAME_ISOTHERM = 15.0  # kelvins
_ROOM_UP_TO = 308.15
_USUAL_SIGNAL_UNCERTAINTY = 0.002  # Pa, standard


def readings_from(sheet: Sheet, parameters: ProbeSheet, rig: RigConfig | None) -> Readings:
    unit = sheet.si_units["signal"]
    stated.require_same_kind(sheet, "signal", "zero")
    if unit == "V" and parameters.sensitivity is None:
        raise KeyProblem(
            "sensitivity", 'is missing. A signal in volts needs it, like "7.8125 Pa/V".'
        )
    if unit == "V" and "zero" not in sheet.si_units:
        raise sheet.refusal("a signal in volts needs its zero. Add a column: zero (V)")
    if parameters.barometric_pressure is None:
        raise KeyProblem("barometric_pressure", "is missing. C depends on it: add the row.")
    if parameters.temperature is None and "plate temperature" not in sheet.si_units:
        raise KeyProblem(
            "temperature", "is missing. Give the room's, or a plate temperature column."
        )
    noise, assumptions = _USUAL_SIGNAL_UNCERTAINTY, []
    if parameters.signal_uncertainty:
        noise = parameters.signal_uncertainty / 2
    else:
        assumptions.append(
            f"The signal’s uncertainty was not recorded. It is taken as {2 * noise:g} Pa, "
            "and the scatter about the curve adds to it."
        )
    combination = Combination(
        parameters.duct or "duct",
        parameters.duct_diameter,
        parameters.tube_diameter,
        parameters.transducer,
        parameters.sensitivity,
        "V",
        noise,
    )
    isotherms = _isotherms(sheet.column("temperature"))
    standard = conditions_of(sheet, "flow", parameters)
    points = [
        _point(sheet, row, parameters, standard, isotherms[row.numbers["temperature"]], noise)
        for row in sheet.rows
    ]
    _require_believable(sheet, points, combination)
    of_flow = stated.flow_uncertainty(
        parameters.flow_uncertainty, "flow_uncertainty", parameters, rig
    )
    if of_flow is None:
        raise KeyProblem(
            "flow_uncertainty", 'is missing. Give the reference flow\'s U, like "1.6 %".'
        )
    plates = dict.fromkeys((x.reference.plate for x in points), of_flow)
    for column, names in (("orifice", plates), ("set", {point.set for point in points})):
        if len(names) > _MOST_NAMES:
            raise sheet.refusal(f"has over {_MOST_NAMES} different names, the limit.", None, column)
    return Readings(
        combination,
        points,
        PlateErrors(plates),
        gain_uncertainty=0.0,
        temperature_uncertainty=parameters.temperature_uncertainty / 2,
        max_uncertainty=parameters.max_uncertainty,
        check_tolerance=parameters.check_tolerance,
        assumptions=assumptions,
        weighs_evidence=True,
    )


def _isotherms(temperatures: list[float]) -> dict[float, float | None]:
    groups: list[list[float]] = []
    for temperature in sorted(temperatures):
        if not groups or temperature - groups[-1][0] > _SAME_ISOTHERM:
            groups.append([])
        groups[-1].append(temperature)
    middles = zip(groups, map(median, groups), strict=True)
    return {x: middle if middle > _ROOM_UP_TO else None for group, middle in middles for x in group}


def _point(
    sheet: Sheet,
    row: Row,
    probe: ProbeSheet,
    standard: Conditions | None,
    isotherm: float | None,
    noise: float,
) -> Point:
    assert probe.barometric_pressure is not None
    numbers = row.numbers
    name = row.texts.get("set", FIT)
    for column in ("temperature", "plate temperature"):
        if not 230 < numbers.get(column, 300.0) < 700:
            raise sheet.refusal("is not a temperature of this rig. Check its unit.", row, column)
    inlet = numbers.get("plate temperature") or probe.temperature or air.ROOM_TEMPERATURE
    humidity = stated.humidity_or_usual(probe.humidity)
    vapour = air.vapour_fraction(probe.temperature or inlet, probe.barometric_pressure, humidity)
    scale = probe.sensitivity if sheet.si_units["signal"] == "V" and probe.sensitivity else 1.0
    flow = numbers["flow"]
    signal = numbers["signal"] - numbers.get("zero", 0.0)
    per_flow = 2 * signal / flow  # the signal goes nearly as the square of the flow
    scatter = logged.scatter(
        row, lambda x: x["signal"] - x.get("zero", 0.0) - per_flow * x["flow"], "Pa"
    )
    if standard:
        flow = standard.actual(flow, inlet, probe.barometric_pressure)
    return Point(
        set=name.lower() if name.lower() in (FIT, VALIDATION, CHECK) else name,
        isotherm=isotherm,
        reference=PlateFlow(
            row.texts.get("orifice", ""), flow, inlet, probe.barometric_pressure, vapour
        ),
        temperature=numbers["temperature"],
        signal=scale * signal,
        noise=math.hypot(noise, scale * scatter.uncertainty),
    )


def _require_believable(sheet: Sheet, points: list[Point], combination: Combination) -> None:
    fitted = [point for point in points if point.set == FIT]
    if len({(point.reference.flow, point.isotherm) for point in fitted}) < FEWEST_POINTS:
        raise sheet.refusal(f"a curve needs at least {FEWEST_POINTS} different points to fit.")
    typical = median(point.coefficient(combination) for point in fitted)
    if not _BELIEVABLE[0] < typical < _BELIEVABLE[1]:
        raise sheet.refusal(
            f"the readings give a C of {typical:.3g}, which no averaging probe has. Are signal "
            "and zero swapped, or is a unit, the sensitivity or the duct's diameter wrong?"
        )
