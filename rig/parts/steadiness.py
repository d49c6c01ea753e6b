"""Steadiness, judged from the data: level, slope and noise over a window."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from rig.metrology.display import shown
from rig.metrology.series import Trend, trend_of
from rig.parts.faults import NotSteady
from rig.parts.part import Part
from rig.parts.shared.scans import Activity

FEWEST_READINGS = 5
_MISSED_SCAN = 1.9  # scan periods


@dataclass(frozen=True)
class Band:
    """What steady means for one channel, in its own unit."""

    window: float
    drift: float  # the change along a fitted line, from one end of the window to the other
    noise: float
    lowest: float = -math.inf
    highest: float = math.inf
    drift_share: float = 0.0  # of the level, on top of `drift`


class Window:
    def __init__(self, name: str, unit: str, band: Band, period: float = 0.0) -> None:
        self._longest_gap = max(band.window / 2, _MISSED_SCAN * period)
        self._name = name
        self._unit = unit
        self._band = band
        self._times: deque[float] = deque()
        self._values: deque[float] = deque()
        self.trend: Trend | None = None

    def add(self, time: float, value: float) -> str | None:
        """Returns why the channel is not yet steady, or None if it is."""
        band, times, unit = self._band, self._times, self._unit
        if times and time - times[-1] > self._longest_gap:  # what happened in the gap is unknown
            times.clear()
            self._values.clear()
        times.append(time)
        self._values.append(value)
        while len(times) > FEWEST_READINGS and time - times[1] >= band.window:
            times.popleft()
            self._values.popleft()
        if len(times) < FEWEST_READINGS or time - times[0] < band.window:
            return f"watching {self._name} for {band.window:g} s"
        trend = self.trend = trend_of(times, self._values)
        allowed = band.drift + band.drift_share * abs(trend.level)
        if abs(drift := trend.slope * band.window) > allowed:
            way = "rising" if drift > 0 else "falling"
            found, limit = shown(abs(drift), unit, 2, True), shown(allowed, unit, 2, True)
            return f"{self._name} is still {way} by {found} in {band.window:g} s, limit {limit}"
        if trend.noise > band.noise:
            found, limit = shown(trend.noise, unit, 2, True), shown(band.noise, unit, 2, True)
            return f"{self._name} is noisy: {found}, limit {limit}"
        if not band.lowest <= trend.level <= band.highest:
            ends = [shown(end, unit) for end in (band.lowest, band.highest) if math.isfinite(end)]
            return f"{self._name} reads {shown(trend.level, unit)}, beyond {' to '.join(ends)}"
        return None


class Steady(NamedTuple):
    level: float
    since: float  # scans from then on may count in an average


def until_steady(
    part: Part,
    channel: str,
    band: Band,
    advice: str,
    deadline: float | None = None,
    due: float | None = None,
) -> Activity[Steady]:
    """Only scans taken after the call count; or with `due`, those from then on, past ones too.

    If no window from `due` on fails, the prediction was right, and they are all steady.
    """
    scans, timeout, now = part.scans, part.rig.settling.timeout, part.clock.monotonic()
    deadline = now + timeout if deadline is None else deadline
    sensor = f"the {part.rig.called(channel)}"
    window = Window(sensor, part.rig.unit_of(channel), band, scans.period)
    first = now if due is None else max(due, scans.usable_from)
    as_predicted = due is not None
    reason: str | None = f"{sensor} is coming to its reading"
    new = scans.since(first) if as_predicted else []
    try:
        while True:
            for scan in new:
                reason = window.add(scan.time, scan.values[channel])
                if reason and window.trend:
                    as_predicted = False
                level = window.trend.level if window.trend else scan.values[channel]
                scans.bands[channel] = level - band.drift / 2, level + band.drift / 2
            if not reason:
                return Steady(level, first if as_predicted else part.clock.monotonic())
            if scans.latest.time > deadline:
                raise NotSteady(f"not steady after {timeout:g} s: {reason}. {advice}")
            yield reason
            new = [scans.latest] if scans.latest.time >= first else []
    finally:
        scans.bands.clear()
