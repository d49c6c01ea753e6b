"""Builds the emulator of each device, and puts it on its cable."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field

from simulators.devices.acs550 import Acs550Emulator, Drive
from simulators.devices.alicat import AlicatEmulator, AlicatSettings
from simulators.devices.daq_chassis import Chassis
from simulators.devices.described import DescribedPart, DescribedProtocol
from simulators.devices.described_modbus import DescribedModbus
from simulators.devices.described_text import DescribedText
from simulators.devices.eurotherm import EurothermEmulator, Loop
from simulators.devices.keithley import KeithleyEmulator
from simulators.devices.keysight import TIME_PER_CHANNEL, USUAL_CARDS, KeysightEmulator
from simulators.devices.labjack import LabJackEmulator
from simulators.devices.modbus_drive import DriveWords, ModbusDriveEmulator
from simulators.devices.omron import OmronEmulator
from simulators.devices.ptu300 import Ptu300Emulator
from simulators.devices.waveshare import WaveshareEmulator
from simulators.devices.zaber import ZaberEmulator
from simulators.part import Source
from simulators.parts.room import Barometer
from simulators.parts.tubes import Tubes
from simulators.plant import Plant
from simulators.terminals import DeviceTerminals, readers
from simulators.values import Delay, Seconds, Table, Terminal

Model = Literal[
    "acs550", "waveshare-relay", "34972a", "ptu300", "zaber", "cdaq", "eurotherm", "described",
    "alicat", "daq970a", "keithley-2700", "labjack-t7", "modbus-drive", "omron-e5cc",
]  # fmt: skip


class Device(Table):
    """Each device of rig.toml has an emulator, under the same name. Change a key here to try a
    device that is set up otherwise than rig.toml says."""

    model: Model
    """The emulator that plays this device."""
    baud: Annotated[int, Field(gt=0)] | None = None
    """The speed that is set on the device. At any other speed it stays silent."""
    framing: str = "8N1"
    """The data bits, parity and stop bits that are set on the device."""
    station: int = 1
    """The Modbus address that is set on the device."""
    echo: bool = False
    """Whether its adapter hears what it sends."""
    jitter: Delay = 0.0
    """The most by which a reply comes later than usual."""
    modbus_tcp: bool = False
    """Whether it speaks Modbus TCP in place of Modbus RTU."""
    parameters: dict[int, Annotated[int, Field(ge=0, le=0xFFFF)]] = Field(default_factory=dict)
    """The values of a drive's parameters or registers, by their numbers, such as `{ 3018 = 1 }`."""
    trips_when_idle: bool = False
    """Whether an ACS550 also trips for want of messages while it is stopped."""
    alerts: bool = False
    """Whether a Zaber stage sends alerts, as it does if another program has left them on."""
    alicat: AlicatSettings = AlicatSettings()
    drive: DriveWords | None = None
    """A copy of the registers that rig.toml describes for a drive. Change them there."""
    time_per_channel: Seconds = TIME_PER_CHANNEL
    """The time that a Keysight scanner takes to read one channel."""
    cards: dict[int, Literal["34901A", "34903A", "34907A"]] = Field(default_factory=dict)
    """The card in each slot of a Keysight scanner."""
    name: str = "cDAQ1"
    """The name of an NI chassis."""
    lines: tuple[str, ...] = ()
    """The digital outputs that an NI chassis has."""
    outputs: tuple[str, ...] = ()
    """The analog outputs that an NI chassis has."""
    watchdog_states: Literal["by-line", "by-port", "every-channel", "none"] = "by-port"
    """Whether the watchdog of an NI chassis takes a state for each line, takes one for a whole
    port, needs one for every channel, or is absent."""
    protocol: DescribedProtocol | None = None
    """A copy of the commands or registers that rig.toml describes for a generic device. Change them
    there."""
    watchdog: Seconds | None = None
    """The silence after which a described device switches its lines and outputs off, or a described
    drive trips."""
    fed_by_writes: bool = False
    """Whether only writes restart that watchdog, so that reads count as silence."""


def add_terminal_devices(plant: Plant) -> None:
    """Those that parts are wired to. They come before the parts."""
    for name, device in plant.settings.devices.items():
        terminals = DeviceTerminals()
        if build := _WITH_TERMINALS.get(device.model):
            try:
                plant.emulators[name], terminals = build(plant, device)
            except ValueError as error:
                raise ValueError(f"devices.{name}: {error}") from None
        plant.terminals.devices[name] = terminals


