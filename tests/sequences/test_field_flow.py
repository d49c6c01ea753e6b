import math
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.support import certify, flowrig, flowrig_json, values

CFM = 0.3048**3 / 60
STACK = {
    "cp": "0.84",
    "diameter": "1 m",
    "barometric pressure": "760 mm Hg",
    "static pressure": "0 Pa",
    "moisture": "0",
    "leak check": "pass",
}
DUCT = {
    "ym": "1.02",
    "barometric pressure start": "750 mm Hg",
    "barometric pressure end": "754 mm Hg",
    "moisture": "10 %",
    "leak check": "pass",
}


def calc(kind, rows, table, *options):
    Path("field.csv").write_text(
        "".join(f"{k},{v}\n" for k, v in rows.items() if v) + table, encoding="utf-8"
    )
    return flowrig_json("calc", kind, "field.csv", *options)


def traverse(heads=(16,) * 12, changes=None, *options):
    table = "dp (mm H2O),temperature (C)\n" + "".join(f"{head},27\n" for head in heads)
    return calc("traverse", STACK | (changes or {}), table, *options)


def duct(minutes=range(0, 60, 5), changes=None, *options):
    table = "time (min),flow (m3/min),pressure (mm Hg),temperature (C)\n" + "".join(
        f"{x},2,8,27\n" for x in minutes
    )
    return calc("duct", DUCT | (changes or {}), table, *options)


def test_the_worked_traverse_and_its_worksheet(shared):
    status, document = flowrig_json(
        "calc", "traverse", shared / "data/traverse.csv", "--worksheet", "steps.pdf"
    )
    found = values(document["results"])
    assert status == 0
    assert found["velocity"] / 0.3048 == pytest.approx(67.67, abs=0.005)
    assert (found["flow_actual"] / CFM, found["flow_dry_standard"] / CFM) == pytest.approx(
        (51022, 32057), abs=0.5
    )
    assert found["flow_dry"] == pytest.approx(0.92 * found["flow_actual"])
    text = PdfReader("steps.pdf").pages[0].extract_text()
    assert all(each in text for each in ("0.992631", "85.49", "32057 dscfm"))
    assert (
        "85.49 × 0.84 × 0.992631"
        in flowrig("calc", "traverse", shared / "data/traverse.csv").stdout
    )


def test_a_metric_rectangular_stack_by_hand_with_a_station_barometer():
    changes = {
        "diameter": "",
        "width": "2 m",
        "length": "3 m",
        "height above station": "120 m",
        "static pressure": "136 mm H2O",
    }
    found = values(traverse((9, 25) * 6, changes)[1]["results"])
    velocity = 34.97 * 0.84 * 4 * math.sqrt(300 / (760 * 29))
    assert (found["velocity"], found["flow_dry_standard"]) == pytest.approx(
        (velocity, 6 * velocity * 293 / 300)
    )


@pytest.mark.parametrize(
    ("passing", "failing"),
    [
        ((1.3,) * 12, (1.26,) * 12),
        ((1.27,) * 12, (1.26,) * 12),  # by T alone: 1.0499 and 1.0503
        ((0.1,) * 2 + (1.5,) * 18, (0.1,) * 3 + (1.5,) * 17),
        ((0.1,) + (1.5,) * 7, (0.1,) * 2 + (1.5,) * 6),
    ],
)
def test_the_gauges_sensitivity_from_both_sides(passing, failing):
    assert (traverse(passing)[0], traverse(failing)[0]) == (0, 1)
    assert traverse(failing, {"gauge resolution": "0.01 mm H2O"})[0] == 0


@pytest.mark.parametrize(
    ("key", "passing", "failing", "others"),
    [
        ("dp after purge", "105 Pa", "105.1 Pa", {"tube": "standard", "dp before purge": "100 Pa"}),
        ("leak check", "pass", "fail", {}),
        ("gauge resolution", "0.01 in H2O", "0.011 in H2O", {}),
        ("static pressure resolution", "0.1 in Hg", "2.6 mm Hg", {}),
    ],
)
def test_the_traverses_other_checks(key, passing, failing, others):
    assert [traverse(changes=others | {key: each})[0] for each in (passing, failing)] == [0, 1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"leak check": ""}, "No leak check"), ({"assembly": "yes", "diameter": "36 in"}, "block")],
)
def test_warnings(changes, words):
    assert words in str(traverse(changes=changes)[1]["warnings"])
    assert words not in str(traverse(changes={"assembly": "yes"})[1]["warnings"])


@pytest.mark.parametrize(
    ("heads", "changes", "words"),
    [
        ((16, 0), {}, "row 9, column dp"),
        ((16, "NaN"), {}, "row 9"),
        ((16,), {"moisture": "8"}, "0.08"),
        ((16,), {"cp": ""}, "--certificate"),
        ((16,), {"width": "1 m"}, "either"),
    ],
)
def test_a_bad_traverse(heads, changes, words):
    status, document = traverse(heads, changes)
    assert status == 2
    assert words in document["error"]["message"]


def test_cp_from_a_certificate():
    def tube(b_head):
        pairs = "".join(
            f"{side},{run},64,{head}\n"
            for side, head in (("A", 100), ("B", b_head))
            for run in (1, 2, 3)
        )
        return certify("type-s", f"cp std,1\nside,run,dp_std (Pa),dp_s (Pa)\n{pairs}")[1]["files"][
            "json"
        ]

    good = tube(99)
    for side, cp in (("A", 0.8), ("", (0.8 + 8 / 99**0.5) / 2)):
        document = traverse((16,) * 12, {"cp": "", "side": side}, "--certificate", good)[1]
        assert document["results"]["cp"]["value"] == pytest.approx(cp)
        assert "draft" in str(document["warnings"])
    assert (
        "says FAIL"
        in traverse((16,) * 12, {"cp": ""}, "--certificate", tube(90))[1]["error"]["message"]
    )


