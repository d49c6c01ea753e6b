"""What a flow meter's job or sheet may say."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from rig.base import units
from rig.base.numerals import after_numeral
from rig.base.unit_names import ATMOSPHERE
from rig.config.fields import (
    AnyFlow,
    Averaging,
    Ends,
    Name,
    Number,
    StandardPressure,
    StandardTemperature,
    Table,
    TemperatureSpan,
    Tolerance,
    about,
    as_list,
    in_units,
    require_distinct,
    require_standard_conditions,
    spelled,
)
from rig.config.signals import OutputEnds, Signal
from rig.metrology.air import ROOM_TEMPERATURE
from rig.plugin import Duration, Flow, KeyProblem, OneOrMore, Parameters, Pressure, Share, Term
from rig.procedure.interface import SheetParameters
from rig.procedure.keys import worded
from sequences.common import targets
from sequences.common.items import Wired
from sequences.common.standard_flows import Conditions, StandardConditions

Meter = Literal["rate", "rotameter", "orifice", "totalising"]
Equation = Literal["consistent", "printed"]
SHARES = (0.3, 0.6, 0.9)  # of the rated flow
BY_DENSITY = "rotameter", "orifice"  # the meters whose scales hold at one density only
# The limits of Method 2A §10.1.
RUNS, MOST_RUNS = 3, 6
SPREAD, LOWEST_YM, HIGHEST_YM, CHANGE = 0.030, 0.95, 1.05, 0.05
_OF_A_REGISTER = "register_resolution", "rollover", "timing_error"
_ON_ITS_SCALE = "range", "resolution", "reads_in"
_Ratio = Annotated[Number, Field(gt=0, lt=2)]
_Volume = Annotated[float, in_units("m^3"), Field(gt=0)]
_FlowRange = Ends[Annotated[float, in_units("m^3/s"), Field(ge=0)]]


class Rules(Table):
    """The limits are Method 2A's. One that is changed is the lab's."""

    meter: Annotated[
        Meter,
        spelled(
            *get_args(Meter),
            orificemeter="orifice",
            totalizing="totalising",
            drygasmeter="totalising",
        ),
        Field(title="Kind of meter"),
        worded(
            {
                "rate": "Shows a flow rate",
                "rotameter": "Rotameter",
                "orifice": "Orifice meter",
                "totalising": "Counts volume, like a dry gas meter",
            }
        ),
        about(
            "Say how the meter works. The readings of a rotameter or an orifice meter are "
            "corrected for the density of the gas."
        ),
    ] = "rate"
    scale_density: Annotated[
        float,
        in_units("kg/m^3"),
        Field(gt=0),
        about(
            "For a rotameter or an orifice meter, give the density of the gas that its scale was "
            "drawn for."
        ),
    ] = 1.2
    equation: Annotated[
        Equation,
        spelled("consistent", "printed", asprinted="printed"),
        Field(title="Equation for Ym"),
        worded({"consistent": "Consistent with the gas law", "printed": "As Method 2D prints it"}),
        about(
            "Method 2D's Eq. 2D-2 prints its ratio of temperatures upside down, against the gas "
            "law. Choose which form gives Ym. The certificate shows both."
        ),
    ] = "consistent"
    rated_flow: Annotated[
        Flow | None,
        about("Give the meter's rated maximum flow. It is calibrated at 30, 60 and 90 % of this."),
    ] = None
    runs: Annotated[
        int,
        Field(ge=2, le=50, title="Runs at each flow"),
        about(
            "This many runs in a row must agree at each flow. The certificate states fewer than "
            "three as a deviation."
        ),
    ] = RUNS
    max_spread: Annotated[
        _Ratio,
        Field(title="Largest spread of Ym"),
        about(
            "At one flow, the largest Ym less the smallest may be this much. If you change "
            "Method 2A's limit, the certificate calls it the lab's."
        ),
    ] = SPREAD
    lowest_ym: Annotated[
        _Ratio,
        Field(title="Lowest Ym"),
        about(
            "The mean Ym at each flow must be at least this. If you change Method 2A's limit, "
            "the certificate calls it the lab's."
        ),
    ] = LOWEST_YM
    highest_ym: Annotated[
        _Ratio,
        Field(title="Highest Ym"),
        about(
            "The mean Ym at each flow must be at most this. If you change Method 2A's limit, the "
            "certificate calls it the lab's."
        ),
    ] = HIGHEST_YM
    previous_ym: Annotated[
        _Ratio | None,
        Field(title="Ym before the field test"),
        about("Give the meter's earlier Ym to make this a post-test check at one flow."),
    ] = None
    post_test_tolerance: Annotated[
        Tolerance,
        Field(title="Limit on the change of Ym"),
        about("In a post-test check, Ym may have changed by this much."),
    ] = CHANGE
    resolution: Annotated[
        Flow | None, about("Give the smallest step of flow to which a person can read the meter.")
    ] = None
    register_resolution: Annotated[
        _Volume | None,
        about(
            "For a meter that counts volume, give the smallest volume to which its register can "
            "be read."
        ),
    ] = None
    rollover: Annotated[
        _Volume | None,
        Field(title="Register rolls over at"),
        about(
            "If the register may start again from zero during a run, give the reading at which "
            'it does, such as "1000 ft3".'
        ),
    ] = None
    timing_error: Annotated[
        Duration,
        about(
            "Give the most by which a register may be read early or late. On a rig, a run lasts "
            "at least 200 times this."
        ),
    ] = 1.0

    @model_validator(mode="before")
    @classmethod
    def _resolution_is_a_flow(cls, given: Any) -> Any:
        written = given.get("resolution", "") if isinstance(given, dict) else ""
        if units.fits(after_numeral(str(written)), ["m^3"]):
            message = "is a volume. For a totalising meter, call it register_resolution."
            raise KeyProblem("resolution", message)
        return given

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.lowest_ym >= self.highest_ym:
            raise KeyProblem("lowest_ym", "must be below highest_ym. Swap them.")
        return self

    def require_keys_for(self, meter: Meter) -> None:
        """A key that would have no effect is more likely a mistake than a remark."""
        if meter == "totalising" and self.resolution:
            message = "is a flow. Give a totalising meter's register_resolution, as a volume."
            raise KeyProblem("resolution", message)
        for key in _OF_A_REGISTER:
            if meter != "totalising" and getattr(self, key) != Rules.model_fields[key].default:
                fix = 'Remove it, or use meter = "totalising" with first and last readings.'
                raise KeyProblem(key, f"is for a totalising meter. {fix}")

    def actual_flow(self, reading: float, density: float) -> float:
        """A float or a plate answers to ρ·Q², so its scale holds at one density only."""
        if self.meter not in BY_DENSITY:
            return reading
        return reading * math.sqrt(self.scale_density / density)

    @property
    def power_of_state(self) -> float:
        """The power with which the meter's temperature, and its pressure, enter Ym."""
        return 0.5 if self.meter in BY_DENSITY else 1.0

    def resolution_terms(self, reading: float) -> list[Term]:
        if not self.resolution:
            return []
        return [Term.limit("Resolution of the meter", self.resolution / 2, "m^3/s", -1 / reading)]


