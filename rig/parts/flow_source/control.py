"""What the other parts may ask of any flow source, and the steps that all carry out alike."""

import math
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from rig.blocks import steps
from rig.blocks.states import BeginJob, Discard, State, Task
from rig.parts.faults import JobFault
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.part import Assembly, Part, Work
from rig.parts.shared.scans import Activity, Scan


class FlowSource(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.reference = self.rig.part(FlowReferenceSettings)
        self.channel = self.reference.channel(self.rig)
        self.setting: float | None = None  # of its full output; None while it is meant to be off
        self.held_flow: float | None = None  # in a tunnel, the velocity
        self.set_at = -math.inf  # when the conditions' flow was last found to be held
        self._sought_flow: float | None = None  # while it is being regulated
        self._regulations = 0
        self._meanwhile: Activity[None] | None = None  # a regulation that was not waited for

    @property
    def standing(self) -> tuple[float | None, int]:
        """It is the same for as long as the source is left alone."""
        return self.setting, self._regulations

    def reach(self, target: float, plate: str | None, leeway: float) -> Activity[None]:
        """Bring the flow to a target, or raise. Its window may be `leeway` times shorter."""
        raise NotImplementedError

    def stop(self, task: Task) -> Activity[None]:
        raise NotImplementedError

    def setting_for(self, target: float, plate: str | None) -> float:
        return 0.0

    def command(self, setting: float) -> None:
        """Change its setting at once."""
        self.release()

    def jump_to(self, flow: float, plate: str | None) -> None:
        """Without regulating."""
        is_velocity = self.reference.quantity == "Velocity"
        step = steps.SetFlow(flow) if is_velocity else steps.SetConditions(flow, None, plate)
        if refusal := self.rig.refusal(step):
            raise JobFault(refusal)
        self.command(self.setting_for(flow, plate))

    def release(self) -> None:
        """The flow no longer counts as held."""
        self.held_flow = None

    # For a heater, which only a source that flowrig can run may have.

    def keep_flow(self) -> None:
        """At each scan, while the duct's temperature is still on its way."""

    def run_on_time(self) -> float:
        """Once this program falls silent."""
        raise NotImplementedError

    def is_running(self, scan: Scan) -> bool | None:
        """None if it answers, but cannot say."""
        raise NotImplementedError

    def blow(self, setting: float) -> None:
        """At this setting or more."""
        raise NotImplementedError

    def inability(self, scan: Scan) -> str | None:
        """Why it cannot purge a heater."""
        raise NotImplementedError

    def outputs(self) -> Mapping[str, Any]:
        return {"fan_setting": self.setting, "flow": self.held_flow}

    def bands(self) -> Mapping[str, tuple[float, float]]:
        if not (flow := self.held_flow or self._sought_flow):
            return {}
        room = self.rig.settling.flow_tolerance * flow
        return {self.channel: (flow - room, flow + room)}

    def work(self) -> Work:
        return {
            (State.REGULATING, steps.SetFlow): self._set_velocity,
            (State.REGULATING, steps.SetConditions): self._set_conditions,
            (State.REGULATING, steps.StopFlow): self._stop,
            (State.REGULATING, steps.Fit): self._stop,
            (State.POSITIONING, BeginJob): self._give_up_meanwhile,
            (State.TIDYING, Discard): self._give_up_meanwhile,
        }

    def go_on(self) -> None:
        if self._meanwhile and next(self._meanwhile, None) is None:
            self._meanwhile = None

    def must_change(self, task: Task) -> bool:
        if isinstance(task, steps.SetConditions):
            return self.held_flow != self.rig.flow_aim(task)
        return isinstance(task, steps.SetFlow) and self.held_flow != task.velocity

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        return {"fan_setting": self.setting or 0.0}

    def _set_velocity(self, step: steps.SetFlow) -> Activity[None]:
        if self._sought_flow != step.velocity:
            self._give_up_meanwhile(step)
        if not step.wait and self.rig.part(FlowSourceSettings).runs_meanwhile(self.rig):
            if self._meanwhile is None:
                self._meanwhile = self._hold(step.velocity, None)
                self.go_on()
            return
        while self._meanwhile:
            yield "the flow is still being regulated"
        if self.held_flow != step.velocity:
            yield from self._hold(step.velocity, None)

    def _stop(self, task: Task) -> Activity[None]:
        self._give_up_meanwhile(task)
        with closing(self.stop(task)) as stopping:
            if isinstance(task, steps.StopFlow) and not task.wait:
                next(stopping, None)  # the order is given at once, and only the waiting is left out
            else:
                yield from stopping

    def _give_up_meanwhile(self, task: Task) -> None:
        """The source stays at its setting, and the flow does not count as held."""
        if self._meanwhile:
            self._meanwhile.close()
        self._meanwhile = None

    def _set_conditions(self, step: steps.SetConditions) -> Activity[None]:
        if self.must_change(step):
            aim, plate = self.rig.flow_aim(step), self.reference.plate_for(self.rig, step)
            yield from self._hold(aim, plate, self.rig.leeway(step))
        self.set_at = self.clock.monotonic()

    def _hold(self, target: float, plate: str | None, leeway: float = 1.0) -> Activity[None]:
        self.release()
        self._sought_flow = target
        self._regulations += 1
        try:
            yield from self.reach(target, plate, leeway)
        finally:
            self._sought_flow = None
        self.held_flow = target
