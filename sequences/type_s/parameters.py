"""What a Type S job or sheet may say."""

import math
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from rig.config.fields import (
    Area,
    Averaging,
    Distance,
    Length,
    Name,
    about,
    in_units,
    require_distinct,
    spelled,
)
from rig.plugin import OneOrMore, Share, Velocity, steps
from sequences.common import targets
from sequences.common.choices import Confirmation, Slot
from sequences.common.leaks import LeakStatements
from sequences.common.qualification import SurveyKey
from sequences.common.stated import PairSheet
from sequences.type_s.standards import Standard

VELOCITIES_2G = (18.3, 27.4)  # 60 and 90 ft/s: Method 2G §10.6.1


class TubeParameters(LeakStatements):
    standard: Annotated[
        Standard,
        spelled(
            *get_args(Standard),
            m2="method-2",
            astmd3796="d3796",
            epamethod2="epa-2",
            epamethod2g="epa-2g",
            method2g="epa-2g",
        ),
        about("epa-2 and epa-2g are the federal methods; method-2 is California’s"),
    ] = "method-2"
    sides: Annotated[
        Literal["both", "A", "B"],
        spelled("both", "A", "B", ab="both"),
        about("One, if it always faces the same way"),
    ] = "both"
    nozzle: Annotated[OneOrMore[Length] | None, about("Each size gets its own certificate")] = None
    nozzle_spacing: Annotated[Distance | None, about("From the tube to a 12.7 mm nozzle")] = None
    sensor_spacing: Annotated[Distance | None, about("From the tube to the temperature sensor")] = (
        None
    )
    sheath_spacing: Annotated[Distance | None, about("From the openings to the sheath")] = None
    sheath_area: Annotated[Area | None, about("Projected, inside the duct")] = None
    external_sheath: bool = False
    wall_distance: Annotated[
        Length | None, about("From the openings to the nearest wall, if not at the duct’s centre")
    ] = None
    velocity_agreement: Annotated[
        Annotated[Share, Field(gt=0, le=0.1)] | None,
        about("Method 2G: the lab’s limit on Cp between the two velocities; else 3 %"),
    ] = None
    inspection_certificate: Annotated[
        Name | None, about("Method 2G: the tube’s inspection, if it is not in the record")
    ] = None
    tunnel_survey: SurveyKey = ""

    @property
    def calibrated_sides(self) -> tuple[steps.Side, ...]:
        return ("A", "B") if self.sides == "both" else (self.sides,)


class TypeSJob(TubeParameters):
    slot: Slot = 1
    velocity: Annotated[
        OneOrMore[Velocity], about("For Method 2G, two; else 18.3 and 27.4 m/s")
    ] = (15.2,)
    averaging: Annotated[
        Averaging | None, about("For each reading; else 10 to 30 s, as the flow’s noise needs")
    ] = None
    target_uncertainty: targets.OfCoefficient = None
    confirm_nozzle: Annotated[bool, about("Ask before each nozzle")] = False

    @property
    def velocities(self) -> list[float]:
        """Rising."""
        if self.standard == "epa-2g" and "velocity" not in self.model_fields_set:
            return list(VELOCITIES_2G)
        return sorted(self.velocity)

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        for key in ("velocity", "nozzle"):
            require_distinct(key, [round(value, 6) for value in getattr(self, key) or ()])
        return self


class TypeSSheet(TubeParameters, PairSheet):
    duct_diameter: Length | None = None
    duct_width: Length | None = None
    duct_height: Length | None = None
    fixed_fan: Confirmation | None = None
    # Of the device that reads the yaw, with k = 2.
    yaw_uncertainty: Annotated[float, in_units("rad"), Field(gt=0, le=math.radians(5))] | None = (
        None
    )
