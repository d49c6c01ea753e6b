"""The start of a file's table, with the columns that would be taken, to choose from."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from rig.base import units
from rig.base.errors import InputError
from rig.sheets.account import Account
from rig.sheets.locating import fitting_format, match_sheet
from rig.sheets.mapping import ColumnMapping
from rig.sheets.matching import with_own_names
from rig.sheets.missing_columns import header_of
from rig.sheets.parameters import read_parameters
from rig.sheets.sheet import SheetFormat
from rig.sheets.table import cell_at, shown

_ROWS = 8


def preview(
    path: Path,
    data: bytes,
    encoding: str | None,
    form: SheetFormat,
    keys: Collection[str],
    mapping: ColumnMapping,
) -> dict[str, Any]:
    form = fitting_format(path, data, encoding, form, mapping, keys)
    mapping, stated = with_own_names(mapping, form), {}
    match = match_sheet(path, data, encoding, form, mapping, keys)
    table, found = match.table, {each.column.name: each for each in match.found}
    rows = table.first_rows(_ROWS)
    with suppress(InputError):  # it is refused when the draft is made
        stated = read_parameters(path, table.above, keys, Account())
    headings = [
        {
            "title": shown(heading.title),
            "unit": shown(heading.stated_unit),
            "unit_is_known": units.is_unit(heading.stated_unit),
            "header": header_of(match, index),
        }
        for index, heading in enumerate(table.headings)
    ]
    wanted = [
        {
            "name": column.name,
            "is_missing": column in match.missing or column.name in match.doubts,
            "required": column.required,
            "has_unit": bool(column.units),
            "example_unit": column.example_unit,
            "index": found[column.name].index if column.name in found else None,
            "unit": found[column.name].unit if column.name in found else "",
        }
        for column in form.all_columns
    ]
    return {
        "logger": table.logger,
        "tab": table.tab,
        "tabs": match.tabs,
        "headings": headings,
        "rows": [
            [str(number), *(shown(cell_at(row, index), 30) for index in range(len(headings)))]
            for number, row in rows
        ],
        "wanted": wanted,
        "doubts": list(match.doubts.values()),
        "stated": {key: shown(value) for key, value in stated.items()},
    }
