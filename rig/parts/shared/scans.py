"""The recent scans, and which of them may count in an average."""

import math
from collections import deque
from collections.abc import Generator, Mapping
from itertools import takewhile
from statistics import median
from typing import Any, NamedTuple, TypeVar

from instruments.clock import Clock
from instruments.errors import DeviceError
from rig.parts.settings import Line
from rig.parts.shared.wild_readings import Verdicts

T = TypeVar("T")
# Work that lasts: it yields what it is waiting for, and is resumed after each new scan.
Activity = Generator[str, None, T]

_KEPT = 600
_TIMED = 5  # scans


class Scan(NamedTuple):
    time: float
    values: Mapping[str, float]  # by channel, SI; NaN where a sensor is broken, frozen or unread
    reports: Mapping[type, Any]  # what the parts' own devices said, by its type
    lines: frozenset[Line]  # that are on
    failures: Mapping[str, DeviceError]  # by device
    lapsed: bool  # a watchdog has run out since the scan before
    as_read: Mapping[str, float]  # for the record: with what was doubted or not believed
    verdicts: Verdicts  # while one of its readings is doubted, it is not among the recent scans

    def report(self, kind: type[T]) -> T | None:
        return self.reports.get(kind)


class Scans:
    latest: Scan

    def __init__(self, clock: Clock, period: float) -> None:
        self._clock = clock
        self._set_period = period
        self._durations = deque([0.0] * _TIMED, maxlen=_TIMED)
        self._doubted: Scan | None = None
        self._steady_since: list[float] = []
        self.recent: deque[Scan] = deque(maxlen=_KEPT)
        self.set_aside: deque[tuple[float, str]] = deque(maxlen=_KEPT)  # time, channel
        self.disturbed_at = -math.inf  # by the fan, the stage or a person
        self.usable_from = -math.inf  # no earlier scan may count in an average
        self.bands: dict[str, tuple[float, float]] = {}  # of the channel that is settling

    @property
    def period(self) -> float:
        """From one scan to the next. Slow instruments can make it longer than rig.toml asks."""
        if max(self._durations) <= self._set_period:
            return self._set_period
        return max(self._set_period, median(self._durations))

    def note_duration(self, seconds: float) -> None:
        self._durations.append(seconds)

    def add(self, scan: Scan, failed: Mapping[str, str]) -> None:
        """`failed` has the channels that are not believed."""
        self.latest, earlier = scan, self._doubted
        if earlier and not scan.failures:
            self.set_aside += [(earlier.time, name) for name in scan.verdicts.wild]
            doubted = [earlier.as_read[name] for name in earlier.verdicts.stand_ins]
            if not scan.verdicts.wild and all(map(math.isfinite, doubted)):
                values = {**earlier.as_read, **dict.fromkeys(failed, math.nan)}
                self.recent.append(earlier._replace(values=values))
        self._doubted = scan if scan.verdicts.stand_ins else None
        if not self._doubted:
            self.recent.append(scan)

    def since(self, time: float) -> list[Scan]:
        return list(takewhile(lambda scan: scan.time >= time, reversed(self.recent)))[::-1]

    def note_disturbance(self, time: float) -> None:
        self.disturbed_at = time

    def use_none_so_far(self) -> None:
        self.usable_from = self._clock.monotonic()

    def note_steady(self, since: float) -> None:
        """A wait has ended. Scans from `since` on may count in the next average."""
        self._steady_since.append(since)

    def take_steady_start(self) -> float:
        """From when every wait since the last average was over."""
        start = max(self._steady_since, default=math.inf)
        self._steady_since.clear()
        return max(start, self.usable_from)

    def wait(self, seconds: float, reason: str) -> Activity[None]:
        """For things that give no signal, such as a valve's travel. Scanning goes on."""
        until = self._clock.monotonic() + seconds
        while self.latest.time < until:
            yield reason
