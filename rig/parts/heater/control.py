"""The heater as a part of the rig: its steps, and what it answers the controller."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from statistics import median
from typing import Any

from instruments.errors import DeviceError
from instruments.roles import HeaterStatus
from rig.base.units import CELSIUS_ZERO
from rig.blocks import steps
from rig.blocks.states import Cool, Discard, State, Task
from rig.config.channels import DUCT_TEMPERATURE
from rig.parts import read_back
from rig.parts.alarms import NOT_CONFIRMED
from rig.parts.faults import RigFault
from rig.parts.heater.element import WARM_MARGIN, Element
from rig.parts.heater.fail_safe import fail_safe_findings
from rig.parts.heater.interlocks import HeatInterlocks
from rig.parts.heater.purge import LastPurge, end_heat
from rig.parts.heater.settings import HeaterSettings
from rig.parts.heater.watchdog_proof import watchdog_findings
from rig.parts.part import Assembly, Finding, Interlock, Work
from rig.parts.shared.scans import Activity, Scan
from rig.parts.shared.shutdown import Shutdown

_LARGEST_FALL = 0.65  # below this share of the flow, the controller's power would overheat it
_OUTLET_LEAD = 10.0  # how far the heater's outlet normally is above the duct


class Heater(Element):
    settings_kind = HeaterSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._has_told_fault = False
        self._heated_for: steps.SetConditions | None = None
        self.asker.limit_waiting(self._objection_to_waiting)

    def fail_safe(self) -> Iterable[Finding]:
        return fail_safe_findings(self)

    def prove_fail_safe(self, take_scan: Callable[[], Scan]) -> Iterable[Finding]:
        return watchdog_findings(self, take_scan)

    def end_leftover_heat(self) -> None:
        """Scans would keep its device's watchdog from cutting it."""
        line = self.settings.contactor_line
        if getattr(self.rig.devices[line.device], "watchdog", None):
            with suppress(DeviceError):
                if line.terminal in self.relays.boards[line.device].closed_lines():
                    self.cut_heat()

    def check_fitness(self, blocks: Sequence[steps.Block]) -> None:
        if steps.heats(blocks) and (reason := self.unfit(self.scan)):
            raise RigFault(reason)

    def read(self) -> HeaterStatus | None:
        return self.devices.ask(self.settings.device, self.controller.heater_status)

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return HeatInterlocks(self, in_a_run).checks

    def tell_news(self, scan: Scan) -> None:
        status = scan.report(HeaterStatus)
        if status and status.fault and not self._has_told_fault:
            self._has_told_fault = True
            self.assembly.journal.event("sensor", f"{self.settings.device}: {status.fault}")

    def readings(self, scan: Scan) -> Mapping[str, float]:
        if (status := scan.report(HeaterStatus)) is None:
            return {}
        return {
            "heater.temperature": math.nan if status.temperature is None else status.temperature,
            "heater.demand": math.nan if status.demand is None else status.demand,
        }

    def outputs(self) -> Mapping[str, Any]:
        return {"setpoint": self.setpoint, "heater_on": self.target is not None}

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        if self.target is None or not self.rig.duct.controller_senses_it:
            return {}
        reports = (scan.report(HeaterStatus) for scan in scans)
        shown = [x.temperature for x in reports if x and x.temperature and x.temperature > 0]
        return {"held_at": median(shown) if shown else self.target}

    def bands(self) -> Mapping[str, tuple[float, float]]:
        if self.target is None:
            return {}
        room = self.rig.settling.temperature_tolerance
        return {DUCT_TEMPERATURE: (self.target - room, self.target + room)}

    def work(self) -> Work:
        need_it_cool = (steps.StopFlow, steps.Fit, steps.ZeroOrifice, Cool, Discard)
        return {
            **{(State.COOLING, kind): self._cool for kind in need_it_cool},
            (State.COOLING, steps.SetConditions): self._cool_for,
            (State.HEATING, steps.SetConditions): self._heat,
        }

    def must_change(self, task: Task) -> bool:
        return isinstance(task, steps.SetConditions) and task.temperature != self.target

    def longest_pause(self) -> float | None:
        return self.settings.idle_limit if self.warm else None

    def end_heat(self, shutdown: Shutdown) -> None:
        self.reference.source.release()
        end_heat(self, shutdown)

    def purge(self, shutdown: Shutdown) -> bool:
        return LastPurge(self, shutdown).run()

    def still_on(self, scans: Sequence[Scan]) -> Iterator[str]:
        """A setpoint that cannot be read back is no danger once the contactor is read as open."""
        own, scan = self.settings, scans[-1]
        is_raised = read_back.output_share(self, own) > read_back.AT_REST
        if own.device in scan.failures:
            yield (
                f"{NOT_CONFIRMED}the setpoint may be hot ({scan.failures[own.device]}). Look at "
                "the temperature controller"
            )
        elif is_raised:
            yield (
                f"the heater's setpoint is still raised ({own.device} {own.output}). Switch off "
                "the heater's supply"
            )
        # In still air the duct's thermometers show its wall, which stays warm long after a purge.
        if math.isnan(hottest := scan.values[self.outlet]):
            hottest = self.hottest(scan)
        if math.isnan(hottest):
            yield (
                f"{NOT_CONFIRMED}the heater may be hot, as none of its thermometers can be read. "
                "Treat it as hot"
            )
        elif hottest > self.cool_level(scan) + WARM_MARGIN:
            yield f"the rig is still at {hottest - CELSIUS_ZERO:.0f} °C. Keep clear until it cools"

    def _objection_to_waiting(self, waited: float) -> str | None:
        if self.target is not None and waited > self.settings.idle_limit:
            return "nobody answered while the heater was on"
        return None

    def _cool_for(self, step: steps.SetConditions) -> Activity[None]:
        """Make it safe to set this flow."""
        if step.temperature is None or not self.warm:
            yield from self._cool(step)
            return
        allowed, held = self.settings.hottest_at(step.flow), self.reference.source.held_flow
        if held is None and step == self._heated_for:
            # Hot air meets more resistance. A flow that has sagged must be set again while hot.
            held = self.scan.values[self.reference.channel]
        if self.target is not None:
            is_gentle = held and step.flow >= _LARGEST_FALL * held
            can_follow = not self.settings.by_hand or step.temperature >= self.target
            if self.target <= allowed and is_gentle and can_follow:
                self.target = min(self.target, step.temperature)
                return
            self.cut_heat()
        if self.scan.values[self.outlet] > allowed + _OUTLET_LEAD:
            yield from self._cool(step, down_to=step.temperature)

    def _cool(self, task: Task, down_to: float | None = None) -> Activity[None]:
        """Cut the heat, and blow through the widest way until the rig is cool."""
        yield from self.watch_leftover_power()
        if not self.warm:
            return
        self.cut_heat()
        source = self.reference.source
        source.command(max(self.settings.purge_speed, source.setting or 0.0))
        yield from self.reference.open_wide()
        level = down_to or self.cool_level(self.scan)
        deadline = self.clock.monotonic() + 3 * self.settings.purge_time
        while (hottest := self.hottest(self.scan)) > level:
            if self.scan.time > deadline:
                raise RigFault(
                    f"the rig does not cool: it is at {hottest - CELSIUS_ZERO:.0f} °C. Switch off "
                    "the heater's supply, and check the contactor and the thermometers."
                )
            yield f"cooling: {hottest - CELSIUS_ZERO:.0f} °C, until {level - CELSIUS_ZERO:.0f} °C"
        self.warm = down_to is not None

    def _heat(self, step: steps.SetConditions) -> Activity[None]:
        assert step.temperature is not None
        own, target = self.settings, step.temperature
        if own.by_hand and self.target is None:
            self.asker.instruct("setpoint", "cold", "Turn the heater's setpoint right down.")
            yield from self.asker.confirm()
        yield from self.start(target)
        self._heated_for = step
        if own.by_hand:
            pace = f"by no more than {60 * own.heating_rate:g} K/min"
            text = f"Raise the heater's setpoint to {target - CELSIUS_ZERO:g} °C, {pace}."
            self.asker.instruct("setpoint", str(target), text)
            yield from self.asker.confirm()
