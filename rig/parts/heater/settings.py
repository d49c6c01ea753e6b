"""The [heater] of rig.toml, with the limits that keep it from starting a fire."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.base.units import CELSIUS_ZERO
from rig.blocks import steps
from rig.config.channels import (
    DUCT_TEMPERATURE,
    DuctThermometer,
    Gauge,
    HeartbeatContact,
    HeaterOutlet,
)
from rig.config.devices import TriedWatchdog
from rig.config.fields import (
    Duration,
    Flow,
    Name,
    Table,
    Temperature,
    TemperatureSpan,
    Terminal,
    Tolerance,
    in_units,
)
from rig.metrology.air import ROOM_TEMPERATURE
from rig.parts.asked import Forecast
from rig.parts.driven import DrivenSettings
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.settings import DeviceUse, Line, RigSettings, Timer

Rate = Annotated[float, in_units("K/s"), Field(gt=0)]

LONGEST_TIMEOUT = 5.0  # seconds, of whatever cuts the heat when this program dies
GRACE = 0.5  # seconds by which such a timer may be slower than rig.toml says
_SCANS_PER_HEARTBEAT = 2.5  # its line rises at every other scan, and a scan may be late
_HEAT_PER_VOLUME = 1230.0  # J/(m³ K), for room air on a cool day
_LOSSES = 1.05
_ROUNDING, _LAST_DIGIT = 1e-6, 1e-9
SLOWEST_SCAN = 2.0  # the controller drops its setpoint after 5 s, and trips take two scans
_MOST_POWER = 0.95  # leaving room to regulate
_COLD_ROOM = 288.15
_LEAST_HEATING = 10.0  # kelvins above the room: the heater cannot cool
_UPSET = 0.25  # of the rise above the room, for a change of flow by the factor e


class Contactor(Table):
    """This table names the line that switches the heater's contactor. flowrig opens the contactor
    to cut the heat."""

    device: Name
    """The name of the device that has this line."""
    line: Terminal
    """The relay or digital output that powers the contactor's coil."""


class HeartbeatSettings(Table):
    """A heartbeat relay is a timer relay in series with the contactor's coil. It stays in only
    while flowrig sends it pulses, so it cuts the heat if the computer dies. It needs a channel with
    the role `heartbeat-contact`."""

    device: Name
    """The name of the device that sends the pulses. If that has a watchdog, it must be the
    contactor's device too."""
    line: Terminal
    """The output that is wired to the relay's trigger. Use a transistor output, because it switches
    at every scan."""
    timeout: Duration
    """The time from the last pulse until the relay drops out, as it is set on the relay. It must be
    from 2.5 scans to 5 s."""

    @property
    def pulsed_line(self) -> Line:
        return Line(self.device, self.line)

    def check(self, rig: RigSettings, contactor: Contactor) -> None:
        rig.require_one(HeartbeatContact, "heartbeat-contact")
        shortest = _SCANS_PER_HEARTBEAT * rig.settling.scan_period
        if not shortest <= self.timeout <= LONGEST_TIMEOUT:
            message = (
                f"must be from {shortest:g} s to {LONGEST_TIMEOUT:g} s: long enough to last from "
                "pulse to pulse, and short enough to be safe. "
                "Set such a time on the relay, and write it here."
            )
            raise KeyProblem("heater.heartbeat.timeout", message)
        has_watchdog = getattr(rig.devices.get(self.device), "watchdog", None)
        if has_watchdog and self.device != contactor.device:
            message = (
                "has a watchdog, which would give the relay one more pulse after the computer has "
                "died. Use the contactor's device, or one with no watchdog."
            )
            raise KeyProblem("heater.heartbeat.device", message)


class MinimumFlow(Table):
    up_to: Temperature
    """The highest setpoint for which this flow is enough."""
    flow: Flow
    """The least flow that the heater needs up to that temperature, as the flow reference measures
    it."""


