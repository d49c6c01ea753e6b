"""Type S calibrations on the twin. Expected values are the twin's truth."""

from itertools import groupby

import pytest

from simulators.parts.tubes import cp_factor
from tests.support import (
    Rehearsal,
    ScriptedOperator,
    assert_safe,
    edit,
    flowrig_json,
    printed,
    query,
    remove_table,
    simulate,
    values,
)

TRUTH = ("--twin", "probe.cp_a=0.812", "--twin", "probe.cp_b=0.816")
APART = ("--twin", "probe.cp_a=0.812", "--twin", "probe.cp_b=0.842")
ASSEMBLY = {"sheath_area": "10 cm2", "nozzle_spacing": "15 mm", "nozzle": "0.25 in, 0.375 in"}


def options(settings):
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]


def assert_recovers(quantity, truth):
    assert quantity["U"] <= 0.015
    assert abs(quantity["value"] - truth) <= 2 * quantity["U"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_recovers_both_sides(lab, seed):
    status, document = simulate(lab, *TRUTH, "--seed", seed)
    certificate = document["certificates"][0]
    assert (status, certificate["verdict"], certificate["warnings"]) == (0, "pass", [])
    assert_recovers(certificate["results"]["cp_a"], 0.812)
    assert_recovers(certificate["results"]["cp_b"], 0.816)
    assert "generally valid to ±3 %" in printed(certificate)
    assert_safe(document["twin"])


def test_the_same_seed_gives_the_same_scans(lab):
    for seed in (5, 5, 6):
        Rehearsal(lab, seed=seed).run()
    first, again, other = (
        query(lab, f"SELECT time, readings FROM scans WHERE run = {n}") for n in "123"
    )
    assert first == again != other


def test_the_methods_order_is_kept(lab):
    """Before each reading, the gauge has truly come back to its zero."""

    def watch(rehearsal, status):
        if "m/s" in status.block:
            tunnel = rehearsal.twin.plant
            tube = "standard" if tunnel.tubes.standard.place else "AB"[tunnel.tubes.turn.place > 0]
            gauge = tunnel.sensors["high_range"]
            is_at_zero = gauge.senses() == 0 and gauge.sensed < 1.5  # of 140 Pa or more
            truth[rehearsal.scans.latest.time] = tube, is_at_zero, tunnel.air.mean_flow
            settings.add(tunnel.drive.reference)

    truth, settings = {}, set()
    rehearsal = Rehearsal(lab)
    rehearsal.run(watch)
    pairs = [block for key, block in rehearsal.blocks.items() if "m/s" in key]
    sampled = {time for x in pairs for tube in ("standard", "probe") for time in x[tube].seconds}
    seen = [
        tube if time in sampled else "zero"
        for time, (tube, is_at_zero, _) in truth.items()
        if time in sampled or is_at_zero
    ]
    velocities = [truth[time][2] for time in sampled]
    assert [name for name, _ in groupby(seen)] == [
        step for side in "AAABBB" for step in ("zero", "standard", "zero", side)
    ] + ["zero"]
    assert len(settings) == 1
    velocity = rehearsal.result().results["velocity"]
    assert abs(velocity.value - sum(velocities) / len(velocities)) < velocity.U


def test_sides_that_differ_fail_and_method_2_gives_no_second_chance(lab):
    status, document = simulate(lab, *APART)
    certificate = document["certificates"][0]
    assert (status, certificate["verdict"]) == (1, "fail")
    assert [x["name"] for x in certificate["criteria"] if not x["passed"]] == ["Side difference"]
    assert len(certificate["readings"]["points"][0]["pairs"]) == 6
    assert "must not be used" in printed(certificate)
    assert "generally valid" not in printed(certificate)


def test_d3796_repeats_a_failure_twice(lab):
    status, document = simulate(lab, *APART, "--set", "standard=d3796")
    assert status == 1
    assert all(f"Calibration {n}" in printed(document["certificates"][0]) for n in (1, 2, 3))


def test_d3796_passes_a_tube_whose_repeats_both_pass(lab):
    def mend_the_tube(rehearsal, status):
        if "repeat" in status.point:
            vars(rehearsal.twin.plant.settings.probe)["cp_b"] = 0.838

    rehearsal = Rehearsal(lab, settings={"standard": "d3796"}, overrides={"probe.cp_b": "0.87"})
    rehearsal.run(mend_the_tube)
    result = rehearsal.result()
    assert result.verdict == "pass"
    assert_recovers(vars(result.results["cp_b"]), 0.838)


@pytest.mark.long
def test_the_multi_velocity_template(lab):
    status, document = simulate(lab, *TRUTH, campaign="type-s-multi.toml")
    certificate = document["certificates"][0]
    points = certificate["points"]
    assert (status, certificate["warnings"]) == (0, [])
    per_minute = [60 * point["velocity"]["value"] for point in points]
    assert per_minute == pytest.approx([180, 449, 718, 987, 1256, 1525], rel=0.015)
    for point in points:
        factor = cp_factor(point["velocity"]["value"])
        assert_recovers(point["cp_a"], 0.812 * factor)
        assert_recovers(point["cp_b"], 0.816 * factor)
    gauges = [
        {x["gauge"]["name"] for x in each["pairs"]} for each in certificate["readings"]["points"]
    ]
    assert gauges == [{"low_range"}] + [{"high_range"}] * 5
    assert values(certificate["results"]).items() <= values(points[3]).items()
    assert "generally valid" not in printed(certificate)


def test_the_low_range_gauge_never_sees_a_high_pressure(lab):
    pressures = []
    rehearsal = Rehearsal(lab, settings={"velocity": "3 m/s, 20 m/s"})
    rehearsal.run(lambda each, _: pressures.append(each.plant.sensors["low_range"].senses()))
    assert 5 < max(pressures) < 25


def test_a_reading_beyond_the_low_range_is_taken_again_on_the_high(lab):
    truth = {"probe.cp_a": "0.7", "probe.cp_b": "0.7"}
    rehearsal = Rehearsal(lab, settings={"velocity": "4.8 m/s"}, overrides=truth)
    rehearsal.run()
    assert query(lab, "SELECT count(*) FROM blocks WHERE discarded LIKE '%low range gauge%'") == [
        (1,)
    ]
    assert rehearsal.result().references[1] == "DP-HIGH"
    assert_recovers(vars(rehearsal.result().results["cp_a"]), 0.7 * cp_factor(4.8))


def test_a_pair_across_which_the_flow_changed_is_measured_again(lab):
    def gust(rehearsal, status):
        if status.state == "settling" and rehearsal.twin.plant.tubes.insert.place and not gusts:
            gusts.append(status.elapsed)
            rehearsal.twin.plant.drive.reference = round(
                1.025 * rehearsal.twin.plant.drive.reference
            )

    gusts = []
    rehearsal = Rehearsal(lab)
    rehearsal.run(gust)
    assert "flow changed" in query(lab, "SELECT discarded FROM blocks WHERE key LIKE '%A1'")[0][0]
    assert rehearsal.result().verdict == "pass"


@pytest.mark.long
def test_each_slot_has_its_own_tube_and_a_failure_does_not_stop_the_rest(lab):
    edit(lab / "campaigns/overnight.toml", 'velocity = ["180', '# ["180')
    slots = ("slots.1.cp_a=0.80", "slots.1.cp_b=0.85", "slots.3.cp_a=0.78", "slots.3.cp_b=0.9")
    twin = [part for each in slots for part in ("--twin", each)]
    status, document = simulate(lab, *twin, "--unattended", campaign="overnight.toml")
    _, inch_pound, one_sided, _ = certificates = document["certificates"]
    assert (status, [x["verdict"] for x in certificates]) == (1, ["fail", "pass", "pass", "pass"])
    assert one_sided["results"].keys() == {"velocity", "cp_a", "deviation_a"}
    assert_recovers(one_sided["results"]["cp_a"], 0.78)
    assert "Only side A was calibrated" in printed(one_sided)
    assert "ft/min)" in printed(inch_pound)
    assert " Pa" not in printed(inch_pound).replace("Page", "").replace("750 Pa", "")
    assert_safe(document["twin"])


def test_passing_faults_cost_nothing(lab):
    faults = (
        "late-reply@330",
        "garbled-reply@450",
        "link-drop@560",
        "split-reply@700",
        "link-drop@60",
    )
    status, document = simulate(lab, *TRUTH, *(part for x in faults for part in ("--fault", x)))
    assert status == 0
    assert_recovers(document["certificates"][0]["results"]["cp_a"], 0.812)
    assert len(query(lab, "SELECT * FROM events WHERE kind = 'link'")) >= 10


def test_a_leak_beforehand_stops_the_job_before_any_reading(lab):
    status, document = simulate(lab, "--fault", "line-leak@0")
    assert (status, document["certificates"]) == (3, [])
    assert "probe tube, impact line" in document["run"]["jobs"][0]["reason"]
    assert query(lab, "SELECT key FROM blocks") == [("leak check before",)]
    assert_safe(document["twin"])


def test_a_steady_leak_that_looks_like_another_cp_voids_the_calibration(lab):
    status, document = simulate(lab, "--fault", "line-leak@230")
    certificate = document["certificates"][0]
    assert certificate["results"]["side_difference"]["value"] < 0.01
    assert (status, certificate["verdict"]) == (1, "fail")
    assert all("Leak check after" in x["name"] for x in certificate["criteria"] if not x["passed"])
    assert "This calibration is not valid" in printed(certificate)


def test_a_weak_source_is_no_leak_check(lab):
    (rehearsal := Rehearsal(lab, overrides={"valves.source_pressure": "700 Pa"})).run()
    assert "held for 15 s" in rehearsal.states[0].reason


def test_a_zero_step_within_a_pair_has_it_measured_again(lab):
    (rehearsal := Rehearsal(lab, faults=["zero-step@430"])).run()
    assert "zero step: the zero of the high range gauge moved by +" in rehearsal.discarded[0][1]
    assert rehearsal.result().results["deviation_a"].value < 0.003


def test_a_clipped_leak_gauge_is_no_leak_check(lab):
    ending = Rehearsal(lab, overrides={"valves.source_pressure": "3000 Pa"}).run()
    assert "would hide a leak" in ending.reason


def test_without_a_leak_tester_the_operator_or_the_job_confirms(lab):
    remove_table(lab / "rig.toml", "leak_test")
    operator = ScriptedOperator(None, None, True)
    rehearsal = Rehearsal(lab, operator=operator, settings={"leak_check_before": "pass"})
    rehearsal.run()
    assert [x.name for x in rehearsal.result().criteria if "Leak" in x.name and x.passed] == [
        "Leak check before, as stated by the job",
        "Leak check after, as stated by the operator",
    ]
    assert query(lab, "SELECT count(*) FROM scans WHERE state = 'asking'") == [(2,)]


def test_unattended_a_job_that_needs_a_person_is_left(lab):
    remove_table(lab / "rig.toml", "leak_test")
    status, document = simulate(lab, "--unattended")
    assert status == 3
    assert "needs a person" in document["run"]["jobs"][0]["reason"]


def test_each_nozzle_has_its_own_calibration_and_is_changed_at_rest(lab):
    def watch(rehearsal, status):
        if status.state == "asking":
            tunnel = rehearsal.twin.plant
            at_rest.append(not tunnel.drive.powered and not tunnel.tubes.insert.place)

    _, document = flowrig_json("plan", "campaigns/type-s.toml", "--lab", lab, *options(ASSEMBLY))
    assert [len(job["operator_stops"]) for job in document["plan"]["jobs"]] == [1, 1]
    at_rest, operator = [], ScriptedOperator(None, True, None, False)
    (rehearsal := Rehearsal(lab, operator=operator, settings=ASSEMBLY)).run(watch)
    assert "6.35 mm (0.25 in.)" in operator.questions[0]
    assert (at_rest, rehearsal.states[0].status) == ([True, True], "finished")
    assert "was not fitted" in rehearsal.states[1].reason


def test_an_uncalibrated_standard_tube_counts_as_rectangular(lab):
    edit(lab / "rig.toml", "coefficient = 0.990", "")
    edit(lab / "rig.toml", "uncertainty = 0.005", "")
    rehearsal = Rehearsal(lab)
    rehearsal.run()
    line = rehearsal.result().budgets[0].lines[0]
    assert (line.distribution, line.standard_uncertainty) == (
        "rectangular",
        pytest.approx(0.0057735),
    )
