"""Certificates from a sheet, and from a run's jobs."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path

from rig.audit import expiry
from rig.audit.drafts import draft_from_run, draft_from_sheet
from rig.audit.evidence import run_origin, sheet_origin
from rig.base.errors import InputError, refuse
from rig.base.files import read_bytes
from rig.certificates.issue import enter, reprint, write_unnumbered
from rig.certificates.pdf import PrintError
from rig.certificates.printable import lab_problems
from rig.lab.lab import Lab
from rig.procedure.campaign import Job
from rig.procedure.result import Document
from rig.record.register import Register
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.sheets.mapping import NO_MAPPING, ColumnMapping


def certify_sheet(
    path: Path,
    procedure: str,
    overrides: Mapping[str, str],
    lab: Lab | None,
    folder: Path,
    today: date,
    encoding: str | None = None,
    data: bytes | None = None,
    simulated: bool = False,
    mapping: ColumnMapping = NO_MAPPING,
) -> Document:
    """In a lab the draft is numbered and recorded; outside one it is neither.

    With `data`, `path` only names the sheet.
    """
    if lab and (problems := lab_problems(lab)):
        raise InputError(problems)
    data = read_bytes(path) if data is None else data
    origin = sheet_origin(lab, procedure, path.name, data, encoding, overrides, mapping)
    draft = draft_from_sheet(origin, path, lab, today, simulated)
    if lab is None:
        try:
            return write_unnumbered(draft, folder)
        except PrintError as error:
            raise refuse(path, "", str(error)) from error
    simulated |= lab.rig.simulated
    draft = replace(draft, circumstances=replace(draft.circumstances, simulated=simulated))
    with closing(Record(lab.record_file(simulated))) as record:
        number = enter(draft, Register(record))
        del draft  # that of a long sheet takes much memory, and the record has it now
        return reprint(number, Register(record), lab, folder)


def certify_job(
    lab: Lab, run: RecordedRun, number: int, job: Job, simulated: bool, today: date
) -> list[str]:
    """Returns a number for each of the job's items. One that an earlier leg made is kept."""
    made, numbers = run.certificates(number), []
    for index, item in enumerate(job.procedure.items(job.parameters)):
        if item.item in made:
            numbers.append(made[item.item])
        else:
            origin = run_origin(lab, run.id, number, job, index)
            draft = draft_from_run(origin, run.record, lab, simulated, today)
            numbers.append(enter(expiry.remarked(draft), Register(run.record)))
    return numbers
