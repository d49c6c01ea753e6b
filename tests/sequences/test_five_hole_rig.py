"""Method 2F on the twin: the nulls, F1 and F2 against its truth, and the further readings."""

import math

import numpy as np
import pytest

from rig.blocks import steps
from sequences.five_hole.curves import Curves
from simulators.parts.directional_probes import FiveHoleProbe
from tests.own_rigs import edited
from tests.support import (
    DialReader,
    Rehearsal,
    add_to_twin,
    assert_recovers,
    assert_safe,
    flowrig_json,
    refusal,
)

DEGREE = math.radians(1)
SHORT = {"largest_pitch": "15 deg", "averaging": "5 s"}


def run(lab, monkeypatch=None, upset=None, **settings):
    """`upset(point, heads)` changes what the probe gives."""
    rehearsal = Rehearsal(lab, "five-hole.toml", settings=SHORT | settings, operator=DialReader())
    if upset:
        sound = FiveHoleProbe.heads

        def heads(*arguments):
            point = rehearsal.statuses[-1].point if rehearsal.statuses else ""
            return upset(point, sound(*arguments))

        monkeypatch.setattr(FiveHoleProbe, "heads", heads)
    rehearsal.run()
    if upset:  # the twin works its truth out from the same method
        monkeypatch.setattr(FiveHoleProbe, "heads", sound)
    assert_safe(rehearsal.twin.account())
    return rehearsal


def with_f2(heads, times):
    return heads._replace(velocity=heads.velocity / times**2, pitch=heads.pitch / times**2)


def readings_of(rehearsal):
    job = rehearsal.jobs[0]
    return job.procedure.from_blocks(job.parameters, rehearsal.lab.rig, rehearsal.blocks)


def assert_finds_the_probe(rehearsal, widest_f1=0.03):
    result, truth = rehearsal.result(), rehearsal.twin.account()["truth"]
    assert result.verdict == "pass"
    offset = result.results["scribe_offset"]
    assert abs(offset.value - truth["yaw_offset"]) < min(2 * offset.U, 0.5 * DEGREE)
    curves = Curves.from_model(result.model)
    for point in result.points:
        pitch = point["pitch"].value
        for name, widest in (("f1", widest_f1), ("f2", 0.015)):
            true = np.interp(pitch, *np.array(truth[name]).T)
            assert_recovers(point[name], true, widest)
            assert abs(getattr(curves, name)(pitch) - true) < widest
    return result


@pytest.mark.long
def test_a_null_that_moves_with_pitch_is_followed(directional):
    add_to_twin(directional, 'probe.yaw_offset = "-7 deg"\nfive_hole.twist = "5 deg"')
    rehearsal = run(directional)
    result, readings = assert_finds_the_probe(rehearsal), readings_of(rehearsal)
    assert [len(each.offsets) for each in readings.runs] == [2, 2]
    every = [x for step in readings.steps for group in readings.at(step) for x in group]
    assert len(every) == 28
    assert max(abs(each.off_null) for each in every) <= 0.3 * DEGREE
    # P2 = P3 where sin(yaw) = -tan(pitch) tan(twist) / sin(40°).
    moved = result.points[-1]["yaw_null"].value - result.points[0]["yaw_null"].value
    assert moved / DEGREE == pytest.approx(-2 * 2.090, abs=0.15)
    held = {line.name for line in readings.leak_checks["after"].lines}
    assert {"probe, port P3", "probe, port P4", "probe, port P5"} < held
    sources = [{line.source for line in each.lines if line.contribution} for each in result.budgets]
    shared = {"Direction of the tunnel’s flow", "Repeatability"}
    assert {"Placement of the tubes", "Blockage, not corrected", "Turbulence"} < sources[0]
    assert {
        "Zero of the pitch axis",
        "Gain of the pitch gauge",
        "Gain of the head gauge",
    } < sources[1]
    assert sources[2] == {"Zero of the yaw axis", *shared}
    job = rehearsal.jobs[0]
    assert (
        len(job.procedure.preview(job.parameters, rehearsal.lab.rig, rehearsal.blocks).dots) == 28
    )


@pytest.mark.long
def test_a_person_can_set_both_axes_on_a_coarse_scale(directional):
    axis = {"kind": "rotary", "range": ["-40 deg", "40 deg"], "uncertainty": "0.2 deg"}
    with edited(directional) as table:
        del table["stage"]["axes"]["yaw"], table["stage"]["axes"]["pitch"]
        table["hand_axes"] = {
            "yaw": axis | {"resolution": "2 deg"},
            "pitch": axis | {"resolution": "1 deg"},
        }
    add_to_twin(directional, 'probe.yaw_offset = "2.9 deg"')  # 0.9° off the null moves F2 by 2 %
    rehearsal = run(directional)
    assert_finds_the_probe(rehearsal, widest_f1=0.05)
    assert any("pitch axis to -15°" in each for each in rehearsal.operator.questions)


