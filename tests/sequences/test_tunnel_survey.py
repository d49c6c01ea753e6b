"""A tunnel's survey on the twin, and from blocks whose readings are made by hand."""

import math
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from rig.blocks import steps
from rig.blocks.outcomes import Air, Measurement
from rig.lab.lab import Lab, create_lab
from rig.plugin import Term
from sequences.tunnel_survey import TunnelSurvey, angles, layout, recorded, sequence
from sequences.tunnel_survey.geometry import Place
from sequences.tunnel_survey.parameters import SurveyJob
from sequences.tunnel_survey.readings import Angle, Pair, Point, Traverse
from tests.campaigns import Night
from tests.own_rigs import edited
from tests.support import add_to_twin, assert_safe, refusal

KEYS = {
    "item": "WT-1",
    "across": ["25 mm", "25 mm"],
    "up": ["25 mm", "25 mm"],
    "probe": "FH-REF",
    "scribe_offset": "1.5 deg",
    "scribe_offset_uncertainty": "0.1 deg",
    "f1_at_zero": 0.124,
    "f1_uncertainty": 0.01,
}
JOB = {"procedure": "tunnel-survey", **KEYS}
DEGREE = math.radians(1)


@pytest.fixture
def tunnel(tmp_path):
    create_lab(tmp_path / "tunnel", "directional-tunnel", date.today())
    return tmp_path / "tunnel"


@pytest.mark.long
def test_a_crooked_tunnel_fails_and_its_map_is_found(tunnel):
    add_to_twin(
        tunnel,
        'flow_map = { yaw = "2.5 deg", pitch = "-1 deg", swirl = "4 deg", fall = "16 %", '
        'slope = "0 %" }',
    )
    night = Night(tunnel, JOB).run()
    assert_safe(night.twin.account())
    (certificate,) = night.certificates
    failed = {x["name"].partition(" at")[0] for x in certificate["criteria"] if not x["passed"]}
    assert (certificate["verdict"], failed) == ("fail", {"Difference in Δp", "Yaw"})
    # The point is a quarter of the twin's 100 mm away in each direction.
    true = {"head_difference": 0.98**2 - 1, "yaw": 3.5 * DEGREE, "pitch": -2 * DEGREE}
    for point in (each for each in certificate["points"] if not each["fixed_place"]):
        for name, value in true.items():
            assert abs(point[name]["value"] - value) < point[name]["U"] < abs(value) / 2
    assert "duct.flow_angle" in night.remarks
    assert "were taken up to" not in night.remarks


@pytest.mark.long
def test_a_rough_rig_passes_a_good_tunnel(tunnel):
    night = Night(tunnel, JOB, rough=True, seed=3).run()
    assert [each["verdict"] for each in night.certificates] == ["pass"]
    assert "duct.flow_angle" not in night.remarks


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("velocity=20 m/s", "the lowest and the highest"),
        ("velocity=20 m/s; 20 m/s", "twice"),
        ("up=10 mm; -10 mm", "lower end first"),
        ("spacing=26 mm", "at most 25.4 mm"),
        ("along=0 m; 5 m", "Check the units"),
        ("across=-130 mm; 0 mm", "from the wall"),
        ("across=-60 mm; 0 mm", "across cannot go to -60 mm"),
        ("scribe_offset=-38 deg", "yaw cannot go to -43°"),
    ],
)
def test_a_job_that_cannot_qualify_the_tunnel_is_refused(tunnel, setting, message):
    assert message in refusal(tunnel, "tunnel-survey", setting)


def test_a_location_needs_a_size_and_the_tunnel_must_be_large_enough(tunnel):
    assert "Give it a size" in refusal(tunnel, "tunnel-survey", "across=0 m; 0 m", "up=0 m; 0 m")
    with edited(tunnel) as table:
        table["duct"]["diameter"] = "300 mm"
    assert "§6.11.1" in refusal(tunnel, "tunnel-survey")


