"""Finds a sheet's table by its header, however the names and units are spelled."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from rig import units
from rig.errors import refuse
from rig.numerals import NUMERAL
from rig.sheets.cells import Cell, Cells
from rig.sheets.sheet import Column, SheetFormat

T = TypeVar("T")

_IN_BRACKETS = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_SEPARATOR = re.compile(r"\s*[,/:]\s*|[\s_]+")
_LONGEST_TITLE = 80
_NO_UNIT = ("", "-", "–", "#", "1")


@dataclass(frozen=True)
class Found:
    """A column of the format, at its place in the sheet."""

    column: Column
    index: int
    written_unit: str


@dataclass(frozen=True)
class Table:
    cells: Cells
    header: int  # the index of its row
    first: int  # and of the first row of readings
    columns: list[Found]


def squeezed(name: str) -> str:
    name = re.sub("[δ∆]|delta", "d", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"[\W_]", "", name)


def name_and_unit(cell: Cell, known: Mapping[str, T]) -> tuple[T, str] | None:
    """From "dp (Pa)", "dp [Pa]", "dp, Pa", "dp / Pa" or "dp Pa"."""
    if not isinstance(cell, str) or not 0 < len(cell) <= _LONGEST_TITLE:
        return None
    for name, unit in _splits(cell.translate(str.maketrans("（）［］", "()[]"))):  # noqa: RUF001
        if (found := known.get(squeezed(name))) is not None:
            return found, unit
    return None


def _splits(text: str) -> Iterator[tuple[str, str]]:
    yield text, ""  # such as "dp (std)"
    if match := _IN_BRACKETS.fullmatch(text):
        yield match[1], match[2].strip()
        return
    for match in reversed(list(_SEPARATOR.finditer(text))):
        if units.is_unit(unit := text[match.end() :].replace("_", " ")):
            yield text[: match.start()], unit


def locate_table(path: Path, form: SheetFormat, readings: Iterable[tuple[str, Cells]]) -> Table:
    known = {squeezed(name): x for x in form.columns for name in (x.name, *x.aliases)}
    required = [column for column in form.columns if column.required]
    tables: dict[str, Table] = {}
    fewest_missing, nearest_row = required, 0
    for name, cells in readings:
        for index, row in enumerate(cells):
            if len(row) < len(required) - 1 or not any(
                isinstance(x, str) and not x[:1].isdigit() for x in row
            ):
                continue
            named = ((at, name_and_unit(cell, known)) for at, cell in enumerate(row))
            found = [Found(each[0], at, each[1]) for at, each in named if each]
            columns = [each.column for each in found]
            if missing := [column for column in required if column not in columns]:
                if len(missing) < len(fewest_missing):
                    fewest_missing, nearest_row = missing, index + 1
                continue
            if twice := next((each for each in columns if columns.count(each) > 1), None):
                raise refuse(path, f"row {index + 1}", f"has two {twice.name} columns. Keep one.")
            tables.setdefault(name, _with_units_row(Table(cells, index, index + 1, found)))
            break
    if len(tables) > 1:
        raise refuse(path, "", f"worksheets {', '.join(tables)} each hold a table. Keep one.")
    if not tables:
        names = ", ".join(column.name for column in fewest_missing)
        fix = "Check the spelling, or start from an empty sheet (--blank FILE)."
        raise refuse(
            path,
            f"row {nearest_row}" if nearest_row else "",
            f"no header was found for: {names}. {fix}",
        )
    return next(iter(tables.values()))


def _with_units_row(table: Table) -> Table:
    """Units may stand in a row of their own, under the names."""
    row = table.cells[table.first] if table.first < len(table.cells) else []
    texts = [str(cell).strip("()[] ") for cell in row]
    numeric = [each for each in table.columns if each.column.units]
    if not any(texts) or any(NUMERAL.match(x) and x != "1" for x in texts):
        return table
    under = {x.index: texts[x.index] if x.index < len(texts) else "" for x in table.columns}
    if not all(
        under[x.index] in (*_NO_UNIT[:3], x.written_unit)
        or (not x.written_unit and units.is_unit(under[x.index]))
        for x in numeric
    ):
        return table
    if not any(under[x.index] for x in numeric):
        return table  # a reading whose numbers were left out
    columns = [
        x
        if x.written_unit or under[x.index] in _NO_UNIT
        else Found(x.column, x.index, under[x.index])
        for x in table.columns
    ]
    return Table(table.cells, table.header, table.first + 1, columns)


def si_unit_of(path: Path, found: Found, table: Table) -> str:
    column, place = found.column, f'column "{table.cells[table.header][found.index]}"'
    place = f"row {table.header + 1}, {place}"
    if not found.written_unit:
        example = f"{column.name} ({column.example_unit or column.units[0]})"
        raise refuse(path, place, f"has no unit. Put it in brackets, like {example}.")
    try:
        return units.target_for(found.written_unit, column.units)
    except ValueError as error:
        raise refuse(path, place, str(error)) from None
