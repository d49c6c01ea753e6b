"""Reads a sheet: the `name, value` rows, and the table under them."""

from collections.abc import Collection
from itertools import islice
from pathlib import Path

from rig.base.errors import InputError, Problem, refuse
from rig.base.files import read_bytes
from rig.base.numerals import uses_decimal_comma
from rig.sheets import set_points
from rig.sheets.account import Account
from rig.sheets.cells import MOST_ROWS, sheet_grids
from rig.sheets.locating import fitting_format, match_sheet
from rig.sheets.mapping import NO_MAPPING, ColumnMapping
from rig.sheets.matching import Match, with_own_names
from rig.sheets.missing_columns import require_complete
from rig.sheets.parameters import read_parameters
from rig.sheets.rows import Readings, read_rows
from rig.sheets.scales import Scale, account_of, scales_of
from rig.sheets.sheet import Row, Sheet, SheetFormat
from rig.sheets.table import Cells, cell_at
from rig.sheets.titles import meanings, name_and_unit, squeezed

_MOST_PROBLEMS = 20
_MOST_GAPS = 0.1  # of a time series' rows
_TIMES = {"time", "timestamp", "datetime", "t", "elapsed", "elapsedtime", "seconds", "utc"}


def read_sheet(
    path: Path,
    form: SheetFormat,
    keys: Collection[str],
    encoding: str | None = None,
    data: bytes | None = None,
    mapping: ColumnMapping = NO_MAPPING,
) -> Sheet:
    """`keys` are the parameter names that may stand above the table. `data` stands for the file."""
    data = read_bytes(path) if data is None else data
    form = fitting_format(path, data, encoding, form, mapping, keys)
    mapping = with_own_names(mapping, form)
    if not form.columns:
        return _read_form(path, keys, encoding, data, mapping.tab)
    if mapping.average and not form.set_points:
        raise refuse("--average", "", "these readings are used row by row, and not by set point.")
    match = match_sheet(path, data, encoding, form, mapping, keys)
    require_complete(path, match, mapping)
    _pass_over_empty(match)
    scales = scales_of(path, match, mapping)
    account = account_of(match, scales)
    readings = read_rows(path, match, scales, bool(form.set_points), account)
    with account.explaining(path):
        rows = _points(path, readings, match, form, mapping, account)
        _require_signs(path, rows, scales)
        foreign = account if mapping.columns else None
        parameters = read_parameters(path, match.table.above, keys, foreign)
    written = {each.column.name: each.unit for each in match.found}
    written |= {name: scale.written for name, scale in scales.items()}
    si_units = {
        name: scales[scale.found.column.share_of].target if scale.target == "%" else scale.target
        for name, scale in scales.items()
    }
    bases = {name: scale.basis for name, scale in scales.items() if scale.basis}
    return Sheet(path, parameters, rows, written, si_units, readings.decimal_comma, bases, account)


def _pass_over_empty(match: Match) -> None:
    """An optional column that was left empty, as in a blank sheet, is as good as none."""
    rows = [row for _, row in islice(match.table.rows(), MOST_ROWS)]
    for each in [x for x in match.found if not x.column.required]:
        if not any(cell_at(row, each.index) != "" for row in rows):
            match.found.remove(each)
            match.passed_over[each.index] = "it is empty"


def _read_form(
    path: Path, keys: Collection[str], encoding: str | None, data: bytes, tab: str
) -> Sheet:
    """A sheet with no table: the way to read it is the one that finds the most names."""
    known = {squeezed(key): key for key in keys}
    grids = [each for each in sheet_grids(data, path, keys, encoding) if not each.by_spaces]
    grids = [x for x in grids if tab.casefold() in ("", x.name.casefold()) or not x.name]

    def names(cells: Cells) -> int:
        filled = ([cell for cell in row if cell != ""] for row in cells)
        return sum(len(row) > 1 and name_and_unit(row[0], known) is not None for row in filled)

    filled_in = sorted({grid.name for grid in grids if names(grid.head)})
    if len(filled_in) > 1:
        message = f"worksheets {', '.join(filled_in)} each hold a form. Name one with --tab NAME."
        raise refuse(path, "", message)
    cells = max((grid.head for grid in grids), key=names, default=[])
    comma = uses_decimal_comma(x for row in cells for x in row if isinstance(x, str))
    return Sheet(path, read_parameters(path, cells, keys), [], {}, {}, comma)


def _points(
    path: Path,
    readings: Readings,
    match: Match,
    form: SheetFormat,
    mapping: ColumnMapping,
    account: Account,
) -> list[Row]:
    """The rows, or for a time series the set points. Only that can do without some rows."""
    rows, gaps, points = readings.rows, readings.gaps, None
    if form.set_points and not readings.problems and len(gaps) <= _MOST_GAPS * len(rows):
        is_log = _is_log(match)
        points = set_points.averaged(rows, form.set_points, mapping.average, is_log, account)
    if points is None and (problems := [*readings.problems, *gaps.values()]):
        raise InputError(sorted(problems, key=_row_of)[:_MOST_PROBLEMS])
    if points is None and mapping.average:
        fix = 'Say which rows belong together with --column "set point=HEADER".'
        raise refuse(path, "", f"no steady set points were found in it. {fix}")
    for number in gaps:
        account.leave_out(number, "has a missing or overloaded reading")
    if points is not None:
        rows = points
    if not rows:
        raise refuse(path, "", "the table has no readings under its header.")
    return rows


def _row_of(problem: Problem) -> int:
    return int(problem.key.partition(",")[0].removeprefix("row "))


def _is_log(match: Match) -> bool:
    names = {x.key for heading in match.table.headings for x in meanings(heading.title)}
    return bool(match.table.logger or names & _TIMES)


def _require_signs(path: Path, rows: list[Row], scales: dict[str, Scale]) -> None:
    problems = []
    for row in rows:
        for name, scale in scales.items():
            if scale.found.column.positive and (value := row.numbers.get(name, 1.0)) <= 0:
                cause = "Check the reading and its sign."
                if value == 0:
                    cause = "It shows nothing, or less than the instrument can read."
                message = f"{value / scale.unit.factor:.6g} must be more than zero. {cause}"
                problems.append(Problem(str(path), f"{row.place}, column {name}", message))
    if problems:
        raise InputError(problems[:_MOST_PROBLEMS])
