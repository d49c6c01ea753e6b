"""A whole drill, as one run of the record. Each trip ends a leg, with the rig's real shutdown."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from rig.base.errors import refuse
from rig.base.files import write_whole
from rig.base.units import CELSIUS_ZERO
from rig.blocks import steps
from rig.blocks.steps import JobPutOff
from rig.commissioning.drill.conduct import NOT_SEEN, SEEN, Series
from rig.commissioning.drill.trials import Result, Trial, briefing, conditions_for, trials_of
from rig.control.controller import Controller, Ending
from rig.hardware.wiring import WiredRig
from rig.live.latches import one_line
from rig.live.place import RigPlace
from rig.parts.shared.questions import Question
from rig.record import drills
from rig.record.run_log import RunLog
from rig.record.store import Record
from rig.report.templates import PAGES
from rig.runs.attendance import Attendance
from rig.runs.ownership import owning
from rig.runs.start import controlling

TITLE = "Drill"
_POLL = 0.5  # real seconds
_TRIES = 3
_NO_PURGE = "the heater is hot"  # how the alarm starts that a stopped or blocked fan must raise
# What the simulated person does to the twin, and how they undo it.
_ON_THE_TWIN = {
    "stop": ("emergency stop", "pressed", "released"),
    "inlet": ("inlet", "blocked", "open"),
    "sensor": ("outlet sensor", "out", "in"),
}


@dataclass
class Drill:
    run: int = 0
    results: list[Result] = field(default_factory=list)
    ending: Ending = field(default_factory=Ending)  # of its last leg
    page: Path | None = None
    is_latched: bool = False
    to_undo: str = ""  # what a person must still put back

    @property
    def verdict(self) -> str:
        verdicts = {each.verdict for each in self.results}
        if "fail" in verdicts:
            return "failed"
        return "passed" if verdicts == {"pass"} and self.ended_well else "incomplete"

    @property
    def ended_well(self) -> bool:
        return self.ending.status == "finished"


def run_drill(wired: WiredRig, attendance: Attendance, temperature: float | None) -> Drill:
    rig = wired.lab.rig
    if not (waiting := trials_of(rig)):
        raise refuse("drill", "", "this rig has no fail-safe to try: a person runs all of it.")
    leader = _Leader(wired, attendance, conditions_for(rig, temperature), waiting)
    drill = leader.lead()
    place, latched = RigPlace.of(wired), attendance.controls.latched
    with closing(Record(place.record_file)) as record:
        files = place.latches.files()
        are_its_own = {*place.latches.reasons(record)} <= leader.expected_latches
        if latched and are_its_own and not drill.ending.latches:
            person = f"the drill of {attendance.by}"
            place.latches.clear(files, record, person, wired.clock.utc_now())
        drill.is_latched = bool(place.latches.reasons(record))
    return drill


class _Leader:
    def __init__(
        self,
        wired: WiredRig,
        attendance: Attendance,
        conditions: steps.Step | None,
        waiting: list[Trial],
    ) -> None:
        self._wired, self._attendance = wired, attendance
        self._conditions, self._waiting = conditions, waiting
        self._drill = Drill()
        self.expected_latches: set[str] = set()

    def lead(self) -> Drill:
        wired, attendance, drill = self._wired, self._attendance, self._drill
        setup = {"rig": wired.lab.rig_text, "simulation": wired.simulation, "by": attendance.by}
        with owning(wired, attendance) as owned:
            if not self._ask(briefing(self._waiting, self._conditions), is_recorded=False):
                raise refuse("drill", "", "was not started, as you did not answer yes.")
            self._log = RunLog(owned.record, wired.clock, setup | {"title": TITLE, "drill": True})
            drill.run = self._log.id
            while True:
                owned.relay.tell(ended=False, ending="", alarms=[])
                with controlling(wired, owned, self._log, TITLE, attendance) as (control, _):
                    drill.ending = control(self._run_series)
                if not self._is_undone(self._series.tripped_by):
                    break
                # Its last leg starts the rig again, which shows that all has been undone.
                self.expected_latches |= set(map(one_line, attendance.controls.latched))
                self._log = RunLog(owned.record, wired.clock, drill.run)
            drill.to_undo = self._series.to_undo
            if drill.verdict == "failed" and wired.lab.rig.heater:
                attendance.controls.latch("the rig failed its drill")
            for trial in self._waiting:
                self._note(Result(trial.name, "not tried", "The drill ended before it."))
            if kind := {"passed": drills.PASSED, "failed": drills.FAILED}.get(drill.verdict):
                self._log.event(kind, f"The drill was led by {attendance.by}.")
            self._log.write_backlog()
            drill.page = self._write_page()
        return drill

    def _run_series(self, controller: Controller) -> Ending:
        own = self._conditions, self._waiting, self._note, partial(self._act, undo=False)
        self._series = Series(self._wired.lab.rig, controller.assembly, *own)
        return controller.lend_loop(self._series.run)

    def _note(self, result: Result) -> None:
        self._drill.results.append(result)
        self._attendance.observer.event(self._log.elapsed, "drill", result_line(result))
        self._log.event("drill", result_line(result))

    def _is_undone(self, trial: Trial | None) -> bool:
        """The rig is at rest by now, and nothing is scanned."""
        if trial is None or self._attendance.controls.stop_reason:
            return False
        if self._wired.lab.rig.heater and self._drill.results[-1].verdict == "fail":
            return False
        if alarm := self._unexplained_alarm(trial):
            self._fail_last(f"As the rig was made safe, there was an alarm: {alarm}.")
            return False
        if self._wired.lab.rig.heater and not (was_seen := self._ask(SEEN)):
            if was_seen is False:
                self._fail_last(NOT_SEEN)
            return False
        if not any(self._ask(f"{trial.undoing} Is that done?") for _ in range(_TRIES)):
            return False
        self._act(trial, undo=True)
        return not self._attendance.controls.stop_reason

    def _unexplained_alarm(self, trial: Trial) -> str | None:
        ending, latched = self._drill.ending, self._attendance.controls.latched
        new = [each for each in latched if one_line(each) not in self.expected_latches]
        alarms = [each for each in (*ending.unsafe, *new) if each != ending.reason]
        if trial.kind in ("stop", "inlet"):
            alarms = [each for each in alarms if not each.startswith(_NO_PURGE)]
        return next(iter(alarms), None)

    def _fail_last(self, text: str) -> None:
        self._note(replace(self._drill.results.pop(), verdict="fail", text=text))

    def _ask(self, text: str, is_recorded: bool = True) -> bool | None:
        """None if the drill is stopped, or nobody is there."""
        operator = self._attendance.operator
        if self._attendance.controls.stop_reason:
            return None
        try:
            operator.ask(Question(text))
            while (reply := operator.answer(_POLL)) is None:
                if self._attendance.controls.stop_reason:
                    return None
        except JobPutOff:
            return None
        if is_recorded:
            self._log.event("answer", f"{text} {'Yes' if reply else 'No'}")
        return bool(reply)

    def _act(self, trial: Trial, undo: bool) -> None:
        if (twin := self._wired.twin) is None:
            return
        if undo:
            twin.plant.by_hand("drive", "reset")
        elif trial.kind == "cable":
            twin.strike("link-outage", trial.devices[0])
        if trial.kind in _ON_THE_TWIN:
            part, done, undone = _ON_THE_TWIN[trial.kind]
            twin.plant.by_hand(part, undone if undo else done)

    def _write_page(self) -> Path:
        wired, kelvins = self._wired, getattr(self._conditions, "temperature", None)
        page = PAGES.get_template("drill.html").render(
            drill=self._drill,
            lab=wired.lab.rig.lab.name,
            simulated=wired.simulated,
            day=wired.clock.utc_now().astimezone().date(),
            person=self._attendance.by,
            celsius=kelvins and kelvins - CELSIUS_ZERO,
            devices=self._log.past.identities(),
        )
        path = wired.lab.page_file(wired.simulated, f"drill-{self._drill.run}")
        path.parent.mkdir(exist_ok=True)
        write_whole(path, page.encode())
        return path


def result_line(result: Result) -> str:
    timing = ""
    if result.seconds is not None:
        timing = f" It took {result.seconds:.1f} s; the limit is {result.limit:g} s."
    return f"{result.name}: {result.verdict.upper()}. {result.text}{timing}"
