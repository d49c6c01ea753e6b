"""Stopping whichever program holds a rig, and waiting until it has let go."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from instruments.clock import RealClock
from rig.live.mailbox import Mailbox
from rig.parts.alarms import NOT_CONFIRMED

NOT_TAKEN = (
    "The program that holds the rig does not answer. If the rig heats, see that the contactor has "
    "dropped out, or switch off the heater's supply. End that program, then run: flowrig safe"
)
TAKEN_WITHIN = 10.0  # real seconds
_SILENT = 120.0


@dataclass
class Holder:
    """What became of it."""

    had_run: bool = False
    alarms: list[str] = field(default_factory=list)  # of a run that came to its end
    still_there: str = ""  # why it has not let go


def stop_holder(
    mailbox: Mailbox, person: str, say: Callable[[str], None], interrupted: Callable[[], bool]
) -> Holder:
    clock, holder = RealClock(), Holder()
    if not mailbox.has_owner():
        return holder
    posted: Path | None = None
    live: dict[str, Any] = {}
    changed = sent = clock.monotonic()
    while mailbox.has_owner():
        now, latest = clock.monotonic(), mailbox.status() or live
        if latest != live:
            live, changed = latest, now
            _note(holder, live)
            say(live.get("waiting_for", ""))
        if posted is None or not posted.exists():  # again, as a new holder drops what it finds
            with suppress(OSError):  # a run also heeds the latch
                posted, sent = mailbox.post("stop", person=person), now
        unheard = "run" in live and now - sent > TAKEN_WITHIN
        if unheard or (not live.get("ended") and now - changed > _SILENT):
            holder.still_there = NOT_TAKEN
            return holder
        if holder.had_run and interrupted():
            holder.still_there = f"{NOT_CONFIRMED}the run is still ending. Run flowrig safe again"
            return holder
        clock.sleep(0.1)
    _note(holder, mailbox.status() or {})
    return holder


def _note(holder: Holder, live: dict[str, Any]) -> None:
    if "run" in live:
        holder.had_run = True
    if live.get("ended"):
        holder.alarms = live.get("alarms", [])
