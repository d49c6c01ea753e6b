"""The kinds of value that twin.toml holds."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


def in_si(unit: str) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> Any:
        assert info.context is not None
        return info.context["to_si"](value, unit)

    return BeforeValidator(convert, json_schema_input_type=str)


Seconds = Annotated[float, in_si("s"), Field(gt=0)]
Metres = Annotated[float, in_si("m"), Field(gt=0)]
Pascals = Annotated[float, in_si("Pa"), Field(ge=0)]
Speed = Annotated[float, in_si("m/s"), Field(gt=0)]
Flow = Annotated[float, in_si("m^3/s"), Field(gt=0)]
Kelvins = Annotated[float, in_si("K"), Field(gt=0)]
TemperatureSpan = Annotated[float, in_si("delta_K"), Field(ge=0)]
Share = Annotated[float, in_si("%"), Field(ge=0, le=1)]
Change = Annotated[float, in_si("%"), Field(gt=-1, le=1)]
Volts = Annotated[float, in_si("V")]
Terminal = int | str


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
