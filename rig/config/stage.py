"""The [stage] of rig.toml: the axes that move the tubes."""

from typing import Annotated

from pydantic import Field

from instruments.roles import Axis
from rig.config.fields import Distance, Duration, Length, Name, Table, in_units


class _AxisConfig(Table):
    address: Annotated[int, Field(ge=1, le=99)]
    axis: Annotated[int, Field(ge=1, le=9)] = 1

    @property
    def id(self) -> Axis:
        return Axis(self.address, self.axis)


class Insertion(_AxisConfig):
    """Its home is outside the duct."""

    step: Length
    inserted: Length


class Carriage(_AxisConfig):
    step: Length
    slots: Annotated[tuple[Distance, ...], Field(min_length=1)]


class Turn(_AxisConfig):
    side_a: Annotated[float, in_units("rad")] = 0.0


class StageConfig(Table):
    device: Name
    standard: Insertion
    probe: Insertion
    carriage: Carriage
    turn: Turn
    stroke_time: Duration = 5.0  # for estimates only
    timeout: Duration = 60.0

    @property
    def axes(self) -> list[Axis]:
        return [part.id for part in (self.standard, self.probe, self.carriage, self.turn)]
