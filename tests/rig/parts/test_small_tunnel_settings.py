"""What rig.toml must say of a tunnel with no flow monitor, or with a gauge on each tube."""

import pytest

from rig.blocks import steps
from rig.lab.lab import Lab
from rig.parts.gauges.settings import GaugeSettings
from rig.plan.fittings import operator_stops
from tests.own_rigs import edited, refusal_of
from tests.small_tunnels import small_tunnel, two_gauges, zero_valve
from tests.support import flowrig_json, refusal

AXIS = {"step": "1 um", "inserted": "200 mm"}
STAGE = {
    "device": "relays",
    "standard": {"address": 1, **AXIS},
    "probe": {"address": 2, **AXIS},
    "carriage": {"address": 3, "step": "1 um", "slots": ["0 mm"]},
    "turn": {"address": 4},
}


def change(lab, changes):
    """By dotted key. None removes it."""
    with edited(lab) as rig:
        for key, value in changes.items():
            *path, last = key.split(".")
            table = rig
            for name in path:
                table = table[name]
            if value is None:
                del table[last]
            else:
                table[last] = value


@pytest.mark.parametrize(
    ("changes", "key", "advice"),
    [
        ({"standard_tube": None}, "standard_tube", "regulated on the standard tube"),
        ({"channels.gauge.device": "operator"}, "gauge.device", 'fan.device = "operator"'),
        ({"channels.gauge.valve": 2}, "gauge.valve", "must stay connected"),
        ({"channels.gauge.range": ["0 Pa", "420 Pa"]}, "max_velocity", "405 Pa"),
    ],
)
def test_what_regulating_on_the_standard_tube_needs(tmp_path, changes, key, advice):
    change(lab := small_tunnel(tmp_path, zero_valve), changes)
    assert key in refusal_of(lab) and advice in refusal_of(lab)


@pytest.mark.parametrize(
    ("changes", "key", "advice"),
    [
        ({"channels.gauge.tube": None}, "channels.gauge", 'Add tube = "standard"'),
        ({"channels.gauge": None}, "probe_gauge.tube", 'Add one with tube = "standard"'),
        ({"channels.probe_gauge.tube": "standard"}, "probe_gauge.tube", "on that tube already"),
        ({"channels.probe_gauge.valve": 2}, "probe_gauge.valve", "Remove the valve"),
        (
            {"channels.probe_gauge.device": "operator", "fan.device": "operator"}
            | {"settling": {"flow_tolerance": "3 %"}},
            "probe_gauge.tube",
            "reads at the same time",
        ),
        ({"duct.placement_uncertainty": None}, "duct.placement_uncertainty", 'like "0.5 %"'),
        ({"stage": STAGE}, "stage", "remove tube from the gauges"),
        ({"valves.probe_lines": 2}, "valves.probe_lines", "remove tube from the gauges"),
        ({"valves.swap_legs": 2}, "valves.swap_legs", "remove tube from the gauges"),
        (
            {"leak_test": {"isolate": 2, "pressurise": 3, "evacuate": 4}},
            "leak_test",
            "remove tube from the gauges",
        ),
    ],
)
def test_what_a_gauge_on_each_tube_needs(tmp_path, changes, key, advice):
    change(lab := small_tunnel(tmp_path, two_gauges, zero_valve), changes)
    assert key in refusal_of(lab) and advice in refusal_of(lab)


def test_only_a_tunnel_has_tubes(heated):
    with edited(heated) as rig:
        next(x for x in rig["channels"].values() if x["role"] == "gauge")["tube"] = "probe"
    assert "only for a wind tunnel" in refusal_of(heated)


def ignored(lab):
    return {each.key: str(each) for each in GaugeSettings().ignored(Lab.open(lab).rig)}


def test_a_second_gauge_that_would_never_be_read(tmp_path):
    lab = small_tunnel(tmp_path, two_gauges)
    assert not ignored(lab)
    change(lab, {"channels.gauge.tube": None, "channels.probe_gauge.tube": None})
    assert 'tube = "probe"' in ignored(lab)["channels.probe_gauge"]
    change(lab, {"channels.probe_gauge.range": ["0 Pa", "50 Pa"]})  # it reads the low velocities
    assert not ignored(lab)


def test_a_tube_needs_a_gauge_of_its_own_and_an_anemometer_does_not(tmp_path):
    change(lab := small_tunnel(tmp_path, two_gauges), {"channels.probe_gauge": None})
    change(lab, {"devices.second_transmitter": None, "references.DP-2": None})
    assert 'tube = "probe"' in refusal(lab, "type-s")
    assert flowrig_json("plan", "campaigns/anemometer.toml", "--lab", lab)[0] == 0


def test_each_tube_must_fit_its_own_gauge(tmp_path):
    lab = small_tunnel(tmp_path, two_gauges)
    change(lab, {"channels.probe_gauge.range": ["0 Pa", "200 Pa"]})
    assert "beyond the probe gauge" in refusal(lab, "type-s")


def test_the_coarser_gauge_is_held_to_the_method(tmp_path):
    change(lab := small_tunnel(tmp_path, two_gauges), {"channels.probe_gauge.resolution": "2 Pa"})
    assert "channels.probe_gauge.resolution" in refusal(lab, "type-s")


@pytest.mark.parametrize(
    ("changes", "tasks"),
    [
        ((), ["place the tubes", "change the pressure lines"]),
        ((zero_valve,), ["place the tubes", "change the pressure lines"]),
        ((two_gauges,), ["change the pressure lines"]),
        ((two_gauges, zero_valve), []),
    ],
)
def test_what_a_person_does_so_that_the_fan_can_be_set(tmp_path, changes, tasks):
    rig = Lab.open(small_tunnel(tmp_path, *changes)).rig
    block = steps.Block("", "", (steps.SetFlow(10.0),))
    assert list(operator_stops(rig, [block], {})) == [f"Throughout: {each}." for each in tasks]
