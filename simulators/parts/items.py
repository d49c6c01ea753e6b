"""The items under test, other than Type S tubes. Only those of the running job exist."""

import math
import random
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from simulators import values
from simulators.arithmetic import approach, clamp
from simulators.part import Part
from simulators.plant import Kind, Plant
from simulators.values import Change, Positive, Seconds, Share, Table

# What an indicator can sense, and the unit of its range.
QUANTITIES = {
    "line-pressure": "Pa",
    "barometric-pressure": "Pa",
    "probe-pressure": "Pa",
    "duct-temperature": "K",
    "duct-flow": "m^3/s",
    "velocity": "m/s",
}

# What there is to sense, by name: those quantities, "density", "room" and "time".
Surroundings = Mapping[str, float]

_DIAL_UNITS = {
    "Pa": ("Pa", 1.0, 0.0),
    "K": ("degC", 1.0, 273.15),
    "m^3/s": ("l/s", 0.001, 0.0),
    "m/s": ("m/s", 1.0, 0.0),
}
_REGISTER = "register"
_Volume = Annotated[float, values.in_si("m^3"), Field(gt=0)]


class _Item(Table):
    procedure: str
    """The procedure for which this item is mounted."""
    blockage: Share | None = None
    """The share of a tunnel's area that it blocks, in place of the one in `[probe]`."""

    @property
    def place(self) -> str:
        """It holds one item."""
        return str(getattr(self, "channel", None) or type(self).__name__)


class _AnemometerItem(_Item):
    channel: values.Place | None = None
    """The name of the channel that its output is wired to."""
    lag: Seconds = 1.0
    """The time constant with which it follows a change."""
    bend: Change = 0.0
    """How far its response is from its law at 10 m/s."""


class Cup(_AnemometerItem):
    """This is a cup anemometer with a pulse output."""

    model: Literal["cup"]
    slope: values.Metres = 0.046
    """The velocity that it takes for each hertz, which is a length."""
    offset: values.Speed = 0.24
    """The velocity at which it starts to turn."""


class Vane(_AnemometerItem):
    """This is a vane anemometer, for which velocity = linear × volts + square × volts²."""

    model: Literal["vane"]
    linear: Positive = 3.6
    """The coefficient of the volts, in m/s per V."""
    square: Positive = 0.12
    """The coefficient of their square, in m/s per V²."""


class HotWire(_AnemometerItem):
    """This is a hot-wire anemometer, for which volts² = a + b × velocityⁿ in air at 20 °C."""

    model: Literal["hot-wire"]
    a: Positive = 1.45
    """The constant a, in V²."""
    b: Positive = 0.89
    """The coefficient b, for a velocity in m/s."""
    n: Positive = 0.43
    """The exponent n."""
    wire_temperature: values.Kelvins = 473.15
    """The temperature at which its wire is held."""


class PitotStatic(_Item):
    """This is a Pitot-static tube. At a low Reynolds number Re, its pressure is higher by the share
    p1 / (Re + p2 √Re)."""

    model: Literal["pitot-static"]
    k: values.Coefficient
    """Its true coefficient at a high Reynolds number."""
    radius: values.Metres
    """The outside radius of its head, on which Re is based."""
    p1: float
    """The constant p1."""
    p2: float
    """The constant p2."""


class DuctLoss(_Item):
    """This is the loss of pressure between the duct's total-pressure taps, for a `pressure-loss`
    job."""

    model: Literal["duct-loss"]
    duct: Annotated[float, Field(ge=0)] = 0.6
    """The empty duct's loss, in velocity heads."""
    probe: Annotated[float, Field(ge=0)] = 0.22
    """The loss that the probe adds, in velocity heads."""


class AveragingTube(_Item):
    """This is an averaging probe. Its curve is that of `[probe]`."""

    model: Literal["averaging-probe"]
    tube_diameter: values.Metres
    """The true outside diameter of its tube."""


