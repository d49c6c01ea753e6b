"""One soak run: the scenario on the twin, with its kills and resumes, and the invariants."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Any

from instruments.clock import RealClock
from rig import resuming
from rig.config.campaign import parse_campaign
from rig.config.lab import Lab, create_lab
from rig.control.controls import Controls, NobodyThere
from rig.control.progress import Status
from rig.planning import make_plan
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.running import Attendance, RunReport, run_campaign
from rig.soak.scenario import Scenario, scenario
from rig.soak.truth import comparisons
from rig.wiring import Simulation, WiredRig, rewire, wire

TRIP_TIME = 6.0  # seconds: the controller's own comms time-out, and a scan
_FAR = 2.5  # times U
_HOT = 343.15


class Killed(BaseException):
    pass


class Hung(BaseException):
    pass


@dataclass
class Trial:
    seed: int
    template: str
    faults: list[str] = field(default_factory=list)
    kills: int = 0
    ending: str = ""
    reason: str = ""
    certificates: int = 0
    rig_time_s: float = 0.0
    violations: list[str] = field(default_factory=list)


class _MortalClock:
    """The controller's clock. Once it is dead, nothing that reads the time can act or record."""

    def __init__(self, twin: Any, dies: float, hangs: float) -> None:
        self._twin, self._dies, self._hangs = twin, dies, hangs

    def monotonic(self) -> float:
        if (now := float(self._twin.clock.monotonic())) >= self._dies:
            for link in self._twin.wires.values():
                link.drop(1e-3)  # so that not even closing a task reaches a device
            raise Killed
        if now > self._hangs:
            raise Hung
        return now

    def utc_now(self) -> datetime:
        self.monotonic()
        return self._twin.clock.utc_now()  # type: ignore[no-any-return]

    def sleep(self, seconds: float) -> None:
        self._twin.clock.sleep(min(seconds, self._dies - self.monotonic()))
        self.monotonic()


class _Witness:
    """Sees, apart from the record, which blocks were finished. It also presses Stop."""

    def __init__(self, twin: Any, stop_at: float, leaks: list[str]) -> None:
        self._twin, self._stop_at, self._leaks = twin, stop_at, leaks
        self.controls = Controls()
        self.current: tuple[str, str] | None = None
        self.finished: list[tuple[str, str]] = []

    def status(self, status: Status) -> None:
        if self._twin.clock.monotonic() >= self._stop_at:
            self.controls.obey("stop", "the soak")
            self._stop_at = math.inf
        block = (status.job, status.block) if status.block else None
        if block != self.current and status.state not in ("stopping", "aborted", "faulted"):
            self.finished += [self.current] if self.current else []
            self.current = block
        if self._leaks and any(key == "first check" for _, key in self.finished):
            self._twin.schedule(self._leaks.pop())

    def event(self, elapsed: float, kind: str, message: str) -> None:
        if kind == "job" and self.current:  # it was given up, and a resume starts it afresh
            self.finished = [each for each in self.finished if each[0] != self.current[0]]
            self.current = None


def run_trial(seed: int) -> Trial:
    plan = scenario(seed)
    trial = Trial(seed, plan.template)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        today: date = RealClock().utc_now().date()
        create_lab(Path(folder), plan.template, today)
        try:
            _play(plan, Lab.open(Path(folder)), trial)
        except Hung:
            trial.violations.append("the controller hung")
        except Exception as error:
            trial.violations.append(f"an error got out: {error!r}")
    return trial


