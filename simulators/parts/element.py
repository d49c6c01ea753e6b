"""What all flow references that give a pressure difference share: their gauges and zero valve."""

from abc import ABC, abstractmethod

from simulators.part import Part
from simulators.parts.duct import Duct, FedDuct
from simulators.parts.sensors import PressureTransmitter
from simulators.parts.zero_valve import ZeroValve
from simulators.plant import Plant


class Element(Part, ABC):
    """A fan draws room air through it, unless its inlet has a gauge. A controller pushes air in."""

    lost: float  # the share of its pressure difference that is not recovered

    def __init__(self, plant: Plant, duct: Duct) -> None:
        self.duct = duct
        self._zero_valve = ZeroValve(plant, plant.settings.zero_valves.orifice)
        inlets = plant.settings.channels_in("inlet-pressure")
        self._is_pressurised = bool(inlets) or isinstance(duct, FedDuct)
        (name,) = plant.settings.channels_in("element-gauge")
        self.transducer = PressureTransmitter(plant, name, self._at_gauge)
        self.transducer.faults = (
            "sensor-unplugged",
            "transmitter-upscale:orifice",
            "gauge-dropout:orifice",
        )
        self.sensors = [self.transducer]
        self.sensors += [PressureTransmitter(plant, x, self._at_inlet) for x in inlets]

    @abstractmethod
    def head(self, flow: float, density: float, pressure: float) -> float:
        """Its pressure difference, from the state of the air at its inlet."""

    def advance(self, now: float, seconds: float) -> None:
        self._zero_valve.step(seconds)

    def reading(self, instrument: str) -> float | None:
        if instrument not in ("orifice-gauge", "element-gauge"):
            return None
        head = self._pressures(self.duct.flow_by_eye())[0]
        return self.transducer.shown_for(0.0 if self._zero_valve.is_on() else head)

    def _pressures(self, flow: float) -> tuple[float, float]:
        """Across it, and at its inlet above the room."""
        density, room = self.duct.supply_density, self.duct.room.pressure
        head, inlet = self.head(flow, density, room), 0.0
        if not self._is_pressurised:
            return head, inlet
        for _ in range(3):  # each pass is ten times nearer
            inlet = self.lost * head
            squeeze = 1 + inlet / room
            head = self.head(flow / squeeze, density * squeeze, room + inlet)
        return head, inlet

    def _at_gauge(self) -> float:
        flow = self.duct.flow
        return self._pressures(flow)[0] * (1 - self._zero_valve.moved) if flow else 0.0

    def _at_inlet(self) -> float:
        return self._pressures(self.duct.flow)[1] if self.duct.flow else 0.0
