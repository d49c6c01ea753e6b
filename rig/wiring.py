"""Connects the drivers to real ports, or to the twin. No other module knows the difference."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, assert_never

from instruments.acs550 import Acs550
from instruments.clock import Clock, RealClock
from instruments.keysight import Keysight3497x
from instruments.links.link import Link, LinkSettings, Port
from instruments.links.serial_port import SerialPort
from instruments.links.visa_port import VisaPort
from instruments.ptu300 import Ptu300
from instruments.roles import Device
from instruments.waveshare import WaveshareRelays
from instruments.zaber import Zaber
from rig import units
from rig.config import devices as config
from rig.config.lab import Lab
from rig.config.rig_file import RigConfig
from rig.config.validation import validate
from rig.errors import refuse
from rig.files import parse_toml, read_text
from simulators.attach.protocol_twin import serial_url
from simulators.attach.visa import visa_library
from simulators.clock import Pacer, VirtualClock
from simulators.faults import Fault
from simulators.settings import TunnelSettings
from simulators.twin import Twin
from simulators.wire import Wire


@dataclass(frozen=True)
class Simulation:
    seed: int = 1
    speed: float | None = None  # rig seconds per second; None is unlimited
    overrides: Mapping[str, str] = field(default_factory=dict)
    faults: Sequence[str] = ()


@dataclass(frozen=True)
class WiredRig:
    clock: Clock
    devices: dict[str, Device]
    troubles: list[str]  # links add to it as they recover
    twin: Twin | None

    def twin_account(self) -> dict[str, Any] | None:
        return self.twin.account() if self.twin else None


def wire(lab: Lab, simulation: Simulation | None) -> WiredRig:
    """Opens nothing yet."""
    twin = _build_twin(lab, simulation) if simulation else None
    clock: Clock = twin.clock if twin else RealClock()
    troubles: list[str] = []
    devices = {
        name: _driver(name, lab.rig, twin.wires[name] if twin else None, clock, troubles.append)
        for name in lab.rig.devices
    }
    return WiredRig(clock, devices, troubles, twin)


def _build_twin(lab: Lab, simulation: Simulation) -> Twin:
    path = lab.folder / "twin.toml"
    settings = validate(
        TunnelSettings,
        parse_toml(read_text(path), path),
        path,
        overrides=simulation.overrides,
        option="--twin",
        context={"to_si": units.to_si},
    )
    for name in lab.rig.devices.keys() - settings.devices.keys():
        raise refuse(path, f"devices.{name}", "is missing. Add each device of rig.toml by name.")
    faults = []
    for text in simulation.faults:
        try:
            faults.append(Fault.parse(text))
        except ValueError as error:
            raise refuse("--fault", text, str(error)) from None
    wall = RealClock()
    pacer = Pacer(wall, simulation.speed) if simulation.speed else None
    return Twin(settings, VirtualClock(wall.utc_now(), pacer), simulation.seed, faults)


def _driver(
    name: str, rig: RigConfig, wire: Wire | None, clock: Clock, on_trouble: Callable[[str], None]
) -> Device:
    device = rig.devices[name]
    port: Port
    if isinstance(device, config.SerialDevice):
        port = SerialPort(serial_url(wire) if wire else device.port, device.baud, device.framing)
        settings = LinkSettings(timeout=device.timeout, echo=device.echo)
    else:
        library = visa_library(wire) if wire else device.visa_library
        port = VisaPort(device.resource, library, device.baud)
        settings = LinkSettings(timeout=device.timeout)
    link = Link(name, port, clock, settings, on_trouble)
    match device:
        case config.Acs550Device():
            return Acs550(link, device.station)
        case config.WaveshareDevice():
            return WaveshareRelays(link, device.station)
        case config.Ptu300Device():
            return Ptu300(link)
        case config.ZaberDevice():
            return Zaber(link, rig.stage.axes)
        case config.KeysightDevice():
            inputs = {
                each.input: each.kind for each in rig.channels.values() if each.device == name
            }
            rs232 = device.resource.upper().startswith(("ASRL", "COM"))
            return Keysight3497x(link, inputs, fetch_twice=rs232)
        case _:
            assert_never(device)
