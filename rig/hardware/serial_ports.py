"""This computer's serial ports, each with the names that rig.toml takes for it. None is opened."""

from dataclasses import dataclass

from serial.tools import list_ports

from instruments.links.adapters import USB, resolved


@dataclass(frozen=True)
class Port:
    name: str
    lasting_name: str | None  # by its USB serial number, which holds in any socket
    description: str


def serial_ports() -> list[Port]:
    found = sorted(list_ports.comports(), key=lambda each: (len(each.device), each.device))
    numbers = [(each.serial_number or "").upper() for each in found]
    ports = []
    for each, number in zip(found, numbers, strict=True):
        lasting = _lasting_name(each.device, number, numbers.count(number)) if number else None
        description = "" if each.description == "n/a" else each.description
        ports.append(Port(each.device, lasting, description))
    return ports


def _lasting_name(device: str, number: str, count: int) -> str:
    """The `count` ports of one adapter share its serial number."""
    if count == 1:
        return f"{USB}{number}"
    names = (f"{USB}{number}:{index}" for index in range(1, count + 1))
    return next(name for name in names if resolved(name) == device)
