"""The tunnel's pressure lines: solenoid valves, the leak-test source, leaks and gauges."""

import math
from functools import partial
from operator import call

from pydantic import Field

from simulators.arithmetic import approach
from simulators.channels import PressureChannel
from simulators.part import Part
from simulators.parts.sensors import PressureTransmitter
from simulators.parts.tubes import Tubes
from simulators.plant import Plant
from simulators.values import Pascals, Place, Seconds, Table

_FILL_LAG = 0.5
_TIGHT_DECAY, _LEAKING_DECAY = 5000.0, 60.0  # seconds, of the trapped pressure
_LEAKING_SIGNAL = 0.97
_VALVES = "probe_lines", "swap_legs", "zero", "isolate", "pressurise", "evacuate"


class ValveSettings(Table):
    """This table says which line really switches each valve in the pressure lines."""

    switch_time: Seconds = 2.0
    """The time that a valve takes to switch."""
    source_pressure: Pascals = 900.0
    """The pressure of the leak tester's source."""
    probe_lines: Place | None = None
    """The line of the valve that connects the probe."""
    swap_legs: Place | None = None
    """The line of the valve that swaps a Type S tube's legs."""
    zero: Place | None = None
    """The line of the valve that joins each gauge's ports."""
    isolate: Place | None = None
    """The line of the valve that seals the pressure lines."""
    pressurise: Place | None = None
    """The line of the valve that puts pressure on the impact line."""
    evacuate: Place | None = None
    """The line of the valve that puts suction on the static line."""
    ports: dict[str, Place] = Field(default_factory=dict)
    """The line of each valve that puts a further port on the impact line."""
    leaking_port: str = ""
    """The name of one of those ports that leaks, such as `"P4"`."""


