"""The console as an operator meets it: its words, by keyboard alone, and on a tablet."""

import re
from datetime import date
from pathlib import Path

import pytest
from playwright.sync_api import expect

from rig.lab.lab import create_lab, template_names
from rig.procedure.interface import find_procedure, procedure_names
from rig.sheets.blank import write_blank
from tests.campaigns import barometer, cup, probe, tube
from tests.operator_words import internal_names
from tests.rig.audit.sheets import SHEET
from tests.rig.console.serving import SERIES, console

pytestmark = pytest.mark.long
TABLET = [{"width": 768, "height": 1024}, {"width": 1024, "height": 768}]
TUBE_SHEET = {"name": "tube.csv", "mimeType": "text/csv", "buffer": SHEET.encode()}

# With what is folded away, and what only a placeholder or a screen reader shows.
WORDING = """(leftOut) => {
    const texts = [];
    for (const each of document.querySelectorAll("body *:not(noscript)")) {
        if (leftOut && each.closest(leftOut)) continue;
        const own = [...each.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE);
        texts.push(...own.map((node) => node.data), each.ariaLabel, each.placeholder);
    }
    return texts.filter(Boolean).join("\\n");
}"""
TOO_SMALL = """() => [...document.querySelectorAll("a, button, input, select, summary")]
    .filter((each) => each.checkVisibility())
    .filter((each) => Math.min(each.offsetWidth, each.offsetHeight) < 44)
    .map((each) => each.outerHTML)"""
STOP_IS_ON_TOP = """() => {
    scrollTo(0, document.body.scrollHeight);
    const { x, y, width, height } = document.getElementById("stop").getBoundingClientRect();
    return Boolean(document.elementFromPoint(x + width / 2, y + height / 2).closest("#stop"));
}"""


def names_on(page, left_out=""):
    return internal_names(page.evaluate(WORDING, left_out))


def open_page(page, name):
    """Returns once the new page has taken the old one's place."""
    old = page.locator("main > *").first.element_handle()
    page.evaluate("(name) => { location.hash = name; }", name)
    old.wait_for_element_state("hidden")


def tab_to(page, control, key="Tab"):
    """It must come within reach, and not lie under the header."""
    expect(control).to_be_visible()
    for _ in range(60):
        if control.evaluate("(each) => each === document.activeElement"):
            header = page.locator("header").bounding_box()
            in_header = control.evaluate("(each) => Boolean(each.closest('header'))")
            assert in_header or control.bounding_box()["y"] >= header["height"]
            return
        page.keyboard.press(key)
    pytest.fail(f"{key} does not reach {control}")


def by_keys(page, role, name, key="Tab"):
    tab_to(page, page.get_by_role(role, name=name, exact=True), key)
    page.keyboard.press("Enter")


@pytest.mark.parametrize("template", template_names())
def test_each_rig_is_shown_in_an_operators_words(template, visit):
    create_lab(lab := Path("lab").resolve(), template, date.today())
    with console(lab, "--simulate") as client:
        page = visit(client.url)
        expect(page.get_by_label("Diagram of the rig")).to_be_visible()
        assert names_on(page) == []
        open_page(page, "manual")
        assert names_on(page) == []


@pytest.mark.parametrize(
    ("template", "jobs"), [("tunnel", [tube(), cup(), barometer()]), ("heated", [probe()])]
)
def test_watch_has_no_internal_name_at_any_time_of_a_run(template, jobs, visit):
    create_lab(lab := Path("lab").resolve(), template, date.today())
    with console(lab, "--simulate", "--speed", 150, "--fault", "link-drop@200") as client:
        page, found, states = visit(client.url), set(), set()
        for job in jobs:
            client.act("/api/orders", jobs=[job])
        while (state := client.state())["queue"]["orders"]:
            assert not state["queue"]["held"]
            if state["live"] and (asked := state["live"]["question"]):
                client.post("/api/answer", json={"by": "A", "question": asked["id"], "text": "yes"})
            found.update(names_on(page))
            states.update(page.locator(".state").all_inner_texts())
            page.wait_for_timeout(200)
        expect(page.get_by_role("link", name=f"{SERIES}-000{len(jobs)}")).to_be_visible()
        assert not found.union(names_on(page))
        assert len(states) > 4


