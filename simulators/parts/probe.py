"""The averaging probe in its duct, and the gauges on it."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

from simulators.arithmetic import approach
from simulators.part import Part
from simulators.parts.duct import Duct
from simulators.parts.items import AveragingTube, DuctLoss, mounted
from simulators.parts.sensors import PressureTransmitter
from simulators.parts.zero_valve import ZeroValve
from simulators.plant import Plant
from simulators.values import Angle, Change, Delay, Metres, Positive, Table

_LEAKING_SIGNAL = 0.9
_USUAL_DIAMETER = 0.006
_TRUTH_REYNOLDS = [20 * 2 ** (step / 12) for step in range(102)]

# The true coefficient is a natural cubic spline of C against ln Re, through these points.
_NODES = {20: 3.6, 50: 2.75, 100: 2.35, 150: 2.2, 250: 2.1, 500: 2.05, 1000: 2.0, 2500: 2.05}
_X, _Y = [math.log(each) for each in _NODES], list(_NODES.values())
_WIDTHS = [right - left for left, right in pairwise(_X)]
_SLOPES = [(y1 - y0) / width for (y0, y1), width in zip(pairwise(_Y), _WIDTHS, strict=True)]


def _second_derivatives() -> list[float]:
    found = [0.0] * len(_X)
    for _ in range(60):  # Gauss-Seidel; the error more than halves at each pass
        for i, (left, right) in enumerate(pairwise(_WIDTHS), start=1):
            bend = 6 * (_SLOPES[i] - _SLOPES[i - 1]) - left * found[i - 1] - right * found[i + 1]
            found[i] = bend / (2 * (left + right))
    return found


def _spans() -> list[tuple[float, float, float, float]]:
    """Each one's width, and its slope, square and cubic terms."""
    return [
        (width, slope - width * (2 * left + right) / 6, left / 2, (right - left) / (6 * width))
        for width, slope, (left, right) in zip(
            _WIDTHS, _SLOPES, pairwise(_second_derivatives()), strict=True
        )
    ]


_SPANS = _spans()


def coefficient(reynolds: float) -> float:
    x = math.log(reynolds) if reynolds > 1.0 else 0.0
    i = bisect_right(_X, x, 1, len(_SPANS)) - 1  # the nearest span
    width, slope, square, cubic = _SPANS[i]
    along = x - _X[i]
    if along < 0:  # straight beyond both ends
        return _Y[0] + slope * along
    if along > width:
        return _Y[-1] + (slope + width * square) * (along - width)
    return _Y[i] + along * (slope + along * (square + along * cubic))


def viscosity(temperature: float) -> float:
    """A bent power law: on purpose not the analysis's equation."""
    logarithm = math.log(temperature / 293.15)
    return 1.815e-5 * math.exp(logarithm * (0.785 - 0.1 * logarithm))


class ProbeSettings(Table):
    """This table describes the simulated averaging probe."""

    tube_diameter: Metres | None = None
    """The true diameter of its tube, in place of what each job says."""
    scale: Positive = 1.0
    """A factor on the whole curve of its coefficient."""
    temperature_effect: Change = 0.0
    """The change of its coefficient for each 100 K above 20 °C."""
    disturbance: Change = 0.03
    """The change of its coefficient once the operator has set up a disturbance."""
    line_lag: Delay = 0.0
    """The time constant of its pressure lines."""
    misalignment: Angle = 0.0
    """The angle by which it is turned from the flow."""


class AveragingProbe(Part):
    faults = ("line-leak",)

    def __init__(self, plant: Plant) -> None:
        own: ProbeSettings = plant.settings.probe
        self._settings = own
        self._scale, self._temperature_effect = own.scale, own.temperature_effect
        self._line_lag, self._alignment = own.line_lag, math.cos(own.misalignment) ** 2
        self._diameter = own.tube_diameter or _USUAL_DIAMETER
        self._duct = plant.find(Duct)
        self._zero_valve = ZeroValve(plant, plant.settings.zero_valves.probe)
        self._loss: DuctLoss | None = None
        self._disturbance = self._in_lines = self._at_gauge = 0.0
        self._inserted = True
        self._on_taps = self._zeroed_by_hand = False
        self.gauges = []
        for name, channel in plant.settings.channels_in("gauge").items():
            senses = self._pressure
            if channel.valve:
                senses = partial(self._behind, plant.terminals.line(channel.valve))
            self.gauges.append(PressureTransmitter(plant, name, senses))
            self.gauges[-1].faults = "zero-step", "transmitter-upscale", "gauge-dropout"
        self.quantities = {"probe-pressure": self._pressure}

    def advance(self, now: float, seconds: float) -> None:
        duct = self._duct
        self._zero_valve.step(seconds)
        felt = self.head(duct.velocity, duct.density)
        self._in_lines = approach(self._in_lines, felt, seconds, self._line_lag)
        head = 0.0 if self._zeroed_by_hand else self._in_lines
        self._at_gauge = head * (1 - self._zero_valve.moved)

    def head(self, velocity: float, density: float) -> float:
        """The pressure in the transducer's lines, whether they are on the probe or on the taps."""
        temperature = self._duct.thermal.duct
        reynolds = density * velocity * self._diameter / viscosity(temperature)
        if self._on_taps and self._loss:
            # The duct's own loss falls with Re, as a smooth pipe's does.
            heads = self._loss.duct * math.pow(max(reynolds, 1.0) / 1000, -0.25)
            if self._inserted:
                heads += self._loss.probe
            return heads * density * velocity**2 / 2
        warming = 1 + self._temperature_effect * (temperature - 293.15) / 100
        head = self._scale * coefficient(reynolds) * warming * density * velocity**2 / 2
        head *= self._alignment
        response = _LEAKING_SIGNAL if "line-leak" in self.struck else 1.0
        return head * (response * (1 + self._disturbance))

    def mount(self, items: Mapping[str, Any]) -> None:
        self._loss = mounted(items, DuctLoss)
        if tube := mounted(items, AveragingTube):
            self._diameter = self._settings.tube_diameter or tube.tube_diameter

    def by_hand(self, part: str, setting: str) -> None:
        if part == "probe":
            self._inserted = setting == "in"
        elif part == "ports":
            self._zeroed_by_hand = setting == "open"
        elif part == "lines":
            self._on_taps = setting == "taps"
        elif part == "disturbance":
            self._disturbance = self._settings.disturbance if setting else 0.0

    def reading(self, instrument: str) -> float | None:
        if instrument != "gauge" or not self.gauges:
            return None
        duct = self._duct
        expansion = duct.thermal.duct / duct.room.temperature
        head = self.head(
            duct.flow_by_eye() * expansion / duct.area, duct.supply_density / expansion
        )
        zeroed = self._zeroed_by_hand or self._zero_valve.is_on()
        return self.gauges[0].shown_for(0.0 if zeroed else head)

    def truth(self) -> dict[str, Any]:
        own = self._settings
        return {
            "coefficient": [[each, own.scale * coefficient(each)] for each in _TRUTH_REYNOLDS],
            "temperature_effect": own.temperature_effect,
            "time_constant": self.gauges[0].lag + own.line_lag if self.gauges else None,
        }

    def _pressure(self) -> float:
        return self._at_gauge

    def _behind(self, valve_is_open: Callable[[], bool]) -> float:
        return self._at_gauge if valve_is_open() else 0.0
