import json
import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
from pydantic import TypeAdapter

from instruments.errors import LinkError, Refused
from instruments.links import adapters
from instruments.links.serial_port import SerialPort
from rig.config.any_device import DeviceConfig
from rig.hardware.diagnosis import explained
from rig.lab.lab import Lab
from rig.testing import replay
from tests.own_rigs import edited
from tests.processes import started, until
from tests.support import Rehearsal, edit, flowrig, flowrig_json

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")


def plugged_in(monkeypatch, *ports):
    """Nothing of this computer's own is looked at."""
    listed = [
        SimpleNamespace(
            device=x, serial_number=y, location=x, description="Adapter" if y else "n/a"
        )
        for x, y in ports
    ]
    monkeypatch.setattr(adapters.list_ports, "comports", lambda: listed)


@needs_pty
def test_a_replugged_adapter_is_found_again_by_its_serial_number(monkeypatch):
    port = SerialPort("usb:ft4x9z", 9600, "8N1")
    for _ in range(2):
        ours, theirs = os.openpty()
        plugged_in(monkeypatch, ("COM1", "OTHER"), (os.ttyname(theirs), "FT4X9Z"))
        port.open()
        port.write(b"?")
        assert os.read(ours, 1) == b"?"
        port.close()
    plugged_in(monkeypatch, ("COM1", "OTHER"))
    with pytest.raises(
        LinkError, match=r"not plugged in. This computer has: COM1 \(or usb:OTHER\)"
    ):
        port.open()
    plugged_in(monkeypatch, ("COM8", "TWO"), ("COM7", "TWO"))
    assert adapters.resolved("usb:TWO:2") == "COM8"
    with pytest.raises(LinkError, match="2 ports have"):
        adapters.resolved("usb:TWO")


def test_ports_lists_names_that_lead_back_to_each_port(monkeypatch):
    plugged_in(monkeypatch, ("COM10", "TWO"), ("COM9", "TWO"), ("COM3", "ft4x"), ("COM1", None))
    listed = flowrig_json("ports")[1]["ports"]
    assert [each["name"] for each in listed] == ["COM1", "COM3", "COM9", "COM10"]
    assert listed[0] == {"name": "COM1", "lasting_name": None, "description": ""}
    assert [adapters.resolved(x["lasting_name"]) for x in listed[1:]] == ["COM3", "COM9", "COM10"]
    assert 'COM3 port = "usb:FT4X" Adapter' in " ".join(flowrig("ports").stdout.split())
    plugged_in(monkeypatch)
    assert "has no serial port" in flowrig("ports").stdout


@pytest.mark.long
def test_check_warns_of_examples_that_would_reach_a_real_certificate(tmp_path, monkeypatch):
    plugged_in(monkeypatch)
    monkeypatch.setattr("instruments.clock.time.sleep", lambda seconds: None)
    flowrig("init", lab := tmp_path / "lab", "--template", "small-tunnel")

    def warned(*options):
        found = flowrig_json("check", "--lab", lab, *options)[1]["check"].get("settings", [])
        return {each["subject"] for each in found if each["warning"]}

    with edited(lab) as rig:
        for name, device in rig["devices"].items():
            device["port"] = str(tmp_path / name)  # which does not exist
    assert warned() == {"lab", "STD-1", "DP-1", "THERM-1", "BARO-1"}
    assert warned("--simulate") == set()
    with edited(lab) as rig:
        rig["lab"].update(name="Our laboratory", address="1 High Street")
        rig["references"]["STD-1"].update(certificate="A-1", traceability="To the NMI")
        rig["references"]["DP-1"]["certificate"] = "A-2"
        rig["references"]["BARO-1"]["traceability"] = "To the NMI"
    assert warned() == {"DP-1", "THERM-1", "BARO-1"}


