"""The kinds of value in twin.toml. The loader supplies `to_si(text, unit)` as their context."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


def in_si(unit: str) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> Any:
        assert info.context is not None
        return info.context["to_si"](value, unit)

    text = Annotated[str, Field(json_schema_extra={"x-unit": unit})]
    return BeforeValidator(convert, json_schema_input_type=text)


def _level(value: Any, info: ValidationInfo) -> Any:
    assert info.context is not None
    for unit in ("A", "Hz", "%", "K", "m^3/s"):
        with suppress(ValueError):
            return info.context["to_si"](value, unit)
    return info.context["to_si"](value, "V")


Seconds = Annotated[float, in_si("s"), Field(gt=0)]
Delay = Annotated[float, in_si("s"), Field(ge=0)]
Angle = Annotated[float, in_si("rad"), Field(gt=-1, lt=1)]
Metres = Annotated[float, in_si("m"), Field(gt=0)]
Distance = Annotated[float, in_si("m"), Field(ge=0)]
Pascals = Annotated[float, in_si("Pa"), Field(ge=0)]
Speed = Annotated[float, in_si("m/s"), Field(gt=0)]
Flow = Annotated[float, in_si("m^3/s"), Field(gt=0)]
Kelvins = Annotated[float, in_si("K"), Field(gt=0)]
TemperatureSpan = Annotated[float, in_si("delta_K"), Field(ge=0)]
Share = Annotated[float, in_si("%"), Field(ge=0, le=1)]
Change = Annotated[float, in_si("%"), Field(gt=-1, le=1)]
Level = Annotated[float, BeforeValidator(_level, json_schema_input_type=str)]  # of any signal
Positive = Annotated[float, Field(gt=0)]
Coefficient = Annotated[float, Field(gt=0.1, lt=2)]  # of a Pitot tube
Terminal = int | str
# A device and one of its terminals, like "relays:3".
Place = Annotated[str, Field(json_schema_extra={"format": "terminal"})]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class StandardState(Table):
    """This table gives the conditions that a standard flow refers to."""

    temperature: Kelvins
    """The standard temperature."""
    pressure: Annotated[Pascals, Field(gt=0)]
    """The standard pressure."""

    @property
    def density(self) -> float:
        """Of dry air."""
        return self.pressure / (287.0 * self.temperature)


class AnalogInput(Table):
    """A drive's or a controller's analog input."""

    output: Place
    """The analog output that this input is wired to."""
    signal: tuple[Level, Level] = (0.0, 10.0)
    """The levels that this input takes for its lowest and its highest setting."""

    def share(self, level: float) -> float:
        low, high = self.signal
        return min(max((level - low) / (high - low), 0), 1)
