"""The curves of a five-hole probe: their fit, their inverse and their uncertainty."""

import math
import random

import pytest

from rig.plugin import Term, budget_of
from sequences.five_hole.curves import Curve, Curves
from sequences.five_hole.fitting import fit
from tests.sequences.five_hole_sheets import sheet, sweeps, true_f1, true_f2
from tests.support import analysed

PITCHES = [math.radians(each) for each in range(-30, 35, 5)]
BY_HAND = Curves(
    [-0.5, 0.0, 0.5],
    [18.3, 27.4],
    Curve([0.1, -2.0], [0.04, 0.02, 0.06]),
    Curve([1, 0, 0.4], [3, 1, 2]),
)


def fitted(pitches, values, noise=0.0, invertible=False):
    return fit(pitches, values, [Term("", noise, "1", freedom=30)] * len(values), invertible)


def test_a_falling_curve_is_read_backwards():
    curves = Curves.from_model(BY_HAND.as_model())
    assert curves.pitch_of(-0.4) == pytest.approx(0.25)
    assert curves.f2(0.25) == pytest.approx(1.025)
    assert curves.f2_uncertainty(-0.25) == pytest.approx(2)
    assert curves.f2_uncertainty(0.5) == pytest.approx(2)
    assert curves.pitch_uncertainty(0.25) == pytest.approx(0.04 / 2)


@pytest.mark.parametrize(
    ("method", "value"), [("pitch_of", 1.11), ("pitch_of", -0.91), ("f2", 0.51)]
)
def test_the_curves_are_not_extended(method, value):
    with pytest.raises(ValueError, match="outside the calibrated -29° to \\+29°"):
        getattr(BY_HAND, method)(value)


def test_a_certificates_curves_give_the_probe_back_between_its_pitches():
    curves = Curves.from_model(analysed("five-hole", sheet(sweeps(range(-30, 35, 5)))).model)
    assert curves.velocities == [18.3, 27.4]
    for degrees in (-27.5, -3, 12.5, 29):
        pitch = curves.pitch_of(true_f1(degrees))
        assert math.degrees(pitch) == pytest.approx(degrees, abs=0.01)
        assert curves.f2(pitch) == pytest.approx(true_f2(degrees), abs=1e-4)


@pytest.mark.parametrize("coefficients", [[0.1, 2], [1, 0.1, 0.6], [0, 1, 0, 3]])
def test_the_degree_is_that_of_the_data(coefficients):
    draw = random.Random(1)
    values = [Curve(coefficients, []).at(pitch) + draw.gauss(0, 0.001) for pitch in PITCHES]
    assert fitted(PITCHES, values, 0.0015).coefficients == pytest.approx(coefficients, abs=0.03)


def test_a_few_points_leave_three_degrees_of_freedom():
    found = fitted(PITCHES[3:10], [math.exp(9 * pitch) for pitch in PITCHES[3:10]])
    assert (len(found.coefficients), found.scatter[0].freedom) == (4, 3)


def test_f1_gets_no_curve_that_turns_back():
    values = [math.tanh(9 * pitch) for pitch in PITCHES]
    free, invertible = (
        Curve(fitted(PITCHES, values, 0, x).coefficients, []) for x in (False, True)
    )
    grid = [PITCHES[0] * each / 100 for each in range(-100, 101)]
    assert min(map(free.slope, grid)) < 0 < min(map(invertible.slope, grid))


@pytest.mark.parametrize(("noise", "deviation"), [(0.0, math.sqrt(10 / 3)), (5.0, 5.0)])
def test_the_scatter_is_that_of_a_new_point(noise, deviation):
    # The residuals are 1, -2, 0, 2, -1. A line's leverage is 1/5 + x²/10.
    found = fitted([-2, -1, 0, 1, 2], [1, -2, 0, 2, -1], noise)
    expected = [deviation * math.sqrt(1 + each) for each in (0.6, 0.3, 0.2, 0.3, 0.6)]
    assert [each.shift for each in found.scatter] == pytest.approx(expected)


def test_a_curves_u_counts_the_scatter_that_its_points_u_does_not():
    bump = {(velocity, 5): (1.02, 1.02) for velocity in (18.3, 27.4)}
    result = analysed("five-hole", sheet(sweeps(times=bump)))
    curves, point = Curves.from_model(result.model), result.points[4]
    miss = abs(curves.f2(point["pitch"].value) - point["f2"].value)
    assert point["f2"].U < miss < curves.f2_uncertainty(point["pitch"].value)


def real_points(path, plane):
    """Pitch, F1 and F2 of an aircraft probe, within 1° of one of its two planes of ports."""
    points = []
    for line in path.read_text().splitlines()[14:]:
        cone, roll, centre, *ports, _, head = map(float, line.split()[:9])
        cone, roll = math.radians(cone), math.radians(roll - 90 * plane)
        high, low, left, right = ports[2 * plane :] + ports[: 2 * plane]
        if abs(math.sin(cone) * math.sin(roll)) < math.radians(1):
            velocity_pressure = centre - (left + right) / 2
            pitch = math.atan(math.tan(cone) * math.cos(roll))
            f2 = math.sqrt(head / velocity_pressure)
            points.append((pitch, (high - low) / velocity_pressure, f2))
    return sorted(points)


def held_out(points, column):
    """Fits those nearest to steps of 5°. Gives the others' errors, as shares of the curve's U."""
    steps = [math.radians(each) for each in range(-20, 25, 5)]
    chosen = [min(points, key=lambda point: abs(point[0] - step)) for step in steps]
    pitches = [each[0] for each in chosen]
    found = fitted(pitches, [each[column] for each in chosen], invertible=column == 1)
    curve = Curve(found.coefficients, [budget_of("", 0, "1", [x]).result.U for x in found.scatter])
    curves = Curves(pitches, [], curve, curve)
    others = [x for x in points if x not in chosen and pitches[0] <= x[0] <= pitches[-1]]
    return [abs(curves.f2(x[0]) - x[column]) / curves.f2_uncertainty(x[0]) for x in others]


@pytest.mark.parametrize("column", [1, 2], ids=["F1", "F2"])
def test_u_covers_the_held_out_points_of_a_real_probe(shared, column):
    """The data are from google/makani, under the Apache License 2.0."""
    files = sorted((shared / "data/five-hole").glob("*.pcf"))
    shares = [x for path in files for n in (0, 1) for x in held_out(real_points(path, n), column)]
    assert len(shares) > 100
    assert sum(each <= 1 for each in shares) >= 0.9 * len(shares)
    assert sum(each > 0.25 for each in shares) >= 0.2 * len(shares)  # nor is U needlessly wide
