"""Reads the `name, value` rows and the table of a sheet. Nothing is dropped in silence."""

import logging
import math
import re
from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import Any

from rig import units
from rig.errors import InputError, Problem, refuse
from rig.files import read_bytes
from rig.numerals import NUMERAL, parse_number, uses_decimal_comma
from rig.sheets.cells import Cell, Cells, readings_of
from rig.sheets.header import Found, Table, locate_table, name_and_unit, si_unit_of, squeezed
from rig.sheets.sheet import Row, Sheet, SheetFormat

_log = logging.getLogger(__name__)
_NAME_AND_VALUE = re.compile(r"([A-Za-z][\w ]*?)(?:\s*[:=]\s*\S|\s+[-±]?\d)")
_MOST_PROBLEMS = 20
_SUMMARIES = ("total", "totals", "sum", "average", "avg", "mean")


def read_sheet(
    path: Path,
    form: SheetFormat,
    keys: Collection[str],
    encoding: str | None = None,
    data: bytes | None = None,
) -> Sheet:
    """`keys` are the parameter names that may stand above the table. `data` stands for the file."""
    readings = readings_of(read_bytes(path) if data is None else data, path, encoding)
    table = (
        locate_table(path, form, readings) if form.columns else _form(path, keys, list(readings))
    )
    cells = table.cells
    comma = uses_decimal_comma(x for row in cells for x in row if isinstance(x, str))
    si_units = {x.column.name: si_unit_of(path, x, table) for x in table.columns if x.column.units}
    rows = _rows(path, table, si_units, comma) if form.columns else []
    parameters = read_parameters(path, cells[: table.header], keys)
    written = {each.column.name: each.written_unit for each in table.columns}
    return Sheet(path, parameters, rows, written, si_units, comma)


def _form(path: Path, keys: Collection[str], readings: list[tuple[str, Cells]]) -> Table:
    """A sheet with no table: the way to read it is the one that finds the most names."""
    known = {squeezed(key): key for key in keys}

    def names(cells: Cells) -> int:
        filled = ([cell for cell in row if cell != ""] for row in cells)
        return sum(len(row) > 1 and name_and_unit(row[0], known) is not None for row in filled)

    if len(filled_in := {name for name, cells in readings if names(cells)}) > 1:
        raise refuse(
            path, "", f"worksheets {', '.join(sorted(filled_in))} each hold a form. Keep one."
        )
    cells = max((cells for _, cells in readings), key=names, default=[])
    return Table(cells, len(cells), len(cells), [])


def _rows(path: Path, table: Table, si_units: dict[str, str], comma: bool) -> list[Row]:
    header, known = table.cells[table.header], {each.index for each in table.columns}
    for index, title in enumerate(header):
        if title != "" and index not in known:
            _log.warning('%s: the column "%s" is not used.', path, title)
    rows: list[Row] = []
    problems: list[Problem] = []
    for number, line in enumerate(table.cells[table.first :], start=table.first + 1):
        if not line or line == header or str(line[0]).startswith("# "):
            continue
        rows.append(row := Row(number, {}, {}))
        if loose := [
            i for i, x in enumerate(line) if x != "" and (i >= len(header) or header[i] == "")
        ]:
            fix = "Give it one, or remove it. With decimal commas, separate cells by semicolons."
            problems.append(
                Problem(
                    str(path),
                    f"row {number}, column {loose[0] + 1}",
                    f"this cell has no header. {fix}",
                )
            )
            continue
        for each in table.columns:
            name, cell = each.column.name, line[each.index] if each.index < len(line) else ""
            try:
                if cell == "" and not each.column.may_be_empty:
                    raise ValueError(
                        "is empty, or a formula with no saved value. Fill it in, or remove the row."
                    )
                if cell != "" and each.column.units:
                    row.numbers[name] = _number(cell, each, si_units[name], comma)
                elif cell != "":
                    row.texts[name] = f"{cell:.12g}" if isinstance(cell, float) else str(cell)
            except ValueError as error:
                problems.append(Problem(str(path), f"row {number}, column {name}", str(error)))
        if any(text.casefold().rstrip(":") in _SUMMARIES for text in row.texts.values()):
            problems.append(
                Problem(str(path), f"row {number}", "is a summary, not a reading. Remove it.")
            )
    if problems:
        raise InputError(problems[:_MOST_PROBLEMS])
    if not rows:
        raise refuse(path, "", "the table has no readings under its header.")
    return rows


def _number(cell: Cell, found: Found, si_unit: str, decimal_comma: bool) -> float:
    if isinstance(cell, date):
        raise ValueError("holds a date. Format the cell as a number, and type the reading again.")
    factor, offset = units.conversion(found.written_unit, si_unit)
    if not isinstance(cell, str):
        value = cell * factor + offset
    elif (numeral := NUMERAL.match(cell)) and units.is_unit(cell[numeral.end() :].strip()):
        value = units.to_si(cell, si_unit, decimal_comma)  # a cell may have a unit of its own
    else:
        value = parse_number(cell, decimal_comma) * factor + offset
    if not math.isfinite(value) or (value and not 1e-15 < abs(value) < 1e15):
        raise ValueError(f"{cell} cannot be a reading. Check its exponent.")
    if (found.column.positive or si_unit == "K") and value <= 0:
        what = "above absolute zero" if si_unit == "K" else "more than zero"
        raise ValueError(f"{cell} must be {what}. Check the reading and its sign.")
    return value


def read_parameters(path: Path, rows: Cells, keys: Collection[str]) -> dict[str, Any]:
    known = {squeezed(key): key for key in keys}
    parameters: dict[str, Any] = {}
    for number, row in enumerate(rows, start=1):
        filled = [cell for cell in row if cell != ""]
        joined = len(filled) == 1 and _NAME_AND_VALUE.match(str(filled[0]))
        if joined and squeezed(joined[1]) in known:
            raise refuse(
                path,
                f"row {number}",
                "has a name and its value in one cell. Put them in two; for a title, start it "
                "with #.",
            )
        if len(filled) < 2 or str(filled[0]).startswith("#"):
            continue  # a title, a comment, or a name left without a value
        name, value, *others = filled
        key, unit = name_and_unit(name, known) or (str(name), "")
        if (
            len(others) == 1
            and not unit
            and NUMERAL.fullmatch(str(value))
            and units.is_unit(str(others[0]))
        ):
            unit = str(others.pop())
        if others:
            fix = "Keep the value in one cell; in CSV, put quotes around a value with a comma."
            raise refuse(path, f"row {number}, {key}", f"has more than one value. {fix}")
        if key in parameters:
            raise refuse(path, f"row {number}, {key}", "is given twice. Keep one.")
        # A spreadsheet's own number is beyond doubt; the exponent keeps it so beside its unit.
        parameters[key] = (
            f"{f'{value:.15e}' if isinstance(value, float) else value} {unit}" if unit else value
        )
    return parameters
