"""Pairs of readings, of the standard tube and of the tube under test.

On one gauge, the tubes take turns at one point. With a gauge on each, they are read together.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import fmean
from typing import NamedTuple, cast, get_args

from rig.blocks.outcomes import Air, Finished, Measurement, Outcomes, outcome
from rig.config.channels import FlowMonitor, Gauge
from rig.lab.rig_file import RigConfig
from rig.metrology.series import mean_against, mean_of
from rig.parts.gauges.settings import can_check_zero
from rig.parts.tubes import (
    STANDARD_BAND,
    has_fixed_standard,
    own_gauge,
    regulates_on_standard_tube,
    velocity_head,
)
from rig.plugin import Term, steps
from sequences.common import again, held_zero
from sequences.common.tunnel import opening
from sequences.common.zeros import Zeroed, zeroed

TOGETHER = (
    "The two tubes were read at the same time, at two places in the duct and each on its own "
    "gauge. The gauges were zeroed before and after each set of pairs, within which the tubes were "
    "not moved. U includes both gauges’ errors, and the difference between the two places."
)
_SHORTEST, _LONGEST = 10.0, 30.0  # seconds, where a job gives no averaging time
_PRECISION = 0.006  # of one head; three pairs then add 0.12 % to the standard uncertainty
_LEFT = 0.006  # of a gauge's rise, when an average begins
_CHECK = "zero check"
_PROBE_BAND = (0.6, 4.0)  # what it can believably read, in velocity heads


@dataclass(frozen=True)
class Head:
    """A velocity head, less the gauge's zero."""

    value: float
    noise: float = 0.0  # from the scatter of the scans, where there are any
    degrees_of_freedom: float = 0.0


@dataclass(frozen=True)
class GaugeFacts:
    name: str
    resolution: float
    gain_uncertainty: float = 0.0  # relative
    fixed_uncertainty: float = 0.0  # for a gauge whose certificate or table states pascals
    assumed: bool = False  # the resolution is not known, so it cannot be judged


@dataclass(frozen=True)
class Together:
    """Of a pair that was read at one time, on two gauges."""

    probe_gauge: GaugeFacts
    noise: float  # relative, in the ratio of the heads; what the flow adds to both has cancelled


# The standard tube's head, the other tube's, the standard tube's gauge, and the air.
PairReadings = tuple[Head, Head, GaugeFacts, Air, Together | None]


class _Probe(NamedTuple):
    velocity: float
    head: float
    place: steps.Position
    averaging: float | None
    also: tuple[str, ...]
    band: tuple[float, float]


@dataclass(frozen=True)
class PairSet:
    """Pairs in a row, at one velocity and with the tube under test in one position."""

    key: str  # of its blocks, before their numbers
    point: str
    count: int
    optional: bool = False  # it may be left out, if the fan cannot give its velocity

    def blocks(
        self,
        rig: RigConfig,
        velocity: float,
        head: float,
        place: steps.Position,
        averaging: float | None,
        also: tuple[str, ...] = (),
        band: tuple[float, float] = _PROBE_BAND,
    ) -> Iterator[steps.Block]:
        """`head` is the most that the tube under test should give, and `band` what it believably
        can, in velocity heads. `also` has the gauges on its other ports.
        """
        probe = _Probe(velocity, head, place, averaging, also, band)
        if has_fixed_standard(rig):
            own = _steps_together(rig, probe, self.count)
            points = [f"{self.point}, pairs 1 to {self.count}"]
        else:
            own = _steps_by_eye(probe) if held_zero.applies(rig) else _steps_in_turns(rig, probe)
            points = [f"{self.point}, pair {number}" for number in self._numbers]
        for key, point in zip(self.keys(rig), points, strict=True):
            yield steps.Block(key, point, own, self.optional)

    def keys(self, rig: RigConfig) -> list[str]:
        if has_fixed_standard(rig):
            return [f"{self.key}1 to {self.count}"]
        return [f"{self.key}{number}" for number in self._numbers]

    def readings(self, rig: RigConfig, finished: Finished) -> list[PairReadings]:
        """Of those that have been measured. Each is the mean of its repeats."""
        finished = held_zero.interpolated(finished)
        tried = [each for key in self.keys(rig) if (each := again.attempts(finished, key))]
        if has_fixed_standard(rig):
            pairs = [
                [_read_together(rig, x, n) for x in own] for own in tried for n in self._numbers
            ]
        else:
            pairs = [[_read_in_turns(rig, block) for block in own] for own in tried]
        return [cast(PairReadings, tuple(map(again.pooled, zip(*x, strict=True)))) for x in pairs]

    def port_readings(self, rig: RigConfig, finished: Finished, gauge: str) -> list[Head]:
        """What a gauge in `also` read with the probe, for each of `readings`.

        Its noise is that against the probe's head, so what the flow adds to both has cancelled.
        """
        names = [f"pair {n}" for n in self._numbers] if has_fixed_standard(rig) else ["probe"]
        tried = [each for key in self.keys(rig) if (each := again.attempts(finished, key))]
        return [
            again.pooled([_port_head(rig, block, name, gauge) for block in own])
            for own in tried
            for name in names
        ]

    def times_measured(self, rig: RigConfig, finished: Finished) -> int:
        return min(len(again.attempts(finished, key)) for key in self.keys(rig))

    @property
    def _numbers(self) -> range:
        return range(1, self.count + 1)


