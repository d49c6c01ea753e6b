"""A device's failure to connect, in a technician's words."""

import re

from instruments.errors import DeviceError, Garbled, Refused, Silent, WrongDevice
from rig.config.devices import DeviceSettings, SerialDevice, VisaDevice
from rig.config.generic_devices import AsciiDevice, ModbusDevice


def explained(error: DeviceError, device: DeviceSettings) -> str:
    if isinstance(error, Silent | Garbled | Refused):
        return f"{_cause(error, device)} {device.prepare}".rstrip()
    if isinstance(device, VisaDevice) and (address := _bare_address(device.resource)):
        return f'{_cause(error, device)} Write resource = "TCPIP0::{address}::5025::SOCKET".'
    return _cause(error, device)


def _bare_address(resource: str) -> str | None:
    """Any other name without "::" may be an alias of the maker's VISA library."""
    return resource if re.fullmatch(r"\d+(\.\d+){3}", resource) else None


def _cause(error: DeviceError, device: DeviceSettings) -> str:
    """Ports explain their own failures."""
    text, station = str(error).rstrip("."), getattr(device, "station", None)
    line = ""
    if isinstance(device, SerialDevice) and "://" not in device.port:
        line = f"{device.baud} baud, {device.framing}"
    asked = ", ".join(filter(None, (line, f"station {station}" * (station is not None))))
    is_own_board = isinstance(device, AsciiDevice) and not device.preset
    waking = " If it takes long to start, give it a wake_time." * is_own_board
    if isinstance(error, WrongDevice):
        return f"{text}. Another model answered: are two ports or addresses swapped in rig.toml?"
    if isinstance(error, Refused) and (number := _as_in_a_manual(device)):
        return f"{text}. Addresses count from 0: a manual's {number} is {number % 10_000 - 1}."
    if isinstance(error, Refused):
        return f"{text}. Another model may have answered. Check the port, the station and the map."
    if isinstance(error, Silent):
        wires = ", and that A and B are not swapped" * bool(line and station)
        settings = ", and that it is set to these" * bool(asked)
        advice = f"Check its power and cable{settings}{wires}.{waking}"
        return f"{text}{f' at {asked}' * bool(asked)}. {advice}"
    if isinstance(error, Garbled) and "echo" not in text:
        other = "Its station may be another" if station else "A reply pattern may be wrong"
        cause = f"It may not be set to {line}" if line else other
        return f"{text}. {cause}, or another model answered.{waking}"
    return f"{text}."


def _as_in_a_manual(device: DeviceSettings) -> int | None:
    if not isinstance(device, ModbusDevice):
        return None
    points = [*device.inputs.values(), *device.outputs.values()]
    for point in points:
        is_contact = point.table == "discrete" and 10_000 < point.address < 20_000
        if is_contact or 30_000 < point.address < 50_000:
            return point.address
    return None
