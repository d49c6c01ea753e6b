"""The heartbeat relay and a described device's watchdog: their proofs, and each of their guards."""

import math
from unittest.mock import patch

import pytest

from rig.commissioning.monitor import monitor
from rig.commissioning.preflight import check_rig
from rig.control.controller import Controller
from rig.hardware.wiring import Simulation, rewire, wire
from rig.lab.lab import Lab
from rig.parts.heater.control import Heater
from rig.parts.shared.questions import NobodyThere
from simulators.parts.heartbeat import HeartbeatRelay
from tests.scripted import at, scripted, strike, when
from tests.small_heated import change, small_heated
from tests.support import assert_safe, flowrig, simulate

HOT = at(10, 100)
GUARDS = ["heartbeat", "watchdog"]
PROOFS = {"heartbeat": "heartbeat relay", "watchdog": "watchdog of io"}


@pytest.fixture
def rig(tmp_path):
    return lambda guard="heartbeat": small_heated(tmp_path / "lab", guard)


def on_twin(lab, **simulation):
    return wire(Lab.open(lab), Simulation(**simulation))


def fail_safes(wired):
    return {each.subject: each for each in check_rig(wired)["fail-safe"]}


def alone(lab, *blocks, **options):
    return scripted(lab, *blocks, operator=NobodyThere(), **options)


def io(twin):
    return twin.plant.emulators["io"]


def watch(twin, look):
    """Returns a list that gets the time and what `look` sees, whenever the twin has moved on."""
    seen, advance = [], twin.clock.on_advance

    def advance_and_look(now):
        advance(now)
        seen.append((now, look()))

    twin.clock.on_advance = advance_and_look
    return seen


def has_power(twin):
    """Whether the contactor is closed, whatever the temperature controller asks for."""
    is_fitted = twin.plant.settings.heater.heartbeat is not None
    is_in = not is_fitted or twin.plant.find(HeartbeatRelay).is_in()
    return io(twin).lines["contactor"] and is_in


def fit_relay(monkeypatch, restarts):
    """Another make of relay. `restarts` is given the line's state before and now."""

    def advance(relay, now, seconds):
        before, relay._was_on = relay._was_on, relay._line()
        relay._since_change += seconds
        if restarts(before, relay._was_on):
            relay._since_change = 0.0

    monkeypatch.setattr(HeartbeatRelay, "advance", advance)


# The proofs


@pytest.mark.parametrize("guard", GUARDS)
def test_check_proves_it_without_heat_or_air_and_leaves_every_line_off(rig, guard):
    wired = on_twin(rig(guard))
    seen = watch(wired.twin, lambda: wired.twin.account()["relays_on"])
    found = fail_safes(wired)
    assert PROOFS[guard] in found and all(each.passed for each in found.values())
    assert {line for _, on in seen for line in on} == {"spare" if guard == "watchdog" else guard}
    assert_safe(wired.twin.account())


@pytest.mark.parametrize(
    ("guard", "option", "value", "advice"),
    [
        ("heartbeat", "--fault", "heartbeat-welded@0", "Replace it if it is welded"),
        ("heartbeat", "--fault", "heartbeat-dead@0", "does not pull in"),
        ("heartbeat", "--twin", "heater.heartbeat.timeout=4.5 s", "Set its time to 3 s"),
        ("heartbeat", "--twin", "heater.heartbeat.timeout=1.25 s", "could chatter"),
        ("watchdog", "--twin", "devices.io.watchdog=1 h", "its watchdog does not act"),
        ("watchdog", "--twin", "devices.io.watchdog=4 s", "switch every line off after 3 s"),
    ],
)
def test_a_failed_proof_refuses_an_unattended_run(rig, guard, option, value, advice):
    lab = rig(guard)
    checked = flowrig("check", "--simulate", "--lab", lab, option, value)
    assert checked.exit_code == 2 and advice in checked.stdout
    status, document = simulate(lab, "--unattended", option, value, campaign="isotherms.toml")
    assert status == 2 and advice in document["run"]["reason"]
    assert document["twin"]["max_air_temperature_k"] < 300
    assert_safe(document["twin"])


