"""The [orifices] of rig.toml: the reference plates and their valves."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.blocks.outcomes import Measurement
from rig.config.channels import OrificeGauge
from rig.config.fields import OPERATOR, Duration, Flow, Name, Pressure, Table, Terminal, in_units
from rig.metrology.air import ROOM_DENSITY
from rig.metrology.orifice import PlateCurve
from rig.parts.asked import Asked
from rig.parts.flow_source.settings import FASTEST, FlowSourceSettings
from rig.parts.head_reference.settings import HeadReferenceSettings
from rig.parts.settings import Line, ReferenceUse, RigSettings

_EXPONENTS = (0.35, 0.65)  # of flow on pressure; an orifice's is near one half
_PERMANENT_LOSS = 0.9  # of an orifice's pressure difference


class Plate(Table):
    """Each plate has a table, under a name or number that you choose. Copy its pressures and flows
    from its calibration certificate."""

    reference: Name
    """The name of the plate's table in `[references]`, which gives its uncertainty in per cent of
    reading."""
    valve: Terminal | None = None
    """The line that switches this plate's valve. Every plate needs one if `[orifices]` has a
    `device`."""
    normally_open: bool = False
    """Write true if the valve is open without power. To heat with nobody there, the largest plate
    needs such a valve, so that cooling air always has a way through."""
    density: Annotated[float, in_units("kg/m^3"), Field(gt=0)]
    """The density of the air that the plate's table is for."""
    pressures: Annotated[tuple[Pressure, ...], Field(min_length=2)]
    """The pressure differences in the plate's table, in rising order."""
    flows: tuple[Flow, ...]
    """The flow at each of those pressure differences."""

    @model_validator(mode="after")
    def _table_is_an_orifices(self) -> Self:
        if len(self.flows) != len(self.pressures):
            raise KeyProblem("flows", f"needs {len(self.pressures)} values, one for each pressure.")
        for (p0, q0), (p1, q1) in pairwise(zip(self.pressures, self.flows, strict=True)):
            if p1 <= p0:
                raise KeyProblem("pressures", "must rise from first to last. Sort the table.")
            if not _EXPONENTS[0] < math.log(q1 / q0) / math.log(p1 / p0) < _EXPONENTS[1]:
                message = (
                    f"from {p0:g} to {p1:g} Pa they are far from a square law, by which four times "
                    "the pressure gives twice the flow. Check those two rows for a typing mistake."
                )
                raise KeyProblem("flows", message)
        return self

    @cached_property
    def curve(self) -> PlateCurve:
        return PlateCurve(self.pressures, self.flows, self.density)


