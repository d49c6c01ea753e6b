"""Type S tubes by Method 2G, from sheets. Expected values are worked by hand."""

import math
from pathlib import Path

import pytest

from rig.base.errors import InputError
from tests.support import analysed, certify, flowrig_json, printed

CPS = {(60, "A"): 0.80, (60, "B"): 0.806, (90, "A"): 0.79, (90, "B"): 0.794}
OFFSETS = {(60, "A"): (1.0, 1.4), (90, "A"): (1.2, 1.6), (60, "B"): (-2, -2), (90, "B"): (-2, -2)}
FORM = (
    "standard,epa-2g\nalpha1,1 deg\nalpha2,-1 deg\nbeta1,0 deg\nbeta2,0 deg\nz,0.2 mm\nw,0.2 mm\n"
    "dt,10 mm\npa,12 mm\npb,12 mm\n"
)


def sheet(top="", cps=CPS, offsets=OFFSETS):
    lines = ["velocity (ft/s),side,run,dp_std (Pa),dp_s (Pa),scribe offset (deg)"]
    for (velocity, side), cp in cps.items():
        head = 0.6 * (0.3048 * velocity) ** 2
        angles = [*offsets.get((velocity, side), (0, 0)), "", "", ""]
        lines += [f"{velocity},{side},{n + 1},{head},{head / cp**2},{angles[n]}" for n in range(3)]
    return f"standard,epa-2g\ncp_std,1.0\n{top}\n\n" + "\n".join(lines)


def one_side(low, high, velocities=(60, 90)):
    return sheet("sides,A", {(velocities[0], "A"): low, (velocities[1], "A"): high})


def test_each_side_gets_the_mean_of_its_two_velocities_and_its_four_nulls():
    result = analysed("type-s", sheet())
    found = {name: each.value for name, each in result.results.items()}
    assert result.verdict == "pass"
    assert (found["cp_a"], found["cp_b"]) == pytest.approx((0.795, 0.800))
    assert found["scribe_offset_a"] == pytest.approx(math.radians(1.3))
    assert found["scribe_offset_b"] == pytest.approx(math.radians(-2))
    assert found["velocity_difference_a"] == pytest.approx(0.0125)
    assert found["side_difference"] == pytest.approx(0.006)
    assert not any("cp_mean" in each for each in (found, *result.points))
    assert [x["nominal_velocity"].value for x in result.points] == pytest.approx([18.288, 27.432])


@pytest.mark.parametrize(("row", "device"), [("", 1 / 3**0.5), ("yaw uncertainty,0.4 deg", 0.2)])
def test_the_offsets_budget_by_hand(row, device):
    budget = analysed("type-s", sheet(row)).budgets[2]
    scatter = math.sqrt((0.09 + 0.01 + 0.01 + 0.09) / 3)
    found = [math.degrees(line.contribution) for line in budget.lines]
    assert found == pytest.approx([scatter / 2, device])


def test_the_standard_tube_does_not_average_away_between_the_velocities():
    result = analysed("type-s", sheet("cp_std_uncertainty,0.01\ngauge resolution,0.001 Pa"))
    assert pytest.approx(0.795 * 0.01, rel=1e-4) == result.results["cp_a"].U


def test_offsets_on_either_side_of_zero_may_be_read_from_a_full_circle():
    result = analysed("type-s", sheet(offsets={(60, "A"): (359, 1), (90, "A"): (359, 359)}))
    assert result.results["scribe_offset_a"].value == pytest.approx(math.radians(-0.5))


@pytest.mark.parametrize(
    ("high", "row", "verdict"),
    [
        (0.776, "", "pass"),
        (0.7759, "", "fail"),
        (0.824, "", "pass"),
        (0.8241, "", "fail"),
        (0.79, "velocity agreement,1 %", "fail"),
    ],
)
def test_the_two_velocities_agree_within_the_labs_limit(high, row, verdict):
    result = analysed("type-s", f"{row}\n{one_side(0.8, high)}")
    (found,) = [x for x in result.criteria if x.name == "Velocity difference, side A"]
    assert (result.verdict, found.clause) == (verdict, "EPA Method 2G §10.6.14; the lab’s limit")


def test_the_sides_are_compared_at_each_velocity():
    result = analysed("type-s", sheet(cps=CPS | {(90, "B"): 0.801}))
    assert [x.name for x in result.criteria if not x.passed] == ["Side difference at point 2"]


@pytest.mark.parametrize(
    ("velocities", "span"),
    [((60, 90), [9.1]), ((40, 90), [12.192, 27.432]), ((60, 80), [18.288, 24.384])],
)
def test_where_the_coefficient_is_valid(velocities, span):
    results = analysed("type-s", one_side(0.8, 0.8, velocities)).results
    assert [x.value for name, x in results.items() if "valid" in name] == pytest.approx(span)


