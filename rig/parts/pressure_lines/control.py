"""Which tube and which gauge are connected.

Valves are named by their keys in rig.toml. For one that the rig lacks, a person is asked.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from rig.blocks import steps
from rig.blocks.states import ConnectGauge, State, Task
from rig.config.channels import Gauge
from rig.parts.faults import JobFault
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.part import Assembly, Part, Work
from rig.parts.pressure_lines.settings import PROBE_LINES, SWAP_LEGS, ZERO, ValveSettings
from rig.parts.shared.scans import Activity
from rig.parts.tubes import own_gauge, regulates_on_standard_tube


class PressureLines(Part):
    settings_kind = ValveSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.switch_time = self.rig.part(ValveSettings).switch_time
        self.source: tuple[steps.Tube | None, steps.Side] = None, "A"
        self.gauge: str | None = None  # the one that is read
        self._also: tuple[str, ...] = ()  # on the probe's other ports
        self.on_standard_since = math.inf  # when it was confirmed to be in the duct and on a gauge
        self._standard_gauge = own_gauge(self.rig, "standard")
        self._guides_the_fan = regulates_on_standard_tube(self.rig)
        if ZERO in self.rig.lines and (self._standard_gauge or not self._guides_the_fan):
            self.asker.assume("ports", "standard")

    @property
    def gauges_read(self) -> list[str]:
        """A standard tube that has its own gauge is read together with the probe."""
        if self.gauge is None:
            return []
        return list(dict.fromkeys([self.gauge, self._standard_gauge or self.gauge, *self._also]))

    @property
    def is_at_zero(self) -> bool:
        """Whether the zero valve keeps the pressure from the gauge that is read."""
        valve = self.rig.lines.get(ZERO)
        return bool(self.gauge and valve and self.relays.is_on(valve))

    def channels_in_use(self) -> Iterable[str]:
        """Lines that a person is handling give any reading at all."""
        question = self.asker.question
        return () if question and {"ports", "tube"} & question.actions.keys() else self.gauges_read

    def outputs(self) -> Mapping[str, Any]:
        return {"gauge": self.gauge}

    def work(self) -> Work:
        return {
            # It spares the gauge a surge, and starts on its zero.
            (State.COOLING, steps.SetConditions): lambda step: self.switch({ZERO: True}),
            (State.SETTLING, steps.SettleConditions): self._connect_gauge,
            (State.POSITIONING, ConnectGauge): self._connect_for_a_person,
            (State.LEAK_CHECKING, steps.LeakCheck): lambda step: self.use_gauge(None),
        }

    def chosen_gauge(self) -> str:
        if self.gauge is None:
            raise JobFault("the procedure reads a gauge without selecting one")
        return self.gauge

    def use_gauge(self, name: str | None) -> None:
        """Its valve is left as it is. Where each tube has its own, that is the one."""
        if name in self.rig.head_gauges and self._standard_gauge:
            name = own_gauge(self.rig, self.source[0] or "standard")
        self.gauge = name

    def select_gauge(self, name: str | None, also: tuple[str, ...] = ()) -> Activity[None]:
        self._also = also
        self.use_gauge(name)
        return self.set({f"channels.{x}.valve": x == name for x in self.rig.channels_of(Gauge)})

    def _connect_gauge(self, task: Task) -> None:
        if self.gauge:
            self.switch({ZERO: False})

    def _connect_for_a_person(self, task: ConnectGauge) -> Activity[None] | None:
        if self.gauge and self._guides_the_fan:
            return self.connect()
        self._connect_gauge(task)
        return None

    def connect(self) -> Activity[None]:
        """Put the chosen tube on its gauge, and wait until that is so."""
        yield from self.set({ZERO: False})
        yield from self.asker.confirm()
        is_standard = self._standard_gauge or self.source[0] == "standard"
        if self._guides_the_fan and is_standard and math.isinf(self.on_standard_since):
            self.on_standard_since = self.clock.monotonic()
            self.scans.note_disturbance(self.on_standard_since)

    def have_checked(self, cause: str) -> Activity[bool]:
        """Asks a person to look at what they have connected. False where that is nothing."""
        tube = "standard" if self._standard_gauge and not self.source[0] else self.source[0]
        done = steps.Position(tube), steps.Zero("")
        rig = self.rig
        if not any(x for part in rig.parts for step in done for x in part.tasks_by_hand(rig, step)):
            return False
        setting = f"probe {self.source[1]}" if tube == "probe" else "standard"
        text = (
            f"{cause} Check that the fan turns, that the tube is in the duct and faces the flow, "
            "and that its lines are on the gauge, the right way round."
        )
        self.on_standard_since = math.inf
        self.asker.assume("ports", "?")
        self.asker.instruct("ports", setting, text)
        yield from self.asker.confirm()
        yield from self.connect()
        return True

    def route(self, tube: steps.Tube | None, side: steps.Side = "A") -> None:
        """Choose a tube. The gauges see their own zero meanwhile."""
        self.source = tube, side
        self.use_gauge(self.gauge)
        self.switch({ZERO: True})
        if tube is None:
            self.asker.withdraw("ports")  # nothing is about to be read
            if self._standard_gauge or self._guides_the_fan:
                self.asker.assume("ports", "?")  # a leak check by hand takes the lines off
        # Turning the tube makes leg B the impact leg, so its two lines change places.
        self.switch({PROBE_LINES: tube == "probe", SWAP_LEGS: self.source == ("probe", "B")})

    def open_to(self, tube: steps.Tube) -> dict[str, bool]:
        """Choose a tube's lines as they are. Returns how the valves must then be set."""
        self.source, self.on_standard_since = (tube, "A"), math.inf
        return {PROBE_LINES: tube == "probe", SWAP_LEGS: False, ZERO: False}

    def at_rest_from(self, keys: Iterable[str]) -> float:
        """When the last of these valves has ended its travel."""
        lines = self.rig.lines
        return (
            self.relays.switched_at(lines[key] for key in keys if key in lines) + self.switch_time
        )

    def set(self, states: Mapping[str, bool]) -> Activity[None]:
        """Switch, and wait out the travel, also of a valve that was switched just before."""
        self.switch(states)
        at_rest = self.at_rest_from(states)
        while self.scan.time < at_rest:
            yield "valves are switching"

    def switch(self, states: Mapping[str, bool]) -> None:
        lines = self.rig.lines
        self.relays.switch({lines[key]: on for key, on in states.items() if key in lines})
        if states.get(ZERO):
            self.on_standard_since = math.inf
        if ZERO in states and self.rig.channels_of(Gauge):
            self._instruct(zeroing=states[ZERO])

    def _instruct(self, zeroing: bool) -> None:
        rig, (tube, side) = self.rig, self.source
        gauges = list(rig.head_gauges)
        gauge = self._called(gauges[0]) if len(gauges) == 1 else "the gauges"
        by_hand = ZERO not in rig.lines and len(gauges) < len(rig.channels_of(Gauge))
        others = ", and the other gauges to their ports" if by_hand else ""
        has_two_tubes = rig.part(FlowReferenceSettings).quantity == "Velocity"
        is_routed = not has_two_tubes or {PROBE_LINES, SWAP_LEGS} <= rig.lines.keys()
        if zeroing and ZERO not in rig.lines:
            gauge = gauge if len(gauges) == len(rig.channels_of(Gauge)) else "each gauge"
            is_read_by_eye = any(each.by_hand for each in rig.channels_of(Gauge).values())
            level = ", and check the level" if is_read_by_eye else ""
            self.asker.instruct("ports", "open", f"Open both ports of {gauge} to the room{level}.")
        elif is_routed and ZERO in rig.lines:
            return
        elif is_routed:
            self.asker.instruct("ports", "connected", f"Connect {gauge} again{others}.")
        elif tube == "probe":
            joins = f"{self._name_for('probe', gauge)} to the probe"
            if self._standard_gauge and ZERO not in rig.lines:
                joins = f"{self._called(self._standard_gauge)} to the standard tube, and {joins}"
            text = f"Connect {joins}, with leg {side} as the impact leg{others}."
            self.asker.instruct("ports", f"probe {side}", text)
        elif self._standard_gauge and ZERO in rig.lines:
            self.asker.withdraw("ports")  # the standard tube's lines are never taken off
        else:
            text = f"Connect {self._name_for('standard', gauge)} to the standard tube."
            self.asker.instruct("ports", "standard", text)

    def _name_for(self, tube: steps.Tube, shared: str) -> str:
        return self._called(name) if (name := own_gauge(self.rig, tube)) else shared

    def _called(self, gauge: str) -> str:
        return f"the {self.rig.called(gauge)}"
