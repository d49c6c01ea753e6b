"""The heater's contactor and ramped setpoint, and whether it is hot."""

import math
from contextlib import suppress
from functools import cached_property

from instruments import roles
from instruments.errors import DeviceError
from instruments.plain_roles import OutputHeater
from instruments.roles import HeaterStatus
from rig.config.channels import (
    DUCT_TEMPERATURE,
    AirflowSwitch,
    DuctThermometer,
    HeaterOutlet,
    Thermometer,
)
from rig.parts.faults import JobFault, RigFault
from rig.parts.flow_reference.control import FlowReference
from rig.parts.heater.settings import (
    GRACE,
    LONGEST_TIMEOUT,
    SLOWEST_SCAN,
    HeaterSettings,
    fan_watchdog,
)
from rig.parts.part import Assembly, Part
from rig.parts.shared.scans import Activity, Scan

WARM_MARGIN = 15.0  # still air over the element reads warmer than the purge did
STILL_FOR = 20.0  # seconds, in which a fan that was started has got the air moving
_STILL = 0.5  # of the lowest minimum flow
NO_AIR = (
    "the heater is hot, and no air is moving through it. Switch off the heater's supply, and keep "
    "clear until it has cooled. Then check the fan, its belt and the duct"
)
_KEEP_ALIVE = 1.5  # seconds; a controller gives up after about five
_ABOVE_ROOM = 5.0
_UNWINDING = 10.0
_WINDING_DOWN = "the temperature controller is winding down"
_SPARE_POWER = 1.2
_SLOW_SCAN = 1.25  # a margin, for a rig that `check` only just passes


class _SetByHand:
    """A setpoint that flowrig cannot reach. A person is asked instead."""

    def hold(self, temperature: float | None) -> None: ...

    def heater_status(self) -> HeaterStatus:
        return HeaterStatus(None, None)

    def fallback_temperature(self) -> float:
        return math.inf


