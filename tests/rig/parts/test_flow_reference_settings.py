"""What rig.toml may say of a flow reference or a flow controller, and what `plan` then allows."""

import pytest

from rig.blocks import steps
from rig.lab.lab import Lab
from rig.parts.flow_reference.single import Inlet
from tests import flow_benches as b
from tests.own_rigs import edited, refusal_of
from tests.support import flowrig, refusal


def change(table, **keys):
    """None removes a key."""

    def apply(rig):
        for name in table.split("."):
            rig = rig.setdefault(name, {})
        for key, value in keys.items():
            rig.pop(key) if value is None else rig.update({key: value})

    return apply


def described_controller(rig):
    setpoint = {"command": "SP {value}", "query": "SP?", "unit": "slpm"}
    own = {"driver": "serial-ascii", "model": "Controller", "port": "COM3"}
    rig["devices"]["controller"] = own | {"outputs": {"setpoint": setpoint}}


def second_inlet(rig):
    rig["channels"]["other"] = rig["channels"]["inlet"] | {"input": "AIN6"}


def spare(role, ends, **keys):
    wiring = {"device": "io", "input": "AIN1", "signal": ["1 V", "5 V"], "range": ends}
    return change("channels.spare", role=role, **wiring, **keys)


ISO, LFE, METER, MFC = "iso_5167", "laminar_element", "channels.meter", "flow_controller"
GAUGE = {"resolution": "1 Pa", "reference": "DP-ELEMENT"}
TABLE = {"signals": ["1 V", "5 V"], "values": ["0 l/min", "600 l/min"]}
REFUSED = [
    ([b.iso_orifice, change(ISO, tappings=None)], "iso_5167.tappings: is missing"),
    ([b.iso_orifice, change(ISO, kind="isa-1932-nozzle")], "tappings: is only for an orifice"),
    ([b.iso_orifice, change(ISO, pipe_diameter="40 mm")], "pipe_diameter: must be 50 to 1000 mm"),
    ([b.iso_orifice, change(ISO, bore="12 mm")], "bore: must be 12.5 to 39.38 mm"),
    ([b.iso_orifice, change(ISO, bore="40 mm")], "bore: must be 12.5 to 39.38 mm"),
    ([b.iso_orifice, change(ISO, bore_uncertainty="0.1 in")], "bore_uncertainty: is over 2%"),
    ([b.iso_orifice, change("references.BORE-1", uncertainty="1 %")], "would not be used"),
    (
        [b.iso_orifice, change(ISO, kind="venturi-machined", tappings=None, bore="25 mm")],
        "channels.element.range: does not suit the element",
    ),
    ([b.iso_orifice, change(MFC, range=["0 slpm", "50 slpm"])], "gives none of the flows"),
    ([change(LFE, standard_temperature=None)], "standard_temperature: is missing"),
    ([change(LFE, highest_pressure=None)], "highest_pressure: is missing"),
    ([change(LFE, c="-0.8 cfm/inH2O^2")], "laminar_element.c: the flow is far from proportional"),
    ([change(LFE, c="-0.008 cfm/inH2O")], "laminar_element.c"),
    ([change(LFE, b="2.55 scfm/inH2O")], "an actual flow is needed here"),
    ([change(LFE, lowest_pressure="2400 Pa")], "lowest_pressure: leaves no flow"),
    ([b.laminar_table, change(LFE, b="1 l/s/Pa")], "laminar_element.b: does not go with a table"),
    ([b.laminar_table, change(LFE, flows=["1 l/s"])], "flows: needs 4 values"),
    ([b.laminar_table, change(LFE, flows=["1 l/s"] * 4)], "flows: must rise"),
    ([change("channels", element=None)], 'exactly one channel with role = "element-gauge"'),
    ([second_inlet], 'has two with role = "inlet-pressure"'),
    ([b.no_inlet, spare("flow-monitor", ["0 m/s", "9 m/s"])], "is for a wind tunnel"),
    ([change(ISO, **b.ORIFICE)], "two flow references: iso_5167, laminar_element"),
    ([lambda rig: rig.pop(LFE)], "channels.element.role: is for [iso_5167] or"),
    ([lambda rig: rig.pop(LFE), change("channels", element=None)], "channels.inlet.role: is for"),
    (
        [lambda rig: rig.pop(LFE), change("channels", element=None, inlet=None)],
        "flow_controller: needs a flow reference",
    ),
    ([b.mass_meter, change(METER, standard_temperature=None)], "Makers mean 0, 20, 21.1 or 25"),
    ([b.mass_meter, change(METER, standard_pressure=None)], "standard_pressure: is missing"),
    ([b.mass_meter, change(METER, range=["0 l/s", "9 slpm"])], "range: mixes standard and actual"),
    ([b.mass_meter, change(METER, calibration=TABLE)], "calibration: mixes standard and actual"),
    ([b.mass_meter, change(METER, reads_in="l/s")], "reads_in: is for a scale"),
    ([b.mass_meter, change("valves", orifice_zero=2)], "orifice_zero: is for an element's"),
    ([b.mass_meter, spare("element-gauge", ["0 Pa", "9 Pa"], **GAUGE)], "is for an element, and"),
    (
        [b.mass_meter, spare("inlet-pressure", ["0 Pa", "9 Pa"], reference="P-INLET")],
        "would not be used, as meter reads a standard flow",
    ),
    ([b.volume_meter, change(METER, **b.STANDARD)], "is for a standard flow"),
    (
        [b.own_reading, change(METER, input="actual_flow")],
        "Both must be standard flows",
    ),
    ([b.own_reading, change(METER, standard_temperature="0 degC")], "differs from flow_controller"),
    ([lambda rig: rig.pop(MFC)], "fan: is missing"),
    ([change("fan", device="operator")], "is a second source"),
    ([change(MFC, range=["0 l/min", "500 l/min"])], "range: must be a standard flow"),
    ([change(MFC, range=["10 slpm", "500 slpm"])], "range: must rise from no flow"),
    ([change(MFC, standard_temperature=None)], "standard_temperature: is missing"),
    ([change(MFC, signal=["0 slpm", "400 slpm"])], "signal: is a flow, and differs"),
    ([change(MFC, device="operator")], "must be an instrument"),
    ([change(MFC, output="setpint")], "Did you mean setpoint?"),
    ([b.analog_controller, change(MFC, signal=None)], "flow_controller.signal: is missing"),
    (
        [described_controller, change("devices.controller.outputs.setpoint", unit="l/min")],
        "Use a standard flow",
    ),
    ([change("limits", min_pressure="1300 hPa")], "must be below max_pressure"),
]


