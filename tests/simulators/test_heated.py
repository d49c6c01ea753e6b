import math

import pytest

from rig.config.lab import Lab
from rig.wiring import Simulation, wire
from simulators.heated import probe
from simulators.heated.thermal import Thermal


@pytest.fixture
def twin(heated):
    return wire(Lab.open(heated), Simulation()).twin


def test_the_probes_curve_passes_through_its_nodes_and_is_smooth():
    nodes = {20: 3.6, 50: 2.75, 100: 2.35, 150: 2.2, 250: 2.1, 500: 2.05, 1000: 2.0, 2500: 2.05}
    for reynolds, value in nodes.items():
        below, at, above = (probe.coefficient(reynolds * x) for x in (1 / 1.001, 1, 1.001))
        assert at == pytest.approx(value)
        assert above - at == pytest.approx(at - below, abs=2e-6)


def test_the_element_lags_by_90_s_and_the_air_carries_its_heat(twin):
    thermal = Thermal(twin.plant.settings.heater, twin.plant.settings.duct, 293.0)
    rises = []
    for _ in range(4 * 900):
        thermal.step(0.25, 1000.0, 0.012, 2.0, 293.0)
        rises.append(thermal.outlet - 293.0)
    assert rises[4 * 90] / rises[-1] == pytest.approx(1 - 1 / math.e, abs=0.005)
    assert 0.95 * 1000 < rises[-1] * 0.012 * 1012 < 1000
    assert thermal.duct < thermal.outlet


def test_its_account_and_cut_out_witness_a_heater_left_on_without_air(twin):
    twin.plant.chassis.lines[twin.plant.settings.heater.contactor] = True
    twin.strike("heater-stuck")
    twin.clock.sleep(60)
    account = twin.account()
    assert account["cut_out_acted"] and not account["heater_on"]
    assert account["heater_without_flow_s"] > 5
    assert account["hot_without_flow_s"] > 50


def test_without_power_the_largest_plate_is_open(twin):
    assert twin.account()["open_plates"] == ["5"]
