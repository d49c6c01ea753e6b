"""The interlocks of a rig with a heater. Each check returns its finding, or None."""

import math
from collections import deque
from collections.abc import Callable

from rig.config.channels import DUCT_TEMPERATURE, FLOW, AirflowSwitch, DuctThermometer, HeaterOutlet
from rig.control.bench import Bench, Scan
from rig.control.heating import Heating
from rig.units import CELSIUS_ZERO

_LOW_FLOW = 0.8  # of the minimum for the temperature
_STAGNANT, _STAGNANT_FOR = 0.5, 20.0  # of the lowest minimum, and seconds, with the heat off
_TRANSPORT = 1.2  # the air's passage down the duct adds to its thermometers' lag
_RATE_OVER = 3  # scans
_RUNAWAY, _COASTING = 15.0, 3.0  # kelvins of rise, once the demand has been zero for seconds
_FALLING_FLOW, _REBOUND = 0.9, 5  # of the flow, and lags of the outlet's sensor
_DISAGREEMENT = 25.0


def _celsius(kelvins: float) -> str:
    return f"{kelvins - CELSIUS_ZERO:.0f} °C"


class HeatInterlocks:
    def __init__(self, bench: Bench, heating: Heating) -> None:
        self._bench = bench
        self._heating = heating
        self._switches = list(bench.rig.channels_of(AirflowSwitch))
        self._orifice_zero = bench.rig.lines.get("valves.orifice_zero")
        self._outlet_lag = bench.rig.only(HeaterOutlet)[1].time_constant
        self._duct_lag = _TRANSPORT * bench.rig.only(DuctThermometer)[1].time_constant
        self._earlier: deque[Scan] = deque(maxlen=_RATE_OVER)
        self._demanded = self._air_moved = -math.inf
        self._lowest = math.inf  # of the outlet, since the demand ended
        self._flow_fell, self._flow_then = -math.inf, 0.0
        self._plate_valves = list(bench.rig.plate_valves.values())
        self.checks: list[Callable[[Scan], str | None]] = [
            self._controller,
            self._airflow,
            self._temperature,
            self._runaway,
        ]

    def _controller(self, scan: Scan) -> str | None:
        heater, device = scan.heater, self._heating.config.device
        if heater and heater.fault:
            return f"{device}: {heater.fault}"
        duct = scan.values[DUCT_TEMPERATURE]
        if heater and heater.temperature and abs(heater.temperature - duct) > _DISAGREEMENT:
            return (
                f"{device} reads {_celsius(heater.temperature)} where the duct is at "
                f"{_celsius(duct)}: check its thermocouple, and that it is set to °C"
            )
        return None

    def _airflow(self, scan: Scan) -> str | None:
        heating, flow = self._heating, scan.values[FLOW]
        if heating.warm and self._orifice_zero in scan.lines and self._bench.lines is not None:
            return "the orifice transducer is being zeroed while the rig is hot"
        if heating.target is not None:
            if any(scan.values[name] == 0 for name in self._switches):
                return "the airflow switch opened while the heater was on"
            if flow < _LOW_FLOW * (least := heating.config.least_flow(heating.target)):
                return (
                    f"the airflow fell to {1000 * flow:.2g} l/s while the heater was on; "
                    f"its minimum is {1000 * least:.2g} l/s"
                )
        stagnant = flow < _STAGNANT * heating.config.minimum_flow[0].flow
        if not (heating.warm and stagnant) or self._air_moved == -math.inf:
            self._air_moved = scan.time
        if scan.time - self._air_moved > _STAGNANT_FOR:
            return "the heater is hot, and no air is moving through it"
        return None

    def _temperature(self, scan: Scan) -> str | None:
        heating = self._heating
        earlier = self._earlier[0] if self._earlier else scan
        self._earlier.append(scan)
        limit = heating.ceiling + heating.config.trip_margin
        lags = {heating.outlet: self._outlet_lag}
        if heating.target is not None:  # with the heat off, the duct's wall cools far more slowly
            lags[DUCT_TEMPERATURE] = self._duct_lag
        for name, lag in lags.items():
            value = scan.values[name]
            rate = (value - earlier.values[name]) / ((scan.time - earlier.time) or 1.0)
            if value > limit or value + lag * rate > limit:
                rising = f" and rising {rate:.1f} K/s" if value <= limit else ""
                return (
                    f"over-temperature: {name} is at {_celsius(value)}{rising}; "
                    f"the limit is {_celsius(limit)}"
                )
        return None

    def _runaway(self, scan: Scan) -> str | None:
        heating, outlet, flow = self._heating, scan.values[self._heating.outlet], scan.values[FLOW]
        if heating.target is not None and not (scan.heater and scan.heater.demand == 0):
            self._demanded = scan.time
        # Less air takes the element's own heat up further, with no power at all, and the outlet's
        # sensor is some lags behind. Meanwhile the over-temperature limit stands guard alone.
        if flow < _FALLING_FLOW * self._flow_then:
            self._flow_fell, self._flow_then = scan.time, flow
        self._flow_then = max(self._flow_then, flow)
        moved = (self._bench.switched_at.get(x, -math.inf) for x in self._plate_valves)
        rebounding = scan.time - max([self._flow_fell, *moved]) < _REBOUND * self._outlet_lag
        if scan.time - self._demanded < _COASTING or rebounding or outlet < self._lowest:
            self._lowest = outlet
        elif outlet > max(self._lowest + _RUNAWAY, heating.cool_level(scan) + _RUNAWAY):
            return f"the heater is running away: up {outlet - self._lowest:.0f} K with no demand"
        return None
