"""What a part says of itself before anything is connected. Nothing here does any I/O."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeVar

from pydantic import Field

from instruments.roles import Terminal
from rig.base.errors import KeyProblem
from rig.base.names import in_words
from rig.blocks import steps
from rig.blocks.outcomes import Measurement
from rig.config.any_device import DeviceConfig
from rig.config.channels import DERIVED_UNITS, AnyGauge, Channel, Gauge
from rig.config.duct import Duct
from rig.config.fields import Table
from rig.config.identity import LabIdentity
from rig.config.references import Reference
from rig.config.sections import Limits, Notices, Settling
from rig.parts.asked import Asked, Forecast

T = TypeVar("T")

_LEEWAY = 2.0
_USABLE_RANGE = 0.9  # of a gauge, leaving room for the flow's noise


class Line(NamedTuple):
    """A switched output."""

    device: str
    terminal: Terminal

    def __str__(self) -> str:
        return f"{self.device} {self.terminal}"


class DeviceUse(NamedTuple):
    key: str  # of rig.toml
    device: str
    role: str


class ReferenceUse(NamedTuple):
    key: str  # of the table that names it
    name: str
    units: tuple[str, ...]  # that its uncertainty may be stated in


class Timer(Protocol):
    def time_for(self, rig: "RigSettings", step: steps.Step, forecast: Forecast) -> float: ...


class PartSettings(Table):
    """A part answers only the questions that concern it."""

    lines_key: ClassVar[str] = "valves.device"  # names the device of its lines
    first_steps: ClassVar[tuple[steps.Step, ...]] = ()  # of every run, with the rig at rest

    def check(self, rig: "RigSettings") -> None:
        """Raises KeyProblem if it does not fit the rest of rig.toml."""

    def device_uses(self, rig: "RigSettings") -> Iterable[DeviceUse]:
        """Other than those of its channels and lines."""
        return ()

    def reference_uses(self) -> Iterable[ReferenceUse]:
        return ()

    def lines(self, rig: "RigSettings") -> dict[str, Line]:
        """By key in rig.toml."""
        return {}

    def held_lines(self, rig: "RigSettings") -> Iterable[Line]:
        """Those that a watchdog must not release, as that would cut the flow."""
        return ()

    def refusal(self, rig: "RigSettings", step: steps.Step) -> str | None:
        """Why it cannot do a step. A setpoint out of reach is refused, and never clipped."""
        return None

    def least_flow_aim(self, rig: "RigSettings", step: steps.SetConditions) -> float:
        return 0.0

    def steps_before(self, rig: "RigSettings", step: steps.Step) -> Iterable[steps.Step]:
        return ()

    def tasks_by_hand(self, rig: "RigSettings", step: steps.Step) -> Iterable[str]:
        """What a person does in its place."""
        return ()

    def preparation_time(self, rig: "RigSettings") -> float:
        return 0.0

    def time_for(self, rig: "RigSettings", step: steps.Step, forecast: Forecast) -> float:
        """Seconds, on top of what the parts before it take. A person's time is not counted."""
        return 0.0

    def timer(self, rig: "RigSettings") -> Timer:
        """A part whose times depend on earlier steps gives a new object that remembers them."""
        return self

    def departures(self, rig: "RigSettings", asked: Asked, sample: Measurement) -> Iterable[str]:
        """How a recorded sample differs from what was asked of this part."""
        return ()

    def unconfirmed(self, rig: "RigSettings") -> Iterable[str]:
        """What cannot be read back, on a rig that is safe all the same."""
        return ()

    def panel(self, rig: "RigSettings") -> dict[str, Any]:
        """Its share of the console's page. docs/architecture.md lists the keys."""
        return {}


_NOUNS = {
    "gauge": "gauge",
    "orifice-gauge": "gauge",
    "element-gauge": "gauge",
    "leak-gauge": "gauge",
    "inlet-pressure": "gauge",
    "flow-monitor": "monitor",
    "air-temperature": "thermometer",
    "duct-temperature": "thermometer",
    "heater-outlet": "thermometer",
    "reference-meter": "meter",
    "item": "input",
    "airflow-switch": "switch",
}
_SAYS_WHAT_IT_IS = ("gauge", "meter", "monitor", "sensor", "trans", "thermo", "input", "switch")


