"""The Type S calibration as steps on a rig, and its readings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean, variance

from rig.base.units import INCH
from rig.blocks.outcomes import Answer, Finished, measurements, outcome
from rig.lab.rig_file import RigConfig
from rig.parts.tubes import port_gauge
from rig.plugin import steps
from rig.procedure.previews import Dot, Preview, Scale
from sequences.common import (
    again,
    disturbances,
    held_zero,
    leaks,
    nulling,
    targets,
    tunnel,
    weather,
)
from sequences.common.pairs import PairSet, rig_scatter, still_rising
from sequences.common.qualification import Qualification
from sequences.common.tunnel import StandardTube, velocity_head
from sequences.type_s import coefficients, fixed_fan, nulls, rules
from sequences.type_s.inspected import Inspected
from sequences.type_s.parameters import TypeSJob
from sequences.type_s.readings import Assembly, Directional, Pair, Point, Readings, Site
from sequences.type_s.standards import FEDERAL

_DEVIATION_SIGMAS = 1.6  # the mean deviation of three readings exceeds this once in 200 times
_LOW_CP = 0.8  # for choosing a gauge: few tubes are below it


def expected_probe_head(velocity: float) -> float:
    return velocity_head(velocity) / _LOW_CP**2


def blocks(job: TypeSJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    if job.confirm_nozzle and job.nozzle:
        size = f"{1000 * job.nozzle[0]:.3g} mm ({job.nozzle[0] / INCH:.3g} in.)"
        question = f"Fit the {size} nozzle to {job.item}. Is it fitted, and are your hands clear?"
        yield steps.Block(
            "nozzle", "changing the nozzle", (*leaks.AT_REST, steps.Ask("fitted", question))
        )
        if "nozzle" in finished and not outcome(finished["nozzle"], "fitted", Answer).yes:
            raise steps.JobStopped(f"the {size} nozzle was not fitted")

    leak_check = partial(
        leaks.blocks, limit=leaks.FEDERAL_DROP if job.standard in FEDERAL else None
    )
    yield from leak_check("before", job, rig, finished, job.slot, job.velocities[0])
    cp_std = StandardTube.of(rig).cp
    whole = len(job.calibrated_sides) * rules.PAIRS_PER_SIDE
    for velocity in job.velocities:
        yield from _calibration(job, rig, velocity, 1, finished)
        first = _pairs(job, rig, velocity, finished, [1])
        may_repeat = job.standard == "d3796" and len(first) == whole
        if may_repeat and not coefficients.calibrations(first, cp_std)[0].passed:
            yield from _calibration(job, rig, velocity, 2, finished)
            yield from _calibration(job, rig, velocity, 3, finished)

    yield from held_zero.closing_blocks(rig, finished)
    yield from leak_check("after", job, rig, finished, job.slot)


def _tries(
    job: TypeSJob,
    rig: RigConfig,
    velocity: float,
    number: int,
    side: steps.Side,
    finished: Finished,
) -> list[PairSet]:
    """The last one counts. Each before it was given up, because the fan was changed within it."""
    repeat = f", repeat {number - 1}" if number > 1 else ""
    key = f"{velocity:.6f} m/s, calibration {number}, {side}"
    point = f"{velocity:.1f} m/s{repeat}, side {side}"
    optional = velocity > job.velocities[0] and job.standard != "epa-2g"
    tries = [PairSet(key, point, rules.PAIRS_PER_SIDE, optional)]
    while job.standard in FEDERAL and (
        fixed_fan.was_denied(velocity, len(tries), finished)
        or any(len(x) > 1 for x in fixed_fan.settings(job.standard, tries[-1], rig, finished))
    ):
        name = f"try {len(tries) + 1}"
        tries.append(replace(tries[0], key=f"{key}, {name}, ", point=f"{point}, {name}"))
    return tries


def _sets(
    job: TypeSJob, rig: RigConfig, velocity: float, number: int, finished: Finished
) -> dict[steps.Side, PairSet]:
    return {x: _tries(job, rig, velocity, number, x, finished)[-1] for x in job.calibrated_sides}


def _calibration(
    job: TypeSJob, rig: RigConfig, velocity: float, number: int, finished: Finished
) -> Iterator[steps.Block]:
    doubts = partial(_doubts, job, rig, velocity, number)
    target = _target(job, rig, [velocity] if number == 1 else []).doubts
    sides = _sides(job, rig, velocity, number, finished)
    yield from again.until_decided(sides, finished, doubts, target)
    if job.standard in FEDERAL and rig.flow_source.by_hand:
        tries = _tries(job, rig, velocity, number, job.calibrated_sides[0], finished)
        yield from (fixed_fan.question(job.standard, velocity, n + 1) for n in range(len(tries)))


def _target(job: TypeSJob, rig: RigConfig, velocities: Sequence[float]) -> targets.Target:
    def reached(finished: Finished) -> Iterator[targets.Reached]:
        from sequences.type_s.uncertainty import coefficient_budget  # GTC is slow to import

        readings = _readings(job, rig, finished)
        for point in (x for x in readings.points if x.nominal_velocity in velocities):
            velocity, cp_std = point.nominal_velocity or 0.0, readings.standard_tube.cp
            made = coefficients.decisive(coefficients.calibrations(point.pairs, cp_std))
            pairs = [x for each in made for side in each.sides.values() for x in side.pairs]
            sides = coefficients.by_side(pairs, cp_std)
            for side, found in sides.items():
                budget = coefficient_budget("", readings, sides, [side])
                passed_at_once = made[0].number == 1 and made[0].passed
                keys = (
                    _tries(job, rig, velocity, 1, side, finished)[-1].keys(rig)
                    if passed_at_once
                    else []
                )
                subject = f"side {side} at {velocity:.1f} m/s"
                yield targets.Reached(subject, budget, found.mean, keys)

    return targets.Target(job, job.target_uncertainty, "type-s", rig, reached)


def _doubts(
    job: TypeSJob, rig: RigConfig, velocity: float, number: int, finished: Finished
) -> Iterator[again.Doubt]:
    sets = _sets(job, rig, velocity, number, finished)
    times = {side: own.times_measured(rig, finished) for side, own in sets.items()}
    if not all(times.values()):
        return
    pairs = _pairs(job, rig, velocity, finished, [number])
    (made,) = coefficients.calibrations(pairs, StandardTube.of(rig).cp)
    share, limit = rig_scatter([*sets.values()], rig, finished), coefficients.LIMIT
    noises = {side: share * x.mean / math.sqrt(times[side]) for side, x in made.sides.items()}
    for side, found in made.sides.items():
        doubt = _DEVIATION_SIGMAS * noises[side]
        if found.deviation > limit and again.is_open(found.deviation, limit, doubt):
            subject = f"the average deviation of side {side} at {velocity:.1f} m/s"
            yield from (again.Doubt(key, subject) for key in sets[side].keys(rig))
        elif found.deviation > limit:
            return  # by its own fault
    if made.side_difference is not None:
        seen = fmean(variance(each.coefficients) for each in made.sides.values())
        of_pairs = max(sum(each**2 for each in noises.values()), 2 * seen)
        doubt = again.SIGMAS * math.sqrt(of_pairs / rules.PAIRS_PER_SIDE)
        if again.is_open(made.side_difference, limit, doubt):
            subject = f"the difference between the sides at {velocity:.1f} m/s"
            yield from (again.Doubt(key, subject) for x in sets.values() for key in x.keys(rig))


def _sides(
    job: TypeSJob, rig: RigConfig, velocity: float, number: int, finished: Finished
) -> Iterator[steps.Block]:
    averaging = targets.first_averaging(job, job.averaging, job.target_uncertainty)
    for side in job.calibrated_sides:
        place, head = steps.Position("probe", job.slot, side), expected_probe_head(velocity)
        if job.standard == "epa-2g":
            yield from nulls.blocks(job, rig, velocity, side, finished)
            place = nulls.facing_the_flow(job, rig, velocity, side, finished)
        *given_up, own = _tries(job, rig, velocity, number, side, finished)
        for each in given_up:
            blocks = each.blocks(rig, velocity, head, place, averaging)
            yield from (block for block in blocks if block.key in finished)
        if len(given_up) >= fixed_fan.MOST_TRIES:
            raise steps.NotCalibrated(
                f"the fan had to be set anew in each of {len(given_up)} tries of side {side} at "
                f"{velocity:.1f} m/s, and the method needs it fixed. This is no fault of the item. "
                "Look for draughts, check the fan, and run the job again."
            )
        yield from own.blocks(rig, velocity, head, place, averaging)
        for standard, probe, _, _, together in own.readings(rig, finished):
            if together and probe.value < standard.value:
                raise steps.JobStopped(
                    "the Type S tube read less than the standard tube, which it cannot do. "
                    "Check that each tube is on its own gauge, and run the job again."
                )


def readings_from(job: TypeSJob, rig: RigConfig, finished: Finished) -> Readings:
    remarks = again.remarks(finished, bool(job.target_uncertainty))
    remarks += _target(job, rig, job.velocities).remarks(finished)
    readings = replace(_readings(job, rig, finished), assumptions=remarks)
    if job.standard not in FEDERAL:
        return readings
    tries = {
        f"side {side} at {velocity:.1f} m/s": _tries(job, rig, velocity, 1, side, finished)
        for velocity, side in product(job.velocities, job.calibrated_sides)
    }
    if anew := [name for name, own in tries.items() if len(own) > 1]:
        remarks.append(
            f"Measured anew from the first pair, because the fan had been set again: "
            f"{'; '.join(anew)}. The earlier readings are kept in the record, and are not used."
        )
    used = {name: own[-1] for name, own in tries.items()}
    fan = fixed_fan.record(job.standard, used, rig, finished)
    readings = replace(readings, assumptions=remarks, fan=fan)
    return _with_nulls(readings, job, rig, finished) if job.standard == "epa-2g" else readings


def _with_nulls(readings: Readings, job: TypeSJob, rig: RigConfig, finished: Finished) -> Readings:
    found = [x for side in job.calibrated_sides for x in nulls.found(job, rig, side, finished)]
    gauges = [pair.probe_gauge.name for point in readings.points for pair in point.pairs]
    day = min(each.time for each in measurements(finished)).date()
    return replace(
        readings,
        references=tunnel.references(rig, dict.fromkeys([*gauges, str(port_gauge(rig, "yaw"))])),
        directional=Directional.of(job, found, nulling.axis_terms(rig, nulling.YAW)),
        inspected=Inspected.of(job, day),
        survey=Qualification.of(job.tunnel_survey, job.velocities, rig),
    )


def _readings(job: TypeSJob, rig: RigConfig, finished: Finished) -> Readings:
    points = [Point(v, _pairs(job, rig, v, finished, [1, 2, 3])) for v in job.velocities]
    points = [each for each in points if each.pairs]
    air = points[0].pairs[0].air
    assert air is not None
    gauges = dict.fromkeys(pair.probe_gauge.name for point in points for pair in point.pairs)
    errors = tunnel.air_uncertainty(rig, air)
    of_weather = air.pressure * weather.held_density(measurements(finished))
    return Readings(
        standard=job.standard,
        standard_tube=StandardTube.of(rig),
        points=points,
        leak_checks=leaks.records(job, rig, finished),
        assembly=Assembly.of(job),
        site=Site.of(rig.duct),
        placement_uncertainty=rig.duct.placement_uncertainty / 2,
        air_uncertainty=replace(errors, pressure=math.hypot(errors.pressure, of_weather)),
        references=tunnel.references(rig, gauges),
        disturbances=[
            *disturbances.terms(rig.duct, job.sheath_area, is_corrected=False),
            *still_rising(rig, finished),
            *held_zero.terms(rig, finished),
        ],
    )


def preview(job: TypeSJob, rig: RigConfig, finished: Finished) -> Preview:
    cp_std = StandardTube.of(rig).cp
    several = len(job.velocities) > 1
    dots = [
        Dot(
            f"{velocity:.1f} m/s, side {pair.side}",
            f"Side {pair.side}",
            velocity if several else number,
            coefficients.coefficient(pair, cp_std),
        )
        for velocity in job.velocities
        for number, pair in enumerate(_pairs(job, rig, velocity, finished, [1, 2, 3]), start=1)
    ]
    return Preview(
        Scale("Velocity", "m/s") if several else Scale("Pair", "1"), Scale("Cp", "1"), dots
    )


def _pairs(
    job: TypeSJob, rig: RigConfig, velocity: float, finished: Finished, numbers: list[int]
) -> list[Pair]:
    return [
        Pair(number, side, *each)
        for number in numbers
        for side, own in _sets(job, rig, velocity, number, finished).items()
        for each in own.readings(rig, finished)
    ]
