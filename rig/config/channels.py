"""The [channels] of rig.toml: what each input measures, and how its signal is scaled."""

import math
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from instruments.roles import InputKind
from rig import units
from rig.config.fields import Duration, Name, Pressure, Table, Terminal, as_list, in_units
from rig.errors import KeyProblem

# Each scan also holds these, worked out from the channels.
FLOW, DUCT_TEMPERATURE = "flow", "duct_temperature"
DERIVED_UNITS = {FLOW: "m^3/s", DUCT_TEMPERATURE: "K"}

_PressureEnd = Annotated[float, in_units("Pa")]
_VelocityEnd = Annotated[float, in_units("m/s")]

_BROKEN_BEYOND = 0.1  # of the span, past either end of the signal
_CLIPPED_ABOVE = 0.999
_USUAL_WANDER = 0.0005  # of the span


class Signal(NamedTuple):
    low: float
    high: float
    unit: str


def _signal(ends: Any) -> Signal:
    if not isinstance(ends := as_list(ends), list | tuple) or len(ends) != 2:
        raise ValueError('needs its two ends, like ["1 V", "5 V"] or ["4 mA", "20 mA"].')
    unit = units.target_for(units.split_quantity(ends[0], "V", False)[1], ("V", "A"))
    low, high = (units.to_si(end, unit) for end in ends)
    if low >= high:
        raise ValueError("must rise from its first end to its second. Swap them.")
    return Signal(low, high, unit)


SignalEnds = Annotated[Signal, BeforeValidator(_signal, json_schema_input_type=tuple[str, str])]


class _Channel(Table):
    unit: ClassVar[str]
    device: Name
    input: Terminal
    frozen_after: Duration | None = None  # the very same reading for this long is a dead sensor

    @property
    def kind(self) -> InputKind:
        return "voltage"

    def scale(self, raw: float) -> float:
        """The reading in SI units; NaN if the signal cannot come from a working sensor."""
        return raw

    def is_clipped(self, value: float) -> bool:
        return False


class _Transmitter(_Channel):
    signal: SignalEnds
    range: tuple[float, float]

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.span <= 0:
            raise KeyProblem("range", "must rise from its first end to its second. Swap them.")
        return self

    @property
    def kind(self) -> InputKind:
        return "current" if self.signal.unit == "A" else "voltage"

    @property
    def span(self) -> float:
        return self.range[1] - self.range[0]

    def scale(self, raw: float) -> float:
        share = (raw - self.signal.low) / (self.signal.high - self.signal.low)
        if not -_BROKEN_BEYOND <= share <= 1 + _BROKEN_BEYOND:
            return math.nan
        return self.range[0] + share * self.span

    def is_clipped(self, value: float) -> bool:
        return value >= self.range[0] + _CLIPPED_ABOVE * self.span


class _PressureGauge(_Transmitter):
    unit = "Pa"
    range: tuple[_PressureEnd, _PressureEnd]
    resolution: Pressure
    reference: Name
    noise: Pressure | None = None  # of one reading
    time_constant: Duration = 2.0
    zero_wander: Pressure | None = None  # a random walk, in one hour
    zero_drift: Annotated[float, in_units("Pa/K"), Field(ge=0)] = 0.0  # with the room

    @property
    def expected_noise(self) -> float:
        return self.noise or self.resolution

    @property
    def expected_wander(self) -> float:
        return self.zero_wander or _USUAL_WANDER * self.span


class Gauge(_PressureGauge):
    role: Literal["gauge"]
    valve: Terminal | None = None  # connects it; without one it is always connected


class OrificeGauge(_PressureGauge):
    role: Literal["orifice-gauge"]
    frozen_after: Duration | None = 30.0


class LeakGauge(_Transmitter):
    unit = "Pa"
    role: Literal["leak-gauge"]
    range: tuple[_PressureEnd, _PressureEnd]


class FlowMonitor(_Transmitter):
    unit = "m/s"
    role: Literal["flow-monitor"]
    range: tuple[_VelocityEnd, _VelocityEnd]
    frozen_after: Duration | None = 30.0


class _Temperature(_Channel):
    unit = "K"
    sensor: Literal["pt100", "type-t"]

    @property
    def kind(self) -> InputKind:
        return self.sensor


class Thermometer(_Temperature):
    """In the tunnel, or at the orifice plates."""

    role: Literal["air-temperature"]
    reference: Name


class DuctThermometer(_Temperature):
    role: Literal["duct-temperature"]
    reference: Name
    frozen_after: Duration | None = 60.0
    time_constant: Duration = 10.0


class HeaterOutlet(_Temperature):
    role: Literal["heater-outlet"]
    frozen_after: Duration | None = 10.0
    time_constant: Duration = 2.0


class Item(_Channel):
    """The raw output of whatever is being calibrated. The job says what it means."""

    role: Literal["item"]
    signal: Literal["voltage", "current", "frequency"] = "voltage"
    reference: Name | None = None  # of the meter that reads it

    @property
    def kind(self) -> InputKind:
        return self.signal

    @property
    def unit(self) -> str:  # type: ignore[override]
        return {"voltage": "V", "current": "A", "frequency": "Hz"}[self.signal]


class _Contact(_Channel):
    """Reads 1 while closed. The healthy state is the closed one, so a broken wire is safe."""

    unit = "1"
    closed_above: Annotated[float, in_units("V"), Field(gt=0)] | None = None  # on an analog input

    @property
    def kind(self) -> InputKind:
        return "digital" if self.closed_above is None else "voltage"

    def scale(self, raw: float) -> float:
        return raw if math.isnan(raw) else float(raw > (self.closed_above or 0.5))


class EmergencyStop(_Contact):
    role: Literal["emergency-stop"]


class AirflowSwitch(_Contact):
    role: Literal["airflow-switch"]


class ValvePosition(_Contact):
    """Closed while the plate's valve is fully open."""

    role: Literal["valve-position"]
    plate: Name


Channel = Annotated[
    Gauge
    | OrificeGauge
    | LeakGauge
    | FlowMonitor
    | Thermometer
    | DuctThermometer
    | HeaterOutlet
    | Item
    | EmergencyStop
    | AirflowSwitch
    | ValvePosition,
    Field(discriminator="role"),
]
AnyGauge = Gauge | OrificeGauge
