"""The tunnel in which a sheet's readings were taken: the lab's own, unless its size differs."""

import math
from typing import Annotated, Self

from rig.config.duct import Duct
from rig.config.fields import Length, about
from rig.lab.rig_file import RigConfig
from rig.metrology.display import shown
from rig.plugin import KeyProblem
from rig.procedure.interface import SheetParameters

_SAME_SIZE = 0.01


class DuctSizes(SheetParameters):
    duct_diameter: Annotated[
        Length | None,
        about(
            "Give the inside diameter of a round test section. If a sheet gives no size, the "
            "readings count as taken in the lab's own tunnel."
        ),
    ] = None
    duct_width: Annotated[
        Length | None, about("Give the inside width of a rectangular test section.")
    ] = None
    duct_height: Annotated[
        Length | None, about("Give the inside height of a rectangular test section.")
    ] = None
    _rig: RigConfig | None = None

    def in_lab(self, rig: RigConfig) -> Self:
        stated = self._stated_duct()
        if rig.lack_of("tunnel") or (stated and not _is_same(stated, rig.duct)):
            return self
        own = self.model_copy()
        own._rig = rig
        return own

    @property
    def own_tunnel(self) -> RigConfig | None:
        """The lab's rig, if the readings were taken in it."""
        return self._rig

    def duct(self) -> Duct | None:
        """Raises KeyProblem."""
        return self._rig.duct if self._rig else self._stated_duct()

    def duct_remarks(self) -> list[str]:
        if self._rig is None or self._stated_duct():
            return []
        duct = self._rig.duct
        sizes = " by ".join(shown(x, "m", 3) for x in (duct.diameter, duct.width, duct.height) if x)
        return [f"The sheet gives no size of duct, so the lab’s own tunnel is taken ({sizes})."]

    def _stated_duct(self) -> Duct | None:
        diameter, width, height = self.duct_diameter, self.duct_width, self.duct_height
        if diameter and (width or height):
            message = "is for a round section, and a width or height is given too. Remove one."
            raise KeyProblem("duct_diameter", message)
        if diameter:
            return Duct.model_construct(diameter=diameter)
        if width and height:
            return Duct.model_construct(shape="rectangular", width=width, height=height)
        if width or height:
            missing = "duct_height" if width else "duct_width"
            raise KeyProblem(missing, "is missing. A rectangular section needs both of its sides.")
        return None


def _is_same(stated: Duct, own: Duct) -> bool:
    """A sheet can give a polygon only by the circle within it."""
    sizes = ((getattr(stated, x), getattr(own, x)) for x in ("diameter", "width", "height"))
    return all(math.isclose(a or 0.0, b or 0.0, rel_tol=_SAME_SIZE) for a, b in sizes)
