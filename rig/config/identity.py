"""The [lab] of rig.toml: who issues the certificates, and how they look."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from rig.base.folder import SIMULATED_PREFIX
from rig.config.fields import Name, Table, Text, spelled
from rig.metrology.display import Display

UnitSystem = Annotated[
    Literal["SI", "inch-pound"],
    spelled("SI", "inch-pound", metric="SI", english="inch-pound", ip="inch-pound"),
]
FlowUnit = Literal["l/s", "l/min", "ml/min", "m3/h", "m3/min", "cfm"]
_SERIAL = re.compile(r"\{serial(?::0([1-9]))?\}")


def _pattern(text: str) -> str:
    plain = re.sub(r"\{(year|yy)\}", "0", _SERIAL.sub("0", text))
    if len(_SERIAL.findall(text)) != 1 or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9./_-]*", plain):
        raise ValueError(
            "needs {serial} once, where the running number goes. It may also have {year} or {yy}, "
            'letters, digits and the signs . / _ -. Write it like "CAL-{year}-{serial:04}".'
        )
    if text.upper().startswith("SIM"):
        raise ValueError("SIM marks simulated certificates. Start with something else.")
    return text


def _country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise ValueError('must be the two letters of ISO 3166, like "US".')
    return text.upper()


class Signing(Table):
    """With this table, each PDF is signed as it is issued. flowrig must be installed with its extra
    `signing`."""

    key: Name
    """The path of the PKCS#12 file that holds the lab's signing key, from the lab folder. A backup
    leaves this file out."""
    password_variable: Name | None = None
    """The name of the environment variable that holds the key's password. Leave it out if the key
    has none."""


class LabIdentity(Table):
    """This table says who issues the certificates, and how they look."""

    name: Name
    """The laboratory's name, which heads each certificate."""
    address: Text = ""
    """The laboratory's address, as it should be printed."""
    country: Annotated[str, AfterValidator(_country)] | None = None
    """The two letters of the lab's country, such as `"US"`. The digital certificate says `ZZ`
    without it."""
    accreditation: Text = ""
    """A line about the lab's accreditation, which is printed under the address. Simulated
    certificates leave it out."""
    logo: Name | None = None
    """The path of a PNG, JPEG or SVG file with the lab's logo, from the lab folder."""
    fonts: Name | None = None
    """The path of a folder with .ttf or .otf files for other scripts, from the lab folder. The
    computer's own fonts are not used. Text that no font can print is refused before the run."""
    units: UnitSystem = "SI"
    """The units in which certificates show their numbers. A job can ask for the other system."""
    flow_unit: FlowUnit | None = None
    """The unit in which flows are shown. Without it, the unit follows from `units`."""
    paper: Annotated[Literal["A4", "Letter"], spelled("A4", "Letter")] = "A4"
    """The size of the certificates' pages."""
    numbering: Annotated[Name, AfterValidator(_pattern)] = "{year}-{serial:04}"
    """The pattern of the certificates' numbers. It needs `{serial}` once, or `{serial:04}` for four
    digits. With `{year}` or `{yy}` in it, the serial starts again each year."""
    first_serial: Annotated[int, Field(ge=1)] = 1
    """The serial of the lab's very first certificate in flowrig. Use it to go on from the numbers
    that you gave out before."""
    capability: dict[str, str] = Field(default_factory=dict)
    """The smallest uncertainty U that the lab may state, for each procedure, such as
    `{ type-s = 0.006, anemometer = "0.05 m/s + 0.5 % of reading" }`. A smaller U is raised to it,
    also for a guard band."""
    check_standards: tuple[Name, ...] = ()
    """The items that you calibrate regularly to watch the rig. `flowrig history --charts` draws a
    control chart for each."""
    signing: Signing | None = None

    def display(self, units: str | None = None, flow_unit: str | None = None) -> Display:
        """A job may ask for other units than the lab's."""
        return Display(units or self.units, self.flow_unit_for(units, flow_unit))

    def flow_unit_for(self, units: str | None, flow_unit: str | None) -> str | None:
        return flow_unit or (self.flow_unit if units in (None, self.units) else None)

    def series(self, year: int, simulated: bool) -> tuple[str, int]:
        """This year's pattern with {serial} left in, and the serial's digits."""
        text = self.numbering.replace("{year}", str(year)).replace("{yy}", f"{year % 100:02d}")
        digits = int(_SERIAL.findall(text)[0] or 1)
        prefix = SIMULATED_PREFIX if simulated else ""
        return prefix + _SERIAL.sub("{serial}", text), digits
