"""The size of each term for gauges, surveyed transducers and inspected tubes, by hand."""

from math import cos, hypot, pi, radians, sqrt
from statistics import fmean

import numpy as np
import pytest
from pytest import approx

from rig.base.errors import InputError
from rig.cli.summaries import certificate_lines
from sequences.common import items, lag
from sequences.gauges import stands
from sequences.transducer_survey import analysis as survey
from sequences.transducer_survey import response
from sequences.transducer_survey import sequence as survey_sequence
from sequences.transducer_survey.parameters import SurveyJob
from sequences.transducer_survey.readings import Level, Readings, Records, Use, Watch
from tests.sequences.by_hand import (
    ROOT_3,
    calibration,
    contributions,
    drafted,
    from_sheet,
    heated_blocks,
    job_of,
    rig_of,
    rig_table,
    shifts,
    standard,
    wobbling,
)


def test_a_thermometers_reference():
    terms = stands.HeatedDuct().reference(rig_of("heated"), heated_blocks()[""])[1]
    # 299, 300 and 301 K have s = 1 K; a fourth sensor differs from their mean by s √(1 + 1/3).
    assert shifts(terms) == approx(
        {"Reference thermometers": 0.25 / ROOT_3, "Unevenness across the duct": sqrt(4 / 3)}
    )


def test_a_barometers_reference():
    terms = stands.Room().reference(rig_of("heated"), heated_blocks()[""])[1]
    assert shifts(terms) == approx({"Reference barometer": 7.5})


def test_a_typed_reading_has_the_scatter_of_one_moment():
    term = items.noise_term([20.0], wobbling(20, 0.3), "Pa")
    assert term.uncertainty == approx(sqrt(4 * 0.3**2 / 3))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "reference uncertainty,0.2 K\nresolution,0.5 K\nreference (K),indicated (K)\n300,301\n",
            {"Reference": 0.1, "Resolution of the item": 0.5 / sqrt(12)},
        ),
        ("reference (K),indicated (K),U (K)\n300,301,0.6\n", {"As stated on the sheet": 0.3}),
    ],
)
def test_a_gauges_sheet(text, expected):
    budget = from_sheet("temperature-gauge", text).budgets[0]
    assert contributions(budget) == approx(expected)
    assert approx(2 * hypot(*expected.values())) == budget.result.U


def test_a_sheet_takes_the_labs_reference_and_may_not_claim_less():
    text, rig = "reference,PT100-1\nreference (K),indicated (K)\n300,301\n", rig_table("tunnel")
    budget = from_sheet("temperature-gauge", text, rig).budgets[0]
    assert contributions(budget) == approx({"Reference": 0.05 / 2})
    with pytest.raises(InputError, match="less than rig"):
        from_sheet("temperature-gauge", f"reference uncertainty,0.049 K\n{text}", rig)


def test_an_offset_that_is_found_from_an_angle():
    angles = "".join(f"{name},0 deg\n" for name in ("alpha1", "alpha2", "beta1", "beta2", "gamma"))
    result = from_sheet("type-s-inspection", f"{angles}w,0 mm\ndt,8 mm\npa,10 mm\npb,10 mm\n")
    assert approx(0.020 * radians(1)) == result.results["z"].U  # z = (PA + PB) sin γ


def test_an_inspected_tube():
    angles = "".join(f"{name},1 deg\n" for name in ("alpha1", "alpha2", "beta1", "beta2"))
    result = from_sheet(
        "type-s-inspection", f"{angles}z,0 mm\nw,0 mm\ndt,8 mm\npa,10 mm\npb,10 mm\n"
    )
    # The caliper is taken to be good to 0.1 mm, and the protractor to 1°.
    assert list(contributions(result.budgets[0]).values()) == approx([0.05 / 8, 0.05 * 10 / 8**2])
    assert approx((0.0001, radians(1))) == (result.results["dt"].U, result.results["beta1"].U)


@pytest.mark.parametrize(
    ("value", "spread", "unit", "shown"),
    [(radians(2), radians(1.2), "rad", "2.0 ± 1.2 °"), (5.08, 0.254, "m/s", "1000 ± 50 ft/min")],
)
def test_an_uncertainty_is_shown_in_its_values_unit(value, spread, unit, shown):
    result = {"value": value, "unit": unit, "U": spread, "k": 2.0}
    document = {
        **dict.fromkeys(("number", "status", "headline"), ""),
        **{"verdict": "none", "simulated": False, "criteria": [], "warnings": []},
        **{"item": {"id": "X-1"}, "files": {"pdf": ""}, "results": {"x": result}},
        "display": {"units": "inch-pound"},
        "procedure": "type-s",
    }
    assert shown in " ".join(certificate_lines(document))


