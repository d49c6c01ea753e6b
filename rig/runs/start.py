"""A campaign from start to finish: plan, run, make safe, then certify and report."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from rig.base.names import in_words
from rig.blocks.mounts import is_place
from rig.control.controller import Controller, Ending
from rig.control.progress import Observers
from rig.control.wording import worded
from rig.hardware.twin_file import twin_text
from rig.hardware.wiring import WiredRig, simulated_items, unmounted_items
from rig.live.journal import Journal
from rig.live.notices import Notifier
from rig.parts.characteristics import Characteristics
from rig.plan.markings import as_confirmed, first_mountings
from rig.plan.planner import make_plan
from rig.procedure import schedule
from rig.procedure.campaign import Campaign
from rig.procedure.result import Document
from rig.record.carried_over import left_fitted, left_fitted_in
from rig.record.run_log import RunLog
from rig.report.page import verdict_of, write_report
from rig.runs.attendance import Attendance
from rig.runs.ownership import Ownership, owning
from rig.runs.paperwork import Earlier, JobReport, Paperwork
from rig.runs.simulated_operator import Items, people_at

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunReport:
    id: int
    ending: Ending
    rig_time: float
    scans: int
    jobs: list[JobReport]
    certificates: list[Document]
    twin: dict[str, Any] | None
    page: Path | None
    earlier: Earlier


def run_campaign(wired: WiredRig, campaign: Campaign, attendance: Attendance) -> RunReport:
    lab, now = wired.lab, wired.clock.utc_now()
    on_twin, ordered = wired.twin is not None, _time_of_order(wired, attendance)
    left = left_fitted_in(lab.record_file(wired.simulated), on_twin, ordered)
    left = _as_loaded(wired, campaign, attendance, left)
    plan = make_plan(lab, campaign, now, wired.known, left)
    for job in plan.jobs:
        stops = [] if attendance.operator.attended else job.operator_stops[:1]
        put_off = [f'It will be put off, as it needs a person ("{each}")' for each in stops]
        for warning in (*job.warnings, *put_off):
            attendance.observer.event(0.0, "warning", f"{job.item}: {warning}")
    for marking in unmounted_items(wired, campaign.jobs):
        warning = f"--twin changes the item {marking}, which no job of this campaign names"
        attendance.observer.event(0.0, "warning", warning)
    window = schedule.window(campaign.start, campaign.finish_by, now)
    setup = {
        "rig": lab.rig_text,
        "campaign": campaign.text,
        "campaign_file": str(lab.relative(campaign.path)),
        "overrides": campaign.overrides,
        "start": now + timedelta(seconds=window.start) if window.start else None,
        "finish_by": plan.finish_by,
        "unattended": not attendance.operator.attended,
        "alone": attendance.alone,
        "log_wire": attendance.wire_traffic,
        "simulation": wired.simulation,
        "by": attendance.by,
        "twin": twin_text(lab) if wired.twin else None,
    }
    with owning(wired, attendance) as owned:
        log = RunLog(owned.record, wired.clock, setup)
        log.jobs([(x.procedure.name, x.parameters.item, x.parameters) for x in campaign.jobs])
        for place, text in (attendance.markings or {}).items():
            log.event("marking", f'{attendance.by} read "{text}" on the item in {in_words(place)}')
        if attendance.markings is not None:  # a resumed run must know what was not confirmed
            for part in filter(is_place, left):
                log.fitting(part, left[part])
        waited = (wired.clock.utc_now() - now).total_seconds()  # perhaps for a locked record
        window = schedule.Window(max(window.start - waited, 0.0), window.finish - waited)
        return run_leg(wired, owned, campaign, log, window, attendance)


def run_by_hand(
    wired: WiredRig,
    title: str,
    attendance: Attendance,
    work: Callable[[Controller], Ending],
    known: Characteristics | None = None,
) -> tuple[int, Ending]:
    """Work that has no jobs and gives no certificate. It is recorded as a run."""
    setup = {"rig": wired.lab.rig_text, "simulation": wired.simulation, "by": attendance.by}
    with owning(wired, attendance) as owned:
        log = RunLog(owned.record, wired.clock, setup | {"title": title})
        with controlling(wired, owned, log, title, attendance, known) as (control, _):
            return log.id, control(work)


@contextmanager
def controlling(
    wired: WiredRig,
    owned: Ownership,
    log: RunLog,
    title: str,
    attendance: Attendance,
    known: Characteristics | None = None,
    items: Items = (),
) -> Iterator[tuple[Callable[[Callable[[Controller], Ending]], Ending], Notifier]]:
    """Gives a function that does some work with a controller, and latches what must be."""
    simulated, controls = wired.simulated, attendance.controls
    owned.announce(log.id, log.leg, title, simulated)
    journal = Journal(f"{'simulated ' if simulated else ''}run {log.id}")
    with Notifier(wired.lab, simulated).running() as notifier:
        watchers = Observers([owned.relay, journal, notifier, attendance.observer])
        operator, observer = people_at(wired, attendance.operator, watchers, items)
        log.on_lock = lambda message: watchers.event(log.elapsed, "record", message)

        def control(work: Callable[[Controller], Ending]) -> Ending:
            ending = work(
                Controller(wired, known or wired.known, log, controls, operator, observer)
            )
            if ending.latches and not controls.latched:
                controls.latch(ending.reason)
            owned.relay.tell(ended=True)
            _write_backlog(log, ending)
            owned.relay.hold_up = ""
            return ending

        yield control, notifier


def run_leg(
    wired: WiredRig,
    owned: Ownership,
    campaign: Campaign,
    log: RunLog,
    window: schedule.Window,
    attendance: Attendance,
) -> RunReport:
    ordered = _time_of_order(wired, attendance)
    fitted = left_fitted(owned.record, wired.twin is not None, ordered, log.id)
    fitted = _as_loaded(wired, campaign, attendance, fitted)
    paperwork = Paperwork(wired, log, attendance.paperwork)
    for run in paperwork.owed_runs():
        text = f"the finished jobs of run {run.id} get their certificates when this run has ended"
        attendance.observer.event(log.elapsed, "certificate", text)
    title, items = campaign.path.name, simulated_items(wired, campaign.jobs)
    with controlling(wired, owned, log, title, attendance, items=items) as (control, notifier):
        ending = control(lambda x: x.run(campaign.jobs, window, attendance.alone, fitted))
        # Only now, with the rig safe: typesetting would hold up the control loop.
        earlier = paperwork.certify_earlier()
        jobs, certificates = paperwork.certify_own(campaign, ending.reason)
        with suppress(sqlite3.Error):  # only remarks can be left, and the next run adds them
            log.event("state", "idle")  # only from now can a person have loaded the rig anew
            log.write_backlog()
        page = None
        try:
            if attendance.paperwork:
                page = write_report(wired.lab, log.past, wired.simulated)
        except Exception as error:
            _log.warning("The report was not written: %s", error)
        verdicts = [f"{x['item']['id']}: {verdict_of(x)}, {x['number']}" for x in certificates]
        left = [f"{x.item}: {x.status}. {x.reason}" for x in jobs if x.status != "finished"]
        lines = [ending.reason, *verdicts, *left, *earlier.notes]
        notifier.send(f"run {log.id} {worded(ending.status)}", lines)
    ending.latches |= bool(attendance.controls.latched)  # a stop may have come since it ended
    account = wired.twin.account() if wired.twin else None
    return RunReport(
        log.id, ending, log.elapsed, log.scans, jobs, certificates, account, page, earlier
    )


def _as_loaded(
    wired: WiredRig, campaign: Campaign, attendance: Attendance, left: dict[str, str]
) -> dict[str, str]:
    if attendance.markings is None:
        return left
    return as_confirmed(first_mountings(campaign.jobs, wired.lab.rig), attendance.markings, left)


def _time_of_order(wired: WiredRig, attendance: Attendance) -> datetime | None:
    """None for a twin that is loaded for this run. One from the queue is as it was left."""
    if wired.twin and (attendance.new_twin or not attendance.alone):
        return None
    return attendance.ordered or wired.clock.utc_now()


def _write_backlog(log: RunLog, ending: Ending) -> None:
    try:
        log.write_backlog()
    except sqlite3.Error as error:
        kept = "What was measured is kept beside the record, and the next run or resume adds it."
        ending.reason = " ".join(filter(None, (ending.reason, str(error), kept)))
        if ending.status == "finished":
            ending.status = "faulted"
