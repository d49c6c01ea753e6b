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
    tube_diameter: Annotated[
        Length,
        Field(lt=0.1),
        about(
            "Give the outer diameter of the probe's tubes. The Reynolds number Re_POD is worked "
            "out from it."
        ),
    ] = 0.006
    duct: Annotated[
        Name | None,
        about(
            "Name the duct that holds the probe. For a job, it is one of the ducts in rig.toml, "
            "and the usual one if you name none."
        ),
    ] = None
    max_uncertainty: Annotated[
        Tolerance,
        Field(title="Largest usable uncertainty"),
        about(
            "A point, or a stretch of the curve, is not used if its U is more than this share of "
            "the flow."
        ),
    ] = 0.05
    check_tolerance: Annotated[
        Tolerance,
        Field(title="Limit on the check point"),
        about(
            "One point is measured first and last. If its coefficient changes by more than this, "
            "and noise does not explain that, no curve is given."
        ),
    ] = 0.01


class ProbeJob(ProbeParameters):
    temperatures: Annotated[
        OneOrMore[Isotherm],
        about(
            'List the air temperatures at which the flows are run. Write "room" for air that is '
            "not heated."
        ),
    ] = (None,)
    lowest_flow: Annotated[
        Flow,
        about(
            "The points start at this flow. For hot air they start at the heater's minimum flow, "
            "if that is higher."
        ),
    ] = 0.0005
    highest_flow: Annotated[Flow, about("The points end at this flow.")] = 0.02
    points: Annotated[
        int,
        Field(ge=2, le=500, title="Points at each temperature"),
        about(
            "This many flows are fitted at each temperature. Each is the same multiple of the "
            "one before."
        ),
    ] = 10
    flows: Annotated[
        OneOrMore[Flow] | None,
        about(
            "List the flows yourself, in place of the lowest flow, the highest flow and the "
            "number of points."
        ),
    ] = None
    validation_points: Annotated[
        int,
        Field(ge=0, le=50),
        about(
            "This many further flows are measured at each temperature. They are compared with "
            "the curve, and are not fitted."
        ),
    ] = 2
    disturbances: Annotated[
        OneOrMore[Name] | None,
        about(
            "Name each disturbance to try, such as a bend upstream. You are asked to set it up, "
            "and its points are compared with the curve."
        ),
    ] = None
    time_constant: Annotated[
        bool,
        Field(title="Measure the time constant"),
        about("Say whether to find the time constant from a step in the flow."),
    ] = True
    exact_temperature: Annotated[
        bool,
        Field(title="Wait for the exact temperature"),
        about(
            "Say yes to wait for each setpoint. Otherwise a hot point may be read up to 8 K from "
            "it, and its measured temperature is used."
        ),
    ] = False
    gauge: Annotated[
        Name | None,
        about("Name the rig's gauge that reads the probe. Without this, the first one is used."),
    ] = None
    averaging: Annotated[
        Duration,
        Field(le=3600, title="Shortest averaging time"),
        about("Each point is averaged for at least this long."),
    ] = 5.0
    signal_precision: Annotated[
        Tolerance,
        about("A weak signal is averaged until its noise is no more than this share of it."),
    ] = 0.004
    longest_averaging: Annotated[
        Duration,
        Field(le=3600, title="Longest averaging time"),
        about("No point is averaged for longer than this, however weak its signal is."),
    ] = 120.0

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
    duct_diameter: Annotated[Length, about("Give the duct's inside diameter.")]
    transducer: Annotated[
        Name, about("Name the transducer that read the probe. The curve holds only with it.")
    ] = "not named"
    sensitivity: Annotated[
        Annotated[float, in_units("Pa/V"), Field(gt=0)] | None,
        Field(title="Transducer's sensitivity"),
        about(
            'Give the pressure for each volt, such as "7.8125 Pa/V". A signal in volts needs it.'
        ),
    ] = None
    flow_uncertainty: Annotated[
        Share | None,
        Field(title="U of the reference flow"),
        about(
            "Give it as a share of the flow, with k = 2. It is needed unless the reference is "
            "listed in rig.toml."
        ),
    ] = None
    signal_uncertainty: Annotated[
        Pressure | None,
        Field(title="U of the signal"),
        about("Give it for one point with its zero, with k = 2. Without it, 0.004 Pa is taken."),
    ] = None
    temperature_uncertainty: Annotated[
        TemperatureSpan,
        Field(title="U of the temperature"),
        about("Give it for the air in the duct, with k = 2."),
    ] = 0.5


class LogSettings(Table):
    gas: Annotated[
        Any,
        BeforeValidator(lambda text: parse_composition(str(text))),
        about(
            'Give the gas by volume, such as "CO2 12 %, H2O 10 %, O2 6 %". What you do not name '
            "is nitrogen. Without this, the gas is air."
        ),
    ] = None
    pressure: Annotated[
        Annotated[AbsolutePressure, Field(gt=50_000, lt=150_000)] | None,
        Field(title="Absolute pressure"),
        about(
            "Give the absolute pressure in the duct, if the log has no column for it. Without "
            "either, that of the calibration is used."
        ),
    ] = None
    signal_uncertainty: Annotated[
        Pressure | None,
        Field(title="U of the signal"),
        about(
            "Give it for one row of the log, with k = 2. Without it, the transducer's noise at "
            "the calibration is used."
        ),
    ] = None
    temperature_uncertainty: Annotated[
        TemperatureSpan,
        Field(title="U of the temperature"),
        about("Give it for one row of the log, with k = 2."),
    ] = 1.0
