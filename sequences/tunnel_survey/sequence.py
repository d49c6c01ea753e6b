"""A survey on a rig: the standard tube visits each point, and then a five-hole probe does."""

import math
from collections.abc import Iterator
from functools import partial

from rig.blocks.outcomes import Finished, was_measured
from rig.lab.rig_file import RigConfig
from rig.metrology.display import shown
from rig.parts.tubes import (
    STANDARD_BAND,
    has_fixed_standard,
    port_gauge,
    regulates_on_standard_tube,
)
from rig.plugin import Findings, KeyProblem, steps
from rig.procedure.previews import Dot, Preview, Scale
from rig.procedure.result import within
from sequences.common import again, leaks, nulling, tunnel
from sequences.tunnel_survey import angles, geometry, layout, recorded
from sequences.tunnel_survey.geometry import CrossSection, Place
from sequences.tunnel_survey.parameters import SurveyJob
from sequences.tunnel_survey.readings import MOST_ANGLE, PAIRS, Point, Traverse

_ROOM_TO_SPARE = 1.1
_PROBE_BAND = (0.2, 2.0)  # what P1 - P2 can believably read, in velocity heads
_SHORTEST, _LONGEST = 5.0, 20.0  # seconds, where a job gives no averaging time
_PRECISION = 0.005  # of one head; three pairs then give a difference to a fifth of its limit
_MOST_POINTS = 500


def check(job: SurveyJob, rig: RigConfig) -> Findings:
    if has_fixed_standard(rig):
        message = "this rig's standard tube cannot be moved to the points. Survey it from a sheet."
        return Findings(job_refusals=[KeyProblem("procedure", message)])
    findings = tunnel.check(rig, {v: _expected(v) for v in job.velocity}, "velocity", job.slot)
    leaks.check(job, rig, findings, angles.OTHER_PORTS)
    nulling.check(rig, findings, max(job.velocity), axes=angles.PORTS)
    findings.job_refusals += _refusals(job, rig)
    return findings


def _refusals(job: SurveyJob, rig: RigConfig) -> Iterator[KeyProblem]:
    if not within(job.spacing, geometry.WIDEST_GAP):
        yield KeyProblem("spacing", "§10.1.1 allows at most 25.4 mm (1 in.). Lower it.")
    ends = job.across, job.up, job.along
    count = math.prod(geometry.gaps_over(high - low, job.spacing) + 1 for low, high in ends)
    if count > _MOST_POINTS:
        message = f"gives {count} points, and {_MOST_POINTS} are the most. Check the units."
        yield KeyProblem("spacing", message)
        return
    if len(places := layout.places(job)) < 2:
        message = "the location is only the standard tube's own place. Give it a size."
        yield KeyProblem("across", message)
    section = CrossSection.of(rig.duct)
    if not within(geometry.SMALLEST_SECTION, min(section.width, section.height)):
        message = "§6.11.1 asks for a test section of at least 305 mm (12 in.), and this is less."
        yield KeyProblem("procedure", message)
        return
    distance, least = section.nearest_wall(places)
    if not within(least, distance):
        yield KeyProblem(
            "across" if max(map(abs, job.across)) >= max(map(abs, job.up)) else "up",
            f"a point would be {shown(distance, 'm')} from the wall, and Method 2F §3.20 asks for "
            f"{shown(least, 'm')}. Keep the location and the standard tube nearer the centre line.",
        )


