"""A question for the operator, and who answers it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from rig.blocks.steps import JobPutOff


@dataclass(frozen=True)
class Question:
    text: str
    unit: str | None = None  # of a reading; None for yes or no
    lowest: float = 0.0
    highest: float = 0.0
    instrument: str = ""
    reads_in: str = ""  # the unit of its scale, which need not be typed
    actions: Mapping[str, str] = field(default_factory=dict)  # that the text asks for, by part
    number: int = 0
    step: float = 0.0  # of its scale. The budget counts on a reading that fine.
    advice: str = "Check the reading and its unit."  # for one that is out of range
    digits: int = 0  # that a reading is shown with, where it needs more than usual
    may_be_negative: bool = False  # on its scale, so that a keypad needs a minus sign


Reply = bool | float


class Operator(Protocol):
    attended: bool

    def ask(self, question: Question) -> None:
        """Show a question. Raises JobPutOff if nobody is there to answer."""

    def answer(self, patience: float) -> Reply | None:
        """The answer, waiting up to `patience` real seconds for it. May raise JobPutOff."""


class NobodyThere:
    attended = False

    def ask(self, question: Question) -> None:
        raise JobPutOff(f'it needs a person, and the run is unattended ("{question.text}")')

    def answer(self, patience: float) -> Reply | None:
        return None
