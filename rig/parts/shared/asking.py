"""Questions for a person. The rig is scanned, and its interlocks checked, while they wait."""

from collections.abc import Callable
from dataclasses import replace

from instruments.clock import Clock
from rig.blocks.steps import JobPutOff
from rig.metrology.display import shown
from rig.parts.shared.answers import on_scale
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
        self._asked = 0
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

    def ask(self, question: Question) -> Activity[Reply]:
        self._asked += 1
        text = " ".join([*(instruction for _, instruction in self._due.values()), question.text])
        actions = {part: setting for part, (setting, _) in self._due.items()}
        question = replace(question, text=text, number=self._asked, actions=actions)
        self._done |= dict.fromkeys(actions, "?")  # until it is answered
        self._operator.ask(question)
        self.question = question
        began = self._clock.monotonic()
        try:
            while (reply := self._operator.answer(self._period / 2)) is None:
                for limit in self._limits:
                    if objection := limit(self._scans.latest.time - began):
                        raise JobPutOff(f'{objection} ("{text}")')
                yield "waiting for the operator"
        finally:
            self.question = None
        self._scans.note_disturbance(self._clock.monotonic())
        self._scans.use_none_so_far()
        if reply is not False:
            self._done |= actions
            self.confirmed_at |= dict.fromkeys(actions, self._clock.monotonic())
            self._due.clear()
        self._journal.answer(f"{text} {_in_words(question, reply)}")
        return reply


def _in_words(question: Question, reply: Reply) -> str:
    if question.unit is None:
        return "Yes" if reply else "No"
    return on_scale(question, reply, 7) if question.reads_in else shown(reply, question.unit, 7)
