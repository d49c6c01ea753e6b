"""The averaging probe's calibration as steps on a rig."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest

from rig.base.names import in_words
from rig.blocks.outcomes import Finished
from rig.lab.rig_file import RigConfig
from rig.metrology.air import ROOM_TEMPERATURE
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.plugin import Findings, KeyProblem, steps
from sequences.averaging_probe import recorded, remarks
from sequences.averaging_probe.parameters import CHECK, FEWEST_POINTS, FIT, ProbeJob
from sequences.averaging_probe.stations import (
    Station,
    averaging_time,
    expected_signal,
    gauge_of,
    in_running_order,
    stations,
)
from sequences.common import plates, wall_errors

_USABLE_RANGE = 0.97
_MOST_REFUSALS = 4
_BELIEVABLE = (0.9, 4.5)  # C at the check point; the other duct would give 0.7 or 5.8
_CHECK_TOLERANCE = 5.0  # kelvins: the last check need not wait for the duct's wall to cool
_OF_THE_RISE = 0.1
_BEFORE_STEP, _AFTER_STEP = 10.0, 35.0
_NEAR_SETPOINT, _MOST_TRAILING = 8.0, 1.0  # kelvins; the second is by the thermometers' lag


def check(job: ProbeJob, rig: RigConfig) -> Findings:
    """Whether the job can be done on this rig, and done safely."""
    try:
        plates.duct_diameter(rig, job.duct)
        name, gauge = gauge_of(job, rig)
    except KeyProblem as problem:
        return Findings([problem])
    listed = stations(job, rig)
    refusals: dict[str, KeyProblem] = {}
    for station in sorted(listed, key=lambda each: each.set != "fit"):
        is_low = station.flow**2 < job.lowest_flow * job.highest_flow
        nearer_end = "lowest_flow" if is_low else "highest_flow"
        key = "flows" if job.flows else nearer_end
        found = list(plates.refusals(rig, [station.conditions], key, "temperatures"))
        if (signal := expected_signal(job, rig, station)) > _USABLE_RANGE * gauge.range[1]:
            message = (
                f"{station.label} gives about {signal:.0f} Pa, beyond the range of the "
                f"{rig.called(name)} ({gauge.range[1]:g} Pa). Lower the flow, or use a wider duct."
            )
            found.append(KeyProblem(key, message))
        refusals |= {str(each): each for each in found}
    if refusals:
        return Findings(list(refusals.values())[:_MOST_REFUSALS])
    used = plates.planned_references(rig, (each.conditions for each in listed))
    return Findings(warnings=list(_warnings(job)), references=[gauge.reference, *used])


def _warnings(job: ProbeJob) -> Iterator[str]:
    given = job.model_fields_set
    if "tube_diameter" not in given:
        yield (
            f"The job gives no tube diameter, so {1000 * job.tube_diameter:g} mm is taken. "
            "Re_POD rests on it, and the certificate states it."
        )
    if job.flows and (unused := sorted(given & {"lowest_flow", "highest_flow", "points"})):
        names = ", ".join(map(in_words, unused))
        yield f"The job lists its flows, so these have no effect: {names}."


def blocks(job: ProbeJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    first, *others = in_running_order(job, rig)
    recall = (
        steps.Recall("zeros", recorded.zero_series(job, rig)),
        steps.Recall("responses", recorded.response_series(job, rig)),
    )
    yield steps.Block("start", "starting", (*plates.fitted_as(rig, job.duct), *recall))
    yield _point(job, rig, first, None if job.time_constant else others[0])
    if first.key in finished:
        yield from _judge_first_check(job, rig, first, finished)
    if job.time_constant:
        yield _flow_step(job, rig, first)
    for station, following in zip_longest(others, others[1:]):
        yield _point(job, rig, station, following)
    yield from plates.closing_zero(rig)
    yield steps.Block("restore", "restoring the rig", plates.fitted_as(rig))


def _opening(job: ProbeJob, rig: RigConfig, station: Station) -> tuple[steps.Step, ...]:
    return (
        *plates.fitted_as(rig, job.duct, station.disturbance),
        station.conditions,
        steps.SelectGauge(0.0, gauge_of(job, rig)[0]),
        steps.Zero("before", _zero_time(job, rig, station), shared=True),
        _settling(job, rig, station),
    )


def _settling(job: ProbeJob, rig: RigConfig, station: Station) -> steps.SettleConditions:
    """A point uses the measured temperature, so a hot one need not wait for its setpoint."""
    if station.set == CHECK:
        return steps.SettleConditions(_CHECK_TOLERANCE)
    if job.exact_temperature or not station.temperature:
        return steps.SettleConditions()
    near = min(_NEAR_SETPOINT, _OF_THE_RISE * (station.temperature - ROOM_TEMPERATURE))
    near = max(near, rig.settling.temperature_tolerance)
    return steps.SettleConditions(near, _MOST_TRAILING / wall_errors.thermometer_lag(rig))


@lru_cache(4096)  # a job is asked for all its blocks again after each
def _point(
    job: ProbeJob, rig: RigConfig, station: Station, following: Station | None
) -> steps.Block:
    """Its closing zero is read while the rig moves on to the next point, which shares it."""
    by_hand = rig.part(VolumeReferenceSettings).is_changed_by_hand
    leads = following and following.disturbance == station.disturbance and not by_hand
    closing = max(_zero_time(job, rig, each) for each in (station, following or station))
    own = (
        *_opening(job, rig, station),
        steps.Sample(
            "sample",
            averaging_time(job, rig, station),
            precision=job.signal_precision,
            longest=job.longest_averaging,
        ),
        *([following.conditions] if following and leads else []),
        steps.Zero("after", closing, since="before"),
    )
    return steps.Block(station.key, station.label, own, optional=station not in _needed(job, rig))


@lru_cache(8)
def _needed(job: ProbeJob, rig: RigConfig) -> list[Station]:
    """The check points, and as many of the easiest points as a curve takes."""
    listed = stations(job, rig)
    fitted = [each for each in listed if each.set == FIT and not each.plate]
    fitted.sort(key=lambda each: (each.temperature or 0.0, each.flow))
    return [*(each for each in listed if each.set == CHECK), *fitted[:FEWEST_POINTS]]


def _flow_step(job: ProbeJob, rig: RigConfig, station: Station) -> steps.Block:
    own = (
        *_opening(job, rig, station),
        steps.FlowStep("sample", plates.step_flow(rig, station.flow), _BEFORE_STEP, _AFTER_STEP),
        steps.Zero("after", _zero_time(job, rig, station), since="before"),
    )
    return steps.Block("step", "flow step, for the time constant", own)


def _zero_time(job: ProbeJob, rig: RigConfig, station: Station) -> float:
    return max(averaging_time(job, rig, station) / 2, 5 * rig.settling.scan_period)


def _judge_first_check(
    job: ProbeJob, rig: RigConfig, first: Station, finished: Finished
) -> Iterator[steps.Block]:
    found = recorded.point(job, rig, first, finished).coefficient(recorded.combination(job, rig))
    if not _BELIEVABLE[0] < found < _BELIEVABLE[1]:
        raise steps.JobStopped(
            f"the check point gives C = {found:.2f}, which no averaging probe has. Is the "
            f"{job.duct or rig.duct.name} duct fitted, and are the "
            "probe's lines the right way round?"
        )
    if text := remarks.moved_zero(recorded.history(job, rig, finished), found, job.check_tolerance):
        yield steps.Block("remark", "comparing with earlier runs", (steps.Remark(text),))
