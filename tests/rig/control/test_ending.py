"""Every way out ends with the rig safe, by the twin's own account."""

import json
import os
import signal
import sqlite3
import subprocess
import sys

import pytest

from rig.live.mailbox import Mailbox
from tests.support import (
    Rehearsal,
    add_to_twin,
    assert_safe,
    edit,
    flowrig,
    flowrig_json,
    query,
    simulate,
)

STATES = ["homing", "leak-checking", "regulating", "positioning", "zeroing", "settling", "sampling"]


def once_in(state, action):
    done = []

    def on_status(rehearsal, status):
        if status.state == state and not done:
            done.append(status.elapsed)
            action(rehearsal)

    return on_status


@pytest.mark.parametrize("state", ["connecting", *STATES])
def test_a_stop_in_any_state(lab, state):
    rehearsal = Rehearsal(lab)
    ending = rehearsal.run(once_in(state, lambda each: each.controls.abort("Stop was pressed")))
    assert (ending.status, ending.reason) == ("aborted", "Stop was pressed")
    states = [each.state for each in rehearsal.statuses]
    assert list(dict.fromkeys(states[states.index(state) :])) == [state, "stopping", "aborted"]
    assert_safe(rehearsal.twin.account())
    assert query(lab, "SELECT status FROM leg_ends") == [("aborted",)]


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize(
    ("error", "status"), [(ZeroDivisionError, "faulted"), (KeyboardInterrupt, "aborted")]
)
def test_an_exception_in_any_state(lab, state, error, status):
    def throw(rehearsal):
        raise error

    rehearsal = Rehearsal(lab)
    assert rehearsal.run(once_in(state, throw)).status == status
    assert_safe(rehearsal.twin.account())


def test_a_full_disk(lab):
    def fill(rehearsal):
        def fail(*arguments, **columns):
            raise sqlite3.OperationalError("database or disk is full")

        rehearsal.log.record.insert = fail

    rehearsal = Rehearsal(lab)
    assert "disk is full" in rehearsal.run(once_in("sampling", fill)).reason
    assert_safe(rehearsal.twin.account())


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("fan-trip@400", "fault 1 (overcurrent)"),
        ("emergency-stop@400", "emergency stop"),
        ("stage-stall@400", "stalled"),
        ("sensor-unplugged@400", "the high range gauge gives no valid signal"),
        ("valve-stuck@400", "its lines and valves"),
    ],
)
def test_a_fault(lab, fault, reason):
    status, document = simulate(lab, "--fault", fault)
    assert (status, document["run"]["status"], document["certificates"]) == (3, "faulted", [])
    assert reason in document["run"]["reason"]
    assert_safe(document["twin"])


def test_relays_that_drop_out_are_noticed(lab):
    def lose_power(rehearsal):
        rehearsal.twin.plant.emulators["relays"].coils[:] = [False] * 8

    assert (
        "changed without being told to" in Rehearsal(lab).run(once_in("zeroing", lose_power)).reason
    )


def test_a_probe_that_is_knocked_is_noticed(lab):
    def knock(rehearsal):
        rehearsal.twin.plant.tubes.turn.place += 9000

    assert "it was sent to 0" in Rehearsal(lab).run(once_in("sampling", knock)).reason


@pytest.mark.parametrize("dead", ["stage", "relays", "scanner"])
def test_a_dead_device_does_not_keep_the_fan_running(lab, dead):
    rehearsal = Rehearsal(lab)
    ending = rehearsal.run(once_in("zeroing", lambda each: each.twin.wires[dead].drop(1e6)))
    assert ending.status == "faulted"
    assert not rehearsal.twin.account()["fan_on"]
    assert bool(ending.unsafe) == (dead in ("stage", "relays"))


def test_a_dead_drive_raises_the_alarm_and_the_rest_is_still_made_safe(lab):
    rehearsal = Rehearsal(lab)
    ending = rehearsal.run(once_in("zeroing", lambda each: each.twin.wires["drive"].drop(1e6)))
    assert [alarm.split(" (")[0] for alarm in ending.unsafe] == ["the fan may still be running"]
    assert rehearsal.twin.account()["relays_on"] == []


def test_a_drive_that_comes_back_during_the_shutdown_is_stopped(lab):
    add_to_twin(lab, "devices.drive.parameters.3018 = 0")
    rehearsal = Rehearsal(lab)
    ending = rehearsal.run(once_in("zeroing", lambda each: each.twin.wires["drive"].drop(135)))
    assert (ending.status, ending.unsafe) == ("faulted", [])
    assert_safe(rehearsal.twin.account())


def test_a_rig_that_is_not_ready_is_refused_before_anything_moves(lab):
    status, document = simulate(lab, "--fault", "emergency-stop@0")
    assert status == 2
    assert query(lab, "SELECT DISTINCT state FROM scans") == [("waiting",)]
    assert "emergency stop" in document["run"]["reason"]


def test_a_port_that_is_not_there(lab):
    edit(lab / "rig.toml", '"COM3"', f"'{lab / 'no-such-port'}'")
    result = flowrig("run", "campaigns/type-s.toml", "--lab", lab)
    assert result.exit_code == 2
    assert "drive: there is no port" in result.stderr
    assert "Nothing was started" in result.stderr


def test_a_second_controller_is_refused(lab):
    with Mailbox(lab / "records" / "rig.live").owned():
        status, document = flowrig_json("run", "campaigns/type-s.toml", "--lab", lab)
    assert status == 2
    assert "another flowrig" in document["error"]["message"]


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_even_when_repeated(lab, name):
    arguments = ["run", "campaigns/type-s.toml", "--simulate", "--speed", "150", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "rig", *arguments],
        cwd=lab,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        for state in ("zeroing", "stopping"):
            next(line for line in process.stderr if state in line)
            process.send_signal(getattr(signal, name))
        output, errors = process.communicate(timeout=60)
    document = json.loads(output)
    assert (process.returncode, document["run"]["status"]) == (3, "aborted")
    assert "Traceback" not in errors
    assert_safe(document["twin"])


def test_finished_jobs_keep_their_certificates_after_a_fault(lab):
    status, document = simulate(lab, "--fault", "fan-trip@1300", campaign="overnight.toml")
    assert status == 3
    assert [each["item"]["id"] for each in document["certificates"]] == ["TS-201"]
    assert [job["status"] for job in document["run"]["jobs"]] == ["finished"] + ["unfinished"] * 3
