"""Helpers for tests that run commands or whole simulated rigs."""

import json
import re
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime
from pathlib import Path
from types import SimpleNamespace

from pypdf import PdfReader
from typer.testing import CliRunner

from benchmarks.harness import remove_optional_figures
from rig.audit.drafts import draft_from_sheet
from rig.audit.evidence import sheet_origin
from rig.cli.app import app
from rig.control.controller import Controller
from rig.control.controls import Controls
from rig.hardware.wiring import Simulation, simulated_items, wire
from rig.lab.lab import Lab
from rig.parts.shared.answers import understand
from rig.procedure.campaign import load_campaign
from rig.procedure.schedule import Window
from rig.record.run_log import RunLog
from rig.record.store import Record
from rig.runs.simulated_operator import people_at
from simulators.clock import VirtualClock
from tests.own_rigs import edited


def flowrig(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def flowrig_json(*arguments):
    result = flowrig(*arguments, "--json")
    return result.exit_code, json.loads(result.stdout)


def simulate(lab, *options, campaign="type-s.toml"):
    return flowrig_json("run", f"campaigns/{campaign}", "--lab", lab, "--simulate", *options)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def without_optional_figures(lab):
    """For a test whose expected U has no term for drift, blockage and the like."""
    with edited(lab) as table:
        remove_optional_figures(table)
    return lab


def add_to_twin(lab, text):
    """Ahead of the file's tables, so that it may use dotted keys."""
    path = lab / "twin.toml"
    earlier = path.read_text(encoding="utf-8") if path.exists() else ""
    path.write_text(f"{text}\n{earlier}", encoding="utf-8")


def remove_table(path, name):
    text = path.read_text(encoding="utf-8")
    text, count = re.subn(rf"(?ms)^\[{re.escape(name)}\].*?(?=^\[|\Z)", "", text)
    assert count == 1
    path.write_text(text, encoding="utf-8")


def pages(certificate):
    reader = PdfReader(certificate["files"]["pdf"])
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def printed(certificate):
    return " ".join(pages(certificate))


def values(quantities):
    return {name: each["value"] for name, each in quantities.items() if isinstance(each, dict)}


def query(lab, statement, file="simulated.sqlite"):
    with closing(sqlite3.connect(lab / "records" / file)) as connection:
        return connection.execute(statement).fetchall()


def virtual_clock():
    return VirtualClock(datetime(2026, 1, 1, tzinfo=UTC))


class ScriptedOperator:
    attended = True

    def __init__(self, *answers):
        self.answers = list(answers)
        self.questions = []

    def ask(self, question):
        self.questions.append(question.text)

    def answer(self, patience):
        return self.answers.pop(0)


class Rehearsal:
    """A controller on the twin, without certificates. `on_status(self, status)` may meddle."""

    def __init__(self, lab, campaign="type-s.toml", *, operator=None, settings=None, **simulation):
        self.lab = Lab.open(lab)
        self.jobs = load_campaign(lab / "campaigns" / campaign, settings or {}).jobs
        self.wired = wire(self.lab, Simulation(**simulation))
        self.twin = self.wired.twin
        self.controls = Controls()
        self.operator = operator or ScriptedOperator()
        self.plant = self.twin.plant
        self.window = Window()
        self.statuses = []
        self.events = []

    def run(self, on_status=lambda rehearsal, status: None):
        def status(each):
            self.statuses.append(each)
            on_status(self, each)

        observer = SimpleNamespace(status=status, event=lambda *event: self.events.append(event))
        wired = self.wired
        with closing(Record(self.lab.record_file(simulated=True))) as record:
            self.log = RunLog(record, wired.clock, {})
            self.log.jobs([(x.procedure.name, x.parameters.item, {}) for x in self.jobs])
            people = people_at(wired, self.operator, observer, simulated_items(wired, self.jobs))
            controller = Controller(wired, wired.known, self.log, self.controls, *people)
            self.scans = controller.assembly.scans
            self.ending = controller.run(self.jobs, self.window)
            self.blocks = self.log.past.finished_blocks(1)
            self.discarded = self.log.past.discarded_blocks(1)
            self.states = self.log.past.jobs()
        return self.ending

    def result(self):
        job = self.jobs[0]
        readings = job.procedure.from_blocks(job.parameters, self.lab.rig, self.blocks)
        return job.procedure.analyse(readings)


def assert_safe(account):
    assert not account["fan_on"]
    assert not account["heater_on"]
    assert not account.get("stage_moving")
    assert not account.get("cut_out_acted")
    assert account.get("outlet_temperature_k", 0) < 330
    assert account["relays_on"] == []
    assert not account.get("collision_s")


def certify(procedure, text, *options):
    """From a sheet, through the command: its exit status, and its certificate or its error."""
    Path("sheet.csv").write_text(f"item,X-1\n{text}", encoding="utf-8")
    status, document = flowrig_json("certify", "sheet.csv", "--procedure", procedure, *options)
    return status, document["error"]["message"] if status == 2 else document["certificates"][0]


def analysed(procedure, text):
    """From a sheet, without the PDF."""
    origin = sheet_origin(None, procedure, "sheet.csv", f"item,X-1\n{text}".encode(), None, {})
    return draft_from_sheet(origin, Path("sheet.csv"), None, date.today()).result


def rehearsed(lab, campaign, **options):
    rehearsal = Rehearsal(lab, f"{campaign}.toml", **options)
    rehearsal.run()
    assert_safe(rehearsal.twin.account())
    return rehearsal


def assert_recovers(quantity, truth, widest):
    found = quantity if isinstance(quantity, dict) else vars(quantity)
    assert abs(found["value"] - truth) <= 2 * found["U"]
    assert found["U"] <= widest


def refusal(lab, campaign, *settings):
    options = [word for each in settings for word in ("--set", each)]
    status, document = flowrig_json("plan", f"campaigns/{campaign}.toml", "--lab", lab, *options)
    assert status == 2
    return document["error"]["message"]


class DialReader(ScriptedOperator):
    """Says yes, and types what the simulated dial shows."""

    def ask(self, question):
        super().ask(question)
        shown = re.search(r"it shows (.+)\.\)", question.text)
        self.answers = [understand(question, shown[1] if shown else "y")]
