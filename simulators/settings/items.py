"""The [items] of twin.toml: what is mounted while each procedure runs."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from simulators.settings.values import (
    Change,
    Kelvins,
    Metres,
    Seconds,
    Share,
    Speed,
    Table,
    Terminal,
    Volts,
    in_si,
)

# What an indicator can sense, and the unit of its range.
QUANTITIES = {
    "line-pressure": "Pa",
    "barometric-pressure": "Pa",
    "probe-pressure": "Pa",
    "duct-temperature": "K",
    "duct-flow": "m^3/s",
    "velocity": "m/s",
}


class _Item(Table):
    procedure: str


class _Anemometer(_Item):
    channel: Terminal
    lag: Seconds = 1.0
    bend: Change = 0.0  # how far its response is from its law, in mid range


class Cup(_Anemometer):
    model: Literal["cup"]
    slope: Metres
    offset: Speed


class Vane(_Anemometer):
    """velocity = linear × volts + square × volts²"""

    model: Literal["vane"]
    linear: Annotated[float, Field(gt=0)]
    square: Annotated[float, Field(gt=0)]


class HotWire(_Anemometer):
    model: Literal["hot-wire"]
    a: Annotated[float, Field(gt=0)]
    b: Annotated[float, Field(gt=0)]
    n: Annotated[float, Field(gt=0)]
    wire_temperature: Kelvins


class PitotStatic(_Item):
    model: Literal["pitot-static"]
    k: Annotated[float, Field(gt=0.1, lt=2)]
    radius: Metres
    p1: float
    p2: float


class DuctLoss(_Item):
    """Both in velocity heads, between the total-pressure taps."""

    model: Literal["duct-loss"]
    duct: Annotated[float, Field(ge=0)]
    probe: Annotated[float, Field(ge=0)]


class Indicator(_Item):
    """A gauge, meter or transducer. Its errors are shares of its span, and gain of its reading."""

    model: Literal["indicator"]
    quantity: Literal[
        "line-pressure",
        "barometric-pressure",
        "probe-pressure",
        "duct-temperature",
        "duct-flow",
        "velocity",
    ]
    range: tuple[float, float]
    channel: Terminal | None = None
    signal: tuple[Volts, Volts] = (1.0, 5.0)
    law: Literal["linear", "rotameter", "orifice"] = "linear"
    lag: Seconds = 2.0
    gain: Change = 0.0
    offset: Change = 0.0
    noise: Share = 0.0
    resolution: Share = 0.0
    hysteresis: Share = 0.0
    drift: Change = 0.0  # per kelvin of the room
    kink_at: Share = 0.0
    kink: Change = 0.0  # of the slope, below `kink_at`
    jump: Change = 0.0  # of the zero, up and down in turn
    jump_period: Annotated[float, in_si("s"), Field(gt=0)] = 1800.0

    @field_validator("range", mode="before", json_schema_input_type=tuple[str, str])
    @classmethod
    def _in_its_unit(cls, ends: Any, info: ValidationInfo) -> Any:
        if "quantity" not in info.data or not isinstance(ends, list) or info.context is None:
            return ends
        return [info.context["to_si"](end, QUANTITIES[info.data["quantity"]]) for end in ends]


Item = Annotated[
    Cup | Vane | HotWire | PitotStatic | DuctLoss | Indicator, Field(discriminator="model")
]
