"""Which scans make an average: from when all has caught up, and for as long as the lags need."""

from collections.abc import Callable
from statistics import fmean

from rig.blocks import steps
from rig.config.channels import FlowMonitor, Gauge
from rig.metrology.series import mean_against
from rig.parts.faults import NotSteady
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.parts.flow_source.control import FlowSource
from rig.parts.gauges.settling import GaugeSettler
from rig.parts.gauges.slow_lines import SlowLines
from rig.parts.part import Part
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.shared.scans import Activity, Scan
from rig.parts.tubes import has_fixed_standard

Collect = Callable[[float, str], Activity[list[Scan]]]  # for so many seconds, and what to say

# Two sensors with unlike lags see the same gusts at different times. Over several lags, that
# averages away.
_LAGS_AVERAGED, _HARMLESS_LAG, _LONGEST = 6.0, 6.0, 240.0
_FLOW_LEFT = 0.002
_HEAD_PER_VELOCITY = 2
_WORTH_IT = 0.3  # of an average's length, before it is lengthened
_TIMEOUTS = 4  # of [settling], for all the waiting within one average
_UNLIKE, _ALIKE = 0.004, 0.001  # of two flows: when more scans are taken, and until when
_PATIENCE = 20.0  # seconds, after which a flow that is no longer unlike will do
_TYPICAL = 0.7  # times the flow's noise
_GUSTS = 6.0  # times the flow's noise; a larger change will not come back


