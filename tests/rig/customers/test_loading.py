import json
from contextlib import closing

import pytest
from typer.testing import CliRunner

from rig.base.errors import InputError
from rig.cli.app import app
from rig.lab.lab import Lab
from rig.live.place import RigPlace
from rig.plan.form_campaign import campaign_of_jobs
from rig.plan.markings import as_confirmed, first_mountings
from rig.procedure.campaign import load_campaign
from rig.record.run_log import RunLog
from rig.record.store import Record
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
