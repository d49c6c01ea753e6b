"""From Type S readings to a result. Pure: a rig run and a sheet both come here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from rig.metrology.allowance import floored
from rig.metrology.quantity import Budget
from rig.plugin import Quantity, Result
from rig.procedure.result import Criterion, Verdict, within
from sequences.common import leaks, qualification
from sequences.common.pairs import TOGETHER
from sequences.type_s import coefficients, fixed_fan, method_2g, rules, uncertainty
from sequences.type_s.readings import Point, Readings
from sequences.type_s.standards import FEDERAL, NAMES, SHORT_NAMES, clause


@dataclass(frozen=True)
class _PointResult:
    values: dict[str, Quantity]
    criteria: list[Criterion]
    budgets: list[Budget]
    calibrations: int

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.criteria if each.decisive)


def analyse(readings: Readings) -> Result:
    points = [_analyse_point(readings, *each) for each in enumerate(readings.points, start=1)]
    # With several velocities, the results are those nearest the method's own velocity.
    main = min(points, key=lambda x: abs(x.values["velocity"].value - rules.SINGLE_VELOCITY))
    set_up = _set_up_criteria(readings)
    results, budgets = main.values, main.budgets
    kind = "multi-velocity" if len(points) > 1 else "single-velocity"
    across: list[Criterion] = []
    remarks = list(_remarks(readings))
    if directional := readings.directional:
        results, budgets = method_2g.results(readings, directional)
        kind = "yaw and velocity"
        across = method_2g.criteria(results, directional)
        remarks += method_2g.remarks(readings, directional)
    verdict, headline = _verdict(readings, points, across, set_up)
    nominal = [
        point.nominal_velocity or result.values["velocity"].value
        for point, result in zip(readings.points, points, strict=True)
    ]
    return Result(
        title=f"Type S Pitot tube, {kind} calibration",
        method=NAMES[readings.standard],
        verdict=verdict,
        headline=headline,
        results=results,
        points=[
            {**x.values, "nominal_velocity": Quantity(velocity, "m/s"), "passed": x.passed}
            for x, velocity in zip(points, nominal, strict=True)
        ],
        budgets=budgets,
        criteria=[each for point in points for each in point.criteria] + across + set_up,
        warnings=[*rules.velocity_deviations(readings.standard, nominal), *remarks],
        references=readings.references,
    )


def _analyse_point(readings: Readings, number: int, point: Point) -> _PointResult:
    cp_std = readings.standard_tube.cp
    made = coefficients.calibrations(point.pairs, cp_std)
    decisive = coefficients.decisive(made)
    pairs = [pair for each in decisive for side in each.sides.values() for pair in side.pairs]
    sides = coefficients.by_side(pairs, cp_std)
    velocity = uncertainty.velocity(readings, point, pairs)
    place = f" at point {number}" if len(readings.points) > 1 else ""

    values = {"velocity": velocity}
    budgets = []
    for side in sides:
        title = f"Budget for Cp, side {side}{place}"
        budgets.append(uncertainty.coefficient_budget(title, readings, sides, [side]))
        values[f"cp_{side.lower()}"] = budgets[-1].result
    if len(sides) == 2 and not readings.directional:  # Method 2G offers no mean of the sides
        values["cp_mean"] = uncertainty.coefficient_budget("", readings, sides, [*sides]).result
    values |= {name: floored(x, readings.floor) for name, x in values.items() if "cp" in name}
    for side in sides:
        worst = max(each.sides[side].deviation for each in decisive)
        values[f"deviation_{side.lower()}"] = Quantity(worst, "1")
    if len(sides) == 2:
        values["side_difference"] = Quantity(abs(sides["A"].mean - sides["B"].mean), "1")

    criteria = [
        replace(criterion, decisive=each in decisive, if_failed="fail, repeated")
        for each in made
        for criterion in each.criteria(
            readings.standard, place + (f", calibration {each.number}" if len(made) > 1 else "")
        )
    ]
    return _PointResult(values, criteria, budgets, len(made))


def _set_up_criteria(readings: Readings) -> list[Criterion]:
    standard = readings.standard
    site = readings.site
    criteria = leaks.criteria(readings.leak_checks)
    if standard in FEDERAL:
        criteria = leaks.criteria(
            readings.leak_checks, clause(standard, "leaks"), leaks.FEDERAL_DROP
        )
    if readings.inspected:
        criteria += readings.inspected.criteria()
    if readings.survey:
        criteria += qualification.criteria(readings.survey)
    if readings.fan:
        criteria.append(fixed_fan.criterion(standard, readings.fan))
    uses = [
        (max(pair.gauge.resolution, pair.probe_gauge.resolution), pair.standard.value)
        for point in readings.points
        for pair in point.pairs
        if not pair.gauge.assumed
    ]
    if uses and standard != "epa-2g":  # whose limit goes by the gauge's range
        criteria.append(rules.gauge_criterion(standard, uses, len(readings.points) > 1))
    if blockage := rules.blockage(standard, readings.assembly, site):
        criteria.append(blockage)
    if wall := rules.wall(standard, readings.assembly, site):
        criteria.append(wall)
    return criteria + (list(rules.site_criteria(standard, site).values()) if site else [])


def _verdict(
    readings: Readings, points: list[_PointResult], across: list[Criterion], set_up: list[Criterion]
) -> tuple[Verdict, str]:
    """`across` compare the velocities with each other."""
    method = SHORT_NAMES[readings.standard]
    if failed := [each.name for each in set_up if not each.passed]:
        return "fail", (
            "This calibration is not valid, and its coefficients must not be used. "
            f"Not met: {'; '.join(failed)}."
        )
    if failing := [point for point in points if not point.passed]:
        names = [x.name for point in failing for x in point.criteria if x.decisive and not x.passed]
        causes = "; ".join(names[:3]) + (f"; and {len(names) - 3} more" if names[3:] else "")
        headline = f"The tube failed {method} and must not be used. Over the limit: {causes}."
        if readings.standard == "d3796" and all(point.calibrations == 1 for point in failing):
            headline += " It may be used if two more full calibrations both pass (§9.1.3)."
        return "fail", headline
    if failed := [each.name for each in across if not each.passed]:
        return "fail", (
            f"The tube failed {method} and must not be used. Over the limit: {'; '.join(failed)}. "
            "It may be calibrated again at two other velocities (§10.6.14)."
        )
    where = f" at all {len(points)} velocities" if len(points) > 1 else ""
    where = " at both velocities" if readings.directional else where
    headline = f"The tube meets the acceptance criteria of {method}{where}."
    if not all(each.passed for point in points for each in point.criteria):
        headline += " A first calibration failed; both repeats passed, as §9.1.3 requires."
    return "pass", headline


def _remarks(readings: Readings) -> Iterator[str]:
    pairs = [pair for point in readings.points for pair in point.pairs]
    if pairs[0].together and readings.directional:  # §10.6.8 allows it
        yield TOGETHER
    elif pairs[0].together:
        source = clause(readings.standard, "in turns")
        yield f"Deviation from {source}, which reads the tubes in turns at one point. {TOGETHER}"
    if readings.site and readings.site.constant_length is not None:
        yield from rules.site_deviations(readings.standard, readings.site)
    if unrecorded := list(_unrecorded(readings)):
        yield f"Not recorded, and so not checked: {', '.join(unrecorded)}."
    yield from readings.assumptions
    if pairs[0].air is None and readings.points[0].nominal_velocity is None:
        yield "The velocity is nominal, for air at 20 °C and 101.3 kPa. Cp does not depend on that."
    uses = [(x.probe_gauge, x.probe) for x in pairs]
    uses += [(x.gauge, x.standard) for x in pairs if x.together]
    worst = max(2 * (x.gain_uncertainty * head.value + x.fixed_uncertainty) for x, head in uses)
    if readings.standard == "d3796" and not within(worst, rules.FINE_RESOLUTION):
        yield (
            f"Deviation from D3796 §6.4: the gauge’s uncertainty reaches {worst:.1f} Pa, "
            "above 0.13 mm (0.005 in.) H2O."
        )


def _unrecorded(readings: Readings) -> Iterator[str]:
    site, assembly = readings.site, readings.assembly
    yield from (f"the leak check {x}" for x in ("before", "after") if x not in readings.leak_checks)
    if site is None:
        yield "the duct’s size" + (" and blockage" if assembly.sheath_area else "")
    if readings.directional and not assembly.sheath_area:
        yield "the blockage"
    if not readings.directional and (site is None or site.constant_length is None):
        yield "the duct’s straight lengths"
    if readings.standard in FEDERAL and not (site or assembly.wall_distance):
        yield "the distance from the wall"
    if readings.standard in FEDERAL and not readings.fan:
        yield f"that the fan was fixed through each {fixed_fan.stretch(readings.standard)}"
