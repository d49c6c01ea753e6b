"""Finds a file's table: where its logger puts it, by its titles, or else by its numbers."""

import io
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

from rig.base import units
from rig.base.errors import refuse
from rig.base.files import read_bytes, read_head
from rig.sheets import titles
from rig.sheets.cells import is_workbook, log_grids, sheet_grids
from rig.sheets.loggers import logger_table
from rig.sheets.mapping import ColumnMapping
from rig.sheets.matching import Match, knows_names, match_columns, position_of, with_own_names
from rig.sheets.numbers import is_missing_mark
from rig.sheets.sheet import SheetFormat
from rig.sheets.table import (
    Cell,
    Grid,
    Heading,
    Table,
    cell_at,
    is_number,
    is_value,
    shown,
    text_of,
)
from rig.sheets.tdms import is_tdms, tdms_tables

_EMPTY = Table([], lambda: iter(()))
# These can be the name of a row, or the first title of a table.
_ALSO_TITLES = ("reference", "temperature", "date", "run", "side", "standard", "meter", "pressure")
_HEAD = 200_000  # bytes of a log
_SEARCHED = 1000  # rows that are not empty
_NO_UNIT = ("", "-", "–", "#", "1", "n/a")


def fitting_format(
    path: Path,
    data: bytes,
    encoding: str | None,
    form: SheetFormat,
    mapping: ColumnMapping,
    keys: Collection[str],
) -> SheetFormat:
    """Its alternative, if the table lacks the usual columns and has some that only that knows."""
    if (other := form.alternative) is None:
        return form
    if not knows_names(form, mapping):
        return other if knows_names(other, mapping) else form
    if not knows_names(other, mapping):
        return form
    if match_sheet(path, data, encoding, form, with_own_names(mapping, form), keys).is_complete:
        return form
    match = match_sheet(path, data, encoding, other, with_own_names(mapping, other), keys)
    usual = {column.name for column in form.columns}
    only_there = [x for x in match.found if x.column.name not in usual and x.unit_fits]
    return other if len(only_there) >= 2 else form


def match_sheet(
    path: Path,
    data: bytes,
    encoding: str | None,
    form: SheetFormat,
    mapping: ColumnMapping,
    keys: Collection[str],
) -> Match:
    if is_tdms(data):
        matches = [match_columns(x, form, mapping) for x in tdms_tables(io.BytesIO(data), path)]
        return _choose_tab(path, matches, form, mapping)
    return _match_in_grids(path, sheet_grids(data, path, keys, encoding), form, mapping, keys)


@contextmanager
def matched_log(
    path: Path, form: SheetFormat, mapping: ColumnMapping, keys: Collection[str]
) -> Iterator[Match]:
    """Its rows are read only as they are asked for, unless it is a workbook."""
    head = read_head(path, _HEAD)
    if is_workbook(head):
        yield match_sheet(path, read_bytes(path), None, form, mapping, keys)
    elif is_tdms(head):
        with path.open("rb") as file:
            matches = [match_columns(x, form, mapping) for x in tdms_tables(file, path)]
            yield _choose_tab(path, matches, form, mapping)
    else:
        grids = log_grids(head, len(head) < _HEAD, path, keys)
        yield _match_in_grids(path, grids, form, mapping, keys)


def _match_in_grids(
    path: Path, grids: list[Grid], form: SheetFormat, mapping: ColumnMapping, keys: Collection[str]
) -> Match:
    """The complete match if there is one, and else the nearest."""
    matches = []
    for tab in dict.fromkeys(grid.name for grid in grids):
        own = [grid for grid in grids if grid.name == tab]
        logged = next(filter(None, (logger_table(grid, path) for grid in own)), None)
        search = _Search(form, mapping, keys)
        matches.append(match_columns(logged, form, mapping) if logged else search.best(own))
    return _choose_tab(path, matches, form, mapping)


