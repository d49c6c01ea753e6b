import os
import re
import select
import subprocess
import sys

import pytest

from rig.parts.shared.answers import understand
from rig.parts.shared.questions import Question
from tests.own_rigs import TUBE, assert_finds_the_tube, edited, refusal_of
from tests.support import assert_safe, flowrig, flowrig_json, refusal

BY_HAND = {"device": "operator"}


def typed(channel):
    for key in ("input", "signal", "sensor"):
        channel.pop(key, None)
    channel |= BY_HAND


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_scripted_operator_completes_the_manual_template_in_a_terminal(tmp_path):
    import pty

    assert flowrig("init", "lab", "--template", "manual").exit_code == 0
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "rig", "run", "campaigns/type-s.toml", "--simulate"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    terminal = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    process = subprocess.Popen(command, cwd="lab", env=terminal, **streams)
    os.close(theirs)
    screen, read_to, asked, slipped = "", 0, [], False
    try:
        while select.select([ours], [], [], 120)[0]:
            try:
                screen += os.read(ours, 4096).decode(errors="replace")
            except OSError:
                break
            text = " ".join(re.sub(r"\x1b\[[0-9;?]*\w", "", screen).split())
            if not (prompt := re.search(r"OPERATOR: (.*?)\[(y/n|in [^]]+)]", text[read_to:])):
                continue
            read_to += prompt.end()
            asked.append(prompt[1])
            shown = re.search(r"it shows (\S+)", prompt[1])
            answer = shown[1] if shown else "y"
            if "leg A" in prompt[1] and not slipped:
                answer, slipped = answer.replace(".", "") + "0", True
            os.write(ours, f"{answer}\n".encode())
        assert process.wait(60) == 0, screen[-2000:]
    finally:
        process.kill()
        os.close(ours)
    assert sum("is not between" in each for each in asked) == 1
    assert sum("Leak check" in each for each in asked) == 2
    assert sum("Connect the manometer to the probe" in each for each in asked) == 7
    assert "Switch the fan off by hand." in screen
    assert (
        flowrig("verify", "SIM-" + re.search(r"SIM-([\d-]+)", screen)[1], "--lab", "lab").exit_code
        == 0
    )


def test_typed_readings_find_the_tube_and_a_slip_is_queried(simulated_rig):
    readings = []

    def answer(question):
        if "last time" in question:
            return "n"
        if "to the standard tube" in question and "Set the fan" not in question:
            readings.append(question)
            return "16.4" if len(readings) == 2 else None
        return None

    run = simulated_rig("manual").run(TUBE, answer=answer, twin={"probe.cp_a": "0.835"})
    assert_finds_the_tube(run)
    assert sum("Is 16.4 mm H2O right?" in each for each in run.questions) == 1
    assert run.certificates[0]["verdict"] == "pass" and not run.twin["fan_on"]
    assert run.certificates[0]["conditions"]["barometric_pressure"]["value"] == pytest.approx(
        100_900, abs=400
    )


def typing(simulated_rig, slips):
    """`slips` has, by a part of its question, what is typed the first time. Queries get a no."""
    doubted = []

    def answer(question):
        if question.endswith(" right?"):
            doubted.append(question)
            return "y" if "mm H2O" in question else "n"
        return slips.pop(next((x for x in slips if x in question), None), None)

    return simulated_rig("manual").run(TUBE, answer=answer), doubted


def test_a_slip_in_a_first_reading_shows_at_the_next(simulated_rig):
    _, doubted = typing(simulated_rig, {"leg A": "16.7"})
    assert len(doubted) == 1 and "It was 16.7 mm H2O last time, in reading 6." in doubted[0]


def test_unusual_air_is_queried(simulated_rig):
    slips = {"barometer": "910.1", "thermometer": "41.4", "humidity": "0.47"}
    run, doubted = typing(simulated_rig, slips)
    assert [each.split()[-3] for each in doubted] == ["41.4", "910.1", "0.47"]
    pressure = run.certificates[0]["conditions"]["barometric_pressure"]["value"]
    assert pressure == pytest.approx(100_900, abs=400)


