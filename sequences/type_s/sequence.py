"""The Type S calibration as steps on a rig (Method 2 §4.1.3, D3796 §7), and its readings."""

import math
from collections.abc import Iterator
from itertools import product
from typing import get_args

from rig import steps
from rig.config.channels import Gauge, Thermometer
from rig.config.rig_file import RigConfig
from rig.metrology.air import ROOM_DENSITY
from rig.outcomes import Air, Answer, Finished, LeakResult, Measurement, Outcome, Outcomes, outcome
from rig.steps import Block, Side
from rig.units import INCH
from sequences.type_s import coefficients, rules
from sequences.type_s.parameters import TypeSJob
from sequences.type_s.readings import (
    Assembly,
    GaugeFacts,
    Head,
    HeldLine,
    LeakRecord,
    Pair,
    Point,
    Readings,
    Site,
    Stage,
    StandardTube,
)

_LOW_CP = 0.8  # for choosing a gauge: few tubes are below it
# What each tube can believably read, as multiples of the velocity head.
_STANDARD_BAND, _PROBE_BAND = (0.6, 1.5), (0.6, 4.0)
_AT_REST = (steps.StopFlow(), steps.Position(None))


def velocity_head(velocity: float) -> float:
    return ROOM_DENSITY * velocity**2 / 2


def expected_probe_head(velocity: float) -> float:
    return velocity_head(velocity) / _LOW_CP**2


def blocks(job: TypeSJob, rig: RigConfig, finished: Finished) -> Iterator[Block]:
    if job.confirm_nozzle and job.nozzle:
        size = f"{1000 * job.nozzle[0]:.3g} mm ({job.nozzle[0] / INCH:.3g} in.)"
        question = f"Fit the {size} nozzle to {job.item}. Is it fitted, and are your hands clear?"
        yield Block("nozzle", "changing the nozzle", (*_AT_REST, steps.Ask("fitted", question)))
        if "nozzle" in finished and not _said_yes(finished["nozzle"]["fitted"]):
            raise steps.JobStopped(f"the {size} nozzle was not fitted")

    yield from _leak_check("before", job, rig)
    if before := _leak_record("before", job, rig, finished):
        for failed in (x for x in rules.leak_criteria("before", before) if not x.passed):
            raise steps.JobStopped(f"{failed.name}: failed. Mend the leak, and run the job again.")

    cp_std = _standard_tube(rig).cp
    for velocity in sorted(job.velocity):
        yield from _calibration(job, velocity, 1)
        first = _pairs(job, rig, velocity, finished, [1])
        may_repeat = job.standard == "d3796" and len(first) == len(_runs(job))
        if may_repeat and not coefficients.calibrations(first, cp_std)[0].passed:
            yield from _calibration(job, velocity, 2)
            yield from _calibration(job, velocity, 3)

    yield from _leak_check("after", job, rig)


def _runs(job: TypeSJob) -> list[tuple[Side, int]]:
    return list(product(job.calibrated_sides, range(1, rules.PAIRS_PER_SIDE + 1)))


def _key(velocity: float, calibration: int, side: Side, run: int) -> str:
    return f"{velocity:.6f} m/s, calibration {calibration}, {side}{run}"


def _calibration(job: TypeSJob, velocity: float, number: int) -> Iterator[Block]:
    head = velocity_head(velocity)
    repeat = f", repeat {number - 1}" if number > 1 else ""
    for side, run in _runs(job):
        pair = (
            steps.SetFlow(velocity),
            steps.SelectGauge(expected_probe_head(velocity)),
            steps.Position("standard"),
            steps.Zero("standard zero", shared=True),
            steps.Settle(*(factor * head for factor in _STANDARD_BAND)),
            steps.Sample("standard", job.averaging),
            steps.Position("probe", job.slot, side),
            steps.Zero("probe zero", since="standard zero"),
            steps.Settle(*(factor * head for factor in _PROBE_BAND)),
            steps.Sample("probe", job.averaging, same_flow_as="standard"),
            steps.Position("standard"),
            steps.Zero("closing zero", since="probe zero"),  # the next pair shares it
        )
        point = f"{velocity:.1f} m/s{repeat}, side {side}, pair {run}"
        yield Block(_key(velocity, number, side, run), point, pair)


