"""Transducers teed to the rig's own, behind its zero valve: a zero watch, levels, and a step."""

import math
from collections.abc import Iterator
from statistics import fmean

from rig.blocks.outcomes import Finished, Measurement, Outcomes, outcome, was_measured
from rig.config.channels import Thermometer
from rig.lab.rig_file import RigConfig
from rig.plugin import Findings, KeyProblem, steps
from sequences.common import items, plates
from sequences.common.zeros import zeroed
from sequences.transducer_survey.parameters import SurveyJob, Transducer
from sequences.transducer_survey.readings import Level, Readings, Records, Step, Use, Watch

_WATCH_BLOCK = 600.0  # the most that an interruption can cost
_WINDOW, _DRIFT, _SHARE = 15.0, 0.0005, 0.02
_BEFORE_STEP, _AFTER_STEP = 10.0, 50.0


def check(job: SurveyJob, rig: RigConfig) -> Findings:
    findings = plates.check(rig, job.flows[:1], "lowest_flow")
    findings.job_refusals += plates.check(rig, job.flows[-1:], "highest_flow").job_refusals
    for index, each in enumerate(job.transducer):
        findings.job_refusals += items.channel_refusals(each, rig, f"transducer.{index}.")
    try:
        gauge = plates.gauge_named(rig, job.gauge)[1]
    except KeyProblem as problem:
        findings.job_refusals.append(problem)
    else:
        if not (findings.job_refusals or findings.rig_refusals):
            findings.references = [gauge.reference, *plates.check(rig, job.flows, "").references]
    return findings


def blocks(job: SurveyJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    choose = steps.SelectGauge(0.0, plates.gauge_named(rig, job.gauge)[0])
    channels = tuple(each.channel for each in job.transducer)
    settle = [step for each in job.transducer for step in each.settling(_WINDOW, _DRIFT, _SHARE)]
    # The items can be slower than the rig's own transducer, so each zero waits for them too.
    still = [step for each in job.transducer for step in each.settling(_WINDOW, _DRIFT)]
    at_zero = (steps.Zero("valve", 3 * rig.settling.scan_period), *still)

    def zero(name: str, duration: float) -> tuple[steps.Step, ...]:
        return (*at_zero, steps.Sample(name, duration, items=channels, as_read=True))

    def flowing(flow: float, reading: steps.Step) -> tuple[steps.Step, ...]:
        return (
            *plates.fitted_as(rig),
            steps.SetConditions(flow),
            choose,
            *zero("before", job.averaging),
            steps.SettleConditions(),
            *settle,
            reading,
            *zero("after", job.averaging),
        )

    count = _watch_blocks(job)
    for number in range(count):
        own = (steps.StopFlow(), choose, *zero("sample", job.zero_watch / count))
        yield steps.Block(f"watch {number}", f"watching the zeros, {number + 1} of {count}", own)
        for each in job.transducer:
            items.require_signal(each, rig, finished.get(f"watch {number}"))
    sample = steps.Sample("sample", job.averaging, items=channels)
    start = 0.8 * job.highest_flow
    for flow in job.flows:
        yield steps.Block(
            f"{flow:.9f}", f"{1000 * flow:.3g} l/s", flowing(flow, sample), flow > start
        )
    jump = steps.FlowStep("sample", plates.step_flow(rig, start), _BEFORE_STEP, _AFTER_STEP)
    yield steps.Block("step", "flow step, for the time constants", flowing(start, jump))


def readings_from(job: SurveyJob, rig: RigConfig, finished: Finished) -> Readings:
    gauge = plates.gauge_named(rig, job.gauge)[1]
    samples = [
        outcome(finished[f"{flow:.9f}"], "sample", Measurement) for flow in _flows(job, finished)
    ]
    top = max(each.pressure.value for each in samples)
    of_gain = rig.references[gauge.reference].gain_uncertainty
    used = {str(each.plate) for each in samples}
    return Readings(
        [_records(job, rig, finished, each) for each in job.transducer],
        Use.of(job),
        gauge.time_constant,
        math.hypot(of_gain, rig.uncancelled(gauge, top) / top),
        [gauge.reference, *plates.references(rig, used)],
        assumptions=plates.remarks(rig),
        weighs_evidence=True,
    )


def _flows(job: SurveyJob, finished: Finished) -> list[float]:
    return [flow for flow in job.flows if was_measured(finished, f"{flow:.9f}")]


def _watch_blocks(job: SurveyJob) -> int:
    return math.ceil(job.zero_watch / _WATCH_BLOCK)


def _records(job: SurveyJob, rig: RigConfig, finished: Finished, item: Transducer) -> Records:
    parts = [
        outcome(finished[f"watch {n}"], "sample", Measurement) for n in range(_watch_blocks(job))
    ]
    times = [x.time.timestamp() + each - x.seconds[-1] for x in parts for each in x.seconds]
    watch = Watch(
        [round(each - times[0], 3) for each in times],
        [each for part in parts for each in item.scaled(part)],
        [each for part in parts for each in part.series[rig.only(Thermometer)[0]]],
    )
    levels = []
    for flow in _flows(job, finished):
        sample, references, readings, change = _zeroed(job, rig, finished[f"{flow:.9f}"], item)
        if not item.is_clipped(item.scaled(sample)):
            measured = plates.plate_flow(sample, rig).flow
            levels.append(
                Level(measured, fmean(references), fmean(readings), change, len(readings))
            )
    step = None
    if item.channel in outcome(finished["step"], "sample", Measurement).series:
        sample, references, readings, _ = _zeroed(job, rig, finished["step"], item)
        if not item.is_clipped(item.scaled(sample)):
            step = Step([each - sample.seconds[0] for each in sample.seconds], references, readings)
    return Records(item.name, watch, levels, step)


def _zeroed(
    job: SurveyJob, rig: RigConfig, block: Outcomes, item: Transducer
) -> tuple[Measurement, list[float], list[float], float]:
    """The sample; the reference and the item, less their zeros; and how the item's zero moved."""
    reference = zeroed(block, *plates.gauge_named(rig, job.gauge))
    first, second = (
        fmean(item.scaled(outcome(block, x, Measurement))) for x in ("before", "after")
    )
    readings = [each - (first + second) / 2 for each in item.scaled(reference.sample)]
    return reference.sample, reference.signals, readings, second - first
