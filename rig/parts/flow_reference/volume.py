"""What may be asked of any reference for a volume flow, before a run and in the analysis."""

from collections.abc import Sequence
from functools import lru_cache
from statistics import fmean
from typing import ClassVar

from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.config.channels import FLOW
from rig.metrology import air
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_source.settings import FASTEST, FlowSourceSettings
from rig.parts.settings import RigSettings

_HALVINGS = 30


class VolumeReferenceSettings(FlowReferenceSettings):
    """Flows are at the room's pressure, and at the temperature of the channel "air-temperature"."""

    quantity = "Flow"
    curve_tolerance = 1.25
    power: ClassVar[int] = 2  # of the flow, with which its reading goes

    def indicator(self, rig: RigSettings) -> str:
        """The channel that the flow is worked out from."""
        raise NotImplementedError

    def noise(self, rig: RigSettings) -> float:
        """Of one reading of that channel, as far as rig.toml states it."""
        return 0.0

    def flow_range(self, rig: RigSettings, plate: str | None = None) -> tuple[float, float]:
        raise NotImplementedError

    def plate_names(self) -> list[str | None]:
        return [None]

    @property
    def is_changed_by_hand(self) -> bool:
        return False

    @property
    def range_reason(self) -> str:
        """What sets its range, as a sentence."""
        return ""

    def channel(self, rig: RigSettings) -> str:
        return FLOW

    def like_a_head(self, rig: RigSettings, readings: Sequence[float]) -> tuple[list[float], float]:
        """Its readings made to go as the flow's square, as a probe's do; and the noise of one."""
        if self.power == 2:
            return list(readings), self.noise(rig)
        return [each * each for each in readings], 2 * abs(fmean(readings)) * self.noise(rig)

    def reach(self, rig: RigSettings, plate: str | None) -> tuple[float, float]:
        """The part of its range that the source can give. It may be empty."""
        source, (low, high) = rig.part(FlowSourceSettings), self.flow_range(rig, plate)

        def flow_at(setting: float) -> tuple[float, float]:
            below, above = low, high
            for _ in range(_HALVINGS):
                middle = (below + above) / 2
                if source.nominal_setting(rig, middle, plate) < setting:
                    below = middle
                else:
                    above = middle
            return below, above

        too_slow = source.nominal_setting(rig, low, plate) < source.least_setting
        too_fast = source.nominal_setting(rig, high, plate) > FASTEST
        return (
            flow_at(source.least_setting)[1] if too_slow else low,
            flow_at(FASTEST)[0] if too_fast else high,
        )

    def check(self, rig: RigSettings) -> None:
        if rig.duct.shape != "round":
            raise KeyProblem("duct.shape", 'must be "round" on a rig for volume flows.')

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if isinstance(step, steps.SetFlow):
            return "this needs a wind tunnel, and this rig sets a volume flow."
        if not isinstance(step, steps.SetConditions):
            return None
        if step.plate is not None:
            return f"there is no plate {step.plate}, nor any other to choose. Leave it out."
        (low, high), litres = self.flow_range(rig), f"{1000 * step.flow:.4g} l/s"
        if not low <= step.flow <= high:
            measured = f"{1000 * low:.3g} to {1000 * high:.3g} l/s. {self.range_reason}".strip()
            return f"{litres} is beyond the reference, which measures {measured}"
        source = rig.part(FlowSourceSettings)
        if source.nominal_setting(rig, step.flow, None) > FASTEST:
            most = 1000 * self.reach(rig, None)[1]
            return f"{litres} is beyond the {source.noun}, which gives {most:.3g} l/s. Lower it."
        return None


@lru_cache(4)  # the weather is read far less often than the flow
def vapour_in(rig: RigSettings, temperature: float, pressure: float, humidity: float) -> float:
    """The mole fraction of water in the rig's air, from the room's weather."""
    if rig.part(FlowSourceSettings).feeds_dry_air:
        return 0.0
    return float(air.vapour_fraction(temperature, pressure, humidity))
