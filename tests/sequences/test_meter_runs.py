"""Method 2A §10.1: whose limits they are, and which runs count."""

from dataclasses import replace
from math import sqrt
from pathlib import Path
from statistics import fmean, stdev

import pytest
from pytest import approx

from rig.audit.evidence import rebuild, sheet_origin
from rig.runs.simulated_operator import DIAL, AnswersItself
from sequences.flow_meter import agreement, doubts
from sequences.flow_meter.analysis import analyse
from sequences.flow_meter.parameters import MeterJob
from sequences.flow_meter.readings import Run, State
from tests.campaigns import Night
from tests.sequences.by_hand import contributions, job_of
from tests.sequences.test_flow_meter import sheet
from tests.support import analysed, certify, flowrig, printed

METHOD, LAB = "Method 2A §10.1.7", "The lab’s limit, after Method 2A §10.1.7"


@pytest.mark.parametrize(
    ("rows", "ym", "clauses"),
    [
        ("", 1.01, [METHOD, METHOD]),
        ("max spread,0.03\n", 0.99, [METHOD, METHOD]),
        ("max spread,0.02\n", 1.01, [LAB, METHOD]),
        ("highest ym,1.04\n", 1.01, [METHOD, LAB]),
        ("lowest ym,0.96\n", 0.99, [METHOD, LAB]),
        ("lowest ym,0.96\n", 1.01, [METHOD, LAB]),
        ("previous ym,1\n", 1.01, [LAB, LAB, "Method 2A §10.1.8"]),
        ("previous ym,1\npost test tolerance,2 %\n", 1.01, [LAB, LAB, LAB.replace(".7", ".8")]),
    ],
)
def test_a_limit_is_the_methods_unless_it_was_changed(rows, ym, clauses):
    result = analysed("flow-meter", sheet(ym, ym, ym, rows=rows))
    assert [each.clause for each in result.criteria] == clauses


@pytest.mark.parametrize(
    ("found", "rows", "clause"),
    [((1, 1), "", "10.1.5"), ((1, 1), "previous ym,1\n", "10.1.8"), ((1, 1, 1), "", None)],
)
def test_fewer_runs_than_the_methods_are_a_deviation(found, rows, clause):
    warnings = analysed("flow-meter", sheet(*found, rows=f"runs,2\n{rows}")).warnings
    stated = [each.split(":")[0] for each in warnings if each.startswith("Deviation")]
    assert stated == ([f"Deviation from Method 2A §{clause}"] if clause else [])


@pytest.mark.parametrize(
    ("found", "counted"),
    [
        ((1, 1.01, 1.03), (0, 3)),
        ((1.04, 1, 1.01, 1), (1, 4)),
        ((1, 1.04, 1, 1, 1), (2, 5)),
        ((1, 1, 1.04, 1, 1, 1), (3, 6)),
        ((1, 1, 1, 1.04, 1), (0, 3)),
        ((1, 1.02, 1.02, 1.04, 1.04, 1.04), (1, 6)),  # the longest row
        ((1,) * 9, (0, 9)),
        ((1, 1.04, 1, 1), None),  # three agree, but not in a row
        ((1, 1, 1.04, 1.04, 1, 1, 1), None),  # only by the seventh
    ],
)
def test_which_runs_count(found, counted):
    assert agreement.agreeing(list(found), 3, 0.03) == (counted and range(*counted))


def test_ym_is_from_the_runs_that_count_and_its_scatter_from_all():
    found = 1.045, 1.0, 1.01, 1.005
    status, certificate = certify("flow-meter", sheet(*found))
    assert status == 0
    assert certificate["results"]["ym"]["value"] == approx(1.005)
    assert [each["counted"] for each in certificate["points"]] == [False, True, True, True]
    for words in ("Only runs 1.2 to 1.4 count", "3 runs in a row must agree", "Counts"):
        assert words in printed(certificate)
    assert flowrig("verify", certificate["files"]["pdf"]).exit_code == 0
    budget = analysed("flow-meter", sheet(*found)).budgets[0]
    assert contributions(budget)["Repeatability"] == approx(stdev(found) / sqrt(3))