class HeaterSettings(DrivenSettings):
    """This table describes the air heater, and the limits that keep it from overheating. A heater
    needs a fan that flowrig can run, a reference for volume flow, a `heater-outlet` channel and a
    `duct-temperature` channel."""

    table = "heater"
    lines_key = "heater.contactor.device"
    output_keys = ("signal", "range")
    output_is_guarded = True

    range: tuple[Temperature, Temperature] | None = None
    """The setpoints at the two ends of `signal`, if an analog `output` sets the controller. It must
    start below `cool_below`, and reach the last temperature of `minimum_flow`."""
    contactor: Contactor
    heartbeat: HeartbeatSettings | None = None
    power: Annotated[float, in_units("W"), Field(gt=0)]
    """The heater's rated power. A point that would need more than 95 % of it is refused before the
    run."""
    minimum_flow: Annotated[tuple[MinimumFlow, ...], Field(min_length=1)]
    """Each of these tables gives the least flow for a band of temperatures, in rising order. Take
    them from the heater's data sheet. The last temperature is the highest that a job may ask for.
    The run ends if the flow falls below 80 % of its minimum while the heater is on."""
    trip_margin: Annotated[TemperatureSpan, Field(le=60)] = 40.0
    """How far the outlet or the duct may be above the setpoint before the heat is cut and the run
    ends."""
    heating_rate: Rate = 30 / 60
    """The rate at which flowrig raises the setpoint."""
    cooling_rate: Rate = 10 / 60
    """The rate at which the trip level follows a setpoint down. Make it no faster than the rig
    really cools, or the rig will trip while it cools."""
    cool_below: Annotated[Temperature, Field(le=353.15)] = 313.15
    """The temperature below which the rig counts as cool. A purge, in which the fan blows air
    through the heater to cool it, ends there."""
    purge_speed: Tolerance = 0.5
    """The fan's speed during a purge, as a share of its full speed."""
    purge_time: Duration = 600.0
    """A time that is long enough to cool the heater from its highest temperature. A purge lasts
    this long when no thermometer can be believed."""
    idle_limit: Duration = 1800.0
    """How long the heater may stay on during a pause, or while a question waits for its answer.
    After that it is cooled."""

    @model_validator(mode="after")
    def _bands_rise(self) -> Self:
        for low, high in pairwise(self.minimum_flow):
            if high.up_to <= low.up_to or high.flow < low.flow:
                raise KeyProblem("minimum_flow", "must rise in temperature and in flow. Sort it.")
        return self

    @property
    def max_temperature(self) -> float:
        return self.minimum_flow[-1].up_to

    def least_flow(self, temperature: float) -> float:
        for band in self.minimum_flow:
            if temperature <= band.up_to + _ROUNDING:
                break
        return band.flow

    def hottest_at(self, flow: float) -> float:
        bands = (x.up_to for x in self.minimum_flow if flow >= x.flow * (1 - _ROUNDING))
        return max(bands, default=self.cool_below)

    def power_needed(self, flow: float, rise: float) -> float:
        return _LOSSES * _HEAT_PER_VOLUME * flow * rise

    @property
    def contactor_line(self) -> Line:
        return Line(self.contactor.device, self.contactor.line)

    def lines(self, rig: RigSettings) -> dict[str, Line]:
        lines = {"heater.contactor.line": self.contactor_line}
        if self.heartbeat:
            lines["heater.heartbeat.line"] = self.heartbeat.pulsed_line
        return lines | watchdog_test_lines(rig)

    def device_uses(self, rig: RigSettings) -> Iterable[DeviceUse]:
        yield from super().device_uses(rig)
        if self.heartbeat:
            yield DeviceUse("heater.heartbeat.device", self.heartbeat.device, "switches")

    def check(self, rig: RigSettings) -> None:
        if rig.part(FlowReferenceSettings).quantity != "Flow":
            message = (
                "needs a reference for a volume flow, which proves that air moves. Add [orifices], "
                "[iso_5167], [laminar_element] or a reference meter, or remove [heater]."
            )
            raise KeyProblem("heater", message)
        rig.require_one(HeaterOutlet, "heater-outlet")
        if not rig.channels_of(DuctThermometer):
            raise KeyProblem("channels", 'needs a channel with role = "duct-temperature".')
        if rig.settling.scan_period > SLOWEST_SCAN:
            raise KeyProblem("settling.scan_period", "is too slow for a heater. Use 2 s or less.")
        for name, device in rig.devices.items():
            watchdog = getattr(device, "watchdog", None)
            if watchdog and watchdog < 2 * rig.settling.scan_period:
                least = 2 * rig.settling.scan_period
                message = f"must last two scans or more, which is {least:g} s. Lengthen it."
                raise KeyProblem(f"devices.{name}.watchdog", message)
        if self.heartbeat:
            self.heartbeat.check(rig, self.contactor)
        if typed := rig.typed_channels - rig.channels_of(Gauge).keys():
            message = "the heater's interlocks need this at every scan. Use an instrument."
            raise KeyProblem(f"channels.{min(typed)}.device", message)
        if rig.part(FlowSourceSettings).by_hand:
            message = "a heater needs a fan that flowrig can run, to cool it. Name a drive here."
            raise KeyProblem("fan.device", message)

    def check_output(self, rig: RigSettings) -> None:
        super().check_output(rig)
        if self.output is None:
            return
        if self.range is None:
            raise KeyProblem("heater.range", "is missing. Give what the signal's ends stand for.")
        if self.range[0] >= self.cool_below or self.range[1] < self.max_temperature:
            message = (
                "must start below cool_below, and reach the highest temperature in minimum_flow. "
                "Widen it."
            )
            raise KeyProblem("heater.range", message)

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if not isinstance(step, steps.SetConditions) or step.temperature is None:
            return None
        if refusal := temperature_refusal(rig, step.temperature):
            return refusal
        asked = f"{1000 * step.flow:.4g} l/s at {step.temperature - CELSIUS_ZERO:.4g} °C"
        least = self.least_flow(step.temperature)
        if step.flow < least * (1 - _LAST_DIGIT):
            return (
                f"{asked} is unsafe: "
                f"the minimum flow at that temperature is {1000 * least:.4g} l/s."
            )
        needed = self.power_needed(step.flow, step.temperature - _COLD_ROOM)
        if needed > _MOST_POWER * self.power:
            return (
                f"{asked} is beyond the heater: it takes about "
                f"{needed / 1000:.1f} kW of its {self.power / 1000:g} kW, and it needs some to "
                "spare. Lower the flow or the temperature."
            )
        return None

    def least_flow_aim(self, rig: RigSettings, step: steps.SetConditions) -> float:
        """At a minimum flow, the whole band of tolerance lies above the minimum."""
        if step.temperature is None:
            return 0.0
        return self.least_flow(step.temperature) / (1 - rig.settling.flow_tolerance)

    def tasks_by_hand(self, rig: RigSettings, step: steps.Step) -> Iterable[str]:
        if self.by_hand and isinstance(step, steps.SetConditions) and step.temperature:
            yield "set the heater's setpoint"

    @property
    def shows_temperature(self) -> bool:
        """A controller on a plain output does not, and nor does one that a person sets."""
        return not self.by_hand and self.output is None

    def timer(self, rig: RigSettings) -> Timer:
        return _HeatTimer(self)

    def unconfirmed(self, rig: RigSettings) -> Iterable[str]:
        device = rig.devices.get(self.device)
        if device is None or (self.output is not None and not device.reads_levels_back):
            yield (
                "The heater's setpoint is not confirmed, as it cannot be read back. Its contactor "
                "was read as open, so the heater has no power."
            )

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        field = {"key": "temperature", "label": "Temperature", "unit": "K"}
        return {
            "symbols": [{"shape": "heater", "outlet": rig.only(HeaterOutlet)[0]}],
            "readouts": [{"title": "Heater", "channel": "heater.demand", "switch": "heater_on"}],
            "controls": [field | {"note": "No heat, if empty"}],
            "temperature": {"title": "Duct", "channel": DUCT_TEMPERATURE},
            "stop_label": "Cool, then fan off",
        }