def _leak_check(stage: Stage, job: TypeSJob, rig: RigConfig) -> Iterator[Block]:
    name = f"leak check {stage}"
    if rig.leak_test:
        checks = (
            steps.LeakCheck(
                f"{tube} tube, {line} line",
                tube,
                line,
                job.slot,
                rules.LEAK_PRESSURE,
                rules.LEAK_HOLD,
            )
            for tube, line in product(get_args(steps.Tube), get_args(steps.Line))
        )
        yield Block(name, name, (*_AT_REST, *checks))
    elif getattr(job, f"leak_check_{stage}") is None:
        question = (
            f"Leak check {stage} calibrating {job.item}: does each line of both tubes hold "
            "76 mm (3 in.) H2O for 15 s, the impact side by pressure and the static by suction?"
        )
        yield Block(name, name, (*_AT_REST, steps.Ask("tight", question)))


def _leak_record(
    stage: Stage, job: TypeSJob, rig: RigConfig, finished: Finished
) -> LeakRecord | None:
    if not rig.leak_test and (stated := getattr(job, f"leak_check_{stage}")):
        return LeakRecord(confirmed_by="job", confirmed_tight=stated == "pass")
    if (outcomes := finished.get(f"leak check {stage}")) is None:
        return None
    if not rig.leak_test:
        return LeakRecord(confirmed_by="operator", confirmed_tight=_said_yes(outcomes["tight"]))
    return LeakRecord(
        [
            HeldLine(name, each.lowest, each.start - each.lowest, rig.leak_test.allowed_drop)
            for name, each in outcomes.items()
            if isinstance(each, LeakResult)
        ]
    )


def _said_yes(answer: Outcome) -> bool:
    return isinstance(answer, Answer) and answer.yes


def readings_from(job: TypeSJob, rig: RigConfig, finished: Finished) -> Readings:
    points = [Point(v, _pairs(job, rig, v, finished, [1, 2, 3])) for v in sorted(job.velocity)]
    air = points[0].pairs[0].air
    assert air is not None
    gauges = dict.fromkeys(pair.gauge.name for point in points for pair in point.pairs)
    thermometer, barometer = rig.only(Thermometer)[1].reference, rig.ambient.reference
    assert rig.standard_tube is not None
    return Readings(
        standard=job.standard,
        standard_tube=_standard_tube(rig),
        points=points,
        leak_checks={
            stage: record
            for stage in get_args(Stage)
            if (record := _leak_record(stage, job, rig, finished))
        },
        assembly=Assembly.of(job),
        site=Site.of(rig.duct),
        placement_uncertainty=rig.duct.placement_uncertainty / 2,
        air_uncertainty=Air(
            rig.references[thermometer].standard_uncertainty(air.temperature),
            rig.references[barometer].standard_uncertainty(air.pressure),
            rig.ambient.humidity_uncertainty / 2,
        ),
        references=[
            rig.standard_tube.reference,
            *(rig.channels_of(Gauge)[name].reference for name in gauges),
            thermometer,
            barometer,
        ],
    )


def _standard_tube(rig: RigConfig) -> StandardTube:
    assert rig.standard_tube is not None
    return StandardTube.on_record(rig.references[rig.standard_tube.reference])


def _pairs(
    job: TypeSJob, rig: RigConfig, velocity: float, finished: Finished, numbers: list[int]
) -> list[Pair]:
    pairs = []
    for number, (side, run) in product(numbers, _runs(job)):
        if block := finished.get(_key(velocity, number, side, run)):
            sample = outcome(block, "standard", Measurement)
            heads = _head(block, "standard"), _head(block, "probe")
            pairs.append(
                Pair(number, side, *heads, _gauge_facts(rig, str(sample.gauge)), sample.air)
            )
    return pairs


def _head(block: Outcomes, tube: str) -> Head:
    reading, zero = (outcome(block, name, Measurement).pressure for name in (tube, f"{tube} zero"))
    noise = math.hypot(reading.uncertainty, zero.uncertainty)
    return Head(reading.value - zero.value, noise, reading.effective_count - 1)


def _gauge_facts(rig: RigConfig, name: str) -> GaugeFacts:
    gauge = rig.channels_of(Gauge)[name]
    reference = rig.references[gauge.reference]
    fixed = reference.standard_uncertainty(0.0)
    return GaugeFacts(name, gauge.resolution, reference.standard_uncertainty(1.0) - fixed, fixed)
