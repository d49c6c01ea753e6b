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
from rig.procedure.keys import worded
from sequences.common.choices import Slot
from sequences.common.duct_sizes import DuctSizes
from sequences.common.leaks import LeakStatements

Shift = Annotated[float, in_units("m"), Field(ge=-10, le=10)]
AngleUncertainty = Annotated[float, in_units("rad"), Field(gt=0, le=math.radians(5))]
ProbeKind = Literal["wedge", "five-hole"]


class Survey(LeakStatements):
    tube_across: Annotated[
        Shift,
        Field(title="Standard tube's place, across"),
        about(
            "Give how far the standard tube's fixed place is to one side of the tunnel's centre "
            "line."
        ),
    ] = 0.0
    tube_up: Annotated[
        Shift,
        Field(title="Standard tube's place, up"),
        about("Give how far the standard tube's fixed place is above the tunnel's centre line."),
    ] = 0.0


class SurveyJob(Survey):
    velocity: Annotated[
        OneOrMore[Velocity],
        Field(title="Velocities"),
        about("Give the lowest and the highest velocity at which you calibrate probes."),
    ] = (18.3, 27.4)
    across: Annotated[
        Ends[Shift],
        Field(title="Calibration location, across"),
        about(
            "Give the two sides of the space that a probe's head takes up, measured from the "
            "centre line."
        ),
    ] = (-0.025, 0.025)
    up: Annotated[
        Ends[Shift],
        Field(title="Calibration location, up"),
        about("Give the bottom and the top of that space, measured from the centre line."),
    ] = (-0.025, 0.025)
    along: Annotated[
        Ends[Shift],
        Field(title="Calibration location, along"),
        about(
            "Give the two ends of that space, measured downstream from the standard tube's fixed "
            "place."
        ),
    ] = (0.0, 0.0)
    spacing: Annotated[
        Length,
        Field(ge=0.002, title="Spacing of the points"),
        about("Neighbouring points are at most this far apart. The methods allow 25.4 mm (1 in.)."),
    ] = 0.025
    probe: Annotated[
        Name,
        Field(title="Five-hole probe"),
        about(
            "Name the probe that measures the flow's angles, as it is marked. It must have been "
            "calibrated in another qualified tunnel."
        ),
    ]
    probe_certificate: Annotated[
        Name | None,
        Field(title="Probe's certificate"),
        about("Give the number of that probe's certificate."),
    ] = None
    slot: Slot = 1
    scribe_offset: Annotated[
        float,
        in_units("rad"),
        Field(ge=-math.pi, le=math.pi, title="Probe's scribe-line offset, RSLO"),
        about("Copy this from the probe's certificate."),
    ]
    scribe_offset_uncertainty: Annotated[
        AngleUncertainty | None,
        Field(title="U of RSLO"),
        about("Copy this from the probe's certificate, with k = 2. Without it, ±1° is taken."),
    ] = None
    f1_at_zero: Annotated[
        Number,
        Field(gt=-1, lt=1, title="Probe's F1 at zero pitch"),
        about(
            "Copy this from the probe's certificate, and connect the ports as they were "
            "connected then."
        ),
    ]
    f1_uncertainty: Annotated[
        Annotated[Number, Field(gt=0, lt=0.5)] | None,
        Field(title="U of F1"),
        about(
            "Copy this from the probe's certificate, with k = 2. Without it, ±2° of pitch is taken."
        ),
    ] = None
    fill_time: Annotated[
        Averaging,
        Field(title="Time for the lines to fill"),
        about("After each move, the probe's lines are given this long to follow."),
    ] = 45.0
    averaging: Annotated[
        Averaging | None,
        Field(title="Averaging time"),
        about(
            "Each reading is averaged for this long. Without it, the noise of the flow decides, "
            "from 5 to 20 s."
        ),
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


class SurveySheet(Survey, DuctSizes):
    probe_kind: Annotated[
        ProbeKind,
        spelled("wedge", "five-hole", prism="wedge", **{"3d": "five-hole", "5hole": "five-hole"}),
        Field(title="Kind of probe"),
        worded({"wedge": "Wedge probe", "five-hole": "Calibrated five-hole probe"}),
        about(
            "Say what measured the angles. With a wedge probe, yaw and pitch are its null angles "
            "through two ports 90° apart."
        ),
    ]
    probe: Annotated[
        Name | None, about("Name the probe that measured the angles, as it is marked.")
    ] = None
    probe_certificate: Annotated[
        Name | None,
        Field(title="Probe's certificate"),
        about("For a five-hole probe, give the number of its certificate."),
    ] = None
    angle_uncertainty: Annotated[
        AngleUncertainty | None,
        Field(title="U of the angles"),
        about("Give it for each angle, with k = 2. Without it, ±1° is taken."),
    ] = None
    gauge_resolution: Annotated[
        Pressure | None, about("Give the smallest step of pressure to which the gauge was read.")
    ] = None
