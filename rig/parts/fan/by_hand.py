"""A fan that a person sets. They are told what to aim for, and it is checked."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rig.blocks import steps
from rig.blocks.states import Task
from rig.config.channels import UNMEASURED
from rig.metrology.display import shown
from rig.parts import read_back
from rig.parts.alarms import SET_BY_HAND
from rig.parts.common.typed_readings import TypedReadings
from rig.parts.fan.settings import FanSettings
from rig.parts.faults import JobFault
from rig.parts.flow_source.control import FlowSource
from rig.parts.gauges.control import Gauges
from rig.parts.head_reference.settings import HeadReferenceSettings
from rig.parts.part import Finding
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.settings import RigSettings
from rig.parts.shared.answers import on_scale
from rig.parts.shared.scans import Activity, Scan
from rig.parts.shared.shutdown import Shutdown
from rig.parts.stage.control import Placement
from rig.parts.steadiness import Band, until_steady
from rig.parts.tubes import has_fixed_standard, largest_gauge, velocity_head

_TRIES = 10
_ADVICE = "Check the fan and the duct."


class FanByHand(FlowSource):
    _is_on = False  # as a person says

    @classmethod
    def belongs_to(cls, rig: RigSettings) -> bool:
        fan = rig.find(FanSettings)
        return fan is not None and fan.by_hand

    def fail_safe(self) -> Iterable[Finding]:
        yield Finding("fan", True, "A person sets the fan, so flowrig cannot stop it.")

    def moves_air(self, reports: Mapping[type, Any]) -> bool:
        return self._is_on

    def readings(self, scan: Scan) -> Mapping[str, float]:
        return {"fan.speed": math.nan}

    def reach(self, target: float, plate: str | None, leeway: float) -> Activity[None]:
        rig, settling = self.rig, self.rig.settling
        name, aim, power = yield from self._indicator(target, plate)
        room, unit = power * settling.flow_tolerance * aim, rig.unit_of(name)
        wanted = shown(target, rig.unit_of(self.channel), 3)
        instruction = f"Set the fan for {wanted}: the {rig.called(name)} should read about"
        if name in rig.typed_channels:
            typed = self.assembly.part(TypedReadings)
            question = typed.gauge_question(name, aim - room, aim + room)
            self._instruct(target, f"{instruction} {on_scale(question, aim, 3)}.")
            text, advice = "What does it read, once steady?", "Adjust the fan until it is."
            value = yield from self.asker.ask(replace(question, text=text, advice=advice))
            typed.keep_for_next_sample(name, value)
            self._is_on = True
            return
        drift, noise = power * settling.flow_drift * aim, power * settling.flow_noise * aim
        band, miss = Band(settling.flow_window, drift, noise), ""
        if zero := self.assembly.part(Gauges).zeroing.latest.get(name):
            aim += zero.level
        for _ in range(_TRIES):
            self._instruct(target, f"{miss}{instruction} {shown(aim, unit, 3)}.")
            yield from self.asker.confirm()
            self._is_on = True
            level = (yield from until_steady(self, name, band, _ADVICE)).level
            if abs(level - aim) <= room:
                return
            miss = f"It reads {shown(level, unit)}. "
        advice = f"Check the {rig.called(name)} and the fan."
        raise JobFault(f"the fan was set {_TRIES} times, in vain. {miss}{advice}")

    def stop(self, task: Task) -> Activity[None]:
        self.release()
        self._is_on = False
        self.asker.instruct("fan", "off", "Switch the fan off, and let the air come to rest.")
        yield from ()  # it goes with the next question

    def stop_flow(self, shutdown: Shutdown) -> None:
        self.release()

    def still_on(self, scans: Sequence[Scan]) -> Iterator[str]:
        return read_back.unless_air_is_still(self, scans, SET_BY_HAND)

    def _instruct(self, target: float, text: str) -> None:
        self.asker.assume("fan", "?")
        self.asker.instruct("fan", str(target), text)

    def _indicator(self, target: float, plate: str | None) -> Activity[tuple[str, float, int]]:
        """What shows the flow, its reading at the target, and as which power of it that goes."""
        reference = self.rig.find(HeadReferenceSettings)
        if reference and reference.gauge(self.rig) in self.rig.typed_channels:
            return reference.gauge(self.rig), reference.head_at(target, plate), reference.power
        if self.channel != UNMEASURED:
            return self.channel, target, 1
        head, lines = velocity_head(target), self.assembly.part(PressureLines)
        yield from self.assembly.part(Gauges).select(steps.SelectGauge(2 * head))
        is_fixed = has_fixed_standard(self.rig)
        if not is_fixed:
            yield from self.assembly.part(Placement).position(steps.Position("standard"))
        yield from lines.set({ZERO: False})
        return largest_gauge(self.rig) if is_fixed else str(lines.gauge), head, 2
