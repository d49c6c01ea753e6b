import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from rig.certificates import pdf
from tests.support import edit, flowrig, flowrig_json, pages, printed, remove_table, simulate


def test_init_writes_a_lab_whose_campaigns_all_plan():
    assert flowrig("init", "new", "--template", "tunnel").exit_code == 0
    campaigns = sorted(Path("new/campaigns").iterdir())
    assert {"type-s.toml", "type-s-multi.toml", "overnight.toml"} <= {x.name for x in campaigns}
    for campaign in campaigns:
        status, document = flowrig_json("--lab", "new", "plan", campaign)
        assert status == 0
        assert [job["warnings"] for job in document["plan"]["jobs"] if job["warnings"]] == []


def test_init_overwrites_nothing(lab):
    edit(lab / "rig.toml", "Example Flow Laboratory", "Mine")
    assert flowrig("init", lab).exit_code == 2
    assert "Mine" in (lab / "rig.toml").read_text(encoding="utf-8")


def test_outside_a_lab_the_fix_is_named():
    result = flowrig("plan", "campaigns/type-s.toml")
    assert result.exit_code == 2
    assert "flowrig init" in result.stderr


@pytest.mark.long
def test_the_demo_leaves_an_existing_lab_alone(lab):
    status, document = flowrig_json("demo", lab)
    assert status == 0
    assert document["lab"] == f"{lab}-2"
    assert {each["verdict"] for each in document["certificates"]} <= {"pass", "none"}
    assert all(Path(each["files"]["pdf"]).exists() for each in document["certificates"])
    assert not any((lab / "records").iterdir())


def test_the_json_document_and_the_plans_estimate(lab):
    _, planned = flowrig_json("plan", "campaigns/type-s.toml", "--lab", lab)
    _, document = simulate(lab)
    assert {"id", "status", "rig_time_s", "scans", "points"} <= document["run"].keys()
    assert document["run"]["rig_time_s"] == pytest.approx(planned["plan"]["duration_s"], rel=0.15)
    certificate = document["certificates"][0]
    assert re.fullmatch(r"SIM-\d{4}-0001", certificate["number"])
    assert (certificate["status"], certificate["simulated"]) == ("draft", True)
    assert all(x.keys() == {"value", "unit", "U", "k"} for x in certificate["results"].values())
    assert {"name", "value", "limit", "passed", "clause"} <= certificate["criteria"][0].keys()
    stored = json.loads(Path(certificate["files"]["json"]).read_text(encoding="utf-8"))
    assert stored | {"files": None} == certificate | {"files": None}

    for number, page in enumerate(found := pages(certificate), start=1):
        assert "SIMULATED" in page
        assert certificate["number"] in page
        assert f"Page {number} of {len(found)}" in page
    assert "End of certificate" in found[-1]


def test_piped_progress_is_plain_lines(lab):
    output = flowrig("run", "campaigns/type-s.toml", "--lab", lab, "--simulate").stdout
    assert not set(output) & {"\x1b", "\r"}
    line = next(line for line in output.splitlines() if "sampling" in line)
    assert re.search(
        r"side A, pair 1 .*velocity 15\.\d+ m/s, high range gauge 1\d\d\.\d+ Pa.* left$", line
    )


def test_users_text_stays_text(lab):
    item, customer = "../#panic() $x$ <b>", 'Müller & Søn "#h(9cm)" [red]*bold* \\ @ref Ωμέγα'
    result = flowrig(
        *("run", "campaigns/type-s.toml", "--lab", lab, "--simulate", "--json"),
        *("--set", f"item={item}", "--set", f"customer={customer}"),
    )
    certificate = json.loads(result.stdout)["certificates"][0]
    assert item in printed(certificate)
    assert customer in printed(certificate)
    assert item in result.stderr
    assert Path(certificate["files"]["pdf"]).parent == lab / "certificates"


def test_a_certificate_whose_files_fail_can_be_printed_from_the_record(lab, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(pdf, "render", fail)
        status, document = simulate(lab)
    assert status == 3
    number = re.search(r"flowrig reprint (\S+)", document["run"]["jobs"][0]["reason"])[1]
    status, document = flowrig_json("reprint", number, "--lab", lab)
    assert status == 0
    assert "TS-101" in printed(document["certificates"][0])
    assert flowrig("reprint", "SIM-1999-0001", "--lab", lab).exit_code == 2


@pytest.mark.long
@pytest.mark.parametrize(("typed", "status"), [("what\ny\r\nYES", 0), ("y\nn\n", 1), ("y\n", 3)])
def test_an_operator_answers_on_standard_input(lab, typed, status):
    remove_table(lab / "rig.toml", "leak_test")
    command = [sys.executable, "-m", "rig", "run", "campaigns/type-s.toml", "--simulate"]
    result = subprocess.run(
        command, cwd=lab, input=typed.encode(), capture_output=True, timeout=120
    )
    assert result.returncode == status
    assert b"OPERATOR: Leak check after calibrating TS-101" in result.stdout


def test_help_imports_nothing_heavy():
    check = "import sys, rig.cli.app; print({'pydantic', 'numpy', 'pyvisa'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
