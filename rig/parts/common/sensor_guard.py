"""The emergency stop, and the sensors that no run can do without."""

import math
from collections.abc import Iterable
from functools import partial

from rig.config import channels
from rig.parts.part import Assembly, Interlock, Part
from rig.parts.shared.scans import Scan

# A run can go on without these, or their own part says when it cannot. A new role is vital.
_NOT_VITAL = (
    channels.Gauge
    | channels.LeakGauge
    | channels.Item
    | channels.DuctThermometer
    | channels.HeaterOutlet
    | channels.AirflowSwitch
)


class StopGuard(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._stops = list(self.rig.channels_of(channels.EmergencyStop))

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [self._emergency_stop]

    def is_stop_pressed(self, scan: Scan) -> bool:
        return 0 in [scan.values[name] for name in self._stops]

    def _emergency_stop(self, scan: Scan) -> str | None:
        if self.is_stop_pressed(scan):
            return (
                "the emergency stop is pressed, or its circuit is broken. Find out why before you "
                "release it"
            )
        return None


class SensorGuard(Part):
    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        """A run goes on without the sensors that it does not need. A pre-flight check needs all."""
        spared = _NOT_VITAL if in_a_run else channels.Item
        wired = {name: x for name, x in self.rig.channels.items() if not x.by_hand}
        needed = [name for name, x in wired.items() if not isinstance(x, spared)]
        return [partial(self._signals, needed)]

    def _signals(self, needed: list[str], scan: Scan) -> str | None:
        for name in needed:
            if (
                math.isnan(scan.values[name])
                and self.rig.channels[name].device not in scan.failures
            ):
                return self.sensors.fault_of(name)
        return None