def blocks(job: SurveyJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    leak_check = partial(
        leaks.blocks,
        job=job,
        rig=rig,
        finished=finished,
        slot=job.slot,
        ports=angles.OTHER_PORTS,
        limit=leaks.FEDERAL_DROP,
    )
    yield from leak_check("before", next_velocity=min(job.velocity))
    own = (block for v in sorted(job.velocity) for block in _at_velocity(job, rig, finished, v))
    yield from again.until_decided(own, finished, partial(_doubts, job, rig))
    yield from leak_check("after")


def _at_velocity(
    job: SurveyJob, rig: RigConfig, finished: Finished, velocity: float
) -> Iterator[steps.Block]:
    def block(what: str, place: Place, own: Iterator[steps.Step]) -> steps.Block:
        point = f"{velocity:.1f} m/s, {what}, {place}"
        return steps.Block(layout.key(velocity, what, place), point, tuple(own))

    home, places = layout.tube_place(job), layout.places(job)
    slopes = block("slopes", home, _probe_steps(job, rig, velocity, home, angles.turns(job, rig)))
    yield slopes
    if was_measured(finished, slopes.key):  # a probe that does not answer stops the job at once
        angles.Response.of(job, rig, finished[slopes.key])
    aims = {"sample": angles.aim(job, rig)}
    for place in places:
        yield block("angles", place, _probe_steps(job, rig, velocity, place, aims))
    for place in (each for each in places if each != home):
        yield block("cross-check", place, _tube_steps(job, rig, velocity, place))


def _tube_steps(
    job: SurveyJob, rig: RigConfig, velocity: float, place: Place
) -> Iterator[steps.Step]:
    home = steps.Position("standard")
    there = steps.Position("standard", axes=layout.shifts(job, place))
    settle = steps.Settle(*(x * tunnel.velocity_head(velocity) for x in STANDARD_BAND))
    yield from tunnel.opening(
        rig, velocity, _expected(velocity), home, steps.Zero("before", shared=True)
    )
    for number in range(1, PAIRS + 1):
        fixed = f"fixed {number}"
        # With no flow monitor, a point that differs would be taken for a change of the flow.
        same_flow_as = None if regulates_on_standard_tube(rig) else fixed
        yield from (home, settle, _sample(job, fixed))
        yield from (there, settle, _sample(job, f"point {number}", same_flow_as))
    yield steps.Zero("after", since="before")


def _probe_steps(
    job: SurveyJob, rig: RigConfig, velocity: float, place: Place, aims: dict[str, angles.Aim]
) -> Iterator[steps.Step]:
    shifts = layout.shifts(job, place)
    positions = {x: steps.Position("probe", job.slot, axes=shifts | aim) for x, aim in aims.items()}
    also = tuple(str(port_gauge(rig, ports)) for ports in angles.PORTS)
    first, zero = next(iter(positions.values())), steps.Zero("before", shared=True)
    yield from tunnel.opening(rig, velocity, _expected(velocity), first, zero, also=also)
    settle = steps.Settle(*(x * tunnel.velocity_head(velocity) for x in _PROBE_BAND))
    for name, position in positions.items():
        yield position
        # P1 - P2 hardly changes from one place to the next, so it cannot show slow lines.
        yield from (settle, steps.Sample(angles.filling(name), job.fill_time))
        # The flow's noise cancels between gauges that are read together.
        yield from (settle, steps.Sample(name, job.averaging or _SHORTEST))
    # After the last turn, the lines have the time of the zero to follow the probe back.
    yield steps.Position("probe", job.slot, axes=shifts | angles.aim(job, rig))
    yield steps.Zero("after", since="before")


def _sample(job: SurveyJob, name: str, same_flow_as: str | None = None) -> steps.Sample:
    if job.averaging:
        return steps.Sample(name, job.averaging, same_flow_as)
    return steps.Sample(name, _SHORTEST, same_flow_as, precision=_PRECISION, longest=_LONGEST)


def _expected(velocity: float) -> float:
    return _ROOM_TO_SPARE * tunnel.velocity_head(velocity)


def _doubts(job: SurveyJob, rig: RigConfig, finished: Finished) -> list[again.Doubt]:
    return doubts_about(recorded.traverses(job, rig, finished))


def doubts_about(traverses: list[Traverse]) -> list[again.Doubt]:
    """Among so many points, noise alone would put one beyond its limit, so that is read again."""
    doubts = []
    for traverse in traverses:
        for point in traverse.points:
            for what, value, limit, noise in _judged(traverse, point):
                doubt = again.SIGMAS * noise
                if not within(value - doubt, limit):
                    return []  # the tunnel has failed, whatever the other points may give
                is_open = again.is_open(value, limit, doubt)
                if is_open or not within(value, limit):
                    key = layout.key(traverse.velocity, what, point.place)
                    subject = f"the flow at {traverse.velocity:.1f} m/s, {point.place}"
                    doubts.append(again.Doubt(key, subject, is_open))
    return doubts


def _judged(traverse: Traverse, point: Point) -> Iterator[tuple[str, float, float, float]]:
    """Each of its values: the kind of block that gives it, its size, its limit and its noise."""
    if point.pairs:
        noise = traverse.repeatability(point).uncertainty
        yield "cross-check", abs(point.difference), point.limit, noise
    for angle in (point.yaw, point.pitch):
        yield "angles", abs(angle.value), MOST_ANGLE, angles.scatter(angle)


def preview(job: SurveyJob, rig: RigConfig, finished: Finished) -> Preview:
    dots = []
    for velocity in sorted(job.velocity):
        for number, place in enumerate(layout.places(job), start=1):
            for pair in recorded.pairs(rig, finished, velocity, place):
                difference = pair.point / pair.fixed - 1
                dots.append(Dot(str(place), f"{velocity:.1f} m/s", number, difference))
    return Preview(Scale("Point", "1"), Scale("Difference in Δp", "%"), dots)