def fan_watchdog(rig: RigSettings) -> tuple[float, str]:
    """The silence after which a described device stops the fan, and that device."""
    source = rig.part(FlowSourceSettings)
    names = source.device, *(line.device for line in source.lines(rig).values())
    return min((rig.devices[name].releases_all_after, name) for name in names)


def watchdog_test_lines(rig: RigSettings) -> dict[str, Line]:
    """By key in rig.toml."""
    return {
        f"devices.{name}.watchdog_test_line": Line(name, device.watchdog_test_line)
        for name, device in rig.devices.items()
        if isinstance(device, TriedWatchdog) and device.watchdog_test_line is not None
    }


def refuse_unused_fail_safes(rig: RigSettings) -> None:
    """A setting that looks like a protection must not be ignored."""
    heater = rig.find(HeaterSettings)
    if (contacts := rig.channels_of(HeartbeatContact)) and not (heater and heater.heartbeat):
        message = "is the contact of a heartbeat relay. Add [heater.heartbeat], or remove it."
        raise KeyProblem(f"channels.{min(contacts)}.role", message)
    if heater is None and (keys := watchdog_test_lines(rig)):
        raise KeyProblem(min(keys), "is used only on a rig with a [heater]. Remove it.")


def temperature_refusal(rig: RigSettings, temperature: float) -> str | None:
    """At any flow."""
    heater, celsius = rig.find(HeaterSettings), f"{temperature - CELSIUS_ZERO:.4g} °C"
    if heater is None:
        return f"{celsius} needs a heater, and this rig has none."
    if temperature > heater.max_temperature + _LAST_DIGIT:
        return f"{celsius} is unsafe: the limit is {heater.max_temperature - CELSIUS_ZERO:.4g} °C."
    if temperature < ROOM_TEMPERATURE + _LEAST_HEATING - _LAST_DIGIT:
        return f'{celsius} is too near the room\'s temperature to be held. Use "room", or 30 °C.'
    return None


