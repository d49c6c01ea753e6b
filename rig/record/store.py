"""Appending to the record, and reading it back.

Every row is committed as it comes, so it survives the program's death. Blocks, certificates and
the start and end of a run are also synced to disk, so they survive the computer's.
"""

import json
import math
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

import rig
from instruments.clock import Clock
from instruments.roles import Identity
from rig.errors import refuse
from rig.record import schema
from rig.steps import Outcome, Outcomes

_OUTCOMES = TypeAdapter(dict[str, Outcome])
_BUSY_TIMEOUT = 10.0


def _json(value: object) -> str:
    return json.dumps(to_jsonable_python(value), ensure_ascii=False, allow_nan=False)


class Record:
    def __init__(self, path: Path) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._connection = sqlite3.connect(path, timeout=_BUSY_TIMEOUT, isolation_level=None)
            try:
                # SQLite does not wait for another program when it changes the journal mode.
                with FileLock(path.with_suffix(".opening"), timeout=_BUSY_TIMEOUT):
                    schema.prepare(self._connection, path)
                self._connection.execute("PRAGMA foreign_keys = ON")
                self._connection.execute("PRAGMA synchronous = NORMAL")
            except BaseException:
                self.close()
                raise
        except sqlite3.Error as error:
            raise refuse(path, "", f"the record cannot be opened ({error}).") from error

    def close(self) -> None:
        self._connection.close()

    def insert(self, table: str, **columns: object) -> int:
        marks = ", ".join("?" * len(columns))
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({marks})"
        return self._connection.execute(statement, tuple(columns.values())).lastrowid or 0

    def select(self, statement: str, *values: object) -> list[Any]:
        return self._connection.execute(statement, values).fetchall()

    @contextmanager
    def synced(self) -> Iterator[None]:
        self._connection.execute("PRAGMA synchronous = FULL")
        try:
            with self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                yield
        finally:
            self._connection.execute("PRAGMA synchronous = NORMAL")

    def add_certificate(self, series: str, compose: Callable[[str], tuple[Any, Any]]) -> str:
        """Takes the series' next number and stores the certificate in one transaction."""
        with self.synced():
            query = "SELECT coalesce(max(serial), 0) + 1 FROM certificates WHERE series = ?"
            serial = self.select(query, series)[0][0]
            number = f"{series}-{serial:04d}"
            document, layout = compose(number)
            self.insert(
                "certificates",
                number=number,
                series=series,
                serial=serial,
                item=document["item"]["id"],
                document=_json(document),
                layout=_json(layout),
            )
        return number

    def certificate(self, number: str) -> tuple[Any, Any]:
        rows = self.select("SELECT document, layout FROM certificates WHERE number = ?", number)
        if not rows:
            raise refuse(self.path, number, "there is no such certificate in the record.")
        return json.loads(rows[0][0]), json.loads(rows[0][1])


class RunLog:
    """One run's part of the record. Its times are seconds since the run began."""

    def __init__(self, record: Record, clock: Clock, setup: Mapping[str, Any]) -> None:
        self._record = record
        self._clock = clock
        self._origin = clock.monotonic()
        self.scans = 0
        with record.synced():
            self.id = record.insert(
                "runs", started=self._stamp(), software=rig.__version__, setup=_json(setup)
            )

    @property
    def elapsed(self) -> float:
        return self._clock.monotonic() - self._origin

    def device(self, name: str, identity: Identity) -> None:
        self._add("devices", name=name, **vars(identity))

    def job(self, number: int, procedure: str, item: str, parameters: object) -> None:
        self._add(
            "jobs", number=number, procedure=procedure, item=item, parameters=_json(parameters)
        )

    def scan(self, state: str, readings: Mapping[str, float]) -> None:
        valid = {name: value if math.isfinite(value) else None for name, value in readings.items()}
        self._add(
            "scans",
            number=self.scans + 1,
            time=self.elapsed,
            utc=self._stamp(),
            state=state,
            readings=json.dumps(valid),
        )
        self.scans += 1

    def event(self, kind: str, message: str) -> None:
        self._add("events", time=self.elapsed, utc=self._stamp(), kind=kind, message=message)

    def block(
        self, job: int, key: str, first_scan: int, outcomes: Outcomes, discarded: str | None = None
    ) -> None:
        with self._record.synced():
            self._add(
                "blocks",
                job=job,
                key=key,
                first_scan=first_scan,
                last_scan=self.scans,
                discarded=discarded,
                outcomes=_json(outcomes),
            )

    def end(self, status: str, reason: str) -> None:
        with self._record.synced():
            self._add("run_ends", ended=self._stamp(), status=status, reason=reason)

    def finished_blocks(self, job: int) -> dict[str, Outcomes]:
        rows = self._record.select(
            "SELECT key, outcomes FROM blocks"
            " WHERE run = ? AND job = ? AND discarded IS NULL ORDER BY id",
            self.id,
            job,
        )
        return {key: _OUTCOMES.validate_json(outcomes) for key, outcomes in rows}

    def _add(self, table: str, **columns: object) -> None:
        self._record.insert(table, run=self.id, **columns)

    def _stamp(self) -> str:
        return self._clock.utc_now().isoformat(timespec="milliseconds")
