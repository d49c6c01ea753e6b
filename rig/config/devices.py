"""The [devices] of rig.toml that have drivers of their own."""

import math
import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from instruments import keysight_cards as cards
from instruments.roles import InputKind, Terminal
from rig.base.errors import KeyProblem
from rig.config import fields
from rig.config.fields import Duration, Name, Table

Baud = Annotated[int, Field(gt=0)]
Framing = Literal["8N1", "8N2", "8E1", "8O1", "7E1", "7O1"]
_ELECTRICAL = 'is an electrical input. Give the channel a line like signal = ["1 V", "5 V"].'
NO_FREQUENCY = "cannot read a frequency. Put a frequency-to-voltage converter before it."
_CURRENT_CHANNELS = 21, 22
NEEDS_A_SIGNAL = {
    "pressure": _ELECTRICAL,
    "velocity": _ELECTRICAL,
    "temperature": "needs to know what is wired to it. Give the channel a line like "
    'sensor = "pt100" or "type-k", or a signal and a range.',
    "flow": _ELECTRICAL,
}


class DeviceSettings(Table):
    roles: ClassVar[tuple[str, ...]]
    reads_levels_back: ClassVar[bool] = True  # of its analog outputs
    timeout: Duration = 1.0
    """How long flowrig waits for a reply from the device."""
    preset: Name | None = None
    """The name of a preset, which fills in the driver and the other keys for one model. A key that
    you write takes the place of the preset's. Any preset takes a `port`. A file `presets/NAME.toml`
    in the lab folder is a preset of your own."""
    prepare: str = ""
    """A sentence that says what must be set at the device's own panel. `flowrig check` shows it
    when the device does not answer."""
    if_computer_dies: str = ""
    """A sentence that says what the device does when the computer falls silent. `flowrig check`
    shows it among the fail-safes."""

    @property
    def sets_its_watchdog(self) -> bool:
        """Whether flowrig tells its watchdog which lines and outputs to release."""
        return False

    @property
    def releases_all_after(self) -> float:
        """The silence after which it switches off every line and output, a fan's too."""
        return math.inf

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        return None

    def line_refusal(self, terminal: Terminal) -> str | None:
        return None

    def output_refusal(self, terminal: Terminal, unit: str) -> str | None:
        return None


class TriedWatchdog(DeviceSettings):
    watchdog: Duration | None = None
    """The silence after which the device switches its lines and outputs off. To guard a heater, it
    must last from two scans to 5 s. flowrig sets a LabJack's watchdog, in whole seconds. In any
    other device you must set it yourself, for every line."""
    watchdog_test_line: fields.Terminal | None = None
    """One of the device's lines with nothing wired to it. flowrig tries the watchdog on it before
    heating with nobody there. It is only for a rig with a heater."""

    @model_validator(mode="after")
    def _test_line_has_a_watchdog(self) -> Self:
        if self.watchdog_test_line is not None and self.watchdog is None:
            message = 'is for trying a watchdog. Add a line like watchdog = "3 s", or remove it.'
            raise KeyProblem("watchdog_test_line", message)
        return self


class SerialDevice(DeviceSettings):
    port: Name
    """The serial port, such as `"COM3"`. Write `"socket://HOST:PORT"` for a serial server, or
    `"usb:FT4X9Z"` to find an adapter by its serial number; `"usb:FT4X9Z:2"` is its second port.
    Devices on one RS-485 line name the same port."""
    baud: Baud = 9600
    """The speed of the serial line, as it is set on the device."""
    framing: Framing = "8N1"
    """The data bits, parity and stop bits of the serial line, as they are set on the device."""
    echo: bool = False
    """Write true for a two-wire RS-485 adapter that hears what it sends."""


class ModbusRtuDevice(SerialDevice):
    station: Annotated[int, Field(ge=1, le=247)] = 1
    """The device's Modbus address. Devices on one line need different addresses."""


class Acs550Device(ModbusRtuDevice):
    """This is an ABB ACS550 drive for the fan, on Modbus RTU. Name it in `[fan]`."""

    roles = ("fan",)
    driver: Literal["acs550"]


class EurothermDevice(ModbusRtuDevice):
    """This is a Eurotherm 3216 temperature controller, on Modbus RTU. Name it in `[heater]`."""

    roles = ("heater",)
    driver: Literal["eurotherm-3216"]


class WaveshareDevice(ModbusRtuDevice):
    """This is a Waveshare board with eight relays, on Modbus RTU. Its relays are numbered from 1 to
    8."""

    roles = ("switches",)
    driver: Literal["waveshare-relay"]

    def line_refusal(self, terminal: Terminal) -> str | None:
        return None if terminal in range(1, 9) else "is not a relay. Use a number from 1 to 8."


class Ptu300Device(SerialDevice):
    """This is a Vaisala PTU300, which reads the room's pressure, temperature and humidity. Name it
    in `[ambient]`."""

    roles = ("ambient",)
    driver: Literal["ptu300"]
    baud: Baud = 4800
    framing: Framing = "7E1"


