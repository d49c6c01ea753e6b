"""The application behind its guard, in this process. No controller is started."""

import json
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from starlette.testclient import TestClient

from rig.base.errors import InputError, KeyProblem
from rig.console.access import Guard, Tokens
from rig.console.app import build_app
from rig.console.campaigns import campaign_for, task_for
from rig.console.console import Console
from rig.console.shapes import Work
from rig.console.trends import Trends
from rig.hardware.wiring import Simulation
from rig.lab.lab import Lab
from rig.procedure.interface import find_procedure
from rig.procedure.schedule import Window, parse_when, window
from tests.rig.audit.sheets import SHEET
from tests.support import edit, flowrig, query

TOKENS = Tokens("o" * 32, "w" * 32)
OWN = "http://127.0.0.1:8350"
BY = {"by": "Operator 1"}


def client_for(lab, token=TOKENS.operate):
    app = build_app()
    app.state.console = Console(Lab.open(lab), Simulation())
    headers = {"authorization": f"Bearer {token}"} if token else {}
    client = TestClient(Guard(app, TOKENS, frozenset(["127.0.0.1"]), 8350), OWN, headers=headers)
    client.dispatcher = app.state.console.dispatcher
    return client


def upload(client, content=SHEET, **query):
    parameters = {"procedure": "type-s", "name": "tube.csv", **BY, **query}
    return client.post("/api/sheets", params=parameters, content=content)


def every_route():
    paths = build_app().openapi()["paths"]
    own = [("get", x) for x in ("/", "/main.js", "/page/rig", "/api/openapi.json", "/nothing")]
    return [*own, ("post", "/page/manual/begin"), *((y, x) for x in paths for y in paths[x])]


@pytest.mark.parametrize("token", [None, "x" * 32, "o" * 31])
def test_every_request_needs_the_token(lab, token):
    client = client_for(lab, token)
    assert {client.request(*route).status_code for route in every_route()} == {401}
    assert client.dispatcher.stopped_by is None


def test_the_watch_only_token_changes_nothing(lab):
    client = client_for(lab, TOKENS.watch)
    changes = [path for method, path in every_route() if method != "get"]
    assert {client.post(path, json=BY).status_code for path in changes} == {403}
    assert client.get("/api/state").json()["activity"] == "idle"


