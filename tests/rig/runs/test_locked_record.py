"""Another program locks the record, as a database browser with an open edit does."""

import shutil
import threading
from contextlib import closing

import pytest

from rig.base.errors import InputError
from rig.blocks.steps import Block
from rig.control.controls import Controls
from rig.record.backlog import Backlog
from rig.record.carried_over import left_fitted
from rig.record.run_log import RunLog
from rig.record.store import Record
from rig.runs import ownership, paperwork
from tests.support import flowrig, flowrig_json, query, virtual_clock
from tests.whole_runs import Browser, barometers, run_watched, twin_of

QUICK = {"averaging": "8 s", "sides": "A"}


@pytest.fixture
def browser(lab):
    Record(twin_of(lab).record_file).close()
    yield (browser := Browser(lab))
    browser.unlock()


@pytest.fixture
def unlocks_when_waited_for(browser, monkeypatch):
    waits, ask = [], ownership._LockWait.__call__

    def unlock(wait, waited):
        waits.append(waited)
        browser.unlock()
        return ask(wait, waited)

    monkeypatch.setattr(ownership._LockWait, "__call__", unlock)
    return waits


def assert_whole(lab, report):
    assert (report.ending.status, len(report.certificates)) == ("finished", 1)
    assert query(lab, "SELECT count(*), max(number) FROM scans") == [(report.scans,) * 2]
    assert flowrig("verify", report.certificates[0]["number"], "--lab", lab).exit_code == 0
    assert not list((lab / "records").glob("*backlog"))


def test_scans_go_on_and_reach_the_record_once_the_lock_has_passed(lab, browser, monkeypatch):
    monkeypatch.setattr("rig.record.run_log._RETRY", 0.0)
    recorded = {}

    def watch(status):
        browser.lock() if 200 < status.elapsed < 215 else browser.unlock()
        if status.elapsed > 220 and not recorded:
            recorded["time"] = query(lab, "SELECT max(time) FROM scans")[0][0]

    assert_whole(lab, run_watched(lab, "type-s.toml", watch, settings=QUICK, paperwork=True))
    assert recorded["time"] > 215


def test_a_lock_that_outlasts_the_measuring_is_waited_for(lab, browser, unlocks_when_waited_for):
    states = []

    def watch(status):
        states.append((status.state, len(unlocks_when_waited_for)))
        browser.lock()

    assert_whole(lab, run_watched(lab, "type-s.toml", watch, settings=QUICK, paperwork=True))
    assert states[-1] == ("finished", 0) and unlocks_when_waited_for


def test_a_lock_at_the_start_is_waited_for(lab, browser, unlocks_when_waited_for):
    browser.lock()
    assert_whole(lab, run_watched(lab, barometers(lab, "B-1"), paperwork=True))
    assert unlocks_when_waited_for


def test_a_lock_while_certifying_is_waited_for(lab, browser, unlocks_when_waited_for, monkeypatch):
    certify = paperwork.certify_job
    monkeypatch.setattr(paperwork, "certify_job", lambda *x: browser.lock() or certify(*x))
    assert_whole(lab, run_watched(lab, barometers(lab, "B-1"), paperwork=True))
    assert unlocks_when_waited_for


def test_a_stop_ends_the_wait_at_the_start(lab, browser):
    browser.lock()
    threading.Timer(0.2, (controls := Controls()).abort, ["stopped"]).start()
    with pytest.raises(InputError, match=r"keeps the record .* locked.*Nothing was started"):
        run_watched(lab, "type-s.toml", controls=controls)


@pytest.mark.long
def test_a_lock_that_never_passes_loses_nothing(lab, browser, monkeypatch):
    monkeypatch.setattr(ownership, "_PATIENCE", 0.0)
    report = run_watched(lab, "type-s.toml", lambda _: browser.lock(), settings=QUICK)
    assert report.ending.status == "faulted" and "locked" in report.ending.reason
    assert not report.twin["fan_on"] and report.certificates == []
    assert flowrig("status", "--lab", lab).exit_code == 0
    browser.unlock()
    assert query(lab, "SELECT * FROM blocks") == []
    status, document = flowrig_json("resume", "--lab", lab)
    assert status == 0 and len(document["certificates"]) == 1
    assert query(lab, "SELECT DISTINCT leg FROM blocks") == [(1,)]


def test_reads_see_the_rows_that_wait(lab, browser):
    with closing(Record(twin_of(lab).record_file)) as record:
        log = RunLog(record, virtual_clock(), {})
        log.jobs([("type-s", "A", {})])
        log.block(1, Block("first", "", ()), 1, {}, None)
        log.fitting("duct", "old")
        browser.lock()
        log.block(1, Block("second", "", ()), 1, {}, None)
        assert list(log.past.finished_blocks(1)) == ["first", "second"]
        log.job_end(1, "stopped")
        log.block(1, Block("again", "", ()), 1, {}, None)
        log.fitting("duct", "new")
        assert (log.past.attempt(1), list(log.past.finished_blocks(1))) == (2, ["again"])
        assert left_fitted(log.record, False, None) == {"duct": "new"}
        browser.unlock()
        log.write_backlog()
    rows = query(lab, "SELECT id, attempt, key FROM blocks")
    assert rows == [(1, 1, "first"), (2, 1, "second"), (3, 2, "again")]


def leave_backlog(lab, browser):
    with closing(Record(twin_of(lab).record_file)) as record:
        log = RunLog(record, virtual_clock(), {})
        browser.lock()
        log.event("remark", "kept")
    browser.unlock()
    return lab / "records" / "simulated.backlog"


def write_leftover(lab):
    with closing(Record(twin_of(lab).record_file)) as record:
        Backlog(record, on_twin=False).write_leftover()


def test_a_backlog_is_not_added_twice(lab, browser, tmp_path):
    shutil.copy(path := leave_backlog(lab, browser), tmp_path / "copy")
    write_leftover(lab)
    shutil.copy(tmp_path / "copy", path)
    write_leftover(lab)
    assert query(lab, "SELECT count(*) FROM events WHERE message = 'kept'") == [(1,)]


def test_the_backlog_of_another_record_is_set_aside(lab, browser):
    path = leave_backlog(lab, browser)
    twin_of(lab).record_file.unlink()
    with closing(Record(twin_of(lab).record_file)) as record:
        (clock := virtual_clock()).sleep(60)
        RunLog(record, clock, {})
    write_leftover(lab)
    assert query(lab, "SELECT * FROM events") == []
    assert not path.exists() and path.with_name(f"{path.name}-unused").exists()