def test_a_duct_by_hand():
    status, document = duct()
    found = values(document["results"])
    assert (status, document["results"]["velocity"]) == (0, None)
    assert 60 * found["flow_dry_standard"] == pytest.approx(0.9 * 0.3855 * 1.02 * 2 * 760 / 300)


def test_a_duct_in_english_units_across_midnight():
    times = [f"{(23 + n // 2) % 24}:{30 * (n % 2):02d}" for n in range(12)]
    table = "time,flow (cfm),pressure (in Hg),temperature (F)\n" + "".join(
        f"{x},10,0.5,80\n" for x in times
    )
    status, document = calc("duct", {"ym": "1", "barometric pressure": "29.5 in Hg"}, table)
    assert status == 0
    assert document["results"]["flow_standard"]["value"] / CFM == pytest.approx(
        17.65 * 10 * 30 / 540
    )


@pytest.mark.parametrize(
    ("passing", "failing"),
    [
        (range(12), range(11)),
        (range(0, 720, 60), range(0, 732, 61)),
        ([*range(0, 110, 10), 111], [*range(0, 110, 10), 112]),
    ],
)
def test_the_ducts_readings_from_both_sides(passing, failing):
    assert (duct(passing)[0], duct(failing)[0]) == (0, 1)


@pytest.mark.parametrize(
    ("key", "passing", "failing"),
    [("meter accuracy", "5 %", "5.1 %"), ("pressure gauge accuracy", "5 mm Hg", "5.1 mm Hg")],
)
def test_the_ducts_instruments(key, passing, failing):
    assert [duct(changes={key: each})[0] for each in (passing, failing)] == [0, 1]


def test_ym_from_a_certificate(shared):
    document = flowrig_json("certify", shared / "data/flow-meter.csv", "--procedure", "flow-meter")[
        1
    ]
    found = duct(
        range(12),
        {"ym": "", "gas": "nitrogen"},
        "--certificate",
        document["certificates"][0]["files"]["pdf"],
    )[1]
    assert found["results"]["ym"]["value"] == pytest.approx(1.01397, abs=5e-6)
    assert all(words in str(found["warnings"]) for words in ("not nitrogen", "outside the range"))


def worksheet_text():
    return " ".join(" ".join(x.extract_text() for x in PdfReader("steps.pdf").pages).split())


@pytest.mark.parametrize("row", [{"standard": "epa-2"}, {"method": "EPA 2"}])
def test_a_federal_traverse_cites_the_federal_text(row):
    more = {"assembly": "yes", "diameter": "0.8 m", "static pressure resolution": "1 mm H2O"}
    more |= {"dp before purge": "16 mm H2O", "dp after purge": "16 mm H2O"}
    _, californian = traverse(changes=more)
    status, federal = traverse((16,) * 12, more | row, "--worksheet", "steps.pdf")
    assert (status, federal["results"]) == (0, californian["results"])
    assert {each["clause"] for each in federal["criteria"]} == {
        f"EPA Method 2 §{number}" for number in ("6.1.2", "6.2", "6.4", "8.3")
    }
    assert {each["clause"] for each in californian["criteria"]} == {
        f"Method 2 §{number}" for number in ("2.1", "2.2", "2.4", "3.3")
    }
    text = worksheet_text()
    assert all(each in text for each in ("US EPA Method 2", "§8.6", "§10.1.5.1.2"))
    assert "California" not in text


@pytest.mark.parametrize(("standard", "is_enough"), [("epa-2", True), ("method-2", False)])
def test_the_federal_text_allows_a_slightly_lower_head(standard, is_enough):
    _, document = traverse((1.28,) * 12, {"standard": standard})
    assert document["criteria"][0]["passed"] == is_enough


@pytest.mark.parametrize(
    ("of_tube", "of_sheet", "clause"),
    [
        ("epa-2", "", "EPA Method 2 §6.2"),
        ("epa-2", "method-2", "Method 2 §2.2"),
        ("method-2", "", "Method 2 §2.2"),
    ],
)
def test_the_tubes_certificate_decides_the_printing(of_tube, of_sheet, clause):
    pairs = "".join(f"{side},{run},140,195\n" for side in "AB" for run in "123")
    table = f"side,run,dp_std (Pa),dp_s (Pa)\n{pairs}"
    _, tube = certify("type-s", f"standard,{of_tube}\ncp_std,0.99\n{table}")
    changes = {"cp": "", "standard": of_sheet}
    _, document = traverse((16,) * 12, changes, "--certificate", tube["files"]["json"])
    assert document["criteria"][0]["clause"] == clause


@pytest.mark.parametrize(
    ("units", "shown", "absent"),
    [("inch-pound", ("ft/s",), ("ft/min",)), ("SI", ("m/s", "m³/min"), ("l/s", " Pa"))],
)
def test_a_worksheet_has_one_unit_for_each_quantity(units, shown, absent):
    rows = {"method": "2G", "rslo": "0 deg", "cp uncertainty": "0.01", "units": units}
    rows["calibration velocities"] = "60 ft/s; 90 ft/s"
    table = "dp (mm H2O),temperature (C),yaw (deg)\n" + "16,27,5\n" * 12
    assert calc("traverse", STACK | rows, table, "--worksheet", "steps.pdf")[0] == 0
    text = worksheet_text().replace(" Page", "")
    assert [each for each in (*shown, *absent) if each in text] == list(shown)
