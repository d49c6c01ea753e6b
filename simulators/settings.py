"""What twin.toml holds. The loader supplies `to_si(text, unit)` as validation context."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


def _in(unit: str) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> Any:
        assert info.context is not None
        return info.context["to_si"](value, unit)

    return BeforeValidator(convert)


Seconds = Annotated[float, _in("s"), Field(gt=0)]
Metres = Annotated[float, _in("m"), Field(gt=0)]
Pascals = Annotated[float, _in("Pa"), Field(ge=0)]
Speed = Annotated[float, _in("m/s"), Field(gt=0)]
TemperatureSpan = Annotated[float, _in("delta_K"), Field(ge=0)]
Share = Annotated[float, _in("%"), Field(ge=0, le=1)]
Coefficient = Annotated[float, Field(gt=0.1, lt=2)]
Relay = Annotated[int, Field(ge=1, le=8)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Probe(_Table):
    cp_a: Coefficient
    cp_b: Coefficient


class StandardTube(_Table):
    cp: Coefficient
    uncertainty: Annotated[float, Field(ge=0, lt=0.1)]
    placement_uncertainty: Share


class Room(_Table):
    temperature: Annotated[float, _in("K"), Field(gt=230, lt=350)]
    temperature_swing: TemperatureSpan
    pressure: Annotated[Pascals, Field(gt=50000)]
    pressure_swing: Pascals
    humidity: Share


class Fan(_Table):
    velocity_at_full_speed: Speed
    curve_error: Share
    ramp_time: Seconds
    lag: Seconds
    noise: Share
    noise_correlation: Seconds


class Transducer(_Table):
    channel: int
    uncertainty: Share
    noise: Share
    zero_offset: Share
    lag: Seconds


class PressureTransducer(Transducer):
    range: Annotated[Pascals, Field(gt=0)]
    resolution: Annotated[Pascals, Field(gt=0)]


class VelocityTransducer(Transducer):
    range: Speed
    resolution: Speed


class Thermometer(_Table):
    channel: int
    uncertainty: TemperatureSpan


class Barometer(_Table):
    uncertainty: Pascals
    humidity_uncertainty: Share


class EmergencyStop(_Table):
    channel: int


class Valves(_Table):
    switch_time: Seconds
    source_pressure: Pascals
    probe_lines: Relay
    swap_legs: Relay
    zero: Relay
    low_range: Relay
    isolate: Relay
    pressurise: Relay
    evacuate: Relay


class Stage(_Table):
    step: Metres
    travel: Metres
    speed: Speed
    duct_centre: Metres
    slot_pitch: Metres
    half_turn_time: Seconds


class Device(_Table):
    model: Literal["acs550", "waveshare-relay", "34972a", "ptu300", "zaber"]
    baud: Annotated[int, Field(gt=0)] | None = None
    framing: str = "8N1"
    station: int = 1
    echo: bool = False
    parameters: dict[int, Annotated[int, Field(ge=0, le=0xFFFF)]] = {}


class TunnelSettings(_Table):
    probe: Probe
    slots: dict[Literal["1", "2", "3", "4"], Probe] = {}
    standard: StandardTube
    room: Room
    fan: Fan
    low_range: PressureTransducer
    high_range: PressureTransducer
    leak_gauge: PressureTransducer
    monitor: VelocityTransducer
    thermometer: Thermometer
    barometer: Barometer
    emergency_stop: EmergencyStop
    valves: Valves
    stage: Stage
    devices: dict[str, Device]
