"""What an averaging-probe job, sheet or log may say."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from rig.config.fields import (
    Duration,
    Flow,
    Isotherm,
    Length,
    Name,
    OneOrMore,
    Pressure,
    Share,
    Table,
    TemperatureSpan,
    Tolerance,
    in_units,
    require_distinct,
)
from rig.errors import KeyProblem
from rig.metrology.gases import parse_composition
from rig.procedures import Parameters, SheetParameters

FIT, VALIDATION, CHECK = "fit", "validation", "check"
FEWEST_POINTS = 5


class ProbeParameters(Parameters):
    tube_diameter: Annotated[Length, Field(lt=0.1)] = 0.006
    duct: Name | None = None
    max_uncertainty: Tolerance = 0.05  # of flow: a point or a stretch of curve above it is not used
    check_tolerance: Tolerance = 0.01  # on the check point's signal, from start to end


class ProbeJob(ProbeParameters):
    temperatures: OneOrMore[Isotherm] = (None,)
    lowest_flow: Flow = 0.0005  # or the heater's minimum, if that is higher
    highest_flow: Flow = 0.02
    points: Annotated[int, Field(ge=2, le=500)] = 10
    flows: OneOrMore[Flow] | None = None  # in place of the three above
    validation_points: Annotated[int, Field(ge=0, le=50)] = 2  # on each isotherm
    disturbances: OneOrMore[Name] | None = None
    time_constant: bool = True
    gauge: Name | None = None
    averaging: Annotated[Duration, Field(le=3600)] = 20.0  # at least
    signal_precision: Tolerance = 0.01  # a weak signal is averaged until its noise is this small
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


class ProbeSheet(ProbeParameters, SheetParameters):
    duct_diameter: Length
    transducer: Name = "not named"
    sensitivity: Annotated[float, in_units("Pa/V"), Field(gt=0)] | None = None
    # Expanded, with k = 2.
    flow_uncertainty: Share | None = None
    signal_uncertainty: Pressure | None = None  # of one point, with its zero
    temperature_uncertainty: TemperatureSpan = 0.5


class LogSettings(Table):
    gas: Annotated[Any, BeforeValidator(lambda text: parse_composition(str(text)))] = None
    pressure: Annotated[Pressure, Field(gt=50_000, lt=150_000)] | None = None  # absolute
    # Of one row, expanded with k = 2.
    signal_uncertainty: Pressure | None = None
    temperature_uncertainty: TemperatureSpan = 1.0
