import io
import zipfile
from contextlib import closing

import pytest
from playwright.sync_api import expect

from rig.record.register import Register
from rig.record.store import Record
from tests.rig.audit.sheets import SHEET
from tests.rig.console.serving import console
from tests.rig.customers.books import Books
from tests.support import flowrig

MARKUP = '<img src=x onerror="document.title=1"> & Co / Ω'
MOUNT = """async () => {
    const panel = (await import("/deliveries.js")).deliveries();
    document.querySelector("main").replaceChildren(panel.element);
    await panel.refresh();
}"""


def drafted(client, lab, item):
    query = {"by": "Operator 1", "procedure": "type-s", "name": "tube.csv"}
    quoted = MARKUP.replace('"', '""')
    sheet = SHEET.replace("TS-7", item).replace("Acme", f'"{quoted}"')
    client.post("/api/sheets", params=query, content=sheet.encode()).raise_for_status()
    with closing(Record(lab / "records" / "simulated.sqlite")) as record:
        return Register(record).numbers()[-1]


def certificates_in(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [name for name in archive.namelist() if name.endswith(".json")]


@pytest.mark.long
def test_one_click_delivers_what_is_new(lab, visit):
    with console(lab, "--simulate") as client:
        first, draft = drafted(client, lab, "TS-1"), drafted(client, lab, "TS-2")
        client.act(f"/api/certificates/{first}/approve")
        unknown = client.post("/api/deliveries", json={"by": "Operator 1", "customer": "& co"})
        assert unknown.status_code == 422
        assert "Did you mean" in unknown.json()["error"]["message"]

        page = visit(f"{client.url}#due")
        expect(page.get_by_text("1 item has no due date")).to_be_visible()
        page.evaluate(MOUNT)
        expect(page.get_by_text(f"Left out until approved: 1 draft ({draft})")).to_be_visible()
        with page.expect_download() as download:
            page.get_by_role("button", name=f"Download for {MARKUP}").click()
        assert download.value.suggested_filename.startswith("SIM-img-src-x-onerror")
        sent = download.value.path().read_bytes()
        assert certificates_in(sent) == [f"certificates/{first}_TS-1.json"]
        expect(page.get_by_text("Nothing is waiting")).to_be_visible()
        assert page.locator("img").count() == 0

        client.act(f"/api/certificates/{draft}/approve")
        assert [each["new"] for each in client.get("/api/deliveries").json()] == [[draft]]
        assert flowrig("amend", first, "--reason", "Its name", "--lab", lab).exit_code == 0
        with page.expect_download() as download:
            page.get_by_role("button", name="Get all again").press("Enter")
        assert len(certificates_in(download.value.path().read_bytes())) == 2
        expect(page.get_by_text(f"{first} is included, but the draft")).to_be_visible()


@pytest.mark.long
def test_the_due_page_lists_items_with_a_way_back_to_the_bench(lab, visit):
    with closing(Record(lab / "records" / "simulated.sqlite")) as record:
        books = Books(record)
        overdue = books.issued(MARKUP, "Acme", due="2026-03-15")
        books.issued("TS-2", "Beta", due="2099-01-01")
    with console(lab, "--simulate") as client:
        assert [each["number"] for each in client.get("/api/due").json()["due"]] == [overdue]
        only_beta = {"by_date": "2099-01-01", "customer": "beta"}
        found = client.get("/api/due", params=only_beta).json()
        assert [each["item"] for each in found["due"]] == ["TS-2"]

        page = visit(client.url)
        page.get_by_role("link", name="Due", exact=True).click()
        again = page.get_by_role("link", name="Calibrate again")
        expect(again).to_have_attribute("href", f"#bench/{overdue}")
        expect(page.get_by_role("row").filter(has_text=MARKUP)).to_contain_text("overdue")
        assert page.locator("img").count() == 0
        page.get_by_label("Due by").fill("2099-01-01")
        page.get_by_label("Customer").fill("bet")
        page.keyboard.press("Enter")
        expect(again).to_have_accessible_name("Calibrate again: TS-2")
        expect(page.get_by_role("cell", name="STD-1", exact=True)).to_be_visible()
