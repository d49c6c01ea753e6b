"""What only the console's own pages need."""

import math
import tempfile
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from rig.base.errors import InputError, KeyProblem, refuse
from rig.base.files import LARGEST_FILE
from rig.base.names import safe_name
from rig.blocks.steps import JobStopped
from rig.console import campaigns, forms
from rig.console.console import Console, TheConsole
from rig.console.routes.records import RunNumber
from rig.lab.drawing import drawing_of
from rig.lab.lab import parse_rig
from rig.lab.rig_file import RigConfig
from rig.live.mailbox import Mailbox
from rig.procedure.campaign import Campaign, parse_campaign
from rig.procedure.interface import RigProcedure, find_procedure, procedure_names, usable_procedures
from rig.procedure.titles import procedure_title
from rig.record.actions import latest_actions
from rig.record.runs import RecordedRun
from rig.report.trends import panels
from rig.sheets.blank import write_blank

router = APIRouter(prefix="/page", include_in_schema=False)
Document = dict[str, Any]
_UNITS = ("m/s", "m^3/s", "Pa", "K", "delta_K", "%", "1", "barometer", "mercury")
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/rig")
def rig_panel(console: TheConsole, request: Request) -> Document:
    """What the page must know of the rig to draw it, and to show its numbers. The parts say it."""
    rig = console.lab.rig
    display, flow = rig.lab.display(), rig.flow_channel
    return {
        "lab": rig.lab.name,
        "units": {
            unit: {
                "symbol": display.symbol(unit),
                "size": display.size(unit),
                "offset": display.convert(0.0, unit),
            }
            for unit in _UNITS
        },
        "flow": {"title": rig.flow_reference.quantity, "channel": flow, "unit": rig.unit_of(flow)},
        "panels": [vars(each) for each in panels(rig) if each.channels],
        "scan_period": rig.settling.scan_period,
        "reminder": rig.flow_source.reminder,
        "largest_file": LARGEST_FILE,
        "manual_timeout": rig.limits.manual_timeout,
        **rig.panel,
        "drawing": asdict(drawing_of(rig)),
        "role": request.scope["role"],
        "procedures": procedure_names(),
        "on_twin": console.simulation is not None,
        "speed": console.simulation and console.simulation.speed,
    }


@router.get("/other")
def other_rig(console: TheConsole) -> bool:
    """Whether the lab's real rig is running beside a simulated console, or the other way round."""
    return Mailbox(console.lab.live_folder(console.simulation is None)).has_owner()


@router.get("/choices")
def choices(console: TheConsole) -> Document:
    lab, procedures = console.current_lab(), usable_procedures()
    able = [x for x in procedures if isinstance(x, RigProcedure) and x.is_offered(lab.rig)]
    return {
        "campaigns": campaigns.listing(lab),
        "procedures": {each.name: forms.form_of(each, lab.rig) for each in able},
        "titles": {each.name: procedure_title(each.name) for each in able},
    }


@router.get("/runs/{id}/trend")
def trend(console: TheConsole, id: RunNumber, span: float = math.inf) -> Document:
    names = [name for panel in panels(console.lab.rig) for name in panel.channels]
    with console.dispatcher.record() as record:
        return console.trends.of(RecordedRun(record, id), names, abs(span))


@router.get("/runs/{id}/points")
def points(console: TheConsole, id: RunNumber) -> Document | None:
    """Of the job that was last measured."""
    with console.dispatcher.record() as record:
        rows = record.select("SELECT job FROM blocks WHERE run = ? ORDER BY id DESC LIMIT 1", id)
        if not rows:
            return None
        run, number = RecordedRun(record, id), rows[0][0]
        try:
            rig, campaign = _set_up(console, id)
            job = campaign.jobs[number - 1]
            preview = job.procedure.preview(job.parameters, rig, run.finished_blocks(number))
        except (InputError, JobStopped, ValueError, ArithmeticError):
            return None  # readings that make no sense; the run says why
    scales = {"x": preview.x._asdict(), "y": preview.y._asdict()}
    dots = [x for x in preview.dots if isinstance(x.y, float) and math.isfinite(x.x + x.y)]
    return {"item": job.parameters.item, **scales, "dots": [dot._asdict() for dot in dots]}


@lru_cache(maxsize=4)
def _set_up(console: Console, run: int) -> tuple[RigConfig, Campaign]:
    with console.dispatcher.record() as record:
        setup = RecordedRun(record, run).setup()
    campaign = parse_campaign(setup["campaign"], Path(setup["campaign_file"]), setup["overrides"])
    return parse_rig(setup["rig"], console.lab.rig_file), campaign


@router.get("/actions")
def actions(console: TheConsole) -> list[dict[str, str]]:
    with console.dispatcher.record() as record:
        return latest_actions(record, 500)


@router.get("/blank")
def blank_sheet(procedure: str) -> Response:
    try:
        form = find_procedure(procedure).sheet()
    except KeyProblem as problem:
        raise refuse("", problem.key, str(problem)) from None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / f"{safe_name(procedure)}.xlsx"
        write_blank(path, form)
        headers = {"content-disposition": f'attachment; filename="{path.name}"'}
        return Response(path.read_bytes(), media_type=_XLSX, headers=headers)
