"""A setting with no effect is refused by new work, and by nothing that must always work."""

import tomllib
from datetime import date
from pathlib import Path

import pytest

from rig.base.errors import KeyProblem
from rig.lab.idle_settings import idle_settings
from rig.lab.ignored_settings import ignored_settings
from rig.lab.lab import Lab, create_lab, template_names
from rig.parts.ambient.settings import AmbientSettings
from tests.own_rigs import edited, make_generic
from tests.rig.console.serving import console
from tests.support import edit, flowrig, flowrig_json

TEMPLATES = template_names()
SCANNER = 'device = "scanner", input = 120'
DAQ = 'device = "daq", input = "cDAQ1Mod1/ai9"'
SPAN = 'signal = ["1 V", "5 V"], range = ["0 Pa", "750 Pa"]'
GAUGE = f'{SPAN}, resolution = "1 Pa", reference = "DP-HIGH"'
LINE = '"cDAQ1Mod5/port0/line{}"'.format
AXIS = 'step = "1 um", inserted = "9 mm"'

# The template, the key that is refused with its value, and any other changes. "-" removes a key.
CASES = [
    ("tunnel", 'fan.pressure_at_full_speed = "600 Pa"'),
    ("tunnel", 'fan.flow_at_full_speed = "150 l/s"'),
    ("tunnel", 'duct.name = "D305"'),
    ("tunnel", 'duct.others = { D400 = "400 mm" }'),
    ("tunnel", "valves.orifice_zero = 8"),
    ("tunnel", f'channels.x = {{ role = "orifice-gauge", {SCANNER}, {GAUGE} }}'),
    ("tunnel", f'channels.x = {{ role = "gauge", {SCANNER}, {GAUGE} }}'),
    (
        "tunnel",
        f'channels.x = {{ role = "duct-temperature", {SCANNER}, sensor = "pt100", '
        'reference = "PT100-1" }',
    ),
    ("tunnel", "references.DP-HIGH.coefficient = 1.01"),
    ("tunnel", "references.BARO-1.coefficient = 1.01"),
    (
        "tunnel",
        "references.STD-1.k = 2",
        "-references.STD-1.coefficient",
        "-references.STD-1.uncertainty",
    ),
    (
        "tunnel",
        "channels.high_range.calibration.k = 2",
        'channels.high_range.calibration.signals = ["1 V", "5 V"]',
        'channels.high_range.calibration.values = ["0 Pa", "750 Pa"]',
    ),
    ("generic", 'devices.drive.outputs.speed.word_order = "low-first"'),
    ("generic", 'devices.barometer.watchdog = "3 s"'),
    ("generic", "devices.relays.lines.1.off = 5"),
    ("generic", "devices.scanner.acknowledges = true"),
    ("generic", "devices.drive.lines.run = { address = 0 }", "-fan.run"),
    ("heated", 'limits.min_velocity = "3 m/s"'),
    ("heated", 'limits.max_velocity = "3 m/s"'),
    ("heated", 'fan.velocity_at_full_speed = "3 m/s"'),
    ("heated", 'duct.constant_length = "3 m"'),
    ("heated", 'duct.clear_upstream = "3 m"'),
    ("heated", 'duct.clear_downstream = "3 m"'),
    ("heated", 'duct.flow_shown_stable = "Survey 1"'),
    ("heated", 'duct.placement_uncertainty = "1 %"'),
    ("heated", 'settling.flow_change = "1 %"'),
    ("heated", f"valves.probe_lines = {LINE(8)}"),
    ("heated", f"valves.swap_legs = {LINE(8)}"),
    (
        "heated",
        'standard_tube = { reference = "T" }',
        'references.T = { description = "Tube", due = 2099-01-01 }',
    ),
    (
        "heated",
        f"leak_test = {{ isolate = {LINE(8)}, pressurise = {LINE(9)}, evacuate = {LINE(10)} }}",
        f'channels.x = {{ role = "leak-gauge", {DAQ}, {SPAN} }}',
    ),
    (
        "heated",
        f'stage = {{ device = "z", standard = {{ address = 1, {AXIS} }}, '
        f"probe = {{ address = 2, {AXIS} }}, turn = {{ address = 4 }}, "
        'carriage = { address = 3, step = "1 um", slots = ["0 mm"] } }',
        'devices.z = { driver = "zaber", port = "COM9" }',
    ),
    (
        "heated",
        f'channels.x = {{ role = "flow-monitor", {DAQ}, signal = ["1 V", "5 V"], '
        'range = ["0 m/s", "9 m/s"] }',
    ),
    ("heated", 'channels.orifice.zero_drift = "0.1 Pa/K"'),
    (
        "heated",
        'devices.z.watchdog = "3 s"',
        'devices.z.driver = "ni-daqmx"',
        'devices.z.name = "cDAQ2"',
        'channels.item_1.device = "z"',
    ),
]
# These rest while a part is left out, or a person does its work.
IDLE = [
    ("tunnel", f'channels.x = {{ role = "heater-outlet", {SCANNER}, sensor = "pt100" }}'),
    ("manual", 'settling.temperature_tolerance = "1 K"'),
    ("manual", 'settling.temperature_offset = "1 K"'),
    ("manual", 'settling.temperature_spread = "1 K"'),
    ("manual", 'settling.temperature_timeout = "1 h"'),
    ("manual", 'settling.heater_lag = "90 s"'),
    ("manual", 'settling.wall_lag = "90 s"'),
    ("tunnel", "devices.scanner.baud = 9600"),
    ("tunnel", "devices.stage.baud = 9600", 'devices.stage.port = "socket://127.0.0.1:9"'),
    ("tunnel", 'devices.stage.framing = "8N1"', 'devices.stage.port = "socket://127.0.0.1:9"'),
    ("generic", 'channels.air.sensor = "pt100"'),
    ("meters", 'valves.zero = "FIO0"', 'valves.device = "io"'),
    ("meters", 'settling.gauge_window = "20 s"'),
    ("meters", 'settling.zero_limit = "1 %"'),
    ("meters", 'settling.zero_time = "20 s"'),
    ("tunnel", f'channels.leak_gauge = {{ role = "leak-gauge", {SCANNER}, {SPAN} }}', "-leak_test"),
    ("tunnel", 'ambient.reads_in = "hPa"'),
    ("tunnel", 'channels.high_range.reads_in = "Pa"'),
    ("manual", 'valves.device = "relays"'),
    ("manual", 'limits.barometer_wait = "5 min"'),
    ("manual", 'limits.recovery_time = "5 min"'),
    ("manual", 'fan.stop_timeout = "5 min"'),
    ("manual", 'settling.flow_window = "20 s"'),
    ("manual", 'settling.flow_drift = "1 %"'),
    ("manual", 'settling.flow_noise = "1 %"'),
    ("manual", 'settling.flow_change = "1 %"'),
    ("manual", 'settling.gauge_window = "20 s"'),
    ("manual", 'settling.zero_time = "20 s"'),
    ("manual", "channels.manometer.input = 1"),
    ("manual", 'channels.manometer.frozen_after = "9 s"'),
    ("manual", 'channels.manometer.time_constant = "9 s"'),
    ("manual", 'channels.thermometer.sensor = "pt100"'),
    ("unheated", 'orifices.switch_time = "2 s"'),
    ("unheated", "orifices.plates.5.normally_open = true"),
    ("unheated", 'settling.temperature_timeout = "1 h"'),
    ("unheated", 'settling.heater_lag = "90 s"'),
    ("unheated", 'settling.wall_lag = "90 s"'),
    ("unheated", 'duct.thermometer_diameter = "1 mm"'),
    ("unheated", 'duct.turbulence = "1 %"'),
]


