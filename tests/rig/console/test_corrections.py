"""The question banner, and correcting from it."""

import pytest
from playwright.sync_api import expect

from tests.rig.console.serving import console
from tests.support import flowrig

MARKUP = "<b>misread</b> & Co"


@pytest.mark.long
def test_a_reading_is_corrected_and_a_pair_repeated_by_keyboard_on_a_tablet(tmp_path, visit):
    flowrig("init", lab := tmp_path / "manual", "--template", "manual")
    job = {"procedure": "type-s", "item": "T-1", "sides": "A"}
    job |= {"leak_check_before": "pass", "leak_check_after": "pass"}
    with console(lab, "--simulate") as client:
        refused = client.post("/api/repetition", json={"by": "A"})
        assert refused.status_code == 409
        order = client.act("/api/orders", jobs=[job])
        page = visit(client.url)
        page.set_viewport_size({"width": 768, "height": 1024})
        question, reading = page.locator(".question"), page.get_by_label("Reading", exact=True)

        def enter(asked, text):
            expect(question).to_contain_text(asked)
            expect(reading).to_be_focused()
            page.keyboard.type(f"{text}\n")
            expect(page.get_by_text("Last entered")).to_contain_text(text)

        reading.click()
        expect(reading).to_have_attribute("inputmode", "decimal")
        for asked, text in (("thermometer", "21.4"), ("barometer", "1001.1"), ("humidity", "47")):
            enter(asked, text)
        expect(question.get_by_role("button", name="Change the sign")).to_be_visible()
        for asked, text in (("Open both", "0.0"), ("once steady", "14.2"), ("leg A", "16.8")):
            enter(asked, text)

        expect(question).to_contain_text("to the standard tube")
        expect(reading).to_be_focused()
        for _ in range(3):
            page.keyboard.press("Shift+Tab")
        page.keyboard.press("Enter")
        page.keyboard.type("198\n")
        expect(page.get_by_text("Reading 6 was not changed")).to_be_visible()
        page.get_by_label("Right value").fill("19.8")
        page.keyboard.press("Tab")
        page.keyboard.type(f"{MARKUP}\n")
        expect(page.get_by_text("Reading 6 is now 19.8 mm H2O")).to_be_visible()
        enter("to the standard tube", "14.3")

        page.get_by_text("All 7 readings").click()
        for button in page.locator("#banners button, #banners summary").all():
            assert button.bounding_box()["height"] >= 44
        assert page.evaluate("document.documentElement.scrollWidth") <= 768
        page.get_by_role("button", name="Correct number 2").click()
        page.keyboard.type("1010.1\n")
        expect(page.get_by_text("Reading 2 is now 1010.1 hPa")).to_be_visible()

        page.get_by_role("button", name="Measure again").click()
        page.keyboard.press("Enter")
        expect(question).to_contain_text("side A, pair 2 will be measured again")
        question.get_by_role("button", name="Yes").click()
        for standard, probe in (("14.1", "19.7"), ("14.2", "19.9")):
            enter("to the standard tube", standard)
            enter("leg A", probe)
        page.set_viewport_size({"width": 1280, "height": 800})
        expect(question).to_contain_text("Do not adjust")
        enter("Do not adjust", "0.0")
        expect(question).to_contain_text("Are all its readings right?")
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        (listed,) = client.result(order)["certificates"]
        remarks = " ".join(client.get(f"/api/certificates/{listed['number']}").json()["warnings"])
        assert MARKUP in remarks and "pair 2, asked for by Operator 1" in remarks
        expect(page.get_by_text("Last entered")).to_be_hidden()

        page.get_by_role("button", name="STOP").click()
        expect(page.get_by_text("“It stopped: what now?” explains").first).to_be_visible()
