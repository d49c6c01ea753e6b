"""A wind tunnel's velocity, by its flow monitor if it has one, or else by the standard tube."""

import math
from collections.abc import Iterable, Sequence

from rig.config.channels import TUBE_VELOCITY, UNMEASURED, FlowMonitor
from rig.parts.flow_monitor.settings import MonitorSettings
from rig.parts.flow_monitor.tube_velocity import TubeVelocity
from rig.parts.flow_reference.control import FlowReference
from rig.parts.part import Assembly, Interlock
from rig.parts.shared.scans import Scan

_OVERSPEED = 1.1  # of the highest velocity that may be set
_COASTING = 0.3  # of the lowest
_TOO_FAST = (
    "which is faster than the rig allows. Check that reading, the drive's speed limit, and "
    "max_velocity under [limits] in rig.toml"
)
_STILL_AIR = 0.02  # of the monitor's range


class Monitor(FlowReference):
    settings_kind = MonitorSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._tube = TubeVelocity(assembly) if self.channel == TUBE_VELOCITY else None

    def derive(self, values: dict[str, float]) -> None:
        if self.channel == UNMEASURED:
            values[UNMEASURED] = math.nan
        elif self._tube:
            values[TUBE_VELOCITY] = self._tube.of(values)

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        if self._tube:  # a lost flow may be a person's slip, so the fan looks into that itself
            return [self._air_temperature, self._overspeed_by_tube]
        return [*super().interlocks(in_a_run), self._overspeed]

    def is_coasting(self, scan: Scan) -> bool:
        if self._tube and not self._tube.is_clear_of_zero([scan]):
            return False
        return scan.values[self.channel] > _COASTING * (self.rig.limits.min_velocity or math.inf)

    def still_level(self) -> tuple[str, float] | None:
        monitor = self.rig.channels_of(FlowMonitor).get(self.channel)
        return (self.channel, _STILL_AIR * monitor.range[1]) if monitor else None

    def shows_moving_air(self, scans: Sequence[Scan]) -> bool | None:
        return self._tube.shows_moving_air(scans) if self._tube else super().shows_moving_air(scans)

    def _overspeed_by_tube(self, scan: Scan) -> str | None:
        assert self._tube is not None
        if self.source.setting is None:  # a person may be blowing into the lines
            return None
        velocity = scan.values[TUBE_VELOCITY]
        if name := self._tube.overloaded_gauge(scan):
            return (
                f"the {self.rig.called(name)} is beyond its range: the air is too fast, or that "
                "gauge has failed. Check it, and the drive's speed limit"
            )
        if velocity > _OVERSPEED * (self.rig.limits.max_velocity or math.inf):
            return f"the standard tube shows {velocity:.1f} m/s, {_TOO_FAST}"
        return None

    def _overspeed(self, scan: Scan) -> str | None:
        highest = _OVERSPEED * (self.rig.limits.max_velocity or math.inf)
        for name, monitor in self.rig.channels_of(FlowMonitor).items():
            velocity = scan.values[name]
            if velocity > highest or monitor.is_clipped(velocity):
                return f"the {self.rig.called(name)} reads {velocity:.1f} m/s, {_TOO_FAST}"
        return None
