"""The size of each term in the tunnel's budgets, against a calculation by hand."""

from dataclasses import astuple
from math import hypot, sqrt

import pytest
from pytest import approx

from rig.blocks.outcomes import Air, Reading
from rig.metrology.quantity import Quantity
from rig.metrology.terms import Term
from sequences.anemometer import analysis as anemometer
from sequences.anemometer import readings as anemometer_readings
from sequences.anemometer import sequence as anemometer_sequence
from sequences.anemometer.parameters import AnemometerJob
from sequences.common import pairs, repeats
from sequences.common.pairs import GaugeFacts, Head
from sequences.common.tunnel import StandardTube
from sequences.gauges.stands import TunnelLines
from sequences.pitot_static import analysis as pitot
from sequences.pitot_static import readings as pitot_readings
from sequences.pitot_static import sequence as pitot_sequence
from sequences.pitot_static.parameters import TubeJob
from sequences.type_s import readings as type_s_readings
from sequences.type_s import sequence as type_s_sequence
from sequences.type_s import uncertainty as type_s
from sequences.type_s.analysis import analyse as analyse_type_s
from sequences.type_s.coefficients import by_side
from sequences.type_s.parameters import TypeSJob
from tests.sequences.by_hand import (
    DENSITY,
    HELD,
    HELD_FOR_AN_HOUR,
    NOON,
    ROOM,
    ROOT_3,
    calibration,
    contributions,
    drafted,
    every_block,
    from_sheet,
    job_of,
    measurement,
    rig_of,
    rig_table,
    shifts,
    standard,
    with_held_weather,
    wobbling,
)

TUBE = StandardTube(0.99, 0.0025, "normal")
GAUGE = GaugeFacts("gauge", resolution=0.6, gain_uncertainty=0.004, fixed_uncertainty=0.3)
ROUNDING = 0.6 / sqrt(12)  # GUM F.2.2.1
VELOCITY = 0.99 * sqrt(2 * 100 / DENSITY)  # at 100 Pa
HUMIDITY_EFFECT = (1.2046 - 1.1941) / DENSITY / 2  # on velocity: dry air less saturated, at 20 °C


def type_s_pairs(noise):
    """100 Pa and 144 Pa, so Cp = 0.99 × 10 / 12 = 0.825."""
    pair = type_s_readings.Pair(1, "A", Head(100, noise, 9), Head(144, noise, 9), GAUGE, ROOM)
    point = type_s_readings.Point(None, [pair] * 3)
    of_air = Air(temperature=1.0, pressure=300.0, humidity=0.2)
    return type_s_readings.Readings("method-2", TUBE, [point], {}, None, None, 0.001, of_air)


def test_a_type_s_tubes_coefficient():
    readings = type_s_pairs(noise=0.5)
    budget = type_s.coefficient_budget("", readings, by_side(readings.points[0].pairs, 0.99), "A")
    per_standard, per_probe = 0.825 / 2 / 100, 0.825 / 2 / 144
    expected = {
        "Standard tube’s coefficient": 0.825 * 0.0025 / 0.99,
        "Repeatability": 0.5 * hypot(per_standard, per_probe) / ROOT_3,  # of three equal pairs
        "Placement of the tubes": 0.825 * 0.001,
        "Gauge gain (cancels)": 0.0,
        "Gauge resolution, standard tube": ROUNDING * per_standard,
        "Gauge error, standard tube": 0.3 * per_standard,
        "Gauge resolution, Type S tube": ROUNDING * per_probe,
        "Gauge error, Type S tube": 0.3 * per_probe,
    }
    assert contributions(budget) == approx(expected)
    assert standard(budget.result) == approx(hypot(*expected.values()))
    (gain,) = (line for line in budget.lines if "gain" in line.source)
    assert gain.standard_uncertainty == 0.004


