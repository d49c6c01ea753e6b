"""A campaign from start to finish: plan, run, make safe, then certify from the record."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from filelock import FileLock, Timeout

from rig.certificates.document import Circumstances, Document
from rig.certificates.issue import Draft, issue
from rig.certificates.result import Quantity
from rig.config.campaign import Campaign, Job
from rig.config.lab import Lab
from rig.control.activities import Operator
from rig.control.bench import Bench
from rig.control.controller import Controller, Ending
from rig.control.progress import Observer
from rig.control.stop import StopLatch, signals_latched
from rig.errors import NotWritten, refuse
from rig.planning import make_plan
from rig.record.store import Record, RunLog
from rig.steps import Measurement
from rig.wiring import Simulation, WiredRig, wire

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class JobReport:
    item: str
    procedure: str
    status: str  # "finished" or "unfinished"
    reason: str
    certificate: str | None


@dataclass(frozen=True)
class RunReport:
    id: int
    ending: Ending
    rig_time: float
    scans: int
    jobs: list[JobReport]
    certificates: list[Document]
    twin: dict[str, Any] | None


def run_campaign(
    lab: Lab,
    campaign: Campaign,
    simulation: Simulation | None,
    operator: Operator,
    observer: Observer,
) -> RunReport:
    wired = wire(lab, simulation)
    plan = make_plan(lab, campaign, wired.clock.utc_now())
    for job in plan.jobs:
        for warning in job.warnings:
            observer.event(0.0, "warning", f"{job.item}: {warning}")
    setup = {
        "rig": lab.rig_text,
        "campaign": campaign.text,
        "campaign_file": campaign.path.name,
        "overrides": campaign.overrides,
        "simulation": simulation,
    }
    latch = StopLatch()
    with (
        nullcontext() if simulation else _rig_lock(lab),
        closing(Record(lab.record_file(simulation is not None))) as record,
        signals_latched(latch),  # until the finished jobs have their certificates
    ):
        log = RunLog(record, wired.clock, setup)
        bench = Bench(lab.rig, wired.devices, wired.clock)
        controller = Controller(bench, log, latch, operator, observer, wired.troubles)
        ending = controller.run(campaign.jobs)

        # Only now, with the rig safe: typesetting would hold up the control loop.
        jobs, certificates = [], []
        for number, each in enumerate(campaign.jobs, start=1):
            reason, document = ending.stopped_jobs.get(number, ending.reason), None
            if number in ending.finished_jobs:
                try:
                    document = issue(
                        _draft(lab, wired, log, number, each), record, lab.certificates
                    )
                    certificates.append(document)
                except Exception as error:  # one job's trouble must not cost the others theirs
                    _log.debug("No certificate was written", exc_info=True)
                    reason = str(error) if isinstance(error, NotWritten) else repr(error)
            jobs.append(
                JobReport(
                    item=each.parameters.item,
                    procedure=each.procedure.name,
                    status="finished" if document else "unfinished",
                    reason="" if document else reason,
                    certificate=document["number"] if document else None,
                )
            )
    return RunReport(
        log.id, ending, log.elapsed, log.scans, jobs, certificates, wired.twin_account()
    )


@contextmanager
def _rig_lock(lab: Lab) -> Iterator[None]:
    lock = FileLock(lab.record_file(simulated=False).with_name("rig.lock"), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise refuse(lab.folder, "", "another flowrig is running this rig. Wait for it.") from None
    try:
        yield
    finally:
        lock.release()


def _draft(lab: Lab, wired: WiredRig, log: RunLog, number: int, job: Job) -> Draft:
    finished = log.finished_blocks(number)
    readings = job.procedure.from_blocks(job.parameters, lab.rig, finished)
    result = job.procedure.analyse(readings)
    measured = [
        x for block in finished.values() for x in block.values() if isinstance(x, Measurement)
    ]
    circumstances = Circumstances(
        procedure=job.procedure.name,
        parameters=job.parameters,
        lab=lab.rig.lab,
        simulated=wired.twin is not None,
        source={"run": log.id, "job": number},
        calibrated=max(each.time for each in measured).astimezone().date(),
        prepared=wired.clock.utc_now().astimezone().date(),
        units=job.parameters.units or lab.rig.lab.units,
        conditions={
            "temperature": Quantity(fmean(each.air.temperature for each in measured), "K"),
            "barometric_pressure": Quantity(fmean(each.air.pressure for each in measured), "Pa"),
            "humidity": Quantity(fmean(each.air.humidity for each in measured), "1"),
        },
        references={name: lab.rig.references[name] for name in result.references},
    )
    return Draft(job.procedure, readings, result, circumstances)