class PressureLines(Part):
    """Each valve is known by its key in [valves], and a gauge's own valve by its place."""

    faults = "line-leak", "valve-stuck"  # the probe's impact line, and the valve that selects it

    def __init__(self, plant: Plant) -> None:
        self._valves: ValveSettings = plant.settings.valves
        self._tubes = plant.find(Tubes)
        self._air = self._tubes.air
        channels: dict[str, PressureChannel] = plant.settings.channels_in("gauge")
        places = {key: getattr(self._valves, key) for key in _VALVES}
        places |= {each.valve: each.valve for each in channels.values() if each.valve}
        places |= {f"port {name}": place for name, place in self._valves.ports.items()}
        self._coils = {key: plant.terminals.line(x) for key, x in places.items() if x}
        self._open = dict.fromkeys(places, False)
        self._obeyed: list[bool] | None = None  # the coils' states, once the valves have followed
        self._travelled: dict[str, float] = {}  # seconds, of the valves that are on their way
        self._by_hand: dict[str, bool] = {}  # what a person has done in a valve's place
        self._is_on = dict(self._open)  # by the valve, or by the person
        self._charged_line = "impact"
        self._line_lag: float = plant.settings.probe.line_lag
        self.line_pressure = self._standard_pressure = self._probe_pressure = 0.0
        self._at_ports: dict[str, float] = {x.ports: 0.0 for x in channels.values() if x.ports}
        self.gauges = [self._gauge(plant, name, channel) for name, channel in channels.items()]
        self.leak_gauges = [
            PressureTransmitter(plant, name, lambda: self.line_pressure)
            for name in plant.settings.channels_in("leak-gauge")
        ]
        self.quantities = {"line-pressure": self._at_item}

    def advance(self, now: float, seconds: float) -> None:
        self._step(seconds, self._air.flow)

    def at_gauge(self, valve: Place | None, tube: str | None) -> float:
        if self._is_on["zero"] or (valve and not self._is_on[valve]):
            return 0.0
        return self._standard_pressure if tube == "standard" else self.line_pressure

    def reading(self, instrument: str) -> float | None:
        """A person reads the one "gauge", or that of a tube, such as "probe gauge"."""
        read = [x for x in self.gauges if instrument in ("gauge", f"{x.settings.tube} gauge")]
        read = [x for x in read if not x.settings.ports]
        if not read:
            return None
        gauge = min(read, key=lambda x: (bool(x.settings.input), bool(x.settings.valve)))
        self._step(math.inf, self._air.flow_by_eye())
        return gauge.shown_for(self.at_gauge(gauge.settings.valve, gauge.settings.tube))

    def by_hand(self, part: str, setting: str) -> None:
        """The ports are connected to "standard", "probe A" or "probe B", or left "open"."""
        if part != "ports":
            return
        if setting == "open" or "zero" in self._by_hand:
            self._by_hand["zero"] = setting == "open"
        if setting not in ("open", "connected"):
            self._by_hand["probe_lines"] = setting.startswith("probe")
            self._by_hand["swap_legs"] = setting == "probe B"
        self._is_on = self._open | self._by_hand

    def _gauge(self, plant: Plant, name: str, channel: PressureChannel) -> PressureTransmitter:
        senses = partial(self.at_gauge, channel.valve, channel.tube)
        if channel.ports:
            senses = partial(self._at_port_gauge, channel.ports)
        gauge = PressureTransmitter(plant, name, senses)
        gauge.faults = "zero-step", "transmitter-upscale", "gauge-dropout"
        if not channel.valve:
            gauge.faults += ("sensor-unplugged",)
        if not plant.settings.channels_in("flow-monitor"):
            gauge.faults += ("sensor-frozen",)
        return gauge

    def _at_port_gauge(self, ports: str) -> float:
        return 0.0 if self._is_on["zero"] else self._at_ports[ports]

    def _at_item(self) -> float:
        """A gauge that is being calibrated shares the standard tube's lines."""
        return self._standard_pressure if self._tubes.standard_is_fixed else self.line_pressure

    def _step(self, seconds: float, velocity: float) -> None:
        self._move_valves(seconds)
        density, is_fixed = self._air.room.density, self._tubes.standard_is_fixed
        on_probe = is_fixed or self._is_on["probe_lines"]
        if on_probe or self._line_lag or self._at_ports:  # its lines fill, connected or not
            felt, lag = self._tubes.probe_heads(velocity, density), self._line_lag
            self._probe_pressure = approach(self._probe_pressure, felt.velocity, seconds, lag)
            for ports, before in self._at_ports.items():
                self._at_ports[ports] = approach(before, getattr(felt, ports), seconds, lag)
        if is_fixed:
            self._standard_pressure = self._tubes.standard_head(velocity, density)
        if self._is_on["isolate"]:
            self._step_isolated(on_probe, seconds)
        elif on_probe:
            head = -self._probe_pressure if self._is_on["swap_legs"] else self._probe_pressure
            self.line_pressure = head * _LEAKING_SIGNAL if "line-leak" in self.struck else head
        else:
            self.line_pressure = self._tubes.standard_head(velocity, density)

    def _step_isolated(self, on_probe: bool, seconds: float) -> None:
        pressurising = self._is_on["pressurise"]
        if pressurising or self._is_on["evacuate"]:
            self._charged_line = "impact" if pressurising else "static"
            source = self._valves.source_pressure
            self.line_pressure = approach(self.line_pressure, source, seconds, _FILL_LAG)
        else:
            leaks = "line-leak" in self.struck and on_probe and self._charged_line == "impact"
            if tested := [name for name in self._valves.ports if self._is_on[f"port {name}"]]:
                leaks = self._valves.leaking_port in tested
            self.line_pressure *= math.exp(-seconds / (_LEAKING_DECAY if leaks else _TIGHT_DECAY))

    def _move_valves(self, seconds: float) -> None:
        if (states := list(map(call, self._coils.values()))) == self._obeyed:
            return
        told = zip(self._coils, states, strict=True)
        moving = [key for key, is_on in told if is_on != self._open[key]]
        self._obeyed = None if moving else states
        if "valve-stuck" in self.struck:
            moving = [key for key in moving if key != "probe_lines"]
        self._travelled = {key: self._travelled.get(key, 0.0) + seconds for key in moving}
        for key in moving:
            if self._travelled[key] >= self._valves.switch_time:
                self._open[key] = not self._open[key]
        self._is_on = self._open | self._by_hand
