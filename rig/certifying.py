"""A certificate from a sheet, through the same analysis as a rig run."""

import hashlib
import re
from collections.abc import Mapping
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any

from rig.certificates.document import Circumstances, Document
from rig.certificates.issue import Draft, enter, reprint, write_unnumbered
from rig.certificates.result import Quantity
from rig.config.lab import Lab
from rig.config.validation import blame, validate
from rig.errors import InputError, KeyProblem
from rig.files import read_bytes
from rig.numerals import NUMERAL
from rig.planning import expired, unprintable, unprintable_in_lab
from rig.procedures import Procedure, SheetParameters
from rig.record.store import Record
from rig.sheets.reader import read_sheet
from rig.sheets.sheet import Sheet

_INCH_POUND = re.compile(
    r"""in\b|in(ch|h2|wc|wg)|ft|fp[ms]|a?cf[mh]|iwc|(°|deg)? ?f$|["”″]""", re.IGNORECASE
)


def certify(
    path: Path,
    procedure: Procedure[Any],
    overrides: Mapping[str, str],
    lab: Lab | None,
    folder: Path,
    today: date,
    encoding: str | None = None,
) -> Document:
    """In a lab the draft is numbered and recorded; outside one it is neither."""
    draft = draft_from_sheet(path, procedure, overrides, lab, today, encoding)
    if lab is None:
        return write_unnumbered(draft, folder)
    with closing(Record(lab.record_file(simulated=lab.rig.simulated))) as record:
        return reprint(enter(draft, record), record, folder)


def draft_from_sheet(
    path: Path,
    procedure: Procedure[Any],
    overrides: Mapping[str, str],
    lab: Lab | None,
    today: date,
    encoding: str | None,
) -> Draft:
    model = procedure.sheet_parameters
    sheet = read_sheet(path, procedure.sheet_format, model.model_fields, encoding)
    context = {"decimal_comma": sheet.decimal_comma}
    parameters = validate(model, sheet.parameters, path, overrides=overrides, context=context)
    faults = list(unprintable(parameters.model_dump()))
    if parameters.date and parameters.date > today:
        faults.append(KeyProblem("date", f"{parameters.date} is in the future. Correct it."))
    try:
        readings = procedure.from_sheet(sheet, parameters, lab.rig if lab else None)
    except KeyProblem as fault:
        faults.append(fault)
    problems = [blame(fault.key, str(fault), path, overrides) for fault in faults]
    known = lab.rig.references if lab else {}
    references = {name: known[name] for name in known if name == parameters.reference}
    if lab:
        problems += expired(lab, references, parameters.date or today) + unprintable_in_lab(lab)
    if problems:
        raise InputError(problems)
    circumstances = Circumstances(
        procedure=procedure.name,
        parameters=parameters,
        lab=lab.rig.lab if lab else None,
        simulated=bool(lab and lab.rig.simulated),
        source={"sheet": path.name, "sha256": hashlib.sha256(read_bytes(path)).hexdigest()},
        calibrated=parameters.date,
        prepared=today,
        units=parameters.units or (lab.rig.lab.units if lab else units_of(sheet)),
        conditions=_conditions(parameters),
        references=references,
        unlisted_reference=None if references else parameters.reference,
    )
    return Draft(procedure, readings, procedure.analyse(readings), circumstances)


def units_of(sheet: Sheet) -> str:
    return (
        "inch-pound"
        if any(
            map(
                _INCH_POUND.match,
                sheet.written_units.values() or map(_unit_of, sheet.parameters.values()),
            )
        )
        else "SI"
    )


def _unit_of(value: object) -> str:
    numeral = NUMERAL.match(text := str(value))
    return text[numeral.end() :].strip() if numeral else ""


def _conditions(parameters: SheetParameters) -> dict[str, Quantity]:
    units = {"temperature": "K", "barometric_pressure": "Pa", "humidity": "1"}
    return {
        name: Quantity(value, unit)
        for name, unit in units.items()
        if (value := getattr(parameters, name)) is not None
    }