def test_an_address_as_a_manual_or_a_panel_shows_it_is_explained():
    devices = TypeAdapter(DeviceConfig)
    contact = {"stop": {"address": 10003, "table": "discrete"}}
    module = {"driver": "modbus-rtu", "model": "Module", "port": "COM3", "inputs": contact}
    text = explained(Refused("illegal address"), devices.validate_python(module))
    assert "a manual's 10003 is 2." in text
    for resource, is_explained in (("192.0.2.10", True), ("scanner", False)):
        scanner = devices.validate_python({"driver": "34972a", "resource": resource})
        text = explained(LinkError("cannot open it"), scanner)
        assert (f"TCPIP0::{resource}::5025::SOCKET" in text) == is_explained


@needs_pty
def test_check_explains_a_busy_port_a_missing_one_and_a_missing_ni_driver(heated, monkeypatch):
    plugged_in(monkeypatch, ("COM9", None))
    monkeypatch.setattr("instruments.clock.time.sleep", lambda seconds: None)
    name = os.ttyname(os.openpty()[1])
    with edited(heated) as rig:
        rig["devices"]["drive"]["port"] = name
        for device in ("controller", "barometer"):
            rig["devices"][device]["port"] = str(heated / device)
    with serial.Serial(name, exclusive=True):
        _, document = flowrig_json("check", "--lab", heated)
    found = {each["subject"]: each["text"] for each in document["check"]["devices"]}
    assert "is busy: another program has it open" in found["drive"]
    assert "there is no port" in found["controller"] and "has: COM9" in found["controller"]
    assert "NI-DAQmx is not installed" in found["daq"]


def test_check_explains_silence_and_another_model(lab):
    with edited(lab) as rig, edited(lab, "twin.toml") as twin:
        rig["devices"]["relays"]["baud"] = 19200
        twin["devices"] = {"drive": {"model": "waveshare-relay"}, "relays": {"baud": 9600}}
    text = flowrig("check", "--lab", lab, "--simulate").stdout
    assert "no answer within 1 s at 19200 baud, 8N1, station 1" in text
    assert "Another model may have answered" in text


def test_monitor_shows_values_signals_and_faults(lab):
    options = ("--lab", lab, "--simulate", "--scans", 3, "--fault", "sensor-unplugged@0")
    rows = {x["name"]: x for x in flowrig_json("monitor", *options)[1]["channels"]}
    assert rows["air"]["value"] == pytest.approx(294.15, abs=1.2)
    assert rows["low_range"]["signal"] == pytest.approx(1.0, abs=0.02)
    assert rows["high_range"]["value"] is None and "check input 102" in rows["high_range"]["note"]


def test_monitor_shows_the_temperature_controllers_own_sensor(heated):
    rows = flowrig_json("monitor", "--lab", heated, "--simulate", "--scans", 1)[1]["channels"]
    values = {each["name"]: each["value"] for each in rows}
    assert values["heater.temperature"] == pytest.approx(values["air"], abs=3)


@pytest.mark.long
def test_monitor_gives_way_to_safe(lab):
    with started("monitor", "--lab", lab, "--simulate") as process:
        until(process.stdout.readline)
        assert flowrig("safe", "--lab", lab, "--simulate").exit_code == 0
        assert process.wait(60) == 0


def test_characterize_finds_the_twins_own_values_and_they_are_used(lab):
    twin = {"fan.velocity_at_full_speed": "33 m/s", "high_range.lag": "3.5 s"}
    options = [word for each in twin.items() for word in ("--twin", "=".join(each))]

    def planned():
        return flowrig_json("plan", "campaigns/type-s.toml", "--lab", lab, "--simulate")[1]

    before = planned()
    status, document = flowrig_json("characterize", "--lab", lab, "--simulate", *options)
    found = document["characteristics"]
    assert status == 0 and "high_range is slower" in " ".join(document["advice"])
    assert found["gauge_lags"] == pytest.approx({"low_range": 2, "high_range": 3.5}, rel=0.1)
    assert found["gauge_noises"]["low_range"] == pytest.approx(0.0025, rel=0.4)
    plant = Rehearsal(lab, overrides=twin).plant
    for velocity, factor in found["fan_curve"][""]:
        assert plant.air.steady_flow(factor * velocity / 28) == pytest.approx(velocity, rel=0.006)
    assert planned()["plan"]["duration_s"] != before["plan"]["duration_s"]

    first = []

    def stop_at_first_setting(rehearsal, status):
        if status.outputs.fan_setting:
            first.append(status.outputs.fan_setting)
            rehearsal.controls.abort("seen")

    Rehearsal(lab, overrides=twin).run(stop_at_first_setting)
    assert plant.air.steady_flow(first[0]) == pytest.approx(15.2, rel=0.006)
    edit(lab / "rig.toml", '"28 m/s"', '"33 m/s"')
    assert Rehearsal(lab).wired.known.fan_curve == {}
    assert Lab.open(lab).record_file(simulated=False).exists() is False