@pytest.mark.parametrize(
    ("guard", "changes", "subject", "advice"),
    [
        ("nothing", {}, "contactor", "[heater.heartbeat]"),
        ("nothing", {}, "heater", "stays hot"),
        ("watchdog", {"devices.io.watchdog_test_line": None}, "contactor", "watchdog_test_line"),
        ("watchdog", {"devices.io.watchdog": "6 s"}, "contactor", "Shorten it to 5 s"),
        ("watchdog", {"devices.io.watchdog": "1 h"}, "watchdog of io", "too slow to try"),
        ("heartbeat", {"devices.drive.watchdog": "30 s"}, "fan", "drive stops the fan after 30 s"),
        ("watchdog", {"devices.drive.watchdog": "3 s"}, "watchdog of io", "was not tried"),
        (
            "watchdog",
            {"devices.io.lines.run": {"address": 5}, "fan.run": "io:run"},
            "fan",
            "io stops the fan after 3 s",
        ),
        ("nothing", {"devices.controller.watchdog": "3 s"}, "heater", "stays hot"),
    ],
)
def test_a_rig_that_cannot_be_left_alone(rig, guard, changes, subject, advice):
    change(lab := rig(guard), changes)
    found = fail_safes(on_twin(lab))[subject]
    assert not found.passed and advice in found.text
    assert "not safe to heat with nobody there" in alone(lab, HOT).run().reason


def test_a_drive_whose_watchdog_outlasts_a_purge_will_do(rig):
    change(lab := rig(), {"devices.drive.watchdog": "15 min"})
    assert fail_safes(on_twin(lab))["fan"].passed


def test_the_relay_is_not_pulsed_where_the_setpoint_cannot_be_made_cold(rig):
    by_hand = {f"heater.{key}": None for key in ("output", "signal", "range")}
    change(lab := rig(), by_hand | {"heater.device": "operator", "devices.controller": None})
    found = fail_safes(on_twin(lab))
    assert "was not tried" in found["heartbeat relay"].text
    assert not found["heartbeat relay"].passed and not found["heater"].passed


@pytest.mark.parametrize("state", ["on", "off"])
def test_a_relay_that_a_steady_line_holds_in_fails(rig, monkeypatch, state):
    fit_relay(monkeypatch, lambda before, now: now == (state == "on") or now != before)
    found = fail_safes(on_twin(rig()))["heartbeat relay"]
    assert not found.passed and f"with its line {state}" in found.text


def test_a_relay_that_counts_only_rising_edges_passes_and_holds(rig, monkeypatch):
    fit_relay(monkeypatch, lambda before, now: now and not before)
    rehearsal = alone(rig(), HOT)
    assert rehearsal.run().status == "finished" and not rehearsal.discarded


def test_a_relay_that_runs_out_between_pulses_fails(rig, monkeypatch):
    fit_relay(monkeypatch, lambda before, now: now and not before)
    found = fail_safes(on_twin(rig(), overrides={"heater.heartbeat.timeout": "1 s"}))
    assert "dropped out while it was being pulsed" in found["heartbeat relay"].text
    assert not found["heartbeat relay"].passed


def test_a_test_line_that_goes_off_by_itself_proves_nothing(rig):
    wired = on_twin(rig("watchdog"), overrides={"devices.io.watchdog": "1 h"})
    device, since = io(wired.twin), [math.inf]

    def go_off_after_two_seconds():
        now = wired.clock.monotonic()
        since[0] = min(since[0], now) if device.lines["spare"] else math.inf
        if now - since[0] > 2:
            device._release()

    watch(wired.twin, go_off_after_two_seconds)
    found = fail_safes(wired)["watchdog of io"]
    assert not found.passed and "still talking" in found.text


