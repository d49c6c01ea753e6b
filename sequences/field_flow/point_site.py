"""A sampling site as Method 1 sees it: the duct's size, and its distances from disturbances."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationInfo

from rig.base.numerals import parse_number
from rig.base.units import INCH
from rig.config.fields import Distance, Length, about, si_value, spelled, written_as_text
from rig.metrology import rounding
from rig.plugin import KeyProblem
from rig.procedure.calculation import SiteParameters
from rig.procedure.keys import worded
from rig.procedure.result import within
from sequences.field_flow.point_places import MOST_PORTS

_IN_DIAMETERS = re.compile(r"(.*\d)\s*(?:d|de|dia|diam|diameters?)\.?", re.IGNORECASE)
SIZES = ("diameter", "second_diameter", "width", "depth", "length")


class Run(NamedTuple):
    """A length of straight duct."""

    value: float
    in_diameters: bool

    def diameters(self, diameter: float) -> float:
        return self.value if self.in_diameters else self.value / diameter


def _run(written: Any, info: ValidationInfo) -> Run:
    if found := _IN_DIAMETERS.fullmatch(str(written).strip()):
        comma = bool(info.context and info.context.get("decimal_comma"))
        run = Run(parse_number(found[1], comma), True)
    else:
        try:
            run = Run(si_value(written, "m", info), False)
        except ValueError as error:
            raise ValueError(f'{error} Or count diameters, like "8 diameters".') from None
    if run.value <= 0:
        raise ValueError("must be more than zero.")
    return run


Straight = Annotated[Run, written_as_text(_run, "m")]


class PointsSheet(SiteParameters):
    diameter: Annotated[Length | None, about("Give the inside diameter of a round duct.")] = None
    second_diameter: Annotated[
        Length | None, about("Give the diameter at port B, if it differs from that at port A.")
    ] = None
    width: Annotated[
        Length | None,
        about("For a rectangular duct, give the inside of the side that has the ports."),
    ] = None
    depth: Annotated[
        Length | None,
        about("For a rectangular duct, give the inside distance from the ports to the far wall."),
    ] = None
    length: Annotated[
        Length | None, about("This is another name for the depth, as a traverse's sheet has it.")
    ] = None
    points: Annotated[
        Annotated[int, Field(ge=1, le=200)] | None,
        Field(title="Number of points"),
        about(
            "Give the total for all ports. Without it, the least that the method allows is used."
        ),
    ] = None
    ports: Annotated[
        Annotated[int, Field(ge=1, le=MOST_PORTS)] | None,
        Field(title="Number of ports"),
        about(
            "A round duct has 2, or 4 if the probe reaches only halfway. For a rectangular duct, "
            "give as many as it has."
        ),
    ] = None
    after_disturbance: Annotated[
        Straight | None,
        Field(title="Distance after a disturbance"),
        about(
            "Give the straight duct from the last bend or other disturbance to the ports. Write "
            "a length, or a number of diameters."
        ),
    ] = None
    before_disturbance: Annotated[
        Straight | None,
        Field(title="Distance before a disturbance"),
        about(
            "Give the straight duct from the ports to the next disturbance, or to the stack's "
            "exit. Write a length, or a number of diameters."
        ),
    ] = None
    between_sites: Annotated[
        Straight | None,
        Field(title="Distance between the sites"),
        about(
            "For Method 1A, give the distance from the sampling site to the velocity site "
            "downstream of it."
        ),
    ] = None
    figure: Annotated[
        Literal["1-1", "1-2"],
        spelled(particulate="1-1", velocity="1-2"),
        Field(title="Figure of Method 1"),
        worded(
            {
                "1-1": "Figure 1-1, for particulate or velocity",
                "1-2": "Figure 1-2, for velocity only",
            }
        ),
        about(
            "Figure 1-1 is always allowed. Figure 1-2 may need fewer points, and is only for "
            "velocity."
        ),
    ] = "1-1"
    alternative_site: Annotated[
        bool,
        about(
            "Say yes for a site that is too near a disturbance. It then gets the 40 or 42 points "
            "of Method 1 §11.5."
        ),
    ] = False
    port_length: Annotated[
        Distance | None,
        about(
            "Give the distance from the inside of the wall to the port's outer face. You then "
            "get the marks for the probe, measured from its tip."
        ),
    ] = None
    nozzle: Annotated[
        Distance,
        Field(title="Nozzle diameter"),
        about(
            "Give the nozzle's inside diameter. A point that is too near the wall is moved at "
            "least this far from it."
        ),
    ] = 0.0


@dataclass(frozen=True)
class Rules:
    """The method's sizes, in metres. It rounds them in each system of units."""

    symbol: str
    unit: float
    decimals: int
    smallest: float  # for Method 1A
    small: float  # below this, Method 1A applies
    large: float  # above this
    clearances: tuple[float, float]  # from the wall: in other ducts, and in large ones

    def number(self, length: float) -> str:
        return rounding.fixed(length / self.unit, self.decimals)

    def shown(self, length: float) -> str:
        return f"{self.number(length)} {self.symbol}"

    def is_large(self, diameter: float) -> bool:
        return not within(diameter, self.large)

    def clearance(self, diameter: float) -> float:
        return self.clearances[self.is_large(diameter)]


METRIC = Rules("mm", 0.001, 0, 0.10, 0.30, 0.61, (0.013, 0.025))
ENGLISH = Rules("in.", INCH, 2, 4 * INCH, 12 * INCH, 24 * INCH, (0.5 * INCH, INCH))


@dataclass(frozen=True)
class CrossSection:
    is_round: bool
    width: float  # if it is round, the diameters at ports A and B
    depth: float

    @property
    def diameter(self) -> float:
        """Of two diameters the larger counts, as it never asks for fewer points."""
        if self.is_round:
            return max(self.width, self.depth)
        return 2 * self.width * self.depth / (self.width + self.depth)


def cross_section(site: PointsSheet, rules: Rules) -> CrossSection:
    given = {key: size for key in SIZES if (size := getattr(site, key))}
    keys, sizes = list(given), list(given.values())
    if keys in (["diameter"], ["diameter", "second_diameter"]):
        section = CrossSection(True, sizes[0], sizes[-1])
    elif keys in (["width", "depth"], ["width", "length"]):
        section = CrossSection(False, *sizes)
    else:
        raise KeyProblem(
            "diameter",
            'give either it, like "48 in", or the width and depth of a rectangular duct. The '
            "width is the side that has the ports.",
        )
    if not within(rules.smallest, min(sizes) if section.is_round else section.diameter):
        raise KeyProblem(
            min(given, key=given.__getitem__),
            f"the duct is too small: Method 1A begins at {rules.shown(rules.smallest)}. Check the "
            "unit. In a smaller duct, meter the flow and use calc duct.",
        )
    return section
