"""Whether the tables of rig.toml fit together. Each fault is a KeyProblem."""

from collections.abc import Iterable

from rig.config import channels as roles
from rig.config.devices import SerialDevice
from rig.config.rig_file import RigConfig
from rig.config.validation import suggestion
from rig.errors import KeyProblem

_UNCERTAINTY_EXAMPLES = {"%": '"0.3 %"', "Pa": '"15 Pa"', "delta_K": '"0.05 K"', "1": "0.005"}
_SLOWEST_HEATED_SCAN = 2.0  # the controller drops its setpoint after 5 s, and trips take two scans


def check(rig: RigConfig) -> None:
    _check_devices(rig)
    _check_channels(rig)
    if rig.orifices:
        _check_orifice_rig(rig)
    else:
        _check_tunnel(rig)
    if rig.heater:
        _check_heater(rig)
    _check_connections(rig)
    _check_references(rig)
    if rig.limits.min_temperature >= rig.limits.max_temperature:
        raise KeyProblem("limits.min_temperature", "must be below max_temperature. Lower it.")


def _check_devices(rig: RigConfig) -> None:
    parts = {
        "fan": (rig.fan, "fan"),
        "ambient": (rig.ambient, "ambient"),
        "valves": (rig.valves, "switches"),
        "stage": (rig.stage, "stage"),
        "orifices": (rig.orifices, "switches"),
        "heater": (rig.heater, "heater"),
        "heater.contactor": (rig.heater and rig.heater.contactor, "switches"),
        **{f"channels.{name}": (each, "inputs") for name, each in rig.channels.items()},
    }
    used = set()
    for key, (part, role) in parts.items():
        if (device := getattr(part, "device", None)) is None:
            continue
        used.add(device)
        able = [name for name, each in rig.devices.items() if role in each.roles]
        if device not in able:
            message = f'"{device}" is not a device that can do this. {suggestion(device, able)}'
            raise KeyProblem(f"{key}.device", message)
    for name in rig.devices.keys() - used:
        raise KeyProblem(f"devices.{name}", "nothing uses this device. Use it or remove it.")


def _check_channels(rig: RigConfig) -> None:
    _require_one(rig, roles.Thermometer, "air-temperature")
    if rig.leak_test:
        _require_one(rig, roles.LeakGauge, "leak-gauge")
    if not rig.channels_of(roles.Gauge):
        raise KeyProblem("channels", 'needs at least one channel with role = "gauge".')
    if len(rig.channels_of(roles.EmergencyStop)) > 1:
        raise KeyProblem("channels", "has two emergency stops. Wire them in series.")
    for name in rig.channels.keys() & roles.DERIVED_UNITS.keys():
        raise KeyProblem(f"channels.{name}", "flowrig uses this name itself. Choose another.")
    plates = [*rig.orifices.plates] if rig.orifices and rig.orifices.device else []
    for name, switch in rig.channels_of(roles.ValvePosition).items():
        if switch.plate not in plates:
            message = f"is not a plate with a valve. {suggestion(switch.plate, plates)}"
            raise KeyProblem(f"channels.{name}.plate", message)


def _check_tunnel(rig: RigConfig) -> None:
    _require_one(rig, roles.FlowMonitor, "flow-monitor")
    name, monitor = rig.only(roles.FlowMonitor)
    low = _required(rig.limits.min_velocity, "limits.min_velocity", "A tunnel")
    high = _required(rig.limits.max_velocity, "limits.max_velocity", "A tunnel")
    full = _required(rig.fan.velocity_at_full_speed, "fan.velocity_at_full_speed", "A tunnel")
    if low >= high:
        raise KeyProblem("limits.min_velocity", "must be below max_velocity. Lower it.")
    if high > full:
        raise KeyProblem("limits.max_velocity", "is beyond the fan's full speed. Lower it.")
    if high >= monitor.range[1]:
        raise KeyProblem("limits.max_velocity", f"is beyond the range of {name}. Lower it.")
    if rig.heater:
        raise KeyProblem("heater", "needs [orifices], which prove the airflow. Add them.")


