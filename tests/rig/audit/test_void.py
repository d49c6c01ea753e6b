"""Voiding, and all that follows from it."""

import zipfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import jsonschema
import pytest

from rig import api
from rig.audit.shortcomings import void_citations
from rig.base.errors import InputError
from rig.record.register import Entry, Register
from rig.record.store import Record
from tests.rig.audit.sheets import approved, certified, one, refused, verified
from tests.sequences.test_type_s_2g import form, sheet
from tests.support import certify, edit, flowrig, flowrig_json, pages, printed
from tests.test_first_release import unpack

NOW = datetime(2026, 5, 4, tzinfo=UTC)
WHY = ("--reason", "Wrong tube in the slot", "--by", "The signatory")


def voided(certificate):
    status, document = flowrig_json("void", certificate["number"], *WHY)
    assert status == 0, document
    return document


def amended(certificate, *options):
    return one("amend", certificate["number"], "--reason", "A slip.", *options)


def contents(certificate):
    return {kind: Path(path).read_bytes() for kind, path in certificate["files"].items()}


def statuses():
    return [each["status"] for each in flowrig_json("history", "TS-7")[1]["certificates"]]


def charted():
    page = Path(flowrig_json("history", "TS-7")[1]["plot"]).read_text(encoding="utf-8")
    return page.count("<circle") // 2  # there is a plot for each side


def test_a_void_draft_says_so_in_each_file_and_can_never_be_used(draft):
    number = draft["number"]
    Path("copy.pdf").write_bytes(contents(draft)["pdf"])
    assert "is empty" in refused("void", number, "--reason", " ", "--by", "The signatory")
    assert "no such certificate" in refused("void", "2001-0001", *WHY)
    (void,) = voided(draft)["certificates"]
    assert (void["status"], void["voided"]["by"]) == ("void", "The signatory")
    jsonschema.validate(void, flowrig_json("schema", "certificate")[1])
    assert all("VOID: must not be used" in page for page in pages(void))
    assert "Wrong tube in the slot" in printed(void) and "Authorised by" not in printed(void)
    assert b'"status": "void"' in contents(void)["json"] and b"VOID" in contents(void)["dcc"]
    for command in (("approve", "--by", "X"), ("amend", "--reason", "Y"), ("void", *WHY)):
        assert "is void. It was voided by The signatory" in refused(
            command[0], number, *command[1:]
        )
    for name in (number, "copy.pdf", void["files"]["pdf"]):
        status, checks = verified(name)
        assert (status, [x for x in checks if checks[x] is False]) == (1, ["status"])
    assert (statuses(), charted()) == (["void"], 0)
    assert "1 of them is void" in flowrig("history", "--reference", "STD-1").stdout


def test_an_issued_certificates_files_never_change_and_a_notice_goes_beside_them(draft):
    issued = approved(draft)
    before = contents(issued)
    assert "Tell Acme not to use it" in voided(issued)["notes"][0]
    (notice,) = Path("certificates").glob("*_VOID.txt")
    notice.unlink()
    assert "is VOID" in flowrig("reprint").stdout
    assert "Wrong tube in the slot" in notice.read_text(encoding="utf-8")
    assert contents(issued) == before
    assert "It is VOID" in flowrig("verify", issued["files"]["pdf"]).stdout
    with zipfile.ZipFile(flowrig_json("bundle", issued["number"])[1]["bundle"]) as bundle:
        assert notice.name in bundle.namelist()
    assert "is void" in refused("calc", "points", "--certificate", issued["number"])
    with pytest.raises(InputError, match="is void"):  # it knows no lab, and goes by the notice
        api.convert_signals(issued["files"]["pdf"], 1.0, 0.0, 293.0)


def test_a_void_certificate_of_the_first_release_turns_no_log_into_flows():
    unpack("heated")
    (file,) = Path("lab/certificates").glob("*.json")
    before, number = file.read_bytes(), file.stem.partition("_")[0]
    assert flowrig("void", number, *WHY, "--lab", "lab").exit_code == 0
    assert "is void" in refused("apply", number, "log.csv", "--out", "new.csv", "--lab", "lab")
    with pytest.raises(InputError, match="is void"):
        api.apply_certificate(file, "log.csv", "new.csv")
    assert (file.read_bytes(), Path("new.csv").exists()) == (before, False)


def test_a_file_that_cannot_be_written_does_not_undo_the_voiding(draft):
    pdf = Path(draft["files"]["pdf"])
    pdf.unlink()
    pdf.mkdir()
    result = flowrig("void", draft["number"], *WHY)
    assert (result.exit_code, statuses()) == (3, ["void"])
    assert "flowrig reprint" in result.stderr
    pdf.rmdir()
    assert "VOID" in printed(one("reprint"))


@pytest.mark.long
def test_the_original_stands_once_its_amendment_is_void_and_can_be_amended_again(draft):
    issued = approved(draft)
    first = amended(issued, "--set", "serial_number=1")
    second = amended(first)
    assert charted() == 1
    assert f"superseded by {second['number']}. Void that" in refused("void", first["number"], *WHY)
    assert voided(second)["notes"] == [
        f"Certificate {issued['number']} of the same calibration stands."
    ]
    again = amended(issued)
    assert (again["replaces"]["number"], again["item"]["serial_number"]) == (issued["number"], "")
    assert f"replaced by {again['number']}" in refused("amend", issued["number"], "--reason", "X")
    assert (statuses(), charted()) == (["issued", "superseded", "void", "draft"], 1)
    approved(again)
    assert statuses() == ["superseded", "superseded", "void", "issued"]
    voided(again)
    assert "took its place is void" in refused("amend", issued["number"], "--reason", "X")


