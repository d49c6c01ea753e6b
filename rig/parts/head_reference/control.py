"""A volume flow from a pressure difference, and the zero of the gauge that reads it."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from rig.blocks import steps
from rig.blocks.outcomes import Measurement
from rig.blocks.states import Discard, State
from rig.config.channels import FLOW, InletPressure, OrificeGauge
from rig.metrology import air
from rig.metrology.series import Mean
from rig.parts.flow_reference.control import MAY_BE_SHUT, FlowReference
from rig.parts.flow_reference.volume import vapour_in
from rig.parts.gauges.control import Gauges
from rig.parts.head_reference.settings import HeadReferenceSettings
from rig.parts.part import Assembly, Work
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ORIFICE_ZERO, ZERO
from rig.parts.settings import Line
from rig.parts.shared.scans import Activity, Scan
from rig.parts.shared.shutdown import Shutdown

_NOISE_SIGMAS = 4.0
_NO_HEAD = 0.5  # of the lowest pressure that it is used at


class HeadReference(FlowReference):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.gauge, self._gauge_settings = self.rig.only(OrificeGauge)
        self._zero_valve = self.rig.lines.get(ORIFICE_ZERO)
        self._zero: Mean | None = None

    def flow_at(self, head: float, density: float) -> float:
        raise NotImplementedError

    def head_in(self, values: Mapping[str, float]) -> float:
        return values[self.gauge] - (self._zero.value if self._zero else 0.0)

    def derive(self, values: dict[str, float]) -> None:
        head, temperature, weather = self.head_in(values), values[self.thermometer], self.weather
        if math.isnan(head) or not temperature > 0:
            values[FLOW] = math.nan
            return
        vapour = vapour_in(self.rig, weather.temperature, weather.pressure, weather.humidity)
        values[FLOW] = self.flow_at(head, air.density(temperature, weather.pressure, vapour))

    def work(self) -> Work:
        return {
            (State.ZEROING, steps.ZeroOrifice): self._read_zero,
            (State.SETTLING, steps.SettleConditions): self._await_typed_reading,
            (State.TIDYING, Discard): self._end_zeroing,
        }

    def doubt_conditions(self) -> None:
        """A tunnel's flow is not set anew, as its fan may not be touched within a side."""
        self.source.release()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        return {"orifice_zero": self._zero}

    def still_level(self) -> tuple[str, float]:
        return self.gauge, _NO_HEAD * self.rig.part(HeadReferenceSettings).least_head(self.rig)

    def shows_less_than(self, flow: float, scan: Scan) -> bool | None:
        """Through a wide plate, the gauge's noise alone would pass for a flow."""
        if math.isnan(scan.values[self.gauge]):
            return None
        seen = self.assembly.observed.zeros_of(self.gauge, self._gauge_settings)
        is_noise = self.head_in(scan.values) < _NOISE_SIGMAS * math.hypot(seen.noise, seen.wander)
        return is_noise or scan.values[FLOW] < flow

    def is_being_zeroed(self, scan: Scan) -> bool:
        return self._zero_valve in scan.lines

    def clipped_channels(self, scan: Scan) -> list[str]:
        return [self.gauge] if self._gauge_settings.is_clipped(scan.values[self.gauge]) else []

    def lines_for_purging(self) -> dict[Line, bool]:
        return {self._zero_valve: False} if self._zero_valve else {}

    def keep_open(self, shutdown: Shutdown) -> None:
        for line, on in self.lines_for_purging().items():
            is_unsure = line.device in self.scan.failures or MAY_BE_SHUT in shutdown.problems
            if is_unsure or (line in self.scan.lines) != on:
                shutdown.attempt(line.device, MAY_BE_SHUT, partial(self.relays.force, line, on))

    def _await_typed_reading(self, step: steps.SettleConditions) -> Activity[None]:
        """Scans from before a person reads the gauge must not count in the average."""
        if self._gauge_settings.by_hand:
            if self.rig.channels_of(InletPressure):
                yield from self.scans.wait(self.rig.settling.gauge_window, "the inlet is settling")
            self.scans.note_steady(math.inf)

    def _read_zero(self, step: steps.ZeroOrifice) -> Activity[Measurement]:
        """Without a zero valve, the flow has been stopped."""
        lines, gauges = self.assembly.part(PressureLines), self.assembly.part(Gauges)
        self.source.release()
        # This does not read the item's gauge, which an interruption may have left overloaded.
        selected = lines.gauge
        lines.use_gauge(None)
        if selected:
            lines.switch({ZERO: True})
        zero = yield from gauges.zeroing.read(self.gauge, ORIFICE_ZERO, self.rig.settling.zero_time)
        lines.use_gauge(selected)
        self._zero = zero.pressure
        yield from lines.set({ORIFICE_ZERO: False})
        return zero

    def _end_zeroing(self, task: Discard) -> Activity[None]:
        return self.assembly.part(PressureLines).set({ORIFICE_ZERO: False})
