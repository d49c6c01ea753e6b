"""Settings of rig.toml that would have no effect on the rig that it describes.

New work refuses them, as their writer expects something that will not happen. Reading the file does
not, so that a stored run can always be resumed and verified, and a rig can always be made safe.
"""

from collections.abc import Iterable, Iterator

from pydantic import BaseModel

from instruments.generic_modbus import Register
from rig.base.errors import InputError, KeyProblem, Problem
from rig.config import channels as roles
from rig.config.generic_devices import DescribedDevice, ModbusDevice, TextDevice
from rig.config.validation import written_keys
from rig.lab.connections import device_uses
from rig.lab.lab import Lab
from rig.lab.rig_file import RigConfig
from rig.lab.unusable_signals import unusable_signals

Found = Iterator[KeyProblem]

_IN_A_TUNNEL = "in a wind tunnel"
_ON_A_FLOW_RIG = "on a rig that measures a volume flow"


def refuse_ignored(lab: Lab) -> None:
    """Raises InputError with each, and each unusable signal, in the order of their lines."""
    if found := [*ignored_settings(lab.rig), *unusable_signals(lab.rig)]:
        error = InputError(Problem(str(lab.rig_file), each.key, str(each)) for each in found)
        error.problems.sort(key=lambda problem: problem.line or 0)
        raise error


def ignored_settings(rig: RigConfig) -> list[KeyProblem]:
    """One for each key. A part may add its own, with a method `ignored(rig)`."""
    of_parts = (x for part in rig.parts if hasattr(part, "ignored") for x in part.ignored(rig))
    of_its_kind = _in_a_tunnel if rig.flow_reference.quantity == "Velocity" else _on_a_flow_rig
    rules = (of_its_kind, _of_channels, _of_devices)
    found: dict[str, KeyProblem] = {}
    for problem in (*of_parts, *(x for rule in rules for x in rule(rig)), *_of_references(rig)):
        found.setdefault(problem.key, problem)
    return list(found.values())


def _in_a_tunnel(rig: RigConfig) -> Found:
    fix = "Remove it: a tunnel's fan has velocity_at_full_speed."
    yield from _keys(rig.fan, "fan", "pressure_at_full_speed flow_at_full_speed", _IN_A_TUNNEL, fix)
    yield from _keys(rig.duct, "duct", "name others", f"{_IN_A_TUNNEL}, which has one duct")
    yield from _keys(rig.valves, "valves", "orifice_zero", _IN_A_TUNNEL)
    fix = "Remove this channel, or add the table of the flow reference that it reads."
    yield from _channels(rig, roles.OrificeGauge, _IN_A_TUNNEL, fix)
    why = f'{_IN_A_TUNNEL}, whose air is read by the channel with role = "air-temperature"'
    yield from _channels(rig, roles.DuctThermometer, why)


def _on_a_flow_rig(rig: RigConfig) -> Found:
    why = _ON_A_FLOW_RIG
    yield from _keys(rig.limits, "limits", "min_velocity max_velocity", why)
    yield from _keys(rig.fan, "fan", "velocity_at_full_speed", why)
    lengths = "constant_length clear_upstream clear_downstream"
    yield from _keys(rig.duct, "duct", f"{lengths} flow_shown_stable flow_angle", why)
    yield from _keys(rig.duct, "duct", "placement_uncertainty", why)
    yield from _keys(rig.settling, "settling", "flow_change", why)
    why = f"{_ON_A_FLOW_RIG}, where no tube is compared with a standard tube"
    yield from _keys(rig.valves, "valves", "probe_lines swap_legs", why)
    yield from _keys(rig, "", "standard_tube stage hand_axes", why, "Remove this table.")
    yield from _keys(rig, "", "leak_test", why, "Remove this table, and its leak gauge.")
    why = f"{_ON_A_FLOW_RIG}, as the flow is regulated by that measurement"
    yield from _channels(rig, roles.FlowMonitor, why)


def _of_channels(rig: RigConfig) -> Found:
    for name, channel in rig.channels.items():
        key = f"channels.{name}"
        if isinstance(channel, roles.OrificeGauge):
            yield from _keys(channel, key, "zero_drift", "on the gauge of a flow reference")
        if (curve := getattr(channel, "calibration", None)) and not curve.uncertainty:
            yield from _coverage_factor(curve, f"{key}.calibration")


def _of_devices(rig: RigConfig) -> Found:
    """A described device may list inputs, outputs and lines that are spare. Those are harmless."""
    for name, device in rig.devices.items():
        key = f"devices.{name}"
        uses = {use.role for use in device_uses(rig) if use.device == name}
        if not uses & {"switches", "outputs"} and not device.preset:
            yield from _keys(device, key, "watchdog", "on a device that switches nothing")
        if isinstance(device, TextDevice) and device.acknowledges and device.error_query:
            fix = 'Write error_query = "", or remove it.'
            yield _ignored(f"{key}.acknowledges", "beside an error_query", fix)
        if isinstance(device, ModbusDevice):
            yield from _of_registers(key, device)
    fan, drive = rig.fan, rig.fan and rig.devices.get(rig.fan.device)
    if isinstance(drive, DescribedDevice) and "run" in drive.lines and fan and fan.run is None:
        fix = 'Add a line run = "run" to [fan], or remove it.'
        yield _ignored(f"devices.{fan.device}.lines.run", "until [fan] names it", fix)


def _of_registers(key: str, device: ModbusDevice) -> Found:
    registers = {f"inputs.{name}": each for name, each in device.inputs.items()}
    registers |= {f"outputs.{name}": each for name, each in device.outputs.items()}
    for name, register in registers.items():
        if Register(0, type=register.type).words == 1:
            fix = 'For a number in two registers, add a line like type = "float32". Else remove it.'
            yield from _keys(register, f"{key}.{name}", "word_order", "on a single register", fix)
    for name, line in device.lines.items():
        if not line.on:
            fix = "For a register, add the word that switches it, like on = 1. Else remove it."
            yield from _keys(line, f"{key}.lines.{name}", "off", "on a coil", fix)


def _of_references(rig: RigConfig) -> Found:
    """One that the rig does not use is not ignored, as a sheet may name it."""
    in_use = {use.name for part in rig.parts for use in part.reference_uses()}
    in_use |= {getattr(channel, "reference", "") for channel in rig.channels.values()}
    for name, reference in rig.references.items():
        key = f"references.{name}"
        if name in in_use and not (rig.standard_tube and rig.standard_tube.reference == name):
            why = "on any reference but a standard tube"
            fix = "Remove it. A sensor's correction goes into [channels.NAME.calibration]."
            yield from _keys(reference, key, "coefficient", why, fix)
        if reference.uncertainty is None:
            yield from _coverage_factor(reference, key)


def _coverage_factor(table: BaseModel, key: str) -> Iterable[KeyProblem]:
    return _keys(table, key, "k", "without an uncertainty", "Add the uncertainty, or remove it.")


def _keys(
    table: BaseModel | None, name: str, keys: str, why: str, fix: str = "Remove it."
) -> Found:
    return (_ignored(key, why, fix) for key in written_keys(table, name, keys))


def _channels(rig: RigConfig, role: type, why: str, fix: str = "Remove this channel.") -> Found:
    return (_ignored(f"channels.{name}", why, fix) for name in rig.channels_of(role))


def _ignored(key: str, why: str, fix: str) -> KeyProblem:
    return KeyProblem(key, f"would have no effect {why}. {fix}")
