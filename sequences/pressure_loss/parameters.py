"""What a pressure-loss job or sheet may say."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rig.config.fields import Averaging, Length, Name, Number, about
from rig.plugin import Flow, KeyProblem, OneOrMore, Parameters, Pressure, Share
from rig.procedure.interface import SheetParameters
from sequences.common.standard_flows import StandardConditions
from sequences.common.tolerances import Rule

FEWEST_FLOWS = 4


class Loss(Parameters):
    duct: Annotated[
        Name | None,
        about(
            "Name the duct that holds the probe. For a job, it is one of the ducts in rig.toml, "
            "and the usual one if you name none."
        ),
    ] = None
    max_loss_coefficient: Annotated[
        Annotated[Number, Field(gt=0)] | None,
        Field(title="Largest loss coefficient"),
        about(
            "The probe passes if its loss coefficient ζ is no more than this. Without a limit, "
            "there is no verdict."
        ),
    ] = None
    decision_rule: Rule = "simple"


class LossJob(Loss):
    flows: Annotated[
        OneOrMore[Flow],
        about("List four or more flows. Each is run with the probe and without it."),
    ] = (0.006, 0.009, 0.013, 0.018, 0.024, 0.03)
    gauge: Annotated[
        Name | None,
        about("Name the rig's gauge that reads the loss. Without this, the first one is used."),
    ] = None
    averaging: Annotated[
        Averaging, Field(title="Averaging time"), about("Each point is averaged for this long.")
    ] = 30.0

    @model_validator(mode="after")
    def _enough_flows(self) -> Self:
        if len(set(self.flows)) < FEWEST_FLOWS:
            raise KeyProblem("flows", f"needs at least {FEWEST_FLOWS} different ones. Add more.")
        return self


class LossSheet(Loss, SheetParameters, StandardConditions):
    duct_diameter: Annotated[Length, about("Give the duct's inside diameter.")]
    flow_uncertainty: Annotated[
        Share | None,
        Field(title="U of the flow"),
        about(
            "Give it as a share of the flow, with k = 2. It is needed unless the reference is "
            "listed in rig.toml."
        ),
    ] = None
    gauge_uncertainty: Annotated[
        Share,
        Field(title="U of the gauge"),
        about("Give it as a share of the reading, with k = 2."),
    ] = 0.0
    gauge_resolution: Annotated[
        Pressure | None, about("Give the smallest step of pressure to which the gauge was read.")
    ] = None
