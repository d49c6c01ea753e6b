"""The size of each term in a tunnel survey's budgets, from blocks that are made by hand."""

import math
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from rig.blocks import steps
from rig.blocks.outcomes import Air, Measurement
from rig.plugin import Term
from sequences.tunnel_survey import TunnelSurvey, angles, layout, recorded
from sequences.tunnel_survey.geometry import Place
from sequences.tunnel_survey.parameters import SurveyJob
from sequences.tunnel_survey.readings import Angle, Pair, Point, Traverse
from tests.sequences.by_hand import ROOT_3, SURVEY, rig_of, rig_with_protractor

DEGREE = math.radians(1)
FIGURES = {
    "channels.yaw_gauge.zero_wander": "2.4 Pa",
    "references.DP-YAW.uncertainty": "0.6 %",
    "references.DP-HEAD.uncertainty": "0.8 %",
}
RIG = rig_of("directional-tunnel", FIGURES)


def measured(start, head, yaw=0.0, pitch=0.0):
    """Four scans of each gauge, a little apart, so that no rounding is shared."""
    means = {"head_gauge": head, "yaw_gauge": yaw, "pitch_gauge": pitch}
    series = {name: [mean + x for x in (0.1, -0.1, 0.1, -0.1)] for name, mean in means.items()}
    seconds, air = [start + n for n in range(4)], Air(293.0, 1e5, 0.5)
    return Measurement(datetime.now(UTC), seconds, series, air, 0.5, "head_gauge")


def block_of(**samples):
    waits = {angles.filling(name): sample for name, sample in samples.items()}
    return {"before": measured(0, 0), **waits, **samples, "after": measured(20, 0)}


def probe_at(yaw, pitch, per_yaw=4.0, per_pitch=5.0):
    """A head of 200 Pa, with signals that are straight lines and answer to both angles."""
    of_yaw = 200 * (per_yaw * yaw + 0.2 * pitch) * DEGREE
    of_pitch = 200 * (0.124 + (per_pitch * pitch - 0.3 * yaw) * DEGREE)
    return measured(10, 200 - of_yaw / 2, of_yaw, of_pitch)


def turns(**slopes):
    ends = {"yaw low": (-5, 0), "yaw high": (5, 0), "pitch low": (0, -5), "pitch high": (0, 5)}
    return block_of(**{name: probe_at(*aim, **slopes) for name, aim in ends.items()})


def response(rig, keys=SURVEY, **slopes):
    return angles.Response.of(SurveyJob(**keys), rig, turns(**slopes))


def shifts(angle):
    return {term.source: abs(term.shift) for term in angle.terms}


def noise_on(port, head):
    """In pascals: four scans of each gauge, two zeros with half the weight each, and the wander.

    Midway between two zeros that are T apart, a random walk has the variance of a free one at T/4.
    """
    of_scans = math.hypot(0.2, 0.12 * port / head) / 2
    return math.hypot(of_scans, 0.05, 0.05, 2.4 * math.sqrt(5 / 3600))


def test_one_reading_gives_both_angles_and_each_term_of_their_budgets():
    # A probe that is 2° past the flow in yaw would have to be turned back by 2°.
    yaw, pitch = response(RIG).angles([block_of(sample=probe_at(2, -1))])
    assert (yaw.value, pitch.value) == pytest.approx((-2 * DEGREE, DEGREE))
    per_radian, reading, at_end = 4 * 200, 200 * 7.8 * DEGREE, 200 * 20 * DEGREE
    of_ends = math.hypot(noise_on(at_end, 200 - at_end / 2), noise_on(at_end, 200 + at_end / 2))
    assert shifts(yaw) == pytest.approx(
        {
            "Probe’s RSLO": 0.05 * DEGREE,
            "Zero of the yaw axis": 0.075 * DEGREE,
            "Setting the axis by hand": 0,
            "Noise of the readings": noise_on(reading, 200 - reading / 2) / per_radian,
            "Lines still filling": 0,
            "Gauges’ errors": math.hypot(0.003, 0.004) * reading / per_radian,
            "Slope of the probe’s signal": 2 * DEGREE * of_ends / (2 * at_end),
            "Curvature of the probe’s signal": 0.05 * 2 * DEGREE / ROOT_3,
        }
    )
    assert shifts(pitch)["Probe’s F1 at zero pitch"] == pytest.approx(0.005 / 5)


def test_a_gauge_whose_uncertainty_is_stated_in_pascals():
    rig = rig_of("directional-tunnel", {"references.DP-YAW.uncertainty": "0.4 Pa"})
    yaw, _ = response(rig).angles([block_of(sample=probe_at(0, 0))])
    assert shifts(yaw)["Gauges’ errors"] == pytest.approx(0.2 / 800)


def test_curvature_grows_with_the_cube_beyond_the_turns_that_gave_the_slope():
    yaw, _ = response(RIG).angles([block_of(sample=probe_at(10, 0))])
    at_the_turn = 0.05 * 5 * DEGREE / ROOT_3
    assert shifts(yaw)["Curvature of the probe’s signal"] == pytest.approx(8 * at_the_turn)


