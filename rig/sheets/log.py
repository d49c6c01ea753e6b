"""A logger's file, of any length: its header is found as a sheet's is, and its rows are
streamed.
"""

import csv
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from rig import units
from rig.errors import refuse
from rig.files import encoding_of, read_bytes, read_head
from rig.numerals import parse_number
from rig.sheets.cells import DELIMITERS, is_workbook, readings_of, tidied
from rig.sheets.header import Found, Table, locate_table, si_unit_of
from rig.sheets.reader import read_parameters
from rig.sheets.sheet import SheetFormat

_HEAD_ROWS, _CHUNK = 200, 50_000


@dataclass(frozen=True)
class Log:
    parameters: dict[str, Any]
    titles: dict[str, str]  # each column's header, as written
    chunks: Iterator[dict[str, Any]]  # lists of text, or arrays in SI with NaN for no reading


@contextmanager
def open_log(path: Path, form: SheetFormat, keys: list[str]) -> Iterator[Log]:
    head = read_head(path)
    if is_workbook(head):
        table = locate_table(path, form, readings_of(read_bytes(path), path))
        yield _log(path, table, keys, iter(table.cells[table.first :]))
        return
    encoding = encoding_of(head)
    lines = io.StringIO(
        head.decode(encoding, "replace").lstrip("\ufeff"), newline=None
    ).readlines()[:_HEAD_ROWS]
    if lines and lines[0].lstrip('"').startswith("sep="):  # Excel's own hint
        lines[0] = "\n"
    try:
        tables = [
            tidied(csv.reader(lines, delimiter=x, skipinitialspace=True), path) for x in DELIMITERS
        ]
        table = locate_table(path, form, (("", cells) for cells in tables))
        delimiter = next(
            x for x, cells in zip(DELIMITERS, tables, strict=True) if cells is table.cells
        )
        with path.open(encoding=encoding, errors="replace", newline="") as file:
            rows = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
            yield _log(path, table, keys, islice(rows, table.first, None))
    except csv.Error as error:
        raise refuse(path, "", f"cannot be read as CSV ({error}).") from None


def _log(path: Path, table: Table, keys: list[str], rows: Iterator[Any]) -> Log:
    cells, index, found = table.cells, table.header, table.columns
    header = cells[index]
    scales = {
        each.column.name: units.conversion(each.written_unit, si_unit_of(path, each, table))
        for each in found
        if each.column.units
    }
    numbers = [
        str(row[x.index])
        for row in cells[table.first :]
        for x in found
        if x.column.units and x.index < len(row)
    ]
    # Loggers do not group thousands, so any comma is a decimal one.
    comma = any("," in text for text in numbers) and not any("." in text for text in numbers)
    titles = {each.column.name: str(header[each.index]) for each in found}
    return Log(
        read_parameters(path, cells[:index], keys),
        titles,
        _chunks(rows, found, len(header), scales, comma),
    )


def _chunks(
    rows: Iterator[Any],
    found: list[Found],
    width: int,
    scales: dict[str, tuple[float, float]],
    comma: bool,
) -> Iterator[dict[str, Any]]:
    import numpy as np

    def number(cell: Any) -> float:
        try:
            if not isinstance(cell, str):
                return float(cell)
            return parse_number(cell, comma) if comma or "_" in cell else float(cell)
        except (ValueError, TypeError):
            return math.nan

    last = dict.fromkeys(scales, math.nan)
    filled = (
        row
        for row in rows
        if "".join(map(str, row)).strip(" \t\x1a") and not str(row[0]).startswith("#")
    )
    while chunk := list(islice(filled, _CHUNK)):
        # A row with extra cells has been split in the wrong places: none of it can be trusted.
        sound: list[Any] = [row if not any(row[width:]) else [] for row in chunk]
        columns: dict[str, Any] = {}
        for each in found:
            name, index = each.column.name, each.index
            if name not in scales:
                columns[name] = [
                    str(row[index]).strip() if index < len(row) else "" for row in chunk
                ]
                continue
            values = []
            for row in sound:
                cell = row[index] if index < len(row) else ""
                if not (each.column.may_be_empty and cell == ""):  # else the last one holds
                    last[name] = number(cell)
                values.append(last[name])
            columns[name] = np.array(values) * scales[name][0] + scales[name][1]
        yield columns
