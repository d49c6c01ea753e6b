"""A draft from evidence. A run, a sheet and an amendment all come this way."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import fmean

from rig import steps
from rig.audit.evidence import Evidence, Rebuilt, gathered, rebuild
from rig.certificates.document import Circumstances
from rig.certificates.issue import Draft
from rig.certificates.printable import unprintable
from rig.certificates.result import Quantity, Result
from rig.certificates.seal import digest
from rig.config.channels import AnyGauge
from rig.config.lab import Lab
from rig.config.validation import blame
from rig.errors import InputError, KeyProblem
from rig.outcomes import Mark, Measurement, measurements, outcome, zero_series_of
from rig.planning import early_due, expired
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.sheets.systems import units_of

_UNLISTED = (
    "The reference is not among those that the lab has on record, so its due date was not checked."
)
_MOST_CAUSES = 4
_CONDITIONS = {"temperature": "K", "barometric_pressure": "Pa", "humidity": "1"}


def draft_from_sheet(origin: Evidence, source: Path, lab: Lab | None, today: date) -> Draft:
    built = rebuild(origin, source)
    sheet, stated = built.sheet, built.parameters
    assert sheet is not None
    faults = list(unprintable(stated.model_dump(), lab))
    if stated.date and stated.date > today:
        faults.append(KeyProblem("date", f"{stated.date} is in the future. Correct it."))
    faults += early_due(stated.due, stated.date or today)
    problems = [blame(fault.key, str(fault), source, origin["changes"]) for fault in faults]
    known = built.rig.references if built.rig else {}
    references = {name: known[name] for name in known if name == stated.reference}
    if lab and built.rig:
        problems += expired(replace(lab, rig=built.rig), references, stated.date or today)
    if problems:
        raise InputError(problems)
    circumstances = Circumstances(
        procedure=built.procedure.name,
        parameters=stated,
        lab=lab.rig.lab if lab else None,
        simulated=bool(lab and lab.rig.simulated),
        source={"sheet": origin["sheet"], "evidence": digest(origin)},
        calibrated=stated.date,
        prepared=today,
        units=stated.units or (lab.rig.lab.units if lab else units_of(sheet)),
        conditions={
            name: Quantity(value, unit)
            for name, unit in _CONDITIONS.items()
            if (value := getattr(stated, name)) is not None
        },
        references=references,
        unlisted_reference=None if references else stated.reference,
        remarks=[
            *[_UNLISTED] * bool(lab and stated.reference and not references),
            *_capability(built),
        ],
    )
    return Draft(
        built.procedure,
        built.readings,
        built.procedure.analyse(built.readings),
        circumstances,
        origin,
    )


def draft_from_run(
    origin: Evidence, record: Record, lab: Lab, simulated: bool, today: date
) -> Draft:
    built = rebuild(evidence := gathered(origin, record), record.path)
    assert built.finished is not None and built.rig is not None
    result = built.procedure.analyse(built.readings)
    measured = measurements(built.finished)
    if not measured:
        raise ValueError("the job measured nothing")
    days = [each.time.astimezone().date() for each in measured]
    for fault in early_due(built.parameters.due, min(days)):
        raise InputError([blame(fault.key, str(fault), record.path, origin["changes"])])
    air = {"temperature": "temperature", "barometric_pressure": "pressure", "humidity": "humidity"}
    circumstances = Circumstances(
        procedure=built.procedure.name,
        parameters=built.parameters,
        lab=lab.rig.lab,
        simulated=simulated,
        source={"run": origin["run"], "job": origin["job"], "evidence": digest(evidence)},
        began=min(days),
        calibrated=max(days),
        prepared=today,
        units=built.parameters.units or lab.rig.lab.units,
        conditions={
            name: Quantity(fmean(getattr(x.air, air[name]) for x in measured), unit)
            for name, unit in _CONDITIONS.items()
        },
        references={name: built.rig.references[name] for name in result.references},
        remarks=[
            *_incidents(RecordedRun(record, origin["run"]), origin["job"]),
            *_capability(built),
        ],
        marks=[] if origin["index"] else _zeros(built, result),
    )
    return Draft(built.procedure, built.readings, result, circumstances, origin)


def _capability(built: Rebuilt) -> Iterator[str]:
    if built.rig and (text := built.rig.lab.capability.get(built.procedure.name)):
        yield (
            f"No U is stated below the lab’s best capability of {text}. The budget shows U as it "
            "was calculated."
        )


def _zeros(built: Rebuilt, result: Result) -> list[Mark]:
    """Each transducer's first, for its control chart."""
    assert built.job and built.rig and built.finished
    found: dict[str, Mark] = {}
    for block in built.job.procedure.blocks(built.job.parameters, built.rig, built.finished):
        for step in block.steps if block.key in built.finished else ():
            if isinstance(step, steps.Zero | steps.ZeroOrifice):
                zero = outcome(built.finished[block.key], step.name, Measurement)
                gauge, mean = built.rig.channels[str(zero.gauge)], zero.pressure
                assert isinstance(gauge, AnyGauge)
                series = zero_series_of(gauge.reference)
                found.setdefault(
                    series,
                    Mark(
                        series, mean.value, mean.uncertainty, "Pa", zero.time, zero.air.temperature
                    ),
                )
    return [
        mark for series, mark in found.items() if series not in {x.series for x in result.marks}
    ]


def _incidents(run: RecordedRun, job: int) -> list[str]:
    notes = []
    if (breaks := run.legs_of(job) - 1) > 0:
        times = "once" if breaks == 1 else f"{breaks} times"
        notes.append(
            f"The calibration was interrupted and resumed {times}. Conditions were restored and "
            "settled, and the zero was taken again."
        )
    causes = Counter(
        f"{point} ({cause if 'zero step' in cause else cause.partition(':')[0]})"
        for point, cause in run.discarded_blocks(job)
    )
    if causes:
        # A zero step bears on the item, so it must never be among those left unnamed.
        named = sorted(causes, key=lambda cause: "zero step" not in cause)[:_MOST_CAUSES]
        more = f"; and {len(causes) - len(named)} more" if len(causes) > len(named) else ""
        notes.append(
            f"Measured again, with the first readings kept in the record and not used: "
            f"{'; '.join(named)}{more}."
        )
    return notes
