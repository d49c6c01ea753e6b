"""F1, F2 and the scribe line's offset, each with the terms of its budget."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import fmean, stdev

import numpy as np

from rig.metrology import terms
from rig.metrology.quantity import Budget
from rig.plugin import Term, budget_of
from sequences.common.pairs import GaugeFacts
from sequences.common.repeats import Repeats, scatter
from sequences.five_hole.readings import Readings, Replicate

_SCANS = 10  # the least that a reading's own noise rests on
_Groups = list[list[float]]  # the replicates' values at one pitch, for each velocity


@dataclass(frozen=True)
class Estimate:
    """At one pitch: the mean of the two velocities' means (§10.6.16.1)."""

    value: float
    repeatability: Term
    others: list[Term]

    def budget(self, title: str = "") -> Budget:
        return budget_of(title, self.value, "1", [*self.others, self.repeatability])


def f1(readings: Readings) -> list[Estimate]:
    def errors(each: Replicate) -> list[Term]:
        of_pitch = _gauge("pitch pressure", each.gauges.pitch, each.pitch_pressure, 1 / each.probe)
        return [*of_pitch, *_velocity_pressure(each, -each.f1 / each.probe)]

    return _estimates(readings, lambda x: x.f1, lambda x: x.f1_noise, errors)


def f2(readings: Readings) -> list[Estimate]:
    tube = readings.standard_tube

    def errors(each: Replicate) -> list[Term]:
        value = each.f2(tube.cp)
        per_pascal = value / each.standard / 2
        return [
            tube.term(value),
            *(term.times(value) for term in readings.disturbances),
            *_gauge("Δp(std)", each.gauges.standard, each.standard, per_pascal),
            Term.limit("Drift of Δp(std)", abs(each.drift) / 2, "Pa", per_pascal),
            *_velocity_pressure(each, -value / each.probe / 2),
        ]

    return _estimates(
        readings, lambda x: x.f2(tube.cp), lambda x: x.f2_noise * x.f2(tube.cp), errors
    )


def scribe_offset(readings: Readings) -> Budget:
    """The mean of all (§10.5.8). Any change with velocity counts as scatter."""
    offsets = [each for run in readings.runs for each in run.offsets]
    angles = [each.angle for each in offsets]
    of_mean = Repeats([angles], [each.noise for each in offsets]).term(len(angles))
    repeatability = Term(of_mean.source, of_mean.uncertainty, "rad", freedom=of_mean.freedom)
    errors = [*readings.yaw_terms, repeatability]
    return budget_of("Budget for the scribe line’s offset", fmean(angles), "rad", errors)


def _gauge(of: str, gauge: GaugeFacts, reading: float, per_pascal: float) -> list[Term]:
    """The gain is named by its gauge, so that it cancels between two readings on one."""
    return [
        Term(f"Gain of {gauge.name}", gauge.gain_uncertainty, "%", reading * per_pascal),
        Term.limit(f"Gauge resolution, {of}", gauge.resolution / 2, "Pa", per_pascal),
        Term(f"Gauge error, {of}", gauge.fixed_uncertainty, "Pa", per_pascal),
    ]


def _velocity_pressure(each: Replicate, per_pascal: float) -> list[Term]:
    """P2 is off by half of the null gauge's error. A sphere's head falls as cos(2 yaw)."""
    return [
        Term.limit("Yaw off the null", 1 - math.cos(2 * each.off_null), "%", each.probe * per_pascal),
        *_gauge("P1−P2", each.gauges.probe, each.probe, per_pascal),
        *_gauge("yaw null", each.gauges.null, 0.0, per_pascal / 2),
    ]


def _estimates(
    readings: Readings,
    value: Callable[[Replicate], float],
    noise: Callable[[Replicate], float],
    errors: Callable[[Replicate], list[Term]],
) -> list[Estimate]:
    replicates = [readings.at(step) for step in readings.steps]
    values = [[list(map(value, group)) for group in groups] for groups in replicates]
    means = [fmean(map(fmean, groups)) for groups in values]
    slopes = np.gradient(means, list(map(readings.pitch, readings.steps)), edge_order=2)
    found = []
    for groups, own, mean, slope in zip(replicates, values, means, slopes, strict=True):
        slower, faster = map(fmean, own)
        others = [
            *terms.averaged([terms.averaged(list(map(errors, group))) for group in groups]),
            *(term.times(float(slope)) for term in readings.pitch_terms),
            Term.limit("Difference between the velocities", abs(faster - slower) / 2, "1"),
        ]
        noises = [noise(each) for group in groups for each in group]
        found.append(Estimate(mean, _repeatability(own, values, noises), others))
    return found


def _repeatability(own: _Groups, every: list[_Groups], noises: list[float]) -> Term:
    """Pooled over the pitches, unless this one's replicates or its scans scatter more."""
    of_scans = math.hypot(*noises) / math.sqrt(len(noises))
    groups = [group for each in every for group in each]
    pooled, freedom = scatter(groups, of_scans, _SCANS * len(noises))
    variance = sum(max(pooled, stdev(group)) ** 2 / len(group) for group in own)
    return Term("Repeatability", math.sqrt(variance) / len(own), "1", freedom=freedom)
