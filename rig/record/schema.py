"""The record's tables, as numbered migrations. A released migration is never edited."""

import sqlite3
from pathlib import Path

from rig.errors import refuse

_APPLICATION_ID = 0x464C5247  # "FLRG"
_RUN = "run INTEGER NOT NULL REFERENCES runs"
_TABLES_1 = {
    "runs": "id INTEGER PRIMARY KEY, started TEXT NOT NULL, software TEXT NOT NULL,"
    " setup TEXT NOT NULL",
    "run_ends": "run INTEGER PRIMARY KEY REFERENCES runs, ended TEXT NOT NULL,"
    " status TEXT NOT NULL, reason TEXT NOT NULL",
    "devices": f"{_RUN}, name TEXT NOT NULL, model TEXT NOT NULL, serial_number TEXT NOT NULL,"
    " firmware TEXT NOT NULL, PRIMARY KEY (run, name)",
    "jobs": f"{_RUN}, number INTEGER NOT NULL, procedure TEXT NOT NULL, item TEXT NOT NULL,"
    " parameters TEXT NOT NULL, PRIMARY KEY (run, number)",
    "scans": f"{_RUN}, number INTEGER NOT NULL, time REAL NOT NULL, utc TEXT NOT NULL,"
    " state TEXT NOT NULL, readings TEXT NOT NULL, PRIMARY KEY (run, number)",
    "events": f"id INTEGER PRIMARY KEY, {_RUN}, time REAL NOT NULL, utc TEXT NOT NULL,"
    " kind TEXT NOT NULL, message TEXT NOT NULL",
    "blocks": f"id INTEGER PRIMARY KEY, {_RUN}, job INTEGER NOT NULL, key TEXT NOT NULL,"
    " first_scan INTEGER NOT NULL, last_scan INTEGER NOT NULL, discarded TEXT,"
    " outcomes TEXT NOT NULL",
    "certificates": "number TEXT PRIMARY KEY, series TEXT NOT NULL, serial INTEGER NOT NULL,"
    " item TEXT NOT NULL, document TEXT NOT NULL, layout TEXT NOT NULL, UNIQUE (series, serial)",
}


def _append_only(table: str, columns: str) -> list[str]:
    return [f"CREATE TABLE {table} ({columns})"] + [
        f"CREATE TRIGGER {table}_no_{change.lower()} BEFORE {change} ON {table}"
        " BEGIN SELECT RAISE(ABORT, 'the record is append-only'); END"
        for change in ("UPDATE", "DELETE")
    ]


_MIGRATIONS = [
    [
        f"PRAGMA application_id = {_APPLICATION_ID}",
        *(statement for entry in _TABLES_1.items() for statement in _append_only(*entry)),
        "CREATE UNIQUE INDEX kept_blocks ON blocks (run, job, key) WHERE discarded IS NULL",
    ],
]
VERSION = len(_MIGRATIONS)


def prepare(connection: sqlite3.Connection, path: Path) -> None:
    """Bring a record up to this version. A newer or a foreign file is refused untouched."""
    if _checked_version(connection, path) == VERSION:
        return
    connection.execute("PRAGMA journal_mode = WAL")
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for migration in _MIGRATIONS[_checked_version(connection, path) :]:
            for statement in migration:
                connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {VERSION}")


def _checked_version(connection: sqlite3.Connection, path: Path) -> int:
    version, application, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_user_version, pragma_application_id"
    ).fetchone()
    if tables and application != _APPLICATION_ID:
        raise refuse(path, "", "is not a flowrig record. Move it away.")
    if version > VERSION:
        raise refuse(path, "", f"has format {version}, from a newer flowrig. Upgrade flowrig.")
    return int(version)
