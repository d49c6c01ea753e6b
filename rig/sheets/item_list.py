"""A list of items to book in: a spreadsheet's rows under their titles, or one marking to a line."""

import csv
import difflib
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from rig.base.errors import refuse
from rig.base.files import decode
from rig.base.numerals import NUMERAL
from rig.sheets.cells import is_workbook, sheet_grids
from rig.sheets.table import Cell, Cells
from rig.sheets.titles import name_and_unit, squeezed

MOST_ITEMS = 500
_NEAR_MISS = 0.85
_OTHER_TITLES = {
    "item": (
        "marking, id, item id, item no, item number, tag, tag no, asset, asset id, asset no, "
        "probe, probe id, tube, tube id, pitot id, instrument id, equipment id"
    ),
    "serial_number": "serial, serial no, s/n, ser no",
    "manufacturer": "maker, make",
    "customer": "client, owner, company",
    "customer_address": "address",
    "condition": "condition as received, as received",
    "due": "due date, next due",
}
_NOTHING = ("", "n/a", "na", "-", "–", "—")  # what people write in a cell that does not apply
_TOTALS = ("total", "totals", "sum", "count")
_ADD_TITLES = (
    "has several columns, but no row of titles. Put one above them, such as Marking, Description "
    "and Serial number. If each line is one marking, put a line with the word Marking above them."
)


@dataclass
class ItemList:
    rows: dict[int, dict[str, str]] = field(default_factory=dict)  # by their numbers in the file
    notes: list[str] = field(default_factory=list)  # on what was not used


def read_items(
    data: bytes, source: Path, titles: Mapping[str, str], encoding: str | None = None
) -> ItemList:
    """`titles` gives the key for each title that a column may have."""
    known = {squeezed(x): key for key, text in _OTHER_TITLES.items() for x in text.split(", ")}
    known |= {squeezed(title): key for title, key in titles.items()}
    grids = [x.head for x in sheet_grids(data, source, (), encoding) if not x.by_spaces]
    if not is_workbook(data):  # a marking may hold a comma, so whole lines come first
        grids.insert(0, _split_at_tabs(decode(data, source, encoding)))
    headed = [(rows, at) for rows in grids if (at := _title_row(rows, known)) is not None]
    filled = [rows for rows in grids if any(rows)]
    if is_workbook(data) and len(headed or filled) > 1:
        message = "has lists of items on several worksheets. Keep one, or paste its rows."
        raise refuse(source, "", message)
    if headed:
        rows, at = max(headed, key=lambda x: len(_columns(x[0][x[1]], known)))
        found = _under_titles(rows, at, known, source)
    else:
        found = _markings(filled, source)
    if not found.rows:
        raise refuse(source, "", "holds no item. Give one marking on each line.")
    if len(found.rows) > MOST_ITEMS:
        raise refuse(source, "", f"has over {MOST_ITEMS} items. Book them in as several batches.")
    return found


def _split_at_tabs(text: str) -> Cells:
    rows = csv.reader(io.StringIO(text), delimiter="\t")
    return [_without_empty_end([cell.strip(" \u00a0\u200b") for cell in row]) for row in rows]


def _without_empty_end(cells: list[Cell]) -> list[Cell]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _columns(row: list[Cell], known: Mapping[str, str]) -> dict[int, tuple[str, str]]:
    """The key and the unit of each title that is known."""
    found = {}
    for index, title in enumerate(row):
        if key := known.get(squeezed(str(title))):
            found[index] = key, ""
        elif meaning := name_and_unit(title, known):
            found[index] = meaning
    return found


def _title_row(rows: Cells, known: Mapping[str, str]) -> int | None:
    for index, row in enumerate(rows):
        if {"item", "serial_number"} & {key for key, _ in _columns(row, known).values()}:
            return index
    return None


def _markings(grids: list[Cells], source: Path) -> ItemList:
    """Without titles, nothing says what a second column is."""
    for rows in grids:
        if any(sum(cell != "" for cell in row) > 1 for row in rows):
            raise refuse(source, "", _ADD_TITLES)
    rows = grids[-1] if grids else []
    cells = {number: cell for number, row in enumerate(rows, 1) for cell in row if cell != ""}
    return ItemList({number: {"item": _text(cell)} for number, cell in cells.items()})


def _under_titles(rows: Cells, at: int, known: Mapping[str, str], source: Path) -> ItemList:
    titles, columns = rows[at], _columns(rows[at], known)
    keys = [key for key, _ in columns.values()]
    for index, (key, _) in columns.items():
        if keys.count(key) > 1:
            message = "says the same as another column. Remove one of them, or give it a new title."
            raise refuse(source, f'column "{titles[index]}"', message)
    found = ItemList()
    if above := [_text(cell) for row in rows[:at] for cell in row if cell != ""]:
        found.notes.append(f"What stands above the titles was not used: {'; '.join(above)[:200]}")
    if unused := list(_unused(titles, columns, known, source)):
        found.notes.append(f"These columns were not used: {', '.join(unused)}.")
    for number, row in enumerate(rows[at + 1 :], start=at + 2):
        if row == titles or not any(cell != "" for cell in row):
            continue
        if len(row) > len(titles):
            raise refuse(source, f"row {number}", "has more cells than there are titles.")
        if squeezed(str(next(cell for cell in row if cell != ""))) in _TOTALS:
            found.notes.append(f"Row {number} was taken for a total, and was left out.")
            continue
        said = [x for x, cell in enumerate(row) if str(cell).casefold() not in _NOTHING]
        filled = {x: columns[x] for x in said if x in columns}
        values = {key: _with_unit(_text(row[x]), unit) for x, (key, unit) in filled.items()}
        if "item" not in keys and "serial_number" in values:
            values["item"] = values["serial_number"]
        if "item" not in values:
            raise refuse(source, f"row {number}", "has no marking. Fill it in, or delete the row.")
        found.rows[number] = values
    return found


def _unused(
    titles: list[Cell], columns: Mapping[int, object], known: Mapping[str, str], source: Path
) -> Iterator[str]:
    """A misspelt setting is refused, as its items would be calibrated without it."""
    for index, title in enumerate(titles):
        if index in columns or title == "":
            continue
        name = squeezed(str(title).partition("(")[0])
        if close := difflib.get_close_matches(name, known, 1, _NEAR_MISS):
            meant = known[close[0]].replace("_", " ")
            message = f'is not understood. Did you mean "{meant}"? Correct its title, or remove it.'
            raise refuse(source, f'column "{title}"', message)
        yield str(title)


def _text(cell: Cell) -> str:
    """A spreadsheet keeps a marking such as 101 as a number."""
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _with_unit(text: str, unit: str) -> str:
    if not unit:
        return text
    parts = [each.strip() for each in text.split(";")]
    return "; ".join(f"{x} {unit}" if NUMERAL.fullmatch(x) else x for x in parts)