@pytest.mark.parametrize(("changes", "message"), REFUSED, ids=[x[1] for x in REFUSED])
def test_a_fault_in_rig_toml_is_named(tmp_path, changes, message):
    assert message in refusal_of(b.bench(tmp_path, *changes))


def test_a_heater_is_refused_with_a_flow_controller(heated):
    with edited(heated) as rig:
        del rig["fan"], rig["devices"]["drive"]
        wiring = {"device": "daq", "output": "cDAQ1Mod6/ao0", "signal": ["0 V", "5 V"]}
        rig[MFC] = wiring | b.STANDARD | {"range": ["0 slpm", "2000 slpm"]}
    assert "heater: cannot be used with a flow controller" in refusal_of(heated)


def test_a_meter_that_proves_a_heaters_airflow_must_be_watched_for_freezing(heated):
    with edited(heated) as rig:
        del rig["orifices"], rig["valves"]["orifice_zero"]
        rig["channels"] = {x: y for x, y in rig["channels"].items() if "plate" not in y}
        wiring = {key: rig["channels"]["orifice"][key] for key in ("device", "input", "signal")}
        meter = {"role": "reference-meter", "range": ["0 l/s", "50 l/s"], "reference": "PLATE-1"}
        rig["channels"]["orifice"] = wiring | meter
    assert "frozen_after: is missing" in refusal_of(heated)


