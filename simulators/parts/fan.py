"""The fan on its drive, and what every path of the air that it blows has in common."""

import math
import random
from abc import ABC, abstractmethod
from bisect import bisect_left
from typing import Any

from simulators.devices.acs550 import Drive
from simulators.part import Part
from simulators.parts.room import Room
from simulators.plant import Plant
from simulators.values import AnalogInput, Place, Seconds, Share, Table

_HAND_STEPS = 10_000  # how finely a person can set the speed
_WATCHED_FOR = 30  # seconds, over which a person averages a gauge


class DriveInput(AnalogInput):
    """This is the drive's analog input, on a rig that sets the speed through an output."""

    run: Place | None = None
    """The line that must be on for the drive to run."""


class FanSettings(Table):
    analog: DriveInput | None = None  # in place of the ACS550's own Modbus
    curve_error: Share = 0.03
    """The most by which its true curve differs from the stated one, either way."""
    ramp_time: Seconds = 15.0
    """The time that it takes from rest to full speed."""
    lag: Seconds = 3.0
    """The time constant with which the flow follows the drive."""
    noise: Share = 0.005
    """The standard deviation of the gusts, as a share of the flow."""
    noise_correlation: Seconds = 2.0
    """The time for which a gust typically lasts."""


class Fan(Part):
    faults = ("belt-broken",)

    def __init__(self, plant: Plant, errors: random.Random) -> None:
        self.settings: FanSettings = plant.settings.fan
        self._analog = plant.settings.analog_input(self.settings.analog)
        if analog := self._analog:
            self._level = plant.terminals.output(analog.output)
            self._may_run = plant.terminals.line(analog.run) if analog.run else lambda: True
        self._drive = plant.find(Drive)
        self._gusts = plant.stream("gusts")
        self.gust = self._gusts.gauss(0.0, self.settings.noise)  # a share of the flow
        self.curve_error = errors.uniform(-self.settings.curve_error, self.settings.curve_error)
        self.speed = self._hand_speed = 0.0  # shares of full speed
        self._prepare_steps(0.0)

    def advance(self, now: float, seconds: float) -> None:
        if seconds != self._step:
            self._prepare_steps(seconds)
        if self._analog:
            self._drive.follow(self._analog.share(self._level()) if self._may_run() else 0.0)
        self._drive.step(now, seconds)
        driven = 0.0 if "belt-broken" in self.struck else self._hand_speed or self._drive.output
        self.speed = driven + (self.speed - driven) * self._speed_kept
        self.gust = self._gusts.gauss(self._gust_kept * self.gust, self._new_gust)

    def set_by_hand(self, speed: float) -> None:
        self.speed = self._hand_speed = speed  # the person waits until it is reached

    def account(self) -> dict[str, Any]:
        return {"fan_on": self._drive.powered or bool(self._hand_speed)}

    def _prepare_steps(self, seconds: float) -> None:
        fan, self._step = self.settings, seconds
        self._speed_kept = math.exp(-seconds / fan.lag)
        self._gust_kept = math.exp(-seconds / fan.noise_correlation)
        self._new_gust = fan.noise * math.sqrt(1 - self._gust_kept**2)


class AirPath(Part, ABC):
    """Its flow is in m³/s, or in an open tunnel the velocity."""

    def __init__(self, plant: Plant) -> None:
        self.fan: Fan = plant.find(Fan)
        self.room: Room = plant.find(Room)
        self._hand = plant.stream("hand")
        self.flow = 0.0  # with its gusts

    @abstractmethod
    def steady_flow(self, fan_speed: float) -> float:
        """Where the fan's curve meets the path's loss."""

    @property
    def mean_flow(self) -> float:
        return self.steady_flow(self.fan.speed)

    def flow_by_eye(self) -> float:
        fan = self.fan.settings
        scatter = fan.noise * math.sqrt(min(2 * fan.noise_correlation / _WATCHED_FOR, 1.0))
        return self.mean_flow * self._hand.gauss(1.0, scatter)

    def by_hand(self, part: str, setting: str) -> None:
        if part == "fan":
            wanted = 0.0 if setting == "off" else float(setting) * self._hand.uniform(0.99, 1.01)
            steps = range(_HAND_STEPS + 1)
            found = bisect_left(steps, wanted, key=lambda x: self.steady_flow(x / _HAND_STEPS))
            self.fan.set_by_hand(min(found / _HAND_STEPS, 1.0))

    def conditions(self) -> dict[str, Any]:
        return {"flow": self.mean_flow}
