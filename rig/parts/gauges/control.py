"""Reading the gauges: choosing one, its zero, and averages."""

import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from rig.blocks import steps
from rig.blocks.outcomes import Measurement, Outcomes, outcome
from rig.blocks.states import BeginJob, Discard, State, Task
from rig.config.channels import AnyGauge, Gauge, OrificeGauge
from rig.metrology.display import shown
from rig.metrology.series import mean_against, mean_of
from rig.parts.common.typed_readings import TypedReadings
from rig.parts.faults import JobFault, NotSteady, Remeasure, RigFault
from rig.parts.flow_reference.control import FlowReference
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.parts.flow_source.control import FlowSource
from rig.parts.gauges.averaging import Averaging
from rig.parts.gauges.settings import GaugeSettings, keeps_the_zero
from rig.parts.gauges.settling import GaugeSettler, no_signal
from rig.parts.gauges.zero_step import zero_step
from rig.parts.measurement import measurement
from rig.parts.part import Assembly, Part, Work
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.shared.scans import Activity, Scan
from rig.parts.stage.control import Placement, Stage
from rig.parts.tubes import (
    STANDARD_BAND,
    has_fixed_standard,
    in_words,
    regulates_on_standard_tube,
    velocity_head,
)

_FRESH = 120.0  # seconds for which a zero can be shared
_WORTH_IT = 0.3  # of an average's length, before it is lengthened
_STILL_CONNECTED = 0.3  # of a velocity head
_ANYTHING = -math.inf, math.inf
_STALE = 600.0  # seconds, after which the fan is not regulated on a zero if another can be had
_GUSTS = 4.0  # times the flow's noise: a change that is no upset
_NO_FLOW = 0.25  # of the least that a tube can believably read


class LastZero(NamedTuple):
    level: float
    time: float


