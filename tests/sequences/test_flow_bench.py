"""Whole runs on the twin of a flow bench: each source with each reference."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from rig import api
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.procedure.campaign import load_campaign
from rig.runs.attendance import Attendance
from rig.runs.start import run_campaign
from tests import flow_benches as b
from tests.own_rigs import edited
from tests.support import (
    DialReader,
    Rehearsal,
    assert_recovers,
    assert_safe,
    flowrig_json,
    printed,
    rehearsed,
    simulate,
    without_optional_figures,
)

HIGH_FLOWS = {"flows": "4 l/s; 6 l/s", "runs": "2", "averaging": "10 s"}
PROBE = {"lowest_flow": "3.5 l/s", "highest_flow": "7 l/s", "points": "5"}
REFERENCES = [b.laminar, b.laminar_table, b.iso_orifice, b.mass_meter, b.volume_meter]
SOURCES = [b.controller, b.analog_controller, b.fan, b.fan_by_hand]
RIGS = [(x, y) for x in REFERENCES for y in SOURCES] + [(b.own_reading, b.controller)]


def options(settings):
    return [f"--set={key}={value}" for key, value in settings.items()]


def true_ym(rehearsal):
    item = rehearsal.twin.account()["truth"]["items"][rehearsal.jobs[0].parameters.item]
    return 1 / (1 + item["gain"])


def assert_true_curve(model, truth, widest):
    for reynolds in np.geomspace(model["re_pod_min"], model["re_pod_max"], 7):
        powers = math.log(reynolds / model.get("centre", 250)) ** np.arange(9)
        row = np.append(powers, 0.0)
        true = np.interp(math.log(reynolds), *np.log(truth["coefficient"]).T)
        spread = math.sqrt(row @ np.array(model["covariance"]) @ row + model["scatter"] ** 2)
        assert abs(row @ model["coefficients"] - true) <= 2 * model["k"] * spread <= 2 * widest


@pytest.mark.parametrize(("reference", "source"), RIGS)
def test_a_meter_agrees_with_the_twin(tmp_path, reference, source):
    lab = b.bench(tmp_path, reference, source, b.no_gauge)
    run = Rehearsal(lab, "flow-meter.toml", settings=HIGH_FLOWS, operator=DialReader())
    if "by hand" not in run.run().reminder:
        assert_safe(run.twin.account())
    assert_recovers(run.result().results["ym"], true_ym(run), 0.013)


def exact(rig):
    """References so good that the twin's errors vanish, and only a wrong equation would show."""
    for each in rig["references"].values():
        if "uncertainty" in each:
            each["uncertainty"] = "0.001 " + each["uncertainty"].split()[1]
    rig["channels"].get("meter", {}).pop("span_uncertainty", None)


def straight(rig):
    rig["laminar_element"]["c"] = "0 cfm/inH2O^2"


THIN_AIR = {"room.temperature": "31 degC", "room.pressure": "800 hPa"}


@pytest.mark.parametrize(
    "changes", [[straight], [straight, b.no_inlet], [b.mass_meter], [b.volume_meter]]
)
def test_the_equations_hold_in_a_warm_room_at_altitude(tmp_path, changes):
    lab = b.bench(tmp_path, *changes, exact)
    run = rehearsed(lab, "flow-meter", settings=HIGH_FLOWS, overrides=THIN_AIR)
    assert run.result().results["ym"].value == pytest.approx(true_ym(run), abs=0.0015)


@pytest.mark.parametrize("element", [b.laminar, b.laminar_table])
def test_u_covers_a_laminar_elements_bend_at_altitude(tmp_path, element):
    lab = without_optional_figures(b.bench(tmp_path, element, exact))
    run = rehearsed(lab, "flow-meter", settings=HIGH_FLOWS, overrides=THIN_AIR)
    found = run.result().results["ym"]
    assert abs(found.value - true_ym(run)) <= found.U <= 0.01


