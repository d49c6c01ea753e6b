import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import matplotlib
import pytest
from pypdf import PdfReader

from rig.record.register import Entry, Register
from rig.record.store import Record
from tests.rig.audit.sheets import SHEET, approved, certified, one, refused, verified
from tests.support import edit, flowrig, flowrig_json, pages, printed, simulate

YEAR = date.today().year


def contents(certificate):
    return {kind: Path(path).read_bytes() for kind, path in certificate["files"].items()}


def in_lab(line):
    edit(Path("rig.toml"), "[lab]\n", f"[lab]\n{line}\n")


def test_a_draft_is_marked_and_an_issued_certificate_never_changes(draft):
    assert all("DRAFT" in page for page in pages(draft))
    issued = approved(draft)
    assert (issued["status"], issued["number"]) == ("issued", f"{YEAR}-0001")
    assert "DRAFT" not in printed(issued)
    assert "The signatory Authorised by" in printed(issued)
    before = contents(issued)
    assert "never changes" in refused("approve", issued["number"], "--by", "Another")
    edit(Path("rig.toml"), "Example Flow Laboratory", "Renamed")
    Path(issued["files"]["pdf"]).unlink()
    assert contents(one("reprint")) == before


@pytest.mark.long
def test_an_amendment_cites_the_original_and_supersedes_it_once_approved(draft):
    issued = approved(draft)
    before = contents(issued)
    new = one("amend", issued["number"], "--reason", "Wrong customer.", "--set", "customer=Bolt")
    assert f"replaces certificate {issued['number']}. Reason: Wrong customer." in printed(new)
    assert (new["customer"]["name"], new["results"]) == ("Bolt", issued["results"])
    assert "already replaced" in refused("amend", issued["number"], "--reason", "Again.")

    def statuses():
        return [x["status"] for x in flowrig_json("history", "TS-7")[1]["certificates"]]

    assert statuses() == ["issued", "draft"]
    last = one(
        "amend", new["number"], "--reason", "And the address.", "--set", "customer_address=Here"
    )
    assert (last["replaces"]["number"], last["customer"]["name"]) == (issued["number"], "Bolt")
    assert "superseded" in refused("approve", new["number"], "--by", "Someone")
    approved(last)
    assert statuses() == ["superseded", "superseded", "issued"]
    assert contents(one("reprint", issued["number"])) == before
    assert f"SUPERSEDED by {last['number']}" in flowrig("verify", issued["files"]["pdf"]).stdout
    assert verified(issued["number"])[0] == 0


def test_an_amendment_with_a_corrected_sheet_or_reference(draft):
    Path("better.csv").write_text(SHEET.replace("B,1,141,196", "B,1,141,197"), encoding="utf-8")
    second = one("amend", draft["number"], "--reason", "A misread digit.", "--sheet", "better.csv")
    assert second["results"]["cp_b"]["value"] < draft["results"]["cp_b"]["value"]
    edit(Path("rig.toml"), "coefficient = 0.990", "coefficient = 0.980")
    same = one("amend", second["number"], "--reason", "Nothing.")
    third = one("amend", same["number"], "--reason", "A recall.", "--references")
    assert same["results"] == second["results"]
    assert third["results"]["cp_a"]["value"] == pytest.approx(
        draft["results"]["cp_a"]["value"] * 98 / 99
    )
    assert verified(third["files"]["json"])[0] == 0


def test_a_runs_certificate_is_amended_from_its_blocks_and_stays_simulated(lab, monkeypatch):
    monkeypatch.chdir(lab)
    in_lab('accreditation = "Accredited by the Board"')
    issued = approved(simulate(lab, campaign="barometer.toml")[1]["certificates"][0])
    assert "other measurements" in refused(
        "amend", issued["number"], "--reason", "More.", "--set", "readings=5"
    )
    new = approved(
        one(
            "amend",
            issued["number"],
            "--reason",
            "Tighter.",
            "--set",
            "tolerance=20 Pa",
            "--set",
            "item=BAR-2",
        )
    )
    assert (issued["verdict"], new["verdict"], new["number"]) == (
        "pass",
        "fail",
        f"SIM-{YEAR}-0002",
    )
    assert all("SIMULATED" in page for page in pages(new))
    assert b"SIMULATED" in contents(new)["dcc"]
    assert "Accredited" not in printed(new)
    assert not (lab / "records/record.sqlite").exists()


def test_numbers_have_no_gaps_or_twins_across_failures_and_threads(draft, tmp_path):
    def take(index):
        def compose(number):
            if index % 3 == 0:
                raise ArithmeticError
            return Entry(draft, [], {})

        with closing(Record(tmp_path / "record.sqlite")) as record:
            try:
                return Register(record).add(("N{serial}", 2), 1, compose)
            except ArithmeticError:
                return None

    with ThreadPoolExecutor(4) as pool:
        numbers = sorted(filter(None, pool.map(take, range(12))))
    assert numbers == [f"N{serial:02d}" for serial in range(1, 9)]


def test_a_program_that_dies_while_it_takes_a_number_leaves_no_gap(draft):
    dying = (
        "import os; from rig.record.register import Register as R; store = R._store;"
        "R._store = lambda *all: (store(*all), os._exit(9)); from rig.cli.app import main; main()"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", dying, "certify", "sheet.csv", "--procedure", "type-s"]
        ).returncode
        == 9
    )
    assert certified()["number"] == f"{YEAR}-0002"


