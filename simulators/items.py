"""The items under test, other than the two probes. Only those of the running procedure exist."""

import math
import random
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from simulators.sensors import Source, approach
from simulators.settings import items as settings
from simulators.settings.values import Terminal

# What there is to sense, by name: the settings' quantities, "velocity", "density", "room", "time".
Surroundings = Mapping[str, float]

_SCALE_DENSITY = 1.2  # of the air that a rotameter's or an orifice meter's scale is drawn for
_DIAL_UNITS = {
    "Pa": ("Pa", 1.0, 0.0),
    "K": ("degC", 1.0, 273.15),
    "m^3/s": ("l/s", 0.001, 0.0),
    "m/s": ("m/s", 1.0, 0.0),
}


class _Anemometer:
    def __init__(self, own: settings.Cup | settings.Vane | settings.HotWire) -> None:
        self.own = own
        self._velocity = 0.0
        self._room = 293.15

    def step(self, seconds: float, around: Surroundings) -> None:
        self._velocity = approach(self._velocity, around["velocity"], seconds, self.own.lag)
        self._room = around["room"]

    def output(self) -> float:
        own = self.own
        velocity = self._velocity * (1 + own.bend * math.sin(math.pi * self._velocity / 20))
        if isinstance(own, settings.Cup):
            return max(velocity - own.offset, 0.0) / own.slope
        if isinstance(own, settings.Vane):
            return (math.sqrt(own.linear**2 + 4 * own.square * velocity) - own.linear) / (
                2 * own.square
            )
        overheat = (own.wire_temperature - self._room) / (own.wire_temperature - 293.15)
        return math.sqrt((own.a + own.b * math.pow(velocity, own.n)) * overheat)


class _Indicator:
    def __init__(self, own: settings.Indicator, rng: random.Random) -> None:
        self.own = own
        self.adjusted = False
        self._rng = rng
        self._lagged: float | None = None
        self._stuck_at = 0.0  # where the backlash leaves it
        self._zero = 0.0

    def step(self, seconds: float, around: Surroundings) -> None:
        own, (low, high) = self.own, self.own.range
        share = (around[own.quantity] - low) / (high - low)
        if own.law != "linear":
            share *= math.sqrt(around["density"] / _SCALE_DENSITY)
            share = share**2 if own.law == "orifice" else share
        self._lagged = (
            share if self._lagged is None else approach(self._lagged, share, seconds, own.lag)
        )
        play = own.hysteresis / 2
        self._stuck_at = min(max(self._stuck_at, self._lagged - play), self._lagged + play)
        jumped = int(around["time"] / own.jump_period) % 2
        self._zero = own.drift * (around["room"] - 293.15) + own.jump * jumped

    def share(self) -> float:
        own, share = self.own, self._stuck_at
        share += own.kink * min(max(share, 0.0), own.kink_at)
        if not self.adjusted:
            share = share * (1 + own.gain) + own.offset
        share += self._zero + self._rng.gauss(0.0, own.noise)
        share = own.resolution * round(share / own.resolution) if own.resolution else share
        return min(max(share, -0.05), 1.0)

    def output(self) -> float:
        low, high = self.own.signal
        return low + (high - low) * self.share()

    def dial(self) -> str:
        low, high = self.own.range
        name, size, zero = _DIAL_UNITS[settings.QUANTITIES[self.own.quantity]]
        return f"{(low + (high - low) * self.share() - zero) / size:.5g} {name}"


class Items:
    def __init__(self, listed: Mapping[str, Any], stream: Callable[[str], random.Random]) -> None:
        self._listed = listed
        self._stream = stream
        self.live: list[_Anemometer | _Indicator] = []
        self._by_channel: dict[Terminal | None, _Anemometer | _Indicator] = {}
        self._mounted: list[Any] = []

    def mount(self, procedure: str) -> None:
        named = {name: own for name, own in self._listed.items() if own.procedure == procedure}
        self._mounted = list(named.values())
        self.live = [
            _Indicator(own, self._stream(f"item {name}"))
            if own.model == "indicator"
            else _Anemometer(own)
            for name, own in named.items()
            if hasattr(own, "channel")
        ]
        self._by_channel = {each.own.channel: each for each in self.live}

    def mounted(self, model: str) -> Any:
        return next((own for own in self._mounted if own.model == model), None)

    def step(self, seconds: float, around: Surroundings) -> None:
        for each in self.live:
            each.step(seconds, around)

    def adjust(self) -> None:
        for each in self.live:
            if isinstance(each, _Indicator):
                each.adjusted = True

    def dial(self, quantity: str) -> str | None:
        found = (x for x in self.live if isinstance(x, _Indicator) and x.own.quantity == quantity)
        return next((each.dial() for each in found), None)

    def sources(self) -> dict[Terminal, Source]:
        return {
            own.channel: Source(
                "FREQ" if own.model == "cup" else "VOLT", partial(self._output, own.channel)
            )
            for own in self._listed.values()
            if getattr(own, "channel", None) is not None
        }

    def truth(self) -> dict[str, Any]:
        return {name: own.model_dump() for name, own in self._listed.items()}

    def _output(self, channel: Terminal) -> float:
        return item.output() if (item := self._by_channel.get(channel)) else 0.0