def add_part_devices(plant: Plant) -> None:
    """Those that speak for one part. They come after the parts."""
    for name, device in plant.settings.devices.items():
        try:
            if device.model == "acs550":
                plant.find(Drive).trips_when_idle = device.trips_when_idle
                plant.emulators[name] = Acs550Emulator(plant.find(Drive), device.station)
            elif device.model == "modbus-drive":
                plant.emulators[name] = _drive(plant, name, device)
            elif device.model == "omron-e5cc":
                plant.emulators[name] = OmronEmulator(plant.find(Loop), device.station)
            elif device.model == "eurotherm":
                plant.emulators[name] = EurothermEmulator(plant.find(Loop), device.station)
            elif device.model == "ptu300":
                plant.emulators[name] = Ptu300Emulator(plant.now, plant.find(Barometer).shown)
            elif device.model == "zaber":
                motors = {each.address: each for each in plant.find(Tubes).axes.values()}
                plant.emulators[name] = ZaberEmulator(motors, device.alerts)
        except StopIteration:
            message = f"devices.{name}: this rig has no place for a {device.model}."
            raise ValueError(message) from None


def _drive(plant: Plant, name: str, device: Device) -> ModbusDriveEmulator:
    if device.drive is None:
        raise ValueError(f"devices.{name}: rig.toml does not describe such a drive.")
    own = device.drive, device.station, plant.now, device.watchdog
    plant.include(emulator := ModbusDriveEmulator(plant.find(Drive), *own))
    emulator.parameters = dict(device.parameters)
    return emulator


def _keithley(plant: Plant, device: Device) -> tuple[Any, DeviceTerminals]:
    sources: dict[Terminal, Source] = {}
    return KeithleyEmulator(sources), DeviceTerminals(sources.__setitem__)


def _labjack(plant: Plant, device: Device) -> tuple[Any, DeviceTerminals]:
    plant.include(t7 := LabJackEmulator(plant.now))
    return t7, DeviceTerminals(t7.inputs.__setitem__, readers(t7.lines), readers(t7.outputs))


def _alicat(plant: Plant, device: Device) -> tuple[Any, DeviceTerminals]:
    alicat = AlicatEmulator(device.alicat)
    return alicat, DeviceTerminals(_in_si(alicat.inputs), outputs=readers(alicat.outputs))


def _in_si(inputs: dict[str, Callable[[], float]]) -> Callable[[Terminal, Source], None]:
    def connect(terminal: Terminal, source: Source) -> None:
        in_celsius = source.kind in ("TC", "FRTD")
        inputs[str(terminal)] = (lambda: source.read() + 273.15) if in_celsius else source.read

    return connect


def _scanner(plant: Plant, device: Device) -> tuple[Any, DeviceTerminals]:
    sources: dict[Terminal, Source] = {}
    slots, is_daq970a = USUAL_CARDS | device.cards, device.model == "daq970a"
    scanner = KeysightEmulator(sources, slots, device.time_per_channel, is_daq970a)
    cards = scanner.cards
    lines = readers(cards.relays) | readers(cards.sinking)
    return scanner, DeviceTerminals(sources.__setitem__, lines, readers(cards.volts))


def _relay_board(plant: Plant, device: Device) -> tuple[Any, DeviceTerminals]:
    plant.include(board := WaveshareEmulator(plant.now, device.station))
    coils = range(len(board.coils))
    return board, DeviceTerminals(lines={n + 1: partial(board.coils.__getitem__, n) for n in coils})


def _chassis(plant: Plant, device: Device) -> tuple[Any, DeviceTerminals]:
    from simulators.devices.daq_server import DaqServer  # nidaqmx is slow to import

    chassis = Chassis(device.name, plant.now, device.lines, device.outputs)
    plant.add(chassis=chassis, daq=(server := DaqServer(chassis, device.watchdog_states)))

    def connect(terminal: Terminal, source: Source) -> None:
        chassis.inputs[str(terminal)] = source

    return server, DeviceTerminals(connect, readers(chassis.lines), readers(chassis.outputs))


def _described(plant: Plant, device: Device) -> tuple[Any, DeviceTerminals]:
    emulator: DescribedPart
    if device.protocol is None:
        raise ValueError("rig.toml does not describe its protocol. Choose another model.")
    if device.protocol.kind == "text":
        emulator = DescribedText(device.protocol, plant.now, device.watchdog)
    else:
        own = device.station, device.watchdog, device.fed_by_writes
        emulator = DescribedModbus(device.protocol, plant.now, *own)
    plant.include(emulator)
    connect = _in_si(emulator.inputs)
    return emulator, DeviceTerminals(connect, readers(emulator.lines), readers(emulator.outputs))


_WITH_TERMINALS: dict[str, Callable[[Plant, Device], tuple[Any, DeviceTerminals]]] = {
    "34972a": _scanner,
    "daq970a": _scanner,
    "keithley-2700": _keithley,
    "labjack-t7": _labjack,
    "alicat": _alicat,
    "waveshare-relay": _relay_board,
    "cdaq": _chassis,
    "described": _described,
}
