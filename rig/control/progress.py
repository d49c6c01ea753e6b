"""What the engine tells whoever is watching."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from rig.blocks.steps import Position
from rig.parts.shared.questions import Question

_WITHDRAWN = Position(None)


@dataclass  # not frozen, which would take three times as long to build at every scan
class Outputs:
    """What the rig has been told."""

    fan_setting: float | None = None
    flow: float | None = None
    setpoint: float | None = None
    heater_on: bool = False
    plates: tuple[str, ...] = ()
    valves: tuple[str, ...] = ()  # the keys, in rig.toml, of those that are energised
    place: Position = _WITHDRAWN
    gauge: str | None = None
    fitted: Mapping[str, str] = field(default_factory=dict)  # by hand


@dataclass
class Status:
    state: str
    job: str
    point: str
    waiting_for: str
    elapsed: float
    remaining: float
    values: Mapping[str, float] = field(default_factory=dict)  # as the scan was recorded
    outputs: Outputs = field(default_factory=Outputs)
    question: Question | None = None
    block: str = ""  # its key
    procedure: str = ""
    job_number: int = 0
    bands: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # that count as steady


class Observer(Protocol):
    """Called from the control loop, so neither method may block."""

    def status(self, status: Status) -> None: ...

    def event(self, elapsed: float, kind: str, message: str) -> None: ...


class Observers(list[Observer]):
    def status(self, status: Status) -> None:
        for each in self:
            each.status(status)

    def event(self, elapsed: float, kind: str, message: str) -> None:
        for each in self:
            each.event(elapsed, kind, message)
