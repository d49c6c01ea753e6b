"""Method 2F from a sheet: its arithmetic, its rules, and its budgets, all worked by hand."""

import math
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from rig.audit.drafts import draft_from_sheet
from rig.audit.evidence import sheet_origin
from rig.base.errors import InputError
from rig.metrology.allowance import Allowance
from sequences.common.pairs import GaugeFacts
from sequences.five_hole.analysis import analyse
from sequences.five_hole.curves import Curves
from sequences.five_hole.readings import Gauges, Offset, Setting
from tests.sequences.five_hole_sheets import HEADS, row, sheet, standard, sweeps, true_f1, true_f2
from tests.support import analysed, certify, printed

ROOT_3 = math.sqrt(3)
PITCHES = range(-15, 20, 5)
WIDER = range(-20, 25, 5)


def result_of(rows=None, **stated):
    return analysed("five-hole", sheet(rows, **stated))


def failed(result):
    return [each.name for each in result.criteria if each.decisive and not each.passed]


def point(result, degrees):
    return next(x for x in result.points if round(math.degrees(x["pitch"].value)) == degrees)


def bracketed(before, after):
    """One replicate at 18.3 m/s."""
    rows = [row(18.3, pitch, paired=False) for pitch in PITCHES]
    return [standard(18.3, before), *rows, standard(18.3, after)]


def with_brackets(*heads):
    slower = [line for before, after in heads for line in bracketed(before, after)]
    return result_of([*slower, *sweeps(velocities=[27.4])])


@pytest.mark.parametrize("dash", ["-", "\N{EN DASH}", " \N{MINUS SIGN} "])
def test_the_ports_may_be_titled_as_the_method_prints_them(dash):
    text = sheet(None).replace("p1_p2", f"P1{dash}P2").replace("p4_p5", f"P4{dash}P5")
    assert analysed("five-hole", text).points == result_of().points


def test_one_row_by_hand():
    rows = [line for line in sweeps() if ",,10," not in line]
    rows += ["18.3,,10,2,200,210,63,", "27.4,,10,3,450,468,145.08,"] * 2
    result = result_of(rows)
    found = point(result, 10)
    assert found["f1"].value == pytest.approx((0.30 + 0.31) / 2)
    assert found["f2"].value == pytest.approx((0.966141 + 0.970775) / 2)
    assert found["velocity_difference"].value == pytest.approx(0.004796, abs=1e-6)
    assert math.degrees(found["yaw_null"].value) == pytest.approx(2.5)
    assert math.degrees(result.results["scribe_offset"].value) == pytest.approx(1.5)
    assert (result.verdict, len(result.points)) == ("pass", 7)


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ((1, 1.0199), "pass"),
        ((1, 1.0201), "fail"),
        ((1, 1.0201, 1), "pass"),
        ((1, 1.0499, 1), "pass"),
        ((1.0501, 1, 1), "fail"),
        ((1.0501, 1, 1, 1, 1), "fail"),
        ((1.0501, 1, 1, 1, 1, 1), "pass"),
    ],
)
def test_replicates_that_differ_need_more_and_all_are_averaged(factors, verdict):
    result = result_of(sweeps(times={(18.3, 5): factors}))
    assert failed(result) == ["Replicates at +5° and 18.3 m/s"] * (verdict == "fail")
    assert result.verdict == verdict
    mean = sum(factors) / len(factors)
    assert point(result, 5)["f2"].value == pytest.approx(true_f2(5) * (mean + 1) / 2)


def test_the_lab_chooses_what_a_difference_is_divided_by():
    rows = sweeps(times={(18.3, 5): (1, 1.0201), (27.4, 0): (1.0302, 1.0302)})
    assert len(failed(result_of(rows))) == 2
    assert result_of(rows, difference_over="mean").verdict == "pass"


@pytest.mark.parametrize(
    ("pitch", "factor", "verdict"),
    [(-15, 1.0299, "pass"), (-15, 1.0301, "fail"), (20, 1.0499, "pass"), (20, 1.0501, "fail")],
)
def test_the_velocities_must_agree(pitch, factor, verdict):
    result = result_of(sweeps(WIDER, {(27.4, pitch): (factor, factor)}))
    assert result.verdict == verdict
    assert (result.model is None) == ("§10.6.16.2" in result.headline) == (verdict == "fail")