@pytest.mark.parametrize(
    ("found", "words"),
    [((1, 1.04, 1), "allows up to 6, and 3 were made"), ((1, 1.04) * 3, "not suitable for use")],
)
def test_runs_that_never_agree(found, words):
    result = analysed("flow-meter", sheet(*found))
    assert (result.verdict, result.results["ym"].value) == ("fail", approx(fmean(found)))
    assert words in " ".join(result.warnings)


def test_a_single_run_beyond_the_limits_for_ym_is_pointed_out():
    result = analysed("flow-meter", sheet(1.04, 1.04, 1.055))
    assert result.verdict == "pass"
    assert "that of a single run is not" in " ".join(result.warnings)
    assert "single run" not in " ".join(analysed("flow-meter", sheet(1.04, 1.04, 1.05)).warnings)


def test_readings_of_the_first_release_count_every_run():
    text = f"item,X-1\n{sheet(1.04, 1, 1, 1)}".encode()
    readings = rebuild(sheet_origin(None, "flow-meter", "x", text, None, {}), Path("x")).readings
    result = analyse(replace(readings, limits=replace(readings.limits, runs=None)))
    assert (result.verdict, result.results["ym"].value) == ("fail", approx(1.01))
    assert {each.clause for each in result.criteria} == {"The lab’s limit, after Method 2A"}
    assert "10.1" not in " ".join(result.warnings)


def noisy_runs(*found):
    meter = State(1.0, 300.0, 1e5)
    return {f"{n}": Run(0, replace(meter, flow=x), meter, 1.0, [], 0.005) for n, x in found}


def test_the_rigs_noise_is_doubted_only_in_the_runs_that_could_count():
    job = job_of(MeterJob, flows=["2 l/s"], resolution="0.01 l/s")

    def doubted(*found):
        return [each.key for each in doubts.of_noise(job, noisy_runs(*enumerate(found, start=1)))]

    assert doubted(1.2, 1, 1.035) == []
    assert doubted(1.2, 1, 1.035, 1) == ["2", "3", "4"]
    assert doubted(1.04, 1, 1, 1) == []


ROTAMETER = {"procedure": "flow-meter", "item": "R-1", "meter": "rotameter", "flows": ["15 l/s"]}
ROTAMETER |= {"resolution": "0.01 l/s", "averaging": "5 s"}


def misreading(*times):
    """A person who reads the scale 8 % high at those of the times that they are asked."""
    asked = []

    def answer(text):
        if not (shown := DIAL.search(text)):
            return None
        asked.append(text)
        number, unit = shown[1].split()
        return f"{float(number) * (1.08 if len(asked) in times else 1)} {unit}"

    return AnswersItself(answer)


@pytest.mark.parametrize(
    ("times", "counted", "verdict"),
    [((2,), [0, 0, 1, 1, 1], "pass"), ((2, 4), [1] * 6, "fail")],
)
def test_a_rig_makes_extra_runs_until_three_agree_or_six_are_made(heated, times, counted, verdict):
    (heated / "twin.toml").unlink()
    (certificate,) = Night(heated, ROTAMETER, operator=misreading(*times)).run().certificates
    assert [each["counted"] for each in certificate["points"]] == counted
    assert certificate["verdict"] == verdict


def test_repeats_for_a_target_do_not_average_away_a_run_that_disagrees(heated):
    (heated / "twin.toml").unlink()
    job = ROTAMETER | {"flows": ["12 l/s", "15 l/s"], "target_uncertainty": 0.005}
    operator = misreading(1)
    night = Night(heated, job, operator=operator).run()
    (certificate,) = night.certificates
    assert [each["counted"] for each in certificate["points"]] == [0, 1, 1, 1, 1, 1, 1]
    assert sum("show?" in each for each in operator.asked) == 7
    assert "larger than the job’s target" in night.remarks


@pytest.mark.parametrize("ym", [0.99, 1.01])
def test_both_limits_of_ym_are_shown(ym):
    _, certificate = certify("flow-meter", sheet(ym, ym, ym))
    judged = certificate["criteria"][1]
    assert {judged["limit"], judged["other_limit"]} == {0.95, 1.05}
    assert "0.95 to 1.05" in printed(certificate)
    xml = Path(certificate["files"]["dcc"]).read_text(encoding="utf-8")
    assert xml.count("basic_toleranceLimitLower") == 1
    assert xml.count("basic_toleranceLimitUpper") == 2  # with that of the spread
