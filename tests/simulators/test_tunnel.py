import random
import statistics

import pytest

from rig.config.lab import Lab
from rig.wiring import Simulation, wire
from simulators.clock import Pacer
from simulators.sensors import Transmitter
from simulators.tunnel.tubes import Tubes, cp_factor
from tests.support import virtual_clock

CENTRE = 0.2 / 0.49609375e-6


@pytest.fixture
def tunnel(lab):
    return wire(Lab.open(lab), Simulation()).twin.plant


def test_the_tubes_curve():
    assert [cp_factor(v) for v in (3, 15.2, 25)] == pytest.approx([1.02, 1, 0.995])


def test_a_yawed_or_doubly_inserted_probe_reads_wrong(tunnel):
    tubes = tunnel.tubes
    tubes.standard.place, tubes.insert.place = 0, CENTRE
    tubes.carriage.place = tubes.turn.place = 0
    right = 0.6 * 15.2**2 / 0.838**2
    assert tubes.heads(15.2, 1.2) == pytest.approx((0, right), rel=0.004)
    tubes.turn.place = tubes.turn.limit / 2
    assert tubes.heads(15.2, 1.2)[1] == pytest.approx(-0.6 * 15.2**2 / 0.84**2, rel=0.004)
    tubes.turn.place = tubes.turn.limit / 24
    assert tubes.heads(15.2, 1.2)[1] < 0.95 * right
    tubes.turn.place, tubes.standard.place = 0, CENTRE
    assert tubes.heads(15.2, 1.2)[1] < 0.95 * right
    tubes.step(1)
    assert tubes.collision_time == 1


def test_a_references_error_has_its_stated_spread(tunnel):
    drawn = [Tubes(tunnel.settings, random.Random(seed)).standard_cp for seed in range(1000)]
    assert statistics.stdev(drawn) == pytest.approx(0.0025, rel=0.07)
    assert statistics.fmean(drawn) == pytest.approx(0.99, abs=0.0003)


def test_a_transducer_lags_and_clips(tunnel):
    transducer = Transmitter(tunnel.settings.high_range, random.Random(1))
    transducer.step(375, 2)
    assert transducer.volts() == pytest.approx(1 + 2 * 0.632, abs=0.02)
    transducer.step(2000, 60)
    assert transducer.volts() == 5


def test_the_pacer_holds_the_speed():
    wall = virtual_clock()
    pacer = Pacer(wall, speed=60)
    for _ in range(120):
        pacer.pass_time(1)
        wall.sleep(0.005)  # the controller's own work
    assert wall.monotonic() == pytest.approx(2, abs=0.01)
