"""The pressure lines: which tube and which gauge are connected, and the leak test."""

from rig.config.channels import Gauge, LeakGauge
from rig.control.bench import Activity, Bench
from rig.control.faults import RigFault
from rig.control.settling import Band, until_steady
from rig.steps import LeakCheck, LeakResult, Side, Tube

_CHARGED_DRIFT = 0.005  # of the leak gauge's range
_VENTED = 0.1


class Manifold:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._valves = bench.rig.valves

    def reset(self) -> Activity[None]:
        self._bench.switches.release_all()
        self._bench.relays = frozenset()
        yield from self._bench.wait(self._valves.switch_time, "valves are switching")

    def route(self, tube: Tube | None, side: Side = "A") -> None:
        """Choose a tube. The gauges see their own zero meanwhile."""
        self._switch({self._valves.zero: True})
        probe = tube == "probe"
        # Turning the tube makes leg B the impact leg, so its two lines change places.
        self._switch(
            {self._valves.probe_lines: probe, self._valves.swap_legs: probe and side == "B"}
        )

    def select_gauge(self, chosen: str | None) -> Activity[None]:
        gauges = self._bench.rig.channels_of(Gauge).items()
        yield from self._set({each.valve: name == chosen for name, each in gauges if each.valve})

    def zero(self, on: bool) -> Activity[None]:
        yield from self._set({self._valves.zero: on})

    def leak_check(self, step: LeakCheck) -> Activity[LeakResult]:
        bench, valves, test = self._bench, self._valves, self._bench.rig.leak_test
        assert test is not None
        name, gauge = bench.rig.only(LeakGauge)
        source = test.pressurise if step.line == "impact" else test.evacuate
        window, drift = bench.rig.settling.gauge_window / 2, _CHARGED_DRIFT * gauge.span
        advice = "Check the leak-test source and its valves."

        yield from self.select_gauge(None)  # the test pressure would harm a low-range gauge
        lines = {valves.probe_lines: step.tube == "probe", valves.swap_legs: False}
        yield from self._set({**lines, valves.zero: False, test.isolate: True})
        yield from self._set({source: True})
        yield from until_steady(bench, name, Band(window, drift, drift), advice)
        yield from self._set({source: False})
        if gauge.is_clipped(start := bench.scan.values[name]):
            raise RigFault(f"{name} is at the top of its range, which would hide a leak. {advice}")
        began, lowest = bench.scan.time, start
        while bench.scan.time - began < step.hold:
            yield f"the {step.tube} tube's {step.line} line must hold for {step.hold:g} s"
            lowest = min(lowest, bench.scan.values[name])
        result = LeakResult(start, lowest, bench.scan.time - began)

        yield from self._set({test.isolate: False})
        vented = Band(window, step.pressure, step.pressure, highest=_VENTED * gauge.span)
        yield from until_steady(bench, name, vented, advice)
        return result

    def _set(self, states: dict[int, bool]) -> Activity[None]:
        if self._switch(states):
            yield from self._bench.wait(self._valves.switch_time, "valves are switching")

    def _switch(self, states: dict[int, bool]) -> bool:
        bench = self._bench
        assert bench.relays is not None
        changes = {line: on for line, on in states.items() if on != (line in bench.relays)}
        for line, on in changes.items():
            bench.switches.switch(line, on)
            bench.relays ^= {line}
        return bool(changes)