@pytest.mark.parametrize(
    ("rows", "on_limit", "beyond"),
    [
        ("duct height,1 m\nduct width", "12 in", "11.9 in"),
        ("duct width,1 m\nduct height,1 m\nexternal sheath,yes\nsheath area", "200 cm2", "201 cm2"),
        ("duct diameter,1 m\nwall distance", "250 mm", "249 mm"),
        ("duct diameter,12 in\nwall distance", "4 in", "3.9 in"),
        ("fixed fan", "yes", "no"),
    ],
)
def test_each_limit_of_the_set_up_from_both_sides(rows, on_limit, beyond):
    good, bad = (analysed("type-s", sheet(f"{rows},{x}")) for x in (on_limit, beyond))
    assert (good.verdict, bad.verdict) == ("pass", "fail")
    assert all(each.clause.startswith("EPA Method 2G") for each in bad.criteria)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (sheet(offsets={(60, "A"): (0, 2.1)}), "side A differ by 2.1°"),
        (sheet(offsets={(60, "B"): (91, 91), (90, "B"): (91, 91)}), "side B is over 45°"),
        (sheet("nozzle,0.25 in\nsheath area,5 cm2"), "sampling through the nozzle"),
        (one_side(0.8, 0.8, (15, 60)), "outside the 6.1 to 30.5 m/s"),
        (sheet("inspection certificate,Form 7"), "inspection is cited as the lab states it"),
    ],
)
def test_what_is_remarked_on(text, remark):
    assert remark in " ".join(analysed("type-s", text).warnings)
    assert remark not in " ".join(analysed("type-s", sheet()).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sheet(cps={(60, "A"): 0.8, (60, "B"): 0.8}), "takes two velocities, and the sheet has 1"),
        (sheet(offsets={(90, "B"): (1,)}), "side B has only one scribe-line offset at 27.43 m/s"),
        (sheet(offsets=dict.fromkeys(CPS, ())), "side A has no scribe-line offset"),
        (sheet("nozzle spacing,15 mm"), "Move the nozzle"),
    ],
)
def test_a_sheet_that_falls_short_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        analysed("type-s", text)


def test_the_certificate_says_what_is_not_on_record():
    status, certificate = certify("type-s", sheet())
    assert (status, certificate["readings"]["standard"]) == (0, "epa-2g")
    for text in ("No inspection of the tube", "No survey of the tunnel", "1,790 ft/min or more"):
        assert text.replace(",", "") in printed(certificate).replace(",", "")


def form(**changes):
    rows = dict(line.split(",") for line in FORM.splitlines()) | changes
    return "".join(f"{name},{value}\n" for name, value in rows.items())


@pytest.mark.parametrize(
    ("key", "on_limit", "beyond"),
    [
        *((key, "-2 deg", "-2.01 deg") for key in ("alpha1", "alpha2", "beta1", "beta2")),
        *((key, "0.02 in", "0.51 mm") for key in ("z", "w")),
        ("dt", "9.5 mm", "9.49 mm"),
        ("pb", "12.5 mm", "12.51 mm"),
    ],
)
def test_each_limit_of_the_inspection_from_both_sides(key, on_limit, beyond):
    good, bad = (analysed("type-s-inspection", form(**{key: x})) for x in (on_limit, beyond))
    assert (good.verdict, bad.verdict) == ("pass", "fail")
    assert "cp" not in good.results


def test_a_nozzle_keeps_its_distance_for_method_2g():
    others = {"impact_above_nozzle": "1 mm", "sheath_spacing": "80 mm"}
    forms = (form(nozzle_spacing=each, **others) for each in ("19 mm", "18.9 mm"))
    assert [analysed("type-s-inspection", each).verdict for each in forms] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("depth", "is_advised"), [(10.5, True), (10.4, False), (15, True), (15.1, False)]
)
def test_the_distance_between_the_openings_is_only_advised(depth, is_advised):
    result = analysed("type-s-inspection", form(pa=f"{depth} mm", pb=f"{depth} mm"))
    assert (result.verdict, "A / Dt is outside" not in result.headline) == ("pass", is_advised)


def test_method_2g_keeps_no_coefficient_after_field_use():
    with pytest.raises(InputError, match="keeps no coefficient"):
        analysed("type-s-inspection", form(after_field_use="yes", previous_cp="0.82"))


def test_the_federal_method_2_assigns_the_baseline_by_its_own_clauses():
    result = analysed("type-s-inspection", form(standard="epa-2", dt="9 mm"))
    assert result.results["cp"].value == 0.84
    numbers = {each.clause.partition(";")[0] for each in result.criteria}
    assert numbers == {"EPA Method 2 §6.1.1", "EPA Method 2 §10.1"}


@pytest.mark.parametrize(
    ("changes", "verdict", "said"),
    [
        ({}, "pass", "The tube passed inspection"),
        ({"alpha1": "3 deg"}, "fail", "The tube failed inspection"),
        ({"date": "2024-01-10"}, "pass", "was 52 days before this calibration"),
        ({"standard": "epa-2"}, "pass", "No inspection of the tube"),
        ({"customer": "Another"}, "pass", "No inspection of the tube"),
        ({"item": "X-2"}, "pass", "No inspection of the tube"),
    ],
)
def test_the_calibration_cites_the_tubes_own_inspection(lab, changes, verdict, said):
    inspected = form(**({"item": "X-1", "date": "2024-03-01"} | changes))
    Path("form.csv").write_text(inspected, encoding="utf-8")
    flowrig_json("certify", "form.csv", "--procedure", "type-s-inspection", "--lab", lab)
    _, certificate = certify("type-s", sheet("date,2024-03-02\ncustomer,One"), "--lab", lab)
    assert certificate["verdict"] == verdict
    assert said in printed(certificate)
    assert flowrig_json("verify", certificate["files"]["json"], "--lab", lab)[0] == 0
