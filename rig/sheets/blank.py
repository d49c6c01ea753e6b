"""An empty sheet to fill in."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from rig.base.errors import InputError, refuse
from rig.base.files import require_new
from rig.config.kinds import choices_of
from rig.config.validation import validate
from rig.sheets.sheet import SheetFormat

_LIKE_A_FORMULA = re.compile(r"[=+@]|-(?![\d.,]+[\w °%/]*$)")


def checked_settings(model: type[BaseModel], settings: Mapping[str, str]) -> dict[str, str]:
    """What --set gives a blank, with each choice in its usual spelling.

    The keys that are still missing are no fault, as they will be filled in on the sheet.
    """
    try:
        validate(model, {}, "the sheet", overrides=settings)
    except InputError as error:
        if problems := [each for each in error.problems if each.source == "--set"]:
            raise InputError(problems) from None
    checked = dict(settings)
    for key, value in settings.items():
        if choices_of(kind := model.model_fields[key].rebuild_annotation()):
            checked[key] = str(TypeAdapter(kind).validate_python(value))
    return checked


def write_blank(path: Path, form: SheetFormat, settings: Mapping[str, str] | None = None) -> None:
    """`settings` are written into their rows above the table."""
    require_new(path)
    header = [
        f"{column.name} ({column.example_unit})" if column.units else column.name
        for column in form.columns
        if column.required or column.example_unit or column.in_blank
    ]
    values = (
        dict.fromkeys(form.blank_parameters, "") | dict(form.blank_values) | {**(settings or {})}
    )
    names = [[name.replace("_", " "), value] for name, value in values.items()]
    rows = [*names, [], header, *map(list, form.blank_rows)] if header else names
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, rows, max(len(header), 2))
        return
    for name, value in values.items():
        if _LIKE_A_FORMULA.match(value):
            message = "would be taken for a formula in a CSV file. Name the blank FILE.xlsx."
            raise refuse("--set", name, message)
    # Without its mark, Excel would not read letters beyond ASCII as UTF-8.
    encoding = "utf-8" if "".join(values.values()).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(rows)


def _write_workbook(path: Path, rows: list[list[str]], columns: int) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook()
    sheet = book.worksheets[0]
    for row in rows:
        sheet.append(row)
    for cells in sheet.iter_rows():
        for cell in (each for each in cells if each.data_type == "f"):
            cell.data_type = "s"  # a name that starts with = is no formula
    for column in range(1, columns + 1):
        sheet.column_dimensions[get_column_letter(column)].width = 22
    book.save(path)
