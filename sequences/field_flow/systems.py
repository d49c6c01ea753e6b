"""The methods' two systems of units. Each has its own rounded constants, as auditors use them."""

from dataclasses import dataclass
from statistics import fmean
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from rig.base import units
from rig.base.numerals import NUMERAL, parse_number
from rig.base.units import CELSIUS_ZERO, FOOT, INCH_OF_WATER, MM_OF_MERCURY, MM_OF_WATER
from rig.config.fields import AbsolutePressure, about
from rig.metrology import rounding
from rig.plugin import KeyProblem, Quantity
from rig.procedure.calculation import SiteParameters, Working
from rig.procedure.result import Criterion, Document
from rig.sheets.sheet import Sheet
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

    def mean_temperature(
        self, name: str, symbol: str, readings: list[float]
    ) -> tuple[float, Working]:
        """The absolute mean of readings on this system's scale, and how it is worked out."""
        mean = fmean(readings)
        absolute = mean + self.absolute
        formula = f"{symbol} = mean t + {self.absolute:g}"
        numbers = f"{number(mean)} + {self.absolute:g}"
        return absolute, Working(name, formula, numbers, self.shown(absolute, "absolute"))

    def flow(self, per_minute: float) -> Quantity:
        return Quantity(per_minute * self.length**3 / 60, "m^3/s")


_UNIT_NAMES = {
    "area": ("ft²", "m²"),
    "velocity": ("ft/s", "m/s"),
    "water": ("in. H₂O", "mm H₂O"),
    "mercury": ("in. Hg", "mm Hg"),
    "scale": ("°F", "°C"),
    "absolute": ("°R", "K"),
    "actual": ("acfm", "m³/min"),
    "dry": ("dry acfm", "dry m³/min"),
    "standard": ("scfm", "sm³/min"),
    "dry standard": ("dscfm", "dsm³/min"),
}
ENGLISH = System(
    length=FOOT,
    water=INCH_OF_WATER,
    mercury=25.4 * MM_OF_MERCURY,
    names={kind: english for kind, (english, _) in _UNIT_NAMES.items()},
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
    length=1.0,
    water=MM_OF_WATER,
    mercury=MM_OF_MERCURY,
    names={kind: metric for kind, (_, metric) in _UNIT_NAMES.items()},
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


SITE_ROWS = ("plant", "location", "run", "date", "operator")
Barometric = Annotated[AbsolutePressure, Field(gt=50_000, lt=120_000)]


class FieldSheet(SiteParameters):
    moisture: Annotated[
        Annotated[float, BeforeValidator(_fraction), Field(ge=0, lt=1)] | None,
        about(
            'Give the share of water in the gas by volume, such as 0.08 or "8 %". A traverse '
            "needs it."
        ),
    ] = None
    leak_check: Annotated[
        Confirmation | None,
        about("Give the outcome of the leak check. The run is not valid if it failed."),
    ] = None


def leak_check(site: FieldSheet, clause: str, warnings: list[str]) -> list[Criterion]:
    if site.leak_check is None:
        warnings.append(
            f"No leak check is recorded. {clause} requires one: add the row `leak check, pass`."
        )
        return []
    return [Criterion("Leak check", None, None, site.leak_check == "pass", clause)]


def reading_rows(sheet: Sheet, label: str, *columns: list[float]) -> list[list[str]]:
    """Each row's name, from the column `label` or else by counting, and then its numbers."""
    rows = enumerate(zip(sheet.rows, *columns, strict=True), start=1)
    return [[row.texts.get(label, str(n)), *map(number, values)] for n, (row, *values) in rows]


def require_stated(key: str, stated: float | None) -> tuple[float, str]:
    """A coefficient for which there is no certificate, and the words for where it is from."""
    if stated is None:
        raise KeyProblem(key, "is missing. Add it, or name a certificate with --certificate.")
    return stated, "the sheet"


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
    return name_of(certificate)


def name_of(certificate: Document) -> str:
    return f"certificate {certificate['number'] or '(unnumbered)'}, {certificate['item']['id']}"
