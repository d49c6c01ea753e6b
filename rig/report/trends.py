"""A run's scans, thinned to the lowest and highest value of each stretch of time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from rig.config import channels
from rig.lab.rig_file import RigConfig


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    channels: list[str]
    labels: list[str]  # what the operator calls each


def panels(rig: RigConfig) -> list[Panel]:
    inlet = [*rig.channels_of(channels.Thermometer)]
    outlet = [*rig.channels_of(channels.HeaterOutlet)]
    temperatures = dict.fromkeys([rig.panel["temperature"]["channel"], *outlet, *inlet])
    gauges = [*rig.channels_of(channels.Gauge), *rig.channels_of(channels.OrificeGauge)]
    flows = [] if rig.flow_channel == channels.UNMEASURED else [rig.flow_channel]
    outputs = {each["channel"]: each["title"].lower() for each in rig.panel["readouts"]}

    def of_sensors(title: str, unit: str, names: list[str]) -> Panel:
        return Panel(title, unit, names, [rig.called(name) for name in names])

    every = [
        of_sensors(rig.flow_reference.quantity, rig.unit_of(rig.flow_channel), flows),
        of_sensors("Temperature", "K", [*temperatures]),
        of_sensors("Pressure", "Pa", gauges),
        Panel("Outputs", "%", [*outputs], [*outputs.values()]),
    ]
    return [each for each in every if each.channels]


@dataclass
class Envelope:
    """Its memory does not grow with the length of the run, and it loses no peak."""

    width: float  # of a stretch, in seconds
    extremes: dict[str, dict[int, list[float]]] = field(default_factory=dict)

    def add(self, time: float, readings: Mapping[str, float | None], names: Iterable[str]) -> None:
        index = int(time / self.width)
        for name in names:
            if (value := readings.get(name)) is None or not math.isfinite(value):
                continue
            ends = self.extremes.setdefault(name, {}).setdefault(index, [value, value])
            if value < ends[0]:
                ends[0] = value
            elif value > ends[1]:
                ends[1] = value

    def line(self, name: str) -> list[tuple[float, float]]:
        """Each stretch gives its two extremes, the one nearer to the last point first."""
        points: list[tuple[float, float]] = []
        for index, (low, high) in self.extremes.get(name, {}).items():
            falling = bool(points) and points[-1][1] > (low + high) / 2
            first, second = (high, low) if falling else (low, high)
            points += [(index * self.width, first), ((index + 0.5) * self.width, second)]
        return points
