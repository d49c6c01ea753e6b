"""Flow in a small duct, from a metering device: Method 2D §12.2."""

import math
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from statistics import fmean
from typing import Annotated

from pydantic import Field

from rig import units
from rig.calculations import Calculated, Calculation, Working
from rig.certificates.document import Document
from rig.certificates.result import Criterion, Quantity, at_least, at_most
from rig.certificates.sections import Grid
from rig.config.fields import Length, Name, Number, Pressure, Share
from rig.errors import KeyProblem
from rig.numerals import parse_date, parse_number
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat
from sequences.field_flow import systems
from sequences.field_flow.systems import number

_DAY = 86400.0
_EVEN = 0.1  # our reading of "equally spaced"
_CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%I:%M%p")


class DuctSheet(systems.FieldSheet):
    ym: Annotated[Number, Field(gt=0.5, lt=2)] | None = None
    meter: Name | None = None
    gas: Name | None = None
    diameter: Length | None = None
    barometric_pressure: systems.Barometric | None = None
    barometric_pressure_start: systems.Barometric | None = None
    barometric_pressure_end: systems.Barometric | None = None
    meter_accuracy: Share | None = None
    pressure_gauge_accuracy: Pressure | None = None


class Duct(Calculation):
    title = "Gas flow in a small duct, by EPA Method 2D"
    parameters = DuctSheet
    sheet_format = SheetFormat(
        columns=(
            Column("time", aliases=("clock time", "elapsed time"), required=False, in_blank=True),
            Column(
                "flow",
                ("m^3/s",),
                ("meter flow", "flow rate", "flow rate reading", "qm"),
                positive=True,
                example_unit="ft3/min",
            ),
            Column(
                "pressure",
                ("Pa",),
                ("meter pressure", "static pressure", "pm"),
                example_unit="in Hg",
            ),
            Column("temperature", ("K",), ("meter temperature", "temp", "tm"), example_unit="degF"),
        ),
        blank_parameters=(
            *("plant", "location", "run", "date", "operator", "meter", "gas", "ym"),
            *(
                "barometric_pressure_start",
                "barometric_pressure_end",
                "moisture",
                "diameter",
                "leak_check",
            ),
        ),
    )

    def calculate(
        self, sheet: Sheet, site: DuctSheet, english: bool, certificate: Document | None
    ) -> Calculated:
        unit, warnings = systems.ENGLISH if english else systems.METRIC, list[str]()
        barometers = [each / unit.mercury for each in _barometers(site, warnings)]
        flows = [60 * flow / unit.length**3 for flow in sheet.column("flow")]
        pressures = [each / unit.mercury for each in sheet.column("pressure")]
        temperatures = [unit.scale_temperature(each) for each in sheet.column("temperature")]
        barometer, flow, static = fmean(barometers), fmean(flows), fmean(pressures)
        if abs(static / barometer - 1) < 0.03 or static < -barometer / 2:
            raise sheet.refusal(
                "looks like an absolute pressure. Give it above the barometer's.", column="pressure"
            )
        ym, source = _coefficient(site, certificate, sheet, warnings)
        if site.moisture is None:
            warnings.append("No moisture is given, so the gas is taken to be dry.")
        temperature, wet = fmean(temperatures) + unit.absolute, site.moisture or 0.0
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
            Working(
                "Meter reading",
                "Qm = mean",
                f"{number(sum(flows), 6)} / {len(flows)}",
                unit.shown(flow, "actual"),
            ),
            Working(
                "Meter pressure",
                "Pm = mean",
                f"{number(sum(pressures), 6)} / {len(flows)}",
                unit.shown(static, "mercury"),
            ),
            Working(
                "Meter temperature",
                f"Tm = mean t + {unit.absolute:g}",
                f"{number(fmean(temperatures))} + {unit.absolute:g}",
                unit.shown(temperature, "absolute"),
            ),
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
        results: dict[str, Quantity | None] = {
            "velocity": Quantity(actual.value / (math.pi * site.diameter**2 / 4), "m/s")
            if site.diameter
            else None,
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
        rows = [
            [row.texts.get("time", str(index)), *map(number, values)]
            for index, (row, *values) in enumerate(
                zip(sheet.rows, flows, pressures, temperatures, strict=True), start=1
            )
        ]
        names = unit.names
        header = [
            "Time",
            f"Qm ({names['actual']})",
            f"Pm ({names['mercury']})",
            f"t ({names['scale']})",
        ]
        facts = [
            ("Meter", site.meter or ""),
            ("Gas", site.gas or ""),
            ("Ym", f"{number(ym)}, from {source}"),
        ]
        return Calculated(
            results,
            criteria,
            warnings,
            steps,
            Grid(header, rows, "lrrr"),
            [x for x in facts if x[1]],
        )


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
    site: DuctSheet, certificate: Document | None, sheet: Sheet, warnings: list[str]
) -> tuple[float, str]:
    if certificate is None:
        if site.ym is None:
            raise KeyProblem("ym", "is missing. Add it, or name a certificate with --certificate.")
        return site.ym, "the sheet"
    name = systems.require_certificate(certificate, "ym", site.ym, ("flow-meter",))
    readings, flow = certificate["readings"], fmean(sheet.column("flow"))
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
    elif gaps := _gaps(sheet):
        yield at_most("Longest time between readings", max(gaps), 3600, clause, "s")
        uneven = max(abs(gap / fmean(gaps) - 1) for gap in gaps)
        yield at_most("Unevenness of their spacing", uneven, _EVEN, f"{clause}; our limit", "%")
    if site.meter_accuracy is not None:
        yield at_most("Meter’s accuracy", site.meter_accuracy, 0.05, "Method 2D §6.1", "%")
    if accuracy := site.pressure_gauge_accuracy:
        yield at_most(
            "Pressure gauge’s accuracy",
            accuracy,
            5 * units.MM_OF_MERCURY,
            "Method 2D §6.1",
            "mercury",
        )


def _gaps(sheet: Sheet) -> list[float]:
    gaps = []
    for (_, (earlier, _)), (row, (later, wraps)) in pairwise(
        (x, _seconds(sheet, x)) for x in sheet.rows
    ):
        gap = (later - earlier) % _DAY if wraps else later - earlier
        if gap <= 0 or (wraps and gap > _DAY / 2):
            raise sheet.refusal(
                "is not after the reading before it. Check it; use a 24-hour clock.", row, "time"
            )
        gaps.append(gap)
    return gaps


def _seconds(sheet: Sheet, row: Row) -> tuple[float, bool]:
    """And whether it is a time of day, which starts again at midnight."""
    text, unit = row.texts["time"].replace("T", " "), sheet.written_units["time"]
    try:
        if unit and ":" not in text:
            return parse_number(text, sheet.decimal_comma) * units.conversion(unit, "s")[0], False
        words = text.upper().split()
        at = next((index for index, word in enumerate(words) if ":" in word), 0)
        day = parse_date(" ".join(words[:at])).toordinal() if at else 0
    except ValueError as error:
        raise sheet.refusal(str(error), row, "time") from None
    for form in _CLOCKS:
        try:
            clock = datetime.strptime(" ".join(words[at:]).partition(".")[0], form)  # noqa: DTZ007 - only gaps count
        except ValueError:
            continue
        return day * _DAY + 3600 * clock.hour + 60 * clock.minute + clock.second, not day
    raise sheet.refusal(
        f'"{text}" is not a time. Write it like 14:05, or head the column: time (min)', row, "time"
    )
