"""The room's weather, from a barometer or a person. A run can go on with the last reading."""

import math
from collections.abc import Iterable, Mapping
from statistics import fmean
from typing import Any

from instruments import roles
from instruments.errors import LinkError
from instruments.plain_roles import InputsAmbient
from instruments.roles import Weather
from rig.blocks import steps
from rig.blocks.outcomes import Air, Outcomes
from rig.blocks.states import BeginJob, State
from rig.config.channels import Thermometer
from rig.config.fields import OPERATOR
from rig.parts.ambient.barometer import USUAL_WEATHER, Barometer
from rig.parts.ambient.settings import AMBIENT_INPUTS, AmbientSettings
from rig.parts.faults import JobFault
from rig.parts.part import Assembly, SparePart, Work
from rig.parts.shared.scans import Scan

_UNKNOWN = Weather(math.nan, math.nan, math.nan)


class Ambient(SparePart):
    settings_kind = AmbientSettings
    is_read_first = True

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.settings = self.rig.part(AmbientSettings)
        self.device = self.settings.device
        self.barometer = Barometer(self.rig.limits)
        self.has_reading = self.is_given_up = self._job_needs_it = False
        self._instrument: roles.Ambient | None = None
        if isinstance(device := self.devices.by_name.get(self.device), roles.Ambient):
            self._instrument = device
        elif self.device != OPERATOR:
            inputs = self.devices.in_role(self.device, roles.Inputs)
            self._instrument = InputsAmbient(self.device, inputs, [*AMBIENT_INPUTS])

    def enter(self, weather: Weather) -> None:
        """As a person has read it."""
        self.barometer.weather = weather

    def check_devices(self) -> None:
        if earlier := self.assembly.journal.last_weather():
            age = max((self.clock.utc_now() - earlier[0]).total_seconds(), 0.0)
            self.barometer.remember(self.clock.monotonic() - age, earlier[1])

    def read(self) -> Weather:
        if self._instrument and self.is_due():
            found = self.devices.ask(self.device, self._instrument.weather)
            if found and (problem := self.barometer.take(self.clock.monotonic(), found)):
                self.devices.doubt(self.device, LinkError(problem))
            self.has_reading = self.barometer.weather is not USUAL_WEATHER
        return self.barometer.weather

    def tell_news(self, scan: Scan) -> None:
        while self.barometer.set_aside:
            message = f"one reading was set aside: {self.barometer.set_aside.pop()}"
            self.assembly.journal.event("reading", message)

    def readings(self, scan: Scan) -> Mapping[str, float]:
        weather = scan.reports[Weather]
        if weather is USUAL_WEATHER or self.device in scan.failures or self.is_given_up:
            weather = _UNKNOWN
        return {
            "ambient.pressure": weather.pressure,
            "ambient.temperature": weather.temperature,
            "ambient.humidity": weather.humidity,
        }

    def work(self) -> Work:
        return {(State.POSITIONING, BeginJob): self._begin_job}

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        if self._job_needs_it and self.is_given_up:
            raise JobFault("it cannot do without the barometer, which has failed. Check its cable.")
        return ()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        thermometer = self.rig.only(Thermometer)[0]
        air = Air(
            temperature=fmean(scan.values[thermometer] for scan in scans),
            pressure=fmean(scan.reports[Weather].pressure for scan in scans),
            humidity=fmean(scan.reports[Weather].humidity for scan in scans),
        )
        age = scans[-1].time - self.barometer.read_at if self.is_given_up else 0.0
        return {"air": air, "weather_age": age}

    def is_due(self) -> bool:
        return not self.is_given_up and self.clock.monotonic() >= self.barometer.due

    def has_waited_long_enough(self) -> bool:
        return self.clock.monotonic() - self.barometer.read_at > self.rig.limits.barometer_wait

    def give_up(self, reason: str) -> None:
        self.is_given_up = True
        self.assembly.journal.event("sensor", f"the run goes on without the barometer: {reason}")

    def try_again(self) -> None:
        if self.is_given_up:
            self.is_given_up, self.barometer.due = False, -math.inf

    def _begin_job(self, task: BeginJob) -> None:
        self._job_needs_it = task.needs_barometer
