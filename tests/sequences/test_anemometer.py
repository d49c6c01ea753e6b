import math
from pathlib import Path

import pytest

from tests.support import flowrig_json, printed, values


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
        ("model,spline\nreference (m/s),output (Hz)\n1,10\n2,20\n3,30\n", "'linear'"),
    ],
)
def test_a_bad_sheet(table, message):
    status, document = certify(table)
    assert status == 2
    assert message in document["error"]["message"]
