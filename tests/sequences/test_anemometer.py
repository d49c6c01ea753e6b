import math
from pathlib import Path

import pytest

from tests.support import (
    DialReader,
    analysed,
    assert_recovers,
    edit,
    flowrig_json,
    printed,
    refusal,
    rehearsed,
    simulate,
    values,
)


def certify(text, *options):
    Path("sheet.csv").write_text(f"item,A-1\n{text}", encoding="utf-8")
    return flowrig_json("certify", "sheet.csv", "--procedure", "anemometer", *options)


def test_the_published_cup_anemometer_certificate(shared):
    """Deutsche WindGuard's specimen, from IEA Wind Task 43."""
    sheet = shared / "data/cup-anemometer.csv"
    status, document = flowrig_json("certify", sheet, "--procedure", "anemometer")
    certificate = document["certificates"][0]
    slope, offset = certificate["results"]["slope"], certificate["results"]["offset"]
    assert (status, certificate["verdict"], len(certificate["points"])) == (0, "none", 13)
    assert (slope["value"], slope["U"] / slope["k"]) == pytest.approx((0.04587, 0.00006), abs=5e-6)
    assert offset["value"] == pytest.approx(0.2443, abs=5e-5)  # 0.2445 from the unrounded readings
    assert offset["U"] / offset["k"] == pytest.approx(0.0133, abs=2e-4)
    assert certificate["results"]["correlation"]["value"] == pytest.approx(0.999991, abs=5e-7)
    assert "Slope 0.04587" in printed(certificate)


def test_a_line_by_hand_and_a_reference_error_that_does_not_average_away():
    table = "reference (m/s),U reference (m/s),output (V)\n1,0.2,0\n3,0.2,1\n2,0.2,2\n4,0.2,3\n"
    certificate = certify(table)[1]["certificates"][0]
    found = values(certificate["results"])
    assert (found["slope"], found["offset"]) == pytest.approx((0.8, 1.3))
    residuals = [point["residual"]["value"] for point in certificate["points"]]
    assert residuals == pytest.approx([-0.3, 0.9, -0.9, 0.3])
    fitted = certificate["points"][0]["fitted"]
    assert fitted["U"] / fitted["k"] == pytest.approx(math.sqrt(0.9 * (1 / 4 + 2.25 / 5) + 0.1**2))
    assert "poorly" in certificate["warnings"][0]


def test_a_perfect_line_in_inch_pound_units():
    _, document = certify("reference (fpm),output (mA)\n0,4\n1000,8\n2000,12\n")
    certificate = document["certificates"][0]
    assert certificate["results"]["slope"]["value"] == pytest.approx(5.08 / 0.004)
    assert "ft/min" in printed(certificate)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("reference (m/s),output (Hz)\n1,10\n2,20\n", "fewer than 3"),
        ("reference (m/s),output (Hz)\n1,10\n2,10\n3,10\n", "column output"),
        ("reference (m/s),output (Hz)\n1,10\n-2,20\n3,30\n", "row 4, column reference"),
        ("reference (m/s),output (kg)\n1,10\n2,20\n3,30\n", "not a unit of"),
        ("model,spline\nreference (m/s),output (Hz)\n1,10\n2,20\n3,30\n", '"linear"'),
    ],
)
def test_a_bad_sheet(table, message):
    status, document = certify(table)
    assert status == 2
    assert message in document["error"]["message"]


def test_the_measured_hot_wire(shared):
    _, document = flowrig_json("certify", shared / "data/hot-wire.csv", "--procedure", "anemometer")
    found = values(document["certificates"][0]["results"])
    law = [found[f"king_{name}"] for name in "abn"]
    assert law == pytest.approx([1.452, 0.891, 0.423], abs=6e-4)
    assert found["max_relative_residual"] == pytest.approx(0.013, abs=6e-4)


def test_the_temperature_correction_restores_kings_law():
    rows = [
        (v, t, math.sqrt((1.5 + 0.9 * v**0.45) * (200 - t) / 180))
        for v, t in ((2, 10), (4, 30), (7, 15), (12, 25), (20, 20))
    ]
    table = "reference (m/s),temperature (C),output (V)\n" + "".join(
        f"{v},{t},{e:.9f}\n" for v, t, e in rows
    )
    found = analysed(
        "anemometer", f"model,King's law\nwire temperature,200 C\n{table}".replace("'", "")
    ).results
    assert [found[f"king_{name}"].value for name in "abn"] == pytest.approx(
        [1.5, 0.9, 0.45], abs=1e-5
    )
    assert (
        analysed("anemometer", f"model,king\n{table}").results["max_relative_residual"].value > 0.05
    )