def test_no_page_has_an_internal_name(lab, visit):
    with console(lab, "--simulate") as client:
        client.result(client.act("/api/orders", jobs=[tube()]))
        page, found = visit(client.url), {}
        expect(page.get_by_role("link", name=f"{SERIES}-0001")).to_be_visible()
        pages = page.locator("nav a").evaluate_all("(links) => links.map((each) => each.hash)")
        for name in [f"#certificate/{SERIES}-0001", "#run/1", "#item/TS-1", *pages]:
            open_page(page, name)
            page.wait_for_timeout(500)  # for its lists
            found[name] = names_on(page)
        assert {name: names for name, names in found.items() if names} == {}


def test_the_sheet_page_of_each_procedure(lab, visit):
    with console(lab, "--simulate") as client:
        page = visit(client.url)
        open_page(page, "sheet")
        assert names_on(page) == []
        for name in procedure_names():
            if not (form := find_procedure(name).sheet()).columns:
                continue
            write_blank(blank := Path(f"{name}.csv"), form)
            page.get_by_label("Procedure").select_option(name)
            with page.expect_response(re.compile(f"name={name}.csv")):
                page.get_by_label("Sheet").set_input_files(blank)
            expect(page.get_by_text("Which column holds what")).to_be_visible()
            # The file's own headers are shown as they are.
            assert names_on(page, left_out="table, fieldset option") == [], name


def test_a_run_the_queue_and_the_rig_controls_by_keyboard(lab, visit):
    with console(lab, "--simulate", "--speed", 30) as client:
        page = visit(client.url)
        page.set_viewport_size(TABLET[1])
        for slot in (1, 2, 3):
            client.act("/api/orders", jobs=[tube(f"TS-{slot}", slot)])
        by_keys(page, "button", "Move up: TS-3 (Type S Pitot tube)")
        client.when(lambda state: state["queue"]["orders"][1]["title"].startswith("TS-3"))

        expect(page.get_by_role("button", name="Pause")).to_be_visible()
        events = page.locator("section", has_text="Events").locator(".scroll")
        tab_to(page, events, "Shift+Tab")
        client.act("/api/run/pause")
        expect(events).to_contain_text("pause, by")
        expect(events).to_be_focused()

        by_keys(page, "button", "Resume", "Shift+Tab")
        expect(page.get_by_role("button", name="Pause")).to_be_focused()
        by_keys(page, "button", "End run")
        expect(page.get_by_role("button", name="Really end?")).to_be_enabled()
        page.keyboard.press("Enter")
        for name, address in (("Book in items", "#bench"), ("Review the cert", "#review")):
            expect(page.get_by_role("link", name=name)).to_have_attribute("href", address)
        page.keyboard.press("Tab")
        expect(page.get_by_role("button", name="Go to the queue")).to_be_focused()
        page.keyboard.press("Enter")
        page.keyboard.press("Tab")
        expect(page.get_by_role("button", name="Release the queue")).to_be_focused()

        by_keys(page, "link", "Rig controls", "Shift+Tab")
        by_keys(page, "button", "Take manual control")
        tab_to(page, page.get_by_label("Velocity (m/s)"))
        page.keyboard.type("10\n")
        client.when_live(lambda live: live["outputs"]["flow"] == 10)
        by_keys(page, "button", "End manual control", "Shift+Tab")
        client.at_rest()


def test_the_pages_fit_a_tablet_and_a_finger(lab, browser):
    def assert_fits():
        for size in TABLET:
            page.set_viewport_size(size)
            page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
            assert page.evaluate(TOO_SMALL) == []
            assert page.evaluate(STOP_IS_ON_TOP)
            heights.add(page.locator("header").bounding_box()["height"])

    with (
        console(lab, "--simulate", "--speed", 300) as client,
        browser.new_context(viewport=TABLET[0], has_touch=True) as context,
    ):
        page, heights = context.new_page(), set()
        page.set_default_timeout(60_000)
        page.goto(client.url)
        page.get_by_label("Operator").fill("Operator 1")
        client.result(client.act("/api/orders", jobs=[tube()]))
        expect(page.get_by_role("link", name=f"{SERIES}-0001")).to_be_visible()
        assert_fits()

        page.get_by_role("link", name="Sheet", exact=True).tap()
        page.get_by_label("Sheet").set_input_files(TUBE_SHEET)
        page.get_by_text("Details for the certificate").tap()
        assert_fits()

        page.get_by_role("link", name="Rig controls", exact=True).tap()
        page.get_by_role("button", name="Take manual control").tap()
        expect(page.get_by_role("button", name="Probe in")).to_be_visible()
        assert_fits()
        page.get_by_role("button", name="STOP", exact=True).tap()
        expect(page.get_by_role("status")).to_contain_text("Look at the rig")
        assert_fits()
        assert len(heights) == 1
