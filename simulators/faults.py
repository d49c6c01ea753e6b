"""Faults that can be made to happen at a set time."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from simulators.tunnel import Tunnel
from simulators.wire import Wire

_LATE_BY = 3.0  # longer than any driver's default time-out
_DROP_FOR = 4.0
_OVERCURRENT = 1


def _jam_stage(tunnel: Tunnel) -> None:
    tunnel.tubes.insert.jammed = True


def _press_emergency_stop(tunnel: Tunnel) -> None:
    tunnel.drive.enabled = False


def _unplug_transducer(tunnel: Tunnel) -> None:
    tunnel.high_range.powered = False


# These strike every device's wire, and pass by themselves.
_WIRE_FAULTS: dict[str, Callable[[Wire], None]] = {
    "late-reply": lambda wire: setattr(wire, "delay_next", _LATE_BY),
    "garbled-reply": lambda wire: setattr(wire, "garble_next", True),
    "split-reply": lambda wire: setattr(wire, "split_next", True),
    "link-drop": lambda wire: wire.drop(_DROP_FOR),
}
_PLANT_FAULTS: dict[str, Callable[[Tunnel], None]] = {
    "fan-trip": lambda tunnel: tunnel.drive.trip(_OVERCURRENT),
    "line-leak": lambda tunnel: tunnel.lines.leaks.add(("probe", "impact")),
    "valve-stuck": lambda tunnel: tunnel.lines.stuck.add(tunnel.settings.valves.probe_lines),
    "stage-stall": _jam_stage,
    "emergency-stop": _press_emergency_stop,
    "sensor-unplugged": _unplug_transducer,
}
NAMES = (*_WIRE_FAULTS, *_PLANT_FAULTS)


class Fault(NamedTuple):
    time: float
    name: str

    @classmethod
    def parse(cls, text: str) -> "Fault":
        name, _, seconds = text.partition("@")
        if name not in NAMES:
            raise ValueError(f"the tunnel has no fault '{name}'. Use one of: {', '.join(NAMES)}.")
        try:
            time = float(seconds)
        except ValueError:
            time = math.nan
        if not 0 <= time < math.inf:
            raise ValueError(f"it needs a time in seconds. Write it as {name}@120.")
        return cls(time, name)

    def strike(self, tunnel: Tunnel, wires: Sequence[Wire]) -> None:
        if self.name in _PLANT_FAULTS:
            _PLANT_FAULTS[self.name](tunnel)
        else:
            for wire in wires:
                _WIRE_FAULTS[self.name](wire)
