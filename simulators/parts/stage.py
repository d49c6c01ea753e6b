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
    """Each motor has a table, under the name of its axis."""

    address: Annotated[int, Field(ge=1, le=99)]
    """The motor's address on the chain."""
    axis: Annotated[int, Field(ge=1, le=9)] = 1
    """The number of the axis on its controller."""
    rotary: bool = False
    """Whether the axis turns."""
    step: Metres = 0.49609375e-6
    """The true distance of one microstep."""
    centre: Metres | None = None
    """The distance from the home of a tube's axis to the middle of the duct."""
    zero: float = 0.0
    """The place of a further axis's zero, from its home, in metres or radians."""
    uncertainty: Annotated[float, Field(ge=0)] = 0.0
    """The uncertainty of that zero, in metres or radians."""


class HandAxis(Table):
    """Each axis that a person sets has a table, under its name."""

    resolution: Annotated[float, Field(gt=0)]
    """The step of its scale, in metres or radians. The simulated person sets it to within about
    half a step."""
    uncertainty: Annotated[float, Field(ge=0)] = 0.0
    """The uncertainty of its zero, in metres or radians."""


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
    """This table describes the simulated axes that move the tubes."""

    axes: dict[str, AxisSettings] = Field(default_factory=dict)
    by_hand: dict[str, HandAxis] = Field(default_factory=dict)
    slots: tuple[Distance, ...] = (0.0,)
    """The true place of each slot, from the carriage's home."""
    side_a: Annotated[float, in_si("rad")] = 0.0
    """The angle at which side A really faces the flow."""
    duct_radius: Metres = 0.1525
    """The radius of the duct that the tubes go into."""
    travel: Metres = 0.3
    """How far a linear axis can move."""
    speed: Speed = 0.05
    """The speed of the linear axes."""
    half_turn_time: Seconds = 4.0
    """The time that a rotary axis takes for half a turn."""
    step: Metres | None = None
    """The microstep of all linear axes, in place of their own."""
    duct_centre: Metres | None = None
    """The distance from home to the middle of the duct for both tubes, in place of their own."""
    slot_pitch: Metres | None = None
    """An even distance between the slots, in place of their own places."""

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
