"""The points of a job, in the order that saves heating and plate changes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise

from rig.base.units import CELSIUS_ZERO
from rig.config.channels import Gauge
from rig.lab.rig_file import RigConfig
from rig.metrology.air import ROOM_DENSITY, ROOM_TEMPERATURE
from rig.plugin import steps
from sequences.averaging_probe.parameters import CHECK, FIT, VALIDATION, ProbeJob
from sequences.common import plates
from sequences.common.choices import log_spaced

_USUAL_COEFFICIENT = 2.1
_CHECK_SHARE = 0.8  # of the highest flow
_DISTURBED_POINTS = 3


@dataclass(frozen=True)
class Station:
    key: str
    set: str
    flow: float
    temperature: float | None
    plate: str | None = None  # for a point that ties two plates together

    @property
    def conditions(self) -> steps.SetConditions:
        return steps.SetConditions(self.flow, self.temperature, self.plate, roughly=True)

    @property
    def disturbance(self) -> str:
        return "" if self.set in (FIT, VALIDATION, CHECK) else self.set

    @property
    def label(self) -> str:
        heat = f"{self.temperature - CELSIUS_ZERO:.0f} °C" if self.temperature else "room"
        place = f"{heat}, {1000 * self.flow:.3g} l/s"
        if self.plate:
            return f"{place} (again, on plate {self.plate})"
        return place if self.set == FIT else f"{place} ({self.set})"


@lru_cache(8)
def stations(job: ProbeJob, rig: RigConfig) -> tuple[Station, ...]:
    """In the order of a certificate's readings, which stored certificates fix."""
    check_flow = _CHECK_SHARE * max(job.flows or [job.highest_flow])
    check_flow = max(check_flow, min(job.flows or [job.lowest_flow]))
    listed = [Station("first check", CHECK, check_flow, None)]
    for index, temperature in enumerate(sorted(job.temperatures, key=lambda x: x or 0.0)):
        flows = _flows(job, rig, temperature)
        own = [(flow, "", FIT) for flow in flows]
        own += [(flow, "", VALIDATION) for flow in _between(flows, job.validation_points)]
        if index == 0:
            own += [(*tie, FIT) for tie in _ties(rig, flows, temperature)]
        for flow, plate, name in sorted(own, reverse=bool(index % 2)):
            key = f"{temperature or 0:.3f} K, {flow:.9f} {plate}".strip()
            listed.append(Station(key, name, flow, temperature, plate or None))
    listed.append(Station("last check", CHECK, check_flow, None))
    flows = _between(_flows(job, rig, None), max(job.validation_points, _DISTURBED_POINTS))
    for name in job.disturbances or ():
        listed += [Station(f"{name}, {flow:.9f}", name, flow, None) for flow in flows]
    return tuple(listed)


@lru_cache(8)
def in_running_order(job: ProbeJob, rig: RigConfig) -> tuple[Station, ...]:
    """Isotherms by rising temperature, each by rising flow.

    More flow cools the air for a moment, so a point can follow before the heater has come to rest.
    Less flow would overheat it.
    """
    ordered: list[Station] = []
    for _, own in groupby(
        stations(job, rig), lambda x: (x.temperature, x.set == CHECK, x.disturbance)
    ):
        ordered += sorted(own, key=lambda each: (each.flow, each.plate or ""))
    return tuple(ordered)


def expected_signal(job: ProbeJob, rig: RigConfig, station: Station) -> float:
    area = math.pi * plates.duct_diameter(rig, job.duct) ** 2 / 4
    expansion = (station.temperature or ROOM_TEMPERATURE) / ROOM_TEMPERATURE
    return _USUAL_COEFFICIENT * ROOM_DENSITY * expansion * (station.flow / area) ** 2 / 2


def gauge_of(job: ProbeJob, rig: RigConfig) -> tuple[str, Gauge]:
    """One transducer reads every point: it is part of what is calibrated."""
    return plates.gauge_named(rig, job.gauge)


def averaging_time(job: ProbeJob, rig: RigConfig, station: Station) -> float:
    """Fixed beforehand from the transducer's noise. The engine may only lengthen it."""
    noise = gauge_of(job, rig)[1].expected_noise
    signal = expected_signal(job, rig, station)
    needed = rig.settling.scan_period * (noise / signal / job.signal_precision) ** 2
    return max(job.averaging, min(math.ceil(needed), job.longest_averaging))


def _flows(job: ProbeJob, rig: RigConfig, temperature: float | None) -> list[float]:
    if job.flows:
        return sorted(job.flows)
    lowest = job.lowest_flow
    if temperature and rig.heater and rig.heater.least_flow(temperature) < job.highest_flow:
        lowest = max(lowest, rig.heater.least_flow(temperature))
    return log_spaced(lowest, job.highest_flow, job.points)


def _ties(
    rig: RigConfig, flows: list[float], temperature: float | None
) -> Iterator[tuple[float, str]]:
    """Where the plate changes, the last flow is measured on the next plate too."""
    if (orifices := rig.orifices) is None:
        return
    possible = [x for x in flows if not rig.refusal(steps.SetConditions(x, temperature))]
    for low, high in pairwise(possible):
        plate = orifices.best_plate(rig, high)
        changes = plate != orifices.best_plate(rig, low)
        if changes and not rig.refusal(steps.SetConditions(low, temperature, plate)):
            yield low, plate


def _between(flows: list[float], count: int) -> list[float]:
    middles = [math.sqrt(low * high) for low, high in pairwise(flows)]
    count = min(count, len(middles))
    return [middles[int((n + 0.5) * len(middles) / count)] for n in range(count)]
