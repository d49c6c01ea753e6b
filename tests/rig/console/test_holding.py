"""What holds the queue. The dispatcher is stepped by hand, and its workers are stand-ins."""

import sqlite3
import threading
from contextlib import closing
from datetime import UTC, datetime

import pytest

from rig.console import campaigns, worker
from rig.console import dispatcher as dispatching
from rig.console.dispatcher import Dispatcher
from rig.console.rig_state import state_of
from rig.control.controls import Controls
from rig.hardware.wiring import Simulation
from rig.live.loading import held_for_loading
from rig.metrology.display import Display
from rig.procedure.campaign import load_campaign
from rig.record.run_log import RunLog
from rig.record.store import Record
from tests.rig.console.serving import console
from tests.support import flowrig, query, virtual_clock
from tests.whole_runs import Browser, barometers, run_watched, twin_of


class StandIn:
    def __init__(self, task):
        self.task, self.kind, self.alone = task, task["kind"], task.get("alone", False)
        self.doing, self.has_run, self.ended = "", False, threading.Event()

    def tell(self, action, person):
        pass

    def end(self, state, **more):
        self.result = {"state": state, "reason": "", **more}
        self.ended.set()


@pytest.fixture
def dispatcher(lab, monkeypatch):
    monkeypatch.setattr(dispatching, "Worker", StandIn)
    return Dispatcher(twin_of(lab), Simulation())


def order(dispatcher, count=1):
    facts = {"by": "A", "duration_s": 1, "unattended": True, "task": {"kind": "run"}}
    return [dispatcher.submit(title=f"T-{n}", **facts) for n in range(count)]


def shown(dispatcher):
    return state_of(dispatcher, True, Display("SI"), 1.0).queue


def test_the_queue_moves_on_after_a_run_that_finished(dispatcher):
    _, second = order(dispatcher, 2)
    dispatcher.worker.end("finished")
    dispatcher.tick()
    assert second.state == "running"


def test_an_order_that_comes_while_a_person_loads_the_rig_is_held(dispatcher):
    with held_for_loading(dispatcher.mailbox, "Operator 1"):
        (waiting,) = order(dispatcher)
    dispatcher.tick()
    assert (waiting.state, shown(dispatcher).held) == (
        "waiting",
        "the rig was loaded from a terminal",
    )


def test_a_stop_holds_the_queue_though_it_was_lifted_before_the_console_looked(lab, dispatcher):
    _, second = order(dispatcher, 2)
    assert flowrig("safe", "--lab", lab, "--simulate", "--by", "B").exit_code == 0
    assert twin_of(lab).latches.since(dispatcher.worker.task["latch_mark"]) == ["stopped by B"]
    dispatcher.worker.end("finished")
    dispatcher.tick()
    assert (second.state, shown(dispatcher).held) == ("waiting", "stopped by B")
    dispatcher.release()
    dispatcher.tick()
    assert second.state == "running"


def test_a_new_order_does_not_release_a_stop_while_the_run_is_still_ending(lab, dispatcher):
    with twin_of(lab).mailbox.owned():
        twin_of(lab).latches.set("stopped by B")
        order(dispatcher)
    assert shown(dispatcher).held == "stopped by B"


def test_an_abort_after_the_measuring_holds_the_queue(dispatcher):
    order(dispatcher, 2)
    dispatcher.worker.end("finished", stopped="aborted by B")
    dispatcher.tick()
    assert shown(dispatcher).held == "aborted by B"


def test_stop_is_on_disk_before_the_console_looks(lab, dispatcher):
    dispatcher.stop("B")
    assert twin_of(lab).latches.reasons(None) == ["stopped by B"]


def test_a_worker_that_dies_at_its_start_costs_no_order(dispatcher):
    orders = order(dispatcher, 3)
    for state in ("finished", "interrupted"):
        dispatcher.worker.end(state)
        dispatcher.tick()
    assert [each.state for each in orders] == ["finished", "waiting", "waiting"]
    assert shown(dispatcher).held == "T-1 was interrupted"


def test_a_worker_that_cannot_be_started_costs_no_order(dispatcher, monkeypatch):
    def fail(task):
        raise OSError("no memory")

    monkeypatch.setattr(dispatching, "Worker", fail)
    (first,) = order(dispatcher)
    assert (first.state, shown(dispatcher).held) == ("waiting", "T-0 could not be started")


def test_an_order_that_starts_at_once_is_never_shown_as_held(dispatcher, monkeypatch):
    seen = []
    monkeypatch.setattr(dispatcher.orders, "save", lambda: seen.append(shown(dispatcher).held))
    order(dispatcher)
    assert seen == ["", ""]


def test_a_run_that_begins_during_a_look_is_not_taken_for_interrupted(lab, dispatcher, monkeypatch):
    dispatcher.release()
    with closing(Record(twin_of(lab).record_file)) as record:
        RunLog(record, virtual_clock(), {"simulation": {}})
    owners = iter([False, True])
    monkeypatch.setattr(type(dispatcher.mailbox), "has_owner", lambda _: next(owners))
    dispatcher.look()
    assert (dispatcher.held, dispatcher.owned) == ("", True)


def test_an_action_is_recorded_once_a_lock_has_passed(lab, dispatcher):
    (browser := Browser(lab)).lock()
    dispatcher.notes.add("A", "Pause")
    browser.unlock()
    dispatcher.notes.write()
    assert query(lab, "SELECT person, action FROM actions") == [("A", "Pause")]


def test_the_queue_waits_for_a_record_that_cannot_be_read(lab, dispatcher):
    with closing(sqlite3.connect(twin_of(lab).record_file)) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        (first,) = order(dispatcher)
        dispatcher.tick()
        assert first.state == "waiting"
    dispatcher.tick()
    assert first.state == "running"


def test_a_worker_is_told_when_its_order_was_placed(lab):
    now, campaign = datetime.now(UTC), load_campaign(lab / "campaigns/type-s.toml", {})
    task = campaigns.task_for(campaign, now) | {"by": "A", "simulation": None, "latch_mark": 0}
    assert worker._Job(task, Controls())._attendance.ordered == now
    del task["ordered"]
    assert worker._Job(task, Controls())._attendance.ordered is None


@pytest.mark.long
def test_the_console_resumes_a_run_with_its_options(lab):
    (controls := Controls()).abort("cut off")
    run_watched(lab, barometers(lab, "B-1"), controls=controls, alone=True, wire_traffic=True)
    with console(lab, "--simulate") as client:
        resumed = client.act("/api/resumption")
        assert resumed["unattended"] and client.result(resumed)["state"] == "finished"
    assert query(lab, "SELECT * FROM events WHERE kind = 'options'") == []