def _check_orifice_rig(rig: RigConfig) -> None:
    assert rig.orifices is not None
    _require_one(rig, roles.OrificeGauge, "orifice-gauge")
    for key in ("pressure_at_full_speed", "flow_at_full_speed"):
        _required(getattr(rig.fan, key), f"fan.{key}", "A rig with [orifices]")
    name, gauge = rig.only(roles.OrificeGauge)
    if rig.orifices.highest_pressure >= gauge.range[1]:
        raise KeyProblem("orifices.highest_pressure", f"is beyond the range of {name}. Lower it.")
    if rig.duct.shape != "round":
        raise KeyProblem("duct.shape", 'must be "round" on a rig with [orifices].')


def _check_heater(rig: RigConfig) -> None:
    _require_one(rig, roles.HeaterOutlet, "heater-outlet")
    if not rig.channels_of(roles.DuctThermometer):
        raise KeyProblem("channels", 'needs a channel with role = "duct-temperature".')
    if rig.settling.scan_period > _SLOWEST_HEATED_SCAN:
        raise KeyProblem("settling.scan_period", "is too slow for a heater. Use 2 s or less.")
    for name, device in rig.devices.items():
        if (
            watchdog := getattr(device, "watchdog", None)
        ) and watchdog < 2 * rig.settling.scan_period:
            raise KeyProblem(f"devices.{name}.watchdog", "must last two scans. Lengthen it.")


def _check_connections(rig: RigConfig) -> None:
    for key, line in rig.lines.items():
        if refusal := rig.devices[line.device].line_refusal(line.terminal):
            raise KeyProblem(key, refusal)
    for name, channel in rig.channels.items():
        if refusal := rig.devices[channel.device].input_refusal(channel.input, channel.kind):
            raise KeyProblem(f"channels.{name}.input", refusal)
    _require_distinct("relay", rig.lines.items())
    channels = rig.channels.items()
    inputs = [(f"channels.{name}.input", (each.device, each.input)) for name, each in channels]
    _require_distinct("input", inputs)
    if rig.stage:
        axes = [f"stage.{part}.address" for part in ("standard", "probe", "carriage", "turn")]
        _require_distinct("axis", zip(axes, rig.stage.axes, strict=True))
    ports = [
        (f"devices.{name}.port", device.port)
        for name, device in rig.devices.items()
        if isinstance(device, SerialDevice)
    ]
    _require_distinct("port", ports)


def _check_references(rig: RigConfig) -> None:
    uses: dict[str, tuple[str, tuple[str, ...]]] = {"ambient": (rig.ambient.reference, ("Pa", "%"))}
    for name, channel in rig.channels.items():
        if reference := getattr(channel, "reference", None):
            kinds = {"K": ("delta_K",), "Pa": ("%", "Pa")}.get(channel.unit, ("%",))
            uses[f"channels.{name}"] = (reference, kinds)
    if rig.standard_tube:
        uses["standard_tube"] = (rig.standard_tube.reference, ("1", "%"))
    for name, plate in rig.orifices.plates.items() if rig.orifices else ():
        uses[f"orifices.plates.{name}"] = (plate.reference, ("%",))
    for key, (name, allowed) in uses.items():
        if (found := rig.references.get(name)) is None:
            message = f'"{name}" is not in [references]. {suggestion(name, [*rig.references])}'
            raise KeyProblem(f"{key}.reference", message)
        given = found.uncertainty
        if key == "standard_tube" and found.coefficient is None:
            if given is None:
                continue  # an uncalibrated tube: the method gives its coefficient
            raise KeyProblem(f"references.{name}.coefficient", "is missing. Add it.")
        if given is None or given.unit not in allowed:
            fault = "is missing" if given is None else "has the wrong unit"
            message = f"{fault}. Write it like {_UNCERTAINTY_EXAMPLES[allowed[0]]}."
            raise KeyProblem(f"references.{name}.uncertainty", message)


def _required(value: float | None, key: str, needer: str) -> float:
    if value is None:
        raise KeyProblem(key, f"is missing. {needer} needs it.")
    return value


def _require_one(rig: RigConfig, role: type, name: str) -> None:
    if len(rig.channels_of(role)) != 1:
        raise KeyProblem("channels", f'needs exactly one channel with role = "{name}".')


def _require_distinct(what: str, uses: Iterable[tuple[str, object]]) -> None:
    first_use: dict[object, str] = {}
    for key, value in uses:
        if (other := first_use.setdefault(value, key)) != key:
            raise KeyProblem(key, f"this {what} is already taken by {other}. Choose another.")
