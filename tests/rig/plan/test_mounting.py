"""A slot, a duct or a channel holds one item, and only a person can change it."""

from datetime import UTC, datetime, timedelta

import pytest

from rig.audit.certification import certify_job
from rig.blocks.mounts import mounting_steps
from rig.blocks.steps import Block
from rig.plan.fittings import fitted_at_start
from tests.campaigns import Night, at_scan, barometer, cup, probe, tube, write_campaign
from tests.support import ScriptedOperator, flowrig, flowrig_json

LOSS = {"procedure": "pressure-loss", "item": "AP-2"}
SHEATH = {"sheath_area": "8 cm2"}
VANE = {"item": "VANE-1", "channel": "item_1"}
SURVEY = {
    "procedure": "transducer-survey",
    "item": "S",
    "transducer": [{"name": "DP-A", "channel": "item_1", "range": ["0 Pa", "25 Pa"]}],
}
PITOT = {"procedure": "pitot-static", "item": "PS-1", "diameter": "4 mm", "nose": "none"}


def stops(lab, *jobs):
    status, document = flowrig_json("plan", write_campaign(lab, *jobs), "--lab", lab)
    assert status == 0, document
    return [
        [x for x in job["operator_stops"] if "marking" in x] for job in document["plan"]["jobs"]
    ]


@pytest.mark.parametrize(
    ("rig", "first", "second", "place"),
    [
        ("lab", tube(), tube("TS-2"), "slot 1"),
        ("lab", tube(), PITOT, "slot 1"),
        ("lab", tube(customer="A"), tube(customer="B"), "slot 1"),
        ("lab", tube(serial_number="1"), tube(serial_number="2"), "slot 1"),
        ("lab", tube(nozzle="0.25 in", **SHEATH), tube(nozzle="0.375 in", **SHEATH), "slot 1"),
        ("lab", barometer(), barometer("BAR-2"), "channel item_1"),
        ("lab", cup(also=[VANE]), barometer(), "channel item_1"),
        ("heated", probe(), probe("AP-2"), "duct D80"),
        ("heated", probe(), LOSS, "duct D80"),
        ("heated", barometer(), SURVEY, "channel item_1"),
    ],
)
def test_plan_lists_the_change_of_item(request, rig, first, second, place):
    none, (stop,) = stops(request.getfixturevalue(rig), first, second)
    assert none == [] and place in stop


@pytest.mark.parametrize(
    ("rig", "first", "second"),
    [
        ("lab", tube(), tube("TS-2", slot=2)),
        ("lab", tube(), tube("ts-1", velocity="10 m/s")),
        ("lab", cup(also=[VANE]), cup("VANE-1", channel="item_1")),
        ("heated", probe(), barometer()),
        ("heated", probe(), probe("AP-2", duct="D100")),
    ],
)
def test_items_with_places_of_their_own_need_no_change(request, rig, first, second):
    assert stops(request.getfixturevalue(rig), first, second) == [[], []]


def test_with_nobody_there_the_second_item_is_put_off_and_the_rest_go_on(lab):
    night = Night(lab, tube(), tube("TS-2"), tube("TS-3", slot=3)).run()
    assert night.statuses == ["finished", "put off", "finished"]
    assert [x["item"]["id"] for x in night.certificates] == ["TS-1", "TS-3"]
    assert "TS-2" in night.reasons[1] and "slot 1" in night.reasons[1]
    assert night.resume().statuses == ["finished", "put off", "finished"]

    night.operator = ScriptedOperator(True)
    assert night.resume().statuses == ["finished"] * 3
    assert "marking" in night.operator.questions[0]


def test_an_item_is_changed_with_the_rig_cool_and_stopped(heated):
    class Technician(ScriptedOperator):
        def answer(self, patience):
            seen.append(night.twin.account())
            return True

    seen, meter = [], {"procedure": "temperature-gauge", "item": "TG-1", "channel": "item_1"}
    meter |= {"range": ["0 degC", "250 degC"], "temperatures": "70 degC", "averaging": "5 s"}
    night = Night(heated, meter, barometer(), operator=Technician())
    assert night.run().statuses == ["finished"] * 2
    (account,) = seen
    assert not account["fan_on"] and account["outlet_temperature_k"] < 318


def test_the_first_item_keeps_its_place_when_its_own_job_is_put_off(lab):
    night = Night(lab, barometer(adjust="always"), barometer("BAR-2")).run()
    assert night.statuses == ["put off", "put off"]


def test_after_a_no_nobody_knows_what_is_there(lab):
    operator = ScriptedOperator(False, True)
    night = Night(lab, barometer(), barometer("BAR-2"), barometer(), operator=operator).run()
    assert night.statuses == ["finished", "put off", "finished"]
    assert "BAR-1" in operator.questions[1]


