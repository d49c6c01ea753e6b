"""Type S sheets. Expected values are published with the data, or worked by hand."""

import math
from pathlib import Path

import pytest

from tests.support import flowrig_json, printed, values, without_optional_figures

GOOD = (0.84, 0.84, 0.84)


def rows(side_a, side_b, prefix=""):
    """Readings that give these coefficients with Cp(std) = 1."""
    return [
        f"{prefix}{side},{run},{100 * cp**2!r},100"
        for side, found in (("A", side_a), ("B", side_b))
        for run, cp in enumerate(found, start=1)
    ]


def certify(lines, *options, top="cp_std,1.0", first_column=""):
    header = f"item,T-1\n{top}\n\n{first_column}side,run,dp_std (Pa),dp_s (Pa)\n"
    Path("sheet.csv").write_text(header + "\n".join(lines), encoding="utf-8")
    status, document = flowrig_json("certify", "sheet.csv", "--procedure", "type-s", *options)
    return status, document["certificates"][0] if status < 2 else document["error"]["message"]


def test_the_reference_sheet(shared):
    arguments = ("certify", shared / "data/type-s.csv", "--procedure", "type-s", "--out", "out")
    status, document = flowrig_json(*arguments)
    certificate = document["certificates"][0]
    found = values(certificate["results"])
    assert (status, certificate["verdict"], certificate["number"]) == (0, "pass", None)
    assert [
        found[name] for name in ("cp_a", "cp_b", "deviation_a", "deviation_b")
    ] == pytest.approx([0.840096, 0.842451, 0.000968, 0.001303], abs=5e-7)
    assert Path(certificate["files"]["pdf"]).parent == Path("out").resolve()
    assert "1 0.5600 0.7800 0.8388 −0.0013" in printed(certificate)
    assert "SIMULATED" not in printed(certificate)


@pytest.mark.parametrize(
    ("side_a", "side_b", "failed", "shown"),
    [
        (GOOD, (0.85,) * 3, [], "= 0.0100."),
        (GOOD, (0.850002,) * 3, ["Side difference"], "= 0.010002."),
        ((0.825, 0.84, 0.855), GOOD, [], "σ 0.0100"),
        ((0.82497, 0.84, 0.85503), GOOD, ["Average deviation, side A"], "σ 0.01002"),
        (GOOD, (0.82, 0.84, 0.86), ["Average deviation, side B"], "σ 0.0133"),
    ],
)
def test_a_value_on_its_limit_passes_and_the_digits_show_why(side_a, side_b, failed, shown):
    status, certificate = certify(rows(side_a, side_b))
    assert [x["name"] for x in certificate["criteria"] if not x["passed"]] == failed
    assert status == len(failed)
    assert shown in printed(certificate)


def test_the_budget_by_hand():
    top = "cp_std,1.0\ncp_std_uncertainty,0.004\ngauge_resolution,1 Pa"
    _, certificate = certify(rows((0.838, 0.84, 0.842), GOOD), top=top)
    step = 1 / math.sqrt(12)
    pooled = math.sqrt(2 * 0.002**2 / 4)
    terms = [0.84 * 0.002, pooled / math.sqrt(3), 0.42 * step / 70.56, 0.42 * step / 100]
    lines = certificate["budgets"][0]["lines"]
    assert [line["contribution"] for line in lines] == pytest.approx(terms, rel=1e-4)
    cp = certificate["results"]["cp_a"]
    assert cp["U"] / cp["k"] == pytest.approx(math.hypot(*terms), rel=1e-4)


def test_identical_readings_still_carry_resolution():
    _, certificate = certify(rows(GOOD, GOOD), top="cp_std,1.0\ncp_std_uncertainty,0")
    step = 0.13 * 9.80665 / math.sqrt(12)
    expected = 2 * 0.42 * step * math.hypot(1 / 70.56, 1 / 100)
    assert certificate["results"]["cp_a"]["U"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("side_b_of_each", "verdict", "cp_b"),
    [
        ([0.87], "fail", 0.87),
        ([0.87, 0.84], "fail", 0.855),
        ([0.87, 0.842, 0.844], "pass", 0.843),
        ([0.87, 0.84, 0.86], "fail", 0.85),
        ([0.87, 0.86, 0.84], "fail", 0.85),
        ([0.84, 0.84, 0.87], "fail", 0.85),
    ],
)
def test_d3796s_repeat_rule(side_b_of_each, verdict, cp_b):
    lines = [x for n, b in enumerate(side_b_of_each, 1) for x in rows(GOOD, (b,) * 3, f"{n},")]
    _, certificate = certify(lines, "--set", "standard=ASTM D3796", first_column="calibration,")
    assert certificate["verdict"] == verdict
    assert certificate["results"]["cp_b"]["value"] == pytest.approx(cp_b)
    assert len(certificate["criteria"]) == 3 * len(side_b_of_each)


