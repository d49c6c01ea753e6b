import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from rig.base.errors import InputError
from rig.record.store import Record
from tests.support import query, simulate


@pytest.mark.long
def test_a_run_is_recorded_whole_and_cannot_be_changed(lab):
    _, document = simulate(lab, "--seed", "7", "--set", "averaging=30 s")
    assert query(lab, "PRAGMA journal_mode") == [("wal",)]
    assert query(lab, "SELECT count(*) FROM scans") == [(document["run"]["scans"],)]
    assert len(query(lab, "SELECT model FROM devices")) == 5
    setup = json.loads(query(lab, "SELECT setup FROM runs")[0][0])
    assert setup["rig"] == (lab / "rig.toml").read_text(encoding="utf-8")
    assert setup["simulation"]["seed"] == 7
    assert not (lab / "records" / "record.sqlite").exists()

    # A certificate's reading can be followed back to the scans.
    first, last = query(lab, "SELECT first_scan, last_scan FROM blocks WHERE key LIKE '%A1'")[0]
    within = f"number BETWEEN {first} AND {last}"
    rows = query(lab, f"SELECT state, time, readings FROM scans WHERE {within}")
    scans = [(time, json.loads(readings)["high_range"]) for _, time, readings in rows]
    states = [state for state, _, _ in rows]
    opened, end = states.index("settling"), states.index("positioning", states.index("sampling"))
    parts = scans[opened - 5 : opened], scans[end - 30 : end], scans[-5:]
    (began, before), (middle, reading), (ended, after) = (np.mean(x, axis=0) for x in parts)
    head = reading - np.interp(middle, [began, ended], [before, after])
    pair = document["certificates"][0]["readings"]["points"][0]["pairs"][0]
    assert pair["standard"]["value"] == pytest.approx(head)

    tables = [name for (name,) in query(lab, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    guards = "SELECT count(*) FROM sqlite_master WHERE type = 'trigger' AND sql LIKE '%RAISE%'"
    assert query(lab, guards) == [(2 * len(tables),)]
    for table in (name for name in tables if query(lab, f"SELECT 1 FROM {name}")):
        for change in (f"DELETE FROM {table}", f"UPDATE {table} SET rowid = rowid"):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                query(lab, change)


@pytest.mark.parametrize(
    ("statement", "message"),
    [("PRAGMA user_version = 99", "newer flowrig"), ("PRAGMA application_id = 5", "not a flowrig")],
)
def test_a_newer_or_foreign_record_is_refused_untouched(tmp_path, statement, message):
    path = tmp_path / "record.sqlite"
    Record(path).close()
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(statement)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        Record(path)
    assert path.read_bytes() == before


def test_a_damaged_record_is_named(tmp_path):
    (tmp_path / "record.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match=r"record\.sqlite: the record cannot be opened"):
        Record(tmp_path / "record.sqlite")
