"""Schedules, unattended runs, resuming, notices, the report and exports."""

import csv
import json
import socket
import threading
import time
from datetime import UTC, datetime, timedelta
from datetime import time as time_of_day
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import openpyxl
import pytest

from rig.live import notices
from rig.procedure import schedule
from rig.procedure.schedule import Window
from tests.scripted import when
from tests.support import (
    Rehearsal,
    edit,
    flowrig,
    flowrig_json,
    printed,
    query,
    remove_table,
    simulate,
)

QUICK = ("--set", "averaging=8 s", "--set", "sides=A")


@pytest.fixture
def berlin(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.parametrize(
    ("now", "start", "finish"),
    [
        ("2026-06-10 16:00", 1, 15),
        ("2026-06-10 17:30", 0, 13.5),
        ("2026-06-10 23:00", 0, 8),
        ("2026-06-10 08:00", 9, 23),
        ("2026-03-28 16:00", 1, 14),  # the night is an hour short
        ("2026-10-24 16:00", 1, 16),
    ],
)
def test_from_17_to_7(berlin, now, start, finish):
    moment = datetime.fromisoformat(now).astimezone(UTC)
    assert schedule.window(time_of_day(17), time_of_day(7), moment) == Window(
        3600 * start, 3600 * finish
    )


def test_a_change_of_the_clock_does_not_disturb_a_wait(lab):
    def set_clock_back(rehearsal):
        rehearsal.twin.clock._start -= timedelta(hours=5)

    rehearsal = Rehearsal(lab, settings={"averaging": "8 s", "sides": "A"})
    rehearsal.window = Window(start=600)
    assert rehearsal.run(when("homing", set_clock_back)).status == "finished"
    assert next(x.elapsed for x in rehearsal.statuses if x.job) == pytest.approx(600, abs=3)


@pytest.mark.long
def test_a_job_that_would_end_too_late_is_put_off_and_resume_does_it(lab):
    finish = (datetime.now() + timedelta(minutes=16)).strftime("%Y-%m-%d %H:%M")
    options = (
        "campaigns/overnight.toml",
        "--lab",
        lab,
        *QUICK,
        "--set=standard=method-2",
        "--set=velocity=15.2 m/s",
        "--finish-by",
        finish,
    )
    assert flowrig("plan", *options).stdout.count("will be put off") == 3
    status, document = flowrig_json("run", *options, "--simulate")
    assert (status, document["run"]["status"]) == (3, "finished")
    assert [job["status"] for job in document["run"]["jobs"]] == ["finished", *["put off"] * 3]
    status, document = flowrig_json("resume", "--lab", lab)
    assert status == 0
    assert [x["number"][-1] for x in document["certificates"]] == list("1234")


def test_unattended_puts_off_a_job_that_needs_a_person_before_it_starts(lab):
    remove_table(lab / "rig.toml", "leak_test")
    (lab / "two.toml").write_text(
        '[defaults]\nprocedure = "type-s"\n[[job]]\nitem = "asks"\nleak_check_before = "pass"\n'
        '[[job]]\nitem = "alone"\nslot = 2\n'
        'leak_check_before = "pass"\nleak_check_after = "pass"\n',
        encoding="utf-8",
    )
    assert (
        flowrig("plan", "two.toml", "--lab", lab).stdout.count("an unattended run puts it off") == 1
    )
    status, document = flowrig_json(
        "run", "two.toml", "--lab", lab, "--simulate", "--unattended", *QUICK
    )
    assert (status, [job["status"] for job in document["run"]["jobs"]]) == (
        3,
        ["put off", "finished"],
    )
    assert query(lab, "SELECT DISTINCT job FROM blocks") == [(2,)]


@pytest.mark.long
def test_resume_loses_and_repeats_no_block_and_the_certificate_says_so(lab):
    # By the federal method, a side in which the fan was set again is measured anew.
    edit(lab / "campaigns/type-s.toml", '"epa-2"', '"method-2"')
    assert (
        simulate(lab, "--seed", 4, "--twin", "probe.cp_a=0.835", "--fault", "fan-trip@700")[0] == 3
    )
    before = query(lab, "SELECT key, outcomes FROM blocks WHERE discarded IS NULL ORDER BY id")
    assert "flowrig resume" in flowrig("status", "--lab", lab).stdout
    status, document = flowrig_json("resume", "--lab", lab)
    after = query(lab, "SELECT key, outcomes FROM blocks WHERE discarded IS NULL ORDER BY id")
    assert status == 0 and 2 < len(before) < len(after) == 8
    assert after[: len(before)] == before
    certificate = document["certificates"][0]
    assert "interrupted and resumed once" in printed(certificate)
    assert (document["twin"]["seed"], document["run"]["id"]) == (4, 1)
    assert certificate["results"]["cp_a"]["value"] == pytest.approx(
        0.835, abs=2 * certificate["results"]["cp_a"]["U"]
    )
    assert "nothing to resume" in flowrig("resume", "--lab", lab).stderr


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "rig.toml",
            "coefficient = 0.990",
            "coefficient = 0.995",
            "references.STD-1.coefficient: has changed",
        ),
        ("twin.toml", "cp_a = 0.838", "cp_a = 0.83", "probe.cp_a: has changed"),
        ("campaigns/type-s.toml", "TS-101", "TS-999", "job: has changed"),
    ],
)
def test_resume_refuses_a_changed_configuration(lab, file, old, new, message):
    simulate(lab, "--fault", "fan-trip@100")
    edit(lab / file, old, new)
    result = flowrig("resume", "--lab", lab)
    assert result.exit_code == 2 and message in result.stderr