def surveyed(readings, temperatures):
    """A reading is averaged for 10 scans, and the room changes by up to 2 K."""
    watch = Watch([float(n) for n in range(len(readings))], readings, temperatures)
    return survey.analyse(
        Readings([Records("A", watch, [], None)], Use(0.05, 10.0, 2.0, None), 0.0, 0.0)
    )


def test_a_zero_with_noise_a_jump_and_drift():
    warmth = [cos(2 * pi * n / 200) for n in range(400)]
    readings = [0.01 * (-1) ** n + 0.5 * (n >= 200) + 0.02 * x for n, x in enumerate(warmth)]
    result = surveyed(readings, [293 + each for each in warmth])
    noise = 0.02 / sqrt(2)  # from the differences between neighbours
    assert contributions(result.budgets[0]) == approx(
        {
            "Noise, of the reading and of its zero": noise * sqrt(2 / 10),
            "A jump of the zero": 0.5 / ROOT_3,
            "Change of the room": 0.02 * 2 / ROOT_3,
        },
        rel=0.01,
    )
    # A standard deviation is known to 1 / √(2ν), and ν is two thirds of the 399 differences.
    assert standard(result.points[0]["noise"]) == approx(noise / sqrt(2 * 399 * 2 / 3), rel=0.01)
    assert standard(result.points[0]["drift"]) == approx(0.01 / sqrt(400 / 2), rel=0.01)


def test_a_zero_that_shows_its_last_digit():
    result = surveyed([0.1 * (n // 10 % 2) for n in range(400)], [293.0] * 400)
    assert contributions(result.budgets[0])["Resolution"] == approx(sqrt(2) * 0.1 / sqrt(12))


def levels(kink):
    """Each is read 0.4 % high and 0.4 % low. The slope is greater by `kink` below 6 Pa."""
    return [
        Level(0.0, x, x + kink * min(x, 6) + off * x)
        for x in (1, 2, 4, 10, 20, 40)
        for off in (0.004, -0.004)
    ]


def test_a_transducers_gain():
    found = response.study(levels(kink=0.0), 0.0, 0.0015)
    assert standard(found.gain_error) == approx(hypot(0.004 / sqrt(12 - 1), 0.0015))


def test_a_transducers_kink():
    """It is the slope below less the slope above, which is the intercept of y/x against 1/x."""
    variance, inverses = 12 * 0.004**2 / (12 - 3), [1 / 10, 1 / 20, 1 / 40] * 2
    mean = fmean(inverses)
    above = variance * (1 / 6 + mean**2 / sum((x - mean) ** 2 for x in inverses))
    found = response.study(levels(kink=0.1), 0.0, 0.0015)
    assert standard(found.kink) == approx(sqrt(variance / 6 + above), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, hypot(0.0015, 0.04 / 20)),
        ({"references.DP-PROBE.uncertainty": "0.06 Pa"}, hypot(0.03, 0.04) / 20),
    ],
)
def test_a_surveys_reference(changes, expected):
    table = {"channels.probe.calibration": calibration("50 Pa", "0.08 Pa", "7.4 V")}
    transducer = {"name": "A", "channel": "item_1", "range": ["0 Pa", "50 Pa"]}
    readings = survey_sequence.readings_from(
        job_of(SurveyJob, transducer=[transducer]),
        rig_of("heated", table | changes),
        heated_blocks(item_1=[2.0] * 4),
    )
    assert readings.reference_gain == approx(expected)


def test_a_surveys_reference_on_a_sheet():
    text = (
        "reference uncertainty,0.4 %\n"
        "transducer,part,time (s),reading (Pa),reference (Pa),flow (l/s),temperature (K)\n"
    )
    text += "".join(f"A,zero,{n},0,,,293\n" for n in range(40))
    text += "".join(f"A,level,,{n},{n},{n},\n" for n in range(1, 11))
    assert drafted("transducer-survey", text).readings.reference_gain == approx(0.002)


def test_a_time_constant():
    """Noise of ±1 that alternates has no integral. It is left, times the reference's 2 s."""
    seconds = np.arange(200.0)
    signal = np.cos(2 * pi * seconds / 20)
    found = lag.time_constant(seconds, signal, signal + (-1) ** seconds, 2.0)
    of_fit, of_reference = 2 / sqrt(200 / 2), 0.25 * 2 / ROOT_3
    assert standard(found) == approx(hypot(of_fit, of_reference), rel=0.01)
