"""The record's tables, as numbered migrations. A released migration is never edited."""

import sqlite3
from pathlib import Path

from rig.base.errors import refuse

_APPLICATION_ID = 0x464C5247  # "FLRG"
_RUN = "run INTEGER NOT NULL REFERENCES runs"
_TEXT = "TEXT NOT NULL"
_NUMBER = "number TEXT PRIMARY KEY REFERENCES certificates"
_WHEN = f"time REAL NOT NULL, utc {_TEXT}"  # rig seconds since the run began, and the date
_TABLES_1 = {
    "runs": f"id INTEGER PRIMARY KEY, started {_TEXT}, setup {_TEXT}",
    # A run has one leg, and one more for each time that it is resumed.
    "legs": f"id INTEGER PRIMARY KEY, {_RUN}, started {_TEXT}, software {_TEXT}",
    "leg_ends": f"leg INTEGER PRIMARY KEY REFERENCES legs, {_RUN}, {_WHEN}, status {_TEXT},"
    f" reason {_TEXT}, alarms {_TEXT}",
    "devices": f"{_RUN}, name {_TEXT}, model {_TEXT}, serial_number {_TEXT}, firmware {_TEXT},"
    " PRIMARY KEY (run, name)",
    "jobs": f"{_RUN}, number INTEGER NOT NULL, procedure {_TEXT}, item {_TEXT},"
    f" parameters {_TEXT}, PRIMARY KEY (run, number)",
    "job_ends": f"id INTEGER PRIMARY KEY, {_RUN}, job INTEGER NOT NULL, {_WHEN}, status {_TEXT},"
    f" reason {_TEXT}",
    "scans": f"{_RUN}, number INTEGER NOT NULL, {_WHEN}, state {_TEXT}, readings {_TEXT},"
    " PRIMARY KEY (run, number)",
    "events": f"id INTEGER PRIMARY KEY, {_RUN}, {_WHEN}, kind {_TEXT}, message {_TEXT}",
    # A job that was stopped starts afresh, as its next attempt.
    "blocks": f"id INTEGER PRIMARY KEY, {_RUN}, leg INTEGER NOT NULL REFERENCES legs,"
    f" job INTEGER NOT NULL, attempt INTEGER NOT NULL, key {_TEXT}, point {_TEXT},"
    f" first_scan INTEGER NOT NULL, last_scan INTEGER NOT NULL, discarded TEXT, outcomes {_TEXT}",
    "fittings": f"id INTEGER PRIMARY KEY, {_RUN}, part {_TEXT}, setting {_TEXT}",
    "characteristics": f"id INTEGER PRIMARY KEY, {_RUN}, utc {_TEXT}, rig {_TEXT}, found {_TEXT}",
    "latches": f"id INTEGER PRIMARY KEY, utc {_TEXT}, reason {_TEXT}",
    "clearances": f"latch INTEGER PRIMARY KEY REFERENCES latches, utc {_TEXT}, person {_TEXT}",
    # What people did at the console. What they did to a run is among its events too.
    "actions": f"id INTEGER PRIMARY KEY, utc {_TEXT}, person {_TEXT}, action {_TEXT}",
    "certificates": f"number TEXT PRIMARY KEY, series {_TEXT}, serial INTEGER NOT NULL,"
    f" item {_TEXT}, item_key {_TEXT}, run INTEGER REFERENCES runs, job INTEGER,"
    f" replaces TEXT UNIQUE REFERENCES certificates, summary {_TEXT}, UNIQUE (series, serial)",
    # The bulk is kept apart, so that lists of certificates stay quick.
    "drafts": f"{_NUMBER}, document {_TEXT}, sections {_TEXT}, origin {_TEXT}",
    "issues": f"{_NUMBER}, utc {_TEXT}, person {_TEXT}",
    "issued_files": f"{_NUMBER}, json BLOB NOT NULL, dcc BLOB NOT NULL, pdf BLOB NOT NULL",
    "supersessions": f"{_NUMBER}, successor {_TEXT} REFERENCES certificates",
    "reliances": (
        f"number {_TEXT} REFERENCES certificates, reference_key {_TEXT}, certificate {_TEXT}"
    ),
    "marks": f"id INTEGER PRIMARY KEY, certificate {_TEXT} REFERENCES certificates,"
    f" series {_TEXT}, mark {_TEXT}",
}
_BY = f"utc {_TEXT}, person {_TEXT}"
_REVISION = (
    f"id INTEGER PRIMARY KEY, {_RUN}, job INTEGER NOT NULL, attempt INTEGER NOT NULL, {_BY},"
    f" reason {_TEXT}"
)
_TABLES_2 = {
    # What lists need to know of each draft, as they cannot wait for all of them to be read.
    "owners": f"{_NUMBER}, customer {_TEXT}, due TEXT, nozzle REAL",
    "voids": f"{_NUMBER}, {_BY}, reason {_TEXT}",
    "deliveries": f"number {_TEXT} REFERENCES certificates, {_BY}",
    # `since` is the rowid of the last certificate at that moment. Only later ones count for it.
    # `needs` is how many certificates its job gives. A changed one has the `place` of its first.
    "bookings": f"id INTEGER PRIMARY KEY, {_BY}, job {_TEXT}, since INTEGER NOT NULL,"
    " needs INTEGER NOT NULL, place INTEGER REFERENCES bookings",
    "withdrawals": f"booking INTEGER PRIMARY KEY REFERENCES bookings, {_BY}",
    # Each reading as it was first typed, with the question that says what a correction may be.
    "entries": f"{_RUN}, number INTEGER NOT NULL, utc {_TEXT}, label {_TEXT}, question {_TEXT},"
    " value REAL NOT NULL, PRIMARY KEY (run, number)",
    "corrections": f"{_REVISION}, leg INTEGER NOT NULL REFERENCES legs, entry INTEGER NOT NULL,"
    f" label {_TEXT}, was {_TEXT}, now {_TEXT}, value REAL NOT NULL",
    # Blocks that no longer count, as a person had them measured again.
    "retractions": f"{_REVISION}, key {_TEXT}, first_scan INTEGER NOT NULL, point {_TEXT},"
    f" cause {_TEXT}",
}
_OWNER = (
    "INSERT INTO owners SELECT {0}.number, json_extract({0}.document, '$.customer.name'),"
    " json_extract({0}.document, '$.due'),"
    " round(json_extract({0}.document, '$.readings.assembly.nozzle'), 5)"
)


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
        "CREATE UNIQUE INDEX kept ON blocks (run, job, attempt, key) WHERE discarded IS NULL",
        "CREATE INDEX blocks_by_job ON blocks (run, job)",
        "CREATE INDEX events_by_run ON events (run)",
        "CREATE INDEX certificates_by_run ON certificates (run, job)",
        "CREATE INDEX certificates_by_item ON certificates (item_key)",
        "CREATE INDEX reliances_by_reference ON reliances (reference_key)",
        "CREATE INDEX marks_by_series ON marks (series)",
    ],
    [
        *(statement for entry in _TABLES_2.items() for statement in _append_only(*entry)),
        f"{_OWNER.format('drafts')} FROM drafts",
        # A trigger, as a run of the earlier release may still be going on, and certify its jobs.
        f"CREATE TRIGGER owner AFTER INSERT ON drafts BEGIN {_OWNER.format('NEW')}; END",
        "CREATE INDEX deliveries_by_number ON deliveries (number)",
        # A block that has been retracted is finished a second time.
        "DROP INDEX kept",
        "CREATE UNIQUE INDEX kept ON blocks (run, job, attempt, key, first_scan)"
        " WHERE discarded IS NULL",
        "CREATE INDEX corrections_by_run ON corrections (run)",
        "CREATE INDEX retractions_by_job ON retractions (run, job)",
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
