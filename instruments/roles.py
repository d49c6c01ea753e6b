"""The roles on a rig. Control code knows devices by these protocols alone. Values are SI."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, runtime_checkable


@dataclass(frozen=True)
class Identity:
    model: str
    serial_number: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        return " ".join(part for part in (self.model, self.serial_number, self.firmware) if part)


class Device(Protocol):
    def connect(self) -> Identity:
        """Open the link, identify the device and configure it. Nothing moves."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class FanStatus:
    running: bool
    at_setpoint: bool
    speed: float  # the drive's output, as a fraction of full speed
    fault: str | None = None


@runtime_checkable
class Fan(Device, Protocol):
    def start(self, speed: float) -> None:
        """Start from rest, towards a fraction of full speed."""

    def set_speed(self, speed: float) -> None:
        """Change the speed. This never starts a fan that has stopped."""

    def stop(self) -> None: ...

    def status(self) -> FanStatus: ...


@runtime_checkable
class Switches(Device, Protocol):
    """Relays or digital lines, numbered from 1 as they are on the device."""

    def switch(self, line: int, on: bool) -> None: ...

    def release_all(self) -> None: ...

    def closed_lines(self) -> frozenset[int]: ...


InputKind = Literal["voltage", "current", "pt100", "type-t"]


@runtime_checkable
class Inputs(Device, Protocol):
    def read(self) -> Mapping[int, float]:
        """Volts, amperes or kelvins by input number; NaN for an overload or an open sensor."""


@dataclass(frozen=True)
class Weather:
    pressure: float
    temperature: float
    humidity: float  # relative, 0 to 1


@runtime_checkable
class Ambient(Device, Protocol):
    def weather(self) -> Weather: ...


class Axis(NamedTuple):
    device: int
    number: int

    def __str__(self) -> str:
        return f"device {self.device} axis {self.number}"


@dataclass(frozen=True)
class AxisStatus:
    moving: bool
    homed: bool
    position: int


@runtime_checkable
class Stage(Device, Protocol):
    """Positions are in the stage's own steps. Moves return at once: poll `axis_status`."""

    def home(self, axis: Axis) -> None: ...

    def move_to(self, axis: Axis, position: int) -> None: ...

    def halt(self, axis: Axis) -> None: ...

    def axis_status(self, axis: Axis) -> AxisStatus: ...

    def travel(self, axis: Axis) -> int: ...

    def steps_per_turn(self, axis: Axis) -> int: ...
