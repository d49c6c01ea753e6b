"""What the engine tells whoever is watching."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Status:
    state: str
    job: str
    point: str
    waiting_for: str
    readings: dict[str, tuple[float, str]]  # SI value and unit, by name
    elapsed: float
    remaining: float


class Observer(Protocol):
    """Called from the control loop, so neither method may block."""

    def status(self, status: Status) -> None: ...

    def event(self, elapsed: float, kind: str, message: str) -> None: ...
