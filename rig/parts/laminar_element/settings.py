"""The [laminar_element] of rig.toml."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.base.unit_names import ATMOSPHERE
from rig.config.fields import Flow, Pressure, StandardTemperature, in_units
from rig.metrology import air
from rig.metrology.series import interpolated
from rig.metrology.terms import Term
from rig.parts.element.settings import ElementSettings
from rig.parts.flow_reference.single import BY_VAPOUR, USUAL_AIR, Inlet, Powers
from rig.parts.settings import RigSettings

_MOST_BEND = 0.2  # by which its flow per pascal may change; a few per cent is usual
_ROUNDS = 20  # each takes the error down to a quarter or less
_TABLE, _COEFFICIENTS = ("pressures", "flows"), ("b", "c", "highest_pressure")


class LaminarSettings(ElementSettings):
    """This table describes a laminar flow element as the flow reference. It needs a channel with
    the role `element-gauge`. From its calibration sheet, give either `pressures` and `flows`, or
    `b`, `c` and `highest_pressure`. It is never used outside its calibration."""

    table = "laminar_element"
    power = 1

    standard_temperature: StandardTemperature
    """The temperature of the air whose viscosity the sheet is for. flowrig corrects the flow for
    the viscosity of the day's air."""
    pressures: Annotated[tuple[Pressure, ...], Field(min_length=2)] | None = None
    """The pressure differences in the sheet's table, in rising order."""
    flows: tuple[Flow, ...] | None = None
    """The actual flow at the inlet for each of those pressure differences."""
    b: Annotated[float, in_units("m^3/s/Pa"), Field(gt=0)] | None = None
    """The coefficient b in the sheet's equation, flow = b Δp + c Δp²."""
    c: Annotated[float, in_units("m^3/s/Pa^2")] | None = None
    """The coefficient c in that equation. It is often negative."""
    highest_pressure: Pressure | None = None
    """The pressure difference up to which b and c were calibrated."""

    @model_validator(mode="after")
    def _has_one_sheet(self) -> Self:
        has_table = self.pressures is not None or self.flows is not None
        needed, barred = (_TABLE, _COEFFICIENTS) if has_table else (_COEFFICIENTS, ())
        choice = "Give either pressures and flows, or b, c and the calibrated highest_pressure."
        for key in (key for key in barred if getattr(self, key) is not None):
            raise KeyProblem(key, f"does not go with a table. {choice}")
        for key in (key for key in needed if getattr(self, key) is None):
            raise KeyProblem(key, f"is missing. {choice}")
        if self.pressures and self.flows is not None:
            if len(self.flows) != len(self.pressures):
                message = f"needs {len(self.pressures)} values, one for each pressure."
                raise KeyProblem("flows", message)
            for key in _TABLE:
                if any(low >= high for low, high in pairwise(getattr(self, key))):
                    raise KeyProblem(key, "must rise from first to last. Sort the table.")
        slopes = [self._per_pascal(head) for head in self.pressures or self.head_limits()]
        if max(slopes) - min(slopes) > _MOST_BEND * max(slopes):
            message = "the flow is far from proportional to the pressure. Check numbers and units."
            raise KeyProblem("flows" if has_table else "c", message)
        return self

    @property
    def label(self) -> str:
        return "Laminar flow element"

    @property
    def range_reason(self) -> str:
        return "It is used only within its calibration, and within its transducer's range."

    def head_limits(self) -> tuple[float, float]:
        if self.pressures:
            return self.pressures[0], self.pressures[-1]
        assert self.highest_pressure is not None
        return 0.0, self.highest_pressure

    def head_at(self, flow: float, plate: str | None) -> float:
        head, on_sheet = 0.0, flow / self._thinness(USUAL_AIR)
        for _ in range(_ROUNDS):
            head = on_sheet / self._per_pascal(head)
        return head

    def permanent_loss(self, flow: float, plate: str | None) -> float:
        return self.head_at(flow, plate)

    def loss_at(self, rig: RigSettings, reading: float) -> float:
        return reading

    def flow_from(self, rig: RigSettings, reading: float, inlet: Inlet) -> float:
        at_inlet = reading * self._per_pascal(reading) * self._thinness(inlet)
        return at_inlet * inlet.density / inlet.room_density

    def powers(self, rig: RigSettings, reading: float, inlet: Inlet) -> Powers:
        bend = (self._per_pascal(1.001 * reading) / self._per_pascal(reading) - 1) / 0.001
        return Powers(1 + bend, -1 - air.viscosity_power(inlet.temperature), 1.0)

    def own_terms(self, rig: RigSettings, reading: float, inlet: Inlet) -> list[Term]:
        # Its bend may follow the Reynolds number, and not the pressure as its sheet has it.
        sheet_density = air.density(self.standard_temperature, ATMOSPHERE, 0.0)
        alike = reading * inlet.density / sheet_density * self._thinness(inlet) ** 2
        of_bend = abs(self._per_pascal(alike) / self._per_pascal(reading) - 1)
        terms = [
            Term("Laminar flow element", rig.references[self.reference].gain_uncertainty, "%"),
            Term.limit("Its curve, in air unlike that of its sheet", of_bend, "%"),
        ]
        if inlet.vapour:
            terms.append(Term.limit("Viscosity of moist air", BY_VAPOUR * inlet.vapour, "%"))
        return terms

    def beyond_limits(self, rig: RigSettings, reading: float, inlet: Inlet) -> Iterator[str]:
        least, most = self.head_limits()
        if not least <= reading <= most:
            yield (
                f"the laminar element was at {reading:.4g} Pa, outside its calibration from "
                f"{least:.4g} to {most:.4g} Pa"
            )

    def _per_pascal(self, head: float) -> float:
        """Between two rows of a table it is a straight line, as it is with b and c."""
        least, most = self.head_limits()
        head = min(max(head, least), most)
        if self.pressures and self.flows:
            slopes = [y / x for x, y in zip(self.pressures, self.flows, strict=True)]
            return interpolated(self.pressures, slopes, head)
        assert self.b is not None and self.c is not None
        return self.b + self.c * head

    def _thinness(self, inlet: Inlet) -> float:
        return float(air.viscosity(self.standard_temperature)) / inlet.viscosity
