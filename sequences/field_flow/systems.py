"""The methods' two systems of units. Each has its own rounded constants, as auditors use them."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from rig import units
from rig.calculations import SiteParameters
from rig.certificates.document import Document
from rig.certificates.result import Criterion, Quantity
from rig.config.fields import Pressure
from rig.errors import KeyProblem
from rig.metrology import rounding
from rig.numerals import NUMERAL, parse_number
from rig.units import CELSIUS_ZERO, FOOT, INCH_OF_WATER, MM_OF_MERCURY, MM_OF_WATER
from sequences.common.choices import Confirmation


@dataclass(frozen=True)
class System:
    length: float  # each of these in SI
    water: float
    mercury: float
    names: dict[str, str]
    degree: float
    ice: float  # the scale's reading at 0 °C
    absolute: float  # what the method adds to that scale
    kp: float
    k1: float
    standard_temperature: float
    standard_pressure: float
    low_head: float  # Method 2 §2.2
    head_error: float

    def scale_temperature(self, kelvins: float) -> float:
        return (kelvins - CELSIUS_ZERO) / self.degree + self.ice

    def shown(self, value: float, kind: str, digits: int = 5) -> str:
        return f"{number(value, digits)} {self.names[kind]}"

    def flow(self, per_minute: float) -> Quantity:
        return Quantity(per_minute * self.length**3 / 60, "m^3/s")


_KINDS = (
    "length",
    "area",
    "velocity",
    "water",
    "mercury",
    "scale",
    "absolute",
    "actual",
    "dry",
    "standard",
    "dry standard",
)
ENGLISH = System(
    FOOT,
    INCH_OF_WATER,
    25.4 * MM_OF_MERCURY,
    dict(
        zip(
            _KINDS,
            (
                "ft",
                "ft²",
                "ft/s",
                "in. H₂O",
                "in. Hg",
                "°F",
                "°R",
                "acfm",
                "dry acfm",
                "scfm",
                "dscfm",
            ),
            strict=True,
        )
    ),
    degree=5 / 9,
    ice=32,
    absolute=460,
    kp=85.49,
    k1=17.65,
    standard_temperature=528,
    standard_pressure=29.92,
    low_head=0.05,
    head_error=0.005,
)
METRIC = System(
    1.0,
    MM_OF_WATER,
    MM_OF_MERCURY,
    dict(
        zip(
            _KINDS,
            (
                "m",
                "m²",
                "m/s",
                "mm H₂O",
                "mm Hg",
                "°C",
                "K",
                "m³/min",
                "dry m³/min",
                "sm³/min",
                "dsm³/min",
            ),
            strict=True,
        )
    ),
    degree=1.0,
    ice=0,
    absolute=273,
    kp=34.97,
    k1=0.3855,
    standard_temperature=293,
    standard_pressure=760,
    low_head=1.3,
    head_error=0.13,
)


def number(value: float, digits: int = 5) -> str:
    text = rounding.significant(value, digits) if abs(value) < 10**digits else f"{value:.0f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _fraction(value: Any, info: ValidationInfo) -> float:
    comma = bool(info.context and info.context.get("decimal_comma"))
    if not isinstance(value, str) or NUMERAL.fullmatch(value):
        found = parse_number(value, comma) if isinstance(value, str) else float(value)
        if found >= 1:
            raise ValueError(f'{value} is not a fraction. Write {found / 100:g}, or "{found:g} %".')
        return found
    return units.to_si(value, "%", comma)


Barometric = Annotated[Pressure, Field(gt=50_000, lt=120_000)]


class FieldSheet(SiteParameters):
    moisture: Annotated[float, BeforeValidator(_fraction), Field(ge=0, lt=1)] | None = None
    leak_check: Confirmation | None = None


def leak_check(site: FieldSheet, clause: str, warnings: list[str]) -> list[Criterion]:
    if site.leak_check is None:
        warnings.append(
            f"No leak check is recorded. {clause} requires one: add the row `leak check, pass`."
        )
        return []
    return [Criterion("Leak check", None, None, site.leak_check == "pass", clause)]


def require_certificate(
    certificate: Document, key: str, stated: float | None, procedures: tuple[str, ...]
) -> str:
    """Returns the words that name it."""
    if stated is not None:
        raise KeyProblem(key, "is given, and so is a certificate. Remove one.")
    if certificate["procedure"] not in procedures:
        raise KeyProblem(
            key,
            f"a {certificate['procedure']} certificate does not give it. Use one of "
            f"{' or '.join(procedures)}.",
        )
    return f"certificate {certificate['number'] or '(unnumbered)'}, {certificate['item']['id']}"
