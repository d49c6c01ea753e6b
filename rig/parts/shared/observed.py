"""What this run's own scans have shown of the rig. Waits and budgets use it over rig.toml."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from rig.blocks.outcomes import Behaviour, Measurement
from rig.config.channels import AnyGauge

_REMEMBERED = 40  # zeros of one gauge, and changes of the flow
_MEDIAN_SQUARE = 0.455  # of a normal error, over its variance
_CLEARLY_NOISIER, _CLEARLY_FURTHER = 1.5, 2.5  # times what rig.toml leads one to expect
_FEWEST_CHANGES = 2  # of a zero; a single one may be a step
_MOST_WANDER = 30.0  # times what is stated; a gauge that moves more is faulty
_STEP, _LIKELY = 5.0, 2.0  # standard deviations of a change; and times the variance expected
_LEAST_MEMORY = 2.0  # seconds, as the sensors that see the flow smooth it
_APART = 8  # scans, over which the flow's memory is judged


class FlowChange(NamedTuple):
    began: float
    ended: float  # when the fan had its new setting
    before: float
    after: float

    @property
    def size(self) -> float:
        """As a share of the new flow. A gauge that reads its square has further to fall."""
        ratio = self.before / self.after
        return max(abs(ratio - 1), (ratio**2 - 1) / 2)


class _Zero(NamedTuple):
    level: float
    time: float
    readings: int
    variance: float  # of one reading
    temperature: float


class _ZeroChange(NamedTuple):
    square: float  # of what the room's temperature does not explain
    of_noise: float  # the variance that noise gives it
    hours: float

    def expected(self, wander: float) -> float:
        return self.of_noise + wander**2 * self.hours


class ZeroHistory:
    """One gauge's zeros. Medians are taken, so that a step passes neither for noise nor wander."""

    def __init__(self, gauge: AnyGauge) -> None:
        self._gauge = gauge
        self._zeros: deque[_Zero] = deque(maxlen=_REMEMBERED)
        self.noise = gauge.expected_noise  # of one reading
        self.wander = gauge.expected_wander  # in one hour
        self.likely_wander = self.wander  # for the budget, which must not wait for proof

    def add(self, zero: Measurement, name: str) -> None:
        readings, gauge = zero.series[name], self._gauge
        variance = fmean((b - a) ** 2 for a, b in pairwise(readings)) / 2
        count = 1 if gauge.by_hand else len(readings)
        level, temperature = fmean(readings), zero.air.temperature
        self._zeros.append(_Zero(level, zero.middle, count, variance, temperature))
        if gauge.by_hand:  # one typed reading has no scatter, but the next zero shows it
            squares = [(b.level - a.level) ** 2 / 2 for a, b in pairwise(self._zeros)]
            noise = math.sqrt(fmean(squares)) if len(squares) >= _FEWEST_CHANGES else 0.0
        else:
            noise = math.sqrt(median(each.variance for each in self._zeros))
        by_chance = 1 + 2 / math.sqrt(sum(each.readings for each in self._zeros))
        is_noisier = noise > max(_CLEARLY_NOISIER, by_chance) * gauge.expected_noise
        self.noise = noise if is_noisier else gauge.expected_noise
        if not gauge.by_hand:
            self._judge_wander()

    def _judge_wander(self) -> None:
        stated = self._gauge.expected_wander
        changes = [self._change(*pair) for pair in pairwise(self._zeros)]
        ratios = sorted(x.square / _MEDIAN_SQUARE / x.expected(stated) for x in changes)
        by_chance = max(_CLEARLY_FURTHER**2 * 4 / max(len(ratios), 1), 2.0)
        self.wander = stated
        if len(ratios) >= _FEWEST_CHANGES and ratios[(len(ratios) - 1) // 2] >= by_chance:
            found = median((x.square / _MEDIAN_SQUARE - x.of_noise) / x.hours for x in changes)
            self.wander = min(math.sqrt(max(found, stated**2)), _MOST_WANDER * stated)
        self.likely_wander = self.wander
        steady = [x for x in changes if x.square < _STEP**2 * x.expected(self.wander)]
        if steady and fmean(x.square / x.expected(self.wander) for x in steady) > _LIKELY:
            excess = sum(x.square - x.of_noise for x in steady) / sum(x.hours for x in steady)
            self.likely_wander = math.sqrt(max(excess, self.wander**2))

    def _change(self, first: _Zero, second: _Zero) -> _ZeroChange:
        drift = self._gauge.zero_drift * abs(second.temperature - first.temperature)
        return _ZeroChange(
            square=max(abs(second.level - first.level) - drift, 0.0) ** 2,
            of_noise=self.noise**2 * (1 / first.readings + 1 / second.readings),
            hours=max(second.time - first.time, 1.0) / 3600,
        )


@dataclass
class _Stretch:
    """Readings of the flow at one setting of the fan, as shares of the first."""

    first: float
    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    @property
    def variance(self) -> float:
        return max(self.squares / self.count - (self.total / self.count) ** 2, 0.0)


class FlowNoise:
    """How far the flow strays while the fan is left alone, and for how long at a time."""

    def __init__(self) -> None:
        self._stretches: list[_Stretch] = []
        self._key: object = None
        self._differences, self._pairs, self._seconds_apart = 0.0, 0, 1.0
        self.least = 0.0  # as the regulator's misses have shown

    def add(self, key: object, flows: Sequence[float], period: float) -> None:
        """Readings with the same `key` as the last are of the same setting."""
        if not (flows and min(flows) > 0 and all(map(math.isfinite, flows))):
            return
        if key != self._key or not self._stretches:
            self._key = key
            self._stretches = [*self._stretches[-_REMEMBERED:], _Stretch(flows[0])]
        stretch = self._stretches[-1]
        shares = [flow / stretch.first - 1 for flow in flows]
        stretch.count += len(shares)
        stretch.total += sum(shares)
        stretch.squares += sum(each**2 for each in shares)
        apart = [(b - a) ** 2 for a, b in zip(shares, shares[_APART:], strict=False)]
        self._differences += sum(apart)
        self._pairs += len(apart)
        self._seconds_apart = _APART * period

    @property
    def size(self) -> float:
        """Standard and relative. A short stretch cannot show slow wander, so it has little say."""
        weights = [each.count**2 for each in self._stretches]
        variance = fmean([x.variance for x in self._stretches], weights) if weights else 0.0
        return max(math.sqrt(variance), self.least)

    @property
    def correlation_time(self) -> float:
        """In seconds. One too short to be told from none is given as 0."""
        if not (self._pairs and self._differences and self.size):
            return 0.0
        forgotten = self._differences / self._pairs / 2 / self.size**2
        return -self._seconds_apart / math.log(1 - forgotten) if forgotten < 1 else 0.0

    def time_for(self, precision: float) -> float:
        """The seconds after which a mean of the flow is that precise, as a share of it."""
        memory = max(self.correlation_time, _LEAST_MEMORY)
        # The variance of a mean over T is close to size² / (1 + T / 2τ).
        return 2 * memory * max((self.size / precision) ** 2 - 1, 0.0)


class Observed:
    def __init__(self) -> None:
        self.lags: dict[str, float] = {}  # of the rig's gauges
        self.suspected_lags: dict[str, float] = {}  # of those whose falls were too small to time
        self.item_lags: dict[str, float] = {}  # of this job's items, by channel, with the fan's
        self.line_lag = 0.0  # of this job's probe, where it is clear
        self.flow_lag = 0.0  # from the fan's setting to the reading of the flow
        self.flow_noise = FlowNoise()
        self.flow_changes: deque[FlowChange] = deque(maxlen=_REMEMBERED)
        self._zeros: dict[str, ZeroHistory] = {}

    def zeros_of(self, name: str, gauge: AnyGauge) -> ZeroHistory:
        if name not in self._zeros:
            self._zeros[name] = ZeroHistory(gauge)
        return self._zeros[name]

    @property
    def last_regulation(self) -> FlowChange | None:
        """Its first change. The later ones are corrections."""
        changes = self.flow_changes
        return next((each for each in changes if each.began == changes[-1].began), None)

    def flow_due(self, lag: float, left: float) -> float:
        """When something with this lag is within the share `left` of the present flow."""
        changes = (each for each in self.flow_changes if each.size > left)
        return max((x.ended + lag * math.log(x.size / left) for x in changes), default=-math.inf)

    def behaviour(self, flow_noise: float) -> Behaviour:
        return Behaviour(
            lags=dict(self.lags),
            noises={name: each.noise for name, each in self._zeros.items()},
            wanders={name: each.wander for name, each in self._zeros.items()},
            likely_wanders={name: each.likely_wander for name, each in self._zeros.items()},
            item_lags=dict(self.item_lags),
            line_lag=self.line_lag,
            flow_lag=self.flow_lag,
            flow_noise=flow_noise,
            flow_correlation=self.flow_noise.correlation_time,
        )