def test_repeats_lessen_the_noise_but_not_the_error_of_an_axis_that_was_set_once():
    yaw, _ = response(rig_with_protractor(FIGURES)).angles([block_of(sample=probe_at(0, 0))] * 4)
    of_mean = noise_on(0, 200) / 800 / 2
    assert shifts(yaw)["Noise of the readings"] == pytest.approx(of_mean)
    assert shifts(yaw)["Setting the axis by hand"] == pytest.approx(DEGREE / math.sqrt(12))
    assert angles.scatter(yaw) == pytest.approx(of_mean)


def test_lines_that_were_still_filling_at_a_turn_put_the_slope_in_doubt():
    """1° of the 10° between the turns, beside which the noise is nothing."""
    block = turns() | {angles.filling("pitch high"): probe_at(0, 4)}
    own = angles.Response.of(SurveyJob(**SURVEY), RIG, block)
    _, pitch = own.angles([block_of(sample=probe_at(0, 2))])
    assert shifts(pitch)["Slope of the probe’s signal"] == pytest.approx(0.2 * DEGREE, rel=0.001)


@pytest.mark.parametrize(("degrees", "is_said"), [(0.24, False), (-0.26, True)])
def test_the_flow_angle_of_rig_toml_is_doubted_only_beyond_u(degrees, is_said):
    """It is 0.15°, and U is 2 × 0.05°."""
    terms = [Term("One", 0.03 * DEGREE, "rad"), Term("Another", 0.04 * DEGREE, "rad")]
    home = Point(Place(0, 0, 0), [], Angle(degrees * DEGREE, terms), Angle(0, terms))
    said = recorded._against_rig_file(SurveyJob(**SURVEY), RIG, [Traverse(18.3, [home], 0.0)])
    assert any("as its flow angle" in each for each in said) == is_said


def test_a_signal_that_is_still_creeping_adds_its_change_to_u():
    block = block_of(sample=probe_at(0, 1)) | {angles.filling("sample"): probe_at(0, 1.3)}
    _, pitch = response(RIG).angles([block])
    assert shifts(pitch)["Lines still filling"] == pytest.approx(0.3 * DEGREE)


def test_without_the_probes_uncertainties_the_methods_limits_are_taken():
    keys = {key: value for key, value in SURVEY.items() if "uncertainty" not in key}
    yaw, pitch = response(RIG, keys).angles([block_of(sample=probe_at(0, 0))])
    assert shifts(yaw)["Probe’s RSLO"] == pytest.approx(DEGREE / math.sqrt(3))
    assert shifts(pitch)["Probe’s F1 at zero pitch"] == pytest.approx(2 * DEGREE / math.sqrt(3))


def test_a_person_sets_whole_degrees_and_the_rest_of_the_offset_is_allowed_for():
    rig, keys = rig_with_protractor(FIGURES), SURVEY | {"scribe_offset": "1.3 deg"}
    yaw, _ = response(rig, keys).angles([block_of(sample=probe_at(-2, 0))])
    assert yaw.value == pytest.approx(1.7 * DEGREE)
    of_setting = DEGREE / math.sqrt(12)
    assert shifts(yaw)["Setting the axis by hand"] == pytest.approx(of_setting)
    of_slope = math.sqrt(2) * of_setting / 5
    assert shifts(yaw)["Slope of the probe’s signal"] == pytest.approx(of_slope, rel=0.01)
    assert TunnelSurvey().not_evaluated(SurveyJob(**keys), rig) == ["the zero of the yaw axis"]


@pytest.mark.parametrize("axis", ["yaw", "pitch"])
def test_a_gauge_that_does_not_answer_stops_the_job(axis):
    with pytest.raises(steps.JobStopped, match=f"the {axis} gauge hardly changes"):
        response(RIG, **{f"per_{axis}": 0.0})


def test_the_gauges_resolution_counts_only_where_no_noise_hides_it():
    job, rig = SurveyJob(**SURVEY), RIG
    noisy = measured(10, 200)
    quiet = replace(noisy, series={"head_gauge": [200.0] * 4})
    finished = {}
    for velocity, head in zip(job.velocity, (noisy, quiet), strict=True):
        pairs = block_of(**{f"{x} {n}": head for x in ("fixed", "point") for n in (1, 2, 3)})
        own = {"slopes": turns(), "angles": block_of(sample=probe_at(0, 0)), "cross-check": pairs}
        for place in layout.places(job):
            finished |= {layout.key(velocity, what, place): block for what, block in own.items()}
    found = recorded.traverses(job, rig, finished)
    assert [(x.resolution, x.matched_to) for x in found] == [(0.0, 0.008), (0.03, 0.008)]


@pytest.mark.parametrize(("step", "least"), [(1, math.sqrt(2) / 400), (4, 0.008 / math.sqrt(3))])
def test_matched_pairs_that_happen_to_agree_do_not_lower_u(step, least):
    pairs = [Pair(head, 1.005 * head) for head in (400 - step, 400, 400 + step)]
    point = Point(Place(0.01, 0, 0), pairs, Angle(0, []), Angle(0, []))
    found = Traverse(27.4, [point], 0.0, 0.008).repeatability(point)
    assert found.uncertainty == pytest.approx(least / math.sqrt(3))
