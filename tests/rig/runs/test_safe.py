"""`safe` acts on the rig that it was asked about, and says only what it has read back."""

from contextlib import closing

import pytest

from instruments.acs550 import Acs550
from instruments.eurotherm import Eurotherm3216
from instruments.ni_daqmx import NiDaq
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.live.stopping import Holder
from rig.parts.fan.control import Fan
from rig.parts.stage.control import Stage
from rig.runs import safe_state
from rig.runs.safe_state import safe_rig
from tests.own_rigs import edited
from tests.processes import served_twin, started, until
from tests.rig.parts.test_plain_outputs import FAN, on_cards, on_ni_outputs
from tests.support import edit, flowrig, flowrig_json
from tests.whole_runs import instruments_of, twin_of

SAFE = {"safe": True, "alarms": [], "by_hand": ""}
SLOW_RUN = ("run", "campaigns/type-s.toml", "--simulate", "--speed", 5)


def state(lab):
    return flowrig_json("status", "--lab", lab)[1]["status"]


@pytest.mark.long
def test_safe_stops_the_instruments_and_leaves_a_simulated_run_alone(lab):
    with served_twin(lab) as (client, account):
        (client / "twin.toml").write_bytes((lab / "twin.toml").read_bytes())
        with closing(wire(Lab.open(client), None).devices["drive"]) as drive:
            drive.connect()
            drive.start(0.05)
        until(lambda: account()["fan_on"])
        assert flowrig_json("safe", "--lab", client, "--simulate") == (0, SAFE)
        assert account()["fan_on"]
        with started(*SLOW_RUN, "--lab", client) as simulated:
            until(lambda: state(client).get("run"))
            status, document = flowrig_json("safe", "--lab", client)
            assert (status, document["safe"]) == (0, True)
            assert "simulated run was left alone" in document["notes"][0]
            until(lambda: not account()["fan_on"], 10)
            assert simulated.poll() is None and "ending" not in state(client)
        assert instruments_of(client).latches.reasons(None) == []
        instruments_of(client).latches.set("a trip")
        assert "a trip. When the rig is safe" in flowrig("check", "--lab", client).stdout


@pytest.mark.long
def test_safe_reads_back_after_a_run_even_with_rig_toml_broken(lab):
    with started(*SLOW_RUN[:-1], 50, "--lab", lab) as run:
        until(lambda: state(lab).get("job"))
        edit(lab / "rig.toml", "[duct]", "[duct")
        status, document = flowrig_json("safe", "--lab", lab, "--simulate", "--by", "A")
        assert run.wait(60) == 3
    assert (status, document["safe"]) == (0, True)
    assert "last run's settings were used" in document["notes"][0]
    assert state(lab)["latched"] == ["stopped by A"]


def test_safe_latches_first_and_lifts_only_its_own_latch(lab, monkeypatch):
    latches, seen = twin_of(lab).latches, []
    latches.set("stopped by A")
    monkeypatch.setattr(safe_state, "safe_rig", lambda *_: seen.extend(latches.files()) or [])
    assert flowrig_json("safe", "--lab", lab, "--simulate", "--by", "A") == (0, SAFE)
    assert len(seen) == 2 and list(latches.files()) == seen[:1]


def test_safe_says_when_an_earlier_latch_still_holds(lab, monkeypatch):
    monkeypatch.setattr(safe_state, "safe_rig", lambda *_: [])
    assert "latched" not in flowrig("safe", "--lab", lab, "--simulate").stdout
    twin_of(lab).latches.set("a trip")
    assert "It is latched" in flowrig("safe", "--lab", lab, "--simulate").stdout


def test_a_holder_that_does_not_answer_leaves_the_rig_latched_and_not_safe(lab, monkeypatch):
    monkeypatch.setattr("rig.live.stopping.TAKEN_WITHIN", 0.2)
    with twin_of(lab).mailbox.owned():
        twin_of(lab).mailbox.publish({"run": 1, "state": "sampling"})
        status, document = flowrig_json("safe", "--lab", lab, "--simulate", "--by", "A")
    assert status == 3 and "does not answer" in document["alarms"][0]
    assert state(lab)["latched"] == ["stopped by A"]


def test_a_runs_alarm_stands_and_its_fan_is_left_as_it_is(lab, monkeypatch):
    shutdowns = []
    monkeypatch.setattr(safe_state, "make_safe", lambda *_: shutdowns.append(1) or [])
    holder = Holder(had_run=True, alarms=["the fan is left on"])
    outcome = safe_state.bring_to_rest(twin_of(lab), Simulation(), "A", print, holder)
    assert (outcome.alarms, shutdowns) == (["the fan is left on"], [])


def test_a_fan_that_nothing_can_confirm_is_not_called_safe(tmp_path):
    flowrig("init", tmp_path / "manual", "--template", "manual")
    result = flowrig("safe", "--lab", tmp_path / "manual", "--simulate", "--by", "A")
    assert result.exit_code == 3 and "NOT CONFIRMED: the fan" in result.stdout
    assert "is safe" not in result.stdout
    assert state(tmp_path / "manual")["latched"] == []  # no run can start that fan


