"""The [orifices] of rig.toml: the reference plates and their valves."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from rig.config.fields import Duration, Flow, Name, Pressure, Table, Terminal, in_units
from rig.errors import KeyProblem
from rig.metrology.orifice import PlateCurve

_EXPONENTS = (0.35, 0.65)  # of flow on pressure; an orifice's is near one half


class Plate(Table):
    reference: Name
    valve: Terminal | None = None
    normally_open: bool = False
    density: Annotated[float, in_units("kg/m^3"), Field(gt=0)]  # of the air that the table is for
    pressures: Annotated[tuple[Pressure, ...], Field(min_length=2)]
    flows: tuple[Flow, ...]

    @model_validator(mode="after")
    def _table_is_an_orifices(self) -> Self:
        if len(self.flows) != len(self.pressures):
            raise KeyProblem("flows", f"needs {len(self.pressures)} values, one for each pressure.")
        for (p0, q0), (p1, q1) in pairwise(zip(self.pressures, self.flows, strict=True)):
            if p1 <= p0:
                raise KeyProblem("pressures", "must rise from first to last. Sort the table.")
            if not _EXPONENTS[0] < math.log(q1 / q0) / math.log(p1 / p0) < _EXPONENTS[1]:
                message = f"from {p0:g} to {p1:g} Pa they are far from a square law. Check both."
                raise KeyProblem("flows", message)
        return self

    @cached_property
    def curve(self) -> PlateCurve:
        return PlateCurve(self.pressures, self.flows, self.density)


class Orifices(Table):
    device: Name | None = None  # of the plates' valves; without it a person changes the plates
    switch_time: Duration = 2.0
    lowest_pressure: Pressure = 2.0
    highest_pressure: Pressure = 205.0
    plates: Annotated[dict[Name, Plate], Field(min_length=1)]

    @model_validator(mode="after")
    def _valves_fit(self) -> Self:
        for name, plate in self.plates.items():
            if self.device and plate.valve is None:
                raise KeyProblem(f"plates.{name}.valve", "is missing. Add it, or remove `device`.")
            if plate.valve is not None and not self.device:
                raise KeyProblem("device", "is missing. Name the device that switches the valves.")
        return self

    @cached_property
    def largest(self) -> str:
        return max(self.plates, key=lambda name: self.plates[name].curve.flow(100.0, 1.2))
