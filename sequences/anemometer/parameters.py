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
from rig.procedure.keys import worded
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
        Field(title="Law to fit"),
        worded({"linear": "Straight line", "polynomial": "Polynomial", "king": "King’s law"}),
        about(
            "Choose the law that turns the output into a velocity. King's law is for the bridge "
            "voltage of a hot wire or hot film."
        ),
    ] = "linear"
    degree: Annotated[
        int,
        Field(ge=2, le=6, title="Degree of the polynomial"),
        about("This is used only if the law is a polynomial."),
    ] = 3
    wire_temperature: Annotated[
        Annotated[Temperature, Field(gt=320)] | None,
        about(
            "For a thermal anemometer, give the wire's temperature. Its voltage is then "
            "corrected for the temperature of the air."
        ),
    ] = None
    reference_temperature: Annotated[
        Temperature,
        Field(gt=230, lt=320, title="Air temperature for the law"),
        about(
            "If the wire's temperature is given, the voltage is corrected to air at this "
            "temperature."
        ),
    ] = 293.15
    tolerance: Annotated[
        Annotated[Allowance, allowance("m/s")] | None,
        about(
            'Give the customer\'s limit, such as "0.1 m/s + 1 % of reading". It applies to the '
            "error of an item that shows a velocity, and otherwise to each point's distance from "
            "the law. Without it, there is no verdict."
        ),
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
        about(
            "Give the two velocities that the ends of its output stand for. Without them, the "
            "output is calibrated as it is, in hertz, volts or amperes."
        ),
    ] = None
    resolution: Annotated[
        Velocity | None, about("Give the smallest step of velocity that the item shows.")
    ] = None


class OtherItem(Mounted):
    item: Annotated[Name, about("Give this item's name as it is marked on the item.")]
    description: Annotated[Text, about("Say in a few words what this item is.")] = ""
    manufacturer: Annotated[Text, about("Name this item's maker.")] = ""
    serial_number: Annotated[Text, about("Give the maker's serial number.")] = ""
    condition: Annotated[
        Text,
        Field(title="Condition as received"),
        about("Describe the state in which this item arrived."),
    ] = ""


class AnemometerJob(LeakStatements, Mounted):
    velocity: Annotated[
        OneOrMore[Velocity],
        Field(title="Velocities"),
        about("List the velocities at which the item is read."),
    ] = (4.0, 6.0, 8.0, 10.0, 12.0, 14.0, 16.0)
    sweep: Sweep = "both"
    averaging: Annotated[
        Averaging, Field(title="Averaging time"), about("Each point is averaged for this long.")
    ] = 30.0
    target_uncertainty: targets.OfVelocity = None
    frontal_area: FrontalArea = None
    also: Annotated[
        tuple[OtherItem, ...],
        Field(title="Other items read at the same time"),
        about(
            "List further anemometers that stand in the tunnel with this one. Each gets its own "
            "certificate."
        ),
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
    coverage_factor: Annotated[
        Number,
        Field(ge=1, title="Coverage factor k"),
        about("Give the coverage factor of the sheet's columns of U."),
    ] = 2.0
