"""A draft from evidence. A run, a sheet and an amendment all come this way."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import fmean

from rig.audit import citations, revisions
from rig.audit.as_found import too_hopeful
from rig.audit.evidence import Evidence, Rebuilt, first_departure, gathered, rebuild
from rig.base.errors import InputError, KeyProblem, refuse
from rig.blocks import steps
from rig.blocks.outcomes import (
    Finished,
    Mark,
    Measurement,
    left_out,
    measurements,
    outcome,
    was_measured,
    zero_series_of,
)
from rig.certificates.document import Circumstances
from rig.certificates.issue import Draft
from rig.certificates.printable import unprintable
from rig.certificates.seal import digest
from rig.config.channels import AnyGauge
from rig.config.references import Reference
from rig.config.validation import blame
from rig.lab.lab import Lab
from rig.lab.rig_file import RigConfig
from rig.metrology.quantity import Quantity
from rig.plan.planner import early_due, expired
from rig.procedure.result import Result
from rig.record.runs import RecordedRun
from rig.record.store import Record

_UNLISTED = (
    "The reference is not among those that the lab has on record, so its due date was not checked."
)
_NOT_ALL_POINTS = "Points that the rig could not reach are left out: see the remarks."
_MOST_CAUSES = 4
_CONDITIONS = {"temperature": "K", "barometric_pressure": "Pa", "humidity": "1"}


def draft_from_sheet(
    origin: Evidence, source: Path, lab: Lab | None, today: date, simulated: bool = False
) -> Draft:
    origin = _uncited(origin)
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
    if lab and citations.wanted_by(built.readings):
        with closing(Record(lab.record_file(simulated or lab.rig.simulated))) as record:
            origin, built = _citing(origin, built, record, stated.date or today)
    remarks = sheet.account.remarks()
    if lab and stated.reference and not references:
        remarks.append(_UNLISTED)
    circumstances = Circumstances(
        procedure=built.procedure.name,
        parameters=stated,
        lab=lab.rig.lab if lab else None,
        simulated=bool(lab and lab.rig.simulated),
        source={
            "sheet": origin["sheet"],
            "evidence": digest(origin),
            "taken_by_hand": stated.taken_by_hand,
            **sheet.account.as_json(),
        },
        calibrated=stated.date,
        prepared=today,
        units=stated.units or (lab.rig.lab.units if lab else sheet.unit_system),
        conditions={
            name: Quantity(value, unit)
            for name, unit in _CONDITIONS.items()
            if (value := getattr(stated, name)) is not None
        },
        references=references,
        unlisted_reference=None if references else stated.reference,
        remarks=[*remarks, *_capability(built)],
        not_evaluated=[*built.procedure.not_evaluated(stated, None), *_unknown_drift(references)],
    )
    result = built.procedure.analyse(built.readings)
    return Draft(built.procedure, built.readings, result, circumstances, origin)


def draft_from_run(
    origin: Evidence, record: Record, lab: Lab, simulated: bool, today: date
) -> Draft:
    origin = _uncited(origin)
    evidence = gathered(origin, record)
    built = rebuild(evidence, record.path)
    assert built.finished is not None and built.rig is not None
    if departure := first_departure(evidence, built, record.path):
        message = f"it was not measured as its job asked ({departure}). Calibrate it again."
        raise refuse(built.parameters.item, "", message)
    measured = measurements(built.finished)
    if not measured:
        raise ValueError("the job measured nothing")
    days = [each.time.astimezone().date() for each in measured]
    if citations.wanted_by(built.readings):
        origin, built = _citing(origin, built, record, max(days))
        evidence = evidence | origin
    assert built.finished is not None and built.rig is not None
    result = built.procedure.analyse(built.readings)
    if left_out(built.finished):
        result = replace(result, headline=f"{result.headline} {_NOT_ALL_POINTS}")
    if faults := early_due(built.parameters.due, min(days)):
        raise InputError(blame(x.key, str(x), record.path, origin["changes"]) for x in faults)
    air = {"temperature": "temperature", "barometric_pressure": "pressure", "humidity": "humidity"}
    references = {name: built.rig.references[name] for name in result.references}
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
        references=references,
        not_evaluated=[
            *built.procedure.not_evaluated(built.parameters, built.rig),
            *_unknown_drift(references),
        ],
        remarks=[
            *_left_out(built.finished),
            *_incidents(RecordedRun(record, origin["run"]), origin["job"]),
            *revisions.remarks(evidence, lab),
            *_sensor_faults(measured, built.rig),
            *too_hopeful(built.rig, built.finished),
            *_capability(built),
        ],
        marks=[] if origin["index"] else _zeros(built, result),
    )
    return Draft(built.procedure, built.readings, result, circumstances, origin)


def _uncited(origin: Evidence) -> Evidence:
    """An amendment looks in the record afresh."""
    return {key: value for key, value in origin.items() if key != "cited"}


def _citing(
    origin: Evidence, built: Rebuilt, record: Record, day: date
) -> tuple[Evidence, Rebuilt]:
    found = citations.look_up(built.readings, record, day, origin)
    readings = citations.filled_in(built.readings, found)
    return origin | {"cited": found}, replace(built, readings=readings)


def _unknown_drift(references: dict[str, Reference]) -> Iterator[str]:
    if names := [name for name, x in references.items() if x.uncertainty and not x.drift]:
        yield f"the drift of {', '.join(names)} since calibration"


def _left_out(finished: Finished) -> Iterator[str]:
    if points := left_out(finished):
        reasons = " and ".join(dict.fromkeys(each.reason for each in points))
        names = "; ".join(dict.fromkeys(each.point for each in points))
        yield (
            f"Left out, because {reasons}: {names}. This certificate says nothing of the item "
            "at those points."
        )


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
        for step in block.steps if was_measured(built.finished, block.key) else ():
            if isinstance(step, steps.Zero | steps.ZeroOrifice):
                zero = outcome(built.finished[block.key], step.name, Measurement)
                gauge, mean = built.rig.channels[str(zero.gauge)], zero.pressure
                assert isinstance(gauge, AnyGauge)
                series = zero_series_of(gauge.reference)
                air = zero.air.temperature
                mark = Mark(series, mean.value, mean.uncertainty, "Pa", zero.time, air)
                found.setdefault(series, mark)
    own = {mark.series for mark in result.marks}
    return [mark for series, mark in found.items() if series not in own]


def _sensor_faults(measured: list[Measurement], rig: RigConfig) -> Iterator[str]:
    if missing := sorted({name for each in measured for name in each.without}):
        yield (
            f"The rig’s {' and '.join(map(rig.called, missing))} had failed for some or all of the "
            "readings. Its other sensors were used, and U allows for that."
        )
    if age := max(each.weather_age for each in measured):
        yield (
            "The rig’s barometer had failed, and its last reading was used for up to "
            f"{age / 60:.0f} minutes. U allows for a change of the weather, wherever that matters."
        )
    distinct = {each.time: each for each in measured}.values()  # neighbours share a zero
    if wild := Counter(name for each in distinct for name in each.set_aside):
        counts = ", ".join(f"{n} of the {rig.called(name)}" for name, n in sorted(wild.items()))
        yield f"Single wild readings were set aside, and are kept in the record: {counts}."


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
