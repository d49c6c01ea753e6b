"""A tunnel's survey on the twin, and from blocks whose readings are made by hand."""

import math
from dataclasses import replace
from datetime import date

import pytest

from rig.blocks import steps
from rig.lab.lab import Lab, create_lab
from rig.plugin import Term
from sequences.tunnel_survey import TunnelSurvey, sequence
from sequences.tunnel_survey.geometry import Place
from sequences.tunnel_survey.parameters import SurveyJob
from sequences.tunnel_survey.readings import Angle, Pair, Point, Traverse
from tests.campaigns import Night
from tests.own_rigs import edited
from tests.sequences.by_hand import SURVEY
from tests.support import add_to_twin, assert_safe, refusal

JOB = {"procedure": "tunnel-survey", **SURVEY}
DEGREE = math.radians(1)


@pytest.mark.long
def test_a_crooked_tunnel_fails_and_its_map_is_found(directional):
    add_to_twin(
        directional,
        'flow_map = { yaw = "2.5 deg", pitch = "-1 deg", swirl = "4 deg", fall = "16 %", '
        'slope = "0 %" }',
    )
    night = Night(directional, JOB).run()
    assert_safe(night.twin.account())
    (certificate,) = night.certificates
    failed = {x["name"].partition(" at")[0] for x in certificate["criteria"] if not x["passed"]}
    assert (certificate["verdict"], failed) == ("fail", {"Difference in Δp", "Yaw"})
    # The point is a quarter of the twin's 100 mm away in each direction.
    true = {"head_difference": 0.98**2 - 1, "yaw": 3.5 * DEGREE, "pitch": -2 * DEGREE}
    for point in (each for each in certificate["points"] if not each["fixed_place"]):
        for name, value in true.items():
            assert abs(point[name]["value"] - value) < point[name]["U"] < abs(value) / 2
    assert "as its flow angle" in night.remarks
    assert "were taken up to" not in night.remarks


@pytest.mark.long
def test_a_rough_rig_passes_a_good_tunnel(directional):
    night = Night(directional, JOB, rough=True, seed=3).run()
    assert [each["verdict"] for each in night.certificates] == ["pass"]
    assert "as its flow angle" not in night.remarks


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
def test_a_job_that_cannot_qualify_the_tunnel_is_refused(directional, setting, message):
    assert message in refusal(directional, "tunnel-survey", setting)


def test_a_location_needs_a_size_and_the_tunnel_must_be_large_enough(directional):
    assert "Give it a size" in refusal(
        directional, "tunnel-survey", "across=0 m; 0 m", "up=0 m; 0 m"
    )
    with edited(directional) as table:
        table["duct"]["diameter"] = "300 mm"
    assert "§6.11.1" in refusal(directional, "tunnel-survey")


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
    assert "from a sheet" in str(sequence.check(SurveyJob(**SURVEY), rig).job_refusals[0])


def test_the_tube_alternates_and_the_stage_moves_from_its_fixed_place(directional):
    job, rig = SurveyJob(**SURVEY, tube_up="5 mm"), Lab.open(directional).rig
    block = next(x for x in sequence.blocks(job, rig, {}) if "cross-check" in x.key)
    visits = [x.axes for x in block.steps if isinstance(x, steps.Position)][1:]
    assert visits == [{}, pytest.approx({"across": 0.025, "up": 0.02})] * 3
    compared = [x.same_flow_as for x in block.steps if isinstance(x, steps.Sample)]
    assert compared == [None, "fixed 1", None, "fixed 2", None, "fixed 3"]
    assert set(TunnelSurvey().mounts(job, rig).values()) == {"FH-REF"}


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
