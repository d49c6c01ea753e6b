import re
import shlex
import shutil
from pathlib import Path

from pytest import approx

from tests.support import flowrig, flowrig_json

DOCS = Path(__file__).resolve().parents[3] / "docs"


def test_the_loggers_file_in_the_manual_gives_what_the_manual_shows(lab, monkeypatch):
    monkeypatch.chdir(lab)
    shutil.copy(DOCS / "examples" / "cups.dat", lab)
    page = (DOCS / "sheets.md").read_text(encoding="utf-8")
    sessions = re.findall(r"\$ flowrig (certify cups.*?)\n(.*?)```", page, re.DOTALL)
    assert len(sessions) == 2
    for command, shown in sessions:
        result = flowrig(*shlex.split(command))
        for line in shown.replace("  ...\n", "").splitlines():
            assert line in result.stdout + result.stderr
    command = "certify", "cups.dat", "--procedure", "anemometer", "--set", "item=C"
    slope = flowrig_json(*command, "--mapping", "tunnel")[1]["certificates"][0]["results"]["slope"]
    assert slope["value"] == approx(0.046, abs=slope["U"])  # that the readings were made with
