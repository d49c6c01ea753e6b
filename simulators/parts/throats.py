"""An orifice, a nozzle or a Venturi tube that is known only by its dimensions.

On purpose, none of this is the analysis's equations: the orifice follows Stolz's and Buckingham's
older ones, and the others follow tables of their coefficients.
"""

import math
from typing import Literal

import numpy as np

from simulators.arithmetic import draw_error
from simulators.parts.duct import Duct
from simulators.parts.element import Element
from simulators.parts.probe import viscosity
from simulators.plant import Plant
from simulators.values import Distance, Metres, Share, Table

_KAPPA = 1.4
_LEAST_REYNOLDS = 2000.0  # below it the coefficient is held, as no element is used there
_INCH = 0.0254
_RATIOS = (0.2, 0.3, 0.4, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8)
_ISA_NOZZLE = (0.9897, 0.9884, 0.9847, 0.9768, 0.9705, 0.9621, 0.9513, 0.9376, 0.9205, 0.8994)
# What the ISA nozzle's coefficient lacks at a Reynolds number of 100,000, in thousandths.
_ISA_DEFICIT = (0.9, 1.9, 2.9, 3.6, 3.6, 3.3, 2.6, 1.5, -0.2, -2.6)
_VENTURI_NOZZLE = (0.9857, 0.9849, 0.9826, 0.9771, 0.9725, 0.9661, 0.9576, 0.9464, 0.9321, 0.914)
_VENTURI_TUBES = {"venturi-cast": 0.984, "venturi-machined": 0.995, "venturi-welded": 0.985}
# How far one element is from the average of its kind, with k = 2. An orifice's is less than its
# standard allows, because Stolz's equation already differs from today's by about as much.
_SCATTER = {
    "orifice": 0.003,
    "isa-1932-nozzle": 0.008,
    "long-radius-nozzle": 0.02,
    "venturi-nozzle": 0.012,
    "venturi-cast": 0.007,
    "venturi-machined": 0.01,
    "venturi-welded": 0.015,
}


class ThroatSettings(Table):
    """This table describes the simulated orifice, nozzle or Venturi tube."""

    kind: Literal[*_SCATTER]  # type: ignore[valid-type]
    """Its true design."""
    tappings: Literal["corner", "flange", "d-and-d/2"] = "corner"
    """Where an orifice's tappings really are."""
    pipe_diameter: Metres
    """The inside diameter of its pipe."""
    bore: Metres
    """The diameter of its bore or throat."""
    pipe_diameter_uncertainty: Distance = 0.0
    """The uncertainty of the pipe's diameter."""
    bore_uncertainty: Distance = 0.0
    """The uncertainty of the bore."""
    coefficient_uncertainty: Share | None = None
    """The uncertainty of its discharge coefficient, in place of what is usual for its kind."""


class Throat(Element):
    def __init__(self, plant: Plant, duct: Duct) -> None:
        super().__init__(plant, duct)
        own: ThroatSettings = plant.settings.iso_5167
        self._kind, rng = own.kind, plant.stream("errors of the flow reference")
        self._pipe = own.pipe_diameter + draw_error(rng, own.pipe_diameter_uncertainty)
        bore = own.bore + draw_error(rng, own.bore_uncertainty)
        scatter = own.coefficient_uncertainty
        self._own_factor = 1 + draw_error(rng, _SCATTER[own.kind] if scatter is None else scatter)
        self._ratio = ratio = bore / self._pipe
        self._area = math.pi * bore**2 / 4 / math.sqrt(1 - ratio**4)
        self._at_high_reynolds = self._limiting_coefficient(own.tappings)
        self._deficit = float(np.interp(ratio, _RATIOS, _ISA_DEFICIT)) / 1000
        if own.kind == "orifice":
            self._expansion, self.lost = 0.41 + 0.35 * ratio**4, 1 - ratio**1.9
        else:
            self._expansion = 0.75 + ratio**4 / (1 - ratio**4)
            self.lost = 0.15 if own.kind.startswith("venturi") else (1 - ratio**2) / (1 + ratio**2)
        duct.restrict(self.lost / 2 / (self._at_high_reynolds * self._area) ** 2)

    def head(self, flow: float, density: float, pressure: float) -> float:
        thickness = viscosity(self.duct.room.temperature)
        reynolds = 4 * flow * density / (math.pi * thickness * self._pipe)
        coefficient = self._own_factor * self._coefficient(max(reynolds, _LEAST_REYNOLDS))
        head = unexpanded = density * (flow / (coefficient * self._area)) ** 2 / 2
        for _ in range(4):
            drop = min(head / pressure, 0.4)
            head = unexpanded / (1 - self._expansion * drop / _KAPPA) ** 2
        return head

    def _limiting_coefficient(self, tappings: str) -> float:
        ratio = self._ratio
        if self._kind == "orifice":
            flange = _INCH / self._pipe
            distances = {"corner": (0, 0), "flange": (flange, flange), "d-and-d/2": (1, 0.47)}
            before, after = distances[tappings]
            of_taps = min(0.09 * before, 0.039) * ratio**4 / (1 - ratio**4)
            of_taps -= 0.0337 * after * ratio**3
            return float(0.5959 + 0.0312 * ratio**2.1 - 0.184 * ratio**8 + of_taps)
        if self._kind in ("isa-1932-nozzle", "venturi-nozzle"):
            table = _ISA_NOZZLE if self._kind == "isa-1932-nozzle" else _VENTURI_NOZZLE
            return float(np.interp(ratio**4, np.power(_RATIOS, 4), table))
        return _VENTURI_TUBES.get(self._kind, 0.9975)

    def _coefficient(self, reynolds: float) -> float:
        limit = self._at_high_reynolds
        if self._kind == "orifice":
            return limit + 0.0029 * math.pow(self._ratio, 2.5) * math.pow(1e6 / reynolds, 0.75)
        if self._kind == "isa-1932-nozzle":
            return limit - self._deficit * math.pow(1e5 / max(reynolds, 1e4), 1.15)
        if self._kind == "long-radius-nozzle":  # the boundary layer in its throat
            return limit - 6.6 / math.sqrt(reynolds / self._ratio)
        return limit
