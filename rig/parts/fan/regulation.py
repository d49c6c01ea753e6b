"""One bringing of the fan to a flow: the wait after each setting, and when to stop correcting."""

import math
from statistics import fmean

from rig.config.channels import AnyGauge
from rig.metrology.lags import approach
from rig.parts.faults import NotSteady
from rig.parts.flow_source.control import FlowSource
from rig.parts.head_reference.settings import HeadReferenceSettings
from rig.parts.shared.observed import FlowChange
from rig.parts.shared.scans import Activity
from rig.parts.steadiness import Band, until_steady

_CLEAR_RISE = 0.7  # of the target, for the flow's lag to be timed
_LEFT = 0.5  # of the tolerance: what may still be to come in the middle of a window
_GUSTS = 3.0  # times [settling] flow_noise; a larger miss is no gust
_FEWEST_MISSES, _MOST_TRIES = 2, 10
_NOISE_SIGMAS = 1.5  # of the reference's own noise, on top of what the flow is allowed


class Regulation:
    def __init__(self, fan: FlowSource, target: float, plate: str | None, leeway: float) -> None:
        self._fan = fan
        self._leeway = leeway
        self._target = target
        self._observed = fan.assembly.observed
        self._began = fan.scan.time
        self._own_noise = _NOISE_SIGMAS * self._noise_of_reference(plate)
        self._count = 0
        self._tries: list[tuple[float, float]] = []  # each setting, and the flow that it gave
        changes, shown = self._observed.flow_changes, fan.scan.values[fan.channel]
        held = changes[-1].after if changes and fan.setting is not None else 0.0
        # A purge, or a change of plate, may have moved the flow since it was last held.
        self._before = max(held, shown if shown >= 0 else held, key=lambda x: abs(x - target))
        self.is_over = False  # the next setting is the last

    def settled_level(self, setting: float) -> Activity[float]:
        """The fan has just reached this setting."""
        fan, settling, observed = self._fan, self._fan.rig.settling, self._observed
        before = self._tries[-1][1] if self._tries else self._before
        observed.flow_changes.append(FlowChange(self._began, fan.scan.time, before, self._target))
        self._count += 1
        if self._count > _MOST_TRIES:
            raise NotSteady(
                f"not steady: the flow was corrected {_MOST_TRIES} times, and is still not at its "
                f"target. {fan.reference.advice}"
            )
        window = settling.flow_window / self._leeway
        deadline = fan.clock.monotonic() + settling.timeout
        drift, noise = (x + self._own_noise for x in (settling.flow_drift, settling.flow_noise))
        band = Band(window, drift * self._target, noise * self._target)
        while True:
            steady = yield from until_steady(fan, fan.channel, band, fan.reference.advice, deadline)
            if not self._tries:
                self._time_lag()
            due = observed.flow_due(observed.flow_lag, _LEFT * settling.flow_tolerance)
            if (early := due + window / 2 - fan.scan.time) <= 0:
                break
            deadline += min(max(early, window), settling.timeout)
            yield from fan.scans.wait(early - window, "the flow is slow, and still on its way")
        fan.scans.note_disturbance(fan.scan.time - window / 2)
        flows = [scan.values[fan.channel] for scan in fan.scans.since(fan.scan.time - window)]
        observed.flow_noise.add(fan.standing, flows, fan.scans.period)
        self._tries.append((setting, steady.level))
        return steady.level

    def middle_of_gusts(self) -> tuple[float, float] | None:
        """Corrections that miss on both sides are chasing the flow's wander. Their mean setting
        and flow then say more than the last does, and the setting that they lead to is final.
        """
        settings = [setting for setting, _ in self._tries[1:]]
        levels = [level for _, level in self._tries[1:]]
        misses = [level / self._target - 1 for level in levels]
        if len(misses) < _FEWEST_MISSES or not min(misses) < 0 < max(misses):
            return None
        if max(map(abs, misses)) > _GUSTS * self._fan.rig.settling.flow_noise + self._own_noise:
            del self._tries[1]
            return None
        # Each miss is the difference of two gusts.
        self._observed.flow_noise.least = math.sqrt(fmean(each**2 for each in misses) / 2)
        self.is_over = True
        return fmean(settings), fmean(levels)

    def _noise_of_reference(self, plate: str | None) -> float:
        """As a share of the flow, where its gauge has proved noisier than rig.toml says."""
        rig = self._fan.rig
        if (reference := rig.find(HeadReferenceSettings)) is None:
            return 0.0
        gauge = rig.channels[name := reference.gauge(rig)]
        assert isinstance(gauge, AnyGauge)
        excess = self._observed.zeros_of(name, gauge).noise - gauge.expected_noise
        return excess / reference.head_at(self._target, plate) / reference.power

    def _time_lag(self) -> None:
        """From a large rise. A change of plate can make the reference show any flow at first."""
        if self._before > (1 - _CLEAR_RISE) * self._target:
            return
        fan, scans = self._fan, self._fan.scans.since(self._began)
        flows = [max(scan.values[fan.channel], self._before) for scan in scans]
        found = approach([scan.time for scan in scans], flows)
        if found and found.size > _CLEAR_RISE * self._target / 2:
            self._observed.flow_lag = found.lag
