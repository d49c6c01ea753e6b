"""A reference with one range, which brings its own equation and budget terms."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import fmean
from typing import Any, ClassVar

from instruments.roles import Weather
from rig.base.errors import KeyProblem
from rig.base.unit_names import ATMOSPHERE
from rig.blocks.outcomes import Measurement
from rig.config.channels import AnySensor, FlowMonitor, InletPressure, Thermometer
from rig.metrology import air
from rig.metrology.terms import Term
from rig.parts.asked import Asked
from rig.parts.flow_reference.volume import VolumeReferenceSettings, vapour_in
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.settings import RigSettings

# The most by which water vapour changes the air's viscosity, or what a mass flow meter reads, for
# each part of it in the air. It is the change in viscosity by Wilke's rule for mixtures.
BY_VAPOUR = 0.5


@dataclass(frozen=True)
class Inlet:
    """The air that enters the reference."""

    temperature: float = air.ROOM_TEMPERATURE
    room_pressure: float = ATMOSPHERE
    vapour: float = air.ROOM_VAPOUR
    above_room: float = 0.0  # in pascals

    @property
    def pressure(self) -> float:
        return self.room_pressure + self.above_room

    @property
    def density(self) -> float:
        return float(air.density(self.temperature, self.pressure, self.vapour))

    @property
    def room_density(self) -> float:
        return float(air.density(self.temperature, self.room_pressure, self.vapour))

    @property
    def viscosity(self) -> float:
        return float(air.viscosity(self.temperature))


USUAL_AIR = Inlet()  # that plans go by


@dataclass(frozen=True)
class Powers:
    """Of each of these, with which the mass flow goes."""

    head: float
    temperature: float
    pressure: float


class SingleReferenceSettings(VolumeReferenceSettings):
    shape: ClassVar[str]  # in the console's diagram

    @property
    def label(self) -> str:
        raise NotImplementedError

    def flow_from(self, rig: RigSettings, reading: float, inlet: Inlet) -> float:
        """`reading` is the indicator's, less any zero."""
        raise NotImplementedError

    def powers(self, rig: RigSettings, reading: float, inlet: Inlet) -> Powers:
        raise NotImplementedError

    def own_terms(self, rig: RigSettings, reading: float, inlet: Inlet) -> list[Term]:
        """For a mass flow of 1. The gauges, the thermometer and the barometer are not in them."""
        raise NotImplementedError

    def loss_at(self, rig: RigSettings, reading: float) -> float:
        """The pressure that is lost in it, in pascals."""
        raise NotImplementedError

    def beyond_limits(self, rig: RigSettings, reading: float, inlet: Inlet) -> Iterator[str]:
        """How it was used outside its limits of use."""
        yield from ()

    def remarks(self, rig: RigSettings) -> list[str]:
        """For each certificate that rests on it."""
        return []

    def flow_in_scan(
        self, rig: RigSettings, reading: float, values: Mapping[str, float], weather: Weather
    ) -> float:
        """NaN if a sensor that it needs gives no reading."""
        vapour = vapour_in(rig, weather.temperature, weather.pressure, weather.humidity)
        temperature = values[rig.only(Thermometer)[0]]
        inlet = Inlet(temperature, weather.pressure, vapour, self._above_room(rig, reading, values))
        if math.isnan(reading) or not (temperature > 0 and inlet.pressure > 0):
            return math.nan
        return self.flow_from(rig, reading, inlet)

    def inlet_in(self, rig: RigSettings, reading: float, sample: Measurement) -> Inlet:
        room = sample.air
        vapour = vapour_in(rig, room.temperature, room.pressure, room.humidity)
        means = {name: fmean(sample.series[name]) for name in rig.channels_of(InletPressure)}
        return Inlet(room.temperature, room.pressure, vapour, self._above_room(rig, reading, means))

    def check(self, rig: RigSettings) -> None:
        super().check(rig)
        if len(rig.channels_of(InletPressure)) > 1:
            raise KeyProblem("channels", 'has two with role = "inlet-pressure". Keep one.')
        for name in rig.channels_of(FlowMonitor):
            raise KeyProblem(f"channels.{name}.role", "is for a wind tunnel. Remove the channel.")

    def check_reach(self, rig: RigSettings) -> None:
        """Once the source's table is known to be whole."""
        source, (low, high) = rig.part(FlowSourceSettings), self.reach(rig, None)
        if low >= high:
            low, high = self.flow_range(rig)
            raise KeyProblem(
                source.table,
                f"gives none of the flows that the reference measures, {1000 * low:.3g} to "
                f"{1000 * high:.3g} l/s. Check both.",
            )

    def departures(self, rig: RigSettings, asked: Asked, sample: Measurement) -> Iterator[str]:
        if asked.conditions is None:
            return
        indicator = self.indicator(rig)
        for name in (indicator, *rig.channels_of(InletPressure)):
            channel = rig.channels[name]
            assert isinstance(channel, AnySensor)
            if name not in sample.series:
                yield f"the {rig.called(name)} was not recorded"
                return
            if channel.is_clipped(max(sample.series[name])):
                yield f"the {rig.called(name)} was at the top of its range"
        zero = sample.orifice_zero.value if sample.orifice_zero else 0.0
        reading = fmean(sample.series[indicator]) - zero
        yield from self.beyond_limits(rig, reading, self.inlet_in(rig, reading, sample))

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        symbol = {"shape": self.shape, "label": self.label}
        return {"symbols": [{"shape": "duct"}, symbol]}

    def _above_room(self, rig: RigSettings, reading: float, values: Mapping[str, float]) -> float:
        """The inlet's pressure. A fan may blow or draw, so without a gauge nothing is known."""
        for name in rig.channels_of(InletPressure):
            return values[name]
        return self.loss_at(rig, reading) if rig.part(FlowSourceSettings).only_pushes else 0.0