def test_the_labs_own_stationery_numbering_and_fonts(lab, monkeypatch):
    monkeypatch.chdir(lab)
    Path("logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 1"><circle cx="1" cy=".5" '
        'r=".5"/></svg>',
        encoding="utf-8",
    )
    in_lab(
        'logo = "logo.svg"\naccreditation = "Accredited by the Board, no. 12"\nfirst_serial = 41'
    )
    edit(Path("rig.toml"), '"{year}-{serial:04}"', '"CAL/{yy}/{serial:03}"')
    edit(Path("rig.toml"), '"A4"', '"Letter"')
    Path("sheet.csv").write_text(SHEET, encoding="utf-8")
    tifinagh = "customer=\u2d30\u2d63\u2d53\u2d4d"
    assert 'fonts = "fonts"' in refused(
        "certify", "sheet.csv", "--procedure", "type-s", "--set", tifinagh
    )
    Path("fonts").mkdir()
    Path("fonts/other.ttf").write_bytes(
        (Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf").read_bytes()
    )
    in_lab('fonts = "fonts"')
    issued = approved(
        certified(
            "--set", tifinagh, "--set", "due=2027-03-14", "--set", "deviations=The tube was wet."
        )
    )
    assert issued["number"] == f"CAL/{YEAR % 100}/041"
    for words in (
        tifinagh[9:],
        "Accredited by the Board",
        "2027-03-14, as the customer asked",
        "The tube was wet.",
    ):
        assert words in printed(issued)
    assert PdfReader(issued["files"]["pdf"]).pages[0].mediabox.height == 792
    assert verified(issued["number"])[1]["pages"]
    os.chdir("..")
    assert verified(issued["files"]["pdf"])[1]["pages"] is None


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('logo = "rig.toml"', "PNG, JPEG or SVG"),
        ('fonts = "nowhere"', "no folder"),
        ("capability = { types = 0.01 }", "Did you mean type-s"),
        ('capability = { barometer = "1 K" }', "not a unit of a pressure"),
    ],
)
def test_a_bad_lab_is_refused_before_a_run(lab, monkeypatch, line, words):
    monkeypatch.chdir(lab)
    in_lab(line)
    assert words in refused("plan", "campaigns/type-s.toml")


@pytest.mark.parametrize(
    "pattern", ["{year}", "SIM-{serial}", "../{serial}", "{serial}{serial}", "{serial.__class__}"]
)
def test_a_bad_numbering(lab, pattern):
    edit(lab / "rig.toml", "{year}-{serial:04}", pattern)
    assert "lab.numbering" in refused("plan", "campaigns/type-s.toml", "--lab", lab)


def test_the_best_capability_is_a_floor_on_u_and_on_the_guard_band(draft):
    in_lab('capability = { type-s = 0.02, barometer = "30 Pa + 0.02 % of reading" }')
    floored = certified()
    assert draft["results"]["cp_a"]["U"] < floored["results"]["cp_a"]["U"] == 0.02
    assert "best capability of 0.02" in printed(floored)
    rows = (
        "item,B\nreference,BARO-1\ntolerance,100 Pa\ndecision rule,guard-band\nreference "
        "(Pa),indicated (Pa)\n100000,100060\n"
    )
    Path("b.csv").write_text(rows, encoding="utf-8")
    gauge = one("certify", "b.csv", "--procedure", "barometer")
    assert (gauge["verdict"], gauge["criteria"][0]["guard"]) == ("fail", pytest.approx(50))
    assert "guard band of U" in printed(gauge)
    assert verified(gauge["number"])[0] == 0


def test_the_best_capability_holds_along_a_probes_curve(heated):
    edit(
        heated / "rig.toml",
        "[lab]\n",
        '[lab]\ncapability = { averaging-probe = "2.5 % of flow" }\n',
    )
    (certificate,) = simulate(
        heated, "--set", "lowest_flow=2 l/s", "--set", "points=5", campaign="room.toml"
    )[1]["certificates"]
    assert "U from 2.5 %" in certificate["headline"]


def test_a_signed_pdf_shows_a_change_after_signing(draft, monkeypatch):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import pkcs12

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Test lab")])
    days = now - timedelta(days=1), now + timedelta(days=1)
    own = x509.CertificateBuilder(name, name, key.public_key(), 1, *days).sign(key, hashes.SHA256())
    locked = serialization.BestAvailableEncryption(b"word")
    Path("lab.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(b"lab", key, own, None, locked)
    )
    in_lab('signing = { key = "lab.p12", password_variable = "KEY_WORD" }')
    monkeypatch.setenv("KEY_WORD", "wrong")
    assert "password" in refused("approve", draft["number"], "--by", "Someone")
    monkeypatch.setenv("KEY_WORD", "word")
    path = Path(approved(draft)["files"]["pdf"])
    os.chdir("..")
    assert verified(path)[1]["signature"] is True
    path.write_bytes(path.read_bytes().replace(b"Typst", b"Typos", 1))
    assert verified(path)[1]["signature"] is False
