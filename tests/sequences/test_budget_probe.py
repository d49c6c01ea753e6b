"""The size of each term of the averaging probe's budget, by hand.

The made-up probe has C ∝ Re^−0.2, in air 75 K above the room. Each shared error is the same share
of every point, so it passes through the fit whole.
"""

from dataclasses import astuple
from datetime import timedelta
from math import hypot, log, sqrt

import numpy as np
import pytest
from pytest import approx

from rig.blocks.outcomes import Mark, Recollection
from rig.config.validation import validate
from sequences.averaging_probe import recorded
from sequences.averaging_probe.analysis import analyse
from sequences.averaging_probe.converting import LogConverter
from sequences.averaging_probe.curve import CENTRE, Curve
from sequences.averaging_probe.parameters import LogSettings, ProbeJob
from sequences.averaging_probe.readings import Combination, History, Point, Readings
from sequences.common.plates import PlateErrors, PlateFlow
from tests.sequences.by_hand import (
    HELD,
    NOON,
    ROOT_3,
    calibration,
    contributions,
    drafted,
    heated_blocks,
    job_of,
    measurement,
    rig_of,
    standard,
    wobbling,
)

HOT, FLOWS = 368.15, [0.001 * 1.5**n for n in range(8)]
PER_FLOW = 2 - 0.2  # at a given signal, ln C moves by this much for each part of flow
PER_KELVIN = (1 + 0.2 * 0.76) / HOT  # by density, and by viscosity, which goes as T^0.76
HEATING = 75 / 180  # of the equations' limits at 200 °C
# Each source's standard uncertainty, and what it does to ln C.
SHARED = {
    "Orifice plate 1": (0.006, PER_FLOW * 0.006),
    "Orifice transducer, gain": (0.002, PER_FLOW * 0.002 / 2),
    "Orifice transducer, zero": (0.1, PER_FLOW * 0.1 / 50 / 2),
    "Temperature at the plate": (0.2, PER_FLOW * 0.2 / 293.15 / 2),
    "Probe transducer, gain": (0.0015, 0.0015),
    "Probe transducer, other errors": (0.001 * (1000 * FLOWS[-1]) ** 1.8, 0.001),
    "Duct thermocouples": (0.4, PER_KELVIN * 0.4 * sqrt(1 - 0.5**2)),  # halfway to 150 K
    "Duct thermocouples, hot against cold": (0.4, PER_KELVIN * 0.4 * 0.5),
    "Spread of the thermocouples": (0.3, PER_KELVIN * 0.3),
    "Viscosity of hot air": (0.005 / ROOT_3, 0.2 * HEATING * 0.005 / ROOT_3),
    "Density of hot air": (0.0004 / ROOT_3, HEATING * 0.0004 / ROOT_3),
    HELD: (0.002, 0.2 * 0.002 / 2),  # the density cancels in C, and its root moves Re
    "Zero readings’ noise": (0.003, 0.003),
}
ALL_SHARED = hypot(*(shift for _, shift in SHARED.values()))
NOISE, RESIDUAL = 0.002, 0.001  # of each signal


def point(flow, kind="fit", plate="1", reads=1.0, zero="first"):
    signal = (1000 * flow) ** 1.8
    reference = PlateFlow(plate, flow * reads, 293.15, 101_325.0, 0.0, head=50.0)
    errors = {"noise": NOISE * signal, "zero_residual": RESIDUAL * signal, "scale": 0.001 * signal}
    return Point(
        kind, HOT, reference, HOT, signal, spread=0.3, zeros={zero: 0.003 * signal}, **errors
    )


def analysed(*others, **more):
    combination = Combination("D80", 0.08, 0.006, "DP", None, "Pa", 0.003)
    plates = PlateErrors(
        {"1": 0.006, "2": 0.008}, gain=0.002, zero=0.1, temperature=0.2, density=0.002
    )
    points = [*map(point, FLOWS), *others]
    return analyse(Readings(combination, points, plates, 0.0015, 0.4, 0.05, 0.01, **more))


