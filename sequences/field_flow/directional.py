"""Stack velocity and flow with the flow's direction: Method 2G (yaw) and 2F (yaw and pitch)."""

import math
from collections.abc import Iterator
from statistics import fmean, stdev

from rig.base.names import in_words
from rig.base.units import FOOT
from rig.metrology import rounding
from rig.metrology.quantity import Budget
from rig.plugin import KeyProblem, Quantity, at_least, at_most
from rig.procedure.calculation import Calculated, Working
from rig.procedure.result import Criterion, Document
from rig.procedure.sections import Grid
from rig.sheets.sheet import Sheet
from sequences.field_flow import axial, point_count, systems, uncertainty
from sequences.field_flow.axial import Reading
from sequences.field_flow.printings import FEDERAL
from sequences.field_flow.probes import Probe, probe_of
from sequences.field_flow.stack import Stack, stack_of
from sequences.field_flow.systems import System, number
from sequences.field_flow.traverse_sheet import TraverseSheet, row_warnings

_SLOWEST_2F = 20 * FOOT  # m/s: §1.1
_RADO_HOLDS = math.radians(2)  # §8.3.4
_LARGEST_USUAL_YAW = math.radians(45)
_PITCH_MARGIN = math.radians(5)  # Method 2F §10.6.11
_OF_METHOD_2 = {
    *("standard", "tube", "assembly", "gauge_resolution", "static_pressure_resolution"),
    *("dp_before_purge", "dp_after_purge"),
}
_UNUSED = {
    "2G": {*_OF_METHOD_2, "pitch_curve", "f2_curve", "pitch_range"},
    "2F": {*_OF_METHOD_2, "cp", "cp_uncertainty", "side"},
}


def calculate(
    method: str, sheet: Sheet, site: TraverseSheet, unit: System, certificate: Document | None
) -> Calculated:
    has_pitch = method == "2F"
    _require_columns(method, sheet, site)
    probe = probe_of(method, site, certificate)
    if certificate and certificate["procedure"] == "type-s" and "p4_p5" in sheet.written_units:
        message = "is a five-hole probe's reading, but the certificate is a Type S tube's."
        raise sheet.refusal(f"{message} Name the probe's own certificate.", column="p4_p5")
    warnings: list[str] = []
    stack = stack_of(site, sheet, unit, FEDERAL, warnings)
    readings = axial.readings_of(sheet, stack, probe, site.rado or 0.0, has_pitch)
    points = axial.rows_by_point(sheet)
    velocity = sum(each.weight * each.velocity for each in readings)
    flows, flow_steps = stack.flows(velocity)
    budgets = uncertainty.budgets(flows, readings, probe, stack, site)
    flows |= {name: budget.result for name, budget in budgets.items()}
    yaw = sum(each.weight * abs(each.yaw) for each in readings)
    results: dict[str, Quantity | None] = {**flows, "mean_absolute_yaw": Quantity(yaw, "rad")}
    if has_pitch:
        pitch = sum(each.weight * abs(each.response.pitch) for each in readings)
        results["mean_absolute_pitch"] = Quantity(pitch, "rad")
    else:
        results["cp"] = Quantity(readings[0].response.coefficient, "1")
    mean_step = Working(
        "Velocity",
        "vs = Σ va / n",
        f"{number(velocity * len(points), 6)} / {len(points)}",
        unit.shown(velocity, "velocity"),
    )
    criteria = [
        *_criteria(method, site, probe, flows["velocity"].value),
        *systems.leak_check(site, f"Method {method} §8.4", warnings),
        *(_site_criteria(site, readings, len(points)) if site.alternative_site else ()),
    ]
    warnings += _warnings(method, site, probe, readings, yaw)
    warnings += row_warnings(sheet, [rows[0] for rows in points])
    if repeated := sum(len(rows) > 1 for rows in points):
        warnings.append(
            f"At {repeated} of the points, rows that follow each other have one name. Their "
            "velocities are averaged, and count as one point (§12.2.6)."
        )
    offsets = f"RSLO = {_degrees(probe.rslo, 2)}°, RADO = {_degrees(site.rado or 0.0, 2)}°"
    return Calculated(
        results=results,
        criteria=criteria,
        warnings=warnings,
        workings=[
            *stack.steps,
            *_first_reading(readings[0], stack, probe, site, has_pitch),
            mean_step,
            *flow_steps,
        ],
        readings=None,
        facts=[("Probe", probe.source), ("Offsets", offsets)],
        title=f"Stack gas velocity and flow, by EPA Method {method}",
        headline=_headline(budgets, unit),
        points=[_point(each, unit, has_pitch) for each in readings],
        table=_table(readings, unit, has_pitch),
        budgets=[budgets[name] for name in ("velocity", "flow_dry_standard") if budgets],
        scope=uncertainty.scope(site) if budgets else "",
    )


