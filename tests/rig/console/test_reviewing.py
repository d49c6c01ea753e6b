"""Approving several, amending and voiding, through the API and in a browser."""

from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.rig.audit.sheets import SHEET
from tests.rig.console.serving import console
from tests.rig.console.test_requests import BY, client_for, upload
from tests.support import edit, query, simulate

AIR = "temperature,21 degC\nbarometric_pressure,101 kPa\nhumidity,40 %\n"
LOPSIDED = SHEET.replace("B,1,141,196", "B,1,141,260")
MARKUP = '<img src=x onerror="document.title=1"> & Co/#1'


def drafted(client, *settings, text=SHEET):
    return upload(client, AIR + text, set=list(settings)).json()["number"]


def test_the_api_amends_voids_and_approves_several(lab):
    edit(lab / "rig.toml", '"{year}-{serial:04}"', '"CAL/{serial}"')
    client = client_for(lab)
    first, second = drafted(client), drafted(client, "item=TS-8")

    def post(path, **body):
        return client.post(path, json=BY | body)

    path = f"/api/certificates/{quote(first, safe='')}"
    assert post(f"{path}/amend", reason="", changes={}).status_code == 422
    assert post(f"{path}/amend", reason="Slip", changes={"due": "soon"}).status_code == 422
    new = post(f"{path}/amend", reason="Slip", changes={"customer": "Bolt"}).json()
    assert (new["customer"]["name"], new["replaces"]["number"]) == ("Bolt", first)
    drafts = client.get("/api/review").json()["drafts"]
    assert [each["number"] for each in drafts] == [second, new["number"]]

    assert post("/api/approvals", numbers=[second, "CAL/1"]).status_code == 404
    assert post("/api/approvals", numbers=[second, first]).status_code == 422
    done = post("/api/approvals", numbers=[second, new["number"]]).json()
    assert [each["status"] for each in done["certificates"]] == ["issued", "issued"]

    path = f"/api/certificates/{second}"
    issued = client.get(f"{path}/files/pdf").content
    assert post(f"{path}/void", reason="Wrong tube").json()["certificate"]["status"] == "void"
    assert client.get(path).json()["voided"]["reason"] == "Wrong tube"
    download = client.get(f"{path}/files/pdf")
    assert download.content == issued and "''VOID_" in download.headers["content-disposition"]
    actions = [action for (action,) in query(lab, "SELECT action FROM actions")]
    assert [each.split()[0] for each in actions[2:]] == ["Amend", "Approve:", "Approve:", "Void:"]


def test_a_certificates_page_has_its_criteria_once(lab):
    client = client_for(lab)
    sections = client.get("/page/certificate", params={"number": drafted(client)}).json()[
        "sections"
    ]
    assert [each.get("header", [""])[0] for each in sections].count("Criterion") == 1


@pytest.mark.long
def test_a_batch_is_reviewed_and_a_failure_is_never_ticked_with_the_rest(lab, visit):
    own = client_for(lab)
    (plain,) = simulate(lab, "--set", "customer=Acme", campaign="barometer.toml")[1]["certificates"]
    sound = [drafted(own), drafted(own, f"customer={MARKUP}")]  # their sheets note no leak check
    failed = drafted(own, "item=TS-8", text=LOPSIDED)
    mistaken = drafted(own, "item=TS-9", "deviations=The tip is scratched.")
    with console(lab, "--simulate") as client:
        page = visit(client.url)
        page.set_viewport_size({"width": 768, "height": 1024})
        page.get_by_role("link", name="Review").click()
        expect(page.get_by_role("heading", name=MARKUP)).to_be_visible()
        expect(page.get_by_text("The item FAILED")).to_be_visible()
        assert page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 768

        page.get_by_role("button", name="Tick the 1 with nothing to check").click()
        expect(page.get_by_text("1 of 5 drafts ticked")).to_be_visible()
        page.get_by_role("button", name="Tick the 2 with this remark").press("Enter")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Issue 3 (2 with something to check)?").click()
        expect(page.get_by_text("Issued 3 certificates")).to_be_visible()
        listed = client.get("/api/certificates").json()
        issued = {each["number"] for each in listed if each["status"] == "issued"}
        assert issued == {plain["number"], *sound}

        page.get_by_label(f"Tick {failed}").check()
        page.get_by_role("button", name="Approve 1 ticked").click()
        expect(page.get_by_role("button", name="Issue 1 (1 FAILED)?")).to_be_visible()
        page.get_by_role("button", name=f"Void {failed}").click()
        page.keyboard.press("Enter")
        expect(page.get_by_text("Reason: is empty")).to_be_visible()
        page.keyboard.type("Wrong tube\n")
        expect(page.get_by_text("0 of 1 draft ticked")).to_be_visible()

        page.get_by_role("button", name=f"Amend {mistaken}").click()
        page.get_by_label("Reason").fill("It was another tube that was scratched.")
        page.get_by_label("Deviations from the method").fill("")
        page.get_by_role("button", name="Make the new draft").click()
        expect(page.get_by_text(f"takes the place of {mistaken}")).to_be_visible()
        expect(page.get_by_text("The tip is scratched.")).to_be_hidden()

        page.goto(f"{client.base_url}#certificate/{sound[1]}")
        page.get_by_role("button", name=f"Void {sound[1]}").click()
        page.keyboard.type("Wrong customer\n")
        expect(page.get_by_text("This certificate must not be used.")).to_be_visible()
        expect(page.get_by_role("button", name="Amend")).to_be_hidden()
        page.get_by_role("link", name="TS-7").click()
        expect(page.get_by_role("heading", name=f"History of TS-7 of {MARKUP}")).to_be_visible()
        expect(page.get_by_role("link", name=sound[0])).to_be_hidden()
