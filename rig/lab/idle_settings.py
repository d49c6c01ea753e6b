"""Settings of rig.toml that rest while a part is left out, or a person does its work.

They are not refused. A lab whose instrument is away changes one line, and later changes it back.
`check` lists them, so that nobody relies on one.
"""

from collections.abc import Iterator

from pydantic import BaseModel

from rig.config import channels as roles
from rig.config.devices import SerialDevice, VisaDevice
from rig.config.fields import OPERATOR
from rig.config.generic_devices import DescribedDevice
from rig.config.validation import written_keys
from rig.lab.connections import device_uses
from rig.lab.rig_file import RigConfig

Found = Iterator[tuple[str, str]]  # a key, and when it has no effect

_NOT_SERIAL = ("TCPIP", "USB", "GPIB")  # how such VISA resources begin


def idle_settings(rig: RigConfig) -> dict[str, str]:
    rules = _of_channels, _of_ports, _of_parts, _of_settling, _of_budgets, _without_their_part
    return dict(each for rule in rules for each in rule(rig))


def _of_channels(rig: RigConfig) -> Found:
    for name, channel in rig.channels.items():
        if channel.by_hand:
            keys = "input sensor frozen_after time_constant"
            yield from _keys(channel, f"channels.{name}", keys, "a person reads this channel")
        else:
            yield from _keys(channel, f"channels.{name}", "reads_in", "an instrument reads it")
        if isinstance(rig.devices.get(channel.device), DescribedDevice):
            when = "a generic device reads it; set the sensor's type in that device"
            yield from _keys(channel, f"channels.{name}", "sensor", when)


def _of_budgets(rig: RigConfig) -> Found:
    for name, reference in rig.references.items():
        if reference.uncertainty is None:
            yield from _keys(reference, f"references.{name}", "drift", "it states no uncertainty")
    if rig.lack_of("tunnel"):
        keys = "max_blockage misalignment turbulence"
        yield from _keys(rig.duct, "duct", keys, "this rig is not a wind tunnel")
    if rig.heater is None:
        keys = "thermometer_diameter thermometer_immersion thermometer_emissivity"
        yield from _keys(rig.duct, "duct", f"{keys} controller_senses_it", "there is no heater")


def _of_ports(rig: RigConfig) -> Found:
    if rig.simulated:  # whose devices keep their real keys, on the twin's sockets
        return
    for name, device in rig.devices.items():
        if isinstance(device, SerialDevice) and device.port.startswith("socket://"):
            when = "its port is a serial server; set it on that server"
            yield from _keys(device, f"devices.{name}", "baud framing", when)
        if isinstance(device, VisaDevice) and device.resource.upper().startswith(_NOT_SERIAL):
            yield from _keys(device, f"devices.{name}", "baud", "its connection is not serial")


def _without_their_part(rig: RigConfig) -> Found:
    for name, channel in rig.channels.items():
        if isinstance(channel, roles.LeakGauge) and not rig.leak_test:
            yield f"channels.{name}", "the rig has no [leak_test]"
        if isinstance(channel, roles.HeaterOutlet) and not rig.heater:
            yield f"channels.{name}", "the rig has no [heater]"
    if not rig.channels_of(roles.DuctThermometer):
        keys = "temperature_tolerance temperature_offset temperature_spread temperature_timeout"
        when = 'no channel has role = "duct-temperature"'
        yield from _keys(rig.settling, "settling", f"{keys} heater_lag wall_lag", when)
    if not rig.channels_of(roles.Gauge):
        yield from _keys(rig.valves, "valves", "zero", 'no channel has role = "gauge"')
        if not rig.channels_of(roles.OrificeGauge):
            keys = "gauge_window zero_limit zero_time"
            yield from _keys(rig.settling, "settling", keys, "the rig has no pressure gauge")


def _of_parts(rig: RigConfig) -> Found:
    if rig.ambient.device == OPERATOR:
        yield from _keys(rig.limits, "limits", "barometer_wait", "a person reads the barometer")
    else:
        yield from _keys(rig.ambient, "ambient", "reads_in", "an instrument gives the reading")
    if not rig.devices:
        yield from _keys(rig.limits, "limits", "recovery_time", "the rig has no [devices]")
    if rig.flow_source.by_hand:
        yield from _keys(rig.fan, "fan", "stop_timeout", "a person sets the fan")
    has_valves = any(use.key == "valves.device" for use in device_uses(rig))
    if not has_valves and rig.valves.device != OPERATOR:
        yield "valves.device", "no valve is named, so a person changes the pressure lines"
    if rig.orifices and not rig.orifices.device:
        when = "a person changes the plates"
        yield from _keys(rig.orifices, "orifices", "switch_time", when)
        for name, plate in rig.orifices.plates.items():
            yield from _keys(plate, f"orifices.plates.{name}", "normally_open", when)


def _of_settling(rig: RigConfig) -> Found:
    if rig.flow_channel == roles.UNMEASURED:
        when = "a person sets the fan, and there is no flow monitor"
        yield from _keys(rig.settling, "settling", "flow_change", when)
    if any(each.by_hand for each in rig.channels_of(roles.DuctThermometer).values()):
        keys = "temperature_timeout heater_lag wall_lag"
        yield from _keys(rig.settling, "settling", keys, "a person reads the duct's temperature")
    wired = [x for x in rig.channels.values() if not (x.by_hand or isinstance(x, roles.Item))]
    if all(each.unit in ("K", "1") for each in wired) and rig.flow_source.by_hand:
        keys = "flow_window flow_drift flow_noise gauge_window zero_time"
        yield from _keys(rig.settling, "settling", keys, "a person reads every gauge")


def _keys(table: BaseModel | None, name: str, keys: str, when: str) -> Found:
    return ((key, when) for key in written_keys(table, name, keys))
