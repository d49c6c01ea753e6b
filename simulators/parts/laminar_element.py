"""A bundle of narrow passages: Poiseuille's loss along them, and an inertial one at their ends."""

from typing import Annotated

import numpy as np
from pydantic import Field

from simulators.arithmetic import draw_error
from simulators.parts.duct import Duct
from simulators.parts.element import Element
from simulators.parts.probe import viscosity
from simulators.plant import Plant
from simulators.values import Change, Kelvins, Share, Table

_SHEET_PRESSURE = 101325.0


class LaminarSettings(Table):
    """This table describes the simulated laminar element."""

    table: Annotated[tuple[tuple[float, float], ...], Field(min_length=1)]
    """Pairs of a flow in m³/s and its pressure difference in Pa, as plain numbers."""
    temperature: Kelvins
    """The temperature of the air that this table is for."""
    uncertainty: Share
    """The uncertainty of its flow."""
    shift: Change = 0.0
    """How far its flow has moved since its calibration."""


class LaminarElement(Element):
    lost = 1.0

    def __init__(self, plant: Plant, duct: Duct) -> None:
        super().__init__(plant, duct)
        own: LaminarSettings = plant.settings.laminar_element
        self._own_factor = 1 + draw_error(
            plant.stream("errors of the flow reference"), own.uncertainty
        )
        self._own_factor += own.shift
        density = _SHEET_PRESSURE / 287.0 / own.temperature
        thickness = viscosity(own.temperature)
        # Δp / (viscosity × flow) depends on the Reynolds number alone, here density × flow / μ.
        rows = [(density * x / thickness, head / (thickness * x)) for x, head in own.table if x]
        self._reynolds, self._resistances = map(np.array, zip(*rows, strict=True))
        duct.restrict(0.0, float(np.mean(self._resistances)) * thickness)

    def head(self, flow: float, density: float, pressure: float) -> float:
        flow /= self._own_factor
        thickness = viscosity(self.duct.room.temperature)
        resistance = np.interp(density * flow / thickness, self._reynolds, self._resistances)
        return float(resistance) * thickness * flow