class Gauges(Part):
    settings_kind = GaugeSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._lines = assembly.part(PressureLines)
        self._settler = GaugeSettler(self, self._lines)
        self._averaging = Averaging(self, self._lines, self._settler)
        self._observed = assembly.observed
        self._flow_noise = 0.0  # as it was before this block, so that an upset in it stands out
        self._gauges = self.rig.channels_of(Gauge)
        self._earlier: Outcomes = {}  # in this block
        self._believable = _ANYTHING  # of the next reading
        self._least_pressure = 0.0  # raised when a gauge proves too small for this flow
        self._fresh_zero: Measurement | None = None
        self._zero_level = 0.0
        self._last_sample: Measurement | None = None
        self.zeros: dict[str, LastZero] = {}  # by gauge; for regulation, and not for results
        self._stood_in_for: list[str] = []  # the gauge that has failed, where another is used

    def work(self) -> Work:
        return {
            (State.POSITIONING, BeginJob): self._begin_job,
            (State.POSITIONING, steps.SelectGauge): self.select,
            (State.REGULATING, steps.SetFlow): self._disconnect,
            (State.REGULATING, steps.StopFlow): self._disconnect,
            (State.REGULATING, steps.Fit): self._disconnect,
            (State.ZEROING, steps.Zero): self._zero,
            (State.SETTLING, steps.Settle): self._settle,
            (State.SETTLING, steps.SettleConditions): self._settle_against_reference,
            (State.SETTLING, steps.SettleItem): self._settle_item,
            (State.SAMPLING, steps.Sample): self._sample,
            (State.SAMPLING, steps.FlowStep): self._record_flow_step,
            (State.TIDYING, Discard): self._forget_zero,
            (State.WAITING, Discard): self._await_signal,
        }

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        self._earlier, self._flow_noise = outcomes, self._observed.flow_noise.size
        self._averaging.begin_block(block)
        return ()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        behaviour = self._observed.behaviour(self._flow_noise)
        return {"without": self._stood_in_for, "behaviour": behaviour}

    def select(self, step: steps.SelectGauge) -> Activity[None]:
        # A forecast may exceed every range and the real reading still fit.
        largest = max(self._gauges, key=lambda name: self._gauges[name].range[1])
        fitting = self.rig.gauge_for(max(step.pressure, self._least_pressure))
        chosen = best = step.gauge or fitting or largest
        while chosen in self.sensors.lost and not step.gauge and chosen != largest:
            chosen = self.rig.gauge_for(self._gauges[chosen].range[1]) or largest
        if has_fixed_standard(self.rig):  # no other can stand in for a tube's own
            chosen = best
        self._stood_in_for = [best] if chosen != best else []
        if any(math.isnan(x.values[chosen]) for x in self.scans.since(self.scans.usable_from)):
            self.scans.use_none_so_far()
        yield from self._lines.select_gauge(chosen)

    def read_zero(self, name: str, valve: str, duration: float) -> Activity[Measurement]:
        gauge, typed = self.rig.channels[name], self.assembly.part(TypedReadings)
        assert isinstance(gauge, AnyGauge)
        self.scans.take_steady_start()
        yield from self._lines.set({valve: True})
        try:
            if gauge.by_hand:
                limit = self.rig.settling.zero_limit * gauge.span
                yield from typed.take(name, -limit, limit)
                duration = 0.0
            yield from self._wait(name, self._settler.zero(name, gauge, valve, duration))
            for other in self._lines.gauges_read[1:]:
                settling = self._settler.zero(other, self._gauges[other], valve, duration)
                yield from self._wait(other, settling)
            yield from typed.read_air()
            scans = yield from self._scans_for(duration, "reading the zero")
            zero = measurement(self.assembly, scans, name)
        finally:
            self.sensors.forget([name])
        if valve == ZERO:
            self._note_zeros(scans)
        for each in {name, *self._lines.gauges_read} & zero.series.keys():
            own = self._gauges.get(each, gauge)
            self._observed.zeros_of(each, own).add(zero, each)
        return replace(zero, behaviour=self._observed.behaviour(self._flow_noise))

    def renew_zeros(self, air_is_still: bool) -> Activity[None]:
        """For regulation. In still air, a zero needs neither a valve nor a person."""
        name, now = self._chosen()[0], self.clock.monotonic()
        has_valve, last = ZERO in self.rig.lines, self.zeros.get(name)
        if last and (now - last.time < _STALE or not (has_valve or air_is_still)):
            return
        if has_valve or not air_is_still:
            yield from self.read_zero(name, ZERO, self.rig.settling.zero_time)
            return
        yield from self._lines.connect()
        for each in self._lines.gauges_read:
            yield from self._settler.in_still_air(each, self._gauges[each])
        self._note_zeros(self.scans.since(self.scan.time - self.rig.settling.zero_time))

    def _note_zeros(self, scans: list[Scan]) -> None:
        for name, gauge in self._gauges.items():
            level = fmean(scan.values[name] for scan in scans)
            if math.isfinite(level) and (name == self._lines.gauge or gauge.valve is None):
                self.zeros[name] = LastZero(level, scans[-1].time)

    def _forget_zero(self, task: Task) -> None:
        self._fresh_zero = None

    def _begin_job(self, task: BeginJob) -> Activity[None]:
        self.sensors.begin_job()
        self._settler.begin_job()
        self._averaging.begin_job()
        self._fresh_zero = None
        return self._disconnect(task)

    def _disconnect(self, task: Task) -> Activity[None]:
        self._least_pressure, self._stood_in_for = 0.0, []
        return self._lines.select_gauge(None)

    def _await_signal(self, task: Discard) -> Activity[None]:
        """After a sensor has failed in a block. If it does not come back, it is lost to the job."""
        name = str(task.failed_channel)
        is_overloaded = name in self._lines.gauges_read and self.sensors.signals.is_above_range(
            name
        )
        is_negative = name in self._lines.gauges_read and (
            self.sensors.signals.raw_of(name) < self._gauges[name].ends.dead_below
        )
        self._lines.use_gauge(None)
        self._lines.switch({ZERO: True})
        if name in self._gauges and math.isnan(self.scan.values[name]):
            yield from self.asker.confirm()  # with no zero valve, a person takes the pressure off
        deadline = self.clock.monotonic() + self.rig.limits.recovery_time
        while math.isnan(self.scan.values[name]):
            if self.scan.time > deadline:
                self.sensors.give_up(name)
                return
            yield f"waiting for {name} to give a valid signal"
        if is_negative:
            hint = f"{name} read below its range. Its two lines may be the wrong way round."
            self.assembly.journal.event("warning", hint)
        if is_overloaded:  # it works, with the pressure taken off
            self._least_pressure = self._gauges[name].range[1]

    def _zero(self, step: steps.Zero) -> Activity[Measurement]:
        name, gauge = self._chosen()
        fresh, duration = self._fresh_zero, step.duration or self.rig.settling.zero_time
        if step.shared and fresh and fresh.gauge == name:
            is_long_enough = gauge.by_hand or len(fresh.seconds) >= self._scans_in(duration)
            if is_long_enough and self.scan.time - fresh.seconds[-1] <= _FRESH:
                return fresh
        self._fresh_zero = None
        zero = yield from self.read_zero(name, ZERO, duration)
        earlier = outcome(self._earlier, step.since, Measurement) if step.since else None
        for each in self._lines.gauges_read:
            seen = self._observed.zeros_of(each, self._gauges[each])
            if earlier and (jump := zero_step(earlier, zero, each, self._gauges[each], seen)):
                if self._last_sample:
                    self._settler.suspect_lag(each, self._last_sample, zero, jump)
                amount = f"{'+' if jump > 0 else ''}{shown(jump, 'Pa', 2)}"
                raise Remeasure(f"zero step: the zero of {each} moved by {amount}")
        self._fresh_zero, self._zero_level = zero, zero.pressure.value
        return zero

    def _settle(self, step: steps.Settle) -> Activity[None]:
        name, gauge = self._chosen()
        yield from self._lines.set({ZERO: False}) if gauge.by_hand else self._lines.connect()
        self._believable = step.lowest, step.highest
        if flow := self.assembly.part(FlowSource).held_flow:
            band = steps.Settle(*(factor * velocity_head(flow) for factor in STANDARD_BAND))
            for standard in self._lines.gauges_read[1:]:
                yield from self._settle_tube(standard, band, is_probe=False)
        is_probe = self.assembly.part(Placement).place.tube == "probe"
        yield from self._settle_tube(name, step, is_probe)

    def _settle_tube(self, name: str, step: steps.Settle, is_probe: bool) -> Activity[None]:
        try:
            if regulates_on_standard_tube(self.rig):
                yield from self._settle_while_air_flows(name, step)
            else:
                yield from self._wait(name, self._settler.reading(name, self._gauges[name], step))
        except NotSteady as fault:
            shows_no_flow = self._shows_no_flow(name, step)
            if is_probe and (yield from self._lines_are_stuck(name)):
                message = "The gauge still sees the standard tube, so the valve has not switched."
                raise RigFault(f"{fault} {message}") from fault
            if shows_no_flow:  # the next try begins with a look at the fan
                raise Remeasure(str(fault)) from fault
            if is_probe:
                raise steps.JobStopped(str(fault)) from fault
            raise

    def _settle_while_air_flows(self, name: str, step: steps.Settle) -> Activity[None]:
        """With no flow monitor, only the tubes can show that the fan has failed."""
        gauge, cause = self._gauges[name], f"{in_words(name).capitalize()} shows no flow."
        yield from self._settler.rise(name, gauge)
        if self._shows_no_flow(name, step) and (yield from self._lines.have_checked(cause)):
            yield from self._settler.rise(name, gauge)
        with closing(self._wait(name, self._settler.reading(name, gauge, step))) as waiting:
            for reason in waiting:
                if self._shows_no_flow(name, step):
                    raise NotSteady(f"{name} shows no flow. Check the fan, the tube and its lines.")
                yield reason

    def _shows_no_flow(self, name: str, step: steps.Settle) -> bool:
        if not regulates_on_standard_tube(self.rig) or step.lowest <= 0:
            return False
        zero = self.zeros[name].level if name in self.zeros else 0.0
        return self.scan.values[name] - zero < _NO_FLOW * step.lowest

    def _lines_are_stuck(self, gauge: str) -> Activity[bool]:
        """The probe's lines, with the probe out of the duct, must not show the standard tube."""
        stage, source = self.assembly.find(Stage), self.assembly.part(FlowSource)
        if not (stage and source.held_flow):
            return False
        yield from stage.move_tubes(steps.Position("standard"))
        yield from self.scans.wait(
            2 * self.rig.settling.gauge_window, "checking the pressure lines"
        )
        return self.scan.values[gauge] > _STILL_CONNECTED * velocity_head(source.held_flow)

    def _settle_item(self, step: steps.SettleItem) -> Activity[None]:
        return self._wait(step.channel, self._settler.item(step))

    def _settle_against_reference(self, step: steps.SettleConditions) -> Activity[None]:
        if self._lines.gauge is None:
            self.scans.note_steady(self.clock.monotonic())
            return
        name, gauge = self._chosen()
        yield from self._wait(name, self._settler.against_orifice(name, gauge, self._zero_level))

    def _wait(self, name: str, waiting: Activity[float]) -> Activity[None]:
        if name in self.rig.typed_channels:
            self.scans.note_steady(math.inf)
        else:
            yield from self.asker.confirm()
            self.scans.note_steady((yield from waiting))

    def _sample(self, step: steps.Sample) -> Activity[Measurement]:
        gauge, typed_readings = self._lines.gauge, self.assembly.part(TypedReadings)
        wanted = [x for x in (gauge, *self.rig.channels_of(OrificeGauge), *step.items) if x]
        typed = [name for name in wanted if name in self.rig.typed_channels]
        # With nothing for an instrument to average, the scans only carry what was typed.
        duration = 0.0 if typed and typed == wanted else step.duration
        believable, self._believable = self._believable, _ANYTHING
        if not keeps_the_zero(self.rig, step):
            self._fresh_zero = None
        try:
            for name in typed:
                bounds = believable if name == gauge else _ANYTHING
                yield from typed_readings.take(name, *bounds, like=self._conditions())
            yield from typed_readings.read_air(step.fresh_air)
            yield from self.asker.confirm()
            scans = yield from self._scans_for(duration, f"averaging for {duration:g} s")
            is_alike = False
            if duration:
                collect = self._further_scans
                scans = yield from self._averaging.caught_up(scans, step, self._zero_level, collect)
                alike = self._averaging.at_like_flow(scans, step, self._flow_noise, collect)
                scans, is_alike = yield from alike
            if step.precision and not typed and (more := self._shortfall(scans, step)):
                doing = f"it is noisy: averaging for {more:.0f} s more"
                scans += yield from self._scans_for(more, doing)
        finally:
            self.sensors.forget(typed)
        sample = measurement(self.assembly, scans, gauge)
        if silent := [name for name in step.items if name not in sample.series]:
            raise no_signal(self, silent[0])
        self._note_flow(sample)
        self._last_sample = sample
        if step.same_flow_as and not is_alike:
            self._require_same_flow(sample, outcome(self._earlier, step.same_flow_as, Measurement))
        if has_fixed_standard(self.rig):  # nothing moves between averages, which must not overlap
            yield "the average is complete"
            self.scans.use_none_so_far()
        return sample

    def _note_flow(self, sample: Measurement) -> None:
        source = self.assembly.part(FlowSource)
        if source.held_flow:
            flows = sample.series.get(source.channel, [])
            self._observed.flow_noise.add(source.standing, flows, self.scans.period)

    def _conditions(self) -> str:
        """Typed readings should agree for as long as this stays the same."""
        reference = self.assembly.part(FlowReference)
        return str((reference.source.held_flow, self._lines.source, reference.open_plates()))

    def _record_flow_step(self, step: steps.FlowStep) -> Activity[Measurement]:
        self._fresh_zero = None
        scans = yield from self._scans_for(step.before, "recording before the step")
        if self.assembly.is_hot:
            raise JobFault("the procedure asks for a flow step while the rig is hot")
        reference = self.assembly.part(FlowReference)
        plate = next(iter(reference.open_plates()), None)
        reference.source.jump_to(step.flow, plate)
        scans += yield from self._scans_for(step.after, "recording the step")
        return measurement(self.assembly, scans, self._lines.gauge)

    def _scans_for(self, duration: float, doing: str) -> Activity[list[Scan]]:
        """Counts scans, not seconds, so that a gap in the scans cannot thin an average.

        Those that have just proved steady are the first.
        """
        count = self._scans_in(duration)
        scans = self.scans.since(self.scans.take_steady_start())[-count:]
        self._require_range(scans)
        return scans + (yield from self._next_scans(count - len(scans), doing))

    def _further_scans(self, seconds: float, doing: str) -> Activity[list[Scan]]:
        return self._next_scans(max(round(seconds / self.scans.period), 1), doing)

    def _next_scans(self, count: int, doing: str) -> Activity[list[Scan]]:
        scans: list[Scan] = []
        while len(scans) < count:
            last = self.scan.time
            yield doing
            new = self.scans.since(math.nextafter(last, math.inf))  # one may have been doubted
            self._require_range(new)
            scans += new
        return scans

    def _shortfall(self, scans: list[Scan], step: steps.Sample) -> float:
        """The further seconds that its precision needs.

        It looks once, and can only lengthen, so no lucky quiet stretch ends an average early.
        """
        name, gauge = self._chosen()
        signal = [scan.values[name] - self._zero_level for scan in scans]
        level, noise = fmean(signal), self._observed.zeros_of(name, gauge).noise
        if reference := self.rig.find(VolumeReferenceSettings):
            readings = [scan.values[reference.indicator(self.rig)] for scan in scans]
            heads, other = reference.like_a_head(self.rig, readings)
            found = mean_against(signal, heads, noise, other)
        else:
            found = mean_of(signal).uncertainty
        taken = len(scans) * self.rig.settling.scan_period
        needed = taken * (found / (abs(level) or noise) / (step.precision or math.inf)) ** 2
        more = min(needed, step.longest) - taken
        return more if more > _WORTH_IT * taken else 0.0

    def _require_same_flow(self, sample: Measurement, earlier: Measurement) -> None:
        channel = self.assembly.part(FlowSource).channel
        if channel not in sample.series.keys() & earlier.series.keys():  # no flow monitor
            return
        change = fmean(sample.series[channel]) / fmean(earlier.series[channel]) - 1
        if abs(change) > max(self.rig.settling.flow_change, _GUSTS * self._flow_noise):
            raise Remeasure(f"the flow changed by {change:+.1%} between the two readings")

    def _scans_in(self, duration: float) -> int:
        return max(round(duration / self.rig.settling.scan_period), 3)

    def _chosen(self) -> tuple[str, Gauge]:
        if self._lines.gauge is None:
            raise JobFault("the procedure reads a gauge without selecting one")
        return self._lines.gauge, self._gauges[self._lines.gauge]

    def _require_range(self, scans: list[Scan]) -> None:
        for name in self._lines.gauges_read:
            if any(self._gauges[name].is_clipped(scan.values[name]) for scan in scans):
                self._leave_overloaded(name)

    def _leave_overloaded(self, name: str) -> None:
        top, is_own = self._gauges[name].range[1], self._gauges[name].tube
        if is_own or self.rig.gauge_for(top) is None:
            which = "its tube's only gauge" if is_own else "the largest gauge"
            raise steps.JobStopped(
                f"the reading is beyond {name}, {which}. If the pressure cannot be so "
                "high, that gauge has failed."
            )
        self._least_pressure = top
        raise Remeasure(f"the reading is beyond {name}; a larger gauge is next")
