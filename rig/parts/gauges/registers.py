"""A run between two readings of a totalising meter's register.

Nobody can type a number that is moving. So a person marks the moment with a yes, and then types
what they saw. The scans go on meanwhile, however long that takes.
"""

from contextlib import closing
from dataclasses import replace
from typing import Any

from rig.blocks import steps
from rig.blocks.corrections import FIRST_REGISTER, LAST_REGISTER
from rig.blocks.outcomes import RegisterReading, Typed
from rig.parts.faults import Remeasure
from rig.parts.gauges.collecting import Collector
from rig.parts.part import Part
from rig.parts.shared.answers import on_scale
from rig.parts.shared.entries import Entry
from rig.parts.shared.questions import Question
from rig.parts.shared.scans import Activity, Scan

LEAD_IN = 5.0  # seconds of an ordinary average, which waits for readings that lag
_INSTRUMENT = "register"
_LIKELY = 0.15  # of the volume that should have passed
_DIGITS = 12
_LARGEST = 1e9  # cubic metres


class TimedRun:
    def __init__(self, gauges: Part, collector: Collector, register: steps.Register) -> None:
        self._gauges = gauges
        self._collector = collector
        self._register = register
        self._scans: list[Scan] = []
        self.typed: list[Typed] = []

    def lasting(
        self, duration: float
    ) -> Activity[tuple[list[Scan], tuple[RegisterReading, RegisterReading]]]:
        """The scans are from the last before the first moment to the first after the last."""
        self._scans = [self._gauges.scan]
        began = yield from self._mark("The run can begin.")
        volume = yield from self._ask(self._question("first"))
        first = self._enter("first", FIRST_REGISTER, volume)
        while self._gauges.scan.time < began + duration:
            yield from self._scan(f"counting for {duration:.0f} s, until the last reading")
        ended = yield from self._mark("The run can end.")
        while self._scans[-1].time < ended:
            yield from self._scan("the run is complete")
        before = [scan for scan in self._scans if scan.time <= began][-1:]
        scans = before + [scan for scan in self._scans if scan.time > began]
        last = yield from self._last_reading(first, ended - began)
        self._enter("last", LAST_REGISTER, last)
        return scans, (RegisterReading(volume, began), RegisterReading(last, ended))

    def _enter(self, which: str, place: str, volume: float) -> Entry:
        what = f"the register’s {which} reading"
        entry = self._gauges.asker.entries.add(what, self._question(which), volume)
        self.typed.append(Typed(entry.number, place))
        return entry

    def _mark(self, opening: str) -> Activity[float]:
        item = self._register.item
        text = (
            f"{opening} Watch the register of {item}, and answer yes at the very moment that you "
            "read it. You will type the reading next."
        )
        if not (yield from self._ask(Question(text, instrument=_INSTRUMENT))):
            raise steps.JobPutOff(f"the register of {item} was not read")
        return self._gauges.clock.monotonic()

    def _last_reading(self, first: Entry, seconds: float) -> Activity[float]:
        """One that does not fit the first is queried, and then the first is."""
        register, question = self._register, self._question("last")
        due = register.flow * seconds
        if register.rollover and (1 + _LIKELY) * due > register.rollover:
            raise Remeasure("the run lasted so long that the register may have gone right round")
        while True:
            last = float((yield from self._ask(question)))
            volume = steps.volume_between(first.value, last, register.rollover)
            if abs(volume - due) <= _LIKELY * due + 2 * register.resolution:
                return last
            doubt = "That does not fit the first reading and the flow."
            if volume < 0:
                doubt = (
                    "That is below the first reading. If the register has started again from "
                    "zero, answer no, and type it with a 1 before all its digits."
                )
            if (yield from self._ask(Question(f"{doubt} Is {on_scale(question, last)} right?"))):
                break
        text = (
            f"Was the first reading, {on_scale(question, first.value)}, right? If not, the run is "
        )
        if not (yield from self._ask(Question(f"{text}made again."))):
            raise Remeasure(f"the register of {register.item} was misread")
        return last

    def _question(self, which: str) -> Question:
        register = self._register
        text = f"What did the register of {register.item} show at that moment, its {which} reading?"
        highest = 2 * register.rollover if register.rollover else _LARGEST
        question = Question(text, "m^3", 0.0, highest, _INSTRUMENT, register.reads_in)
        return replace(question, step=register.resolution, digits=_DIGITS)

    def _ask(self, question: Question) -> Activity[Any]:
        with closing(self._gauges.asker.ask(question)) as asking:
            while True:
                try:
                    doing = next(asking)
                except StopIteration as end:
                    return end.value
                yield from self._scan(doing)

    def _scan(self, doing: str) -> Activity[None]:
        self._scans += yield from self._collector.further_scans(0.0, doing)
