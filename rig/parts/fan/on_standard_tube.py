"""A driven fan in a tunnel that has no flow monitor. It is regulated on the standard tube.

The flow cannot be seen while the probe is on the gauge. So after a block has been discarded, it is
looked at again, with the fan left as it is.
"""

from statistics import fmean

from instruments.roles import FanStatus
from rig.blocks import steps
from rig.blocks.states import Discard, State, Task
from rig.config.channels import Gauge
from rig.metrology.display import shown
from rig.parts import read_back
from rig.parts.fan.control import Fan
from rig.parts.fan.settings import FanSettings
from rig.parts.faults import RigFault
from rig.parts.flow_monitor.tube_velocity import LAGS
from rig.parts.gauges.control import Gauges
from rig.parts.part import Assembly, Work
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.settings import RigSettings
from rig.parts.shared.scans import Activity
from rig.parts.stage.control import Placement
from rig.parts.tubes import (
    has_fixed_standard,
    largest_gauge,
    regulates_on_standard_tube,
    velocity_head,
)

_SOME_FLOW = 0.25  # of the target; a fan's curve is never so far off
_FLOW_LOST = 0.5  # of the flow that was held
_CLEAR_CHANGE = 0.05  # of the fan's setting
_FOLLOWS = 0.3  # of that change, at the least


class FanOnStandardTube(Fan):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._lines = assembly.part(PressureLines)
        self._gauges = assembly.part(Gauges)
        self._is_doubted = False
        self._last_target = 0.0
        self._has_ramped = False  # in this regulation
        self._before: tuple[float, float] | None = None  # a setting in it, and the velocity

    @classmethod
    def belongs_to(cls, rig: RigSettings) -> bool:
        return rig.find(FanSettings) is not None and regulates_on_standard_tube(rig)

    def work(self) -> Work:
        return {
            **super().work(),
            (State.REGULATING, steps.SetFlow): self._set_or_check,
            (State.TIDYING, Discard): self._doubt,
        }

    def must_change(self, task: Task) -> bool:
        return super().must_change(task) or (self._is_doubted and isinstance(task, steps.SetFlow))

    def reach(self, target: float, plate: str | None, leeway: float) -> Activity[None]:
        # A person's time, if they must look for a fault, is kept out of the regulation's timeout.
        yield from super()._ramp_to(self.setting_for(target, plate))
        yield from self._require_flow(_SOME_FLOW * target)
        self._has_ramped, self._before = False, None
        yield from super().reach(target, plate, leeway)

    def _doubt(self, task: Discard) -> None:
        self._is_doubted = True

    def _set_or_check(self, step: steps.SetFlow) -> Activity[None]:
        placement = self.assembly.part(Placement)
        place = placement.place
        yield from self._connect_standard(step.velocity)
        if self.held_flow == step.velocity:
            yield from self._require_flow(_FLOW_LOST * step.velocity)
        else:
            yield from self._set_velocity(step)
        self._is_doubted = False
        if place.tube == "probe" and placement.place != place:
            yield from placement.position(place)

    def _connect_standard(self, target: float) -> Activity[None]:
        # The gauge must bear the velocity that is being left, and a first guess that is too high.
        fastest = max(target, self._last_target if self.setting else 0.0)
        self._last_target = target
        head = velocity_head(self.reference.curve_tolerance * fastest)
        yield from self._gauges.select(steps.SelectGauge(head))
        if not has_fixed_standard(self.rig):
            yield from self.assembly.part(Placement).position(steps.Position("standard"))
        yield from self._gauges.zeroing.renew(air_is_still=self.setting is None)
        yield from self._lines.connect()

    def _require_flow(self, least: float) -> Activity[None]:
        """Where a person made the connections, they are asked once to look at them."""
        if (yield from self._shows(least)):
            return
        cause = f"shows too little flow for a fan at {self.setting or 0.0:.0%}"
        was_asked = yield from self._lines.have_checked(f"The standard tube {cause}.")
        if not (was_asked and (yield from self._shows(least))):
            raise RigFault(
                f"the standard tube {cause}. Check that the fan turns, the duct, the tube's lines "
                "and its gauge."
            )

    def _shows(self, least: float) -> Activity[bool]:
        lag = self.rig.channels_of(Gauge)[largest_gauge(self.rig)].time_constant
        deadline = self.clock.monotonic() + LAGS * lag + self.rig.settling.flow_window
        while self.scan.time <= deadline:
            yield "waiting for the standard tube to show the flow"
            if self.scan.values[self.channel] >= least:
                return True
        return False

    def _ramp_to(self, setting: float) -> Activity[None]:
        if self._has_ramped:  # so the velocity has settled at the setting before
            self._require_response()
        self._has_ramped = True
        return super()._ramp_to(setting)

    def _require_response(self) -> None:
        """A reading that is stuck a little short of the target would drive the fan ever faster."""
        assert self.setting is not None
        scans = self.scans.since(self.scan.time - self.rig.settling.flow_window / 2)
        velocity = fmean(scan.values[self.channel] for scan in scans)
        setting, earlier = self._before = self._before or (self.setting, velocity)
        change = self.setting / setting - 1
        if abs(change) > _CLEAR_CHANGE and (velocity / earlier - 1) / change < _FOLLOWS:
            raise RigFault(
                f"the standard tube stays at {shown(velocity, 'm/s')}, although the fan's setting "
                f"has changed by {change:+.0%}. Check its gauge, its lines and the drive's limits."
            )

    def _air_moves(self) -> bool:
        """The standard tube may be off its gauge, so the drive's ramp is waited out too."""
        status = self.scan.report(FanStatus)
        return super()._air_moves() or (status is not None and status.speed > read_back.AT_REST)
