"""Checks a campaign against the rig, and lists what it will do. Nothing is connected."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from rig.base.errors import InputError, KeyProblem, Problem
from rig.blocks import mounts, steps
from rig.blocks.states import check_order
from rig.certificates.printable import lab_problems, unprintable
from rig.config.validation import blame
from rig.lab.lab import Lab
from rig.lab.unlikely_settings import unlikely_settings
from rig.metrology.display import shown
from rig.parts.characteristics import UNKNOWN, Characteristics
from rig.plan import estimates, fittings
from rig.procedure import schedule
from rig.procedure.campaign import Campaign, Job
from rig.procedure.interface import Findings
from rig.procedure.titles import method_title


@dataclass(frozen=True)
class PlannedPoint:
    velocity: float | None = None
    flow: float | None = None
    temperature: float | None = None
    orifice: str | None = None
    gauge: str | None = None


@dataclass(frozen=True)
class PlannedJob:
    procedure: str
    item: str
    points: list[PlannedPoint]
    operator_stops: list[str]
    duration_s: float
    warnings: list[str]
    method: str = ""  # where the job has a choice of them


@dataclass(frozen=True)
class Plan:
    jobs: list[PlannedJob]
    duration_s: float
    starts: datetime | None
    finish_by: datetime | None


def make_plan(
    lab: Lab,
    campaign: Campaign,
    now: datetime,
    known: Characteristics = UNKNOWN,
    left: Mapping[str, str] | None = None,
) -> Plan:
    """Raises InputError with every reason to refuse it. `left`: how earlier runs left the rig."""
    problems: list[Problem] = []
    planned: list[PlannedJob] = []
    references: list[str] = []
    so_far: list[steps.Block] = []
    changed, window = dict[str, str](), schedule.Window()  # what the jobs so far leave fitted
    try:
        window = schedule.window(campaign.start, campaign.finish_by, now)
    except KeyProblem as problem:
        problems.append(Problem(str(campaign.path), problem.key, str(problem)))
    total = estimates.preparation(lab.rig) + estimates.ENDING
    for job in campaign.jobs:
        if missing := job.procedure.missing_parts(lab.rig):
            findings = Findings(rig_refusals=missing)
        else:
            findings = job.procedure.check(job.parameters, lab.rig)
        refusals = [*findings.job_refusals, *unprintable(job.parameters.model_dump(), lab)]
        refusals += early_due(job.parameters.due, now.astimezone().date())
        problems += [
            blame(each.key, _told(each, job), campaign.path, campaign.overrides, within=job.label)
            for each in refusals
        ]
        problems += [Problem(str(lab.rig_file), x.key, str(x)) for x in findings.rig_refusals]
        references += findings.references
        if refusals or findings.rig_refusals:
            continue
        try:
            blocks = _blocks(job, lab)
            so_far += blocks
            fitted = fittings.fitted_at_start(so_far, left or {}) | changed
            planned.append(listed := _list_job(job, blocks, lab, known, fitted, findings.warnings))
            needed = {x.part for block in blocks for x in lab.rig.fits_in(block)}
            changed |= {x: y for x, y in fitted.items() if x in needed or mounts.is_place(x)}
        except KeyProblem as problem:
            problems.append(
                Problem(str(campaign.path), f"{job.label}, {problem.key}", str(problem))
            )
            continue
        if window.start + total + listed.duration_s > window.finish:
            listed.warnings.append(
                "It would not be done by the finish-by time, and will be put off."
            )
        else:
            total += listed.duration_s
    if planned:  # the rig's own warnings are given once
        unlikely = unlikely_settings(lab.rig).items()
        planned[0].warnings.extend(f"rig.toml, {key}: {text}" for key, text in unlikely)
    starts = now + timedelta(seconds=window.start)
    problems += expired(lab, references, (starts + timedelta(seconds=total)).astimezone().date())
    problems += lab_problems(lab)
    if problems:
        raise InputError(problems)
    finish_by = None if campaign.finish_by is None else now + timedelta(seconds=window.finish)
    return Plan(planned, total, None if campaign.start is None else starts, finish_by)


def early_due(due: date | None, day: date) -> list[KeyProblem]:
    return (
        [KeyProblem("due", f"{due} is before the calibration. Correct it.")]
        if due and due < day
        else []
    )


def expired(lab: Lab, references: Iterable[str], day: date) -> list[Problem]:
    return [
        Problem(
            str(lab.rig_file),
            f"references.{name}.due",
            f"{name} expired on {due}, before this calibration ({day}). "
            "Have it recalibrated, then enter its new certificate and due date.",
        )
        for name in references
        if (due := lab.rig.references[name].due) < day
    ]


def _told(refusal: KeyProblem, job: Job) -> str:
    given = job.parameters
    is_default = refusal.key in type(given).model_fields.keys() - given.model_fields_set
    if is_default and getattr(given, refusal.key):
        return f"{refusal} This is the default, as the job does not give {refusal.key}."
    return str(refusal)


def _blocks(job: Job, lab: Lab) -> list[steps.Block]:
    try:
        return fittings.blocks_of(job, lab.rig, {})
    except KeyProblem:
        raise
    except Exception as error:  # it may be another package's code
        raise KeyProblem("procedure", f"it cannot list its steps ({error!r}).") from error


def _beyond_the_fan(points: list[PlannedPoint], lab: Lab, known: Characteristics) -> list[str]:
    """By its curve as `characterize` has measured it. rig.toml's own would refuse them."""
    names = []
    for point in points if known.fan_curve else ():
        if flow := point.velocity or point.flow:
            setting = lab.rig.flow_source.nominal_setting(lab.rig, flow, point.orifice)
            if setting * known.fan_factor(flow, point.orifice) > 1:
                names.append(shown(flow, "m/s" if point.velocity else "m^3/s", 3))
    if not names:
        return []
    return [
        f"By its measured curve, the fan cannot give {', '.join(dict.fromkeys(names))}. If the run "
        "confirms that, such points are left out, or the job is put off if it needs them."
    ]


def _list_job(
    job: Job,
    blocks: list[steps.Block],
    lab: Lab,
    known: Characteristics,
    fitted: dict[str, str],
    warnings: list[str],
) -> PlannedJob:
    rig = lab.rig
    points: list[PlannedPoint] = []
    point = PlannedPoint()
    for block in blocks:
        try:
            check_order(block)
        except ValueError as error:
            raise KeyProblem("procedure", str(error)) from None
        for step in block.steps:
            if refusal := rig.refusal(step):
                raise KeyProblem("procedure", refusal)
            if isinstance(step, steps.SetFlow):
                point = replace(point, velocity=step.velocity)
            elif isinstance(step, steps.SetConditions):
                plate = rig.flow_reference.plate_for(rig, step)
                point = replace(point, flow=step.flow, temperature=step.temperature, orifice=plate)
            elif isinstance(step, steps.SelectGauge):
                point = replace(point, gauge=step.gauge or rig.gauge_for(step.pressure))
            elif isinstance(step, steps.Sample) and point not in points[-1:]:
                points.append(point)
    points = [each for each in points if each != PlannedPoint()] or points  # such as of the air
    warnings = [*warnings, *_beyond_the_fan(points, lab, known)]
    stops = list(fittings.operator_stops(rig, blocks, fitted))
    return PlannedJob(
        procedure=job.procedure.name,
        item=job.parameters.item,
        points=points,
        operator_stops=stops,
        duration_s=estimates.duration(blocks, rig, known),
        warnings=warnings,
        method=method_title(job.parameters),
    )