def _require_columns(method: str, sheet: Sheet, site: TraverseSheet) -> None:
    if "yaw" not in sheet.written_units:
        raise sheet.refusal(
            f"has no yaw column, which Method {method} needs. Add one like `yaw (deg)`. For a Type "
            "S tube that was not turned into the flow, add the row: method, 2"
        )
    if method == "2F" and "p4_p5" not in sheet.written_units:
        raise sheet.refusal(
            "has no column of pitch pressures, which Method 2F needs. Add one like `p4_p5 (in "
            "H2O)`. If only the yaw was measured, add the row: method, 2G"
        )
    if site.alternative_site and method != "2F":
        raise KeyProblem("alternative_site", "needs the pitch too, and so Method 2F. Remove it.")


def _criteria(
    method: str, site: TraverseSheet, probe: Probe, velocity: float
) -> Iterator[Criterion]:
    lowest, highest = probe.valid or (None, None)
    clause = f"Method {method} §12.4"
    if method == "2F":
        yield at_least("Velocity, for the method", velocity, _SLOWEST_2F, "Method 2F §1.1", "m/s")
    if lowest:
        yield at_least(
            "Velocity, not below the calibration’s range", velocity, lowest, clause, "m/s"
        )
    if highest:
        yield at_most(
            "Velocity, not above the calibration’s range", velocity, highest, clause, "m/s"
        )
    if site.rado_after is not None:
        change = abs(math.remainder(site.rado_after - (site.rado or 0.0), math.tau))
        yield at_most("Change of RADO", change, _RADO_HOLDS, f"Method {method} §8.3.4", "rad")


def _site_criteria(site: TraverseSheet, readings: list[Reading], points: int) -> list[Criterion]:
    """For a site that is too near a disturbance."""
    least = point_count.at_alternative_site(is_round=not site.width)
    angles = [each.resultant for each in readings]
    spread = stdev(angles) if len(angles) > 1 else 0.0
    clause = "Method 1 §12.3.4"
    return [
        at_least("Number of points", points, least, "Method 1 §11.5.2"),
        at_most("Mean angle to the stack’s axis", fmean(angles), math.radians(20), clause, "rad"),
        at_most("Standard deviation of that angle", spread, math.radians(10), clause, "rad"),
    ]


def _warnings(
    method: str, site: TraverseSheet, probe: Probe, readings: list[Reading], yaw: float
) -> Iterator[str]:
    if site.rado is None:
        yield (
            "No RADO is given, so the angle device is taken to be in line with the scribe line "
            "(§8.3). If it was, add the row `rado, 0 deg`."
        )
    if site.rado_after is None:
        yield "No check of RADO after the test is recorded (§8.3.4). Add the row `rado after`."
    if probe.valid is None:
        yield (
            "The velocities of the calibration are not given, so it is not known to hold at this "
            "one (§12.4). Add a row like `calibration velocities, 60 ft/s; 90 ft/s`."
        )
    if yaw > _LARGEST_USUAL_YAW:
        yield (
            f"The yaw averages {math.degrees(yaw):.0f}°. Check RSLO and RADO, and that a Type S "
            "tube was turned back by 90° from its null before the angle was read."
        )
    pitches = [each.response.pitch for each in readings]
    if probe.pitches and (
        min(pitches) - _PITCH_MARGIN < probe.pitches[0]
        or max(pitches) + _PITCH_MARGIN > probe.pitches[1]
    ):
        yield (
            "A pitch is within 5° of the end of the calibration, which should reach 5° beyond "
            "the largest pitch in the field (§10.6.11)."
        )
    if unused := sorted(site.model_fields_set & _UNUSED[method]):
        yield f"Method {method} makes no use of: {', '.join(map(in_words, unused))}."


