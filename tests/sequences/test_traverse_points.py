"""Method 1's points, against its Table 1-2 and calculations by hand."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader

from sequences.field_flow import point_places
from sequences.field_flow.point_drawing import drawing
from tests.support import flowrig, flowrig_json

INCH = 0.0254
BOX = {"width": "2 m", "depth": "1 m"}


def options(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def points(*more, **settings):
    return flowrig_json("calc", "points", *options(settings), *more)


def lengths(document, key="distance", port="A", unit=1.0):
    return [x[key]["value"] / unit for x in document["points"] if x["port"] == port]


def apart(after, before):
    return {"after_disturbance": f"{after} diameters", "before_disturbance": f"{before} D"}


@pytest.mark.parametrize(
    "printed",
    [
        (6.7, 25.0),
        (4.4, 14.6, 29.6),
        (3.2, 10.5, 19.4, 32.3),
        (2.6, 8.2, 14.6, 22.6, 34.2),
        (2.1, 6.7, 11.8, 17.7, 25.0, 35.6),
    ],
)
def test_the_places_are_those_of_table_1_2(printed):
    document = points(diameter="10 m", points=4 * len(printed))[1]
    expected = [*printed, *(100 - each for each in reversed(printed))]
    assert len(document["points"]) == 4 * len(printed)
    for port in "AB":
        assert lengths(document, port=port, unit=0.1) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("after", "before", "counts"),
    [
        (2, 2, (24, 25, 16)),
        (4.99, 2, (24, 25, 16)),
        (5, 2, (20, 20, 16)),
        (6, 2, (16, 16, 12)),
        (7, 2, (12, 12, 8)),
        (8, 2, (8, 9, 8)),
        (8, 1.99, (12, 12, 8)),
        (8, 1.5, (16, 16, 12)),
        (8, 1.25, (20, 20, 16)),
        (8, 0.5, (24, 25, 16)),
    ],
)
def test_the_number_follows_the_nearer_disturbance(after, before, counts):
    ducts = [
        {"diameter": "20 in"},
        {"width": "20 in", "depth": "20 in"},
        {"diameter": "20 in", "figure": "1-2"},
    ]
    found = [points(**duct, **apart(after, before)) for duct in ducts]
    assert [(status, len(x["points"])) for status, x in found] == [(0, n) for n in counts]
    assert "lab’s choice" in str(found[2][1]["warnings"])


@pytest.mark.parametrize(
    ("diameter", "count"), [("24 in", 8), ("24.01 in", 12), ("610 mm", 8), ("611 mm", 12)]
)
def test_a_large_duct_needs_twelve(diameter, count):
    assert len(points(diameter=diameter, **apart(8, 2))[1]["points"]) == count


def test_lengths_are_counted_in_equivalent_diameters():
    found = [
        points(**BOX, after_disturbance=after, before_disturbance="9 m")[1]
        for after in ("8 m", "7.99 m")  # De is 4/3 m
    ]
    assert [len(each["points"]) for each in found] == [16, 20]


def test_a_given_number_is_checked():
    assert [points(diameter="1 m", points=n, **apart(6, 2))[0] for n in (12, 16, 20)] == [1, 0, 0]
    assert [points(diameter="1 m", points=n)[0] for n in (8, 12)] == [1, 0]


@pytest.mark.parametrize("site", [apart(1.99, 2), apart(8, 0.49)])
def test_a_site_too_near_a_disturbance_needs_the_alternative_procedure(site):
    status, document = points(diameter="1 m", **site)
    assert (status, "alternative_site" in str(document["warnings"])) == (1, True)
    for duct, count in (({"diameter": "1 m"}, 40), (BOX, 42)):
        status, document = points(**duct, **site, alternative_site="yes")
        assert (status, len(document["points"])) == (0, count)


@pytest.mark.parametrize(
    ("diameter", "nozzle", "first", "far_wall"),
    [
        ("25 in", "0 in", INCH, 25 * INCH),
        ("20 in", "0.25 in", INCH / 2, 20 * INCH),
        ("20 in", "0.625 in", 0.625 * INCH, 20 * INCH),
        ("24 in", "0.625 in", 0.02129 * 24 * INCH, 24 * INCH),  # not within half an inch
        ("1 m", "0.25 in", 0.025, 1.0),
        ("0.5 m", "0 mm", 0.013, 0.5),
    ],
)
def test_the_wall_rule(diameter, nozzle, first, far_wall):
    found = lengths(points(diameter=diameter, nozzle=nozzle, points=24)[1])
    assert (found[0], far_wall - found[-1]) == pytest.approx((first, first), abs=1e-5)
    assert found[1] == pytest.approx(0.067 * far_wall, rel=1e-3)


def test_merged_points_count_as_two():
    document = points(diameter="6 in", points=24)[1]
    assert lengths(document, unit=INCH)[:3] == pytest.approx([0.5, 0.5, 0.709], abs=1e-3)
    assert [each["moved"] for each in document["points"][:3]] == [True, True, False]
    assert "A1 and A2; A11 and A12" in str(document["warnings"])


def test_four_ports_on_unequal_diameters():
    document = points(diameter="4 m", second_diameter="5 m", ports=4, points=16)[1]
    for port, diameter in zip("ABCD", (4, 5, 4, 5), strict=True):
        found = lengths(document, port=port, unit=diameter)
        assert found == pytest.approx([0.032, 0.105, 0.194, 0.323], abs=5e-4)


def test_a_rectangle_has_more_points_along_its_longer_side():
    wide = points(**BOX, points=12)[1]
    assert lengths(wide) == pytest.approx([1 / 6, 1 / 2, 5 / 6])
    assert [lengths(wide, "port_offset", x)[0] for x in "ABCD"] == [0.25, 0.75, 1.25, 1.75]
    deep = points(width="1 m", length="2 m", points=12)[1]
    assert lengths(deep) == [0.25, 0.75, 1.25, 1.75]


def test_the_ports_that_a_rectangle_has():
    found = [points(**BOX, **apart(8, 2), ports=n) for n in (2, 3, 4, 9)]
    assert [(status, len(x["points"])) for status, x in found] == [
        (1, 12),
        (0, 12),
        (0, 12),
        (0, 27),
    ]
    assert points(**BOX, points=36, ports=12)[0] == 0


def test_a_rectangles_points_stay_near_the_wall():
    document = points(width="20 in", depth="4 in", points=25)[1]
    assert lengths(document, unit=INCH)[0] == pytest.approx(0.4)
    assert "Administrator" in str(document["warnings"])
    assert "Administrator" not in str(points(width="20 in", depth="5 in", points=25)[1]["warnings"])


def test_a_small_duct_counts_all_four_distances():
    def count(between):
        return len(points(diameter="8 in", **apart(8, 10), between_sites=between)[1]["points"])

    assert [count(each) for each in ("8 D", "6 D", "8.75 D")] == [8, 16, 20]
    clauses = [str(points(diameter=x, points=8)[1]["criteria"]) for x in ("11.9 in", "12 in")]
    assert ["1A" in each for each in clauses] == [True, False]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "width and depth"),
        ({"diameter": "1 m"}, "total number"),
        ({"diameter": "1 m", "width": "1 m", "points": 12}, "either"),
        ({"diameter": "3.9 in", "points": 8}, "too small"),
        ({"diameter": "1 m", "points": 6}, "multiple of 4, such as 12"),
        ({"diameter": "1 m", "points": 12, "ports": 3}, "2, or 4"),
        ({"diameter": "1 m", "points": 12, "nozzle": "0.25 m"}, "inside diameter"),
        ({"diameter": "1 m", "after_disturbance": "8 m"}, "before_disturbance: is missing"),
        ({"diameter": "1 m", "after_disturbance": "8"}, "8 diameters"),
        ({"diameter": "1 m", **apart(-8, 2)}, "more than zero"),
        ({"diameter": "1 m", **apart(8, 9), "between_sites": "8 D"}, "only for Method 1A"),
        ({"diameter": "0.2 m", **apart(8, 2), "between_sites": "8 D"}, "less than"),
        (BOX | {"points": 24}, "also give ports"),
        (BOX | {"points": 24, "ports": 5}, "evenly"),
    ],
)
def test_bad_settings(settings, words):
    status, document = points(**settings)
    assert status == 2
    assert words in document["error"]["message"]


def test_the_marks_are_shown_in_the_units_of_the_duct():
    settings = {"diameter": "4 ft", "points": 12, "port_length": "6 in"}
    document = points("--worksheet", "points.pdf", **settings)[1]
    assert lengths(document, "mark", unit=INCH)[:2] == pytest.approx([8.09, 13.03], abs=0.005)
    printed = flowrig("calc", "points", *options(settings)).stdout
    for text in (printed, PdfReader("points.pdf").pages[0].extract_text()):
        assert all(each in text for each in ("2.09", "8.09", "8 1/16"))
    assert " 206\n" in flowrig("calc", "points", *options(settings | {"units": "SI"})).stdout


def test_a_blank_form_can_be_filled_in():
    flowrig("calc", "points", "--blank", "site.csv")
    text = Path("site.csv").read_text(encoding="utf-8")
    for name, value in (("diameter", "1 m"), ("points", "16")):
        text = text.replace(f"{name},", f"{name},{value}")
    Path("site.csv").write_text(text, encoding="utf-8")
    assert len(points("site.csv")[1]["points"]) == 16


def test_the_drawing_is_to_scale():
    places = [x for port in "AB" for x in point_places.on_diameter(port, 2.0, 4, 0.025, 0)]
    picture = ElementTree.fromstring(drawing(places, 2.0, 2.0, None, "").svg)
    wall = picture.findall("{*}ellipse")[-1]
    radius, left = float(wall.get("rx")), float(wall.get("cx")) - float(wall.get("rx"))
    shares = [(float(x.get("cx")) - left) / (2 * radius) for x in picture.findall("{*}circle")]
    assert shares == pytest.approx([0.067, 0.25, 0.75, 0.933, *[0.5] * 4], abs=1e-3)
