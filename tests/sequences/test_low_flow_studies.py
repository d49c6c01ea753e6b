"""The transducer survey and the pressure loss."""

import math
import random

import pytest

from tests.support import DialReader, analysed, assert_recovers, certify, printed, rehearsed


@pytest.mark.long
def test_the_survey_finds_what_the_twin_hides(heated):
    settings = {
        "zero_watch": "45 min",
        "points": "10",
        "averaging": "15 s",
        "required_flow": "5.3 l/s",
    }
    result = rehearsed(
        heated, "transducer-survey", settings=settings, overrides={"room.temperature_swing": "8 K"}
    ).result()
    kinked, jumping = result.points
    assert [x["resolution"].value for x in result.points] == pytest.approx([0.005, 0.025], rel=0.02)
    assert_recovers(kinked["noise"], math.hypot(0.005, 0.005 / 12**0.5), 0.0004)
    assert_recovers(kinked["drift"], 0.05, 0.01)
    assert_recovers(kinked["kink"], -0.25, 0.05)
    assert kinked["kink_at"].value == pytest.approx(0.4, rel=0.2)
    assert_recovers(kinked["time_constant"], 4, 0.8)
    assert_recovers(jumping["time_constant"], 1, 0.8)
    assert (kinked["zero_jumps"], jumping["zero_jumps"], "kink" in jumping) == (0, 2, False)
    assert jumping["largest_jump"].value == pytest.approx(0.1, rel=0.1)
    # By hand, their errors of 0.16 and 0.12 Pa are 5 % of flow at 5.8 and 4.9 l/s.
    assert [each.passed for each in result.criteria] == [False, True]


def survey_sheet(rows=""):
    rng = random.Random(1)
    zero = [f"A,zero,{n},{rng.gauss(0, 0.01) + 0.2 * (n >= 150):.5f},,,20\n" for n in range(300)]
    levels = [f"A,level,,{flow**2 / 20},{flow**2 / 20},{flow},\n" for flow in (1, 2, 4, 8, 12, 16)]
    return (
        f"{rows}transducer,part,time (s),reading (Pa),reference (Pa),flow (l/s),temperature (C)\n"
        + "".join(zero + levels)
    )


def test_the_lowest_usable_flow_by_hand():
    """A jump of 0.2 Pa has a U of 0.231 Pa. That is 5 % of flow at 2.31 Pa, which is 6.8 l/s."""
    status, certificate = certify("transducer-survey", survey_sheet())
    assert status == 0
    assert certificate["results"]["lowest_usable_flow"]["value"] == pytest.approx(0.0068, rel=0.01)
    assert "drift of A is not known" in printed(certificate)
    verdicts = [
        analysed("transducer-survey", survey_sheet(f"required flow,{x} l/s\n")).verdict
        for x in (6.9, 6.7)
    ]
    assert verdicts == ["pass", "fail"]


def test_a_survey_row_that_lacks_what_its_part_needs():
    assert (
        "row 3, column temperature"
        in certify("transducer-survey", survey_sheet().replace(",,,20\n", ",,,\n", 1))[1]
    )


@pytest.mark.parametrize(("truth", "verdict"), [(0.22, "pass"), (0.4, "fail")])
def test_the_probes_loss_on_the_rig(heated, truth, verdict):
    operator, settings = DialReader(), {"max_loss_coefficient": "0.3", "averaging": "15 s"}
    rehearsal = rehearsed(
        heated,
        "pressure-loss",
        operator=operator,
        settings=settings,
        overrides={"items.duct_loss.probe": str(truth)},
    )
    assert rehearsal.result().verdict == verdict
    assert_recovers(rehearsal.result().results["loss_coefficient"], truth, 0.02)
    assert (
        sum(
            "Take the probe out" in each or "Refit the probe" in each for each in operator.questions
        )
        == 2
    )


def loss_sheet(rows="", flows=(10, 20, 30, 40)):
    """A loss of 0.25 velocity heads, over a duct's that goes as the flow to the power 1.75."""
    head = 1.199314 / 2 / (1000 * math.pi * 0.05**2) ** 2
    lines = [
        f"{place},{q},{0.01 * q**1.75 + share * head * q * q}\n"
        for place, share in (("with", 0.25), ("without", 0))
        for q in flows
    ]
    air = "temperature,20 C\nbarometric pressure,101325 Pa\n"
    return (
        f"{rows}{air}duct diameter,100 mm\nflow uncertainty,1 %\nprobe,flow (l/s),dp (Pa)\n"
        + "".join(lines)
    )


def test_a_loss_by_hand():
    found = certify("pressure-loss", loss_sheet())[1]["results"]["loss_coefficient"]
    assert (found["value"], found["U"]) == pytest.approx((0.25, 0.005), rel=1e-4)
    verdicts = [
        analysed("pressure-loss", loss_sheet(f"max loss coefficient,{x}\n")).verdict
        for x in (0.2501, 0.2499)
    ]
    assert verdicts == ["pass", "fail"]
    assert "too few flows" in certify("pressure-loss", loss_sheet(flows=(10, 20, 30)))[1]
