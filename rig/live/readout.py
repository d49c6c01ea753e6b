"""A status's readings as one line of text."""

import math

from rig.certificates.display import Display
from rig.config import channels
from rig.config.rig_file import RigConfig
from rig.control.progress import Status
from rig.metrology import rounding

_SMALLEST_STEP = {"m/s": 0.01, "Pa": 0.01, "K": 0.1, "%": 0.001, "m^3/s": 1e-5}


def readout(status: Status, rig: RigConfig, display: Display) -> str:
    names = [rig.flow_channel, status.outputs.gauge or ""]
    names += rig.channels_of(channels.LeakGauge) if status.state == "leak-checking" else ()
    names += [channels.DUCT_TEMPERATURE] if rig.heater else rig.channels_of(channels.Thermometer)
    units = {name: rig.unit_of(name) for name in names if name}
    shown = []
    for name, unit in (units | {"fan.speed": "%", "heater.demand": "%"}).items():
        if math.isfinite(value := status.values.get(name, math.nan)):
            decimals = rounding.decimals_for(_SMALLEST_STEP[unit] / display.size(unit), 1)
            number = rounding.fixed(display.convert(value, unit), decimals)
            label = name.partition(".")[0].replace(channels.DUCT_TEMPERATURE, "duct")
            shown.append(f"{label} {display.with_symbol(number, unit)}")
    plates = status.outputs.plates
    return ", ".join(shown + ([f"plate {'+'.join(plates)}"] if plates and shown else []))
