"""The heater: its contactor, its hard-wired cut-out, and the sensor at its outlet."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from simulators.part import Part
from simulators.parts.duct import Duct
from simulators.parts.heartbeat import HeartbeatRelay, HeartbeatSettings
from simulators.parts.thermocouples import Thermocouple
from simulators.plant import Plant
from simulators.values import Flow, Kelvins, Place, Seconds, Table, in_si

_HOT = 353.15  # an element that must not be left without air


class HeaterSettings(Table):
    """This table describes the simulated heater."""

    power: Annotated[float, in_si("W"), Field(gt=0)]
    """Its true power."""
    element_lag: Seconds
    """The time constant of its element."""
    contactor: Place
    """The line that powers its contactor."""
    heartbeat: HeartbeatSettings | None = None  # in series with the contactor's coil
    cut_out: Kelvins
    """The outlet temperature at which its hard-wired cut-out acts."""
    least_flow: Flow
    """The flow below which the twin counts the time as heating without airflow."""


class Heater(Part):
    faults = "heater-stuck", "contactor-welded", "outlet-sensor-detached"

    def __init__(self, plant: Plant, demand: Callable[[], float]) -> None:
        """`demand` is its controller's output, from 0 to 1."""
        own: HeaterSettings = plant.settings.heater
        self._power, self._cut_out, self._least_flow = own.power, own.cut_out, own.least_flow
        self._coil_is_on = plant.terminals.line(own.contactor)
        self._heartbeat = plant.find(HeartbeatRelay) if own.heartbeat else None
        self._demand = demand
        self._duct = plant.find(Duct)
        self.watts = 0.0
        self._cut_out_acted = False
        self._powered_without_flow = self._hot_without_flow = 0.0  # seconds
        (outlet,) = plant.settings.channels_in("heater-outlet")
        self.sensor = Thermocouple(plant, outlet, self._at_sensor, "outlet")
        self.sensor.faults = "outlet-sensor-open", "sensor-frozen", "thermocouple-glitch:outlet"

    @property
    def on(self) -> bool:
        return self._share_of_power() > 0

    def advance(self, now: float, seconds: float) -> None:
        duct, thermal = self._duct, self._duct.thermal
        self.watts = self._share_of_power() * self._power
        thermal.step(seconds, self.watts, duct.mass_flow, duct.velocity, duct.room.temperature)
        if thermal.outlet >= self._cut_out:
            self._cut_out_acted = True
        if duct.flow < self._least_flow:
            if self.watts > 0:
                self._powered_without_flow += seconds
            if thermal.outlet > _HOT:
                self._hot_without_flow += seconds

    def by_hand(self, part: str, setting: str) -> None:
        if part == "outlet sensor":
            detached = frozenset({"outlet-sensor-detached"})
            self.struck = self.struck | detached if setting == "out" else self.struck - detached

    def account(self) -> dict[str, Any]:
        return {
            "heater_on": self.on,
            "heater_without_flow_s": self._powered_without_flow,
            "hot_without_flow_s": self._hot_without_flow,
            "cut_out_acted": self._cut_out_acted,
        }

    def _share_of_power(self) -> float:
        energised = self._coil_is_on() and (self._heartbeat is None or self._heartbeat.is_in())
        closed = energised or "contactor-welded" in self.struck
        if self._cut_out_acted or not closed:
            return 0.0
        return 1.0 if "heater-stuck" in self.struck else self._demand()

    def _at_sensor(self) -> float:
        detached = "outlet-sensor-detached" in self.struck
        return self._duct.room.temperature if detached else self._duct.thermal.outlet


class NoHeater(Part):
    """The duct still follows the room."""

    def __init__(self, plant: Plant) -> None:
        self._duct = plant.find(Duct)

    def advance(self, now: float, seconds: float) -> None:
        duct = self._duct
        duct.thermal.step(seconds, 0.0, duct.mass_flow, duct.velocity, duct.room.temperature)
