"""Commands that run a rig, real or simulated."""

import sys
from collections.abc import Mapping
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from rig.certificates.display import Display
from rig.cli.desk_commands import today
from rig.cli.invocation import Exit, Invocation
from rig.cli.operator import NobodyThere, TerminalOperator
from rig.cli.progress import open_progress
from rig.cli.summaries import certificate_lines, clock_time
from rig.config.campaign import load_campaign
from rig.config.lab import Lab, create_lab
from rig.running import RunReport, run_campaign
from rig.wiring import Simulation

_DEMO_CAMPAIGNS = ("type-s.toml", "type-s-multi.toml")


def run(
    call: Invocation,
    path: Path,
    overrides: Mapping[str, str],
    simulation: Simulation | None,
    unattended: bool,
) -> None:
    lab = Lab.open(call.folder)
    report = _run(call, lab, lab.find(path), overrides, simulation, unattended, brief=False)
    call.status = _exit_status(report)
    call.report(_document(report), _lines(report))
    sys.stdout.flush()
    for line in _trouble_lines(report):
        print(line, file=sys.stderr)


def demo(call: Invocation, folder: Path) -> None:
    # It never runs in a folder that holds something already: that may be a real lab.
    names = (folder if n == 1 else Path(f"{folder.resolve()}-{n}") for n in count(1))
    folder = next(name for name in names if not name.exists() or _is_empty_folder(name))
    create_lab(folder, "tunnel", today())
    lab, reports = Lab.open(folder), []
    for name in _DEMO_CAMPAIGNS:
        report = _run(call, lab, folder / "campaigns" / name, {}, Simulation(), True, brief=True)
        reports.append(report)
        call.status = max(call.status, _exit_status(report))
        if report.ending.status != "finished":
            break
    lines = [line for report in reports for line in _lines(report) + _trouble_lines(report)]
    document = {
        "lab": str(folder.resolve()),
        "runs": [_document(report)["run"] for report in reports],
        "certificates": [each for report in reports for each in report.certificates],
    }
    call.report(document, [*lines, "", f"The certificates are in {lab.certificates.resolve()}"])


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())


def _run(
    call: Invocation,
    lab: Lab,
    path: Path,
    overrides: Mapping[str, str],
    simulation: Simulation | None,
    unattended: bool,
    brief: bool,
) -> RunReport:
    campaign = load_campaign(path, overrides)
    display = Display(campaign.jobs[0].parameters.units or lab.rig.lab.units)
    title = f"{path.name} on the {'SIMULATED ' if simulation else ''}rig"
    with open_progress(
        sys.stderr if call.as_json else sys.stdout, title, display, brief
    ) as progress:
        operator = NobodyThere() if unattended else TerminalOperator(progress)
        return run_campaign(lab, campaign, simulation, operator, progress)


def _exit_status(report: RunReport) -> Exit:
    ending = report.ending
    if ending.status == "faulted" and not ending.moved and not ending.unsafe:
        return Exit.REFUSED
    if ending.status != "finished" or any(job.status != "finished" for job in report.jobs):
        return Exit.STOPPED
    failed = any(each["verdict"] == "fail" for each in report.certificates)
    return Exit.ITEM_FAILED if failed else Exit.DONE


def _document(report: RunReport) -> dict[str, Any]:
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
        },
        "certificates": report.certificates,
        "twin": report.twin,
    }


def _lines(report: RunReport) -> list[str]:
    name = "Simulated run" if report.twin else "Run"
    summary = f"{name} {report.id} {report.ending.status} after {clock_time(report.rig_time)}."
    return ["", summary, *(line for x in report.certificates for line in certificate_lines(x))]


def _trouble_lines(report: RunReport) -> list[str]:
    ending = report.ending
    lines = [f"Cause: {ending.reason}"] if ending.reason else []
    lines += [
        f"No certificate for {job.item}"
        + ("." if job.reason == ending.reason else f": {job.reason}")
        for job in report.jobs
        if job.status != "finished"
    ]
    if ending.unsafe:
        return lines + [f"ALARM, CHECK THE RIG NOW: {problem}" for problem in ending.unsafe]
    if ending.reason:
        lines.append("The fan is stopped." if ending.moved else "Nothing was started.")
    return lines