class ReferenceMeter(Wired):
    """A meter of actual volume, in line with the item."""

    channel: Annotated[
        Name,
        Field(title="Input channel"),
        about("Name the rig's input to which the reference meter is wired."),
    ]
    range: Annotated[
        _FlowRange, about("Give the two actual flows that the ends of its output stand for.")
    ]
    reference: Annotated[
        Name,
        about(
            "Name its entry under [references] in rig.toml, which must give its uncertainty in "
            "per cent."
        ),
    ]


class MeterJob(Parameters, Rules, Wired):
    output: Annotated[
        OutputEnds,
        Field(title="Output signal"),
        about(
            "Give the two ends of the signal, such as 4 mA and 20 mA. For pulses, give two "
            "frequencies."
        ),
    ] = Signal(1.0, 5.0, "V")
    range: Annotated[
        Ends[AnyFlow] | None,
        about(
            "Give the two flows that the ends of the output stand for. For a mass meter, write "
            "them in its standard unit, such as slpm."
        ),
    ] = None
    resolution: Annotated[
        Annotated[AnyFlow, Field(gt=0)] | None,
        about("Give the smallest step of flow to which a person can read the meter."),
    ] = None
    standard_temperature: Annotated[
        StandardTemperature | None,
        about(
            "For a meter that shows a standard flow, give the temperature that its maker means "
            "by that."
        ),
    ] = None
    standard_pressure: Annotated[
        StandardPressure | None,
        about(
            "For a meter that shows a standard flow, give the absolute pressure that its maker "
            "means by that."
        ),
    ] = None
    flows: Annotated[
        OneOrMore[Flow] | None,
        about(
            "List the flows yourself, in place of shares of the rated flow. For a post-test "
            "check, give the field test's average flow."
        ),
    ] = None
    reference_meter: Annotated[
        ReferenceMeter | None,
        about(
            "Describe a meter of actual volume in line with the item, if it is to be used in "
            "place of the rig's own reference."
        ),
    ] = None
    reference_pressure: Annotated[
        Name | None,
        Field(title="Gauge at the reference"),
        about(
            "Name a gauge that reads the static pressure at the orifice plate or at the job's "
            "reference meter."
        ),
    ] = None
    meter_pressure: Annotated[
        Name | None,
        Field(title="Gauge at the meter"),
        about("Name a gauge that reads the static pressure at the item."),
    ] = None
    averaging: Annotated[
        Averaging, Field(title="Averaging time"), about("Each run lasts at least this long.")
    ] = 30.0
    target_uncertainty: targets.OfCoefficient = None

    @model_validator(mode="wrap")
    @classmethod
    def _states_its_conditions(cls, given: Any, read: ModelWrapValidatorHandler[Self]) -> Self:
        """The rig sets actual flows. A standard one is set as it would be in usual air."""
        if not isinstance(given, dict):
            return read(given)
        shown = {key: as_list(given[key])[-1:] for key in _ON_ITS_SCALE if given.get(key)}
        is_standard = {key: any(map(units.is_standard_flow, x)) for key, x in shown.items()}
        to_set = {key: as_list(given[key]) for key in ("rated_flow", "flows") if given.get(key)}
        own = read(given | _as_actual(to_set, 1.0))
        if not any(is_standard.values()):
            _refuse_standard(own, to_set)
            return own
        require_standard_conditions(own.standard_temperature, own.standard_pressure)
        assert own.standard_temperature and own.standard_pressure
        for key in (key for key, found in is_standard.items() if not found):
            raise KeyProblem(key, "is an actual flow, on a meter of standard flow. Use its unit.")
        if own.meter != "rate":
            message = 'a scale in standard units needs "rate". Else give its scale_density.'
            raise KeyProblem("meter", message)
        if not (own.channel or own.reads_in):
            message = 'is missing. Give the unit of its scale, like reads_in = "slpm".'
            raise KeyProblem("reads_in", message)
        return read(given | _as_actual(to_set, own.actual_per_shown))

    @property
    def actual_per_shown(self) -> float:
        """In usual air."""
        if not (self.standard_temperature and self.standard_pressure):
            return 1.0
        own = Conditions(self.standard_temperature, self.standard_pressure)
        return own.actual(1.0, ROOM_TEMPERATURE, ATMOSPHERE)

    @model_validator(mode="after")
    def _has_flows(self) -> Self:
        if not (self.flows or self.rated_flow):
            raise KeyProblem("rated_flow", "is missing. Add it, or list the flows.")
        require_distinct("flows", self.flows or ())
        if self.meter == "orifice" and self.range and self.range[0]:
            raise KeyProblem("range", "an orifice meter's starts at no flow. Correct it.")
        return self

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        self.require_keys_for(self.meter)
        if self.meter != "totalising":
            return self
        if self.channel:
            raise KeyProblem(
                "channel",
                'a person reads a totalising meter. For its pulse output, use meter = "rate" with '
                'an output like ["0 Hz", "500 Hz"].',
            )
        if not self.register_resolution:
            message = 'is missing. Give the volume to which a person can read it, like "0.2 l".'
            raise KeyProblem("register_resolution", message)
        if not units.fits(self.reads_in or "", ["m^3"]):
            raise KeyProblem("reads_in", 'must be the unit of its register: "l", "m3" or "ft3".')
        return self

    @property
    def power_of_state(self) -> float:
        return 0.0 if self.standard_temperature else super().power_of_state

    @property
    def static_gauges(self) -> list[str]:
        return [name for name in (self.reference_pressure, self.meter_pressure) if name]

    @property
    def meters(self) -> list[Wired]:
        """The item, and the reference meter if there is one."""
        return [self, self.reference_meter] if self.reference_meter else [self]

    @property
    def settings(self) -> list[float]:
        shares = SHARES[1:2] if self.previous_ym else SHARES
        return sorted(self.flows or (share * (self.rated_flow or 0.0) for share in shares))