def change(lab, lines):
    with edited(lab) as rig:
        for line in lines:
            key, _, value = line.removeprefix("-").partition(" = ")
            *path, last = key.split(".")
            table = rig
            for name in path:
                table = table.setdefault(name, {})
            if value:
                table[last] = tomllib.loads(f"x = {value}")["x"]
            else:
                del table[last]


def new_lab(kind):
    template = {"generic": "tunnel", "unheated": "heated", "meters": "flow-bench"}.get(kind, kind)
    create_lab(lab := Path("lab"), template, date.today())
    if kind == "generic":
        make_generic(lab)
        change(lab, ["-channels.air.sensor"])
    if kind == "meters":  # it has no pressure gauge at all
        gone = ("laminar_element", "valves", "channels.element", "channels.inlet", "channels.probe")
        meter = 'role = "reference-meter", device = "io", input = "AIN0", signal = ["1 V", "5 V"]'
        meter += ', range = ["0 l/s", "9 l/s"], reference = "LFE-1"'
        change(lab, [*(f"-{key}" for key in gone), f"channels.meter = {{ {meter} }}"])
    if kind == "unheated":  # a person changes its plates, and reads one of its thermometers
        gone = ["heater", "devices.controller", "channels.outlet", "orifices.device"]
        gone += [
            x for n in range(1, 6) for x in (f"channels.plate_{n}", f"orifices.plates.{n}.valve")
        ]
        gone += [f"duct.thermometer_{x}" for x in ("diameter", "immersion", "emissivity")]
        gone += ["orifices.switch_time", "orifices.plates.5.normally_open"]
        gone += [f"settling.{x}" for x in ("temperature_timeout", "heater_lag", "wall_lag")]
        typed = '{ role = "duct-temperature", device = "operator", reference = "TC-1" }'
        change(lab, [*(f"-{key}" for key in gone), f"channels.duct_1 = {typed}"])
    return lab


def ignored_keys(lab):
    return [each.key for each in ignored_settings(Lab.open(lab).rig)]


