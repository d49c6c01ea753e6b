"""The steps that are between a procedure and the operator, or the record."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from rig.blocks import mounts, steps
from rig.blocks.outcomes import Answer, Outcomes, Reading, Recollection
from rig.blocks.states import State, Task
from rig.parts.part import Assembly, Part, Work
from rig.parts.shared.answers import ask_near
from rig.parts.shared.questions import Question
from rig.parts.shared.scans import Activity, Scan


class Dialogue(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._fittings = assembly.fittings
        self._in_this_block: list[str] = []  # the parts that it has a person fit

    def outputs(self) -> Mapping[str, Any]:
        return {"fitted": dict(self._fittings.fitted)}

    def work(self) -> Work:
        return {
            (State.ASKING, steps.Ask): self._ask,
            (State.ASKING, steps.AskReading): self._ask_reading,
            (State.ASKING, steps.Fit): self._fit,
            (State.NOTING, steps.Recall): self._recall,
            (State.NOTING, steps.Remark): self._remark,
        }

    def must_change(self, task: Task) -> bool:
        return isinstance(task, steps.Fit) and task.is_needed(self._fittings.fitted)

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        self._in_this_block = [fit.part for fit in self.rig.fits_in(block)]
        return ()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        fitted = self._fittings.fitted
        return {"fitted": {part: fitted[part] for part in self._in_this_block if part in fitted}}

    def _ask(self, step: steps.Ask) -> Activity[Answer]:
        reply = yield from self.asker.ask(Question(step.question))
        return Answer(bool(reply), self.clock.utc_now())

    def _ask_reading(self, step: steps.AskReading) -> Activity[Reading]:
        question = Question(
            step.question, step.unit, step.lowest, step.highest, step.instrument, step.reads_in
        )
        doubt, likely = "That is far from the reference.", step.likely or (-math.inf, math.inf)
        value = yield from ask_near(self.asker.ask, question, *likely, doubt)
        entry = self.asker.entries.add("indication", question, value)
        return Reading(value, self.clock.utc_now(), entry.number)

    def _fit(self, fit: steps.Fit) -> Activity[None]:
        text = (
            f"The rig is cool and stopped. {fit.instruction} Is it done, and are your hands clear?"
        )
        # Until the yes, nobody knows which is in place.
        for part in (fit.part, *mounts.other_places(fit, self._fittings.fitted)):
            self._fittings.record(part, steps.UNKNOWN_SETTING)
        if not (yield from self.asker.ask(Question(text))):
            raise steps.JobPutOff(f"this was not done: {fit.instruction}")
        self._fittings.record(fit.part, fit.setting)
        yield "checking the rig"

    def _recall(self, step: steps.Recall) -> Activity[Recollection]:
        yield from ()  # it takes no scan
        return self.assembly.journal.recall(step.series)

    def _remark(self, step: steps.Remark) -> None:
        self.assembly.journal.event("remark", step.text)
