"""Reviewing drafts, approving several, and each customer's own history."""

from contextlib import closing
from pathlib import Path

import pytest

from rig.audit.changes import changes_between
from rig.audit.review import review
from rig.audit.wording import label_of, title_of
from rig.record.register import Register
from rig.record.store import Record
from tests.rig.audit.sheets import SHEET, approved, certified, one, refused
from tests.support import edit, flowrig, flowrig_json

BY = ("--by", "The signatory")
BENT = SHEET.replace(",19", ",21")  # Cp is 5 % lower on both sides
LOPSIDED = SHEET.replace("B,1,141,196", "B,1,141,260")


def statuses():
    return [each["status"] for each in flowrig_json("history", "TS-7")[1]["certificates"]]


def change(now, last, unit="1", procedure="type-s", units="SI"):
    def document(value, spread):
        result = {"value": value, "unit": unit, "U": spread, "k": spread and 2.0}
        return {"procedure": procedure, "results": {"x": result}, "display": {"units": units}}

    return changes_between(document(*last), document(*now), {"x": "X"})[0]


def test_a_change_is_held_against_the_two_uncertainties_in_quadrature():
    on_limit = change((0.845, 0.003), (0.840, 0.004))
    assert (on_limit.limit, on_limit.exceeds) == (pytest.approx(0.005), False)
    assert (on_limit.shown.change, on_limit.shown.limit) == ("+0.0050", "0.0050")
    assert change((0.8349, 0.003), (0.840, 0.004)).exceeds
    assert change((0.9, None), (0.840, 0.004)).exceeds is None


def test_a_thermometers_error_is_shown_as_a_difference():
    shown = change((1.0, 0.1), (0.5, 0.1), "K", "temperature-gauge", "inch-pound").shown
    assert (shown.now.split(), shown.change.split()) == (
        ["1.80", "±", "0.18", "°F"],
        ["+0.90", "°F"],
    )


@pytest.mark.long
def test_each_draft_stands_beside_its_own_customers_last_issued_certificate(draft):
    approved(draft)
    approved(certified("--set", "date=2025-01-01", text=BENT))  # issued later, measured earlier
    other = certified("--set", "customer=Bolt", text=LOPSIDED)
    certified("--set", "customer=ACME", text=BENT)
    acme, bolt = flowrig_json("review")[1]["drafts"]
    assert (acme["last"]["number"], bolt["last"]) == (draft["number"], None)
    side_a = acme["results"][0]
    ratio = side_a["now"]["value"] / side_a["last"]["value"]
    assert (ratio, side_a["exceeds"]) == (pytest.approx((197 / 217) ** 0.5, rel=1e-4), True)
    assert "Changed by more than the uncertainties allow" in acme["concerns"][-1]
    assert bolt["concerns"][0].startswith("The item FAILED: ")
    assert "It does not state the ambient conditions." in bolt["concerns"]
    text = flowrig("review").stdout
    assert "Coefficient, side A" in text and "BEYOND" in text
    assert "cp_a" not in text and "flowrig approve" not in text
    (only,) = flowrig_json("review", "--customer", "bolt")[1]["drafts"]
    assert only["number"] == other["number"]
    assert 'Use "ACME" or "Bolt"' in refused("review", "--customer", "Bold")


def test_two_drafts_of_an_item_are_pointed_out_and_a_long_list_says_what_it_leaves_out(draft):
    second = certified()
    with closing(Record(Path("records/record.sqlite"))) as record:
        found = review(Register(record), most=1)
    assert ([each.number for each in found.drafts], found.left_out) == ([second["number"]], 1)
    assert "This item has another draft by the same procedure." in found.drafts[0].concerns


def test_a_draft_of_an_earlier_release_gets_its_words_from_its_procedure():
    listed = {"procedure": "type-s"}
    assert (title_of(listed), label_of(listed, "cp_b")) == (
        "Type S Pitot tube",
        "Coefficient, side B",
    )


def test_a_lab_without_drafts_says_so(lab):
    assert flowrig("review", "--lab", lab).stdout == "No draft is waiting for approval.\n"


def test_a_slip_in_the_list_of_numbers_issues_nothing(draft):
    second = certified()
    message = refused("approve", draft["number"], "2001-0001", second["number"], *BY)
    assert "2001-0001" in message and "Nothing was issued" in message
    assert statuses() == ["draft", "draft"]
    numbers = [draft["number"], second["number"]]
    status, document = flowrig_json("approve", *numbers, numbers[0], *BY)
    assert (status, [each["number"] for each in document["certificates"]]) == (0, numbers)
    assert (document["refused"], statuses()) == ([], ["issued", "issued"])


def spoil(*certificates):
    with closing(Record(Path("records/record.sqlite"))) as record:
        record.select("DROP TRIGGER IF EXISTS drafts_no_update")
        for each in certificates:
            change = "UPDATE drafts SET document = json_set(document, '$.operator', 'X')"
            record.select(f"{change} WHERE number = ?", each["number"])


def test_a_draft_that_fails_its_checks_holds_up_no_other(draft):
    sound, last = certified(), certified()
    spoil(draft, last)
    assert "do not match their seal" in refused("approve", draft["number"], last["number"], *BY)
    status, document = flowrig_json("approve", draft["number"], sound["number"], *BY)
    assert (status, statuses()) == (1, ["draft", "issued", "draft"])
    assert [each["number"] for each in document["refused"]] == [draft["number"]]


def test_a_file_that_cannot_be_written_holds_up_no_other(draft):
    second = certified()
    Path(draft["files"]["pdf"]).unlink()
    Path(draft["files"]["pdf"]).mkdir()
    result = flowrig("approve", draft["number"], second["number"], *BY)
    assert (result.exit_code, statuses()) == (3, ["issued", "issued"])
    assert f"flowrig reprint {draft['number']}" in result.stderr


def test_an_amendment_can_take_a_date_off(lab, monkeypatch):
    monkeypatch.chdir(lab)
    number = certified("--set", "due=2099-01-01")["number"]
    new = one("amend", number, "--reason", "None was asked for.", "--set", "due=")
    assert approved(new)["due"] is None


def test_two_customers_items_of_one_name_never_share_a_chart(draft):
    names = ("<b>Bolt</b>", "<b>Bolt<b>")  # their file names differ only by the digest
    for name in names:
        certified("--set", f"customer={name}")
    found = flowrig_json("history", "TS-7")[1]
    page = Path(found["plot"]).read_text(encoding="utf-8")
    assert (len(found["certificates"]), Path(found["plot"]).name) == (3, "History-of-TS-7.html")
    assert (page.count("<svg"), page.count("<circle"), "<b>Bolt" in page) == (6, 6, False)
    own = [flowrig_json("history", "TS-7", "--customer", name)[1] for name in names]
    assert [[x["customer"] for x in each["certificates"]] for each in own] == [[x] for x in names]
    assert own[0]["plot"] != own[1]["plot"]
    assert '"Acme"' in refused("history", "TS-7", "--customer", "Other")
    recall = flowrig_json("history", "--reference", "STD-1", "--customer", "acme")[1]
    assert [each["number"] for each in recall["certificates"]] == [draft["number"]]

    edit(Path("rig.toml"), '# check_standards = ["CHECK-1"]', 'check_standards = ["TS-7"]')
    charts = {x["name"]: x["values"] for x in flowrig_json("history", "--charts")[1]["charts"]}
    assert [each["number"] for each in charts["cp_a of TS-7 (Acme)"]] == [draft["number"]]
