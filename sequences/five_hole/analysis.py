"""From a five-hole probe's readings to a result. A rig run and a sheet both come here."""

from collections.abc import Iterator
from statistics import fmean
from typing import Any

from rig.metrology.allowance import Allowance, floored
from rig.metrology.budget import measured
from rig.plugin import Quantity, Result
from rig.procedure.result import Criterion, Verdict
from sequences.common import leaks, qualification
from sequences.common.tunnel import density_of
from sequences.five_hole import fitting, rules, uncertainty
from sequences.five_hole.curves import Curve, Curves
from sequences.five_hole.parameters import SAME_VELOCITY, VELOCITIES
from sequences.five_hole.readings import Readings, Run
from sequences.five_hole.uncertainty import Estimate

_MOST_NAMED = 3


def analyse(readings: Readings) -> Result:
    steps, pitches = readings.steps, list(map(readings.pitch, readings.steps))
    f1, f2 = uncertainty.f1(readings), uncertainty.f2(readings)
    offset = uncertainty.scribe_offset(readings)
    own = list(rules.of_probe(readings))
    tight = leaks.criteria(readings.leak_checks, rules.LEAK_CLAUSE, leaks.FEDERAL_DROP)
    set_up = [*rules.of_calibration(readings), *tight]
    verdict, headline = _verdict(readings, own, set_up)
    velocities = [_velocity(readings, run) for run in readings.runs]
    model = None
    if verdict == "pass":
        f1_curve, f2_curve = _curve(pitches, f1, True), _curve(pitches, f2, False, readings.floor)
        model = Curves(pitches, velocities, f1_curve, f2_curve).as_model()
    level = min(range(len(steps)), key=lambda index: abs(steps[index]))
    return Result(
        title="Five-hole probe",
        method="US EPA Method 2F (40 CFR Part 60, Appendix A), sections 10.5 and 10.6",
        verdict=verdict,
        headline=headline,
        results={
            "scribe_offset": offset.result,
            "f2": floored(f2[level].budget().result, readings.floor),
        },
        points=[_point(readings, *each) for each in zip(steps, f1, f2, strict=True)],
        budgets=[
            f2[level].budget(f"Budget for F2 at {rules.named(steps[level])}"),
            f1[-1].budget(f"Budget for F1 at {rules.named(steps[-1])}"),
            offset,
        ],
        criteria=[*own, *set_up],
        warnings=[*_remarks(readings, velocities), *readings.assumptions],
        references=readings.references,
        model=model,
    )


def _point(readings: Readings, step: int, f1: Estimate, f2: Estimate) -> dict[str, Any]:
    groups = readings.at(step)
    difference = rules.between_velocities(groups, readings.stated.difference_over)
    slower, faster = (fmean(readings.f2_values(group)) for group in groups)
    point = {
        "pitch": measured(readings.pitch(step), "rad", readings.pitch_terms),
        "f1": f1.budget().result,
        "f2": floored(f2.budget().result, readings.floor),
        "f2_slower": Quantity(slower, "1"),
        "f2_faster": Quantity(faster, "1"),
        "velocity_difference": Quantity(difference, "%"),
    }
    if nulls := [each.yaw for group in groups for each in group if each.yaw is not None]:
        point["yaw_null"] = Quantity(fmean(nulls), "rad")
    return point


def _curve(
    pitches: list[float], points: list[Estimate], invertible: bool, floor: Allowance | None = None
) -> Curve:
    values, noise = [x.value for x in points], [x.repeatability for x in points]
    found = fitting.fit(pitches, values, noise, invertible)
    spreads = (
        floored(measured(point.value, "1", [*point.others, scatter]), floor).U or 0.0
        for point, scatter in zip(points, found.scatter, strict=True)
    )
    return Curve(found.coefficients, list(spreads))


def _velocity(readings: Readings, run: Run) -> float:
    """The nominal one, if the standard tube bears it out."""
    every = (each for setting in run.settings.values() for each in setting.used)
    found = fmean(readings.standard_tube.velocity(x.standard, density_of(x.air)) for x in every)
    return run.velocity if abs(found / run.velocity - 1) <= SAME_VELOCITY else found


def _verdict(
    readings: Readings, own: list[Criterion], set_up: list[Criterion]
) -> tuple[Verdict, str]:
    if failed := _failed(set_up):
        return "fail", f"This calibration is not valid, and must not be used. Not met: {failed}."
    if failed := _failed(own):
        headline = f"The probe failed Method 2F and must not be used. Not met: {failed}."
        if all(x.passed or x.clause == rules.clause("10.6.16") for x in own):
            was_repeated = any(each.if_failed == "repeated" for each in own)
            repeat = "" if was_repeated else "those pitches pass when they are repeated, or if "
            headline += (
                f" It may be used if {repeat}two other velocities pass at every pitch (§10.6.16.2)."
            )
        return "fail", headline
    low, high = rules.named(readings.steps[0]), rules.named(readings.steps[-1])
    return "pass", f"The probe meets the criteria of Method 2F at pitches from {low} to {high}."


def _failed(criteria: list[Criterion]) -> str:
    names = [x.name[0].lower() + x.name[1:] for x in criteria if x.decisive and not x.passed]
    more = [f"and {len(names) - _MOST_NAMED} more"] if names[_MOST_NAMED:] else []
    return "; ".join([*names[:_MOST_NAMED], *more])


def _remarks(readings: Readings, velocities: list[float]) -> Iterator[str]:
    for run, found in zip(readings.runs, velocities, strict=True):
        if found != run.velocity:
            yield (
                f"Δp(std) gives {found:.1f} m/s where {run.velocity:.1f} m/s was stated. It is "
                f"taken as {found:.1f} m/s."
            )
    if any(
        abs(x / usual - 1) > SAME_VELOCITY for x, usual in zip(velocities, VELOCITIES, strict=True)
    ):
        yield (
            "The velocities are not 18.3 and 27.4 m/s (60 and 90 ft/s), so the calibration holds "
            f"only where the mean velocity in the field is at most {max(velocities):.1f} m/s "
            "(§10.6.1 and §12.4)."
        )
    yield from qualification.warnings(readings.qualification)
    stated, checks = readings.stated, readings.leak_checks
    groups = (group for step in readings.steps for group in readings.at(step))
    if any(len(x) > rules.replicates_needed(x, stated.difference_over) for x in groups):
        yield "More replicates were taken than §10.6.13 asks for. All are shown, and averaged."
    recorded = {
        "the type of probe": stated.probe_type,
        "its inspection (§10.2)": stated.inspection,
        "its straightness (§10.3)": stated.straightness,
        "the day’s check of the gauges (§10.3.3)": stated.gauge_check,
        "the leak check before (§10.3)": "before" in checks,
        "the tunnel’s size (§6.11.1)": readings.tunnel,
        "the blockage (§6.11.1)": readings.tunnel and stated.frontal_area,
    }
    if missing := [name for name, given in recorded.items() if not given]:
        yield f"Not recorded, and so not checked: {', '.join(missing)}."
