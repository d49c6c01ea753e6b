"""Tells one wild reading from a real change, by the reading that follows it.

A reading that leaps is doubted for one scan, and the one before it stands in. Unless the next
reading shows it wild, it counts from then on. So a real change reaches the interlocks at most one
scan late.

rig.toml does not give the resolution of an item or a flow monitor. So a small leap is taken to show
the size of its last digit, and later ones of that size pass. An average's noise covers them.
"""

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from statistics import median

from rig.config.channels import (
    AnyGauge,
    AnySensor,
    Channel,
    FlowMonitor,
    HeaterOutlet,
    Item,
    LeakGauge,
    ReferenceMeter,
)
from rig.parts.settings import RigSettings

_REMEMBERED = 15  # steps from one reading to the next
_TIMES_USUAL, _TIMES_LAST = 8.0, 3.0  # of such steps, before one is a leap
_TIMES_NOISE = 8.0
_TO_KNOW_NOISE = 8  # steps; until then, noise that is worse than stated looks wild
_OF_LEVEL, _OF_SPAN = 0.02, 0.002
_OF_AIR, _OF_OUTLET = 1.5, 4.0  # kelvins in a second
_LEAST_KELVINS = 2.5  # more than the last digit of a coarse thermometer
_OF_ITEM = {"V": 0.02, "A": 0.0001, "Hz": 1.5}
_COARSEST_ITEM, _COARSEST_OF_SPAN = {"V": 0.3, "A": 0.0008, "Hz": 0.0}, 0.03  # of a last digit
_TIMES_DIGIT = 2.5  # it may go from the step above its value to the one below


@dataclass
class _History:
    value: float
    is_confirmed: bool = False  # by a second reading; the first may itself be wild
    doubted: float | None = None  # the reading after `value`
    steps: deque[float] = field(default_factory=lambda: deque([0.0], maxlen=_REMEMBERED))

    def accept(self, value: float) -> None:
        if math.isfinite(step := value - self.value):
            self.steps.append(step)
        self.value = value


@dataclass
class Verdicts:
    """Each is by channel."""

    stand_ins: dict[str, float] = field(default_factory=dict)  # for readings doubted in this scan
    wild: dict[str, float] = field(default_factory=dict)  # the readings of the scan before
    unproven: set[str] = field(default_factory=set)  # of those, where the noise is not yet known
    jumps: dict[str, tuple[float, float]] = field(default_factory=dict)  # real ones: from, and to


class WildReadings:
    def __init__(self, rig: RigSettings) -> None:
        period = rig.settling.scan_period
        self._floors = {
            name: _least_leap(each, period)
            for name, each in rig.channels.items()
            if isinstance(each, AnySensor | Item) and not each.by_hand
        }
        self._coarsest = {name: _coarsest_digit(rig.channels[name]) for name in self._floors}
        self._digits: dict[str, float] = {}
        self._histories: dict[str, _History] = {}

    def forget(self, name: str) -> None:
        """Another item may be on its channel now."""
        self._digits.pop(name, None)

    def judge(
        self, values: Mapping[str, float], in_use: Iterable[str], unread: Collection[str]
    ) -> Verdicts:
        """`unread` are those whose device was silent. One that is not in use starts afresh."""
        verdicts, earlier = Verdicts(), self._histories
        self._histories = {name: earlier[name] for name in unread if name in earlier}
        for name in in_use:
            if name not in self._floors or name in unread:
                continue
            value = values[name]
            if (history := earlier.get(name)) is None:
                history = _History(value)
            elif history.doubted is not None and _was_wild(name, history, value, verdicts):
                history.accept(value)
            elif not self._is_leap(name, history, value):
                history.accept(value)
                history.is_confirmed = True
            else:
                history.doubted, verdicts.stand_ins[name] = value, history.value
                if (step := abs(value - history.value)) <= self._coarsest[name]:
                    self._digits[name] = step
            self._histories[name] = history
        return verdicts

    def _is_leap(self, name: str, history: _History, value: float) -> bool:
        fixed, share = self._floors[name]
        step = abs(value - history.value)
        if step <= fixed or math.isnan(history.value):
            return False
        if math.isnan(value):
            return True
        fixed = max(fixed, _TIMES_DIGIT * self._digits.get(name, 0.0))
        if step <= fixed + share * abs(history.value) + _TIMES_LAST * abs(history.steps[-1]):
            return False
        return step > _TIMES_USUAL * median(map(abs, history.steps))


def _was_wild(name: str, history: _History, value: float, verdicts: Verdicts) -> bool:
    """Settles the doubt about the reading before `value`. If it was real, it now counts."""
    doubted, step = history.doubted, history.steps[-1]
    assert doubted is not None
    history.doubted = None
    leap = math.inf if math.isnan(doubted) else abs(doubted - history.value - step)
    if abs(value - history.value - 2 * step) < leap / 2:  # it is back on its course
        verdicts.wild[name] = doubted
        if math.isfinite(doubted) and len(history.steps) < _TO_KNOW_NOISE:
            verdicts.unproven.add(name)
        history.value += step
        return True
    if history.is_confirmed:
        verdicts.jumps[name] = history.value, doubted
    history.accept(doubted)
    return False


def _least_leap(channel: Channel, period: float) -> tuple[float, float]:
    """An amount, and a share of the reading."""
    if isinstance(channel, Item):
        return _OF_ITEM[channel.unit], _OF_LEVEL
    if isinstance(channel, AnyGauge):
        return _TIMES_NOISE * max(channel.expected_noise, channel.resolution / 2), _OF_LEVEL
    if channel.unit == "K":
        rate = _OF_OUTLET if isinstance(channel, HeaterOutlet) else _OF_AIR
        return max(rate * max(period, 1.0), _LEAST_KELVINS), 0.0
    assert isinstance(channel, AnySensor)
    return _OF_SPAN * channel.span, _OF_LEVEL


def _coarsest_digit(channel: Channel) -> float:
    """0 where nothing needs to be learnt."""
    if isinstance(channel, Item):
        return _COARSEST_ITEM[channel.unit]
    if isinstance(channel, FlowMonitor | LeakGauge | ReferenceMeter):
        return _COARSEST_OF_SPAN * channel.span
    return 0.0
