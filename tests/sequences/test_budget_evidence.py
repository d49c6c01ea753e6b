"""The terms that a run's own readings add, against calculations by hand."""

from dataclasses import replace
from math import hypot, log, sqrt

import pytest
from pytest import approx

from rig.blocks.outcomes import Behaviour, Recollection
from rig.metrology.terms import Term
from sequences.averaging_probe import errors, evidence, recorded
from sequences.averaging_probe.analysis import analyse
from sequences.averaging_probe.fitting import fit_points
from sequences.averaging_probe.parameters import ProbeJob
from sequences.averaging_probe.readings import Combination, Readings
from sequences.common import items, pairs, plates, stated, tunnel, verdicts, wall_errors
from sequences.common.zeros import zeroed
from sequences.flow_meter import doubts
from sequences.flow_meter.parameters import MeterJob
from sequences.flow_meter.readings import Run, State
from sequences.gauges.stands import HeatedDuct
from tests.sequences.by_hand import (
    ROOT_3,
    heated_blocks,
    job_of,
    measurement,
    rig_of,
    shifts,
    standard,
)
from tests.sequences.test_budget_lab_figures import SHEATHS, hot_sample
from tests.sequences.test_budget_probe import FLOWS, HOT, NOISE, RESIDUAL, point

SEEN = Behaviour({}, {}, {}, {}, {}, line_lag=10.0, flow_lag=0, flow_noise=0.01, flow_correlation=0)
CONTROLLER = "Disagreement with the heater’s controller"


def probe_readings(points):
    combination = Combination("D80", 0.08, 0.006, "DP", None, "Pa", 0.003)
    of_plates = plates.PlateErrors({"1": 0.006})
    return Readings(combination, points, of_plates, 0.0015, 0.4, 0.05, 0.01, weighs_evidence=True)


def test_a_drift_of_reading_counts_in_the_gain_and_in_a_sheets_reference():
    reference = rig_of("tunnel", {"references.DP-HIGH.drift": "0.6 %"}).references["DP-HIGH"]
    in_use = hypot(0.0015, 0.006 / ROOT_3)
    assert reference.gain_uncertainty == approx(in_use)
    assert stated.no_better_than(reference, 0.0015, 1.0, "key") == approx(in_use)


def test_the_walls_error_reaches_a_probes_point():
    wall = [Term("Wall", 1.2, "delta_K")]
    readings = probe_readings([replace(point(flow), of_wall=wall) for flow in FLOWS])
    assert errors.common_errors(readings, readings.points[0], 0.0, "1")["Wall"] == approx(
        -1.2 / HOT
    )
    assert standard(analyse(readings).points[0]["temperature"]) == approx(hypot(0.4, 0.3, 1.2))


def test_what_the_noise_of_two_check_points_explains():
    readings = probe_readings([point(FLOWS[3], "check", reads=x) for x in (1.0, 0.99)])
    change, explained = evidence.check_change(readings)
    assert (change, explained) == approx((0.99**-2 - 1, sqrt(2) * hypot(NOISE, RESIDUAL, 0.003)))


@pytest.mark.parametrize("reads, has_curve", [(0.991, True), (0.985, False)])
def test_check_points_may_differ_by_four_times_their_noise(reads, has_curve):
    """That is 2.1 % of C here, where the limit is 1 %."""
    checks = [point(FLOWS[3], "check", reads=x) for x in (1.0, reads)]
    assert (analyse(probe_readings([*map(point, FLOWS), *checks])).model is not None) == has_curve


def test_scatter_is_added_in_squares():
    points = [point(flow, reads=1 + 0.01 * (-1) ** n) for n, flow in enumerate(FLOWS)]
    fit, _ = fit_points(probe_readings(points), points)
    before = fit.curve().scatter
    fit.add_scatter(0.02)
    assert before > 0.005 and fit.curve().scatter == approx(hypot(before, 0.02))


def hot_block(held_at):
    """The thermocouples are 1 K apart, and their mean reads 300 K."""
    block = heated_blocks(duct_temperature=[300.0] * 4)["any"]
    return block | {"sample": replace(block["sample"], held_at=held_at)}


def test_what_a_probes_own_temperature_errors_explain():
    finished = heated_blocks(**{f"duct_{n}": [293.0] * 4 for n in (1, 2, 3)})
    finished["start"] = {"zeros": Recollection([]), "responses": Recollection([])}
    job, rig = job_of(ProbeJob), rig_of("heated")
    station = recorded.stations(job, rig)[1]
    finished[station.key] = hot_block(302.0)
    explained = hypot(0.25 / ROOT_3, 1 / ROOT_3)
    found = shifts(recorded.point(job, rig, station, finished).of_wall)
    assert found[CONTROLLER] == approx(sqrt(2**2 - 4 * explained**2) / ROOT_3)


def test_what_a_thermometers_own_reference_errors_explain():
    explained = hypot(0.25 / ROOT_3, 2 / ROOT_3)
    found = shifts(HeatedDuct().reference(rig_of("heated"), hot_block(304.0))[1])
    assert found[CONTROLLER] == approx(sqrt(4**2 - 4 * explained**2) / ROOT_3)


