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
    input: Place | None = None
    """The terminal that the sensor is wired to. Without one, a person reads it."""
    kind: Literal["VOLT", "CURR", "FREQ", "FRTD", "TC", "DI", "VALUE"] = "VOLT"
    """What that terminal measures: volts, a current, a frequency, a Pt100, a thermocouple or a
    digital level. With `"VALUE"`, the device gives the quantity itself."""

    def wired(self, read: Callable[[], float]) -> dict[Place, Source]:
        return {self.input: Source(self.kind, read)} if self.input else {}


class Scaled(_Channel):
    signal: tuple[Level, Level] = (1.0, 5.0)
    """The sensor's output at `lowest` and at `range`."""
    lowest: float = 0.0
    """The lower end of the sensor's range."""
    range: float = math.inf
    """The upper end of the sensor's range."""
    curve: tuple[tuple[float, float], ...] = ()
    """Pairs of a value and its signal, as plain numbers in SI units, for a sensor that is not
    linear."""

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
    """The smallest step in its readings."""
    uncertainty: Share = 0.003
    """The uncertainty of its gain, as a share of the reading."""
    noise: Share = 0.0001
    """The standard deviation of one reading, as a share of its span."""
    zero_offset: Share = 0.002
    """The uncertainty of its zero, as a share of its span."""
    lag: Seconds = 2.0
    """The time constant with which it follows a change."""
    gain_shift: Change = 0.0
    """How far its gain has moved since its calibration."""


class PressureChannel(Transducer):
    """This is a simulated pressure sensor."""

    role: Literal["gauge", "element-gauge", "leak-gauge", "inlet-pressure"]
    lowest: Annotated[float, in_si("Pa")] = 0.0
    range: Annotated[Pascals, Field(gt=0)]
    resolution: Annotated[Pascals, Field(gt=0)]
    zero_drift: Pascals = 0.0
    """How far its zero moves for each kelvin of the room's temperature."""
    zero_wander: Pascals = 0.0
    """How far its zero typically wanders in one hour."""
    zero_shift: Annotated[float, in_si("Pa")] = 0.0
    """A fixed error of its zero."""
    zero_step: Annotated[float, in_si("Pa")] = 0.0
    """What the fault `zero-step` adds to its zero."""
    valve: Place | None = None
    """The line whose valve connects it."""
    tube: Literal["standard", "probe"] | None = None
    """The one tube that it is connected to."""
    ports: Literal["yaw", "pitch"] | None = None
    """The pair of a directional probe's ports that it is connected to."""


class MonitorChannel(Transducer):
    """This is a simulated flow monitor."""

    role: Literal["flow-monitor"]
    lowest: Annotated[float, in_si("m/s")] = 0.0
    range: values.Speed
    resolution: values.Speed = 0.001
    zero_offset: Share = 0.0002


class MeterChannel(Transducer):
    """This is a simulated reference meter. Without a table `standard`, it shows the actual flow."""

    role: Literal["reference-meter"]
    lowest: Annotated[float, in_si("m^3/s")] = 0.0
    range: values.Flow
    resolution: values.Flow
    standard: values.StandardState | None = None  # without one, it shows the actual flow
    pressure_loss: Pascals = 0.0
    """The pressure that it loses at the top of its range."""


class TemperatureChannel(Scaled):
    """This is a simulated thermometer."""

    role: Literal["air-temperature", "duct-temperature", "heater-outlet"]
    lowest: Annotated[float, in_si("K")] = 0.0
    range: values.Kelvins = math.inf
    thermocouple: Literal["J", "K", "N", "E", "T"] = "T"
    """The type of thermocouple that is really wired to the input."""
    uncertainty: values.TemperatureSpan = 0.5
    """The uncertainty of its readings."""
    noise: values.TemperatureSpan = 0.0
    """The standard deviation of one reading."""
    lag: Seconds = 10.0
    """The time constant with which it follows a change."""
    shift: Annotated[float, in_si("delta_K")] = 0.0
    """How far its readings have moved since its calibration."""

    def thermometer(self, celsius: Callable[[], float]) -> dict[Place, Source]:
        """A bare sensor's input is given degrees Celsius. A transmitter gives its signal."""

        def transmitted() -> float:
            kelvins = celsius() + 273.15
            return self.dead if math.isnan(kelvins) else self.signal_for(kelvins)

        if self.input and self.kind in ("FRTD", "TC"):
            return {self.input: Source(self.kind, celsius, self.thermocouple)}
        return self.wired(transmitted)


class ContactChannel(_Channel):
    """This is a simulated contact."""

    role: Literal["emergency-stop", "airflow-switch", "valve-position", "heartbeat-contact"]
    closed_signal: Level = 1.0
    """The level that it gives to an analog input while it is closed."""
    closes_at: values.Flow = 0.0015
    """The flow above which an airflow switch closes."""
    plate: str = ""
    """The plate whose valve it reports on."""

    def contact(self, is_closed: Callable[[], bool]) -> dict[Place, Source]:
        level = self.closed_signal
        return self.wired(lambda: level if is_closed() else 0.0)


class ItemChannel(_Channel):
    """This input reads the simulated item's output."""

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