class _HeatTimer:
    def __init__(self, heater: HeaterSettings) -> None:
        self._heater = heater
        self._change: tuple[steps.SetConditions, Forecast] | None = None  # and how it was before

    def time_for(self, rig: RigSettings, step: steps.Step, forecast: Forecast) -> float:
        match step:
            case steps.SetConditions(temperature=None) | steps.StopFlow() | steps.ZeroOrifice():
                return self._cooling_time(rig, forecast.temperature)
            case steps.SetConditions() if forecast.is_changed_by(step):
                self._change = step, replace(forecast)
            case steps.SettleConditions() if self._change:
                (wanted, then), self._change = self._change, None
                steady_at = then.began + self._settling_time(rig, wanted, then, step)
                return max(steady_at - forecast.now, 0.0)
        return 0.0

    def _settling_time(
        self,
        rig: RigSettings,
        step: steps.SetConditions,
        then: Forecast,
        settling: steps.SettleConditions,
    ) -> float:
        assert step.temperature is not None
        rise = step.temperature - (then.temperature or ROOM_TEMPERATURE)
        flow_change = abs(math.log(step.flow / (then.flow or step.flow)))
        upset = _UPSET * (step.temperature - ROOM_TEMPERATURE) * flow_change
        tolerance = rig.settling.temperature_tolerance
        if settling.slope and settling.tolerance and self._heater.shows_temperature:
            tolerance = settling.tolerance
        lags = math.log(max(upset + abs(rise) / 2, tolerance) / tolerance)
        time = max(rise, 0) / self._heater.heating_rate + lags * rig.settling.heater_lag
        return time * (then.known.thermal_pace or 1.0)

    def _cooling_time(self, rig: RigSettings, temperature: float | None) -> float:
        cool = self._heater.cool_below
        if temperature is None or temperature <= cool:
            return 0.0
        fall = (temperature - ROOM_TEMPERATURE) / max(cool - ROOM_TEMPERATURE, 5.0)
        ramp = rig.part(FlowSourceSettings).ramp_time
        return rig.settling.heater_lag * math.log(max(fall, 1.0)) + ramp