def test_resume_refuses_another_device(lab, monkeypatch):
    simulate(lab, "--fault", "fan-trip@100")
    edit(lab / "rig.toml", "[lab]", "# a new comment changes nothing\n[lab]")
    lines = ("PTU300 / 5.16", "Serial number : SIM7", "Module 2 : none")
    monkeypatch.setattr("simulators.devices.ptu300._INFORMATION", lines)
    status, document = flowrig_json("resume", "--lab", lab)
    assert status == 2 and "barometer is now Vaisala PTU300 SIM7" in document["run"]["reason"]


def test_a_full_disk_ends_the_run_safely_and_resume_completes_it(lab, monkeypatch):
    from rig.record.store import Record

    opened = Record.__init__

    def on_a_small_disk(record, path):
        opened(record, path)
        pages = record.select("PRAGMA page_count")[0][0]
        record.select(f"PRAGMA max_page_count = {pages + 60}")

    with monkeypatch.context() as patch:
        patch.setattr(Record, "__init__", on_a_small_disk)
        status, document = simulate(lab)
    assert status == 3 and "full" in document["run"]["reason"] and not document["twin"]["fan_on"]
    assert flowrig_json("resume", "--lab", lab)[0] == 0


def test_notices_on_a_fault_a_prompt_and_the_finish(lab):
    received = []

    class Inbox(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Inbox) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        edit(
            lab / "rig.toml",
            "[fan]",
            f'[notices]\nurls = ["json://127.0.0.1:{server.server_port}"]\n[fan]',
        )
        simulate(lab, "--fault", "fan-trip@100")
        notifier = notices.Notifier(Rehearsal(lab).lab, simulated=True)
        remove_table(lab / "rig.toml", "leak_test")
        with notifier.running():
            asking = Rehearsal(lab)
            asking.operator.answers = [None, None, False]
            asking.run(lambda _, status: notifier.status(status))
        server.shutdown()
    titles = [
        each["title"].removeprefix("SIMULATED Example Flow Laboratory: ") for each in received
    ]
    assert titles == ["fault", "run 1 ended by a fault", "a person is needed"]
    assert "overcurrent" in received[0]["message"]