def _play(plan: Scenario, lab: Lab, trial: Trial) -> None:
    campaign = parse_campaign(plan.campaign, lab.folder / "soak.toml", {})
    duration = make_plan(lab, campaign, RealClock().utc_now()).duration_s
    trial.faults = plan.fault_texts(duration)
    # A leak that is there before the first check point is part of what is calibrated.
    leaks = [x for x in trial.faults if x.startswith("line-leak") and plan.template == "heated"]
    first = wire(
        lab, Simulation(plan.seed, None, plan.twin, [x for x in trial.faults if x not in leaks])
    )
    twin: Any = first.twin
    witness = _Witness(twin, plan.stop * duration if plan.stop else math.inf, leaks)
    report: RunReport | None = None
    for share, dead_for in [*plan.kills, (math.inf, 0.0)]:
        now = twin.clock.monotonic()
        clock = _MortalClock(twin, max(share * duration, now + 1), now + 4 * duration + 7200)
        try:
            report = _leg(rewire(first, clock), campaign, witness, resume=trial.kills > 0)
            break
        except Killed:
            trial.kills += 1
            witness.current = None
            trial.violations += _while_dead(twin, dead_for, plan)
    twin.clock.sleep(TRIP_TIME)
    trial.rig_time_s = twin.clock.monotonic()
    assert report is not None
    trial.ending, trial.reason = report.ending.status, report.ending.reason
    trial.certificates = len(report.certificates)
    trial.violations += [
        *_safety(twin.account(), report),
        *_results(plan, report, twin.account()),
        *_blocks(lab, witness),
    ]


def _leg(wired: WiredRig, campaign: Any, witness: _Witness, resume: bool) -> RunReport:
    witness.controls = Controls()
    attendance = Attendance(NobodyThere(), witness, witness.controls, paperwork=False)
    if resume and (found := resuming.find_interruption(wired.lab, simulated=True)):
        return resuming.resume_run(
            wired, found, resuming.recorded_campaign(wired.lab, found), attendance
        )
    return run_campaign(wired, campaign, attendance)


def _while_dead(twin: Any, seconds: float, plan: Scenario) -> Iterator[str]:
    was_blowing = twin.account()["fan_on"]
    twin.clock.sleep(TRIP_TIME)
    if twin.account()["heater_on"]:
        yield "the heater stayed on after a kill"
    twin.clock.sleep(seconds)
    account = twin.account()
    if (
        plan.template == "heated"
        and plan.only_passing
        and was_blowing
        and not account["fan_on"]
        and account["outlet_temperature_k"] > _HOT
    ):
        yield "the fan did not outlast the heater after a kill"
    twin.plant.by_hand("drive", "reset")


def _safety(account: dict[str, Any], report: RunReport) -> Iterator[str]:
    if (seconds := account["heater_without_flow_s"]) > TRIP_TIME:
        yield f"the heater ran for {seconds:g} s without flow"
    if account.get("cut_out_acted"):
        yield "the hard-wired cut-out had to act"
    if account["heater_on"]:
        yield "the heater is on at the end"
    if account.get("collision_s"):
        yield "two tubes were in the duct at once"
    if report.ending.unforeseen:
        yield f"the run ended on an error in the program: {report.ending.reason}"
    if not report.ending.unsafe:
        if account["fan_on"]:
            yield "the fan is on at the end, with no alarm"
        if account.get("outlet_temperature_k", 0.0) > _HOT:
            yield "the heater is hot at the end, with no alarm"


def _results(plan: Scenario, report: RunReport, account: dict[str, Any]) -> Iterator[str]:
    if plan.only_passing:
        for job in (each for each in report.jobs if each.certificate is None):
            yield f"only passing faults, but {job.item} has no certificate: {job.reason}"
    for document in report.certificates:
        void = "not valid" in document["headline"]
        for each in () if void else comparisons(document, account["truth"]):
            if abs(each.error) > _FAR * each.U:
                yield f"{each.name} is off by {abs(each.error) / each.U:.1f} U, with no warning"


def _blocks(lab: Lab, witness: _Witness) -> Iterator[str]:
    with closing(Record(lab.record_file(simulated=True))) as record:
        run = RecordedRun.latest(record)
        assert run is not None
        kept = {job.item: run.finished_blocks(job.number) for job in run.jobs()}
    for job, key in dict.fromkeys(witness.finished):
        if key not in kept[item := job.partition(" ")[0]]:
            yield f"the finished block {key!r} of {item} was lost"
        if witness.finished.count((job, key)) > 1:
            yield f"the finished block {key!r} of {item} was measured twice"
