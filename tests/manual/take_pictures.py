"""Takes the manual's pictures of the console again: python -m tests.manual.take_pictures"""

import shutil
import tempfile
from datetime import date
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from rig.lab.lab import create_lab
from tests.manual.pages import ROOT
from tests.rig.console.serving import console

PICTURES = ROOT / "docs" / "pictures"
PATIENCE = 300_000


def first_hour(page):
    def take(name, height):
        page.set_viewport_size({"width": 1280, "height": height})
        page.evaluate("scrollTo(0, 0)")
        page.wait_for_timeout(1500)
        page.screenshot(path=PICTURES / f"{name}.png")

    def press(name):
        page.get_by_role("button", name=name).click()

    page.get_by_label("Operator").fill("Your name")
    page.get_by_role("link", name="Bench").click()
    page.get_by_role("combobox", name="Customer").fill("Example Stack Testing")
    page.get_by_role("textbox", name="Address").fill("Their street and town")
    page.get_by_role("textbox", name="Items Scan").fill("TS-101\nTS-102")
    expect(page.get_by_text("It is new.")).to_have_count(2)
    take("book-in", 1120)
    press("Book in")
    page.get_by_label("in slot 1.").fill("TS-101")
    page.get_by_label("in slot 2.").fill("TS-120")
    page.keyboard.press("Enter")
    take("load", 660)
    page.get_by_label("in slot 2.").fill("TS-102")
    press("Start this load")
    expect(page.get_by_text("TS-101, 4 so far")).to_be_visible()
    take("watch", 900)
    page.get_by_role("link", name="Review the certificates").click()
    press("Tick the 2")
    take("review", 900)


def main():
    expect.set_options(timeout=PATIENCE)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        create_lab(lab := Path(folder) / "lab", "tunnel", date.today())
        with console(lab, "--simulate", "--speed", 60) as client:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(PATIENCE)
            page.goto(client.url)
            first_hour(page)


if __name__ == "__main__":
    main()
