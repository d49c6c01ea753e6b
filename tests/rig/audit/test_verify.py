import json
import os
import random
import re
import zipfile
from pathlib import Path

import pytest
from pypdf import PdfReader, PdfWriter

from rig.audit.verification import verify
from rig.certificates.document import as_bytes
from rig.certificates.seal import sealed
from tests.rig.audit.sheets import approved, certified, refused, verified
from tests.support import flowrig, flowrig_json, simulate


def stored(certificate):
    return json.loads(Path(certificate["files"]["json"]).read_bytes())


@pytest.mark.long
def test_any_changed_digit_fails(draft):
    text = Path(draft["files"]["json"]).read_text(encoding="utf-8")
    digits = [match.start() for match in re.finditer(r"\d", text)]
    last_digits = [match.end() - 1 for match in re.finditer(r"\d{16}\b", text)]
    rng = random.Random(1)
    for at in [digits[0], *rng.sample(digits, 150), *last_digits[:30]]:
        other = rng.choice("0123456789".replace(text[at], ""))
        Path("changed.json").write_text(text[:at] + other + text[at + 1 :], encoding="utf-8")
        assert not verify(Path("changed.json"), None).passed, text[at - 30 : at + 1]
    assert flowrig("verify", "changed.json").exit_code == 1


def test_a_file_that_was_only_saved_another_way_passes(draft):
    text = (
        json.dumps(stored(draft), sort_keys=True, indent="\t")
        .replace(": 2.0,", ": 2,")
        .replace("\n", "\r\n")
    )
    Path("other.json").write_text(text, encoding="utf-16")
    Path("printed.json").write_text(json.dumps(draft), encoding="utf-8")
    assert verified("other.json")[0] == verified("printed.json")[0] == 0


def test_what_a_forger_who_seals_anew_is_caught_by(draft, lab):
    def forged(change):
        change(document := stored(draft))
        (lab / "forged.json").write_bytes(as_bytes(sealed(document)))
        os.chdir(lab.parent)
        away = verified(lab / "forged.json")[1]
        os.chdir(lab)
        here = verified("forged.json")[1]
        return [
            sorted(name for name, passed in each.items() if passed is False)
            for each in (away, here)
        ]

    assert forged(lambda x: x["results"]["cp_a"].update(U=0.001)) == [
        ["results"],
        ["record", "results"],
    ]
    reading = forged(lambda x: x["readings"]["points"][0]["pairs"][0]["probe"].update(value=199))
    assert reading == [["results"], ["raw readings", "record", "results"]]
    assert forged(lambda x: x["references"][0].update(certificate="OTHER")) == [
        [],
        ["raw readings", "record"],
    ]
    assert forged(lambda x: x.update(status="issued"))[0] == ["consistency"]
    assert forged(lambda x: x.update(number="2026-0099"))[1] == ["record"]


def test_it_says_what_it_did_not_prove(draft):
    os.chdir("..")
    lines = flowrig("verify", draft["files"]["json"]).stdout
    for words in ("proved      results", "not proved  record", "not proved  raw readings", "DRAFT"):
        assert words in lines


def test_changed_pages_or_xml_fail(draft):
    other = certified("--set", "customer=Bolt")
    writer = PdfWriter()
    writer.append(other["files"]["pdf"])
    for name, (content,) in PdfReader(draft["files"]["pdf"]).attachments.items():
        writer.add_attachment(name, content)
    writer.write("swapped.pdf")
    assert verified(draft["files"]["pdf"])[1]["pages"] is True
    assert verified("swapped.pdf")[1]["pages"] is False
    xml = Path(draft["files"]["dcc"])
    assert verified(xml)[0] == 0
    xml.write_bytes(xml.read_bytes().replace(b"<si:value>0.8", b"<si:value>0.9", 1))
    assert verified(xml)[1]["XML"] is False


def repacked(source, ending, old, new):
    with zipfile.ZipFile(source) as archive, zipfile.ZipFile("changed.zip", "w") as target:
        for name in archive.namelist():
            content = archive.read(name)
            assert not name.endswith(ending) or old in content
            target.writestr(
                f"folder/{name}", content.replace(old, new, 1) if name.endswith(ending) else content
            )
    return verified("changed.zip")


def test_a_sheets_bundle(draft):
    path = flowrig_json("bundle", approved(draft)["number"])[1]["bundle"]
    os.chdir("..")
    assert repacked(path, "sheet.csv", b"141", b"141")[1]["raw readings"] is True
    assert repacked(path, "sheet.csv", b"141", b"142")[1]["raw readings"] is False


def test_a_runs_bundle_needs_no_database_and_holds_no_other_customer(lab):
    jobs = "".join(
        f'[[job]]\nprocedure = "type-s"\nitem = "{x}"\ncustomer = "{x} Ltd"\naveraging = "5 s"\n'
        for x in ("Ours", "Rival")
    )
    (lab / "campaigns/two.toml").write_text(jobs, encoding="utf-8")
    number = simulate(lab, campaign="two.toml")[1]["certificates"][0]["number"]
    assert flowrig("bundle", number, "--lab", lab, "--out", "bundle.zip").exit_code == 0
    status, checks = verified("bundle.zip")
    assert (status, checks["raw readings"], checks["pages"], checks["record"]) == (
        0,
        True,
        True,
        None,
    )
    with zipfile.ZipFile("bundle.zip") as archive:
        assert not any(b"Rival" in archive.read(name) for name in archive.namelist())
    for old, new in (
        (b'"coefficient": 0.99', b'"coefficient": 0.98'),
        (b'high_range\\":1', b'high_range\\":2'),
    ):
        assert repacked("bundle.zip", "evidence.json", old, new)[0] == 1


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"{}", "not a certificate"),
        (b"PK junk", "bundle"),
        (b"%PDF junk", "PDF"),
        (b'{"format_version": 99, "seal": ""}', "newer flowrig"),
    ],
)
def test_a_file_that_is_no_certificate_is_refused(content, words):
    Path("file").write_bytes(content)
    assert words in refused("verify", "file")