class Element(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.settings = self.rig.part(HeaterSettings)
        self.controller = self._controller()
        self.outlet = self.rig.only(HeaterOutlet)[0]
        self.inlet = self.rig.only(Thermometer)[0]
        self.switches = list(self.rig.channels_of(AirflowSwitch))
        self._thermometers = [self.outlet, *self.rig.channels_of(DuctThermometer)]
        self.target: float | None = None  # None while the contactor is meant to be open
        self.setpoint: float | None = None
        self.warm = False  # it needs a purge before the fan may stop
        self.ceiling = math.inf  # the trip level follows this, which falls no faster than the air
        self._has_heated = self._has_looked = self._is_cutting = self._was_left_running = False
        self._ticked = self._sent = -math.inf
        self._may_have_power = False  # until the contactor is known to be off
        self.devices.faults.listeners += [self._cut_while_blind, self._let_watchdog_lapse]
        self.devices.heat_may_be_on = self._may_be_on

    @cached_property
    def reference(self) -> FlowReference:
        return self.assembly.part(FlowReference)

    def _controller(self) -> roles.Heater:
        own = self.settings
        if own.by_hand:
            return _SetByHand()
        if own.output is None or own.signal is None or own.range is None:
            controller: roles.Heater = self.devices.in_role(own.device, roles.Heater)
            return controller
        device = self.rig.devices[own.device]
        # What a described device's watchdog does to a setpoint is neither known nor tried.
        guarded = device.sets_its_watchdog
        outputs = self.devices.in_role(own.device, roles.AnalogOutputs)
        return OutputHeater(outputs, own.output, own.signal[:2], own.range, guarded)

    def start(self, target: float) -> Activity[None]:
        if self.target is not None:
            self.target = target
            return
        settling, status = self.rig.settling, self.scan.report(HeaterStatus)
        deadline = self.clock.monotonic() + settling.timeout
        if self._has_heated and (status is None or status.demand is None):
            # It cannot be asked what power it holds from before, so that is given time to run down.
            self._send(None)
            yield from self.scans.wait(settling.heater_lag, _WINDING_DOWN)
        while True:
            self._require_sensors()
            self._require_airflow(target)
            self._send(min(self.scan.values[DUCT_TEMPERATURE], target))
            yield from self.scans.wait(settling.scan_period, "starting the heater")
            if self._demand_is_fitting(target):
                break
            # Its integral still holds the power for a larger flow. A cold setpoint runs it down.
            self._send(None)
            if self.scan.time > deadline:
                raise RigFault(
                    "the temperature controller keeps asking for too much power, so the heater "
                    "stays off. Check that it is in auto, and check its tuning."
                )
            yield from self.scans.wait(_UNWINDING, _WINDING_DOWN)
        self._require_sensors()
        self._require_airflow(target)
        self.target = target
        self.warm = self._has_heated = True
        self.ceiling = max(self.ceiling, target)
        self._may_have_power = True
        self.relays.switch({self.settings.contactor_line: True})

    def watch_leftover_power(self) -> Activity[None]:
        """A killed run may have left the setpoint hot, and the controller wound up to full power.

        The fan is left on until that has run down, in case the contactor has not opened.
        """
        if not self._was_left_running or self.settings.by_hand:
            return
        deadline = self.clock.monotonic() + self.rig.settling.heater_lag
        while not self.warm and self.scan.time < deadline:
            if (status := self.scan.report(HeaterStatus)) and status.demand == 0:
                break
            yield _WINDING_DOWN
            self.warm |= self.hottest(self.scan) > self.cool_level(self.scan)
        self._was_left_running = False

    def lose_sight(self) -> None:
        self.target = self.setpoint = None

    def cut_heat(self) -> None:
        """Both ways are tried, even if the first fails."""
        self.target = self.setpoint = None
        try:
            self.relays.force(self.settings.contactor_line, False)
            self._may_have_power = False
        finally:
            self._send(None)

    def keep_alive(self, scan: Scan) -> None:
        own, seconds = self.settings, min(scan.time - self._ticked, _UNWINDING)
        self._ticked = scan.time
        self.notice(scan)
        floor = own.cool_below if self.target is None else self.target
        if self.ceiling == math.inf:
            self.ceiling = scan.values[self.outlet]
        self.ceiling = max(floor, self.ceiling - own.cooling_rate * seconds)
        if self.target is not None and self.setpoint is not None:
            self.setpoint = min(self.target, self.setpoint + own.heating_rate * seconds)
        if scan.time - self._sent >= _KEEP_ALIVE:
            self._send(self.setpoint)

    def is_hot(self) -> bool:
        return self.warm

    def notice(self, scan: Scan) -> None:
        hot = self.cool_level(scan) + WARM_MARGIN
        self.warm |= scan.values[self.outlet] > hot
        if not self._has_looked and self.reference.source.is_running(scan):
            # It was left running, perhaps to purge a heater whose outlet sensor cannot say so.
            self.warm |= math.isnan(scan.values[self.outlet]) or self.hottest(scan) > hot
            self._was_left_running = True
        self._has_looked = True

    def unfit(self, scan: Scan) -> str | None:
        """Why the heater may not be on. Every sensor that guards it must work."""
        for name in (*self._thermometers, *self.switches):
            if self.has_failed(name, scan):
                return self.sensors.fault_of(name)
        if (status := scan.report(HeaterStatus)) and status.fault:
            return (
                f"the temperature controller has a fault ({self.settings.device}: {status.fault})"
            )
        if self.scans.period > _SLOW_SCAN * SLOWEST_SCAN:
            return (
                f"a scan of the instruments takes {self.scans.period:.1f} s, and the heater's "
                f"trips need one every {SLOWEST_SCAN:g} s. Read fewer channels, or read faster"
            )
        return None

    def has_failed(self, name: str, scan: Scan) -> bool:
        """A device that is silent has its own remedy."""
        return math.isnan(scan.values[name]) and self.rig.channels[name].device not in scan.failures

    def cool_level(self, scan: Scan) -> float:
        above_room = scan.values[self.inlet] + _ABOVE_ROOM
        hottest_room = self.rig.limits.max_temperature + _ABOVE_ROOM
        is_warm_room = self.settings.cool_below < above_room <= hottest_room
        return above_room if is_warm_room else self.settings.cool_below

    def hottest(self, scan: Scan) -> float:
        """By the thermometers that work; NaN if none does."""
        readings = (scan.values[name] for name in self._thermometers)
        return max((each for each in readings if not math.isnan(each)), default=math.nan)

    def reference_shows_still_air(self, scan: Scan) -> bool | None:
        """None if it cannot tell."""
        return self.reference.shows_less_than(_STILL * self.settings.minimum_flow[0].flow, scan)

    def _may_be_on(self) -> bool:
        if (lines := self.relays.meant_on) is None and self.scans.recent:
            lines = self.scan.lines
        return self.target is not None or lines is None or self.settings.contactor_line in lines

    def _require_sensors(self) -> None:
        if reason := self.unfit(self.scan):
            raise JobFault(f"the heater stays off, as {reason}")

    def _require_airflow(self, target: float) -> None:
        least, held = self.settings.least_flow(target), self.reference.source.held_flow or 0.0
        if held < least * (1 - 1e-6) or not all(self.scan.values[name] for name in self.switches):
            flow = self.scan.values[self.reference.channel]
            raise RigFault(
                f"the airflow is not proven, so the heater stays off: {1000 * least:.3g} l/s are "
                f"needed, {1000 * flow:.3g} are measured, and the airflow switch must be closed. "
                "Check the fan, the duct and that switch."
            )

    def _demand_is_fitting(self, target: float) -> bool:
        status, values = self.scan.report(HeaterStatus), self.scan.values
        if status is None or status.demand is None:
            return True
        rise = target - values[self.inlet]
        needed = self.settings.power_needed(values[self.reference.channel], rise)
        return status.demand * self.settings.power <= _SPARE_POWER * needed

    def _send(self, setpoint: float | None) -> None:
        self.setpoint, self._sent = setpoint, self.clock.monotonic()
        self.controller.hold(setpoint)

    def _cut_while_blind(self, device: str) -> None:
        """A link has begun to retry, which holds up the scans. Use a device that still answers."""
        if self.target is None or self._is_cutting:
            return
        self.target = self.setpoint = None
        self._is_cutting = True
        try:
            with suppress(DeviceError):  # then the watchdog and the comms time-out do it
                if device != self.settings.contactor.device:
                    self.relays.force(self.settings.contactor_line, False)
                elif device != self.settings.device:
                    self._send(None)
        finally:
            self._is_cutting = False

    def _let_watchdog_lapse(self, device: str) -> None:
        """A device whose replies are lost may still hear the retries, which feed its watchdog."""
        own, timeout = self.settings, self.rig.devices[device].releases_all_after
        if device != own.contactor.device or timeout > LONGEST_TIMEOUT or own.heartbeat:
            return
        spares_the_fan = fan_watchdog(self.rig)[0] >= own.purge_time
        if self._may_have_power and spares_the_fan:
            self._may_have_power = False
            self.clock.sleep(timeout + GRACE)
