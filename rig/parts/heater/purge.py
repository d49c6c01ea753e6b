"""The heater's share of a safe ending. A rig that will not cool keeps its fan running."""

import math
from functools import partial

from rig.base.units import CELSIUS_ZERO
from rig.config.channels import DUCT_TEMPERATURE
from rig.parts.common.sensor_guard import StopGuard
from rig.parts.flow_reference.control import MAY_BE_SHUT
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.heater.element import NO_AIR, STILL_FOR, Element
from rig.parts.shared.scans import Scan
from rig.parts.shared.shutdown import Shutdown

_LEAST_PURGE = 15.0  # seconds: long enough to show up a frozen thermometer
_PATIENCE = 3  # purge times
_LEAST_FALL, _CLEARLY_HOT = 0.1, 15.0  # of its excess heat in one lag of the heater; and kelvins
_LEAST_FALL_IN_DUCT = 0.02  # its wall keeps its heat far longer
_CONTACTOR = "the heater's contactor may still be closed. Switch off the heater's supply"
_SETPOINT = "the heater's setpoint may still be hot. Turn it down at the controller"
_PURGE = "the fan may not be purging the heater. Switch off the heater's supply"


def end_heat(heater: Element, shutdown: Shutdown) -> None:
    contactor = heater.settings.contactor_line
    heater.lose_sight()
    shutdown.attempt(contactor.device, _CONTACTOR, partial(heater.relays.force, contactor, False))
    shutdown.attempt(heater.settings.device, _SETPOINT, partial(heater.controller.hold, None))


class LastPurge:
    def __init__(self, heater: Element, shutdown: Shutdown) -> None:
        self._heater = heater
        self._source = heater.reference.source
        self._shutdown = shutdown
        self._problems = shutdown.problems
        self._air_moved = math.inf
        self._last_look = math.inf, math.nan, math.nan  # the time; the outlet and the duct then

    def run(self) -> bool:
        """Returns whether the fan must be left running."""
        try:
            return self._purge()
        except BaseException as error:  # with no way to tell, moving air is the safer state
            self._problems[_PURGE] = (
                f"the purge was broken off ({error!r}), so the fan is left on. When the heater has "
                "cooled, run: flowrig safe"
            )
            return True

    def _purge(self) -> bool:
        heater, shutdown, own = self._heater, self._shutdown, self._heater.settings
        began, is_blowing = heater.clock.monotonic(), False
        if not heater.scans.recent:
            scan = shutdown.take_scan()
            # A fan that runs with no thermometer to say why may be purging a hot heater.
            if (
                math.isnan(scan.values[heater.outlet])
                and self._source.is_running(scan) is not False
            ):
                heater.warm = True
        scan = heater.scan
        while True:
            heater.notice(scan)
            if not heater.warm:
                return False
            heater.reference.keep_open(shutdown)
            if cause := self._cannot_blow(scan):
                self._problems[_PURGE] = (
                    f"the heater is hot and cannot be purged: {cause}. Switch off the heater's "
                    "supply, and keep clear until it has cooled"
                )
                return False
            if not is_blowing or _PURGE in self._problems:
                blow = partial(self._source.blow, own.purge_speed)
                shutdown.attempt(heater.rig.part(FlowSourceSettings).device, _PURGE, blow)
                is_blowing = True
            if still := self._lasting_stillness(scan):
                self._problems[_PURGE] = NO_AIR
                return still == 1  # one sensor alone may be wrong, and then the fan is needed
            self._watch_cooling(scan)
            hottest, level = heater.hottest(scan), heater.cool_level(scan)
            is_blind = math.isnan(scan.values[heater.outlet])
            purged = heater.clock.monotonic() - began
            if purged >= (own.purge_time if is_blind else _LEAST_PURGE) and not hottest > level:
                heater.warm = False
                self._problems.pop(MAY_BE_SHUT, None)
                return False
            if purged > _PATIENCE * own.purge_time:
                self._problems[_PURGE] = (
                    f"the heater is still at {hottest - CELSIUS_ZERO:.0f} °C after "
                    f"{purged / 60:.0f} minutes' purge, so the fan is left on: switch off the "
                    "heater's supply"
                )
                return True
            due = scan.time + heater.rig.settling.scan_period
            heater.clock.sleep(due - heater.clock.monotonic())
            scan = shutdown.take_scan()
            if self._problems.keys() & {_CONTACTOR, _SETPOINT} or own.contactor_line in scan.lines:
                end_heat(heater, shutdown)
            doing = "by the clock" if is_blind else f"{hottest - CELSIUS_ZERO:.0f} °C"
            shutdown.show(scan, f"purging the heater: {doing}, until {level - CELSIUS_ZERO:.0f} °C")

    def _cannot_blow(self, scan: Scan) -> str | None:
        if self._heater.assembly.part(StopGuard).is_stop_pressed(scan):
            return "the emergency stop is pressed"
        return self._source.inability(scan)

    def _lasting_stillness(self, scan: Scan) -> int:
        """How many sensors have shown still air for too long, if all that work have."""
        switches = [scan.values[name] for name in self._heater.switches]
        signs = [each == 0 for each in switches if not math.isnan(each)]
        if (by_reference := self._heater.reference_shows_still_air(scan)) is not None:
            signs.append(by_reference)
        if not (signs and all(signs)) or self._air_moved == math.inf:
            self._air_moved = self._heater.clock.monotonic()
        return len(signs) if scan.time - self._air_moved > STILL_FOR else 0

    def _watch_cooling(self, scan: Scan) -> None:
        """The duct is watched too, as the outlet's sensor may have failed or come out."""
        heater, shutdown = self._heater, self._shutdown
        then, outlet_then, duct_then = self._last_look
        if 0 <= scan.time - then < heater.rig.settling.heater_lag:
            return
        outlet, duct = scan.values[heater.outlet], scan.values[DUCT_TEMPERATURE]
        level = heater.cool_level(scan)
        # At first the duct's thermometers may still be catching up with the heat from before.
        self._last_look = scan.time, outlet, math.nan if then == math.inf else duct

        def stays_hot(earlier: float, now: float, least_fall: float) -> bool:
            return now > level + _CLEARLY_HOT and earlier - now < least_fall * (earlier - level)

        by_outlet = stays_hot(outlet_then, outlet, _LEAST_FALL)
        if by_outlet or stays_hot(duct_then, duct, _LEAST_FALL_IN_DUCT):
            problem = "the heater does not cool in its purge: switch off the heater's supply"
            shutdown.raise_alarm(problem)
        if then < scan.time and _CONTACTOR in self._problems:
            shutdown.raise_alarm(self._problems[_CONTACTOR])
