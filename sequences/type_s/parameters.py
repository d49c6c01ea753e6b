"""What a Type S job or sheet may say."""

import math
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from rig.config.fields import (
    Area,
    Distance,
    Length,
    Name,
    about,
    in_units,
    require_distinct,
    spelled,
)
from rig.plugin import OneOrMore, Share, Velocity, steps
from rig.procedure.keys import worded
from sequences.common import targets
from sequences.common.choices import Confirmation, PairAveraging, Slot
from sequences.common.duct_sizes import DuctSizes
from sequences.common.leaks import LeakStatements
from sequences.common.qualification import SurveyKey
from sequences.common.stated import PairSheet
from sequences.type_s.standards import WORDS, Standard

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
        Field(title="Method"),
        worded(WORDS),
        about(
            "Choose the method by which the tube is calibrated and judged. For federal work, "
            "choose one of the two EPA methods."
        ),
    ] = "method-2"
    sides: Annotated[
        Literal["both", "A", "B"],
        spelled("both", "A", "B", ab="both"),
        worded({"both": "Both sides", "A": "Side A only", "B": "Side B only"}),
        about("Calibrate only one side if that side will always face the flow."),
    ] = "both"
    nozzle: Annotated[
        OneOrMore[Length] | None,
        Field(title="Nozzle sizes"),
        about(
            "List the sampling nozzles with which the assembly is calibrated. Each size gets its "
            "own certificate."
        ),
    ] = None
    nozzle_spacing: Annotated[
        Distance | None,
        Field(title="Tube to nozzle"),
        about(
            "Give the free space between the tube and a 12.7 mm (0.5 in.) nozzle. Under 19 mm, "
            "each nozzle size needs its own calibration."
        ),
    ] = None
    sensor_spacing: Annotated[
        Distance | None,
        Field(title="Tube to sensor"),
        about(
            "Give the distance from the tube to the temperature sensor. The certificate prints "
            "this."
        ),
    ] = None
    sheath_spacing: Annotated[
        Distance | None,
        Field(title="Tube to sheath"),
        about(
            "Give the distance from the openings to the probe's sheath. The certificate prints "
            "this."
        ),
    ] = None
    sheath_area: Annotated[
        Area | None,
        about(
            "Give the area of the sheath inside the duct, as the flow sees it. For Method 2G, "
            "count all that stands in the duct. It may block 2 % of the duct."
        ),
    ] = None
    external_sheath: Annotated[
        bool,
        about(
            "Say yes if the probe has an external sheath. California's Method 2 and ASTM D3796 "
            "then allow it to block 3 %."
        ),
    ] = False
    wall_distance: Annotated[
        Length | None,
        Field(title="Distance from the wall"),
        about(
            "For the EPA methods, give the distance from the openings to the nearest wall. "
            "Without it, they are taken to be at the duct's centre."
        ),
    ] = None
    velocity_agreement: Annotated[
        Annotated[Share, Field(gt=0, le=0.1)] | None,
        Field(title="Limit between the velocities"),
        about(
            "For Method 2G, Cp at the two velocities may differ by this much. The limit is the "
            "lab's, and is 3 % unless you give another."
        ),
    ] = None
    inspection_certificate: Annotated[
        Name | None,
        about(
            "For Method 2G, name the tube's inspection if it is not in your record. The "
            "certificate prints this as the lab's statement."
        ),
    ] = None
    tunnel_survey: SurveyKey = ""

    @property
    def calibrated_sides(self) -> tuple[steps.Side, ...]:
        return ("A", "B") if self.sides == "both" else (self.sides,)


class TypeSJob(TubeParameters):
    slot: Slot = 1
    velocity: Annotated[
        OneOrMore[Velocity],
        Field(title="Velocities"),
        about(
            "Give one velocity, or several. Method 2G takes two, which are 18.3 and 27.4 m/s "
            "unless you give others."
        ),
    ] = (15.2,)
    averaging: PairAveraging = None
    target_uncertainty: targets.OfCoefficient = None
    confirm_nozzle: Annotated[
        bool,
        Field(title="Ask before each nozzle"),
        about(
            "Say yes to be asked to fit the nozzle before the job starts. With several sizes, "
            "you are always asked."
        ),
    ] = False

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


class TypeSSheet(TubeParameters, PairSheet, DuctSizes):
    fixed_fan: Annotated[
        Confirmation | None,
        Field(title="Fan left fixed"),
        worded({"pass": "Yes", "fail": "No"}),
        about(
            "For the EPA methods, say whether the fan was left alone through each side, or "
            "through each pair for Method 2G."
        ),
    ] = None
    yaw_uncertainty: Annotated[
        Annotated[float, in_units("rad"), Field(gt=0, le=math.radians(5))] | None,
        Field(title="U of the yaw"),
        about(
            "For Method 2G, give it for the device that read the yaw, with k = 2. Without it, "
            "±1° is taken."
        ),
    ] = None
