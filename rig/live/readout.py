"""A status's readings as one line of text."""

import math
from collections.abc import Iterator

from rig.blocks.states import State
from rig.config import channels
from rig.control.progress import Status
from rig.lab.rig_file import RigConfig
from rig.metrology import rounding
from rig.metrology.display import Display

_SMALLEST_STEP = {"m/s": 0.01, "Pa": 0.01, "K": 0.1, "%": 0.001, "m^3/s": 1e-5}


def readout(status: Status, rig: RigConfig, display: Display) -> str:
    shown = []
    for name, label, unit in _wanted(status, rig):
        if math.isfinite(value := status.values.get(name, math.nan)):
            decimals = rounding.decimals_for(_SMALLEST_STEP[unit] / display.size(unit), 1)
            number = rounding.fixed(display.convert(value, unit), decimals)
            shown.append(f"{label} {display.with_symbol(number, unit)}")
    plates = status.outputs.plates
    return ", ".join(shown + ([f"plate {'+'.join(plates)}"] if plates and shown else []))


def _wanted(status: Status, rig: RigConfig) -> Iterator[tuple[str, str, str]]:
    """Each reading's channel, label and unit."""
    yield rig.flow_channel, rig.flow_reference.quantity.lower(), rig.unit_of(rig.flow_channel)
    gauges = [status.outputs.gauge] if status.outputs.gauge else []
    if status.state == State.LEAK_CHECKING:
        gauges += rig.channels_of(channels.LeakGauge)
    for name in gauges:
        yield name, rig.called(name), "Pa"
    temperature = rig.panel["temperature"]
    yield temperature["channel"], temperature["title"].lower(), "K"
    for output in rig.panel["readouts"]:
        yield output["channel"], output["title"].lower(), "%"
