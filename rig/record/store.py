"""Appending to the record, and reading it back.

Every row is committed as it comes, so it survives the program's death. Blocks, certificates and
the start and end of a run are also synced to disk, so they survive the computer's.
"""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic_core import to_jsonable_python

from instruments.clock import RealClock
from rig.base.errors import refuse
from rig.base.names import search_key
from rig.record import schema

_BUSY_TIMEOUT = 10.0
_MOMENT = 0.02  # real seconds: the most that a write waits before it reports a lock


class RecordLocked(sqlite3.OperationalError):
    """Another program holds the record's write lock."""


def is_lock(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # without its extended part
    return isinstance(error, RecordLocked) or code == sqlite3.SQLITE_BUSY


def as_json(value: object) -> str:
    return json.dumps(to_jsonable_python(value), ensure_ascii=False, allow_nan=False)


@cache
def _insertion(table: str, *columns: str) -> str:
    return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"


class Record:
    def __init__(self, path: Path, patience: float = _BUSY_TIMEOUT) -> None:
        self.path = path
        # Asked again and again while `synced` finds it locked, with the real seconds so far.
        self.keep_waiting: Callable[[float], bool] = lambda waited: waited < patience
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._connection = sqlite3.connect(path, timeout=patience, isolation_level=None)
            try:
                # SQLite does not wait for another program when it changes the journal mode.
                with FileLock(path.with_suffix(".opening"), timeout=_BUSY_TIMEOUT):
                    schema.prepare(self._connection, path)
                self._connection.create_function("search_key", 1, search_key, deterministic=True)
                self._connection.execute("PRAGMA foreign_keys = ON")
                self._connection.execute("PRAGMA synchronous = NORMAL")
            except BaseException:
                self.close()
                raise
        except sqlite3.Error as error:
            raise refuse(path, "", f"the record cannot be opened ({error}).") from error

    def close(self) -> None:
        self._connection.close()

    def column(self, statement: str, *values: object) -> list[Any]:
        """For a query that selects one."""
        return [row[0] for row in self.select(statement, *values)]

    def insert(self, table: str, **columns: object) -> int:
        statement = _insertion(table, *columns)
        return self._connection.execute(statement, tuple(columns.values())).lastrowid or 0

    def select(self, statement: str, *values: object) -> list[Any]:
        return self._connection.execute(statement, values).fetchall()

    def stream(self, statement: str, *values: object) -> Iterator[Any]:
        return self._connection.execute(statement, values)

    def never_wait(self) -> None:
        """For a control loop: from now on only `synced` waits for a lock, and only if asked to."""
        self._connection.execute(f"PRAGMA busy_timeout = {1000 * _MOMENT:.0f}")

    @contextmanager
    def synced(self, wait: bool = True) -> Iterator[None]:
        """One transaction. Raises RecordLocked before anything is written."""
        self._connection.execute("PRAGMA synchronous = FULL")
        try:
            with self._connection:
                self._begin(wait)
                yield
        finally:
            self._connection.execute("PRAGMA synchronous = NORMAL")

    def _begin(self, wait: bool) -> None:
        clock = RealClock()
        began = clock.monotonic()
        while True:
            try:
                self._connection.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                if not is_lock(error):
                    raise
            if not (wait and self.keep_waiting(clock.monotonic() - began)):
                raise RecordLocked(
                    f"Another program keeps the record {self.path} locked. Close that program, "
                    "or save or undo its edit, and try again."
                )
            clock.sleep(_MOMENT)
