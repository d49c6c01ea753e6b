import math
import random

import pytest

from rig.blocks import steps
from rig.parts.steadiness import Band, Window
from tests.scripted import scripted
from tests.support import Rehearsal, assert_safe

BAND = Band(window=20, drift=0.1, noise=0.2, lowest=9, highest=11)


def verdicts(signal, seconds=120):
    window = Window("velocity", "m/s", BAND)
    return [window.add(time, signal(time)) for time in range(seconds)]


def test_a_steady_signal_passes_once_the_window_is_full():
    assert verdicts(lambda time: 10).index(None) == 20


@pytest.mark.parametrize(
    ("signal", "reason"),
    [
        (lambda time: 0, "reads 0.000 m/s, beyond 9.000 m/s to 11.00 m/s"),
        (lambda time: 9.5 + 0.01 * time, "still rising by 0.20 m/s in 20 s, limit 0.10"),
        (lambda time: 10 + 0.5 * (-1) ** time, "noisy"),
    ],
)
def test_level_slope_and_noise_each_hold_it_back(signal, reason):
    found = verdicts(signal)
    assert None not in found
    assert reason in found[-1]


def test_an_approach_passes_only_near_its_end():
    rng = random.Random(3)
    moment = verdicts(lambda t: 10 * (1 - math.exp(-t / 4)) + rng.gauss(0, 0.03)).index(None)
    assert math.exp(-moment / 4) < 0.002


def test_readings_from_before_a_gap_do_not_count():
    window = Window("velocity", "m/s", BAND)
    for time in range(10):
        window.add(time, 10)
    assert "watching" in window.add(25, 10)


@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.parametrize("velocity", [3, 15.2, 26])
def test_regulation_ends_settled_and_on_target_by_the_twins_truth(lab, seed, velocity):
    def stop_when_regulated(rehearsal, status):
        if status.state == "zeroing":
            rehearsal.controls.abort("seen enough")
        elif status.state == "regulating":
            tunnel = rehearsal.twin.plant
            truth[:] = tunnel.air.mean_flow, tunnel.air.steady_flow(tunnel.drive.reference / 20000)

    truth = []
    block = steps.SetFlow(velocity), steps.SelectGauge(500), steps.Zero("zero")
    scripted(lab, block, seed=seed).run(stop_when_regulated)
    assert truth[0] == pytest.approx(truth[1], rel=0.002)
    assert truth[0] == pytest.approx(velocity, rel=0.012)


def test_a_gauges_zero_counts_in_what_a_tube_can_believably_read(lab):
    """At 6 m/s the tube gives 22 Pa, and 14 Pa of zero are within the gauge's limit of 15 Pa."""
    truth = {"high_range.zero_offset": "0 %", "high_range.zero_shift": "14 Pa"}
    rehearsal = Rehearsal(lab, settings={"velocity": "6 m/s", "sides": "A"}, overrides=truth)
    rehearsal.run()
    assert rehearsal.discarded == []
    assert rehearsal.result().results["velocity"].value == pytest.approx(6, rel=0.015)


def test_a_fan_far_off_its_curve_is_regulated_on_the_measured_flow(lab):
    rehearsal = Rehearsal(lab, overrides={"fan.velocity_at_full_speed": "22 m/s"})
    rehearsal.run()
    assert rehearsal.result().results["velocity"].value == pytest.approx(15.2, rel=0.015)


@pytest.mark.parametrize(
    ("truth", "velocity", "reason"),
    [
        ({"fan.noise": "8 %"}, "15.2 m/s", "not steady after 300 s"),
        ({"fan.velocity_at_full_speed": "1 m/s"}, "15.2 m/s", "does not follow the fan"),
        ({"fan.velocity_at_full_speed": "22 m/s"}, "25 m/s", "at full speed"),
    ],
)
def test_a_flow_that_cannot_be_had_ends_the_run(lab, truth, velocity, reason):
    rehearsal = Rehearsal(lab, settings={"velocity": velocity}, overrides=truth)
    ending = rehearsal.run()
    assert ending.status == "faulted"
    assert reason in ending.reason
    assert_safe(rehearsal.twin.account())
