"""Which way the air meets a probe: the tunnel's own crookedness, and the axes that aim the probe.

Yaw is about the probe's shaft, and is positive clockwise as seen from its tail.
"""

import math
from collections.abc import Mapping
from random import Random
from typing import Any

from simulators.arithmetic import draw_error
from simulators.parts.stage import Axis, StageSettings
from simulators.values import Angle, Change, Table

_AT = 0.1  # metres from the calibration point, where the figures of a flow map hold


class FlowMap(Table):
    """This table says how crooked and uneven the tunnel's flow is. It matters only on a rig with an
    axis for yaw, pitch or a survey."""

    largest_angle: Angle = 0.0
    """The limit within which the flow's yaw and pitch are drawn, if they are not given."""
    yaw: Angle | None = None
    """The flow's yaw at the calibration point."""
    pitch: Angle | None = None
    """The flow's pitch at the calibration point."""
    swirl: Angle = math.radians(1)
    """The angle by which yaw grows 100 mm further up, and by which pitch falls 100 mm further
    across."""
    fall: Change = 0.01
    """How much slower the air is 100 mm from the duct's axis. This grows with the square of the
    distance."""
    slope: Change = 0.003
    """How much faster the air is 100 mm further across."""


class Directions:
    def __init__(
        self, stage: StageSettings, motors: Mapping[str, Axis], flow: FlowMap, rng: Random
    ) -> None:
        self._stage, self._motors, self._rng = stage, motors, rng
        drawn = {x: rng.uniform(-flow.largest_angle, flow.largest_angle) for x in ("yaw", "pitch")}
        given = flow.model_dump(include={*drawn}, exclude_none=True)
        self._map: dict[str, Any] = flow.model_dump(exclude={"largest_angle"}) | drawn | given
        named = {name: axis.uncertainty for name, axis in stage.axes.items()}
        named |= {name: axis.uncertainty for name, axis in stage.by_hand.items()}
        self._errors = {name: draw_error(rng, each) for name, each in named.items()}
        self.set_by_hand = dict.fromkeys(stage.by_hand, 0.0)
        self.has_yaw = "yaw" in named
        self.is_fixed = not named.keys() & {"yaw", "pitch", "across", "up"}

    def put(self, name: str, place: float) -> None:
        """A person sets it to within half a step of its scale, which is three deviations."""
        slip = self._rng.gauss(0.0, self._stage.by_hand[name].resolution / 6)
        self.set_by_hand[name] = place + slip

    def velocity_factor(self) -> float:
        across, up = self._place("across") / _AT, self._place("up") / _AT
        return float(1 - self._map["fall"] * (across**2 + up**2) + self._map["slope"] * across)

    def angles(self) -> tuple[float, float]:
        """The yaw and the pitch of the probe's scribe line against the air."""
        across, up = self._place("across") / _AT, self._place("up") / _AT
        yaw = self._map["yaw"] + self._map["swirl"] * up
        pitch = self._map["pitch"] - self._map["swirl"] * across
        return self._place("yaw") - yaw, self._place("pitch") - pitch

    def truth(self) -> dict[str, Any]:
        return {"flow_map": self._map | {"at": _AT}}

    def _place(self, name: str) -> float:
        if name in self.set_by_hand:
            return self.set_by_hand[name] + self._errors[name]
        if name not in self._motors:
            return 0.0
        return self._motors[name].from_home - self._stage.axes[name].zero + self._errors[name]
