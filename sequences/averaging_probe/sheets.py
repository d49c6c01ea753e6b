"""The averaging probe's readings, from a sheet."""

from statistics import median

from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.metrology import air
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from sequences.averaging_probe.parameters import CHECK, FEWEST_POINTS, FIT, VALIDATION, ProbeSheet
from sequences.averaging_probe.readings import Combination, Point, Readings
from sequences.common import stated
from sequences.common.plates import PlateErrors, PlateFlow

FORMAT = SheetFormat(
    columns=(
        Column(
            "flow",
            ("m^3/s",),
            ("reference flow", "flow at plate"),
            positive=True,
            example_unit="l/s",
        ),
        Column(
            "plate temperature",
            ("K",),
            ("reference temperature",),
            required=False,
            example_unit="degC",
        ),
        Column("temperature", ("K",), ("duct temperature",), example_unit="degC"),
        Column("signal", ("V", "Pa"), ("voltage", "dp"), example_unit="V"),
        Column("zero", ("V", "Pa"), required=False, example_unit="V"),
        Column("orifice", aliases=("plate",), required=False, may_be_empty=True, in_blank=True),
        Column("set", required=False, may_be_empty=True, in_blank=True),
    ),
    blank_parameters=(
        *("item", "description", "customer", "operator", "date", "reference"),
        *("duct", "duct_diameter", "tube_diameter", "transducer", "sensitivity"),
        *(
            "flow_uncertainty",
            "signal_uncertainty",
            "temperature",
            "barometric_pressure",
            "humidity",
        ),
    ),
)
_BELIEVABLE = (0.5, 10.0)
_SAME_ISOTHERM = 15.0  # kelvins
_ROOM_UP_TO = 308.15
_USUAL_SIGNAL_UNCERTAINTY = 0.002  # Pa, standard


def readings_from(sheet: Sheet, probe: ProbeSheet, rig: RigConfig | None) -> Readings:
    unit = sheet.si_units["signal"]
    stated.require_same_kind(sheet, "signal", "zero")
    if unit == "V" and probe.sensitivity is None:
        raise KeyProblem(
            "sensitivity", 'is missing. A signal in volts needs it, like "7.8125 Pa/V".'
        )
    if unit == "V" and "zero" not in sheet.si_units:
        raise sheet.refusal("a signal in volts needs its zero. Add a column: zero (V)")
    if probe.barometric_pressure is None:
        raise KeyProblem("barometric_pressure", "is missing. C depends on it: add the row.")
    if probe.temperature is None and "plate temperature" not in sheet.si_units:
        raise KeyProblem(
            "temperature", "is missing. Give the room's, or a plate temperature column."
        )
    assumptions = []
    if probe.signal_uncertainty is None:
        assumptions.append(
            "The signal’s uncertainty was not recorded. It is taken as "
            f"{2 * _USUAL_SIGNAL_UNCERTAINTY:g} Pa, "
            "and the scatter about the curve adds to it."
        )
    noise = probe.signal_uncertainty / 2 if probe.signal_uncertainty else _USUAL_SIGNAL_UNCERTAINTY
    combination = Combination(
        probe.duct or "duct",
        probe.duct_diameter,
        probe.tube_diameter,
        probe.transducer,
        probe.sensitivity,
        "V",
        noise,
    )
    isotherms = _isotherms(sheet.column("temperature"))
    points = [
        _point(sheet, row, probe, isotherms[row.numbers["temperature"]], noise)
        for row in sheet.rows
    ]
    _require_believable(sheet, points, combination)
    plates = {point.reference.plate: _flow_uncertainty(probe, rig) for point in points}
    return Readings(
        combination,
        points,
        PlateErrors(plates),
        gain_uncertainty=0.0,
        temperature_uncertainty=probe.temperature_uncertainty / 2,
        max_uncertainty=probe.max_uncertainty,
        check_tolerance=probe.check_tolerance,
        assumptions=assumptions,
    )


def _flow_uncertainty(probe: ProbeSheet, rig: RigConfig | None) -> float:
    if (
        found := stated.flow_uncertainty(probe.flow_uncertainty, "flow_uncertainty", probe, rig)
    ) is not None:
        return found
    raise KeyProblem("flow_uncertainty", 'is missing. Give the reference flow\'s U, like "1.6 %".')


def _isotherms(temperatures: list[float]) -> dict[float, float | None]:
    groups: list[list[float]] = []
    for temperature in sorted(temperatures):
        if not groups or temperature - groups[-1][0] > _SAME_ISOTHERM:
            groups.append([])
        groups[-1].append(temperature)
    return {
        x: median(group) if median(group) > _ROOM_UP_TO else None for group in groups for x in group
    }


def _point(
    sheet: Sheet, row: Row, probe: ProbeSheet, isotherm: float | None, noise: float
) -> Point:
    assert probe.barometric_pressure is not None
    numbers, name = row.numbers, row.texts.get("set", FIT)
    for column in ("temperature", "plate temperature"):
        if not 230 < numbers.get(column, 300.0) < 700:
            raise sheet.refusal("is not a temperature of this rig. Check its unit.", row, column)
    inlet = numbers.get("plate temperature") or probe.temperature or air.ROOM_TEMPERATURE
    humidity = stated.humidity_or_usual(probe.humidity)
    vapour = air.vapour_fraction(probe.temperature or inlet, probe.barometric_pressure, humidity)
    scale = probe.sensitivity if sheet.si_units["signal"] == "V" and probe.sensitivity else 1.0
    return Point(
        set=name.lower() if name.lower() in (FIT, VALIDATION, CHECK) else name,
        isotherm=isotherm,
        reference=PlateFlow(
            row.texts.get("orifice", ""), numbers["flow"], inlet, probe.barometric_pressure, vapour
        ),
        temperature=numbers["temperature"],
        signal=scale * (numbers["signal"] - numbers.get("zero", 0.0)),
        noise=noise,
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
