"""Type S readings from a sheet."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from statistics import median

from rig.blocks.outcomes import Air
from rig.lab.rig_file import RigConfig
from rig.metrology.air import ROOM_DENSITY
from rig.plugin import KeyProblem, Term, steps
from rig.sheets.sheet import Column, Row, SetPoints, Sheet, SheetFormat
from sequences.common import columns, disturbances, leaks, logged
from sequences.common.pairs import GaugeFacts
from sequences.common.qualification import Qualification
from sequences.common.stated import AIR_ROWS, humidity_or_usual, standard_tube_of
from sequences.common.tunnel import StandardTube, density_of
from sequences.type_s import coefficients, rules
from sequences.type_s.inspected import Inspected
from sequences.type_s.parameters import TypeSSheet
from sequences.type_s.readings import (
    Assembly,
    Directional,
    FanRecord,
    Pair,
    Point,
    Readings,
    Site,
    YawNull,
)
from sequences.type_s.standards import FEDERAL, SHORT_NAMES

FORMAT = SheetFormat(
    columns=(
        Column("side", holds_on=True),
        Column("run", aliases=("run no", "run number", "pair")),
        columns.head("dp_std", ("dp standard", "standard"), "in H2O"),
        columns.head("dp_s", ("dp type s", "type s"), "in H2O"),
        Column("velocity", ("m/s",), ("nominal velocity",), required=False, positive=True),
        Column("calibration", required=False),
        # Sheets of the first release must be read as before, so neither has an everyday title.
        Column("fan_held_at", required=False, holds_on=True),
        Column(
            "scribe_offset",
            ("rad",),
            ("rslo", "scribe line offset"),
            required=False,
            may_be_empty=True,
        ),
    ),
    blank_parameters=(
        *("item", "description", "customer", "operator", "date", "standard", "reference"),
        *("cp_std", "cp_std_uncertainty", "gauge_resolution", "duct_diameter"),
        *AIR_ROWS,
        *("leak_check_before", "leak_check_after", "fixed_fan"),
    ),
    blank_rows=tuple((side, run) for side in "AB" for run in "123"),
    set_points=SetPoints("dp_std", "dp_s", same=0.06),
    blank_values=(("standard", "epa-2"),),  # as the templates' jobs have it
)
_ROWS_OF_2G = ("sheath_area", "yaw_uncertainty", "inspection_certificate", "tunnel_survey")
_BELIEVABLE_VELOCITY, _STEADY = 0.25, 0.1  # our rules
_LOWEST_BELIEVABLE_CP = 0.5
_ANGLE_DEVICE = math.radians(1)  # Method 2G §6.2
_SIDES: dict[str, steps.Side] = {"A": "A", "B": "B"}


def blank(settings: Mapping[str, str]) -> SheetFormat:
    sides = "AB" if settings.get("sides", "both") == "both" else settings["sides"]
    if settings.get("standard") != "epa-2g":
        return replace(FORMAT, blank_rows=tuple(product(sides, "123")))
    named = {column.name: column for column in FORMAT.columns}
    return replace(
        FORMAT,
        columns=(
            replace(named["velocity"], example_unit="ft/s"),
            *(named[name] for name in ("side", "run", "dp_std", "dp_s")),
            replace(named["scribe_offset"], example_unit="deg"),
        ),
        blank_parameters=(*FORMAT.blank_parameters, *_ROWS_OF_2G),
        blank_rows=tuple(product(("60", "90"), sides, "123")),
    )


def readings_from(sheet: Sheet, parameters: TypeSSheet, rig: RigConfig | None) -> Readings:
    by_velocity: dict[float, list[Row]] = {}
    for row in sheet.rows:
        by_velocity.setdefault(row.numbers.get("velocity", 0.0), []).append(row)
    velocities = sorted(filter(None, by_velocity))
    _require_in_scope(parameters, velocities)
    is_2g = parameters.standard == "epa-2g"
    if is_2g and len(velocities) != 2:
        raise sheet.refusal(
            f"Method 2G takes two velocities, and the sheet has {len(velocities) or 'none'}. Give "
            "each row its nominal one in a column such as `velocity (ft/s)`: 60 or 90."
        )
    if parameters.nozzle and len(parameters.nozzle) > 1:
        raise KeyProblem("nozzle", "names several nozzles. Use one sheet for each.")
    standard_tube, assumptions = standard_tube_of(parameters, rig)
    if parameters.standard in FEDERAL:  # where the standard tube's design has another number
        assumptions = [x.replace("Method 2 §2.7", "EPA Method 2 §6.7") for x in assumptions]
    if is_2g and parameters.yaw_uncertainty is None:
        assumptions.append(
            "No uncertainty was recorded for the device that read the yaw. It is taken as ±1°, "
            "the most that EPA Method 2G §6.2 allows."
        )
    if parameters.gauge_resolution is None and is_2g:
        assumptions.append(
            "The gauge’s resolution was not recorded. The uncertainty assumes the divisions of a "
            "precision manometer (EPA Method 2G §6.4.3)."
        )
    elif parameters.gauge_resolution is None:
        assumptions.append(
            "The gauge’s resolution was not recorded. The uncertainty assumes the coarsest that "
            "the method allows."
        )
    points = []
    for velocity in [*velocities] or (None,):
        rows = by_velocity[velocity or 0.0]
        pairs = _pairs(sheet, rows, parameters, multi_velocity=len(velocities) > 1)
        _require_full_sets(sheet, pairs, parameters, velocity)
        _require_believable(sheet, pairs, standard_tube.cp)
        assumptions += _velocity_doubts(pairs, parameters, standard_tube, velocity)
        assumptions += _unsteadiness(pairs)
        points.append(Point(velocity, pairs))
    _note_unused(sheet, parameters)
    duct, assembly = parameters.duct(), Assembly.of(parameters)
    site = Site.of(duct) if duct else None
    assumptions += parameters.duct_remarks()
    if site and not rules.allows_shape(parameters.standard, site):
        method = SHORT_NAMES[parameters.standard]
        assumptions.append(f"Deviation from {method}: it allows only round and rectangular ducts.")
    rules.wall(parameters.standard, assembly, site)  # refuses a distance that cannot be
    readings = Readings(
        standard=parameters.standard,
        standard_tube=standard_tube,
        points=points,
        leak_checks=leaks.stated(parameters, "sheet"),
        assembly=assembly,
        site=site,
        assumptions=assumptions,
        fan=_fan(sheet, parameters) if parameters.standard in FEDERAL else None,
    )
    if own := parameters.own_tunnel:
        # The rig's figure for placement is left out: it is of the rig's own mounts and gauges.
        of_duct = disturbances.terms(own.duct, parameters.sheath_area, is_corrected=False)
        readings = replace(readings, disturbances=of_duct)
    if not is_2g:
        return readings
    return replace(
        readings,
        directional=_directional(sheet, parameters, velocities),
        inspected=Inspected.of(parameters, parameters.date),
        survey=Qualification.of(parameters.tunnel_survey, velocities, rig),
    )


def _note_unused(sheet: Sheet, tube: TypeSSheet) -> None:
    if "standard" not in tube.model_fields_set:
        sheet.account.notes.append(
            "The sheet names no method, so California’s Method 2 was used. For the federal "
            "Method 2, add the row: standard, epa-2"
        )
    for column, standards in (("fan_held_at", FEDERAL), ("scribe_offset", ("epa-2g",))):
        if column in sheet.written_units and tube.standard not in standards:
            sheet.account.notes.append(
                f"The column {column} was not used. It needs the row: standard, {standards[0]}"
            )


def _side_of(row: Row) -> steps.Side | None:
    return _SIDES.get(row.texts["side"].upper().replace("SIDE", "").strip())


def _fan(sheet: Sheet, tube: TypeSSheet) -> FanRecord | None:
    stated = FanRecord("as stated by the sheet", denied=tube.fixed_fan == "fail")
    if stated.denied or "fan_held_at" not in sheet.rows[0].texts:
        return stated if tube.fixed_fan else None
    if tube.standard == "epa-2g":  # which allows another setting for each pair
        return FanRecord("by the sheet’s settings")
    settings: dict[str, list[float | str]] = {}
    for row in sheet.rows:
        velocity = row.numbers.get("velocity")
        place = f"side {_side_of(row)}" + (f" at {velocity:.1f} m/s" if velocity else "")
        setting = _setting(row.texts["fan_held_at"])
        if setting not in settings.setdefault(place, []):
            settings[place].append(setting)
    return FanRecord("by the sheet’s settings", settings)


def _setting(text: str) -> float | str:
    """It may be in any unit, or a dial's mark. 42 and 42.0 are the same."""
    return (
        float(text.replace(",", "."))
        if re.fullmatch(r"\d+([.,]\d*)?", text)
        else "".join(text.casefold().split())
    )


