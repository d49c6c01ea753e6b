"""Seeing early that the heater will not bring the air to its setpoint."""

import math
from collections import deque

from instruments.roles import HeaterStatus
from rig.base.units import CELSIUS_ZERO
from rig.blocks import steps
from rig.config.channels import Thermometer
from rig.metrology.series import trend_of
from rig.parts.duct_temperature.settings import allowed_shortfall
from rig.parts.duct_temperature.settling import Moment
from rig.parts.faults import OutOfReach
from rig.parts.flow_source.control import FlowSource
from rig.parts.part import Part

_FULL_POWER, _FEWEST = 0.98, 3
_STILL_TO_GAIN = 1.04  # a factor on the rise that was reached, as the duct's wall warms
_HEATER_LAGS = 3.0  # for which it is watched at full power
_WALL_LAGS = 2.0  # for which the present rise is taken to go on, which is generous


class HeaterReach:
    """For one wait. Without a target it does nothing."""

    def __init__(self, duct: Part, target: float | None) -> None:
        self._duct = duct
        self._target = target
        self._short: deque[tuple[float, float]] = deque()  # times, and by how many kelvins

    def watch(self, moment: Moment, tolerance: float) -> None:
        """Raises OutOfReach once the air is too cold, and warms too slowly ever to get there."""
        if self._target is None:
            return
        duct, short = self._duct, self._shortfall(moment)
        status = duct.scan.report(HeaterStatus)
        has_reserve = status and status.demand is not None and status.demand < _FULL_POWER
        if has_reserve or not short > tolerance:
            self._short.clear()
            return
        self._short.append((moment.time, short))
        watched = moment.time - self._short[0][0]
        if watched < _HEATER_LAGS * duct.rig.settling.heater_lag or len(self._short) < _FEWEST:
            return
        times, shorts = zip(*self._short, strict=True)
        self._short.popleft()
        # The later half by itself shows a recovery from a dip.
        starts = 0, min(len(times) // 2, len(times) - _FEWEST)
        slope = min(trend_of(times[x:], shorts[x:]).slope for x in starts)
        if short + slope * _WALL_LAGS * duct.rig.settling.wall_lag > tolerance:
            raise self._out_of_reach(moment)

    def require_near(self, moment: Moment, tolerance: float) -> None:
        """Where the controller shows no temperature, the air can be steady and still too cold."""
        if self._target is not None and self._shortfall(moment) > tolerance:
            raise self._out_of_reach(moment)

    @property
    def _room(self) -> float:
        return self._duct.scan.values[self._duct.rig.only(Thermometer)[0]]

    def _shortfall(self, moment: Moment) -> float:
        assert self._target is not None
        if moment.error is not None:
            return -moment.error
        allowed = allowed_shortfall(self._duct.rig, self._target - self._room)
        return self._target - moment.mean - allowed

    def _out_of_reach(self, moment: Moment) -> OutOfReach:
        assert self._target is not None
        rig, room, target = self._duct.rig, self._room, self._target
        flow = self._duct.assembly.part(FlowSource).held_flow or math.nan
        reached = moment.mean if moment.error is None else target + moment.error
        too_much = min(target - room, _STILL_TO_GAIN * (reached - room))

        def is_as_hard(step: steps.Step) -> bool:
            """The power that the air takes goes as its flow and its rise."""
            if not (isinstance(step, steps.SetConditions) and step.temperature):
                return False
            return rig.flow_aim(step) * (step.temperature - room) >= flow * too_much

        limit = f"the heater brings {1000 * flow:.3g} l/s only to {reached - CELSIUS_ZERO:.0f} °C"
        message = (
            f"{limit}, not to {target - CELSIUS_ZERO:.0f} °C. Check the heater, its supply and its "
            "controller's tuning."
        )
        return OutOfReach(message, limit, is_as_hard)