def read_back(lab, monkeypatch, meddle=lambda assembly: None, **simulation):
    """What `safe` finds after a shutdown that claims success, but did what `meddle` does."""

    def shut_down(assembly, *_):
        meddle(assembly)
        return []

    monkeypatch.setattr(safe_state, "make_safe", shut_down)
    wired = wire(Lab.open(lab), Simulation(**simulation))
    wired.clock.sleep(1)
    return " ".join(safe_rig(wired, lambda *_: None))


def blow(assembly):
    assembly.part(Fan).drive.start(0.5)
    assembly.clock.sleep(10)


def move(assembly):
    motors, axis = assembly.part(Stage).motors, assembly.rig.stage.standard.id
    motors.home(axis)
    assembly.clock.sleep(60)
    motors.move_to(axis, motors.travel(axis))


@pytest.mark.parametrize(
    ("meddle", "found"),
    [
        (blow, "the fan still runs"),
        (
            lambda x: x.relays.force(x.rig.lines["valves.zero"], True),
            "valves.zero in rig.toml is still switched on",
        ),
        (move, "still moves"),
    ],
)
def test_an_output_that_is_still_on_is_named(lab, monkeypatch, meddle, found):
    monkeypatch.setattr("rig.control.shutdown._PATIENCE", 0.0)
    edit(lab / "rig.toml", "[fan]", '[fan]\nstop_timeout = "1 s"')
    assert found in read_back(lab, monkeypatch, meddle)


def test_a_contactor_that_is_still_closed_is_named(heated, monkeypatch):
    found = read_back(
        heated, monkeypatch, lambda x: x.relays.force(x.rig.heater.contactor_line, True)
    )
    assert "the heater's contactor is still switched on" in found


def thermometers_read(monkeypatch, celsius):
    monkeypatch.setattr("simulators.parts.sensors.TemperatureSensor.celsius", lambda _: celsius)


def test_a_rig_that_is_still_hot_is_named(heated, monkeypatch):
    thermometers_read(monkeypatch, 100.0)
    assert "still at 100 °C" in read_back(heated, monkeypatch)


def test_a_heater_with_no_thermometer_left_is_not_confirmed(heated, monkeypatch):
    thermometers_read(monkeypatch, float("nan"))
    assert "not confirmed: the heater may be hot" in read_back(heated, monkeypatch)


@pytest.mark.parametrize(
    ("driver", "method", "found"),
    [
        (Acs550, "status", "not confirmed: the fan"),
        (NiDaq, "closed_lines", "not confirmed: the lines of daq"),
        (Eurotherm3216, "heater_status", "not confirmed: the setpoint"),
    ],
)
def test_a_device_that_falls_silent_is_not_confirmed(heated, monkeypatch, driver, method, found):
    def silent(device):
        raise device._error("no reply")

    monkeypatch.setattr(driver, method, silent)
    assert found in read_back(heated, monkeypatch)


def test_a_stage_that_does_not_answer_is_not_confirmed(lab, monkeypatch):
    found = read_back(lab, monkeypatch, faults=["link-lost:stage@0"])
    assert "not confirmed: the stage" in found


def test_an_output_that_is_only_remembered_is_confirmed_by_the_flow(heated, monkeypatch):
    def blow_unknown_to_the_driver(assembly):
        blow(assembly)
        assembly.devices.by_name["daq"]._levels[FAN] = 0.0

    on_ni_outputs(heated)
    status, document = flowrig_json("safe", "--lab", heated, "--simulate")
    assert status == 0 and "setpoint is not confirmed" in document["notes"][0]
    assert "air is still moving" in read_back(heated, monkeypatch, blow_unknown_to_the_driver)


def test_an_analog_output_that_reads_back_needs_no_flow(lab, monkeypatch):
    on_cards(lab, "34903a", lambda n: 200 + n)
    monkeypatch.setattr("rig.parts.read_back.air_moves", lambda *_: None)
    assert read_back(lab, monkeypatch) == ""


def test_a_fan_that_is_set_by_hand_is_confirmed_by_the_flow(lab):
    with edited(lab) as rig:
        del rig["devices"]["drive"]
        rig["fan"] = {"device": "operator"}
        rig["settling"]["flow_tolerance"] = "3 %"
    wired = wire(Lab.open(lab), Simulation())
    assert safe_rig(wired, lambda *_: None) == []
    wired.twin.plant.by_hand("fan", "10")
    wired.clock.sleep(30)
    assert "air is still moving" in safe_rig(wired, lambda *_: None)[0]


def test_a_duct_whose_wall_is_still_warm_after_its_purge_is_safe(heated):
    wired = wire(Lab.open(heated), Simulation())
    wired.twin.plant.thermal.wall += 90
    wired.clock.sleep(60)
    assert safe_rig(wired, lambda *_: None) == []


@pytest.mark.long
def test_status_knows_that_a_run_that_was_cut_off_has_been_made_safe(lab):
    def cut_off():
        earlier = state(lab)["run"]
        with started(*SLOW_RUN, "--lab", lab) as run:
            until(lambda: (now := state(lab)).get("job") and now["run"] != earlier)
            run.kill()
        return flowrig("status", "--lab", lab).stdout

    assert "fan may be running" in cut_off()
    assert flowrig("safe", "--lab", lab, "--simulate").exit_code == 0
    assert "has been made safe" in flowrig("status", "--lab", lab).stdout
    assert "fan may be running" in cut_off()
