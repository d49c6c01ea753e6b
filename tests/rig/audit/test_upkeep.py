"""History, control charts, backups, schemas, and the files of earlier releases."""

import json
import tomllib
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import pytest
from pydantic_core import to_jsonable_python

from rig.audit.history import Chart, Value, controlled
from rig.certificates import document as documents
from rig.cli import schemas
from rig.hardware.wiring import Simulation, wire
from rig.lab.lab import Lab
from rig.parts.shared.questions import NobodyThere
from rig.procedure.campaign import load_campaign
from rig.record import schema
from rig.runs.attendance import Attendance
from rig.runs.start import run_campaign
from tests.rig.audit.sheets import SHEET, approved, certified, one, refused, verified
from tests.support import edit, flowrig, flowrig_json, query, simulate

ROOT = Path(__file__).resolve().parents[3]


def test_an_items_history_and_a_references_recall(draft):
    certified(
        "--set",
        "date=2025-01-01",
        "--set",
        "customer=ACME",
        text=SHEET.replace(",19", ",20"),
    )
    certified("--set", "item=Other", "--set", "reference=A friend's", "--set", "cp_std=0.99")
    found = flowrig_json("history", " ts-7")[1]
    page = Path(found["plot"]).read_text(encoding="utf-8")
    assert len(found["certificates"]) == 2
    assert (page.count("<svg"), page.count("<circle")) == (2, 4)
    assert page.index("2025-01-01") < page.index("2026-03-14")
    recall = flowrig_json("history", "--reference", "STD-1")[1]["certificates"]
    assert [(x["item"], x["reference_certificate"]) for x in recall] == [("TS-7", "EXAMPLE-1")] * 2
    assert flowrig_json("history", "--reference", "DP-LOW") == (0, {"certificates": []})
    assert "unknown" in refused("history", "--reference", "STD-2")
    assert "Did you mean TS-7" in refused("history", "TS-8")


def test_a_control_chart_by_hand():
    def chart(*values):
        return controlled(
            Chart("", "1", [Value(str(n), "", x, None) for n, x in enumerate(values)])
        )

    baseline = [9, 11] * 10
    assert chart(*baseline, 15.3).limits == pytest.approx((10 - 6 / 1.128, 10, 10 + 6 / 1.128))
    assert (chart(*baseline, 15.3).signals, list(chart(*baseline, 15.4).signals)) == ({}, ["20"])
    assert (chart(*baseline, *[9.5] * 7).signals, list(chart(*baseline, *[9.5] * 8).signals)) == (
        {},
        ["27"],
    )
    assert chart(1, 2, 3, 4, 5).limits is None


@pytest.mark.long
def test_control_charts_of_a_zero_and_of_a_check_standard(lab):
    edit(lab / "rig.toml", "[lab]\n", '[lab]\ncheck_standards = ["CHECK"]\n')
    job = '[[job]]\nprocedure = "type-s"\nitem = "CHECK"\nsides = "A"\naveraging = "5 s"\n'
    (lab / "campaigns/six.toml").write_text(job * 6, encoding="utf-8")
    (lab / "campaigns/one.toml").write_text(job, encoding="utf-8")
    simulate(lab, campaign="six.toml")
    simulate(lab, "--twin", "probe.cp_a=0.87", "--fault", "zero-step@1", campaign="one.toml")
    lines = flowrig("history", "--charts", "--lab", lab).stdout
    assert "zero of DP-HIGH: SIGNAL" in lines
    assert "Coefficient, side A of CHECK: SIGNAL" in lines


@pytest.mark.long
def test_a_backup_during_a_run_is_restored_and_resumed(lab, tmp_path):
    first = simulate(lab, campaign="barometer.toml")[1]["certificates"][0]
    issued = one("approve", first["number"], "--by", "The signatory", "--lab", lab)

    def back_up(status):
        if status.elapsed > 400 and not (tmp_path / "copy.zip").exists():
            assert flowrig("backup", tmp_path / "copy.zip", "--lab", lab).exit_code == 0

    assert watched_run(lab, back_up).ending.status == "finished"
    assert "not empty" in refused("restore", "copy.zip", lab)
    assert flowrig("restore", "copy.zip", "again").exit_code == 0
    assert (
        Path(one("reprint", "--lab", "again")["files"]["pdf"]).read_bytes()
        == Path(issued["files"]["pdf"]).read_bytes()
    )
    assert 0 < query(Path("again"), "SELECT count(*) FROM blocks WHERE run = 2")[0][0] < 8
    status, document = flowrig_json("resume", "--lab", "again")
    assert (status, document["certificates"][0]["number"][-4:]) == (0, "0002")


@pytest.mark.parametrize("space", [" ", "\N{NO-BREAK SPACE}"])
def test_a_backup_holds_the_logo_that_rig_toml_names(lab, tmp_path, space):
    (lab / "logo.svg").write_text("<svg/>", encoding="utf-8")
    edit(lab / "rig.toml", "\n[lab]\n", f'\n[lab]\nlogo{space}= "logo.svg"\n')
    assert flowrig("backup", tmp_path / "copy.zip", "--lab", lab).exit_code == 0
    assert flowrig("restore", tmp_path / "copy.zip", tmp_path / "again").exit_code == 0
    assert (tmp_path / "again/logo.svg").read_text(encoding="utf-8") == "<svg/>"


