import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from rig.base.errors import InputError
from rig.cli import markings
from rig.cli.app import app
from rig.control.controls import Controls
from rig.control.progress import Observers
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.live.place import RigPlace
from rig.live.stopping import stop_holder
from rig.parts.shared.questions import NobodyThere
from rig.plan.form_campaign import campaign_of_jobs
from rig.plan.markings import as_confirmed, first_mountings
from rig.procedure.campaign import load_campaign
from rig.record.run_log import RunLog
from rig.record.store import Record
from rig.runs.attendance import Attendance
from rig.runs.start import run_campaign
from tests.processes import started, until
from tests.rig.console.serving import console
from tests.support import flowrig, flowrig_json, query, virtual_clock

ONE, TWO = "item in slot 1", "item in slot 2"
JOBS = [
    {"procedure": "type-s", "item": "A", "customer": "Example", "serial_number": "77", "slot": 1},
    {"procedure": "type-s", "item": "B", "slot": 2},
]


@pytest.fixture
def mountings(lab):
    return first_mountings(campaign_of_jobs(JOBS, lab, {}).jobs, Lab.open(lab).rig)


@pytest.fixture
def booked(lab, monkeypatch):
    monkeypatch.chdir(lab)
    quick = "--set", "sides=A", "--set", "averaging=5 s"
    flowrig(
        "book", "A", "B", "--customer", "Example", "--procedure", "type-s", *quick, "--simulate"
    )
    return lab


def load(typed, *options):
    return CliRunner().invoke(app, ["load", "--simulate", *options], typed)


def test_a_marking_or_a_serial_number_confirms_an_item(mountings):
    assert as_confirmed(mountings, {"slot 1": "77", "slot 2": " b"}, {}) == {
        ONE: "a, serial number 77, of example",
        TWO: "b",
    }


@pytest.mark.parametrize(
    ("read", "message"),
    [
        ({"slot 1": "B"}, "this must be A. Put B in slot 2."),
        ({"slot 1": "AA"}, "Look at the item again"),
        ({"slot 1": ""}, "Type or scan"),
        ({"slot 3": "A"}, "no place of this run"),
    ],
)
def test_a_wrong_marking_is_refused(mountings, read, message):
    with pytest.raises(InputError, match=message):
        as_confirmed(mountings, read, {})


def test_what_was_not_read_is_not_taken_for_granted(mountings):
    left = {TWO: "b", "item in slot 3": "c", "plate": "large"}
    assert as_confirmed(mountings, {}, {TWO: "b"}) == {ONE: "?", TWO: "b"}
    assert as_confirmed(mountings, {"slot 1": "A"}, left) == {
        ONE: "a, serial number 77, of example",
        TWO: "?",
        "item in slot 3": "?",
        "plate": "large",
    }


def test_only_the_first_item_of_a_place_is_mounted_before_the_run(lab):
    jobs = [*JOBS, JOBS[1] | {"item": "C"}, JOBS[1] | {"slot": 3}]
    found = first_mountings(campaign_of_jobs(jobs, lab, {}).jobs, Lab.open(lab).rig)
    assert [(x.place, x.marking) for x in found] == [("slot 1", "A"), ("slot 2", "B")]


def test_items_on_channels_and_items_that_a_person_reads_are_confirmed_too(lab):
    jobs = load_campaign(lab / "campaigns" / "anemometer.toml", {}).jobs
    dial = {"procedure": "barometer", "item": "BAR-2", "resolution": "10 Pa"}
    found = first_mountings([*jobs, *campaign_of_jobs([dial], lab, {}).jobs], Lab.open(lab).rig)
    assert [x.marking for x in found] == ["CUP-1", "VANE-1", "HW-1", "BAR-2"]


@pytest.mark.parametrize("typed", ["", "B\nA\n", "A\nB\n", "A\nB\nno\n", "A\nA\nyes\n"])
def test_nothing_starts_without_every_marking_and_a_yes(booked, typed):
    assert load(typed).exit_code == 2
    assert query(booked, "SELECT * FROM runs") == []


