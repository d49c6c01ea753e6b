"""The flow's yaw and pitch from one reading of a five-hole probe that is held still.

The probe is first turned to either side about each axis, which gives the slopes of its two
signals. An angle of the flow is the angle to which the probe would have to be turned to face it.
"""

import math
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from rig.blocks.outcomes import Measurement, Outcomes, outcome
from rig.config.channels import Gauge, Ports
from rig.lab.rig_file import RigConfig
from rig.metrology.series import mean_against
from rig.parts.tubes import port_gauge
from rig.plugin import Term, steps
from sequences.common import nulling
from sequences.common.zeros import Zeroed, zeroed
from sequences.tunnel_survey.parameters import SurveyJob
from sequences.tunnel_survey.readings import Angle

PORTS: tuple[Ports, Ports] = ("yaw", "pitch")
OTHER_PORTS = ("P3", "P4", "P5")  # than those on the probe's usual two lines
# What the methods allow a probe's calibration: §10.5 for RSLO, and §10.6.6 for the pitch.
_OFFSET_LIMIT, _PITCH_LIMIT = math.radians(1), math.radians(2)
_EITHER_SIDE = math.radians(5)
_CURVATURE = 0.05  # of an angle up to that: a sphere's signals leave a line by under half as much
_LEAST_SLOPE = 0.3  # for each radian; sound probes give 1 to 6
_NOISE = "Noise of the readings"

Aim = dict[str, float]  # of the two axes


class _Signal(NamedTuple):
    """A pressure between two ports, as a share of the probe's head."""

    value: float
    noise: float
    of_gauges: float
    creep: float  # since the last part of the wait before it


def aim(job: SurveyJob, rig: RigConfig) -> Aim:
    """Where the probe faces a flow that follows the tunnel's axis."""
    return {"yaw": nulling.settable(rig, "yaw", job.scribe_offset), "pitch": 0.0}


def filling(sample: str) -> str:
    """The name of the readings during the wait before a sample."""
    return f"before {sample}"


def turns(job: SurveyJob, rig: RigConfig) -> dict[str, Aim]:
    """By the names of their samples."""
    middle = aim(job, rig)
    return {
        f"{axis} {end}": middle
        | {axis: nulling.settable(rig, axis, middle[axis] + way * _EITHER_SIDE)}
        for axis in PORTS
        for end, way in (("low", -1), ("high", 1))
    }


@dataclass(frozen=True)
class Response:
    """How the probe answers to being turned, at one velocity."""

    job: SurveyJob
    rig: RigConfig
    head_per_yaw: float  # what the yaw gauge's reading takes from P1 - P2: about half of it
    slopes: dict[tuple[str, str], float]  # of a signal, about an axis
    slope_errors: dict[str, float]  # relative

    @classmethod
    def of(cls, job: SurveyJob, rig: RigConfig, block: Outcomes) -> "Response":
        """Raises JobStopped if the probe does not answer."""
        low, high = (_pressures(rig, block, f"yaw {end}") for end in ("low", "high"))
        change = high["yaw"].mean - low["yaw"].mean
        if abs(change) < _LEAST_SLOPE * 2 * _EITHER_SIDE * low["head"].mean:
            raise _no_answer(rig, "yaw")
        head_per_yaw = (low["head"].mean - high["head"].mean) / change
        aims = turns(job, rig)
        slopes: dict[tuple[str, str], float] = {}
        errors: dict[str, float] = {}
        for axis in PORTS:
            names = f"{axis} low", f"{axis} high"
            first, second = (_signals(rig, block, name, head_per_yaw) for name in names)
            span = aims[names[1]][axis] - aims[names[0]][axis]
            slopes |= {(x, axis): (second[x].value - first[x].value) / span for x in PORTS}
            if abs(slopes[axis, axis]) < _LEAST_SLOPE:
                raise _no_answer(rig, axis)
            ends = first[axis], second[axis]
            of_ends = math.hypot(*(math.hypot(end.noise, end.creep) for end in ends))
            of_readings = of_ends / slopes[axis, axis]
            of_setting = math.sqrt(2) * nulling.setting_error(rig, axis)
            errors[axis] = math.hypot(of_readings, of_setting) / span
        return cls(job, rig, head_per_yaw, slopes, errors)

    def angles(self, blocks: list[Outcomes]) -> tuple[Angle, Angle]:
        """The yaw and the pitch at a point, from the mean of its blocks."""
        read = [_signals(self.rig, block, "sample", self.head_per_yaw) for block in blocks]
        yaw = fmean(each["yaw"].value for each in read)
        pitch = fmean(each["pitch"].value for each in read) - self.job.f1_at_zero
        # No probe's ports are quite square, so each signal answers a little to the other angle.
        a, b, c, d = (self.slopes[signal, axis] for signal in PORTS for axis in PORTS)
        yaw_turn = (b * pitch - d * yaw) / (a * d - b * c)
        pitch_turn = (c * yaw - a * pitch) / (a * d - b * c)
        off_aim = aim(self.job, self.rig)["yaw"] - self.job.scribe_offset
        return (
            Angle(yaw_turn + off_aim, self._terms("yaw", yaw_turn, [x["yaw"] for x in read])),
            Angle(pitch_turn, self._terms("pitch", pitch_turn, [x["pitch"] for x in read])),
        )

    def _terms(self, axis: Ports, turn: float, read: list[_Signal]) -> list[Term]:
        per_signal = 1 / abs(self.slopes[axis, axis])
        noise = math.hypot(*(each.noise for each in read)) / len(read)
        of_zero = nulling.axes_of(self.rig)[axis].uncertainty or 0.0
        bend = _CURVATURE * abs(turn) * max(1.0, (turn / _EITHER_SIDE) ** 2)
        return [
            self._of_probe(axis, per_signal),
            Term(f"Zero of the {axis} axis", of_zero / 2, "rad"),
            # The axis is not set afresh for a repeat, so this does not average away.
            Term("Setting the axis by hand", nulling.setting_error(self.rig, axis), "rad"),
            Term(_NOISE, noise, "1", per_signal),
            Term("Lines still filling", abs(fmean(x.creep for x in read)), "1", per_signal),
            Term("Gauges’ errors", read[0].of_gauges, "1", per_signal),
            Term("Slope of the probe’s signal", self.slope_errors[axis], "%", turn),
            Term.limit("Curvature of the probe’s signal", bend, "rad"),
        ]

    def _of_probe(self, axis: Ports, per_signal: float) -> Term:
        if axis == "yaw":
            name, stated = "Probe’s RSLO", self.job.scribe_offset_uncertainty
            return (
                Term(name, stated / 2, "rad") if stated else Term.limit(name, _OFFSET_LIMIT, "rad")
            )
        name, stated = "Probe’s F1 at zero pitch", self.job.f1_uncertainty
        if stated:
            return Term(name, stated / 2, "1", per_signal)
        return Term.limit(name, _PITCH_LIMIT, "rad")


