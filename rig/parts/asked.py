"""What a job's steps have asked for so far. The planner keeps these, and the parts read them."""

from dataclasses import dataclass, field

from rig.blocks import steps
from rig.parts.characteristics import Characteristics


@dataclass
class Forecast:
    """For estimates: how the rig should stand when a step begins."""

    known: Characteristics
    began: float = 0.0  # when the step does
    now: float = 0.0  # when the parts before this one have done their share of it
    flow: float | None = None
    flow_held_at: float = 0.0  # when the fan's last regulation ends
    temperature: float | None = None
    position: steps.Position = field(default_factory=lambda: steps.Position(None))

    def is_changed_by(self, step: steps.Step) -> bool:
        """Whether a step sets another flow or temperature."""
        if isinstance(step, steps.SetConditions):
            return (step.flow, step.temperature) != (self.flow, self.temperature)
        return isinstance(step, steps.SetFlow) and step.velocity != self.flow


@dataclass
class Asked:
    """For departures: what a sample of one block must show. None is anything."""

    flow: float | None = None
    conditions: steps.SetConditions | None = None
    settling: steps.SettleConditions | None = None
    position: steps.Position | None = None
    band: steps.Settle | None = None
    zero: float = 0.0  # of the gauge, as the block last read it
    fits: dict[str, steps.Fit] = field(default_factory=dict)
