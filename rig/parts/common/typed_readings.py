"""Readings that a person takes. Each is checked, and then stands in the scans like any other."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from instruments.roles import Weather
from rig.blocks import steps
from rig.blocks.corrections import AIR_HUMIDITY, AIR_PRESSURE, AIR_TEMPERATURE, ORIFICE_ZERO
from rig.blocks.outcomes import Outcomes, Typed
from rig.blocks.states import BeginJob, State
from rig.config.channels import (
    DUCT_TEMPERATURE,
    AnyGauge,
    AnySensor,
    DuctThermometer,
    OrificeGauge,
    Thermometer,
)
from rig.config.fields import OPERATOR
from rig.parts.ambient.control import Ambient
from rig.parts.part import Assembly, Part, Work
from rig.parts.shared.answers import ask_near
from rig.parts.shared.entries import Entry
from rig.parts.shared.questions import Question
from rig.parts.shared.scans import Activity, Scan


class _Ages(NamedTuple):
    """Seconds, after which the room is read again."""

    thermometers: float
    weather: float


_AFRESH = _Ages(0.0, 0.0)
_AT_A_POINT = _Ages(1200.0, 1200.0)
_AT_A_JOB = _Ages(1200.0, 3600.0)  # an hour's weather moves a velocity by some 0.05 %
_AT_A_PAIR = _Ages(3600.0, 7200.0)  # the air cancels in the ratio of two tubes' readings
_SURPRISE = 0.03  # of the last reading in the same conditions, plus two steps of the scale
# For the air: what is usual, and the most by which it usually changes.
_USUAL = {"Pa": (95_000, 105_000, 500), "K": (288.15, 303.15, 3), "%": (0.1, 0.9, 0.15)}
_BAROMETER = Question("What does the barometer read?", "Pa", 50_000, 120_000, "barometer")
_HYGROMETER = Question("What is the relative humidity?", "%", 0.0, 1.0, "hygrometer", "%")


class TypedReadings(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        rig = self.rig
        thermometers = {**rig.channels_of(Thermometer), **rig.channels_of(DuctThermometer)}
        self._thermometers = [name for name, each in thermometers.items() if each.by_hand]
        self._entries = self.asker.entries
        self._ages = _AT_A_POINT
        self._thermometers_read = self._weather_read = -math.inf
        self._air: dict[str, Entry] = {}  # by thermometer, AIR_PRESSURE and AIR_HUMIDITY
        self._gauges: dict[str, Entry] = {}  # while they stand in the scans
        self._zeros: dict[str, Entry] = {}  # each gauge's last
        self._orifice_zero: Entry | None = None
        self._earlier: dict[object, Entry] = {}
        self._kept: tuple[str, int, float] | None = None  # a gauge, a question's number, a reading

    def work(self) -> Work:
        return {(State.POSITIONING, BeginJob): self._begin_job}

    def _begin_job(self, task: BeginJob) -> Activity[None]:
        self._earlier.clear()
        self._zeros.clear()
        self._ages = _AT_A_JOB
        yield from self.read_air()

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        is_a_pair = steps.holds_a_zero(block)
        has_samples = any(isinstance(step, steps.Sample) for step in block.steps)
        self._ages = _AT_A_POINT if has_samples and not is_a_pair else _AT_A_PAIR
        self._kept = None
        return ()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        typed = [Typed(entry.number, name) for name, entry in self._gauges.items()]
        in_duct = self.rig.channels_of(DuctThermometer)
        working = [name for name in in_duct if math.isfinite(scans[-1].values[name])]
        for name, entry in self._air.items():
            shares = {DUCT_TEMPERATURE: 1 / len(working)} if name in working else {}
            typed.append(Typed(entry.number, name, shares))
            if name in self.rig.channels_of(Thermometer):
                typed.append(Typed(entry.number, AIR_TEMPERATURE))
        if self._orifice_zero:
            typed.append(Typed(self._orifice_zero.number, ORIFICE_ZERO))
        return {"typed": typed}

    def standing(self) -> set[int]:
        """The entries that later blocks may go on to use."""
        entries = *self._air.values(), *self._zeros.values(), self._orifice_zero
        return {entry.number for entry in entries if entry}

    # The room

    def read_air(self, afresh: bool = False) -> Activity[None]:
        rig, ambient = self.rig, self.assembly.part(Ambient)
        ages, now = _AFRESH if afresh else self._ages, self.clock.monotonic()
        asked = self.asker.asked
        if self._thermometers and now - self._thermometers_read >= ages.thermometers:
            limits = rig.limits.min_temperature, rig.limits.max_temperature
            for name in self._thermometers:
                yield from self._ask_air(name, rig.called(name), self._question(name, *limits))
            self._thermometers_read = self.clock.monotonic()
        if ambient.device == OPERATOR and now - self._weather_read >= ages.weather:
            barometer = replace(_BAROMETER, reads_in=ambient.settings.reads_in)
            yield from self._ask_air(AIR_PRESSURE, "barometer", barometer, self._usual_pressures())
            yield from self._ask_air(AIR_HUMIDITY, "relative humidity", _HYGROMETER)
            self._weather_read = self.clock.monotonic()
        if self.asker.asked != asked:
            self.scans.use_none_so_far()
            yield "taking the readings in"

    def refresh(self) -> None:
        """Put the room's readings, as they now are, into the scans to come."""
        air = {name: entry.value for name, entry in self._air.items()}
        for name in air.keys() & self._thermometers:
            self.sensors.enter(name, air[name])
        if AIR_HUMIDITY in air:
            name = self.rig.only(Thermometer)[0]
            temperature = air.get(name, self.scan.values[name])
            weather = Weather(air[AIR_PRESSURE], temperature, air[AIR_HUMIDITY])
            self.assembly.part(Ambient).enter(weather)

    def _usual_pressures(self) -> tuple[float, float] | None:
        """A lab at altitude states its own."""
        limits = self.rig.limits
        is_stated = {"min_pressure", "max_pressure"} & limits.model_fields_set
        return (limits.min_pressure, limits.max_pressure) if is_stated else None

    def _ask_air(
        self, name: str, what: str, question: Question, usual: tuple[float, float] | None = None
    ) -> Activity[None]:
        low, high, change = _USUAL[str(question.unit)]
        low, high = usual or (low, high)
        if earlier := self._air.get(name):
            value = yield from self._ask_near(question, earlier, change)
        else:
            value = yield from ask_near(self.asker.ask, question, low, high, "That is unusual.")
        self._air[name] = self._entries.add(what, question, value, at_point=False)
        self.refresh()

    # Gauges

    def take(
        self, name: str, lowest: float, highest: float, what: str, like: object
    ) -> Activity[None]:
        """`like` stands for the conditions. A reading far from the last in them is queried."""
        question = self.gauge_question(name, lowest, highest)
        kept, self._kept = self._kept, None
        is_undisturbed = not self.asker.has_instructions
        if kept and kept[:2] == (name, self.asker.asked) and is_undisturbed:
            value = kept[2]
        elif earlier := self._earlier.get((name, like)):
            value = yield from self._ask_near(question, earlier, 2 * question.step, _SURPRISE)
        else:
            value = yield from self.asker.ask(question)
        self._earlier[name, like] = self._enter(name, what, question, value)

    def take_zero(self, name: str, has_been_held: bool) -> Activity[None]:
        """Once readings rest on a zero, the next must show how far it has moved, however far."""
        gauge, called = self._gauge(name), self.rig.called(name)
        if has_been_held:
            question = self.gauge_question(name, -math.inf, math.inf)
            asked = replace(question, text=f"Do not adjust its zero. {question.text}")
            room = 1.5 * question.step
            if earlier := self._zeros.get(name):
                value = yield from self._ask_near(asked, earlier, room)
            else:  # it was typed before the run was resumed
                value = yield from ask_near(self.asker.ask, asked, -room, room, "That is not zero.")
        else:
            limit = self.rig.settling.zero_limit * gauge.span
            advice = f"Zero the {called}, and read it again."
            question = replace(self.gauge_question(name, -limit, limit), advice=advice)
            value = yield from self.asker.ask(question)
        self._zeros[name] = self._enter(name, f"zero of the {called}", question, value)

    def adopt_zero(self, name: str) -> None:
        """Every later measurement holds the zero of the flow reference's gauge."""
        if name in self.rig.channels_of(OrificeGauge):
            self._orifice_zero = self._zeros.get(name)

    def zero_of(self, name: str) -> Entry:
        return self._zeros[name]

    def keep_for_next_sample(self, name: str, value: float) -> None:
        """A reading that has just been typed is not asked for again, if nothing is done between."""
        self._kept = name, self.asker.asked, value

    def forget(self, names: list[str]) -> None:
        self.sensors.forget(names)
        for name in names:
            self._gauges.pop(name, None)

    def gauge_question(self, name: str, lowest: float, highest: float) -> Question:
        gauge = self._gauge(name)
        ends = max(lowest, gauge.ends.dead_below), min(highest, gauge.range[1])
        return replace(self._question(name, *ends), step=gauge.resolution)

    def _gauge(self, name: str) -> AnyGauge:
        gauge = self.rig.channels[name]
        assert isinstance(gauge, AnyGauge)
        return gauge

    def _enter(self, name: str, what: str, question: Question, value: float) -> Entry:
        self.sensors.enter(name, value)
        self._gauges[name] = self._entries.add(what, question, value)
        return self._gauges[name]

    def _ask_near(
        self, question: Question, earlier: Entry, room: float, share: float = 0.0
    ) -> Activity[float]:
        """`earlier` is looked at only after the answer, as it may be corrected meanwhile."""
        while True:
            value = yield from self.asker.ask(question)
            if abs(value - earlier.value) <= room + share * abs(earlier.value):
                return value
            doubt = (
                f"It was {earlier.in_words()} last time, in reading {earlier.number}. "
                f"If that was a slip, correct it. Is {earlier.in_words(value)} right?"
            )
            if (yield from self.asker.ask(Question(doubt))):
                return value

    def _question(self, name: str, lowest: float, highest: float) -> Question:
        channel = self.rig.channels[name]
        assert isinstance(channel, AnySensor)
        reads_in = channel.reads_in or {"K": "degC"}.get(channel.unit, channel.unit)
        text = f"What does the {self.rig.called(name)} read?"
        return Question(text, channel.unit, lowest, highest, channel.role, reads_in)
