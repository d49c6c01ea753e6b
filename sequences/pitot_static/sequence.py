"""A Pitot-static tube in the tunnel, compared with the standard tube."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import fmean, variance

from rig.blocks.outcomes import Finished
from rig.lab.rig_file import RigConfig
from rig.plugin import Findings, steps
from rig.procedure.previews import Dot, Preview, Scale
from sequences.common import again, disturbances, held_zero, leaks, targets, tunnel
from sequences.common.pairs import PairSet, rig_scatter, still_rising
from sequences.pitot_static.parameters import TubeJob
from sequences.pitot_static.readings import Design, Pair, Readings

_ROOM_TO_SPARE = 1.1


def check(job: TubeJob, rig: RigConfig) -> Findings:
    findings = tunnel.check(rig, {v: _expected(job, v) for v in job.velocity}, "velocity", job.slot)
    leaks.check(job, rig, findings)
    targets.prepare(job.target_uncertainty, "sequences.pitot_static.analysis", findings)
    findings.job_refusals += disturbances.refusals(rig.duct, job.frontal_area)
    return findings


def blocks(job: TubeJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    yield from leaks.blocks("before", job, rig, finished, job.slot, min(job.velocity))
    place = steps.Position("probe", job.slot)
    averaging = targets.first_averaging(job, job.averaging, job.target_uncertainty)
    pairs = (
        block
        for velocity, own in _sets(job).items()
        for block in own.blocks(rig, velocity, _expected(job, velocity), place, averaging)
    )
    doubts = partial(_doubts, job, rig), _target(job, rig).doubts
    yield from again.until_decided(pairs, finished, *doubts)
    yield from held_zero.closing_blocks(rig, finished)
    yield from leaks.blocks("after", job, rig, finished, job.slot)


def readings_from(job: TubeJob, rig: RigConfig, finished: Finished) -> Readings:
    remarks = [
        *disturbances.remarks(rig.duct, job.frontal_area),
        *again.remarks(finished, bool(job.target_uncertainty)),
        *_target(job, rig).remarks(finished),
    ]
    return replace(_readings(job, rig, finished), assumptions=remarks)


def _target(job: TubeJob, rig: RigConfig) -> targets.Target:
    def reached(finished: Finished) -> Iterator[targets.Reached]:
        from sequences.pitot_static.analysis import point_budgets  # GTC is slow to import

        sets = [own for own in _sets(job).values() if own.readings(rig, finished)]
        for own, budget in zip(sets, point_budgets(_readings(job, rig, finished)), strict=True):
            yield targets.Reached(f"K at {own.point}", budget, budget.result.value, own.keys(rig))

    return targets.Target(job, job.target_uncertainty, "pitot-static", rig, reached)


def _readings(job: TubeJob, rig: RigConfig, finished: Finished) -> Readings:
    points = ([Pair(*x) for x in own.readings(rig, finished)] for own in _sets(job).values())
    return Readings(
        Design.of(job),
        tunnel.StandardTube.of(rig),
        [each for each in points if each],
        leaks.records(job, rig, finished),
        rig.duct.placement_uncertainty / 2,
        tunnel.references(rig, tunnel.gauges_used(finished)),
        disturbances=[
            *disturbances.terms(rig.duct, job.frontal_area),
            *still_rising(rig, finished),
            *held_zero.terms(rig, finished),
        ],
        blockage_correction=disturbances.blockage_correction(rig.duct, job.frontal_area),
    )


def _doubts(job: TubeJob, rig: RigConfig, finished: Finished) -> Iterator[again.Doubt]:
    if not job.tolerance:
        return
    readings = _readings(job, rig, finished)
    sets = [own for own in _sets(job).values() if own.readings(rig, finished)]
    found = [[readings.k(pair) for pair in point] for point in readings.points]
    share, seen = rig_scatter(sets, rig, finished), math.sqrt(fmean(map(variance, found)))
    for own, values in zip(sets, found, strict=True):
        noise = max(share / math.sqrt(max(own.times_measured(rig, finished), 1)), seen)
        doubt = again.SIGMAS * noise / math.sqrt(len(values))
        if again.is_open(abs(fmean(values) - job.nominal_k), job.tolerance, doubt):
            yield from (again.Doubt(key, f"K at {own.point}") for key in own.keys(rig))


def preview(job: TubeJob, rig: RigConfig, finished: Finished) -> Preview:
    cp = tunnel.StandardTube.of(rig).cp
    dots = []
    for velocity, own in _sets(job).items():
        for pair in (Pair(*each) for each in own.readings(rig, finished)):
            k = cp * (pair.standard.value / pair.probe.value) ** 0.5
            dots.append(Dot(f"{velocity:.1f} m/s", "K", velocity, k))
    return Preview(Scale("Velocity", "m/s"), Scale("K, uncorrected", "1"), dots)


def _expected(job: TubeJob, velocity: float) -> float:
    return _ROOM_TO_SPARE * tunnel.velocity_head(velocity) / min(job.nominal_k, 1.0) ** 2


def _sets(job: TubeJob) -> dict[float, PairSet]:
    return {
        v: PairSet(f"{v:.6f} m/s, pair ", f"{v:.1f} m/s", job.pairs, v > min(job.velocity))
        for v in sorted(job.velocity)
    }
