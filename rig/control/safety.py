"""The checks made on every scan, in every state."""

import math

from rig.config.channels import EmergencyStop, FlowMonitor, Thermometer
from rig.control.bench import Bench, Scan
from rig.control.faults import RigFault
from rig.units import CELSIUS_ZERO

_OVERSPEED = 1.1  # of the highest velocity that may be set


def check(bench: Bench, scan: Scan) -> None:
    rig = bench.rig
    for name, channel in rig.channels.items():
        if isinstance(channel, EmergencyStop) and not scan.values[name] > channel.healthy_above:
            raise RigFault("the emergency stop is pressed, or its circuit is broken")
    if scan.fan.fault:
        raise RigFault(f"{rig.fan.device}: {scan.fan.fault}")
    if bench.fan_setting is not None and not scan.fan.running:
        raise RigFault(f"{rig.fan.device}: the fan stopped without being told to")
    if bench.relays is not None and scan.relays != bench.relays:
        changed = sorted(scan.relays ^ bench.relays)
        raise RigFault(f"{rig.valves.device}: relays {changed} changed without being told to")
    for name, channel in rig.channels.items():
        value = scan.values[name]
        if math.isnan(value):
            raise RigFault(
                f"{name} gives no valid signal: check input {channel.input} and its wiring"
            )
        if isinstance(channel, Thermometer):
            if not rig.limits.min_temperature <= value <= rig.limits.max_temperature:
                raise RigFault(f"{name} reads {value - CELSIUS_ZERO:.1f} °C, outside its [limits]")
        elif isinstance(channel, FlowMonitor) and (
            value > _OVERSPEED * rig.limits.max_velocity or channel.is_clipped(value)
        ):
            raise RigFault(f"{name} reads {value:.1f} m/s, above its [limits]")
