import io
import signal
from datetime import date
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from rig.lab.drawing import drawing_of
from rig.lab.lab import Lab, create_lab, template_names
from tests.processes import started
from tests.rig.audit.sheets import SHEET
from tests.rig.console.serving import SERIES, console
from tests.support import edit, query

MARKUP = '<img src=x onerror="document.title=1"> & Co'


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go(page, name):
    page.get_by_role("link", name=name, exact=True).click()


@pytest.mark.long
def test_a_calibration_from_form_to_downloaded_pdf(lab, visit):
    with console(lab, "--simulate", "--speed", 300, "--twin", "probe.cp_a=0.835") as client:
        page = visit(client.url)
        assert "token" not in page.url
        go(page, "Start")
        page.get_by_label("Item *").fill("TS-7")
        page.locator('[name="customer"]').fill(MARKUP)
        velocity = page.get_by_role("textbox", name="Velocity").first
        velocity.fill("40 m/s")
        press(page, "Plan and check")
        expect(page.get_by_text("out of this rig's reach")).to_be_visible()
        expect(velocity).to_have_attribute("aria-invalid", "true")

        velocity.fill("3000 ft/min")
        page.keyboard.press("Enter")
        expect(page.get_by_text("Expected duration")).to_be_visible()
        expect(page.get_by_text("The rig is ready")).to_be_visible()
        press(page, "Start")
        expect(page.get_by_text("Type or scan the marking of TS-7")).to_be_visible()
        assert query(lab, "SELECT * FROM runs") == []
        page.keyboard.type("ts-7")
        press(page, "Start")
        expect(page.get_by_text("Run 1 · TS-7")).to_be_visible()
        page.reload()
        go(page, f"{SERIES}-0001")
        assert query(lab, "SELECT status FROM leg_ends") == [("finished",)]
        expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
        assert page.locator("img").count() == 0

        page.get_by_role("button", name="Approve").dblclick()
        assert client.get(f"/api/certificates/{SERIES}-0001").json()["status"] == "draft"
        page.get_by_role("button", name="Issue it?").click()
        expect(page.get_by_text("by Operator 1")).to_be_visible()
        with page.expect_download() as download:
            go(page, "Download PDF")
        pdf = download.value.path().read_bytes()
        assert pdf == (lab / "certificates" / download.value.suggested_filename).read_bytes()
        assert "Operator 1" in "".join(x.extract_text() for x in PdfReader(io.BytesIO(pdf)).pages)
        cp = client.get(f"/api/certificates/{SERIES}-0001").json()["results"]["cp_a"]
        assert abs(cp["value"] - 0.835) <= 2 * cp["U"]

        go(page, "TS-7")
        expect(page.get_by_role("img", name="Coefficient, side A against")).to_be_visible()
        go(page, "Sheet")
        sheet = {"name": "tube.csv", "mimeType": "text/csv", "buffer": SHEET.encode()}
        page.get_by_label("Sheet").set_input_files(sheet)
        press(page, "Make a draft")
        expect(page.get_by_role("heading", name=f"{SERIES}-0002")).to_be_visible()
        go(page, "Records")
        expect(page.get_by_role("link", name=f"{SERIES}-0002")).to_be_visible()
        page.get_by_label("Customer").fill("& co")
        press(page, "Find")
        expect(page.get_by_role("link", name=f"{SERIES}-0002")).to_be_hidden()
        go(page, "Run 1")
        expect(page.get_by_text("TS-7, 6 so far")).to_be_visible()


@pytest.mark.long
def test_a_prompt_manual_control_two_pages_and_a_lost_connection(lab, visit):
    edit(
        lab / "campaigns" / "barometer.toml",
        'channel = "item_1"',
        'resolution = "10 Pa"\nreadings = 1',
    )
    with console(lab, "--simulate", "--speed", 100) as client:
        page, other = visit(client.url), visit(client.url)
        client.act("/api/orders", campaign="barometer.toml")
        expect(other.get_by_text("What does BAR-1 show?").first).to_be_visible()
        page.reload()
        page.get_by_label("Reading").fill("1009 Pa")
        page.keyboard.press("Enter")
        expect(page.get_by_text("is not between")).to_be_visible()
        page.get_by_label("Reading").fill("29.82 in Hg")
        page.keyboard.press("Enter")
        expect(other.get_by_label("Reading")).to_be_hidden()
        press(other, "Yes")  # its readings are right
        expect(other.get_by_role("link", name=f"{SERIES}-0001")).to_be_visible()
        point = client.get(f"/api/certificates/{SERIES}-0001").json()["points"][0]
        assert round(point["indicated"]["value"]) == 100_982
        assert ("answer, by Operator 1",) in query(lab, "SELECT message FROM events")

        client.at_rest()
        go(page, "Rig controls")
        press(page, "Take manual control")
        page.get_by_label("Velocity (m/s)").fill("99")
        press(page, "Set")
        expect(page.get_by_text("out of this rig's reach")).to_be_visible()
        page.get_by_label("Velocity (m/s)").fill("10")
        press(page, "Set")
        press(page, "Probe in")
        expect(other.get_by_text("slot 1, side A, in")).to_be_visible()

        client.process.send_signal(signal.SIGSTOP)
        try:
            expect(other.get_by_text("Connection lost")).to_be_visible()
            expect(other.locator(".value").first).to_have_css(
                "text-decoration-line", "line-through"
            )
        finally:
            client.process.send_signal(signal.SIGCONT)
        expect(other.get_by_text("Connection lost")).to_be_hidden()


