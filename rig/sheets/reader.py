"""Finds the `name, value` rows and the table in a sheet. Nothing is dropped in silence."""

import logging
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from rig import units
from rig.errors import InputError, Problem, refuse
from rig.numerals import parse_number, uses_decimal_comma
from rig.sheets.cells import Cell, Cells, readings_of
from rig.sheets.sheet import Column, Row, Sheet, SheetFormat

_log = logging.getLogger(__name__)
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", re.DOTALL)
_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Found:
    """A column of the format, at its place in the sheet."""

    column: Column
    index: int
    written_unit: str


def read_sheet(path: Path, form: SheetFormat, keys: Collection[str]) -> Sheet:
    """`keys` are the parameter names that may stand above the table."""
    cells, header_index, found = locate_table(path, form, readings_of(path))
    decimal_comma = uses_decimal_comma(x for row in cells for x in row if isinstance(x, str))
    header = cells[header_index]
    si_units = {
        each.column.name: si_unit_of(path, each, header) for each in found if each.column.units
    }
    known = {each.index for each in found}
    for index, title in enumerate(header):
        if title != "" and index not in known:
            _log.warning('%s: the column "%s" is not used.', path, title)

    rows: list[Row] = []
    problems: list[Problem] = []
    for number, line in enumerate(cells[header_index + 1 :], start=header_index + 2):
        if not line or line == header or str(line[0]).startswith("#"):
            continue
        row = Row(number, {}, {})
        rows.append(row)
        if any(x != "" and (i >= len(header) or header[i] == "") for i, x in enumerate(line)):
            fix = "Give it one, or remove it. With decimal commas, separate cells by semicolons."
            problems.append(Problem(str(path), f"row {number}", f"a cell has no header. {fix}"))
            continue
        for each in found:
            name, cell = each.column.name, line[each.index] if each.index < len(line) else ""
            if cell == "" and each.column.may_be_empty:
                continue
            try:
                if cell == "":
                    raise ValueError("is empty. Fill it in, or remove the whole row.")
                if each.column.units:
                    row.numbers[name] = _number(cell, each, si_units[name], decimal_comma)
                else:
                    row.texts[name] = f"{cell:g}" if isinstance(cell, float) else str(cell)
            except ValueError as error:
                problems.append(Problem(str(path), f"row {number}, column {name}", str(error)))
    if problems:
        raise InputError(problems[:_MOST_PROBLEMS])
    if not rows:
        raise refuse(path, "", "the table has no readings under its header.")
    parameters = read_parameters(path, cells[:header_index], keys)
    written = {each.column.name: each.written_unit for each in found}
    return Sheet(path, parameters, rows, written, si_units, decimal_comma)


def _squeezed(name: str) -> str:
    name = re.sub("[δ∆]|delta", "d", name.casefold())
    return re.sub(r"[\W_]", "", name)


def _name_and_unit(cell: Cell) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(str(cell))
    return (match[1], match[2].strip()) if match else (str(cell), "")


def locate_table(
    path: Path, form: SheetFormat, readings: Iterable[tuple[str, Cells]]
) -> tuple[Cells, int, list[Found]]:
    spellings = {
        _squeezed(name): column
        for column in form.columns
        for name in (column.name, *column.aliases)
    }
    required = [column for column in form.columns if column.required]
    tables: dict[str, tuple[Cells, int, list[Found]]] = {}
    fewest_missing, nearest_row = required, 0
    for name, cells in readings:
        for index, row in enumerate(cells):
            found = []
            for position, cell in enumerate(row):
                title, unit = _name_and_unit(cell)
                if column := spellings.get(_squeezed(str(cell))):  # such as "dp (std)"
                    found.append(Found(column, position, ""))
                elif column := spellings.get(_squeezed(title)):
                    found.append(Found(column, position, unit))
            columns = [each.column for each in found]
            if missing := [column for column in required if column not in columns]:
                if len(missing) < len(fewest_missing):
                    fewest_missing, nearest_row = missing, index + 1
                continue
            if twice := next((each for each in columns if columns.count(each) > 1), None):
                raise refuse(path, f"row {index + 1}", f"has two {twice.name} columns. Keep one.")
            tables.setdefault(name, (cells, index, found))
            break
    if len(tables) > 1:
        raise refuse(path, "", f"worksheets {', '.join(tables)} each hold a table. Keep one.")
    if not tables:
        names = ", ".join(column.name for column in fewest_missing)
        fix = "flowrig certify --procedure NAME --blank FILE writes a sheet to fill in."
        place = f"row {nearest_row}" if nearest_row else ""
        raise refuse(path, place, f"no header was found for: {names}. {fix}")
    return next(iter(tables.values()))


def si_unit_of(path: Path, found: Found, header: list[Cell]) -> str:
    column, place = found.column, f'column "{header[found.index]}"'
    if not found.written_unit:
        example = f"{column.name} ({column.example_unit or column.units[0]})"
        raise refuse(path, place, f"has no unit. Put it in brackets, like {example}.")
    try:
        return units.target_for(found.written_unit, column.units)
    except ValueError as error:
        raise refuse(path, place, str(error)) from None


def _number(cell: Cell, found: Found, si_unit: str, decimal_comma: bool) -> float:
    if isinstance(cell, date):
        raise ValueError("holds a date. Format the cell as a number, and type the reading again.")
    number = parse_number(cell, decimal_comma) if isinstance(cell, str) else cell
    factor, offset = units.conversion(found.written_unit, si_unit)
    value = number * factor + offset
    if found.column.positive and value <= 0:
        raise ValueError(f"{cell} must be more than zero. Check the reading and its sign.")
    if value and not 1e-15 < abs(value) < 1e15:
        raise ValueError(f"{cell} cannot be a reading. Check its exponent.")
    return value


def read_parameters(path: Path, rows: Cells, keys: Collection[str]) -> dict[str, Any]:
    spellings = {_squeezed(key): key for key in keys}
    parameters: dict[str, Any] = {}
    for number, row in enumerate(rows, start=1):
        filled = [cell for cell in row if cell != ""]
        if len(filled) < 2 or str(filled[0]).startswith("#"):
            continue  # a title, a comment, or a name left without a value
        name, value, *others = filled
        key, unit = spellings.get(_squeezed(str(name))), ""
        if key is None:
            title, unit = _name_and_unit(name)
            key = spellings.get(_squeezed(title), str(name))
        if others:
            fix = "Keep the value in one cell; in CSV, put quotes around a value with a comma."
            raise refuse(path, f"row {number}, {key}", f"has more than one value. {fix}")
        if key in parameters:
            raise refuse(path, f"row {number}, {key}", "is given twice. Keep one.")
        parameters[key] = f"{value} {unit}" if unit else value
    return parameters