class ZaberDevice(SerialDevice):
    """This is a chain of Zaber motors, which move the tubes. Name it in `[stage]`."""

    roles = ("stage",)
    driver: Literal["zaber"]
    baud: Baud = 115200


def _visa_resource(text: str) -> str:
    if port := re.fullmatch(r"(?i)COM(\d+)|(/dev/.+)", text):
        raise ValueError(f'is a serial port. For VISA, write it "ASRL{port[1] or port[2]}::INSTR".')
    return text


class VisaDevice(DeviceSettings):
    resource: Annotated[Name, AfterValidator(_visa_resource)]
    """The VISA address, such as `"TCPIP0::192.0.2.10::5025::SOCKET"` on a network, or
    `"ASRL3::INSTR"` for COM3."""
    visa_library: str = "@py"
    """The VISA library to use. The one that comes with flowrig cannot reach GPIB or USB. For those,
    install NI-VISA or Keysight IO Libraries, and write `"@ivi"`."""
    baud: Baud = 9600
    """The speed of the serial line, as it is set on the device."""
    framing: Framing = "8N1"
    """The data bits, parity and stop bits of the serial line, as they are set on the device."""

    @property
    def is_serial(self) -> bool:
        return self.resource.upper().startswith(("ASRL", "COM"))


class KeysightDevice(VisaDevice):
    """This is a Keysight scanning multimeter. An input is a channel number such as `101`, and only
    channels 21 and 22 of a card read a current. A line is a relay such as `201`, or a port and bit
    such as `"301/0"`. An analog output is written like `304`."""

    roles = ("inputs", "switches", "outputs")
    driver: Literal["34970a", "34972a", "daq970a"]
    baud: Baud = 57600

    def line_refusal(self, terminal: Terminal) -> str | None:
        if re.fullmatch(f"{cards.RELAY}|{cards.DIGITAL}", str(terminal)):
            return None
        return 'must be a relay of a 34903A, like 201, or a port and bit of a 34907A, like "301/0".'

    def output_refusal(self, terminal: Terminal, unit: str) -> str | None:
        if unit != "V":
            return (
                "gives only volts. For 4 to 20 mA, put a converter after it, and give the signal "
                "in the volts that go into that."
            )
        return (
            None if re.fullmatch(cards.DAC, str(terminal)) else "must be a 34907A's DAC, like 304."
        )

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        return scanner_refusal(terminal, kind, "34901A")


def scanner_refusal(terminal: Terminal, kind: InputKind, card: str) -> str | None:
    if kind == "digital":
        return 'is an analog input here. Add a line like closed_above = "2.5 V".'
    if kind in NEEDS_A_SIGNAL:
        return NEEDS_A_SIGNAL[kind]
    if not isinstance(terminal, int):
        return "must be a channel number, like 101."
    if kind == "current" and terminal % 100 not in _CURRENT_CHANNELS:
        return f"cannot read a current. Use channel 21 or 22 of a {card}, like 121."
    return None


class DaqDevice(DeviceSettings):
    """This is an NI device or CompactDAQ chassis. An input is written like `"cDAQ1Mod1/ai0"`, a
    line like `"cDAQ1Mod5/port0/line0"`, and an analog output like `"cDAQ1Mod6/ao0"`."""

    roles = ("inputs", "switches", "outputs")
    reads_levels_back = False
    driver: Literal["ni-daqmx"]
    name: Name
    """The name of the device or chassis as NI MAX shows it, such as `"cDAQ1"`."""
    server: Name | None = None
    """The address of an NI gRPC device server, written `"HOST:PORT"`. Without it, the NI driver on
    this computer is used."""
    watchdog: Duration | None = None
    """The silence after which the chassis opens the heater's contactor by itself. flowrig sets this
    watchdog. To guard a heater, it must last from two scans to 5 s."""

    @property
    def sets_its_watchdog(self) -> bool:
        return self.watchdog is not None

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        if kind == "frequency":
            return NO_FREQUENCY
        if kind == "digital":
            return self.line_refusal(terminal)
        return NEEDS_A_SIGNAL.get(kind) or _one_channel(terminal, "/ai", "cDAQ1Mod1/ai0")

    def output_refusal(self, terminal: Terminal, unit: str) -> str | None:
        if unit not in ("V", "A"):
            return 'gives volts or amperes. Add a line like signal = ["0 V", "10 V"].'
        return _one_channel(terminal, "/ao", "cDAQ1Mod6/ao0")

    def line_refusal(self, terminal: Terminal) -> str | None:
        return _one_channel(terminal, "/line", "cDAQ1Mod5/port0/line0")


def _one_channel(terminal: Terminal, mark: str, example: str) -> str | None:
    _, found, number = str(terminal).rpartition(mark)
    return None if found and number.isdecimal() else f'must name one channel, like "{example}".'
