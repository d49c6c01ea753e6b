"""Rigs that are worse than their rig.toml says. Each test stands for a kind of fault."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pydantic import TypeAdapter

from rig.audit.verification import verify
from rig.lab.lab import Lab
from rig.parts.characteristics import Characteristics
from rig.plan.planner import make_plan
from rig.soak.truth import comparisons
from sequences.averaging_probe import AveragingProbe
from sequences.averaging_probe.curve import Curve
from sequences.averaging_probe.parameters import LogSettings
from tests.campaigns import Night, cup, probe, tube
from tests.flow_benches import bench
from tests.small_tunnels import small_tunnel
from tests.support import DialReader, assert_safe, edit, simulate

WRONG_PLATE = {"orifices.uncertainty": "0 %", "orifices.plates.1.flow_at_200_pa": "3.1 l/s"}


def jobs_of(lab, name, **changes):
    table = tomllib.loads((lab / "campaigns" / name).read_text(encoding="utf-8"))
    return [table.get("defaults", {}) | job | changes for job in table["job"]]


def run(lab, name, twin=None, seed=1, **changes):
    return Night(lab, *jobs_of(lab, name, **changes), seed=seed, overrides=twin or {}).run()


def worst(night):
    """The largest error of any result, in units of its U."""
    truth = night.report.twin["truth"]
    found = [x for each in night.certificates for x in comparisons(each, truth)]
    return max(abs(each.error) / each.U for each in found)


def only(night):
    assert len(night.certificates) == 1, night.reasons
    return night.certificates[0]


def sources(document):
    return [line["source"] for line in document["budgets"][0]["lines"]]


def readings_of(document):
    return TypeAdapter(AveragingProbe().readings_type()).validate_python(document["readings"])


def assert_verifies(lab, document):
    checks = verify(Path(document["number"]), Lab.open(lab)).checks
    assert [each.text for each in checks if each.passed is False] == []


# Wrong by more than the stated U


def test_m1_a_wrong_plate_does_not_move_the_curve_beyond_its_u(heated):
    night = run(heated, "room.toml", WRONG_PLATE)
    assert worst(night) < 1
    assert "Have plate 1 checked" in night.remarks


def test_two_plates_that_disagree_with_no_third_widen_u_to_cover_it(heated):
    flows = {"lowest_flow": "6 l/s", "highest_flow": "16 l/s", "points": 6}
    perfect = {"orifices.uncertainty": "0 %"}
    sound = only(run(heated, "room.toml", perfect, **flows))
    anchor = sound["model"]["anchor"]
    night = run(
        heated, "room.toml", perfect | {f"orifices.plates.{anchor}.shift": "3.5 %"}, **flows
    )
    assert worst(night) < 1 and "disagree by" in night.remarks
    assert (
        sound["budgets"][0]["result"]["U"]
        < 0.025
        < 0.035
        < only(night)["budgets"][0]["result"]["U"]
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_m2_slow_lines_are_waited_for(lab, seed):
    twin = {"probe.line_lag": "30 s", "standard.uncertainty": "0"}
    night = run(lab, "type-s.toml", twin, seed)
    assert only(night)["verdict"] == "pass"
    assert only(night)["results"]["cp_a"]["value"] == pytest.approx(0.838, abs=0.004)
    assert "pressure lines lagged by" in night.remarks


def test_m3_a_curve_is_valid_only_where_it_was_measured(heated):
    few = {"temperatures": ["room", "170 degC"], "points": 6, "validation_points": 0}
    model = only(run(heated, "isotherms.toml", **few))["model"]
    rows = {
        "voltage": np.array([1.012, 1.012, 1.5, 1.012]),
        "zero": 1.0,
        "temperature": 273.15 + np.array([170, 21, 170, 95]),
    }
    flags = AveragingProbe().converter(model, LogSettings()).convert(rows)["flag"]
    assert list(flags) == ["not measured at this temperature", "", "", flags[0]]


def test_the_ends_of_the_range_run_straight_between_isotherms():
    curve = Curve.model_construct(region=[(300.0, 40.0, 1000.0), (420.0, 240.0, 800.0)])
    # At 360 K, midway between 310 and 410 K, the range is 140 to 900.
    reynolds = np.array([41, 135, 141, 899, 925, 241, 230])
    temperatures = np.array([309, 360, 360, 360, 360, 411, 411])
    expected = [True, False, True, True, False, True, False]
    assert list(curve.was_measured_at(reynolds, temperatures)) == expected


def test_m4_a_slow_reference_is_timed_and_gives_the_true_time_constant(heated):
    night = run(heated, "room.toml", {"orifice_transducer.lag": "8 s"}, points=5)
    found = only(night)["results"]["time_constant"]
    assert found["value"] > 0 and abs(found["value"] - 2) < found["U"]
    shown = re.search(r"DP-ORIFICE showed a time constant of ([\d.]+) s", night.remarks)
    assert float(shown[1]) == pytest.approx(8, abs=0.3)


def test_a_slow_reference_that_cannot_be_timed_widens_the_time_constants_u(tmp_path):
    job = probe(lowest_flow="2 l/s", highest_flow="7 l/s", time_constant=True)
    twin = {"channels.element.lag": "10 s", "probe.line_lag": "15 s"}
    found = only(Night(bench(tmp_path), job, overrides=twin).run())["results"]["time_constant"]
    assert abs(found["value"] - 17) < found["U"]


def test_an_impossible_time_constant_is_withheld(heated):
    document = only(run(heated, "room.toml", points=5))
    readings = readings_of(document)
    step = readings.step  # as if the reference were 6 s late, and nobody knew
    late = [step.mass_flows[0]] * 6 + step.mass_flows[:-6]
    slow = replace(readings, step=replace(step, mass_flows=late))
    result = AveragingProbe().analyse(slow)
    assert "time_constant" not in result.results
    assert any("No time constant is given" in each for each in result.warnings)


@pytest.mark.long
@pytest.mark.parametrize("seed", [2, 3])
def test_m5_one_probe_gives_one_curve_in_two_jobs(heated, seed):
    few = {"temperatures": ["room", "70 degC"], "validation_points": 0}
    cold = only(run(heated, "room.toml", seed=seed))["model"]
    warm = only(run(heated, "isotherms.toml", seed=seed, **few))["model"]
    reynolds = np.geomspace(100, 1000, 10)
    first, second = (Curve(**each).log_coefficient(reynolds) for each in (cold, warm))
    assert cold["anchor"] == warm["anchor"]
    assert np.abs(first - second).max() / 2 < 0.008  # of flow: half of one plate's U


def test_a_validation_point_off_the_curve_widens_u(heated):
    readings = readings_of(only(run(heated, "room.toml", time_constant=False)))
    at = max(n for n, point in enumerate(readings.points) if point.set == "validation")
    points = list(readings.points)
    points[at] = replace(points[at], signal=1.06 * points[at].signal)
    before, after = (
        AveragingProbe().analyse(x) for x in (readings, replace(readings, points=points))
    )
    assert before.model["scatter"] < 0.005
    assert after.model["scatter"] == pytest.approx(0.058 / 3**0.5, rel=0.15)


# A good item is failed


WANDER = {"fan.noise": "1 %", "fan.noise_correlation": "60 s"}


@pytest.mark.parametrize("seed", [5, 23, 24, 27])
def test_m6_the_tunnels_wander_is_not_blamed_on_the_tube(lab, seed):
    night = run(lab, "type-s.toml", WANDER, seed)
    assert only(night)["verdict"] == "pass" and worst(night) < 1.5


def test_a_bad_tube_still_fails_in_a_tunnel_that_wanders(lab):
    assert only(run(lab, "type-s.toml", WANDER | {"probe.cp_b": "0.865"}))["verdict"] == "fail"


@pytest.mark.long
def test_without_a_monitor_the_pairs_are_measured_again_and_averaged(tmp_path):
    folder = small_tunnel(tmp_path)
    job = tube(sides="both", averaging="30 s")
    night = Night(folder, job, operator=DialReader(), seed=5, overrides=WANDER).run()
    document = only(night)
    assert document["verdict"] == "pass" and "readings were taken up to" in night.remarks
    assert len(document["readings"]["points"][0]["pairs"]) == 6  # as the method has them
    assert_verifies(folder, document)


def test_an_item_that_cannot_be_judged_is_not_calibrated(tmp_path):
    folder = small_tunnel(tmp_path)
    job = {"procedure": "pitot-static", "item": "P", "diameter": "4 mm", "nose": "sphere"}
    job |= {"velocity": "10 m/s", "tolerance": 0.001, "averaging": "10 s", "pairs": 2}
    twin = WANDER | {"standard.uncertainty": "0", "items.P.k": "1.0"}
    night = Night(folder, job, operator=DialReader(), overrides=twin).run()
    assert not night.certificates and night.ending.status == "finished"
    assert night.reasons[0].startswith("not calibrated: the rig was too unsteady to judge K")


def test_m7_a_slow_meter_is_waited_for(heated):
    twin = {"items.meter.lag": "15 s", "items.meter.gain": "0 %"}
    night = run(heated, "flow-meter.toml", twin)
    assert only(night)["verdict"] == "pass" and worst(night) < 1
    spreads = [x["value"] for x in only(night)["criteria"] if x["name"].startswith("Spread")]
    assert max(spreads) < 0.01


def test_a_wrong_plate_does_not_fail_a_good_meter(heated):
    twin = {"orifices.uncertainty": "0 %", "items.meter.gain": "0 %"}
    plate = Lab.open(heated).rig.orifices.best_plate(Lab.open(heated).rig, 0.0225)
    night = run(heated, "flow-meter.toml", twin | {f"orifices.plates.{plate}.shift": "7 %"})
    document = only(night)
    assert document["verdict"] == "none" and "not its fault" in document["headline"]
    assert "Disagreement between two plates" in sources(document) and worst(night) < 1
    assert_verifies(heated, document)


def test_a_meter_that_is_out_by_as_much_fails_once_the_plates_are_found_to_agree(heated):
    twin = {"orifices.uncertainty": "0 %", "items.meter.gain": "7 %"}
    assert only(run(heated, "flow-meter.toml", twin))["verdict"] == "fail"


def test_m8_a_stack_that_the_rig_cannot_reach_does_not_fail_the_gauge(heated):
    night = run(heated, "temperature-gauge.toml", stack_temperature="260 degC")
    plan = make_plan(night.lab, night.campaign, night.twin.clock.utc_now())
    assert "That takes 207 °C or more, which this rig cannot give" in plan.jobs[0].warnings[0]
    document = only(night)
    assert document["verdict"] == "none" and document["headline"].startswith("Not calibrated for")


def test_thermocouples_that_feel_the_wall_do_not_fail_a_good_gauge(heated):
    twin = {"thermocouples.emissivity": "0.9", "thermocouples.immersion": "24 mm"}
    night = run(heated, "temperature-gauge.toml", twin, temperatures=["170 degC"])
    document = only(night)
    assert document["points"][0]["error"]["value"] > 6.7  # the limit is 1.5 % of 443 K
    assert document["verdict"] == "none" and worst(night) < 1
    assert "Disagreement with the heater’s controller" in sources(document)


# A run is lost


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_m9_the_regulator_does_not_chase_the_noise(lab, seed):
    night = run(lab, "type-s.toml", {"fan.noise": "1.5 %"}, seed)
    assert only(night)["verdict"] == "pass" and worst(night) < 1.5


def test_m10_wander_is_not_taken_for_zero_steps(heated):
    night = run(heated, "room.toml", {"probe_transducer.zero_wander": "0.02 Pa"}, seed=2)
    assert worst(night) < 1.5 and len(night.told("discarded")) <= 2


@pytest.mark.long
def test_m11_a_slow_transducer_is_timed_and_waited_for(heated):
    night = run(heated, "room.toml", {"probe_transducer.lag": "20 s"})
    assert worst(night) < 1.5
    assert "DP-PROBE showed a time constant of 20 s (stated: 2.0 s)" in night.remarks


@pytest.mark.long
def test_m12_points_beyond_a_weak_heater_are_left_out_early(heated):
    job = probe(temperatures=["room", "170 degC"], lowest_flow="5 l/s", highest_flow="20 l/s")
    night = Night(heated, job, job, overrides={"heater.power": "3 kW"}).run()
    assert night.statuses == ["finished"] * 2 and worst(night) < 1.5
    assert "Left out, because the heater brings 20 l/s only to" in night.remarks
    assert night.twin.clock.monotonic() < 2 * 4500  # one temperature_timeout is 5400 s
    cold, hot = night.certificates[0]["model"]["region"]
    assert hot[2] < 0.55 * cold[2]  # hot air alone would bring Re_POD down to 0.73 of it
    assert_safe(night.twin.account())
    assert_verifies(heated, night.certificates[0])


WEAK_FAN = {"fan.velocity_at_full_speed": "23.5 m/s", "fan.curve_error": "0 %"}
FAST = ["10 m/s", "15.2 m/s", "20 m/s", "25 m/s", "26 m/s"]


@pytest.mark.parametrize(
    "job",
    [
        tube(velocity=FAST),
        cup(velocity=FAST),
        {"procedure": "pitot-static", "item": "P", "diameter": "4 mm", "nose": "sphere"}
        | {"velocity": FAST, "pairs": 2, "averaging": "8 s"},
    ],
    ids=lambda job: job["procedure"],
)
def test_velocities_beyond_a_weak_fan_are_left_out(lab, job):
    night = Night(lab, job, overrides=WEAK_FAN).run()
    assert len(only(night)["points"]) == 3
    assert "Left out, because the fan gives only 23" in night.remarks
    assert "could not reach are left out" in only(night)["headline"]
    assert_verifies(lab, only(night))


def test_a_job_whose_only_point_is_out_of_reach_is_put_off(lab):
    night = Night(lab, tube(velocity="26 m/s"), tube("TS-2", 2), overrides=WEAK_FAN).run()
    assert night.statuses == ["put off", "finished"] and "gives only" in night.reasons[0]


def test_a_flow_beyond_the_fan_does_not_cost_the_point_before_it(heated):
    job = probe(flows=[f"{x} l/s" for x in (4, 6, 9, 13, 17, 29)])
    job = {key: value for key, value in job.items() if "est_flow" not in key and key != "points"}
    edit(heated / "rig.toml", '"150 l/s"', '"34 l/s"')
    weaker = {"fan.curve_error": "0 %", "fan.flow_at_full_speed": "30 l/s"}
    night = Night(heated, job, overrides=weaker).run()
    flows = {round(1000 * x["flow"]["value"]) for x in only(night)["points"] if x["set"] == "fit"}
    assert flows == {4, 6, 9, 13, 17} and "room, 29 l/s" in night.remarks


@pytest.mark.long
def test_a_rig_as_described_gets_no_remark(lab, heated):
    assert run(lab, "type-s.toml").remarks == run(heated, "room.toml").remarks == ""


def test_plan_warns_of_a_velocity_beyond_the_fans_measured_curve(lab):
    night = Night(lab, tube(velocity=FAST))
    weak = Characteristics(fan_curve={"": [(5.0, 1.15), (20.0, 1.15)]})  # 28 m/s / 1.15 = 24.3
    plan = make_plan(night.lab, night.campaign, night.twin.clock.utc_now(), weak)
    assert "the fan cannot give 25.0 m/s, 26.0 m/s." in plan.jobs[0].warnings[-1]


@pytest.mark.long
@pytest.mark.parametrize("rated", ["10 l/s", "3 l/s"])
def test_a_slow_meter_is_waited_for_at_its_first_flow_however_low(heated, rated):
    twin = {"items.meter.lag": "30 s", "items.meter.gain": "0 %"}
    night = run(heated, "flow-meter.toml", twin, rated_flow=rated)
    assert only(night)["verdict"] == "pass" and worst(night) < 1.5


@pytest.mark.parametrize("seed", [1, 5])
def test_a_slow_pressure_gauge_is_waited_for_at_its_first_point(lab, seed):
    exact = {f"items.pressure_gauge.{key}": "0 %" for key in ("gain", "offset", "hysteresis")}
    twin = exact | {"items.pressure_gauge.lag": "30 s"}
    night = run(lab, "pressure-gauge.toml", twin, seed, tolerance="1 % of reading", sweep="rising")
    assert only(night)["verdict"] == "pass" and worst(night) < 1.5


@pytest.mark.long
@pytest.mark.parametrize("adjust, stages", [("if-failed", 1), ("always", 2)])
def test_a_gauge_is_not_condemned_as_found_for_the_references_fault(heated, adjust, stages):
    twin = {"thermocouples.emissivity": "0.9", "thermocouples.immersion": "24 mm"}
    jobs = jobs_of(heated, "temperature-gauge.toml", temperatures=["170 degC"], adjust=adjust)
    night = Night(heated, *jobs, operator=DialReader(), overrides=twin).run()
    assert len(only(night)["points"]) == stages and "out of limits" not in night.remarks


def test_a_wrong_plate_does_not_fail_a_post_test_check(heated):
    twin = {"orifices.uncertainty": "0 %", "items.meter.gain": "0 %"}
    check = {"previous_ym": 1.0, "flows": ["7.5 l/s"], "post_test_tolerance": "2 %"}
    night = run(heated, "flow-meter.toml", twin | {"orifices.plates.2.shift": "4 %"}, **check)
    assert only(night)["verdict"] == "none" and worst(night) < 1.2


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_gauge_that_is_both_slow_and_noisy_is_timed_at_a_small_pressure(lab, seed):
    twin = {"channels.high_range.lag": "12 s", "channels.high_range.noise": "0.09 %"}
    twin |= {"items.pressure_gauge.hysteresis": "0 %"}
    assert worst(run(lab, "pressure-gauge.toml", twin, seed, sweep="rising")) < 1.5


def test_a_slow_gauge_with_no_zero_valve_is_left_to_fall_all_the_way(tmp_path):
    job = {"procedure": "anemometer", "item": "A", "resolution": "0.01 m/s", "sweep": "rising"}
    job |= {"velocity": ["6 m/s", "9 m/s", "12 m/s"], "tolerance": "0.1 m/s + 3 % of reading"}
    twin = {"channels.gauge.lag": "18 s", "channels.gauge.noise": "0.08 %"}
    night = Night(small_tunnel(tmp_path), job, operator=DialReader(), overrides=twin).run()
    assert only(night)["verdict"] == "pass" and worst(night) < 1.5


def test_a_probe_too_noisy_for_a_curve_is_not_calibrated_and_not_failed(heated):
    options = "--set", "max_uncertainty=0.5 %", "--set", "points=5"
    status, document = simulate(heated, *options, campaign="room.toml")
    assert status == 3 and document["certificates"][0]["verdict"] == "none"
    assert ">not calibrated" in (next(heated.rglob("*.html"))).read_text("utf-8")
