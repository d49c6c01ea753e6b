"""A volume flow, from the pressure difference that the channel "element-gauge" reads."""

from collections.abc import Iterable
from typing import Any, ClassVar

from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.config.channels import OrificeGauge
from rig.config.fields import OPERATOR, Pressure
from rig.parts.asked import Forecast
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.pressure_lines.settings import ORIFICE_ZERO
from rig.parts.settings import RigSettings


class HeadReferenceSettings(VolumeReferenceSettings):
    gauge_role: ClassVar[str] = "orifice-gauge"  # as messages name it; either role will do
    first_steps = (steps.ZeroOrifice("zero"),)

    lowest_pressure: Pressure = 2.0
    """The smallest pressure difference at which a plate is used. The smaller it is, the more the
    gauge's zero adds to the uncertainty."""

    def head_at(self, flow: float, plate: str | None) -> float:
        """In room air."""
        raise NotImplementedError

    def gauge(self, rig: RigSettings) -> str:
        return rig.only(OrificeGauge)[0]

    def indicator(self, rig: RigSettings) -> str:
        return self.gauge(rig)

    def noise(self, rig: RigSettings) -> float:
        return rig.only(OrificeGauge)[1].expected_noise

    def least_head(self, rig: RigSettings) -> float:
        return self.lowest_pressure

    def check(self, rig: RigSettings) -> None:
        rig.require_one(OrificeGauge, self.gauge_role)
        super().check(rig)
        name, gauge = rig.only(OrificeGauge)
        if gauge.by_hand and not rig.part(FlowSourceSettings).by_hand:
            message = (
                "the flow is regulated by this gauge, so flowrig must read it. "
                f'Name an instrument here, or set fan.device = "{OPERATOR}" too.'
            )
            raise KeyProblem(f"channels.{name}.device", message)

    def steps_before(self, rig: RigSettings, step: steps.Step) -> Iterable[steps.Step]:
        if isinstance(step, steps.ZeroOrifice) and ORIFICE_ZERO not in rig.lines:
            yield steps.StopFlow()

    def preparation_time(self, rig: RigSettings) -> float:
        """It is zeroed."""
        return 2 * rig.settling.gauge_window + rig.settling.zero_time

    def time_for(self, rig: RigSettings, step: steps.Step, forecast: Forecast) -> float:
        return self.preparation_time(rig) if isinstance(step, steps.ZeroOrifice) else 0.0

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        return {"symbols": [{"shape": "duct"}, {"shape": "element"}]}
