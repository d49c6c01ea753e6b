"""What a person can still change in the job in hand, and their requests to do so."""

import uuid
from dataclasses import dataclass, field

NO_JOB = "No job is being measured just now, so there is nothing to correct or to measure again."
_LONGEST = 200  # letters


@dataclass(frozen=True)
class TypedReading:
    number: int
    label: str
    text: str  # its value and unit
    hint: str  # how a correction is typed
    reads_in: str  # the unit that need not be typed; empty if there is none
    may_be_negative: bool
    corrected: bool


@dataclass(frozen=True)
class Revisable:
    job: int
    item: str
    readings: tuple[TypedReading, ...]  # oldest first
    point: str  # that would be measured again; empty if there is none yet
    key: str  # of that point's block


@dataclass(frozen=True)
class Request:
    action: str  # "correct" or "again"
    person: str
    reason: str = ""
    number: int | None = None  # of the reading to correct; None for the last
    text: str = ""  # its right value, as it was typed
    key: str | None = None  # of the point that the person saw offered
    job: int = 0
    ticket: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Response:
    done: bool
    message: str


def one_line(text: str) -> str:
    """A name or a reason, as a certificate can show it."""
    letters = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(letters.split())[:_LONGEST]


def listing(revisable: Revisable | None) -> list[str]:
    """For a terminal."""
    if revisable is None:
        return [NO_JOB]
    lines = [f"Readings typed for {revisable.item}:"] if revisable.readings else []
    for each in revisable.readings:
        mark = " (corrected)" if each.corrected else ""
        lines.append(f"{each.number:4}  {each.label}: {each.text}{mark}")
    lines = lines or [f"No reading has been typed for {revisable.item}."]
    return [*lines, f"The last point is {revisable.point}."] if revisable.point else lines
