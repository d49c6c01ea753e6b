"""A valve that joins a gauge's two ports, so that it reads its zero."""

from simulators.arithmetic import clamp
from simulators.plant import Plant
from simulators.values import Place, Seconds, Table


class ZeroValves(Table):
    """This table says which lines really switch the valves that zero the gauges."""

    probe: Place | None = None
    """The line of the valve on the probe's gauge."""
    orifice: Place | None = None
    """The line of the valve on the flow reference's gauge."""
    switch_time: Seconds = 2.0
    """The time that such a valve takes to switch."""


class ZeroValve:
    def __init__(self, plant: Plant, line: Place | None) -> None:
        self.is_on = plant.terminals.line(line)
        self._switch_time = plant.settings.zero_valves.switch_time
        self.moved = 0.0  # from 0 to 1: the share of the pressure that the gauge loses

    def step(self, seconds: float) -> None:
        if (on := self.is_on()) != self.moved:
            travel = seconds / self._switch_time
            self.moved = clamp(self.moved + (travel if on else -travel), 0.0, 1.0)
