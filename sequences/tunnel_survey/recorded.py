"""A tunnel survey's readings, from a job's blocks."""

import math
from collections.abc import Iterator
from statistics import pstdev

from rig.blocks.outcomes import Finished, Measurement, Outcomes, outcome
from rig.config.channels import Gauge
from rig.lab.rig_file import RigConfig
from rig.parts.tubes import port_gauge, regulates_on_standard_tube
from sequences.common import again, leaks, qualification, tunnel
from sequences.common.zeros import zeroed
from sequences.tunnel_survey import angles, layout
from sequences.tunnel_survey.geometry import CrossSection, Place
from sequences.tunnel_survey.parameters import SurveyJob
from sequences.tunnel_survey.readings import PAIRS, Pair, Point, Probe, Readings, Traverse

_MATCHED_TO = 0.008  # in the head: the 0.4 % of velocity that `same_flow_as` accepts


def readings_from(job: SurveyJob, rig: RigConfig, finished: Finished) -> Readings:
    found = traverses(job, rig, finished)
    gauges = [*tunnel.gauges_used(finished), *(str(port_gauge(rig, x)) for x in angles.PORTS)]
    return Readings(
        CrossSection.of(rig.duct),
        layout.tube_place(job),
        found,
        Probe("five-hole", job.probe, job.probe_certificate, job.scribe_offset, job.f1_at_zero),
        leaks.records(job, rig, finished, angles.OTHER_PORTS),
        qualification.description(rig),
        tunnel.references(rig, gauges),
        [*again.remarks(finished, False), *_assumed(job), *_against_rig_file(job, rig, found)],
    )


def traverses(job: SurveyJob, rig: RigConfig, finished: Finished) -> list[Traverse]:
    return [_traverse(job, rig, finished, velocity) for velocity in sorted(job.velocity)]


def pairs(rig: RigConfig, finished: Finished, velocity: float, place: Place) -> list[Pair]:
    return [
        Pair(_head(rig, block, f"fixed {number}"), _head(rig, block, f"point {number}"))
        for block in again.attempts(finished, layout.key(velocity, "cross-check", place))
        for number in range(1, PAIRS + 1)
    ]


def _traverse(job: SurveyJob, rig: RigConfig, finished: Finished, velocity: float) -> Traverse:
    slopes = finished[layout.key(velocity, "slopes", layout.tube_place(job))]
    response, points, resolution = angles.Response.of(job, rig, slopes), [], 0.0
    for place in layout.places(job):
        yaw, pitch = response.angles(
            again.attempts(finished, layout.key(velocity, "angles", place))
        )
        points.append(Point(place, pairs(rig, finished, velocity, place), yaw, pitch))
        for block in again.attempts(finished, layout.key(velocity, "cross-check", place)):
            resolution = max(resolution, _bare_resolution(rig, block))
    matched_to = 0.0 if regulates_on_standard_tube(rig) else _MATCHED_TO
    return Traverse(velocity, points, resolution, matched_to)


def _head(rig: RigConfig, block: Outcomes, sample: str) -> float:
    name = str(outcome(block, sample, Measurement).gauge)
    return zeroed({**block, "sample": block[sample]}, name, rig.channels_of(Gauge)[name]).mean


def _bare_resolution(rig: RigConfig, block: Outcomes) -> float:
    """Noise dithers the last digit. Without it, all readings share their rounding error."""
    sample = outcome(block, "fixed 1", Measurement)
    step = rig.channels_of(Gauge)[str(sample.gauge)].resolution
    return step if pstdev(sample.series[str(sample.gauge)]) < step / 2 else 0.0


def _assumed(job: SurveyJob) -> Iterator[str]:
    if not job.scribe_offset_uncertainty:
        yield "No uncertainty was given for the probe’s RSLO. It is taken as ±1°, as §10.5 allows."
    if not job.f1_uncertainty:
        yield (
            "No uncertainty was given for the probe’s F1. It is taken as ±2° of pitch, as Method "
            "2F §6.11.5 allows."
        )


def _against_rig_file(job: SurveyJob, rig: RigConfig, found: list[Traverse]) -> Iterator[str]:
    """Directional calibrations take the flow's direction from rig.toml, so it must be borne out."""
    home = (x for traverse in found for x in traverse.points if x.place == layout.tube_place(job))
    least = max(
        abs(angle.value) - 2 * math.hypot(*(term.shift for term in angle.terms))
        for point in home
        for angle in (point.yaw, point.pitch)
    )
    if rig.duct.flow_angle is not None and least > rig.duct.flow_angle:
        yield (
            "At the standard tube’s fixed place the flow is further off the tunnel’s axis than the "
            f"{math.degrees(rig.duct.flow_angle):.2g}° that the lab states as its flow angle. "
            "Raise that figure, because the U of directional calibrations rests on it."
        )
