"""Correcting a typed reading of the job in hand, and measuring its last point again.

Requests are taken between two scans, on the loop's own thread. To measure again is only to forget
that a block was finished: the job then comes to it as usual, through the same states and
interlocks. While a question is open a person may have their hands in the rig, so they are asked
before the job goes back.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile

from rig.blocks import steps
from rig.blocks.corrections import corrected, entries_in
from rig.blocks.outcomes import Outcomes, was_measured
from rig.blocks.states import State, Wait
from rig.control.controls import Controls
from rig.control.loop import Loop
from rig.control.requests import NO_JOB, Request, Response, Revisable, TypedReading
from rig.lab.rig_file import RigConfig
from rig.parts.common.typed_readings import TypedReadings
from rig.parts.part import Assembly
from rig.parts.shared.answers import hint_for, understand
from rig.parts.shared.entries import Entry
from rig.parts.shared.questions import Question
from rig.parts.shared.scans import Activity
from rig.record.revisions import Cause
from rig.record.run_log import RunLog

BlocksOf = Callable[[dict[str, Outcomes]], list[steps.Block]]
_LAST_LOOK = 300.0  # seconds, after which the run goes on without an answer
_MEASURING = steps.Sample | steps.FlowStep | steps.AskReading


class GoBack(Exception):
    """The block in hand is broken off, as another must come first."""


class _Refused(Exception):
    pass


@dataclass(frozen=True)
class _Return:
    """A break that waits for a safe moment."""

    request: Request
    point: steps.Block | None  # to be measured again; None if only the block in hand is needless


@dataclass(frozen=True)
class _InHand:
    block: steps.Block
    first_scan: int
    first_entry: int


class Revisions:
    def __init__(
        self, rig: RigConfig, assembly: Assembly, loop: Loop, log: RunLog, controls: Controls
    ) -> None:
        self._rig = rig
        self._assembly = assembly
        self._loop = loop
        self._log = log
        self._controls = controls
        self._asker = assembly.asker
        self._entries = assembly.asker.entries
        self._typed = assembly.part(TypedReadings)
        self._job, self._item = 0, ""
        self._blocks_of: BlocksOf = lambda finished: []
        self._finished: dict[str, Outcomes] = {}
        self._known: dict[str, steps.Block] = {}  # every block that the job has asked for
        self._in_hand: _InHand | None = None
        self._may_break = False
        self._return: _Return | None = None
        self._last_correction: Request | None = None
        self._last_entry_at_a_point = 0
        self._load_entries()
        self._entries.on_add = self._record_entry

    @contextmanager
    def of_job(self, number: int, item: str, blocks_of: BlocksOf) -> Iterator[None]:
        self._job, self._item, self._blocks_of = number, item, blocks_of
        self._finished = self._log.past.finished_blocks(number)
        self._known = {block.key: block for block in blocks_of(self._finished)}
        self._last_correction, self._last_entry_at_a_point = None, 0
        self._loop.heed_wishes = self._heed
        self._offer()
        try:
            yield
        finally:
            self._loop.heed_wishes = self._controls.revisable = self._return = None
            self._job, self._entries.point = 0, ""
            self._take_requests()  # to refuse them

    @contextmanager
    def measuring(self, block: steps.Block, first_scan: int) -> Iterator[None]:
        """One try at a block. It may be left with GoBack."""
        if not self._job:  # as in commissioning
            yield
            return
        self._known[block.key], self._entries.point = block, block.point
        self._in_hand = _InHand(block, first_scan, max(self._entries.by_number, default=0) + 1)
        self._may_break = True
        self._offer()
        try:
            yield
        finally:
            self._in_hand, self._may_break = None, False
            self._offer()

    def add(self, block: steps.Block, outcomes: Outcomes) -> None:
        self._finished[block.key] = outcomes
        self._offer()

    def finished(self) -> dict[str, Outcomes]:
        """Between two blocks: those that count, as corrected."""
        if self._return:  # no question is open
            self._retract(self._return)
        if request := self._last_correction:
            self._retract_needless(request)
            self._retract_early_checks(request)
        return corrected(self._finished, self._entries.corrections())

    def _retract_needless(self, request: Request) -> None:
        needless = self._needless(self._entries.corrections(), self._finished)
        if change := self._lasting_change(needless, self._finished.keys() - set(needless)):
            raise steps.JobStopped(
                f'"{change}" was done only because of a reading that was mistyped. '
                "Calibrate the item again."
            )
        for key in needless:
            self._retract_block(key, "needless", request)

    def _retract_early_checks(self, request: Request) -> None:
        """If a correction calls for more points, the checks that close a job must follow them."""
        blocks = self._blocks_of(corrected(self._finished, self._entries.corrections()))
        later = dropwhile(lambda block: block.key in self._finished, blocks)
        for key in [x.key for x in later if x.key in self._finished and not _is_a_point(x)]:
            if not self._lasting_change([key], self._finished.keys() - {key}):
                self._retract_block(key, "followed", request)

    def take_last_look(self) -> bool:
        """A job that ends on a reading would leave no time to correct it, so the person is asked.

        Returns whether they were. May raise GoBack.
        """
        if not (self._controls.wants_last_look and self._ends_on_a_reading()):
            return False
        self._loop.in_job, self._may_break = False, True  # it is too late to skip it
        try:
            self._loop.persist(Wait(self._ask_if_right))
        finally:
            self._loop.in_job, self._may_break = True, False
        return True

    def _ends_on_a_reading(self) -> bool:
        return self._asker.entries_before_last_answer < self._last_entry_at_a_point

    def _ask_if_right(self) -> Activity[None]:
        text = (
            f"That was the last reading of {self._item}. Are all its readings right? "
            f"With no answer, the run goes on in {_LAST_LOOK / 60:g} minutes."
        )
        is_right = yield from self._asker.ask(Question(text), yes_after=_LAST_LOOK)
        while not is_right:
            text = "Correct a reading, or measure the last point again. Is all right now?"
            is_right = yield from self._asker.ask(Question(text))

    # Requests

    def _heed(self) -> None:
        if self._controls.requests:
            self._take_requests()
        is_busy = self._loop.machine.state == State.COOLING or self._controls.paused
        if self._return is None or not self._may_break or is_busy:
            return
        wanted = self._return
        if not self._asker.is_unanswered:
            self._go_back(wanted, True)
        elif self._asker.question and not self._asker.is_interrupted:
            self._return = None
            self._asker.interrupt(self._hands_clear(wanted), partial(self._go_back, wanted))

    def _take_requests(self) -> None:
        while self._controls.requests:
            request = self._controls.requests.popleft()
            try:
                if request.job != self._job:
                    raise _Refused(NO_JOB)
                carry_out = self._correct if request.action == "correct" else self._repeat
                response = Response(True, carry_out(request))
            except _Refused as refusal:
                response = Response(False, str(refusal))
            self._controls.respond(request, response)

    def _correct(self, request: Request) -> str:
        entry = self._entry_for(request)
        try:
            value = float(understand(entry.question, request.text))
        except ValueError as error:
            raise _Refused(f"Reading {entry.number} was not changed. {error}") from None
        was, now = entry.in_words(), entry.in_words(value)
        if was == now:
            raise _Refused(f"Reading {entry.number} is {now} already.")
        values = self._entries.corrections() | {entry.number: value}
        needless = self._needless(values, self._finished)
        if change := self._lasting_change(needless, self._finished.keys() - set(needless)):
            raise _Refused(
                f'With {now}, the job would not have asked for "{change}", which cannot be '
                "undone. Skip this job or void its certificate, and calibrate the item again."
            )
        who = request.person, request.reason
        self._log.correction(self._job, entry.number, entry.label, was, now, value, *who)
        entry.value, entry.is_corrected, self._last_correction = value, True, request
        self._typed.refresh()
        change = f"{entry.label} was corrected from {was} to {now}"
        self._loop.event("corrected", f"{self._item}, {change}, {_signed(request)}")
        self._offer()
        if self._in_hand and self._needless(values, [self._in_hand.block.key]):
            self._return = self._return or _Return(request, None)
        return f"Reading {entry.number} is now {now}, and was {was}.{self._left_behind(entry)}"

    def _entry_for(self, request: Request) -> Entry:
        offered = {each.number: each for each in self._offered()}
        if not offered:
            raise _Refused(f"No reading has been typed for {self._item}.")
        number = max(offered) if request.number is None else request.number
        if number not in offered:
            raise _Refused(
                f"{self._item} has no reading {number} that counts. Choose one from its list of "
                "readings."
            )
        return offered[number]

    def _left_behind(self, entry: Entry) -> str:
        """Jobs that were done before the run was resumed may have their certificates already."""
        past, items = self._log.past, []
        for job in past.jobs():
            if job.status == "finished" and past.last_leg_of(job.number) < self._log.leg:
                blocks = past.finished_blocks(job.number).values()
                if any(entry.number in entries_in(block) for block in blocks):
                    items.append(job.item)
        if not items:
            return ""
        text = (
            f"{', '.join(items)} had been finished before the run was resumed, and still rests on "
            f"the first value of {entry.label}. Review that certificate."
        )
        self._loop.event("warning", text)
        return f" {text}"

    def _repeat(self, request: Request) -> str:
        if (point := self._last_point()) is None:
            raise _Refused(f"No point of {self._item} has been measured yet.")
        if request.key not in (None, point.key):
            raise _Refused(f"The run has moved on. The last point is now {point.point}.")
        if self._return or self._asker.is_interrupted:
            raise _Refused("The run is about to go back already. Answer its question, if any.")
        if self._controls.paused:  # a person may be at work in the rig
            raise _Refused("The run is paused. Resume it, and then ask again.")
        if change := self._lasting_change(self._after(point), [point.key]):
            raise _Refused(
                f'{point.point} cannot be measured again, since "{change}" has been done after it.'
            )
        self._return = _Return(request, point)
        if self._asker.question:
            return f"To measure {point.point} again, answer the question that is now asked."
        if self._loop.machine.state == State.COOLING:
            return f"{point.point} will be measured again, once the rig has cooled."
        return f"{point.point} is being measured again."

    def _hands_clear(self, wanted: _Return) -> str:
        opening = "With that correction, the last question is no longer needed."
        if wanted.point:
            opening = f"{wanted.point.point} will be measured again, and the certificate says so."
        fits = self._rig.fits_in(self._in_hand.block) if self._in_hand else []
        if any(fit.is_needed(self._assembly.fittings.fitted) for fit in fits):
            opening += " Go on only if you have not yet changed what the last question asked for."
        return f"{opening} Is the rig ready, and are your hands clear?"

    def _go_back(self, wanted: _Return, is_clear: bool) -> None:
        if is_clear:
            self._retract(wanted)
            raise GoBack

    def _retract(self, wanted: _Return) -> None:
        """The latest block first, so that the record makes sense wherever a kill may come."""
        self._return, request, point = None, wanted.request, wanted.point
        if point is None:
            return
        if point.key in self._finished:
            for key in reversed(self._after(point)):
                self._retract_block(key, "followed", request)
            self._retract_block(point.key, "repeated", request)
        elif self._in_hand:
            self._record_retraction(point.key, self._in_hand.first_scan, "repeated", request)
        message = f"{self._item}, {point.point} is measured again, asked for {_signed(request)}"
        self._loop.event("repeated", message)
        self._offer()

    def _retract_block(self, key: str, cause: Cause, request: Request) -> None:
        self._record_retraction(key, self._log.past.first_scan_of(self._job, key), cause, request)
        del self._finished[key]

    def _record_retraction(self, key: str, first_scan: int, cause: Cause, request: Request) -> None:
        point, who = self._known[key].point, (request.person, request.reason)
        self._log.retraction(self._job, key, first_scan, point, cause, *who)

    # The job's blocks

    def _last_point(self) -> steps.Block | None:
        """The one in hand, once a person has typed a reading for it. Otherwise the one before."""
        hand = self._in_hand
        if hand and _is_a_point(hand.block):
            own = [x for x in self._entries.by_number.values() if x.number >= hand.first_entry]
            if any(each.label.startswith(hand.block.point) for each in own):
                return hand.block
        keys = (x for x in reversed(self._finished) if was_measured(self._finished, x))
        blocks = (self._known[key] for key in keys if key in self._known)
        return next(filter(_is_a_point, blocks), None)

    def _after(self, point: steps.Block) -> list[str]:
        keys = [key for key in self._finished if key in self._known]
        return keys[keys.index(point.key) + 1 :] if point.key in keys else []

    def _needless(self, values: dict[int, float], keys: Iterable[str]) -> list[str]:
        """Those of these blocks that the job does not ask for, given these corrections."""
        try:
            wanted = {block.key for block in self._blocks_of(corrected(self._finished, values))}
        except steps.JobStopped:  # it says so again when the block in hand is over
            return []
        return [key for key in keys if key in self._known and key not in wanted]

    def _lasting_change(self, dropped: Sequence[str], kept: Iterable[str]) -> str | None:
        """What a person did in a dropped block, such as an adjustment, that no kept one undoes."""
        if not dropped:
            return None
        blocks = (self._known[key] for key in kept if key in self._known)
        named = {fit.part for block in blocks for fit in self._rig.fits_in(block)}
        fits = (fit for key in dropped for fit in self._rig.fits_in(self._known[key]))
        return next((fit.instruction.rstrip(".") for fit in fits if fit.part not in named), None)

    # The job's readings

    def _load_entries(self) -> None:
        """Those from before the run was resumed."""
        for number, label, question, value, is_corrected in self._log.past.entries():
            asked = Question(**json.loads(question))
            self._entries.by_number[number] = Entry(number, label, asked, value, is_corrected)

    def _record_entry(self, entry: Entry) -> None:
        self._log.entry(entry.number, entry.label, entry.question, entry.value)
        if self._in_hand:
            self._last_entry_at_a_point = entry.number
        if self._job:
            self._offer(entry)

    def _offered(self) -> list[Entry]:
        """Those that the job's result will rest on."""
        entries = self._entries.by_number
        if not entries:
            return []
        numbers = self._typed.standing().union(*map(entries_in, self._finished.values()))
        if self._in_hand:
            numbers |= {number for number in entries if number >= self._in_hand.first_entry}
        return [entries[number] for number in sorted(numbers & entries.keys())]

    def _offer(self, newest: Entry | None = None) -> None:
        """`newest` has only just been typed, and its part has yet to put it to use."""
        offered = [each for each in self._offered() if each is not newest]
        point = self._last_point()
        name, key = (point.point, point.key) if point else ("", "")
        readings = tuple(map(self._listed, [*offered, newest] if newest else offered))
        self._controls.revisable = Revisable(self._job, self._item, readings, name, key)

    def _listed(self, entry: Entry) -> TypedReading:
        question = entry.question
        return TypedReading(
            entry.number,
            entry.label,
            entry.in_words(),
            hint_for(question, self._rig.lab.display()),
            question.reads_in,
            question.may_be_negative,
            entry.is_corrected,
        )


def _is_a_point(block: steps.Block) -> bool:
    return any(isinstance(step, _MEASURING) for step in block.steps)


def _signed(request: Request) -> str:
    return f"by {request.person}" + (f": {request.reason}" if request.reason else "")
