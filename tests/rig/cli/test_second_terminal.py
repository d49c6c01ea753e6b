"""The controller, `flowrig twin` and other commands as separate processes."""

import json
import re

import pytest

from tests.processes import served_twin, started, until
from tests.support import add_to_twin, edit, flowrig, flowrig_json, query


def state(lab):
    return flowrig_json("status", "--lab", lab)[1]["status"]


@pytest.mark.long
def test_lock_status_pause_resume_and_safe(heated):
    run = (
        "run",
        "campaigns/room.toml",
        "--lab",
        heated,
        "--simulate",
        "--set",
        "temperatures=70 degC",
    )
    with started(*run, "--speed", 150, "--json") as controller:
        until(lambda: state(heated).get("outputs", {}).get("heater_on"))
        assert "another flowrig is running" in flowrig(*run).stderr
        assert "not paused" in flowrig("resume", "--lab", heated).stderr
        assert flowrig("pause", "--lab", heated, "--by", "A. Tester").exit_code == 0
        until(lambda: state(heated)["state"] == "paused")
        assert "duct" in flowrig("status", "--lab", heated).stdout
        assert flowrig("resume", "--lab", heated).exit_code == 0
        until(lambda: state(heated)["state"] == "settling")
        assert flowrig_json("safe", "--lab", heated, "--simulate") == (
            0,
            {"safe": True, "alarms": [], "by_hand": ""},
        )
        document = json.loads(controller.stdout.read())
    assert document["run"]["status"] == "aborted"
    assert not document["twin"]["fan_on"] and document["twin"]["outlet_temperature_k"] < 330
    assert ("pause, by A. Tester",) in query(heated, "SELECT message FROM events")
    assert "no run is going on" in flowrig("abort", "--lab", heated).stderr


def test_abort(lab):
    with started(
        "run", "campaigns/type-s.toml", "--lab", lab, "--simulate", "--speed", 50, "--json"
    ) as controller:
        until(lambda: state(lab)["state"] == "leak-checking")
        assert flowrig("abort", "--lab", lab, "--by", "B").exit_code == 0
        assert json.loads(controller.stdout.read())["run"]["reason"] == "aborted by B"
        assert controller.wait() == 3


@pytest.mark.long
def test_over_sockets_a_trip_is_latched_until_it_is_cleared(lab):
    with served_twin(lab, "--fault", "stage-stall@0") as (client, _):
        run = ("run", "campaigns/type-s.toml", "--lab", client)
        status, document = flowrig_json(*run)
        assert status == 3 and "stalled" in document["run"]["reason"]
        assert "the rig is latched" in flowrig(*run).stderr
        assert "the rig is latched" in flowrig("resume", "--lab", client).stderr
        assert "stalled" in flowrig("clear", "--lab", client, "--by", "C").stdout
        assert state(client)["latched"] == []
        edit(client / "rig.toml", "simulated = true", "")
        assert "is simulated" in flowrig_json(*run)[1]["run"]["reason"]


def make_brisk(lab):
    """A rig whose lags are a tenth as long, so that a real-time campaign fits in a test."""
    twin, rig = lab / "twin.toml", lab / "rig.toml"
    lags = r'((?:lag|_constant|_window|_period|_time) = )"(\d+) s"'
    for file in (twin, rig):
        text = re.sub(
            lags, lambda x: f'{x[1]}"{int(x[2]) / 10} s"', file.read_text(encoding="utf-8")
        )
        file.write_text(text, encoding="utf-8")
    add_to_twin(
        lab,
        'duct.length = "0.15 m"\n'
        'fan = { noise = "0.1 %", lag = "0.3 s", ramp_time = "1.5 s" }\n'
        'controller = { integral_time = "6 s", derivative_time = "0.8 s" }\n'
        'channels.air.lag = "0.5 s"',
    )
    edit(rig, 'scan_period = "0.1 s"', 'scan_period = "0.2 s"')
    edit(rig, '"30 K/min"', '"300 K/min"')
    edit(rig, '"10 K/min"', '"100 K/min"')
    edit(rig, '"0.5 K"    #', '"2 K"    #')


@pytest.mark.long
@pytest.mark.real_time
def test_sigkill_while_heating_leaves_heat_off_and_air_moving_and_resume_completes(heated):
    make_brisk(heated)
    (heated / "campaigns/short.toml").write_text(
        '[[job]]\nprocedure = "averaging-probe"\nitem = "AP-1"\ntemperatures = ["60 degC"]\n'
        'flows = ["6 l/s", "7 l/s", "8 l/s", "9 l/s", "10 l/s"]\naveraging = "1 s"\n'
        "validation_points = 0\ntime_constant = false\n",
        encoding="utf-8",
    )
    with served_twin(heated) as (client, account):
        with started("run", "campaigns/short.toml", "--lab", client, "--unattended") as controller:
            until(lambda: account()["heater_on"] and account()["outlet_temperature_k"] > 325)
            controller.kill()
        killed = account()["time_s"]
        until(lambda: account()["time_s"] > killed + 6)
        left = account()
        assert not left["heater_on"] and left["fan_on"] and left["flow"] > 0.006
        assert "5" in left["open_plates"]
        assert state(client)["state"] == "interrupted"
        kept = query(client, "SELECT * FROM blocks WHERE discarded IS NULL ORDER BY id")

        status, document = flowrig_json("resume", "--lab", client, "--unattended")
        assert (status, document["run"]["reason"]) == (0, "")
        assert (
            kept
            and query(client, "SELECT * FROM blocks WHERE discarded IS NULL ORDER BY id")[
                : len(kept)
            ]
            == kept
        )
        (certificate,) = document["certificates"]
        assert certificate["simulated"] and certificate["number"].startswith("SIM-")
        assert "interrupted and resumed" in " ".join(certificate["warnings"])
        assert flowrig("safe", "--lab", client).exit_code == 0
        assert not account()["fan_on"] and account()["heater_without_flow_s"] == 0