def _directional(sheet: Sheet, tube: TypeSSheet, velocities: list[float]) -> Directional:
    nulls = [
        YawNull(side, row.numbers["velocity"], row.numbers["scribe_offset"])
        for row in sheet.rows
        if "scribe_offset" in row.numbers and (side := _side_of(row))
    ]
    counts = Counter((each.velocity, each.side) for each in nulls)
    for velocity, side in product(velocities, tube.calibrated_sides):
        if counts[velocity, side] < rules.NULLS_PER_VELOCITY:
            raise sheet.refusal(
                f"side {side} has {'only one' if counts[velocity, side] else 'no'} scribe-line "
                f"offset at {velocity:.4g} m/s; Method 2G §10.5 takes two. Write them in a column "
                "`scribe offset (deg)`."
            )
    device = Term.limit("Angle device", _ANGLE_DEVICE, "rad")
    if tube.yaw_uncertainty:
        device = Term("Angle device", tube.yaw_uncertainty / 2, "rad")
    of_flow = disturbances.of_direction(tube.own_tunnel.duct) if tube.own_tunnel else []
    return Directional.of(tube, nulls, [device, *of_flow])


def _require_in_scope(tube: TypeSSheet, velocities: list[float]) -> None:
    if refusals := list(rules.scope_refusals(tube, velocities)):
        raise refusals[0]


