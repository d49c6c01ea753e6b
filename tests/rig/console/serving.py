"""A console in a process of its own, and a client for it."""

import json
from contextlib import contextmanager
from datetime import date

import httpx

from tests.processes import started, until

SERIES = f"SIM-{date.today().year}"  # how this year's simulated certificates' numbers begin


class Client(httpx.Client):
    def __init__(self, process, said):
        self.process, self.url, self.said = process, said["url"], said
        headers = {"authorization": f"Bearer {said['token']}"}
        super().__init__(
            base_url=self.url.partition("/?")[0], headers=headers, trust_env=False, timeout=120
        )

    def act(self, path, **body):
        response = self.post(path, json={"by": "Operator 1", **body})
        assert response.is_success, response.text
        return response.json() if response.content else None

    def state(self):
        return self.get("/api/state").json()

    def when(self, condition):
        return until(lambda: condition(state := self.state()) and state)

    def when_live(self, condition):
        return self.when(lambda state: state["live"] and condition(state["live"]))["live"]

    def at_rest(self):
        return self.when(lambda state: state["activity"] == "idle")

    def result(self, order):
        def ended():
            found = self.get(f"/api/orders/{order['id']}").json()
            return found["state"] not in ("waiting", "running") and found

        return until(ended)


@contextmanager
def console(lab, *options, **how):
    with started("serve", "--lab", lab, "--port", 0, "--json", *options, **how) as process:
        said = json.loads("".join(_document(process)))
        try:
            with Client(process, said) as client:
                yield client
        finally:
            process.terminate()
            process.wait(120)


def _document(process):
    for line in process.stdout:
        yield line
        if line == "}\n":
            return