@pytest.mark.parametrize(
    ("guard", "key"),
    [("heartbeat", "heater.heartbeat.timeout"), ("watchdog", "devices.io.watchdog")],
)
def test_a_slow_timer_does_not_pass_because_the_computer_was_slow_too(rig, guard, key, monkeypatch):
    wired = on_twin(rig(guard), overrides={key: "20 s"})
    sleep, line, last = wired.clock.sleep, wired.twin.plant.terminals.line("io:heartbeat"), {}

    def oversleep(seconds):
        """In the watchdog's silence, or once the relay's pulses have stopped."""
        now = wired.clock.monotonic()
        if last.get("state") != line():
            last.update(state=line(), since=now)
        is_unpulsed = guard == "heartbeat" and line() and now - last["since"] > 2
        sleep(seconds + 30 * (seconds > 3 or is_unpulsed))

    monkeypatch.setattr(wired.clock, "sleep", oversleep)
    found = fail_safes(wired)[PROOFS[guard]]
    assert not found.passed and "s late" in found.text


@pytest.mark.parametrize("guard", GUARDS)
def test_a_passing_fault_only_repeats_the_proof(rig, guard):
    assert fail_safes(on_twin(rig(guard), faults=["garbled-reply:io@12"]))[PROOFS[guard]].passed


def test_a_device_that_is_reset_when_its_link_reopens_does_not_pass_for_a_watchdog(
    rig, monkeypatch
):
    wired = on_twin(rig("watchdog"), overrides={"devices.io.watchdog": "1 h"})
    cable, sleep = wired.twin.wires["io"], wired.clock.sleep

    def reset_after_silence(seconds):
        sleep(seconds)
        if seconds > 3:
            io(wired.twin)._release()
            cable.drop(0)

    monkeypatch.setattr(wired.clock, "sleep", reset_after_silence)
    found = fail_safes(wired)["watchdog of io"]
    assert not found.passed and "io: " in found.text


def test_the_proof_does_not_bring_back_the_heat_of_a_killed_run(rig):
    wired = on_twin(rig())
    for name in ("io", "controller"):
        wired.devices[name].connect()
    wired.devices["io"].switch("contactor", True)
    wired.devices["controller"].put("setpoint", 423.15)
    seen = watch(wired.twin, lambda: has_power(wired.twin))
    assert fail_safes(rewire(wired, wired.clock))["heartbeat relay"].passed
    assert not any(on for _, on in seen)
    assert wired.twin.plant.emulators["controller"].outputs["setpoint"] == 273.15


def test_a_stop_is_heeded_during_the_proof(rig):
    def stop(rehearsal, status):
        if io(rehearsal.twin).lines["heartbeat"] and not rehearsal.controls.stop_reason:
            rehearsal.controls.abort("Stop was pressed")
            rehearsal.struck = rehearsal.twin.clock.monotonic()

    rehearsal = alone(rig(), HOT)
    assert rehearsal.run(stop).status == "aborted"
    assert rehearsal.twin.clock.monotonic() - rehearsal.struck < 5
    assert_safe(rehearsal.twin.account())


def test_an_emergency_stop_is_named_before_the_proof_that_it_spoils(rig):
    ending = alone(rig(), HOT, faults=["emergency-stop@0", "heartbeat-dead@0"]).run()
    assert "emergency stop" in ending.reason


def test_with_someone_there_a_welded_relay_does_not_stop_a_run(rig):
    assert scripted(rig(), HOT, faults=["heartbeat-welded@0"]).run().status == "finished"


# During a run


@pytest.mark.long
@pytest.mark.parametrize("guard", GUARDS)
def test_a_hang_ends_the_heat_and_the_fan_outlasts_it(rig, guard):
    def hang(rehearsal):
        twin = rehearsal.twin
        assert twin.account()["heater_on"]
        twin.clock.sleep(3.5)
        for _ in range(900):
            assert twin.account()["fan_on"] and not twin.account()["heater_on"]
            twin.clock.sleep(1)
        assert twin.account()["outlet_temperature_k"] < 300

    rehearsal = alone(rig(guard), HOT)
    ending = rehearsal.run(when("sampling", hang))
    assert ending.status == "finished", ending
    assert "stalled" in rehearsal.discarded[0][1]
    assert rehearsal.twin.account()["hot_without_flow_s"] == 0


