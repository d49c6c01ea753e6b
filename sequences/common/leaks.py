"""The leak check of Method 2 §3.1, before and after. A steady leak looks like another Cp."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Annotated, Literal, get_args

from rig.base.units import MM_OF_WATER
from rig.blocks.outcomes import Answer, Finished, LeakResult, outcome
from rig.config.channels import LeakGauge
from rig.config.fields import about
from rig.lab.rig_file import RigConfig
from rig.plugin import Findings, KeyProblem, Parameters, at_least, at_most, steps
from rig.procedure.result import Criterion, within
from sequences.common.choices import Confirmation

Stage = Literal["before", "after"]
PRESSURE, HOLD = 76 * MM_OF_WATER, 15.0
FEDERAL_DROP = 2.5 * MM_OF_WATER  # EPA Method 2 §8.1, and Methods 2F and 2G §8.4.1
# That printing of Method 2 asks for a stable pressure, and gives no number.
_OWN = "The lab’s limit"
_CLAUSE, _HELD = "Method 2 §3.1", "76 mm (3 in.) H2O for 15 s"
_SMALLEST_RANGE = 1.1 * PRESSURE
AT_REST = (steps.StopFlow(), steps.Position(None))


class LeakStatements(Parameters):
    leak_check_before: Annotated[
        Confirmation | None,
        about(
            "Give the outcome of a leak check that was done by hand before the readings. A rig "
            "then does not ask for it. A rig with a leak tester makes its own check."
        ),
    ] = None
    leak_check_after: Annotated[
        Confirmation | None,
        about(
            "Give the outcome of a leak check that was done by hand after the readings. A rig "
            "then does not ask for it. A rig with a leak tester makes its own check."
        ),
    ] = None


@dataclass(frozen=True)
class HeldLine:
    name: str
    lowest: float
    drop: float
    allowed_drop: float


@dataclass(frozen=True)
class LeakRecord:
    """Measured line by line. What the rig cannot measure is confirmed by someone."""

    lines: list[HeldLine] = field(default_factory=list)
    confirmed_by: str = ""
    confirmed_tight: bool = False


def check(
    job: LeakStatements, rig: RigConfig, findings: Findings, ports: Sequence[str] = ()
) -> None:
    for key in ("leak_check_before", "leak_check_after"):
        if getattr(job, key) == "fail":
            message = "a calibration with leaking lines is void. Mend the leak."
            findings.job_refusals.append(KeyProblem(key, message))
    if rig.leak_test:
        name, gauge = rig.only(LeakGauge)
        if gauge.range[1] < _SMALLEST_RANGE:
            message = f"is too small for the leak test. Use {_SMALLEST_RANGE:.0f} Pa or more."
            findings.rig_refusals.append(KeyProblem(f"channels.{name}.range", message))
        if (job.leak_check_before or job.leak_check_after) and not _untested(rig, ports):
            findings.warnings.append(
                "This rig checks for leaks itself; the job's word is not used."
            )


def blocks(
    stage: Stage,
    job: LeakStatements,
    rig: RigConfig,
    finished: Finished,
    slot: int | None,
    next_velocity: float | None = None,
    ports: Sequence[str] = (),
    limit: float | None = None,
) -> Iterator[steps.Block]:
    """Without a slot, only the standard tube is checked. A leak found before stops the job.

    `ports` are a directional probe's further ones. `limit` is a method's own, on the drop.
    """
    name = f"leak check {stage}"
    tubes: tuple[steps.Tube, ...] = ("standard", "probe") if slot else ("standard",)
    opening = f"Leak check {stage} calibrating {job.item}: does each line of"
    is_stated, untested = getattr(job, f"leak_check_{stage}"), _untested(rig, ports)
    if rig.leak_test:
        checks = [
            steps.LeakCheck(f"{tube} tube, {line} line", tube, line, slot or 1, PRESSURE, HOLD)
            for tube, line in product(tubes, get_args(steps.Line))
        ]
        checks += [
            steps.LeakCheck(f"probe, port {x}", "probe", "impact", slot or 1, PRESSURE, HOLD, x)
            for x in ports
            if x in rig.leak_test.ports
        ]
        if untested and not is_stated:
            question = f"{opening} the ports {', '.join(untested)} hold {_HELD}?"
            asked = *AT_REST, steps.Ask("tight", question)
            yield steps.Block(f"{name}, ports", f"{name}, by hand", asked)
        yield steps.Block(name, name, _with_the_fan(rig, tuple(checks), next_velocity))
    elif not is_stated:
        whose = "both tubes" if slot else "the standard tube"
        how = "the impact side by pressure and the static by suction"
        how += f", and so do the ports {', '.join(ports)}" if ports else ""
        question = f"{opening} {whose} hold {_HELD}, {how}?"
        yield steps.Block(name, name, (*AT_REST, steps.Ask("tight", question)))
    if stage == "before" and (record := records(job, rig, finished, ports).get(stage)):
        for each in _criteria(stage, record, _CLAUSE, limit):
            if not each.passed:
                raise steps.JobStopped(
                    f"{each.name}: failed. Mend the leak, and run the job again."
                )


def _untested(rig: RigConfig, ports: Sequence[str]) -> list[str]:
    """The ports that a leak tester has no valve for."""
    return [port for port in ports if rig.leak_test and port not in rig.leak_test.ports]


def _with_the_fan(
    rig: RigConfig, checks: tuple[steps.Step, ...], next_velocity: float | None
) -> tuple[steps.Step, ...]:
    """Tubes that are out of the duct feel no flow, so the fan may start or stop meanwhile."""
    withdraw = steps.Position(None)
    handled = (*checks, steps.Position("probe"), steps.Zero(""))
    by_hand = any(
        x for part in rig.parts for step in handled for x in part.tasks_by_hand(rig, step)
    )
    if by_hand or not rig.flow_source.runs_meanwhile(rig):
        return *AT_REST, *checks
    if next_velocity is None:
        return steps.StopFlow(wait=False), withdraw, *checks, steps.StopFlow()
    return withdraw, steps.SetFlow(next_velocity, wait=False), *checks


def stated(job: LeakStatements, by: str) -> dict[Stage, LeakRecord]:
    words = {stage: getattr(job, f"leak_check_{stage}") for stage in get_args(Stage)}
    return {stage: LeakRecord([], by, word == "pass") for stage, word in words.items() if word}


def records(
    job: LeakStatements, rig: RigConfig, finished: Finished, ports: Sequence[str] = ()
) -> dict[Stage, LeakRecord]:
    found = {} if rig.leak_test else stated(job, "job")
    for stage in get_args(Stage):
        block = finished.get(f"leak check {stage}")
        if block and rig.leak_test:
            held = {name: each for name, each in block.items() if isinstance(each, LeakResult)}
            allowed = rig.leak_test.allowed_drop
            lines = [HeldLine(y, x.lowest, x.start - x.lowest, allowed) for y, x in held.items()]
            found[stage] = LeakRecord(lines)
            if asked := finished.get(f"leak check {stage}, ports"):
                found[stage] = LeakRecord(lines, "operator", outcome(asked, "tight", Answer).yes)
            elif _untested(rig, ports):
                found[stage] = replace(stated(job, "job")[stage], lines=lines)
        elif block:
            found[stage] = LeakRecord([], "operator", outcome(block, "tight", Answer).yes)
    return found


def criteria(
    found: dict[Stage, LeakRecord], clause: str = _CLAUSE, limit: float | None = None
) -> list[Criterion]:
    """`limit` is the clause's own, on the drop. It takes the place of the lab's."""
    stages = [stage for stage in get_args(Stage) if stage in found]
    return [each for stage in stages for each in _criteria(stage, found[stage], clause, limit)]


def _criteria(
    stage: Stage, record: LeakRecord, clause: str, limit: float | None
) -> Iterator[Criterion]:
    name = f"Leak check {stage}"
    if record.confirmed_by or not record.lines:
        what = f"{name}, of the other ports" if record.lines else name
        what += f", as stated by the {record.confirmed_by}"
        yield Criterion(what, None, None, record.confirmed_tight, clause)
    if not record.lines:
        return
    weakest = min(record.lines, key=lambda line: line.lowest)
    leakiest = max(record.lines, key=lambda line: line.drop)
    allowed, source = leakiest.allowed_drop, _OWN
    if limit:
        allowed, source = limit, clause
    # A line that fails is named.
    held = "" if within(PRESSURE, weakest.lowest) else f" ({weakest.name})"
    lost = "" if within(leakiest.drop, allowed) else f" ({leakiest.name})"
    yield at_least(f"{name}: held for 15 s{held}", weakest.lowest, PRESSURE, clause, "Pa")
    yield at_most(f"{name}: largest drop{lost}", leakiest.drop, allowed, source, "Pa")
