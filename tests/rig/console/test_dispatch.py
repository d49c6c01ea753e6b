"""A console with real controllers behind it."""

import socket
from contextlib import ExitStack

import pytest

from tests.processes import started, until
from tests.rig.console.serving import console
from tests.support import edit, query

BAROMETER = {"campaign": "barometer.toml", "overrides": {"readings": "1", "averaging": "5 s"}}


@pytest.mark.long
def test_a_terminals_run_is_paused_killed_resumed_and_stopped_here(lab):
    run = ("run", "campaigns/type-s-multi.toml", "--lab", lab, "--simulate", "--speed", 100)
    with console(lab, "--simulate", "--speed", 100) as client:
        with started(*run):
            client.when_live(lambda live: live["state"] == "leak-checking")
            order = client.act("/api/orders", **BAROMETER)
            client.act("/api/run/pause")
            client.when_live(lambda live: live["state"] == "paused")
        state = client.at_rest()
        assert (state["resumable"], state["queue"]["held"]) == (1, "run 1 was interrupted")

        with started("resume", "--lab", lab, "--speed", 100) as process:
            client.when_live(lambda live: live["job"])
            client.act("/api/stop")
            assert process.wait(120) == 3
        assert client.at_rest()["latched"] == ["stopped by Operator 1"]
        assert client.post("/api/queue/release", json={"by": "X"}).status_code == 409
        client.act("/api/clear")
        assert client.get(f"/api/orders/{order['id']}").json()["state"] == "waiting"

        client.act("/api/queue/release")
        result = client.result(order)
        assert (result["state"], result["run"]) == ("finished", 2)
        assert client.get(f"/api/certificates/{result['certificates'][0]['number']}").is_success


@pytest.mark.long
def test_stop_works_before_a_run_has_begun_and_with_none(lab):
    with console(lab, "--simulate") as client:
        order = client.act("/api/orders", campaign="type-s.toml")
        client.act("/api/stop")
        assert client.result(order)["state"] in ("aborted", "refused")
        assert client.when(lambda state: state["latched"])["alarms"] == []
        assert query(lab, "SELECT * FROM blocks") == []
        client.act("/api/clear")

        client.act("/api/stop")
        client.when(lambda state: state["activity"] == "making-safe")
        assert client.at_rest()["latched"] == ["stopped by Operator 1"]


@pytest.mark.long
def test_stop_reaches_the_heater_within_two_scans_beside_slow_clients(heated):
    with console(heated, "--simulate", "--speed", 15) as client, ExitStack() as stack:
        client.act("/page/manual/begin")
        client.when_live(lambda live: live["state"] != "starting")
        client.act("/page/manual/set", flow="20 l/s", temperature="60 degC")
        host = client.base_url.netloc.decode()
        head = f" HTTP/1.1\r\nHost: {host}\r\nAuthorization: {client.headers['authorization']}\r\n"
        slow = [
            f"GET /uplot/uPlot.iife.min.js{head}\r\n" * 100,  # never reads its replies
            f"GET /api/state{head}",  # never ends its request
            f"POST /api/sheets?procedure=type-s&name=x&by=y{head}Content-Length: 99\r\n\r\nx",
        ]
        for request in slow * 15:
            own = socket.create_connection(("127.0.0.1", client.base_url.port))
            stack.enter_context(own).sendall(request.encode())
        client.when_live(lambda live: live["values"].get("heater.demand"))
        client.act("/api/stop")
        ((pressed,),) = query(heated, "SELECT max(number) FROM scans")
        until(lambda: query(heated, "SELECT 1 FROM leg_ends"))
    # The demand is what the emulated controller itself reports.
    heating = (
        "SELECT max(number) FROM scans WHERE json_extract(readings, '$.\"heater.demand\"') > 0"
    )
    assert query(heated, heating)[0][0] <= pressed + 2


@pytest.mark.long
def test_an_order_does_not_give_up_a_run_that_was_cut_off(lab):
    run = ("run", "campaigns/type-s-multi.toml", "--lab", lab, "--simulate", "--speed", 20)
    with console(lab, "--simulate") as client:
        with started(*run):
            client.when_live(lambda live: live["job"])
        client.at_rest()
        order = client.act("/api/orders", **BAROMETER)
        state = client.state()
        assert (order["state"], state["resumable"]) == ("waiting", 1)
        assert state["queue"]["held"] == "run 1 was interrupted"
        client.act("/api/queue/release")
        assert client.result(order)["state"] == "finished"


@pytest.mark.long
def test_a_refusal_holds_the_queue_and_loses_no_order(lab):
    with console(lab, "--simulate") as client:
        client.act("/api/stop")
        client.when(lambda state: state["latched"])
        orders = [client.act("/api/orders", **BAROMETER) for _ in range(2)]
        client.act("/api/clear")
        edit(lab / "rig.toml", "[duct]", "[dcut]")
        client.act("/api/queue/release")
        queue = client.when(lambda state: "refused" in state["queue"]["held"])["queue"]
        assert [each["state"] for each in queue["orders"]] == ["waiting", "waiting"]
        assert "dcut" in queue["orders"][0]["reason"]
        edit(lab / "rig.toml", "[dcut]", "[duct]")
        client.act("/api/queue/release")
        assert [client.result(each)["state"] for each in orders] == ["finished", "finished"]


@pytest.mark.long
def test_a_queued_order_for_another_item_in_the_same_place_is_put_off(lab):
    def other(item):
        return BAROMETER | {"overrides": BAROMETER["overrides"] | {"item": item}}

    with console(lab, "--simulate") as client:
        client.act("/api/stop")
        client.when(lambda state: state["latched"] and state["activity"] == "idle")
        first = client.act("/api/orders", unattended=True, **other("B-1"))
        assert "check its marking" in client.post("/api/plan", json=other("B-2")).text
        second = client.act("/api/orders", unattended=True, **other("B-2"))
        client.act("/api/clear")
        client.act("/api/queue/release")
        assert len(client.result(first)["certificates"]) == 1
        assert [job["status"] for job in client.result(second)["jobs"]] == ["put off"]