@pytest.fixture(scope="module")
def result():
    zero = Mark("zero", 0.0, 0.01, "Pa", NOON, 293.15)
    return analysed(
        point(FLOWS[3], "validation", zero="another"),
        point(FLOWS[3], "check"),
        history=History(zero, None, 0.0, "response", None),
    )


def band(model, reynolds):
    """The standard uncertainty of ln C, from the covariance and the scatter that are published."""
    row = np.array([log(reynolds / CENTRE) ** power for power in range(9)] + [0.0])
    return sqrt(row @ np.array(model["covariance"]) @ row + model["scatter"] ** 2)


def test_each_shared_error(result):
    lines = {x.source: (x.standard_uncertainty, x.contribution) for x in result.budgets[0].lines}
    for name, (size, shift) in SHARED.items():
        assert lines[name] == approx((size, shift / PER_FLOW), rel=1e-3), name


def test_the_points_own_errors_average_in_part(result):
    found = contributions(result.budgets[0])
    noise = found["Signal’s noise"] * PER_FLOW
    assert NOISE / sqrt(len(FLOWS)) < noise < NOISE
    assert found["Zero’s residual between its readings"] * PER_FLOW == approx(
        noise * RESIDUAL / NOISE, rel=1e-3
    )


def test_the_budget_adds_up_to_the_curves_band(result):
    """The shape's line is what the other lines leave of the band."""
    found, reynolds = contributions(result.budgets[0]), float(result.budgets[0].title.split()[-1])
    own = hypot(found["Signal’s noise"], found["Zero’s residual between its readings"]) * PER_FLOW
    left = sqrt(band(result.model, reynolds) ** 2 - ALL_SHARED**2 - own**2)
    shape = found["Shape of the curve, ties between plates, scatter"]
    assert shape * PER_FLOW == approx(left, rel=0.01)


def test_the_band_that_a_user_of_the_curve_gets(result):
    curve = Curve.model_validate({x: y for x, y in result.model.items() if x != "anchor"})
    variances = np.diag([0.004**2] + [0.0] * 9).tolist()
    plain = curve.model_copy(update={"covariance": variances, "scatter": 0.003, "k": 2.0})
    assert plain.flow_uncertainty(200.0) == approx(2 * 0.005 / PER_FLOW, rel=1e-3)
    assert standard(result.results["a0"]) == approx(sqrt(result.model["covariance"][0][0]))


def test_a_points_own_figures(result):
    row, of_signal = result.points[3], hypot(NOISE, RESIDUAL, 0.003)
    found = {name: row[name].U / 2 / row[name].value for name in ("flow", "signal", "coefficient")}
    assert found == approx(
        {
            "flow": hypot(0.006, 0.002 / 2, 0.1 / 50 / 2),
            "signal": of_signal,
            "coefficient": hypot(ALL_SHARED, NOISE, RESIDUAL),
        },
        rel=1e-3,
    )
    assert approx(2 * hypot(0.4, 0.3)) == row["temperature"].U
    assert approx(2 * of_signal / PER_FLOW, rel=1e-3) == row["error"].U


def test_a_validation_point_keeps_only_what_it_does_not_share(result):
    """It has another zero than the curve has, so both zeros count."""
    row = result.points[len(FLOWS)]
    of_curve = sqrt(band(result.model, row["re_pod"].value) ** 2 - ALL_SHARED**2)
    expected = hypot(of_curve, 0.003, 0.003, NOISE, RESIDUAL)
    assert approx(2 * expected / PER_FLOW, rel=2e-4) == row["error"].U


def test_the_check_point_that_later_runs_are_held_against(result):
    mark = result.marks[1]
    assert mark.uncertainty / mark.value == approx(hypot(NOISE, RESIDUAL))


def test_a_plate_that_no_point_ties_is_known_by_both_certificates(result):
    assert approx(2 * hypot(0.006, 0.008)) == result.results["plate_2_difference"].U