def test_a_plain_run_can_ask_for_the_markings(booked):
    words = ["run", "campaigns/type-s.toml", "--simulate", "--check-markings"]
    result = CliRunner().invoke(app, words, "TS-102\n")
    assert (result.exit_code, "this must be TS-101" in result.output) == (2, True)


def test_nobody_is_told_to_reach_into_a_rig_that_is_in_use(booked):
    with started(
        "run", "campaigns/type-s.toml", "--lab", booked, "--simulate", "--speed", 1
    ) as run:
        until(RigPlace.find(Lab.open(booked), True).mailbox.has_owner)
        result = load("A\nB\nyes\n")
        run.terminate()
    assert "do not load it now" in result.output
    assert "Put A" not in result.output


def test_nobody_is_told_to_reach_into_a_rig_whose_run_was_cut_off(booked):
    with closing(Record(booked / "records" / "simulated.sqlite")) as record:
        log = RunLog(record, virtual_clock(), {"simulation": {"seed": 1}})
        log.jobs([("type-s", "X", {})])
    assert "may still be running or hot" in load("").output
    place = RigPlace.find(Lab.open(booked), True)
    place.made_safe_file.parent.mkdir(exist_ok=True)
    place.made_safe_file.touch()
    said = load("").output
    assert "cannot be resumed after this one" in said
    assert "Put A of Example in slot 1" in said


def test_nobody_is_told_to_reach_into_a_rig_that_has_tripped(booked, monkeypatch):
    real = RigPlace.find(Lab.open(booked), False)
    real.latches.set("the fan has tripped")
    monkeypatch.setattr(RigPlace, "of", lambda wired: real)
    assert "the fan has tripped" in load("A\nB\nyes\n").output
    assert query(booked, "SELECT * FROM runs") == []


def meanwhile(monkeypatch, act):
    """Does this while the first marking is awaited."""
    typed_line, acts = markings._typed_line, [act]

    def typing(mounting):
        if acts:
            acts.pop()()
        return typed_line(mounting)

    monkeypatch.setattr(markings, "_typed_line", typing)


def test_no_other_program_can_start_the_rig_while_it_is_loaded(booked, monkeypatch):
    def start():
        with started("run", "campaigns/type-s.toml", "--lab", booked, "--simulate") as run:
            assert run.wait() == 2

    meanwhile(monkeypatch, start)
    assert "The answer was not yes" in load("A\nB\nno\n").output
    assert query(booked, "SELECT * FROM runs") == []


def test_a_stop_does_not_wait_for_a_person_who_loads_the_rig(booked, monkeypatch):
    def stop():
        mailbox = RigPlace.find(Lab.open(booked), True).mailbox
        assert not stop_holder(mailbox, "Operator 2", print, lambda: False).still_there

    meanwhile(monkeypatch, stop)
    said = load("A\nB\nyes\n").output
    assert "Take your hands out" in said and "stopped while you loaded it" in said
    assert "Put B" not in said
    assert query(booked, "SELECT * FROM runs") == []


def test_abort_ends_a_loading_and_pause_is_refused(booked, monkeypatch):
    def from_another_terminal():
        for command, status in (("pause", 2), ("abort", 0)):
            with started(command, "--lab", booked, "--simulate") as process:
                assert process.wait() == status

    meanwhile(monkeypatch, from_another_terminal)
    assert "stopped while you loaded it" in load("A\nB\nyes\n").output


def stopped_run(lab):
    words = "run", "campaigns/type-s.toml", "--lab", lab, "--simulate", "--fault", "fan-trip@60"
    assert flowrig(*words).exit_code == 3


def needs_a_person(lab):
    said = flowrig_json("resume", "--lab", lab, "--simulate", "--unattended")[1]
    return "in slot 1" in said["run"]["jobs"][0]["reason"] and not said["certificates"]


def test_after_a_load_that_was_given_up_a_resumed_run_asks_for_its_item(booked):
    stopped_run(booked)
    assert load("A\n").exit_code == 2
    assert needs_a_person(booked)


