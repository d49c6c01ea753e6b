"""The console: Stop in real time beside slow clients, a night's trend, and long lists.

With the argument `lists` it times only the lists.
"""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from statistics import median

from benchmarks.harness import Scorecard, new_lab, simulate
from benchmarks.large_record import fill_record
from tests.processes import served_twin, until
from tests.rig.console.serving import console
from tests.rig.console.test_requests import client_for

CERTIFICATES, DRAFTS = 10_000, 2_000
LISTS = {
    "the newest certificates": "/api/certificates",
    "1,000 certificates": "/api/certificates?limit=1000",
    "certificates, finding nothing": "/api/certificates?item=none&customer=none",
    "the newest runs": "/api/runs",
    "1,000 runs": "/api/runs?limit=1000",
    "runs, finding nothing": "/api/runs?item=none&customer=none",
    "the bench": "/page/bench",
    "the review": "/api/review",
    "one customer's review": "/api/review?customer=Customer 7",
    "an item's history": "/page/history?item=TS-7&customer=Customer 7",
    "the history of a name that 20 customers use": "/page/history?item=TS-7",
    "the page of the oldest void certificate": "/page/certificate?number=SIM-X-00000",
}
COMMANDS = (
    "bench --simulate",
    "review",
    "history TS-7",
    "history --reference STD-1",
    "history --charts",
)


def stop_time():
    """From sending the request until the twin's own account says so. That lags up to 0.25 s."""
    with (
        new_lab("heated") as lab,
        served_twin(lab) as (reaching, account),
        console(reaching) as client,
        ExitStack() as stack,
    ):
        client.act("/page/manual/begin")
        client.when_live(lambda live: live["state"] != "starting")
        client.act("/page/manual/set", flow="20 l/s", temperature="60 degC")
        until(lambda: account()["heater_on"], 300)
        request = (
            f"GET /uplot/uPlot.iife.min.js HTTP/1.1\r\nHost: {client.base_url.netloc.decode()}\r\n"
            f"Authorization: {client.headers['authorization']}\r\n\r\n"
        )
        for _ in range(50):
            slow = socket.create_connection(("127.0.0.1", client.base_url.port))
            stack.enter_context(slow).sendall(200 * request.encode())
        began = time.perf_counter()
        client.act("/api/stop")
        until(lambda: not account()["heater_on"])
        return time.perf_counter() - began


def trend_times():
    with new_lab("heated") as lab:
        hours = simulate(lab, "overnight.toml", 1).rig_time / 3600
        with console(lab, "--simulate") as client:
            replies = [client.get("/page/runs/1/trend") for _ in range(2)]
    return hours, [each.raise_for_status().elapsed.total_seconds() for each in replies]


def request_time(client, path, body=None):
    """Seconds of processor time, so that other work on the computer does not count."""
    began = time.process_time()
    client.request("POST" if body else "GET", path, json=body).raise_for_status()
    return time.process_time() - began


def command_time(lab, command):
    """Likewise, with the start of the program."""
    before = os.times()
    words = [sys.executable, "-m", "rig", *command.split(), "--lab", lab]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def list_times():
    """Each is the median of three."""
    with new_lab("tunnel") as lab:
        simulate(lab, "type-s.toml", 1)
        fill_record(lab, CERTIFICATES, DRAFTS)
        client = client_for(lab)
        for name, path in LISTS.items():
            yield name, median(request_time(client, path) for _ in range(3))
        batch = {"customer": "Customer 7", "text": "\n".join(f"TS-{n}" for n in range(20))}
        seconds = median(request_time(client, "/page/bench/preview", batch) for _ in range(3))
        yield "the preview of a batch of 20 known items", seconds
        for command in COMMANDS:
            yield f"flowrig {command}", median(command_time(lab, command) for _ in range(3))


def main():
    card = Scorecard()
    card.line(f"With {CERTIFICATES:,} certificates and as many runs; {DRAFTS:,} are drafts:")
    for name, seconds in list_times():
        card.line(f"{name}: {seconds:.2f} s", seconds < 1)
    if sys.argv[1:] == ["lists"]:
        card.finish()
    seconds = stop_time()
    card.line(
        f"Stop cut the heat in {seconds:.2f} s, beside 50 clients that never read", seconds <= 2
    )
    hours, (first, later) = trend_times()
    card.line(f"{hours:.1f} h of trend: {first:.2f} s at first, then {later:.3f} s")
    card.finish()


if __name__ == "__main__":
    main()
