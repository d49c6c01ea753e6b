"""What a procedure expects of a sheet, and the sheet once it is read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig.errors import InputError, refuse


@dataclass(frozen=True)
class Column:
    name: str
    units: tuple[str, ...] = ()  # the SI units it may hold; none for text
    aliases: tuple[str, ...] = ()
    required: bool = True
    positive: bool = False
    may_be_empty: bool = False  # such a cell is then absent from its row
    in_blank: bool = False  # for an optional column with no unit
    example_unit: str = ""  # for the blank sheet


@dataclass(frozen=True)
class SheetFormat:
    columns: tuple[Column, ...]
    blank_parameters: tuple[str, ...]
    blank_rows: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Row:
    number: int  # as a spreadsheet counts
    texts: dict[str, str]
    numbers: dict[str, float]  # SI


@dataclass(frozen=True)
class Sheet:
    path: Path
    parameters: dict[str, Any]
    rows: list[Row]
    written_units: dict[str, str]  # by column
    si_units: dict[str, str]
    decimal_comma: bool

    def column(self, name: str) -> list[float]:
        return [row.numbers[name] for row in self.rows]

    def refusal(self, message: str, row: Row | None = None, column: str = "") -> InputError:
        place = (f"row {row.number}" if row else "", f"column {column}" if column else "")
        return refuse(self.path, ", ".join(filter(None, place)), message)