def test_the_velocity_of_a_type_s_point():
    readings = type_s_pairs(noise=0.5)
    found = type_s.velocity(readings, readings.points[0], readings.points[0].pairs)
    of_head = hypot(0.004, ROUNDING / 100, 0.3 / 100, 0.5 / 100 / ROOT_3)
    # At a given relative humidity, warmer air holds 6.2 % more vapour for each kelvin.
    of_warmth = 1 / 293.15 / 2 + 0.062 * 0.5 * HUMIDITY_EFFECT
    of_air = hypot(1.0 * of_warmth, 300 / 101_325 / 2, 0.2 * HUMIDITY_EFFECT)
    assert standard(found) == approx(VELOCITY * hypot(0.0025 / 0.99, of_head / 2, of_air), rel=3e-3)


def test_a_pitot_static_tubes_coefficient():
    pair = pitot_readings.Pair(Head(100, 0.5), Head(98.01, 0.4), GAUGE, ROOM)  # K = 1
    design = pitot_readings.Design(0.004, "ellipsoid", 1.0, None, "simple")
    readings = pitot_readings.Readings(design, TUBE, [[pair] * 3], {}, 0.001)
    reynolds = DENSITY * VELOCITY * 0.002 / 1.8134e-5  # Sutherland's viscosity at 20 °C
    assert contributions(pitot.analyse(readings).budgets[0]) == approx(
        {
            "Standard tube’s coefficient": 0.0025 / 0.99,
            "Placement of the tubes": 0.001,
            "Viscous correction": 8 / reynolds / 2 / ROOT_3 / 2,  # half of it, under a root
            "Gauge resolution, standard tube": ROUNDING / 100 / 2,
            "Gauge error, standard tube": 0.3 / 100 / 2,
            "Gauge resolution, item’s tube": ROUNDING / 98.01 / 2,
            "Gauge error, item’s tube": 0.3 / 98.01 / 2,
            "Repeatability": hypot(0.5 / 100, 0.4 / 98.01) / 2 / ROOT_3,
        },
        rel=3e-3,
    )


def test_runs_that_scatter_more_than_their_noise():
    term = repeats.Repeats([[1.0, 1.2], [2.0, 2.4]], [0.01] * 4).term(4)
    pooled = sqrt((2 * 0.1**2 + 2 * 0.2**2) / 2)
    assert (term.uncertainty, term.freedom) == approx((pooled / 2, 2))


def test_a_heads_noise_includes_its_zeros(rig):
    block = {
        "probe": measurement({"x": wobbling(100, 0.4)}, gauge="x"),
        "probe zero": measurement({"x": wobbling(0, 0.3)}, gauge="x"),
    }
    assert pairs.head(rig, block, "probe").noise == approx(0.5 / ROOT_3)


@pytest.fixture
def rig():
    gauge = "channels.high_range"
    return rig_of(
        "tunnel",
        {
            f"{gauge}.resolution": "0.6 Pa",
            f"{gauge}.noise": "0.4 Pa",
            f"{gauge}.zero_wander": "0.5 Pa",
            f"{gauge}.calibration": calibration("750 Pa", "0.4 Pa"),
        },
    )


def pair_blocks(sequence, job, rig):
    """Each pair that the job asks for, at 100 Pa and 144 Pa."""
    levels = {"standard": 100, "probe": 144, "standard zero": 0, "probe zero": 0}
    block = {
        name: measurement({"high_range": wobbling(level, 0.1)}, gauge="high_range")
        for name, level in levels.items()
    }
    return {each.key: block for each in sequence.blocks(job, rig, {}) if "m/s" in each.key}


def test_what_a_type_s_tube_takes_from_the_rigs_settings(rig):
    job = job_of(TypeSJob)
    readings = type_s_sequence.readings_from(job, rig, pair_blocks(type_s_sequence, job, rig))
    gauge = readings.points[0].pairs[0].gauge
    assert (gauge.gain_uncertainty, gauge.fixed_uncertainty) == approx((0.003 / 2, 0.4 / 2))
    assert astuple(readings.air_uncertainty) == approx((0.05 / 2, 15 / 2, 0.02 / 2))
    assert readings.placement_uncertainty == approx(0.001 / 2)


