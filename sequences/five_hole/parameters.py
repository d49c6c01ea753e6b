"""What a five-hole probe's job or sheet may say."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.config.fields import Area, Averaging, Length, Text, about, in_units, spelled
from rig.plugin import KeyProblem, OneOrMore, Share, Velocity
from sequences.common import targets
from sequences.common.choices import Confirmation, Slot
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
    ] = None
    frontal_area: Annotated[
        Area | None, about("Of the head, shaft and attachments, inside the duct")
    ] = None
    inspection: Annotated[
        Confirmation | None, about("Of the ports and surfaces, against the last inspection")
    ] = None
    inspection_notes: Annotated[Text, about("Dents, scratches and changes, port by port")] = ""
    straightness: Annotated[Confirmation | None, about("Of the shaft and its scribe line")] = None
    gauge_check: Annotated[Confirmation | None, about("Of the gauges, on the same day")] = None
    tunnel_survey: SurveyKey = ""
    pitch_ports: Annotated[
        PitchPorts,
        spelled("P4-P5", "P5-P4"),
        about("As the pitch gauge is connected: its high side first"),
    ] = "P4-P5"
    difference_over: Annotated[
        Divisor,
        spelled("smaller", "mean"),
        about("What the difference of two values of F2 is divided by"),
    ] = "smaller"


class ProbeJob(Probe):
    slot: Slot = 1
    velocity: Annotated[OneOrMore[Velocity], about("Two")] = VELOCITIES
    largest_pitch: Annotated[
        Angle, about("Either way, in steps of 5°: 5° more than is expected in the field")
    ] = 6 * STEP
    averaging: Annotated[
        Averaging | None, about("For each reading; else 10 to 30 s, as the flow’s noise needs")
    ] = None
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


class ProbeSheet(Probe, PairSheet):
    duct_diameter: Length | None = None
    duct_width: Length | None = None
    duct_height: Length | None = None
    # These three are expanded, with k = 2.
    gauge_uncertainty: Share | None = None  # of the reading
    yaw_uncertainty: _AngleUncertainty = None
    pitch_uncertainty: _AngleUncertainty = None
