"""The parts of twin.toml that both rigs have."""

from typing import Annotated, Literal

from pydantic import Field

from simulators.settings.items import Item
from simulators.settings.values import (
    Change,
    Kelvins,
    Pascals,
    Seconds,
    Share,
    Speed,
    Table,
    TemperatureSpan,
    Terminal,
    Volts,
    in_si,
)


class Room(Table):
    temperature: Annotated[Kelvins, Field(gt=230, lt=350)]
    temperature_swing: TemperatureSpan
    pressure: Annotated[Pascals, Field(gt=50000)]
    pressure_swing: Pascals
    humidity: Share


class Fan(Table):
    curve_error: Share
    ramp_time: Seconds
    lag: Seconds
    noise: Share
    noise_correlation: Seconds


class Transducer(Table):
    channel: Terminal
    signal: tuple[Volts, Volts] = (1.0, 5.0)
    uncertainty: Share
    noise: Share
    zero_offset: Share
    lag: Seconds
    gain_shift: Change = 0.0


class PressureTransducer(Transducer):
    range: Annotated[Pascals, Field(gt=0)]
    resolution: Annotated[Pascals, Field(gt=0)]
    zero_drift: Pascals = 0.0  # per kelvin of the room
    zero_wander: Pascals = 0.0  # a random walk, in one hour
    zero_shift: Annotated[float, in_si("Pa")] = 0.0
    zero_step: Annotated[float, in_si("Pa")] = 0.0  # what the fault of that name adds


class VelocityTransducer(Transducer):
    range: Speed
    resolution: Speed


class Thermometer(Table):
    channel: Terminal
    uncertainty: TemperatureSpan


class Barometer(Table):
    uncertainty: Pascals
    humidity_uncertainty: Share


class Contact(Table):
    channel: Terminal


class Device(Table):
    model: Literal["acs550", "waveshare-relay", "34972a", "ptu300", "zaber", "cdaq", "eurotherm"]
    baud: Annotated[int, Field(gt=0)] | None = None
    framing: str = "8N1"
    station: int = 1
    echo: bool = False
    name: str = "cDAQ1"
    parameters: dict[int, Annotated[int, Field(ge=0, le=0xFFFF)]] = Field(default_factory=dict)


class PlantSettings(Table):
    room: Room
    barometer: Barometer
    emergency_stop: Contact
    devices: dict[str, Device]
    items: dict[str, Item] = Field(default_factory=dict)

    def device(self, model: str) -> Device:
        found = (each for each in self.devices.values() if each.model == model)
        return next(found, None) or Device.model_validate({"model": model})
