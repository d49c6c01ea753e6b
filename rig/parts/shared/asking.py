"""Questions for a person. The rig is scanned, and its interlocks checked, while they wait."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from instruments.clock import Clock
from rig.blocks.steps import JobPutOff
from rig.metrology.display import shown
from rig.parts.shared.answers import on_scale, with_sign
from rig.parts.shared.entries import Entries
from rig.parts.shared.journal import Journal
from rig.parts.shared.questions import Operator, Question, Reply
from rig.parts.shared.scans import Activity, Scans


class Asker:
    def __init__(
        self, operator: Operator, scans: Scans, clock: Clock, journal: Journal, period: float
    ) -> None:
        self._operator = operator
        self._scans = scans
        self._clock = clock
        self._journal = journal
        self._period = period
        self._limits: list[Callable[[float], str | None]] = []
        self._interruption: tuple[str, Callable[[bool], None]] | None = None
        self.is_unanswered = False  # the last question, even if it has been broken off
        self.asked = 0  # questions so far
        self.entries = Entries()
        self.entries_before_last_answer = 0  # those that there has been time to correct
        self.question: Question | None = None
        self._done: dict[str, str] = {}
        self.confirmed_at: dict[str, float] = {}  # by part: when a person last set it
        self._due: dict[str, tuple[str, str]] = {}  # by part: its setting, and the instruction

    def limit_waiting(self, objection: Callable[[float], str | None]) -> None:
        """It is told how long a question has waited, and may say why that is too long."""
        self._limits.append(objection)

    def assume(self, part: str, setting: str) -> None:
        self._done[part] = setting

    def is_so(self, part: str, setting: str) -> bool:
        return self._done.get(part) == setting

    def setting_of(self, part: str) -> str | None:
        return self._done.get(part)

    @property
    def has_instructions(self) -> bool:
        return bool(self._due)

    def instruct(self, part: str, setting: str, instruction: str) -> None:
        """It goes before the next question, unless it is so already, or is overtaken by then."""
        self.withdraw(part)
        if not self.is_so(part, setting):
            self._due[part] = setting, instruction

    def withdraw(self, part: str) -> None:
        self._due.pop(part, None)

    def confirm(self) -> Activity[None]:
        """Before an instrument relies on what a person was to do."""
        if self._due and not (yield from self.ask(Question("Is that done?"))):
            raise JobPutOff("the operator could not do as they were asked")

    @property
    def is_interrupted(self) -> bool:
        return self._interruption is not None

    def interrupt(self, text: str, then: Callable[[bool], None]) -> None:
        """Put another question before the open one. `then` gets its answer, and may raise."""
        self._interruption = text, then

    def ask(self, question: Question, yes_after: float = math.inf) -> Activity[Reply]:
        """After `yes_after` seconds, silence counts as a yes."""
        text = " ".join([*(instruction for _, instruction in self._due.values()), question.text])
        actions = {part: setting for part, (setting, _) in self._due.items()}
        question = with_sign(replace(question, text=text, actions=actions))
        self._done |= dict.fromkeys(actions, "?")  # until it is answered
        try:
            while (reply := (yield from self._await_reply(question, yes_after))) is None:
                if self._interruption is None:
                    self.entries_before_last_answer = len(self.entries.by_number)
                    self._journal.answer(f"{text} Nobody answered.")
                    return True
                yield from self._ask_interruption(actions)
        finally:
            self._interruption = None
        self.entries_before_last_answer = len(self.entries.by_number)
        self._scans.note_disturbance(self._clock.monotonic())
        self._scans.use_none_so_far()
        if reply is not False:
            self._done |= actions
            self.confirmed_at |= dict.fromkeys(actions, self._clock.monotonic())
            self._due.clear()
        self._journal.answer(f"{text} {_in_words(question, reply)}")
        return reply

    def _ask_interruption(self, actions: Mapping[str, str]) -> Activity[None]:
        assert self._interruption is not None
        text, then = self._interruption
        question = Question(text, actions=actions)  # those parts may still be in their hands
        reply = yield from self._await_reply(question, math.inf, is_interruption=True)
        self._interruption = None
        self._journal.answer(f"{text} {_in_words(question, bool(reply))}")
        then(bool(reply))

    def _await_reply(
        self, question: Question, patience: float, is_interruption: bool = False
    ) -> Activity[Reply | None]:
        """None if it is interrupted, or its time is up."""
        self.asked += 1
        question = replace(question, number=self.asked)
        self._operator.ask(question)
        self.question, self.is_unanswered = question, True
        began = self._clock.monotonic()
        try:
            while (reply := self._operator.answer(self._period / 2)) is None:
                waited = self._scans.latest.time - began
                if waited > patience:
                    return None
                for limit in self._limits:
                    if objection := limit(waited):
                        raise JobPutOff(f'{objection} ("{question.text}")')
                yield "waiting for the operator"
                if self._interruption and not is_interruption:
                    return None
        finally:
            self.question = None
        self.is_unanswered = False
        return reply


def _in_words(question: Question, reply: Reply) -> str:
    if question.unit is None:
        return "Yes" if reply else "No"
    return on_scale(question, reply, 7) if question.reads_in else shown(reply, question.unit, 7)
