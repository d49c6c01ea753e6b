"""Taking a rig for one program alone, from before its run until its certificates are written."""

import logging
import math
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass

from instruments.clock import RealClock
from rig.base.errors import refuse
from rig.base.files import write_whole
from rig.control.controls import Controls, signals_latched
from rig.hardware.wiring import WiredRig
from rig.live.awake import kept_awake
from rig.live.journal import logging_to
from rig.live.latches import one_line
from rig.live.notices import Notifier
from rig.live.place import RigPlace
from rig.live.relay import Relay
from rig.record.backlog import Backlog
from rig.record.store import Record, RecordLocked
from rig.runs.attendance import Attendance

_log = logging.getLogger(__name__)
_PATIENCE = 900.0  # real seconds, for a locked record
_PATIENCE_ONCE_STOPPED = 30.0
_LOCKED = "waiting for the record, which another program has locked: close that program"


class _LockWait:
    """How long the record is waited for. This is only done outside the control loop."""

    def __init__(self, controls: Controls, relay: Relay) -> None:
        self._controls = controls
        self._relay = relay
        self._stopped_at = math.inf
        self._gave_up = False
        self._last_waited = math.inf
        self.run_has_begun = False

    def __call__(self, waited: float) -> bool:
        if waited < 1.0:  # the console's own writes take less
            self._last_waited = 0.0
            return not self._gave_up
        if self._last_waited < 1.0:
            _log.warning("flowrig is %s.", _LOCKED)
        self._last_waited, now = waited, RealClock().monotonic()
        if self._controls.stop_reason:
            self._stopped_at = min(self._stopped_at, now)
        grace = _PATIENCE_ONCE_STOPPED if self.run_has_begun else 0.0
        self._gave_up = waited >= _PATIENCE or now >= self._stopped_at + grace
        self._relay.hold_up = f"{_LOCKED}: {waited:.0f} s so far"
        return not self._gave_up


@dataclass(frozen=True)
class Ownership:
    record: Record
    relay: Relay
    _wait: _LockWait

    def announce(self, run: int, leg: int, title: str, simulated: bool) -> None:
        """The run is in the record, and about to begin."""
        self._wait.run_has_begun = True
        self.relay.hold_up = ""
        self.relay.tell(run=run, leg=leg, campaign=title, simulated=simulated)


@contextmanager
def owning(wired: WiredRig, attendance: Attendance) -> Iterator[Ownership]:
    """Refuses while a trip or a stop is latched."""
    lab, place, controls = wired.lab, RigPlace.of(wired), attendance.controls
    Notifier(lab, wired.simulated)  # refuses a bad address before anything is recorded
    mark = place.latches.mark() if attendance.latch_mark is None else attendance.latch_mark
    relay = Relay(place, controls, lab.rig, mark)
    wait = _LockWait(controls, relay)
    with (
        signals_latched(controls),  # until the finished jobs have their certificates
        place.mailbox.owned(),
        closing(Record(place.record_file)) as record,
        logging_to(lab.log_file, attendance.wire_traffic),
        ExitStack() as stack,
    ):
        record.keep_waiting = wait
        record.never_wait()
        try:
            new_twin = wired.twin is not None and attendance.new_twin
            _refuse_if_stopped(place, record, mark, new_twin)
            stack.callback(_record_latches, place, record, controls)
            stack.enter_context(controls.latching(place.latches.set))
            stack.enter_context(relay.running())
            with suppress(OSError):
                place.made_safe_file.unlink(missing_ok=True)
                write_whole(place.last_rig_file, lab.rig_text.encode())
            if not wired.twin:
                stack.enter_context(kept_awake())
            Backlog(record, place.on_twin).write_leftover()
            yield Ownership(record, relay, wait)
        except RecordLocked as error:
            if wait.run_has_begun:
                raise
            raise refuse("", "", f"{error} Nothing was started.") from None


def _refuse_if_stopped(place: RigPlace, record: Record, mark: int, new_twin: bool) -> None:
    latches = place.latches
    files = latches.files()
    if new_twin and not latches.since(mark):
        if latches.clear(files, record, "a new simulated rig", RealClock().utc_now()):
            _log.warning("This is a new twin, so its latch is lifted. A real rig's would hold.")
    elif reasons := latches.reasons(record):
        fix = f"Look at the rig. When it is safe, run: {place.clear_command}"
        raise refuse(place.lab.folder, "", f"the rig is latched: {'; '.join(reasons)}. {fix}")
    if stops := latches.since(mark):
        message = f"the rig was stopped while this run was starting ({stops[0]}). Start it again."
        raise refuse(place.lab.folder, "", message)


def _record_latches(place: RigPlace, record: Record, controls: Controls) -> None:
    if controls.latched:
        record.keep_waiting = lambda waited: waited < 1.0
        with suppress(sqlite3.Error):  # their files hold the rig, and clearing records them
            place.latches.copy_to(record, map(one_line, controls.latched), RealClock().utc_now())
