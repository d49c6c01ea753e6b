"""Notices through Apprise. They are sent by a thread of their own, so none can delay the loop."""

import logging
import os
import queue
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rig.base.errors import refuse
from rig.control.progress import Status
from rig.lab.lab import Lab

_log = logging.getLogger(__name__)
_FINAL_WAIT = 10.0  # real seconds to wait, at the end, for what is still being sent


def services(lab: Lab) -> Any:
    """Raises InputError for an address that Apprise cannot use.

    It is not shown: it holds a secret.
    """
    if not lab.rig.notices.urls:
        return None
    import apprise

    found = apprise.Apprise()
    for number, url in enumerate(lab.rig.notices.urls, start=1):
        if not found.add(os.path.expandvars(url)):
            raise refuse(lab.rig_file, f"notices.urls[{number}]", _objection_to(url))
    return found


def _objection_to(url: str) -> str:
    variable = re.fullmatch(r"\$\{?(\w+)\}?", url)
    if variable and variable[1] not in os.environ:
        fix = "Set it to the address, and then open a new terminal."
        return f"the environment variable {variable[1]} is not set. {fix}"
    return "is not an address that Apprise knows. Correct it."


class Notifier:
    def __init__(self, lab: Lab, simulated: bool) -> None:
        self._services = services(lab)
        self._name = f"{'SIMULATED ' if simulated else ''}{lab.rig.lab.name}"
        self._outbox: queue.SimpleQueue[tuple[str, str] | None] = queue.SimpleQueue()
        self._asked = 0

    def status(self, status: Status) -> None:
        if status.question and status.question.number != self._asked:
            self._asked = status.question.number
            self.send("a person is needed", [status.job, status.question.text])

    def event(self, elapsed: float, kind: str, message: str) -> None:
        if kind in ("fault", "alarm"):
            self.send("ALARM, check the rig now" if kind == "alarm" else "fault", [message])

    def send(self, subject: str, lines: Sequence[str]) -> None:
        if self._services:
            self._outbox.put((f"{self._name}: {subject}", "\n".join(filter(None, lines))))

    @contextmanager
    def running(self) -> Iterator["Notifier"]:
        thread = threading.Thread(target=self._work, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self._outbox.put(None)
            thread.join(_FINAL_WAIT)
            if thread.is_alive():
                _log.warning("A notice service does not answer; some notices were not sent.")

    def _work(self) -> None:
        while notice := self._outbox.get():
            title, body = notice
            for service in self._services:  # one at a time: Apprise's own pool would delay the exit
                try:
                    sent = service.notify(body=body, title=title, body_format="text")
                except Exception:
                    sent = False
                if not sent:
                    name = service.service_name
                    _log.warning("The notice %r could not be sent by %s.", title, name)
