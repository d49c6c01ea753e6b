"""The [stage] of rig.toml: the axes that move the tubes. Places are in metres or radians."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from instruments.roles import Axis
from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.blocks.outcomes import Measurement
from rig.config.fields import Distance, Duration, Length, Name, Table
from rig.config.validation import require_unshared
from rig.parts.asked import Asked, Forecast
from rig.parts.settings import DeviceUse, PartSettings, RigSettings
from rig.parts.stage.hand_axes import ROUNDING, Angle, Shift, Travel, hand_axes_of
from rig.parts.tubes import has_fixed_standard, regulates_on_standard_tube

_TURNING = 2.0  # seconds, for the named axes
_MISPLACED, _MISTURNED = 0.0005, math.radians(0.5)


class AxisSettings(Table):
    address: Annotated[int, Field(ge=1, le=99)]
    """The motor's address on the chain."""
    axis: Annotated[int, Field(ge=1, le=9)] = 1
    """The number of the axis, on a controller that has several."""

    @property
    def id(self) -> Axis:
        return Axis(self.address, self.axis)


class LinearAxis(AxisSettings):
    step: Length
    """The distance that the axis moves in one microstep, from its data sheet."""


class Insertion(LinearAxis):
    """Its home is outside the duct."""

    inserted: Length
    """The distance from the axis's home to where the tube is read. Home must be outside the duct.
    """


class Carriage(LinearAxis):
    slots: Annotated[tuple[Distance, ...], Field(min_length=1)]
    """The place of each slot, counted from the carriage's home. The first is slot 1."""


class Turn(AxisSettings):
    side_a: Angle = 0.0
    """The angle from the axis's home at which side A faces the flow. Side B is half a turn further.
    """


class _NamedAxis(AxisSettings, Travel):
    zero: float
    """The angle or distance from the motor's home to the axis's normal place. It stands there
    unless a job asks for another."""

    @model_validator(mode="after")
    def _stays_beyond_home(self) -> Self:
        if self.zero + self.range[0] < -ROUNDING:
            raise KeyProblem("range", "reaches behind the axis's home. Give less, or raise zero.")
        return self


class RotaryAxis(_NamedAxis):
    """This axis turns or tilts the probe."""

    kind: Literal["rotary"]
    zero: Angle = 0.0
    range: tuple[Angle, Angle]
    uncertainty: Annotated[Angle, Field(ge=0)] | None = None


class SlidingAxis(_NamedAxis, LinearAxis):
    """This axis carries either tube along a straight line."""

    kind: Literal["linear"]
    zero: Shift = 0.0
    range: tuple[Shift, Shift]
    uncertainty: Annotated[Shift, Field(ge=0)] | None = None


NamedAxis = Annotated[RotaryAxis | SlidingAxis, Field(discriminator="kind")]


