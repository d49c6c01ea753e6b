"""The method's limits on the set-up, on both sides of each, as `plan` applies them."""

import pytest

from tests.support import edit, flowrig_json

ROUND = 'shape = "round"'
DIAMETER = 'diameter = "305 mm"'
D3796 = {"standard": "d3796"}
LONG = [('"3.7 m"', '"9 m"'), ('"2.9 m"', '"6 m"'), ('"0.8 m"', '"2 m"')]
SURVEY = ("# flow_shown", "flow_shown")
FULL_RANGE = "600 ft/min, 2067 ft/min, 3533 ft/min, 5000 ft/min"


def plan(lab, edits, settings):
    for old, new in edits:
        edit(lab / "rig.toml", old, new)
    settings = {"standard": "method-2"} | settings
    options = [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]
    return flowrig_json("plan", "campaigns/type-s.toml", "--lab", lab, *options)[1]


def rectangle(width):
    return [
        (ROUND, 'shape = "rectangular"'),
        (DIAMETER, f'width = "{width}"\nheight = "0.5 m"'),
        *LONG,
    ]


def octagon(across_flats):
    return [(ROUND, 'shape = "polygon"\nsides = 8'), (DIAMETER, f'diameter = "{across_flats}"')]


@pytest.mark.parametrize(
    ("edits", "settings", "refused_key"),
    [
        ([(DIAMETER, 'diameter = "12 in"')], {}, None),
        ([(DIAMETER, 'diameter = "304 mm"')], {}, "duct.diameter"),
        (rectangle("254 mm"), {}, None),
        (rectangle("253 mm"), {}, "duct.width"),
        # De = 2 × 254 × 500 / 754 = 336.9 mm
        ([*rectangle("254 mm"), ('"9 m"', '"3.37 m"')], {}, None),
        ([*rectangle("254 mm"), ('"9 m"', '"3.36 m"')], {}, "duct.constant_length"),
        # An octagon's area is 0.8284 times its width squared.
        (octagon("279.1 mm"), D3796, None),
        (octagon("279 mm"), D3796, "duct.diameter"),
        (octagon("300 mm"), {}, "duct.shape"),
        ([('"2.9 m"', '"2.44 m"'), ('"0.8 m"', '"0.61 m"')], {}, None),
        ([('"2.9 m"', '"2.43 m"')], {}, "duct.clear_upstream"),
        ([('"0.8 m"', '"0.6 m"')], {}, "duct.clear_downstream"),
        # The duct's area is 730.6 cm².
        ([], {"sheath_area": "14.6 cm2"}, None),
        ([], {"sheath_area": "14.7 cm2"}, "sheath_area"),
        ([], {"sheath_area": "21.9 cm2", "external_sheath": "true"}, None),
        ([], {"sheath_area": "22 cm2", "external_sheath": "true"}, "sheath_area"),
        ([], {"nozzle": "0.25 in"}, "sheath_area"),
        ([], {"nozzle_spacing": "19 mm"}, None),
        ([], {"nozzle_spacing": "18.9 mm"}, "nozzle"),
        ([], {**D3796, "velocity": "1000 ft/min, 1524 m/min"}, None),
        ([], {**D3796, "velocity": "304 m/min"}, "velocity"),
        ([], {**D3796, "velocity": "1525 m/min"}, "velocity"),
        ([], {"sides": "B"}, None),
        ([], {**D3796, "sides": "B"}, "sides"),
        ([('"0.02 Pa"', '"0.13 mm H2O"')], {}, None),
        ([('"0.02 Pa"', '"0.14 mm H2O"')], {}, "channels.high_range.resolution"),
        # 21 m/s gives 27 mm H2O, 20 m/s gives 24.5 mm, and 3 m/s gives 5.4 Pa.
        ([('"0.02 Pa"', '"1.3 mm H2O"')], {"velocity": "3 m/s, 21 m/s"}, None),
        (
            [('"0.02 Pa"', '"1.3 mm H2O"')],
            {"velocity": "3 m/s, 20 m/s"},
            "channels.high_range.resolution",
        ),
        ([('"0.02 Pa"', '"1.3 mm H2O"')], {"velocity": "21 m/s"}, "channels.high_range.resolution"),
        ([('"0.001 Pa"', '"0.5 Pa"')], {"velocity": "3 m/s"}, None),
        ([('"0.001 Pa"', '"0.13 mm H2O"')], {"velocity": "3 m/s"}, "channels.low_range.resolution"),
        ([('"750 Pa"]', '"200 Pa"]')], {}, "velocity"),
        ([('"1250 Pa"]', '"750 Pa"]')], {}, "channels.leak_gauge.range"),
        ([], {"leak_check_before": "fail"}, "leak_check_before"),
    ],
)
def test_a_limit(lab, edits, settings, refused_key):
    problems = plan(lab, edits, settings).get("error", {}).get("problems", [])
    assert [each["key"].removeprefix("job 1, ") for each in problems] == [refused_key] * bool(
        refused_key
    )


@pytest.mark.parametrize(
    ("edits", "settings", "warning"),
    [
        ([], {"velocity": "3000 ft/min"}, None),
        ([], {"velocity": "10 m/s"}, "not about 15.2 m/s"),
        ([], {"velocity": FULL_RANGE}, None),
        ([], {"velocity": "3 m/s, 14.2 m/s, 25.4 m/s"}, "fewer than four"),
        ([], {"velocity": "5 m/s, 10 m/s, 15 m/s, 20 m/s"}, "do not cover"),
        ([], {"velocity": "3 m/s, 5 m/s, 15 m/s, 25.4 m/s"}, "not evenly spaced"),
        ([], {**D3796, "velocity": "10 m/s, 20 m/s"}, "Annex A1 is not claimed"),
        ([('"3.7 m"', '"2 m"')], D3796, "recommends 10"),
        ([('"2.9 m"', '"1 m"'), SURVEY], {}, "Survey report 12"),
    ],
)
def test_a_deviation_is_announced(lab, edits, settings, warning):
    warnings = plan(lab, edits, settings)["plan"]["jobs"][0]["warnings"]
    assert [warning in each for each in warnings] == [True] * bool(warning)
