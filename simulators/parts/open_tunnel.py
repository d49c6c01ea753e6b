"""The air path of a wind tunnel: room air, blown through screens."""

import math
from typing import Any

from simulators.parts.fan import AirPath, FanSettings
from simulators.plant import Plant
from simulators.values import Speed

_VISCOUS_LOSS = 0.15  # m/s at 20 °C: the velocity at which the screens' loss equals all the rest


class TunnelFan(FanSettings):
    """This table describes the tunnel's simulated fan."""

    velocity_at_full_speed: Speed
    """The velocity with the fan at full speed."""


class OpenTunnel(AirPath):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        curve: TunnelFan = plant.settings.fan
        self._at_full_speed = curve.velocity_at_full_speed * (1 + self.fan.curve_error)
        self._hottest = self.room.temperature

    def steady_flow(self, fan_speed: float) -> float:
        viscous = _VISCOUS_LOSS * math.pow(self.room.temperature / 293.15, 1.75)
        return math.hypot(self._at_full_speed * fan_speed, viscous / 2) - viscous / 2

    def advance(self, now: float, seconds: float) -> None:
        self.flow = self.steady_flow(self.fan.speed) * (1 + self.fan.gust)
        self._hottest = max(self._hottest, self.room.temperature)

    def account(self) -> dict[str, Any]:
        return {"max_air_temperature_k": self._hottest}
