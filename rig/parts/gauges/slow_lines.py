"""The lag of a probe's pressure lines, from how its gauge follows the flow.

The lines fill while the gauge is at its zero, so their rise is never seen whole. The readings are
fitted instead, as the flow behind each of several lags.
"""

import math
from collections.abc import Sequence

from rig.config.channels import FlowMonitor
from rig.metrology.lags import TRIED, lagged, misfits
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.parts.part import Part
from rig.parts.shared.scans import Scan
from rig.parts.stage.control import Placement
from rig.parts.tubes import own_gauge

_LEFT = 0.002  # of the signal, when the lines count as filled
_AS_GOOD, _CLEARLY_WORSE = 0.2, 1.4  # differences of two misfits
_MONITOR_LAG = 2.0  # seconds; rig.toml does not give it
_FEWEST = 8
_WITHIN = 0.1  # of the flows that a change lies between


class SlowLines:
    def __init__(self, gauges: Part) -> None:
        self._gauges = gauges
        self._observed = gauges.assembly.observed
        self._monitor = next(iter(gauges.rig.channels_of(FlowMonitor)), None)
        self._standard = own_gauge(gauges.rig, "standard")
        self._is_duct = gauges.rig.find(VolumeReferenceSettings) is not None
        self.begin_job()

    def begin_job(self) -> None:
        self._earlier = self._latest = [0.0] * len(TRIED)
        self.lag = self._observed.line_lag = 0.0

    def keep(self) -> None:
        """The last fit was of a whole average, and counts in all later ones of this job."""
        self._earlier = self._latest

    def filled_at(self, name: str, zero: float, own_lag: float, connected_at: float) -> float:
        """When the lines had caught up with the last change. In a duct, the lag that is found is
        what the probe has beyond the flow reference's.
        """
        scans, observed = self._gauges.scans.recent, self._observed
        placed_at = -math.inf if self._is_duct else self._gauges.assembly.part(Placement).placed_at
        changes = observed.flow_changes
        if self._is_duct:
            cause = self._heads_in_duct()
        elif self._standard and changes and changes[-1].began >= connected_at:
            cause = [scan.values[self._standard] for scan in scans]  # both have seen the fan change
        else:
            cause = self._heads_at_probe(own_lag, placed_at)
        times = [scan.time for scan in scans][-len(cause) :]
        seen = [x.values[name] - zero for x in scans if x.time > max(connected_at, times[0])]
        if len(seen) >= _FEWEST and all(map(math.isfinite, [*seen, *cause])):
            self._choose(misfits(times, cause, seen, own_lag))
        if not self.lag:
            return -math.inf
        if self._is_duct:
            return observed.flow_due(observed.flow_lag + self.lag, _LEFT)
        by_flow = observed.flow_due(self.lag, _LEFT)
        return max(placed_at - self.lag * math.log(_LEFT), by_flow)

    def flow_behind(self, scans: Sequence[Scan], own_lag: float, line_lag: float) -> list[float]:
        """The monitor's velocity at each scan, as a gauge with these lags has felt it."""
        assert self._monitor is not None
        times = [scan.time for scan in scans]
        felt = lagged(times, [scan.values[self._monitor] for scan in scans], line_lag)
        return lagged(times, felt, own_lag - _MONITOR_LAG)

    def _choose(self, found: list[float]) -> None:
        self._latest = [a + b for a, b in zip(self._earlier, found, strict=True)]
        best = min(self._latest)
        tried = zip(TRIED, self._latest, strict=True)
        self.lag = next(lag for lag, misfit in tried if misfit <= best + _AS_GOOD)
        is_clear = self._latest[0] > best + _CLEARLY_WORSE
        self._observed.line_lag = self.lag if is_clear else 0.0

    def _heads_at_probe(self, own_lag: float, placed_at: float) -> list[float]:
        scans = self._gauges.scans.recent
        if self._monitor:
            heads = [each**2 for each in self.flow_behind(scans, own_lag, 0.0)]
        else:
            heads = [1.0] * len(scans)
        return [y if x.time >= placed_at else 0.0 for x, y in zip(scans, heads, strict=True)]

    def _heads_in_duct(self) -> list[float]:
        """While plates change, the reference shows flows that never were. Those are cut off."""
        first, rig = self._observed.last_regulation, self._gauges.rig
        channel = rig.part(VolumeReferenceSettings).channel(rig)
        scans = self._gauges.scans.recent
        if first is None:
            return [math.nan] * len(scans)
        ends = first.before, first.after
        low, high = (1 - _WITHIN) * min(ends), (1 + _WITHIN) * max(ends)
        flows = [min(max(x.values[channel], low), high) for x in scans if x.time >= first.began]
        if len(flows) < len(scans):
            flows.insert(0, first.before)
        return [each**2 for each in flows]