def test_a_rig_whose_standard_tube_is_fixed_is_told_to_use_a_sheet(tmp_path):
    create_lab(tmp_path / "small", "small-tunnel", date.today())
    with edited(tmp_path / "small") as table:
        channels = table["channels"]
        channels["probe_gauge"] = {**channels["gauge"], "tube": "probe", "input": "second"}
        channels["gauge"]["tube"] = "standard"
        inputs = table["devices"][channels["gauge"]["device"]]["inputs"]
        inputs["second"] = {**inputs[channels["gauge"]["input"]], "address": 2}
    rig = Lab.open(tmp_path / "small").rig
    assert not TunnelSurvey().is_offered(rig)
    assert "from a sheet" in str(sequence.check(SurveyJob(**KEYS), rig).job_refusals[0])


def test_the_tube_alternates_and_the_stage_moves_from_its_fixed_place(tunnel):
    job, rig = SurveyJob(**KEYS, tube_up="5 mm"), Lab.open(tunnel).rig
    block = next(x for x in sequence.blocks(job, rig, {}) if "cross-check" in x.key)
    visits = [x.axes for x in block.steps if isinstance(x, steps.Position)][1:]
    assert visits == [{}, pytest.approx({"across": 0.025, "up": 0.02})] * 3
    compared = [x.same_flow_as for x in block.steps if isinstance(x, steps.Sample)]
    assert compared == [None, "fixed 1", None, "fixed 2", None, "fixed 3"]
    assert set(TunnelSurvey().mounts(job, rig).values()) == {"FH-REF"}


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


def response(rig, keys=KEYS, **slopes):
    ends = {"yaw low": (-5, 0), "yaw high": (5, 0), "pitch low": (0, -5), "pitch high": (0, 5)}
    block = block_of(**{name: probe_at(*aim, **slopes) for name, aim in ends.items()})
    return angles.Response.of(SurveyJob(**keys), rig, block)


def shifts(angle):
    return {term.source: abs(term.shift) for term in angle.terms}


def test_one_reading_gives_both_angles_and_each_term_of_their_budgets(tunnel):
    # A probe that is 2° past the flow in yaw would have to be turned back by 2°.
    rig = Lab.open(tunnel).rig
    yaw, pitch = response(rig).angles([block_of(sample=probe_at(2, -1))])
    assert (yaw.value, pitch.value) == pytest.approx((-2 * DEGREE, DEGREE))
    # Four scans of 0.2 Pa, and two such zeros with half the weight each. The zero wanders too.
    wander = rig.channels["yaw_gauge"].expected_wander * math.sqrt(5 / 3600)
    noise = math.hypot(0.2 / 2 * math.sqrt(1.5), wander) / 200
    gains = math.sqrt(2) * math.hypot(0.0015, 0.0015 / math.sqrt(3))
    assert shifts(yaw) == pytest.approx(
        {
            "Probe’s RSLO": 0.05 * DEGREE,
            "Zero of the yaw axis": 0.075 * DEGREE,
            "Setting the axis by hand": 0,
            "Noise of the readings": noise / 4,
            "Lines still filling": 0,
            "Gauges’ errors": gains * 7.8 * DEGREE / 4,
            "Slope of the probe’s signal": math.sqrt(2) * noise / 4 / 5,
            "Curvature of the probe’s signal": 0.1 * DEGREE / math.sqrt(3),
        },
        rel=0.05,
        abs=1e-9,
    )
    assert shifts(pitch)["Probe’s F1 at zero pitch"] == pytest.approx(0.005 / 5)


def test_a_signal_that_is_still_creeping_adds_its_change_to_u(tunnel):
    block = block_of(sample=probe_at(0, 1)) | {angles.filling("sample"): probe_at(0, 1.3)}
    _, pitch = response(Lab.open(tunnel).rig).angles([block])
    assert shifts(pitch)["Lines still filling"] == pytest.approx(0.3 * DEGREE)


