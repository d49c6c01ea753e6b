"""Gathering the scans of an average or a zero, on gauges that stay within their range."""

import math

from rig.blocks import steps
from rig.config.channels import Gauge
from rig.parts.faults import Remeasure
from rig.parts.part import Part
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.shared.scans import Activity, Scan


class Collector:
    def __init__(self, gauges: Part, lines: PressureLines) -> None:
        self._rig = gauges.rig
        self._scans = gauges.scans
        self._asker = gauges.asker
        self._lines = lines
        self._gauges = gauges.rig.channels_of(Gauge)
        self.least_pressure = 0.0  # raised when a gauge proves too small for this flow

    def wait(self, name: str, waiting: Activity[float]) -> Activity[None]:
        """`waiting` returns the time from which scans may count."""
        if name in self._rig.typed_channels:
            self._scans.note_steady(math.inf)
        else:
            yield from self._asker.confirm()
            self._scans.note_steady((yield from waiting))

    def count_in(self, duration: float) -> int:
        return max(round(duration / self._rig.settling.scan_period), 3)

    def scans_for(self, duration: float, doing: str) -> Activity[list[Scan]]:
        """Counts scans, not seconds, so that a gap in the scans cannot thin an average.

        Those that have just proved steady are the first.
        """
        count = self.count_in(duration)
        scans = self._scans.since(self._scans.take_steady_start())[-count:]
        self._require_range(scans)
        return scans + (yield from self._next_scans(count - len(scans), doing))

    def further_scans(self, seconds: float, doing: str) -> Activity[list[Scan]]:
        return self._next_scans(max(round(seconds / self._scans.period), 1), doing)

    def _next_scans(self, count: int, doing: str) -> Activity[list[Scan]]:
        scans: list[Scan] = []
        while len(scans) < count:
            last = self._scans.latest.time
            yield doing
            new = self._scans.since(math.nextafter(last, math.inf))  # one may have been doubted
            self._require_range(new)
            scans += new
        return scans

    def _require_range(self, scans: list[Scan]) -> None:
        for name in self._lines.gauges_read:
            if any(self._gauges[name].is_clipped(scan.values[name]) for scan in scans):
                self._leave_overloaded(name)

    def _leave_overloaded(self, name: str) -> None:
        gauge, called = self._gauges[name], self._rig.called(name)
        top, is_own = gauge.range[1], gauge.tube or gauge.ports
        if is_own or self._rig.gauge_for(top) is None:
            which = "its tube's only gauge" if is_own else "the largest gauge"
            raise steps.JobStopped(
                f"the reading is beyond the {called}, {which}. If the pressure cannot be so "
                "high, that gauge has failed."
            )
        self.least_pressure = top
        raise Remeasure(f"the reading is beyond the {called}; a larger gauge is next")
