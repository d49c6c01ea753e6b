"""A tunnel's survey from a sheet. Expected values are worked by hand."""

import math
from itertools import product

import pytest

from rig.base.errors import InputError
from sequences.tunnel_survey import geometry
from sequences.tunnel_survey.geometry import CrossSection, Place
from tests.support import analysed, certify, printed

ROUND = "duct diameter,500 mm\nprobe kind,wedge\n"
TITLES = (
    "velocity (m/s),across (mm),up (mm),along (mm),run,dp_fixed (Pa),dp_point (Pa),yaw (deg),"
    "pitch (deg)\n"
)
SLOW, FAST = (18.3, 200), (27.4, 450)


def point(velocity, place, heads=(), yaw=0.5, pitch=-0.5):
    """As on paper: the place and the angles stand only in a point's first row."""
    first, *others = [f"{fixed},{there}" for fixed, there in heads] or [","]
    later = (f",,,,{run},{pair},,\n" for run, pair in enumerate(others, start=2))
    start = ",".join(map(str, (velocity, *place)))
    return f"{start},1,{first},{yaw},{pitch}\n" + "".join(later)


def survey(rows=ROUND, places=((25, 0, 0),), settings=(SLOW, FAST), ratio=1.005, **angles):
    text = rows + TITLES
    for velocity, head in settings:
        text += point(velocity, (0, 0, 0))
        for place in places:
            text += point(velocity, place, [(head, f"{ratio * head:.6f}")] * 3, **angles)
    return text


def with_slow_point(heads, rows=ROUND):
    slow = point(18.3, (0, 0, 0)) + point(18.3, (25, 0, 0), heads)
    return survey(rows, settings=[FAST]) + slow


def result(text):
    return analysed("tunnel-survey", text)


def failed(text):
    found = result(text)
    names = [each.name for each in found.criteria if not each.passed]
    assert found.verdict == ("fail" if names else "pass")
    return names


def lines(budget):
    return {each.source: each.contribution for each in budget.lines}


def test_the_difference_is_that_of_the_means_and_its_budget_has_each_term():
    heads = [(199, 201), (200, 203), (201, 205)]
    found = result(with_slow_point(heads, ROUND + "gauge resolution,1 Pa\n"))
    assert found.results["largest_head_difference"].value == pytest.approx(0.015)
    # The pairs miss 1.015 times the fixed head by -0.985, 0 and 0.985 Pa. Each is 1.5 Pa up.
    assert lines(found.budgets[0]) == pytest.approx(
        {
            "Repeatability": 0.985 / math.sqrt(3) / 200,
            "Drift of the flow within a pair": 0.75 / 200,
            "Gauge resolution, at the point": 1 / math.sqrt(12) / 200,
            "Gauge resolution, at the fixed place": 1 / math.sqrt(12) / 200,
        }
    )
    speed, head = (found.points[1][x] for x in ("velocity_difference", "head_difference"))
    assert speed.value == pytest.approx(0.007472, abs=1e-6)
    assert pytest.approx(head.U / 2.015, rel=1e-3) == speed.U


def test_an_angles_u_is_the_methods_limit_unless_the_sheet_gives_one():
    assumed = result(survey(yaw=-2))
    assert assumed.results["largest_yaw"].value == pytest.approx(math.radians(-2))
    assert pytest.approx(math.radians(2 / math.sqrt(3))) == assumed.results["largest_yaw"].U
    assert any("±1°" in each for each in assumed.warnings)
    given = result(survey(ROUND + "angle uncertainty,0.4 deg\n"))
    assert pytest.approx(math.radians(0.4)) == given.results["largest_pitch"].U
    assert not any("±1°" in each for each in given.warnings)


def test_several_readings_of_an_angle_are_averaged():
    found = result(survey(yaw=1).replace("201.000000,,", "201.000000,2.5,"))
    assert found.results["largest_yaw"].value == pytest.approx(math.radians(2))
    assert lines(found.budgets[1])["Repeatability"] == pytest.approx(math.radians(0.5))


