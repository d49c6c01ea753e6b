"""What a person mounts before a run, and the check of the markings that they read off it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from rig.base.errors import InputError, Problem
from rig.base.names import in_words, search_key
from rig.blocks import mounts, steps
from rig.lab.rig_file import RigConfig
from rig.procedure.campaign import Job

_NO_PLACE = "the rig"  # for an item that a person reads


@dataclass(frozen=True)
class Mounting:
    place: str  # such as "slot 2"
    item: str  # all that tells it from others, with its owner
    marking: str
    serial_number: str = ""
    description: str = ""
    fit: steps.Fit | None = None

    @property
    def instruction(self) -> str:
        if self.place == _NO_PLACE:
            return f"Set up {self.item} at the rig."
        if self.place.startswith("channel"):
            return f"Connect {self.item} to {in_words(self.place)}."
        return f"Put {self.item} in {self.place}."

    def is_marked(self, text: str) -> bool:
        return search_key(text) in map(search_key, filter(None, (self.marking, self.serial_number)))


def first_mountings(jobs: Iterable[Job], rig: RigConfig) -> list[Mounting]:
    """The first item of each place. The run itself asks for those that follow it there."""
    found: dict[str, Mounting] = {}
    fitted: dict[str, str] = {}
    for job in jobs:
        for each in _mountings(job, rig):
            if each.place in found or (each.fit and mounts.other_places(each.fit, fitted)):
                continue
            found[each.place] = each
            fitted |= {each.fit.part: each.fit.setting} if each.fit else {}
    return list(found.values())


def objection(mounting: Mounting, text: str, all_of_them: Iterable[Mounting]) -> str | None:
    """To the marking that was read off the item in this place."""
    if mounting.is_marked(text):
        return None
    if not (text := " ".join(text.split())):
        return f"Type or scan the marking of {mounting.marking}, as you read it on the item."
    wanted = f'You read "{text}", but this must be {mounting.marking}.'
    if other := next((each for each in all_of_them if each.is_marked(text)), None):
        return f"{wanted} {other.instruction}"
    return f"{wanted} Look at the item again."


def as_confirmed(
    mountings: list[Mounting], read: Mapping[str, str], left: Mapping[str, str]
) -> dict[str, str]:
    """How the rig is fitted, from the markings `read` in each place and from how it was `left`.

    Nothing is taken for granted: the run asks for an item that was neither read nor left there.
    """
    by_place = {each.place: each for each in mountings}
    problems = []
    for place, text in read.items():
        if place not in by_place:
            known = ", ".join(by_place)
            problems.append(Problem("markings", place, f"is no place of this run. It has {known}."))
        elif complaint := objection(by_place[place], text, mountings):
            problems.append(Problem("markings", place, complaint))
    if problems:
        raise InputError(problems)
    fits = {each.place: each.fit for each in mountings if each.fit}
    fitted = dict.fromkeys((fit.part for fit in fits.values()), steps.UNKNOWN_SETTING) | dict(left)
    if read:  # whoever loaded the rig may have taken the other items out
        fitted |= dict.fromkeys(filter(mounts.is_place, left), steps.UNKNOWN_SETTING)
    return fitted | {fit.part: fit.setting for place, fit in fits.items() if place in read}


def _mountings(job: Job, rig: RigConfig) -> Iterator[Mounting]:
    places = job.procedure.mounts(job.parameters, rig)
    items = job.procedure.items(job.parameters)
    for (place, text), fit in zip(places.items(), mounts.mounting_steps(places), strict=True):
        own = [each for each in items if text.startswith(each.marking())]
        if own:
            item = max(own, key=lambda each: len(each.marking()))
            yield Mounting(place, text, item.item, item.serial_number, item.description, fit)
        else:  # the lab's own, such as a reference meter
            yield Mounting(place, text, text, fit=fit)
    if not places:
        item = job.parameters
        yield Mounting(_NO_PLACE, item.marking(), item.item, item.serial_number, item.description)