class OrificeSettings(HeadReferenceSettings):
    """This table describes calibrated orifice plates as the flow reference. It needs a channel with
    the role `orifice-gauge`. For each flow, flowrig chooses the plate that gives the least
    uncertainty."""

    table = "orifices"
    lines_key = "orifices.device"
    advice = "Check the plates and their valves, the orifice transducer, and rig.toml."

    device: Name | None = None
    """The name of the device that switches the plates' valves. Leave it out if there is only one
    plate, or if a person changes the plates."""
    switch_time: Duration = 2.0
    """The time that a plate's valve takes to open or to close."""
    highest_pressure: Pressure = 205.0
    """The largest pressure difference at which a plate is used. It must be below the top of the
    gauge's range."""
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

    @property
    def is_changed_by_hand(self) -> bool:
        return not self.device and len(self.plates) > 1

    def head_at(self, flow: float, plate: str | None) -> float:
        assert plate is not None
        return self.plates[plate].curve.pressure(flow, ROOM_DENSITY)

    def permanent_loss(self, flow: float, plate: str | None) -> float:
        return _PERMANENT_LOSS * self.head_at(flow, plate)

    def check(self, rig: RigSettings) -> None:
        super().check(rig)
        name, gauge = rig.only(OrificeGauge)
        if self.highest_pressure >= gauge.range[1]:
            message = f"is beyond the range of {name}. Lower it."
            raise KeyProblem("orifices.highest_pressure", message)
        if self.device == OPERATOR:
            message = f'cannot be "{OPERATOR}". Leave it out, and a person changes the plates.'
            raise KeyProblem("orifices.device", message)

    def reference_uses(self) -> Iterable[ReferenceUse]:
        for name, plate in self.plates.items():
            yield ReferenceUse(f"orifices.plates.{name}", plate.reference, ("%",))

    def valves(self, rig: RigSettings) -> dict[str, Line]:
        """By plate."""
        return rig.lines_on(self.device or "", {name: x.valve for name, x in self.plates.items()})

    def lines(self, rig: RigSettings) -> dict[str, Line]:
        return {f"orifices.plates.{name}.valve": line for name, line in self.valves(rig).items()}

    def held_lines(self, rig: RigSettings) -> Iterable[Line]:
        return [x for name, x in self.valves(rig).items() if not self.plates[name].normally_open]

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if not isinstance(step, steps.SetConditions):
            return super().refusal(rig, step)
        plate, litres = step.plate, f"{1000 * step.flow:.4g} l/s"
        if plate is not None and plate not in self.plates:
            return f"there is no plate {plate}. Use one of: {', '.join(self.plates)}."
        measuring = [name for name in self._measuring(rig, step.flow) if plate in (None, name)]
        if not measuring:
            low, high = self.flow_range(rig, plate)
            return (
                f"{litres} is beyond {f'plate {plate}' if plate else 'the plates'} and the orifice "
                f"transducer, which measure {1000 * low:.3g} to {1000 * high:.3g} l/s."
            )
        if not _within_reach(rig, step.flow, measuring):
            return f"{litres} is beyond the {rig.part(FlowSourceSettings).noun}. Lower it."
        return None

    def plate_names(self) -> list[str | None]:
        return [*self.plates]

    def plate_for(self, rig: RigSettings, step: steps.SetConditions) -> str:
        return step.plate or self.best_plate(rig, step.flow)

    def best_plate(self, rig: RigSettings, flow: float) -> str:
        """The plate with the least uncertainty, of those that can give this flow."""
        gauge = rig.only(OrificeGauge)[1]

        def uncertainty(name: str) -> float:
            head = self.head_at(flow, name)
            stated = rig.references[gauge.reference].as_calibrated(head)
            of_head = math.hypot(stated, gauge.expected_noise, gauge.expected_wander) / head
            own = rig.references[self.plates[name].reference].as_calibrated(1.0)
            return math.hypot(own, of_head / 2)

        return min(_within_reach(rig, flow, self._measuring(rig, flow)), key=uncertainty)

    def flow_range(self, rig: RigSettings, plate: str | None = None) -> tuple[float, float]:
        """It stays inside the plates' tables, also with the flow at the edge of its tolerance."""
        spare = (1 + 2 * rig.settling.flow_tolerance) ** 2
        curves = [self.plates[name].curve for name in ([plate] if plate else self.plates)]
        lows, highs = [], []
        for curve in curves:
            lowest = max(self.lowest_pressure, curve.pressures[0] * spare)
            highest = min(self.highest_pressure, curve.pressures[-1] / spare)
            lows.append(curve.flow(lowest, ROOM_DENSITY))
            highs.append(curve.flow(highest, ROOM_DENSITY))
        return min(lows), max(highs)

    def steps_before(self, rig: RigSettings, step: steps.Step) -> Iterable[steps.Step]:
        yield from super().steps_before(rig, step)
        if isinstance(step, steps.SetConditions) and self.is_changed_by_hand:
            plate = self.plate_for(rig, step)
            yield steps.Fit("plate", plate, f"Fit orifice plate {plate}.")

    def departures(self, rig: RigSettings, asked: Asked, sample: Measurement) -> Iterator[str]:
        if asked.conditions and sample.plate != (plate := self.plate_for(rig, asked.conditions)):
            found = f"plate {sample.plate}" if sample.plate else "no single plate"
            yield f"{found} was open, where plate {plate} was asked for"

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        choices = [["", "The best"], *self.plates]
        return super().panel(rig) | {
            "symbols": [{"shape": "duct"}, {"shape": "plates", "names": [*self.plates]}],
            "controls": [{"key": "plate", "label": "Plate", "choices": choices}],
        }

    def _measuring(self, rig: RigSettings, flow: float) -> list[str]:
        ranges = {name: self.flow_range(rig, name) for name in self.plates}
        return [name for name, (low, high) in ranges.items() if low <= flow <= high]


def _within_reach(rig: RigSettings, flow: float, plates: list[str]) -> list[str]:
    source = rig.part(FlowSourceSettings)
    return [name for name in plates if source.nominal_setting(rig, flow, name) <= FASTEST]