def _pairs(sheet: Sheet, rows: list[Row], tube: TypeSSheet, multi_velocity: bool) -> list[Pair]:
    air = None
    if tube.temperature and tube.barometric_pressure:
        humidity = humidity_or_usual(tube.humidity)
        air = Air(tube.temperature, tube.barometric_pressure, humidity)
    pairs: dict[tuple[int, steps.Side, str], Pair] = {}
    for row in rows:
        side = _side_of(row)
        if side is None or side not in tube.calibrated_sides:
            wanted = " or ".join(tube.calibrated_sides)
            raise sheet.refusal(f'"{row.texts["side"]}" is not {wanted}.', row, "side")
        allowed = ("1", "2", "3") if tube.standard == "d3796" else ("1",)
        number = row.texts.get("calibration", "1")
        if number not in allowed:
            message = "Method 2 has only calibration 1. With the row `standard, d3796`: 1, 2 or 3."
            raise sheet.refusal(message, row, "calibration")
        key = int(number), side, row.texts["run"]
        if key in pairs:
            message = (
                f"side {side} has run {key[2]} twice. "
                "Tell sets apart with a `velocity` or a `calibration` column."
            )
            raise sheet.refusal(message, row, "run")
        standard, probe = logged.heads(row, "dp_std", "dp_s")
        coarsest = rules.required_resolution(tube.standard, standard.value, multi_velocity)
        gauge = GaugeFacts(
            "gauge", tube.gauge_resolution or coarsest, assumed=not tube.gauge_resolution
        )
        pairs[key] = Pair(key[0], side, standard, probe, gauge, air)
    return [pairs[key] for key in sorted(pairs)]


def _require_full_sets(
    sheet: Sheet, pairs: list[Pair], tube: TypeSSheet, velocity: float | None
) -> None:
    counts = Counter((pair.calibration, pair.side) for pair in pairs)
    last = max(pair.calibration for pair in pairs)
    for number in range(1, last + 1):
        for side in tube.calibrated_sides:
            if (count := counts[number, side]) != rules.PAIRS_PER_SIDE:
                where = f" at {velocity:.4g} m/s" if velocity else ""
                where += f" in calibration {number}" if last > 1 else ""
                hint = "" if count else " For a one-sided tube, add a row such as: sides, A"
                message = f"side {side} has {count} pairs{where}; the method takes three.{hint}"
                raise sheet.refusal(message)


def _require_believable(sheet: Sheet, pairs: list[Pair], cp_std: float) -> None:
    typical = median(coefficients.coefficient(pair, cp_std) for pair in pairs)
    if not _LOWEST_BELIEVABLE_CP <= typical < cp_std:
        raise sheet.refusal(
            f"the readings give a Cp of {typical:.3g}, which no Type S tube has. dp_s should be "
            "the larger: are dp_std and dp_s swapped, or is a unit wrong?"
        )


def _velocity_doubts(
    pairs: list[Pair], tube: TypeSSheet, standard: StandardTube, stated: float | None
) -> list[str]:
    """Raises KeyProblem where the heads alone put it outside the method's range."""
    air = pairs[0].air
    density = density_of(air) if air else ROOM_DENSITY
    found = standard.velocity(median(pair.standard.value for pair in pairs), density)
    if stated is None:
        _require_in_scope(tube, [found])
    elif abs(found / stated - 1) > _BELIEVABLE_VELOCITY:
        return [
            f"The sheet says {stated:.3g} m/s where Δp(std) gives {found:.3g} m/s. One of them is "
            "wrong."
        ]
    return []


def _unsteadiness(pairs: list[Pair]) -> list[str]:
    remarks = []
    for number, side in dict.fromkeys((pair.calibration, pair.side) for pair in pairs):
        heads = [x.standard.value for x in pairs if (x.calibration, x.side) == (number, side)]
        if (change := max(heads) / min(heads) - 1) > _STEADY:
            remarks.append(
                f"Δp(std) changed by {change:.0%} within side {side}. The method holds the flow "
                "steady."
            )
    return remarks
