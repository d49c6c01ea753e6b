"""Commands that make a rig safe, and that let it run again."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from instruments.clock import RealClock
from rig.base import operating_system
from rig.base.errors import refuse
from rig.base.folder import LabFolder
from rig.cli import options
from rig.cli.invocation import Exit, Invocation
from rig.cli.output import warn, warnings_in_background
from rig.live.place import RigPlace
from rig.live.stopping import stop_holder
from rig.parts.alarms import NOT_CONFIRMED

if TYPE_CHECKING:
    from rig.runs.safe_state import Outcome

_LETTING_GO = 2.0  # real seconds that `clear` gives a run to close


def safe(call: Invocation, simulate: options.Simulate = False, by: options.Person = None) -> None:
    """Make the rig safe, with or without a run going on, and read its outputs back."""
    place = RigPlace.find(LabFolder(call.folder), simulate)
    person = options.person(by)
    if not place.mailbox.folder.is_dir():
        place.lab.require()
    latch = _latch(place, f"stopped by {person}")

    from rig.control.controls import signals_latched

    controls = call.outlive_terminal()
    # Ctrl-C must not cut a purge short.
    with warnings_in_background() as tell, signals_latched(controls):
        say = _each_kind_once(tell)
        holder = stop_holder(place.mailbox, person, say, lambda: bool(controls.stop_reason))

        from rig.runs.safe_state import bring_to_rest  # only now: it takes a second to load

        outcome = bring_to_rest(place, options.simulation_from(simulate), person, say, holder)
    if latch and not outcome.stays_latched:
        operating_system.remove(latch)
    if RigPlace.find(place.lab, not simulate).mailbox.has_owner():
        outcome.notes.append(
            "The instruments of rig.toml are in use, and were left alone. For them: flowrig safe"
            if simulate
            else "A simulated run was left alone. To stop it: flowrig safe --simulate"
        )
    _report(call, outcome, place)


def _latch(place: RigPlace, reason: str) -> Path | None:
    try:
        return place.latches.set(reason)
    except OSError as error:
        warn(f"Note: the stop could not be latched on disk: {error}")
        return None


def _each_kind_once(tell: Callable[[str], None]) -> Callable[[str], None]:
    said = {""}

    def say(doing: str) -> None:
        if (kind := doing.partition(":")[0]) not in said:
            said.add(kind)
            tell(doing)

    return say


def _report(call: Invocation, outcome: "Outcome", place: RigPlace) -> None:
    call.status = Exit.STOPPED if outcome.alarms else Exit.DONE
    lines = [
        f"NOT CONFIRMED: {alarm.removeprefix(NOT_CONFIRMED)}"
        if alarm.startswith(NOT_CONFIRMED)
        else f"ALARM, CHECK THE RIG NOW: {alarm}"
        for alarm in outcome.alarms
    ]
    if outcome.reminder:
        lines.append(f"flowrig cannot reach this rig's fan. {outcome.reminder}")
    if not outcome.alarms:
        name = "simulated rig" if place.on_twin else "rig"
        lines.append(f"The {name} is safe: cold and stopped.")
    if outcome.stays_latched or place.latches.files():  # an earlier trip is not lifted
        lines.append(f"It is latched. When you have looked at it, run: {place.clear_command}")
    document = {"safe": not outcome.alarms, "alarms": outcome.alarms, "by_hand": outcome.reminder}
    if outcome.notes:
        document["notes"] = outcome.notes
    call.report(document, [*lines, *outcome.notes])


def clear(call: Invocation, by: options.Person = None, simulate: options.Simulate = False) -> None:
    """Clear a latched trip or stop, once you have looked at the rig. Starts nothing."""
    from rig.record.store import Record

    lab = call.existing_lab()
    place, clock = RigPlace.find(lab, simulate), RealClock()
    deadline = clock.monotonic() + _LETTING_GO
    files = place.latches.files()  # before the look at the lock, so that no later one is lost
    while place.mailbox.has_owner() and not (place.mailbox.status() or {}).get("only_looking"):
        if clock.monotonic() > deadline:
            message = (
                "a flowrig is still running or stopping this rig, so nothing was cleared. "
                "Wait until it has ended. See it with: flowrig status"
            )
            raise refuse(lab.folder, "", message)
        clock.sleep(0.1)
        files = place.latches.files()
    with closing(Record(place.record_file)) as record:
        cleared = place.latches.clear(files, record, options.person(by), clock.utc_now())
    lines = [f"Cleared: {each}" for each in cleared] or ["Nothing was latched."]
    other = RigPlace.find(lab, not simulate)
    if other.latches.files():
        name = "rig of rig.toml" if simulate else "simulated rig"
        lines.append(f"The {name} is still latched. To clear it: {other.clear_command}")
    call.report({"cleared": cleared}, lines)


COMMANDS = [safe, clear]
