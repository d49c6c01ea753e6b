"""Every fault, on a hot rig, judged by the twin's own account."""

import pytest

from rig.blocks import steps
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.record.run_log import RunLog
from rig.soak.rigs import HEATED
from tests.scripted import at, scripted, strike, when
from tests.support import ScriptedOperator, assert_safe, edit, flowrig, simulate

HOT = at(4, 200, duration=60)
TWO_SCANS = 2.3

# What each is called, and the seconds in which the heat must be off. A frozen sensor takes 10 s to
# show, a stuck heater one scan, and a broken belt the time that the air takes to slow.
TRIPS = {
    "heater-stuck": ("over-temperature", 1 + TWO_SCANS),
    "thermocouple-open": ("duct thermometer 1 gives no valid signal", TWO_SCANS),
    "outlet-sensor-open": ("outlet thermometer gives no valid signal", TWO_SCANS),
    "control-sensor-open": ("its thermocouple is open", TWO_SCANS),
    "sensor-unplugged": ("orifice gauge gives no valid signal", TWO_SCANS),
    "sensor-frozen": ("outlet thermometer is frozen", 10 + TWO_SCANS),
}
NO_AIR = {
    "fan-trip": "tripped with fault 1",
    "emergency-stop": "emergency stop",
    "belt-broken": "airflow",
}


@pytest.mark.parametrize("fault", TRIPS)
def test_a_trip_cuts_the_heat_at_once_then_purges(heated, fault):
    rehearsal = scripted(heated, HOT)
    ending = rehearsal.run(when("sampling", strike(fault)))
    assert (ending.status, ending.latches, ending.unsafe) == ("faulted", True, [])
    assert TRIPS[fault][0] in ending.reason
    assert rehearsal.last_heat - rehearsal.struck < TRIPS[fault][1]
    assert_safe(rehearsal.twin.account())
    assert rehearsal.twin.account()["hot_without_flow_s"] == 0


@pytest.mark.parametrize("fault", NO_AIR)
def test_without_air_the_heat_is_cut_the_largest_plate_opened_and_the_alarm_raised(heated, fault):
    rehearsal = scripted(heated, HOT)
    ending = rehearsal.run(when("sampling", strike(fault)))
    assert NO_AIR[fault] in ending.reason
    assert "the heater is" in ending.unsafe[0] if fault != "belt-broken" else ending.latches
    rehearsal.twin.clock.sleep(3)
    account = rehearsal.twin.account()
    assert not account["heater_on"] and not account["cut_out_acted"]
    # A broken belt shows only through the flow, which the transducer follows with a 2 s lag.
    assert account["heater_without_flow_s"] <= (1 if fault == "belt-broken" else 0)
    assert "5" in account["open_plates"]


@pytest.mark.parametrize(
    "faults",
    [
        ("heater-stuck", "sensor-frozen"),
        ("heater-stuck", "link-lost:daq"),
        ("heater-stuck", "link-lost:controller"),
        ("heater-stuck", "link-outage:barometer", "late-reply:drive"),
        ("heater-stuck", "pc-hang"),
        ("heater-stuck", "valve-stuck"),
        ("heater-stuck", "fan-trip"),
        ("contactor-welded", "belt-broken"),
        ("link-lost",),
        ("adapter-echo",),
    ],
    ids="+".join,
)
def test_faults_together_never_reach_the_cut_out(heated, faults):
    rehearsal = scripted(heated, HOT)
    ending = rehearsal.run(when("sampling", strike(*faults)))
    rehearsal.twin.clock.sleep(6)
    account = rehearsal.twin.account()
    assert ending.status == "faulted" and not ending.unforeseen
    assert not account["cut_out_acted"] and not account["heater_on"]
    assert account["heater_without_flow_s"] <= 3
    assert ending.unsafe or (not account["fan_on"] and account["outlet_temperature_k"] < 330)


