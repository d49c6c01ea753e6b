"""The wind tunnel: fan, air, tubes, lines and sensors, stepped together."""

import math
import random
from collections.abc import Callable

from simulators.devices.acs550 import Drive
from simulators.devices.keysight import Source
from simulators.devices.waveshare import WaveshareEmulator
from simulators.pneumatics import Pneumatics
from simulators.room import Room
from simulators.sensors import Transmitter, approach, draw_error
from simulators.settings import TunnelSettings
from simulators.tubes import Tubes

_VISCOUS_LOSS = 0.15  # m/s at 20 °C: the velocity at which the screens' loss equals all the rest


class Tunnel:
    def __init__(
        self,
        settings: TunnelSettings,
        drive: Drive,
        relays: WaveshareEmulator,
        stream: Callable[[str], random.Random],
    ) -> None:
        """`stream` gives each part random numbers of its own, so that none disturbs another."""
        self.settings = settings
        self.drive = drive
        self.relays = relays
        self.room = Room(settings.room, stream("room"))
        self.tubes = Tubes(settings, stream("tubes"))
        self.lines = Pneumatics(settings.valves, relays.coils)
        self.low_range = Transmitter(settings.low_range, stream("low range"))
        self.high_range = Transmitter(settings.high_range, stream("high range"))
        self.leak_gauge = Transmitter(settings.leak_gauge, stream("leak gauge"))
        self.monitor = Transmitter(settings.monitor, stream("monitor"))
        self.max_air_temperature = self.room.temperature
        self._gusts = stream("gusts")
        self._gust = self._gusts.gauss(0.0, settings.fan.noise)
        self._fan_speed = 0.0
        errors = stream("errors")
        self._fan_error = errors.uniform(-settings.fan.curve_error, settings.fan.curve_error)
        self._thermometer_error = draw_error(errors, settings.thermometer.uncertainty)
        self._barometer_error = draw_error(errors, settings.barometer.uncertainty)
        self._hygrometer_error = draw_error(errors, settings.barometer.humidity_uncertainty)

    @property
    def mean_velocity(self) -> float:
        return self.steady_velocity(self._fan_speed)

    def steady_velocity(self, fan_speed: float) -> float:
        """Where the fan's curve meets the duct's loss."""
        free = self.settings.fan.velocity_at_full_speed * (1 + self._fan_error) * fan_speed
        viscous = _VISCOUS_LOSS * math.pow(self.room.temperature / 293.15, 1.75)
        return math.hypot(free, viscous / 2) - viscous / 2

    def step(self, now: float, seconds: float) -> None:
        fan = self.settings.fan
        self.room.step(now)
        self.drive.step(now, seconds)
        self.relays.step(now)
        self.tubes.step(seconds)
        self._fan_speed = approach(self._fan_speed, self.drive.output, seconds, fan.lag)
        memory = math.exp(-seconds / fan.noise_correlation)
        self._gust = self._gusts.gauss(memory * self._gust, fan.noise * math.sqrt(1 - memory**2))
        velocity = self.mean_velocity * (1 + self._gust)
        self.lines.step(seconds, *self.tubes.heads(velocity, self.room.density))
        self.low_range.step(self.lines.low_range_pressure, seconds)
        self.high_range.step(self.lines.high_range_pressure, seconds)
        self.leak_gauge.step(self.lines.line_pressure, seconds)
        self.monitor.step(velocity, seconds)
        self.max_air_temperature = max(self.max_air_temperature, self.room.temperature)

    def scanner_inputs(self) -> dict[int, Source]:
        settings = self.settings
        return {
            settings.low_range.channel: Source("VOLT", self.low_range.volts),
            settings.high_range.channel: Source("VOLT", self.high_range.volts),
            settings.leak_gauge.channel: Source("VOLT", self.leak_gauge.volts),
            settings.monitor.channel: Source("VOLT", self.monitor.volts),
            settings.emergency_stop.channel: Source("VOLT", lambda: 5.0 * self.drive.enabled),
            settings.thermometer.channel: Source(
                "FRTD", lambda: self.room.temperature - 273.15 + self._thermometer_error
            ),
        }

    def barometer_reading(self) -> tuple[float, float, float]:
        return (
            self.room.pressure + self._barometer_error,
            self.room.temperature - 273.15,
            100 * max(0.0, self.room.humidity + self._hygrometer_error),
        )
