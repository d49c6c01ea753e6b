"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from types import SimpleNamespace

from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab, create_lab
from rig.parts.shared.questions import NobodyThere
from rig.procedure.campaign import load_campaign
from rig.runs.attendance import Attendance
from rig.runs.start import run_campaign


@contextmanager
def new_lab(template):
    with tempfile.TemporaryDirectory() as folder:
        create_lab(Path(folder), template, date.today())
        yield Path(folder)


def remove_optional_figures(table):
    """From rig.toml: those without which a budget's term is listed as not evaluated."""
    for reference in table["references"].values():
        reference.pop("drift", None)
    for key in list(table["duct"]):
        if key.startswith(("max_blockage", "misalignment", "turbulence", "thermometer_")):
            del table["duct"][key]


def simulate(lab, campaign, seed, settings=None, twin=None, faults=(), watch=None, rough=False):
    """In this process, with no PDF. `watch(twin, status)` is called at each scan."""
    wired = wire(Lab.open(lab), Simulation(seed, None, twin or {}, faults, rough))
    status = (lambda each: watch(wired.twin, each)) if watch else (lambda each: None)
    observer = SimpleNamespace(status=status, event=lambda *_: None)
    loaded = load_campaign(lab / "campaigns" / campaign, settings or {})
    report = run_campaign(wired, loaded, Attendance(NobodyThere(), observer, paperwork=False))
    assert report.certificates, (seed, report.ending, report.jobs)
    return report


def timed(*arguments):
    """A whole command: its seconds, its peak memory in MB, and its JSON if it prints any."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "rig", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, output[-2000:]
    document = json.loads(output) if "--json" in arguments else None
    return time.perf_counter() - began, usage.ru_maxrss / 1024, document


class Scorecard:
    def __init__(self):
        self.missed = 0

    def line(self, text, met=None):
        print(f"{'      ' if met is None else 'met   ' if met else 'MISSED'} {text}", flush=True)
        self.missed += met is not None and not met

    def finish(self):
        sys.exit(bool(self.missed))
