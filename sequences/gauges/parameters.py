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
from sequences.common import targets
from sequences.common.choices import Sweep
from sequences.common.items import Wired
from sequences.common.tolerances import Rule

_TOLERANCE = about("Without one, the method's limit applies")
_RESOLUTION = about("To which it can be read")
_RANGE = about("What the ends of its output stand for")


class Judging(Table):
    """Without a tolerance, the method's limit applies."""

    standard: Annotated[
        Literal["method-2", "method-2d"],
        spelled("method-2", "method-2d", m2="method-2", m2d="method-2d"),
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
        Temperature | None, about("Of the field test that this check follows")
    ] = None


class GaugeJob(Parameters, Judging, Wired):
    adjust: Annotated[
        Literal["never", "if-failed", "always"],
        spelled("never", "if-failed", "always"),
        about("When a person is asked to adjust it"),
    ] = "never"
    averaging: Averaging = 30.0
    target_uncertainty: Annotated[Allowance | None, targets.ABOUT] = None


class TemperatureJob(_OfTemperature, GaugeJob):
    target_uncertainty: targets.OfTemperature = None
    temperatures: OneOrMore[Isotherm] = (None, 373.15, 443.15)
    flow: Flow = 0.01
    sweep: Sweep = "rising"


class PressureJob(_OfPressure, GaugeJob):
    target_uncertainty: targets.OfPressure = None
    pressures: OneOrMore[Pressure]
    sweep: Sweep = "both"


class BarometerJob(_OfPressure, GaugeJob):
    target_uncertainty: targets.OfPressure = None
    readings: Annotated[int, Field(ge=1, le=100)] = 3


class GaugeSheet(SheetParameters, Judging):
    reference_uncertainty: float | None = None  # expanded, as the U column is
    coverage_factor: Annotated[Number, Field(ge=1)] = 2.0
    adjusted: bool | None = None


class TemperatureSheet(_OfTemperature, GaugeSheet):
    reference_uncertainty: TemperatureSpan | None = None


class PressureSheet(_OfPressure, GaugeSheet):
    reference_uncertainty: Pressure | None = None