@pytest.mark.parametrize(("factor", "verdict"), [(1.01, "pass"), (1.035, "fail")])
def test_a_repeat_replaces_a_pitch_that_failed(factor, verdict):
    repeat = [row(18.3, 5, repeat="yes"), row(27.4, 5, factor, repeat="Yes")] * 2
    result = result_of(sweeps(times={(27.4, 5): (1.04, 1.04)}) + repeat)
    assert result.verdict == verdict
    assert point(result, 5)["f2"].value == pytest.approx(true_f2(5) * (1 + factor) / 2)
    (first,) = (each for each in result.criteria if each.if_failed == "repeated")
    assert (first.value, first.passed) == (pytest.approx(0.04), False)


def test_a_bracket_gives_its_mean():
    result = with_brackets((199, 202.9), (202.9, 199))
    assert result.verdict == "pass"
    assert point(result, 0)["f2_slower"].value == pytest.approx(0.95 * math.sqrt(200.95 / 200))


def test_drift_voids_a_calibration_unless_the_replicate_was_repeated():
    result = with_brackets((200, 200), (200, 204.1))
    assert failed(result) == ["Drift of Δp(std), rows 21 to 29"]
    result = with_brackets((200, 200), (200, 204.1), (200, 200))
    assert result.verdict == "pass"
    assert point(result, 0)["f2"].value == pytest.approx(0.95)
    assert [each.if_failed for each in result.criteria if not each.passed] == ["discarded"]


@pytest.mark.parametrize(("after", "passed"), [(52.4, True), (52.6, False)])
def test_a_small_head_may_drift_by_a_hundredth_of_an_inch(after, passed):
    result = with_brackets((50, after), (after, 50))
    assert all(each.passed for each in result.criteria if "Drift" in each.name) == passed


def test_two_replicates_in_one_bracket_are_a_deviation():
    rows = [*bracketed(200, 200)[:-1], *bracketed(200, 200)[1:], *sweeps(velocities=[27.4])]
    assert any("between the replicates" in each for each in result_of(rows).warnings)
    assert not any("Deviation" in each for each in with_brackets((200, 200), (200, 200)).warnings)


@pytest.mark.parametrize(
    ("pitches", "missing"),
    [
        (range(-10, 15, 5), "(−15°, +15°)"),
        (range(-15, 25, 5), "(−20°)"),
        ((-15, -10, 0, 5, 10, 15), "(−5°)"),
    ],
)
def test_the_pitches_are_symmetric_and_complete(pitches, missing):
    (name,) = failed(result_of(sweeps(pitches)))
    assert name.endswith(missing)


def test_an_f1_that_turns_back_gives_no_curves():
    rows = [row(v, x, more_f1=-0.2 * (x == 15)) for v in HEADS for x in [*PITCHES] * 2]
    result = result_of(rows)
    assert (result.verdict, result.model) == ("fail", None)
    assert "F1 stands still or turns back" in result.headline


@pytest.mark.parametrize(
    ("stated", "name"),
    [
        ({"duct_diameter": "12 in", "frontal_area": "29.1 cm2"}, None),
        ({"duct_diameter": "12 in", "frontal_area": "29.3 cm2"}, "Blockage"),
        ({"duct_diameter": "30 cm"}, "Tunnel’s diameter"),
        ({"duct_width": "60 cm", "duct_height": "30 cm"}, "Tunnel’s shorter side"),
        ({"inspection": "fail"}, "Inspection of the probe, as stated"),
        ({"straightness": "no"}, "Straightness of the probe, as stated"),
        ({"gauge_check": "fail"}, "The day’s check of the gauges, as stated"),
        ({"leak_check_after": "fail"}, "Leak check after, as stated by the sheet"),
    ],
)
def test_the_set_up(stated, name):
    result = result_of(**stated)
    assert (failed(result), result.verdict) == (([name], "fail") if name else ([], "pass"))


def test_other_velocities_limit_the_use_and_must_be_borne_out():
    result = analysed("five-hole", sheet().replace("27.4,", "35,"))
    assert Curves.from_model(result.model).velocities == pytest.approx([18.3, 27.12], abs=0.01)
    assert "gives 27.1 m/s where 35.0 m/s was stated" in result.warnings[0]
    slow = sheet().replace("18.3,", "9.1,").replace(",200.0,", ",50,")
    assert any("at most 27.4 m/s" in each for each in analysed("five-hole", slow).warnings)
    assert not any("at most" in each for each in result_of().warnings)


