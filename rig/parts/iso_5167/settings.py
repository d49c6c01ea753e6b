"""The [iso_5167] of rig.toml."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Self

from pydantic import model_validator

from rig.base.errors import KeyProblem
from rig.config.fields import Length
from rig.metrology.iso_5167 import DESIGNS, LEAST_PRESSURE_RATIO, Kind, Tappings, Throat
from rig.metrology.terms import Term
from rig.parts.element.settings import ElementSettings
from rig.parts.flow_reference.single import USUAL_AIR, Inlet, Powers
from rig.parts.settings import ReferenceUse, RigSettings

_ROUNDING = 1e-9
_COARSEST = 0.02  # of a diameter: a larger uncertainty is a slip in its unit


class Iso5167Settings(ElementSettings):
    """This table describes a flow reference whose flow follows from its dimensions, by the
    equations of ISO 5167. It needs a channel with the role `element-gauge`. A size that those
    equations do not cover is refused."""

    table = "iso_5167"

    kind: Kind
    """The design of the orifice, nozzle or Venturi tube."""
    tappings: Tappings | None = None
    """Where the pressure tappings are. An orifice needs this key, and the other kinds do not take
    it."""
    pipe_diameter: Length
    """The inside diameter of the pipe before the element."""
    bore: Length
    """The diameter of the orifice's bore, or of the throat."""
    pipe_diameter_uncertainty: Length
    """The uncertainty of the pipe's diameter, with k = 2."""
    bore_uncertainty: Length
    """The uncertainty of the bore, with k = 2."""

    @model_validator(mode="after")
    def _is_of_a_standard_size(self) -> Self:
        if self.kind == "orifice" and not self.tappings:
            message = 'is missing. Write it like "corner", "flange" or "d-and-d/2".'
            raise KeyProblem("tappings", message)
        if self.kind != "orifice" and self.tappings:
            raise KeyProblem("tappings", "is only for an orifice. Remove this line.")
        design, pipe = DESIGNS[self.kind], self.pipe_diameter
        bores = max(design.beta[0] * pipe, design.least_bore), design.beta[1] * pipe
        for key, (low, high) in (("pipe_diameter", design.pipe), ("bore", bores)):
            if not low - _ROUNDING <= (size := getattr(self, key)) <= high + _ROUNDING:
                raise KeyProblem(
                    key,
                    f"must be {1000 * low:.4g} to {1000 * high:.4g} mm for the equations of this "
                    f"{design.name}. Have another size calibrated, and enter it under [orifices].",
                )
            if getattr(self, f"{key}_uncertainty") > _COARSEST * size:
                message = f'is over {_COARSEST:.0%} of the {key}. Write it like "0.05 mm".'
                raise KeyProblem(f"{key}_uncertainty", message)
        return self

    @cached_property
    def throat(self) -> Throat:
        return Throat(self.kind, self.tappings, self.pipe_diameter, self.bore)

    @property
    def label(self) -> str:
        name = DESIGNS[self.kind].name
        return name[0].upper() + name[1:]

    @property
    def range_reason(self) -> str:
        least = self.throat.reynolds_limits[0]
        return f"Its equations hold from a Reynolds number of {least:.0f} in the pipe."

    def head_at(self, flow: float, plate: str | None) -> float:
        air = USUAL_AIR
        return self.throat.head(flow * air.density, air.pressure, air.density, air.viscosity)

    def head_limits(self) -> tuple[float, float]:
        per_reynolds = 1 / self.throat.reynolds(USUAL_AIR.density, USUAL_AIR.viscosity)
        least, most = (
            self.head_at(x * per_reynolds, None) if math.isfinite(x) else x
            for x in self.throat.reynolds_limits
        )
        return least, min(most, (1 - LEAST_PRESSURE_RATIO) * USUAL_AIR.pressure)

    def permanent_loss(self, flow: float, plate: str | None) -> float:
        return self.throat.lost_share * self.head_at(flow, plate)

    def loss_at(self, rig: RigSettings, reading: float) -> float:
        return self.throat.lost_share * reading

    def flow_from(self, rig: RigSettings, reading: float, inlet: Inlet) -> float:
        return self._mass_flow(reading, inlet) / inlet.room_density

    def powers(self, rig: RigSettings, reading: float, inlet: Inlet) -> Powers:
        return Powers(head=0.5, temperature=-0.5, pressure=0.5)

    def own_terms(self, rig: RigSettings, reading: float, inlet: Inlet) -> list[Term]:
        throat, beta4 = self.throat, self.throat.beta**4
        of_coefficient = throat.coefficient_uncertainty(self._reynolds(reading, inlet))
        of_expansibility = throat.expansibility_uncertainty(reading, inlet.pressure)
        by_bore, by_pipe = 2 / (1 - beta4) / throat.bore, -2 * beta4 / (1 - beta4) / throat.pipe
        return [
            Term("Discharge coefficient of the reference", of_coefficient / 2, "%"),
            Term("Expansibility", of_expansibility / 2, "%"),
            Term("Bore of the reference", self.bore_uncertainty / 2, "m", by_bore),
            Term("Diameter of its pipe", self.pipe_diameter_uncertainty / 2, "m", by_pipe),
        ]

    def beyond_limits(self, rig: RigSettings, reading: float, inlet: Inlet) -> Iterator[str]:
        (least, most), reynolds = self.throat.reynolds_limits, self._reynolds(reading, inlet)
        if not least <= reynolds <= most:
            limit = f"below {least:.0f}" if reynolds < least else f"above {most:.0f}"
            yield (
                f"the Reynolds number at the reference was {reynolds:.0f}, and its equations do "
                f"not hold {limit}"
            )
        if (ratio := 1 - reading / inlet.pressure) < LEAST_PRESSURE_RATIO:
            yield (
                f"the pressure ratio across the reference was {ratio:.3f}, and its equations do "
                f"not hold below {LEAST_PRESSURE_RATIO}"
            )

    def remarks(self, rig: RigSettings) -> list[str]:
        design = DESIGNS[self.kind]
        return [
            f"The reference flow was calculated from the dimensions of the {design.name} "
            f"{self.reference}, with the equations of ISO 5167-{design.part}. U takes it to be "
            "made and installed as they require. No conformity with that standard is claimed."
        ]

    def reference_uses(self) -> Iterable[ReferenceUse]:
        yield ReferenceUse(self.table, self.reference, ())

    def _mass_flow(self, head: float, inlet: Inlet) -> float:
        return self.throat.mass_flow(head, inlet.pressure, inlet.density, inlet.viscosity)

    def _reynolds(self, head: float, inlet: Inlet) -> float:
        return self.throat.reynolds(self._mass_flow(head, inlet), inlet.viscosity)
