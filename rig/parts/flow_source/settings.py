"""What the other parts may ask of any flow source, before a run."""

import math
from typing import ClassVar

from rig.blocks import steps
from rig.config.channels import FlowMonitor, Gauge
from rig.config.fields import Duration
from rig.parts.asked import Forecast
from rig.parts.driven import DrivenSettings
from rig.parts.settings import RigSettings

FASTEST = 0.95  # of its full setting, leaving room to regulate
_USUAL_FLOW_LAG = 6.0
_ROUNDS, _ROUNDS_ON_A_KNOWN_CURVE = 1.5, 1.15  # of regulation


class FlowSourceSettings(DrivenSettings):
    noun: ClassVar[str] = "fan"  # in messages
    feeds_dry_air: ClassVar[bool] = False  # else the room's
    only_pushes: ClassVar[bool] = False  # else it may also draw the air through the reference
    least_setting: ClassVar[float] = 0.0  # at which it holds a flow

    ramp_time: Duration = 15.0
    """The time that it takes from rest to its full setting. For a fan, give the time that is set on
    the drive."""
    stop_timeout: Duration = 120.0
    """How long it may take to reach a new setting, or to come to rest. If it takes longer, the run
    ends with a fault."""

    @property
    def reminder(self) -> str:
        """What flowrig cannot do to make this rig safe."""
        return "Switch the fan off by hand." if self.by_hand else ""

    def nominal_setting(self, rig: RigSettings, flow: float, plate: str | None) -> float:
        """The share of its full setting that a flow should take."""
        raise NotImplementedError

    def air_factor(self, temperature: float, pressure: float) -> float:
        """The setting that a flow takes in this air, over the nominal one."""
        return 1.0

    def size(self) -> list[float | None]:
        """What `characterize` measured holds for as long as these stay the same."""
        raise NotImplementedError

    def runs_meanwhile(self, rig: RigSettings) -> bool:
        """Whether it can be regulated during other steps: it needs no tube, and no person."""
        monitors = rig.channels_of(FlowMonitor).keys() - rig.typed_channels
        return bool(monitors) and not self.by_hand

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        has_typed_gauge = any(gauge.by_hand for gauge in rig.channels_of(Gauge).values())
        if isinstance(step, steps.FlowStep) and (self.by_hand or has_typed_gauge):
            return (
                "records a sudden step in the flow, which needs a fan and gauges that flowrig can "
                "reach. For a probe, set time_constant = false."
            )
        return None

    def time_for(self, rig: RigSettings, step: steps.Step, forecast: Forecast) -> float:
        if isinstance(step, steps.StopFlow) and forecast.flow is not None and step.wait:
            return self.ramp_time
        if self.by_hand or not isinstance(step, steps.SetFlow | steps.SetConditions):
            return 0.0
        if forecast.is_changed_by(step):
            forecast.flow_held_at = forecast.now + self._regulating_time(rig, step, forecast)
        if isinstance(step, steps.SetFlow) and not step.wait and self.runs_meanwhile(rig):
            return 0.0
        return max(forecast.flow_held_at - forecast.now, 0.0)

    def _regulating_time(
        self, rig: RigSettings, step: steps.SetFlow | steps.SetConditions, forecast: Forecast
    ) -> float:
        flow = step.velocity if isinstance(step, steps.SetFlow) else step.flow
        change = max(abs(flow - (forecast.flow or 0.0)) / flow / rig.settling.flow_drift, 1.0)
        lag = forecast.known.flow_lag or _USUAL_FLOW_LAG
        rounds = _ROUNDS_ON_A_KNOWN_CURVE if forecast.known.fan_curve else _ROUNDS
        leeway = rig.leeway(step) if isinstance(step, steps.SetConditions) else 1.0
        return lag * math.log(change) / 2 + rounds * rig.settling.flow_window / leeway
