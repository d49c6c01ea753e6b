"""The [devices] of rig.toml."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from instruments.roles import InputKind, Terminal
from rig.config.fields import Duration, Name, Table

Baud = Annotated[int, Field(gt=0)]
Framing = Literal["8N1", "8N2", "8E1", "8O1", "7E1", "7O1"]


class _Device(Table):
    roles: ClassVar[tuple[str, ...]]
    timeout: Duration = 1.0

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        return None

    def line_refusal(self, terminal: Terminal) -> str | None:
        return None


class SerialDevice(_Device):
    port: Name
    baud: Baud = 9600
    framing: Framing = "8N1"
    echo: bool = False


class _ModbusDevice(SerialDevice):
    station: Annotated[int, Field(ge=1, le=247)] = 1


class Acs550Device(_ModbusDevice):
    roles = ("fan",)
    driver: Literal["acs550"]


class EurothermDevice(_ModbusDevice):
    roles = ("heater",)
    driver: Literal["eurotherm-3216"]


class WaveshareDevice(_ModbusDevice):
    roles = ("switches",)
    driver: Literal["waveshare-relay"]

    def line_refusal(self, terminal: Terminal) -> str | None:
        return None if terminal in range(1, 9) else "is not a relay. Use a number from 1 to 8."


class Ptu300Device(SerialDevice):
    roles = ("ambient",)
    driver: Literal["ptu300"]
    baud: Baud = 4800
    framing: Framing = "7E1"


class ZaberDevice(SerialDevice):
    roles = ("stage",)
    driver: Literal["zaber"]
    baud: Baud = 115200


class KeysightDevice(_Device):
    roles = ("inputs",)
    driver: Literal["34970a", "34972a"]
    resource: Name
    visa_library: str = "@py"
    baud: Baud = 57600

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        if kind == "digital":
            return 'is an analog input here. Add a line like closed_above = "2.5 V".'
        return None if isinstance(terminal, int) else "must be a channel number, like 101."


class DaqDevice(_Device):
    roles = ("inputs", "switches", "outputs")
    driver: Literal["ni-daqmx"]
    name: Name  # as NI MAX shows it
    server: Name | None = None  # host:port of an NI gRPC device server
    watchdog: Duration | None = None

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        if kind == "frequency":
            return "cannot read a frequency. Put a frequency-to-voltage converter before it."
        if kind == "digital":
            return self.line_refusal(terminal)
        return _one_channel(terminal, "/ai", "cDAQ1Mod1/ai0")

    def line_refusal(self, terminal: Terminal) -> str | None:
        return _one_channel(terminal, "/line", "cDAQ1Mod5/port0/line0")


def _one_channel(terminal: Terminal, mark: str, example: str) -> str | None:
    _, found, number = str(terminal).rpartition(mark)
    return None if found and number.isdecimal() else f'must name one channel, like "{example}".'


DeviceConfig = Annotated[
    Acs550Device
    | EurothermDevice
    | WaveshareDevice
    | Ptu300Device
    | ZaberDevice
    | KeysightDevice
    | DaqDevice,
    Field(discriminator="driver"),
]
