"""What a gauge's job or sheet may say."""

from typing import Annotated, Literal

from pydantic import Field

from rig.config.fields import (
    Averaging,
    Ends,
    Isotherm,
    Number,
    Table,
    TemperatureSpan,
    about,
    allowance,
    in_units,
    spelled,
)
from rig.metrology.allowance import Allowance
from rig.plugin import Flow, OneOrMore, Parameters, Pressure, Temperature, Term
from rig.procedure.interface import SheetParameters
from rig.procedure.keys import worded
from sequences.common import targets
from sequences.common.choices import Sweep
from sequences.common.items import Wired
from sequences.common.tolerances import Rule

_TOLERANCE = about(
    'Give the customer\'s limit as an amount, a share such as "1 % of reading" or "0.5 % of span", '
    "or their sum. A temperature's reading counts in °C. Without this, the method's limit applies."
)
_RESOLUTION = about(
    "Give the smallest step that the item shows. It is needed if a person reads it."
)
_RANGE = about(
    "Give the two ends of the item's range. They are what the ends of its output stand for, and "
    "they set its span."
)
_OF_REFERENCE = Field(
    title="U of the reference",
    description="Give its expanded uncertainty, unless the sheet has a column of U or the "
    "reference is listed in rig.toml.",
)


class Judging(Table):
    """Without a tolerance, the method's limit applies."""

    standard: Annotated[
        Literal["method-2", "method-2d"],
        spelled("method-2", "method-2d", m2="method-2", m2d="method-2d"),
        Field(title="Method"),
        worded({"method-2": "Method 2 (California)", "method-2d": "EPA Method 2D"}),
        about(
            "Choose the method whose limit applies when no tolerance is given. The two differ "
            "only for a temperature gauge: 1.5 % or 2 % of the absolute temperature."
        ),
    ] = "method-2"
    decision_rule: Rule = "simple"
    tolerance: Annotated[Allowance | None, _TOLERANCE] = None
    resolution: Annotated[float | None, _RESOLUTION] = None
    range: Annotated[tuple[float, float] | None, _RANGE] = None

    def resolution_terms(self, unit: str) -> list[Term]:
        if not self.resolution:
            return []
        return [Term.limit("Resolution of the item", self.resolution / 2, unit)]


class _OfPressure(Judging):
    tolerance: Annotated[Annotated[Allowance, allowance("Pa")] | None, _TOLERANCE] = None
    resolution: Annotated[Pressure | None, _RESOLUTION] = None
    range: Annotated[Ends[Annotated[float, in_units("Pa")]] | None, _RANGE] = None


class _OfTemperature(Judging):
    tolerance: Annotated[Annotated[Allowance, allowance("delta_K")] | None, _TOLERANCE] = None
    resolution: Annotated[TemperatureSpan | None, _RESOLUTION] = None
    range: Annotated[Ends[Temperature] | None, _RANGE] = None
    stack_temperature: Annotated[
        Temperature | None,
        about(
            "If this check follows a field test, give the stack's mean temperature. One point "
            "must be within 10 % of it, in absolute temperature."
        ),
    ] = None


class GaugeJob(Parameters, Judging, Wired):
    adjust: Annotated[
        Literal["never", "if-failed", "always"],
        spelled("never", "if-failed", "always"),
        Field(title="Adjust the gauge"),
        worded({"never": "Never", "if-failed": "If it is out of limits", "always": "Always"}),
        about(
            "Choose when you are asked to adjust the gauge. It is then read again, and the "
            "certificate shows it as found and as left."
        ),
    ] = "never"
    averaging: Annotated[
        Averaging, Field(title="Averaging time"), about("Each point is averaged for this long.")
    ] = 30.0
    target_uncertainty: Annotated[Allowance | None, targets.ABOUT] = None


class TemperatureJob(_OfTemperature, GaugeJob):
    target_uncertainty: targets.OfTemperature = None
    temperatures: Annotated[
        OneOrMore[Isotherm],
        about(
            'List the temperatures at which the gauge is read. Write "room" for air that is not '
            "heated."
        ),
    ] = (None, 373.15, 443.15)
    flow: Annotated[Flow, about("The air passes through the duct at this flow.")] = 0.01
    sweep: Sweep = "rising"


class PressureJob(_OfPressure, GaugeJob):
    target_uncertainty: targets.OfPressure = None
    pressures: Annotated[
        OneOrMore[Pressure],
        about("List the pressures at which the gauge is read. The method asks for three or more."),
    ]
    sweep: Sweep = "both"


class BarometerJob(_OfPressure, GaugeJob):
    target_uncertainty: targets.OfPressure = None
    readings: Annotated[
        int,
        Field(ge=1, le=100, title="Number of readings"),
        about("The barometer is read this many times, at the day's pressure."),
    ] = 3


class GaugeSheet(SheetParameters, Judging):
    reference_uncertainty: Annotated[float | None, _OF_REFERENCE] = None
    coverage_factor: Annotated[
        Number,
        Field(ge=1, title="Coverage factor k"),
        about("Give the coverage factor of the reference's U, or of the sheet's column of U."),
    ] = 2.0
    adjusted: Annotated[
        bool | None,
        about(
            "Say whether the gauge was adjusted. If it was, the sheet needs a column that marks "
            "each row as found or as left."
        ),
    ] = None


class TemperatureSheet(_OfTemperature, GaugeSheet):
    reference_uncertainty: Annotated[TemperatureSpan | None, _OF_REFERENCE] = None


class PressureSheet(_OfPressure, GaugeSheet):
    reference_uncertainty: Annotated[Pressure | None, _OF_REFERENCE] = None
