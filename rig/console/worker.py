"""Does one task on the rig for the console, as a program of its own.

So no request can slow the control loop, and a run outlives a console that crashes. The task is the
first line of standard input, and any later line is a stop or an abort. Each line of output is JSON.
"""

import json
import os
import sqlite3
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from instruments.clock import RealClock
from rig.base.errors import InputError, refuse
from rig.base.files import lines_only_if_saved
from rig.base.folder import LabFolder
from rig.base.operating_system import take_standard_input
from rig.commissioning.preflight import check_rig
from rig.control.controls import Controls, signals_latched
from rig.control.manual import MANUAL
from rig.control.progress import Observers
from rig.hardware.wiring import Simulation, wire
from rig.lab.ignored_settings import refuse_ignored
from rig.lab.lab import Lab
from rig.live.place import RigPlace
from rig.live.stopping import Holder
from rig.parts.shared.questions import NobodyThere, Question, Reply
from rig.procedure.campaign import parse_campaign
from rig.procedure.schedule import parse_when
from rig.runs import resumption
from rig.runs.attendance import Attendance
from rig.runs.safe_state import bring_to_rest
from rig.runs.start import RunReport, run_by_hand, run_campaign

Task = dict[str, Any]


class _AtTheConsole:
    """Answers come by the mailbox. The wait keeps a simulated rig from racing on meanwhile."""

    attended = True

    def ask(self, question: Question) -> None:
        pass

    def answer(self, patience: float) -> Reply | None:
        RealClock().sleep(patience)
        return None


class _Job:
    def __init__(self, task: Task, controls: Controls) -> None:
        self._task = task
        self._simulation = Simulation(**task["simulation"]) if task["simulation"] else None
        self._attendance = Attendance(
            NobodyThere() if task.get("unattended") else _AtTheConsole(),
            Observers(),
            controls,
            by=task["by"],
            new_twin=False,
            alone=task.get("alone", False),
            ordered=datetime.fromisoformat(task["ordered"]) if "ordered" in task else None,
            latch_mark=task["latch_mark"],
            markings=task.get("markings"),
        )

    @cached_property
    def _lab(self) -> Lab:
        """`safe` does without it, as rig.toml may be broken."""
        return Lab.open(Path(self._task["lab"]))

    def run(self) -> Task:
        task = self._task
        refuse_ignored(self._lab)  # rig.toml may have changed while it waited in the queue
        campaign = parse_campaign(task["text"], Path(task["path"]), task["overrides"])
        times: Task = {key: parse_when(task[key]) for key in ("start", "finish_by") if task[key]}
        wired = wire(self._lab, self._simulation)
        with lines_only_if_saved(campaign.text, campaign.path):  # it may have waited in the queue
            return _ended(run_campaign(wired, replace(campaign, **times), self._attendance))

    def resume(self) -> Task:
        lab, now = self._lab, self._simulation
        found = resumption.find_interruption(lab, now is not None)
        if found is None:
            raise refuse("", "", "There is nothing to resume.")
        wired = wire(lab, now and found.simulation(now.speed, [*now.faults]), found.last_seen)
        campaign = resumption.recorded_campaign(lab, found)
        kept = resumption.Options(**self._task.get("kept", asdict(found.options)))
        alone = kept.alone or self._attendance.alone
        attendance = replace(self._attendance, alone=alone, wire_traffic=kept.log_wire)
        return _ended(resumption.resume_run(wired, found, campaign, attendance))

    def manual(self) -> Task:
        simulation, patience = self._simulation, self._lab.rig.limits.manual_timeout
        if simulation:  # the time-out is in a person's minutes, however fast the twin runs
            speed = simulation.speed or 1.0
            simulation = replace(simulation, speed=speed)
            patience *= speed
        wired = wire(self._lab, simulation)
        run, ending = run_by_hand(
            wired, MANUAL, self._attendance, lambda x: x.follow_settings(patience)
        )
        return {"run": run, "state": ending.status, "reason": ending.reason}

    def check(self) -> Task:
        refuse_ignored(self._lab)
        groups = check_rig(wire(self._lab, self._simulation))
        return {"findings": {name: [*map(asdict, group)] for name, group in groups.items()}}

    def safe(self) -> Task:
        simulation, person = self._simulation, self._task["by"]
        place = RigPlace.find(LabFolder(Path(self._task["lab"])), simulation is not None)
        found = bring_to_rest(place, simulation, person, lambda x: _say({"doing": x}), Holder())
        return {"alarms": found.alarms}


def _ended(report: RunReport) -> Task:
    ending = report.ending
    left = [f"{x.item}: {x.reason}" for x in report.jobs if x.status != "finished"]
    return {"run": report.id, "state": ending.status, "reason": ending.reason or " ".join(left)}


def _say(document: Task) -> None:
    with suppress(OSError):  # the console is gone
        os.write(sys.stdout.fileno(), json.dumps(document).encode() + b"\n")


def main() -> None:
    # Unbuffered, as a thread left waiting in sys.stdin can crash the interpreter's exit.
    orders = os.fdopen(take_standard_input(), "rb", buffering=0)
    controls, task = Controls(), json.loads(orders.readline())

    def listen() -> None:
        for line in orders:
            controls.obey(**json.loads(line))

    threading.Thread(target=listen, daemon=True).start()
    with signals_latched(controls):
        try:
            work: Callable[[], Task] = getattr(_Job(task, controls), task["kind"])
            _say({"result": work() | {"stopped": controls.stop_reason}})
        except (InputError, OSError) as error:
            _say({"result": {"state": "refused", "reason": str(error)}})
        except sqlite3.Error as error:
            _say({"result": {"state": "faulted", "reason": str(error)}})


if __name__ == "__main__":
    main()
