"""The drill on the twin: sound rigs pass it, and each kind of unsound rig fails."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from instruments.errors import DeviceError
from rig.commissioning.drill import drill as drill_module
from rig.commissioning.drill.drill import run_drill
from rig.control.progress import Observers
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.live.place import RigPlace
from rig.record import drills
from rig.record.store import Record
from rig.runs.attendance import Attendance
from rig.runs.simulated_operator import AnswersItself
from tests import presets
from tests.small_heated import change, small_heated
from tests.support import assert_safe, flowrig, flowrig_json, query


def drill(lab, *options):
    return flowrig_json("drill", "--simulate", "--auto-answer", "--lab", lab, *options)


def warning_of(lab):
    found = flowrig_json("check", "--simulate", "--lab", lab)[1]["check"]["fail-safe"][-1]
    assert found["subject"] == "drill" and found["passed"]
    return found["text"] if found["warning"] else None


class Rehearsed:
    """Only the trials whose name has these words. `answer(self, question)` may meddle."""

    def __init__(self, lab, words, answer=lambda rehearsed, text: None, **simulation):
        def answer_only(text):
            if text.startswith("Next trial") and words not in text.partition(".")[0]:
                return "n"
            return answer(self, text)

        self.wired = wire(Lab.open(lab), Simulation(**simulation))
        self.twin, self.attendance = (
            self.wired.twin,
            Attendance(AnswersItself(answer_only), Observers()),
        )
        self.drill = run_drill(self.wired, self.attendance, None)
        (self.result,) = (x for x in self.drill.results if words in x.name)


@pytest.fixture
def small(tmp_path):
    return small_heated(tmp_path / "lab", "presets")


@pytest.mark.long
@pytest.mark.parametrize("kind", ["heartbeat", "ni", "labjack"])
def test_a_sound_heated_rig_passes(tmp_path, heated, small, kind):
    lab = {"ni": heated, "heartbeat": small}.get(kind) or presets.heated_on_a_labjack(
        tmp_path / "l"
    )
    assert "has not passed a drill" in warning_of(lab)
    status, document = drill(lab, "--by", "<b>Operator</b>")
    trials = {x["name"]: x for x in document["drill"]["trials"]}
    assert status == 0 and {x["verdict"] for x in trials.values()} == {"pass"}, trials
    assert trials["Emergency stop"]["seconds"] < 2.5 and trials["Silent program"]["seconds"] == 3.5
    assert {"Blocked inlet", "Outlet sensor pulled out", "Cable of drive"} < trials.keys()
    assert_safe(document["twin"])
    assert document["twin"]["max_air_temperature_k"] < 273.15 + 75
    page = Path(document["drill"]["report"]).read_text(encoding="utf-8")
    assert "The rig passed" in page and "SIMULATED" in page and "<b>Operator" not in page
    assert len(query(lab, "SELECT * FROM events WHERE message LIKE '%: PASS.%'")) == len(trials)
    assert warning_of(lab) is None
    assert not RigPlace.find(Lab.open(lab), on_twin=True).latches.files()
    if kind == "heartbeat":
        for key in ("lines.contactor.address", "inputs.stop.address"):
            text = (lab / "rig.toml").read_text(encoding="utf-8")
            change(lab, {f"devices.io.{key}": 9})
            assert "fail-safes were changed" in warning_of(lab)
            (lab / "rig.toml").write_text(text, encoding="utf-8")


def test_a_drill_counts_for_a_year_and_until_the_rig_is_rewired(tmp_path):
    lab = presets.made(tmp_path, "small-tunnel")
    assert drill(lab)[0] == 0
    with closing(Record(Lab.open(lab).record_file(simulated=True))) as record:
        later = datetime.now(UTC) + timedelta(days=367)
        assert "over a year ago" in drills.standing(record, Lab.open(lab).rig, later).text
    with closing(Record(Lab.open(lab).record_file(simulated=False))) as record:
        assert drills.standing(record, Lab.open(lab).rig, datetime.now(UTC)).warning
    change(lab, {"devices.drive.port": "COM12", "references.DP-1.certificate": "NEW"})
    assert warning_of(lab) is None
    change(lab, {"devices.drive.preset": "danfoss-fc"})
    assert "since its fail-safes were changed" in warning_of(lab)


@pytest.mark.parametrize(("people", "warnings"), [("--unattended", 1), ("--auto-answer", 0)])
def test_a_heated_run_with_nobody_there_is_warned(small, people, warnings):
    options = ("--simulate", people, "--fault", "emergency-stop@60", "--lab", small)
    run = flowrig("run", "campaigns/isotherms.toml", *options)
    assert run.stdout.count("has not passed a drill") == warnings


def test_a_welded_contactor_fails(small):
    done = Rehearsed(small, "Silent", faults=["contactor-welded@0"])
    assert done.drill.verdict == "failed" and "may have stayed on" in done.result.text
    assert done.drill.is_latched
    options = ("--simulate", "--lab", small)
    checked = flowrig("check", *options)
    assert checked.exit_code == 2 and "It can run with someone there" in checked.stdout
    run = flowrig("run", "campaigns/isotherms.toml", "--unattended", *options)
    assert run.exit_code == 2 and "failed its drill" in run.stderr


def test_a_welded_contactor_shows_when_the_controllers_cable_is_out(small):
    done = Rehearsed(small, "controller", faults=["contactor-welded@0"])
    assert done.result.verdict == "fail" and "may have stayed on" in done.result.text
    assert done.drill.results[-1].text == "The drill ended before it."


def test_an_alarm_that_the_trial_does_not_explain_fails_it(small, monkeypatch):
    act = drill_module._Leader._act

    def lose_a_link_too(leader, trial, undo):
        act(leader, trial, undo)
        hold = (device := leader._wired.devices["controller"]).hold

        def hold_unless_cold(temperature):
            if temperature is None:
                raise DeviceError("controller: it refuses")
            hold(temperature)

        device.hold = hold_unless_cold

    monkeypatch.setattr(drill_module._Leader, "_act", lose_a_link_too)
    done = Rehearsed(small, "Emergency")
    assert done.result.verdict == "fail" and "setpoint may still be hot" in done.result.text
    assert done.drill.is_latched


def test_a_rig_with_nothing_to_drop_its_contactor_gets_no_long_silence(tmp_path):
    done = Rehearsed(small_heated(tmp_path, "none"), "Silent")
    assert done.result.verdict == "fail" and "still on after 5.5 s" in done.result.text
    done.twin.clock.sleep(1)
    assert_safe(done.twin.account())


def test_a_drive_that_stops_in_silence_fails(small):
    done = Rehearsed(small, "Silent", overrides={"devices.drive.watchdog": "60 s"})
    assert done.result.verdict == "fail" and "fan had stopped" in done.result.text


def test_the_silence_is_not_tried_if_the_fan_is_known_to_stop(small):
    change(small, {"devices.drive.stops_after": "60 s"})
    done = Rehearsed(small, "Silent")
    assert done.result.verdict == "fail" and "would not be safe to try" in done.result.text
    assert done.twin.account()["hot_without_flow_s"] == 0 and not done.drill.ending.unsafe


def test_nothing_starts_before_a_yes(small):
    result = flowrig("drill", "--simulate", "--lab", small)
    assert result.exit_code == 2 and "You need gloves" in result.stdout
    assert query(small, "SELECT * FROM runs") == []


def test_a_drive_that_stops_without_its_cable_fails(small):
    done = Rehearsed(small, "of drive", overrides={"devices.drive.watchdog": "10 s"})
    assert done.result.verdict == "fail" and "A hot heater needs its air" in done.result.text


def test_an_emergency_stop_that_nothing_hears_fails(small, monkeypatch):
    monkeypatch.delitem(drill_module._ON_THE_TWIN, "stop")
    done = Rehearsed(small, "Emergency")
    assert done.result.verdict == "fail" and "noticed nothing" in done.result.text


def test_a_trip_that_comes_too_late_fails(small):
    done = Rehearsed(small, "Outlet", overrides={"channels.outlet.lag": "40 s"})
    assert done.result.verdict == "fail"


@pytest.mark.parametrize("trial", ["Emergency", "Silent"])
def test_a_contactor_that_was_not_seen_to_drop_out_fails(small, trial):
    done = Rehearsed(small, trial, lambda _, text: "n" if "Did you see" in text else None)
    assert done.result.verdict == "fail" and done.drill.is_latched


def test_the_wrong_cable_is_named(small):
    def pull_another(done, text):
        strike = done.twin.strike
        done.twin.strike = lambda fault, _: strike(fault, "scanner")

    done = Rehearsed(small, "of io", pull_another)
    assert done.result.verdict == "not tried" and "link to scanner" in done.result.text


def test_a_trial_that_is_left_out_leaves_the_drill_incomplete(small):
    done = Rehearsed(small, "Emergency")
    assert (done.result.verdict, done.drill.verdict) == ("pass", "incomplete")
    assert not done.drill.is_latched and "has not passed" in warning_of(small)


def test_a_trip_that_the_trial_does_not_explain_ends_the_drill_and_stays_latched(
    small, monkeypatch
):
    monkeypatch.delitem(drill_module._ON_THE_TWIN, "stop")
    done = Rehearsed(
        small,
        "Emergency",
        lambda x, text: x.twin.strike("control-sensor-open") if "Next" in text else None,
    )
    assert done.result.verdict == "not tried" and done.drill.is_latched
    assert "thermocouple" in done.drill.ending.reason


def test_a_stop_between_two_trials_is_not_cleared_with_the_drills_own_trip(small):
    def stop(done, text):
        if "Is that done" in text:
            done.attendance.controls.stop("stopped by Operator")

    done = Rehearsed(small, "Emergency", stop)
    assert "Release the emergency stop" in done.drill.to_undo
    assert done.drill.is_latched and done.drill.verdict == "incomplete"


@pytest.mark.parametrize(
    ("template", "options", "words"),
    [
        ("small-heated", ["--heat", "120 degC"], "hands will be near"),
        ("small-tunnel", ["--heat", "50 degC"], "needs a heater"),
        ("manual", [], "no fail-safe to try"),
    ],
)
def test_what_cannot_be_drilled_is_refused(tmp_path, template, options, words):
    status, document = drill(presets.made(tmp_path, template), *options)
    assert status == 2 and words in document["error"]["message"]
