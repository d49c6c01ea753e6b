"""Bad input is refused before anything moves, naming the file, the key and the fix."""

import re

import pytest

from tests.support import edit, flowrig, flowrig_json, simulate

JOB, RIG, TWIN = "campaigns/type-s.toml", "rig.toml", "twin.toml"
VELOCITY = 'velocity = "15.2 m/s"'


@pytest.mark.parametrize(
    ("file", "old", "new", "key", "fix"),
    [
        (JOB, VELOCITY, 'velocty = "15.2 m/s"', "job 1, velocty", "Did you mean velocity?"),
        (
            JOB,
            VELOCITY,
            "velocity = 15.2",
            "job 1, velocity",
            'no unit. Write it with one, like "15.2 m/s"',
        ),
        (JOB, VELOCITY, 'velocity = "15.2 Pa"', "job 1, velocity", "not a unit of a velocity"),
        (JOB, VELOCITY, 'velocity = "40 m/s"', "job 1, velocity", "from 3 to 26 m/s"),
        (JOB, VELOCITY, 'velocity = "2.9 m/s"', "job 1, velocity", "from 3 to 26 m/s"),
        (JOB, VELOCITY, 'velocity = ["5 m/s", "9"]', "job 1, velocity[2]", "no unit"),
        (JOB, VELOCITY, 'velocity = ["6 m/s", "360 m/min"]', "job 1, velocity", "twice"),
        (JOB, VELOCITY, "velocity = 15.2 m/s", "", "line 13"),
        (JOB, "slot = 1", "slot = 5", "job 1, slot", "Choose 1 to 4"),
        (JOB, 'item = "TS-101"', "", "job 1, item", "is missing"),
        (JOB, 'item = "TS-101"', 'itme = "TS-101"', "job 1, itme", "Did you mean item?"),
        (JOB, '"TS-101"', '"TS\\u001b[2J"', "job 1, item", "control character"),
        (JOB, '"TS-101"', '"TS \\U0010FFF0"', "job 1, item", "no font can print"),
        (JOB, '"type-s"', '"types"', "job 1, procedure", "Did you mean type-s?"),
        (JOB, '"epa-2"', '"iso"', "job 1, standard", '"epa-2" or "epa-2g"'),
        (JOB, "[[job]]", "[[jobs]]", "jobs", "Did you mean job?"),
        (RIG, "baud = 9600", "boud = 9600", "devices.drive.boud", "Did you mean baud?"),
        (RIG, '"acs550"', '"acs580"', "devices.drive.driver", "Did you mean acs550?"),
        (RIG, '"COM4"', '"COM3"', "devices.relays.port", "already taken by devices.drive.port"),
        (RIG, '"25 Pa"]', '"25 m/s"]', "channels.low_range.range[2]", "not a unit of a pressure"),
        (RIG, "resolution =", "resolutoin =", "channels.low_range.resolutoin", "resolution?"),
        (RIG, "input = 102", "input = 101", "channels.high_range.input", "already taken"),
        (RIG, "zero = 3", "zero = 4", "channels.low_range.valve", "already taken by valves.zero"),
        (RIG, 'device = "drive"', 'device = "relays"', "fan.device", "drive"),
        (RIG, '"DP-HIGH"', '"DP-HI"', "channels.high_range.reference", "DP-HIGH"),
        (RIG, '"15 Pa"', "15", "references.BARO-1.uncertainty", '"15 Pa"'),
        (RIG, 'diameter = "305 mm"', "diameter = 305", "duct.diameter", "no unit"),
        (RIG, '"round"', '"rectangular"', "duct.diameter", "Remove it"),
        (RIG, '"26 m/s"', '"29 m/s"', "limits.max_velocity", "Lower it"),
        (RIG, '"20 s"', '"2 s"', "settling.flow_window", "Lengthen it"),
        (TWIN, "cp_a = 0.838", "cp_x = 0.838", "probe.cp_x", "Did you mean"),
        (TWIN, "[probe]", "[fan]\nlag = 3\n[probe]", "fan.lag", "no unit"),
    ],
)
def test_a_bad_file(lab, file, old, new, key, fix):
    edit(lab / file, old, new)
    status, document = simulate(lab)
    problem = next(each for each in document["error"]["problems"] if each["key"] == key)
    assert status == 2
    assert problem["source"] == str(lab / file)
    assert fix in problem["message"]
    assert not any((lab / "records").iterdir())


@pytest.mark.parametrize("name", ["STD-1", "DP-HIGH", "PT100-1", "BARO-1"])
def test_an_expired_reference(lab, name):
    expire(lab, name)
    for command in (["plan"], ["run", "--simulate"]):
        result = flowrig(*command, JOB, "--lab", lab)
        assert result.exit_code == 2
        assert f": references.{name}.due: {name} expired on 2020-01-31" in result.stderr


def test_a_reference_that_the_job_cannot_use_may_be_expired(lab):
    expire(lab, "DP-LOW")
    assert flowrig("plan", JOB, "--lab", lab).exit_code == 0
    assert flowrig("plan", "campaigns/type-s-multi.toml", "--lab", lab).exit_code == 2


def expire(lab, name):
    text = (lab / RIG).read_text(encoding="utf-8")
    text = re.sub(rf"(?s)(\[references\.{name}\].*?due = )\S+", r"\g<1>2020-01-31", text)
    (lab / RIG).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "velocity=99 m/s"], "--set: velocity: 99 m/s is out of this rig's reach"),
        (["--set", "colour=red"], "--set: colour: unknown key"),
        (["--set", "velocity"], "KEY=VALUE"),
        (["--twin", "probe.cp_c=0.8"], "--twin: probe.cp_c: unknown key"),
        (["--twin", "probe.cp_a=wide"], "--twin: probe.cp_a"),
        (["--twin", "probe.cp_a.x=1"], "is a value, not a table"),
        (["--fault", "gremlins@5"], "late-reply"),
        (["--fault", "fan-trip"], "fan-trip@120"),
        (["--speed", "0"], "above 0"),
    ],
)
def test_a_bad_option(lab, options, message):
    status, document = simulate(lab, *options)
    assert status == 2
    assert message in document["error"]["message"]


@pytest.mark.parametrize(
    "option", [["--seed", "0"], ["--twin", "probe.cp_a=0.8"], ["--speed", "9"]]
)
def test_a_simulation_option_never_starts_the_real_rig(lab, option):
    status, document = flowrig_json("run", JOB, "--lab", lab, *option)
    assert status == 2
    assert "Add --simulate" in document["error"]["message"]


def test_all_of_a_campaigns_faults_are_listed_at_once(lab):
    edit(lab / "campaigns/overnight.toml", "slot = 2", "slot = 7")
    edit(lab / "campaigns/overnight.toml", "slot = 3", "slot = 8")
    _, document = flowrig_json("plan", "campaigns/overnight.toml", "--lab", lab)
    assert [each["key"] for each in document["error"]["problems"]] == ["job 2, slot", "job 3, slot"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad_gives_the_same_plan(lab, encoding):
    edit(lab / JOB, "TS-101", "Düse-1")
    expected = flowrig_json("plan", JOB, "--lab", lab)
    for path in (lab / JOB, lab / RIG):
        path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert flowrig_json("plan", JOB, "--lab", lab) == expected
