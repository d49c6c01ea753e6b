"""What a tunnel survey's job or sheet may say. The item is the tunnel."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.config.fields import (
    Averaging,
    Ends,
    Length,
    Name,
    Number,
    about,
    in_units,
    require_distinct,
    spelled,
)
from rig.plugin import KeyProblem, OneOrMore, Pressure, Velocity
from rig.procedure.interface import SheetParameters
from sequences.common.choices import Slot
from sequences.common.leaks import LeakStatements

Shift = Annotated[float, in_units("m"), Field(ge=-10, le=10)]
AngleUncertainty = Annotated[float, in_units("rad"), Field(gt=0, le=math.radians(5))]
ProbeKind = Literal["wedge", "five-hole"]


class Survey(LeakStatements):
    tube_across: Annotated[
        Shift, about("The standard tube’s fixed place, from the tunnel’s centre line")
    ] = 0.0
    tube_up: Annotated[Shift, about("Likewise, above the centre line")] = 0.0


class SurveyJob(Survey):
    velocity: Annotated[
        OneOrMore[Velocity], about("The lowest and the highest at which probes are calibrated")
    ] = (18.3, 27.4)
    across: Annotated[
        Ends[Shift], about("The calibration location’s two ends, from the centre line")
    ] = (-0.025, 0.025)
    up: Annotated[Ends[Shift], about("Its bottom and top, from the centre line")] = (-0.025, 0.025)
    along: Annotated[
        Ends[Shift], about("Its two ends, downstream of the standard tube’s fixed place")
    ] = (0.0, 0.0)
    spacing: Annotated[Length, Field(ge=0.002), about("The most between two points")] = 0.025
    probe: Annotated[Name, about("The calibrated five-hole probe, as it is marked")]
    probe_certificate: Annotated[Name | None, about("Its certificate’s number")] = None
    slot: Slot = 1
    scribe_offset: Annotated[
        float, in_units("rad"), Field(ge=-math.pi, le=math.pi), about("The probe’s RSLO")
    ]
    scribe_offset_uncertainty: Annotated[AngleUncertainty | None, about("Its U, k = 2")] = None
    f1_at_zero: Annotated[Number, Field(gt=-1, lt=1), about("The probe’s F1 at zero pitch")]
    f1_uncertainty: Annotated[
        Annotated[Number, Field(gt=0, lt=0.5)] | None, about("Its U, k = 2")
    ] = None
    fill_time: Annotated[
        Averaging, about("For the probe’s lines to follow, each time that it has been moved")
    ] = 45.0
    averaging: Annotated[
        Averaging | None, about("For each reading; else 5 to 20 s, as the flow’s noise needs")
    ] = None

    @model_validator(mode="after")
    def _can_be_surveyed(self) -> Self:
        require_distinct("velocity", self.velocity)
        if len(self.velocity) < 2:
            message = "needs the lowest and the highest calibration velocity (§10.1). Give both."
            raise KeyProblem("velocity", message)
        for key in ("across", "up", "along"):
            if getattr(self, key)[0] > getattr(self, key)[1]:
                raise KeyProblem(key, "must give the lower end first. Exchange the two.")
        return self


class SurveySheet(Survey, SheetParameters):
    duct_diameter: Annotated[Length | None, about("Of a round test section")] = None
    duct_width: Annotated[Length | None, about("Of a rectangular one")] = None
    duct_height: Length | None = None
    probe_kind: Annotated[
        ProbeKind,
        spelled("wedge", "five-hole", prism="wedge", **{"3d": "five-hole", "5hole": "five-hole"}),
        about("A wedge probe, nulled through two ports, or a calibrated five-hole probe"),
    ]
    probe: Annotated[Name | None, about("That measured the angles, as it is marked")] = None
    probe_certificate: Annotated[Name | None, about("Of a five-hole probe")] = None
    angle_uncertainty: Annotated[AngleUncertainty | None, about("U of each angle, k = 2")] = None
    gauge_resolution: Pressure | None = None
