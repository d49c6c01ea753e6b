"""Flow in a small duct, from a metering device: Method 2D §12.2."""

import math
from collections.abc import Iterator
from statistics import fmean
from typing import Annotated

from pydantic import Field

from rig.base import units
from rig.config.fields import Length, Name, Number, about
from rig.plugin import KeyProblem, Pressure, Quantity, Share, at_least, at_most
from rig.procedure.calculation import Calculated, Calculation, Working
from rig.procedure.result import Criterion, Document
from rig.procedure.sections import Grid
from rig.sheets.sheet import Column, Sheet, SheetFormat
from rig.sheets.times import gaps_between
from sequences.common.standard_flows import StandardConditions, conditions_of
from sequences.common.static_pressures import above_barometer
from sequences.field_flow import systems
from sequences.field_flow.systems import number

_EVEN = 0.1  # our reading of "equally spaced"


class DuctSheet(systems.FieldSheet, StandardConditions):
    ym: Annotated[
        Annotated[Number, Field(gt=0.5, lt=2)] | None,
        Field(title="Meter coefficient Ym"),
        about("Give the meter's coefficient, unless you name its certificate."),
    ] = None
    meter: Annotated[Name | None, about("Name the meter. The worksheet prints this.")] = None
    gas: Annotated[
        Name | None,
        about("Name the gas. You are warned if the meter's certificate is for another gas."),
    ] = None
    diameter: Annotated[
        Length | None,
        Field(title="Duct diameter"),
        about("Give the inside diameter if you want the velocity too."),
    ] = None
    barometric_pressure: Annotated[
        systems.Barometric | None, about("Give the barometer's reading, if it was read only once.")
    ] = None
    barometric_pressure_start: Annotated[
        systems.Barometric | None,
        Field(title="Barometric pressure at the start"),
        about("Method 2D asks for a reading at the start and one at the end. Their mean is used."),
    ] = None
    barometric_pressure_end: Annotated[
        systems.Barometric | None,
        Field(title="Barometric pressure at the end"),
        about("Give the barometer's reading at the end of the test."),
    ] = None
    meter_accuracy: Annotated[
        Share | None,
        about("Give the meter's limit of error, to have it checked against the method's 5 %."),
    ] = None
    pressure_gauge_accuracy: Annotated[
        Pressure | None,
        about("Give the gauge's limit of error, to have it checked against the method's 5 mm Hg."),
    ] = None


class Duct(Calculation):
    title = "Gas flow in a small duct, by EPA Method 2D"
    parameters = DuctSheet
    sheet_format = SheetFormat(
        columns=(
            Column(
                "time",
                aliases=("clock time", "elapsed time", "timestamp", "date time"),
                required=False,
                in_blank=True,
                is_time=True,
            ),
            Column(
                "flow",
                ("m^3/s",),
                ("meter flow", "flow rate", "flow rate reading", "qm"),
                takes_standard_flow=True,
                example_unit="ft3/min",
            ),
            Column(
                "pressure",
                ("Pa",),
                ("meter pressure", "static pressure", "pm"),
                example_unit="in Hg",
                pressure="static",
            ),
            Column(
                "temperature",
                ("K",),
                ("meter temperature", "temp", "tm"),
                example_unit="degF",
                believable=(200.0, 1500.0),
            ),
        ),
        blank_parameters=(
            *systems.SITE_ROWS,
            *("meter", "gas", "ym", "barometric_pressure_start", "barometric_pressure_end"),
            *("moisture", "diameter", "leak_check"),
        ),
    )

    def calculate(
        self, sheet: Sheet, site: DuctSheet, english: bool, certificate: Document | None
    ) -> Calculated:
        unit = systems.ENGLISH if english else systems.METRIC
        warnings: list[str] = []
        outside = _barometers(site, warnings)
        statics = [above_barometer(sheet, x, "pressure", fmean(outside)) for x in sheet.rows]
        actuals = _actual_flows(sheet, site, [fmean(outside) + each for each in statics], warnings)
        barometers = [each / unit.mercury for each in outside]
        flows = [60 * flow / unit.length**3 for flow in actuals]
        pressures = [each / unit.mercury for each in statics]
        temperatures = [unit.scale_temperature(each) for each in sheet.column("temperature")]
        barometer, flow, static = fmean(barometers), fmean(flows), fmean(pressures)
        if static < -barometer / 2:
            message = "is far below the barometer's. Check its unit, and whether it is absolute."
            raise sheet.refusal(message, column="pressure")
        ym, source = _coefficient(site, certificate, fmean(actuals), warnings)
        if site.moisture is None:
            warnings.append("No moisture is given, so the gas is taken to be dry.")
        temperature, temperature_step = unit.mean_temperature(
            "Meter temperature", "Tm", temperatures
        )
        wet = site.moisture or 0.0
        standard = unit.k1 * ym * flow * (barometer + static) / temperature
        product = (
            f"{unit.k1} × {number(ym)} × {number(flow)} × ({number(barometer)} + "
            f"{number(static)}) / {number(temperature)}"
        )
        steps = [
            Working(
                "Barometric pressure",
                "Pbar = mean",
                f"({' + '.join(map(number, barometers))}) / {len(barometers)}",
                unit.shown(barometer, "mercury"),
            ),
            _mean_step("Meter reading", "Qm", flows, unit.shown(flow, "actual")),
            _mean_step("Meter pressure", "Pm", pressures, unit.shown(static, "mercury")),
            temperature_step,
            Working(
                "Actual flow",
                "Qa = Ym Qm",
                f"{number(ym)} × {number(flow)}",
                unit.shown(ym * flow, "actual"),
            ),
            Working(
                "Standard flow",
                "Qs = K1 Ym Qm (Pbar + Pm) / Tm",
                product,
                unit.shown(standard, "standard"),
            ),
            Working(
                "Dry standard flow",
                "Qsd = Qs (1 − Bws)",
                f"{number(standard)} × (1 − {wet:g})",
                unit.shown(standard * (1 - wet), "dry standard"),
            ),
        ]
        actual = unit.flow(ym * flow)
        area = math.pi * site.diameter**2 / 4 if site.diameter else None
        results: dict[str, Quantity | None] = {
            "velocity": Quantity(actual.value / area, "m/s") if area else None,
            "flow_actual": actual,
            "flow_dry": unit.flow(ym * flow * (1 - wet)),
            "flow_standard": unit.flow(standard),
            "flow_dry_standard": unit.flow(standard * (1 - wet)),
            "ym": Quantity(ym, "1"),
        }
        criteria = [
            *_criteria(sheet, site, warnings),
            *systems.leak_check(site, "Method 2D §8.1", warnings),
        ]
        rows = systems.reading_rows(sheet, "time", flows, pressures, temperatures)
        names = unit.names
        header = [
            "Time",
            f"Qm ({names['actual']})",
            f"Pm ({names['mercury']})",
            f"t ({names['scale']})",
        ]
        facts = [(name, text) for name, text in (("Meter", site.meter), ("Gas", site.gas)) if text]
        facts.append(("Ym", f"{number(ym)}, from {source}"))
        return Calculated(results, criteria, warnings, steps, Grid(header, rows, "lrrr"), facts)


