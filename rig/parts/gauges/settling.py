"""Waiting for a gauge. When it will be there is predicted from its lag, and then checked on data.

Each wait returns the time from which its scans may count in an average.
"""

import math
from dataclasses import replace
from statistics import fmean

from rig.blocks import steps
from rig.blocks.outcomes import Measurement
from rig.config.channels import AnyGauge, Gauge
from rig.metrology.lags import Approach, after_last_jump, approach
from rig.metrology.series import trend_of
from rig.parts.faults import NotSteady
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.parts.flow_source.control import FlowSource
from rig.parts.part import Part
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ORIFICE_ZERO, ZERO
from rig.parts.shared.scans import Activity
from rig.parts.steadiness import FEWEST_READINGS, Band, Window, until_steady

_LEAST_FALL, _ON_THE_SAFE_SIDE, _LONGEST_SUSPECTED = 1.2, 1.2, 30.0  # two factors, and seconds
_LEFT_OF_A_FALL = 0.25  # times its noise, when a zero does
_SHARE_OF_A_FALL = 0.0005  # or this, which its zero then halves; but never more than its noise
_ZERO_DRIFT = 0.001  # of the gauge's range, over a whole window
_HEAD_PER_VELOCITY = 2  # a velocity head changes by twice the share that the velocity does
_RATIO_DRIFT, _RATIO_SIGMAS = 0.003, 3.0
_LEAST_CHANGE, _CLEAR_CHANGE = 20, 100  # times the noise: to be timed roughly, and well
_CLEARLY_SLOWER = 1.5  # times the stated lag, for a rise, which the flow's noise blurs
_TIMEOUTS = 2  # of [settling], for the wait that a lag calls for
_NOISE_SIGMAS = 2.0
_CLEAR_SHARE = 0.15  # of an item's signal, for a change to be timed
_CLEAR_DRIFTS, _AT_REST = 2.0, 0.2  # times its allowed drift; and a share of the new flow
_LEFT_OF_ALLOWED = 0.05  # of the drift that an item is allowed


