"""What a Pitot-static tube's job or sheet may say."""

from typing import Annotated, Literal

from pydantic import Field

from rig.config.fields import Averaging, Length, Number, about, spelled
from rig.plugin import OneOrMore, Velocity
from sequences.common import targets
from sequences.common.choices import Slot
from sequences.common.disturbances import FrontalArea
from sequences.common.leaks import LeakStatements
from sequences.common.stated import PairSheet
from sequences.common.tolerances import Rule

Nose = Literal["sphere", "cylinder", "ellipsoid", "none"]


class Tube(LeakStatements):
    diameter: Annotated[Length, Field(lt=0.1), about("Outside, at the head")]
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
    ]
    nominal_k: Annotated[Number, Field(gt=0.5, lt=1.5)] = 1.0
    tolerance: Annotated[Annotated[Number, Field(gt=0, lt=1)] | None, about("On K")] = None
    decision_rule: Rule = "simple"


class TubeJob(Tube):
    slot: Slot = 1
    velocity: OneOrMore[Velocity] = (5.0, 10.0, 15.0, 20.0, 25.0)
    pairs: Annotated[int, Field(ge=2, le=20), about("At each velocity")] = 3
    averaging: Annotated[
        Averaging | None, about("For each reading; else 10 to 30 s, as the flow’s noise needs")
    ] = None
    target_uncertainty: targets.OfCoefficient = None
    frontal_area: FrontalArea = None


class TubeSheet(Tube, PairSheet):
    pass
