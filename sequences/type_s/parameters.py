"""What a Type S job or sheet may say."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from rig.config.fields import Area, Averaging, Distance, Length, about, require_distinct, spelled
from rig.plugin import OneOrMore, Velocity, steps
from sequences.common import targets
from sequences.common.choices import Slot
from sequences.common.leaks import LeakStatements
from sequences.common.stated import PairSheet

Standard = Literal["method-2", "d3796"]


class TubeParameters(LeakStatements):
    standard: Annotated[
        Standard,
        spelled("method-2", "d3796", m2="method-2", astmd3796="d3796"),
        about("D3796 repeats a failed calibration twice"),
    ] = "method-2"
    sides: Annotated[
        Literal["both", "A", "B"],
        spelled("both", "A", "B", ab="both"),
        about("One, if it always faces the same way"),
    ] = "both"
    nozzle: Annotated[OneOrMore[Length] | None, about("Each size gets its own certificate")] = None
    nozzle_spacing: Annotated[Distance | None, about("From the tube to a 12.7 mm nozzle")] = None
    sensor_spacing: Annotated[Distance | None, about("From the tube to the temperature sensor")] = (
        None
    )
    sheath_spacing: Annotated[Distance | None, about("From the openings to the sheath")] = None
    sheath_area: Annotated[Area | None, about("Projected, inside the duct")] = None
    external_sheath: bool = False

    @property
    def calibrated_sides(self) -> tuple[steps.Side, ...]:
        return ("A", "B") if self.sides == "both" else (self.sides,)


class TypeSJob(TubeParameters):
    slot: Slot = 1
    velocity: OneOrMore[Velocity] = (15.2,)
    averaging: Annotated[
        Averaging | None, about("For each reading; else 10 to 30 s, as the flow’s noise needs")
    ] = None
    target_uncertainty: targets.OfCoefficient = None
    confirm_nozzle: Annotated[bool, about("Ask before each nozzle")] = False

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        for key in ("velocity", "nozzle"):
            require_distinct(key, [round(value, 6) for value in getattr(self, key) or ()])
        return self


class TypeSSheet(TubeParameters, PairSheet):
    duct_diameter: Length | None = None
    duct_width: Length | None = None
    duct_height: Length | None = None