@pytest.mark.parametrize(
    ("text", "millimetres"),
    [
        ("14.0", 14),
        ("14,2 mm", 14.2),
        ("0", 0),
        ("137 Pa", 13.97),
        ("0.55 in H2O", None),
        ("14", None),
    ],
)
def test_a_reading_is_typed_as_finely_as_the_budget_counts_on(text, millimetres):
    question = Question("?", "Pa", -5, 2000, reads_in="mm H2O", step=0.980665)
    if millimetres is None:
        with pytest.raises(ValueError, match=r"Read it to 0\.1 mm H2O"):
            understand(question, text)
    else:
        assert understand(question, text) == pytest.approx(9.80665 * millimetres, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"faults": ["sensor-frozen@5"]}, "frozen"),
        ({"twin": {"fan.velocity_at_full_speed": "9 m/s"}}, "in vain"),
    ],
)
def test_a_hand_set_fan_is_not_asked_for_without_end(simulated_rig, options, reason):
    rig = simulated_rig("tunnel")
    with edited(rig.folder) as settings:
        del settings["devices"]["drive"]
        settings["fan"], settings["settling"]["flow_tolerance"] = BY_HAND, "3 %"
    run = rig.run(TUBE, **options)
    assert run.status == "faulted" and reason in run.reason


def test_a_rig_with_people_in_its_roles_is_put_off_unattended():
    flowrig("init", "lab", "--template", "manual")
    options = ("--set", "leak_check_before=pass", "--set", "leak_check_after=pass", "--unattended")
    status, document = flowrig_json(
        "run", "campaigns/type-s.toml", "--lab", "lab", "--simulate", *options
    )
    assert status == 3 and "place the tubes" in document["run"]["jobs"][0]["reason"]


@pytest.mark.parametrize("monitor", [True, False])
def test_a_hand_set_fan_among_instruments(simulated_rig, monitor):
    rig = simulated_rig("tunnel")
    with edited(rig.folder) as settings:
        del settings["devices"]["drive"]
        settings["fan"], settings["settling"]["flow_tolerance"] = BY_HAND, "3 %"
        if not monitor:
            del settings["channels"]["velocity"]
    assert_finds_the_tube(run := rig.run(TUBE))
    assert [each[:11] for each in run.questions] == ["Switch the ", "Set the fan", "Switch the "]
    assert_safe(run.twin)


def test_an_orifice_rig_worked_wholly_by_hand(simulated_rig):
    rig = simulated_rig("heated")
    with edited(rig.folder) as settings:
        for key in ("devices", "heater", "valves"):
            del settings[key]
        settings["fan"] |= BY_HAND
        settings["ambient"] |= BY_HAND
        settings["settling"]["flow_tolerance"] = "4 %"
        settings["channels"] = {x: settings["channels"][x] for x in ("probe", "orifice", "air")}
        for channel in settings["channels"].values():
            typed(channel)
        del settings["orifices"]["device"]
        for plate in settings["orifices"]["plates"].values():
            del plate["valve"]
    assert "time_constant = false" in refusal(rig.folder, "room")
    job = {"procedure": "averaging-probe", "item": "AP", "lowest_flow": "5 l/s", "points": 5}
    run = rig.run(job | {"time_constant": False})
    assert run.certificates, run.reason
    # The twin's C lies between 2.0 and 2.1 here, and the plates are known to 1.6 % of flow.
    assert all(1.88 < each["coefficient"]["value"] < 2.22 for each in run.certificates[0]["points"])


@pytest.mark.parametrize(
    ("channel", "message"), [("outlet", "only an instrument"), ("orifice", "interlocks need this")]
)
def test_what_keeps_a_heater_safe_cannot_be_a_person(heated, channel, message):
    with edited(heated) as rig:
        typed(rig["channels"][channel])
    assert message in refusal_of(heated)


def test_a_heater_needs_a_fan_that_flowrig_can_run(heated):
    with edited(heated) as rig:
        rig["fan"] |= BY_HAND
    assert "to cool it. Name a drive" in refusal_of(heated)