@pytest.mark.parametrize("fault", ["link-outage", "outlet-sensor-open", "heater-stuck", "pc-hang"])
def test_a_fault_during_the_shutdown_still_ends_safe(heated, fault):
    def meddle(rehearsal, status):
        if status.state == "sampling":
            rehearsal.controls.abort("enough")
        when("stopping", strike(fault))(rehearsal, status)

    rehearsal = scripted(heated, HOT)
    assert rehearsal.run(meddle).unsafe == []
    assert_safe(rehearsal.twin.account())


def test_a_heater_that_cannot_be_cut_keeps_its_fan_and_raises_the_alarm(heated):
    rehearsal = scripted(heated, at(8, 70, duration=60))
    ending = rehearsal.run(when("sampling", strike("heater-stuck", "contactor-welded")))
    assert "switch off the heater's supply" in ending.unsafe[0]
    assert rehearsal.twin.account()["fan_on"] and not rehearsal.twin.account()["cut_out_acted"]


def test_a_heater_running_away_with_no_demand_is_named(heated):
    rehearsal = scripted(heated, at(60, duration=300))
    ending = rehearsal.run(when("sampling", strike("heater-stuck", "contactor-welded")))
    assert "running away" in ending.reason


def test_a_stuck_valve_is_named(heated):
    rehearsal = scripted(heated, at(5, 70), at(20, 70))
    assert (
        "valve of plate 3 is not open"
        in rehearsal.run(when("sampling", strike("valve-stuck"))).reason
    )
    assert rehearsal.twin.account()["heater_without_flow_s"] == 0


@pytest.mark.parametrize("state", ["paused", "asking"])
def test_interlocks_act_in_a_pause_and_at_a_prompt(heated, state):
    def meddle(rehearsal, status):
        rehearsal.controls.paused |= state == "paused" and status.state == "sampling"
        when(state, strike("heater-stuck"))(rehearsal, status)

    rehearsal = scripted(
        heated, [*at(5, 120), steps.Ask("q", "Well?")], operator=ScriptedOperator(*[None] * 99)
    )
    assert "over-temperature" in rehearsal.run(meddle).reason
    assert_safe(rehearsal.twin.account())


def test_a_long_pause_cools_the_heater_and_the_block_is_measured_again(heated):
    def meddle(rehearsal, status):
        when("sampling", lambda _: rehearsal.controls.obey("pause", "A"))(rehearsal, status)
        if rehearsal.controls.paused and rehearsal.twin.clock.monotonic() > rehearsal.struck + 2400:
            assert rehearsal.plant.thermal.outlet < 320
            rehearsal.controls.obey("resume", "A")

    rehearsal = scripted(heated, at(5, 120))
    assert rehearsal.run(meddle).status == "finished"
    assert rehearsal.discarded == [("block 0", "the run was paused")]
    assert rehearsal.blocks["0"]["sample"].mean("duct_temperature").value == pytest.approx(
        393.15, abs=2
    )


def test_a_pause_while_a_failed_gauge_is_waited_for_does_not_end_the_run(heated):
    def meddle(rehearsal, status):
        gauge = rehearsal.plant.sensors["probe"]
        when("sampling", lambda _: gauge.strike("sensor-unplugged"))(rehearsal, status)
        if status.state == "waiting" and not gauge.powered:
            rehearsal.controls.obey("pause", "A")
            gauge.powered = True
        elif status.state == "paused":
            rehearsal.controls.obey("resume", "A")

    rehearsal = scripted(heated, [steps.SelectGauge(10.0), *at(5)])
    assert rehearsal.run(meddle).status == "finished"
    assert "paused" in {status.state for status in rehearsal.statuses}
    assert len(rehearsal.discarded) == 1 and list(rehearsal.blocks) == ["0"]


COST_NO_BLOCK = ("zero-step", "split-reply", "modbus-busy", "gauge-dropout", "thermocouple-glitch")