@pytest.mark.long
def test_replicates_that_differ_get_more_and_a_failed_pitch_is_repeated(directional, monkeypatch):
    factors = {
        "18.3 m/s, pitch +5°, replicate 2": 1.035,
        "18.3 m/s, pitch 0°, replicate 1": 1.07,
        "27.4 m/s, pitch −10°, replicate 1": 1.09,
        "27.4 m/s, pitch −10°, replicate 2": 1.09,
    }
    rehearsal = run(directional, monkeypatch, lambda point, x: with_f2(x, factors.get(point, 1)))
    slower, faster = readings_of(rehearsal).runs
    assert [len(slower.settings[step].first) for step in (0, 1, 2)] == [6, 3, 2]
    assert [step for step, each in faster.settings.items() if each.repeat] == [-2]
    result = rehearsal.result()
    assert result.verdict == "pass"
    assert [each.if_failed for each in result.criteria if not each.passed] == ["repeated"]
    job = rehearsal.jobs[0]
    blocks = job.procedure.blocks(job.parameters, rehearsal.lab.rig, rehearsal.blocks)
    (third,) = (each for each in blocks if each.point.endswith("+5°, replicate 3"))
    places = [x for x in third.steps if isinstance(x, steps.Position) and x.tube == "probe"]
    assert [each.axes["pitch"] / DEGREE for each in places] == pytest.approx([-5, 5])


@pytest.mark.long
def test_scatter_that_leaves_the_verdict_open_adds_replicates(directional, monkeypatch):
    def upset(point, heads):
        if point.startswith("27.4 m/s, pitch +10°") and "measurement" not in point:
            return with_f2(heads, 1.035)
        return with_f2(heads, 1.008 if point.endswith("replicate 1") else 0.992)

    rehearsal = run(directional, monkeypatch, upset)
    settings = readings_of(rehearsal).runs[1].settings
    assert len(settings[2].first) > 2 == len(settings[1].first)
    assert not settings[2].repeat
    result = rehearsal.result()
    assert result.verdict == "pass"
    assert any("More replicates" in each for each in result.warnings)


def test_a_probe_that_slips_in_its_mount_stops_the_job(directional, monkeypatch):
    def upset(point, heads):
        is_loose = "pitch" in point
        return heads._replace(yaw=0.15) if is_loose else heads

    rehearsal = run(directional, monkeypatch, upset)
    assert "null moved each time" in str(rehearsal.states)


def test_a_yaw_gauge_that_is_the_wrong_way_round_stops_the_job(directional, monkeypatch):
    rehearsal = run(directional, monkeypatch, lambda point, heads: heads._replace(yaw=-heads.yaw))
    assert "the yaw gauge reads P3−P2" in str(rehearsal.states)


def test_a_null_beyond_the_yaw_axis_stops_the_job(directional, monkeypatch):
    def upset(point, heads):
        return heads._replace(yaw=heads.yaw + 0.5 * ("pitch" in point))

    with edited(directional) as table:
        table["stage"]["axes"]["yaw"]["range"] = ["-5 deg", "10 deg"]
    assert "the yaw null is out of reach" in str(run(directional, monkeypatch, upset).states)


@pytest.mark.long
def test_a_target_for_u_adds_replicates_where_they_are_needed(directional, monkeypatch):
    def upset(point, heads):
        if "pitch +5°" not in point or "measurement" in point:
            return heads
        return with_f2(heads, 1.008 if point.endswith("replicate 1") else 0.992)

    rehearsal = run(directional, monkeypatch, upset, target_uncertainty=0.0125)
    settings = readings_of(rehearsal).runs[0].settings
    assert len(settings[1].first) > len(settings[3].first)
    assert max(each["f2"].U for each in rehearsal.result().points) <= 0.0125


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("largest_pitch=45 deg", "largest_pitch: pitch cannot go to 45°"),
        ("largest_pitch=10 deg", "multiple of 5°, from 15°"),
        ("largest_pitch=22 deg", "multiple of 5°, from 15°"),
        ("velocity=18 m/s", "two different velocities"),
        ("velocity=18 m/s; 18.2 m/s", "two different velocities"),
        ("frontal_area=80 cm2", "blocks 4.07 % of the duct"),
        ("inspection=fail", "§10.2 asks for this to pass"),
        ("leak_check_before=fail", "leaking lines"),
    ],
)
def test_a_job_outside_the_method_is_refused(directional, setting, message):
    assert message in refusal(directional, "five-hole", setting)


def test_a_rig_outside_the_method_is_refused(directional):
    with edited(directional) as table:
        table["duct"]["diameter"] = "300 mm"
        del table["channels"]["pitch_gauge"]
    message = refusal(directional, "five-hole")
    assert "305 mm" in message
    assert 'ports = "pitch"' in message


def test_a_pitch_scale_that_has_no_mark_at_5_degrees_is_refused(directional):
    with edited(directional) as table:
        del table["stage"]["axes"]["pitch"]
        axis = {"kind": "rotary", "range": ["-40 deg", "40 deg"], "resolution": "2 deg"}
        table["hand_axes"] = {"pitch": axis}
    assert "must go evenly into 5°" in refusal(directional, "five-hole")


def test_a_small_pitch_gauge_is_warned_of(directional):
    with edited(directional) as table:
        table["channels"]["pitch_gauge"]["range"] = ["-500 Pa", "500 Pa"]
    for pitch, is_warned in (("15 deg", False), ("30 deg", True)):
        options = "--lab", directional, "--set", f"largest_pitch={pitch}"
        plan = flowrig_json("plan", "campaigns/five-hole.toml", *options)[1]
        assert ("beyond the pitch gauge" in str(plan)) == is_warned