def rig_scatter(sets: Sequence[PairSet], rig: RigConfig, finished: Finished) -> float:
    """What the flow's unsteadiness adds to the ratio of one pair's velocities, as a share of it.

    The tube under test has no say in this, so that its own scatter cannot pass for the rig's.
    """
    groups = [[x for key in own.keys(rig) for x in again.attempts(finished, key)] for own in sets]
    blocks = [block for group in groups for block in group]
    if has_fixed_standard(rig):
        pairs = (_read_together(rig, x, n) for x in blocks for n in range(1, sets[0].count + 1))
        changes = [each[4].noise / 2 for each in pairs if each[4]]
    elif rig.channels_of(FlowMonitor):
        changes = [_change_of_flow(block, rig.flow_channel) for block in blocks]
    else:
        heads = ([head(rig, x, "standard").value for x in group] for group in groups)
        changes = [math.log(b / a) / 2 for own in heads for a, b in combinations(own, 2)]
    return math.hypot(*changes) / math.sqrt(len(changes)) if changes else 0.0


def _change_of_flow(block: Outcomes, monitor: str) -> float:
    first, second = (outcome(block, x, Measurement).mean(monitor) for x in ("standard", "probe"))
    return second.value / first.value - 1


def _settle(
    band: tuple[float, float], velocity: float, left: float = steps.LEFT_OF_A_RISE
) -> steps.Settle:
    lowest, highest = (factor * velocity_head(velocity) for factor in band)
    return steps.Settle(lowest, highest, left)


def _sample(name: str, averaging: float | None, same_flow_as: str | None = None) -> steps.Sample:
    if averaging:
        return steps.Sample(name, averaging, same_flow_as)
    return steps.Sample(name, _SHORTEST, same_flow_as, precision=_PRECISION, longest=_LONGEST)


def still_rising(rig: RigConfig, finished: Finished) -> list[Term]:
    """Relative, in the ratio of the velocities. At worst, only one of two heads lacks it."""
    blocks = (block for block in finished.values() if _CHECK in block)
    samples = (outcome(x, tube, Measurement) for x in blocks for tube in get_args(steps.Tube))
    left = max((_left_in_mean(rig, each) for each in samples), default=0.0)
    return [Term.limit("Gauge still rising", left / 2, "%")] if left else []


def _left_in_mean(rig: RigConfig, sample: Measurement) -> float:
    name = str(sample.gauge)
    timed = sample.behaviour.lags.get(name, 0.0) if sample.behaviour else 0.0
    lag = max(rig.channels_of(Gauge)[name].time_constant, timed)
    return _LEFT * fmean(math.exp((sample.seconds[0] - time) / lag) for time in sample.seconds)


def _steps_in_turns(rig: RigConfig, probe: _Probe) -> tuple[steps.Step, ...]:
    velocity, head, place, averaging, also, band = probe
    standard, left = steps.Position("standard"), steps.LEFT_OF_A_RISE
    between: steps.Step = steps.Zero("probe zero", since="standard zero")
    first = steps.Zero("standard zero", shared=True)
    closing = steps.Zero("closing zero", since="probe zero")
    if can_check_zero(rig):
        between, left = steps.CheckZero(_CHECK, "standard zero"), _LEFT
        closing = replace(closing, since="standard zero")
    pair = (
        *opening(rig, velocity, head, standard, first, also=also),
        _settle(STANDARD_BAND, velocity, left),
        _sample("standard", averaging),
        place,
        between,
        _settle(band, velocity, left),
        _sample("probe", averaging, same_flow_as="standard"),
        standard,
        closing,  # the next pair shares it
    )
    if not regulates_on_standard_tube(rig):
        return pair
    # Nothing saw the flow while the probe was read, so it must be found again as it was left.
    check = steps.Sample("standard again", rig.settling.gauge_window, same_flow_as="standard")
    return *pair, _settle(STANDARD_BAND, velocity), check


