import math
import random
import statistics

import pytest

from rig.metrology import air, lags, rounding
from rig.metrology.budget import Model
from rig.metrology.least_squares import fit_linear
from rig.metrology.series import mean_of, trend_of


@pytest.mark.parametrize(
    ("celsius", "pressure", "humidity", "density"),
    [(20, 101325, 0.5, 1.199314), (15, 60000, 0.3, 0.723240), (27, 110000, 0.8, 1.264658)],
)
def test_cipm_2007(celsius, pressure, humidity, density):
    temperature = celsius + 273.15
    vapour = air.vapour_fraction(temperature, pressure, humidity)
    assert air.density(temperature, pressure, vapour) == pytest.approx(density, abs=1e-6)


def test_gum_example_h3():
    readings = [
        21.521,
        22.012,
        22.512,
        23.003,
        23.507,
        23.999,
        24.513,
        25.002,
        25.503,
        26.010,
        26.511,
    ]
    corrections = [-171, -169, -166, -159, -164, -165, -156, -157, -159, -161, -160]
    line = fit_linear([(1, t - 20) for t in readings], [b / 1000 for b in corrections])
    (intercept, slope), spreads = line.coefficients, [line.uncertainty_of(n) for n in (0, 1)]
    assert (intercept, spreads[0]) == pytest.approx((-0.1712, 0.0029), abs=5e-5)
    assert (slope, spreads[1]) == pytest.approx((0.00218, 0.00067), abs=5e-6)
    assert line.covariance[0, 1] / (spreads[0] * spreads[1]) == pytest.approx(-0.93, abs=0.005)
    at_30 = intercept + 10 * slope, line.uncertainty((1, 10))
    assert at_30 == pytest.approx((-0.1494, 0.0041), abs=5e-5)


def test_a_budget_by_hand():
    model = Model()
    total = 2 * model.type_a("scatter", 1, 0.15, "Pa", 4) + model.type_b("reference", 0, 0.4, "Pa")
    budget = model.budget("", total, "Pa")
    assert [line.contribution for line in budget.lines] == pytest.approx([0.3, 0.4])
    assert budget.degrees_of_freedom == pytest.approx(4 * (0.5 / 0.3) ** 4)
    assert budget.result.k == pytest.approx(2.09, abs=0.01)  # GUM Table G.2, 30 degrees of freedom
    assert budget.result.U / budget.result.k == pytest.approx(0.5)


@pytest.mark.parametrize("memory", [0.0, 0.8])
def test_the_effective_count_of_a_first_order_process(memory):
    rng, value, counts = random.Random(1), 0.0, []
    for _ in range(20):
        series = [value := rng.gauss(memory * value, 1) for _ in range(2000)]
        counts.append(mean_of(series).effective_count)
    assert statistics.fmean(counts) == pytest.approx(2000 * (1 - memory) / (1 + memory), rel=0.1)


def test_uncorrelated_readings_give_the_usual_standard_error():
    assert mean_of([1, 3, 1, 3]).uncertainty == pytest.approx(math.sqrt(4 / 3) / 2)
    assert mean_of([2, 2, 2]).uncertainty == 0


def test_a_trend_by_hand():
    trend = trend_of([0, 1, 2, 3], [1, 3, 2, 4])
    assert (trend.level, trend.slope, trend.noise) == pytest.approx((2.5, 0.8, math.sqrt(0.9)))


@pytest.mark.parametrize(
    ("value", "uncertainty", "shown"),
    [
        (0.840096, 0.00512, ("0.8401", "0.0051")),
        (0.840096, 0.00996, ("0.840", "0.010")),
        (2992.4, 163.0, ("2990", "160")),
        (-0.00001, 0.02, ("0.000", "0.020")),
        (-1.2345, 0.05, ("−1.235", "0.050")),
    ],
)
def test_results_are_rounded_to_match_u(value, uncertainty, shown):
    assert rounding.with_uncertainty(value, uncertainty) == shown


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.0023, "0.0023"), (0.01, "0.0100"), (0.010004, "0.010004"), (0.00998, "0.00998")],
)
def test_enough_digits_are_shown_to_explain_a_verdict(value, shown):
    assert rounding.beside_limit(value, 0.01, 4)[0] == shown


def test_a_lag_is_timed_from_after_the_jump_at_switching_on():
    values = [0.0] * 5 + [1.6 - 0.6 * math.exp(-time / 30) for time in range(300)]
    start = lags.after_last_jump(values)
    found = lags.approach(range(300), values[start:])
    assert start == 5 and (found.lag, found.early_lag) == pytest.approx((30, 30), rel=0.01)