def test_a_velocity_holds_for_the_empty_cells_below_it():
    rows = sweeps()
    rows = [x if n in (0, 14) else x[4:] for n, x in enumerate(rows)]
    assert result_of(rows).points == result_of().points


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sheet(sweeps(velocities=[18.3]), offsets=(1, 1)), "takes two velocities"),
        (sheet(offsets=(1, 1, 1)), "fewer than two readings at 27.4 m/s"),
        (sheet(sweeps()[:-1]), r"\+15° at 27.4 m/s has fewer than two"),
        (sheet(sweeps()[:-2]), r"27.4 m/s has no readings at \+15°"),
        (sheet([*sweeps(), row(18.3, 5, repeat="x")]), r"the repeat of \+5°"),
        (sheet([*sweeps(), row(18.3, 7.5)]), "row 40, column pitch: is not within 2°"),
        (sheet([*sweeps(), row(18.3, 5, paired=False)]), "row 40, column dp_std: is empty"),
        (sheet([*sweeps(), "18.3,,5,1,200,210,,"]), "row 40, column p4_p5: is empty"),
        (sheet([*sweeps(), "18.3,,5,1,200,,,"]), "row 40, column p1_p2: is empty"),
        (sheet([*sweeps(), "18.3,,,,,,,"]), "row 40: has no reading"),
        (sheet(sweeps((-5, 0, 5))), "too few for a curve"),
        (sheet().replace("dp_std (Pa)", "dp_std (mm H2O)"), "no five-hole probe has"),
        (sheet().replace("18.3,1.2", ",1.2"), "The first row must give it"),
        (sheet(duct_width="1 m"), "needs both of its sides"),
    ],
    ids=lambda each: "" if "\n" in each else each,
)
def test_a_faulty_sheet_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        analysed("five-hole", text)


def lines(budget):
    return {each.source: each.contribution for each in budget.lines if each.contribution > 1e-7}


def test_the_budget_of_f2():
    stated = {"gauge_resolution": "1 Pa", "gauge_uncertainty": "0.4 %"}
    stated |= {"duct_width": "1 m", "duct_height": "0.5 m", "frontal_area": "100 cm2"}
    step = 0.5 / ROOT_3 * 0.95 / 2 * (1 / 200 + 1 / 450) / 2
    assert lines(result_of(**stated).budgets[0]) == pytest.approx(
        {
            "Standard tube’s coefficient": 0.002 * 0.95 / 0.99,
            "Blockage, not corrected": 0.95 * 0.02 / 4 / ROOT_3,
            "Gain of the standard tube’s gauge": 0.95 * 0.001,
            "Gain of the P1−P2 gauge": 0.95 * 0.001,
            "Gauge resolution, Δp(std)": step,
            "Gauge resolution, P1−P2": step * (0.95 / 0.99) ** 2,
            "Gauge resolution, yaw null": step * (0.95 / 0.99) ** 2 / 2,
        }
    )


def test_the_budget_of_f1():
    stated = {"gauge_resolution": "1 Pa", "gauge_uncertainty": "0.4 %"}
    step = 0.5 / ROOT_3 * (true_f2(15) / 0.99) ** 2 * (1 / 200 + 1 / 450) / 2
    slope = 1.6 / math.cos(math.radians(15)) ** 2
    assert lines(result_of(**stated).budgets[1]) == pytest.approx(
        {
            "Gain of the pitch gauge": 0.002 * true_f1(15),
            "Gain of the P1−P2 gauge": 0.002 * true_f1(15),
            "Gauge resolution, pitch pressure": step,
            "Gauge resolution, P1−P2": step * true_f1(15),
            "Gauge resolution, yaw null": step * true_f1(15) / 2,
            "Setting of the pitch": slope * math.radians(2) / ROOT_3,
        },
        rel=0.01,
    )
    found = lines(result_of(pitch_uncertainty="0.5 deg").budgets[1])
    assert found["Setting of the pitch"] == pytest.approx(slope * math.radians(0.25), rel=0.01)


def test_scatter_drift_and_the_velocities_difference_count():
    found = lines(result_of(sweeps(times={(27.4, 0): (1.02, 1.02)})).budgets[0])
    assert found["Difference between the velocities"] == pytest.approx(0.95 * 0.01 / ROOT_3)
    found = lines(with_brackets((199, 201), (199, 201)).budgets[0])
    assert found["Drift of Δp(std)"] == pytest.approx(0.95 / 400 / ROOT_3 / 2)
    # One of 14 settings scatters. It keeps its own deviation, and the others get the pooled one.
    deviation = 0.01 / math.sqrt(2)
    elsewhere = lines(result_of(sweeps(times={(18.3, 5): (0.995, 1.005)})).budgets[0])
    assert elsewhere["Repeatability"] == pytest.approx(true_f2(5) * deviation / math.sqrt(14) / 2)
    here = lines(result_of(sweeps(times={(18.3, 0): (0.995, 1.005)})).budgets[0])
    assert here["Repeatability"] == pytest.approx(0.95 * deviation * math.sqrt(15 / 28) / 2)


