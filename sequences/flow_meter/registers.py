"""A totalising meter, such as a dry gas meter. Its flow is the volume counted over a timed run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from rig.blocks.outcomes import Measurement
from rig.lab.rig_file import RigConfig
from rig.metrology import terms
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.plugin import KeyProblem, Term, steps
from sequences.flow_meter.parameters import MeterJob
from sequences.flow_meter.readings import Count, Run

# A run holds so many steps of the register, and lasts so many timing errors. Neither then takes up
# much of the spread that is allowed.
ENOUGH = 200
_LONGEST = 3600.0  # seconds, of a run on a rig
_TWICE = math.sqrt(2)  # an error of each of the two readings


def resolution_term(source: str, step: float, volume: float) -> Term:
    """Each reading is within half a step, so their difference is within a whole one."""
    return Term(source, step / math.sqrt(6), "m^3", 1 / volume, None, "triangular")


def timing_term(source: str, each: float, seconds: float) -> Term:
    """Each reading is early or late by up to `each`. What is the same for both cancels."""
    return Term(source, _TWICE * each / math.sqrt(3), "s", 1 / seconds, None, "triangular")


def of_mean(runs: list[list[Term]]) -> list[Term]:
    """For the mean of runs whose errors are independent."""
    merged = []
    for term in terms.averaged(runs):
        shifts = [each.shift for run in runs for each in run if each.source == term.source]
        merged.append(replace(term, sensitivity=math.hypot(*shifts) / len(runs) / term.uncertainty))
    return merged


def run_time(job: MeterJob, flow: float) -> float:
    for_resolution = ENOUGH * (job.register_resolution or 0.0) / flow
    return math.ceil(max(job.averaging, for_resolution, ENOUGH * job.timing_error))


def refusals(job: MeterJob) -> Iterator[KeyProblem]:
    lowest = job.settings[0]
    if ENOUGH * job.timing_error > _LONGEST:
        yield KeyProblem("timing_error", "would make each run last over an hour. Check it.")
    elif run_time(job, lowest) > _LONGEST:
        yield KeyProblem(
            "register_resolution",
            f"is so coarse that a run at {1000 * lowest:.3g} l/s would last over an hour. Read "
            "the register more finely, or use higher flows.",
        )
    elif job.rollover and any(x * run_time(job, x) > job.rollover / 2 for x in job.settings):
        fix = "Give the reading at which all its digits return to zero."
        yield KeyProblem("rollover", f"is less than twice the volume of a run. {fix}")


def run(job: MeterJob, flow: float, also_read: Sequence[str]) -> steps.Sample:
    assert job.reads_in and job.register_resolution
    register = steps.Register(job.item, job.reads_in, job.register_resolution, job.rollover, flow)
    return steps.Sample("sample", run_time(job, flow), items=tuple(also_read), register=register)


def counted_flow(job: MeterJob, sample: Measurement) -> float:
    assert sample.register
    first, last = sample.register
    volume = steps.volume_between(first.volume, last.volume, job.rollover)
    return volume / (last.second - first.second)


def measured(job: MeterJob, sample: Measurement, flows: list[float], run: Run) -> Run:
    """The run, with the reference's `flows` summed from the first reading to the last."""
    assert sample.register and job.register_resolution
    first, last = sample.register
    seconds = last.second - first.second
    passed = _integral(sample.seconds, flows, first.second, last.second)
    count = Count(first.volume, last.volume, run.reading * seconds, passed, seconds)
    scan = (sample.seconds[-1] - sample.seconds[0]) / (len(flows) - 1)
    own_terms = [
        resolution_term("Resolution of the register", job.register_resolution, count.volume),
        timing_term("Moments of the two readings", job.timing_error, seconds),
        timing_term("Answers that wait for a scan", scan / 2, seconds),
    ]
    reference = replace(run.reference, flow=passed / seconds)
    # Both meters count the flow's slow changes, so only the noise from scan to scan is an error.
    noise = math.hypot(*(y - x for x, y in pairwise(flows))) / _TWICE / (len(flows) - 1)
    noise /= reference.flow
    return replace(run, reference=reference, noise=noise, counts=(count,), own_terms=own_terms)


def remarks(job: MeterJob, rig: RigConfig) -> Iterator[str]:
    if job.meter != "totalising":
        return
    how = "summed over the time between the register’s two readings"
    is_typed = rig.part(VolumeReferenceSettings).indicator(rig) in rig.typed_channels
    if is_typed and not job.reference_meter:
        how = "read once by a person before each run, and taken to hold throughout"
    yield (
        "Deviation from Method 2A §10.1.1: the reference was not a spirometer or a liquid "
        f"displacement meter. It was a flow, {how}."
    )


def _integral(times: list[float], values: list[float], start: float, end: float) -> float:
    """Along straight lines from one scan to the next."""
    total = 0.0
    for (before, low), (after, high) in pairwise(zip(times, values, strict=True)):
        left, right = max(before, start), min(after, end)
        if left < right:
            share = ((left + right) / 2 - before) / (after - before)
            total += (low + share * (high - low)) * (right - left)
    return total