class GaugeSettler:
    def __init__(self, gauges: Part, lines: PressureLines) -> None:
        self._gauges = gauges
        self._lines = lines
        self._settling = gauges.rig.settling
        self._observed = gauges.assembly.observed
        self.left = steps.LEFT_OF_A_RISE  # when a reading counts as there
        self._item_waited_at: dict[str, float] = {}  # when the last wait for each ended

    def begin_job(self) -> None:
        self._observed.item_lags.clear()
        now = self._gauges.clock.monotonic()
        self._item_waited_at = dict.fromkeys(self._gauges.rig.channels, now)

    @property
    def _short_window(self) -> float:
        """Enough to confirm what was predicted."""
        period = self._gauges.scans.period
        return max(self._settling.gauge_window / 2, (FEWEST_READINGS - 0.5) * period) - period

    def zero(self, name: str, gauge: AnyGauge, valve: str, duration: float) -> Activity[float]:
        gauges, settling, lines = self._gauges, self._settling, self._gauges.rig.lines
        band, due = self._zero_band(name, gauge), None
        if valve in lines:
            shut = self._lines.at_rest_from([valve, f"channels.{name}.valve"])
            while gauges.scan.time < (fallen := self._fallen_at(name, gauge, shut)):
                yield f"{self._the(name)} is falling to its zero"
            if valve == ZERO:
                due = max(fallen, gauges.scan.time - duration - self._short_window)
                share = self._short_window / settling.gauge_window
                band = replace(band, window=self._short_window, drift=share * band.drift)
        advice = "Check the zero valve, or zero the gauge."
        began = gauges.clock.monotonic()
        since = (yield from until_steady(gauges, name, band, advice, due=due)).since
        if valve in lines:
            return since
        yield from self._die_away(name, gauge, began, is_own_lag=valve != ORIFICE_ZERO)
        return gauges.clock.monotonic()

    def in_still_air(self, name: str, gauge: Gauge) -> Activity[None]:
        band = self._zero_band(name, gauge)
        advice = "Let the air in the duct come to rest, or zero the gauge."
        yield from until_steady(self._gauges, name, band, advice)

    def rise(self, name: str, gauge: Gauge) -> Activity[None]:
        while self._gauges.scan.time < self.risen_at(name, gauge):
            yield f"{self._the(name)} is coming to its reading"

    def reading(self, name: str, gauge: Gauge, step: steps.Settle, zero: float) -> Activity[float]:
        settling = self._settling
        head = _HEAD_PER_VELOCITY * (abs(step.lowest) + abs(step.highest)) / 2
        own = self._observed.zeros_of(name, gauge).noise
        drift = max(settling.flow_drift * head, own)
        noise = max(settling.flow_noise * head, _NOISE_SIGMAS * own)
        band = Band(settling.gauge_window, drift, noise, step.lowest + zero, step.highest + zero)
        advice = "Check that the tube is in its slot, and its lines and valves."
        due = self.risen_at(name, gauge)
        deadline = max(due, self._gauges.clock.monotonic()) + settling.timeout
        return (yield from until_steady(self._gauges, name, band, advice, deadline, due)).since

    def against_orifice(self, name: str, gauge: Gauge, zero: float) -> Activity[float]:
        """The flow's noise is common to both gauges, so their ratio shows a far smaller drift."""
        gauges, settling, length = self._gauges, self._settling, self._short_window
        meter = gauges.rig.part(VolumeReferenceSettings)
        orifice = meter.indicator(gauges.rig)
        due = max(
            self.risen_at(name, gauge),
            gauges.scans.usable_from,
            gauges.scan.time - settling.gauge_window,
        )
        own = self._observed.zeros_of(name, gauge).noise
        if orifice in gauges.rig.typed_channels:
            drift = settling.flow_drift * _HEAD_PER_VELOCITY
            band = Band(settling.gauge_window, 5 * own, math.inf, drift_share=drift)
            return (yield from until_steady(gauges, name, band, "Check its lines.", due=due)).since
        deadline, as_predicted = max(due, gauges.clock.monotonic()) + settling.timeout, True
        while True:
            window = gauges.scans.since(due if as_predicted else gauges.scan.time - length)
            if len(window) >= FEWEST_READINGS and gauges.scan.time - due >= length:
                heads, other = meter.like_a_head(gauges.rig, [x.values[orifice] for x in window])
                reference = fmean(heads)
                level = fmean(scan.values[name] for scan in window) - zero
                pairs = zip(window, heads, strict=True)
                excess = [x.values[name] - level * head / reference for x, head in pairs]
                slope = trend_of([scan.time for scan in window], excess).slope
                noise = math.hypot(own, level * other / reference)
                limit = _RATIO_DRIFT * abs(level) + _RATIO_SIGMAS * noise * math.sqrt(
                    12 / len(window)
                )
                if abs(slope * (window[-1].time - window[0].time)) <= limit:
                    return due if as_predicted else gauges.clock.monotonic()
                as_predicted = False
                length = max(settling.gauge_window, FEWEST_READINGS * gauges.scans.period)
            if gauges.scan.time > deadline:
                raise NotSteady(
                    f"{self._the(name)} keeps drifting against {self._the(orifice)}. Check the "
                    "lines of both for leaks."
                )
            yield f"{self._the(name)} is coming up to its reading"

    def item(self, step: steps.SettleItem) -> Activity[float]:
        """Its lag is timed as it goes. A fault of the item is no fault of the rig."""
        gauges, name, timeout = self._gauges, step.channel, self._settling.timeout
        band = Band(step.window, step.drift, math.inf, drift_share=step.share)
        window = Window(self._the(name), gauges.rig.unit_of(name), band, gauges.scans.period)
        reason, began = f"watching {self._the(name)}", gauges.clock.monotonic()
        due = began
        while reason:
            if gauges.scan.time > min(due, began + _TIMEOUTS * timeout) + timeout + step.window:
                raise steps.JobStopped(
                    f"the item does not settle: {reason}. Check the item, its mounting and its "
                    "wiring."
                )
            yield reason
            if math.isnan(gauges.scan.values[name]):
                raise no_signal(gauges, name)
            reason = window.add(gauges.scan.time, gauges.scan.values[name]) or ""
            if not reason and step.timed and gauges.scan.time >= due:
                due = self._item_due(step, began)
            if not reason and gauges.scan.time < due:
                reason = f"{self._the(name)} is slow, and still coming to its reading"
        self._item_waited_at[name] = gauges.clock.monotonic()
        return gauges.clock.monotonic()

    def lag(self, name: str, gauge: AnyGauge) -> float:
        """Until a fall has been timed, its rise has to tell."""
        lag = max(gauge.time_constant, self._gauges.assembly.known.gauge_lags.get(name, 0.0))
        if name in self._observed.lags:
            return max(lag, self._observed.lags[name])
        lag = max(lag, self._observed.suspected_lags.get(name, 0.0))
        found = self._lag_of_rise(name, gauge)
        return found if found > _CLEARLY_SLOWER * lag else lag

    def suspect_lag(self, name: str, sample: Measurement, zero: Measurement, jump: float) -> None:
        """A zero that has moved towards the last reading may not have got there yet."""
        if name in self._observed.lags or name not in sample.series:
            return
        fall = sample.series[name][-1] - (zero.mean(name).value - jump)
        if fall / jump > _LEAST_FALL:
            lag = (zero.middle - sample.seconds[-1]) / math.log(fall / jump)
            self._observed.suspected_lags[name] = min(_ON_THE_SAFE_SIDE * lag, _LONGEST_SUSPECTED)

    def _lag_of_rise(self, name: str, gauge: AnyGauge) -> float:
        """0 if it cannot be told. Heat moves a reading slowly, and so does a fan that ramps."""
        gauges, changes = self._gauges, self._observed.flow_changes
        connected = self.connected_at() - self._lines.switch_time - gauges.scans.period
        if gauges.assembly.is_hot or not (rise := self._change(name, gauge, connected)):
            return 0.0
        if not changes or changes[-1].began < connected:
            return rise.lag
        flow = self._approach(gauges.assembly.part(FlowSource).channel, connected)
        return min(rise.lag, rise.time - flow.time) if flow else rise.lag

    def connected_at(self) -> float:
        """When the last valve, or person, had done with the gauges' lines."""
        valves = [key for key in self._gauges.rig.lines if key.startswith(("valves.", "channels."))]
        by_hand = self._gauges.asker.confirmed_at.get("ports", -math.inf)
        return max(self._lines.at_rest_from(valves), by_hand)

    def risen_at(self, name: str, gauge: Gauge) -> float:
        start = max(self.connected_at(), self._gauges.scans.disturbed_at)
        return start - self.lag(name, gauge) * math.log(self.left)

    def _the(self, name: str) -> str:
        return f"the {self._gauges.rig.called(name)}"

    def _zero_band(self, name: str, gauge: AnyGauge) -> Band:
        noise = self._observed.zeros_of(name, gauge).noise
        drift = max(_ZERO_DRIFT * gauge.span, _NOISE_SIGMAS * noise)
        limit = self._settling.zero_limit * gauge.span
        return Band(self._settling.gauge_window, drift, drift, -limit, limit)

    def _approach(self, name: str, since: float) -> Approach | None:
        scans = self._gauges.scans.since(since)
        return approach([x.time for x in scans], [x.values[name] for x in scans])

    def _change(self, name: str, gauge: AnyGauge, since: float) -> Approach | None:
        """One that stands clear of the gauge's noise. The end of a small one is lost in it."""
        found, noise = self._approach(name, since), self._observed.zeros_of(name, gauge).noise
        if not found or found.size <= _LEAST_CHANGE * noise:
            return None
        if found.size > _CLEAR_CHANGE * noise:
            return found
        return found._replace(lag=max(found.lag, found.early_lag))

    def _note_fall(self, name: str, gauge: AnyGauge, fall: Approach) -> None:
        observed = self._observed
        if fall.size > _CLEAR_CHANGE * observed.zeros_of(name, gauge).noise:
            observed.lags[name] = fall.lag
        elif fall.lag > _CLEARLY_SLOWER * gauge.time_constant:
            observed.suspected_lags[name] = min(fall.lag, _LONGEST_SUSPECTED)

    def _fallen_at(self, name: str, gauge: AnyGauge, shut: float) -> float:
        """A large fall is timed as it goes, in case the gauge is slower than rig.toml says."""
        gauges, noise = self._gauges, self._observed.zeros_of(name, gauge).noise
        if gauges.scan.time - shut > (longest := _TIMEOUTS * self._settling.timeout):
            return shut + longest
        since = shut - self._lines.switch_time - gauges.scans.period
        levels = [scan.values[name] for scan in gauges.scans.since(since)]
        left = [abs(each - gauges.scan.values[name]) for each in levels]
        fall = max((each for each in left if not math.isnan(each)), default=gauge.span)
        if timed := self._change(name, gauge, shut):
            self._note_fall(name, gauge, timed)
        allowed = max(_LEFT_OF_A_FALL * noise, min(noise, _SHARE_OF_A_FALL * fall))
        lags = math.log(max(fall / allowed, math.e**2))
        return shut + self.lag(name, gauge) * lags

    def _die_away(
        self, name: str, gauge: AnyGauge, began: float, is_own_lag: bool
    ) -> Activity[None]:
        """With no valve, a person has opened its ports, or the air is coming to rest.

        A slow gauge looks steady well before it is there.
        """
        gauges, noise = self._gauges, self._observed.zeros_of(name, gauge).noise
        since = began - (gauges.scans.period if is_own_lag else self._settling.timeout)
        while gauges.scan.time < began + _TIMEOUTS * self._settling.timeout:
            if not (fall := self._change(name, gauge, since)):
                return
            if is_own_lag:
                self._note_fall(name, gauge, fall)
            if gauges.scan.time >= fall.due(_LEFT_OF_A_FALL * noise):
                return
            yield f"{self._the(name)} is falling to its zero"

    def _item_due(self, step: steps.SettleItem, began: float) -> float:
        """From its last large change, and from the fan's small corrections since."""
        name, observed = step.channel, self._observed
        level = abs(self._gauges.scan.values[name])
        left = _LEFT_OF_ALLOWED * (step.drift + step.share * level)
        since, share = self._item_waited_at.get(name, began), _CLEAR_SHARE
        if (first := observed.last_regulation) and first.began >= since:
            since = first.ended
            if first.before < _AT_REST * first.after:  # then its level may be mostly a live zero
                share = 0.0
        scans = self._gauges.scans.since(since)
        times, values = [x.time for x in scans], [x.values[name] for x in scans]
        start = after_last_jump(values)  # as when it is switched on, which says nothing of its lag
        found = approach(times[start:], values[start:])
        if not (found and left):
            return began
        if found.size > share * level + _CLEAR_DRIFTS * step.drift:
            observed.item_lags[name] = min(found.lag, _ON_THE_SAFE_SIDE * found.early_lag)
        lag = observed.item_lags.get(name, 0.0)
        # In a small change, noise can pass for its end. It cannot have begun after this wait did.
        own = found._replace(lag=lag, time=min(found.time, began + math.log(10) * lag)).due(left)
        return max(own, observed.flow_due(lag, steps.LEFT_OF_A_RISE))


def no_signal(gauges: Part, channel: str) -> steps.JobStopped:
    name = gauges.rig.called(channel)
    silent = f"the {name} gives no valid signal. Check the item and its wiring."
    return steps.JobStopped(gauges.sensors.plausibility.faults.get(channel, silent))