def scatter(angle: Angle) -> float:
    """The part of its standard uncertainty that more readings would lessen."""
    return math.hypot(*(term.shift for term in angle.terms if term.source == _NOISE))


def _no_answer(rig: RigConfig, axis: Ports) -> steps.JobStopped:
    gauge = rig.called(str(port_gauge(rig, axis)))
    return steps.JobStopped(
        f"the {gauge} hardly changes when the probe is turned. Check that it is "
        f"connected to the five-hole probe's {axis} ports, and that these are clear."
    )


def _gauge_names(rig: RigConfig, block: Outcomes, sample: str) -> dict[str, str]:
    own: dict[str, str] = {ports: str(port_gauge(rig, ports)) for ports in PORTS}
    return own | {"head": str(outcome(block, sample, Measurement).gauge)}


def _pressures(rig: RigConfig, block: Outcomes, sample: str) -> dict[str, Zeroed]:
    gauges, own = rig.channels_of(Gauge), {**block, "sample": block[sample]}
    return {
        x: zeroed(own, name, gauges[name]) for x, name in _gauge_names(rig, block, sample).items()
    }


def _signals(
    rig: RigConfig, block: Outcomes, sample: str, head_per_yaw: float
) -> dict[str, _Signal]:
    """The head is taken as at the yaw null, so that the signals are alike on either side of it."""
    read = _pressures(rig, block, sample)
    names = _gauge_names(rig, block, sample)
    gauges = {x: rig.channels_of(Gauge)[name] for x, name in names.items()}
    gains = {x: rig.references[gauge.reference].gain_uncertainty for x, gauge in gauges.items()}
    head = read["head"].mean + head_per_yaw * read["yaw"].mean
    earlier = _pressures(rig, block, filling(sample))
    late = {name: fmean(x.signals[len(x.signals) // 2 :]) for name, x in earlier.items()}
    late_head = late["head"] + head_per_yaw * late["yaw"]
    found = {}
    for ports in PORTS:
        own, gauge = read[ports], gauges[ports]
        stated = gauge.expected_noise, gauges["head"].expected_noise
        of_scans = mean_against(own.signals, read["head"].signals, *stated)
        noise = math.hypot(of_scans, own.uncertainty)
        of_gains = own.mean * math.hypot(gains[ports], gains["head"])
        of_gauges = math.hypot(of_gains, rig.uncancelled(gauge, abs(own.mean)))
        creep = own.mean / head - late[ports] / late_head
        found[str(ports)] = _Signal(own.mean / head, noise / head, of_gauges / head, creep)
    return found
