"""The [channels] of twin.toml: what each sensor is like, and the signal that it gives."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from simulators import values
from simulators.arithmetic import clamp
from simulators.part import Source
from simulators.values import Change, Level, Pascals, Place, Seconds, Share, Table, in_si

_UNDER_RANGE = 0.05  # of the range: enough to show a negative zero


class _Channel(Table):
    input: Place | None = None  # without one, a person reads it
    # What its input measures. With "VALUE", its device gives the quantity itself.
    kind: Literal["VOLT", "CURR", "FREQ", "FRTD", "TC", "DI", "VALUE"] = "VOLT"

    def wired(self, read: Callable[[], float]) -> dict[Place, Source]:
        return {self.input: Source(self.kind, read)} if self.input else {}


class Scaled(_Channel):
    signal: tuple[Level, Level] = (1.0, 5.0)  # at `lowest` and at `range`
    lowest: float = 0.0
    range: float = math.inf  # its upper end
    curve: tuple[tuple[float, float], ...] = ()  # values and their signals, where it is not linear

    @property
    def span(self) -> float:
        return self.range - self.lowest

    @property
    def dead(self) -> float:
        """What it gives without power, or with its sensor broken."""
        return math.nan if self.kind == "VALUE" else 0.0

    def signal_for(self, value: float) -> float:
        if self.kind == "VALUE":
            return min(value, self.range)
        share = clamp((value - self.lowest) / (self.range - self.lowest), -_UNDER_RANGE, 1.0)
        if self.curve:
            return self._on_curve(self.lowest + share * self.span)
        low, high = self.signal
        return low + (high - low) * share

    def _on_curve(self, value: float) -> float:
        after = bisect_right(self.curve, (value, 0.0), 1, len(self.curve) - 1)
        (value_0, signal_0), (value_1, signal_1) = self.curve[after - 1 : after + 1]
        return signal_0 + (signal_1 - signal_0) * (value - value_0) / (value_1 - value_0)


class Transducer(Scaled):
    resolution: float
    uncertainty: Share = 0.003  # of reading
    noise: Share = 0.0001  # this and the next are of its span
    zero_offset: Share = 0.002
    lag: Seconds = 2.0
    gain_shift: Change = 0.0


class PressureChannel(Transducer):
    role: Literal["gauge", "element-gauge", "leak-gauge", "inlet-pressure"]
    lowest: Annotated[float, in_si("Pa")] = 0.0
    range: Annotated[Pascals, Field(gt=0)]
    resolution: Annotated[Pascals, Field(gt=0)]
    zero_drift: Pascals = 0.0  # per kelvin of the room
    zero_wander: Pascals = 0.0  # a random walk, in one hour
    zero_shift: Annotated[float, in_si("Pa")] = 0.0
    zero_step: Annotated[float, in_si("Pa")] = 0.0  # what the fault of that name adds
    valve: Place | None = None  # that connects it
    tube: Literal["standard", "probe"] | None = None  # the only one that it is connected to
    ports: Literal["yaw", "pitch"] | None = None  # of a directional probe


class MonitorChannel(Transducer):
    role: Literal["flow-monitor"]
    lowest: Annotated[float, in_si("m/s")] = 0.0
    range: values.Speed
    resolution: values.Speed = 0.001
    zero_offset: Share = 0.0002


class MeterChannel(Transducer):
    role: Literal["reference-meter"]
    lowest: Annotated[float, in_si("m^3/s")] = 0.0
    range: values.Flow
    resolution: values.Flow
    standard: values.StandardState | None = None  # without one, it shows the actual flow
    pressure_loss: Pascals = 0.0  # at the top of its range


class TemperatureChannel(Scaled):
    role: Literal["air-temperature", "duct-temperature", "heater-outlet"]
    lowest: Annotated[float, in_si("K")] = 0.0
    range: values.Kelvins = math.inf
    thermocouple: Literal["J", "K", "N", "E", "T"] = "T"
    uncertainty: values.TemperatureSpan = 0.5
    noise: values.TemperatureSpan = 0.0
    lag: Seconds = 10.0
    shift: Annotated[float, in_si("delta_K")] = 0.0  # since its calibration

    def thermometer(self, celsius: Callable[[], float]) -> dict[Place, Source]:
        """A bare sensor's input is given degrees Celsius. A transmitter gives its signal."""

        def transmitted() -> float:
            kelvins = celsius() + 273.15
            return self.dead if math.isnan(kelvins) else self.signal_for(kelvins)

        if self.input and self.kind in ("FRTD", "TC"):
            return {self.input: Source(self.kind, celsius, self.thermocouple)}
        return self.wired(transmitted)


class ContactChannel(_Channel):
    role: Literal["emergency-stop", "airflow-switch", "valve-position", "heartbeat-contact"]
    closed_signal: Level = 1.0  # on an analog input
    closes_at: values.Flow = 0.0015  # an airflow switch
    plate: str = ""  # whose valve's position it reports

    def contact(self, is_closed: Callable[[], bool]) -> dict[Place, Source]:
        level = self.closed_signal
        return self.wired(lambda: level if is_closed() else 0.0)


class ItemChannel(_Channel):
    role: Literal["item"]


Channel = Annotated[
    PressureChannel
    | MonitorChannel
    | MeterChannel
    | TemperatureChannel
    | ContactChannel
    | ItemChannel,
    Field(discriminator="role"),
]
