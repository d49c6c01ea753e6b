"""The size of each term of a yaw null and of a five-hole probe, against a calculation by hand."""

from math import hypot, radians, sqrt

import pytest
from pytest import approx

from rig.blocks.outcomes import Behaviour
from rig.plugin import Term, steps
from sequences.common import leaks, nulling
from sequences.common.pairs import PairSet
from sequences.five_hole import fitting, sequence
from sequences.five_hole.parameters import ProbeJob
from sequences.five_hole.sweeps import Sweep
from sequences.type_s import method_2g
from sequences.type_s.readings import Directional, YawNull
from tests.sequences.by_hand import (
    ROOT_3,
    contributions,
    job_of,
    measurement,
    rig_of,
    rig_with_protractor,
    shifts,
    wobbling,
)

DEGREE = radians(1)
WANDER = {f"channels.{name}_gauge.zero_wander": "2.4 Pa" for name in ("head", "yaw", "pitch")}
RIG = rig_of("directional-tunnel", WANDER)


def test_the_errors_that_all_angles_share():
    assert shifts(nulling.axis_terms(RIG, "yaw")) == approx(
        {
            "Zero of the yaw axis": 0.15 * DEGREE / 2,
            "Direction of the tunnel’s flow": 0.15 * DEGREE / ROOT_3,
        }
    )
    assert nulling.not_evaluated(RIG) == [] and len(nulling.not_evaluated(None)) == 2
    assert nulling.not_evaluated(rig_with_protractor()) == ["the zero of the yaw axis"]


def scans(start, head=0.0, yaw=0.0, pitch=0.0, by=0.15, **others):
    means = {"head_gauge": head, "yaw_gauge": yaw, "pitch_gauge": pitch}
    series = {name: wobbling(mean, by) for name, mean in means.items()}
    return measurement(series, start, gauge="head_gauge", **others)


@pytest.mark.parametrize(
    ("rig", "gusts", "more"),
    [
        (RIG, 0.0, 0.0),
        # 1 % of velocity is 2 % of a reading. That is 0.08° at an end, and half at the null.
        (RIG, 0.01, hypot(0.04, 0.04)),
        (rig_with_protractor(WANDER), 0.0, hypot(0.5, 0.5) / sqrt(12)),
    ],
    ids=["readings", "gusts", "protractor"],
)
def test_the_noise_of_a_null(rig, gusts, more):
    """10 Pa for each degree. The null is midway, so it has the mean of the two ends' errors."""
    behaviour = Behaviour({}, {}, {}, {}, {}, 0.0, 0.0, gusts, 1.0)
    block = {
        "before": scans(0),
        "first": scans(10, yaw=-40, by=0.3),
        "second": scans(20, yaw=40, by=0.6, behaviour=behaviour),
        "after": scans(30),
    }
    search = nulling.NullSearch("null", "null", 18.3, steps.Position("probe"))
    null = search.found(rig, {"null, try 1": block})
    # Each end is a third of the way from one zero to the other. What they add is common to both.
    of_zeros = hypot(0.1 / 3, 0.1 * 2 / 3, 2.4 * sqrt(2 / 9 * 30 / 3600))
    of_scans = hypot(0.3, 0.6) / ROOT_3 / 2
    assert null.angle == approx(0)
    assert null.noise == approx(hypot(hypot(of_zeros, of_scans) / 10, more) * DEGREE)


def test_nulls_that_agree_by_luck_keep_their_own_noise():
    nulls = [YawNull("A", 18.3, 0.02, noise) for noise in (0.001, 0.001, 0.003, 0.005)]
    budget = method_2g._offset_budget(Directional(nulls, [], 0.03), "A")
    assert contributions(budget) == approx({"Repeatability": 0.006 / 4})


PAIR = PairSet("pair ", "pair", 1)
AT_A_PITCH = {
    "standard zero": scans(0),
    "standard": scans(10, head=200, by=0.6),
    "probe zero": scans(15),
    "probe": scans(20, head=150, by=0.3),
    "closing zero": scans(40),
}


def replicate(block):
    sweep = Sweep(job_of(ProbeJob), RIG, {}, 18.3)
    sweep.nulls.append(nulling.Null(0.0, 0.0, 600.0))
    return sweep._read(PAIR, 3, 0.0, block)


@pytest.mark.parametrize("gust", [0.0, 0.05])
def test_f1_has_the_noise_of_both_its_gauges_and_none_of_the_flows(gust):
    """F1 is 0.6. Each gauge is read four times, midway between two zeros of four scans."""
    series = {
        "head_gauge": wobbling(150, 150 * gust),
        "pitch_gauge": wobbling(90, 90 * gust),
        "yaw_gauge": [0.0] * 4,
    }
    found = replicate(AT_A_PITCH | {"probe": measurement(series, 20, gauge="head_gauge")})
    wander = 2.4 * sqrt(10 / 3600)
    # Readings that are all alike share one rounding error.
    of_pitch = hypot(0.2 / 2, 0.2 / 4, 0.2 / 4, wander, 0 if gust else 0.06 / sqrt(12))
    of_head = hypot(0.12 / 2, 0.12 / 4, 0.12 / 4, wander, 0 if gust else 0.03 / sqrt(12))
    assert found.f1 == approx(0.6)
    assert found.f1_noise == approx(hypot(of_pitch, 0.6 * of_head) / 150)


def test_f2_has_half_the_noise_of_its_two_heads():
    of_heads = hypot(0.6, 0.15) / ROOT_3 / 200, hypot(0.3, 0.15) / ROOT_3 / 150
    assert replicate(AT_A_PITCH).f2_noise == approx(hypot(*of_heads) / 2)


def test_the_placement_of_a_five_hole_probe():
    readings = sequence._Calibration(job_of(ProbeJob), RIG, {}).readings({})
    assert shifts(readings.disturbances) == approx({"Placement of the tubes": 0.001 / 2})


@pytest.mark.parametrize(("noise", "deviation"), [(0.001, sqrt(4 * 0.01**2 / 3)), (0.02, 0.02)])
def test_the_scatter_of_a_new_point_about_a_line(noise, deviation):
    """Four of five points are 0.01 off. The variance is s² (1 + 1/n + x²/Σx²): GUM H.3."""
    pitches, offs = [-0.2, -0.1, 0.0, 0.1, 0.2], [0.01, -0.01, 0.0, -0.01, 0.01]
    values = [2 * pitch + off for pitch, off in zip(pitches, offs, strict=True)]
    found = fitting.fit(pitches, values, [Term("", noise, "1", freedom=30)] * 5, True)
    expected = [deviation * sqrt(1 + 1 / 5 + pitch**2 / 0.1) for pitch in pitches]
    assert [term.shift for term in found.scatter] == approx(expected)


def test_the_federal_limit_on_a_leak_takes_the_place_of_the_labs():
    def judged(allowed, **limit):
        record = leaks.LeakRecord([leaks.HeldLine("impact line", 800.0, 10.0, allowed)])
        return leaks.criteria({"before": record}, "§8.4.1", **limit)[-1]

    for allowed in (1.0, 500.0):
        found = judged(allowed, limit=leaks.FEDERAL_DROP)
        assert (found.limit, found.clause) == (approx(24.516625), "§8.4.1")
        assert judged(allowed).limit == allowed