def test_an_uncertainty_may_be_copied_with_its_sign(tmp_path):
    rig = Lab.open(b.bench(tmp_path, change("references.LFE-1", uncertainty="±0.8 %"))).rig
    assert rig.references["LFE-1"].as_calibrated(1.0) == pytest.approx(0.004)


def flow(folder, reference, reading, **air):
    rig = Lab.open(b.bench(folder, reference)).rig
    return rig.flow_reference.flow_from(rig, reading, Inlet(vapour=0.0, **air))


def test_a_laminar_elements_flow_by_hand(tmp_path):
    # 4 in H2O gives 2.55 × 4 − 0.008 × 16 = 10.072 cfm. Air at 30 °C is 2.33 % thicker than at
    # 70 °F, and 2 kPa at the inlet of a room at 100 kPa makes 2 % more of it there.
    found = flow(tmp_path, b.laminar, 996.36, temperature=303.15, room_pressure=1e5, above_room=2e3)
    assert found == pytest.approx(10.072 * 0.47194745e-3 / 1.0233 * 1.02, rel=2e-4)


def test_a_table_is_met_at_its_rows_and_bends_between_them(tmp_path):
    assert flow(tmp_path / "a", b.laminar_table, 500, temperature=273.15) == pytest.approx(2.48e-3)
    between = flow(tmp_path / "b", b.laminar_table, 750, temperature=273.15)
    assert between == pytest.approx(750 * (4.96e-6 + 4.91e-6) / 2)


def test_a_meters_flow_by_hand(tmp_path):
    air = {"temperature": 298.15, "room_pressure": 90_000}
    assert flow(tmp_path / "a", b.mass_meter, 1.0, **air) == pytest.approx(1.125833 * 1.091525)
    assert flow(tmp_path / "b", b.volume_meter, 1.0, above_room=900, **air) == pytest.approx(1.01)


@pytest.mark.parametrize(
    ("changes", "flows", "message"),
    [
        ([b.iso_orifice], "3 l/s", "hold from a Reynolds number of 5000"),
        ([b.fan], "9.5 l/s", "only within its calibration"),
        ([b.laminar_table], "0.4 l/s", "only within its calibration"),
        ([b.mass_meter], "0.18 l/s", "beyond the reference"),
        ([], "8 l/s", "beyond the flow controller, which holds 0.164 to 7.78 l/s"),
        ([b.fan, change("fan", pressure_at_full_speed="1 kPa")], "6 l/s", "beyond the fan"),
    ],
)
def test_plan_refuses_a_flow_out_of_reach(tmp_path, changes, flows, message):
    assert message in refusal(b.bench(tmp_path, *changes), "flow-meter", f"flows={flows}")


def test_plan_keeps_the_pressure_ratio(tmp_path):
    wide = change("channels.element", range=["0 kPa", "100 kPa"])
    strong = change("fan", pressure_at_full_speed="200 kPa", flow_at_full_speed="500 l/s")
    rig = Lab.open(b.bench(tmp_path, b.iso_orifice, b.fan, wide, strong)).rig
    # A quarter of the room's pressure drives 23.4 l/s through it.
    assert rig.refusal(steps.SetConditions(0.022)) is None
    assert "beyond the reference" in rig.refusal(steps.SetConditions(0.0235))


def test_steps_for_plates_are_refused(tmp_path):
    rig = Lab.open(b.bench(tmp_path, b.mass_meter)).rig
    assert "there is no plate 2" in rig.refusal(steps.SetConditions(0.005, None, "2"))
    assert "has a reference meter" in rig.refusal(steps.ZeroOrifice("zero"))


def test_plan_names_no_plate_and_names_a_missing_gauge(tmp_path):
    lab = b.bench(tmp_path, b.no_gauge)
    planned = flowrig("plan", "campaigns/flow-meter.toml", "--lab", lab)
    assert planned.exit_code == 0 and "plate" not in planned.output
    assert 'role = "gauge"' in refusal(lab, "averaging-probe")


def test_a_jobs_gauge_at_the_reference_is_refused(tmp_path):
    assert "inlet-pressure" in refusal(b.bench(tmp_path), "flow-meter", "reference_pressure=probe")