def test_what_the_labs_figures_explain_is_not_counted_twice():
    found = shifts(wall_errors.terms(hot_sample(held_at=513.15), rig_of("heated", SHEATHS), 0.0))
    explained = hypot(*(each for name, each in found.items() if name != CONTROLLER))
    assert found[CONTROLLER] == approx(sqrt(70**2 - 4 * explained**2) / ROOT_3)


def test_only_disagreements_put_a_verdict_in_dispute():
    terms = [Term("Gauge", 5.0, "Pa"), *verdicts.disagreement("of two", 3.0, 0.0, "Pa")]
    assert verdicts.dispute_in(terms) == approx(2 * 3 / ROOT_3)


def test_a_probe_that_trails_its_reference():
    signals = [20.0, 20.01, 20.02, 20.03]
    series = {"probe": signals, "orifice": [2.5 * each for each in signals]}
    sample, rig = measurement(series, gauge="probe", plate="2"), rig_of("heated")
    prompt = plates.noise_against_orifice(sample, rig, signals)
    late = plates.noise_against_orifice(replace(sample, behaviour=SEEN), rig, signals)
    assert late == approx(hypot(prompt, 10 * 0.01))


def test_a_typed_item_meets_all_the_noise_that_the_flow_has_shown():
    finished = {"a": {"sample": measurement({}, behaviour=SEEN)}}
    least = items.unsteadiness(items.Wired(), finished)
    assert items.noise_term([8.1], [8.0] * 4, "m/s", least=least).shift == approx(0.08)
    assert items.unsteadiness(items.Wired(channel="item_1"), finished) is None


def typed(**heads):
    return {x: measurement({"manometer": [y] * 4}, gauge="manometer") for x, y in heads.items()}


def test_a_gauge_that_is_typed_twice_shows_how_unsteady_the_flow_is():
    block = typed(before=1.0, sample=101.0, **{"sample again": 105.0})
    # 4 % between two heads is 2 % / √2 of one velocity.
    expected = 0.02 / sqrt(2) * sqrt(1 + 1 / 2)
    assert tunnel.unsteadiness(items.Wired(), {"a": block, "b": block}).shift == approx(expected)


def test_without_a_monitor_the_standard_tube_shows_the_rigs_scatter():
    heads = {"1": 100.0, "2": 104.0}
    finished = {f"A{n}": typed(standard=x, **{"standard zero": 0.0}) for n, x in heads.items()}
    found = pairs.rig_scatter([pairs.PairSet("A", "", 2)], rig_of("manual"), finished)
    assert found == approx(log(1.04) / 2)


METER = job_of(MeterJob, flows=["2 l/s", "20 l/s"], resolution="0.01 l/s")


def meter_run(setting, ym, noise=0.0):
    terms = [Term("Orifice plate", 0.008, "%")]
    return Run(setting, State(ym, 293.0, 1e5), State(1.0, 293.0, 1e5), 1.0, terms, noise)


@pytest.mark.parametrize("step, is_suspect", [(1.022, False), (1.024, True)])
def test_ym_may_step_between_plates_by_their_joint_u(step, is_suspect):
    """That is 2 × √2 × 0.8 = 2.26 %."""
    runs = [meter_run(0, 1.0), meter_run(1, step)]
    assert doubts.plates_are_suspect(METER, rig_of("heated"), runs) == is_suspect


def test_a_disagreement_of_plates_falls_on_the_runs_of_the_plate_that_was_checked():
    runs = [meter_run(0, 1.0), meter_run(1, 1.0)]
    checked, other = doubts.with_disagreement(
        METER, rig_of("heated"), runs, meter_run(0, 1.04, 0.01)
    )
    expected = sqrt(0.04**2 - 4 * (2 * 0.008**2 + 0.01**2)) / ROOT_3
    assert shifts(checked.terms)["Disagreement between two plates"] == approx(expected)
    assert other == runs[1]


def test_thermometers_trail_cooling_air_by_their_lag_times_its_slope():
    sample = measurement({"duct_temperature": [400.0, 399.95, 399.9, 399.85]}, held_at=400.0)
    found = shifts(wall_errors.of_change(sample, rig_of("heated")))
    assert found == approx({"Lag of the thermometers": -0.05 * 10})


def test_each_typed_reading_has_the_noise_of_one_reading():
    gauge = rig_of("manual", {"channels.manometer.noise": "2 Pa"}).channels["manometer"]
    block = {
        name: measurement({"manometer": [head] * 4}, start, behaviour=SEEN)
        for name, head, start in (("before", 0, 0), ("sample", 50, 1), ("after", 0, 2))
    }
    found = zeroed(block, "manometer", gauge)
    rounding = gauge.resolution / sqrt(6)
    assert found.uncertainty == approx(hypot(2, 2 / 2, 2 / 2, rounding), rel=1e-3)
