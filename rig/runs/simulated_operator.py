"""On the twin, what a person is asked to do is done to the plant, and its dials are shown."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rig.base import units
from rig.blocks.steps import UNKNOWN_SETTING, JobPutOff
from rig.control.progress import Observer, Status
from rig.hardware.wiring import WiredRig
from rig.parts.shared.answers import on_scale, understand
from rig.parts.shared.questions import Operator, Question, Reply

Items = Sequence[Mapping[str, Any]]  # those of each job in turn
DIAL = re.compile(r"SIMULATED: it shows (.+)\.\)")  # as it stands in a question
_LOOKS = 30


def people_at(
    wired: WiredRig, operator: Operator, observer: Observer, items: Items = ()
) -> tuple[Operator, Observer]:
    if wired.twin is None:
        return operator, observer
    simulated = _SimulatedOperator(wired, operator, observer, items)
    return simulated, simulated


class AnswersItself:
    """For the twin only. Where `answer` gives None, it says yes, or types what the dial shows."""

    attended = True

    def __init__(self, answer: Callable[[str], str | None]) -> None:
        self._answer = answer
        self._reply: Reply | None = None
        self.asked: list[str] = []

    def ask(self, question: Question) -> None:
        self.asked.append(question.text)
        shown = DIAL.search(question.text)
        if (given := self._answer(question.text)) is not None:
            self._reply = understand(question, given)
            return
        try:
            self._reply = understand(question, shown[1] if shown else "y")
        except ValueError as error:
            reason = str(error) if shown else "the twin has no dial for it."
            raise JobPutOff(f'"{question.text}" cannot be answered: {reason}') from None

    def answer(self, patience: float) -> Reply | None:
        return self._reply


class _SimulatedOperator:
    def __init__(
        self, wired: WiredRig, operator: Operator, observer: Observer, items: Items
    ) -> None:
        assert wired.twin is not None
        self._plant = wired.twin.plant
        self._operator = operator
        self._observer = observer
        self._fitted: dict[str, str] = {}
        self._items = dict(enumerate(items, start=1))
        self._job = "", 0
        self._shown: Question | None = None
        self.attended = operator.attended

    def answer(self, patience: float) -> Reply | None:
        reply, asked = self._operator.answer(patience), self._shown
        if reply is True and asked and asked.instrument:  # the yes marks the moment of a reading
            self._plant.by_hand(asked.instrument, "read")
        return reply

    def event(self, elapsed: float, kind: str, message: str) -> None:
        self._observer.event(elapsed, kind, message)

    def ask(self, question: Question) -> None:
        for part, setting in question.actions.items():
            self._plant.by_hand(part, setting)
        is_reading = question.instrument and question.unit
        dial = self._plant.dial(question.instrument) if is_reading else None
        if question.reads_in and (value := self._reading(question)) is not None:
            dial = on_scale(question, value)
        elif dial and question.reads_in:  # the twin's dials know no standard flow
            dial = on_scale(question, units.to_si(dial, str(question.unit)))
        if dial:
            dial = dial.replace("degC", "°C").replace("degF", "°F")
            question = replace(question, text=f"{question.text} (SIMULATED: it shows {dial}.)")
        self._shown = question
        self._operator.ask(question)

    def _reading(self, question: Question) -> float | None:
        """A person looks again, and whoever sets the fan adjusts it, until the dial is in range."""
        value, aim = self._plant.reading(question.instrument), question.actions.get("fan", "off")
        for _ in range(_LOOKS):
            if value is None or question.lowest < value < question.highest:
                break
            if aim != "off":
                self._plant.by_hand("fan", aim)
            value = self._plant.reading(question.instrument)
        return value

    def status(self, status: Status) -> None:
        if (job := (status.procedure, status.job_number)) != self._job:
            self._plant.mount(status.procedure, self._items.get(status.job_number, {}))
        self._job, fitted = job, dict(status.outputs.fitted)
        for part, setting in fitted.items():
            if setting != self._fitted.get(part) and setting != UNKNOWN_SETTING:
                self._plant.by_hand(part, setting)
        self._fitted = fitted
        self._observer.status(replace(status, question=self._shown) if status.question else status)
