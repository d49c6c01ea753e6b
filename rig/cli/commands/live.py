"""Commands for a second terminal."""

import logging
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any

import typer

from instruments.clock import RealClock
from rig.base.errors import InputError, refuse
from rig.cli import options
from rig.cli.invocation import Exit, Invocation
from rig.control.requests import Revisable, TypedReading, listing
from rig.control.wording import worded
from rig.live.loading import LOADING
from rig.live.mailbox import Mailbox
from rig.live.place import RigPlace, command_for
from rig.live.requests import request
from rig.live.stopping import NOT_TAKEN, TAKEN_WITHIN
from rig.metrology.rounding import clock_time

_log = logging.getLogger(__name__)
_PATIENCE = 2.0  # real seconds, for a record that is locked even against reading
_SILENT = 15.0
_Reason = Annotated[
    str, typer.Option(metavar="TEXT", help="Why, for the record and the certificate.")
]


def status(call: Invocation, simulate: options.Simulate = False) -> None:
    """Show what the rig is doing, or how its last run ended."""
    places = _places(call, simulate)
    if place := running_rig(call, simulate):
        live = place.mailbox.status() or {"state": "starting"}
        document = {"running": True, **live, "latched": place.latches.reasons(None)}
        call.report({"status": document}, _live_lines(live) + _latch_lines(places, []))
    else:
        last = _last_run(places)
        lines = _idle_lines(last, _latch_lines(places, last["latched"]))
        call.report({"status": {"running": False, **last}}, lines)


def pause(call: Invocation, simulate: options.Simulate = False, by: options.Person = None) -> None:
    """Pause the run.

    The fan keeps running, and the safety interlocks stay on. Go on with: flowrig resume
    """
    send(call, _require_running(call, simulate), "pause", by, "Paused. Go on with: flowrig resume")


def abort(call: Invocation, simulate: options.Simulate = False, by: options.Person = None) -> None:
    """End the run early, and shut the rig down.

    The heat is cut at once. A hot rig is cooled before its fan stops.
    """
    done = "The run is ending: the heat is cut, and a hot rig is purged. Follow it with:"
    mailbox = _require_running(call, simulate, or_loading=True)
    send(call, mailbox, "abort", by, f"{done} flowrig status")


def readings(call: Invocation, simulate: options.Simulate = False) -> None:
    """List the typed readings of the job in hand, with the numbers that `correct` takes."""
    found = (_require_running(call, simulate).status() or {}).get("revisable")
    revisable = None
    if found:
        typed = tuple(TypedReading(**each) for each in found["readings"])
        revisable = Revisable(**found | {"readings": typed})
    call.report({"readings": found["readings"] if found else []}, listing(revisable))


def correct(
    call: Invocation,
    to: Annotated[str, typer.Option(metavar="VALUE", help="The right value.")],
    number: Annotated[
        int | None, typer.Argument(help="As `readings` lists it; the last reading if not given.")
    ] = None,
    reason: _Reason = "",
    simulate: options.Simulate = False,
    by: options.Person = None,
) -> None:
    """Correct a typed reading of the job in hand. The record keeps the first value."""
    mailbox = _require_running(call, simulate)
    said = request(mailbox, "correct", options.person(by), number=number, text=to, reason=reason)
    call.report({"sent": "correct", "message": said}, [said])


def again(
    call: Invocation,
    reason: _Reason = "",
    simulate: options.Simulate = False,
    by: options.Person = None,
) -> None:
    """Measure the last point again. The record keeps its earlier readings."""
    said = request(_require_running(call, simulate), "again", options.person(by), reason=reason)
    call.report({"sent": "again", "message": said}, [said])


def running_rig(call: Invocation, simulate: bool) -> RigPlace | None:
    return next((x for x in _places(call, simulate) if x.mailbox.has_owner()), None)


def _places(call: Invocation, simulate: bool) -> list[RigPlace]:
    """In the order in which they are looked at. `--simulate` never gives a real rig."""
    instruments = RigPlace.find(call.existing_lab(), on_twin=False)
    twin = replace(instruments, on_twin=True)
    if not simulate:
        return [instruments, twin]
    return [twin, instruments] if instruments.served else [twin]


def send(call: Invocation, mailbox: Mailbox, action: str, by: str | None, done: str) -> None:
    if _taken(mailbox, action, by):
        call.report({"sent": action}, [done])
    else:
        call.fail(Exit.STOPPED, NOT_TAKEN, [])


