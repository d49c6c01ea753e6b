"""How a preset gets into a rig, and stays with what was recorded."""

import shutil
import zipfile
from types import SimpleNamespace

import pytest

from rig.config import any_device
from rig.config.presets import shipped
from rig.lab.lab import Lab
from tests import presets
from tests.own_rigs import refusal_of
from tests.small_heated import change
from tests.support import flowrig, flowrig_json

OWN = """driver = "modbus-rtu"
model = "Our transmitter"
baud = 19200
inputs.pressure = { address = 4, table = "input", type = "float32", unit = "mbar" }
"""


def with_own(folder, text=OWN, encoding="utf-8", name="ours"):
    presets.made(folder, "small-tunnel", presets.device("transmitter", name))
    (folder / "presets").mkdir()
    (folder / "presets" / f"{name.title()}.toml").write_text(text, encoding=encoding)
    return folder


@pytest.mark.parametrize(
    ("preset", "given", "keys"),
    [
        ("keysight-daq970a", {"port": "COM7"}, {"resource": "ASRL7::INSTR"}),
        ("keysight-daq970a", {"port": "socket://a:5025"}, {"resource": "TCPIP0::a::5025::SOCKET"}),
        ("Keithley-2700", {"port": "COM7", "baud": 9600}, {"port": "COM7", "baud": 9600}),
        ("keithley-2700", {"resource": "GPIB0::16::INSTR"}, {"driver": "keithley-2700-visa"}),
    ],
)
def test_a_preset_and_a_port_are_enough(tmp_path, preset, given, keys):
    lab = presets.made(tmp_path, "small-heated", {"devices.scanner": {"preset": preset} | given})
    assert Lab.open(lab).rig.devices["scanner"].model_dump(include=set(keys)) == keys


def test_a_labjack_takes_a_port_too(tmp_path):
    lab = presets.made(
        tmp_path, "flow-bench", presets.device("io", "labjack-t7", "socket://a:5020")
    )
    assert Lab.open(lab).rig.devices["io"].model_dump(include={"host", "port"}) == {
        "host": "a",
        "port": 5020,
    }


def test_one_key_of_an_input_can_be_changed(tmp_path):
    lab = presets.tunnel(tmp_path, "danfoss-fc", "mensor-cpt")
    change(lab, {"devices.transmitter.inputs.pressure.unit": "mbar"})
    assert "checks that the device reads in psi" in refusal_of(lab)
    change(lab, {"devices.transmitter.expect": []})
    point = Lab.open(lab).rig.devices["transmitter"].inputs["pressure"]
    assert (point.query, point.conversion.factor) == ("#*?", 100)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"devices.controller.preset": "alicat-mcc"}, "is not a preset. Did you mean alicat-mc?"),
        ({"devices.controller.preset": 7}, "is not a preset"),
        ({"devices.controller.preset": "alicat-m"}, 'use preset = "alicat-mc"'),
        ({"devices.controller.port": None}, "devices.controller.port: is missing"),
        ({"devices.controller.buad": 9600}, "Did you mean baud?"),
        ({"devices.io.watchdog": "2.5 s"}, "whole number of seconds"),
        ({"channels.air.input": "AIN14"}, "AIN0 to AIN13"),
        ({"channels.air.signal": ["4 mA", "20 mA"]}, "reads only volts"),
        ({"channels.stop": {"role": "emergency-stop", "device": "io", "input": "FIO0"}}, "taken"),
    ],
)
def test_a_mistake_is_named(tmp_path, changes, words):
    assert words in refusal_of(presets.made(tmp_path, "flow-bench", changes))


def test_a_labjacks_dac_ends_at_5_volts(tmp_path):
    analog = {"flow_controller.device": "io", "flow_controller.output": "DAC0"}
    analog |= {"flow_controller.signal": ["0 V", "10 V"], "devices.controller": None}
    lab = presets.made(tmp_path, "flow-bench", analog)
    assert "beyond a LabJack's 5 V" in flowrig("check", "--simulate", "--lab", lab).stderr


def test_two_alicats_share_a_line_by_their_letters(tmp_path):
    lab = presets.bench_with_meter(tmp_path, "alicat-m")
    change(lab, {"devices.meter.port": "COM3"})
    assert "give each its own letter" in refusal_of(lab)
    change(lab, {"devices.meter.letter": "B"})
    assert flowrig("check", "--simulate", "--lab", lab).exit_code == 0


def test_a_silent_device_is_told_what_to_set(tmp_path):
    lab = presets.made(tmp_path, "small-heated")
    checked = flowrig("check", "--simulate", "--lab", lab, "--twin", "devices.controller.station=9")
    assert "CompoWay/F" in checked.stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["ours", "druck-pace"])
def test_a_labs_own_preset_comes_first(tmp_path, encoding, name):
    device = Lab.open(with_own(tmp_path, OWN, encoding, name)).rig.devices["transmitter"]
    assert (device.model, device.baud, device.port) == ("Our transmitter", 19200, "COM9")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (OWN.replace("float32", "flaot32"), "Ours.toml, line 4: inputs.pressure.type"),
        (OWN.replace("baud", "buad"), "Ours.toml, line 3: buad"),
        (OWN.replace('"Our transmitter"', '"Our'), "Ours.toml, line 2"),
        (OWN.replace("driver", "drivr"), "its file needs a line like driver"),
    ],
)
def test_a_mistake_in_it_is_blamed_on_its_file(tmp_path, text, words):
    assert words in refusal_of(with_own(tmp_path, text))


def test_what_was_done_with_it_does_not_need_its_file(tmp_path):
    lab = with_own(tmp_path / "lab")
    opened = Lab.open(lab)
    run = ("run", "campaigns/type-s.toml", "--simulate", "--auto-answer", "--lab", lab)
    status, document = flowrig_json(*run)
    assert status == 0 and flowrig("backup", "kept.zip", "--lab", lab).exit_code == 0
    assert "presets/Ours.toml" in zipfile.ZipFile("kept.zip").namelist()
    assert not opened.has_changed()
    shutil.rmtree(lab / "presets")
    assert opened.has_changed()
    change(lab, presets.device("transmitter", "druck-pace"))
    assert flowrig("verify", document["certificates"][0]["files"]["json"]).exit_code == 0
    assert flowrig("report", "--simulate", "--lab", lab).exit_code == 0


def test_the_manual_gives_the_evidence_for_each(request):
    manual = (request.config.rootpath / "docs/hardware.md").read_text(encoding="utf-8")
    evidence = manual.partition("## Evidence")[2]
    assert [name for name in shipped() if f"`{name}`" not in evidence] == []


def test_a_packages_driver_keeps_its_name(tmp_path, monkeypatch):
    class Theirs(any_device.SerialDriverSettings):
        roles = ("fan",)

        def build(self, link):
            raise NotImplementedError

    class Installed(dict):
        names = ("modbus-drive",)

    installed = Installed({"modbus-drive": SimpleNamespace(load=lambda: Theirs)})
    monkeypatch.setattr(any_device, "entry_points", lambda group: installed)
    lab = presets.made(tmp_path, "small-tunnel")
    assert not isinstance(Lab.open(lab).rig.devices["drive"], Theirs)
    change(lab, {"devices.drive": {"driver": "modbus-drive", "port": "COM3"}})
    assert isinstance(Lab.open(lab).rig.devices["drive"], Theirs)