def _choose_tab(
    path: Path, matches: list[Match], form: SheetFormat, mapping: ColumnMapping
) -> Match:
    tabs = [each.table.tab for each in matches if each.table.headings]
    if mapping.tab and any(each.table.tab for each in matches):
        wanted = mapping.tab.strip().casefold()
        matches = [each for each in matches if each.table.tab.strip().casefold() == wanted]
        if not matches:
            names = ", ".join(f'"{shown(each)}"' for each in tabs)
            raise refuse("--tab", shown(mapping.tab), f"{path} has tables only in these: {names}.")
    complete = [each for each in matches if each.is_complete]
    best = max(complete or matches, key=_nearness, default=match_columns(_EMPTY, form, mapping))
    best.tabs = tabs
    if len(complete) > 1:
        best.rival_tabs = [each.table.tab for each in complete]
    return best


def _nearness(match: Match) -> tuple[int, int]:
    return len(match.found), len(match.table.headings)


class _Search:
    def __init__(self, form: SheetFormat, mapping: ColumnMapping, keys: Collection[str]) -> None:
        self._match = partial(match_columns, form=form, mapping=mapping)
        self._headers = set(filter(None, mapping.columns.values()))
        self._keys = {titles.squeezed(key): key for key in keys}

    def best(self, grids: list[Grid]) -> Match:
        """`grids` are the ways to split one file, or one worksheet."""
        named = []
        if all(position_of(each) is None for each in self._headers):
            for grid in grids:
                for match in map(self._match, self._by_titles(grid)):
                    if match.is_complete:
                        return match
                    named.append(match)
        by_numbers = [found for grid in grids if (found := self._by_numbers(grid))]
        # The last of equals wins, as a comma is the one separator that can stand inside a number.
        table = max(reversed(by_numbers), key=lambda each: each[0])[1] if by_numbers else None
        likely = self._match(table or Table([], _EMPTY.rows, tab=grids[0].name))
        if likely.is_complete:
            return likely
        return max([likely, *named], key=lambda each: len(each.found) + len(each.rivals))

    def _by_titles(self, grid: Grid) -> Iterator[Table]:
        for index in _filled(grid):
            row = grid.head[index]
            could_be_titles = [
                x for x in row if (x != "" and not is_value(x)) or text_of(x) in self._headers
            ]
            if len(could_be_titles) >= 2 and not self._is_parameter(row):
                yield _table_at(grid, index)

    def _by_numbers(self, grid: Grid) -> tuple[tuple[float, ...], Table] | None:
        """The longest stretch of rows with numbers, and how well this way of splitting suits it."""
        filled, stretches = _filled(grid), [list[int]()]
        for index in filled:
            row = grid.head[index]
            if sum(map(is_value, row)) >= 2 and not self._is_parameter(row):
                stretches[-1].append(index)
            elif not str(row[0]).startswith("#") and not _is_like(row, grid, stretches[-1]):
                stretches.append([])
        if not (stretch := max(stretches, key=len)):
            return None
        cells = [cell for index in stretch for cell in grid.head[index] if cell != ""]
        width = max(len(grid.head[index]) for index in stretch)
        start = self._first_reading(grid, filled, stretch)
        header = self._header_above(grid, [index for index in filled if index < start])
        if header is None:
            rows, above = partial(grid.rows_from, start), grid.head[:start]
            headings = [Heading("")] * width
            table = Table(headings, rows, 0, above, grid.name, by_spaces=grid.by_spaces)
        else:
            table = _table_at(grid, header)
        has_titles = header is not None and len(table.headings) >= width
        return (has_titles, sum(map(is_value, cells)) / len(cells), len(stretch)), table

    def _first_reading(self, grid: Grid, filled: list[int], stretch: list[int]) -> int:
        """A remark or a damaged row may part the table. What is above it must not be lost."""
        pattern = list(map(is_value, grid.head[stretch[-1]]))
        rows = [x for x in filled if x < stretch[0] and not self._is_parameter(grid.head[x])]
        alike = (x for x in rows if list(map(is_value, grid.head[x])) == pattern)
        start = next(alike, stretch[0])
        for index in reversed([each for each in rows if each < start]):
            row = grid.head[index]
            is_title = len(row) < len(pattern) and not any(map(is_number, row))
            if is_title or not _is_like(row, grid, stretch) or _is_mostly_text(row, pattern):
                break
            start = index
        return start

    def _header_above(self, grid: Grid, above: list[int]) -> int | None:
        headers: list[int] = []
        for index in reversed(above[-2:]):
            row = [cell for cell in grid.head[index] if cell != ""]
            is_text = sum(not is_value(cell) for cell in row) > len(row) / 2
            if self._is_parameter(row) or not is_text or (len(row) < 2 and headers):
                break
            headers.append(index)
        if len(headers) == 2 and _units_under(grid, headers[1]):
            return headers[1]
        return headers[0] if headers and len(grid.head[headers[0]]) >= 2 else None

    def _is_parameter(self, row: list[Cell]) -> bool:
        name, *values = [cell for cell in row if cell != ""]
        if not values or not (found := titles.name_and_unit(name, self._keys)):
            return False
        if is_value(values[0]) or str(values[0])[:1].isdigit():
            return text_of(values[0]) not in self._headers and len(values) <= 2
        return len(values) == 1 and found[0] not in _ALSO_TITLES


