"""What a five-hole probe's job or sheet may say."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.config.fields import Area, Text, about, in_units, spelled
from rig.plugin import KeyProblem, OneOrMore, Share, Velocity
from rig.procedure.keys import worded
from sequences.common import targets
from sequences.common.choices import Confirmation, PairAveraging, Slot
from sequences.common.duct_sizes import DuctSizes
from sequences.common.leaks import LeakStatements
from sequences.common.qualification import SurveyKey
from sequences.common.stated import PairSheet

STEP = math.radians(5)  # of pitch: §10.6.11
VELOCITIES = (18.3, 27.4)  # §10.6.1
INNER_STEPS = 3  # -15° to +15°: the least range, and that of the tighter limit
SAME_VELOCITY = 0.05  # velocities that are closer than this count as one
_MOST_STEPS = 12

Angle = Annotated[float, in_units("rad")]
Divisor = Literal["smaller", "mean"]
PitchPorts = Literal["P4-P5", "P5-P4"]
_AngleUncertainty = Annotated[Angle, Field(gt=0, lt=0.1)] | None


class Probe(LeakStatements):
    probe_type: Annotated[
        Literal["prism", "spherical"] | None,
        spelled("prism", "spherical", da="prism", dat="prism", sphere="spherical"),
        Field(title="Type of probe"),
        worded({"prism": "Prism", "spherical": "Spherical"}),
        about("Say which kind of head the probe has. The certificate prints this."),
    ] = None
    frontal_area: Annotated[
        Area | None,
        about(
            "Give the area of the head, shaft and attachments inside the duct, as the flow sees "
            "it. Add the standard tube's if that stays in the same plane. It may block 4 % of "
            "the duct."
        ),
    ] = None
    inspection: Annotated[
        Confirmation | None,
        about("Give the outcome of your inspection of the ports and surfaces (Method 2F §10.2)."),
    ] = None
    inspection_notes: Annotated[
        Text,
        about("Describe dents, scratches and changes, port by port. The certificate prints this."),
    ] = ""
    straightness: Annotated[
        Confirmation | None,
        about("Give the outcome of your check that the shaft is straight (Method 2F §10.3)."),
    ] = None
    gauge_check: Annotated[
        Confirmation | None,
        Field(title="Check of the gauges"),
        about("Give the outcome of your check of the gauges on the same day (Method 2F §10.3.3)."),
    ] = None
    tunnel_survey: SurveyKey = ""
    pitch_ports: Annotated[
        PitchPorts,
        spelled("P4-P5", "P5-P4"),
        Field(title="Ports on the pitch gauge"),
        worded({"P4-P5": "P4 on the high side", "P5-P4": "P5 on the high side"}),
        about(
            "Say which port is on the pitch gauge's high side. The reading is used as it is, and "
            "the certificate says how to connect the probe."
        ),
    ] = "P4-P5"
    difference_over: Annotated[
        Divisor,
        spelled("smaller", "mean"),
        Field(title="Divisor for differences of F2"),
        worded({"smaller": "The smaller value", "mean": "The mean of the two"}),
        about(
            "Choose what the difference between two values of F2 is divided by, to give a "
            "percentage."
        ),
    ] = "smaller"


class ProbeJob(Probe):
    slot: Slot = 1
    velocity: Annotated[
        OneOrMore[Velocity],
        Field(title="Velocities"),
        about("Give the two velocities of the calibration."),
    ] = VELOCITIES
    largest_pitch: Annotated[
        Angle,
        about(
            "The pitch goes this far either way, in steps of 5°. Choose 5° more than you expect "
            "in the field, from 15° to 60°."
        ),
    ] = 6 * STEP
    averaging: PairAveraging = None
    target_uncertainty: targets.OfCoefficient = None

    @property
    def steps_each_way(self) -> int:
        return round(self.largest_pitch / STEP)

    @model_validator(mode="after")
    def _follows_the_method(self) -> Self:
        if len(self.velocity) != 2 or max(self.velocity) < (1 + SAME_VELOCITY) * min(self.velocity):
            raise KeyProblem(
                "velocity",
                'Method 2F §10.6.1 takes two different velocities, like ["60 ft/s", "90 ft/s"].',
            )
        is_whole = math.isclose(self.largest_pitch / STEP, self.steps_each_way, abs_tol=0.01)
        if not (is_whole and INNER_STEPS <= self.steps_each_way <= _MOST_STEPS):
            raise KeyProblem(
                "largest_pitch",
                "must be a multiple of 5°, from 15° (Method 2F §10.6.11) to 60°. Write it like "
                '"30 deg".',
            )
        return self


class ProbeSheet(Probe, PairSheet, DuctSizes):
    gauge_uncertainty: Annotated[
        Share | None,
        Field(title="U of the gauges"),
        about("Give it as a share of the reading, with k = 2."),
    ] = None
    yaw_uncertainty: Annotated[
        _AngleUncertainty,
        Field(title="U of the yaw"),
        about("Give it with k = 2. Without it, the ±1° that the method allows is taken."),
    ] = None
    pitch_uncertainty: Annotated[
        _AngleUncertainty,
        Field(title="U of the pitch"),
        about("Give it with k = 2. Without it, the ±2° that the method allows is taken."),
    ] = None