def watched_run(lab, watch):
    observer = SimpleNamespace(status=watch, event=lambda *_: None)
    campaign = load_campaign(lab / "campaigns/type-s.toml", {})
    return run_campaign(
        wire(Lab.open(lab), Simulation()), campaign, Attendance(NobodyThere(), observer)
    )


@pytest.mark.parametrize("name", schemas.NAMES)
def test_the_published_schemas_are_current(name):
    text = (ROOT / "docs/schemas" / f"{name}.json").read_text(encoding="utf-8")
    jsonschema.Draft202012Validator.check_schema(found := json.loads(text))
    current = schemas.published(name)
    # pydantic's releases word a schema differently, so only the names in it are compared.
    assert names_in(found) == names_in(current), f"flowrig schema {name} > docs/schemas/{name}.json"


def names_in(node):
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    own = set(node.get("properties", ())) if isinstance(node, dict) else set()
    own |= {str(node["const"])} if isinstance(node, dict) and "const" in node else set()
    return own.union(*map(names_in, children))


def test_every_template_meets_its_schema_and_a_mistake_does_not(lab, heated):
    published = {
        name: json.loads((ROOT / "docs/schemas" / f"{name}.json").read_bytes())
        for name in schemas.NAMES
    }
    for path in [*lab.rglob("*.toml"), *heated.rglob("*.toml")]:
        table = to_jsonable_python(tomllib.loads(path.read_text(encoding="utf-8")))
        validator = jsonschema.Draft202012Validator(published.get(path.stem, published["campaign"]))
        validator.validate(table)
        assert not validator.is_valid(table | {"unknown": 1})
    assert not jsonschema.Draft202012Validator(published["campaign"]).is_valid(
        {"job": [{"procedure": "type-s", "velocity": 15.2}]}
    )


def test_there_is_a_sample_of_each_format():
    samples = ROOT / "tests/samples"
    versions = [json.loads(path.read_bytes())["format_version"] for path in samples.rglob("*.json")]
    assert set(versions) == set(range(1, documents.FORMAT_VERSION + 1))
    assert len(list(samples.glob("record-*.zip"))) == schema.VERSION


@pytest.mark.parametrize(
    "sample", sorted((ROOT / "tests/samples").glob("record-*.zip")), ids=lambda x: x.stem
)
def test_a_record_of_each_format_opens_whole(sample, monkeypatch):
    assert flowrig("restore", sample, "old").exit_code == 0
    monkeypatch.chdir("old")
    certificates = flowrig_json("reprint")[1]["certificates"][:3]  # later formats have more
    assert [x["status"] for x in certificates] == ["superseded", "issued", "draft"]
    assert [verified(x["number"])[0] for x in certificates] == [0, 0, 0]
    assert approved(certificates[-1])["status"] == "issued"
    assert flowrig("report").exit_code == flowrig("export").exit_code == 0


def test_the_second_formats_bookings_voids_and_deliveries_open_whole(monkeypatch):
    assert flowrig("restore", ROOT / "tests/samples/record-2.zip", "old").exit_code == 0
    monkeypatch.chdir("old")
    (waiting,) = flowrig_json("bench", "--simulate")[1]["bookings"]
    assert waiting["job"]["item"] == "TS-9"
    (void,) = flowrig_json("history", "BAR-2", "--simulate")[1]["certificates"]
    assert (void["status"], void["voided"]["reason"]) == ("void", "The wrong barometer")
    assert flowrig("export", "--simulate", "--out", "run.csv").exit_code == 0
    assert Path("run-points.csv").read_text(encoding="utf-8").endswith(",void\n")
    assert flowrig("deliver", "--customer", "Example", "--new").exit_code == 2
    assert flowrig("deliver", "--customer", "Example").exit_code == 0


@pytest.mark.parametrize(
    "sample", sorted((ROOT / "tests/samples").glob("certificate-*.json")), ids=lambda x: x.stem
)
def test_a_certificate_of_each_format_verifies(sample):
    status, checks = verified(sample)
    assert (status, checks["results"]) == (0, True)


def test_a_migration_runs_once_and_whole_or_not_at_all(draft, monkeypatch):
    def version():
        return query(Path(), "SELECT * FROM pragma_user_version", "record.sqlite")[0][0]

    before, added = version(), "CREATE TABLE later (x)"
    monkeypatch.setattr(schema, "VERSION", before + 1)
    monkeypatch.setattr(schema, "_MIGRATIONS", [*schema._MIGRATIONS, [added, "NOT SQL"]])
    assert (flowrig("history", "TS-7").exit_code, version()) == (2, before)
    schema._MIGRATIONS[-1] = [added]
    assert (flowrig("history", "TS-7").exit_code, version()) == (0, before + 1)
    assert flowrig("history", "TS-7").exit_code == 0
