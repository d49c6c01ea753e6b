"""How probes answer to yaw and pitch. Pressures are in velocity heads."""

import math
from typing import Annotated, NamedTuple

from pydantic import Field

from simulators.values import Angle, Table

_STEEPNESS, _BY_PITCH = 2.2, 0.1  # of a Type S tube
_SEPARATED = 0.25  # the cosine of the angle from the stagnation point, behind which nothing changes
_USUAL_VELOCITY, _BY_VELOCITY = 22.85, 0.01
_NULL_WITHIN, _HALVINGS = 0.5, 40


class Heads(NamedTuple):
    velocity: float  # P1 - P2, or from leg A to leg B
    yaw: float  # P2 - P3, or the same two legs
    pitch: float  # P4 - P5


def type_s_share(yaw: float, pitch: float) -> float:
    """Of the head that it gives when it faces the flow: flat at first, and steep through 90°."""
    by_yaw = math.tanh(_STEEPNESS * math.cos(yaw)) / math.tanh(_STEEPNESS)
    return by_yaw * math.cos(pitch) * (1 - _BY_PITCH * math.sin(pitch))


class FiveHoleProbe(Table):
    """This table describes the simulated five-hole probe, which is a sphere."""

    procedures: tuple[str, ...] = ("five-hole", "tunnel-survey")
    """The procedures for which this probe is mounted."""
    fall: Annotated[float, Field(gt=0.5, le=2.25)] = 2.0
    """How fast the pressure falls with the square of the sine of the angle from the stagnation
    point, in velocity heads. It is 2.25 in an ideal fluid."""
    side_ports: Angle = math.radians(40)
    """The angle from port P1 to P2, and to P3."""
    twist: Angle = math.radians(1)
    """The angle by which the line through P2 and P3 is twisted, so that pitch moves the null."""
    p4: Angle = math.radians(38)
    """The angle in pitch from P1 to P4."""
    p5: Angle = math.radians(-41)
    """The angle in pitch from P1 to P5."""

    def heads(self, yaw: float, pitch: float, velocity: float) -> Heads:
        fall = self.fall * (max(velocity, 1.0) / _USUAL_VELOCITY) ** _BY_VELOCITY

        def at(port_yaw: float, port_pitch: float) -> float:
            level = math.cos(pitch) * math.cos(port_pitch) * math.cos(yaw - port_yaw)
            cosine = max(level + math.sin(pitch) * math.sin(port_pitch), _SEPARATED)
            return float(1 - fall * (1 - cosine**2))

        p2, p3 = at(self.side_ports, self.twist), at(-self.side_ports, -self.twist)
        return Heads(at(0.0, 0.0) - p2, p2 - p3, at(0.0, self.p4) - at(0.0, self.p5))

    def truth(self) -> dict[str, list[list[float]]]:
        """At the yaw null, midway between Method 2F's two velocities."""
        pitches = [math.radians(degrees) for degrees in range(-45, 46)]
        found = [(x, self.heads(self._null(x), x, _USUAL_VELOCITY)) for x in pitches]
        return {
            "f1": [[pitch, each.pitch / each.velocity] for pitch, each in found],
            "f2": [[pitch, 1 / math.sqrt(each.velocity)] for pitch, each in found],
        }

    def _null(self, pitch: float) -> float:
        low, high = -_NULL_WITHIN, _NULL_WITHIN
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_past = self.heads(middle, pitch, _USUAL_VELOCITY).yaw > 0
            low, high = (low, middle) if is_past else (middle, high)
        return low
