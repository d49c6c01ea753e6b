"""The [hand_axes] of rig.toml: axes that a person sets, with or without a stage."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.config.fields import Length, Name, Table, in_units
from rig.parts.settings import PartSettings, RigSettings

Angle = Annotated[float, in_units("rad")]
Shift = Annotated[float, in_units("m")]
ROUNDING = 1e-9


class Travel(Table):
    """Each axis that a person sets has a table, under its name: `yaw`, `pitch`, `across`, `up` or
    `along`. The operator is told each place to set. A rig can have such axes with or without a
    stage.

    The stage's named axes have these keys too.
    """

    kind: str
    range: tuple[float, float]
    """How far the axis may go to either side of its normal place. Choose it so that a tube can go
    in and out anywhere within it, without touching the wall. A job that needs more is refused."""
    uncertainty: float | None = None
    """How well the axis's zero is known, with k = 2."""

    @model_validator(mode="after")
    def _includes_its_zero(self) -> Self:
        if not self.range[0] <= 0 <= self.range[1]:
            raise KeyProblem("range", "must run from zero or below to zero or above. Correct it.")
        return self

    def shown(self, place: float) -> str:
        return f"{1000 * place:g} mm" if self.kind == "linear" else f"{math.degrees(place):g}°"

    def refusal(self, name: str, place: float) -> str | None:
        if self.range[0] - ROUNDING <= place <= self.range[1] + ROUNDING:
            return None
        low, high = map(self.shown, self.range)
        return f"{name} cannot go to {self.shown(place)}. Its range is {low} to {high}."


class Protractor(Travel):
    """This axis turns or tilts the probe."""

    kind: Literal["rotary"]
    range: tuple[Angle, Angle]
    resolution: Annotated[Angle, Field(gt=0, le=math.radians(5))]
    """The step to which a person can set it. flowrig asks only for whole steps."""
    uncertainty: Annotated[Angle, Field(ge=0)] | None = None


class Ruler(Travel):
    """This axis carries either tube along a straight line."""

    kind: Literal["linear"]
    range: tuple[Shift, Shift]
    resolution: Length
    """The step to which a person can set it. flowrig asks only for whole steps."""
    uncertainty: Annotated[Shift, Field(ge=0)] | None = None


HandAxis = Annotated[Protractor | Ruler, Field(discriminator="kind")]


class HandAxesSettings(PartSettings):
    axes: dict[Name, HandAxis]

    def wanted(self, position: steps.Position) -> Iterator[tuple[str, float]]:
        """The rotary axes turn only the probe. The linear ones carry either tube."""
        for name, axis in self.axes.items():
            if position.tube == "probe" or (position.tube and axis.kind == "linear"):
                yield name, position.axes.get(name, 0.0)

    def instruction(self, name: str, place: float) -> str:
        sense = ", counted clockwise as seen from the probe's tail" if name == "yaw" else ""
        return f"Set the {name} axis to {self.axes[name].shown(place + 0.0)}{sense}."

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        asked = step.axes.items() if isinstance(step, steps.Position) else ()
        found = (self.axes[name].refusal(name, x) for name, x in asked if name in self.axes)
        return next(filter(None, found), None)

    def tasks_by_hand(self, rig: RigSettings, step: steps.Step) -> Iterable[str]:
        wanted = self.wanted(step) if isinstance(step, steps.Position) else ()
        return [f"set the {name} axis" for name, _ in wanted]


def hand_axes_of(rig: RigSettings) -> dict[str, Protractor | Ruler]:
    found = rig.find(HandAxesSettings)
    return found.axes if found else {}
