"""The gauges have no table: they are among the [channels]."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.blocks.outcomes import Measurement
from rig.config.channels import Gauge
from rig.parts.asked import Asked, Forecast
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.gauges.own_tubes import check_own_tubes, check_port_gauges
from rig.parts.pressure_lines.settings import ZERO, ValveSettings
from rig.parts.settings import Line, PartSettings, RigSettings, Timer
from rig.parts.tubes import has_fixed_standard, regulates_on_standard_tube

LEFT_AT_A_CHECK = 0.008  # of a gauge's fall, when its zero is checked in passing
_FALL = 7.9  # lags of a gauge, until it is at its zero
_BAND_SLACK = 0.1  # of what a tube can believably read


class GaugeSettings(PartSettings):
    def check(self, rig: RigSettings) -> None:
        is_tunnel = rig.part(FlowReferenceSettings).quantity == "Velocity"
        if is_tunnel and not rig.head_gauges:
            raise KeyProblem("channels", 'needs at least one channel with role = "gauge".')
        check_own_tubes(rig)
        check_port_gauges(rig)

    def ignored(self, rig: RigSettings) -> Iterable[KeyProblem]:
        """A tunnel chooses its gauge by range. On other rigs, a job can name one."""
        if rig.part(FlowReferenceSettings).quantity != "Velocity" or has_fixed_standard(rig):
            return
        first_with: dict[float, str] = {}
        for name, gauge in rig.head_gauges.items():
            if (other := first_with.setdefault(gauge.range[1], name)) != name:
                yield KeyProblem(
                    f"channels.{name}",
                    f"would never be read, since {other} has the same range. If each is on a tube "
                    'of its own, add tube = "standard" to one and tube = "probe" to the other. '
                    "Otherwise remove one.",
                )

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        needs_one = isinstance(step, steps.SelectGauge | steps.Zero | steps.Settle)
        if needs_one and not rig.channels_of(Gauge):
            return 'this needs a pressure gauge. Add a channel with role = "gauge" to rig.toml.'
        if isinstance(step, steps.CheckZero) and not can_check_zero(rig):
            return "this needs a zero valve, and gauges that flowrig reads."
        return None

    def lines(self, rig: RigSettings) -> dict[str, Line]:
        valves = {f"channels.{name}.valve": x.valve for name, x in rig.channels_of(Gauge).items()}
        return rig.lines_on(rig.part(ValveSettings).device, valves)

    def timer(self, rig: RigSettings) -> Timer:
        gauges = rig.channels_of(Gauge)
        return _GaugeTimer(are_typed=bool(gauges) and gauges.keys() <= rig.typed_channels)

    def departures(self, rig: RigSettings, asked: Asked, sample: Measurement) -> Iterator[str]:
        band = asked.band
        if band is None or sample.gauge not in sample.series:
            return
        level, slack = sample.pressure.value, _BAND_SLACK * abs(band.highest - band.lowest)
        levels = level, level - asked.zero  # a typed reading is held against the band as it is
        if not any(band.lowest - slack <= each <= band.highest + slack for each in levels):
            yield f"{sample.gauge} read {level:.4g} Pa, which that tube cannot give at that flow"

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        gauges = rig.head_gauges
        return {
            "gauges": [*gauges],
            "read_by_hand": any(x.by_hand for x in gauges.values()),
            "fixed_standard": has_fixed_standard(rig),
        }


def can_check_zero(rig: RigSettings) -> bool:
    gauges = rig.channels_of(Gauge).values()
    return ZERO in rig.lines and bool(gauges) and not any(each.by_hand for each in gauges)


def keeps_the_zero(rig: RigSettings, step: steps.Sample) -> bool:
    """The brief look at the standard tube that ends a pair costs the next pair no new zero."""
    return step.same_flow_as is not None and regulates_on_standard_tube(rig)


def switching_time(rig: RigSettings) -> float:
    return rig.part(ValveSettings).switch_time + rig.settling.scan_period / 2


def rise_time(rig: RigSettings, forecast: Forecast, left: float = steps.LEFT_OF_A_RISE) -> float:
    return -math.log(left) * _longest_lag(rig, forecast)


def _longest_lag(rig: RigSettings, forecast: Forecast) -> float:
    stated = [gauge.time_constant for gauge in rig.channels_of(Gauge).values()]
    return max([*stated, *forecast.known.gauge_lags.values()], default=0.0)


class _GaugeTimer:
    def __init__(self, are_typed: bool) -> None:
        self._are_typed = are_typed
        self._has_gauge = self._zero_is_fresh = False
        self._zeroed_at: float | None = None  # when the zero valve was last switched on

    def time_for(self, rig: RigSettings, step: steps.Step, forecast: Forecast) -> float:
        match step:
            case steps.Zero() | steps.Settle() | steps.Sample() if self._are_typed:
                pass
            case steps.SetFlow() if forecast.is_changed_by(step):
                self._zero_is_fresh = False
            case steps.SetConditions() if forecast.is_changed_by(step):
                self._start_zeroing(forecast)
            case steps.Position():
                self._start_zeroing(forecast)
            case steps.SelectGauge():
                self._has_gauge = True
            case steps.Zero() if not (step.shared and self._zero_is_fresh):
                self._zero_is_fresh = True
                shut = self._start_zeroing(forecast) + switching_time(rig)
                fallen = shut + _FALL * _longest_lag(rig, forecast)
                return max(fallen + (step.duration or rig.settling.zero_time) - forecast.now, 0.0)
            case steps.CheckZero():
                shut = self._start_zeroing(forecast) + switching_time(rig)
                return max(shut + rise_time(rig, forecast, LEFT_AT_A_CHECK) - forecast.now, 0.0)
            case steps.Settle() | steps.SettleConditions():
                self._zeroed_at = None
                if isinstance(step, steps.Settle) or self._has_gauge:
                    left = step.left if isinstance(step, steps.Settle) else steps.LEFT_OF_A_RISE
                    risen = forecast.began + switching_time(rig) + rise_time(rig, forecast, left)
                    return max(risen - forecast.now, 0.0)
            case steps.SettleItem():
                return 1.2 * step.window
            case steps.Sample():
                self._zero_is_fresh &= keeps_the_zero(rig, step)
                return step.duration
            case steps.FlowStep():
                self._zero_is_fresh = False
                return step.before + step.after
        return 0.0

    def _start_zeroing(self, forecast: Forecast) -> float:
        if self._zeroed_at is None:
            self._zeroed_at = forecast.began
        return self._zeroed_at