@pytest.mark.long
@pytest.mark.parametrize(
    ("guard", "key"),
    [("heartbeat", "heater.heartbeat.timeout"), ("watchdog", "devices.io.watchdog")],
)
def test_a_kill_ends_the_heat_at_the_longest_timeout_and_a_new_run_starts_hot(rig, guard, key):
    def kill(rehearsal):
        assert twin.account()["heater_on"]
        raise KeyboardInterrupt

    change(lab := rig(guard), {key: "5 s"})
    rehearsal = alone(lab, HOT)
    twin = rehearsal.twin
    with patch.object(Controller, "_end", lambda controller: controller.assembly.devices.close()):
        rehearsal.run(when("sampling", kill))
    twin.clock.sleep(5.5)
    left = twin.account()
    assert left["fan_on"] and not left["heater_on"] and left["outlet_temperature_k"] > 350
    seen = watch(twin, lambda: has_power(twin))
    again = alone(lab, at(10))
    again.wired = rewire(rehearsal.wired, twin.clock)
    assert again.run().status == "finished"
    assert not any(on for _, on in seen)
    assert twin.account()["hot_without_flow_s"] == 0
    assert_safe(twin.account())


@pytest.mark.parametrize("guard", GUARDS)
@pytest.mark.parametrize("seconds", [2.0, 2.6, 3.2, 3.8])
def test_a_short_stall_is_no_trip(rig, guard, seconds):
    rehearsal = alone(rig(guard), HOT)
    ending = rehearsal.run(when("sampling", lambda each: each.twin.clock.sleep(seconds)))
    assert ending.status == "finished", ending


def test_a_short_stall_is_no_trip_where_only_rising_edges_count(rig, monkeypatch):
    def stall_once_the_line_is_off(rehearsal, status):
        if status.state == "sampling" and not io(rehearsal.twin).lines["heartbeat"]:
            stall(rehearsal, status)

    fit_relay(monkeypatch, lambda before, now: now and not before)
    stall = when("sampling", lambda each: each.twin.clock.sleep(2.2))
    rehearsal = alone(rig(), HOT)
    assert rehearsal.run(stall_once_the_line_is_off).status == "finished"
    assert "heartbeat relay's time ran out" in rehearsal.discarded[0][1]


def test_a_stall_after_the_first_pulse_starts_the_heater_afresh(rig):
    def stall_at_the_first_pulse(rehearsal, status):
        if io(rehearsal.twin).lines["heartbeat"]:
            stall(rehearsal, status)

    stall = when("settling", lambda each: each.twin.clock.sleep(3.5))
    rehearsal = alone(rig(), HOT)
    assert rehearsal.run(stall_at_the_first_pulse).status == "finished"
    assert "heartbeat relay's time ran out" in rehearsal.discarded[0][1]


def test_a_stall_in_the_middle_of_a_scan_is_no_trip(rig, monkeypatch):
    rehearsal, read, stalls = alone(rig("watchdog"), HOT), Heater.read, []

    def slow_read(heater):
        heater.clock.sleep(stalls.pop() if stalls else 0.0)
        return read(heater)

    monkeypatch.setattr(Heater, "read", slow_read)
    assert rehearsal.run(when("sampling", lambda _: stalls.append(3.5))).status == "finished"
    assert "a watchdog ran out" in rehearsal.discarded[0][1]


def test_no_pulse_follows_a_hang_between_the_interlocks_and_the_pulse(rig, monkeypatch):
    rehearsal, keep_alive, stalls, woke = alone(rig(), HOT), Heater.keep_alive, [], []

    def slow_keep_alive(heater, scan):
        if stalls:
            heater.clock.sleep(stalls.pop())
            woke.append(heater.clock.monotonic())
        keep_alive(heater, scan)

    monkeypatch.setattr(Heater, "keep_alive", slow_keep_alive)
    seen = watch(rehearsal.twin, lambda: has_power(rehearsal.twin))
    assert rehearsal.run(when("sampling", lambda _: stalls.append(3.2))).status == "finished"
    assert not any(on for time, on in seen if woke[0] <= time < woke[0] + 10)


@pytest.mark.parametrize("guard", GUARDS)
def test_the_modbus_devices_may_share_one_cable(rig, guard):
    lab = rig(guard)
    for station, name in enumerate(("drive", "controller", "io"), start=1):
        change(lab, {f"devices.{name}.port": "COM3", f"devices.{name}.station": station})
    rehearsal = alone(lab, HOT)
    assert rehearsal.run().status == "finished" and not rehearsal.discarded


