"""Stack velocity and flow from a Pitot traverse: Method 2 §5."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from rig.base.units import FOOT, INCH, INCH_OF_WATER, MM_OF_MERCURY
from rig.plugin import KeyProblem, Quantity, at_least, at_most
from rig.procedure.calculation import Calculated, Working
from rig.procedure.result import Criterion, Document, within
from rig.procedure.sections import Grid
from rig.sheets.sheet import Sheet
from sequences.field_flow import coefficient, systems
from sequences.field_flow.printings import FEDERAL, Printing
from sequences.field_flow.stack import stack_of
from sequences.field_flow.systems import System, number
from sequences.field_flow.traverse_sheet import (
    DirectionalKeys,
    TraverseSheet,
    printing_of,
    row_warnings,
    yaw_of,
)

_MANY_POINTS = 12
_CYCLONIC = math.radians(20)


def calculate(
    sheet: Sheet, site: TraverseSheet, unit: System, certificate: Document | None
) -> Calculated:
    _require_nothing_directional(sheet, site)
    warnings: list[str] = []
    printing = printing_of(site, certificate)
    if printing is FEDERAL and unit is systems.METRIC:  # which rounds 0.05 in. less coarsely
        unit = replace(unit, low_head=1.27, head_error=0.127)
    stack = stack_of(site, sheet, unit, printing, warnings)
    heads = [head / unit.water for head in sheet.column("dp")]
    temperatures = [unit.scale_temperature(each) for each in sheet.column("temperature")]
    roots = [math.sqrt(head) for head in heads]
    root = fmean(roots)
    per_cp = unit.kp * root * math.sqrt(stack.temperature / (stack.pressure * stack.molar_mass))
    cp, source = _coefficient(site, certificate, per_cp * unit.length, unit, printing, warnings)
    velocity = cp * per_cp
    flows, flow_steps = stack.flows(velocity)
    t, p, m = map(number, (stack.temperature, stack.pressure, stack.molar_mass))
    steps = [
        *stack.steps,
        Working(
            "Mean root of Δp",
            "Σ √Δp / n",
            f"{number(root * len(heads), 6)} / {len(heads)}",
            number(root, 6),
        ),
        Working(
            "Velocity",
            "vs = Kp Cp mean(√Δp) √(Ts / (Ps Ms))",
            f"{unit.kp} × {number(cp, 4)} × {number(root, 6)} × √({t} / ({p} × {m}))",
            unit.shown(velocity, "velocity"),
        ),
        *flow_steps,
    ]
    criteria = [
        *_gauge_criteria(heads, site, unit, printing),
        *systems.leak_check(site, printing.cite(printing.leak_check), warnings),
        *_other_criteria(site, sheet, printing),
    ]
    warnings += [*_blockage_warnings(site, printing), *row_warnings(sheet, sheet.rows)]
    results: dict[str, Quantity | None] = {
        **flows,
        "cp": Quantity(cp, "1"),
        "mean_root_dp": Quantity(root * math.sqrt(unit.water), "Pa^0.5"),
    }
    columns = [heads, roots, temperatures]
    header = ["Point", f"Δp ({unit.names['water']})", "√Δp", f"t ({unit.names['scale']})"]
    if "yaw" in sheet.written_units:
        angles = [math.degrees(yaw_of(sheet, row)) for row in sheet.rows]
        mean, step, criterion = _cyclonic_flow(angles)
        results["mean_absolute_yaw"] = mean
        steps.insert(0, step)
        criteria.append(criterion)
        columns.append(angles)
        header.append("Yaw (°)")
        if not criterion.passed:
            warnings.append(
                "The flow is cyclonic, so Method 2 may not be used here. Straighten the flow, "
                "choose another site, or ask for approval to use Method 2G or 2F."
            )
    readings = Grid(
        header, systems.reading_rows(sheet, "point", *columns), "l" + "r" * len(columns)
    )
    facts = [("Coefficient", f"{number(cp, 4)}, from {source}")]
    return Calculated(results, criteria, warnings, steps, readings, facts, printing.title)


def _require_nothing_directional(sheet: Sheet, site: TraverseSheet) -> None:
    """Otherwise a sheet that lacks only its method would have its angles passed over."""
    remedy = "Add the row `method, 2G` or `method, 2F`, or name such a probe's certificate."
    if given := sorted(site.model_fields_set & set(DirectionalKeys.model_fields)):
        raise KeyProblem(given[0], f"is only for Methods 2G and 2F. {remedy}")
    if "p4_p5" in sheet.written_units:
        raise sheet.refusal(f"is a five-hole probe's reading. {remedy}", column="p4_p5")


def _cyclonic_flow(degrees: list[float]) -> tuple[Quantity, Working, Criterion]:
    """Points that needed no turning count, with an angle of zero."""
    total = sum(map(abs, degrees))
    mean = total / len(degrees)
    numbers = f"{number(total)} / {len(degrees)}"
    step = Working("Mean yaw, without signs", "Σ |yaw| / n", numbers, f"{number(mean, 4)}°")
    name, angle = "Mean yaw, for cyclonic flow", math.radians(mean)
    return Quantity(angle, "rad"), step, at_most(name, angle, _CYCLONIC, "Method 1 §11.4.2", "rad")


def _coefficient(
    site: TraverseSheet,
    certificate: Document | None,
    per_cp: float,
    unit: System,
    printing: Printing,
    warnings: list[str],
) -> tuple[float, str]:
    if certificate is None:
        return systems.require_stated("cp", site.cp)
    name = systems.require_certificate(
        certificate, "cp", site.cp, ("type-s", "type-s-inspection", "pitot-static")
    )
    if certificate["procedure"] == "pitot-static" and site.tube != "standard":
        raise KeyProblem(
            "tube", "the certificate is for a standard tube. Add the row: tube, standard"
        )
    cp, which = coefficient.from_certificate(
        certificate, site.side, lambda cp: cp * per_cp, unit, printing, warnings
    )
    return cp, name + which


def _gauge_criteria(
    heads: list[float], site: TraverseSheet, unit: System, printing: Printing
) -> list[Criterion]:
    """Either the three counts or T must be met. A finer gauge is judged by T with its own K."""
    clause = printing.cite(printing.gauge)
    low = sum(not within(unit.low_head, head) for head in heads)
    most_low = len(heads) // 10 if len(heads) >= _MANY_POINTS else 1
    low_mm = 1.27 if printing is FEDERAL else 1.3
    counts = [
        at_least("Mean Δp", fmean(heads) * unit.water, unit.low_head * unit.water, clause, "Pa"),
        at_most(f"Readings below {low_mm} mm (0.05 in.) H2O", low, most_low, clause),
    ]
    name = "Gauge sensitivity T"
    error = unit.head_error
    if site.gauge_resolution and not within(unit.head_error, site.gauge_resolution / unit.water):
        name += ", for the finer gauge"
        error = site.gauge_resolution / unit.water
    ratio = sum(math.sqrt(head + error) for head in heads) / sum(map(math.sqrt, heads))
    alternative = at_most(name, ratio, 1.05, clause)
    if all(each.passed for each in counts):
        return [*counts, replace(alternative, decisive=False, if_failed="not needed")]
    return [*(replace(each, decisive=False, if_failed="see T") for each in counts), alternative]


def _other_criteria(site: TraverseSheet, sheet: Sheet, printing: Printing) -> Iterator[Criterion]:
    if step := site.gauge_resolution:
        division = 0.01 if within(min(sheet.column("dp")), INCH_OF_WATER) else 0.1
        yield at_most(
            "Gauge’s resolution",
            step,
            division * INCH_OF_WATER,
            printing.cite(printing.gauge),
            "Pa",
        )
    if site.tube == "standard" or site.dp_before_purge or site.dp_after_purge:
        if not (site.dp_before_purge and site.dp_after_purge):
            missing = "dp_after_purge" if site.dp_before_purge else "dp_before_purge"
            raise KeyProblem(
                missing,
                f"is missing. A standard tube needs the back-purge check ({printing.back_purge}).",
            )
        change = abs(site.dp_after_purge / site.dp_before_purge - 1)
        yield at_most(
            "Change of Δp by back-purging", change, 0.05, printing.cite(printing.back_purge), "%"
        )
    if step := site.static_pressure_resolution:
        yield at_most(
            "Static pressure’s resolution",
            step,
            2.54 * MM_OF_MERCURY,
            printing.cite(printing.static_pressure),
            "mercury",
        )


def _blockage_warnings(site: TraverseSheet, printing: Printing) -> Iterator[str]:
    if site.width and site.length:
        across = 2 * site.width * site.length / (site.width + site.length)
    else:
        across = site.diameter or math.sqrt(4 * (site.area or 0) / math.pi)
    if site.assembly and within(across, 36 * INCH):
        advice = (
            "may block enough of it to lower Cp" if within(FOOT, across) else "is not recommended"
        )
        yield f"In a duct this small, a probe assembly {advice} ({printing.small_duct})."
