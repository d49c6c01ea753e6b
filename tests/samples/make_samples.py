"""Has a release write the samples that later releases are tested against.

    git archive RELEASE | tar -x -C CHECKOUT
    python tests/samples/make_samples.py CHECKOUT tests/samples/release-2

The release is used through its command line, and every rig is simulated. Samples of a release
are made once, and never again: they stand for what its users have stored.
"""

import io
import json
import os
import re
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import closing
from pathlib import Path

TEMPLATES = ("tunnel", "heated", "manual")
SHEET = (
    "item,TS-7\ncustomer,Acme\ndate,2026-03-14\nreference,STD-1\nside,run,dp_std (Pa),dp_s (Pa)\n"
)
SHEET += "".join(f"{side},{run},{140 + run},{195 + run}\n" for side in "AB" for run in (1, 2, 3))
LOG = "time,voltage (V),zero (V),temperature (degC)\n0,0.5,0.0,22\n1,1.0,0.0,22\n"
SHORT_JOBS = {
    "tunnel": 'procedure = "type-s"\nitem = "TS-1"\naveraging = "10 s"\n',
    "heated": 'procedure = "averaging-probe"\nitem = "AP-1"\ntemperatures = ["room", "50 degC"]\n'
    'lowest_flow = "5 l/s"\nhighest_flow = "20 l/s"\npoints = 4\ntime_constant = false\n',
}


class Release:
    def __init__(self, checkout):
        self.checkout = checkout
        self.environment = os.environ | {"PYTHONPATH": str(checkout), "LOGNAME": "operator"}

    def start(self, folder, *arguments):
        return subprocess.Popen(
            [sys.executable, "-B", *map(str, arguments)],
            cwd=folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
        )

    def python(self, folder, *arguments):
        process = self.start(folder, *arguments)
        output, _ = process.communicate()
        if process.returncode:
            sys.exit(f"{arguments} gave status {process.returncode}: {output.decode()}")
        return json.loads(output)

    def flowrig(self, folder, *arguments):
        return self.python(folder, "-m", "rig", *arguments, "--json")

    def new_lab(self, lab, template):
        """Its references never fall due."""
        lab.parent.mkdir(parents=True, exist_ok=True)
        self.flowrig(lab.parent, "init", lab.name, "--template", template)
        text = (lab / "rig.toml").read_text(encoding="utf-8")
        write(lab / "rig.toml", re.sub(r"(?m)^due = \S+", "due = 2999-12-31", text))
        return lab

    def issue(self, lab, *arguments):
        (draft,) = self.flowrig(lab, *arguments)["certificates"]
        self.flowrig(lab, "approve", draft["number"], "--by", "The signatory")
        return draft["number"]


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    text = content if isinstance(content, str) else json.dumps(content, indent=1)
    path.write_text(text, encoding="utf-8")


def surface(release, folder):
    listing = release.python(folder, Path(__file__).resolve().with_name("public_surface.py"))
    write(folder / "surface.json", listing)
    for name in ("api", "rig", "twin", "campaign", "certificate"):
        write(folder / f"schemas/{name}.json", release.flowrig(folder, "schema", name))
    shutil.copytree(release.checkout / "docs/example-package", folder / "example-package")


def settings(release, folder):
    for template in TEMPLATES:
        lab = release.new_lab(folder / template, template)
        for campaign in sorted(lab.glob("campaigns/*.toml")):
            plan = release.flowrig(lab, "plan", campaign.relative_to(lab))
            write(folder / f"plans/{template}/{campaign.stem}.json", plan)


def used_lab(release, folder, template):
    """Characterized, with an issued certificate, and killed in the middle of its next run."""
    lab = release.new_lab(folder / "lab", template)
    write(lab / "campaigns/short.toml", f"[[job]]\n{SHORT_JOBS[template]}")
    run = ("run", "campaigns/short.toml", "--simulate")
    release.flowrig(lab, "characterize", "--simulate")
    write(folder / "plan.json", release.flowrig(lab, "plan", *run[1:]))
    number = release.issue(lab, *run)
    if template == "tunnel":
        write(lab / "sheet.csv", SHEET)
        release.issue(lab, "certify", "sheet.csv", "--procedure", "type-s")
        release.flowrig(lab, "bundle", number, "--out", "../bundle.zip")
        release.flowrig(lab, "backup", "../backup.zip")
        release.flowrig(lab, "monitor", "--scans", 3, "--simulate", "--transcripts", "../wire")
    else:
        write(folder / "log.csv", LOG)
        release.flowrig(lab, "apply", number, "../log.csv", "--out", "../flow.csv")

    blocks = count_blocks(lab)
    wanted = blocks["all"] + blocks["last run"] * 3 // 4
    process = release.start(lab, "-m", "rig", *run, "--seed", 2, "--speed", 100)
    while count_blocks(lab)["all"] < wanted:
        if process.poll() is not None:
            sys.exit("The run ended before it could be killed.")
        time.sleep(0.02)
    time.sleep(0.1)  # into the next block
    process.kill()
    process.communicate()
    for output in ("logs", "reports"):
        shutil.rmtree(lab / output)


def two_customers(release, folder):
    """Each has an issued certificate for a "Probe 1". One of them has a due date."""
    lab = release.new_lab(folder / "lab", "tunnel")
    write(lab / "campaigns/short.toml", f"[[job]]\n{SHORT_JOBS['tunnel']}")
    run = ("run", "campaigns/short.toml", "--simulate", "--set", "item=Probe 1")
    release.issue(lab, *run, "--set", "customer=Müller AG", "--set", "due=2040-01-31")
    release.issue(lab, *run, "--set", "customer=Example Power", "--set", "sides=A", "--seed", 2)
    for output in ("logs", "reports", "certificates"):
        shutil.rmtree(lab / output)


def count_blocks(lab):
    with closing(sqlite3.connect(lab / "records/simulated.sqlite")) as record:
        counts = [n for (n,) in record.execute("SELECT count(*) FROM blocks GROUP BY run")]
    return {"all": sum(counts), "last run": counts[-1]}


def require_anonymous(name, content, private):
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.namelist():
                require_anonymous(f"{name}/{member}", archive.read(member), private)
    else:
        for word in private:
            if word.encode() in content:
                sys.exit(f"{name} holds {word!r}.")


def pack(folder, target, private):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_LZMA) as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                require_anonymous(path, path.read_bytes(), private)
                archive.write(path, path.relative_to(folder))


def main(checkout, target):
    release = Release(checkout.resolve())
    target.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        names = [json.dumps(name) for name in (socket.gethostname(), Path.home().name)]
        private = [scratch, str(release.checkout), sys.prefix, *names]
        samples = "surface", "settings", "customers", *SHORT_JOBS
        folders = {name: Path(scratch, name) for name in samples}
        for folder in folders.values():
            folder.mkdir()
        surface(release, folders["surface"])
        settings(release, folders["settings"])
        two_customers(release, folders["customers"])
        for template in SHORT_JOBS:
            used_lab(release, folders[template], template)
        for name, folder in folders.items():
            pack(folder, target / f"{name}.zip", private)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