@pytest.mark.long
@pytest.mark.parametrize(
    ("template", "true_fan"),
    [
        ("small-tunnel", {"velocity_at_full_speed": "40 m/s"}),
        ("small-heated", {"flow_at_full_speed": "210 l/s", "pressure_at_full_speed": "1176 Pa"}),
    ],
)
def test_characterize_says_what_to_write_for_a_stronger_fan(tmp_path, template, true_fan):
    flowrig("init", lab := tmp_path / "lab", "--template", template)
    options = [word for key, x in true_fan.items() for word in ("--twin", f"fan.{key}={x}")]
    command = "characterize", "--lab", lab, "--simulate", "--auto-answer", *options
    (advice,) = flowrig_json(*command)[1]["advice"]
    lines = dict(re.findall(r'(\w+) = "(.*?)"', advice))
    assert lines.keys() == true_fan.keys()
    for key, truth in true_fan.items():  # the twin's fan is not quite on its stated curve
        assert float(lines[key].split()[0]) == pytest.approx(float(truth.split()[0]), rel=0.15)
    with edited(lab) as rig:
        rig["fan"].update(lines)
    assert flowrig_json(*command)[1]["advice"] == []


def test_characterize_says_what_to_lower_for_a_weak_fan(lab):
    weak = "--twin", "fan.velocity_at_full_speed=20 m/s"
    result = flowrig("characterize", "--lab", lab, "--simulate", *weak)
    assert result.exit_code == 3 and "lower max_velocity in [limits]" in result.stderr


def test_characterize_keeps_to_the_limits(heated):
    result = flowrig("characterize", "--lab", heated, "--simulate", "--heat", "250 degC")
    assert result.exit_code == 2 and "is unsafe" in result.stderr


def test_a_run_with_faults_is_replayed_and_a_changed_driver_is_caught(lab, monkeypatch):
    faults = [
        x
        for name in ("late-reply@30", "garbled-reply@45", "link-drop@60")
        for x in ("--fault", name)
    ]
    edit(lab / "campaigns" / "barometer.toml", "[[job]]", "[[job]]\nreadings = 2")
    run = ("run", "campaigns/barometer.toml", "--lab", lab, "--simulate", "--transcripts", "kept")
    assert flowrig(*run, *faults).exit_code == 0
    files = sorted(Path("kept").iterdir())
    assert len(files) == 5 and all(replay(each) > 3 for each in files)
    assert '"failed"' in Path("kept/drive.jsonl").read_text(encoding="utf-8")
    assert "already exists" in flowrig(*run).stderr

    monkeypatch.setattr("instruments.keysight._CELSIUS_ZERO", 273.0)
    monkeypatch.setattr("instruments.waveshare._FIRMWARE", 0x4000)
    status, document = flowrig_json("replay", *files)
    assert status == 1
    assert [each["passed"] for each in document["replays"]] == [True, True, False, False, True]
    Path("cut.jsonl").write_text(json.dumps({"device": "x"})[:-1], encoding="utf-8")
    assert "is not a whole transcript" in flowrig("replay", "cut.jsonl").stderr
    whole = files[0].read_text(encoding="utf-8")
    for old, new in (('[{"t"', '[{"time"'), ('"got": "', '"got": "\\u0301'), (": 2,", ': "2",')):
        Path("cut.jsonl").write_text(whole.replace(old, new, 1), encoding="utf-8")
        assert "is damaged" in flowrig("replay", "cut.jsonl").stderr