def test_a_relay_board_with_the_contact_on_an_analog_input(rig):
    board = {"driver": "waveshare-relay", "port": "COM7"}
    contact = {"device": "scanner", "input": 109, "closed_above": "2.5 V"}
    change(lab := rig(), {f"channels.heartbeat.{key}": x for key, x in contact.items()})
    change(lab, {"devices.board": board, "heater.contactor": {"device": "board", "line": 1}})
    change(lab, {"heater.heartbeat.device": "board", "heater.heartbeat.line": 2})
    rehearsal = alone(lab, HOT)
    assert rehearsal.run().status == "finished" and not rehearsal.discarded


def test_the_relay_is_out_whenever_no_heat_is_wanted(rig):
    rehearsal = alone(rig(), at(10))
    seen = watch(rehearsal.twin, lambda: io(rehearsal.twin).lines["heartbeat"])
    assert rehearsal.run().status == "finished"
    assert not any(on for _, on in seen)


def test_a_relay_that_drops_out_trips(rig):
    rehearsal = alone(rig(), HOT)
    ending = rehearsal.run(when("sampling", strike("heartbeat-dead")))
    assert ending.latches and "heartbeat relay dropped out" in ending.reason
    assert_safe(rehearsal.twin.account())


def test_a_relay_that_does_not_pull_in_trips(rig):
    ending = scripted(rig(), HOT, faults=["heartbeat-dead@0"]).run()
    assert ending.latches and "heartbeat relay does not pull in" in ending.reason


def test_a_relay_that_welds_in_the_night_trips_when_the_heater_is_next_off(rig):
    rehearsal = alone(rig(), HOT, at(10), HOT)
    ending = rehearsal.run(when("sampling", strike("heartbeat-welded")))
    assert ending.latches and "may be welded" in ending.reason
    assert [*rehearsal.blocks] == ["0"]
    assert_safe(rehearsal.twin.account())


@pytest.mark.parametrize("guard", GUARDS)
@pytest.mark.parametrize("device", ["io", "scanner", "controller", "drive"])
def test_a_cable_that_is_pulled_for_a_while(rig, guard, device):
    rehearsal = alone(rig(guard), HOT)
    seen = watch(rehearsal.twin, lambda: has_power(rehearsal.twin))
    ending = rehearsal.run(when("sampling", lambda each: each.twin.wires[device].drop(30)))
    assert ending.status == "finished", ending
    assert not any(on for time, on in seen if 5 < time - rehearsal.struck < 30)


@pytest.mark.parametrize("guard", GUARDS)
def test_retries_do_not_keep_the_heat_on_when_only_the_replies_are_lost(rig, guard):
    def lose_replies(rehearsal):
        device = io(rehearsal.twin)
        receive = device.receive
        device.receive = lambda data: receive(data) and []

    rehearsal = alone(rig(guard), HOT)
    seen = watch(rehearsal.twin, lambda: has_power(rehearsal.twin))
    assert rehearsal.run(when("sampling", lose_replies)).status == "faulted"
    assert max(time for time, on in seen if on) - rehearsal.struck < 5


def test_no_silence_is_kept_that_would_stop_the_fan(rig):
    change(lab := rig("watchdog"), {"devices.io.lines.run": {"address": 5}, "fan.run": "io:run"})
    rehearsal = scripted(lab, HOT)
    assert rehearsal.run(when("sampling", strike("garbled-reply:io"))).status == "finished"


def test_monitor_does_not_feed_the_watchdog_of_a_killed_run(rig):
    change(lab := rig("watchdog"), {"devices.io.watchdog": "5 s"})
    wired = on_twin(lab, overrides={"devices.io.watchdog": "1 min"})  # it connects slowly
    wired.devices["io"].connect()
    wired.devices["io"].switch("contactor", True)
    rows = monitor(rewire(wired, wired.clock))
    next(rows)
    rows.close()
    assert not has_power(wired.twin)
