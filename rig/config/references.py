"""The [references] of rig.toml: the standards that results are traceable to."""

import math
import re
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field

from rig.base import units
from rig.base.numerals import NUMERAL, parse_number
from rig.config.fields import Day, Name, Number, Table, Text

_OF_FULL_SCALE = re.compile(r"%\s*(of\s*)?(f\.?\s?s|full|span|range|url)", re.IGNORECASE)


class Uncertainty(NamedTuple):
    expanded: float
    unit: str  # "%" (of reading), "Pa", "delta_K", or "1" for a pure number

    def at(self, reading: float) -> float:
        return self.expanded * (abs(reading) if self.unit == "%" else 1.0)

    def as_json(self) -> dict[str, object]:
        return {
            "U": self.expanded,
            "unit": units.si_unit(self.unit),
            "of_reading": self.unit == "%",
        }


def _uncertainty(given: Any) -> Uncertainty:
    if isinstance(given, str):  # as it is copied from a certificate
        given = given.strip().removeprefix("±").removeprefix("+/-")
    if _OF_FULL_SCALE.search(str(given)):
        raise ValueError(
            "is a share of full scale, but a percentage here means a share of the reading. Work "
            'out the amount: for 0.5 % of a full scale of 500 Pa, write "2.5 Pa".'
        )
    if NUMERAL.fullmatch(str(given).strip()):
        found = Uncertainty(parse_number(str(given)), "1")
    else:
        unit = units.target_for(units.split_quantity(given, "%", False)[1], ("%", "Pa", "delta_K"))
        found = Uncertainty(units.to_si(given, unit), unit)
    if found.expanded < 0:
        raise ValueError("cannot be negative. Remove the sign.")
    return found


_Stated = Annotated[Uncertainty, BeforeValidator(_uncertainty, json_schema_input_type=str | float)]


class Reference(Table):
    """A reference is one of the lab's own calibrated standards, such as a standard tube, a gauge or
    a thermometer. Each has a table, under the name that certificates print for it."""

    description: Name
    """What the reference is, as certificates should print it."""
    certificate: Text = ""
    """The number of the reference's own calibration certificate."""
    traceability: Text = ""
    """Who calibrated the reference, or to which standard it is traceable."""
    due: Day
    """The last day on which its calibration holds. A run that relies on it after that day is
    refused."""
    coefficient: Annotated[Number, Field(gt=0)] | None = None
    """The coefficient Cp of a standard Pitot tube. For an uncalibrated tube that is built as Method
    2 describes, leave out this key, `uncertainty` and `drift`. The tube then counts as 0.99 ± 0.01.
    """
    uncertainty: _Stated | None = None
    """The expanded uncertainty on its certificate. Write a share of the reading like `"0.3 %"`, an
    amount like `"15 Pa"` or `"0.05 K"`, or for a standard tube a number like `0.005`. Every
    reference in use needs it, except an uncalibrated standard tube and the element of `[iso_5167]`.
    """
    k: Annotated[Number, Field(ge=1)] = 2.0
    """The coverage factor that its certificate states for that uncertainty."""
    drift: _Stated | None = None
    """The most by which it moves from one calibration to the next, written like `uncertainty`.
    Without it, certificates list the drift as not evaluated."""

    def as_calibrated(self, reading: float) -> float:
        """Its standard uncertainty on the day of its calibration."""
        assert self.uncertainty is not None  # rig.toml is refused without one
        return self.uncertainty.at(reading) / self.k

    def standard_uncertainty(self, reading: float) -> float:
        """In use, and so with its drift."""
        drift = self.drift.at(reading) / math.sqrt(3) if self.drift else 0.0
        return math.hypot(self.as_calibrated(reading), drift)

    @property
    def gain_uncertainty(self) -> float:
        """The standard uncertainty that grows with the reading, as a share of it."""
        of_drift = (self.drift.at(1.0) - self.drift.at(0.0)) / math.sqrt(3) if self.drift else 0.0
        return math.hypot(self.as_calibrated(1.0) - self.as_calibrated(0.0), of_drift)