def _require_running(call: Invocation, simulate: bool, or_loading: bool = False) -> Mailbox:
    if (place := running_rig(call, simulate)) is None:
        message = "no run is going on. To be sure of the rig, run: flowrig safe"
        raise refuse(call.folder, "", message)
    if (place.mailbox.status() or {}).get("state") == LOADING and not or_loading:
        raise refuse("", "", "The rig is being loaded, and its run has not begun.")
    return place.mailbox


def _taken(mailbox: Mailbox, action: str, by: str | None) -> bool:
    path = mailbox.post(action, person=options.person(by))
    clock = RealClock()
    deadline = clock.monotonic() + TAKEN_WITHIN
    while path.exists() and clock.monotonic() < deadline and mailbox.has_owner():
        clock.sleep(0.02)
    return not path.exists() or not mailbox.has_owner()


def _age(live: dict[str, Any]) -> float:
    now = RealClock().utc_now()
    return (now - datetime.fromisoformat(live.get("written", now.isoformat()))).total_seconds()


def _live_lines(live: dict[str, Any]) -> list[str]:
    if "job" not in live:
        doing = [f"  {live['waiting_for']}"] if live.get("waiting_for") else []
        return ["The rig is in use, but no run has begun.", *doing]
    name = "SIMULATED run" if live["simulated"] else "Run"
    lines = [f"{name} {live['run']}, {live['campaign']}: {worded(live['state'])}"]
    lines += [f"  {live[key]}" for key in ("job", "point", "waiting_for", "readings") if live[key]]
    gone, left = clock_time(live["elapsed"]), clock_time(live["remaining"])
    lines.append(f"  {gone} gone, about {left} left")
    if (age := _age(live)) > _SILENT and not live.get("ended"):
        lines.append(f"STALE: the controller has said nothing for {age:.0f} s.")
    return lines


def _last_run(places: list[RigPlace]) -> dict[str, Any]:
    """Of the first rig that has a run or a latch."""
    from rig.live.last_run import NO_RUN, last_run
    from rig.record.store import Record

    for place in places:
        found = NO_RUN | {"latched": place.latches.reasons(None)}
        if place.record_file.exists():
            try:
                with closing(Record(place.record_file, _PATIENCE)) as record:
                    found = last_run(place, record)
            except InputError as error:
                if not found["latched"]:
                    raise
                _log.warning("%s", error)
        if found["run"] or found["latched"]:
            return found | {"simulated": place.simulated, "on_twin": place.on_twin}
    return {"run": None, "state": "idle", "latched": []}


def _latch_lines(places: list[RigPlace], shown: list[str]) -> list[str]:
    """Each rig's, as a simulated run must not hide that the real rig is latched."""
    lines = []
    on_file: set[str] = set()
    for place in places:
        reasons = place.latches.reasons(None)
        name = " (simulated rig)" if place.on_twin else ""
        on_file.update(reasons)
        lines += [f"LATCHED{name}: {x}. When it is safe: {place.clear_command}" for x in reasons]
    only_recorded = [x for x in shown if x not in on_file]
    return lines + [f"LATCHED: {x}. When it is safe: flowrig clear" for x in only_recorded]


def _idle_lines(last: dict[str, Any], latched: list[str]) -> list[str]:
    if last["run"] is None:
        return ["No run is going on, and none is recorded.", *latched]
    name = "Simulated run" if last["simulated"] else "Run"
    ending = f"{last['state']}, at {last['last_seen'].astimezone():%Y-%m-%d %H:%M}"
    lines = [f"No run is going on. {name} {last['run']}: {ending}. {last['reason']}".rstrip()]
    lines += [f"  {x['item']}: {x['status']}. {x['reason']}".rstrip(". ") for x in last["jobs"]]
    lines += [f"ALARM, CHECK THE RIG NOW: {alarm}" for alarm in last["alarms"]]
    lines += latched
    resume, safe = (command_for(words, last["on_twin"]) for words in ("resume", "safe"))
    if last["state"] == "interrupted" and last["made_safe"]:
        lines.append(f"It was cut off, and the rig has been made safe since. Go on: {resume}")
    elif last["state"] == "interrupted":
        fix = f"Use {resume}, or {safe}."
        lines.append(f"It was cut off, so the fan may be running. {fix}")
    elif any(job["status"] != "finished" for job in last["jobs"]):
        when = (
            "When that is dealt with, go on with" if latched or last["alarms"] else "Go on with it"
        )
        lines.append(f"{when}: {resume}")
    return lines


COMMANDS = [status, pause, abort, readings, correct, again]
