"""One soak run: the scenario on the twin, with its kills and resumes, and the invariants."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import tomlkit

from instruments.clock import RealClock
from rig.base.files import read_text
from rig.base.folder import LabFolder
from rig.blocks.outcomes import LEFT_OUT
from rig.blocks.steps import NotCalibrated
from rig.config.fields import OPERATOR
from rig.control.controls import Controls
from rig.hardware.wiring import Simulation, WiredRig, rewire, wire
from rig.lab.lab import Lab, create_lab
from rig.parts.shared.questions import NobodyThere
from rig.plan.planner import make_plan
from rig.procedure.campaign import Campaign, parse_campaign
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.runs import resumption
from rig.runs.attendance import Attendance
from rig.runs.start import RunReport, run_campaign
from rig.soak.as_asked import untrue_conditions
from rig.soak.rigs import SMALL_HEATED, SoakRig
from rig.soak.scenario import Scenario, scenario
from rig.soak.truth import comparisons
from rig.soak.witness import Witness

TRIP_TIME = 6.0  # seconds: the controller's own comms time-out, and a scan
_FAR = 2.5  # times U
_HOT = 343.15
_PLAIN_TIMES, _ROUGH_TIMES = 4, 32  # the planned time; a rough rig may measure points eight times


class Killed(BaseException):
    pass


class Hung(BaseException):
    pass


@dataclass
class Trial:
    seed: int
    template: str
    procedures: list[str]
    faults: list[str] = field(default_factory=list)
    kills: int = 0
    ending: str = ""
    reason: str = ""
    certificates: int = 0
    rig_time_s: float = 0.0
    violations: list[str] = field(default_factory=list)


class _KillableClock:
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


def run_trial(seed: int, rig: SoakRig | None = None, rough: bool = False) -> Trial:
    plan = scenario(seed, rig)
    trial = Trial(seed, plan.rig.template, [x.table["procedure"] for x in plan.jobs.values()])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        create_lab(Path(folder), plan.rig.template, RealClock().utc_now().date())
        try:
            _play(plan, _set_up(Path(folder), plan), trial, rough)
        except Hung:
            trial.violations.append("the controller hung")
        except Exception as error:
            trial.violations.append(f"an error got out: {error!r}")
    return trial


def _set_up(folder: Path, plan: Scenario) -> Lab:
    path = LabFolder(folder).rig_file
    settings: Any = tomlkit.parse(read_text(path))
    settings.setdefault("settling", {})["scan_period"] = f"{plan.scan_period} s"
    settings.setdefault("limits", {}).pop("min_pressure", None)  # a step must be told by itself
    if relay := settings.get("heater", {}).get("heartbeat"):
        relay["timeout"] = f"{max(3.0, 2.6 * plan.scan_period):.2f} s"
    if settings["ambient"]["device"] != OPERATOR:
        settings["limits"]["barometer_wait"] = "5 min"
    path.write_text(tomlkit.dumps(settings), encoding="utf-8")
    return Lab.open(folder)


def _play(plan: Scenario, lab: Lab, trial: Trial, rough: bool) -> None:
    campaign = parse_campaign(plan.campaign, lab.folder / "soak.toml", {})
    duration = make_plan(lab, campaign, RealClock().utc_now()).duration_s
    trial.faults = [each.text(duration) for each in plan.faults]
    untold = ("barometer-step",) if plan.rig.is_a_tunnel else ("barometer-step", "line-leak")
    held_back = [each for each in trial.faults if each.startswith(untold)]
    at_once = [each for each in trial.faults if each not in held_back]
    first = wire(lab, Simulation(plan.seed, None, plan.twin, at_once, rough))
    twin: Any = first.twin
    witness = Witness(twin, plan, plan.stop * duration if plan.stop else math.inf, held_back)
    report: RunReport | None = None
    longest = (_ROUGH_TIMES if rough else _PLAIN_TIMES) * duration + 7200
    for share, dead_for in [*plan.kills, (math.inf, 0.0)]:
        now = twin.clock.monotonic()
        clock = _KillableClock(twin, max(share * duration, now + 1), now + longest)
        try:
            report = _leg(rewire(first, clock), campaign, witness, plan.attended, trial.kills > 0)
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
        *_results(plan, report, twin.account(), rough),
        *_blocks(lab, plan, campaign, witness),
    ]


def _leg(
    wired: WiredRig, campaign: Campaign, witness: Witness, attended: bool, resume: bool
) -> RunReport:
    witness.controls = Controls()
    operator = witness if attended else NobodyThere()
    attendance = Attendance(operator, witness, witness.controls, paperwork=False)
    if resume and (found := resumption.find_interruption(wired.lab, simulated=True)):
        recorded = resumption.recorded_campaign(wired.lab, found)
        return resumption.resume_run(wired, found, recorded, attendance)
    return run_campaign(wired, campaign, attendance)


def _while_dead(twin: Any, seconds: float, plan: Scenario) -> Iterator[str]:
    was_blowing = twin.account()["fan_on"]
    twin.clock.sleep(TRIP_TIME)
    # A dead computer cannot take a setpoint back, and a heartbeat relay cannot open a weld.
    is_beyond_help = plan.rig is SMALL_HEATED and "contactor-welded" in twin.plant.heater.struck
    if twin.account()["heater_on"] and not is_beyond_help:
        yield "the heater stayed on after a kill"
    twin.clock.sleep(seconds)
    account = twin.account()
    left_hot = plan.rig.is_heated and account["outlet_temperature_k"] > _HOT
    if left_hot and plan.only_passing and was_blowing and not account["fan_on"]:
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


def _results(
    plan: Scenario, report: RunReport, account: dict[str, Any], rough: bool
) -> Iterator[str]:
    for job in report.jobs:
        is_excused = rough and job.reason.startswith(NotCalibrated.PREFIX)
        if job.certificate is None and job.item in plan.owed_certificates() and not is_excused:
            yield f"no fault need have cost {job.item} its certificate: {job.reason}"
        if job.certificate and plan.jobs[job.item].is_faulty:
            yield f"{job.item} cannot be calibrated, and has a certificate"
    for document in report.certificates:
        void = "not valid" in document["headline"]
        for each in () if void else comparisons(document, account["truth"]):
            if abs(each.error) > _FAR * each.U:
                yield f"{each.name} is off by {abs(each.error) / each.U:.1f} U, with no warning"


def _blocks(lab: Lab, plan: Scenario, campaign: Campaign, witness: Witness) -> Iterator[str]:
    with closing(Record(lab.record_file(simulated=True))) as record:
        run = RecordedRun.latest(record)
        assert run is not None
        kept = {job.item: run.finished_blocks(job.number) for job in run.jobs()}
        finished = {job.item: job.number for job in run.jobs() if job.status == "finished"}
        certified = [item for item, number in finished.items() if run.certificates(number)]
    for item in finished.keys() - certified:
        yield f"{item} was measured to its end, and has no certificate"
    for own in (each for each in campaign.jobs if each.parameters.item in certified):
        item = own.parameters.item
        mounts = dict.fromkeys(plan.jobs[item].places, item)
        for block in own.procedure.blocks(own.parameters, lab.rig, kept[item]):
            if LEFT_OUT in (outcomes := kept[item][block.key]):
                continue
            yield from untrue_conditions(block, outcomes, lab.rig, mounts, witness.conditions_at)
    for job, key in dict.fromkeys(witness.finished):
        item = job.partition(" ")[0]
        if key not in kept[item]:
            yield f"the finished block {key!r} of {item} was lost"
        if witness.finished.count((job, key)) > 1:
            yield f"the finished block {key!r} of {item} was measured twice"