def _steps_by_eye(probe: _Probe) -> tuple[steps.Step, ...]:
    """The zero comes first, so that the reading by which a fan is set is the standard tube's."""
    select = steps.SelectGauge(probe.head)
    return (
        select,
        steps.Position("standard"),
        steps.Zero("standard zero", held=True),
        steps.SetFlow(probe.velocity),
        select,
        _settle(STANDARD_BAND, probe.velocity),
        _sample("standard", probe.averaging),
        probe.place,
        steps.Zero("probe zero", held=True),
        _settle(probe.band, probe.velocity),
        _sample("probe", probe.averaging, same_flow_as="standard"),
    )


def _steps_together(rig: RigConfig, probe: _Probe, count: int) -> tuple[steps.Step, ...]:
    velocity, head, place, averaging, also, band = probe
    own = list(opening(rig, velocity, head, place, steps.Zero("before"), also=also))
    for number in range(1, count + 1):
        own += [_settle(band, velocity), _sample(f"pair {number}", averaging)]
    return *own, steps.Zero("after", since="before")


def gauge_facts(rig: RigConfig, name: str, *heads: float) -> GaugeFacts:
    gauge = rig.channels_of(Gauge)[name]
    fixed = max(rig.uncancelled(gauge, each) for each in heads)
    gain = rig.references[gauge.reference].gain_uncertainty
    return GaugeFacts(name, gauge.resolution, gain, fixed)


def head(rig: RigConfig, block: Outcomes, tube: steps.Tube) -> Head:
    sample = outcome(block, tube, Measurement)
    reading, name = sample.pressure, str(sample.gauge)
    if _CHECK in block:
        zeros = {"before": block["standard zero"], "after": block["closing zero"]}
        found = zeroed({**zeros, "sample": sample}, name, rig.channels_of(Gauge)[name])
        value, of_zero = found.mean, found.uncertainty
    else:
        zero = outcome(block, f"{tube} zero", Measurement).pressure
        value, of_zero = reading.value - zero.value, zero.uncertainty
    return Head(value, math.hypot(reading.uncertainty, of_zero), reading.effective_count - 1)


def _port_head(rig: RigConfig, block: Outcomes, sample: str, gauge: str) -> Head:
    if "closing zero" in block:
        block = {**block, "before": block["standard zero"], "after": block["closing zero"]}
    block, gauges = {**block, "sample": block[sample]}, rig.channels_of(Gauge)
    names = gauge, own_gauge(rig, "probe") or str(outcome(block, sample, Measurement).gauge)
    port, probe = (zeroed(block, name, gauges[name]) for name in names)
    of_scans = mean_against(port.signals, probe.signals, *(gauges[x].expected_noise for x in names))
    noise = math.hypot(of_scans, port.uncertainty, probe.uncertainty * port.mean / probe.mean)
    return replace(_head_of(port), noise=noise)


def _read_in_turns(rig: RigConfig, block: Outcomes) -> PairReadings:
    sample = outcome(block, "standard", Measurement)
    standard, probe = head(rig, block, "standard"), head(rig, block, "probe")
    gauge = gauge_facts(rig, str(sample.gauge), standard.value, probe.value)
    return standard, probe, gauge, sample.air, None


def _read_together(rig: RigConfig, block: Outcomes, number: int) -> PairReadings:
    block = {**block, "sample": block[f"pair {number}"]}
    standard, standard_gauge = _on_own_gauge(rig, block, "standard")
    probe, probe_gauge = _on_own_gauge(rig, block, "probe")
    gauges = rig.channels_of(Gauge)
    stated = (gauges[each.name].expected_noise for each in (probe_gauge, standard_gauge))
    noise = mean_against(probe.signals, standard.signals, *stated) / probe.mean
    together = Together(probe_gauge, noise)
    return _head_of(standard), _head_of(probe), standard_gauge, standard.sample.air, together


def _on_own_gauge(rig: RigConfig, block: Outcomes, tube: steps.Tube) -> tuple[Zeroed, GaugeFacts]:
    name = str(own_gauge(rig, tube))
    found = zeroed(block, name, rig.channels_of(Gauge)[name])
    facts = gauge_facts(rig, name, found.mean)
    # The pairs of a set share their zeros, so what those add does not average away.
    fixed = math.hypot(facts.fixed_uncertainty, found.uncertainty)
    return found, replace(facts, fixed_uncertainty=fixed)


def _head_of(found: Zeroed) -> Head:
    mean = mean_of(found.signals)
    return Head(mean.value, mean.uncertainty, mean.effective_count - 1)
