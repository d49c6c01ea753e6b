"""Writing one leg of a run to the record.

Only a leg's start waits for a lock on the record. Later rows go to a backlog until it has passed.
"""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any

from pydantic_core import to_json

import rig
from instruments.clock import Clock, RealClock
from instruments.roles import Identity
from rig.blocks.outcomes import Outcomes
from rig.blocks.steps import Block
from rig.record.backlog import Backlog
from rig.record.revisions import Cause
from rig.record.runs import RecordedRun, latest_leg
from rig.record.store import Record, RecordLocked, as_json, is_lock

_NOT_SYNCED = ("scans", "events", "devices")  # the next row that is synced takes them along
_RETRY = 0.5  # real seconds between tries at a locked record
_LOCKED = "another program has locked the record; the run goes on, and its rows are added later"


class RunLog:
    """Its times are rig seconds since the run began, not counting the time between legs."""

    def __init__(self, record: Record, clock: Clock, run: int | Mapping[str, Any]) -> None:
        """`run` is the number of a run to go on with, or the set-up of a new one."""
        self.record = record
        self._clock = clock
        setup = RecordedRun(record, run).setup() if isinstance(run, int) else run
        on_twin = setup.get("simulation") is not None
        last = latest_leg(record, on_twin)
        self.follows_unsafe_end = last is not None and not last.ended_safely
        self.on_lock: Callable[[str], None] = lambda message: None  # tells whoever is watching
        self._backlog = Backlog(record, on_twin)
        self._next_try = 0.0
        record.never_wait()
        with record.synced():
            if not isinstance(run, int):
                run = record.insert("runs", started=self._stamp(), setup=as_json(run))
            self.id = run
            software = rig.__version__
            self.leg = record.insert("legs", run=run, started=self._stamp(), software=software)
        self.past = RecordedRun(record, run)
        self.scans, earlier_time = self.past.extent()
        self._origin = clock.monotonic() - earlier_time

    @property
    def elapsed(self) -> float:
        return self._clock.monotonic() - self._origin

    def device(self, name: str, identity: Identity) -> None:
        self._add("devices", name=name, **vars(identity))

    def jobs(self, jobs: Sequence[tuple[str, str, object]]) -> None:
        """Each job's procedure, item and parameters."""
        with self.record.synced():
            for number, (name, item, values) in enumerate(jobs, start=1):
                job = {"procedure": name, "item": item, "parameters": as_json(values)}
                self.record.insert("jobs", run=self.id, number=number, **job)

    def job_end(self, number: int, status: str, reason: str = "") -> None:
        self._add("job_ends", job=number, **self._when(), status=status, reason=reason)

    def scan(self, state: str, readings: Mapping[str, float]) -> None:
        text = to_json(readings, inf_nan_mode="null").decode()
        self._add("scans", number=self.scans + 1, **self._when(), state=state, readings=text)
        self.scans += 1

    def event(self, kind: str, message: str) -> None:
        self._add("events", **self._when(), kind=kind, message=message)

    def fitting(self, part: str, setting: str) -> None:
        self._add("fittings", part=part, setting=setting)

    def block(
        self, job: int, block: Block, first_scan: int, outcomes: Outcomes, discarded: str | None
    ) -> None:
        self._add(
            "blocks",
            leg=self.leg,
            job=job,
            attempt=self.past.attempt(job),
            key=block.key,
            point=block.point,
            first_scan=first_scan,
            last_scan=self.scans,
            discarded=discarded,
            outcomes=as_json(outcomes),
        )

    def entry(self, number: int, label: str, question: object, value: float) -> None:
        typed = {"label": label, "question": as_json(question), "value": value}
        self._add("entries", number=number, utc=self._stamp(), **typed)

    def correction(
        self,
        job: int,
        entry: int,
        label: str,
        was: str,
        now: str,
        value: float,
        person: str,
        reason: str,
    ) -> None:
        change = {"entry": entry, "label": label, "was": was, "now": now, "value": value}
        self._add("corrections", leg=self.leg, **change, **self._revision(job, person, reason))

    def retraction(
        self,
        job: int,
        key: str,
        first_scan: int,
        point: str,
        cause: Cause,
        person: str,
        reason: str,
    ) -> None:
        block = {"key": key, "first_scan": first_scan, "point": point, "cause": cause}
        self._add("retractions", **block, **self._revision(job, person, reason))

    def end(self, status: str, reason: str, alarms: Sequence[str]) -> None:
        ending = {"status": status, "reason": reason, "alarms": as_json(alarms)}
        self._add("leg_ends", leg=self.leg, **self._when(), **ending)

    def write_backlog(self) -> None:
        """It waits for the lock, so it is not for the control loop. Raises RecordLocked."""
        self._backlog.write()

    def _add(self, table: str, **columns: object) -> None:
        synced = table not in _NOT_SYNCED
        if self._backlog.is_open:
            self._try_backlog()
        if not self._backlog.is_open:
            try:
                with self.record.synced(wait=False) if synced else nullcontext():
                    self.record.insert(table, run=self.id, **columns)
                return
            except sqlite3.OperationalError as error:
                if not is_lock(error):
                    raise
            event = {"run": self.id, **self._when(), "kind": "record", "message": _LOCKED}
            self._backlog.begin(self.leg, event)
            self._next_try = RealClock().monotonic() + _RETRY
            self.on_lock(_LOCKED)
        self._backlog.add(table, {"run": self.id, **columns}, synced)

    def _try_backlog(self) -> None:
        if (now := RealClock().monotonic()) >= self._next_try:
            self._next_try = now + _RETRY
            with suppress(RecordLocked):
                self._backlog.write(wait=False)

    def _revision(self, job: int, person: str, reason: str) -> dict[str, Any]:
        signature = {"utc": self._stamp(), "person": person, "reason": reason}
        return {"job": job, "attempt": self.past.attempt(job), **signature}

    def _when(self) -> dict[str, Any]:
        return {"time": self.elapsed, "utc": self._stamp()}

    def _stamp(self) -> str:
        return self._clock.utc_now().isoformat(timespec="milliseconds")
