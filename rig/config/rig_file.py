"""rig.toml as a whole."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from rig.config.channels import (
    Channel,
    EmergencyStop,
    FlowMonitor,
    Gauge,
    LeakGauge,
    Relay,
    Thermometer,
)
from rig.config.devices import DeviceConfig, SerialDevice
from rig.config.duct import Duct
from rig.config.fields import (
    Duration,
    Name,
    Pressure,
    Share,
    Table,
    Temperature,
    Text,
    Velocity,
    spelled,
)
from rig.config.references import Reference
from rig.config.stage import StageConfig
from rig.config.validation import suggestion
from rig.errors import KeyProblem
from rig.units import MM_OF_WATER

C = TypeVar("C")
UnitSystem = Annotated[
    Literal["SI", "inch-pound"],
    spelled("SI", "inch-pound", metric="SI", english="inch-pound", ip="inch-pound"),
]
Tolerance = Annotated[Share, Field(gt=0)]

_USABLE_RANGE = 0.9  # of a gauge, leaving room for the flow's noise
_UNCERTAINTY_EXAMPLES = {"%": '"0.3 %"', "Pa": '"15 Pa"', "delta_K": '"0.05 K"', "1": "0.005"}


class LabIdentity(Table):
    name: Name
    address: Text = ""
    units: UnitSystem = "SI"
    paper: Annotated[Literal["A4", "Letter"], spelled("A4", "Letter")] = "A4"


class FanConfig(Table):
    device: Name
    velocity_at_full_speed: Velocity
    stop_timeout: Duration = 120.0


class AmbientConfig(Table):
    device: Name
    reference: Name
    humidity_uncertainty: Share = 0.02


class StandardTube(Table):
    reference: Name


class Valves(Table):
    device: Name
    switch_time: Duration
    probe_lines: Relay
    swap_legs: Relay
    zero: Relay


class LeakTest(Table):
    isolate: Relay
    pressurise: Relay
    evacuate: Relay
    allowed_drop: Pressure = 2.5 * MM_OF_WATER


class Limits(Table):
    min_velocity: Velocity
    max_velocity: Velocity
    min_temperature: Temperature = 278.15
    max_temperature: Temperature = 323.15


class Settling(Table):
    scan_period: Duration = 1.0
    timeout: Duration = 300.0
    flow_window: Duration = 20.0
    flow_tolerance: Tolerance = 0.005
    flow_drift: Tolerance = 0.01
    flow_noise: Tolerance = 0.02
    flow_change: Tolerance = 0.015
    gauge_window: Duration = 10.0
    zero_limit: Tolerance = 0.02
    zero_time: Duration = 5.0

    @model_validator(mode="after")
    def _windows_hold_enough_scans(self) -> Self:
        for key, scans in (("flow_window", 5), ("gauge_window", 5), ("zero_time", 3)):
            if getattr(self, key) < scans * self.scan_period:
                raise KeyProblem(key, f"must last at least {scans} scans. Lengthen it.")
        if self.timeout < 2 * max(self.flow_window, self.gauge_window):
            raise KeyProblem("timeout", "must be at least twice each window. Lengthen it.")
        return self


class RigConfig(Table):
    lab: LabIdentity
    duct: Duct
    limits: Limits
    settling: Settling = Settling()
    devices: dict[str, DeviceConfig]
    channels: dict[str, Channel]
    references: dict[str, Reference]
    fan: FanConfig
    ambient: AmbientConfig
    standard_tube: StandardTube
    valves: Valves
    leak_test: LeakTest | None = None
    stage: StageConfig

    def channels_of(self, role: type[C]) -> dict[str, C]:
        return {name: each for name, each in self.channels.items() if isinstance(each, role)}

    def only(self, role: type[C]) -> tuple[str, C]:
        """The name and settings of the one channel in a role."""
        return next(iter(self.channels_of(role).items()))

    def gauge_for(self, pressure: float) -> str | None:
        """The most sensitive gauge that has room for this pressure."""
        gauges = self.channels_of(Gauge)
        fitting = [name for name in gauges if pressure <= _USABLE_RANGE * gauges[name].range[1]]
        return min(fitting, key=lambda name: gauges[name].range[1], default=None)

    def velocity_refusal(self, velocity: float) -> str | None:
        low, high = self.limits.min_velocity, self.limits.max_velocity
        if low * (1 - 1e-9) <= velocity <= high * (1 + 1e-9):
            return None
        return (
            f"{velocity:.4g} m/s is out of this rig's reach. "
            f"Choose a velocity from {low:.4g} to {high:.4g} m/s ([limits] in rig.toml)."
        )

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        self._check_devices()
        self._check_roles()
        self._check_connections()
        self._check_references()
        self._check_limits()
        return self

    def _check_devices(self) -> None:
        uses = {
            "fan": (self.fan.device, "fan"),
            "ambient": (self.ambient.device, "ambient"),
            "valves": (self.valves.device, "switches"),
            "stage": (self.stage.device, "stage"),
            **{f"channels.{name}": (each.device, "inputs") for name, each in self.channels.items()},
        }
        for key, (device, role) in uses.items():
            able = [name for name, each in self.devices.items() if each.role == role]
            if device not in able:
                message = f'"{device}" is not a device that can do this. {suggestion(device, able)}'
                raise KeyProblem(f"{key}.device", message)
        for name in self.devices.keys() - {device for device, _ in uses.values()}:
            raise KeyProblem(f"devices.{name}", "nothing uses this device. Use it or remove it.")

    def _check_roles(self) -> None:
        singles: dict[type, str] = {FlowMonitor: "flow-monitor", Thermometer: "air-temperature"}
        if self.leak_test:
            singles[LeakGauge] = "leak-gauge"
        for role, name in singles.items():
            if len(self.channels_of(role)) != 1:
                raise KeyProblem("channels", f'needs exactly one channel with role = "{name}".')
        if not self.channels_of(Gauge):
            raise KeyProblem("channels", 'needs at least one channel with role = "gauge".')
        if len(self.channels_of(EmergencyStop)) > 1:
            raise KeyProblem("channels", "has two emergency stops. Wire them in series.")

    def _check_connections(self) -> None:
        relays: list[tuple[str, object]] = [
            (f"valves.{key}", getattr(self.valves, key))
            for key in ("probe_lines", "swap_legs", "zero")
        ]
        if self.leak_test:
            keys = ("isolate", "pressurise", "evacuate")
            relays += [(f"leak_test.{key}", getattr(self.leak_test, key)) for key in keys]
        gauges = self.channels_of(Gauge).items()
        relays += [(f"channels.{name}.valve", each.valve) for name, each in gauges if each.valve]
        _require_distinct("relay", relays)
        channels = self.channels.items()
        inputs = [(f"channels.{name}.input", (each.device, each.input)) for name, each in channels]
        _require_distinct("input", inputs)
        axes = [f"stage.{part}.address" for part in ("standard", "probe", "carriage", "turn")]
        _require_distinct("axis", zip(axes, self.stage.axes, strict=True))
        ports = [
            (f"devices.{name}.port", device.port)
            for name, device in self.devices.items()
            if isinstance(device, SerialDevice)
        ]
        _require_distinct("port", ports)

    def _check_references(self) -> None:
        uses = {"ambient": (self.ambient.reference, ("Pa", "%"))}
        for name, gauge in self.channels_of(Gauge).items():
            uses[f"channels.{name}"] = (gauge.reference, ("%", "Pa"))
        for name, thermometer in self.channels_of(Thermometer).items():
            uses[f"channels.{name}"] = (thermometer.reference, ("delta_K", "delta_K"))
        uses["standard_tube"] = (self.standard_tube.reference, ("1", "%"))
        for key, (name, kinds) in uses.items():
            if (reference := self.references.get(name)) is None:
                message = f'"{name}" is not in [references]. {suggestion(name, [*self.references])}'
                raise KeyProblem(f"{key}.reference", message)
            given = reference.uncertainty
            if key == "standard_tube" and reference.coefficient is None:
                if given is None:
                    continue  # an uncalibrated tube: the method gives its coefficient
                raise KeyProblem(f"references.{name}.coefficient", "is missing. Add it.")
            if given is None or given.unit not in kinds:
                fault = "is missing" if given is None else "has the wrong unit"
                message = f"{fault}. Write it like {_UNCERTAINTY_EXAMPLES[kinds[0]]}."
                raise KeyProblem(f"references.{name}.uncertainty", message)

    def _check_limits(self) -> None:
        limits, (name, monitor) = self.limits, self.only(FlowMonitor)
        if limits.min_velocity >= limits.max_velocity:
            raise KeyProblem("limits.min_velocity", "must be below max_velocity. Lower it.")
        if limits.min_temperature >= limits.max_temperature:
            raise KeyProblem("limits.min_temperature", "must be below max_temperature. Lower it.")
        if limits.max_velocity > self.fan.velocity_at_full_speed:
            raise KeyProblem("limits.max_velocity", "is beyond the fan's full speed. Lower it.")
        if limits.max_velocity >= monitor.range[1]:
            raise KeyProblem("limits.max_velocity", f"is beyond the range of {name}. Lower it.")


def _require_distinct(what: str, uses: Iterable[tuple[str, object]]) -> None:
    first_use: dict[object, str] = {}
    for key, value in uses:
        if (other := first_use.setdefault(value, key)) != key:
            raise KeyProblem(key, f"this {what} is already taken by {other}. Choose another.")