def _is_like(row: list[Cell], grid: Grid, stretch: list[int]) -> bool:
    """A row with a gap or a logger's mark does not end the table."""
    is_reading = any(is_value(cell) or is_missing_mark(cell) for cell in row if cell != "")
    return bool(stretch) and is_reading and len(row) <= len(grid.head[stretch[-1]])


def _is_mostly_text(row: list[Cell], pattern: list[bool]) -> bool:
    """Where the readings have numbers. One title such as "101" does not make it a reading."""
    cells = [cell_at(row, index) for index, holds_value in enumerate(pattern) if holds_value]
    texts = [x for x in cells if x != "" and not is_value(x) and not is_missing_mark(x)]
    return len(texts) > len(cells) / 2


def _filled(grid: Grid, start: int = 0, most: int = _SEARCHED) -> list[int]:
    return list(islice((x for x in range(start, len(grid.head)) if grid.head[x]), most))


def _table_at(grid: Grid, index: int) -> Table:
    names = list(map(text_of, grid.head[index]))
    names[0] = names[0].removeprefix("# ")
    first, under = _units_under(grid, index) or (index + 1, [])
    headings = [Heading(name, cell_at(under, at)) for at, name in enumerate(names)]
    rows, above = partial(grid.rows_from, first), grid.head[:index]
    return Table(headings, rows, index + 1, above, grid.name, by_spaces=grid.by_spaces)


def _units_under(grid: Grid, header: int) -> tuple[int, list[str]] | None:
    """Units may stand in a row of their own. Gives the index after it, and the units."""
    below = _filled(grid, header + 1, 3)
    if not below:
        return None
    texts = [text_of(cell).strip("()[] ") for cell in grid.head[below[0]]]
    if any(is_value(text) and text != "1" for text in texts):
        return None
    if set(texts) - {""} <= {"-", "–"}:
        return below[0] + 1, []
    could_be_reading = "1" in texts
    texts = ["" if text.casefold() in _NO_UNIT else text for text in texts]
    for at, text in enumerate(texts):
        over_number = any(is_value(cell_at(grid.head[x], at)) for x in below[1:]) or not below[1:]
        title = text_of(cell_at(grid.head[header], at))
        lacks_unit = title and not titles.written_unit(title) and not is_missing_mark(text)
        if text and over_number and (units.is_unit(text) or (lacks_unit and not could_be_reading)):
            return below[0] + 1, texts
    return None