@pytest.mark.parametrize(("reads", "remarked"), [(1.019, False), (1.023, True)])
def test_plates_may_differ_by_their_joint_u(reads, remarked):
    """That is 2 × √(0.6² + 0.8²) = 2 %. Beyond it, the plate that the curve rests on is doubted."""
    found = analysed(*(point(x, plate="2", reads=reads) for x in FLOWS), weighs_evidence=True)
    expected = hypot(0.006, (reads - 1) / ROOT_3) if remarked else 0.006
    plate = next(x for x in found.budgets[0].lines if x.source == "Orifice plate 1")
    assert plate.standard_uncertainty == approx(expected, rel=0.03)
    assert any("disagree" in each for each in found.warnings) == remarked


def test_how_far_a_zero_may_move_between_runs():
    earlier = Mark("zero", 0.0, 0.005, "Pa", NOON - timedelta(hours=9), 293.15)
    finished = {
        "start": {"zeros": Recollection([earlier]), "responses": Recollection([])},
        "first check": {"before": measurement({"probe": wobbling(0, 0.006)}, gauge="probe")},
    }
    found = recorded.history(job_of(ProbeJob), rig_of("heated"), finished)
    assert found.allowed_change == approx(3 * hypot(0.002 * sqrt(9), 0.006 / ROOT_3, 0.005))


def test_what_the_probe_takes_from_the_rigs_settings_and_its_blocks():
    table = calibration("50 Pa", "0.08 Pa", "7.4 V")
    rig = rig_of("heated", {"channels.probe.calibration": table})
    finished = heated_blocks()
    finished["start"] = {"zeros": Recollection([]), "responses": Recollection([])}
    cold = heated_blocks(**{f"duct_{n}": [293.0] * 4 for n in (1, 2, 3)})
    finished["first check"] = cold["first check"]
    readings = recorded.readings_from(job_of(ProbeJob), rig, finished)
    assert astuple(readings.plates)[1:] == approx((0.003 / 2, 0.03, 0.05 / 2, 0.0, 0.0))
    assert readings.plates.plates == approx({"2": 0.016 / 2})
    assert readings.gain_uncertainty == approx(0.003 / 2)
    assert readings.temperature_uncertainty == approx(0.5 / 2 / ROOT_3)
    found = readings.points[-1]
    assert (found.scale, found.noise, found.spread) == approx((0.04, 0.06 / ROOT_3, 1 / ROOT_3))
    assert found.zero_residual == approx(hypot(0.002 / 2, 0.001 / sqrt(12)))  # wander, rounding
    assert list(found.zeros.values()) == approx([0.003 / 2 / 2] * 2)  # half of each, of four scans


def test_what_the_probe_takes_from_a_sheet():
    text = (
        "duct diameter,80 mm\nflow uncertainty,1.6 %\nsignal uncertainty,0.01 Pa\n"
        "temperature,20 degC\nbarometric pressure,101325 Pa\n"
        "flow (l/s),temperature (degC),signal (Pa)\n"
    )
    rows = "".join(f"{flow},20,{0.05 * flow**2}\n" for flow in range(5, 10))
    readings = drafted("averaging-probe", text + rows).readings
    assert readings.plates.plates == approx({"": 0.008})
    assert readings.points[0].noise == approx(0.005)
    assert readings.temperature_uncertainty == approx(0.5 / 2)  # assumed


def test_a_logged_reading_of_another_gas(result):
    variances = np.diag([0.004**2] + [0.0] * 9).tolist()
    model = result.model | {"covariance": variances, "scatter": 0.0, "k": 2.0}
    given = {"signal_uncertainty": "0.1 Pa", "temperature_uncertainty": "4 K", "gas": "CO2 12 %"}
    converter = LogConverter(model, validate(LogSettings, given, "settings"))
    row = converter.convert({"voltage": 10.0, "zero": 0.0, "temperature": HOT})
    # At a given signal, C ρ v² is fixed. ρ goes as 1/T, and Re at a given velocity as T^−1.76.
    of_temperature = (1 - 0.2 * 1.76) * 2 / HOT
    expected = 2 * hypot(0.004, 0.05 / 10, of_temperature, 0.2 * 0.02) / PER_FLOW
    assert row["U flow"] / row["flow"] == approx(expected, rel=1e-3)