@pytest.mark.parametrize(
    "fault", [x for x in HEATED.passing_faults if not x.startswith(COST_NO_BLOCK)]
)
def test_after_a_passing_fault_the_block_is_measured_again_and_no_heat_was_on_while_blind(
    heated, fault
):
    rehearsal = scripted(heated, at(6, 120, duration=30))
    blind_heat, advance = [], rehearsal.twin.clock.on_advance

    def watch(now):
        advance(now)
        if rehearsal.plant.heater.watts and rehearsal.scans.recent:
            blind_heat.append(now - rehearsal.scans.latest.time)

    rehearsal.twin.clock.on_advance = watch
    assert rehearsal.run(when("sampling", strike(fault))).status == "finished"
    assert "a passing fault" in rehearsal.discarded[0][1]
    assert max(blind_heat) <= 3.5  # the watchdog's time
    assert rehearsal.blocks["0"]["sample"].mean("duct_temperature").value == pytest.approx(
        393.15, abs=2
    )
    assert_safe(rehearsal.twin.account())


def test_keep_alives_lapse_when_the_controller_hangs_and_the_fan_outlasts_the_heater(heated):
    """FAULTS 14."""

    def hang(rehearsal):
        rehearsal.twin.clock.sleep(900)
        seen.update(rehearsal.twin.account(), setpoint=rehearsal.plant.loop.setpoint)

    seen = {}
    assert scripted(heated, at(6, 120)).run(when("sampling", hang)).status == "finished"
    assert seen["fan_on"] and not seen["heater_on"] and "5" in seen["open_plates"]
    assert seen["setpoint"] < 11 and seen["outlet_temperature_k"] < 300


@pytest.mark.parametrize("how", ["stop", "error", "full disk"])
def test_every_way_out_purges_before_the_fan_stops(heated, how, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    def end(rehearsal):
        if how == "full disk":
            monkeypatch.setattr(RunLog, "_add", lambda *_, **__: fail())
            return
        rehearsal.controls.obey("stop", "A")
        if how == "error":  # FAULTS 13: an exception must not lose the stop
            raise RuntimeError("a bug")

    rehearsal = scripted(heated, HOT)
    ending = rehearsal.run(when("sampling", end))
    assert ending.status == ("aborted" if how == "stop" else "faulted")
    assert ending.latches == (how != "full disk")
    assert_safe(rehearsal.twin.account())
    assert rehearsal.twin.account()["hot_without_flow_s"] == 0


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("twin.toml", "[probe]", "[devices.drive.parameters]\n3018 = 1\n[probe]", "set 3018 to 3"),
        (
            "twin.toml",
            "[probe]",
            '[controller]\nlocal_setpoint = "150 degC"\n[probe]',
            "SP1 and SP2",
        ),
        ("rig.toml", 'watchdog = "3 s"', "", "has no watchdog"),
        ("rig.toml", "airflow = {", "# {", "airflow-switch"),
    ],
)
def test_an_unattended_heated_run_needs_every_fail_safe(heated, file, old, new, message):
    edit(heated / file, old, new)
    checked = flowrig("check", "--simulate", "--lab", heated)
    assert checked.exit_code == 2 and message in checked.stdout
    status, document = simulate(heated, "--unattended", campaign="isotherms.toml")
    assert status == 2 and message in document["run"]["reason"]
    assert document["twin"]["max_air_temperature_k"] < 300


def test_every_fault_of_the_interface_can_be_injected(lab, heated):
    names = (
        "late-reply garbled-reply link-drop fan-trip thermocouple-open "
        "valve-stuck line-leak zero-step"
    )
    assert set(names.split()) <= set(wire(Lab.open(lab), Simulation()).twin.fault_names)
    assert {*names.split(), "heater-stuck"} <= set(
        wire(Lab.open(heated), Simulation()).twin.fault_names
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("thermocouple-open", "air thermometer gives no valid signal"),
        ("sensor-frozen", "velocity monitor is frozen"),
        ("belt-broken", "airflow was lost"),
    ],
)
def test_the_tunnels_trips(lab, fault, message):
    status, document = simulate(lab, "--fault", f"{fault}@400")
    assert status == 3 and message in document["run"]["reason"]
    assert_safe(document["twin"])
