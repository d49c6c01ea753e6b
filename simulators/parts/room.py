"""The laboratory's air, swinging once a day, and the instruments that read it."""

import math
import random
from typing import Annotated

from pydantic import Field

from simulators.arithmetic import draw_error
from simulators.part import Part, Source
from simulators.plant import Plant
from simulators.values import Kelvins, Pascals, Share, Table, TemperatureSpan, in_si

_DAY = 86400.0
_AFTER_BROWN_OUT = 0.75  # of the pressure, as a barometer then shows it


class RoomSettings(Table):
    """This table describes the simulated lab's air, which swings once a day."""

    temperature: Annotated[Kelvins, Field(gt=230, lt=350)] = 294.15
    """The day's mean temperature."""
    temperature_swing: TemperatureSpan = 2.0
    """The difference between the day's highest and lowest temperature."""
    pressure: Annotated[Pascals, Field(gt=50000)] = 100900.0
    """The day's mean pressure. Lower it to try a lab at altitude."""
    pressure_swing: Pascals = 300.0
    """The difference between the day's highest and lowest pressure."""
    humidity: Share = 0.45
    """The relative humidity."""


class BarometerSettings(Table):
    """This table describes the simulated barometer and hygrometer."""

    uncertainty: Pascals
    """The uncertainty of the pressure that it shows."""
    humidity_uncertainty: Share
    """The uncertainty of the relative humidity that it shows."""
    shift: Annotated[float, in_si("Pa")] = 0.0
    """How far its pressure has moved since its calibration."""
    device: str | None = None
    """The generic device that gives its readings, if one does."""


class Room(Part):
    def __init__(self, plant: Plant) -> None:
        room: RoomSettings = plant.settings.room
        self._mean_temperature, self._temperature_swing = room.temperature, room.temperature_swing
        self._mean_pressure, self._pressure_swing = room.pressure, room.pressure_swing
        rng = plant.stream("room")
        self._phases = rng.uniform(0, math.tau), rng.uniform(0, math.tau)
        self.humidity = room.humidity
        self.temperature: float = room.temperature
        self.advance(0.0, 0.0)
        self.quantities = {
            "room": lambda: self.temperature,
            "barometric-pressure": lambda: self.pressure,
        }

    def advance(self, now: float, seconds: float) -> None:
        angle = math.tau * now / _DAY
        warm, high = math.sin(angle + self._phases[0]) / 2, math.sin(angle + self._phases[1]) / 2
        temperature = self._mean_temperature + warm * self._temperature_swing
        self.warming = temperature - self.temperature  # in this step
        self.temperature = temperature
        self.pressure = self._mean_pressure + high * self._pressure_swing
        # Ideal gases and Magnus's vapour pressure: on purpose not the analysis's equation.
        celsius = temperature - 273.15
        vapour = self.humidity * 611.2 * math.exp(17.62 * celsius / (243.12 + celsius))
        self.density: float = ((self.pressure - vapour) / 287.0 + vapour / 461.5) / temperature

    @property
    def dry_density(self) -> float:
        return self.pressure / 287.0 / self.temperature


class Barometer(Part):
    faults = ("barometer-step",)

    def __init__(self, plant: Plant, rng: random.Random) -> None:
        settings: BarometerSettings = plant.settings.barometer
        self._room = plant.find(Room)
        self._pressure_error = draw_error(rng, settings.uncertainty) + settings.shift
        self._humidity_error = draw_error(rng, settings.humidity_uncertainty)
        self.gain = 1.0
        if (device := settings.device) and plant.settings.devices[device].model == "described":
            self.sources = {
                f"{device}:pressure": Source("VALUE", lambda: self.shown()[0]),
                f"{device}:temperature": Source("VALUE", lambda: self.shown()[1] + 273.15),
                f"{device}:humidity": Source("VALUE", lambda: self.shown()[2] / 100),
            }

    def strike(self, fault: str) -> None:
        self.gain = _AFTER_BROWN_OUT

    def shown(self) -> tuple[float, float, float]:
        """Pascals, degrees Celsius and per cent relative humidity."""
        return (
            self.gain * self._room.pressure + self._pressure_error,
            self._room.temperature - 273.15,
            100 * max(0.0, self._room.humidity + self._humidity_error),
        )

    def reading(self, instrument: str) -> float | None:
        pascals, celsius, percent = self.shown()
        if instrument in ("air-temperature", "duct-temperature"):
            return round(celsius, 1) + 273.15
        return {"barometer": round(pascals, -1), "hygrometer": round(percent) / 100}.get(instrument)