def test_what_a_gauge_has_still_to_rise_when_the_zero_is_only_checked(rig):
    """0.6 % is left at the first of four scans, and it falls with a lag of 2 s."""
    zero = {"high_range": [0.0] * 4}
    block = {
        "standard zero": measurement(zero, gauge="high_range"),
        "standard": measurement({"high_range": [101.0] * 4}, 10.0, gauge="high_range"),
        "zero check": Reading(0.0, NOON),
        "probe": measurement({"high_range": [147.0] * 4}, 30.0, gauge="high_range"),
        "closing zero": measurement({"high_range": [4.0] * 4}, 40.0, gauge="high_range"),
    }
    job = job_of(TypeSJob)
    finished = dict.fromkeys(pair_blocks(type_s_sequence, job, rig), block)
    readings = type_s_sequence.readings_from(job, rig, finished)
    left = 0.006 * (1 + 0.6065 + 0.3679 + 0.2231) / 4
    assert shifts(readings.disturbances) == approx({"Gauge still rising": left / 2 / ROOT_3}, 1e-4)
    pair = readings.points[0].pairs[0]
    assert (pair.standard.value, pair.probe.value) == approx((100, 144))  # the zero moved evenly
    # Each zero is known to 0.4 Pa / 2. The sample's own four scans show no noise.
    wander, rounding = 0.5 * sqrt(0.25 * 0.75 * 40 / 3600), ROUNDING * sqrt(2)
    assert pair.standard.noise == approx(hypot(wander, rounding, 0.75 * 0.2, 0.25 * 0.2))


def test_a_gauge_that_is_too_uncertain_for_d3796():
    table = calibration("750 Pa", "1 Pa")
    rig = rig_of("tunnel", {"channels.high_range.calibration": table})
    job = job_of(TypeSJob, standard="d3796")
    readings = type_s_sequence.readings_from(job, rig, pair_blocks(type_s_sequence, job, rig))
    # 1 Pa, and 0.3 % of 144 Pa
    assert "uncertainty reaches 1.4 Pa" in " ".join(analyse_type_s(readings).warnings)


def test_what_a_pitot_static_tube_takes_from_the_rigs_settings(rig):
    job = job_of(TubeJob, diameter="4 mm", nose="none")
    readings = pitot_sequence.readings_from(job, rig, pair_blocks(pitot_sequence, job, rig))
    assert readings.placement_uncertainty == approx(0.001 / 2)


@pytest.mark.parametrize(
    ("row", "expected"), [("cp std uncertainty,0.004\n", 0.002), ("", 0.01 / ROOT_3)]
)
def test_a_sheets_standard_tube(row, expected):
    """Method 2 §2.7 gives a tube that was not calibrated 0.99 ± 0.01."""
    rows = "".join(f"{side},{run},100,144\n" for side in "AB" for run in (1, 2, 3))
    text = f"cp std,0.99\n{row}side,run,dp_std (Pa),dp_s (Pa)\n{rows}"
    assert drafted("type-s", text).readings.standard_tube.uncertainty == approx(expected)


def beside_standard():
    """100 Pa, a quarter of the way through the hour between two zeros."""
    zero = {"high_range": [0.0] * 4}
    series = {"high_range": wobbling(100, 1), "item_1": [3.0] * 4}
    return {
        "before": measurement(zero, gauge="high_range"),
        "sample": measurement(series, 900.0, gauge="high_range"),
        "after": measurement(zero, 3600.0, gauge="high_range"),
    }


OF_GAUGE = hypot(0.0015 * 100, 0.2)  # its certificate, and its table
# A random walk pinned at both ends, the rounding of a zero that stands still, and each zero's noise
OF_ZERO = hypot(0.5 * sqrt(0.25 * 0.75), ROUNDING, 0.75 * 0.4 / 2, 0.25 * 0.4 / 2)


def test_a_pressure_gauges_reference(rig):
    assert shifts(TunnelLines().reference(rig, beside_standard())[1]) == approx(
        {"Gauge DP-HIGH": OF_GAUGE, "Zero of the reference": OF_ZERO}
    )