def test_an_amendment_outlasts_its_void_original_and_is_pointed_out(draft):
    issued = approved(draft)
    pending = amended(issued)
    assert f"Draft {pending['number']} of the same" in voided(issued)["notes"][1]
    (reviewed,) = flowrig_json("review")[1]["drafts"]
    assert f"It amends {issued['number']}, which is void." in reviewed["concerns"][-1]
    approved(pending)
    assert statuses() == ["void", "issued"]


@pytest.mark.long
def test_what_cites_a_void_inspection_is_named_and_cannot_be_issued(lab, monkeypatch):
    monkeypatch.chdir(lab)
    older = certify("type-s-inspection", form(date="2024-02-28"))[1]
    inspection = certify("type-s-inspection", form(date="2024-03-01"))[1]
    voided(amended(older))  # that calibration is withdrawn
    calibration = certify("type-s", sheet("date,2024-03-02"))[1]
    assert voided(inspection)["cited_by"] == [calibration["number"]]
    cause = f"It cites {inspection['number']}, which is void."
    assert cause in refused("approve", calibration["number"], "--by", "X")
    assert cause in flowrig("verify", calibration["number"]).stdout
    assert cause in flowrig("review").stdout
    assert "No inspection of the tube" in printed(approved(amended(calibration)))


def test_a_void_draft_says_that_its_item_is_on_the_bench_again(draft):
    flowrig("book", "TS-9", "--customer", "Acme", "--procedure", "type-s", "--new-customer")
    wrong = certified("--set", "item=TS-9", "--set", "customer=Acme")
    assert "TS-9 is on the bench again" in voided(wrong)["notes"][0]


def test_review_shows_a_drafts_details_and_what_an_amendment_changed(draft):
    amended(draft, "--set", "serial_number=4713")
    said = flowrig("review").stdout
    assert "Serial number: 4713." in said and "(Serial number was " in said


def test_a_reference_that_was_calibrated_here_is_traced(draft):
    edit(Path("rig.toml"), '"EXAMPLE-1"', f'"{draft["number"]}"')
    relying = certified("--set", "item=Other")
    done = voided(draft)
    assert done["cited_by"] == [relying["number"]]
    assert "the certificate of the reference STD-1" in done["notes"][-1]
    assert "which is void" in refused("approve", relying["number"], "--by", "The signatory")


def test_a_references_certificate_from_elsewhere_may_have_a_number_that_is_used_later(draft):
    series, serial = draft["number"].rsplit("-", 1)
    edit(Path("rig.toml"), '"EXAMPLE-1"', f'"{series}-{int(serial) + 2:04d}"')
    relying = certified("--set", "item=Other")
    voided(certified("--set", "item=Third"))
    assert approved(relying)["status"] == "issued"


# The record by itself


@pytest.fixture
def register(tmp_path):
    with closing(Record(tmp_path / "record.sqlite")) as record:
        yield Register(record)


def add(register, value=0.0, replaces=None, customer="Acme", cites=None):
    marks = [{"series": name, "value": value} for name in ("zero of DP", "C of Probe 1")]
    document = {
        **dict.fromkeys(("simulated", "verdict", "calibrated", "prepared")),
        **{"procedure": "survey", "item": {"id": "Probe 1"}, "customer": {"name": customer}},
        **{"results": {}, "source": {}, "references": [], "marks": marks},
    }
    origin = {"cited": {"survey": cites and {"number": cites}}}
    return register.add(
        ("{serial}", 1), 1, lambda x: Entry(document | {"number": x}, [], origin), replaces
    )


def issue(register, number):
    text = register.record.column("SELECT document FROM drafts WHERE number = ?", number)[0]
    register.issue(number, "X", NOW, {"json": text.encode(), "dcc": b"", "pdf": b""})
    return number


def void(register, number):
    register.void(number, "X", "Y", NOW)


def test_a_calibration_leaves_marks_and_citations_only_while_a_version_of_it_stands(register):
    stands = issue(register, add(register, 1.0))
    void(register, add(register, replaces=stands))
    void(register, add(register, replaces=add(register, 2.0)))
    void(register, add(register, 3.0))
    assert [mark["value"] for _, mark in register.zeros()] == [1.0]
    assert [mark["value"] for mark in register.marks("zero of DP", 1, 5)] == [1.0]
    assert [each["number"] for each in register.standing("survey", None, None)] == [stands]


def test_a_citation_of_an_earlier_version_counts_once_none_stands(register):
    first = issue(register, add(register))
    citing, _ = add(register, cites=first), add(register)
    void(register, slip := add(register, replaces=first))
    assert (register.citing(slip), void_citations(register, citing)) == ([], [])
    void(register, last := issue(register, add(register, replaces=first)))
    assert [each["number"] for each in register.citing(last)] == [citing]
    assert void_citations(register, citing) == [f"It cites {first}, whose replacement is void."]


def test_a_run_recalls_no_response_of_another_customers_item_of_the_same_name(register):
    add(register, 1.0, customer="Acme")
    add(register, 2.0, customer="Bolt")
    run = register.record.insert("runs", started="", setup="{}")
    job = {"procedure": "survey", "item": "probe 1", "parameters": '{"customer": "ACME"}'}
    register.record.insert("jobs", run=run, number=1, **job)
    assert [mark["value"] for mark in register.marks("C of Probe 1", run, 5)] == [1.0]
    assert [mark["value"] for mark in register.marks("zero of DP", run, 5)] == [1.0, 2.0]