def test_a_dead_notice_service_does_not_hold_up_the_run(lab, monkeypatch):
    monkeypatch.setattr(notices, "_FINAL_WAIT", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"json://127.0.0.1:{silent.getsockname()[1]}?rto=600"
        edit(lab / "rig.toml", "[fan]", f'[notices]\nurls = ["{url}"]\n[fan]')
        result = flowrig(
            "run", "campaigns/type-s.toml", "--lab", lab, "--simulate", "--fault", "fan-trip@100"
        )
    assert "The fan is stopped" in result.stderr and "notices were not sent" in result.stderr


def test_a_bad_notice_address_is_refused_without_showing_it(lab):
    edit(lab / "rig.toml", "[fan]", '[notices]\nurls = ["nosuch://secret"]\n[fan]')
    result = flowrig("run", "campaigns/type-s.toml", "--lab", lab, "--simulate")
    assert (
        result.exit_code == 2
        and "notices.urls[1]" in result.stderr
        and "secret" not in result.stderr
    )


@pytest.mark.long
def test_the_report_the_log_and_the_exports(lab):
    item = "=1+1 <script>"
    options = (*QUICK, "--set", f"item={item}", "--fault", "link-drop:scanner@260", "--log-wire")
    status, document = simulate(lab, *options)
    assert status == 0
    page = Path(document["run"]["report"]).read_text(encoding="utf-8")
    assert "=1+1 &lt;script&gt;" in page and "<script" not in page and "src=" not in page
    for text in ("SIMULATED", "was tried again", "measured again", "<polyline", "SIM-"):
        assert text in page
    assert "scanner > b'READ?" in (lab / "logs/flowrig.log").read_text(encoding="utf-8")

    files = flowrig_json("export", "--lab", lab, "--out", "run.csv")[1]["files"]
    scans, points, _ = (
        list(csv.DictReader(Path(x).read_text("utf-8-sig").splitlines())) for x in files
    )
    assert len(scans) == document["run"]["scans"]
    assert 0 < sum("passing fault" in row["discarded because"] for row in scans) < 200
    assert points[0]["item"] == f"'{item}"
    assert float(points[0]["cp_a (1)"]) == document["certificates"][0]["results"]["cp_a"]["value"]
    assert flowrig("export", "--lab", lab, "--out", "run.csv").exit_code == 2
    flowrig("export", "--lab", lab, "--out", "run.xlsx")
    cell = openpyxl.load_workbook("run.xlsx")["points"]["B2"]
    assert (cell.value, cell.data_type) == (item, "s")
    titles, *rows = openpyxl.load_workbook("run.xlsx")["means"].values
    means = [dict(zip(titles, row, strict=True)) for row in rows]
    standard = next(each for each in means if each["reading"] == "standard")
    head = document["certificates"][0]["readings"]["points"][0]["pairs"][0]["standard"]
    assert standard[f"{standard['gauge']} (Pa)"] == pytest.approx(head["value"], abs=1.0)


def test_the_log_rotates(lab, monkeypatch):
    monkeypatch.setattr("rig.live.journal._FILE_SIZE", 20_000)
    simulate(lab, "--log-wire", "--fault", "fan-trip@200")
    sizes = [path.stat().st_size for path in (lab / "logs").iterdir()]
    assert len(sizes) == 10 and max(sizes) <= 20_000


def test_check_moves_nothing_and_lists_references(heated):
    text = (heated / "rig.toml").read_text(encoding="utf-8")
    due = next(line for line in text.splitlines() if line.startswith("due = "))
    edit(heated / "rig.toml", due, f"due = {datetime.now().date() + timedelta(days=9)}")
    status, document = flowrig_json("check", "--lab", heated, "--simulate")
    assert status == 0 and "DUE SOON: in 9 days" in document["check"]["references"][0]["text"]
    edit(heated / "rig.toml", due, "due = 2020-01-01")
    assert "expired on 2020-01-01" in flowrig("check", "--lab", heated, "--simulate").stdout
    assert (
        "outlet          no valid signal"
        in flowrig("check", "--lab", heated, "--simulate", "--fault", "outlet-sensor-open@0").stdout
    )
