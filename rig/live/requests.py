"""Asking a running controller, from another program, to correct a reading or to repeat a point."""

import uuid
from typing import Any

from instruments.clock import RealClock
from rig.base.errors import refuse
from rig.live.mailbox import Mailbox

_PATIENCE = 20.0  # real seconds. It is answered after the next scan.


def request(mailbox: Mailbox, action: str, person: str, **details: Any) -> str:
    """Returns what the controller said. Raises InputError if it refused, or said nothing."""
    clock, ticket = RealClock(), uuid.uuid4().hex
    mailbox.post(action, person=person, ticket=ticket, **details)
    deadline = clock.monotonic() + _PATIENCE
    while True:
        is_over = clock.monotonic() > deadline or not mailbox.has_owner()
        if response := (mailbox.status() or {}).get("responses", {}).get(ticket):
            if not response["done"]:
                raise refuse("", "", response["message"])
            return str(response["message"])
        if is_over:
            message = "The run has not confirmed it. Look at its readings before you ask again."
            raise refuse("", "", message)
        clock.sleep(0.05)
