"""The [fan] of rig.toml."""

import math
from collections.abc import Iterable
from typing import Any

from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.config.fields import OPERATOR, Flow, Pressure, Terminal, Velocity
from rig.config.validation import suggestion
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.settings import Line, RigSettings, required

_FINEST_BY_HAND = 0.02


class FanSettings(FlowSourceSettings):
    """This table describes the fan. A rig has either a fan or a flow controller."""

    table = "fan"
    lines_key = "fan.device"
    output_keys = ("signal", "run")
    output_is_guarded = False

    run: Terminal | None = None
    """The line that starts the drive, if its speed is set through an analog `output`."""
    velocity_at_full_speed: Velocity | None = None
    """The velocity in a wind tunnel with the fan at full speed. A tunnel needs it unless a person
    sets the fan. A rough figure will do, because the measured velocity corrects it."""
    pressure_at_full_speed: Pressure | None = None
    """The pressure that the fan makes at full speed with its outlet shut. A rig for volume flows
    needs it. A rough figure will do."""
    flow_at_full_speed: Flow | None = None
    """The flow at full speed with no flow reference in the way. A rig for volume flows needs it. A
    rough figure will do."""

    def nominal_setting(self, rig: RigSettings, flow: float, plate: str | None) -> float:
        reference = rig.part(FlowReferenceSettings)
        if reference.quantity == "Velocity":
            assert self.velocity_at_full_speed is not None
            return flow / self.velocity_at_full_speed
        assert self.pressure_at_full_speed and self.flow_at_full_speed
        of_loss = reference.permanent_loss(flow, plate) / self.pressure_at_full_speed
        return math.sqrt(of_loss + (flow / self.flow_at_full_speed) ** 2)

    def size(self) -> list[float | None]:
        return [self.velocity_at_full_speed, self.pressure_at_full_speed, self.flow_at_full_speed]

    def check(self, rig: RigSettings) -> None:
        known = [*rig.devices, OPERATOR]
        if self.device not in known:  # what else is needed depends on it
            message = f'"{self.device}" is not a device. {suggestion(self.device, known)}'
            raise KeyProblem("fan.device", message)
        highest, full = rig.limits.max_velocity, self.velocity_at_full_speed
        if rig.part(FlowReferenceSettings).quantity == "Flow":
            for key in ("pressure_at_full_speed", "flow_at_full_speed"):
                required(getattr(self, key), f"fan.{key}", "A rig for volume flows")
        elif highest and full and highest > full:
            message = "is beyond the fan's full speed. Lower it, or raise velocity_at_full_speed."
            raise KeyProblem("limits.max_velocity", message)
        elif not self.by_hand:
            required(full, "fan.velocity_at_full_speed", "A tunnel")
        if self.by_hand and rig.settling.flow_tolerance < _FINEST_BY_HAND:
            message = 'is too fine for a fan set by hand. Use "3 %".'
            raise KeyProblem("settling.flow_tolerance", message)

    def lines(self, rig: RigSettings) -> dict[str, Line]:
        return rig.lines_on(self.device, {"fan.run": self.run})

    def held_lines(self, rig: RigSettings) -> Iterable[Line]:
        return self.lines(rig).values()

    def tasks_by_hand(self, rig: RigSettings, step: steps.Step) -> Iterable[str]:
        if self.by_hand and isinstance(step, steps.SetFlow | steps.SetConditions):
            yield "set the fan"

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        return {
            "symbols": [{"shape": "fan", "by_hand": self.by_hand}],
            "readouts": [{"title": "Fan", "channel": "fan.speed"}],
            "stop_label": "Fan off",
        }
