"""The duct in which items are calibrated."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.config.fields import Distance, Length, Name, Number, Share, Table, Text, in_units

_SmallShare = Annotated[Share, Field(le=0.25)]
_MOST_YAW = 0.35  # radians
_DIMENSIONS = {
    "round": ("diameter",),
    "rectangular": ("width", "height"),
    "polygon": ("diameter", "sides"),
}


class Duct(Table):
    """This table describes the duct or the tunnel's test section in which items are calibrated.
    Some keys give a term of the uncertainty budget. If one of those is left out, certificates list
    its term as not evaluated."""

    shape: Literal["round", "rectangular", "polygon"] = "round"
    """The shape of the cross-section. A round duct needs `diameter`. A rectangular one needs
    `width` and `height`, and a polygon needs `diameter` and `sides`."""
    diameter: Length | None = None
    """The inside diameter. For a polygon, give that of the largest circle that fits inside it."""
    width: Length | None = None
    """The inside width of a rectangular duct."""
    height: Length | None = None
    """The inside height of a rectangular duct."""
    sides: Annotated[int, Field(ge=3)] | None = None
    """The number of sides of a polygon."""
    name: Name = "duct"
    """The name by which a job asks for this duct. It is the one that is fitted when a run starts.
    """
    others: dict[Name, Length] = Field(default_factory=dict)
    """Other round ducts that can be fitted in its place, with their diameters, such as
    `{ D100 = "104.5 mm" }`. When a job names one, the operator is asked to fit it."""
    constant_length: Distance | None = None
    """The length over which a tunnel's cross-section does not change. Method 2 asks for ten
    diameters."""
    clear_upstream: Distance | None = None
    """The distance from the last bend or other disturbance to the test section. Method 2 asks for
    eight diameters."""
    clear_downstream: Distance | None = None
    """The distance from the test section to the next disturbance. Method 2 asks for two diameters.
    """
    flow_shown_stable: Text = ""
    """The name of a survey report which shows that the flow is stable. A Type S calibration needs
    it if the clear distances are shorter than the method asks."""
    placement_uncertainty: Share = 0.0
    """The uncertainty of the velocity, with k = 2, that arises because the standard tube and the
    item are never in quite the same place. With a gauge on each tube, it must cover the difference
    between their two places."""
    max_blockage: _SmallShare | None = None
    """The largest share of a tunnel's area that an item blocks. A quarter of it enters the budget
    of the velocity, unless the job gives the item's own area."""
    misalignment: Annotated[float, in_units("rad"), Field(ge=0, le=_MOST_YAW)] | None = None
    """The largest angle between an item and the flow in a tunnel. One minus its cosine enters the
    budget, so enter a larger angle for items that are more sensitive to yaw."""
    flow_angle: Annotated[float, in_units("rad"), Field(ge=0, le=_MOST_YAW)] | None = None
    """The most by which a tunnel's flow is off the zeros of its yaw and pitch axes. It enters the
    budget of a directional probe's angles."""
    turbulence: _SmallShare | None = None
    """The turbulence intensity at a tunnel's test section. One and a half times its square enters
    the budget."""
    thermometer_diameter: Length | None = None
    """The outside diameter of the thermometers' sheaths in a heated duct. The budget needs it for
    the heat that they lose to the wall."""
    thermometer_immersion: Length | None = None
    """The distance from the wall of a heated duct to the tips of its thermometers. The budget needs
    it for the heat that they conduct to the wall."""
    thermometer_emissivity: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The emissivity of those sheaths, for the heat that they radiate. It is about 0.15 for bright
    steel, and 0.6 or more once the steel is oxidised."""
    controller_senses_it: bool = True
    """Whether the temperature controller's own sensor is beside the duct's thermometers. If it is,
    flowrig compares them, and a difference enlarges the uncertainty."""

    @model_validator(mode="after")
    def _has_its_dimensions(self) -> Self:
        for key in ("diameter", "width", "height", "sides"):
            needed = key in _DIMENSIONS[self.shape]
            if needed and getattr(self, key) is None:
                raise KeyProblem(key, f"is missing. A {self.shape} duct needs it.")
            if not needed and getattr(self, key) is not None:
                fix = f"Remove it, and give {' and '.join(_DIMENSIONS[self.shape])}."
                raise KeyProblem(key, f"does not belong to a {self.shape} duct. {fix}")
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
