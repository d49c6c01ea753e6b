"""A gauge that is noisier than stated is not taken for a broken one when it comes into use."""

from rig.parts.shared.plausibility import Plausibility
from tests.sequences.by_hand import rig_of

# Pascals, from a sound simulated yaw gauge whose stated noise is 0.2 Pa.
NOISE = [-1.08, -4.14, -1.02, -4.74, -1.8, -5.64, -3.18, -1.98, -1.8, -4.98, -1.74, -1.5]


def faults_after(readings):
    judge = Plausibility(rig_of("directional-tunnel"))
    for second, value in enumerate(readings):
        values = dict.fromkeys(judge._rig.channels, 0.0) | {"yaw_gauge": value}
        judge.judge(second, values, ["yaw_gauge"], (), air_moves=False)
    return judge.faults


def test_its_first_readings_do_not_condemn_it():
    assert faults_after(NOISE) == {}


def test_spikes_that_go_on_still_do():
    assert "wild readings" in faults_after([0.0, 0.1, 90.0, 0.0] * 8)["yaw_gauge"]
