"""The interlocks of a rig with a heater. Each check returns its finding, or None."""

import math
from collections import deque

from instruments.roles import HeaterStatus
from rig.base.units import CELSIUS_ZERO
from rig.config.channels import DUCT_TEMPERATURE, DuctThermometer, HeaterOutlet
from rig.parts.heater.element import NO_AIR, STILL_FOR, Element
from rig.parts.part import Interlock
from rig.parts.shared.scans import Scan

_LOW_FLOW = 0.8  # of the minimum for the temperature
_TRANSPORT = 1.2  # the air's passage down the duct adds to its thermometers' lag
_RATE_OVER = 3  # scans
_RUNAWAY, _COASTING = 15.0, 3.0  # kelvins of rise, once the demand has been zero for seconds
_FALLING_FLOW, _REBOUND = 0.9, 5  # of the flow, and lags of the outlet's sensor
_DISAGREEMENT = 25.0
_WARM_DUCT, _LEAST_SHARE = 6.0, 0.4  # kelvins above the room, and the outlet's share of that
_COLD_FOR, _MOVE = 10.0, 2.0  # seconds, and the kelvins that count as warming or cooling


def _celsius(kelvins: float) -> str:
    return f"{kelvins - CELSIUS_ZERO:.0f} °C"


class HeatInterlocks:
    def __init__(self, heater: Element, in_a_run: bool) -> None:
        self._heater = heater
        self._reference = heater.reference
        self._in_a_run = in_a_run
        self._duct = set(heater.rig.channels_of(DuctThermometer))
        self._disagrees = False
        self._outlet_cold = math.inf, -math.inf, math.inf  # since when; the outlet and duct then
        self._outlet_lag = heater.rig.only(HeaterOutlet)[1].time_constant
        self._duct_lag = _TRANSPORT * heater.rig.only(DuctThermometer)[1].time_constant
        self._earlier: deque[Scan] = deque(maxlen=_RATE_OVER)
        self._demanded = self._air_moved = -math.inf
        self._lowest = math.inf  # of the outlet, since the demand ended
        self._flow_fell, self._flow_then = -math.inf, 0.0
        self.checks: list[Interlock] = [
            self._sensors,
            self._controller,
            self._airflow,
            self._temperature,
            self._runaway,
            self._outlet_in_place,
        ]

    def _asks_for_power(self, scan: Scan) -> bool:
        status = scan.report(HeaterStatus)
        return self._heater.target is not None and not (status and status.demand == 0)

    def _sensors(self, scan: Scan) -> str | None:
        heater = self._heater
        if heater.target is not None or not self._in_a_run:
            return heater.unfit(scan)
        if heater.warm and heater.has_failed(heater.outlet, scan):
            return heater.sensors.fault_of(heater.outlet)
        return None

    def _controller(self, scan: Scan) -> str | None:
        status, duct = scan.report(HeaterStatus), scan.values[DUCT_TEMPERATURE]
        if scan.verdicts.stand_ins.keys() & self._duct:
            return None  # the duct's reading is that of the scan before, perhaps before a stall
        disagreed, self._disagrees = self._disagrees, False
        if status and status.temperature and abs(status.temperature - duct) > _DISAGREEMENT:
            self._disagrees = True
            if disagreed or not self._in_a_run:  # once may be a wild reading
                return (
                    f"the temperature controller reads {_celsius(status.temperature)} where "
                    f"the duct is at {_celsius(duct)}. Check its thermocouple, and that it is set "
                    "to °C"
                )
        return None

    def _outlet_in_place(self, scan: Scan) -> str | None:
        """All the duct's heat comes through the outlet, and the trips rest on its sensor."""
        heater = self._heater
        room = scan.values[heater.inlet]
        outlet, duct = scan.values[heater.outlet], scan.values[DUCT_TEMPERATURE]
        heats = self._asks_for_power(scan)
        lags_behind = duct - room > _WARM_DUCT and outlet - room < _LEAST_SHARE * (duct - room)
        since, outlet_then, duct_then = self._outlet_cold
        # A duct that is cooling, or an outlet that is warming, is only the wall's heat from before.
        if not (heats and lags_behind) or outlet > outlet_then + _MOVE or duct < duct_then - _MOVE:
            self._outlet_cold = scan.time, outlet, duct
        elif scan.time - since <= _COLD_FOR:
            self._outlet_cold = since, min(outlet, outlet_then), duct_then
        else:
            reason = (
                f"the {heater.rig.called(heater.outlet)} reads {_celsius(outlet)} while the heater "
                f"keeps the duct at {_celsius(duct)}: it has probably come out of the heater's "
                "outlet. Wear gloves to put it back"
            )
            heater.sensors.plausibility.condemn(heater.outlet, reason)  # the purge must not use it
            return reason
        return None

    def _airflow(self, scan: Scan) -> str | None:
        heater, flow = self._heater, scan.values[self._reference.channel]
        if (
            heater.warm
            and self._reference.is_being_zeroed(scan)
            and heater.relays.meant_on is not None
        ):
            return (
                "the orifice transducer is being zeroed while the rig is hot, so the airflow "
                "cannot be seen. Check its zero valve and that valve's relay"
            )
        if heater.target is not None:
            if any(scan.values[name] == 0 for name in heater.switches):
                return (
                    "the airflow switch opened while the heater was on. Check the fan, its belt, "
                    "the duct's inlet and the switch"
                )
            clipped = self._reference.clipped_channels(scan)
            if clipped and self._reference.source.held_flow:
                return (
                    f"the {heater.rig.called(clipped[0])} is at the top of its range, so the "
                    "airflow is not proven. Check it and its lines, and look for a blockage"
                )
            if flow < _LOW_FLOW * (least := heater.settings.least_flow(heater.target)):
                return (
                    f"the airflow fell to {1000 * flow:.2g} l/s while the heater was on; "
                    f"its minimum is {1000 * least:.2g} l/s. Check the fan, its belt and the duct"
                )
        stagnant = heater.reference_shows_still_air(scan)
        if not (heater.warm and stagnant) or self._air_moved == -math.inf:
            self._air_moved = scan.time
        if scan.time - self._air_moved > STILL_FOR:
            return NO_AIR
        return None

    def _temperature(self, scan: Scan) -> str | None:
        heater = self._heater
        earlier = self._earlier[0] if self._earlier else scan
        self._earlier.append(scan)
        limit = heater.ceiling + heater.settings.trip_margin
        lags = {heater.outlet: self._outlet_lag}
        # With the heat off, the duct's wall cools far more slowly than the limit falls.
        if heater.target is not None or math.isnan(scan.values[heater.outlet]):
            lags[DUCT_TEMPERATURE] = self._duct_lag
        for name, lag in lags.items():
            value = scan.values[name]
            rate = (value - earlier.values[name]) / ((scan.time - earlier.time) or 1.0)
            if value > limit or value + lag * rate > limit:
                rising = f" and rising {rate:.1f} K/s" if value <= limit else ""
                return (
                    f"over-temperature: the {heater.rig.called(name)} is at {_celsius(value)}"
                    f"{rising}; the limit is {_celsius(limit)}. Have the heater's power switch "
                    "checked before you heat again"
                )
        return None

    def _runaway(self, scan: Scan) -> str | None:
        heater = self._heater
        outlet, flow = scan.values[heater.outlet], scan.values[self._reference.channel]
        if self._asks_for_power(scan):
            self._demanded = scan.time
        # Less air takes the element's own heat up further, with no power at all, and the outlet's
        # sensor is some lags behind. Meanwhile the over-temperature limit stands guard alone.
        if flow < _FALLING_FLOW * self._flow_then:
            self._flow_fell, self._flow_then = scan.time, flow
        self._flow_then = max(self._flow_then, flow)
        upset_at = max(self._flow_fell, self._reference.valves_moved_at())
        rebounding = scan.time - upset_at < _REBOUND * self._outlet_lag
        if scan.time - self._demanded < _COASTING or rebounding or outlet < self._lowest:
            self._lowest = outlet
        elif outlet > max(self._lowest + _RUNAWAY, heater.cool_level(scan) + _RUNAWAY):
            return (
                f"the heater is running away: its outlet rose by {outlet - self._lowest:.0f} K "
                "with no power asked for. Switch off the heater's supply, and have its power "
                "switch and its contactor checked"
            )
        return None