class Indicator(_Item):
    """This is a gauge, a flow meter or a transducer."""

    model: Literal["indicator"]
    quantity: Literal[*QUANTITIES]  # type: ignore[valid-type]
    """What it senses."""
    range: tuple[float, float]
    """The two ends of its range, each with a unit of that quantity."""
    channel: values.Place | None = None
    """The name of the channel that its output is wired to."""
    signal: tuple[values.Level, values.Level] = (1.0, 5.0)
    """Its output at the two ends of its range."""
    connected: bool = True
    """Write false for an item whose cable is not plugged in."""
    law: Literal["linear", "rotameter", "orifice"] = "linear"
    """How its reading follows a flow. A rotameter's and an orifice meter's depend on the air's
    density."""
    scale_density: Annotated[float, values.in_si("kg/m^3"), Field(gt=0)] = 1.2
    """The density that the scale of a rotameter or an orifice meter is drawn for."""
    standard: values.StandardState | None = None  # of a meter that senses the mass flow
    lag: Seconds = 2.0
    """The time constant with which it follows a change."""
    gain: Change = 0.0
    """The share by which it reads high."""
    offset: Change = 0.0
    """The error of its zero, as a share of its span."""
    noise: Share = 0.0
    """The standard deviation of one reading, as a share of its span."""
    resolution: Share = 0.0
    """The smallest step in its readings, as a share of its span."""
    hysteresis: Share = 0.0
    """The difference between its falling and rising readings, as a share of its span."""
    drift: Change = 0.0
    """How far its zero moves for each kelvin of the room, as a share of its span."""
    kink_at: Share = 0.0
    """The share of its span below which its slope is different."""
    kink: Change = 0.0
    """The share by which its slope is steeper below `kink_at`."""
    jump: Change = 0.0
    """The size of the jumps of its zero, up and down in turn, as a share of its span."""
    jump_period: Seconds = 1800.0
    """The time from one such jump to the next."""

    @field_validator("range", mode="before", json_schema_input_type=tuple[str, str])
    @classmethod
    def _in_its_unit(cls, ends: Any, info: ValidationInfo) -> Any:
        if "quantity" not in info.data or not isinstance(ends, list) or info.context is None:
            return ends
        return [info.context["to_si"](end, QUANTITIES[info.data["quantity"]]) for end in ends]

    @property
    def place(self) -> str:
        return self.channel or f"a dial for {self.quantity}"


class Totaliser(_Item):
    """This is a meter that counts the actual volume through it, such as a dry gas meter."""

    model: Literal["totaliser"]
    gain: Change = 0.0
    """The share by which it reads high."""
    resolution: _Volume = 1e-4
    """The smallest step of its register."""
    rollover: _Volume | None = None
    """The reading at which its register starts again from zero."""
    start: Annotated[float, values.in_si("m^3"), Field(ge=0)] = 0.0
    """The reading of its register at the start."""
    timing_error: values.Delay = 0.5
    """The most by which a person reads it early or late."""


Item = Annotated[
    Cup | Vane | HotWire | PitotStatic | DuctLoss | AveragingTube | Indicator | Totaliser,
    Field(discriminator="model"),
]


class _Anemometer:
    def __init__(self, own: Cup | Vane | HotWire) -> None:
        self.own = own
        self._velocity = 0.0
        self._room = 293.15

    def step(self, seconds: float, around: Surroundings) -> None:
        self._velocity = approach(self._velocity, around["velocity"], seconds, self.own.lag)
        self._room = around["room"]

    def output(self) -> float:
        own = self.own
        velocity = self._velocity * (1 + own.bend * math.sin(math.pi * self._velocity / 20))
        if isinstance(own, Cup):
            return max(velocity - own.offset, 0.0) / own.slope
        if isinstance(own, Vane):
            root = math.sqrt(own.linear**2 + 4 * own.square * velocity)
            return (root - own.linear) / (2 * own.square)
        overheat = (own.wire_temperature - self._room) / (own.wire_temperature - 293.15)
        return math.sqrt((own.a + own.b * math.pow(velocity, own.n)) * overheat)


