"""What a procedure expects of a sheet, and the sheet once it is read."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import Any, Literal, NamedTuple

from rig.base.errors import InputError, refuse
from rig.base.numerals import after_numeral
from rig.sheets.account import Account, row_numbers

_INCH_POUND = re.compile(
    r"""in\b|in(ch|h2|wc|wg)|ft|fp[ms]|[as]?cf[mh]|iwc|(°|deg)? ?f$|["”″]""", re.IGNORECASE
)


@dataclass(frozen=True)
class Column:
    name: str
    units: tuple[str, ...] = ()  # the SI units it may hold; none for text
    aliases: tuple[str, ...] = ()
    required: bool = True
    positive: bool = False
    may_be_empty: bool = False  # such a cell is then absent from its row
    is_sparse: bool = False  # whole rows are for other readings, so a gap marks no summary
    in_blank: bool = False  # for an optional column with no unit
    example_unit: str = ""  # for the blank sheet
    # A head may be written as its root. A static pressure may be absolute, or above the barometer.
    pressure: Literal["difference", "head", "static", "absolute"] = "difference"
    takes_standard_flow: bool = False
    needless_with_standard: str = ""  # the flow that makes it so, by being a standard flow
    share_of: str = ""  # the column that a value in per cent is a share of
    believable: tuple[float, float] | None = None  # in its first SI unit, where that is narrower
    holds_on: bool = False  # for the empty cells under it, as merged cells are saved
    is_time: bool = False  # the date may stand in a column of its own
    is_duration: bool = False  # it may be written as mm:ss or h:mm:ss


@dataclass(frozen=True)
class SetPoints:
    """How a calibration that was logged row by row falls into set points."""

    level: str  # the column that is held steady
    item: str  # and the one that follows it
    same: float = 0.03  # of the level: what still counts as one set point
    needs_flow: bool = True  # rows with the fan off are no set point


SET_POINT = Column("set point", aliases=("sollwert",), required=False, may_be_empty=True)


@dataclass(frozen=True)
class SheetFormat:
    columns: tuple[Column, ...]
    blank_parameters: tuple[str, ...]
    blank_rows: tuple[tuple[str, ...], ...] = ()
    set_points: SetPoints | None = None
    alternative: "SheetFormat | None" = None  # for a table that lacks these columns
    blank_values: tuple[tuple[str, str], ...] = ()  # rows that a blank has filled in already

    @property
    def all_columns(self) -> tuple[Column, ...]:
        return (*self.columns, SET_POINT) if self.set_points else self.columns


@dataclass(frozen=True)
class Row:
    """One row of the file, or the mean of the rows at one set point."""

    number: int  # as a spreadsheet counts
    texts: dict[str, str]
    numbers: dict[str, float]  # SI
    parts: tuple["Row", ...] = ()  # that were averaged

    @classmethod
    def mean_of(cls, rows: list["Row"] | tuple["Row", ...]) -> "Row":
        numbers = {}
        for name in dict.fromkeys(name for row in rows for name in row.numbers):
            values = [row.numbers[name] for row in rows if name in row.numbers]
            numbers[name] = values[0] if min(values) == max(values) else fmean(values)
        return replace(rows[0], numbers=numbers, parts=tuple(rows))

    @property
    def place(self) -> str:
        return row_numbers([(self.number, self.parts[-1].number if self.parts else self.number)])


class Basis(NamedTuple):
    """What a column's pressures are counted from, or which volume its flows mean."""

    kind: str  # "absolute", "gauge", "standard" or "normal"
    temperature: float | None = None  # where a flow's unit names its conditions
    pressure: float | None = None


@dataclass(frozen=True)
class Sheet:
    path: Path
    parameters: dict[str, Any]
    rows: list[Row]
    written_units: dict[str, str]  # by column
    si_units: dict[str, str]
    decimal_comma: bool
    bases: dict[str, Basis] = field(default_factory=dict)  # where the unit or the title says
    account: Account = field(default_factory=Account)

    @property
    def context(self) -> dict[str, bool]:
        """For validating its parameters."""
        return {"decimal_comma": self.decimal_comma, "from_sheet": True}

    @property
    def unit_system(self) -> str:
        """Whether it was kept in SI or in inch-pound units."""
        of_parameters = (after_numeral(str(value)) for value in self.parameters.values())
        written = self.written_units.values() or of_parameters
        return "inch-pound" if any(_INCH_POUND.match(unit) for unit in written) else "SI"

    def column(self, name: str) -> list[float]:
        return [row.numbers[name] for row in self.rows]

    def basis(self, name: str) -> str:
        return self.bases[name].kind if name in self.bases else ""

    def refusal(self, message: str, row: Row | None = None, column: str = "") -> InputError:
        place = (row.place if row else "", f"column {column}" if column else "")
        return refuse(self.path, ", ".join(filter(None, place)), message)
