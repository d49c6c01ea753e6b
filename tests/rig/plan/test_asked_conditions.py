"""What was measured is held against what was asked: by the controller, and from the record."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from rig.blocks import steps
from rig.blocks.outcomes import Air, Measurement
from rig.lab.lab import Lab
from rig.parts.heater.control import Heater
from rig.parts.stage.control import Stage
from rig.plan.departures import departures, job_departures
from tests.campaigns import Night, probe, tube
from tests.scripted import CELSIUS, LITRE
from tests.support import edit, query


def hot_temperatures(night):
    (certificate,) = night.certificates
    points = [x for x in certificate["readings"]["points"] if x["isotherm"]]
    return [each["temperature"] - CELSIUS for each in points]


@pytest.mark.parametrize("fault", ["garble_next", "delay_next"])
def test_a_fault_in_the_heaters_keep_alive_does_not_lose_the_heat(heated, monkeypatch, fault):
    edit(heated / "rig.toml", 'scan_period = "1 s"', 'scan_period = "1.01 s"')
    night, tick, struck = (
        Night(heated, probe(temperatures="120 degC", exact_temperature=True)),
        Heater.keep_alive,
        [],
    )

    def spoilt_tick(heater, scan):
        wire, due = night.twin.wires["controller"], scan.time - heater._sent > 1.6
        if heater.target and heater.setpoint > 310 and due and not struck:
            struck.append(scan.time)
            setattr(wire, fault, 3.0)
        tick(heater, scan)

    monkeypatch.setattr(Heater, "keep_alive", spoilt_tick)
    night.run()
    assert struck and hot_temperatures(night) == pytest.approx([120] * 6, abs=2)
    assert "a passing fault" in night.remarks


def lose_the_heat(monkeypatch, times):
    """A slip of the controller: it forgets to switch the heater on."""
    start, slips = Heater.start, iter(range(times))

    def forgetful(heater, target):
        return iter(()) if next(slips, None) is not None else start(heater, target)

    monkeypatch.setattr(Heater, "start", forgetful)


@pytest.mark.parametrize("exact", [True, False])
def test_a_block_at_another_temperature_is_measured_again(heated, monkeypatch, exact):
    lose_the_heat(monkeypatch, 2)
    night = Night(heated, probe(temperatures="70 degC", exact_temperature=exact)).run()
    assert hot_temperatures(night) == pytest.approx([70] * 6, abs=2 if exact else 2 + 5)
    assert "70 °C was asked for" in night.told("discarded")[0]


def trust_every_block(monkeypatch):
    for module in ("blocks", "controller"):
        monkeypatch.setattr(f"rig.control.{module}.departures", lambda *_: iter(()))


def test_the_analysis_refuses_a_block_that_the_controller_let_through(heated, monkeypatch):
    lose_the_heat(monkeypatch, 2)
    trust_every_block(monkeypatch)
    night = Night(heated, probe(temperatures="70 degC")).run()
    assert night.certificates == [] and "70 °C was asked for" in night.reasons[0]


@pytest.mark.parametrize("trusting", [False, True])
def test_the_tube_in_another_slot_is_never_certified(lab, monkeypatch, trusting):
    position = Stage.position
    monkeypatch.setattr(Stage, "position", lambda own, step: position(own, replace(step, slot=2)))
    if trusting:
        trust_every_block(monkeypatch)
    night = Night(lab, tube()).run()
    assert night.certificates == [] and "slot 1" in night.reasons[0]


def found(lab, block, **measured):
    series = {name: [value] * 3 for name, value in measured.pop("series").items()}
    air = Air(294.0, 101_000.0, 0.5)
    sample = Measurement(datetime.now(UTC), [0, 1, 2], series, air, 0.5, **measured)
    listed = steps.Block("key", "point", (*block, steps.Sample("sample", 3)))
    return " ".join(departures(listed, {"sample": sample}, Lab.open(lab).rig))


ROOM = (steps.SetConditions(5 * LITRE), steps.SettleConditions())
HOT = (steps.SetConditions(5 * LITRE, 343.15), steps.SettleConditions())


@pytest.mark.parametrize(
    ("block", "flow", "temperature", "plate", "message"),
    [
        (HOT, 5.2, 348.0, "2", ""),
        (ROOM, 4.8, 299.0, "2", ""),
        (HOT, 5.3, 343.15, "2", "the flow"),
        (HOT, 4.7, 343.15, "2", "the flow"),
        (HOT, 5, 349.0, "2", "70 °C was asked for"),
        (HOT, 5, 337.0, "2", "70 °C was asked for"),
        (ROOM, 5, 300.0, "2", "the room's"),
        (HOT, 5, 343.15, "3", "plate 2 was asked for"),
        (HOT, 5, 343.15, None, "plate 2 was asked for"),
    ],
)
def test_flow_temperature_and_plate(heated, block, flow, temperature, plate, message):
    """The template allows 2 % + 2.5 % of flow, and 0.5 K + 5 K."""
    series = {"flow": flow * LITRE, "duct_temperature": temperature}
    text = found(heated, block, series=series, plate=plate)
    assert message in text and bool(text) == bool(message)


def test_a_flow_or_a_temperature_that_was_not_recorded_does_not_pass(heated):
    assert "not recorded" in found(heated, HOT, series={"flow": 5 * LITRE}, plate="2")
    assert "not recorded" in found(heated, HOT, series={"duct_temperature": 343.15}, plate="2")


@pytest.mark.parametrize(
    ("asked", "stage", "wrong"),
    [
        (("probe", 2, "B"), (0.0, 0.2, 0.08, 3.14159), False),
        (("standard",), (0.2, 0.0, 0.16, 3.14159), False),
        ((None,), (0.0, 0.0, 0.16, 0.0), False),
        (("probe", 2, "B"), (0.0, 0.2, 0.16, 3.14159), True),
        (("probe", 2, "B"), (0.0, 0.2, 0.08, 0.0), True),
        (("probe", 2, "B"), (0.0, 0.19, 0.08, 3.14159), True),
        (("probe", 2, "B"), (0.2, 0.2, 0.08, 3.14159), True),
        (("standard",), (0.0, 0.0, 0.0, 0.0), True),
    ],
)
def test_position(lab, asked, stage, wrong):
    axes = dict(zip(("standard", "probe", "carriage", "turn"), stage, strict=True))
    block = (steps.SetFlow(10), steps.Position(*asked))
    assert bool(found(lab, block, series={"velocity": 10}, stage=axes)) == wrong


def test_velocity_fitted_parts_and_the_tubes_reading(lab):
    assert "the flow" in found(lab, [steps.SetFlow(10)], series={"velocity": 10.4})
    fit = [steps.Fit("duct", "D100", "Fit it.", "D80")]
    assert "D100 was asked for" in found(lab, fit, series={}, fitted={})
    assert not found(lab, fit, series={}, fitted={"duct": "D100"})
    band = [steps.Settle(36, 90)]
    assert "high_range" in found(lab, band, series={"high_range": 1}, gauge="high_range")
    assert not found(lab, band, series={"high_range": 60}, gauge="high_range")


def test_a_block_that_is_not_in_the_record_is_a_departure(lab):
    night = Night(lab, tube())
    found = job_departures(night.campaign.jobs[0], night.lab.rig, {})
    assert next(found) == "leak check before: it was not measured"


def test_the_record_holds_where_the_stage_was(lab):
    Night(lab, tube(slot=3, sides="B")).run()
    (text,) = query(lab, "SELECT outcomes FROM blocks WHERE key LIKE '%B1'")[0]
    assert json.loads(text)["probe"]["stage"] == pytest.approx(
        {"standard": 0, "probe": 0.2, "carriage": 0.16, "turn": 3.14159}, abs=1e-5
    )


def test_a_job_that_its_procedure_would_stop_is_a_departure(lab, monkeypatch):
    def stop(*_):
        raise steps.JobStopped("the item gives no signal")

    night = Night(lab, tube())
    monkeypatch.setattr(type(night.campaign.jobs[0].procedure), "blocks", stop)
    assert [*job_departures(night.campaign.jobs[0], night.lab.rig, {})] == [
        "the item gives no signal"
    ]


def test_a_resumed_job_does_not_build_on_a_block_with_a_departure(lab, monkeypatch):
    def abort_at_the_second_pair(night, status):
        if "pair 2" in status.point:
            night.controls.abort("enough")

    position, night = Stage.position, Night(lab, tube())
    with monkeypatch.context() as patch:
        patch.setattr(Stage, "position", lambda own, x: position(own, replace(x, slot=2)))
        trust_every_block(patch)
        night.run(abort_at_the_second_pair)
    assert "must be measured again" in night.resume().reasons[0]
    assert night.resume().statuses == ["finished"]