class _Indicator:
    def __init__(self, own: Indicator, rng: random.Random) -> None:
        self.own = own
        self.adjusted = False
        self._rng = rng
        self._lagged: float | None = None
        self._stuck_at = 0.0  # where the backlash leaves it
        self._zero = 0.0

    def step(self, seconds: float, around: Surroundings) -> None:
        own, (low, high) = self.own, self.own.range
        sensed = around[own.quantity]
        if own.standard:
            sensed *= around["density"] / own.standard.density
        share = (sensed - low) / (high - low)
        if own.law != "linear":
            share *= math.sqrt(around["density"] / own.scale_density)
            share = share**2 if own.law == "orifice" else share
        earlier = share if self._lagged is None else self._lagged
        self._lagged = approach(earlier, share, seconds, own.lag)
        play = own.hysteresis / 2
        self._stuck_at = clamp(self._stuck_at, self._lagged - play, self._lagged + play)
        jump = own.jump if int(around["time"] / own.jump_period) % 2 else 0.0
        self._zero = own.drift * (around["room"] - 293.15) + jump

    def share(self) -> float:
        own, share = self.own, self._stuck_at
        share += own.kink * clamp(share, 0.0, own.kink_at)
        if not self.adjusted:
            share = share * (1 + own.gain) + own.offset
        share += self._zero + self._rng.gauss(0.0, own.noise)
        share = own.resolution * round(share / own.resolution) if own.resolution else share
        return clamp(share, -0.05, 1.0)

    def output(self) -> float:
        low, high = self.own.signal
        return low + (high - low) * self.share() if self.own.connected else 0.0

    def dial(self) -> str:
        low, high = self.own.range
        name, size, zero = _DIAL_UNITS[QUANTITIES[self.own.quantity]]
        return f"{(low + (high - low) * self.share() - zero) / size:.5g} {name}"


class _Register:
    def __init__(self, own: Totaliser, rng: random.Random) -> None:
        self._own = own
        self._rng = rng
        self._total = own.start
        self._rate = 0.0
        self.noted: str | None = None  # what a person saw when they last read it

    def count(self, seconds: float, flow: float) -> None:
        self._rate = flow * (1 + self._own.gain)
        self._total += self._rate * seconds

    def read(self) -> None:
        own = self._own
        seen = self._total + self._rate * self._rng.uniform(-own.timing_error, own.timing_error)
        steps = max(math.floor(seen / own.resolution), 0)
        if own.rollover:
            steps %= round(own.rollover / own.resolution)
        self.noted = f"{steps * own.resolution:.15g} m3"


def mounted(items: Mapping[str, Any], kind: type[Kind]) -> Kind | None:
    """For the items that change how another part behaves."""
    return next((own for own in items.values() if isinstance(own, kind)), None)


class Items(Part):
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._seen = dict(plant.settings.items)
        self._mounted: Mapping[str, Any] = {}
        self._is_waited_for = False
        self.live: list[_Anemometer | _Indicator] = []
        self._register: _Register | None = None
        self.sources = {
            place: source
            for name, channel in plant.settings.channels_in("item").items()
            for place, source in channel.wired(partial(self._output, name)).items()
        }

    def advance(self, now: float, seconds: float) -> None:
        if self._register and (flow := self._plant.quantities.get("duct-flow")):
            self._register.count(seconds, flow())
        if self._is_waited_for:
            seconds, self._is_waited_for = math.inf, False
        if self.live:
            sensed = {name: read() for name, read in self._plant.quantities.items()}
            around = defaultdict(float, sensed, time=now)  # what no part has reads zero
            for each in self.live:
                each.step(seconds, around)

    def by_hand(self, part: str, setting: str) -> None:
        if part == "fan":  # whoever sets it by hand waits until all is steady, in no time
            self._is_waited_for = True
        if part == "adjustment":
            for each in self._indicators():
                each.adjusted = True
        if part == _REGISTER and self._register:
            self._register.read()

    def dial(self, instrument: str) -> str | None:
        if instrument == _REGISTER and self._register:
            return self._register.noted
        return next((x.dial() for x in self._indicators() if x.own.quantity == instrument), None)

    def truth(self) -> dict[str, Any]:
        return {"items": {name: own.model_dump() for name, own in self._seen.items()}}

    def mount(self, items: Mapping[str, Any]) -> None:
        if items == self._mounted:
            return
        self._mounted, self.live, self._register = items, [], None
        self._seen.update(items)
        for name, own in items.items():
            if isinstance(own, Indicator):
                self.live.append(_Indicator(own, self._plant.stream(f"item {name}")))
            elif isinstance(own, Cup | Vane | HotWire):
                self.live.append(_Anemometer(own))
            elif isinstance(own, Totaliser):
                self._register = _Register(own, self._plant.stream(f"item {name}"))

    def _indicators(self) -> list[_Indicator]:
        return [each for each in self.live if isinstance(each, _Indicator)]

    def _output(self, channel: str) -> float:
        for each in reversed(self.live):
            if each.own.channel == channel:
                return each.output()
        return 0.0
