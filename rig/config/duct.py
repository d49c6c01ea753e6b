"""The duct in which items are calibrated."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.config.fields import Distance, Length, Name, Number, Share, Table, Text, in_units

_SmallShare = Annotated[Share, Field(le=0.25)]
_MOST_YAW = 0.35  # radians
_DIMENSIONS = {
    "round": {"diameter"},
    "rectangular": {"width", "height"},
    "polygon": {"diameter", "sides"},
}


class Duct(Table):
    shape: Literal["round", "rectangular", "polygon"] = "round"
    diameter: Length | None = None  # of a polygon: its inscribed circle
    width: Length | None = None
    height: Length | None = None
    sides: Annotated[int, Field(ge=3)] | None = None
    name: Name = "duct"
    others: dict[Name, Length] = Field(default_factory=dict)  # round ducts that can replace it
    constant_length: Distance | None = None
    clear_upstream: Distance | None = None
    clear_downstream: Distance | None = None
    flow_shown_stable: Text = ""
    placement_uncertainty: Share = 0.0
    # Without one of these, its term is listed on the certificates as not evaluated.
    max_blockage: _SmallShare | None = None  # an item's frontal area over the duct's
    misalignment: Annotated[float, in_units("rad"), Field(ge=0, le=_MOST_YAW)] | None = None
    flow_angle: Annotated[float, in_units("rad"), Field(ge=0, le=_MOST_YAW)] | None = None
    turbulence: _SmallShare | None = None
    thermometer_diameter: Length | None = None
    thermometer_immersion: Length | None = None
    thermometer_emissivity: Annotated[Number, Field(ge=0, le=1)] | None = None
    controller_senses_it: bool = True  # the heater's controller has its sensor beside the duct's

    @model_validator(mode="after")
    def _has_its_dimensions(self) -> Self:
        for key in ("diameter", "width", "height", "sides"):
            needed = key in _DIMENSIONS[self.shape]
            if needed and getattr(self, key) is None:
                raise KeyProblem(key, f"is missing. A {self.shape} duct needs it.")
            if not needed and getattr(self, key) is not None:
                raise KeyProblem(key, f"does not belong to a {self.shape} duct. Remove it.")
        has_others = self.thermometer_immersion or self.thermometer_emissivity is not None
        if has_others and not self.thermometer_diameter:
            message = "is missing. The thermometers' immersion and emissivity need it."
            raise KeyProblem("thermometer_diameter", message)
        return self

    @property
    def equivalent_diameter(self) -> float:
        if self.width and self.height:
            return 2 * self.width * self.height / (self.width + self.height)
        assert self.diameter is not None
        return self.diameter

    @property
    def area(self) -> float:
        if self.width and self.height:
            return self.width * self.height
        turn = self.sides * math.tan(math.pi / self.sides) if self.sides else math.pi
        return turn * self.equivalent_diameter**2 / 4
