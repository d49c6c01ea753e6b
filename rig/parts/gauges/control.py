"""Reading the gauges: choosing one, waiting for it, and its averages."""

import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from statistics import fmean
from typing import Any

from rig.blocks import steps
from rig.blocks.outcomes import Measurement, Outcomes, outcome
from rig.blocks.states import BeginJob, Discard, State, Task
from rig.config.channels import Gauge, OrificeGauge, ReferenceMeter
from rig.parts.common.typed_readings import TypedReadings
from rig.parts.faults import JobFault, NotSteady, Remeasure, RigFault
from rig.parts.flow_reference.control import FlowReference
from rig.parts.flow_source.control import FlowSource
from rig.parts.gauges import registers
from rig.parts.gauges.averaging import Averaging
from rig.parts.gauges.collecting import Collector
from rig.parts.gauges.settings import GaugeSettings, keeps_the_zero
from rig.parts.gauges.settling import GaugeSettler, no_signal
from rig.parts.gauges.zeroing import Zeroing
from rig.parts.measurement import measurement
from rig.parts.part import Assembly, Part, Work
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.shared.scans import Activity, Scan
from rig.parts.stage.control import Placement, Stage
from rig.parts.tubes import (
    STANDARD_BAND,
    has_fixed_standard,
    regulates_on_standard_tube,
    velocity_head,
)

_STILL_CONNECTED = 0.3  # of a velocity head
_ANYTHING = -math.inf, math.inf
_GUSTS = 4.0  # times the flow's noise: a change that is no upset
_NO_FLOW = 0.25  # of the least that a tube can believably read


