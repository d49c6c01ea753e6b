"""The loop that owns the rig: scan, check the interlocks, send keep-alives, record, then go on.

The machine's state chooses the work that goes on. A stop is looked for before every scan and after
it, so no work starts or goes on after one. Keep-alives are sent from here alone, so a controller
that hangs lets them lapse.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing

from instruments.errors import DeviceError, LinkError, WrongDevice
from rig.blocks import steps
from rig.blocks.outcomes import Outcome
from rig.blocks.states import BETWEEN_TASKS, TRIGGERS, Discard, Situation, State, Task, Wait
from rig.blocks.steps import JobPutOff
from rig.control.controls import Controls
from rig.control.interlocks import Interlocks
from rig.control.machine import RigMachine
from rig.control.reporting import Reporter, RunJournal
from rig.control.scanner import Scanner
from rig.control.sensor_watch import SensorWatch
from rig.control.spare_devices import SpareDevices
from rig.parts.faults import Aborted, Interrupted, JobFault, Paused, RigFault, Trip
from rig.parts.part import Assembly, Duty, Part, Work
from rig.parts.shared.scans import Activity, Scan

INTERRUPTIONS = 10  # of one block or task, before the rig counts as too unreliable
_STALL = 5  # scan periods


class Loop:
    def __init__(self, assembly: Assembly, journal: RunJournal, controls: Controls) -> None:
        self._assembly = assembly
        self._clock = assembly.clock
        self._controls = controls
        self.event = journal.event
        self.machine = RigMachine()
        self.scanner = Scanner(assembly)
        self.reporter = Reporter(assembly, journal)
        self.sensors = SensorWatch(assembly, self.scanner)
        self.spares = SpareDevices(assembly)
        self._interlocks = Interlocks(assembly, in_a_run=True)
        self._kept_alive = assembly.answering(Part.keep_alive)
        self._timed = assembly.answering(Part.lapse)
        self._going_on = assembly.answering(Part.go_on)
        self._duties = defaultdict[tuple[State, type], list[Duty]](list)
        for work in (self._own_work(), *(part.work() for part in assembly.parts)):
            for occasion, duty in work.items():
                self._duties[occasion].append(duty)
        self._task: Task | None = None
        self._next_scan = 0.0
        self._last_scan = math.inf
        self._told: set[str] = set()  # links' faults, so that a long wait does not repeat them
        self.in_job = False  # only then can it be paused or skipped
        self.deadline = math.inf  # for the present job
        self.heed_wishes: Callable[[], None] | None = None  # under manual control; it may raise

    def carry_out(self, task: Task) -> Outcome | None:
        """Raises Interrupted once the rig is in sight again."""
        rig = self._assembly.rig
        if isinstance(task, steps.Step):
            if refusal := rig.refusal(task):
                raise JobFault(refusal)
            for earlier in rig.steps_before(task):
                self.carry_out(earlier)
        try:
            return self._follow_table(task)
        except LinkError as error:
            if isinstance(error, WrongDevice):
                raise
            raise self._recover(str(error)) from error

    def persist(self, *tasks: Task) -> None:
        """For tasks that measure nothing, and so can simply be begun again."""
        for attempt in range(1, INTERRUPTIONS + 1):
            try:
                for task in tasks:
                    self.carry_out(task)
                return
            except Interrupted as cause:
                if attempt == INTERRUPTIONS:
                    raise RigFault(
                        f"the rig was interrupted again and again ({cause}). Check that "
                        "instrument's cable, and what else the computer is doing."
                    ) from cause

    def heed_stop(self) -> None:
        if self._controls.stop_reason:
            raise Aborted(self._controls.stop_reason)

    def record(self, scan: Scan | None, waiting_for: str) -> None:
        self.reporter.report(self.machine.state.value, scan, waiting_for)

    def report_faults_and_actions(self) -> list[str]:
        """Returns the links' faults."""
        faults = self._assembly.devices.faults.take()
        if self.machine.state != State.RECOVERING:
            self._told.clear()
        for message in faults:
            if message not in self._told:
                self._told.add(message)
                self.event("link", message)
        while self._controls.actions:
            self.event("operator", self._controls.actions.popleft())
        return faults

    def _follow_table(self, task: Task) -> Outcome | None:
        machine, outcome = self.machine, None
        changes_something = any(part.must_change(task) for part in self._assembly.parts)
        self._task = task
        self.heed_stop()
        machine.trigger(TRIGGERS[type(task)], Situation(task, changes_something))
        while machine.state not in BETWEEN_TASKS:
            outcome = self._scan_through(self._work_for(task))
            machine.trigger("done", Situation(task, is_paused=self._is_paused))
            if machine.state not in BETWEEN_TASKS:
                self.heed_stop()
        return outcome

    def _work_for(self, task: Task) -> Activity[Outcome | None]:
        """What the parts do for a task in the present state, one after the other."""
        outcome = None
        for duty in self._duties[self.machine.state, type(task)]:
            if activity := duty(task):
                outcome = (yield from activity) or outcome
        return outcome

    def _scan_through(self, work: Activity[Outcome | None]) -> Outcome | None:
        has_scanned, is_step = False, isinstance(self._task, steps.Step)
        with closing(work):
            while True:
                self.sensors.require_signals()
                if has_scanned and is_step:
                    for part in self._going_on:
                        part.go_on()
                try:
                    waiting_for = next(work)
                except StopIteration as end:
                    outcome: Outcome | None = end.value
                    return outcome
                self._next_believed_scan(waiting_for)
                has_scanned = True

    def _own_work(self) -> Work:
        too_long = "the pause has lasted too long to keep the heater on"
        return {
            (State.WAITING, Wait): lambda task: task.until(),
            (State.PAUSED, Discard): self._hold,
            (State.COOLING, Discard): lambda task: self.event("pause", too_long),
        }

    @property
    def _is_paused(self) -> bool:
        return self.in_job and self._controls.paused

    def _hold(self, task: Discard) -> Activity[None]:
        limits = [part.longest_pause() or math.inf for part in self._assembly.parts]
        until = self._clock.monotonic() + min(limits)
        while self._is_paused and self._assembly.scans.latest.time < until:
            yield "paused: the rig holds its conditions until it is resumed"

    def _next_believed_scan(self, waiting_for: str) -> None:
        """No work goes on from a scan with a doubted reading."""
        while True:
            if upset := self._scan(waiting_for):
                raise self._recover(upset)
            self._heed_person()
            if not self._assembly.scans.latest.verdicts.stand_ins:
                return

    def _scan(self, waiting_for: str) -> str | None:
        """Returns what makes this scan, or the time before it, untrustworthy."""
        assembly, now = self._assembly, self._clock.monotonic()
        self.heed_stop()
        self._clock.sleep(self._next_scan - now)
        self.heed_stop()
        self._next_scan = max(self._next_scan, now) + assembly.rig.settling.scan_period
        scan = self.scanner.take_scan()
        upset = self._upset_in(scan)
        if assembly.relays.meant_on is None or upset or self.machine.state == State.RECOVERING:
            assembly.relays.adopt_found(scan)
        for part in assembly.parts if upset else ():
            part.lose_sight()
        try:
            for device, error in scan.failures.items():
                is_lasting = isinstance(error, WrongDevice) or not isinstance(error, LinkError)
                if is_lasting and device not in self.spares.names:
                    raise Trip(str(error))
            self._interlocks.check(scan)
        except Trip:
            self._cut_heat()  # before the record, whose disk may be slow
            self.record(scan, "tripped")
            raise
        for part in () if upset else self._kept_alive:
            part.keep_alive(scan)
        faults = self.report_faults_and_actions()  # a keep-alive may have met one, and cut the heat
        self.sensors.report(scan)
        self.record(scan, waiting_for)
        self.heed_stop()
        return upset or next(iter(faults), None)

    def _upset_in(self, scan: Scan) -> str | None:
        assembly, period = self._assembly, self._assembly.scans.period
        gap, self._last_scan = scan.time - self._last_scan, scan.time
        if faults := [*assembly.devices.faults.messages, *map(str, scan.failures.values())]:
            return faults[0]
        if assembly.relays.meant_on is None or not (gap > _STALL * period or scan.lapsed):
            return next(filter(None, (part.lapse(scan) for part in self._timed)), None)
        return f"the computer stalled for {gap:.0f} s" if gap > 2 * period else "a watchdog ran out"

    def _recover(self, cause: str) -> Interrupted:
        assembly, limit = self._assembly, self._assembly.rig.limits.recovery_time
        self.machine.trigger("recover")
        began = self._clock.monotonic()
        deadline = began + limit
        absent = self.spares.absent()
        latest: str | None = cause
        while latest:
            if self.spares.are_all_that_fail(began, hurry=self._job_must_end()):
                deadline = self._clock.monotonic() + limit
            if self._clock.monotonic() > deadline:
                causes = "; ".join(map(str, assembly.scans.latest.failures.values())) or latest
                raise RigFault(
                    f"the instruments did not come back within {limit:g} s ({causes}). Check "
                    "their power and their cables."
                )
            was_cut = self._cut_heat()
            try:
                latest = self._scan(f"waiting for the instruments ({latest})")
            except LinkError as error:
                latest = str(error)
            if not (latest or was_cut):
                latest = cause
        assembly.scans.use_none_so_far()
        for part in assembly.parts:
            part.doubt_conditions()
        self.machine.trigger("done")
        kind = "an instrument failed" if self.spares.absent() - absent else "a passing fault"
        return Interrupted(f"{kind}: {cause}")

    def _cut_heat(self) -> bool:
        """Returns whether every part could."""
        was_cut = True
        for part in self._assembly.parts:
            try:
                part.cut_heat()
            except DeviceError:
                was_cut = False
        return was_cut

    def _job_must_end(self) -> bool:
        is_too_late = self._clock.monotonic() > self.deadline
        return self.in_job and (is_too_late or bool(self._controls.skip_reason))

    def _heed_person(self) -> None:
        if self.heed_wishes:
            self.heed_wishes()
        if not self.in_job:
            return
        if reason := self._controls.skip_reason:
            self._controls.skip_reason = None
            raise JobPutOff(reason)
        if self._assembly.scans.latest.time > self.deadline:
            raise JobPutOff("the finish-by time has come")
        # A purge is finished first, and a block that is being discarded ends in the pause anyway.
        can_pause = self.machine.state != State.COOLING and not isinstance(self._task, Discard)
        if self._controls.paused and can_pause:
            raise Paused("the run was paused")


def one_scan() -> Activity[None]:
    yield "checking the rig"
