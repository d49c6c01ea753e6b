"""Flows that a sheet gives as the volume that the gas would have at standard conditions."""

from dataclasses import dataclass
from typing import Annotated

from rig.base.unit_names import ATMOSPHERE, CELSIUS_ZERO
from rig.config.fields import StandardPressure, StandardTemperature, Table, about
from rig.plugin import KeyProblem
from rig.sheets.sheet import Sheet


class StandardConditions(Table):
    standard_temperature: Annotated[
        StandardTemperature | None,
        about(
            "For a column of standard flows, such as slpm or scfm, give the temperature that the "
            "maker means. Makers use 0, 20, 21.1 or 25 °C."
        ),
    ] = None
    normal_temperature: Annotated[
        StandardTemperature,
        about("A column of normal flows, such as Nm3/h, is read at this temperature."),
    ] = CELSIUS_ZERO
    standard_pressure: Annotated[
        StandardPressure,
        about("A column of standard or normal flows is read at this absolute pressure."),
    ] = ATMOSPHERE


@dataclass(frozen=True)
class Conditions:
    temperature: float
    pressure: float

    def actual(self, flow: float, temperature: float, pressure: float) -> float:
        return flow * self.pressure / pressure * temperature / self.temperature


def conditions_of(sheet: Sheet, column: str, given: StandardConditions) -> Conditions | None:
    """None for a column of actual flows. What was taken is stated with the result."""
    basis = sheet.bases.get(column)
    if basis is None or sheet.si_units[column] != "m^3/s":
        return None
    usual = given.normal_temperature if basis.kind == "normal" else given.standard_temperature
    if (temperature := basis.temperature or usual) is None:
        raise KeyProblem(
            "standard_temperature",
            f"is missing. The column {column} is in {sheet.written_units[column]}, and makers mean "
            "0, 20, 21.1 or 25 °C by that. Look it up in the meter's manual. Then add the row, or "
            'give it like: --set "standard_temperature=25 degC"',
        )
    found = Conditions(temperature, basis.pressure or given.standard_pressure)
    sheet.account.findings.append(
        f"The {column} was read as a {basis.kind} flow, at {temperature - CELSIUS_ZERO:.3g} °C and "
        f"{found.pressure / 1000:.6g} kPa."
    )
    return found