@pytest.mark.parametrize(("stated", "degrees"), [("", 1 / ROOT_3), ("0.4 deg", 0.2)])
def test_the_budget_of_the_offset(stated, degrees):
    found = lines(result_of(yaw_uncertainty=stated).budgets[2])
    expected = {"Reading of the yaw": degrees, "Repeatability": math.sqrt(0.2 / 3) / 2}
    assert {name: math.degrees(x) for name, x in found.items()} == pytest.approx(expected)


def as_on_a_rig(**changes):
    """A sheet's readings, with what only a rig knows in each replicate."""
    origin = sheet_origin(None, "five-hole", "a.csv", f"item,X\n{sheet()}".encode(), None, {})
    readings = draft_from_sheet(origin, Path("a.csv"), None, date.today()).readings
    runs = []
    for run in readings.runs:
        own = {n: [replace(x, **changes) for x in each.first] for n, each in run.settings.items()}
        settings = {step: Setting(each) for step, each in own.items()}
        runs.append(replace(run, settings=settings, offsets=[Offset(0.01, 0.002)] * 2))
    return replace(readings, runs=runs)


def test_the_terms_that_only_a_rig_has():
    one = GaugeFacts("head", 0.0, 0.002, 0.3)
    gauges = Gauges(one, one, GaugeFacts("pitch", 0.0, 0.0, 0.4), GaugeFacts("yaw", 0.0, 0.0, 0.5))
    readings = as_on_a_rig(gauges=gauges, off_null=0.03, f1_noise=0.004, f2_noise=0.006)
    of_f2, of_f1, of_offset = map(lines, analyse(readings).budgets)
    per_head = (1 / 200 + 1 / 450) / 2
    per_pascal = 0.95 / 2 * per_head * (0.95 / 0.99) ** 2
    assert of_f2 == pytest.approx(  # on one gauge, the gain cancels
        {
            "Standard tube’s coefficient": 0.002 * 0.95 / 0.99,
            "Gauge error, Δp(std)": 0.3 * 0.95 / 2 * per_head,
            "Gauge error, P1−P2": 0.3 * per_pascal,
            "Gauge error, yaw null": 0.5 * per_pascal / 2,
            "Yaw off the null": 0.95 * 0.03**2 / ROOT_3,
            "Repeatability": 0.95 * 0.006 / 2,
        },
        rel=0.001,
    )
    assert of_f1["Repeatability"] == pytest.approx(0.004 / 2)
    expected = 0.4 * per_head * (true_f2(15) / 0.99) ** 2
    assert of_f1["Gauge error, pitch pressure"] == pytest.approx(expected)
    assert of_offset["Repeatability"] == pytest.approx(0.002 / 2)


def test_no_u_of_f2_is_below_the_labs_capability():
    result = analyse(replace(as_on_a_rig(), floor=Allowance(0.05)))
    spreads = [result.results["f2"].U, *(each["f2"].U for each in result.points)]
    assert {*spreads, *Curves.from_model(result.model).f2_curve.uncertainties} == {0.05}


def test_the_certificate_has_what_the_method_asks_for():
    stated = {"probe_type": "DAT", "inspection": "ok", "inspection_notes": "P3 is scratched."}
    stated |= {"pitch_ports": "p5-p4", "duct_diameter": "0.4 m", "tunnel_survey": "WT-7 of May"}
    status, certificate = certify("five-hole", sheet(**stated))
    text = printed(certificate)
    assert status == 0
    for expected in (
        *("Prism", "Passed. P3 is scratched.", "Round, 400", "WT-7 of May"),
        *("F1 = (P5−P4) / (P1−P2)", "are the lab’s", "Pitches from −10° to +10°"),
        "c1 2.79",  # 1.6 π / 180
    ):
        assert expected in text


def test_a_steady_standard_tube_is_not_taken_for_a_row_of_means():
    rows = ["18.3,1,,,,,,"] * 2 + bracketed(200, 200) * 2 + ["27.4,1,,,,,,"] * 2
    assert result_of(rows + sweeps(velocities=[27.4]), offsets=()).verdict == "pass"
