"""Finding a probe's yaw null, where its yaw gauge reads zero (Methods 2F §8.9.1 and 2G §8.9.1.3).

The gauge is read on either side of where the null is expected, and a line is drawn between the two
readings. That is done again around the result until the null lies near the middle.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from rig.blocks.outcomes import Finished, Outcomes, was_measured
from rig.config.channels import Gauge, Ports
from rig.lab.rig_file import RigConfig
from rig.parts.stage.hand_axes import Travel, hand_axes_of
from rig.parts.tubes import port_gauge, velocity_head
from rig.plugin import Findings, KeyProblem, Term, steps
from sequences.common import disturbances, tunnel
from sequences.common.zeros import zeroed

YAW, PITCH = "yaw", "pitch"
_EITHER_SIDE, _NEAR_THE_MIDDLE, _LONGEST_STRIDE = map(math.radians, (4, 1.5, 25))
_MOST_TRIES = 6
_AVERAGING = 10.0
_BELIEVABLE = 2.0  # velocity heads, either way
_LEAST_SLOPE = 0.3  # velocity heads for each radian; sound probes give 2 to 5
_USABLE_RANGE, _LARGEST_SIGNAL = 0.9, 1.6  # of a gauge's range; in velocity heads
_ZERO, _CLOSING = "before", "after"


class Null(NamedTuple):
    angle: float  # of the yaw axis, less the search's `around`
    noise: float  # standard, from the readings and from how finely the axis is set
    slope: float  # of the yaw gauge, in pascals for each radian


def axes_of(rig: RigConfig) -> dict[str, Travel]:
    return {**(rig.stage.axes if rig.stage else {}), **hand_axes_of(rig)}


def settable(rig: RigConfig, axis: str, place: float) -> float:
    """The nearest place that a person can set, if the axis has no motor."""
    own = hand_axes_of(rig).get(axis)
    return round(place / own.resolution) * own.resolution if own else place


def setting_error(rig: RigConfig, axis: str) -> float:
    """Standard, and new each time that a person sets the axis."""
    own = hand_axes_of(rig).get(axis)
    return own.resolution / math.sqrt(12) if own else 0.0


def axis_terms(rig: RigConfig, axis: str) -> list[Term]:
    """The errors that all of a job's angles about this axis share. Each needs the lab's figure."""
    terms = []
    if stated := axes_of(rig)[axis].uncertainty:
        terms.append(Term(f"Zero of the {axis} axis", stated / 2, "rad"))
    return [*terms, *disturbances.of_direction(rig.duct)]


def not_evaluated(
    rig: RigConfig | None, axes: Sequence[str] = (YAW,), tunnel: RigConfig | None = None
) -> list[str]:
    """For a sheet, `rig` is None, and `tunnel` is the rig in which it was taken, if known."""
    tunnel = rig or tunnel
    known = axes_of(rig) if rig else {}
    missing = [x for x in axes if x not in known or known[x].uncertainty is None]
    found = [f"the zero of the {axis} axis" for axis in missing]
    if not tunnel or tunnel.duct.flow_angle is None:
        found.append("the direction of the tunnel’s flow")
    return found


def check(
    rig: RigConfig,
    findings: Findings,
    fastest: float,
    around: float = 0.0,
    axes: Sequence[Ports] = ("yaw",),
) -> None:
    """That the rig has these axes and their gauges, and can turn to either side of `around`."""
    known = axes_of(rig)
    for axis in axes:
        if axis not in known or known[axis].kind != "rotary":
            fix = "Add it to [stage.axes], or to [hand_axes] if a person sets it."
            message = f'this needs a rotary axis "{axis}". {fix}'
            findings.rig_refusals.append(KeyProblem("stage" if rig.stage else "", message))
        if (name := port_gauge(rig, axis)) is None:
            message = f'this needs a gauge with ports = "{axis}". Add one.'
            findings.rig_refusals.append(KeyProblem("channels", message))
            continue
        gauge = rig.channels_of(Gauge)[name]
        findings.references.append(gauge.reference)
        head = _LARGEST_SIGNAL * velocity_head(fastest)
        # A Type S tube gives its whole head on this gauge while it faces the flow.
        if around and head > _USABLE_RANGE * gauge.range[1]:
            message = f"is too small for the tube's {head:.0f} Pa at {fastest:.3g} m/s."
            findings.rig_refusals.append(KeyProblem(f"channels.{name}.range", message))
    if yaw := known.get(YAW):
        ends = (yaw.refusal(YAW, around + way * _EITHER_SIDE) for way in (-1, 1))
        if refusal := next(filter(None, ends), None):
            table = "hand_axes" if YAW in hand_axes_of(rig) else "stage.axes"
            message = f"is too small to find the null: {refusal}"
            findings.rig_refusals.append(KeyProblem(f"{table}.{YAW}.range", message))


@dataclass(frozen=True)
class NullSearch:
    key: str  # of its blocks, before their numbers
    point: str
    velocity: float
    place: steps.Position  # its yaw is replaced
    around: float = 0.0  # the null's yaw for a probe with no offset: 90° for a Type S tube
    guess: float = 0.0  # of the offset

    def blocks(self, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
        """Raises JobStopped if there is no null within the axis's range."""
        for key, angles, _ in self._tries(rig, finished):
            yield steps.Block(key, self.point, self._steps(rig, angles))

    def found(self, rig: RigConfig, finished: Finished) -> Null | None:
        """None until it has been."""
        *_, (_, _, null) = self._tries(rig, finished)
        return null

    def _tries(
        self, rig: RigConfig, finished: Finished
    ) -> Iterator[tuple[str, tuple[float, float], Null | None]]:
        middle = self.around + self.guess
        for number in range(1, _MOST_TRIES + 1):
            key, angles = f"{self.key}, try {number}", self._either_side(rig, middle)
            if not was_measured(finished, key):
                yield key, angles, None
                return
            null, middle = self._null(rig, finished[key], angles), sum(angles) / 2
            off = null.angle + self.around - middle
            if abs(off) <= max(_NEAR_THE_MIDDLE, 2 * setting_error(rig, YAW)):
                yield key, angles, null
                return
            yield key, angles, None
            middle += max(-_LONGEST_STRIDE, min(off, _LONGEST_STRIDE))
        raise steps.JobStopped(
            f"the yaw null was not found in {_MOST_TRIES} tries. Check that the probe is held "
            "firmly in its mount."
        )

    def _either_side(self, rig: RigConfig, middle: float) -> tuple[float, float]:
        low, high = (settable(rig, YAW, middle + way * _EITHER_SIDE) for way in (-1, 1))
        axis = axes_of(rig)[YAW]
        if refusal := axis.refusal(YAW, low) or axis.refusal(YAW, high):
            raise steps.JobStopped(
                f"the yaw null lies near the end of the axis's travel, or beyond it: {refusal} "
                "Mount the probe with its scribe line at the axis's mark."
            )
        return low, high

    def _steps(self, rig: RigConfig, angles: tuple[float, float]) -> tuple[steps.Step, ...]:
        most = _BELIEVABLE * velocity_head(self.velocity)
        first, second = (replace(self.place, axes={**self.place.axes, YAW: x}) for x in angles)
        gauge = port_gauge(rig, "yaw")
        return (
            *tunnel.opening(rig, self.velocity, 0.0, first, steps.Zero(_ZERO), gauge),
            steps.Settle(-most, most),
            steps.Sample("first", _AVERAGING),
            second,
            steps.Zero("between", since=_ZERO),  # so slow lines have as long to fill as at first
            steps.Settle(-most, most),
            steps.Sample("second", _AVERAGING),
            steps.Zero(_CLOSING, since=_ZERO),
        )

    def _null(self, rig: RigConfig, block: Outcomes, angles: tuple[float, float]) -> Null:
        name = str(port_gauge(rig, "yaw"))
        gauge = rig.channels_of(Gauge)[name]
        ends = [zeroed({**block, "sample": block[x]}, name, gauge) for x in ("first", "second")]
        first, second = ends
        slope = (second.mean - first.mean) / (angles[1] - angles[0])
        if abs(slope) < _LEAST_SLOPE * velocity_head(self.velocity):
            raise steps.JobStopped(
                f"the {rig.called(name)} hardly changes when the probe is turned. Check that it is "
                "connected to the probe's yaw ports, that these are clear, and that the probe is "
                "mounted within 30° of facing the flow."
            )
        of_scans = (x.sample.mean(name).uncertainty for x in ends)
        of_zeros = first.uncertainty + second.uncertainty  # both rest on the same two zeros
        of_readings = math.hypot(*of_scans, of_zeros) / 2 / abs(slope)
        # A gust scales one of the two readings, and the null moves with it.
        gusts = second.sample.behaviour.flow_noise if second.sample.behaviour else 0.0
        of_gusts = math.sqrt(2) * gusts * _EITHER_SIDE
        noise = math.hypot(of_readings, of_gusts, setting_error(rig, YAW) / math.sqrt(2))
        return Null(angles[0] - first.mean / slope - self.around, noise, slope)