def test_a_polynomial_and_the_gap_between_sweeps():
    rows = [
        (1 + 2 * x + 0.5 * x * x + gap, x, way)
        for x in (1, 2, 3, 4)
        for gap, way in ((0.02, "up"), (-0.02, "down"))
    ]
    table = "reference (m/s),output (V),direction\n" + "".join(
        f"{v},{x},{way}\n" for v, x, way in rows
    )
    found = analysed("anemometer", f"model,polynomial\ndegree,2\n{table}").results
    assert [found[name].value for name in ("c0", "c1", "c2", "hysteresis")] == pytest.approx(
        [1, 2, 0.5, 0.04]
    )


@pytest.mark.parametrize(
    ("shown", "rule", "verdict"),
    [
        (10.3, "simple", "pass"),
        (10.301, "simple", "fail"),
        (10.2, "guard band", "pass"),
        (10.201, "guard band", "fail"),
    ],
)
def test_the_tolerance_on_an_indication(shown, rule, verdict):
    table = f"reference (m/s),U reference (m/s),output (m/s)\n5,0.1,5\n10,0.1,{shown}\n15,0.1,15\n"
    result = analysed(
        "anemometer", f"tolerance,0.1 m/s + 2 % of reading\ndecision rule,{rule}\n{table}"
    )
    assert result.verdict == verdict


@pytest.mark.long
def test_three_items_at_once_each_recover_their_law(lab):
    truths = [
        "items.cup.slope=0.05 m",
        "items.vane.square=0.15",
        "items.hot_wire.n=0.46",
        "room.temperature=31 degC",
    ]
    options = [word for each in truths for word in ("--twin", each)]
    status, document = simulate(lab, *options, campaign="anemometer.toml")
    cup, vane, wire = document["certificates"]
    assert (status, len({each["number"] for each in (cup, vane, wire)})) == (0, 3)
    assert [point["direction"] for point in cup["points"]] == ["rising"] * 7 + ["falling"] * 6
    assert_recovers(cup["results"]["slope"], 0.05, 0.0005)
    assert_recovers(cup["results"]["offset"], 0.24, 0.03)
    assert_recovers(vane["results"]["c2"], 0.15, 0.01)
    for name, truth in {"king_a": 1.45, "king_b": 0.89, "king_n": 0.46}.items():
        assert_recovers(wire["results"][name], truth, 0.03)


@pytest.mark.parametrize(
    ("twin", "settings", "words"),
    [
        ({"items.cup.bend": "12 %"}, {}, "out of limits"),
        ({"items.cup.offset": "30 m/s"}, {}, "does not follow"),
    ],
)
def test_a_bent_or_a_dead_cup_fails(lab, twin, settings, words):
    result = rehearsed(
        lab, "anemometer", overrides=twin, settings={"sweep": "rising", "averaging": "5 s"}
    ).result()
    assert result.verdict == "fail"
    assert words in result.headline


def test_a_hand_held_anemometer_is_read_by_the_operator(lab):
    dial = (
        '[items.held]\nprocedure = "anemometer"\nmodel = "indicator"\nquantity = '
        '"velocity"\nrange = ["0 m/s", "30 m/s"]\ngain = "4 %"\n'
    )
    edit(lab / "twin.toml", "[items.cup]", f"{dial}[items.cup]")
    edit(lab / "campaigns/anemometer.toml", 'channel = "pulses"', "")
    result = rehearsed(
        lab, "anemometer", operator=DialReader(), settings={"sweep": "rising"}
    ).result()
    assert result.verdict == "fail"
    for point in result.points:
        assert_recovers(point["error"], 0.04 * point["reference"].value, 0.35)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("channel=air", 'role = "item"'),
        ("model=king", "bridge's voltage"),
        ("velocity=4 m/s; 8 m/s", "at least 3"),
        ("tolerance=1 %", "of reading"),
    ],
)
def test_a_bad_job(lab, setting, words):
    assert words in refusal(lab, "anemometer", setting)
