"""Charges a line, isolates it, and watches it hold."""

import math
from collections.abc import Iterable
from itertools import pairwise

from rig.blocks import steps
from rig.blocks.outcomes import LeakResult, Outcomes
from rig.blocks.states import Discard, State
from rig.config.channels import LeakGauge
from rig.metrology.lags import approach
from rig.parts.faults import JobFault, NotSteady
from rig.parts.leak_tester.settings import LeakTestSettings
from rig.parts.part import Assembly, Part, Work
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ISOLATE
from rig.parts.shared.scans import Activity
from rig.parts.steadiness import Band, until_steady

_SOURCES = {"impact": "leak_test.pressurise", "static": "leak_test.evacuate"}
_CHARGED_DRIFT, _VENTED = 0.04, 0.1  # of the leak gauge's range
_MAY_HIDE = 0.1  # of the drop that is allowed: what the gauge may still rise by during the hold
_FALLEN = 0.7  # of the pressure that was held
_ADVICE = "Check the leak-test source and its valves."


class LeakTester(Part):
    settings_kind = LeakTestSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._lines = assembly.part(PressureLines)
        self._name, self._gauge = self.rig.only(LeakGauge)
        self._ports = [f"leak_test.ports.{x}" for x in self.rig.part(LeakTestSettings).ports]
        self._window = self.rig.settling.gauge_window / 2
        self._followed: list[steps.Step] = []  # the block's steps that another check follows

    def work(self) -> Work:
        return {
            (State.LEAK_CHECKING, steps.LeakCheck): self._check,
            (State.TIDYING, Discard): self._tidy,
        }

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        pairs = pairwise(block.steps)
        self._followed = [step for step, after in pairs if isinstance(after, steps.LeakCheck)]
        checks = any(isinstance(step, steps.LeakCheck) for step in block.steps)
        return [self._name] if checks else ()

    def _check(self, step: steps.LeakCheck) -> Activity[LeakResult]:
        lines, name, source = self._lines, self._name, _SOURCES[step.line]
        yield from lines.select_gauge(None)  # the test pressure would harm a low-range gauge
        valves = lines.open_to(step.tube) | {ISOLATE: True}
        valves |= {key: key == f"leak_test.ports.{step.port}" for key in self._ports}
        lines.switch(valves)
        yield from self.asker.confirm()
        yield from lines.set(valves | {source: True})
        lag = yield from self._charge()
        yield from lines.set({source: False})
        began, tested = self.scan.time, f"port {step.port}" if step.port else f"{step.line} line"
        start = lowest = self.scan.values[name]
        if self._gauge.is_clipped(start):
            cause = f"the {self.rig.called(name)} is at the top of its range"
            raise JobFault(f"{cause}, which would hide a leak. {_ADVICE}")
        while self.scan.time - began < step.hold + lag:
            yield f"the {step.tube} tube's {tested} must hold for {step.hold:g} s"
            lowest = min(lowest, self.scan.values[name])
        result = LeakResult(start, lowest, self.scan.time - began)
        yield from lines.set(dict.fromkeys([ISOLATE, *self._ports], False))
        if step in self._followed:
            yield from self._see_it_fall(lowest)
        else:
            yield from self._vent()
        return result

    def _charge(self) -> Activity[float]:
        """Returns how much later a slow gauge would show a leak. One still rising would hide it."""
        name, drift = self._name, _CHARGED_DRIFT * self._gauge.span
        left = _MAY_HIDE * self.rig.part(LeakTestSettings).allowed_drop
        since = self._lines.at_rest_from(_SOURCES.values()) - self.scans.period
        deadline = self.clock.monotonic() + self.rig.settling.timeout
        while True:
            yield from until_steady(self, name, Band(self._window, drift, drift), _ADVICE, deadline)
            scans = self.scans.since(since)
            rise = approach([x.time for x in scans], [x.values[name] for x in scans])
            if not rise or rise.size < _VENTED * self._gauge.span:
                return 0.0
            if self.scan.time + self._lines.switch_time >= rise.due(left):
                return rise.lag if rise.lag >= self._window else 0.0

    def _see_it_fall(self, held: float) -> Activity[None]:
        """A line that stayed sealed must not pass for the next one."""
        deadline = self.clock.monotonic() + self.rig.settling.timeout
        while self.scan.values[self._name] > max(_FALLEN * held, _VENTED * self._gauge.span):
            if self.scan.time > deadline:
                raise NotSteady(f"the line does not vent. {_ADVICE}")
            yield "the line is venting"

    def _tidy(self, task: Discard) -> Activity[None]:
        is_charged = self.relays.is_on(self.rig.lines[ISOLATE])
        valves = *_SOURCES.values(), ISOLATE, *self._ports
        yield from self._lines.set(dict.fromkeys(valves, False))
        if is_charged:
            yield from self._vent()

    def _vent(self) -> Activity[None]:
        span = self._gauge.span
        if math.isnan(self.scan.values[self._name]):
            yield from self.scans.wait(4 * self._window, "the lines are venting")
        else:
            vented = Band(self._window, span, span, highest=_VENTED * span)
            yield from until_steady(self, self._name, vented, _ADVICE)