def _degrees(angle: float, decimals: int = 1) -> str:
    return rounding.fixed(math.degrees(angle), decimals)


def _first_reading(
    reading: Reading, stack: Stack, probe: Probe, site: TraverseSheet, has_pitch: bool
) -> list[Working]:
    """It stands for them all: the table has the others."""
    unit, numbers, response = stack.unit, reading.row.numbers, reading.response
    at, head = f"at point {reading.name}", number(numbers["dp"] / unit.water)
    yaw, pitch = _degrees(reading.yaw, 2), _degrees(response.pitch, 2)
    angles = (numbers["yaw"], probe.rslo, site.rado or 0.0)
    difference = " − ".join(_degrees(each, 2) for each in angles).replace("− −", "+ ")
    steps = [Working(f"Yaw {at}", "yaw = reading − RSLO − RADO", difference, f"{yaw}°")]
    t = number(unit.scale_temperature(numbers["temperature"]) + unit.absolute)
    root = f"√({head} × {t} / ({number(stack.pressure)} × {number(stack.molar_mass)}))"
    product = f"{unit.kp} × {number(response.coefficient)} × {root} × cos {yaw}°"
    formula = "va = Kp Cp √(Δp T / (Ps Ms)) cos(yaw)"
    if has_pitch:
        ratio = f"{number(numbers['p4_p5'] / unit.water)} / {head}"
        steps += [
            Working(f"F1 {at}", "F1 = (P4 − P5) / (P1 − P2)", ratio, number(reading.f1)),
            Working(f"Pitch {at}", "from F1, by its curve", "", f"{pitch}°"),
            Working(f"F2 {at}", "from the pitch, by its curve", "", number(response.coefficient)),
        ]
        formula = "va = Kp F2 √((P1 − P2) T / (Ps Ms)) cos(yaw) cos(pitch)"
        product += f" × cos {pitch}°"
    shown = unit.shown(reading.velocity, "velocity")
    return [*steps, Working(f"Velocity {at}", formula, product, shown)]


def _headline(budgets: dict[str, Budget], unit: System) -> str:
    def stated(name: str, size: float, kind: str) -> str:
        found = budgets[name].result
        value, spread = rounding.with_uncertainty(found.value / size, (found.U or 0.0) / size)
        return f"{value} {unit.names[kind]}, U = {spread} {unit.names[kind]}"

    if not budgets:
        return ""
    flow = stated("flow_dry_standard", unit.flow(1).value, "dry standard")
    return f"Velocity: {stated('velocity', unit.length, 'velocity')}. Dry standard flow: {flow}."


def _point(
    reading: Reading, unit: System, has_pitch: bool
) -> dict[str, Quantity | str | int | bool]:
    of_pitch = {
        "f1": Quantity(reading.f1, "1"),
        "pitch": Quantity(reading.response.pitch, "rad"),
        "f2": Quantity(reading.response.coefficient, "1"),
    }
    return {
        "point": reading.name,
        "yaw": Quantity(reading.yaw, "rad"),
        **(of_pitch if has_pitch else {}),
        "velocity": Quantity(reading.velocity * unit.length, "m/s"),
    }


def _table(readings: list[Reading], unit: System, has_pitch: bool) -> Grid:
    water, rows = unit.names["water"], []
    for each in readings:
        numbers = each.row.numbers
        cells = {
            "Point": each.name,
            f"{'P1 − P2' if has_pitch else 'Δp'}\n({water})": number(numbers["dp"] / unit.water),
            f"t\n({unit.names['scale']})": number(unit.scale_temperature(numbers["temperature"])),
            "Reading\n(°)": _degrees(numbers["yaw"]),
            "Yaw\n(°)": _degrees(each.yaw),
        }
        if has_pitch:
            cells |= {
                f"P4 − P5\n({water})": number(numbers["p4_p5"] / unit.water),
                "F1": rounding.fixed(each.f1, 4),
                "Pitch\n(°)": _degrees(each.response.pitch),
                "F2": rounding.fixed(each.response.coefficient, 4),
            }
        rows.append(cells | {f"va\n({unit.names['velocity']})": rounding.fixed(each.velocity, 3)})
    return Grid([*rows[0]], [[*row.values()] for row in rows], "l" + "r" * (len(rows[0]) - 1))
