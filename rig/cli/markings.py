"""Having the rig loaded, and each marking confirmed, at the terminal."""

import sys
from contextlib import closing
from threading import Event
from typing import TextIO

from rig.base.errors import refuse
from rig.base.files import encoding_of
from rig.cli.invocation import Invocation
from rig.cli.output import say
from rig.hardware.wiring import WiredRig
from rig.live.last_run import last_run
from rig.live.loading import held_for_loading
from rig.live.place import RigPlace
from rig.plan.markings import Mounting, first_mountings, objection
from rig.plan.planner import make_plan
from rig.plan.text import plan_lines
from rig.procedure.campaign import Campaign
from rig.record.carried_over import forget_items
from rig.record.store import Record

_STOPPED = (
    "\aSomeone has stopped the rig. Take your hands out now: it is no longer held for you, "
    "and its fan may start. Press Enter."
)


def confirm_markings(
    call: Invocation, wired: WiredRig, campaign: Campaign, person: str, auto_answer: bool
) -> dict[str, str]:
    """What was read off the item in each place. A campaign that cannot run is refused first."""
    lab, stream = wired.lab, sys.stderr if call.as_json else sys.stdout
    place = RigPlace.of(wired)
    notes = _require_at_rest(place)
    plan = make_plan(lab, campaign, wired.clock.utc_now(), wired.known)
    lines = plan_lines(plan, lab.rig.lab.display(), lab.rig.called)
    say("\n".join([*lines, *notes, ""]), stream)
    mountings = first_mountings(campaign.jobs, lab.rig)
    if auto_answer and wired.twin:
        return {each.place: each.marking for each in mountings}
    with held_for_loading(place.mailbox, person, lambda: say(_STOPPED, stream)) as stopped:
        with closing(Record(place.record_file)) as record:
            forget_items(record, place.on_twin, [x.fit.part for x in mountings if x.fit])
        return _read_markings(mountings, stream, stopped)


def _read_markings(mountings: list[Mounting], stream: TextIO, stopped: Event) -> dict[str, str]:
    def answer_to(prompt: str, mounting: Mounting | None) -> str:
        say(prompt, stream)
        line = _typed_line(mounting)
        if stopped.is_set():
            fix = "See flowrig status, and load it again when it is free."
            raise refuse("", "", f"The rig was stopped while you loaded it. {fix}")
        return line

    read = {}
    for each in mountings:
        prompt: str | None = f"{each.instruction} Then type or scan the marking that is on it."
        while prompt:
            read[each.place] = answer_to(prompt, each)
            prompt = objection(each, read[each.place], mountings)
    last = answer_to("Are your hands clear of the rig? Type yes to start it.", None)
    if last.casefold() not in ("y", "yes"):
        raise refuse("", "", "The answer was not yes, so nothing was started.")
    return read


def _require_at_rest(place: RigPlace) -> list[str]:
    """Before a person is told to reach into it."""
    if place.mailbox.has_owner():
        raise refuse("", "", "The rig is in use, so do not load it now. See: flowrig status")
    with closing(Record(place.record_file)) as record:
        last = last_run(place, record)
    if last["latched"] and not place.on_twin:
        message = f"The rig is latched ({last['latched'][0]}). Look at it, and then run:"
        raise refuse("", "", f"{message} {place.clear_command}")
    if last["state"] == "interrupted" and not last["made_safe"]:
        raise refuse(
            "",
            "",
            f"Run {last['run']} was cut off, so the rig may still be running or hot. Go on with "
            "it (flowrig resume), or bring the rig to rest (flowrig safe), before you load it.",
        )
    if last["resumable"]:
        return [f"Run {last['resumable']} has work left. It cannot be resumed after this one."]
    return []


def _typed_line(mounting: Mounting | None) -> str:
    if sys.stdin.isatty():
        line = sys.stdin.readline()
    else:  # without reading ahead, as the later lines answer the run's own questions
        data = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer).readline()
        line = data.decode(encoding_of(data), "replace").lstrip("\ufeff")
    if not line:
        wanted = f"the marking of {mounting.marking}" if mounting else "the last yes"
        raise refuse("", "", f"The input ended before {wanted}. Nothing was started.")
    return line.strip()
