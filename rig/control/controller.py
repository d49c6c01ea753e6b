"""A campaign's jobs, block by block. However `run` is left, the rig is made safe first."""

import logging
import math
import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from instruments.errors import DeviceError
from rig.blocks import mounts, steps
from rig.blocks.outcomes import Outcomes
from rig.blocks.states import BeginJob, Cool, Discard, Home, Wait
from rig.blocks.steps import Block, JobPutOff, JobStopped
from rig.control.assembly import assemble
from rig.control.blocks import BlockRunner
from rig.control.connecting import connect, not_safe
from rig.control.controls import AnyOperator, Controls
from rig.control.loop import Loop, one_scan
from rig.control.manual import ManualControl
from rig.control.progress import Observer
from rig.control.reporting import RunJournal
from rig.control.revisions import GoBack, Revisions
from rig.control.shutdown import make_safe, unreached
from rig.hardware.wiring import WiredRig
from rig.parts.characteristics import Characteristics
from rig.parts.faults import Aborted, JobFault, RigFault, Trip
from rig.parts.shared.questions import Operator
from rig.parts.shared.scans import Activity, Scan
from rig.plan import estimates
from rig.plan.departures import departures
from rig.plan.fittings import blocks_of, fitted_at_start, operator_stops
from rig.procedure.campaign import Job
from rig.procedure.schedule import Window
from rig.record import drills
from rig.record.run_log import RunLog

_log = logging.getLogger(__name__)


@dataclass
class Ending:
    status: Literal["finished", "aborted", "faulted"] = "finished"
    reason: str = ""
    moved: bool = False
    latches: bool = False
    unforeseen: bool = False  # an error in the program
    unsafe: list[str] = field(default_factory=list)
    reminder: str = ""  # what a person must do to make it safe


