"""What an averaging-probe job, sheet or log may say."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from rig.config.fields import (
    AbsolutePressure,
    Isotherm,
    Length,
    Name,
    Table,
    TemperatureSpan,
    Tolerance,
    about,
    in_units,
    require_distinct,
)
from rig.metrology.gases import parse_composition
from rig.plugin import Duration, Flow, KeyProblem, OneOrMore, Parameters, Pressure, Share
from rig.procedure.interface import SheetParameters
from sequences.common.standard_flows import StandardConditions

FIT, VALIDATION, CHECK = "fit", "validation", "check"
FEWEST_POINTS = 5


class ProbeParameters(Parameters):
    tube_diameter: Annotated[Length, Field(lt=0.1)] = 0.006
    duct: Name | None = None
    max_uncertainty: Annotated[
        Tolerance, about("Of flow; a point or a stretch of curve above it is not used")
    ] = 0.05
    check_tolerance: Annotated[Tolerance, about("On the check point, from start to end")] = 0.01


class ProbeJob(ProbeParameters):
    temperatures: Annotated[OneOrMore[Isotherm], about("One isotherm each; room is no heat")] = (
        None,
    )
    lowest_flow: Annotated[Flow, about("Or the heater's minimum, if that is higher")] = 0.0005
    highest_flow: Flow = 0.02
    points: Annotated[int, Field(ge=2, le=500), about("On each isotherm")] = 10
    flows: Annotated[OneOrMore[Flow] | None, about("In place of lowest, highest and points")] = None
    validation_points: Annotated[
        int, Field(ge=0, le=50), about("On each isotherm; measured, but not fitted")
    ] = 2
    disturbances: Annotated[OneOrMore[Name] | None, about("A person is asked to set each up")] = (
        None
    )
    time_constant: Annotated[bool, about("Measure it with a step in the flow")] = True
    exact_temperature: Annotated[
        bool, about("Wait for each setpoint; else up to 8 K from it will do")
    ] = False
    gauge: Name | None = None
    averaging: Annotated[Duration, Field(le=3600), about("At least")] = 5.0
    signal_precision: Annotated[
        Tolerance, about("A weak signal is averaged until its noise is this small")
    ] = 0.004
    longest_averaging: Annotated[Duration, Field(le=3600)] = 120.0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        for key in ("temperatures", "flows", "disturbances"):
            require_distinct(key, getattr(self, key) or ())
        if self.lowest_flow >= self.highest_flow:
            raise KeyProblem("lowest_flow", "must be below highest_flow. Lower it.")
        if len(self.flows or range(self.points)) * len(self.temperatures) < FEWEST_POINTS:
            key = "flows" if self.flows else "points"
            raise KeyProblem(key, f"a curve needs at least {FEWEST_POINTS} points. Add more.")
        if {name.lower() for name in self.disturbances or ()} & {FIT, VALIDATION, CHECK}:
            raise KeyProblem("disturbances", "fit, validation and check are taken. Rename it.")
        return self


class ProbeSheet(ProbeParameters, SheetParameters, StandardConditions):
    duct_diameter: Length
    transducer: Name = "not named"
    sensitivity: Annotated[float, in_units("Pa/V"), Field(gt=0)] | None = None
    # Expanded, with k = 2.
    flow_uncertainty: Share | None = None
    signal_uncertainty: Pressure | None = None  # of one point, with its zero
    temperature_uncertainty: TemperatureSpan = 0.5


class LogSettings(Table):
    gas: Annotated[Any, BeforeValidator(lambda text: parse_composition(str(text)))] = None
    pressure: Annotated[AbsolutePressure, Field(gt=50_000, lt=150_000)] | None = None
    # Of one row, expanded with k = 2.
    signal_uncertainty: Pressure | None = None
    temperature_uncertainty: TemperatureSpan = 1.0