@pytest.mark.parametrize("kind", [*TEMPLATES, "generic", "unheated", "meters"])
def test_a_template_has_none(kind):
    assert ignored_keys(lab := new_lab(kind)) == []
    assert idle_settings(Lab.open(lab).rig) == {}


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case[:2])[:60])
def test_each_is_found_alone(case):
    kind, *lines = case
    change(lab := new_lab(kind), lines)
    assert ignored_keys(lab) == [lines[0].partition(" = ")[0]]


@pytest.mark.parametrize("case", IDLE, ids=lambda case: " ".join(case[:2])[:60])
def test_one_that_only_rests_is_listed_and_not_refused(case):
    kind, *lines = case
    change(lab := new_lab(kind), lines)
    assert ignored_keys(lab) == []
    assert [*idle_settings(Lab.open(lab).rig)] == [lines[0].partition(" = ")[0]]


def test_a_rig_goes_on_working_when_a_person_takes_over_from_an_instrument(lab):
    change(lab, ['channels.air.device = "operator"'])
    assert flowrig("plan", "campaigns/type-s.toml", "--lab", lab).exit_code == 0
    status, document = flowrig_json("check", "--simulate", "--lab", lab)
    listed = [each["subject"] for each in document["check"]["settings"]]
    assert (status, listed) == (0, ["channels.air.input", "channels.air.sensor"])


def test_the_lags_count_without_a_heater_as_the_duct_is_still_waited_for(heated):
    change(heated, ["-heater", "-devices.controller", "-channels.outlet"])
    assert "heater_lag" in Lab.open(heated).rig.settling.model_fields_set
    assert ignored_keys(heated) == []


def test_a_lab_for_the_served_twin_keeps_its_baud(lab):
    change(lab, ["simulated = true", 'devices.drive.port = "socket://127.0.0.1:9"'])
    assert idle_settings(Lab.open(lab).rig) == {}


def test_a_part_adds_its_own(lab, monkeypatch):
    own = KeyProblem("ambient.reference", "would have no effect.")
    monkeypatch.setattr(AmbientSettings, "ignored", lambda self, rig: [own], raising=False)
    assert ignored_keys(lab) == ["ambient.reference"]


def with_two_ignored(lab):
    edit(lab / "rig.toml", "[fan]\n", '[fan]\nflow_at_full_speed = "1 l/s"\n')
    edit(lab / "rig.toml", "[duct]\n", '[duct]\nname = "D305"\n')
    lines = (lab / "rig.toml").read_text(encoding="utf-8").split("\n")
    return [lines.index("[duct]") + 2, lines.index("[fan]") + 2]


@pytest.mark.parametrize(
    "command", [("plan", "campaigns/type-s.toml"), ("run", "campaigns/type-s.toml"), ("check",)]
)
def test_new_work_is_refused_with_each_line(lab, command):
    lines = with_two_ignored(lab)
    status, document = flowrig_json(*command, "--simulate", "--lab", lab)
    assert (status, [x["line"] for x in document["error"]["problems"]]) == (2, lines)
    assert "would have no effect in a wind tunnel. Remove it" in document["error"]["message"]


def test_a_run_that_has_one_is_resumed_and_verified_and_its_rig_made_safe(lab, monkeypatch):
    with_two_ignored(lab)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("rig.lab.ignored_settings.ignored_settings", lambda rig: [])
        options = "--simulate", "--lab", lab, "--fault", "emergency-stop@200"
        assert flowrig("run", "campaigns/type-s.toml", *options).exit_code == 3
    assert flowrig("safe", "--simulate", "--lab", lab).exit_code == 0
    flowrig("clear", "--by", "A", "--simulate", "--lab", lab)
    status, document = flowrig_json("resume", "--simulate", "--lab", lab)
    assert status == 0
    assert flowrig("verify", document["certificates"][0]["number"], "--lab", lab).exit_code == 0


def test_the_console_opens_and_starts_nothing(lab):
    with_two_ignored(lab)
    with console(lab, "--simulate") as client:
        work = {"campaign": "type-s.toml"}
        for path, body in {"plan": work, "orders": work | {"by": "A"}, "check": {}}.items():
            response = client.post(f"/api/{path}", json=body)
            assert response.is_client_error and "name: would have no" in response.text


@pytest.mark.long
def test_an_order_is_refused_if_one_was_added_while_it_waited(lab):
    with console(lab, "--simulate") as client:
        client.act("/api/stop")
        client.at_rest()
        order = client.act("/api/orders", campaign="type-s.toml")
        with_two_ignored(lab)
        client.act("/api/clear")
        client.act("/api/queue/release")
        state = client.when(lambda state: any(x["reason"] for x in state["queue"]["orders"]))
        (waiting,) = state["queue"]["orders"]
        assert waiting["id"] == order["id"] and "would have no effect" in waiting["reason"]