def test_several_velocities_are_each_judged():
    lines = rows(GOOD, (0.86,) * 3, "20,") + rows(GOOD, GOOD, "14,")
    status, certificate = certify(lines, first_column="velocity (m/s),")
    assert status == 1
    assert [(x["velocity"]["value"], x["passed"]) for x in certificate["points"]] == [
        (14, True),
        (20, False),
    ]


def test_the_velocity_comes_from_the_stated_air():
    air = "temperature,15 degC\nbarometric pressure,600 hPa\nhumidity,30 %"
    _, certificate = certify(rows(GOOD, GOOD), top=f"cp_std,1.0\n{air}")
    velocity = certificate["results"]["velocity"]["value"]
    assert velocity == pytest.approx(math.sqrt(2 * 70.56 / 0.723240), rel=1e-6)


@pytest.mark.parametrize(
    "row",
    [
        "leak check after,failed",
        "gauge resolution,0.01 in H2O",
        "duct diameter,10 in",
        "duct diameter,12 in\nsheath area,3 in2",
    ],
)
def test_a_set_up_outside_the_method_voids_the_calibration(row):
    status, certificate = certify(rows(GOOD, GOOD), top=f"cp_std,1.0\n{row}")
    assert status == 1
    assert certificate["headline"].startswith("This calibration is not valid")


@pytest.mark.parametrize(
    ("lines", "top", "message"),
    [
        (rows(GOOD, GOOD[:2]), "cp_std,1.0", "side B has 2 pairs"),
        (rows(GOOD, ()), "cp_std,1.0", "sides, A"),
        (rows(GOOD, GOOD), "cp_std,1.0\nsides,A", 'row 9, column side: "B" is not A'),
        (rows(GOOD, GOOD) * 2, "cp_std,1.0", "row 11, column run: side A has run 1 twice"),
        (rows((1.19,) * 3, (1.19,) * 3), "cp_std,1.0", "swapped"),
        (rows(GOOD, GOOD), "", "cp_std: is missing"),
        (rows(GOOD, GOOD), "cp_std,99", "cp_std: 99 is out of range"),
        (rows(GOOD, GOOD), "cp_std,1.0\ncustmer,X", "custmer: unknown key. Did you mean customer?"),
        (rows(GOOD, GOOD), "cp_std,1.0\ndate,03/04/2026", "date: "),
        (rows(GOOD, GOOD), "cp_std,1.0\ndate,2999-01-01", "in the future"),
    ],
)
def test_a_bad_sheet(lines, top, message):
    status, found = certify(lines, top=top)
    assert status == 2
    assert message in found


def test_in_a_lab_a_sheet_is_numbered_and_takes_the_references_record(lab):
    without_optional_figures(lab)
    numbers = []
    for _ in range(2):
        _, certificate = certify(rows(GOOD, GOOD), "--lab", lab, top="reference,STD-1")
        numbers.append(certificate["number"][4:])
    assert numbers == ["-0001", "-0002"]
    assert certificate["results"]["cp_a"]["value"] == pytest.approx(0.99 * 0.84)
    assert certificate["budgets"][0]["lines"][0]["standard_uncertainty"] == 0.0025
    assert "EXAMPLE-1" in printed(certificate)
    assert certify(rows(GOOD, GOOD), "--lab", lab, top="reference,STD-1\ncp_std,1.0")[0] == 2


def test_an_unnumbered_draft_never_overwrites_another():
    first, second = (certify(rows(GOOD, GOOD))[1]["files"]["pdf"] for _ in range(2))
    assert first != second