def _as_actual(to_set: dict[str, list[Any]], factor: float) -> dict[str, Any]:
    def actual(flow: Any) -> Any:
        if not units.is_standard_flow(flow):
            return flow
        return f"{factor * units.to_si(flow, 'm^3/s', any_flow=True)!r} m3/s"

    changed = {x: y for x, y in to_set.items() if any(map(units.is_standard_flow, y))}
    return {x: [*map(actual, y)] if x == "flows" else actual(y[0]) for x, y in changed.items()}


def _refuse_standard(job: MeterJob, to_set: dict[str, list[Any]]) -> None:
    keys = [key for key, flows in to_set.items() if any(map(units.is_standard_flow, flows))]
    keys += [key for key in ("standard_temperature", "standard_pressure") if getattr(job, key)]
    if keys:
        fix = 'Write its range or its resolution in a unit like "slpm", or use actual flows.'
        raise KeyProblem(keys[0], f"is for a meter that shows a standard flow. {fix}")


class MeterSheet(SheetParameters, Rules, StandardConditions):
    gas: Annotated[Name, about("Name the gas with which the meter was calibrated.")] = "air"
    molar_mass: Annotated[
        Annotated[float, in_units("g/mol"), Field(gt=1, lt=200)] | None,
        about(
            "Give it if a rotameter or an orifice meter was calibrated with a gas other than air."
        ),
    ] = None
    rated_dp: Annotated[
        Pressure | None,
        Field(title="Δp at the rated flow"),
        about(
            "For an orifice meter that was read in pressure, give its maker's Δp at the rated flow."
        ),
    ] = None
    reference_resolution: Annotated[
        _Volume | None,
        about("If the reference has a register, give the smallest volume to which it can be read."),
    ] = None
    reference_rollover: Annotated[
        _Volume | None,
        Field(title="Reference rolls over at"),
        about(
            "If the reference's register started again from zero, give the reading at which it "
            "does."
        ),
    ] = None
    reference_uncertainty: Annotated[
        Share | None,
        Field(title="U of the reference"),
        about(
            "Give it as a share of the flow, with k = 2. A reference that is listed in rig.toml "
            "brings its own."
        ),
    ] = None
    temperature_uncertainty: Annotated[
        TemperatureSpan,
        Field(title="U of the temperatures"),
        about("Give it for each thermometer, with k = 2."),
    ] = 1.0
    pressure_uncertainty: Annotated[
        Pressure,
        Field(title="U of the pressure"),
        about("Give it for the pressure at the meter, with k = 2."),
    ] = 100.0