@pytest.mark.parametrize(
    ("change", "names"),
    [
        ({"ratio": 1.02, "yaw": 3, "pitch": -3}, []),
        ({"ratio": 0.979}, ["Difference in Δp at 18.3 m/s", "Difference in Δp at 27.4 m/s"]),
        # At 22 Pa, 0.01 in. H2O is 11.3 %. The misprinted 2.5 mm would allow anything.
        ({"ratio": 1.11, "settings": [(6.1, 22), (6, 21)]}, []),
        ({"ratio": 1.115, "settings": [(6.1, 22), (6, 21)]}, ["Difference in Δp at 6.1 m/s"]),
        ({"yaw": -3.1}, ["Yaw at 18.3 m/s", "Yaw at 27.4 m/s"]),
        ({"pitch": 3.1}, ["Pitch at 18.3 m/s", "Pitch at 27.4 m/s"]),
        ({"places": [(-25.4, 0, 0), (25.4, 0, 0)]}, []),
        ({"places": [(-26, 0, 0), (25, 0, 0)]}, ["Widest gap between points"]),
        (
            {"places": list(product((-17, 17), (-17, 17), [0]))},
            ["Widest gap between points"],
        ),
        ({"places": [(0, 0, 300), (0, 0, 325)]}, []),
        ({"places": [(75, 100, 0)]}, []),
        ({"places": [(76, 100, 0)]}, ["Location’s distance from the wall"]),
        ({"rows": ROUND.replace("500", "300")}, ["Size of the test section"]),
        (
            {"rows": ROUND + "leak check after,fail\n"},
            ["Leak check after, as stated by the sheet"],
        ),
    ],
)
def test_each_limit(change, names):
    assert failed(survey(**change)) == names


def test_the_standard_tubes_own_place_is_judged_too():
    assert failed(survey().replace("18.3,0,0,0,1,,,0.5", "18.3,0,0,0,1,,,4")) == ["Yaw at 18.3 m/s"]
    aside = survey(ROUND + "tube up,130 mm\n").replace(",0,0,0,", ",0,130,0,")
    assert failed(aside) == ["Standard tube’s distance from the wall"]


def test_the_distance_from_the_wall_is_a_quarter_of_each_side_and_at_least_four_inches():
    section = CrossSection(0.8, 0.32, False)
    assert section.nearest_wall([Place(0.19, 0, 0)]) == pytest.approx((0.21, 0.2))
    assert section.nearest_wall([Place(0, -0.06, 0)]) == pytest.approx((0.1, 0.1016))


def test_a_grid_reaches_both_ends_with_as_few_points_as_it_can():
    places = geometry.grid([(-0.03, 0.03), (0, 0.025), (0, 0)], 0.025)
    assert sorted({x.across for x in places}) == [-0.03, -0.01, 0.01, 0.03]
    assert len(places) == 8


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (survey(places=[(25, 0, 0), (0, 25, 0)]), "do not fill a rectangular grid"),
        (survey(ROUND.replace("wedge", "3-D")), "certificate was not named"),
        (
            survey(ROUND + "temperature,20 degC\nbarometric pressure,80 kPa\n"),
            "gives about 20.6 m/s",
        ),
    ],
)
def test_remarks(text, remark):
    assert any(remark in each for each in result(text).warnings)
    assert not any(remark in each for each in result(survey()).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (survey(settings=[SLOW]), "has one velocity"),
        (survey(places=[]), "has no point but"),
        (survey(ROUND + "tube across,10 mm\n"), "no angles at the standard tube’s fixed place"),
        (survey().replace("27.4,25,", "27.4,24,"), "Every point is needed at every velocity"),
        (survey(places=[(250, 250, 0)]), "outside the test section"),
        (with_slow_point([(200, 201)] * 2), "3 pairs of readings at this point, and it has 2"),
        (with_slow_point([]), "and it has 0"),
        (with_slow_point([(200, 201), (200, ""), (200, 201)]), "needs both of its readings"),
        (with_slow_point([(200, 201), (200, 2010), (200, 201)]), "over twice the other"),
        (survey(places=[(25, 0, 0), ("", "", "")]), "has run 1 twice"),
        (survey().replace("18.3,0,0,0", "18.3,0,,0"), "row 5, column up: is empty"),
        (survey(pitch=""), "asks for it at every point"),
        (survey().replace("velocity (m/s)", "velocity (ft/s)"), "Check both, and their units"),
        (survey("probe kind,wedge\n"), "for the distance from the wall"),
        (survey("probe kind,wedge\nduct width,1 m\n"), "needs both of its sides"),
        (survey(ROUND + "duct width,1 m\n"), "Remove one"),
    ],
    ids=lambda each: each[:30] if "\n" not in each else "",
)
def test_a_mistake_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        result(text)


def test_the_certificate_maps_each_plane_and_marks_a_point_that_failed():
    status, document = certify("tunnel-survey", survey(places=[(0, 0, 25)], ratio=1.03, yaw=1))
    text = printed(document)
    assert status == 1
    assert "At 27.4 m/s, along 25 mm" in text
    assert "+1.49 % * +1.0°, −0.5°" in text
    assert "nulled through two ports" in text
