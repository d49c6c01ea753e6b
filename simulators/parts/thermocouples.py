"""The thermocouples across the duct, where the air lies in layers at low flow."""

import math
from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from simulators.part import Part
from simulators.parts.duct import Duct
from simulators.parts.sensors import Thermometer
from simulators.plant import Plant
from simulators.values import Metres, Share, Table, TemperatureSpan

_KINEMATIC_VISCOSITY, _AIR_CONDUCTIVITY = 1.51e-5, 0.0257  # at 20 °C
_STEM_CONDUCTIVITY = 16.0  # W/(m K), as a solid rod of stainless steel
_STEFAN_BOLTZMANN = 5.670e-8


class ThermocoupleSettings(Table):
    """This table describes what the simulated thermocouples of a duct have in common."""

    spread: Share = 0.008
    """How much the layers of air differ at the least flow that may be heated, as a share of the
    rise above the room."""
    resolution: TemperatureSpan = 0.0
    """The smallest step in their readings."""
    noise: Annotated[float, Field(ge=0)] = 1.0
    """A factor on the noise of each one's channel."""
    diameter: Metres = 0.0015
    """The outside diameter of their sheaths."""
    immersion: Metres | None = None
    """The distance from the wall to their tips. Without it, their stems conduct no heat to the
    wall."""
    emissivity: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The emissivity of their sheaths."""


def pull_of_wall(own: ThermocoupleSettings, velocity: float, air: float, wall: float) -> float:
    """The share of the way from the air's temperature to the wall's at which a junction is."""
    warmth = air / 293.15
    reynolds = velocity * own.diameter / (_KINEMATIC_VISCOSITY * math.pow(warmth, 1.75))
    nusselt = 0.3 + 0.48 * math.sqrt(reynolds)  # a cylinder across a flow of air
    film = nusselt * _AIR_CONDUCTIVITY * math.pow(warmth, 0.8) / own.diameter
    radiant = own.emissivity * _STEFAN_BOLTZMANN * (air**2 + wall**2) * (air + wall)
    # The stem is a fin, whose root is at the wall's temperature.
    per_metre = math.sqrt(4 * (film + radiant) / (_STEM_CONDUCTIVITY * own.diameter))
    by_stem = 1 / math.cosh(min(per_metre * own.immersion, 50.0)) if own.immersion else 0.0
    by_radiation = radiant / (film + radiant)
    return by_radiation + (1 - by_radiation) * by_stem


class Thermocouple(Thermometer):
    def __init__(
        self, plant: Plant, channel: str, senses: Callable[[], float], stream: str
    ) -> None:
        super().__init__(plant, channel, senses, stream)
        settings: ThermocoupleSettings = plant.settings.thermocouples
        self.noise *= settings.noise
        self.resolution = settings.resolution


class DuctThermocouples(Part):
    def __init__(self, plant: Plant) -> None:
        self._settings: ThermocoupleSettings = plant.settings.thermocouples
        self._duct = plant.find(Duct)
        self._spread = self._towards_wall = 0.0  # kelvins
        self._size: float = plant.settings.duct.size
        self._layering = self._settings.spread
        self._feels_wall = bool(self._settings.immersion or self._settings.emissivity)
        self.sensors = []
        layers = plant.stream("layers")
        for name, channel in plant.settings.channels_in("duct-temperature").items():
            senses = self._in_layer(layers.gauss(0.0, 1.0))
            terminal = (channel.input or name).rpartition(":")[2]
            self.sensors.append(Thermocouple(plant, name, senses, terminal))
        self.sources = {x: y for each in self.sensors for x, y in each.sources.items()}
        if self.sensors:
            self.faults = "thermocouple-open", "thermocouple-glitch"

    def strike(self, fault: str) -> None:
        self.sensors[0].strike(fault)

    def advance(self, now: float, seconds: float) -> None:
        duct = self._duct
        air, flow = duct.thermal.duct, duct.flow / self._size
        mixing = math.sqrt(0.002 / (flow if flow > 0.0005 else 0.0005))
        self._spread = self._layering * (air - duct.room.temperature) * mixing
        if self._feels_wall:
            wall = duct.thermal.wall
            self._towards_wall = (wall - air) * pull_of_wall(
                self._settings, duct.velocity, air, wall
            )
        for sensor in self.sensors:
            sensor.advance(now, seconds)

    def _in_layer(self, layer: float) -> Callable[[], float]:
        thermal = self._duct.thermal
        return lambda: thermal.duct + layer * self._spread + self._towards_wall
