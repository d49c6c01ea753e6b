"""A gauge's zero: reading it, sharing it with the next block, and checking it in passing."""

import math
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from rig.blocks import steps
from rig.blocks.corrections import corrected_measurement
from rig.blocks.outcomes import Measurement, Outcomes, Reading, outcome
from rig.config.channels import AnyGauge, Gauge
from rig.metrology.display import shown
from rig.parts.common.typed_readings import TypedReadings
from rig.parts.faults import Remeasure
from rig.parts.gauges.collecting import Collector
from rig.parts.gauges.settings import LEFT_AT_A_CHECK
from rig.parts.gauges.settling import GaugeSettler
from rig.parts.gauges.zero_step import zero_step
from rig.parts.measurement import measurement
from rig.parts.part import Part
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.shared.scans import Activity, Scan

_FRESH = 120.0  # seconds for which a zero can be shared
_STALE = 600.0  # seconds, after which the fan is not regulated on a zero if another can be had
_HELD = 3600.0  # seconds, for a zero that is checked by eye; as Method 2 §8.2 has it in the field
_BACK_AT_ZERO, _NOISE_SIGMAS = 0.01, 3.0  # of the last reading, and times the gauge's noise


class LastZero(NamedTuple):
    level: float
    time: float


class Zeroing:
    def __init__(
        self, gauges: Part, lines: PressureLines, settler: GaugeSettler, collector: Collector
    ) -> None:
        self._part = gauges
        self._lines = lines
        self._settler = settler
        self._collector = collector
        self._rig = gauges.rig
        self._observed = gauges.assembly.observed
        self._gauges = gauges.rig.channels_of(Gauge)
        self._earlier: Outcomes = {}  # in this block
        self._fresh: Measurement | None = None
        self._fresh_for: list[str] = []  # the gauges that had fallen to it
        self._held: Measurement | None = None  # as it was last typed in this job
        self._has_been_held = False  # in this job, also before it was resumed
        self.level = 0.0  # of the last zero that a block read
        self.last_sample: Measurement | None = None
        self.latest: dict[str, LastZero] = {}  # by gauge; for regulation, and not for results

    def begin_job(self, rests_on_a_zero: bool) -> None:
        self._fresh = self._held = None
        self._has_been_held = rests_on_a_zero

    def begin_block(self, outcomes: Outcomes) -> None:
        self._earlier = outcomes

    def forget(self) -> None:
        """The last zero can no longer be shared."""
        self._fresh = None

    def zero(self, step: steps.Zero) -> Activity[Measurement]:
        name = self._lines.chosen_gauge()
        if step.held and self._held and self._part.scan.time - self._held.seconds[-1] <= _HELD:
            self._have_checked_by_eye(name)
            return self._held
        fresh, duration = self._fresh, step.duration or self._rig.settling.zero_time
        if step.shared and fresh and self._fresh_for == self._lines.gauges_read:
            is_long_enough = len(fresh.seconds) >= self._collector.count_in(duration)
            is_recent = self._part.scan.time - fresh.seconds[-1] <= _FRESH
            if is_recent and (is_long_enough or self._gauges[name].by_hand):
                return fresh
        self._fresh = None
        zero = yield from self.read(name, ZERO, duration)
        if step.since:
            self._require_no_step(outcome(self._earlier, step.since, Measurement), zero)
        self._fresh, self._fresh_for = zero, self._lines.gauges_read
        self.level = zero.pressure.value
        if step.held or self._has_been_held:
            self._held, self._has_been_held = zero, True
        return zero

    def _have_checked_by_eye(self, name: str) -> None:
        asker, typed = self._part.asker, self._part.assembly.part(TypedReadings)
        text = (
            f"With both its ports open, check that the {self._rig.called(name)} is level and still "
            f"reads {typed.zero_of(name).in_words()}, and adjust it if not."
        )
        for part in ("zero", "ports"):
            asker.assume(part, steps.UNKNOWN_SETTING)
        asker.instruct("zero", "checked", text)

    def check(self, step: steps.CheckZero) -> Activity[Reading]:
        part, name = self._part, self._lines.chosen_gauge()
        gauge, zero = self._gauges[name], outcome(self._earlier, step.zero, Measurement)
        yield from self._lines.set({ZERO: True})
        yield from part.asker.confirm()
        lags = -math.log(LEFT_AT_A_CHECK)
        due = self._lines.at_rest_from([ZERO]) + lags * self._settler.lag(name, gauge)
        while part.scan.time < due:
            yield f"the {self._rig.called(name)} is falling to its zero"
        level = zero.pressure.value
        fall = abs(self.last_sample.pressure.value - level) if self.last_sample else 0.0
        noise = self._observed.zeros_of(name, gauge).noise
        found = part.scan.values[name]
        if abs(found - level) > _BACK_AT_ZERO * fall + _NOISE_SIGMAS * noise:
            found = (yield from self.zero(steps.Zero(step.name, since=step.zero))).pressure.value
        return Reading(found, part.clock.utc_now())

    def read(self, name: str, valve: str, duration: float) -> Activity[Measurement]:
        part, settler = self._part, self._settler
        gauge, typed = self._rig.channels[name], part.assembly.part(TypedReadings)
        assert isinstance(gauge, AnyGauge)
        part.scans.take_steady_start()
        yield from self._lines.set({valve: True})
        try:
            if gauge.by_hand:
                yield from typed.take_zero(name, self._has_been_held)
                duration = 0.0
            yield from self._collector.wait(name, settler.zero(name, gauge, valve, duration))
            for other in self._lines.gauges_read[1:]:
                settling = settler.zero(other, self._gauges[other], valve, duration)
                yield from self._collector.wait(other, settling)
            yield from typed.read_air()
            scans = yield from self._collector.scans_for(duration, "reading the zero")
            zero = measurement(part.assembly, scans, name)
        finally:
            typed.forget([name])
        typed.adopt_zero(name)
        if valve == ZERO:
            self._note(scans)
        for each in {name, *self._lines.gauges_read} & zero.series.keys():
            self._observed.zeros_of(each, self._gauges.get(each, gauge)).add(zero, each)
        assert zero.behaviour is not None
        return replace(zero, behaviour=self._observed.behaviour(zero.behaviour.flow_noise))

    def renew(self, air_is_still: bool) -> Activity[None]:
        """For regulation. In still air, a zero needs neither a valve nor a person."""
        part, name, duration = self._part, self._lines.chosen_gauge(), self._rig.settling.zero_time
        has_valve, last = ZERO in self._rig.lines, self.latest.get(name)
        now = part.clock.monotonic()
        if last and (now - last.time < _STALE or not (has_valve or air_is_still)):
            return
        if has_valve or not air_is_still:
            yield from self.read(name, ZERO, duration)
            return
        yield from self._lines.connect()
        for each in self._lines.gauges_read:
            yield from self._settler.in_still_air(each, self._gauges[each])
        self._note(part.scans.since(part.scan.time - duration))

    def _require_no_step(self, earlier: Measurement, zero: Measurement) -> None:
        values = self._part.asker.entries.corrections()
        earlier, zero = (corrected_measurement(each, values) for each in (earlier, zero))
        for name in self._lines.gauges_read:
            gauge = self._gauges[name]
            if jump := zero_step(earlier, zero, name, gauge, self._observed.zeros_of(name, gauge)):
                if self.last_sample:
                    self._settler.suspect_lag(name, self.last_sample, zero, jump)
                amount = f"{'+' if jump > 0 else ''}{shown(jump, 'Pa', 2)}"
                raise Remeasure(
                    f"zero step: the zero of the {self._rig.called(name)} moved by {amount}"
                )

    def _note(self, scans: list[Scan]) -> None:
        for name, gauge in self._gauges.items():
            level = fmean(scan.values[name] for scan in scans)
            if math.isfinite(level) and (name == self._lines.gauge or gauge.valve is None):
                self.latest[name] = LastZero(level, scans[-1].time)
