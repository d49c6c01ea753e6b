"""Why an item in a tunnel does not meet just the flow that the standard tube measures."""

import math
from typing import Annotated

from rig.config.duct import Duct
from rig.config.fields import Area, about
from rig.lab.rig_file import RigConfig
from rig.plugin import KeyProblem, Term

FrontalArea = Annotated[
    Area | None,
    about(
        "Give the area of the item and its mount inside the duct, as the flow sees it. The "
        "reference velocity is then corrected for their blockage."
    ),
]
_POPE = 0.25  # of the blocked share: how much faster the air passes a body of no special shape
_KNOWN_TO = 0.5  # of that correction
_MOST_BLOCKED = 0.1  # beyond this, the rule does not hold
_BY_TURBULENCE = 1.5  # times its square: what it adds to a velocity from a total pressure


def blockage_correction(duct: Duct, area: float | None) -> float:
    """The share by which the air is faster at the item."""
    return _POPE * area / duct.area if area else 0.0


def refusals(duct: Duct, area: float | None) -> list[KeyProblem]:
    if not area or area <= _MOST_BLOCKED * duct.area:
        return []
    message = (
        f"blocks {100 * area / duct.area:.0f} % of the duct, and the correction holds only up to "
        f"{100 * _MOST_BLOCKED:g} %. Check the area, or use a larger tunnel."
    )
    return [KeyProblem("frontal_area", message)]


def terms(duct: Duct, area: float | None, is_corrected: bool = True) -> list[Term]:
    """Relative, in the velocity at the item. Those that the lab has given a figure for."""
    found = []
    if area and is_corrected:
        limit = _KNOWN_TO * blockage_correction(duct, area)
        found.append(Term.limit("Blockage correction", limit, "%"))
    elif share := (area / duct.area if area else duct.max_blockage):
        found.append(Term.limit("Blockage, not corrected", _POPE * share, "%"))
    if duct.misalignment:
        found.append(Term.limit("Yaw of the item", 1 - math.cos(duct.misalignment), "%"))
    if duct.turbulence:
        found.append(Term.limit("Turbulence", _BY_TURBULENCE * duct.turbulence**2, "%"))
    return found


def at_the_null(duct: Duct, area: float | None) -> list[Term]:
    """Likewise, for a probe that has been turned into the flow and so has no yaw to allow for."""
    aligned = duct.model_copy(update={"misalignment": None})
    placement = Term("Placement of the tubes", duct.placement_uncertainty / 2, "%")
    return [placement, *terms(aligned, area, is_corrected=False)]


def of_direction(duct: Duct) -> list[Term]:
    """In any angle that is measured from the tunnel's axis."""
    if not duct.flow_angle:
        return []
    return [Term.limit("Direction of the tunnel’s flow", duct.flow_angle, "rad")]


def not_evaluated(rig: RigConfig | None, area: float | None) -> list[str]:
    duct = rig.duct if rig else None
    figures = {
        "the blockage of the duct by the item": duct and (area or duct.max_blockage),
        "the item’s yaw": duct and duct.misalignment,
        "turbulence": duct and duct.turbulence,
    }
    return [name for name, figure in figures.items() if figure is None]


def remarks(duct: Duct, area: float | None) -> list[str]:
    if not area:
        return []
    return [
        f"The item blocks {100 * area / duct.area:.2g} % of the duct. The reference velocity is "
        f"raised by a quarter of that, {100 * blockage_correction(duct, area):.2g} % (Pope’s rule)."
    ]
