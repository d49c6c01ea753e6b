"""A gauge for a meter's static pressure must see that pressure, and not its own zero."""

import pytest

from rig.runs.simulated_operator import AnswersItself
from simulators.parts.probe import AveragingProbe
from tests import flow_benches
from tests.campaigns import Night

JOB = {"procedure": "flow-meter", "item": "FM-1", "flows": ["5 l/s"], "meter_pressure": "probe"}
JOB |= {"channel": "item_1", "output": ["1 V", "5 V"], "range": ["0 l/s", "10 l/s"]}


def no_zero_valve(rig):
    del rig["valves"]


@pytest.mark.parametrize("changes", [(), (no_zero_valve,)])
def test_it_is_off_its_zero_while_it_is_read(tmp_path, changes):
    lab, at_zero = flow_benches.bench(tmp_path, *changes), []

    def look(night, status):
        if status.state == "sampling":
            probe = night.plant.find(AveragingProbe)
            at_zero.append(probe._zeroed_by_hand or probe._zero_valve.moved)

    assert Night(lab, JOB, operator=AnswersItself(print)).run(look).statuses == ["finished"]
    assert at_zero and not any(at_zero)
