"""The rig's devices in their roles, what they were last told, and what they last read."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from instruments.clock import Clock
from instruments.roles import Ambient, Device, Fan, FanStatus, Inputs, Stage, Switches, Weather
from rig.config.rig_file import RigConfig

T = TypeVar("T")
# Work that lasts: it yields what it is waiting for, and is resumed after each new scan.
Activity = Generator[str, None, T]

_WEATHER_PERIOD = 30.0


@dataclass(frozen=True)
class Scan:
    time: float
    values: Mapping[str, float]  # by channel, SI; NaN where a sensor is broken
    weather: Weather
    fan: FanStatus
    relays: frozenset[int]


class Bench:
    scan: Scan

    def __init__(self, rig: RigConfig, devices: Mapping[str, Device], clock: Clock) -> None:
        self.rig = rig
        self.clock = clock
        self.devices = devices
        self.connected: set[str] = set()
        self.fan: Fan = self._in_role(rig.fan.device, Fan)
        self.switches: Switches = self._in_role(rig.valves.device, Switches)
        self.stage: Stage = self._in_role(rig.stage.device, Stage)
        self._ambient: Ambient = self._in_role(rig.ambient.device, Ambient)
        self._inputs: dict[str, Inputs] = {
            channel.device: self._in_role(channel.device, Inputs)
            for channel in rig.channels.values()
        }
        self.fan_setting: float | None = None  # None while the fan is meant to be stopped
        self.relays: frozenset[int] | None = None  # None until they have been set
        self._weather_due = -math.inf

    def take_scan(self) -> Scan:
        now = self.clock.monotonic()
        raw = {name: device.read() for name, device in self._inputs.items()}
        if now >= self._weather_due:
            self._weather, self._weather_due = self._ambient.weather(), now + _WEATHER_PERIOD
        self.scan = Scan(
            time=self.clock.monotonic(),
            values={
                name: channel.scale(raw[channel.device][channel.input])
                for name, channel in self.rig.channels.items()
            },
            weather=self._weather,
            fan=self.fan.status(),
            relays=self.switches.closed_lines(),
        )
        return self.scan

    def wait(self, seconds: float, reason: str) -> Activity[None]:
        """For things that give no signal, such as a valve's travel. Scanning goes on."""
        until = self.clock.monotonic() + seconds
        while self.scan.time < until:
            yield reason

    def _in_role(self, name: str, role: type) -> Any:
        device = self.devices[name]
        assert isinstance(device, role)  # rig.toml is refused otherwise
        return device