@pytest.mark.long
def test_so_it_does_after_a_marking_was_typed_in_the_console(lab):
    stopped_run(lab)
    with console(lab, "--simulate") as client:
        client.post("/page/markings", json={"jobs": JOBS, "markings": {"slot 2": "B"}})
    assert needs_a_person(lab)


def test_an_item_that_was_never_confirmed_is_asked_for_after_a_resume(lab):
    wired = wire(Lab.open(lab), Simulation())
    campaign = load_campaign(lab / "campaigns" / "type-s.toml", {})
    controls = Controls()
    controls.abort("stopped while it connects")
    run_campaign(wired, campaign, Attendance(NobodyThere(), Observers([]), controls, markings={}))
    assert needs_a_person(lab)


@pytest.mark.long
def test_whatever_a_program_sends_the_bench_stays_readable(lab):
    with console(lab, "--simulate") as client:

        def send(path, **body):
            headers = {"content-type": "application/json"}
            return client.post(path, content=json.dumps(body), headers=headers).status_code

        batch = {"by": "Operator 1", "settings": {"procedure": "type-s"}}
        assert send("/api/bookings", **batch, items=[{"item": 7, "customer": 8}]) == 201
        for item in (None, "\ud800"):
            assert send("/api/bookings", **batch, customer="A", items=[{"item": item}]) == 422
        assert send("/page/markings", jobs=JOBS, markings={"slot 1": "\ud800"}) == 422
        (found,) = client.get("/page/bench").json()["items"]
        assert (found["job"]["item"], found["job"]["customer"]) == ("7", "8")


@pytest.mark.long
def test_a_load_is_run_and_its_markings_are_recorded(booked):
    result = load("b\nyes\n", "B", "--by", "Operator 1", "--json")
    (certificate,) = json.loads(result.stdout)["certificates"]
    assert (certificate["item"]["id"], certificate["operator"]) == ("B", "Operator 1")
    assert query(booked, "SELECT message FROM events WHERE kind = 'marking'") == [
        ('Operator 1 read "b" on the item in slot 1',)
    ]
    assert flowrig("verify", certificate["number"]).exit_code == 0
    assert [x["job"]["item"] for x in flowrig_json("bench", "--simulate")[1]["bookings"]] == ["A"]


@pytest.mark.long
def test_a_load_that_was_stopped_stays_on_the_bench_and_can_be_resumed(booked):
    assert load("A\nB\nyes\n", "--fault", "fan-trip@200").exit_code == 3
    assert len(flowrig_json("bench", "--simulate")[1]["bookings"]) == 2
    assert len(flowrig_json("resume", "--simulate", "--unattended")[1]["certificates"]) == 2
    assert flowrig_json("bench", "--simulate")[1]["bookings"] == []


@pytest.mark.long
def test_the_api_books_and_starts_a_load_only_on_a_free_rig(lab):
    with console(lab, "--simulate", "--speed", 5) as client:
        batch = {"customer": "Example", "settings": {"procedure": "type-s"}}
        first, second = client.act("/api/bookings", **batch, items=[{"item": "A"}, {"item": "B"}])
        change = {"by": "Operator 1", "job": second["job"] | {"item": "a"}}
        assert "already" in client.post(f"/page/bookings/{second['id']}/change", json=change).text
        client.act(f"/api/bookings/{second['id']}/remove")
        assert client.get("/api/bookings").json() == [first]

        order = {"by": "Operator 1", "jobs": [first["job"]]}
        wrong = client.post("/api/orders", json=order | {"markings": {"slot 1": "B"}})
        assert (wrong.status_code, client.state()["queue"]["orders"]) == (422, [])
        client.act("/api/orders", **order, markings={"slot 1": "A"})
        late = client.post("/api/orders", json=order | {"markings": {"slot 1": "A"}})
        assert (late.status_code, len(client.state()["queue"]["orders"])) == (409, 1)


@pytest.mark.long
def test_an_order_whose_items_were_not_confirmed_asks_for_them(lab):
    with console(lab, "--simulate") as client:
        client.act("/api/orders", jobs=JOBS, markings={})
        asked = client.when_live(lambda live: live["question"])["question"]["text"]
        assert "Put A, serial number 77, of Example in slot 1" in asked
