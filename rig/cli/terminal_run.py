"""A run at the terminal: its progress and questions, and what is said at its end."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from rig.base.errors import refuse
from rig.cli.invocation import Exit, Invocation
from rig.cli.operator import TerminalOperator
from rig.cli.options import person
from rig.cli.output import warn
from rig.cli.progress import Progress
from rig.cli.summaries import certificate_lines
from rig.control.controller import Ending
from rig.control.controls import Controls
from rig.control.progress import Observers, Status
from rig.hardware.wiring import WiredRig
from rig.live.place import command_for
from rig.live.readout import readout
from rig.metrology.rounding import clock_time
from rig.parts.shared.questions import NobodyThere, Operator
from rig.procedure.campaign import Campaign
from rig.procedure.result import is_not_calibrated
from rig.runs.attendance import Attendance
from rig.runs.simulated_operator import AnswersItself
from rig.runs.start import RunReport


@dataclass(frozen=True)
class _AbortUnseenHeating:
    """An attended run was not checked for its fail-safes, so it heats only while it is seen."""

    progress: Progress
    controls: Controls

    def status(self, status: Status) -> None:
        if status.outputs.heater_on and self.progress.is_lost:
            self.controls.abort("stopped because its output was closed, with the heater on")

    def event(self, elapsed: float, kind: str, message: str) -> None:
        pass


@contextmanager
def attending(
    call: Invocation,
    wired: WiredRig,
    campaign: Campaign | None,
    unattended: bool,
    log_wire: bool = False,
    brief: bool = False,
    latch_mark: int | None = None,
    auto_answer: bool = False,
) -> Iterator[Attendance]:
    rig, controls = wired.lab.rig, call.outlive_terminal()
    first = campaign.jobs[0].parameters if campaign else None
    display = rig.lab.display(first.units, first.flow_unit) if first else rig.lab.display()
    readings = partial(readout, rig=rig, display=display)
    name = campaign.path.name if campaign else "the trials"
    title = f"{name} on the {'SIMULATED rig' if wired.simulated else 'rig'}"
    progress = Progress(sys.stderr if call.as_json else sys.stdout, title, readings, brief)
    by = person(None)
    terminal = TerminalOperator(progress, display, controls, by)
    operator: Operator = NobodyThere() if unattended else terminal
    if auto_answer:
        if wired.twin is None:
            raise refuse("--auto-answer", "", "is for the simulated rig. Add --simulate.")
        if unattended:
            raise refuse("--auto-answer", "", "cannot be used in an unattended run. Leave one out.")
        operator = AnswersItself(progress.prompt)
    guard = _AbortUnseenHeating(progress, controls)
    observer = Observers([progress, terminal] if unattended else [progress, terminal, guard])
    with progress.shown():
        yield Attendance(operator, observer, controls, log_wire, by=by, latch_mark=latch_mark)


def report_run(call: Invocation, report: RunReport) -> None:
    call.status = exit_status(report)
    call.report(run_document(report), run_lines(report))
    for line in trouble_lines(report):
        warn(line)


def exit_status(report: RunReport) -> Exit:
    ending = report.ending
    if ending.status == "faulted" and not ending.moved and not ending.unsafe:
        return Exit.REFUSED
    if ending.status != "finished" or any(job.status != "finished" for job in report.jobs):
        return Exit.STOPPED
    if any(map(is_not_calibrated, report.certificates)):
        return Exit.STOPPED
    failed = any(each["verdict"] == "fail" for each in report.certificates)
    return Exit.ITEM_FAILED if failed else Exit.DONE


def run_document(report: RunReport) -> dict[str, Any]:
    return {
        "run": {
            "id": report.id,
            "status": report.ending.status,
            "reason": report.ending.reason,
            "rig_time_s": report.rig_time,
            "scans": report.scans,
            "points": sum(len(each["points"]) for each in report.certificates),
            "jobs": [asdict(job) for job in report.jobs],
            "alarms": report.ending.unsafe,
            "report": report.page and str(report.page.resolve()),
        },
        "certificates": report.certificates,
        "earlier_certificates": report.earlier.certificates,
        "earlier_notes": report.earlier.notes,
        "twin": report.twin,
    }


def run_lines(report: RunReport) -> list[str]:
    name = "Simulated run" if report.twin else "Run"
    lines = ["", f"{name} {report.id} {report.ending.status} after {clock_time(report.rig_time)}."]
    lines += [f"  {report.page.resolve()}"] if report.page else []
    lines += [line for each in report.certificates for line in certificate_lines(each)]
    if report.earlier.notes:
        lines += ["", *report.earlier.notes]
    return lines + [x for each in report.earlier.certificates for x in certificate_lines(each)]


def ending_lines(ending: Ending) -> list[str]:
    lines = [f"Cause: {ending.reason}"] if ending.reason else []
    if ending.unsafe:
        lines += [f"ALARM, CHECK THE RIG NOW: {problem}" for problem in ending.unsafe]
    elif ending.reason and not ending.reminder:
        lines.append("The fan is stopped." if ending.moved else "Nothing was started.")
    return [*lines, ending.reminder] if ending.reminder else lines


def trouble_lines(report: RunReport) -> list[str]:
    ending, left = report.ending, [job for job in report.jobs if job.status != "finished"]
    lines = [
        f"No certificate for {x.item}" + ("." if x.reason == ending.reason else f": {x.reason}")
        for x in left
    ]
    lines += ending_lines(ending)
    if left and ending.moved and not ending.unsafe:
        first = "flowrig clear, then " if ending.latches and not report.twin else ""
        needs_person = any("the run is unattended" in job.reason for job in left)
        last = command_for("resume --attended" if needs_person else "resume", bool(report.twin))
        lines.append(f"To go on with it: {first}{last}")
    elif ending.latches and not report.twin:
        lines.append("The rig is latched. When you have looked at it, run: flowrig clear --by NAME")
    return lines