class Gauges(Part):
    settings_kind = GaugeSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._lines = assembly.part(PressureLines)
        self._settler = GaugeSettler(self, self._lines)
        self._collector = Collector(self, self._lines)
        self.zeroing = Zeroing(self, self._lines, self._settler, self._collector)
        self._averaging = Averaging(self, self._lines, self._settler)
        self._observed = assembly.observed
        self._flow_noise = 0.0  # as it was before this block, so that an upset in it stands out
        self._gauges = self.rig.channels_of(Gauge)
        self._earlier: Outcomes = {}  # in this block
        self._static: list[str] = []  # the gauges that this block reads without selecting them
        self._believable = _ANYTHING  # of the next reading
        self._stood_in_for: list[str] = []  # the gauge that has failed, where another is used

    def work(self) -> Work:
        return {
            (State.POSITIONING, BeginJob): self._begin_job,
            (State.POSITIONING, steps.SelectGauge): self.select,
            (State.REGULATING, steps.SetFlow): self._disconnect,
            (State.REGULATING, steps.StopFlow): self._disconnect,
            (State.REGULATING, steps.Fit): self._disconnect,
            (State.ZEROING, steps.Zero): self.zeroing.zero,
            (State.ZEROING, steps.CheckZero): self.zeroing.check,
            (State.SETTLING, steps.Settle): self._settle,
            (State.SETTLING, steps.SettleConditions): self._settle_against_reference,
            (State.SETTLING, steps.SettleItem): self._settle_item,
            (State.SAMPLING, steps.Sample): self._sample,
            (State.SAMPLING, steps.FlowStep): self._record_flow_step,
            (State.TIDYING, Discard): lambda task: self.zeroing.forget(),
            (State.WAITING, Discard): self._await_signal,
        }

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        self._earlier, self._flow_noise = outcomes, self._observed.flow_noise.size
        named = (name for step in block.steps for name in steps.channels_read(step))
        self._static = [name for name in dict.fromkeys(named) if name in self._gauges]
        self._averaging.begin_block(block)
        self.zeroing.begin_block(outcomes)
        return ()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        behaviour = self._observed.behaviour(self._flow_noise)
        return {"without": self._stood_in_for, "behaviour": behaviour}

    def select(self, step: steps.SelectGauge) -> Activity[None]:
        # A forecast may exceed every range and the real reading still fit.
        largest = max(self.rig.head_gauges, key=lambda name: self._gauges[name].range[1])
        fitting = self.rig.gauge_for(max(step.pressure, self._collector.least_pressure))
        chosen = best = step.gauge or fitting or largest
        while chosen in self.sensors.lost and not step.gauge and chosen != largest:
            chosen = self.rig.gauge_for(self._gauges[chosen].range[1]) or largest
        if has_fixed_standard(self.rig):  # no other can stand in for a tube's own
            chosen = best
        self._stood_in_for = [best] if chosen != best else []
        usable = self.scans.since(self.scans.usable_from)
        if any(math.isnan(x.values[name]) for x in usable for name in (chosen, *step.also)):
            self.scans.use_none_so_far()
        yield from self._lines.select_gauge(chosen, step.also)

    def _begin_job(self, task: BeginJob) -> Activity[None]:
        self.sensors.begin_job()
        self._settler.begin_job()
        self._averaging.begin_job()
        self.zeroing.begin_job(task.rests_on_a_zero)
        return self._disconnect(task)

    def _disconnect(self, task: Task) -> Activity[None]:
        self._collector.least_pressure, self._stood_in_for = 0.0, []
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
            yield f"waiting for the {self.rig.called(name)} to give a valid signal"
        if is_negative and not self._gauges[name].ports:
            hint = (
                f"the {self.rig.called(name)} read below its range. "
                "Its two lines may be the wrong way round."
            )
            self.assembly.journal.event("warning", hint)
        if is_overloaded and not self._gauges[name].ports:  # it works, with the pressure taken off
            self._collector.least_pressure = self._gauges[name].range[1]

    def _settle(self, step: steps.Settle) -> Activity[None]:
        name, gauge = self._chosen()
        yield from self._lines.set({ZERO: False}) if gauge.by_hand else self._lines.connect()
        self._believable, self._settler.left = (step.lowest, step.highest), step.left
        if flow := self.assembly.part(FlowSource).held_flow:
            band = steps.Settle(*(factor * velocity_head(flow) for factor in STANDARD_BAND))
            for standard in (x for x in self._lines.gauges_read[1:] if self._gauges[x].tube):
                yield from self._settle_tube(standard, band, is_probe=False)
        is_probe = self.assembly.part(Placement).place.tube == "probe"
        yield from self._settle_tube(name, step, is_probe)

    def _settle_tube(self, name: str, step: steps.Settle, is_probe: bool) -> Activity[None]:
        try:
            if regulates_on_standard_tube(self.rig):
                yield from self._settle_while_air_flows(name, step)
            else:
                yield from self._until_steady(name, step)
        except NotSteady as fault:
            shows_no_flow = self._shows_no_flow(name, step)
            is_on_lines = is_probe and not self._gauges[name].ports
            if is_on_lines and (yield from self._lines_are_stuck(name)):
                message = "The gauge still sees the standard tube, so the valve has not switched."
                raise RigFault(f"{fault} {message}") from fault
            if shows_no_flow:  # the next try begins with a look at the fan
                raise Remeasure(str(fault)) from fault
            if is_probe:
                raise steps.JobStopped(str(fault)) from fault
            raise

    def _settle_while_air_flows(self, name: str, step: steps.Settle) -> Activity[None]:
        """With no flow monitor, only the tubes can show that the fan has failed."""
        gauge, called = self._gauges[name], self.rig.called(name)
        cause = f"The {called} shows no flow."
        yield from self._settler.rise(name, gauge)
        if self._shows_no_flow(name, step) and (yield from self._lines.have_checked(cause)):
            yield from self._settler.rise(name, gauge)
        with closing(self._until_steady(name, step)) as waiting:
            for reason in waiting:
                if self._shows_no_flow(name, step):
                    raise NotSteady(
                        f"the {called} shows no flow. Check the fan, the tube and its lines."
                    )
                yield reason

    def _until_steady(self, name: str, step: steps.Settle) -> Activity[None]:
        waiting = self._settler.reading(name, self._gauges[name], step, self._zero_of(name))
        return self._collector.wait(name, waiting)

    def _zero_of(self, name: str) -> float:
        return last.level if (last := self.zeroing.latest.get(name)) else 0.0

    def _shows_no_flow(self, name: str, step: steps.Settle) -> bool:
        if not regulates_on_standard_tube(self.rig) or step.lowest <= 0:
            return False
        return self.scan.values[name] - self._zero_of(name) < _NO_FLOW * step.lowest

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
        return self._collector.wait(step.channel, self._settler.item(step))

    def _settle_against_reference(self, step: steps.SettleConditions) -> Activity[None]:
        self._settler.left = steps.LEFT_OF_A_RISE
        if self._lines.gauge is None:
            yield from self._connect_static_gauges()
            self.scans.note_steady(self.clock.monotonic())
            return
        name, gauge = self._chosen()
        yield from self._collector.wait(
            name, self._settler.against_orifice(name, gauge, self.zeroing.level)
        )

    def _connect_static_gauges(self) -> Activity[None]:
        """Setting a flow has put every gauge on its zero."""
        if not self._static:
            return
        yield from self._lines.set({f"channels.{name}.valve": True for name in self._static})
        yield from self._lines.connect()
        lag = max(self._settler.lag(name, self._gauges[name]) for name in self._static)
        due = self.clock.monotonic() - lag * math.log(steps.LEFT_OF_A_RISE)
        while self.scan.time < due:
            yield "the gauge is rising to the static pressure"

    def _sample(self, step: steps.Sample) -> Activity[Measurement]:
        gauge, typed_readings = self._lines.gauge, self.assembly.part(TypedReadings)
        wanted = [x for x in (gauge, *self.rig.channels_of(OrificeGauge), *step.items) if x]
        typed = [name for name in wanted if name in self.rig.typed_channels]
        wanted += self.rig.channels_of(ReferenceMeter) if gauge is None else ()
        # With nothing for an instrument to average, the scans only carry what was typed.
        duration = 0.0 if typed and typed == wanted else self._averaging.duration(step)
        duration = min(duration, registers.LEAD_IN) if step.register else duration
        counted, run = None, None
        believable, self._believable = self._believable, _ANYTHING
        if not keeps_the_zero(self.rig, step):
            self.zeroing.forget()
        try:
            for name in typed:
                bounds = believable if name == gauge else _ANYTHING
                yield from typed_readings.take(
                    name, *bounds, self._subject(name), self._conditions()
                )
            if any(name in typed for name in self._static):
                self.scans.note_steady(math.nextafter(self.scan.time, math.inf))  # none has it yet
            yield from typed_readings.read_air(step.fresh_air)
            yield from self.asker.confirm()
            scans = yield from self._collector.scans_for(duration, f"averaging for {duration:g} s")
            is_alike = False
            if duration:
                collect = self._collector.further_scans
                scans = yield from self._averaging.caught_up(
                    scans, step, self.zeroing.level, collect
                )
                alike = self._averaging.at_like_flow(scans, step, self._flow_noise, collect)
                scans, is_alike = yield from alike
            if not typed and (more := self._averaging.shortfall(scans, step, self.zeroing.level)):
                doing = f"it is noisy: averaging for {more:.0f} s more"
                scans += yield from self._collector.scans_for(more, doing)
            if step.register:
                run = registers.TimedRun(self, self._collector, step.register)
                scans, counted = yield from run.lasting(step.duration)
            sample = measurement(self.assembly, scans, gauge)
        finally:
            typed_readings.forget(typed)
        if run:
            sample = replace(sample, register=counted, typed=[*sample.typed, *run.typed])
        if silent := [name for name in step.items if name not in sample.series]:
            raise no_signal(self, silent[0])
        for name in (each for each in step.items if each in self._gauges and gauge is None):
            if any(map(self._gauges[name].is_clipped, sample.series[name])):
                raise steps.JobStopped(
                    f"the static pressure is beyond the range of the {self.rig.called(name)}. "
                    "Use a gauge with a wider range."
                )
        self._note_flow(sample)
        self.zeroing.last_sample = sample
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

    def _subject(self, gauge: str) -> str:
        """What a typed reading is of, for the list from which it is corrected."""
        tube = self._lines.source[0] if gauge == self._lines.gauge else None
        names = {"standard": "standard tube", "probe": "probe"}
        return names[tube] if tube else self.rig.called(gauge)

    def _conditions(self) -> str:
        """Typed readings should agree for as long as this stays the same."""
        reference = self.assembly.part(FlowReference)
        return str((reference.source.held_flow, self._lines.source, reference.open_plates()))

    def _record_flow_step(self, step: steps.FlowStep) -> Activity[Measurement]:
        self.zeroing.forget()
        scans = yield from self._collector.scans_for(step.before, "recording before the step")
        if self.assembly.is_hot:
            raise JobFault("the procedure asks for a flow step while the rig is hot")
        reference = self.assembly.part(FlowReference)
        plate = next(iter(reference.open_plates()), None)
        reference.source.jump_to(step.flow, plate)
        scans += yield from self._collector.scans_for(step.after, "recording the step")
        return measurement(self.assembly, scans, self._lines.gauge)

    def _require_same_flow(self, sample: Measurement, earlier: Measurement) -> None:
        channel = self.assembly.part(FlowSource).channel
        if channel not in sample.series.keys() & earlier.series.keys():  # no flow monitor
            return
        change = fmean(sample.series[channel]) / fmean(earlier.series[channel]) - 1
        if abs(change) > max(self.rig.settling.flow_change, _GUSTS * self._flow_noise):
            raise Remeasure(f"the flow changed by {change:+.1%} between the two readings")

    def _chosen(self) -> tuple[str, Gauge]:
        name = self._lines.chosen_gauge()
        return name, self._gauges[name]
