"""The cells of a CSV or xlsx file, as trimmed text or as the spreadsheet's own values."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from rig.errors import InputError, refuse
from rig.files import decode

Cell = str | float | date  # "" is an empty cell
Cells = list[list[Cell]]

MOST_ROWS, MOST_COLUMNS = 10_000, 200
_MOST_EMPTY_ROWS = 1_100_000  # a worksheet that is formatted to its very end
_LARGEST_UNPACKED = 20_000_000
DELIMITERS = ",;\t|"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", _OLD_OFFICE))


def readings_of(
    data: bytes, path: Path, encoding: str | None = None
) -> Iterator[tuple[str, Cells]]:
    """Each way to read the file, with its name: one per delimiter, or one per worksheet."""
    if data.startswith(_OLD_OFFICE):
        raise refuse(
            path, "", "is an old or password-protected Excel file. Save it as xlsx or CSV."
        )
    if is_workbook(data):
        yield from _worksheets(data, path)
        return
    text, delimiters = decode(data, path, encoding), DELIMITERS
    if declared := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        text, delimiters = "\n" + text[declared.end() :], declared[1]
    for delimiter in delimiters:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            yield "", tidied(rows, path)
        except csv.Error as error:
            raise refuse(
                path, f"row {rows.line_num}", f"cannot be read as CSV ({error})."
            ) from None


def _worksheets(data: bytes, path: Path) -> list[tuple[str, Cells]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED:
                raise refuse(
                    path, "", f"unpacks to over {_LARGEST_UNPACKED / 1e6:g} MB, the limit."
                )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs misstate them
            return [
                (
                    sheet.title,
                    tidied(([_shown(x) for x in row] for row in sheet.iter_rows()), path),
                )
                for sheet in book.worksheets
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged file
        raise refuse(path, "", f"is not a readable xlsx workbook ({error}).") from None


def _shown(cell: Any) -> Any:
    if isinstance(cell.value, int | float) and "%" in (cell.number_format or ""):
        return f"{100 * cell.value:.12g} %"
    return cell.value


def tidied(rows: Iterator[list[Any]], path: Path) -> Cells:
    table: Cells = []
    for number, row in enumerate(rows, start=1):
        cells = [_cell(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and (number > MOST_ROWS or len(cells) > MOST_COLUMNS):
            raise refuse(
                path, "", f"has over {MOST_ROWS} rows or {MOST_COLUMNS} columns, the limit."
            )
        if number > _MOST_EMPTY_ROWS:
            raise refuse(path, "", f"has over {MOST_ROWS} rows, the limit. Delete the empty ones.")
        if number <= MOST_ROWS:
            table.append(cells)
    return table


def _cell(value: Any) -> Cell:
    if isinstance(value, date):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else re.sub("[\u200b\ufeff]", "", str(value)).strip()
