"""The [devices] of rig.toml."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from rig.config.fields import Duration, Name, Table

Baud = Annotated[int, Field(gt=0)]
Framing = Literal["8N1", "8N2", "8E1", "8O1", "7E1", "7O1"]


class _Device(Table):
    role: ClassVar[str]
    timeout: Duration = 1.0


class SerialDevice(_Device):
    port: Name
    baud: Baud = 9600
    framing: Framing = "8N1"
    echo: bool = False


class _ModbusDevice(SerialDevice):
    station: Annotated[int, Field(ge=1, le=247)] = 1


class Acs550Device(_ModbusDevice):
    role = "fan"
    driver: Literal["acs550"]


class WaveshareDevice(_ModbusDevice):
    role = "switches"
    driver: Literal["waveshare-relay"]


class Ptu300Device(SerialDevice):
    role = "ambient"
    driver: Literal["ptu300"]
    baud: Baud = 4800
    framing: Framing = "7E1"


class ZaberDevice(SerialDevice):
    role = "stage"
    driver: Literal["zaber"]
    baud: Baud = 115200


class KeysightDevice(_Device):
    role = "inputs"
    driver: Literal["34970a", "34972a"]
    resource: Name
    visa_library: str = "@py"
    baud: Baud = 57600


DeviceConfig = Annotated[
    Acs550Device | WaveshareDevice | Ptu300Device | ZaberDevice | KeysightDevice,
    Field(discriminator="driver"),
]
