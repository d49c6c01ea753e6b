"""Measuring one block. It is recorded whole, or discarded and measured again."""

from dataclasses import replace

from rig.blocks import steps
from rig.blocks.outcomes import LEFT_OUT, LeftOut, Outcome, Outcomes
from rig.blocks.states import Discard, check_order
from rig.control.loop import INTERRUPTIONS, Loop
from rig.control.revisions import GoBack, Revisions
from rig.lab.rig_file import RigConfig
from rig.parts.faults import Interrupted, NoSignal, OutOfReach, Paused, Remeasure, RigFault
from rig.parts.part import Assembly
from rig.plan.departures import departures
from rig.record.revisions import BROKEN_OFF
from rig.record.run_log import RunLog

_TRIES = 3


class BlockRunner:
    def __init__(
        self, rig: RigConfig, assembly: Assembly, loop: Loop, log: RunLog, revisions: Revisions
    ) -> None:
        self._rig = rig
        self._assembly = assembly
        self._loop = loop
        self._log = log
        self._revisions = revisions
        self._limits: list[OutOfReach] = []  # that this job has met

    def begin_job(self) -> None:
        self._limits.clear()

    def measure(self, job: int, block: steps.Block) -> Outcomes:
        try:
            check_order(block)  # the plan has not seen a block that depends on results
        except ValueError as error:
            raise steps.JobStopped(f"the procedure is at fault: {error}") from None
        self._loop.reporter.point, self._loop.reporter.block = block.point, block.key
        while True:
            needed, leading = _split(block)
            if limit := next(filter(None, map(self._limit_on, needed)), None):
                return self._leave_out(job, block, limit)
            reachable = tuple(step for step in leading if not self._limit_on(step))
            try:
                return self._measure(job, replace(block, steps=needed + reachable))
            except OutOfReach as limit_met:
                if not any(map(limit_met.covers, needed + reachable)):
                    raise
                self._limits.append(limit_met)
                self._loop.persist(Discard())

    def _limit_on(self, step: steps.Step) -> OutOfReach | None:
        return next((each for each in self._limits if each.covers(step)), None)

    def _leave_out(self, job: int, block: steps.Block, limit: OutOfReach) -> Outcomes:
        if not block.optional:
            raise limit
        outcomes = {LEFT_OUT: LeftOut(block.point, limit.limit)}
        self._log.block(job, block, self._log.scans, outcomes, None)
        self._loop.event("left out", f"{block.point} is left out, as {limit.limit}")
        return outcomes

    def _measure(self, job: int, block: steps.Block) -> Outcomes:
        loop, tries, interruptions = self._loop, 0, 0
        self._assembly.devices.faults.devices.clear()
        while True:
            outcomes: dict[str, Outcome] = {}
            first_scan = self._log.scans + 1
            try:
                with (
                    loop.sensors.measuring(block, outcomes),
                    self._revisions.measuring(block, first_scan),
                ):
                    self._run_steps(block, outcomes)
            except GoBack:
                self._log.block(job, block, first_scan, outcomes, BROKEN_OFF)
                raise
            except Remeasure as cause:
                self._log.block(job, block, first_scan, outcomes, str(cause))
                loop.event("discarded", f"{block.point}: {cause}")
                if isinstance(cause, Interrupted):
                    interruptions += 1
                elif not isinstance(cause, Paused):
                    tries += 1
                if interruptions == INTERRUPTIONS // 2:
                    loop.spares.give_up_troublesome()
                if interruptions == INTERRUPTIONS:
                    message = f"{block.point} was interrupted again and again: {cause}"
                    raise RigFault(message) from cause
                if tries == _TRIES:
                    message = f"{block.point} was tried {_TRIES} times: {cause}"
                    raise steps.JobStopped(message) from cause
                loop.persist(Discard(cause.channel if isinstance(cause, NoSignal) else None))
            else:
                self._log.block(job, block, first_scan, outcomes, None)
                return outcomes

    def _run_steps(self, block: steps.Block, outcomes: dict[str, Outcome]) -> None:
        for step in block.steps:
            if (outcome := self._loop.carry_out(step)) is not None:
                outcomes[getattr(step, "name")] = outcome  # noqa: B009 - only such steps have one
            if isinstance(step, steps.Sample | steps.FlowStep):
                self._require_as_asked(block, outcomes)
        self._loop.sensors.require_no_jump(block, outcomes)

    def _require_as_asked(self, block: steps.Block, outcomes: Outcomes) -> None:
        if departure := next(departures(block, outcomes, self._rig), None):
            for part in self._assembly.parts:
                part.doubt_conditions()
            raise Remeasure(departure)


def _split(block: steps.Block) -> tuple[tuple[steps.Step, ...], tuple[steps.Step, ...]]:
    """At its last average. Conditions that are set after that only lead to the next block."""
    samples = steps.Sample | steps.FlowStep
    ends = [n for n, step in enumerate(block.steps, start=1) if isinstance(step, samples)]
    end = max(ends, default=len(block.steps))
    return block.steps[:end], block.steps[end:]
