"""The size of the tunnel in which a sheet's readings were taken."""

from typing import Annotated

from rig.config.fields import Length, Table, about


class DuctSizes(Table):
    duct_diameter: Annotated[
        Length | None,
        about(
            "Give the inside diameter of a round test section. If a sheet gives no size, that of "
            "the lab's own tunnel is used."
        ),
    ] = None
    duct_width: Annotated[
        Length | None, about("Give the inside width of a rectangular test section.")
    ] = None
    duct_height: Annotated[
        Length | None, about("Give the inside height of a rectangular test section.")
    ] = None