class RigSettings(Table):
    """The tables that every rig has. `RigConfig` adds those of the parts."""

    simulated: bool = False
    """True marks a lab whose instruments are the emulators of `flowrig twin`, which writes this
    line itself. Its certificates are marked as simulated. Leave it out for a real rig."""
    lab: LabIdentity
    duct: Duct
    limits: Limits = Limits()
    settling: Settling = Settling()
    notices: Notices = Notices()
    devices: dict[str, DeviceConfig] = Field(default_factory=dict)
    """Each instrument has a table, under a name that you choose. Give it a `preset` or a `driver`,
    and say where it is connected. The other tables refer to the device by that name."""
    channels: dict[str, Channel]
    """A channel is one measured input, under a name that you choose. Its `role` says what it
    measures. Every rig needs one channel with the role `air-temperature`."""
    references: dict[str, Reference]

    def __hash__(self) -> int:
        """By identity, so that what is worked out from one rig can be cached."""
        return id(self)

    @cached_property
    def parts(self) -> list[PartSettings]:
        return []

    def find(self, kind: type[T]) -> T | None:
        found: dict[type, T | None] = self._by_kind
        if kind not in found:
            found[kind] = next((part for part in self.parts if isinstance(part, kind)), None)
        return found[kind]

    @cached_property
    def _by_kind(self) -> dict[type, Any]:
        return {}

    def part(self, kind: type[T]) -> T:
        """One that the rig is known to have."""
        found = self.find(kind)
        assert found is not None
        return found

    def refusal(self, step: steps.Step) -> str | None:
        return next(filter(None, (part.refusal(self, step) for part in self.parts)), None)

    def flow_aim(self, step: steps.SetConditions) -> float:
        return max(step.flow, *(part.least_flow_aim(self, step) for part in self.parts))

    def leeway(self, step: steps.SetConditions) -> float:
        """How many times sooner its flow is judged. Near a heater's minimum, it is not hurried."""
        least = max(part.least_flow_aim(self, step) for part in self.parts)
        has_room = step.flow * (1 - self.settling.flow_tolerance) > least
        return _LEEWAY if step.roughly and has_room else 1.0

    def steps_before(self, step: steps.Step) -> list[steps.Step]:
        return [each for part in self.parts for each in part.steps_before(self, step)]

    def fits_in(self, block: steps.Block) -> list[steps.Fit]:
        """All that a person may have to change for it."""
        every = (each for step in block.steps for each in (*self.steps_before(step), step))
        return [each for each in every if isinstance(each, steps.Fit)]

    def called(self, channel: str) -> str:
        """What an operator calls it, to follow "the": "high range gauge" for high_range."""
        words = in_words(channel.replace(".", " "))
        role = self.channels[channel].role if channel in self.channels else ""
        noun = _NOUNS.get(role, "")
        if not noun or any(each in words.casefold() for each in _SAYS_WHAT_IT_IS):
            return words
        name, _, number = words.rpartition(" ")
        return f"{name} {noun} {number}" if name and number.isdigit() else f"{words} {noun}"

    def channels_of(self, role: type[T]) -> dict[str, T]:
        """The caller must not change it."""
        if role not in self._by_role:
            named = self.channels.items()
            self._by_role[role] = {name: each for name, each in named if isinstance(each, role)}
        return self._by_role[role]

    @cached_property
    def _by_role(self) -> dict[type, dict[str, Any]]:
        return {}

    def with_channels(self, changed: Mapping[str, Channel]) -> Self:
        copy = self.model_copy(update={"channels": {**self.channels, **changed}})
        vars(copy).pop("_by_role", None)
        return copy

    def only(self, role: type[T]) -> tuple[str, T]:
        """The name and settings of the one channel in a role."""
        return next(iter(self.channels_of(role).items()))

    def require_one(self, role: type, name: str) -> None:
        if len(self.channels_of(role)) != 1:
            raise KeyProblem("channels", f'needs exactly one channel with role = "{name}".')

    def unit_of(self, channel: str) -> str:
        return DERIVED_UNITS.get(channel) or self.channels[channel].unit

    @cached_property
    def typed_channels(self) -> frozenset[str]:
        return frozenset(name for name, each in self.channels.items() if each.by_hand)

    @cached_property
    def head_gauges(self) -> dict[str, Gauge]:
        """Those that read a velocity head, and not a directional probe's other ports."""
        return {name: each for name, each in self.channels_of(Gauge).items() if not each.ports}

    def gauge_for(self, pressure: float) -> str | None:
        """The most sensitive gauge that has room for this pressure."""
        gauges = self.head_gauges
        fitting = [name for name in gauges if pressure <= _USABLE_RANGE * gauges[name].range[1]]
        return min(fitting, key=lambda name: gauges[name].range[1], default=None)

    def uncancelled(self, gauge: AnyGauge, reading: float) -> float:
        """A gauge's standard uncertainty other than that of its gain."""
        fixed = self.references[gauge.reference].standard_uncertainty(0.0)
        return math.hypot(fixed, gauge.curve.uncertainty(reading) if gauge.curve else 0.0)

    def lines_on(self, device: str, terminals: dict[str, Terminal | None]) -> dict[str, Line]:
        """Those that are wired. A terminal may name another device, like "relays:3"."""
        lines = {}
        for key, terminal in terminals.items():
            other, _, own = str(terminal).partition(":")
            if own and other in self.devices:
                lines[key] = Line(other, int(own) if own.isdecimal() else own)
            elif terminal is not None:
                lines[key] = Line(device, terminal)
        return lines

    @cached_property
    def lines(self) -> dict[str, Line]:
        """By key in rig.toml. Drivers go through them in this order, which transcripts hold."""
        return {key: x for part in reversed(self.parts) for key, x in part.lines(self).items()}


def required(value: float | None, key: str, needer: str) -> float:
    if value is None:
        raise KeyProblem(key, f"is missing. {needer} needs it.")
    return value
