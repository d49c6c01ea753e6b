"""Checks a campaign against the rig, and lists what it will do. Nothing is connected."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from rig import estimates, steps
from rig.certificates import pdf
from rig.config.campaign import Campaign, Job
from rig.config.lab import Lab
from rig.config.validation import blame
from rig.control.machine import check_order
from rig.errors import InputError, KeyProblem, Problem


@dataclass(frozen=True)
class PlannedPoint:
    velocity: float
    gauge: str | None


@dataclass(frozen=True)
class PlannedJob:
    procedure: str
    item: str
    points: list[PlannedPoint]
    operator_stops: list[str]
    duration_s: float
    warnings: list[str]


@dataclass(frozen=True)
class Plan:
    jobs: list[PlannedJob]
    duration_s: float


def make_plan(lab: Lab, campaign: Campaign, now: datetime) -> Plan:
    """Raises InputError with every reason to refuse the campaign."""
    problems: list[Problem] = []
    planned: list[PlannedJob] = []
    references: list[str] = []
    for job in campaign.jobs:
        findings = job.procedure.check(job.parameters, lab.rig)
        refusals = [*findings.job_refusals, *unprintable(job.parameters.model_dump())]
        problems += [
            blame(each.key, str(each), campaign.path, campaign.overrides, within=job.label)
            for each in refusals
        ]
        problems += [Problem(str(lab.rig_file), x.key, str(x)) for x in findings.rig_refusals]
        references += findings.references
        if not refusals and not findings.rig_refusals:
            planned.append(_list_job(job, lab, findings.warnings))
    total = estimates.preparation(lab.rig) + sum(x.duration_s for x in planned) + estimates.ENDING
    problems += expired(lab, references, (now + timedelta(seconds=total)).astimezone().date())
    problems += unprintable_in_lab(lab)
    if problems:
        raise InputError(problems)
    return Plan(planned, total)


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


def unprintable_in_lab(lab: Lab) -> list[Problem]:
    texts = lab.rig.model_dump(include={"lab", "references"})
    return [Problem(str(lab.rig_file), each.key, str(each)) for each in unprintable(texts)]


def unprintable(values: Mapping[str, object], prefix: str = "") -> Iterator[KeyProblem]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from unprintable(value, f"{prefix}{key}.")
        elif isinstance(value, str):
            try:
                pdf.require_glyphs(value)
            except pdf.PrintError as error:
                yield KeyProblem(prefix + key, str(error))


def _list_job(job: Job, lab: Lab, warnings: list[str]) -> PlannedJob:
    blocks = list(job.procedure.blocks(job.parameters, lab.rig, {}))
    gauges: dict[float, str | None] = {}
    questions = []
    velocity = 0.0
    for block in blocks:
        check_order(block)
        for step in block.steps:
            if isinstance(step, steps.SetFlow):
                gauges.setdefault(velocity := step.velocity, None)
            elif isinstance(step, steps.SelectGauge):
                gauges[velocity] = lab.rig.gauge_for(step.pressure)
            elif isinstance(step, steps.Ask):
                questions.append(step.question)
    return PlannedJob(
        procedure=job.procedure.name,
        item=job.parameters.item,
        points=[PlannedPoint(*entry) for entry in gauges.items()],
        operator_stops=questions,
        duration_s=estimates.duration(blocks, lab.rig),
        warnings=warnings,
    )