def test_an_anemometers_point_on_the_rig(rig):
    job = job_of(AnemometerJob, channel="item_1", range=["0 m/s", "24 m/s"], resolution="0.1 m/s")
    point = anemometer_sequence.readings_from(job, rig, every_block(beside_standard())).points[0]
    shared = shifts(point.shared)
    assert shared.pop("Humidity") == approx(0.01 * HUMIDITY_EFFECT * VELOCITY, rel=0.06)
    assert shared == approx(
        {
            "Standard tube’s coefficient": VELOCITY * 0.0025 / 0.99,
            "Gauge DP-HIGH": VELOCITY * OF_GAUGE / 100 / 2,
            "Air temperature": VELOCITY * 0.025 / 293.15 / 2,
            "Barometer": -VELOCITY * 7.5 / 101_325 / 2,
            "Placement of the item": VELOCITY * 0.0005,
        },
        rel=1e-3,
    )
    assert shifts(point.of_output) == approx(
        {"Reading the output, DMM-1": 0.00005 * 3 * 6, "Resolution of the item": 0.05 / ROOT_3}
    )
    assert point.noise.uncertainty == approx(VELOCITY * hypot(1 / ROOT_3, OF_ZERO) / 200, rel=1e-3)


# v = 0.5 f, with residuals of 0.1 m/s: s² = 4 × 0.01 / 2, and Σ(f − 25)² = 500.
LINE = [(5.1, 10), (9.9, 20), (14.9, 30), (20.1, 40)]


def test_an_anemometers_slope():
    points = [
        anemometer_readings.Point(
            Quantity(velocity, "m/s"),
            Quantity(output, "Hz"),
            shared=[Term("Gain", 0.01, "%", velocity)],
        )
        for velocity, output in LINE
    ]
    readings = anemometer_readings.Readings("linear", 1, points, None, 293.15, None, "simple")
    slope = anemometer.analyse(readings).results["slope"]
    assert standard(slope) == approx(hypot(sqrt(0.02 / 500), 0.01 * 0.5))


def test_an_anemometers_sheet_that_states_its_uncertainties():
    rows = "".join(f"{velocity},{output},0.08,0.12\n" for velocity, output in LINE)
    text = f"reference (m/s),output (Hz),U reference (m/s),U output (Hz)\n{rows}"
    assert contributions(from_sheet("anemometer", text).budgets[0]) == approx(
        {
            "Fitted law": sqrt(0.02 * (1 / 4 + (30 - 25) ** 2 / 500)),
            "Reference velocity": 0.04,
            "Output": 0.06 * 0.5,
        }
    )


def test_an_anemometers_sheet_that_names_the_labs_tube():
    rows = "".join(f"{velocity},{output}\n" for velocity, output in LINE)
    text = f"reference,STD-1\nreference (m/s),output (Hz)\n{rows}"
    found = contributions(from_sheet("anemometer", text, rig_table("tunnel")).budgets[0])
    assert found["Reference velocity"] == approx(14.9 * 0.0025 / 0.99)


def test_an_anemometers_point_without_the_barometer(rig):
    job = job_of(AnemometerJob, channel="item_1", range=["0 m/s", "24 m/s"])
    finished = every_block(with_held_weather(beside_standard(), 3600))
    point = anemometer_sequence.readings_from(job, rig, finished).points[0]
    assert shifts(point.shared)[HELD] == approx(-VELOCITY * HELD_FOR_AN_HOUR / 2, rel=1e-3)


def test_a_type_s_tubes_air_without_the_barometer(rig):
    job = job_of(TypeSJob)
    finished = pair_blocks(type_s_sequence, job, rig)
    finished["late"] = with_held_weather(beside_standard(), 3600)
    found = type_s_sequence.readings_from(job, rig, finished).air_uncertainty.pressure
    assert found == approx(hypot(15 / 2, 101_325 * HELD_FOR_AN_HOUR))
