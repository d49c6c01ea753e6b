"""A sheet's rows as readings. Nothing is dropped in silence, and each fault names its cell."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from rig.base.errors import Problem
from rig.base.numerals import marks_of_file
from rig.sheets import durations
from rig.sheets.account import Account
from rig.sheets.cells import MOST_ROWS, too_many_rows
from rig.sheets.matching import Found, Match
from rig.sheets.numbers import ColumnNumbers, is_missing_mark, number_and_unit
from rig.sheets.scales import Scale, problem_in
from rig.sheets.sheet import Row
from rig.sheets.summaries import SUMMARY, Line, Number, Summaries, find_summaries
from rig.sheets.table import Cell, Table, cell_at, shown, text_of

_DIGITS = re.compile(r"[.,](\d+)(?:[eE]([-+]?\d{1,3}))?$")


class NoReading(ValueError):
    """The logger has marked the cell so."""


@dataclass
class Readings:
    rows: list[Row] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    gaps: dict[int, Problem] = field(default_factory=dict)  # by row: a logger's mark for no reading
    decimal_comma: bool = False


def read_rows(
    path: Path, match: Match, scales: dict[str, Scale], rows_are_points: bool, account: Account
) -> Readings:
    """Unless `rows_are_points`, all go into one mean, where a stray row would not show."""
    table, rows = match.table, list(_filled_rows(path, match.table))
    every = (cell for row in (*table.above, *(x[1] for x in rows)) for cell in row)
    marks = {table.decimal_mark} - {""} or marks_of_file({x for x in every if isinstance(x, str)})
    columns = {
        index: ColumnNumbers([cell_at(x[1], index) for x in rows], marks, table.decimal_mark)
        for index in (scale.found.index for scale in scales.values())
    }
    lines = [Line(number, cells, _as_written(cells, columns), gap) for number, cells, gap in rows]
    is_sparse = any(each.column.is_sparse for each in match.found)
    judged = [replace(line, numbers={}) for line in lines] if is_sparse else lines
    summaries = find_summaries(judged, set(columns))
    found = Readings(decimal_comma=marks == {","})
    found.problems += _doubts(path, summaries, rows_are_points, account)
    for line in lines:
        if line.number in summaries.found:
            account.leave_out(line.number, SUMMARY)
        elif problem := _misalignment(path, table, line):
            found.problems.append(problem)
        else:
            _add_row(found, path, line, match.found, scales, columns)
    return found


def _doubts(
    path: Path, summaries: Summaries, rows_are_points: bool, account: Account
) -> Iterator[Problem]:
    """Those that would cost most if they were taken wrongly are refused."""
    for number, what in ((summaries.like_mean, "mean"), (summaries.like_sum, "sum")):
        if number:
            account.notes.append(
                f"Row {number} equals the {what} of the rows above it, and was taken as a reading. "
                f"If it is their {what}, write that in a cell beside it."
            )
    if number := summaries.like_long_sum:
        fix = "Write Total in a cell beside it, or number the readings in a column of their own."
        message = f"could be a reading, or the sum of the rows above it. {fix}"
        yield Problem(str(path), f"row {number}", message)
    for number in summaries.oddly_named:
        if rows_are_points:
            account.notes.append(f"Row {number} has no number like the others, but was used.")
        else:
            fix = "If it is a reading, number it like them. Otherwise remove it."
            message = f"has a name, where the others have numbers. {fix}"
            yield Problem(str(path), f"row {number}", message)


def _filled_rows(path: Path, table: Table) -> Iterator[tuple[int, list[Cell], bool]]:
    """Each with whether an empty row, or the header again, stands before it."""
    header = [each.title for each in table.headings]
    under = [each.unit for each in table.headings if each.unit]
    follows_gap = False
    for number, cells in table.rows():
        if number > MOST_ROWS:
            raise too_many_rows(path)
        texts = list(map(text_of, cells))
        repeats_units = under and [x.strip("()[] ") for x in texts if x] == under
        if not any(texts) or texts == header or repeats_units:
            follows_gap = True
        elif not (texts[0].startswith("# ") or (table.by_spaces and texts[0].startswith("#"))):
            yield number, cells, follows_gap
            follows_gap = False


def _as_written(cells: list[Cell], columns: dict[int, ColumnNumbers]) -> dict[int, Number]:
    numbers = {}
    for index, column in columns.items():
        with suppress(ValueError):
            value, _, numeral = _number(cell_at(cells, index), column)
            decimals = _DIGITS.search(numeral)
            power = int(decimals[2] or 0) - len(decimals[1]) if decimals else 0
            numbers[index] = Number(value, 10.0 ** min(power, 0))
    return numbers


def _number(cell: Cell, column: ColumnNumbers) -> tuple[float, str, str]:
    """Its number, any unit of its own, and the number as it is written."""
    if isinstance(cell, date):
        raise ValueError("holds a date. Format the cell as a number, and type the reading again.")
    text, unit = text_of(cell), ""
    if is_missing_mark(cell):
        raise NoReading(
            f'"{shown(text)}" is not a number, but the mark for a missing or overloaded reading. '
            "Correct it, or remove the row."
        )
    if isinstance(cell, str):
        text, unit = number_and_unit(cell)
        value = column.parse(text)
    else:
        value = cell
    if column.is_filler(value):
        raise NoReading(f"{text} is a logger's mark for no reading. Correct it, or remove the row.")
    return value, unit, text


def _in_si(cell: Cell, scale: Scale, column: ColumnNumbers) -> float:
    if scale.found.column.is_duration and isinstance(cell, str) and ":" in cell:
        return durations.seconds_in(shown(cell), scale.found.unit)
    return scale.to_si(*_number(cell, column)[:2])


def _misalignment(path: Path, table: Table, line: Line) -> Problem | None:
    headings, place = table.headings, f"row {line.number}"
    if table.by_spaces and len(line.cells) != len(headings):
        message = f"has {len(line.cells)} cells for {len(headings)} columns, so it is not known"
        return Problem(str(path), place, f"{message} which is which. Complete it, or remove it.")
    for index, cell in enumerate(line.cells):
        is_untitled = index >= len(headings) or (table.header_row and not headings[index].title)
        # A table may begin with a column of row numbers or labels, which needs no title.
        if cell != "" and is_untitled and any(each.title for each in headings[:index]):
            fix = "Give it one, or remove it. With decimal commas, separate cells by semicolons."
            place += f", column {index + 1}"
            return Problem(str(path), place, f"this cell has no header. {fix}")
        if cell != "" and index >= len(headings):
            return Problem(str(path), place, "has more cells than the rows above it. Check it.")
    return None


def _add_row(
    readings: Readings,
    path: Path,
    line: Line,
    wanted: list[Found],
    scales: dict[str, Scale],
    columns: dict[int, ColumnNumbers],
) -> None:
    row, is_whole = Row(line.number, {}, {}), True
    for each in wanted:
        name, cell = each.column.name, cell_at(line.cells, each.index)
        if cell == "" and each.column.holds_on and readings.rows and name in readings.rows[0].texts:
            cell = readings.rows[-1].texts[name]
        try:
            if cell == "" and not each.column.may_be_empty:
                fix = "Fill it in, or remove the row."
                raise NoReading(f"is empty, or a formula with no saved value. {fix}")
            if cell != "" and name in scales:
                row.numbers[name] = _in_si(cell, scales[name], columns[each.index])
                scales[name].require_believable(row.numbers[name], cell)
            elif cell != "":
                row.texts[name] = text_of(cell)
        except ValueError as error:
            is_whole = False
            problem = problem_in(path, line.number, name, error)
            if isinstance(error, NoReading):
                readings.gaps.setdefault(line.number, problem)
            else:
                readings.problems.append(problem)
    if is_whole:
        for name, scale in scales.items():
            if scale.target == "%" and name in row.numbers:
                row.numbers[name] *= abs(row.numbers[scale.found.column.share_of])
        readings.rows.append(row)
