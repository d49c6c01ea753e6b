import math
import statistics

import pytest

from rig.base.errors import InputError
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from simulators.parts.tubes import Tubes, cp_factor
from tests.support import add_to_twin

CENTRE = 0.2 / 0.49609375e-6


def test_the_tubes_curve():
    assert [cp_factor(v) for v in (3, 15.2, 25)] == pytest.approx([1.02, 1, 0.995])


def test_a_yawed_or_doubly_inserted_probe_reads_wrong(tunnel_twin):
    tubes = tunnel_twin.plant.tubes
    tubes.standard.place, tubes.insert.place = 0, CENTRE
    tubes.carriage.place = tubes.turn.place = 0
    right = 0.6 * 15.2**2 / 0.838**2
    assert tubes.standard_head(15.2, 1.2) == 0
    assert tubes.probe_heads(15.2, 1.2).velocity == pytest.approx(right, rel=0.004)
    tubes.turn.place = tubes.turn.limit / 2
    assert tubes.probe_heads(15.2, 1.2).velocity == pytest.approx(
        -0.6 * 15.2**2 / 0.84**2, rel=0.004
    )
    tubes.turn.place = tubes.turn.limit / 24
    assert tubes.probe_heads(15.2, 1.2).velocity < 0.95 * right
    tubes.turn.place, tubes.standard.place = 0, CENTRE
    assert tubes.probe_heads(15.2, 1.2).velocity < 0.95 * right
    tubes.advance(1, 1)
    assert tunnel_twin.account()["collision_s"] == 1


def test_a_references_error_has_its_stated_spread(tunnel_twin):
    drawn = []
    for seed in range(1000):
        tunnel_twin.plant.seed = seed
        drawn.append(Tubes(tunnel_twin.plant).standard_cp)
    assert statistics.stdev(drawn) == pytest.approx(0.0025, rel=0.07)
    assert statistics.fmean(drawn) == pytest.approx(0.99, abs=0.0003)


def twin_with_axes(lab, axes):
    add_to_twin(lab, f"stage.axes = {{ {axes} }}")
    return wire(Lab.open(lab), Simulation()).twin


def test_other_axes_answer_on_the_chain_and_have_true_positions(lab):
    def say(line):
        return [x.data.decode().strip() for x in twin.plant.emulators["stage"].receive(line)]

    twin = twin_with_axes(lab, "yaw = { address = 7, rotary = true }, height = { address = 5 }")
    limits = [reply.split() for reply in say(b"/ get limit.max\n")]
    linear = limits[0][-1]
    assert [(x[0], x[-1]) for x in limits[3:]] == [
        ("@04", "1536000"),
        ("@05", linear),
        ("@07", "1536000"),
    ]
    assert say(b"/7 move abs 10\n") == ["@07 0 RJ IDLE WR BADDATA"]
    say(b"/ home\n")
    twin.clock.sleep(1)
    assert twin.plant.conditions()["axes"] == {"yaw": 0, "height": 0}
    say(b"/7 move abs 384000\n/5 move abs 100000\n")
    assert twin.account()["stage_moving"]
    twin.clock.sleep(3)
    assert twin.plant.conditions()["axes"] == pytest.approx(
        {"yaw": math.pi / 2, "height": 0.049609375}
    )


def test_without_other_axes_the_conditions_name_none(tunnel_twin):
    assert "axes" not in tunnel_twin.plant.conditions()


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ("yaw = { address = 4 }", "two axes have one address"),
        ("yaw = { address = 5 }, pitch = { address = 5 }", "two axes have one address"),
    ],
)
def test_an_address_that_is_taken_is_refused(lab, axes, message):
    with pytest.raises(InputError, match=message):
        twin_with_axes(lab, axes)
