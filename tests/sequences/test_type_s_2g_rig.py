"""Method 2G on the twin. Expected values are the twin's truth."""

import math

import pytest

from simulators.parts.tubes import cp_factor
from tests.campaigns import Night, tube
from tests.own_rigs import edited
from tests.support import DialReader, assert_recovers, assert_safe, refusal

HALF_A_DEGREE = math.radians(0.5)


def assert_side(results, side, cp, degrees):
    offset = results[f"scribe_offset_{side}"]
    assert offset["value"] == pytest.approx(math.radians(degrees), abs=HALF_A_DEGREE)
    assert_recovers(offset, math.radians(degrees), 2 * HALF_A_DEGREE)
    assert_recovers(results[f"cp_{side}"], cp * (cp_factor(18.3) + cp_factor(27.4)) / 2, 0.01)


def test_each_side_is_read_at_its_own_null(directional):
    """Read at zero yaw, side A's Cp would be 1.3 % too high, and side B's 0.1 %."""
    truth = {"cp_a": 0.81, "cp_b": 0.812, "yaw_offset": "33 deg", "yaw_offset_b": "-12 deg"}
    overrides = {f"probe.{key}": value for key, value in truth.items()}
    night = Night(directional, tube(standard="epa-2g", sides="both"), overrides=overrides).run()
    (certificate,) = night.certificates
    assert certificate["verdict"] == "pass"
    assert_side(certificate["results"], "a", 0.81, 33)
    assert_side(certificate["results"], "b", 0.812, -12)
    assert certificate["results"]["side_difference"]["value"] < 0.006
    assert [x["nominal_velocity"]["value"] for x in certificate["points"]] == [18.3, 27.4]
    assert len(certificate["readings"]["directional"]["nulls"]) == 8
    assert "DP-YAW" in [each["id"] for each in certificate["references"]]
    sources = [line["source"] for line in certificate["budgets"][-1]["lines"]]
    assert sources == ["Repeatability", "Zero of the yaw axis", "Direction of the tunnel’s flow"]
    assert_safe(night.twin.account())


def test_a_person_can_turn_the_tube(directional):
    with edited(directional) as table:
        del table["stage"]["axes"]["yaw"]
        scale = {"range": ["-40 deg", "130 deg"], "resolution": "0.5 deg", "uncertainty": "0.3 deg"}
        table["hand_axes"] = {"yaw": {"kind": "rotary", **scale}}
    job, overrides = tube(standard="epa-2g", sides="B"), {"probe.cp_b": 0.82}
    overrides["probe.yaw_offset"] = "-7 deg"
    night = Night(directional, job, operator=DialReader(), overrides=overrides).run()
    results = night.certificates[0]["results"]
    assert_side(results, "b", 0.82, -7)
    assert "scribe_offset_a" not in results
    assert any("yaw axis to -7°" in each for each in night.operator.questions)


def test_a_tube_that_cannot_be_turned_back_stops_the_job(directional):
    with edited(directional) as table:
        table["stage"]["axes"]["yaw"]["range"] = ["-2 deg", "130 deg"]
    night = Night(
        directional, tube(standard="epa-2g"), overrides={"probe.yaw_offset": "-5 deg"}
    ).run()
    assert "side A cannot be turned back from its null" in night.reasons[0]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("velocity=18.3 m/s", "Method 2G takes two"),
        ("sheath_area=40 cm2", "EPA Method 2G §6.11.1 allows 2%"),
        ("wall_distance=120 mm", "EPA Method 2G §3.21 needs at least 125 mm"),
    ],
)
def test_a_job_outside_the_method_is_refused(directional, setting, message):
    assert message in refusal(directional, "type-s-2g", setting)


def test_a_gauge_must_read_to_a_hundredth_of_its_range(directional):
    with edited(directional) as table:
        table["channels"]["head_gauge"]["resolution"] = "12.6 Pa"
    assert "over the 1 % of its range" in refusal(directional, "type-s-2g")


def test_a_tunnel_with_no_yaw_axis_is_refused(lab):
    message = refusal(lab, "type-s", "standard=epa-2g", "velocity=15 m/s, 20 m/s")
    assert 'a rotary axis "yaw"' in message
