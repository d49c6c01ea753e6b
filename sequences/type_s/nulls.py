"""Method 2G on a rig: each side's yaw nulls, and the yaw at which its Cp is then read."""

import math
from collections.abc import Iterator
from itertools import product
from statistics import fmean

from rig.blocks.outcomes import Finished
from rig.lab.rig_file import RigConfig
from rig.plugin import steps
from sequences.common import nulling
from sequences.type_s import rules
from sequences.type_s.parameters import TypeSJob
from sequences.type_s.readings import YawNull

QUARTER_TURN = math.pi / 2  # from facing the flow to the null: §3.24


def blocks(
    job: TypeSJob, rig: RigConfig, velocity: float, side: steps.Side, finished: Finished
) -> Iterator[steps.Block]:
    for search in _searches(job, rig, side, finished):
        if search.velocity == velocity:
            yield from search.blocks(rig, finished)


def facing_the_flow(
    job: TypeSJob, rig: RigConfig, velocity: float, side: steps.Side, finished: Finished
) -> steps.Position:
    """At the mean of this velocity's nulls, turned back by 90°. Until they are found, at zero."""
    offsets = [x.offset for x in found(job, rig, side, finished) if x.velocity == velocity]
    is_known = len(offsets) == rules.NULLS_PER_VELOCITY
    yaw = nulling.settable(rig, nulling.YAW, fmean(offsets) if is_known else 0.0)
    if refusal := nulling.axes_of(rig)[nulling.YAW].refusal(nulling.YAW, yaw):
        raise steps.JobStopped(
            f"side {side} cannot be turned back from its null to face the flow: {refusal} "
            "Mount the tube with its scribe line at the axis's mark."
        )
    return steps.Position("probe", job.slot, side, {nulling.YAW: yaw})


def found(job: TypeSJob, rig: RigConfig, side: steps.Side, finished: Finished) -> list[YawNull]:
    return [
        YawNull(side, search.velocity, null.angle, null.noise)
        for search in _searches(job, rig, side, finished)
        if (null := search.found(rig, finished))
    ]


def _searches(
    job: TypeSJob, rig: RigConfig, side: steps.Side, finished: Finished
) -> Iterator[nulling.NullSearch]:
    """Each starts where the one before it ended."""
    place, guess = steps.Position("probe", job.slot, side), 0.0
    for velocity, number in product(job.velocities, range(1, rules.NULLS_PER_VELOCITY + 1)):
        key = f"{velocity:.6f} m/s, {side}, null {number}"
        point = f"{velocity:.1f} m/s, side {side}, yaw null {number}"
        search = nulling.NullSearch(key, point, velocity, place, QUARTER_TURN, guess)
        yield search
        if null := search.found(rig, finished):
            guess = null.angle