def queued(lab, job, placed, **options):
    return Night(lab, job, **options).run(new_twin=False, alone=True, ordered=placed)


def test_a_queued_run_finds_what_the_run_before_it_left(lab):
    placed = datetime.now(UTC)
    assert queued(lab, barometer(), placed).statuses == ["finished"]
    assert queued(lab, barometer("BAR-2"), placed).statuses == ["put off"]
    assert queued(lab, barometer(), placed).statuses == ["finished"]
    assert queued(lab, barometer("BAR-2"), placed, operator=ScriptedOperator(True)).certificates
    assert queued(lab, barometer(), placed).statuses == ["put off"]


def test_who_orders_a_run_on_a_rig_that_has_been_idle_has_loaded_it(lab):
    assert Night(lab, barometer()).run().statuses == ["finished"]
    next_day = datetime.now(UTC) + timedelta(days=1)
    assert queued(lab, barometer("BAR-2"), next_day).statuses == ["finished"]


def test_each_new_twin_is_loaded_for_its_run(lab):
    assert Night(lab, barometer()).run().statuses == ["finished"]
    assert Night(lab, barometer("BAR-2")).run().statuses == ["finished"]


def abort(night):
    night.controls.abort("enough")


@pytest.mark.long
def test_after_an_abort_the_duct_is_asked_about_again(heated):
    wide = Night(heated, probe(duct="D100"), operator=ScriptedOperator(True))
    assert wide.run(at_scan(1, "sampling", abort)).ending.status == "aborted"
    wide.operator = ScriptedOperator(True)
    wide.resume(at_scan(1, "sampling", abort))
    assert "Fit the D100 duct" in wide.operator.questions[0]

    plan = flowrig("plan", write_campaign(heated, probe()), "--lab", heated, "--simulate").stdout
    assert "Fit the D80 duct" in plan
    assert "Fit the D80 duct" in Night(heated, probe()).run().reasons[0]
    assert Night(heated, probe(), operator=ScriptedOperator(True)).run().certificates
    assert Night(heated, probe()).run().certificates


def test_after_an_abort_an_item_that_was_changed_is_asked_about_again(lab):
    night = Night(lab, barometer(), barometer("BAR-2"), operator=ScriptedOperator(True))

    def abort_the_second(night, status):
        if status.job_number == 2 and status.state == "sampling":
            abort(night)

    night.run(abort_the_second)
    night.operator = ScriptedOperator(True)
    assert night.resume().statuses == ["finished"] * 2
    assert "BAR-2" in night.operator.questions[0]


@pytest.mark.parametrize(
    ("rig", "first", "second", "place"),
    [
        ("lab", tube(), tube(slot=2), "slot 2"),
        ("lab", barometer(), barometer(channel="item_2"), "channel item_2"),
        ("heated", probe(), probe(duct="D100"), "duct D100"),
    ],
)
def test_an_item_is_in_one_place_until_a_person_moves_it(request, rig, first, second, place):
    none, (there,), (back,) = stops(request.getfixturevalue(rig), first, second, first)
    assert none == [] and place in there and place not in back


def test_an_item_that_was_taken_out_has_to_be_put_in_its_next_place(lab):
    found = stops(lab, tube(), tube("TS-2"), tube(slot=2))
    assert [len(each) for each in found] == [0, 1, 1]


def test_with_nobody_there_an_item_is_not_certified_from_a_second_place(lab):
    placed = datetime.now(UTC)
    night = Night(lab, barometer(), barometer(channel="item_2"), barometer()).run()
    assert night.statuses == ["finished", "put off", "finished"]
    assert queued(lab, barometer(channel="item_2"), placed).statuses == ["put off"]


def test_the_place_that_an_item_has_left_is_asked_about(lab):
    operator = ScriptedOperator(True, True)
    night = Night(lab, tube(), tube(slot=2), tube(), operator=operator).run()
    assert night.statuses == ["finished"] * 3
    assert "slot 2" in operator.questions[0] and "slot 1" in operator.questions[1]


def test_an_item_with_two_outputs_is_on_two_channels_at_once():
    fits = mounting_steps({"channel item_1": "X", "channel item_2": "X"})
    fitted = fitted_at_start([Block("1", "", fits)], {})
    assert not any(fit.is_needed(fitted) for fit in fits)


def test_slow_certificates_are_no_time_to_load_the_rig(lab, monkeypatch):
    def slowly(*arguments):
        first.wired.clock.sleep(600)
        return certify_job(*arguments)

    first = Night(lab, barometer())
    monkeypatch.setattr("rig.runs.paperwork.certify_job", slowly)
    first.run()
    at_once = first.wired.clock.utc_now()
    assert queued(lab, barometer("BAR-2"), at_once).statuses == ["put off"]
