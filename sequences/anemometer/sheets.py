"""Anemometer readings from a sheet."""

from typing import Annotated, Literal

from pydantic import Field

from rig.certificates.result import Quantity
from rig.config.fields import Number, spelled
from rig.procedures import SheetParameters
from rig.sheets.sheet import Column, Sheet, SheetFormat
from sequences.anemometer.readings import Readings

_OUTPUT_UNITS = ("Hz", "V", "A", "m/s")
_FEWEST_POINTS = 3

FORMAT = SheetFormat(
    columns=(
        Column("reference", ("m/s",), ("reference velocity", "ref"), example_unit="m/s"),
        Column("U reference", ("m/s",), ("U ref",), required=False, example_unit="m/s"),
        Column("output", _OUTPUT_UNITS, ("indicated", "signal"), example_unit="Hz"),
        Column("U output", _OUTPUT_UNITS, required=False, example_unit="Hz"),
    ),
    blank_parameters=(
        *("item", "description", "customer", "operator", "date", "model", "reference"),
        *("temperature", "barometric_pressure", "humidity"),
    ),
)


class AnemometerSheet(SheetParameters):
    model: Annotated[Literal["linear"], spelled("linear")] = "linear"
    coverage_factor: Annotated[Number, Field(ge=1)] = 2.0  # of the sheet's U columns


def readings_from(sheet: Sheet, parameters: AnemometerSheet) -> Readings:
    for name in ("reference", "output"):
        if len(set(sheet.column(name))) < _FEWEST_POINTS:
            message = (
                "has fewer than three different values. A line and its uncertainty need three."
            )
            raise sheet.refusal(message, column=name)
    if sheet.si_units.get("U output", sheet.si_units["output"]) != sheet.si_units["output"]:
        raise sheet.refusal("must be in the same kind of unit as output.", column="U output")
    for row in sheet.rows:
        for name in ("reference", "U reference", "U output"):
            if row.numbers.get(name, 0.0) < 0:
                raise sheet.refusal("cannot be negative. Check its sign.", row, name)

    def column(name: str) -> list[Quantity]:
        k = parameters.coverage_factor if f"U {name}" in sheet.si_units else None
        return [
            Quantity(row.numbers[name], sheet.si_units[name], row.numbers.get(f"U {name}"), k)
            for row in sheet.rows
        ]

    return Readings(parameters.model, column("reference"), column("output"))
