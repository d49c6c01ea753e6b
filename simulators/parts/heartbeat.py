"""A timer relay that stays in for as long as its line keeps changing."""

import math

from simulators.part import Part
from simulators.plant import Plant
from simulators.values import Place, Seconds, Table


class HeartbeatSettings(Table):
    """This table describes the simulated heartbeat relay."""

    line: Place
    """The line that is wired to its trigger."""
    timeout: Seconds
    """The time from the last change of that line until it drops out."""


class HeartbeatRelay(Part):
    faults = "heartbeat-welded", "heartbeat-dead"

    def __init__(self, plant: Plant, settings: HeartbeatSettings) -> None:
        self._line = plant.terminals.line(settings.line)
        self._timeout = settings.timeout
        self._was_on = False
        self._since_change = math.inf

    def advance(self, now: float, seconds: float) -> None:
        is_on = self._line()
        self._since_change = 0.0 if is_on != self._was_on else self._since_change + seconds
        self._was_on = is_on

    def is_in(self) -> bool:
        if "heartbeat-welded" in self.struck:
            return True
        return self._since_change < self._timeout and "heartbeat-dead" not in self.struck
