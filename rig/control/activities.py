"""How each step of a procedure is carried out."""

from statistics import fmean
from typing import Protocol, assert_never

from rig import steps
from rig.config.channels import FlowMonitor, Gauge, Thermometer
from rig.control.bench import Activity, Bench, Scan
from rig.control.faults import Remeasure, RigFault
from rig.control.manifold import Manifold
from rig.control.positioning import Positioner
from rig.control.regulation import Regulator
from rig.control.settling import Band, until_steady
from rig.metrology.series import mean_of

_ZERO_DRIFT = 0.001  # of the gauge's range
_HEAD_PER_VELOCITY = 2  # a velocity head changes by twice the share that the velocity does
_HELD_FLOW = 0.03  # how far a held flow may wander from its target


class Operator(Protocol):
    def ask(self, question: str) -> None:
        """Show a question. Raises JobStopped if nobody is there to answer."""

    def answer(self, patience: float) -> bool | None:
        """The answer, waiting up to `patience` real seconds for it. May raise JobStopped."""


class Activities:
    def __init__(self, bench: Bench, operator: Operator) -> None:
        self._bench = bench
        self._operator = operator
        self._regulator = Regulator(bench)
        self._manifold = Manifold(bench)
        self.positioner = Positioner(bench)
        self._monitor = bench.rig.only(FlowMonitor)[0]
        self._thermometer = bench.rig.only(Thermometer)[0]
        self._gauges = bench.rig.channels_of(Gauge)
        self._least_pressure = 0.0  # raised when a gauge proves too small for this flow
        self.gauge: str | None = None

    def prepare(self) -> Activity[None]:
        """From whatever state the rig was left in, to rest with both tubes withdrawn."""
        yield from self._regulator.stop()
        yield from self._manifold.reset()
        yield from self.positioner.home()

    def perform(self, step: steps.Step, earlier: steps.Outcomes) -> Activity[steps.Outcome | None]:
        match step:
            case steps.SetFlow():
                if self._regulator.held != step.velocity:
                    yield from self._disconnect_gauge()
                    yield from self._regulator.reach(step.velocity)
            case steps.StopFlow():
                yield from self._disconnect_gauge()
                yield from self._regulator.stop()
            case steps.SelectGauge():
                yield from self._select_gauge(max(step.pressure, self._least_pressure))
            case steps.Position():
                self._manifold.route(step.tube, step.side)
                yield from self.positioner.place(step)
            case steps.Zero():
                return (yield from self._zero())
            case steps.Settle():
                yield from self._settle(step)
            case steps.Sample():
                return (yield from self._sample(step, earlier))
            case steps.LeakCheck():
                self.gauge = None
                yield from self.positioner.dock(step.slot)
                return (yield from self._manifold.leak_check(step))
            case steps.Ask():
                return (yield from self._ask(step))
            case _:
                assert_never(step)
        return None

    def _disconnect_gauge(self) -> Activity[None]:
        self.gauge, self._least_pressure = None, 0.0
        yield from self._manifold.select_gauge(None)

    def _select_gauge(self, pressure: float) -> Activity[None]:
        # A forecast may exceed every range and the real reading still fit.
        largest = max(self._gauges, key=lambda name: self._gauges[name].range[1])
        self.gauge = self._bench.rig.gauge_for(pressure) or largest
        yield from self._manifold.select_gauge(self.gauge)

    def _chosen_gauge(self) -> tuple[str, Gauge]:
        if self.gauge is None:
            raise RigFault("the procedure reads a gauge without selecting one")
        return self.gauge, self._gauges[self.gauge]

    def _zero(self) -> Activity[steps.Measurement]:
        (name, gauge), settling = self._chosen_gauge(), self._bench.rig.settling
        drift, limit = _ZERO_DRIFT * gauge.span, settling.zero_limit * gauge.span
        yield from self._manifold.zero(True)
        band = Band(settling.gauge_window, drift, drift, -limit, limit)
        yield from until_steady(self._bench, name, band, "Check the zero valve, or zero the gauge.")
        return (yield from self._average(settling.zero_time, "reading the zero"))

    def _settle(self, step: steps.Settle) -> Activity[None]:
        name, settling = self._chosen_gauge()[0], self._bench.rig.settling
        head = _HEAD_PER_VELOCITY * (step.lowest + step.highest) / 2
        drift, noise = settling.flow_drift * head, settling.flow_noise * head
        yield from self._manifold.zero(False)
        band = Band(settling.gauge_window, drift, noise, step.lowest, step.highest)
        advice = "Check that the tube is in its slot, and its lines and valves."
        yield from until_steady(self._bench, name, band, advice)

    def _sample(self, step: steps.Sample, earlier: steps.Outcomes) -> Activity[steps.Measurement]:
        sample = yield from self._average(step.duration, f"averaging for {step.duration:g} s")
        self.positioner.confirm()
        held = self._regulator.held
        if held and abs(sample.velocity / held - 1) > _HELD_FLOW:
            raise Remeasure(f"the flow has wandered to {sample.velocity:.2f} m/s from {held:.2f}")
        if isinstance(other := earlier.get(step.same_flow_as or ""), steps.Measurement):
            change = sample.velocity / other.velocity - 1
            if abs(change) > self._bench.rig.settling.flow_change:
                raise Remeasure(f"the flow changed by {change:+.1%} between the two readings")
        return sample

    def _average(self, duration: float, doing: str) -> Activity[steps.Measurement]:
        """Counts scans, not seconds, so that a gap in the scans cannot thin the average."""
        bench, (name, gauge) = self._bench, self._chosen_gauge()
        scans: list[Scan] = []
        while len(scans) < max(round(duration / bench.rig.settling.scan_period), 3):
            yield doing
            if gauge.is_clipped(bench.scan.values[name]):
                self._over_range(name, gauge)
            scans.append(bench.scan)
        return steps.Measurement(
            time=bench.clock.utc_now(),
            gauge=name,
            pressure=mean_of([scan.values[name] for scan in scans]),
            velocity=fmean(scan.values[self._monitor] for scan in scans),
            air=steps.Air(
                temperature=fmean(scan.values[self._thermometer] for scan in scans),
                pressure=fmean(scan.weather.pressure for scan in scans),
                humidity=fmean(scan.weather.humidity for scan in scans),
            ),
            fan_setting=bench.fan_setting or 0.0,
        )

    def _over_range(self, name: str, gauge: Gauge) -> None:
        if self._bench.rig.gauge_for(gauge.range[1]) is None:
            raise steps.JobStopped(f"the reading is beyond {name}, the largest gauge")
        self._least_pressure = gauge.range[1]
        raise Remeasure(f"the reading is beyond {name}; a larger gauge is next")

    def _ask(self, step: steps.Ask) -> Activity[steps.Answer]:
        self._operator.ask(step.question)
        patience = self._bench.rig.settling.scan_period / 2
        while (yes := self._operator.answer(patience)) is None:
            yield step.question
        return steps.Answer(yes, self._bench.clock.utc_now())
