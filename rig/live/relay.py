"""Carries status out to the mailbox, and commands in from it, on a thread of its own."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

from instruments.clock import RealClock
from rig.control.controls import Controls
from rig.control.progress import Status
from rig.lab.rig_file import RigConfig
from rig.live.latches import one_line
from rig.live.place import RigPlace
from rig.live.readout import readout

_POLL = 0.05
_POLLS_PER_STATUS = 5


class Relay:
    def __init__(self, place: RigPlace, controls: Controls, rig: RigConfig, mark: int) -> None:
        """Whatever another program latches after `mark` stops the run."""
        self._rig = rig
        self._mailbox = place.mailbox
        self._latches = place.latches
        self._mark = mark
        self._controls = controls
        self._facts: dict[str, Any] = {}
        self._latest: Status | None = None
        self._published: object = None
        self._closing = threading.Event()
        self.hold_up = ""  # what the program waits for, outside the control loop

    def tell(self, **facts: Any) -> None:
        self._facts = self._facts | facts

    def status(self, status: Status) -> None:
        self._latest = status

    def event(self, elapsed: float, kind: str, message: str) -> None:
        if kind in ("fault", "stop"):
            self.tell(ending=message)
        elif kind == "alarm":
            self.tell(alarms=[*self._facts.get("alarms", []), message])

    @contextmanager
    def running(self) -> Iterator["Relay"]:
        thread = threading.Thread(target=self._work, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self._closing.set()
            thread.join()

    def _work(self) -> None:
        polls, closing = 0, False
        self._publish()
        while not closing:
            closing = self._closing.wait(_POLL)  # one more round, for a stop at the last moment
            with suppress(OSError):
                self._take_commands()
            with suppress(OSError):
                self._heed_latches()
            polls += 1
            if closing or polls % _POLLS_PER_STATUS == 0:
                self._publish()

    def _take_commands(self) -> None:
        for action, details in self._mailbox.collect():
            with suppress(TypeError, ValueError):
                self._controls.obey(action, **{"person": "another terminal", **details})
            self._publish()  # so that the sender's next command finds the run paused

    def _heed_latches(self) -> None:
        """Whoever set one may have died before they could post their stop."""
        for reason in self._latches.since(self._mark):
            if reason not in map(one_line, self._controls.latched):
                self._controls.stop(reason)

    def _publish(self) -> None:
        """Only news is published, so that a loop that hangs shows as stale."""
        status, facts, paused = self._latest, self._facts, self._controls.paused
        responses, revisable = self._controls.responses, self._controls.revisable
        if (news := (status, facts, paused, self.hold_up, responses, revisable)) == self._published:
            return
        self._published = news
        document = facts | {"state": "starting"}
        if status:
            readings = readout(status, self._rig, self._rig.lab.display())
            values = {name: x if math.isfinite(x) else None for name, x in status.values.items()}
            document |= asdict(status) | {"values": values, "readings": readings}
        document["revisable"] = revisable and asdict(revisable)
        document["responses"] = {ticket: asdict(each) for ticket, each in responses.items()}
        if self.hold_up:
            document["waiting_for"] = self.hold_up
        stamp = RealClock().utc_now().isoformat()
        self._mailbox.publish(document | {"written": stamp, "paused": paused})