@pytest.mark.parametrize("source", [b.controller, b.fan])
@pytest.mark.parametrize("reference", [b.laminar, b.iso_orifice, b.mass_meter, b.volume_meter])
def test_a_probe_agrees_with_the_twin(tmp_path, reference, source):
    run = rehearsed(b.bench(tmp_path, reference, source), "averaging-probe", settings=PROBE)
    result = run.result()
    assert_true_curve(result.model, run.twin.account()["truth"], 0.03)
    assert result.results["time_constant"].value == pytest.approx(2.0, abs=0.8)
    # This reference cannot be timed, and a fan's own lag of 3 s could hide as much of it.
    assert (3.5 if source is b.fan else 0.8) >= result.results["time_constant"].U


def test_a_rotameter_and_an_element_that_a_person_reads(tmp_path):
    def manometer(rig):
        scale = {"range": ["0 Pa", "2500 Pa"], "resolution": "2 Pa", "reference": "DP-ELEMENT"}
        rig["channels"]["element"] = {"role": "element-gauge", "device": "operator", **scale}

    lab = b.bench(tmp_path, b.fan_by_hand, b.no_gauge, manometer)
    run = Rehearsal(lab, "rotameter.toml", operator=DialReader())
    assert run.run().status == "finished" and not run.discarded
    assert_recovers(run.result().results["ym"], true_ym(run), 0.02)


def test_a_large_venturi_tube_that_a_fan_draws_through(tmp_path):
    def venturi(rig):
        del rig["iso_5167"]["tappings"]
        sizes = {"pipe_diameter": "150 mm", "bore": "90 mm"}
        rig["iso_5167"] |= {"kind": "venturi-machined", **sizes}
        rig["channels"]["element"]["range"] = ["0 Pa", "10 kPa"]
        rig["fan"] |= {"flow_at_full_speed": "1500 l/s"}

    lab = b.bench(tmp_path, b.iso_orifice, b.fan, b.no_inlet, venturi)
    settings = HIGH_FLOWS | {"flows": "400 l/s; 600 l/s", "range": "0 l/s; 800 l/s"}
    run = rehearsed(lab, "flow-meter", settings=settings)
    assert_recovers(run.result().results["ym"], true_ym(run), 0.016)


def test_a_fan_reaches_both_ends_of_a_meters_range(tmp_path):
    lab = b.bench(tmp_path, b.volume_meter, b.fan)
    settings = HIGH_FLOWS | {"flows": "0.25 l/s; 9.4 l/s", "range": "0 l/s; 10 l/s"}
    run = rehearsed(lab, "flow-meter", settings=settings)
    flows = [x["reference_flow"].value for x in run.result().points]
    assert flows == pytest.approx([0.25e-3] * 2 + [9.4e-3] * 2, rel=0.03)


OTHER_JOBS = {
    "pressure-loss": 'flows = ["4 l/s", "5 l/s", "6 l/s", "7 l/s"]',
    "temperature-gauge": 'temperatures = ["room"]\nflow = "5 l/s"\nresolution = "0.1 K"',
    "barometer": 'resolution = "0.1 hPa"',
    "transducer-survey": 'lowest_flow = "3.5 l/s"\nhighest_flow = "7 l/s"\npoints = 6\n'
    'zero_watch = "3 min"\n'
    'transducer = [{ name = "A", channel = "item_1", range = ["0 Pa", "25 Pa"] }]',
    "averaging-probe": 'lowest_flow = "3.5 l/s"\nhighest_flow = "7 l/s"\npoints = 5',
    "flow-meter": 'flows = ["5 l/s"]\nresolution = "0.01 l/s"',
}


