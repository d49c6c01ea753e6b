"""The kinds of value that users' files hold, as pydantic types."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from rig.base import numerals, units
from rig.base.errors import KeyProblem
from rig.metrology.allowance import Allowance, parse_allowance

T = TypeVar("T")
OPERATOR = "operator"  # in place of a device: a person does it


class Table(BaseModel):
    """A table in a user's file. Unknown keys are refused.

    `flowrig keys` shows users the first paragraph of each subclass's docstring, and for each key
    its `about` or the docstring under it.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _decimal_comma(info: ValidationInfo) -> bool:
    return bool(info.context and info.context.get("decimal_comma"))


def _from_sheet(info: ValidationInfo) -> bool:
    return bool(info.context and info.context.get("from_sheet"))


def si_value(value: Any, target: str, info: ValidationInfo) -> float:
    return units.to_si(value, target, _decimal_comma(info), _from_sheet(info))


def written_as_text(read: Callable[..., Any], unit: str) -> BeforeValidator:
    """Tells the JSON Schema, and so the console's forms, that a file holds a number and a unit."""
    text = Annotated[str, Field(json_schema_extra={"x-unit": unit})]
    return BeforeValidator(read, json_schema_input_type=text)


def about(text: str) -> Any:
    """A key's meaning, for the JSON Schema and the console's forms."""
    return Field(description=text)


def in_units(target: str) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> float:
        return si_value(value, target, info)

    return written_as_text(convert, target)


def allowance(unit: str) -> BeforeValidator:
    def read(value: Any, info: ValidationInfo) -> Allowance:
        return parse_allowance(value, unit, _decimal_comma(info), _from_sheet(info))

    return written_as_text(read, unit)


def _number(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false.")
    return numerals.parse_number(value, _decimal_comma(info)) if isinstance(value, str) else value


def _day(value: Any) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    return numerals.parse_date(str(value))


def _clean_text(text: str) -> str:
    text = text.replace("\t", " ").strip()
    for character in text:
        if character != "\n" and unicodedata.category(character) in ("Cc", "Cs"):
            raise ValueError(f"holds the control character U+{ord(character):04X}. Remove it.")
    return text


def _one_line(text: str) -> str:
    if not text:
        raise ValueError("is empty. Fill it in.")
    return " ".join(text.split())


def _isotherm(value: Any, info: ValidationInfo) -> float | None:
    if str(value).strip().lower() in ("room", "ambient"):
        return None
    return si_value(value, "K", info)


def _absolute_pressure(value: Any, info: ValidationInfo) -> float:
    if units.basis_of(value) == "gauge":
        raise ValueError(f"{value} is a gauge pressure. Give the absolute pressure.")
    return si_value(value, "Pa", info)


def _any_flow(value: Any) -> float:
    return units.to_si(value, "m^3/s", any_flow=True)


def _terminal(value: Any) -> int | str:
    if isinstance(value, bool) or not isinstance(value, int | str) or not str(value).strip():
        raise ValueError("must be a number, or a name in quotes.")
    return int(value) if str(value).strip().isdecimal() else str(value).strip()


def as_list(value: Any) -> Any:
    if isinstance(value, str):  # a comma after a digit belongs to the number
        return [part.strip(" \"'") for part in re.split(r";|(?<=\D),", value.strip("[] "))]
    return value if isinstance(value, list | tuple) else [value]


def spelled(*names: str, **aliases: str) -> BeforeValidator:
    """Accepts a choice in any letter case, and with any spaces or hyphens."""

    def squeeze(text: str) -> str:
        return re.sub(r"[\s_-]", "", text).casefold()

    known = {squeeze(name): name for name in names} | aliases
    return BeforeValidator(lambda value: known.get(squeeze(str(value)), value))


Number = Annotated[float, BeforeValidator(_number)]
Day = Annotated[date, BeforeValidator(_day, json_schema_input_type=str)]
Text = Annotated[str, Field(max_length=1000), AfterValidator(_clean_text)]
Name = Annotated[str, Field(max_length=120), AfterValidator(_clean_text), AfterValidator(_one_line)]
OneOrMore = Annotated[tuple[T, ...], BeforeValidator(as_list), Field(min_length=1)]

Velocity = Annotated[float, in_units("m/s"), Field(gt=0)]
Pressure = Annotated[float, in_units("Pa"), Field(gt=0)]
AbsolutePressure = Annotated[float, written_as_text(_absolute_pressure, "Pa")]
Temperature = Annotated[float, in_units("K"), Field(gt=0)]
Length = Annotated[float, in_units("m"), Field(gt=0)]
Distance = Annotated[float, in_units("m"), Field(ge=0)]
Area = Annotated[float, in_units("m^2"), Field(gt=0)]
Duration = Annotated[float, in_units("s"), Field(gt=0)]
Averaging = Annotated[Duration, Field(ge=5, le=3600)]
Share = Annotated[float, in_units("%"), Field(ge=0, le=1)]
Tolerance = Annotated[Share, Field(gt=0)]
Flow = Annotated[float, in_units("m^3/s"), Field(gt=0)]
AnyFlow = Annotated[float, written_as_text(_any_flow, "m^3/s"), Field(ge=0)]  # also in slpm
StandardTemperature = Annotated[Temperature, Field(gt=270, lt=305)]
StandardPressure = Annotated[AbsolutePressure, Field(gt=95_000, lt=105_000)]
TemperatureSpan = Annotated[float, in_units("delta_K"), Field(gt=0)]
Ends = Annotated[tuple[T, T], BeforeValidator(as_list)]
Isotherm = Annotated[
    float | None, written_as_text(_isotherm, "K")
]  # None is the room's temperature
Terminal = Annotated[Any, AfterValidator(_terminal)]  # a number, or a name


def require_standard_conditions(temperature: float | None, pressure: float | None) -> None:
    if temperature is None:
        raise KeyProblem(
            "standard_temperature",
            "is missing. Makers mean 0, 20, 21.1 or 25 °C by a standard flow, which differ by up "
            'to 9 %. Look it up in the manual, and write it like "25 degC".',
        )
    if pressure is None:
        message = 'is missing. Look it up in the manual, and write it like "101.325 kPa".'
        raise KeyProblem("standard_pressure", message)


def require_distinct(key: str, values: Sequence[object]) -> None:
    if len(set(values)) < len(values):
        raise KeyProblem(key, "lists one value twice. Remove one.")
