"""A mass flow controller. It is set like a fan on an output, and then its setpoint is left alone.

Its valve may stick, and its supply may fail, so only the flow reference says what it does.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

from instruments.roles import FanStatus, Weather
from rig.config.channels import Thermometer
from rig.parts import read_back
from rig.parts.alarms import NOT_CONFIRMED
from rig.parts.fan.control import Fan
from rig.parts.flow_controller.settings import FlowControllerSettings
from rig.parts.flow_reference.control import FlowReference
from rig.parts.part import Assembly, Finding, Interlock
from rig.parts.settings import RigSettings
from rig.parts.shared.scans import Scan
from rig.parts.shared.shutdown import Shutdown

_STILL_FLOWS = "air still flows, although the flow controller was told to shut. Shut its supply"


class FlowController(Fan):
    _top = "scale"

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._unbidden_since = math.inf

    @classmethod
    def belongs_to(cls, rig: RigSettings) -> bool:
        return rig.find(FlowControllerSettings) is not None

    def fail_safe(self) -> Iterable[Finding]:
        run_on = self.run_on_time()
        text = "It keeps its flow if the computer dies; shut its supply by hand then."
        if math.isfinite(run_on):
            text = f"It shuts {run_on:g} s after the computer dies."
        yield Finding(self._noun, True, text)

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [*super().interlocks(in_a_run), self._flows_unbidden]

    def await_rest(self, shutdown: Shutdown) -> None:
        super().await_rest(shutdown)
        if self.settings.device not in self.devices.connected or self._may_run in shutdown.problems:
            return
        deadline = self.clock.monotonic() + self._stopping_time
        while self._shows_flow(scan := shutdown.take_scan()):
            if scan.time > deadline:
                shutdown.problems[_STILL_FLOWS] = _STILL_FLOWS
                return
            shutdown.show(scan, "the flow is stopping")
            self.clock.sleep(self.rig.settling.scan_period)

    def still_on(self, scans: Sequence[Scan]) -> Iterator[str]:
        if self.settings.device not in self.devices.connected:
            return
        status = scans[-1].report(FanStatus)
        is_unread = math.isnan(read_back.output_share(self, self.settings))
        if status is None or status.running:
            yield from super().still_on(scans)
        elif self._shows_flow(scans[-1]):
            yield _STILL_FLOWS
        elif is_unread and read_back.air_moves(self, scans) is not False:
            yield f"{NOT_CONFIRMED}nothing shows that the flow controller has shut. Look at it"

    def _by_curve(self, target: float, plate: str | None) -> float:
        """It holds a mass flow, so the same volume takes less of it in thinner air."""
        temperature = self.scan.values[self.rig.only(Thermometer)[0]]
        factor = self.settings.air_factor(temperature, self.scan.reports[Weather].pressure)
        return super()._by_curve(target, plate) * (factor if math.isfinite(factor) else 1.0)

    def _air_moves(self) -> bool:
        return super()._air_moves() or self._shows_flow(self.scan)

    def _shows_flow(self, scan: Scan) -> bool:
        return bool(self.assembly.part(FlowReference).shows_moving_air([scan]))

    def _flows_unbidden(self, scan: Scan) -> str | None:
        if self.setting is not None or not self._shows_flow(scan):
            self._unbidden_since = math.inf
            return None
        self._unbidden_since = min(self._unbidden_since, scan.time)
        if scan.time - self._unbidden_since > self._stopping_time:
            return "air flows, although the flow controller was not told to. Shut its supply"
        return None
