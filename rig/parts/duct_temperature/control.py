"""The mean of the duct's thermometers, and the wait until it has come to rest."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

from instruments.roles import HeaterStatus
from rig.blocks import steps
from rig.blocks.outcomes import Outcomes
from rig.blocks.states import State
from rig.config.channels import DUCT_TEMPERATURE, DuctThermometer, Thermometer
from rig.parts.duct_temperature.reach import HeaterReach
from rig.parts.duct_temperature.settling import (
    Moment,
    slope_window,
    still_changing,
    unsettled,
    window_length,
    within_since,
)
from rig.parts.faults import NotSteady
from rig.parts.flow_source.control import FlowSource
from rig.parts.heater.control import Heater
from rig.parts.part import Assembly, Part, Work
from rig.parts.settings import RigSettings
from rig.parts.shared.scans import Activity, Scan

_AT_ROOM = 0.6  # kelvins: the thermometers' own errors


class DuctTemperature(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._thermometers = self.rig.channels_of(DuctThermometer)
        self._inlet = self.rig.only(Thermometer)[0]

    @classmethod
    def belongs_to(cls, rig: RigSettings) -> bool:
        return bool(rig.channels_of(DuctThermometer))

    def derive(self, values: dict[str, float]) -> None:
        working = self._working(values)
        values[DUCT_TEMPERATURE] = sum(working) / len(working) if working else math.nan

    def work(self) -> Work:
        return {(State.SETTLING, steps.SettleConditions): self._settle}

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        is_wired = not all(each.by_hand for each in self._thermometers.values())
        sets_it = any(isinstance(step, steps.SetConditions) for step in block.steps)
        return [DUCT_TEMPERATURE] if is_wired and sets_it else ()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        failed = [x for x in self._thermometers if any(math.isnan(y.values[x]) for y in scans)]
        return {"without": failed}

    def _working(self, values: Mapping[str, float]) -> list[float]:
        return [values[name] for name in self._thermometers if not math.isnan(values[name])]

    def _settle(self, step: steps.SettleConditions) -> Activity[None]:
        settling = self.rig.settling.model_copy(update={"scan_period": self.scans.period})
        thermometers = self._thermometers.values()
        if any(each.by_hand for each in thermometers):
            return
        status = self.scan.report(HeaterStatus)
        # Without the controller's reading, a duct that is still on its way would pass for a
        # thermometer that is wrong.
        may_change = step.slope and self._target is not None and status and status.temperature
        tolerance = step.tolerance or settling.temperature_tolerance
        if step.slope and not may_change:
            tolerance = settling.temperature_tolerance
        lag = min(each.time_constant for each in thermometers)
        deadline = self.clock.monotonic() + settling.temperature_timeout
        longest = round(window_length(settling, known=False) / self.rig.settling.scan_period) + 2
        history = deque[Moment](maxlen=longest)
        for scan in self.scans.since(self._undisturbed_since()):
            if not math.isnan(scan.values[DUCT_TEMPERATURE]):
                history.append(self._moment(scan, tolerance))
        reach = HeaterReach(self, self._target)
        reason: str | None = "watching the temperature"

        def objection() -> str | None:
            if may_change and step.slope and history[-1].error is not None:
                return still_changing(history, settling, tolerance, step.slope)
            return unsettled(history, settling, tolerance, lag)

        while not history or (reason := objection()):
            if self.scan.time > deadline:
                raise NotSteady(
                    f"not steady after {settling.temperature_timeout:g} s: {reason}. "
                    "Check the heater, its controller's tuning, and the thermocouples."
                )
            yield reason or ""
            if self._target is not None:
                self.assembly.part(FlowSource).keep_flow()
            history.append(self._moment(self.scan, tolerance))
            reach.watch(history[-1], tolerance)
        reach.require_near(history[-1], tolerance)
        since = within_since(history, tolerance)
        self.scans.note_steady(self.scan.time - slope_window(settling) if may_change else since)

    @property
    def _target(self) -> float | None:
        heater = self.assembly.find(Heater)
        return heater.target if heater else None

    def _undisturbed_since(self) -> float:
        """Without heat, a change of flow does not disturb air that is at the room's temperature."""
        set_at = self.assembly.part(FlowSource).set_at
        if self._target is None:
            return set_at - window_length(self.rig.settling, known=True)
        return set_at

    def _moment(self, scan: Scan, tolerance: float) -> Moment:
        target, status, error = self._target, scan.report(HeaterStatus), None
        if target is None:
            above_room = scan.values[DUCT_TEMPERATURE] - scan.values[self._inlet]
            error = 0.0 if abs(above_room) <= _AT_ROOM + tolerance / 2 else None
        elif status and status.temperature is not None:
            error = status.temperature - target
        return Moment(scan.time, self._working(scan.values), error)
