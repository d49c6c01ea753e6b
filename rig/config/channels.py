"""The [channels] of rig.toml: what each input measures, and how its signal is scaled."""

import math
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from instruments.roles import InputKind
from rig import units
from rig.config.fields import Name, Pressure, Table, in_units
from rig.errors import KeyProblem

Relay = Annotated[int, Field(ge=1, le=8)]
_PressureEnd = Annotated[float, in_units("Pa")]
_VelocityEnd = Annotated[float, in_units("m/s")]

_BROKEN_BEYOND = 0.1  # of the span, past either end of the signal
_CLIPPED_ABOVE = 0.999


class Signal(NamedTuple):
    low: float
    high: float
    unit: str


def _signal(ends: Any) -> Signal:
    if not isinstance(ends, list) or len(ends) != 2:
        raise ValueError('needs its two ends, like ["1 V", "5 V"] or ["4 mA", "20 mA"].')
    unit = units.target_for(units.split_quantity(ends[0], "V", False)[1], ("V", "A"))
    low, high = (units.to_si(end, unit) for end in ends)
    if low >= high:
        raise ValueError("must rise from its first end to its second. Swap them.")
    return Signal(low, high, unit)


class _Channel(Table):
    unit: ClassVar[str]
    device: Name
    input: int

    @property
    def kind(self) -> InputKind:
        return "voltage"

    def scale(self, raw: float) -> float:
        """The reading in SI units; NaN if the signal cannot come from a working sensor."""
        return raw

    def is_clipped(self, value: float) -> bool:
        return False


class _Transmitter(_Channel):
    signal: Annotated[Signal, BeforeValidator(_signal)]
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


class Gauge(_Transmitter):
    unit = "Pa"
    role: Literal["gauge"]
    range: tuple[_PressureEnd, _PressureEnd]
    resolution: Pressure
    reference: Name
    valve: Relay | None = None  # connects it; without one it is always connected


class LeakGauge(_Transmitter):
    unit = "Pa"
    role: Literal["leak-gauge"]
    range: tuple[_PressureEnd, _PressureEnd]


class FlowMonitor(_Transmitter):
    unit = "m/s"
    role: Literal["flow-monitor"]
    range: tuple[_VelocityEnd, _VelocityEnd]


class Thermometer(_Channel):
    unit = "K"
    role: Literal["air-temperature"]
    sensor: Literal["pt100", "type-t"]
    reference: Name

    @property
    def kind(self) -> InputKind:
        return self.sensor


class EmergencyStop(_Channel):
    """Healthy while the voltage is present, so that a broken wire also stops the rig."""

    unit = "V"
    role: Literal["emergency-stop"]
    healthy_above: Annotated[float, in_units("V"), Field(gt=0)] = 2.5


Channel = Annotated[
    Gauge | LeakGauge | FlowMonitor | Thermometer | EmergencyStop, Field(discriminator="role")
]
