"""The readings that people have typed in this run. Each has a number, by which it is corrected."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from rig.metrology.display import shown
from rig.parts.shared.answers import on_scale, with_sign
from rig.parts.shared.questions import Question

_DIGITS = 7


@dataclass
class Entry:
    number: int
    label: str  # what was read, and at which point
    question: Question  # it says what a correction may be
    value: float
    is_corrected: bool = False

    def in_words(self, value: float | None = None) -> str:
        value = self.value if value is None else value
        if self.question.reads_in:
            return on_scale(self.question, value, _DIGITS)
        return shown(value, str(self.question.unit), _DIGITS)


class Entries:
    def __init__(self) -> None:
        self.by_number: dict[int, Entry] = {}
        self.point = ""  # that is being measured
        self.on_add: Callable[[Entry], None] = lambda entry: None  # records it

    def add(self, what: str, question: Question, value: float, at_point: bool = True) -> Entry:
        label = f"{self.point}: {what}" if at_point and self.point else what[:1].upper() + what[1:]
        number = max(self.by_number, default=0) + 1
        scale = with_sign(replace(question, text=""))
        entry = self.by_number[number] = Entry(number, label, scale, value)
        self.on_add(entry)
        return entry

    def corrections(self) -> dict[int, float]:
        return {x.number: x.value for x in self.by_number.values() if x.is_corrected}
