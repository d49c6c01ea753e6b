"""What a Pitot-static tube's job or sheet may say."""

from typing import Annotated, Literal

from pydantic import Field

from rig.config.fields import Length, Number, about, spelled
from rig.plugin import OneOrMore, Velocity
from rig.procedure.keys import worded
from sequences.common import targets
from sequences.common.choices import PairAveraging, Slot
from sequences.common.disturbances import FrontalArea
from sequences.common.leaks import LeakStatements
from sequences.common.stated import PairSheet
from sequences.common.tolerances import Rule

Nose = Literal["sphere", "cylinder", "ellipsoid", "none"]


class Tube(LeakStatements):
    diameter: Annotated[
        Length,
        Field(lt=0.1, title="Diameter of the head"),
        about("Give the tube's outer diameter at its head."),
    ]
    nose: Annotated[
        Nose,
        spelled(
            "sphere",
            "cylinder",
            "ellipsoid",
            "none",
            hemispherical="sphere",
            ellipsoidal="ellipsoid",
            square="cylinder",
        ),
        Field(title="Shape of the nose"),
        worded(
            {
                "sphere": "Hemispherical",
                "cylinder": "Square-ended",
                "ellipsoid": "Ellipsoidal",
                "none": "Make no correction",
            }
        ),
        about(
            "The nose's shape decides the correction for viscosity, which matters at low "
            "velocities."
        ),
    ]
    nominal_k: Annotated[
        Number,
        Field(gt=0.5, lt=1.5, title="Nominal K"),
        about("Give the coefficient that the tube should have. The tolerance is counted from it."),
    ] = 1.0
    tolerance: Annotated[
        Annotated[Number, Field(gt=0, lt=1)] | None,
        Field(title="Tolerance on K"),
        about(
            "K may be this far from its nominal value at each velocity. Without a tolerance, "
            "there is no verdict."
        ),
    ] = None
    decision_rule: Rule = "simple"


class TubeJob(Tube):
    slot: Slot = 1
    velocity: Annotated[
        OneOrMore[Velocity],
        Field(title="Velocities"),
        about("List the velocities at which the tube is read."),
    ] = (5.0, 10.0, 15.0, 20.0, 25.0)
    pairs: Annotated[
        int,
        Field(ge=2, le=20, title="Pairs at each velocity"),
        about("A pair is one reading of the standard tube and one of this tube."),
    ] = 3
    averaging: PairAveraging = None
    target_uncertainty: targets.OfCoefficient = None
    frontal_area: FrontalArea = None


class TubeSheet(Tube, PairSheet):
    pass