@pytest.mark.long
def test_stop_while_heating_then_a_fault(heated, visit):
    with console(heated, "--simulate", "--speed", 60, "--fault", "fan-trip@20") as client:
        page = visit(client.url)
        job = {"procedure": "averaging-probe", "item": "AP-1", "temperatures": "170 degC"}
        client.act("/api/orders", jobs=[job | {"time_constant": False, "averaging": "5 s"}])
        expect(page.get_by_role("alert").get_by_text("overcurrent").last).to_be_visible()
        press(page, "I have looked: clear")
        press(page, "Resume run 1")
        expect(page.get_by_role("status")).to_contain_text("Heater on")
        client.when_live(lambda live: live["values"]["outlet"] > 350)

        page.context.clear_cookies()
        watcher = visit(client.said["watch_url"], name="")
        expect(watcher.get_by_role("button", name="Watching only")).to_be_disabled()
        page = visit(client.url, name="")
        go(page, "Records")
        page.keyboard.press("Alt+s")
        expect(page.get_by_text("Nothing starts until")).to_be_visible()
    assert query(heated, "SELECT status, reason, alarms FROM leg_ends")[-1] == (
        "aborted",
        "stopped by someone at the console",
        "[]",
    )
    last = "SELECT json_extract(readings, '$.outlet') FROM scans ORDER BY number DESC LIMIT 1"
    assert query(heated, last)[0][0] < 315


@pytest.mark.long
def test_a_stop_that_a_hung_controller_does_not_obey_is_shown(lab, visit):
    with console(lab, "--simulate", "--speed", 20) as client:
        page = visit(client.url)
        with started(
            "run", "campaigns/type-s.toml", "--lab", lab, "--simulate", "--speed", 20
        ) as run:
            expect(page.get_by_role("button", name="End run")).to_be_visible()
            run.send_signal(signal.SIGSTOP)
            page.keyboard.press("Alt+s")
            expect(page.get_by_text("STOP NOT OBEYED")).to_be_visible()
            run.send_signal(signal.SIGCONT)
            expect(page.get_by_text("Nothing starts until")).to_be_visible()
            expect(page.get_by_text("STOP NOT OBEYED")).to_be_hidden()


@pytest.mark.long
def test_picking_the_columns_of_a_loggers_file(lab, visit):
    log = (Path(__file__).resolve().parents[3] / "docs/examples/cups.dat").read_bytes()
    file = {"name": "cups.dat", "mimeType": "text/plain", "buffer": log.replace(b"RECORD", b"<b>")}

    def choose_file():
        go(page, "Sheet")
        page.get_by_label("Procedure").select_option("anemometer")
        page.get_by_label("Sheet").set_input_files(file)
        expect(page.get_by_role("columnheader", name="2. <b>")).to_be_visible()

    with console(lab, "--simulate") as client:
        page = visit(client.url)
        choose_file()
        expect(page.get_by_role("cell", name="2.791")).to_be_visible()
        press(page, "Make a draft")
        expect(page.get_by_text("Choose the column that holds the reference")).to_be_visible()
        page.get_by_label("Column for reference").select_option("3")
        page.get_by_label("Column for output").select_option("4")
        expect(page.get_by_label("Unit of output")).to_have_value("Hz")
        page.locator("details").get_by_label("Item").first.fill("CUP-7")
        page.get_by_label("Save this mapping as").fill("Tunnel")
        press(page, "Make a draft")
        expect(
            page.get_by_role("cell", name="Cup_Hz_Avg, taken as output, read in Hz")
        ).to_be_visible()

        choose_file()
        page.get_by_label("Saved mapping").select_option("Tunnel")
        expect(page.get_by_label("Column for output")).to_have_value("4")
        page.get_by_label("Unit of output").fill("rpm")
        page.locator("details").get_by_label("Item").first.fill("CUP-8")
        press(page, "Make a draft")
        expect(page.get_by_role("heading", name=f"{SERIES}-0002")).to_be_visible()
        slopes = [
            client.get(f"/api/certificates/{SERIES}-000{n}").json()["results"]["slope"]["value"]
            for n in (1, 2)
        ]
        assert [round(each, 3) for each in (slopes[0], slopes[1] / 60)] == [0.046, 0.046]


@pytest.mark.long
@pytest.mark.parametrize("template", template_names())
def test_the_diagram_shows_what_check_draws(template, visit):
    create_lab(lab := Path("lab").resolve(), template, date.today())
    rig = Lab.open(lab).rig
    drawing = drawing_of(rig)
    with console(lab, "--simulate") as client:
        page = visit(client.url)
        diagram = page.get_by_label("Diagram of the rig")
        expect(diagram.locator("> g")).to_have_count(len(drawing.air_path))
        # In one go, as the page draws it anew at each poll.
        edges, stops = page.evaluate(
            """() => {
                const whole = document.querySelector('[aria-label="Diagram of the rig"]');
                const box = (each) => each.getBoundingClientRect().toJSON();
                return [box(whole), [...whole.children].map((x) => [x.ariaLabel, box(x)])];
            }"""
        )
        stops.sort(key=lambda stop: stop[1]["left"])
        assert [label for label, _ in stops] == [each["label"] for each in drawing.air_path]
        assert all(edges["left"] <= x["left"] and x["right"] <= edges["right"] for _, x in stops)
        for each in drawing.tubing:
            line = f"{rig.called(each.gauge).capitalize()}: \N{EN DASH}, on {each.connected_to}"
            expect(page.get_by_text(line, exact=True)).to_be_visible()
