"""What an anemometer job or sheet may say."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.config.fields import (
    Averaging,
    Ends,
    Name,
    Number,
    Table,
    Text,
    about,
    allowance,
    in_units,
    require_distinct,
    spelled,
)
from rig.metrology.allowance import Allowance
from rig.plugin import KeyProblem, OneOrMore, Temperature, Velocity
from rig.procedure.interface import SheetParameters
from sequences.common import targets
from sequences.common.choices import Sweep
from sequences.common.disturbances import FrontalArea
from sequences.common.items import Wired
from sequences.common.leaks import LeakStatements
from sequences.common.tolerances import Rule

Law = Literal["linear", "polynomial", "king"]
FASTEST = 150.0  # m/s that a reading can believably be


class Fitting(Table):
    model: Annotated[
        Law,
        spelled("linear", "polynomial", "king", kingslaw="king", kings="king"),
        about("The law that is fitted"),
    ] = "linear"
    degree: Annotated[int, Field(ge=2, le=6), about("Of a polynomial")] = 3
    wire_temperature: Annotated[
        Annotated[Temperature, Field(gt=320)] | None, about("Of a thermal type")
    ] = None
    reference_temperature: Annotated[Temperature, Field(gt=230, lt=320)] = 293.15
    tolerance: Annotated[
        Annotated[Allowance, allowance("m/s")] | None, about("Such as 0.1 m/s + 1 % of reading")
    ] = None
    decision_rule: Rule = "simple"

    @property
    def fewest_points(self) -> int:
        """One more than the law has parameters, so that there is a scatter to judge it by."""
        return {"linear": 3, "king": 4, "polynomial": self.degree + 2}[self.model]


class Mounted(Fitting, Wired):
    """Without a range, the output is calibrated as it is: in hertz, volts or amperes."""

    range: Annotated[
        Ends[Annotated[float, in_units("m/s")]] | None,
        about("What the ends of its output stand for"),
    ] = None
    resolution: Annotated[Velocity | None, about("To which it can be read")] = None


class OtherItem(Mounted):
    item: Name
    description: Text = ""
    manufacturer: Text = ""
    serial_number: Text = ""
    condition: Text = ""


class AnemometerJob(LeakStatements, Mounted):
    velocity: OneOrMore[Velocity] = (4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0)
    sweep: Sweep = "both"
    averaging: Annotated[Averaging, about("For each point")] = 30.0
    target_uncertainty: targets.OfVelocity = None
    frontal_area: FrontalArea = None
    also: Annotated[
        tuple[OtherItem, ...], about("Read at the same time, each for its own certificate")
    ] = ()

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        require_distinct("velocity", self.velocity)
        for key in ("item", "channel"):
            names = [getattr(each, key) for each in (self, *self.also) if getattr(each, key)]
            if len(set(names)) < len(names):
                raise KeyProblem("also", f"two entries have the same {key}. Correct one.")
        return self

    def each_item(self) -> list[Self]:
        return [self, *(self.model_copy(update=dict(each)) for each in self.also)]


class AnemometerSheet(SheetParameters, Fitting):
    coverage_factor: Annotated[Number, Field(ge=1)] = 2.0  # of the sheet's U columns
