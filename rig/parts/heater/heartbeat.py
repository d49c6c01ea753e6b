"""A timer relay in series with the contactor's coil. It drops out when its pulses stop.

It is pulsed only while the heater is meant to be on. So after a stall it cannot pull in again
until the heater has been started afresh, with its airflow proven.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable

from rig.config.channels import HeartbeatContact
from rig.parts.heater.element import Element
from rig.parts.heater.settings import GRACE, HeaterSettings
from rig.parts.heater.trial import Failed, Trial
from rig.parts.part import Assembly, Finding, Interlock, Part
from rig.parts.settings import RigSettings
from rig.parts.shared.scans import Scan

_PULL_IN = 5  # changes of its line, by which it must be in
_EARLIEST_DROP = 0.9  # of its time-out
_STUCK_AFTER = 1.0  # seconds beyond its time-out


class Heartbeat(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._heater = assembly.part(Element)
        own = self._heater.settings.heartbeat
        assert own is not None
        self._line, self._timeout = own.pulsed_line, own.timeout
        self._least_time = _EARLIEST_DROP * own.timeout
        self._contact = self.rig.only(HeartbeatContact)[0]
        self._changes = deque[float](maxlen=_PULL_IN)  # their times, since the heater was started
        self._has_pulled_in = self._is_relied_on = False
        self._scanned = -math.inf

    @classmethod
    def belongs_to(cls, rig: RigSettings) -> bool:
        heater = rig.find(HeaterSettings)
        return heater is not None and heater.heartbeat is not None

    def prove_fail_safe(self, take_scan: Callable[[], Scan]) -> Iterable[Finding]:
        if self._heater.settings.by_hand:
            text = "The heartbeat relay was not tried, as flowrig cannot make the setpoint cold."
            return [Finding("heartbeat relay", False, text)]
        found = Trial(self._heater, take_scan).finding("heartbeat relay", self._line, self._prove)
        self._is_relied_on = found.passed
        return [found]

    def lapse(self, scan: Scan) -> str | None:
        if self._heater.target is None or not self._changes:
            return None
        # Many relays count only rising edges, and so are timed from the last change but one.
        last_two = list(self._changes)[-2:]
        may_have_run_out = scan.time - last_two[0] > self._least_time
        has_dropped = self._has_pulled_in and scan.values[self._contact] == 0
        if self._is_overdue() or (has_dropped and may_have_run_out):
            return "the computer stalled, and the heartbeat relay's time ran out"
        return None

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [self._holds_in, self._drops_out]

    def keep_alive(self, scan: Scan) -> None:
        if self._heater.target is None:
            self.lose_sight()
        elif not self._is_overdue():
            self._has_pulled_in |= bool(self._changes) and scan.values[self._contact] == 1
            self.relays.force(self._line, not self.relays.is_on(self._line))
            self._changes.append(self.clock.monotonic())

    def lose_sight(self) -> None:
        self._changes.clear()
        self._has_pulled_in = False

    def _is_overdue(self) -> bool:
        return bool(self._changes) and self.clock.monotonic() - self._changes[-1] >= self._timeout

    def _holds_in(self, scan: Scan) -> str | None:
        if self._heater.target is None or scan.values[self._contact] != 0:
            return None
        if self._has_pulled_in:
            return "the heartbeat relay dropped out while it was being pulsed. Check its supply"
        if len(self._changes) == _PULL_IN:
            return f"the heartbeat relay does not pull in. Check {self._its_wiring}"
        return None

    def _drops_out(self, scan: Scan) -> str | None:
        """Each spell with the heater off tries it again, for a run that has nobody there."""
        # The contact was read at some time after the scan before, perhaps before a stall.
        read_after, self._scanned = self._scanned, scan.time
        unpulsed = read_after - self.relays.switched_at([self._line])
        is_stuck = scan.values[self._contact] == 1 and unpulsed > self._timeout + _STUCK_AFTER
        if self._is_relied_on and is_stuck:
            return (
                "the heartbeat relay stays in with no pulses: its contacts may be welded. Replace "
                "it before you heat again"
            )
        return None

    @property
    def _its_wiring(self) -> str:
        return f"its supply, its wire from {self._line}, and its contact's wire to {self._input}"

    @property
    def _input(self) -> str:
        contact = self.rig.channels[self._contact]
        return f"{contact.device} {contact.input}"

    def _prove(self, trial: Trial) -> str:
        """A computer can die with the line in either state."""
        slowest = max(self._time_to_open(trial, left_on) for left_on in (True, False))
        return (
            f"The heartbeat relay pulled in, and was out {slowest:.1f} s after its pulses stopped, "
            "with its line left on and with it left off."
        )

    def _time_to_open(self, trial: Trial, left_on: bool) -> float:
        stopped = self._pulse(trial, left_on)
        if left_on:  # a scan can follow a pulse so closely that it misses a relay that chatters
            scan = trial.scan_until(stopped + self._timeout / 2)
            if scan.values[self._contact] == 0 and scan.time < stopped + self._least_time:
                raise Failed(
                    f"The heartbeat relay was out only {scan.time - stopped:.1f} s after a pulse, "
                    f"so the contactor could chatter. Set its time to {self._timeout:g} s."
                )
        due = stopped + self._timeout + GRACE
        scan = trial.scan_until(due)
        if scan.values[self._contact] != 0:
            raise Failed(
                f"The heartbeat relay was still in {scan.time - stopped:.1f} s after its pulses "
                f"stopped with its line {'on' if left_on else 'off'}, so the heat would stay on if "
                f"the computer died. Set its time to {self._timeout:g} s, and choose the mode in "
                "which only a change of its input restarts it. Replace it if it is welded."
            )
        trial.require_prompt(due, scan.time)
        return scan.time - stopped

    def _pulse(self, trial: Trial, left_on: bool) -> float:
        """Until it has been in for longer than its time-out. Returns when the line last changed."""
        is_on, changes, in_since = self._line in self.scan.lines, 0, math.inf
        while True:
            is_on, changes = not is_on, changes + 1
            self.relays.force(self._line, is_on)
            if is_on == left_on and self.scan.time - in_since >= self._timeout:
                return self.clock.monotonic()
            scan = trial.scan()
            if scan.values[self._contact] == 1:
                in_since = min(in_since, scan.time)
            elif in_since < math.inf:
                raise Failed(
                    "The heartbeat relay dropped out while it was being pulsed. Set its time to "
                    f"{self._timeout:g} s, choose the mode in which each pulse restarts it, and "
                    f"wire {self._input} to a contact that is normally open."
                )
            elif changes == _PULL_IN:
                raise Failed(
                    "The heartbeat relay does not pull in, so the heater cannot be switched on. "
                    f"Check {self._its_wiring}."
                )
