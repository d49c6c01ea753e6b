"""Each step of ending safely by itself, on a rig that was left running, by the twin's account."""

import re

import pytest

from instruments.errors import DeviceError
from rig.control.shutdown import make_safe
from tests.connected_rig import ConnectedRig
from tests.scripted import CELSIUS
from tests.support import assert_safe, edit

CONTACTOR = "cDAQ1Mod5/port0/line7"


@pytest.fixture
def hot(heated):
    """At 150 °C, on plate 2, with the heater on. No watchdog does the shutdown's work for it."""
    edit(heated / "rig.toml", 'watchdog = "3 s"', "")
    hot = ConnectedRig(heated)
    valves = hot.rig.orifices.valves(hot.rig)
    hot.relays.switch({valves["2"]: True, valves["5"]: True})
    hot.fan.command(0.2)
    hot.twin.clock.sleep(20)
    hot.plant.thermal._rise = 130.0
    hot.twin.clock.sleep(6)
    hot.relays.switch({hot.rig.heater.contactor_line: True})
    hot.heater.controller.hold(150 + CELSIUS)
    hot.scanner.take_scan()
    return hot


def end(rig, meddle=lambda seconds: None):
    began, rig.said, rig.alarms = rig.twin.clock.monotonic(), [], []

    def watch(scan, doing):
        rig.said.append(doing)
        meddle(rig.twin.clock.monotonic() - began)

    def alarm(problem):
        rig.alarms.append((rig.twin.clock.monotonic() - began, problem))

    problems = make_safe(rig.assembly, rig.scanner, watch, alarm)
    rig.seconds, rig.account = rig.twin.clock.monotonic() - began, rig.twin.account()
    return " ".join(problems)


def failing(*_):
    raise DeviceError("it does not answer")


def test_the_heat_is_cut_both_ways_then_it_is_purged_then_all_is_stopped(hot):
    def look(seconds):
        if hot.said[-1].startswith("purging"):
            lines, flow = hot.plant.chassis.lines, hot.plant.air.flow
            seen.append((lines[CONTACTOR], hot.plant.loop.setpoint, flow))

    seen = []
    assert end(hot, look) == "" and hot.alarms == []
    assert seen[0][:2] == (False, 0.0) and seen[-1][2] > 0.04
    assert hot.said[-1] == "the fan is stopping" and hot.plant.drive.output == 0
    assert_safe(hot.account)


def test_the_heat_is_cut_even_where_there_can_be_no_purge(hot):
    hot.twin.strike("fan-trip")
    hot.scanner.take_scan()
    assert "cannot be purged: the drive has a fault (tripped" in end(hot)
    assert CONTACTOR not in hot.account["relays_on"]
    assert hot.plant.loop.values[26] == 0
    hot.twin.clock.sleep(3)
    assert "5" in hot.twin.account()["open_plates"]


def test_no_fan_is_started_after_an_emergency_stop(hot):
    hot.twin.strike("emergency-stop")
    hot.scanner.take_scan()
    assert "emergency stop is pressed" in end(hot) and not hot.account["fan_on"]


def test_a_fan_that_someone_has_stopped_is_not_started_again(hot):
    hot.fan.drive.stop()
    hot.twin.clock.sleep(5)
    hot.scanner.take_scan()
    assert "stopped without being told to" in end(hot) and not hot.account["fan_on"]


def test_a_drive_that_never_answered(hot):
    hot.assembly.devices.leave_out("drive")
    assert "the drive does not answer" in end(hot)


def test_a_contactor_that_closes_again_is_opened_again(hot):
    contactor = CONTACTOR

    def close(seconds):
        seen.append(hot.plant.chassis.lines[contactor])
        if len(seen) == 3:
            hot.plant.chassis.lines[contactor] = True

    seen = []
    assert end(hot, close) == "" and not any(seen)


def test_a_contactor_that_cannot_be_opened_raises_the_alarm_during_the_purge(hot):
    daq = hot.relays.boards["daq"]
    switch, line = daq.switch, hot.rig.heater.contactor_line.terminal
    daq.switch = lambda own, on: failing() if own == line else switch(own, on)
    assert re.search(r"contactor may still be closed \(.+\)\. Switch off the heater's", end(hot))
    seconds, problem = hot.alarms[0]
    assert "contactor may still be closed" in problem and seconds < min(100, hot.seconds - 30)


def test_a_purge_that_is_broken_off_leaves_the_fan_on(hot):
    hot.scanner.take_scan = lambda: 1 / 0
    assert "the purge was broken off" in end(hot) and hot.account["fan_on"]


def test_no_air(hot):
    hot.twin.strike("belt-broken")
    assert "no air is moving" in end(hot) and hot.seconds < 60


def test_a_heater_that_does_not_cool(hot):
    hot.twin.strike("heater-stuck")
    hot.twin.strike("contactor-welded")
    assert "after 30 minutes' purge" in end(hot) and hot.account["fan_on"]
    seconds, problem = hot.alarms[0]
    assert "does not cool" in problem and seconds < 200


def test_with_nobody_to_take_an_alarm_it_is_shown_with_the_progress(hot):
    hot.twin.strike("heater-stuck")
    hot.twin.strike("contactor-welded")
    said = []
    make_safe(hot.assembly, hot.scanner, lambda scan, doing: said.append(doing))
    assert any(x.startswith("ALARM, CHECK THE RIG NOW, as the heater does not cool") for x in said)


@pytest.fixture
def tunnel(lab):
    tunnel = ConnectedRig(lab)
    tunnel.fan.drive.start(0.5)
    tunnel.twin.clock.sleep(10)
    return tunnel


def test_the_stage_is_halted_and_the_valves_are_released(tunnel):
    tunnel.fan.drive.stop()
    tunnel.twin.clock.sleep(10)
    tunnel.relays.switch({tunnel.rig.lines["valves.zero"]: True})
    motor = tunnel.plant.tubes.insert
    tunnel.stage.motors.home(axis := tunnel.rig.stage.probe.id)
    tunnel.twin.clock.sleep(5)
    tunnel.stage.motors.move_to(axis, 400_000)
    assert end(tunnel) == ""
    tunnel.twin.clock.sleep(10)
    assert motor.place < 100_000 and tunnel.account["relays_on"] == []


def test_a_fan_that_does_not_come_to_rest(tunnel):
    tunnel.fan.drive.stop = lambda: None
    assert "the fan may still be running (it is at 50%" in end(tunnel)


def test_an_error_in_one_part_does_not_keep_the_others_from_ending(tunnel):
    tunnel.assembly.parts[0].end_heat = lambda shutdown: 1 / 0
    assert "a part could not be made safe" in end(tunnel) and not tunnel.account["fan_on"]
