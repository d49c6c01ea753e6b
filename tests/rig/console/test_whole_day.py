"""Seven items from two customers, from booking in to two delivered files, in a real browser."""

import io
import zipfile

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.operator_words import internal_names
from tests.processes import until
from tests.rig.console.serving import console
from tests.support import edit, flowrig, query

FIRST, SECOND = "Example Stack Testing", '=Müller & Co <img src=x> "A/S"'
PASTED = (
    "Marking\tDescription\tProcedure\tDiameter (mm)\tNose\tVelocity (m/s)\n"
    "TS-101\tType S tube, 3/8 in.\n"
    "TS-102\tType S tube, 1/4 in.\n"
    "Probe 1\tSampling probe\n"
    "PS-1\tPitot-static tube\tPitot-static tube\t4\tsphere\t10; 20\n"
)
SCANNED = ["Probe 1", "=1+1", "../CON"]
LOADS = [["TS-101", "TS-102", "Probe 1", "PS-1"], SCANNED]
# The browser counts every press of a mouse button or a finger, also those that only choose a field.
COUNT = "window.presses = 0; addEventListener('pointerdown', () => window.presses++, true);"


class Person:
    """Reaches a control by mouse, by finger or by Tab, and types only where the focus is."""

    def __init__(self, page, way):
        self.page, self.way = page, way

    def reach(self, control):
        expect(control).to_be_visible()
        if self.way == "keyboard":
            for _ in range(200):
                if control.evaluate("(x) => x === document.activeElement"):
                    return
                self.page.keyboard.press("Tab")
            pytest.fail(f"Tab does not reach {control}")
        if self.way == "tablet":
            box = until(control.bounding_box)  # there is none while it is being redrawn
            assert box["height"] >= 44, control
            assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            expect(self.page.locator("#stop")).to_be_in_viewport()
        (control.tap if self.way == "tablet" else control.click)()

    def press(self, role, name):
        control = self.page.get_by_role(role, name=name, exact=role == "link")
        expect(control).not_to_have_attribute("aria-disabled", "true")
        self.reach(control)
        if self.way == "keyboard":
            self.page.keyboard.press("Enter")

    def write(self, control, text):
        self.reach(control)
        self.page.keyboard.insert_text(text)

    def scan(self, markings):
        for each in markings:
            self.page.keyboard.type(f"{each}\n")

    def reads(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()
        assert internal_names(self.page.inner_text("body")) == []
        assert self.page.locator("img").count() == 0


def work_the_day(person):
    page = person.page
    customer, items = (
        page.get_by_role("combobox", name="Customer"),
        page.get_by_role("textbox", name="Items Scan"),
    )
    person.write(page.get_by_label("Operator"), "Operator 1")
    person.press("link", "Bench")
    person.write(customer, FIRST)
    person.write(items, PASTED)
    person.reads("It is new.")
    person.press("button", "Book in")
    person.reads("Booked in: TS-101, TS-102, Probe 1, PS-1.")
    person.write(customer, SECOND)
    person.reach(items)
    person.scan(SCANNED)
    person.press("button", "Book in")
    person.reads("Booked in: Probe 1, =1+1, ../CON.")
    person.reads(f"Make sure that you take Probe 1 of {FIRST}.")

    for run, markings in enumerate(LOADS, start=1):
        person.reads(f"in slot {len(markings)}.")
        first_slot = page.get_by_role("textbox", name="in slot 1.")
        if run == 2:
            expect(first_slot).to_be_focused()
        else:
            person.reach(first_slot)
            person.scan(["TS-102"])
            person.reads('You read "TS-102", but this must be TS-101.')
        person.scan(markings)
        expect(page.get_by_text("Confirmed")).to_have_count(len(markings))
        person.scan([""])  # a scanner's second Enter must start nothing
        person.press("button", "Start this load")
        expect(page.get_by_text(f"Run {run}: ✓ finished")).to_be_visible(timeout=300_000)
        person.reads("SIM-")
        person.press("link", "Load the next items" if run == 1 else "Review the certificates")

    person.reads("7 drafts to review")
    for button in page.get_by_role("button", name="Tick the").all_inner_texts():
        person.press("button", button)
    for box in page.get_by_role("checkbox").all():
        if not box.is_checked():
            person.reach(box.locator(".." if person.way == "tablet" else "xpath=."))
            if person.way == "keyboard":
                page.keyboard.press("Space")
    person.press("button", "Approve 7 ticked")
    person.press("button", "Issue 7")
    expect(page.get_by_text("Issued 7 certificates")).to_be_visible(timeout=300_000)
    for name in (FIRST, SECOND):
        with page.expect_download() as download:
            person.press("button", f"Download for {name}")
        yield download.value.path()
        person.reads(f"Send it to {name}.")


@pytest.mark.long
@pytest.mark.parametrize(("way", "most"), [("mouse", 25), ("tablet", 25), ("keyboard", 0)])
def test_seven_items_go_from_the_bench_to_two_customers(lab, browser, way, most, record_property):
    edit(lab / "campaigns" / "type-s.toml", "[[job]]", '[[job]]\naveraging = "10 s"')
    size = {"width": 768, "height": 1024} if way == "tablet" else {"width": 1280, "height": 800}
    with (
        console(lab, "--simulate") as client,
        browser.new_context(viewport=size, has_touch=way == "tablet") as context,
    ):
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.add_init_script(COUNT)
        page.goto(client.url)
        files = [each.read_bytes() for each in work_the_day(Person(page, way))]
        presses = page.evaluate("window.presses")
        assert client.get("/api/bookings").json() == []
    record_property("presses", presses)
    assert faults == []
    assert presses <= most
    assert bool(presses) == bool(most)
    assert query(lab, "SELECT count(*) FROM runs") == [(2,)]
    assert query(lab, "SELECT count(*) FROM events WHERE kind = 'marking'") == [(7,)]

    for data, customer, markings in zip(files, (FIRST, SECOND), LOADS, strict=True):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            archive.extractall(folder := lab.parent / str(len(markings)))
        pdfs = sorted((folder / "certificates").glob("*.pdf"))
        assert len(pdfs) == len(markings)
        assert flowrig("verify", pdfs[-1]).exit_code == 0
        cells = [x for row in load_workbook(folder / "summary.xlsx").active for x in row]
        assert {*markings} <= {x.value for x in cells if x.data_type == "s"}
        assert cells[0].value.startswith(f"Certificates for {customer}, from ")


@pytest.mark.long
@pytest.mark.parametrize("where", ["Bench", "Start"])
def test_a_marking_must_be_read_again_after_someone_elses_run(lab, browser, where):
    with console(lab, "--simulate") as client, browser.new_context() as context:
        batch = {"customer": FIRST, "settings": {"procedure": "type-s"}}
        client.act("/api/bookings", **batch, items=[{"item": "TS-101"}])
        page = context.new_page()
        page.goto(client.url)
        page.get_by_label("Operator").fill("Operator 1")
        page.get_by_role("link", name=where, exact=True).click()
        if where == "Start":
            page.get_by_label("Procedure or campaign").select_option("file/type-s.toml")
            page.get_by_role("button", name="Plan and check").click()
        marking = page.get_by_role("textbox", name="in slot 1.")
        marking.fill("TS-101", timeout=120_000)
        marking.press("Enter")
        expect(page.get_by_text("Confirmed")).to_be_visible()
        other = "--set", "item=Other", "--set", "sides=A", "--set", "averaging=5 s"
        flowrig("run", "campaigns/type-s.toml", "--lab", lab, "--simulate", *other)
        expect(marking).to_be_visible()
        expect(marking).to_have_value("")


@pytest.mark.long
def test_a_change_to_an_item_leaves_the_half_loaded_rig_as_it_is(lab, browser):
    with console(lab, "--simulate") as client, browser.new_context() as context:
        batch = {"customer": FIRST, "settings": {"procedure": "type-s"}}
        first, _ = client.act("/api/bookings", **batch, items=[{"item": "A"}, {"item": "B"}])
        page = context.new_page()
        page.goto(f"{client.url}#bench/load")
        expect(page.get_by_role("textbox", name="in slot 1.")).to_be_focused()
        page.keyboard.type("A\nB\n")
        expect(page.get_by_text("Confirmed")).to_have_count(2)
        client.act(
            f"/page/bookings/{first['id']}/change", job=first["job"] | {"description": "Bent"}
        )
        expect(page.get_by_role("textbox", name="in slot 1. Bent")).to_have_value("A")
        expect(page.get_by_text("Confirmed")).to_have_count(2)
