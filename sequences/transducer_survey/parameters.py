"""What a transducer survey's job or sheet may say."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rig.config.fields import Averaging, Ends, Name, TemperatureSpan, Tolerance, about, in_units
from rig.plugin import Duration, Flow, KeyProblem, Parameters, Share
from rig.procedure.interface import SheetParameters
from sequences.common.choices import log_spaced
from sequences.common.items import Wired

FEWEST_LEVELS = 6


class Survey(Parameters):
    """The conditions of use for which the lowest usable flow is worked out."""

    max_uncertainty: Annotated[
        Tolerance,
        Field(title="Largest usable uncertainty"),
        about(
            "A flow counts as usable if the transducer adds no more than this share to its "
            "uncertainty."
        ),
    ] = 0.05
    use_averaging: Annotated[
        Duration,
        Field(title="Averaging time in use"),
        about("Give the time for which readings will be averaged when the transducer is in use."),
    ] = 10.0
    room_change: Annotated[
        TemperatureSpan,
        Field(title="Change of room temperature in use"),
        about("Give how much the room's temperature may change between one zeroing and the next."),
    ] = 1.0
    required_flow: Annotated[
        Flow | None,
        Field(title="Lowest flow required"),
        about("Each transducer must be usable down to this flow. Without it, there is no verdict."),
    ] = None


class Transducer(Wired):
    name: Annotated[Name, about("Give the name by which the certificate calls this transducer.")]
    channel: Annotated[
        Name,
        Field(title="Input channel"),
        about("Name the rig's input to which this transducer is wired."),
    ]
    range: Annotated[
        Ends[Annotated[float, in_units("Pa")]],
        about("Give the two pressures that the ends of its output stand for."),
    ]


class SurveyJob(Survey):
    transducer: Annotated[
        tuple[Transducer, ...],
        Field(min_length=1, title="Transducers"),
        about("List the transducers to compare. All are teed to the probe's lines."),
    ]
    lowest_flow: Annotated[Flow, about("The steady flows start at this one.")] = 0.0006
    highest_flow: Annotated[Flow, about("The steady flows end at this one.")] = 0.012
    points: Annotated[
        int,
        Field(ge=FEWEST_LEVELS, le=100, title="Number of flows"),
        about("This many steady flows are run. Each is the same multiple of the one before."),
    ] = 14
    zero_watch: Annotated[
        Duration,
        Field(ge=120, le=86_400, title="Time to watch the zeros"),
        about(
            "The zeros are recorded for this long with no flow, to find their noise, jumps and "
            "drift."
        ),
    ] = 7200.0
    gauge: Annotated[
        Name | None,
        Field(title="Reference gauge"),
        about(
            "Name the rig's gauge with which they are compared. Without this, the first one is "
            "used."
        ),
    ] = None
    averaging: Annotated[
        Averaging,
        Field(title="Averaging time"),
        about("Each steady flow, and each zero beside it, is averaged for this long."),
    ] = 30.0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.lowest_flow >= self.highest_flow:
            raise KeyProblem("lowest_flow", "must be below highest_flow. Lower it.")
        for key in ("name", "channel"):
            if len({getattr(each, key) for each in self.transducer}) < len(self.transducer):
                raise KeyProblem("transducer", f"two have the same {key}. Correct one.")
        return self

    @property
    def flows(self) -> list[float]:
        return log_spaced(self.lowest_flow, self.highest_flow, self.points)


class SurveySheet(Survey, SheetParameters):
    reference_time_constant: Annotated[
        float,
        in_units("s"),
        Field(ge=0),
        about(
            "Give the time constant of the reference gauge. Those of the transducers are found "
            "against it."
        ),
    ] = 0.0
    reference_uncertainty: Annotated[
        Share,
        Field(title="U of the reference"),
        about("Give it as a share of the reading, with k = 2."),
    ] = 0.0
