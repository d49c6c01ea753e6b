"""Decides what may start on the rig, and when.

The queue moves on only after a run that finished. After a stop, a fault, a refusal, manual control
or a restart it is held until a person releases it.
"""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from instruments.clock import RealClock
from rig.base.errors import InputError
from rig.console.notes import Notes
from rig.console.orders import Order, Orders
from rig.console.worker_process import Worker
from rig.hardware.wiring import Simulation
from rig.live.last_run import last_run
from rig.live.loading import LOADING
from rig.live.place import RigPlace
from rig.record.store import Record, is_lock

_log = logging.getLogger(__name__)
_TICK = 0.1
_CLEARING = 2.0  # real seconds that clearing a latch waits for a locked record
_CONTROLLERS = ("run", "resume", "manual")
ENDS = ("finished", "aborted", "faulted")


class Conflict(Exception):
    """The rig's state does not allow this now."""


@dataclass(frozen=True)
class Snapshot:
    """The dispatcher between two changes, for pages: they never wait for its lock."""

    status: dict[str, Any]
    last: dict[str, Any]
    worker: Worker | None
    owned: bool
    alarms: list[str]
    notice: str
    stopped_by: str | None
    held: str
    orders: list[Order]  # the one that is running, then those that wait


class Dispatcher:
    snapshot: Snapshot

    def __init__(self, place: RigPlace, simulation: Simulation | None) -> None:
        self._place = place
        self._simulation = simulation
        self.mailbox = place.mailbox
        self.mailbox.folder.mkdir(parents=True, exist_ok=True)
        self.orders = Orders.kept_in(place.lab.console_folder(place.simulated) / "queue.json")
        self.notes = Notes(place.record_file)
        self._lock = threading.RLock()  # Stop never waits for it
        self._depth = 0
        self.held = "the console was restarted"
        self.notice = ""
        self.alarms: list[str] = []  # from making the rig safe with no run going on
        self.worker: Worker | None = None
        self.owned = False
        self.status: dict[str, Any] = {}
        self.stopped_by: str | None = None  # until the rig is known to be safe
        self._stop_heard = False
        self._stop_posted: Path | None = None
        self._latch_mark = place.latches.mark()
        self._last_is_known = True
        self._leaving = False
        self._closing = threading.Event()
        with self.record() as record:
            self.last = last_run(place, record)
        self._take_snapshot()
        self._seen_leg = self._leg_at_launch = self.last["leg"]

    @contextmanager
    def changing(self) -> Iterator[None]:
        """One change at a time. Pages see it only once it is whole."""
        with self._lock:
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                if self._depth == 0:
                    self._take_snapshot()

    def record(self) -> closing[Record]:
        return closing(Record(self._place.record_file))

    @contextmanager
    def running(self) -> Iterator[None]:
        """On leaving, a run that it started is ended safely."""
        thread = threading.Thread(target=self._work, daemon=True)
        thread.start()
        try:
            yield
        finally:
            with self.changing():
                self._leaving, self.held = True, "the console is closing"
            while self.worker or (self.stopped_by and not self.owned):
                if worker := self.worker:
                    worker.tell("abort", "closing the console")
                    worker.ended.wait()
                RealClock().sleep(_TICK)
            self._closing.set()
            thread.join()
            self.notes.write()

    def stop(self, person: str) -> None:
        """It takes no lock. `look` holds the queue, and nothing starts without a look."""
        if worker := self.worker:
            worker.tell("stop", person)  # by a thread, so that a slow disk cannot delay it
        with suppress(OSError):  # a full disk must not come first
            self._place.latches.set(f"stopped by {person}")
        self.stopped_by = person
        with suppress(OSError):
            self._stop_posted = self.mailbox.post("stop", person=person)

    def command(self, action: str, person: str, **details: Any) -> None:
        if "run" not in self.status or self.status["state"] in (*ENDS, "stopping"):
            raise Conflict("No run is going on.")
        self.mailbox.post(action, person=person, **details)

    def submit(self, first: bool = False, **facts: Any) -> Order:
        with self.changing():
            self.look()
            in_line = bool(self.orders.having("waiting"))
            if first:
                self._require_free()
            order = self.orders.add(**facts)
            if not (first or in_line) and self._was_cut_off():
                self.held = f"run {self.last['run']} was interrupted"  # starting would give it up
            elif (first or not in_line) and self._is_free():
                self.held = (self.held or "a run went ahead of the queue") if in_line else ""
                self._begin(order, alone=False)
            elif not (in_line or self.last["latched"] or self.stopped_by or self._is_being_loaded):
                self.held = "manual control was used" if self._is("manual") else ""
            return order

    def release(self) -> None:
        with self.changing():
            self.look()
            if self.last["latched"] or self.stopped_by:
                raise Conflict("The rig is latched. Look at it, and clear that first.")
            if self._is("manual"):
                raise Conflict("End manual control first.")
            self.held = ""

    def launch(self, kind: str, person: str) -> Worker:
        """Work that is not queued."""
        with self.changing():
            self.look()
            if kind == "manual":
                self._require_free()
                self.held = "manual control was used"
            elif self.worker or self.owned or self.stopped_by:
                raise Conflict("The rig is in use.")
            return self._launch({"kind": kind, "by": person})

    def clear(self, person: str) -> list[str]:
        latches = self._place.latches
        with self.changing(), closing(Record(self._place.record_file, _CLEARING)) as record:
            files = latches.files()  # before the look, so that no later one is lost
            self.look()
            if self.stopped_by or self.owned or self.worker:
                raise Conflict("Wait until the rig has come to rest.")
            cleared = latches.clear(files, record, person, RealClock().utc_now())
            self.alarms, self.last = [], last_run(self._place, record)
            return cleared

    def look(self) -> None:
        """Catch up with the rig. It starts nothing."""
        with self.changing():
            ended = self.worker if self.worker and self.worker.ended.is_set() else None
            owned = self.mailbox.has_owner() or not self._read_last_run()
            status = (self.mailbox.status() or {}) if owned else {}
            if "run" in status:
                self.alarms = []
                if self.worker:
                    self.worker.has_run = True
                if self.stopped_by and status["state"] not in ENDS:
                    self._stop_heard = True
            self.owned, self.status = owned, status
            if self._is_being_loaded:  # hands may be in the rig when it is let go
                self.held = "the rig was loaded from a terminal"
            self._heed_stops()
            self._follow_order(ended)

    def _read_last_run(self) -> bool:
        """False if a run has begun meanwhile, which the record would show as interrupted."""
        try:
            with closing(Record(self._place.record_file, _TICK)) as record:
                last = last_run(self._place, record)
        except InputError as error:
            cause = error.__cause__
            if not (isinstance(cause, sqlite3.Error) and is_lock(cause)):
                raise
            self._last_is_known = False  # it is locked even against reading; the queue waits
            return True
        if self.mailbox.has_owner():
            return False
        if last["leg"] > self._seen_leg and last["state"] != "finished":
            self.held = self.held or f"run {last['run']} was {last['state']}"
        self.last, self._seen_leg, self._last_is_known = last, last["leg"], True
        return True

    def _heed_stops(self) -> None:
        """Whoever latched the rig, and even if that has been cleared again."""
        latches = self._place.latches
        mark = latches.mark()
        if stops := latches.since(self._latch_mark):
            self.held = stops[0]
        elif self.stopped_by:
            self.held = f"stopped by {self.stopped_by}"
        self._latch_mark = mark
        reasons = [*self.last["latched"], *latches.reasons(None)]
        self.last = self.last | {"latched": list(dict.fromkeys(reasons))}

    def _follow_order(self, ended: Worker | None) -> None:
        if ended:
            self.worker, result = None, ended.result
            if ended.kind == "safe":
                failure = f"the rig was not made safe: {result.get('reason')}"
                self.alarms = result.get("alarms", [failure])
            elif ended.kind in _CONTROLLERS and result["state"] in ("refused", "interrupted"):
                self.notice = "" if self.stopped_by else result["reason"]
        for order in self.orders.having("running"):
            if ended and ended.kind in _CONTROLLERS:
                self._end_order(order, ended)
            elif self.worker and order.run is None and "run" in self.status:
                order.run = self.status["run"]
                self.orders.save()
            elif not (self.worker or self.owned):  # an earlier console started it
                known = order.run is not None and order.run == self.last["run"]
                ending = (self.last["state"], self.last["reason"]) if known else ("interrupted", "")
                self.orders.end(order, *ending)

    def _end_order(self, order: Order, worker: Worker) -> None:
        state, reason = worker.result["state"], worker.result["reason"]
        if state != "finished":
            self.held = self.held or f"{order.title} was {state}"
        elif stop := worker.result.get("stopped"):  # it came after the measuring
            self.held = self.held or stop
        order.run = worker.result.get("run", order.run)
        never_began = order.run is None and self.last["leg"] == self._leg_at_launch
        if worker.alone and (state == "refused" or (state == "interrupted" and never_began)):
            # Its cause may strike the others too, and nobody is there to enter them again.
            self.orders.set_state(order, "waiting", reason)
        else:
            self.orders.end(order, state, reason)

    def _work(self) -> None:
        while not self._closing.wait(_TICK):
            try:
                self.tick()
            except Exception as error:
                with self.changing():
                    self.held = self.notice = f"the console has met an error: {error}"
                _log.debug("The dispatcher failed", exc_info=True)
            self.notes.write()

    def tick(self) -> None:
        """Look, then see a stop through or start the next order."""
        with self._lock:
            person = self.stopped_by
            self.look()  # its snapshot shows the stop before it is seen through
            with self.changing():
                if person:
                    self._see_stop_through(person)
                elif not (self.held or self._leaving) and self._is_free():
                    waiting = self.orders.having("waiting")
                    if waiting:
                        self._begin(waiting[0], alone=True)

    def _see_stop_through(self, person: str) -> None:
        if self.worker and not self._is("safe"):
            self.worker.tell("stop", person)
        if self.owned and not (self._stop_posted and self._stop_posted.exists()):
            self._stop_posted = self.mailbox.post("stop", person=person)  # a new holder drops them
        if self.owned or self.worker:
            return
        heard, self._stop_heard = self._stop_heard, False
        if not heard or self.last["state"] == "interrupted" or not self._last_is_known:
            self._launch({"kind": "safe", "by": person})
        self.stopped_by = None

    def _take_snapshot(self) -> None:
        orders = self.orders.having("running") + self.orders.having("waiting")
        self.snapshot = Snapshot(
            self.status,
            self.last,
            self.worker,
            self.owned,
            self.alarms,
            self.notice,
            self.stopped_by,
            self.held,
            [replace(each) for each in orders],
        )

    def _is(self, kind: str) -> bool:
        return self.worker is not None and self.worker.kind == kind

    @property
    def _is_being_loaded(self) -> bool:
        return self.status.get("state") == LOADING

    def _controls_rig(self) -> bool:
        return self.worker is not None and self.worker.kind in _CONTROLLERS

    def _is_free(self) -> bool:
        is_taken = self.worker or self.owned or self.stopped_by or self.last["latched"]
        return self._last_is_known and not is_taken

    def _was_cut_off(self) -> bool:
        return self.last["state"] == "interrupted" and not (self.owned or self._controls_rig())

    def _require_free(self) -> None:
        if not self._is_free():
            raise Conflict("The rig is latched." if self.last["latched"] else "The rig is in use.")

    def _begin(self, order: Order, alone: bool) -> None:
        self.orders.set_state(order, "running")
        facts = {"by": order.by, "unattended": order.unattended, "alone": alone}
        try:
            self._launch(order.task | facts)
        except OSError as error:
            self.held = f"{order.title} could not be started"
            self.orders.set_state(order, "waiting", f"no program could be started for it: {error}")

    def _launch(self, task: dict[str, Any]) -> Worker:
        self.notice = ""
        simulation = self._simulation
        if simulation and task["kind"] in _CONTROLLERS:
            self._simulation = replace(simulation, faults=())  # they strike the first run only
        elif simulation:
            simulation = replace(simulation, faults=(), speed=None)
        place = {
            "lab": str(self._place.lab.folder),
            "simulation": simulation and asdict(simulation),
            "latch_mark": self._latch_mark,  # it must not start after a stop since the last look
        }
        self.worker, self._leg_at_launch = Worker(task | place), self.last["leg"]
        return self.worker
