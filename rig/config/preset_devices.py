"""The [devices] of rig.toml whose presets need a driver, as data cannot describe them."""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from instruments import labjack
from instruments.roles import InputKind, Terminal
from rig.base.errors import KeyProblem
from rig.config import devices
from rig.config.fields import Name
from rig.config.generic_devices import Point
from rig.config.signals import UNITS
from rig.config.validation import suggestion

_A_LINE = "must be a digital line, from FIO0 to FIO7, EIO0 to EIO7, CIO0 to CIO3, or MIO0 to MIO2."
_STANDARD_FLOW = Point(unit="slpm")


class OmronDevice(devices.ModbusRtuDevice):
    """This is an Omron E5CC temperature controller, on Modbus RTU. Name it in `[heater]`."""

    roles = ("heater",)
    driver: Literal["omron-e5cc"]
    framing: devices.Framing = "8E1"


class AlicatDevice(devices.SerialDevice):
    """This is an Alicat mass flow meter or controller. Its inputs are `flow`, `actual_flow` and
    `temperature`, and a controller has the output `setpoint`."""

    roles = ("inputs", "outputs")
    # The units say only what kind each is. The instrument is asked for its own.
    inputs: ClassVar[dict[str, Point]] = {
        "flow": _STANDARD_FLOW,
        "actual_flow": Point(unit="l/min"),
        "temperature": Point(unit="degC"),
    }
    driver: Literal["alicat"]
    baud: devices.Baud = 19200
    letter: Annotated[str, Field(pattern="^[A-Z]$")] = "A"
    """The capital letter that is set as its unit ID. Several can share a port if their letters
    differ."""
    gas: Name = "Air"
    """The gas that it must be set to, spelled as on its display."""
    is_controller: bool = False
    """Write true for a controller, and false for a meter. The presets set this."""

    @property
    def outputs(self) -> dict[str, Point]:
        return {"setpoint": _STANDARD_FLOW} if self.is_controller else {}

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        if (point := self.inputs.get(str(terminal))) is None:
            return f"is not one of an Alicat's inputs. {suggestion(str(terminal), [*self.inputs])}"
        if point.si_unit != UNITS[kind]:
            return (
                "gives another quantity than this channel needs. Remove signal, or correct input."
            )
        return None

    def output_refusal(self, terminal: Terminal, unit: str) -> str | None:
        if not self.is_controller:
            return 'needs a controller, and this is a meter. For one, use preset = "alicat-mc".'
        if terminal != "setpoint":
            return f"is not an Alicat's output. {suggestion(str(terminal), ['setpoint'])}"
        return None if unit == _STANDARD_FLOW.si_unit else "takes the flow itself. Remove signal."


class LabJackDevice(devices.TriedWatchdog):
    """This is a LabJack T7 on a network. Its inputs are `"AIN0"` to `"AIN13"`, its analog outputs
    are `"DAC0"` and `"DAC1"`, and its lines are written like `"FIO0"`."""

    roles = ("inputs", "switches", "outputs")
    driver: Literal["labjack-t7"]
    host: Name
    """The device's name or address on the network."""
    port: Annotated[int, Field(ge=1, le=0xFFFF)] = 502
    """The device's TCP port for Modbus."""

    @model_validator(mode="after")
    def _watchdog_counts_seconds(self) -> Self:
        if self.watchdog is not None and not float(self.watchdog).is_integer():
            raise KeyProblem("watchdog", 'must be a whole number of seconds, like "3 s".')
        return self

    @property
    def sets_its_watchdog(self) -> bool:
        return self.watchdog is not None

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        if kind == "digital":
            return self.line_refusal(terminal)
        if kind == "frequency":
            return devices.NO_FREQUENCY
        if kind in ("current", "pt100"):
            return "reads only volts and thermocouples. Use a resistor or a transmitter, in volts."
        is_input = re.fullmatch(labjack.ANALOG_INPUT, str(terminal))
        return devices.NEEDS_A_SIGNAL.get(kind) or (None if is_input else "must be AIN0 to AIN13.")

    def line_refusal(self, terminal: Terminal) -> str | None:
        return None if terminal in labjack.LINES else _A_LINE

    def output_refusal(self, terminal: Terminal, unit: str) -> str | None:
        is_dac = terminal in labjack.OUTPUTS and unit == "V"
        return None if is_dac else 'must be DAC0 or DAC1, with a signal like ["0 V", "5 V"].'


class _Keithley(devices.DeviceSettings):
    roles = ("inputs",)

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        if kind == "frequency":
            return devices.NO_FREQUENCY
        return devices.scanner_refusal(terminal, kind, "7700")


class KeithleyDevice(_Keithley, devices.SerialDevice):
    """This is a Keithley 2700 scanning multimeter with a 7700 card, on a serial port. Its inputs
    are `101` to `122`."""

    driver: Literal["keithley-2700"]
    baud: devices.Baud = 4800


class KeithleyVisaDevice(_Keithley, devices.VisaDevice):
    """This is a Keithley 2700 that is reached through VISA, as on GPIB. Its inputs are `101` to
    `122`."""

    driver: Literal["keithley-2700-visa"]
    baud: devices.Baud = 4800