class Averaging:
    def __init__(self, gauges: Part, lines: PressureLines, settler: GaugeSettler) -> None:
        self._gauges = gauges
        self._lines = lines
        self._settler = settler
        self._observed = gauges.assembly.observed
        self._slow_lines = SlowLines(gauges)
        self._is_duct = gauges.rig.find(VolumeReferenceSettings) is not None
        self._has_monitor = bool(gauges.rig.channels_of(FlowMonitor))
        self._compared: set[str | None] = set()  # the samples that later ones are held against
        self._flows: dict[str, float] = {}  # by sample: the flow that its gauge felt

    def begin_job(self) -> None:
        self._slow_lines.begin_job()

    def begin_block(self, block: steps.Block) -> None:
        self._flows = {}
        self._compared = {x.same_flow_as for x in block.steps if isinstance(x, steps.Sample)}

    def duration(self, step: steps.Sample) -> float:
        """In a tunnel, the flow's noise is known beforehand, and says what a precision needs."""
        if self._is_duct or not step.precision:
            return step.duration
        needed = self._observed.flow_noise.time_for(step.precision / _HEAD_PER_VELOCITY)
        return max(min(needed, step.longest), step.duration)

    def shortfall(self, scans: list[Scan], step: steps.Sample, zero: float) -> float:
        """In a duct: the further seconds that its precision needs.

        It looks once, and can only lengthen, so no lucky quiet stretch ends an average early.
        """
        rig = self._gauges.rig
        if not (step.precision and (reference := rig.find(VolumeReferenceSettings))):
            return 0.0
        name = self._lines.chosen_gauge()
        signal = [scan.values[name] - zero for scan in scans]
        noise = self._observed.zeros_of(name, rig.channels_of(Gauge)[name]).noise
        readings = [scan.values[reference.indicator(rig)] for scan in scans]
        heads, other = reference.like_a_head(rig, readings)
        found = mean_against(signal, heads, noise, other) / (abs(fmean(signal)) or noise)
        taken = len(scans) * rig.settling.scan_period
        more = min(taken * (found / step.precision) ** 2, step.longest) - taken
        return more if more > _WORTH_IT * taken else 0.0

    def caught_up(
        self, scans: list[Scan], step: steps.Sample, zero: float, collect: Collect
    ) -> Activity[list[Scan]]:
        """The scans so far may show that they began too early, or are too few."""
        gauges, count = self._gauges, len(scans)
        if not gauges.assembly.part(FlowSource).held_flow or self._lines.is_at_zero:
            return scans
        deadline = gauges.scan.time + _TIMEOUTS * gauges.rig.settling.timeout
        while True:
            due, period = self._due(zero), gauges.scans.period
            scans = [scan for scan in scans if scan.time >= due - period]
            needed = max(count, round(self._least_time(step) / period))
            if len(scans) >= needed:
                self._slow_lines.keep()
                return scans
            if gauges.scan.time > deadline:
                raise NotSteady("the readings are too slow to follow the flow. Check the lines.")
            more = max(due - gauges.scan.time, 0.0) + (needed - len(scans)) * period
            doing = "a reading lags behind the flow: averaging for longer"
            scans += yield from collect(min(more, _LONGEST / 4), doing)

    def at_like_flow(
        self, scans: list[Scan], step: steps.Sample, noise: float, collect: Collect
    ) -> Activity[tuple[list[Scan], bool]]:
        """Tubes that take turns must meet the same flow, so the average slides on until they do.

        The first of them waits for a usual flow, which will soon come again. Also returns whether
        the flows are now known to be alike.
        """
        earlier = self._flows.get(step.same_flow_as or "")
        if not self._has_monitor or (earlier is None and step.name not in self._compared):
            return scans, False
        gauges, count = self._gauges, len(scans)
        felt = self._felt()
        wanted = earlier or fmean(felt)
        room = _UNLIKE if earlier else max(_UNLIKE, _TYPICAL * noise)
        hopeless = gauges.rig.settling.flow_change + _GUSTS * noise
        began = gauges.scan.time
        while room < (off := abs(fmean(felt[-count:]) / wanted - 1)) < hopeless:
            if (waited := gauges.scan.time - began) > 2 * gauges.rig.settling.timeout:
                break
            if earlier:
                room = _ALIKE + (_UNLIKE - _ALIKE) * min(waited / _PATIENCE, 1.0)
            scans = [*scans, *(yield from collect(0.0, "waiting for the same flow"))][-count:]
            felt = self._felt()
            wanted = earlier or fmean(felt)
        self._flows[step.name] = fmean(felt[-count:])
        return scans, bool(earlier) and off <= _UNLIKE

    def _felt(self) -> list[float]:
        gauges, name, observed = self._gauges, str(self._lines.gauge), self._observed
        steady = gauges.scans.since(observed.flow_due(observed.flow_lag, _FLOW_LEFT))
        own_lag = self._settler.lag(name, gauges.rig.channels_of(Gauge)[name])
        line_lag = self._slow_lines.lag if self._lines.source[0] == "probe" else 0.0
        return self._slow_lines.flow_behind(steady or [gauges.scan], own_lag, line_lag)

    def _due(self, zero: float) -> float:
        observed, lines = self._observed, self._lines
        dues = [observed.flow_due(observed.flow_lag, _FLOW_LEFT)]
        gauges = self._gauges.rig.channels_of(Gauge)
        read = [name for name in lines.gauges_read if not gauges[name].by_hand]
        dues += [self._settler.risen_at(name, gauges[name]) for name in read]
        if read and (self._is_duct or lines.source[0] == "probe"):
            lag = self._settler.lag(read[0], gauges[read[0]])
            connected = self._settler.connected_at()
            dues.append(self._slow_lines.filled_at(read[0], zero, lag, connected))
        return max(dues)

    def _least_time(self, step: steps.Sample) -> float:
        rig, observed = self._gauges.rig, self._observed
        if not (step.items or self._is_duct or has_fixed_standard(rig)):
            return 0.0  # it is not compared with anything that is read at the same time
        gauges = rig.channels_of(Gauge)
        lags = [observed.flow_lag, *(observed.item_lags.get(name, 0.0) for name in step.items)]
        for name in self._lines.gauges_read:
            lags.append(self._settler.lag(name, gauges[name]) + observed.line_lag)
        return min(_LAGS_AVERAGED * (max(lags) - _HARMLESS_LAG), _LONGEST, step.longest)
