"""The velocity by the standard tube, for regulation and the interlocks. No result rests on it."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from rig.config.channels import Gauge, Thermometer
from rig.config.sections import StandardTube
from rig.metrology import air
from rig.parts.ambient.control import Ambient
from rig.parts.gauges.control import Gauges
from rig.parts.part import Assembly
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.shared.scans import Scan
from rig.parts.tubes import has_fixed_standard, largest_gauge, velocity_head

LAGS = 3.0  # of the gauge, until it has forgotten what it was connected to before
_UNCALIBRATED = 0.99  # Method 2 §2.7
_STILL = 0.5  # of the lowest velocity that may be set


class TubeVelocity:
    def __init__(self, assembly: Assembly) -> None:
        self._rig = rig = assembly.rig
        self._clock = assembly.clock
        self._signals = assembly.sensors.signals
        self._lines = assembly.part(PressureLines)
        self._zeros = assembly.part(Gauges).zeroing.latest
        self._barometer = assembly.part(Ambient).barometer
        self._gauges = rig.channels_of(Gauge)
        self._largest = largest_gauge(rig)
        self._thermometer = rig.only(Thermometer)[0]
        tube: StandardTube = getattr(rig, "standard_tube")  # noqa: B009 - RigSettings lacks it
        self._cp = rig.references[tube.reference].coefficient or _UNCALIBRATED

    def of(self, values: Mapping[str, float]) -> float:
        """NaN unless the standard tube is known to be in the duct and on a gauge."""
        name = self._gauge(values)
        if not self._sees_the_tube(name) or name not in self._zeros:
            return math.nan
        if math.isnan(head := values[name] - self._zeros[name].level):
            return math.nan
        return self._cp * math.sqrt(2 * max(head, 0.0) / self._density(values))

    def is_clear_of_zero(self, scans: Sequence[Scan]) -> bool:
        """Nearer to zero, a shift of the gauge would pass for a velocity."""
        reading = fmean(scan.values[self._largest] for scan in scans)
        return abs(reading) > self._rig.settling.zero_limit * self._gauges[self._largest].span

    def overloaded_gauge(self, scan: Scan) -> str | None:
        name, value = self._largest, scan.values[self._largest]
        is_beyond = math.isnan(value) and self._signals.is_above_range(name)
        is_overloaded = is_beyond or self._gauges[name].is_clipped(value)
        return name if is_overloaded and self._sees_the_tube(name) else None

    def shows_moving_air(self, scans: Sequence[Scan]) -> bool | None:
        """A gauge at zero proves nothing if a person may have taken the tube off it, or out."""
        if self.is_clear_of_zero(scans):
            return True
        valve = self._rig.lines.get(ZERO)
        is_connected = valve is not None and not any(valve in scan.lines for scan in scans)
        still = velocity_head(_STILL * (self._rig.limits.min_velocity or 0.0))
        is_still = abs(fmean(scan.values[self._largest] for scan in scans)) < still
        return False if has_fixed_standard(self._rig) and is_connected and is_still else None

    def _gauge(self, values: Mapping[str, float]) -> str:
        name = self._lines.gauge
        if name not in self._zeros or name is None:
            return self._largest
        if self._gauges[name].tube or self._gauges[name].ports:
            return self._largest
        return self._largest if self._gauges[name].is_clipped(values[name]) else name

    def _sees_the_tube(self, name: str) -> bool:
        settled = self._lines.on_standard_since + LAGS * self._gauges[name].time_constant
        return self._clock.monotonic() >= settled

    def _density(self, values: Mapping[str, float]) -> float:
        temperature, weather = values[self._thermometer], self._barometer.weather
        if not temperature > 0:  # a person has not typed it yet
            return air.ROOM_DENSITY
        vapour = air.vapour_fraction(weather.temperature, weather.pressure, weather.humidity)
        return float(air.density(temperature, weather.pressure, vapour))
