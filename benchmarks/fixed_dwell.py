"""The engine as a technician would run it with a stopwatch: fixed waits and fixed averages.

It keeps flowrig's regulation, order, zeros, leak checks and budgets, so only the waiting differs.
"""

import math
from contextlib import ExitStack, contextmanager
from typing import NamedTuple
from unittest.mock import patch

from rig.blocks.outcomes import Reading
from rig.control.sensor_watch import SensorWatch
from rig.parts.duct_temperature.control import DuctTemperature
from rig.parts.flow_source.control import FlowSource
from rig.parts.gauges.averaging import Averaging
from rig.parts.gauges.collecting import Collector
from rig.parts.gauges.settling import GaugeSettler
from rig.parts.gauges.zeroing import Zeroing
from rig.parts.heater.control import Heater
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.stage.control import Placement


class Dwell(NamedTuple):
    gauge: float  # seconds after a valve has switched
    averaging: float
    hot: float = 0.0  # seconds after the flow of a hot point has been set

    def __str__(self):
        hot = f", {self.hot:g} s at a hot point" if self.hot else ""
        return f"{self.gauge:g} s after each valve{hot}, {self.averaging:g} s of averaging"


def _until(part, time):
    while part.scan.time < time:
        yield "waiting"
    return time


def _zero_time(dwell):
    return max(dwell.averaging / 2, 3.0)


def _done(result):
    yield from ()
    return result


@contextmanager
def with_fixed_dwell(dwell):
    def zero(self, name, gauge, valve, duration):
        lines = self._gauges.assembly.part(PressureLines)
        shut = lines.at_rest_from([valve, f"channels.{name}.valve"])
        latest = self._gauges.scan.time - _zero_time(dwell) - self._gauges.scans.period
        return _until(self._gauges, max(shut + dwell.gauge, latest))

    def check(self, step):
        """A glance, once the tube has moved."""
        yield from self._lines.set({ZERO: True})
        return Reading(0.0, self._part.clock.utc_now())

    def reading(self, *_):
        """A probe's lines fill from when it is put in place."""
        placement = self._gauges.assembly.find(Placement)
        start = max(self.connected_at(), placement.placed_at if placement else -math.inf)
        return _until(self._gauges, start + dwell.gauge)

    def temperature(self, step, usual=DuctTemperature._settle):
        """Nobody would time the cooling for the last check point, so that is left to flowrig."""
        if self.assembly.part(Heater).target is None:
            yield from usual(self, step)
            return
        since = self.assembly.part(FlowSource).set_at + dwell.hot
        self.scans.note_steady((yield from _until(self, since)))

    def scans_for(self, duration, doing, usual=Collector.scans_for):
        if doing.startswith("averaging"):
            duration = dwell.averaging
        elif doing == "reading the zero":
            duration = _zero_time(dwell) if self._rig.orifices else duration
        return usual(self, duration, doing)

    replaced = [
        (GaugeSettler, "zero", zero),
        (GaugeSettler, "reading", reading),
        (GaugeSettler, "against_orifice", reading),
        (DuctTemperature, "_settle", temperature),
        (Zeroing, "check", check),
        (Collector, "scans_for", scans_for),
        (SensorWatch, "require_no_jump", lambda *_: None),  # a long zero spans a change of plate
        (Averaging, "shortfall", lambda *_: 0.0),
        (Averaging, "caught_up", lambda self, scans, *_: _done(scans)),
        (Averaging, "at_like_flow", lambda self, scans, *_: _done((scans, False))),
    ]
    with ExitStack() as stack:
        for home, name, stand_in in replaced:
            stack.enter_context(patch.object(home, name, stand_in))
        # A technician accepts the zeros as they are, and the temperature as it is measured.
        stack.enter_context(patch("rig.parts.gauges.zeroing.zero_step", lambda *_: 0.0))
        settings = "rig.parts.duct_temperature.settings.DuctTemperatureSettings.departures"
        stack.enter_context(patch(settings, lambda *_: ()))
        yield
