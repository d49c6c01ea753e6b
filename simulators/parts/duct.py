"""The air path of a low-flow rig: through a flow reference and a heater, and down a duct."""

import math
from typing import Annotated, Any

from pydantic import Field

from simulators.parts.fan import AirPath, FanSettings
from simulators.parts.thermal import Thermal
from simulators.plant import Plant
from simulators.values import Flow, Metres, Pascals, Positive, Seconds, StandardState, Table

_HEATED_SHARE = 0.25  # of the open rig's loss, the part that grows with temperature
_PAST_A_BOARD = 0.03  # the share of the flow that gets past a blocked inlet
_VISCOUS_SHARE = 0.05  # of the fan's pressure, lost in narrow passages at its full flow and 20 °C


class DuctSettings(Table):
    """This table describes the simulated duct."""

    fitted: str
    """The name of the duct that is really fitted at the start."""
    diameters: dict[str, Metres]
    """The true diameter of each duct, by its name."""
    length: Metres = 1.5
    """The distance from the heater to the probe."""
    wall_lag: Seconds = 600.0
    """The time constant with which the duct's wall warms up."""
    size: Positive = 1.0
    """A factor on all its heat flows. It is 1 for a rig whose heater needs at least 2 l/s."""


class DuctFan(FanSettings):
    """This table describes the simulated fan, or the valve of a flow controller."""

    pressure_at_full_speed: Annotated[Pascals, Field(gt=0)] = 600.0
    """The fan's pressure at full speed with its outlet shut."""
    flow_at_full_speed: Flow = 0.15
    """The flow at full speed with no flow reference in the way."""


class FlowControllerSettings(Table):
    """This table describes the simulated flow controller, which feeds dry air. Its lag and noise
    are in `[fan]`."""

    range: Flow
    """The standard flow at its full setting."""
    standard: StandardState


class Duct(AirPath):
    """`flow` is that of the air as the room has it. `velocity` and `density` are at the probe."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._settings: DuctSettings = plant.settings.duct
        curve: DuctFan = plant.settings.fan
        self.thermal: Thermal = plant.find(Thermal)
        self._fit(self._settings.fitted)
        self._fan_pressure = curve.pressure_at_full_speed
        self._open_loss = curve.pressure_at_full_speed / curve.flow_at_full_speed**2 / 1.2
        self._viscous_loss = _VISCOUS_SHARE * self._fan_pressure / curve.flow_at_full_speed
        self._reference_loss = self._reference_viscous_loss = 0.0
        self.mass_flow = self.velocity = 0.0
        self._let_in = 1.0
        self.density = self.supply_density
        self.quantities = {
            "duct-flow": lambda: self.mass_flow / self.density,
            "density": lambda: self.density,
        }

    @property
    def supply_density(self) -> float:
        """At the room's pressure and temperature."""
        return self.room.density

    def restrict(self, loss: float, viscous_loss: float = 0.0) -> None:
        """The flow reference costs a pressure of loss × density × flow² + viscous_loss × flow."""
        self._reference_loss, self._reference_viscous_loss = loss, viscous_loss

    def steady_flow(self, fan_speed: float) -> float:
        density, warmth = self.room.density, self.thermal.outlet / 293.15
        push = self._fan_pressure * density / 1.2 * (fan_speed * (1 + self.fan.curve_error)) ** 2
        own_loss = self._open_loss * (1 + _HEATED_SHARE * (warmth - 1))
        square = density * (self._reference_loss + own_loss)
        linear = self._viscous_loss * math.pow(warmth, 1.7) + self._reference_viscous_loss
        return 2 * push / (linear + math.sqrt(linear**2 + 4 * square * push))

    def advance(self, now: float, seconds: float) -> None:
        self.flow = self._let_in * self.steady_flow(self.fan.speed) * (1 + self.fan.gust)
        supplied = self.supply_density
        self.mass_flow = self.flow * supplied
        self.density = supplied * self.room.temperature / self.thermal.duct
        self.velocity = self.mass_flow / self.density / self.area

    def by_hand(self, part: str, setting: str) -> None:
        super().by_hand(part, setting)
        if part == "inlet":
            self._let_in = _PAST_A_BOARD if setting == "blocked" else 1.0
        if part == "duct" and setting in self._settings.diameters:
            self._fit(setting)

    def reading(self, instrument: str) -> None:
        if instrument not in ("gauge", "orifice-gauge", "element-gauge"):
            self.flow_by_eye()  # every reading takes one draw, and each seed's run depends on that

    def conditions(self) -> dict[str, Any]:
        return {"flow": self.mean_flow, "room": self.room.temperature, "diameter": self.diameter}

    def account(self) -> dict[str, Any]:
        return {"flow": self.flow}

    def _fit(self, name: str) -> None:
        self.diameter: float = self._settings.diameters[name]
        self.area = math.pi * self.diameter**2 / 4


class FedDuct(Duct):
    """A mass flow controller holds its flow whatever is in the way."""

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._controller: FlowControllerSettings = plant.settings.flow_controller

    @property
    def supply_density(self) -> float:
        return self.room.dry_density

    def steady_flow(self, fan_speed: float) -> float:
        own = self._controller
        standard_flow = fan_speed * own.range * (1 + self.fan.curve_error)
        return standard_flow * own.standard.density / self.supply_density
