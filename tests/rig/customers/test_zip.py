import io
import shutil
import zipfile
from contextlib import chdir
from datetime import date
from pathlib import Path, PurePosixPath
from types import SimpleNamespace

import numpy
import pytest
import typst
import zxingcpp
from openpyxl import load_workbook
from PIL import Image
from pypdf import PdfReader

from rig.customers import papers
from rig.lab.lab import create_lab
from tests.own_rigs import edited
from tests.rig.audit.sheets import SHEET, approved, certified, one, refused, verified
from tests.support import certify, flowrig, flowrig_json, query, simulate

CUSTOMER = '=HYPERLINK("x") #panic() / Ω'
AWKWARD = "=1+1 ../CON\\ *#x* Зонд " + "long " * 15 + "end"
FAILING = SHEET.replace("A,1,141,196", "A,1,141,230")
THERMOMETER = "reference (degF),indicated (degF)\n32,32\n100,101.8\n212,212\n"


def issue(item, *settings, text=SHEET):
    settings = [f"item={item}", f"customer={CUSTOMER}", "due=2099-03-14", *settings]
    return approved(certified(*(x for each in settings for x in ("--set", each)), text=text))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A lab in which an item passed, and one passed and then failed."""
    lab = tmp_path_factory.mktemp("made") / "lab"
    create_lab(lab, "tunnel", date.today())
    with chdir(lab):
        good, earlier = issue(AWKWARD), issue("NUL")
        failed = issue("NUL", "due=2098-01-01", text=FAILING)
        issue("Theirs", f"customer={CUSTOMER} Ltd")
        assert flowrig("deliver", "--customer", CUSTOMER, "--out", "first.zip").exit_code == 0
    assert failed["verdict"] == "fail"
    return SimpleNamespace(
        lab=lab, good=good, earlier=earlier, failed=failed, files=unpacked(lab / "first.zip")
    )


@pytest.fixture
def copy(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made.lab, tmp_path / "copy"))
    return Path()


def unpacked(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def delivered(*options, customer=CUSTOMER):
    status, found = flowrig_json("deliver", "--customer", customer, *options)
    assert status == 0, found
    return unpacked(found["delivery"]["file"])


def text_of(pdf):
    return " ".join(" ".join(x.extract_text() for x in PdfReader(io.BytesIO(pdf)).pages).split())


def rows_of(files, tab):
    return list(load_workbook(io.BytesIO(files["summary.xlsx"]))[tab].iter_rows())


def test_it_holds_the_issued_files_which_verify_at_the_customers(made):
    expected = {
        f"certificates/{Path(path).name}": Path(path).read_bytes()
        for each in (made.good, made.earlier, made.failed)
        for path in each["files"].values()
    }
    assert made.files.keys() - expected.keys() == {"summary.pdf", "summary.xlsx", "labels.pdf"}
    assert expected.items() <= made.files.items()
    assert {PurePosixPath(name).parent.name for name in expected} == {"certificates"}
    assert "Unpack it, and verify each PDF" in refused("verify", made.lab / "first.zip")
    shutil.unpack_archive(made.lab / "first.zip", "customer")
    found = sorted(Path("customer", "certificates").glob(f"{made.good['number']}_*"))
    assert [verified(path)[0] for path in found] == [0, 0, 0]


def test_delivering_again_gives_the_same_bytes_and_overwrites_nothing(made, copy):
    first = Path("first.zip").read_bytes()
    Path("taken.zip").write_text("mine", encoding="utf-8")
    assert "already exists" in refused("deliver", "--customer", CUSTOMER, "--out", "taken.zip")
    assert "Add .zip" in refused("deliver", "--customer", CUSTOMER, "--out", "acme.pdf")
    assert Path("taken.zip").read_text(encoding="utf-8") == "mine"
    shutil.rmtree("certificates")  # the record is enough
    for _ in range(2):
        delivered("--by", "The clerk")
    assert [path.read_bytes() for path in Path("deliveries").iterdir()] == [first, first]
    count = "SELECT count(*) FROM deliveries WHERE person = 'The clerk'"
    assert query(copy, count, "record.sqlite") == [(6,)]


def test_the_spreadsheet_holds_text_as_text_and_results_as_numbers(made):
    cells = [x for tab in ("Certificates", "Results") for y in rows_of(made.files, tab) for x in y]
    assert "f" not in {cell.data_type for cell in cells}
    texts = [cell.value for cell in cells]
    assert texts.count(AWKWARD) == 3
    assert "Theirs" not in texts
    _, side_a, *others = ([cell.value for cell in row] for row in rows_of(made.files, "Results"))
    assert side_a[0] == made.good["number"]
    assert side_a[3] == pytest.approx(0.99 * (142 / 197) ** 0.5, abs=1e-3)
    assert made.failed["number"] not in [row[0] for row in others]


def test_a_failed_item_gets_only_a_label_that_says_so(made):
    good, failed = text_of(made.files["labels.pdf"]).split("FAILED: DO NOT USE")
    for part in ("PASS", "=1+1 ../CON\\ *#x*", "end", "Due 2099-03-14", "side A: 0.84"):
        assert part in good
    assert made.failed["number"] in failed
    assert not any(part in failed for part in ("PASS", "Due", "Coefficient"))
    assert made.earlier["number"] not in good + failed
    summary = text_of(made.files["summary.pdf"])
    assert f"since FAILED: see certificate {made.failed['number']}" in summary
    assert CUSTOMER in summary


@pytest.mark.parametrize("marking", ["TS-7", "007", "Sonde ü/Зонд 1"])
def test_a_labels_code_reads_as_the_marking(marking):
    page = b"#image(bytes(sys.inputs.code), width: 21mm)"
    inputs = {"code": papers.qr_code(marking)}
    png = typst.compile(page, format="png", ppi=300, sys_inputs=inputs, ignore_system_fonts=True)
    picture = numpy.array(Image.open(io.BytesIO(png)).convert("L"))
    assert [each.text for each in zxingcpp.read_barcodes(picture)] == [marking]


@pytest.mark.parametrize(("paper", "width"), [("A4", 595), ("Letter", 612)])
def test_labels_are_on_the_labs_paper(copy, paper, width):
    with edited(copy) as table:
        table["lab"]["paper"] = paper
    (page,) = PdfReader(io.BytesIO(delivered()["labels.pdf"])).pages
    assert round(page.mediabox.width) == width


def test_the_summary_names_what_was_replaced(made, copy):
    old = made.good["number"]
    new = approved(one("amend", old, "--reason", "Its name", "--set", "item=TS-9"))["number"]
    files = delivered("--new")
    assert [name for name in files if name.endswith(".json")] == [f"certificates/{new}_TS-9.json"]
    assert f"is replaced by {new}. Do not use it any more." in text_of(files["summary.pdf"])
    assert rows_of(files, "Certificates")[1][0].value.startswith(f"Certificate {old} for =1+1")


def test_numbers_that_give_one_file_name_are_kept_apart(lab, monkeypatch):
    monkeypatch.chdir(lab)
    for numbering in ("A/{serial}", "a-{serial}"):
        with edited(lab) as table:
            table["lab"]["numbering"] = numbering
        issue("TS-1")
    names = [name for name in delivered() if name.endswith(".json")]
    assert names == ["certificates/A-1_TS-1.json", "certificates/a-1_TS-1_2.json"]


def test_a_thermometers_error_is_a_difference_in_the_certificates_units(lab, monkeypatch):
    monkeypatch.chdir(lab)
    text = f"customer,Acme\nunits,inch-pound\ntolerance,5 degF\n{THERMOMETER}"
    approved(certify("temperature-gauge", text)[1])
    _, row = rows_of(delivered(customer="Acme"), "Results")
    assert (row[3].value, row[6].value) == (pytest.approx(1.8), "°F")


def test_a_simulated_delivery_must_be_asked_for_and_is_marked(lab, monkeypatch):
    monkeypatch.chdir(lab)
    approved(simulate(lab, "--set", "customer=Acme")[1]["certificates"][0])
    assert "add --simulate" in refused("deliver", "--customer", "Acme")
    files = delivered("--simulate", customer="Acme")
    assert "SIMULATED" in text_of(files["labels.pdf"])
    assert "SIMULATED" in text_of(files["summary.pdf"])
    assert "SIMULATED" in rows_of(files, "Certificates")[1][0].value
    assert "SIMULATED" in rows_of(files, "Results")[0][0].value
    assert not (lab / "records" / "record.sqlite").exists()
