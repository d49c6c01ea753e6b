"""What a certificate was made from: its origin, and for a run the blocks and scans too.

It is plain JSON, holds nothing of other jobs, and gives the same readings anywhere.
"""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from rig.audit import citations, revisions
from rig.audit.as_found import as_found
from rig.base.errors import InputError, KeyProblem
from rig.blocks import steps
from rig.blocks.outcomes import Finished
from rig.config.validation import blame, validate
from rig.lab.lab import Lab
from rig.lab.rig_file import RigConfig
from rig.plan.departures import job_departures
from rig.procedure import capability
from rig.procedure.campaign import Job, jobs_from
from rig.procedure.interface import Parameters, Procedure, find_procedure
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.sheets.mapping import NO_MAPPING, ColumnMapping
from rig.sheets.reader import read_sheet
from rig.sheets.references import listed_name
from rig.sheets.sheet import Sheet

Evidence = dict[str, Any]
_FOR_ANALYSIS = {"for_analysis": True}


@dataclass(frozen=True)
class Rebuilt:
    procedure: Procedure[Any]
    parameters: Any
    rig: RigConfig | None
    readings: Any
    sheet: Sheet | None = None
    job: Job | None = None
    finished: Finished | None = None


def run_origin(lab: Lab, run: int, number: int, job: Job, index: int) -> Evidence:
    place = {"run": run, "job": number, "part": job.part, "index": index}
    table = to_jsonable_python(job.table)
    return {"rig": lab.shareable_table(), "table": table, "changes": {}, **place}


def sheet_origin(
    lab: Lab | None,
    procedure: str,
    name: str,
    data: bytes,
    encoding: str | None,
    changes: Mapping[str, str],
    mapping: ColumnMapping = NO_MAPPING,
) -> Evidence:
    return {
        "rig": lab and lab.shareable_table(),
        "procedure": procedure,
        "changes": dict(changes),
        "mapping": mapping.model_dump(),
        **sheet_entries(name, data),
        "encoding": encoding,
    }


def sheet_entries(name: str, data: bytes) -> Evidence:
    return {"sheet": name, "base64": base64.b64encode(data).decode()}


def is_first_release_sheet(evidence: Evidence) -> bool:
    return "sheet" in evidence and "mapping" not in evidence


def mapping_of(evidence: Evidence) -> ColumnMapping:
    if is_first_release_sheet(evidence):
        return ColumnMapping(average=False)  # each row was a point
    return ColumnMapping.model_validate(evidence["mapping"])


def gathered(origin: Evidence, record: Record) -> Evidence:
    if "run" not in origin:
        return origin
    run = RecordedRun(record, origin["run"])
    measured = {"blocks": run.raw_blocks(origin["job"]), "scans": run.scans_of(origin["job"])}
    return origin | measured | revisions.evidence_of(run, origin["job"])


def rebuild(evidence: Evidence, source: Path) -> Rebuilt:
    """Raises InputError. `source` is what its messages name."""
    table = evidence["rig"]
    rig = validate(RigConfig, table, source, context=_FOR_ANALYSIS) if table else None
    try:
        if "run" in evidence:
            assert rig is not None
            return _from_run(evidence, rig, source)
        return _from_sheet(evidence, rig, source)
    except KeyProblem as fault:
        raise InputError([blame(fault.key, str(fault), source, evidence["changes"])]) from None


def first_departure(evidence: Evidence, built: Rebuilt, source: Path) -> str | None:
    """From what the job asked for, on the rig as it was described on the day."""
    if built.job is None or built.finished is None or (rig := built.rig) is None:
        return None
    if as_run := evidence.get("rig_as_run"):  # other references might choose other plates
        rig = validate(RigConfig, as_run, source, context=_FOR_ANALYSIS)
    return next(job_departures(built.job, rig, built.finished), None)


def _from_sheet(evidence: Evidence, rig: RigConfig | None, source: Path) -> Rebuilt:
    procedure = find_procedure(evidence["procedure"])
    model, form, changes = procedure.sheet_parameters, procedure.sheet(), evidence["changes"]
    data, mapping = base64.b64decode(evidence["base64"]), mapping_of(evidence)
    sheet = read_sheet(source, form, model.model_fields, evidence["encoding"], data, mapping)
    parameters = validate(model, sheet.parameters, source, overrides=changes, context=sheet.context)
    if rig and parameters.reference:
        listed = listed_name(parameters.reference, rig)
        parameters = parameters.model_copy(update={"reference": listed})
    if rig and not is_first_release_sheet(evidence):
        parameters = parameters.in_lab(rig)
    with sheet.account.explaining(source):
        readings = procedure.from_sheet(sheet, parameters, rig)
    readings = capability.with_floor(procedure, readings, rig)
    readings = citations.filled_in(readings, evidence.get("cited", {}))
    return Rebuilt(procedure, parameters, rig, readings, sheet)


def _from_run(evidence: Evidence, rig: RigConfig, source: Path) -> Rebuilt:
    job = jobs_from(evidence["table"], source, {})[evidence["part"]]
    item: Parameters = job.procedure.items(job.parameters)[evidence["index"]]
    finished = revisions.as_corrected(evidence)
    name_on_the_day = item.item  # by which the blocks know it
    if changes := evidence["changes"]:
        changed = jobs_from(evidence["table"], source, changes)[0].parameters
        keys = {key.partition(".")[0] for key in changes}
        for key in sorted(keys - Parameters.model_fields.keys()):
            trial = job.parameters.model_copy(update={key: getattr(changed, key)})
            needed = _measuring(job, trial, rig, finished)
            if needed != _measuring(job, job.parameters, rig, finished):
                message = "would have needed other measurements. Calibrate the item again."
                raise KeyProblem(key, message)
        item = item.model_copy(update={key: getattr(changed, key) for key in keys})
    as_run = item.model_copy(update={"item": name_on_the_day})
    readings = job.procedure.from_blocks(as_run, as_found(rig, finished), finished)
    readings = capability.with_floor(job.procedure, readings, rig)
    readings = citations.filled_in(readings, evidence.get("cited", {}))
    return Rebuilt(job.procedure, item, rig, readings, None, job, finished)


def _measuring(job: Job, parameters: Parameters, rig: RigConfig, finished: Finished) -> object:
    """What a job would measure. How long it waits for an item to settle is no part of that."""
    if refusals := job.procedure.check(parameters, rig).job_refusals:
        raise refusals[0]
    ignored = (steps.SettleItem, steps.Remark)
    try:
        return [
            (block.key, [_plain(step) for step in block.steps if not isinstance(step, ignored)])
            for block in job.procedure.blocks(parameters, rig, finished)
        ]
    except steps.JobStopped:
        return None


def _plain(step: steps.Step) -> steps.Step:
    """Without what only helps a person to type a reading."""
    return replace(step, reads_in="", likely=None) if isinstance(step, steps.AskReading) else step
