"""The reference meter has no table: it is among the [channels]."""

from typing import Self

from rig.base import units
from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.config.channels import InletPressure, OrificeGauge, ReferenceMeter
from rig.metrology.terms import Term
from rig.parts.flow_reference.single import (
    BY_VAPOUR,
    USUAL_AIR,
    Inlet,
    Powers,
    SingleReferenceSettings,
)
from rig.parts.heater.settings import HeaterSettings
from rig.parts.pressure_lines.settings import ORIFICE_ZERO
from rig.parts.settings import RigSettings

_USABLE = 0.02, 0.95  # of its span


class MeterSettings(SingleReferenceSettings):
    shape = "meter"
    power = 1
    advice = "Check the reference meter, its range and its standard conditions, and rig.toml."

    name: str  # of its channel
    meter: ReferenceMeter

    @classmethod
    def all_of(cls, rig: RigSettings) -> list[Self]:
        return [cls(name=x, meter=y) for x, y in rig.channels_of(ReferenceMeter).items()]

    @property
    def label(self) -> str:
        return "Reference meter"

    def indicator(self, rig: RigSettings) -> str:
        return self.name

    def flow_range(self, rig: RigSettings, plate: str | None = None) -> tuple[float, float]:
        low, high = (self.meter.range[0] + share * self.meter.span for share in _USABLE)
        return low * self._per_reading(USUAL_AIR), high * self._per_reading(USUAL_AIR)

    def permanent_loss(self, flow: float, plate: str | None) -> float:
        return self._loss(flow / self._per_reading(USUAL_AIR))

    def loss_at(self, rig: RigSettings, reading: float) -> float:
        return self._loss(reading)

    def flow_from(self, rig: RigSettings, reading: float, inlet: Inlet) -> float:
        return reading * self._per_reading(inlet)

    def powers(self, rig: RigSettings, reading: float, inlet: Inlet) -> Powers:
        return Powers(0.0, 0.0, 0.0) if self.meter.is_standard else Powers(0.0, -1.0, 1.0)

    def own_terms(self, rig: RigSettings, reading: float, inlet: Inlet) -> list[Term]:
        """Makers state the sum of the shares of reading and of span, so they are added."""
        meter, record = self.meter, rig.references[self.meter.reference]
        of_span = meter.span_uncertainty * meter.span / record.k
        terms = [Term("Reference meter", record.gain_uncertainty + of_span / reading, "%")]
        if meter.curve:
            of_table = meter.curve.uncertainty(reading) / reading
            terms.append(Term("Reference meter, its calibration table", of_table, "%"))
        if meter.is_standard and inlet.vapour:
            terms.append(
                Term.limit("Moisture in the reference meter", BY_VAPOUR * inlet.vapour, "%")
            )
        return terms

    def remarks(self, rig: RigSettings) -> list[str]:
        if self.meter.is_standard or self.meter.pressure_loss or rig.channels_of(InletPressure):
            return []
        return ["The reference meter was taken to be at the room’s pressure. U leaves that out."]

    def check(self, rig: RigSettings) -> None:
        super().check(rig)
        meter, key = self.meter, f"channels.{self.name}"
        for name in rig.channels_of(OrificeGauge):
            message = f"is for an element, and {self.name} is this rig's reference. Remove it."
            raise KeyProblem(f"channels.{name}.role", message)
        if ORIFICE_ZERO in rig.lines:
            raise KeyProblem(ORIFICE_ZERO, "is for an element's transducer. Remove it.")
        for name in rig.channels_of(InletPressure) if meter.is_standard else ():
            message = f"would not be used, as {self.name} reads a standard flow. Remove it."
            raise KeyProblem(f"channels.{name}.role", message)
        if rig.find(HeaterSettings) and not meter.frozen_after:
            message = (
                "is missing. This meter proves the heater's airflow, so a stuck reading must be "
                'noticed. Write it like "30 s".'
            )
            raise KeyProblem(f"{key}.frozen_after", message)
        point = getattr(rig.devices.get(meter.device), "inputs", {}).get(str(meter.input))
        is_flow = point is not None and point.si_unit == meter.unit
        if point and is_flow and units.is_standard_flow(point.unit) != meter.is_standard:
            raise KeyProblem(
                f"{key}.range",
                f"does not suit its device's unit, {point.unit}. Both must be standard flows, or "
                "both actual ones. Make them agree.",
            )

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if isinstance(step, steps.ZeroOrifice):
            return "this zeroes an element's transducer, and this rig has a reference meter."
        return super().refusal(rig, step)

    def _per_reading(self, inlet: Inlet) -> float:
        temperature, pressure = self.meter.standard_temperature, self.meter.standard_pressure
        if temperature and pressure:
            return pressure / inlet.room_pressure * inlet.temperature / temperature
        return inlet.pressure / inlet.room_pressure

    def _loss(self, reading: float) -> float:
        return (self.meter.pressure_loss or 0.0) * (reading / self.meter.range[1]) ** 2