class StageSettings(PartSettings):
    """The stage is the set of motors that move the tubes in a wind tunnel. Without this table, the
    operator is asked to place the tubes."""

    device: Name
    """The name of the motors' device."""
    standard: Insertion
    """This axis moves the standard tube into the duct and out of it."""
    probe: Insertion
    """This axis moves the probe into the duct and out of it."""
    carriage: Carriage
    """This axis brings one of several probes to the port. Each probe sits in a slot."""
    turn: Turn
    """This axis turns the probe from side A to side B."""
    axes: dict[Name, NamedAxis] = Field(default_factory=dict)
    """Each further motor has a table, under its name. `yaw` turns the probe clockwise as seen from
    its tail, and `pitch` tilts it about its head. `across`, `up` and `along` carry either tube for
    a survey. Both tubes are taken out of the duct before one of these axes moves."""
    stroke_time: Duration = 5.0
    """The time that a tube takes to go in or out. It is used only to estimate how long a run takes.
    """
    timeout: Duration = 60.0
    """How long a move may take. If the stage has not arrived by then, the run ends."""

    @cached_property
    def every_axis(self) -> dict[str, AxisSettings]:
        usual = {key: getattr(self, key) for key in ("standard", "probe", "carriage", "turn")}
        return usual | self.axes

    def key_of(self, axis: str) -> str:
        return f"stage.axes.{axis}" if axis in self.axes else f"stage.{axis}"

    def places_for(self, position: steps.Position) -> dict[str, float]:
        """From each axis's home. One that is left out may stand anywhere."""
        places = {
            "standard": self.standard.inserted if position.tube == "standard" else 0.0,
            "probe": self.probe.inserted if position.tube == "probe" else 0.0,
        }
        if position.tube == "probe":
            places["carriage"] = self.carriage.slots[position.slot - 1]
            half_turn = math.pi if position.side == "B" else 0.0
            places["turn"] = (self.turn.side_a + half_turn) % math.tau
        for name, axis in self.axes.items():
            places[name] = axis.zero + position.axes.get(name, 0.0)
        return places

    def check(self, rig: RigSettings) -> None:
        for name in self.axes:
            if name in ("standard", "probe", "carriage", "turn"):
                raise KeyProblem(
                    self.key_of(name), "the stage has this name already. Choose another."
                )
        for name in hand_axes_of(rig).keys() & self.every_axis.keys():
            raise KeyProblem(f"hand_axes.{name}", "the stage has this axis already. Remove one.")
        addresses = [(f"{self.key_of(name)}.address", x.id) for name, x in self.every_axis.items()]
        require_unshared("axis", addresses)

    def device_uses(self, rig: RigSettings) -> Iterable[DeviceUse]:
        yield DeviceUse("stage.device", self.device, "stage")

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if not isinstance(step, steps.Position):
            return None
        if step.tube == "probe" and not 1 <= step.slot <= len(self.carriage.slots):
            return f"there is no slot {step.slot}. Choose 1 to {len(self.carriage.slots)}."
        for name, place in step.axes.items():
            if name in hand_axes_of(rig):
                continue
            if (axis := self.axes.get(name)) is None:
                return f'this needs an axis "{name}". Add it to [stage.axes] in rig.toml.'
            if refusal := axis.refusal(name, place):
                return refusal
        return None

    def preparation_time(self, rig: RigSettings) -> float:
        return self.stroke_time

    def time_for(self, rig: RigSettings, step: steps.Step, forecast: Forecast) -> float:
        if not isinstance(step, steps.Position) or step == forecast.position:
            return 0.0
        strokes = bool(forecast.position.tube) + bool(step.tube)
        turns = sum(bool(each.axes) for each in (forecast.position, step))
        return strokes * (forecast.known.stroke_time or self.stroke_time) + turns * _TURNING

    def departures(self, rig: RigSettings, asked: Asked, sample: Measurement) -> Iterator[str]:
        position = asked.position
        if position is None or not sample.stage:
            return
        places = self.places_for(position).items()
        if not all(self._is_at(name, sample.stage[name], place) for name, place in places):
            probe = f"side {position.side} of slot {position.slot}"
            tube = {"standard": "the standard tube", "probe": probe, None: "no tube"}[position.tube]
            own = ((name, x) for name, x in position.axes.items() if name in self.axes)
            others = [f" at {name} {self.axes[name].shown(x)}" for name, x in own]
            yield f"the stage was elsewhere, where {tube}{''.join(others)} was asked for"

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        return {"slots": len(self.carriage.slots)}

    def _is_at(self, name: str, found: float, wanted: float) -> bool:
        if isinstance(self.every_axis[name], LinearAxis):
            return abs(found - wanted) <= _MISPLACED
        return abs(math.remainder(found - wanted, math.tau)) <= _MISTURNED


class HandPlacementSettings(PartSettings):
    """For a rig without a stage."""

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if isinstance(step, steps.Position) and (lacking := step.axes.keys() - hand_axes_of(rig)):
            fix = "If a person sets it, add it to [hand_axes]."
            return f'this needs an axis "{min(lacking)}", and this rig has no [stage]. {fix}'
        return None

    def tasks_by_hand(self, rig: RigSettings, step: steps.Step) -> Iterable[str]:
        tube = step.tube if isinstance(step, steps.Position) else None
        if has_fixed_standard(rig):
            if tube == "probe":
                yield "place the probe"
        elif tube or (isinstance(step, steps.SetFlow) and regulates_on_standard_tube(rig)):
            yield "place the tubes"
