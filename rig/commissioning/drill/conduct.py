"""Carrying out trials in the control loop, with its real interlocks. A trip ends the series."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from instruments.errors import DeviceError
from rig.blocks import steps
from rig.blocks.states import BeginJob, Wait
from rig.commissioning.drill.evidence import Evidence
from rig.commissioning.drill.trials import LONG_SILENCE, Result, Trial
from rig.config.channels import DUCT_TEMPERATURE
from rig.control.loop import Loop, one_scan
from rig.lab.rig_file import RigConfig
from rig.parts.faults import Interrupted, RigFault, Trip
from rig.parts.heater.settings import GRACE, LONGEST_TIMEOUT
from rig.parts.part import Assembly
from rig.parts.shared.questions import Question
from rig.parts.shared.scans import Activity, Scan

SEEN = "Did you see the contactor that flowrig switches drop out? A click may be another one's."
NOT_SEEN = "The contactor was not seen to drop out. Switch off the heater's supply, and check it."
_PATIENCE = 60.0  # seconds, for the person to act and the rig to react
_NEAR, _NEAR_FOR = 3.0, 20.0  # kelvins from the setpoint, and seconds
_LEAST_OUTAGE = 20.0  # in less, the outlet's cooling cannot be judged


class Series:
    """It takes its trials from the front of `waiting`, and gives each result to `note`."""

    def __init__(
        self,
        rig: RigConfig,
        assembly: Assembly,
        conditions: steps.Step | None,
        waiting: list[Trial],
        note: Callable[[Result], None],
        act: Callable[[Trial], None],
    ) -> None:
        self._rig, self._assembly, self._conditions = rig, assembly, conditions
        self._waiting, self._note, self._act = waiting, note, act
        self._clock, self._scans = assembly.clock, assembly.scans
        self._troubles: dict[str, float] = {}  # when each link first failed
        assembly.devices.faults.listeners.append(self._note_trouble)
        self.tripped_by: Trial | None = None
        self.to_undo = ""  # of a trial that is under way, or has tripped

    def run(self, loop: Loop) -> None:
        self._loop = loop
        loop.persist(BeginJob())
        while self._waiting:
            trial = self._waiting[0]
            loop.reporter.point = trial.name
            self._reach_conditions()
            self._before, self._evidence = (
                self._scans.latest,
                Evidence(self._rig, self._scans.latest),
            )
            self._troubles.clear()
            try:
                result = self._try(trial)
            except Trip as trip:
                self._finish(self._judge_trip(trial, trip))
                self.tripped_by = trial
                loop.event("drill", f"Now: {trial.undoing}")
                raise
            self._finish(result)
            if trial.kind == "cable":  # it is back in, or the rig would not have recovered
                self.to_undo = ""
            if result.verdict == "fail" and self._rig.heater:
                return  # it must not heat again

    def _finish(self, result: Result) -> None:
        del self._waiting[0]
        self._note(result)

    def _reach_conditions(self) -> None:
        if self._conditions:
            self._loop.persist(self._conditions, Wait(self._until_warm))

    def _until_warm(self) -> Activity[None]:
        target, since = getattr(self._conditions, "temperature", None), self._clock.monotonic()
        deadline = since + self._rig.settling.temperature_timeout
        while target and (scan := self._scans.latest).time - since < _NEAR_FOR:
            if not abs(scan.values[DUCT_TEMPERATURE] - target) <= _NEAR:
                since = scan.time
            if scan.time > deadline:
                raise RigFault("the duct does not come to the drill's temperature")
            yield "warming the duct for the next trial"

    def _try(self, trial: Trial) -> Result:
        text = f"Next trial: {trial.name}. Answer yes, and then {trial.instruction}. Ready?"
        try:
            if not self._ask(text, self._loop.carry_out):
                return Result(trial.name, "not tried", "It was left out.")
            self.to_undo = trial.undoing
            self._act(trial)
            if trial.kind == "silence":
                return self._try_silence(trial)
            self._loop.carry_out(Wait(partial(self._scans.wait, _PATIENCE, trial.instruction)))
        except Interrupted as cause:
            if trial.kind == "cable":
                return self._judge_cable(trial)
            return Result(trial.name, "not tried", f"It was disturbed by {cause}.")
        text = f"flowrig noticed nothing within {_PATIENCE:g} s, and the rig went on."
        if trial.kind == "stop":
            text += ' Wire a contact of the stop to a channel with role = "emergency-stop".'
        return Result(trial.name, "fail", text)

    def _ask(self, text: str, carry_out: Callable[[Wait], object]) -> bool:
        answers: list[object] = []

        def ask() -> Activity[None]:
            answers.append((yield from self._assembly.asker.ask(Question(text))))

        carry_out(Wait(ask))
        return bool(answers[-1])

    def _judge_trip(self, trial: Trial, trip: Trip) -> Result:
        """A trip that this trial does not explain is a real one."""
        if (
            trial.kind == "cable"
            and self._troubles
            and not self._evidence.fan_runs(self._scans.latest)
        ):
            text = f"The fan stopped while the cable was out ({trip})."
            if self._rig.heater:
                return Result(trial.name, "fail", f"{text} A hot heater needs its air.")
            return Result(trial.name, "pass", text)
        is_shown = self._evidence.sign_of(trial.kind)(self._scans.latest)
        if trial.kind in ("cable", "silence") or not is_shown:
            raise trip
        onset = self._evidence.onset(trial.kind, self._scans.since(self._before.time))
        cause = str(trip).partition(". ")[0]  # its advice is for a trip that nobody meant
        if self._rig.heater is None:
            return _timed(trial, self._clock.monotonic() - onset, f"The run ended, as {cause}.")
        if (cut_at := self._contactor_off_at()) is None:
            return Result(trial.name, "fail", f"The contactor could not be switched off ({cause}).")
        return _timed(trial, cut_at - onset, f"The contactor was switched off, as {cause}.")

    def _judge_cable(self, trial: Trial) -> Result:
        if others := sorted(self._troubles.keys() - set(trial.devices)):
            text = f"The link to {others[0]} was lost. Was that the right cable? Check its label."
            return Result(trial.name, "not tried", text)
        if not self._troubles:
            return Result(trial.name, "not tried", "The program stalled, and no link was lost.")
        noticed, heater = min(self._troubles.values()), self._rig.heater
        earlier = (x for x in reversed(self._scans.recent) if x.time < noticed and not x.failures)
        last_good = next(earlier, self._before)
        if heater is None:
            return _timed(trial, noticed - last_good.time, "It was noticed, and the rig recovered.")
        if (outage := self._scans.latest.time - noticed) < _LEAST_OUTAGE:
            text = (
                f"The cable was back after {outage:.0f} s, which is too soon to judge the heater."
            )
            return Result(trial.name, "not tried", text)
        has_cooled, cooling = self._evidence.cooling(last_good, self._scans.latest, outage)
        if not has_cooled:
            return Result(trial.name, "fail", cooling)
        if heater.contactor.device in trial.devices:
            return Result(trial.name, "pass", f"The heat went off by itself. {cooling}")
        seconds = (self._contactor_off_at() or math.inf) - last_good.time
        return _timed(trial, seconds, f"The contactor was switched off. {cooling}")

    def _try_silence(self, trial: Trial) -> Result:
        """A short one times the contactor. A long one shows the heat off, and the fan on."""
        if (heater := self._rig.heater) is None:
            runs = self._evidence.fan_runs(self._after_silence(LONG_SILENCE))
            outcome = "was still on, so a crash would leave it on" if runs else "had stopped"
            text = (
                f"After {LONG_SILENCE:g} s of silence, the {self._rig.flow_source.noun} {outcome}."
            )
            return Result(trial.name, "pass", text)
        findings = [x for part in self._assembly.parts for x in part.fail_safe() if not x.passed]
        if lacks := [each.text for each in findings if each.subject in ("fan", "plates")]:
            return Result(trial.name, "fail", f"It would not be safe to try. {' '.join(lacks)}")
        watchdog = getattr(self._rig.devices[heater.contactor.device], "watchdog", None)
        timeout = heater.heartbeat.timeout if heater.heartbeat else watchdog or math.inf
        brief = min(timeout, LONGEST_TIMEOUT) + GRACE
        if not self._evidence.has_dropped_contactor(self._after_silence(brief)):
            text = f"The contactor was still on after {brief:g} s of silence."
            return Result(trial.name, "fail", f"{text} This rig must not heat with nobody there.")
        self._loop.persist(Wait(one_scan))
        if not self._ask(SEEN, self._loop.persist):  # a cold setpoint would hide a welded one
            return Result(trial.name, "fail", NOT_SEEN)
        self._reach_conditions()
        before, after = self._scans.latest, self._after_silence(LONG_SILENCE)
        if not self._evidence.fan_runs(after):
            text = (
                f"The fan had stopped after {LONG_SILENCE:g} s of silence. Set its drive to run on."
            )
            return Result(trial.name, "fail", text)
        has_cooled, cooling = self._evidence.cooling(before, after, LONG_SILENCE - brief)
        text = f"The contactor was released, and the fan ran on for {LONG_SILENCE:g} s. {cooling}"
        verdict = Result(trial.name, "pass", text, brief, LONGEST_TIMEOUT + GRACE)
        return verdict if has_cooled else Result(trial.name, "fail", cooling)

    def _after_silence(self, seconds: float) -> Scan:
        """The first scan, before flowrig has switched anything. Then the heat is cut."""
        until = self._clock.monotonic() + seconds
        while (left := until - self._clock.monotonic()) > 0:
            self._loop.heed_stop()
            self._loop.record(None, f"silent for {left:.0f} s more: no interlock is checked")
            self._clock.sleep(min(left, 0.5))
        for part in self._assembly.parts:
            part.lose_sight()  # so that a link's fault in this scan switches nothing
        scan = self._loop.scanner.take_scan()
        self._assembly.relays.adopt_found(scan)
        for part in self._assembly.parts:
            part.doubt_conditions()
            with suppress(DeviceError):  # the next scan meets it again
                part.cut_heat()
        self._loop.record(scan, "after the silence")
        return scan

    def _contactor_off_at(self) -> float | None:
        assert self._rig.heater is not None
        line, relays = self._rig.heater.contactor_line, self._assembly.relays
        return None if relays.is_on(line) else relays.switched_at([line])

    def _note_trouble(self, device: str) -> None:
        self._troubles.setdefault(device, self._clock.monotonic())


def _timed(trial: Trial, seconds: float, text: str) -> Result:
    if seconds > trial.limit:
        return Result(trial.name, "fail", f"{text} That took too long.", seconds, trial.limit)
    return Result(trial.name, "pass", text, seconds, trial.limit)
