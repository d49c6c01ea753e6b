"""The axes that move the tubes. Where the rig has no stage, a person moves them."""

import math
from functools import cached_property
from typing import Annotated

from pydantic import Field, field_validator

from simulators.devices.zaber import Motor
from simulators.values import Distance, Metres, Seconds, Speed, Table, in_si

_STEPS_PER_TURN = 1_536_000
_FROM_HOME = 0.002  # metres, at most, when it powers up


class AxisSettings(Table):
    address: Annotated[int, Field(ge=1, le=99)]
    axis: Annotated[int, Field(ge=1, le=9)] = 1
    rotary: bool = False
    step: Metres = 0.49609375e-6
    centre: Metres | None = None  # for a tube: from its home to the middle of the duct
    zero: float = 0.0  # of a named axis, from its home; in metres or radians, like the next
    uncertainty: Annotated[float, Field(ge=0)] = 0.0  # of that zero


class HandAxis(Table):
    resolution: Annotated[float, Field(gt=0)]
    uncertainty: Annotated[float, Field(ge=0)] = 0.0


USUAL_AXES = {
    "standard": AxisSettings(address=1),
    "probe": AxisSettings(address=2),
    "carriage": AxisSettings(address=3),
    "turn": AxisSettings(address=4, rotary=True),
}


class Axis(Motor):
    step_size: float  # metres or radians
    centre: float
    address: tuple[int, int]

    @property
    def from_home(self) -> float:
        return self.place * self.step_size

    def put(self, from_home: float) -> None:
        self.place = from_home / self.step_size


class StageSettings(Table):
    axes: dict[str, AxisSettings] = Field(default_factory=dict)
    by_hand: dict[str, HandAxis] = Field(default_factory=dict)
    slots: tuple[Distance, ...] = (0.0,)
    side_a: Annotated[float, in_si("rad")] = 0.0
    duct_radius: Metres = 0.1525
    travel: Metres = 0.3
    speed: Speed = 0.05
    half_turn_time: Seconds = 4.0
    # Each of these stands for all axes, or all slots, in place of their own.
    step: Metres | None = None
    duct_centre: Metres | None = None
    slot_pitch: Metres | None = None

    @field_validator("axes")
    @classmethod
    def _addresses_differ(cls, axes: dict[str, AxisSettings]) -> dict[str, AxisSettings]:
        if len({(each.address, each.axis) for each in axes.values()}) < len(axes):
            raise ValueError("two axes have one address. Give each its own.")
        return axes

    @cached_property
    def slot_places(self) -> tuple[float, ...]:
        if self.slot_pitch:
            return tuple(self.slot_pitch * index for index in range(len(self.slots)))
        return self.slots

    def axis(self, name: str) -> Axis:
        own = self.axes.get(name) or USUAL_AXES[name]
        if own.rotary:
            made = Axis(_STEPS_PER_TURN, _STEPS_PER_TURN / 2 / self.half_turn_time, 20000.0, True)
            made.step_size = math.tau / _STEPS_PER_TURN
        else:
            step = self.step or own.step
            made = Axis(round(self.travel / step), self.speed / step, min(4000, _FROM_HOME / step))
            made.step_size = step
        made.centre = self.duct_centre or own.centre or 1.3 * self.duct_radius
        made.address = own.address, own.axis
        return made