@pytest.mark.long
@pytest.mark.parametrize(
    ("reference", "traceable_to"),
    [
        (b.laminar, {"LFE-1", "DP-ELEMENT", "P-INLET"}),
        (b.iso_orifice, {"BORE-1", "DP-ELEMENT", "P-INLET"}),
        (b.own_reading, {"METER-1"}),
    ],
)
def test_every_procedure_gives_a_certificate_that_verifies(tmp_path, reference, traceable_to):
    lab = b.bench(tmp_path, reference)
    jobs = (f'[[job]]\nprocedure = "{x}"\nitem = "{x}"\n{y}\n' for x, y in OTHER_JOBS.items())
    (lab / "campaigns" / "all.toml").write_text("".join(jobs), encoding="utf-8")
    observer = SimpleNamespace(status=lambda status: None, event=lambda *event: None)
    campaign = load_campaign(lab / "campaigns" / "all.toml", {})
    wired = wire(Lab.open(lab), Simulation())
    run = run_campaign(wired, campaign, Attendance(DialReader(), observer))
    assert_safe(run.twin)
    certificates = {each["procedure"]: each for each in run.certificates}
    assert certificates.keys() == OTHER_JOBS.keys()
    loss = run.twin["truth"]["items"]["pressure-loss"]["probe"]
    assert_recovers(certificates["pressure-loss"]["results"]["loss_coefficient"], loss, 0.03)
    for name, certificate in certificates.items():
        text = printed(certificate)
        if name not in ("barometer", "temperature-gauge"):
            assert traceable_to <= {each["id"] for each in certificate["references"]}
            assert ("No conformity" in text) == (reference is b.iso_orifice)
        rest = text.replace("the orifice plate BORE-1", "").casefold()
        assert "plate" not in rest and "orifice" not in rest
        assert flowrig_json("verify", certificate["files"]["json"], "--lab", lab)[0] == 0


@pytest.mark.parametrize(
    ("reference", "name"),
    [
        (b.laminar, "LFE-1"),
        (b.laminar, "P-INLET"),
        (b.iso_orifice, "BORE-1"),
        (b.mass_meter, "METER-1"),
    ],
)
def test_an_expired_reference_is_refused(tmp_path, reference, name):
    lab = b.bench(tmp_path, reference)
    with edited(lab) as rig:
        rig["references"][name]["due"] = "2020-01-01"
    status, said = simulate(lab, *options(HIGH_FLOWS), campaign="flow-meter.toml")
    assert status == 2 and f"{name} expired" in said["error"]["message"]


def test_a_reynolds_number_that_is_too_low_on_the_day_gives_no_certificate(tmp_path):
    lab = b.bench(tmp_path, b.iso_orifice)
    thin_air = "--twin=room.pressure=800 hPa"
    status, document = simulate(lab, "--set=flows=3.4 l/s", thin_air, campaign="flow-meter.toml")
    assert status and not document["certificates"]
    assert "do not hold below 5000" in str(document["run"])


@pytest.mark.parametrize(
    "changes", [[b.laminar], [b.own_reading, b.no_gauge], [b.iso_orifice, b.fan]]
)
@pytest.mark.parametrize("command", ["check", "safe", "characterize"])
def test_the_commands_for_any_rig_work(tmp_path, changes, command):
    status, said = flowrig_json(command, "--lab", b.bench(tmp_path, *changes), "--simulate")
    assert status == 0, said


def test_a_narrow_range_on_plates_gives_a_curve_that_can_be_applied(heated):
    narrow = {"lowest_flow": "15 l/s", "highest_flow": "20 l/s", "points": "6"}
    status, document = simulate(heated, *options(narrow), campaign="room.toml")
    assert status == 0
    (certificate,) = document["certificates"]
    assert_true_curve(certificate["model"], document["twin"]["truth"], 0.04)
    assert f"ln(Re_POD / {certificate['model']['centre']:g})" in printed(certificate)
    assert flowrig_json("verify", certificate["files"]["json"], "--lab", heated)[0] == 0
    point = certificate["points"][3]
    volts, warmth = point["signal"]["value"] / 7.8125, point["temperature"]["value"]
    found = api.convert_signals(certificate["files"]["json"], [volts], 0.0, warmth)
    assert found["flow"] == pytest.approx([point["duct_flow"]["value"]], rel=0.005)