@pytest.mark.parametrize(
    "headers",
    [
        {"host": "rebound.example:8350"},
        {"host": "127.0.0.1:9"},
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:9"},
        {"origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(lab, headers):
    client = client_for(lab)
    assert client.get("/api/state", headers=headers).status_code == 403
    assert client.post("/api/stop", headers=headers).status_code == 403


def test_the_cookie_counts_only_for_the_consoles_own_page(lab):
    client = client_for(lab, None)
    cookie = client.get("/", params={"token": TOKENS.operate}).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    assert client.get("/api/state", headers={"sec-fetch-site": "same-site"}).status_code == 401
    assert client.post("/api/clear", json=BY).status_code == 401
    assert client.post("/api/clear", json=BY, headers={"origin": OWN}).status_code == 200


def test_opening_the_watchers_address_does_not_take_stop_away(lab):
    client = client_for(lab, None)
    for token in (TOKENS.watch, TOKENS.operate, TOKENS.watch):
        client.get("/", params={"token": token})
    assert client.post("/api/stop", headers={"origin": OWN}).status_code == 204
    assert client.get("/api/state").json()["stop_sent"]


def test_an_orders_times_get_their_dates_when_it_is_placed(lab):
    work = Work(campaign="type-s.toml", start="18:00", finish_by="07:00")
    task = task_for(campaign_for(work, Lab.open(lab)), datetime(2026, 3, 14, 16).astimezone())
    late = datetime(2026, 3, 15, 8).astimezone()
    times = parse_when(task["start"]), parse_when(task["finish_by"])
    assert window(*times, late - timedelta(hours=12)) == Window(0, 11 * 3600)
    with pytest.raises(KeyProblem):  # not tomorrow's 07:00
        window(*times, late)


@pytest.mark.long
def test_a_run_is_found_by_each_item_that_it_certified(lab):
    flowrig("run", lab / "campaigns" / "anemometer.toml", "--lab", lab, "--simulate")
    assert [x["id"] for x in client_for(lab).get("/api/runs?item=VANE-1").json()] == [1]


def test_tokens_last_until_they_are_renewed(tmp_path):
    path = tmp_path / "tokens.json"
    first = Tokens.kept_in(path, renew=False)
    assert Tokens.kept_in(path, renew=False) == first != Tokens.kept_in(path, renew=True)
    assert sys.platform == "win32" or path.stat().st_mode & 0o077 == 0
    path.write_text('{"operate": "", "watch": ""}', encoding="utf-8")
    with pytest.raises(InputError, match="--new-tokens"):
        Tokens.kept_in(path, renew=False)


def test_listening_everywhere_needs_a_name(lab):
    result = flowrig("serve", "--lab", lab, "--host", "0.0.0.0")
    assert result.exit_code == 2 and "needs --name" in result.stderr


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b'{"by": 7}', b'{"by": "\\u0000"}'])
def test_no_body_keeps_stop_from_working(lab, body):
    client = client_for(lab)
    assert client.post("/api/stop", content=body).status_code == 204
    assert [action for action, _ in client.dispatcher.mailbox.collect()] == ["stop"]


def test_uploads_are_limited_whether_or_not_they_say_their_length(lab):
    client = client_for(lab)
    assert upload(client, b"x" * 5_000_001).status_code == 413
    assert upload(client, (b"x" * 1_000_000 for _ in range(6))).status_code == 413
    assert client.post("/api/plan", content=b" " * 200_000).status_code == 413
    refused = upload(client, "item,X\nside,run\n", name="../../x.csv")
    assert refused.status_code == 422 and refused.json()["error"]["message"].startswith("x.csv")


def test_downloads_come_from_the_record_alone(lab):
    edit(lab / "rig.toml", '"{year}-{serial:04}"', '"CAL/{serial}"')
    client = client_for(lab)
    assert upload(client).json()["number"] == "SIM-CAL/1"
    assert not (lab / "records" / "record.sqlite").exists()
    for file in (lab / "certificates").iterdir():
        file.write_text("something else", encoding="utf-8")
    assert client.get("/api/certificates/SIM-CAL%2F1/files/pdf").content.startswith(b"%PDF")
    for path in ("/api/certificates/..%2Frig.toml/files/json", "/..%2Fapp.py", "/api/runs/9"):
        assert client.get(path).status_code == 404
    assert client.post("/api/plan", json={"campaign": "../rig.toml"}).status_code == 422
    for search, count in (
        ({"item": "cal/"}, 1),
        ({"customer": "%"}, 0),
        ({"until": "2001-01-01"}, 0),
    ):
        assert len(client.get("/api/certificates", params=search).json()) == count


def test_the_queue_is_reordered_kept_and_recorded(lab):
    client = client_for(lab)
    with client.dispatcher.mailbox.owned():
        for name in "ABC":
            job = {"procedure": "type-s", "item": name}
            assert (
                client.post("/api/orders", json={"jobs": [job], **BY}).json()["state"] == "waiting"
            )
        client.post("/api/orders/3/move", json={"position": 0, **BY})
        client.post("/api/orders/1/remove", json=BY)
        assert client.post("/api/orders", json={"campaign": "type-s.toml"}).status_code == 422
    queue = client_for(lab).get("/api/state").json()["queue"]
    assert [each["title"] for each in queue["orders"]] == ["C (type-s)", "B (type-s)"]
    assert queue["held"] == "the console was restarted"
    assert query(lab, "SELECT person, action FROM actions")[-1] == (
        "Operator 1",
        "Remove from the queue: A (type-s)",
    )


@pytest.mark.parametrize("template", ["lab", "heated"])
def test_each_forms_defaults_can_be_typed_back(template, request):
    forms = client_for(request.getfixturevalue(template)).get("/page/choices").json()["procedures"]
    assert ("type-s" in forms, "averaging-probe" in forms) == (template == "lab", template != "lab")
    needed = {
        "pitot-static": {"diameter": "8 mm", "nose": "sphere"},
        "pressure-gauge": {"pressures": "50 Pa; 100 Pa"},
        "flow-meter": {"rated_flow": "20 l/s"},
        "transducer-survey": {"transducer": [{"name": "A", "channel": "x", "range": "0 Pa; 9 Pa"}]},
    }
    for name, fields in forms.items():
        model, least = find_procedure(name).job_parameters, {"item": "X", **needed.get(name, {})}
        assert {each["name"] for each in fields} == model.model_fields.keys()
        typed = model.model_validate(
            {x["name"]: x["default"] for x in fields if x["default"]} | least
        )
        for key, value in model.model_validate(least):
            numeric = isinstance(value[-1] if isinstance(value, tuple) and value else value, float)
            assert getattr(typed, key) == (pytest.approx(value) if numeric else value)


def test_a_long_trend_is_thinned_without_losing_a_peak():
    class Run:
        id = 1

        def scans(self, after):
            for n in range(after + 1, 43_201):
                yield n, float(n), "", "", {"t": {20_000: 400.0, 30_000: None}.get(n, 300.0)}

    trends = Trends()
    whole = trends.of(Run(), ["t"], 1e9)
    assert len(whole["time"]) == 1000 and whole["time"][-1] == 43_200
    assert set(whole["lines"]["t"]) == {300.0, 400.0}
    assert trends.of(Run(), ["t"], 300)["time"] == list(range(42_900, 43_201))


def test_the_published_openapi_document_is_current():
    path = Path(__file__).resolve().parents[3] / "docs" / "schemas" / "api.json"
    assert json.loads(path.read_text(encoding="utf-8")) == build_app().openapi()
