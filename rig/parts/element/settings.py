"""One element that stays in its pipe, with a gauge across it."""

from collections.abc import Iterable

from rig.base.errors import KeyProblem
from rig.config.channels import OrificeGauge
from rig.config.fields import Name, Pressure
from rig.parts.flow_reference.single import USUAL_AIR, SingleReferenceSettings
from rig.parts.head_reference.settings import HeadReferenceSettings
from rig.parts.settings import ReferenceUse, RigSettings

_USABLE = 0.02, 0.9  # of the top of the gauge's range
_OTHER_AIR = 0.02  # of the flow: room for air that is not as plans take it to be


class ElementSettings(SingleReferenceSettings, HeadReferenceSettings):
    shape = "element"
    gauge_role = "element-gauge"
    advice = "Check the element, its transducer and their lines, and rig.toml."

    reference: Name
    """The name of the element's table in `[references]`. For a laminar element, that gives its
    uncertainty in per cent of reading. For an element by ISO 5167, it is the inspection of its
    dimensions, with a due date and no uncertainty."""
    lowest_pressure: Pressure | None = None  # type: ignore[assignment]
    """The smallest pressure difference at which the element is used. Without it, the gauge is used
    from 2 % of the top of its range. It is used up to 90 %."""

    def head_limits(self) -> tuple[float, float]:
        """Its limits of use, as pressure differences in usual air."""
        raise NotImplementedError

    def least_head(self, rig: RigSettings) -> float:
        of_gauge = _USABLE[0] * rig.only(OrificeGauge)[1].range[1]
        return max(self.lowest_pressure or of_gauge, self.head_limits()[0])

    def flow_range(self, rig: RigSettings, plate: str | None = None) -> tuple[float, float]:
        """It stays within its limits of use, also with the flow at the edge of its tolerance."""
        least, most = self.head_limits()
        spare = 1 + rig.settling.flow_tolerance + _OTHER_AIR

        def flow(head: float) -> float:
            return self.flow_from(rig, head, USUAL_AIR)

        top = min(_USABLE[1] * rig.only(OrificeGauge)[1].range[1], most)
        return max(flow(self.least_head(rig)), flow(least) * spare), min(
            flow(top), flow(most) / spare
        )

    def check(self, rig: RigSettings) -> None:
        super().check(rig)
        low, high = self.flow_range(rig)
        if low < high:
            return
        name, (least, most) = self.gauge(rig), self.head_limits()
        if self.lowest_pressure and self.lowest_pressure > least:
            message = f"leaves no flow that {name} and the element can measure. Lower it."
            raise KeyProblem(f"{self.table}.lowest_pressure", message)
        raise KeyProblem(
            f"channels.{name}.range",
            f"does not suit the element, which may be used from {least:.3g} to {most:.5g} Pa. "
            f"{self.range_reason} Check this range, and the numbers in [{self.table}].",
        )

    def reference_uses(self) -> Iterable[ReferenceUse]:
        yield ReferenceUse(self.table, self.reference, ("%",))
