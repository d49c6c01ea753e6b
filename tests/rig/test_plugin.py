"""docs/example-package, installed as a lab would install it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.own_rigs import edited
from tests.support import flowrig, printed

DOCS = Path(__file__).resolve().parents[2] / "docs"
PACKAGE = DOCS / "example-package"
SOURCES = [PACKAGE / "my_lab" / name for name in ("coil_board.py", "steadiness.py")]


def test_the_how_to_shows_that_very_package():
    page = (DOCS / "extending.md").read_text(encoding="utf-8")
    for path in (*SOURCES, PACKAGE / "pyproject.toml", PACKAGE / "test_steadiness.py"):
        text = path.read_text(encoding="utf-8")
        assert text in page and len(text.splitlines()) < 60


@pytest.mark.long
def test_its_driver_its_procedure_and_its_test_run(lab, tmp_path):
    def python(*arguments):
        command = [sys.executable, "-B", "-m", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check")
    python("pip", "install", *offline, "--target", tmp_path / "site", PACKAGE)
    with edited(lab) as rig:
        rig["devices"]["relays"]["driver"] = "coil-board"
    (lab / "own.toml").write_text('[[job]]\nprocedure = "steadiness"\nitem = "T"', encoding="utf-8")
    document = json.loads(python("rig", "run", "own.toml", "--lab", lab, "--simulate", "--json"))
    (certificate,) = document["certificates"]
    # 0.5 % with a memory of 2 s, seen through a lag of 2 s, is 0.35 %.
    assert 0.002 < certificate["results"]["scatter"]["value"] < 0.005
    assert "Scatter of velocity" in printed(certificate)
    python("rig", "verify", certificate["number"], "--lab", lab)
    assert "coil-board" in flowrig("check", "--lab", lab, "--simulate").stderr  # not installed here

    (tmp_path / "test_own.py").write_bytes((PACKAGE / "test_steadiness.py").read_bytes())
    assert "1 passed" in python("pytest", "-p", "no:cacheprovider", tmp_path / "test_own.py")
