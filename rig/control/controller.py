"""The loop that owns the rig: scan, record, check safety, then advance the work.

However `run` is left, the outputs are made safe first. The stop latch is read before every scan
and after it, so no step starts or goes on after a stop.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from instruments.errors import DeviceError
from rig import estimates
from rig.config.campaign import Job
from rig.config.channels import FlowMonitor, LeakGauge, Thermometer
from rig.control import safety
from rig.control.activities import Activities, Operator
from rig.control.bench import Activity, Bench
from rig.control.faults import Aborted, Remeasure, RigFault
from rig.control.machine import TRIGGERS, RigMachine
from rig.control.progress import Observer, Status
from rig.control.shutdown import make_safe
from rig.control.stop import StopLatch
from rig.record.store import RunLog
from rig.steps import Ask, Block, JobStopped, Outcome, Outcomes, Position, StopFlow

T = TypeVar("T")
_log = logging.getLogger(__name__)
_TRIES = 3  # at one block
_PARK = Block("park", "parking", (StopFlow(), Position(None)))


@dataclass
class Ending:
    status: Literal["finished", "aborted", "faulted"] = "finished"
    reason: str = ""
    moved: bool = False
    finished_jobs: list[int] = field(default_factory=list)  # numbered from 1
    stopped_jobs: dict[int, str] = field(default_factory=dict)
    unsafe: list[str] = field(default_factory=list)


class Controller:
    def __init__(
        self,
        bench: Bench,
        log: RunLog,
        latch: StopLatch,
        operator: Operator,
        observer: Observer,
        troubles: list[str],
    ) -> None:
        """Links append to `troubles`: writing to the record from there could fail a shutdown."""
        self._bench = bench
        self._log = log
        self._latch = latch
        self._observer = observer
        self._troubles = troubles
        self._machine = RigMachine()
        self._activities = Activities(bench, operator)
        self._ending = Ending()
        self._next_scan = 0.0
        self._recorded_state = ""
        self._job = self._point = ""
        self._block_due = estimates.preparation(bench.rig)  # when the present block should end
        self._later_time = 0.0  # expected for all that follows it

    def run(self, jobs: Sequence[Job]) -> Ending:
        ending = self._ending
        try:
            self._work(jobs)
        except (Aborted, KeyboardInterrupt, SystemExit) as stop:
            ending.status, ending.reason = "aborted", str(stop) or "interrupted"
        except (RigFault, DeviceError) as fault:
            ending.status, ending.reason = "faulted", str(fault)
        except Exception as error:
            ending.status, ending.reason = "faulted", f"{type(error).__name__}: {error}"
            _log.debug("The run ended on an unexpected error", exc_info=True)
        finally:
            self._end()
        return ending

    def _work(self, jobs: Sequence[Job]) -> None:
        rig = self._bench.rig
        durations = [
            estimates.duration(job.procedure.blocks(job.parameters, rig, {}), rig) for job in jobs
        ]
        self._later_time = sum(durations) + estimates.ENDING
        self._connect()
        self._ending.moved = True
        self._perform("home", self._activities.prepare())
        for number, job in enumerate(jobs, start=1):
            self._job = f"{job.parameters.item} ({number} of {len(jobs)})"
            self._log.job(number, job.procedure.name, job.parameters.item, job.parameters)
            try:
                self._run_job(number, job, sum(durations[number:]) + estimates.ENDING)
                self._ending.finished_jobs.append(number)
            except JobStopped as stop:
                self._ending.stopped_jobs[number] = str(stop)
                self._event("job", f"{job.parameters.item} is left unfinished: {stop}")
                self._machine.trigger("discard")
        self._later_time = estimates.ENDING
        self._run_steps(_PARK, {})

    def _connect(self) -> None:
        self._machine.trigger("connect")
        self._show("connecting to the instruments", {})
        for name, device in self._bench.devices.items():
            self._heed_stop()
            identity = device.connect()
            self._bench.connected.add(name)
            self._log.device(name, identity)
            self._event("device", f"{name}: {identity}")
        self._activities.positioner.check_travel()
        self._scan("checking the rig")

    def _run_job(self, number: int, job: Job, later_jobs_time: float) -> None:
        rig = self._bench.rig
        finished: dict[str, Outcomes] = {}
        while True:
            blocks = list(job.procedure.blocks(job.parameters, rig, finished))
            waiting = [
                (block, time)
                for block, time in estimates.block_times(blocks, rig)
                if block.key not in finished
            ]
            if not waiting:
                return
            block, own_time = waiting[0]
            self._later_time = later_jobs_time + sum(time for _, time in waiting[1:])
            self._block_due = self._log.elapsed + own_time
            finished[block.key] = self._measure(number, block)

    def _measure(self, job: int, block: Block) -> Outcomes:
        for _ in range(_TRIES):
            outcomes: dict[str, Outcome] = {}
            first_scan = self._log.scans + 1
            try:
                self._run_steps(block, outcomes)
            except Remeasure as cause:
                reason = str(cause)
                self._log.block(job, block.key, first_scan, outcomes, discarded=reason)
                self._event("discarded", f"{block.point}: {reason}")
                self._machine.trigger("discard")
            else:
                self._log.block(job, block.key, first_scan, outcomes)
                return outcomes
        raise JobStopped(f"{block.point} was tried {_TRIES} times: {reason}")

    def _run_steps(self, block: Block, outcomes: dict[str, Outcome]) -> None:
        self._point = block.point
        for step in block.steps:
            outcome = self._perform(TRIGGERS[type(step)], self._activities.perform(step, outcomes))
            if outcome is not None:
                outcomes[getattr(step, "name")] = outcome  # noqa: B009 - only such steps have one
            if isinstance(step, Ask):
                self._log.event("answer", f"{step.question} {outcome}")

    def _perform(self, trigger: str, activity: Activity[T]) -> T:
        self._heed_stop()
        self._machine.trigger(trigger)
        while True:
            try:
                waiting_for = next(activity)
            except StopIteration as end:
                self._machine.trigger("done")
                return end.value  # type: ignore[no-any-return]
            self._scan(waiting_for)

    def _scan(self, waiting_for: str) -> None:
        bench, state = self._bench, self._machine.state
        self._heed_stop()
        now = bench.clock.monotonic()
        bench.clock.sleep(self._next_scan - now)
        self._next_scan = max(self._next_scan, now) + bench.rig.settling.scan_period
        scan = bench.take_scan()
        self._report_troubles()
        if state != self._recorded_state:
            self._log.event("state", state)
            self._recorded_state = state
        weather = {f"ambient.{name}": value for name, value in vars(scan.weather).items()}
        self._log.scan(state, {**scan.values, **weather, "fan.speed": scan.fan.speed})
        safety.check(bench, scan)
        self._show(waiting_for, self._live_readings())
        self._heed_stop()

    def _heed_stop(self) -> None:
        if self._latch.reason:
            raise Aborted(self._latch.reason)

    def _end(self) -> None:
        ending = self._ending
        self._later_time = self._block_due = 0.0
        with suppress(Exception):
            self._machine.trigger("stop")
            self._show(ending.reason or "making the rig safe", {})
        ending.unsafe = make_safe(self._bench)
        for device in self._bench.devices.values():
            with suppress(Exception):
                device.close()
        if ending.unsafe:
            ending.status = "faulted"
            ending.reason = ending.reason or "the rig could not be confirmed safe"
        self._machine.trigger(ending.status)
        try:
            self._report_troubles()
            for problem in ending.unsafe:
                self._event("alarm", problem)
            self._log.end(ending.status, ending.reason)
            self._show("", {})
        except Exception as error:  # such as the full disk that ended the run
            _log.warning("The end of the run could not be recorded: %s", error)

    def _report_troubles(self) -> None:
        while self._troubles:
            self._event("link", self._troubles.pop(0))

    def _event(self, kind: str, message: str) -> None:
        self._observer.event(self._log.elapsed, kind, message)
        self._log.event(kind, message)

    def _live_readings(self) -> dict[str, tuple[float, str]]:
        scan, leak_checking = self._bench.scan, self._machine.state == "leak-checking"
        readings = {
            name: (scan.values[name], channel.unit)
            for name, channel in self._bench.rig.channels.items()
            if isinstance(channel, FlowMonitor | Thermometer)
            or name == self._activities.gauge
            or (leak_checking and isinstance(channel, LeakGauge))
        }
        return readings | {"fan": (scan.fan.speed, "%")}

    def _show(self, waiting_for: str, readings: dict[str, tuple[float, str]]) -> None:
        elapsed = self._log.elapsed
        remaining = self._later_time + max(self._block_due - elapsed, 0.0)
        state = self._machine.state
        self._observer.status(
            Status(state, self._job, self._point, waiting_for, readings, elapsed, remaining)
        )