def _mean_step(name: str, symbol: str, readings: list[float], shown: str) -> Working:
    return Working(name, f"{symbol} = mean", f"{number(sum(readings), 6)} / {len(readings)}", shown)


def _actual_flows(
    sheet: Sheet, site: DuctSheet, pressures: list[float], warnings: list[str]
) -> list[float]:
    """`pressures` are absolute. A reading of no flow counts in the mean like any other."""
    for row in sheet.rows:
        if row.numbers["flow"] < 0:
            raise sheet.refusal("cannot be negative. Check the reading and its sign.", row, "flow")
    flows = sheet.column("flow")
    if not any(flows):
        raise sheet.refusal("shows no flow in any row.", column="flow")
    if still := flows.count(0.0):
        warnings.append(
            f"The meter shows no flow in {still} of the {len(flows)} readings. They count in the "
            "mean. Remove them if they are from before the test or after it."
        )
    if (standard := conditions_of(sheet, "flow", site)) is None:
        return flows
    return list(map(standard.actual, flows, sheet.column("temperature"), pressures))


def _barometers(site: DuctSheet, warnings: list[str]) -> list[float]:
    ends = [x for x in (site.barometric_pressure_start, site.barometric_pressure_end) if x]
    if bool(ends) == bool(site.barometric_pressure):
        raise KeyProblem(
            "barometric_pressure_start",
            "give it and barometric_pressure_end, or else barometric_pressure.",
        )
    if len(ends) < 2:
        warnings.append(
            "§8.2.1 asks for the barometer at the start and at the end; one reading is given."
        )
    return ends or [site.barometric_pressure or 0.0]


def _coefficient(
    site: DuctSheet, certificate: Document | None, flow: float, warnings: list[str]
) -> tuple[float, str]:
    if certificate is None:
        return systems.require_stated("ym", site.ym)
    name = systems.require_certificate(certificate, "ym", site.ym, ("flow-meter",))
    readings = certificate["readings"]
    if site.gas and site.gas.casefold() != readings["gas"].casefold():
        warnings.append(f"The meter was calibrated with {readings['gas']}, not {site.gas} (§10.1).")
    if readings["meter"] != "rate":
        warnings.append(
            "Its Ym is for readings that are corrected for the gas’s density. Correct them first."
        )
    calibrated = [point["meter_flow"]["value"] for point in certificate["points"]]
    if not 0.9 * min(calibrated) <= flow <= 1.1 * max(calibrated):
        warnings.append("The flow is outside the range in which the meter was calibrated.")
    return float(certificate["results"]["ym"]["value"]), name


def _criteria(sheet: Sheet, site: DuctSheet, warnings: list[str]) -> Iterator[Criterion]:
    clause = "Method 2D §8.2.1"
    yield at_least("Number of readings", len(sheet.rows), 12, clause)
    if "time" not in sheet.written_units:
        warnings.append("There is no time column, so the spacing of the readings is not checked.")
    elif gaps := gaps_between(sheet):
        yield at_most("Longest time between readings", max(gaps), 3600, clause, "s")
        uneven = max(max(gaps) / fmean(gaps) - 1, 1 - min(gaps) / fmean(gaps))
        yield at_most("Unevenness of their spacing", uneven, _EVEN, f"{clause}; our limit", "%")
    if site.meter_accuracy is not None:
        yield at_most("Meter’s accuracy", site.meter_accuracy, 0.05, "Method 2D §6.1", "%")
    if accuracy := site.pressure_gauge_accuracy:
        limit = 5 * units.MM_OF_MERCURY
        yield at_most("Pressure gauge’s accuracy", accuracy, limit, "Method 2D §6.1", "mercury")