class Controller:
    def __init__(
        self,
        wired: WiredRig,
        known: Characteristics,
        log: RunLog,
        controls: Controls,
        operator: Operator,
        observer: Observer,
    ) -> None:
        journal = RunJournal(log, observer)
        self.assembly = assemble(wired, known, AnyOperator(operator, controls), journal)
        self._rig = wired.lab.rig
        self._clock = wired.clock
        self._log = log
        self._controls = controls
        self._attended = operator.attended
        self._loop = Loop(self.assembly, journal, controls)
        self._reporter = self._loop.reporter
        self._revisions = Revisions(self._rig, self.assembly, self._loop, log, controls)
        self._runner = BlockRunner(self._rig, self.assembly, self._loop, log, self._revisions)
        self._ending = Ending()
        self._alarms: set[str] = set()
        self._timed: list[tuple[Block, float]] = []

    def run(
        self,
        jobs: Sequence[Job],
        window: Window,
        alone: bool = False,
        left: Mapping[str, str] | None = None,
    ) -> Ending:
        """`alone`: someone may answer a question, but nobody is known to be at the rig.

        `left`: how earlier runs and legs left the parts and the places for items.
        """
        alone = alone or not self._attended or window.start > 0
        return self._guarded(lambda: self._work(jobs, window, alone, left or {}))

    def follow_settings(self, patience: float) -> Ending:
        """Manual control. It ends once nothing has been asked for `patience` seconds."""
        return self._guarded(lambda: self._follow(patience))

    def measure(self, blocks: Sequence[Block]) -> Ending:
        """Blocks that belong to no job, as in commissioning. They are recorded as job 1's."""

        def work() -> None:
            self._start(require_fail_safe=steps.heats(blocks) and not self._attended)
            self._loop.persist(BeginJob())
            timed = list(estimates.block_times(blocks, self._rig, self.assembly.known))
            for index, (block, time) in enumerate(timed):
                self._reporter.expect(time, sum(each for _, each in timed[index + 1 :]))
                self._runner.measure(1, block)
            self._park()

        return self._guarded(work)

    def lend_loop(self, work: Callable[[Loop], None]) -> Ending:
        """For work with someone there that is not made of blocks, such as a drill."""

        def started() -> None:
            self._start(require_fail_safe=False)
            work(self._loop)

        return self._guarded(started)

    def _guarded(self, work: Callable[[], None]) -> Ending:
        ending = self._ending
        try:
            work()
        except (RigFault, JobFault, DeviceError) as fault:
            ending.status, ending.reason = "faulted", str(fault)
            ending.latches = isinstance(fault, Trip) and ending.moved
            if ending.latches:  # the loop has cut the heat, and the purge is still to come
                self._controls.latch(ending.reason)
        except (Aborted, JobStopped, KeyboardInterrupt, SystemExit) as stop:
            ending.status, ending.reason = "aborted", str(stop) or "interrupted"
        except Exception as error:
            ending.status, ending.reason = "faulted", f"{type(error).__name__}: {error}"
            ending.unforeseen = not isinstance(error, OSError | sqlite3.Error)
            _log.debug("The run ended on an unexpected error", exc_info=True)
        finally:
            self._end()
        return ending

    def _work(
        self, jobs: Sequence[Job], window: Window, alone: bool, left: Mapping[str, str]
    ) -> None:
        reporter, fittings, now = self._reporter, self.assembly.fittings, self._clock.monotonic()
        done = {job.number for job in self._log.past.jobs() if job.status == "finished"}
        to_do = {number: job for number, job in enumerate(jobs, start=1) if number not in done}
        durations, blocks = dict.fromkeys(to_do, 0.0), list[Block]()
        for number, job in to_do.items():
            with suppress(JobStopped):  # it will say so again when its turn comes
                waiting = self._waiting(job, self._log.past.finished_blocks(number))
                durations[number] = sum(time for _, time in waiting)
                blocks += [block for block, _ in waiting]
        fittings.assume(self._fitted_at_start(jobs, left))
        reporter.expect(window.start, sum(durations.values()) + estimates.ENDING)
        self._start(steps.heats(blocks) and alone, fit_for=[] if done else blocks)
        for place in filter(mounts.is_place, fittings.fitted):  # the next run may need to know
            self._log.fitting(place, fittings.fitted[place])
        self._loop.persist(Wait(partial(self._wait_until, now + window.start)))
        self._loop.deadline = now + window.finish - estimates.ENDING
        faults = []
        for number, job in to_do.items():
            reporter.job = f"{job.parameters.item} ({number} of {len(jobs)})"
            reporter.job_number, reporter.procedure = number, job.procedure.name
            reporter.point = reporter.block = ""
            own_time = durations.pop(number)
            try:
                self._run_job(number, job, own_time, sum(durations.values()) + estimates.ENDING)
                self._log.job_end(number, "finished")
            except JobStopped as stop:
                self._give_up(number, job, stop)
                if isinstance(stop, JobFault):
                    faults.append(stop)
        self._park()
        if faults and len(faults) == len(to_do):  # then nothing shows that the rig is sound
            raise faults[-1]

    def _fitted_at_start(self, jobs: Sequence[Job], left: Mapping[str, str]) -> dict[str, str]:
        blocks = []
        for job in jobs:
            with suppress(JobStopped):
                blocks += self._blocks(job, {})
        return fitted_at_start(blocks, left)

    def _give_up(self, number: int, job: Job, stop: JobStopped) -> None:
        status = "put off" if isinstance(stop, JobPutOff) else "stopped"
        self._log.job_end(number, status, str(stop))
        told = stop if isinstance(stop, steps.NotCalibrated) else f"{status}: {stop}"
        self._loop.event("job", f"{job.parameters.item} is {told}")
        self._reporter.block = ""
        self._loop.persist(Discard())
        if isinstance(stop, JobFault):
            self._loop.persist(Cool())

    def _follow(self, patience: float) -> None:
        self._start(require_fail_safe=False)
        manual = ManualControl(self._rig, self._loop, self._log, self._controls, patience)
        was_left_alone = manual.follow()
        self._park()
        self._ending.reason = "it was left alone" if was_left_alone else ""

    def _start(self, require_fail_safe: bool, fit_for: Sequence[Block] = ()) -> None:
        """From whatever state the rig was left in, to cool and at rest."""
        connect(self.assembly, self._loop, self._log, require_fail_safe, not self._attended)
        for part in self.assembly.parts:
            part.check_fitness(fit_for)  # while whoever started it is still there to mend it
        if require_fail_safe:
            drill = drills.standing(self._log.record, self._rig, self._clock.utc_now())
            if not drill.passed:
                raise not_safe([drill.text])
            if drill.warning:
                self._loop.event("warning", drill.text)
        self._ending.moved = True
        first_steps = [step for part in self._rig.parts for step in part.first_steps]
        self._loop.persist(steps.StopFlow(), Home(), *first_steps)

    def _park(self) -> None:
        self._reporter.expect(0.0, estimates.ENDING)
        self._reporter.point, self._reporter.block = "parking", ""
        self._loop.persist(steps.StopFlow())
        self._loop.persist(steps.Position(None))

    def _waiting(self, job: Job, finished: dict[str, Outcomes]) -> list[tuple[Block, float]]:
        """The blocks still to be measured, each with the time that it should take."""
        blocks = self._blocks(job, finished)
        if blocks != [block for block, _ in self._timed]:
            self._timed = list(estimates.block_times(blocks, self._rig, self.assembly.known))
        return [(block, time) for block, time in self._timed if block.key not in finished]

    def _blocks(self, job: Job, finished: dict[str, Outcomes]) -> list[Block]:
        try:
            return blocks_of(job, self._rig, finished)
        except JobStopped:
            raise
        except Exception as error:  # it may be another package's code
            _log.debug("A procedure failed", exc_info=True)
            raise JobStopped(f"the procedure {job.procedure.name} failed: {error!r}") from error

    def _run_job(self, number: int, job: Job, own_time: float, later_time: float) -> None:
        loop, finished = self._loop, self._log.past.finished_blocks(number)
        waiting = self._waiting(job, finished)
        blocks = self._blocks(job, finished)
        for block in blocks:
            if departure := next(departures(block, finished.get(block.key, {}), self._rig), None):
                raise JobStopped(f"{block.point} must be measured again, as {departure}")
        if self._clock.monotonic() + own_time > loop.deadline:
            raise JobPutOff("it would not be done by the finish-by time")
        fitted = dict(self.assembly.fittings.fitted)
        stops = operator_stops(self._rig, [block for block, _ in waiting], fitted)
        if not self._attended and (stop := next(stops, None)):
            raise JobPutOff(f'it needs a person, and the run is unattended ("{stop}")')
        if loop.spares.try_again():
            loop.persist(Wait(one_scan))
        with self._revisions.of_job(number, job.parameters.item, partial(self._blocks, job)):
            measured = [block for block in blocks if block.key in finished]
            needs_barometer = not job.procedure.can_do_without_barometer
            loop.persist(BeginJob(needs_barometer, any(map(steps.holds_a_zero, measured))))
            self._runner.begin_job()
            self._controls.skip_reason = None
            loop.in_job = True
            try:
                self._measure_job(number, job, later_time)
            finally:
                loop.in_job = False

    def _measure_job(self, number: int, job: Job, later_time: float) -> None:
        revisions = self._revisions
        while True:
            waiting = self._waiting(job, revisions.finished())
            try:
                if waiting:
                    (block, time), *later = waiting
                    self._reporter.expect(time, later_time + sum(each for _, each in later))
                    revisions.add(block, self._runner.measure(number, block))
                elif not revisions.take_last_look():
                    return
            except GoBack:
                self._loop.persist(Discard())

    def _wait_until(self, start: float) -> Activity[None]:
        while (left := start - self.assembly.scans.latest.time) > 0:
            self._reporter.expect(left, self._reporter.later_time)
            yield f"the campaign starts in {math.ceil(left / 60)} min"

    def _end(self) -> None:
        ending, loop = self._ending, self._loop
        loop.reporter.block_due = loop.reporter.later_time = 0.0
        with suppress(Exception):
            loop.machine.trigger("stop")
        told = not ending.reason

        def watch(scan: Scan | None, doing: str) -> None:
            nonlocal told
            if not told:  # after the heat is cut, but before a long purge
                told = True
                loop.event("fault" if ending.status == "faulted" else "stop", ending.reason)
            loop.record(scan, doing)

        ending.unsafe = make_safe(self.assembly, loop.scanner, watch, self._raise_alarm)
        if self._log.follows_unsafe_end:
            ending.unsafe += unreached(self.assembly)
        with suppress(Exception):
            watch(None, "")
        self.assembly.devices.close()
        ending.reminder = self._rig.flow_source.reminder
        if ending.unsafe:
            ending.status = "faulted"
            ending.reason = ending.reason or "the rig could not be confirmed safe"
        ending.latches |= self._controls.stop_latches
        loop.machine.trigger(ending.status)
        for problem in ending.unsafe:
            self._raise_alarm(problem)
        try:
            loop.report_faults_and_actions()
            self._log.end(ending.status, ending.reason, ending.unsafe)
            loop.record(None, "")
        except Exception as error:  # such as the full disk that ended the run
            _log.warning("The end of the run could not be recorded: %s", error)

    def _raise_alarm(self, problem: str) -> None:
        if problem in self._alarms:
            return
        self._alarms.add(problem)
        self._ending.latches = True
        self._controls.latch(problem)
        with suppress(Exception):  # it must reach the observers, whatever the disk does
            self._loop.event("alarm", problem)