def test_without_the_probes_uncertainties_the_methods_limits_are_taken(tunnel):
    keys = {key: value for key, value in KEYS.items() if "uncertainty" not in key}
    yaw, pitch = response(Lab.open(tunnel).rig, keys).angles([block_of(sample=probe_at(0, 0))])
    assert shifts(yaw)["Probe’s RSLO"] == pytest.approx(DEGREE / math.sqrt(3))
    assert shifts(pitch)["Probe’s F1 at zero pitch"] == pytest.approx(2 * DEGREE / math.sqrt(3))


def test_a_person_sets_whole_degrees_and_the_rest_of_the_offset_is_allowed_for(tunnel):
    with edited(tunnel) as table:
        del table["stage"]["axes"]["yaw"]
        axis = {"kind": "rotary", "range": ["-40 deg", "40 deg"], "resolution": "1 deg"}
        table["hand_axes"] = {"yaw": axis}
    rig, keys = Lab.open(tunnel).rig, KEYS | {"scribe_offset": "1.3 deg"}
    yaw, _ = response(rig, keys).angles([block_of(sample=probe_at(-2, 0))])
    assert yaw.value == pytest.approx(1.7 * DEGREE)
    of_setting = DEGREE / math.sqrt(12)
    assert shifts(yaw)["Setting the axis by hand"] == pytest.approx(of_setting)
    of_slope = math.sqrt(2) * of_setting / 5
    assert shifts(yaw)["Slope of the probe’s signal"] == pytest.approx(of_slope, rel=0.01)
    assert TunnelSurvey().not_evaluated(SurveyJob(**keys), rig) == ["the zero of the yaw axis"]


@pytest.mark.parametrize("axis", ["yaw", "pitch"])
def test_a_gauge_that_does_not_answer_stops_the_job(tunnel, axis):
    with pytest.raises(steps.JobStopped, match=f"{axis}_gauge hardly changes"):
        response(Lab.open(tunnel).rig, **{f"per_{axis}": 0.0})


def test_the_gauges_resolution_counts_only_where_no_noise_hides_it(tunnel):
    job, rig = SurveyJob(**KEYS), Lab.open(tunnel).rig
    ends = {"yaw low": (-5, 0), "yaw high": (5, 0), "pitch low": (0, -5), "pitch high": (0, 5)}
    noisy = measured(10, 200)
    quiet = replace(noisy, series={"head_gauge": [200.0] * 4})
    finished = {}
    for velocity, head in zip(job.velocity, (noisy, quiet), strict=True):
        slopes = block_of(**{name: probe_at(*aim) for name, aim in ends.items()})
        pairs = block_of(**{f"{x} {n}": head for x in ("fixed", "point") for n in (1, 2, 3)})
        own = {"slopes": slopes, "angles": block_of(sample=probe_at(0, 0)), "cross-check": pairs}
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


def doubts(*differences, scatter, yaw=0.0):
    """In per cent. Each point's mean has `scatter` as its standard uncertainty."""
    angle = Angle(yaw * DEGREE, [Term("Noise of the readings", 0.1 * DEGREE, "rad")])
    points = [
        Point(
            Place(0.01 * n, 0, 0),
            [Pair(400, 400 + 4 * (mean + way * scatter * math.sqrt(3))) for way in (-1, 0, 1)],
            angle,
            replace(angle, value=0.0),
        )
        for n, mean in enumerate(differences)
    ]
    found = sequence.doubts_about([Traverse(27.4, points, 0.0)])
    return [(each.key.split()[2], each.of_verdict) for each in found]


def test_a_point_is_read_again_only_while_noise_could_decide_the_verdict():
    assert doubts(0.5, 1.9, scatter=0.3) == []
    assert doubts(0.5, 2.5, scatter=0.3) == [("cross-check", False)]
    assert doubts(0.5, 1.5, scatter=0.8) == [("cross-check", True)]
    assert doubts(2.5, 3.0, scatter=0.3) == []
    assert doubts(0.5, scatter=0.3, yaw=3.1) == [("angles", False)]
