"""Builds each device's driver from rig.toml.

A driver's libraries are imported only if it is used.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, assert_never

from instruments.acs550 import Acs550
from instruments.clock import Clock
from instruments.eurotherm import Eurotherm3216
from instruments.keysight import Keysight3497x
from instruments.links.link import Link, LinkSettings
from instruments.links.serial_port import SerialPort
from instruments.ptu300 import Ptu300
from instruments.roles import Device
from instruments.waveshare import WaveshareRelays
from instruments.zaber import Zaber
from rig.config import devices as config
from rig.config.rig_file import RigConfig


class Ends(Protocol):
    """What is at the far end of each kind of connection."""

    def serial(self, device: str, port: str) -> str: ...

    def visa(self, device: str, library: str) -> Any: ...

    def grpc(self, device: str, server: str | None) -> Callable[[], Any] | None: ...


class RealEnds:
    def serial(self, device: str, port: str) -> str:
        return port

    def visa(self, device: str, library: str) -> Any:
        return library

    def grpc(self, device: str, server: str | None) -> Callable[[], Any] | None:
        from instruments.links.daqmx import grpc_channel

        return partial(grpc_channel, server) if server else None


def build(
    name: str, rig: RigConfig, ends: Ends, clock: Clock, on_trouble: Callable[[str], None]
) -> Device:
    device = rig.devices[name]
    inputs: dict[Any, Any] = {x.input: x.kind for x in rig.channels.values() if x.device == name}

    def serial(own: config.SerialDevice) -> Link:
        port = SerialPort(ends.serial(name, own.port), own.baud, own.framing)
        return Link(name, port, clock, LinkSettings(timeout=own.timeout, echo=own.echo), on_trouble)

    match device:
        case config.Acs550Device():
            return Acs550(serial(device), device.station)
        case config.EurothermDevice():
            return Eurotherm3216(serial(device), device.station)
        case config.WaveshareDevice():
            return WaveshareRelays(serial(device), device.station)
        case config.Ptu300Device():
            return Ptu300(serial(device))
        case config.ZaberDevice():
            return Zaber(serial(device), rig.stage.axes if rig.stage else [])
        case config.KeysightDevice():
            from instruments.links.visa_port import VisaPort

            port = VisaPort(device.resource, ends.visa(name, device.visa_library), device.baud)
            link = Link(name, port, clock, LinkSettings(timeout=device.timeout), on_trouble)
            rs232 = device.resource.upper().startswith(("ASRL", "COM"))
            return Keysight3497x(link, inputs, fetch_twice=rs232)
        case config.DaqDevice():
            from instruments.links.daqmx import DaqLink
            from instruments.ni_daqmx import DaqSetup, NiDaq

            setup = DaqSetup(
                device.name,
                inputs,
                tuple(str(line.terminal) for line in rig.lines.values() if line.device == name),
                watchdog=device.watchdog,
                guarded=frozenset(str(x.terminal) for x in rig.guarded_lines if x.device == name),
            )
            channel = ends.grpc(name, device.server)
            return NiDaq(DaqLink(name, channel, clock, device.timeout, on_trouble), setup)
        case _:
            assert_never(device)
