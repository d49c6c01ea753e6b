"""A campaign file: jobs in order."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from rig.base.errors import InputError, KeyProblem, Problem, refuse
from rig.base.files import lines_only_if_saved, parse_toml, read_text
from rig.config.fields import Table, about
from rig.config.validation import overridden, validate
from rig.procedure.interface import Parameters, RigProcedure, find_procedure
from rig.procedure.schedule import When

_PROCEDURE = 'a line like procedure = "type-s"'


class CampaignFile(Table):
    defaults: Annotated[
        dict[str, Any], about("Every job gets the keys in this table, unless it gives them itself.")
    ] = Field(default_factory=dict)
    start: Annotated[
        When | None,
        Field(title="Start at"),
        about(
            'The run waits until this time, such as "17:30" or "2026-03-14 17:30". Without it, '
            "the run starts at once."
        ),
    ] = None
    finish_by: Annotated[
        When | None,
        about(
            "The run is planned to be over by this time, which is written like the start. Work "
            "that no longer fits is left for later."
        ),
    ] = None
    job: Annotated[
        list[dict[str, Any]],
        Field(min_length=1, title="Jobs"),
        about(
            "Each [[job]] table is one calibration. It names its procedure, and gives that "
            "procedure's keys."
        ),
    ]


@dataclass(frozen=True)
class Job:
    label: str  # where it stands in the file
    procedure: RigProcedure[Any, Any]
    parameters: Parameters
    table: Mapping[str, Any]  # as the file has it, with its defaults and overrides
    part: int  # which of the calibrations that the table stands for


@dataclass(frozen=True)
class Campaign:
    path: Path
    text: str
    overrides: Mapping[str, str]
    jobs: list[Job]
    start: time | datetime | None = None
    finish_by: time | datetime | None = None


def load_campaign(path: Path, overrides: Mapping[str, str]) -> Campaign:
    return parse_campaign(read_text(path), path, overrides)


def parse_campaign(text: str, path: Path, overrides: Mapping[str, str]) -> Campaign:
    with lines_only_if_saved(text, path):
        return _campaign(text, path, overrides)


def _campaign(text: str, path: Path, overrides: Mapping[str, str]) -> Campaign:
    data = parse_toml(text, path)
    if isinstance(data.get("job"), dict):
        raise refuse(path, "job", "needs double square brackets. Write [[job]] above each job.")
    if "job" not in data and "procedure" in data:
        raise refuse(path, "job", "is missing. Add a line [[job]] above the keys of each job.")
    if "job" not in data and data.keys() <= {*CampaignFile.model_fields}:
        raise refuse(path, "job", f"is missing. Add a line [[job]], and under it {_PROCEDURE}.")
    file = validate(CampaignFile, data, path)
    jobs: list[Job] = []
    problems: list[Problem] = []
    for number, entry in enumerate(file.job, start=1):
        label = f"job {number}"
        try:
            jobs += jobs_from(file.defaults | entry, path, overrides, label)
        except KeyProblem as problem:
            problems.append(Problem(str(path), f"{label}, {problem.key}", str(problem)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return Campaign(path, text, overrides, jobs, file.start, file.finish_by)


def jobs_from(
    table: Mapping[str, Any], source: object, overrides: Mapping[str, str], label: str = ""
) -> list[Job]:
    data = dict(table)
    procedure = _rig_procedure(data.pop("procedure", None))
    parameters = validate(procedure.job_parameters, data, source, overrides=overrides, within=label)
    whole = overridden(table, overrides, "--set")
    return [
        Job(label, procedure, each, whole, part)
        for part, each in enumerate(procedure.split(parameters))
    ]


def _rig_procedure(name: object) -> RigProcedure[Any, Any]:
    if name is None:
        raise KeyProblem("procedure", f"is missing. Add {_PROCEDURE}.")
    procedure = find_procedure(str(name))
    if not isinstance(procedure, RigProcedure):
        raise KeyProblem("procedure", f"{name} works from a sheet only. Use flowrig certify.")
    return procedure
