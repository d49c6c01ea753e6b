"""The [devices] of rig.toml that describe their own protocol."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from instruments.conversion import Conversion
from instruments.generic_modbus import Register
from instruments.reply_pattern import VALUE, ReplyPattern
from instruments.roles import InputKind, Terminal
from rig.base import units
from rig.base.errors import KeyProblem
from rig.base.numerals import NUMERAL
from rig.config.devices import ModbusRtuDevice, SerialDevice, TriedWatchdog, VisaDevice
from rig.config.fields import Duration, Name, Number, OneOrMore, Table
from rig.config.signals import QUANTITIES, UNITS
from rig.config.validation import clashes, suggestion

USUAL_WAKE_TIME = 3.0
Word = Annotated[int, Field(ge=0, le=0xFFFF)]
Ending = Literal["\n", "\r", "\r\n"]


def _sendable(text: str) -> str:
    if any(ord(each) > 0xFF for each in text):
        raise ValueError("holds a character that cannot be sent, such as a curly quote. Retype it.")
    return text


def _pattern(text: str) -> str:
    ReplyPattern(text)
    return text


Command = Annotated[str, AfterValidator(_sendable)]
Pattern = Annotated[Command, AfterValidator(_pattern)]


def _sets(pattern: str, command: str) -> bool:
    """Whether a command is an output's own, with a number put in."""
    start = pattern.partition(VALUE)[0]
    return bool(
        start and command.startswith(start) and NUMERAL.match(command[len(start) :].lstrip())
    )


class Point(Table):
    unit: Name | None = None
    """The unit of the device's number, such as `"Pa"` or `"mA"`. Leave it out for a contact, which
    reads 0 or 1."""
    scale: Number = 1.0
    """What one count of the device's number is worth, in that unit. Write 0.1 if 215 means 21.5."""
    offset: Number = 0.0
    """What is added after scaling, in that unit."""

    @model_validator(mode="after")
    def _is_convertible(self) -> Self:
        if not self.scale:
            raise KeyProblem("scale", "cannot be 0. Correct it.")
        try:
            _ = self.conversion
        except ValueError as error:
            raise KeyProblem("unit", str(error)) from None
        return self

    @cached_property
    def si_unit(self) -> str:
        return units.target_for(self.unit, QUANTITIES, any_flow=True) if self.unit else "1"

    @cached_property
    def conversion(self) -> Conversion:
        factor, zero = 1.0, 0.0
        if self.unit:
            factor, zero = units.conversion(self.unit, self.si_unit, any_flow=True)
        return Conversion(self.scale * factor, self.offset * factor + zero)


class TextInputSettings(Point):
    query: Annotated[Command, Field(min_length=1)]
    """The command that asks for the present value. Inputs with the same query share one request."""
    reply: Pattern = VALUE
    r"""The pattern that the whole reply must match. `{value}` stands for the number, and `*` for
    anything. In a list, write one `*` for each field before the number. A reply of several lines
    may be matched by one of them, or by all with `\n` between them. A decimal comma, or a sign that
    stands apart, cannot be read."""
    agree_within: Annotated[Number, Field(ge=0)] | None = None
    """With this key, the value is read twice, and the two numbers may differ by this much. Use it
    on a serial line with no checksum, where a changed digit would pass unseen."""
    invalid: OneOrMore[Number | Name] | None = None
    """The numbers or words by which the device marks a bad reading, such as `-999.9` or
    `["OVER", "ERR"]`. Write them as it sends them, before `scale` and `offset`."""


class TextOutputSettings(TextInputSettings):
    command: Pattern
    """The command that sets the output, with `{value}` where the number goes."""
    decimals: Annotated[int, Field(ge=0, le=9)] = 3
    """The number of decimals with which that number is sent."""


class TextLineSettings(TextInputSettings):
    on: Command
    """The command that switches the line on."""
    off: Command
    """The command that switches the line off."""


class Flag(Table):
    address: Word
    """The address of the flag's register or bit, counted from 0."""
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    """The Modbus table that holds the flag."""
    bit: Annotated[int, Field(ge=0, le=15)] | None = None
    """The bit of that register which marks a bad reading. Without it, any value but 0 does."""


class ExpectedReply(Table):
    query: Annotated[Command, Field(min_length=1)]
    """The command that asks for the setting, such as `"UNIT?"`."""
    ends_with: Name
    """The text with which the reply must end."""
    otherwise: str = ""
    """A sentence that tells the operator what to do about any other reply."""
    unit: Name | None = None
    """The unit that this reply stands for, if it confirms one. One of the device's inputs must then
    have that unit."""


class RegisterSettings(Point):
    address: Word
    """The address as it is sent on the wire, counted from 0. A manual's 40001 is holding register
    0."""
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    """The Modbus table that holds the value."""
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] = "uint16"
    """The kind of number that the device keeps there."""
    word_order: Literal["high-first", "low-first"] = "high-first"
    """Which word comes first, in a number that takes several registers."""
    bit: Annotated[int, Field(ge=0, le=31)] | None = None
    """The one bit of the register to read, for a contact."""
    invalid: OneOrMore[Number] | None = None
    """The numbers by which the device marks a bad reading, such as `0x8000`. Write them as its
    manual does, before `scale` and `offset`."""
    invalid_if: Flag | None = None
    """This table names a flag by which the device marks a bad reading, such as
    `{ address = 9, bit = 2 }`."""

    @model_validator(mode="after")
    def _bit_is_of_an_integer(self) -> Self:
        if self.bit is not None and "float" in self.type:
            raise KeyProblem("bit", "cannot be read from a float. Remove it, or correct the type.")
        return self


class OutputRegister(RegisterSettings):
    table: Literal["holding"] = "holding"
    bit: None = None


class IdentityRegister(RegisterSettings):
    holds: int
    """The number that the register must hold."""


class RegisterValue(Table):
    address: Word
    """The address of the holding register, counted from 0."""
    value: Word
    """The number to write there."""


class ModbusLineSettings(Table):
    address: Word
    """The address of the coil or the register, counted from 0."""
    on: OneOrMore[Word] | None = None
    """The words that switch the line on, in the order in which they are written to a holding
    register. Leave it out if the line is a coil."""
    off: Word = 0
    """The word that switches the line off, if it is a register."""


class DescribedDevice(TriedWatchdog):
    """Its watchdog releases all its lines and outputs."""

    roles = ("inputs", "switches", "outputs")
    model: Name
    """The name by which messages and the record call this device."""
    wake_time: Duration = USUAL_WAKE_TIME
    """How long the device hears nothing after its serial port is opened. Some boards restart then.
    """
    inputs: Mapping[str, Any] = Field(default_factory=dict)
    outputs: Mapping[str, Any] = Field(default_factory=dict)
    lines: Mapping[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _each_output_has_one_writer(self) -> Self:
        for key, other in clashes(self.writes()):
            fix = (
                "It runs at each connection, so remove that"
                if key == "setup"
                else "Correct one of the two"
            )
            raise KeyProblem(key, f"writes to the same output as {other}. {fix}.")
        return self

    @property
    def releases_all_after(self) -> float:
        return self.watchdog or math.inf

    def writes(self) -> Iterator[tuple[str, object]]:
        """Each key that changes the device, with what it changes."""
        raise NotImplementedError

    def reads(self, name: str) -> Iterator[object]:
        """Where an input's number comes from, in the same terms."""
        raise NotImplementedError

    def input_refusal(self, terminal: Terminal, kind: InputKind) -> str | None:
        return self.unit_refusal("inputs", terminal, UNITS[kind])

    def output_refusal(self, terminal: Terminal, unit: str) -> str | None:
        return self.unit_refusal("outputs", terminal, unit)

    def line_refusal(self, terminal: Terminal) -> str | None:
        return self.unit_refusal("lines", terminal, None)

    def unit_refusal(self, table: str, terminal: Terminal, unit: str | None) -> str | None:
        if (point := (known := getattr(self, table)).get(str(terminal))) is None:
            return f"is not among its device's {table}. {suggestion(str(terminal), [*known])}"
        if unit and point.si_unit != unit:
            found, wanted = point.unit or "no unit", "no unit" if unit == "1" else unit
            return (
                f"has {found} in its device's {table}, where this needs {wanted}. "
                "Correct the unit there, or name another one here."
            )
        return None


class TextDevice(DescribedDevice):
    identity_query: Command = ""
    """The command that asks the device who it is. Its reply must hold `model`, or `identity_reply`
    if you give that. Write `""` if the device has no such command."""
    identity_reply: Command = ""
    """The text that the reply to `identity_query` must hold, if that is not the `model`."""
    error_query: Command = ""
    """The command that asks the device for its errors. Write `""` if it has none."""
    setup: tuple[Command, ...] = ()
    """The commands that are sent at each connection, such as one that sets the unit. They must not
    change any output."""
    command_end: Ending = "\n"
    """The characters that end each command."""
    reply_end: Ending = "\n"
    """The characters that end each reply."""
    acknowledges: bool = False
    """Write true if the device also replies to commands that ask nothing."""
    acknowledgement: Command = ""
    """The reply by which the device says that it has obeyed a command, such as `"OK"`. Any other
    reply is then a fault."""
    expect: tuple[ExpectedReply, ...] = ()
    """Each of these tables names a setting that is confirmed at every connection, such as
    `expect = [{ query = "UNIT?", ends_with = "PA" }]`."""
    inputs: dict[str, TextInputSettings] = Field(default_factory=dict)
    """Each value that the device measures has a table, under the name that a channel gives as its
    `input`."""
    outputs: dict[str, TextOutputSettings] = Field(default_factory=dict)
    """Each analog output has a table, under the name that the fan, the heater or the flow
    controller gives as its `output`. Its query reads the output back."""
    lines: dict[str, TextLineSettings] = Field(default_factory=dict)
    """Each relay or other switched output has a table, under the name that a valve or the contactor
    gives. Its query reads the line back, as 0 or 1."""

    @model_validator(mode="after")
    def _expects_its_own_unit(self) -> Self:
        for unit in filter(None, (each.unit for each in self.expect)):
            if self.inputs and unit not in (each.unit for each in self.inputs.values()):
                message = f"checks that the device reads in {unit}, but no input has that unit. "
                raise KeyProblem("expect", f"{message}If the inputs are right, write expect = [].")
        return self

    def reads(self, name: str) -> Iterator[object]:
        yield self.inputs[name].query.casefold(), self.inputs[name].reply

    def writes(self) -> Iterator[tuple[str, object]]:
        for name, line in self.lines.items():
            yield from ((f"lines.{name}", each.casefold()) for each in (line.on, line.off))
        patterns = {f"outputs.{x}": y.command.casefold() for x, y in self.outputs.items()}
        yield from patterns.items()
        for command in map(str.casefold, self.setup):
            yield "setup", next((x for x in patterns.values() if _sets(x, command)), command)


class ScpiDevice(TextDevice, VisaDevice):
    """This is any instrument that takes text commands through VISA. You describe its commands from
    its manual."""

    driver: Literal["scpi"]
    identity_query: Command = "*IDN?"
    error_query: Command = "SYST:ERR?"


class AsciiDevice(TextDevice, SerialDevice):
    """This is any instrument that takes text commands on a serial port. You describe its commands
    from its manual."""

    driver: Literal["serial-ascii"]
    command_end: Ending = "\r"


class ModbusDevice(DescribedDevice):
    station: Annotated[int, Field(ge=0, le=255)] = 1
    """The device's Modbus address, which its manual may call the unit identifier."""
    identity: IdentityRegister | None = None
    """This table names a register that always holds the same number, such as
    `{ address = 100, holds = 4242 }`. flowrig reads it to make sure that the right device is
    connected."""
    setup: tuple[RegisterValue, ...] = ()
    """Each of these tables is a register that is written at every connection, such as
    `setup = [{ address = 40, value = 3 }]`. It must not change any output."""
    write_function: Literal[6, 16] = 6
    """The Modbus function that writes one register. Choose 16 for a device that lacks function 6.
    """
    inputs: dict[str, RegisterSettings] = Field(default_factory=dict)
    """Each value that the device measures has a table, under the name that a channel gives as its
    `input`."""
    outputs: dict[str, OutputRegister] = Field(default_factory=dict)
    """Each analog output has a table, under the name that the fan, the heater or the flow
    controller gives as its `output`. It must be a whole holding register."""
    lines: dict[str, ModbusLineSettings] = Field(default_factory=dict)
    """Each relay or other switched output has a table, under the name that a valve or the contactor
    gives."""

    def reads(self, name: str) -> Iterator[object]:
        own = self.inputs[name]
        if own.bit is not None:
            yield own.table, own.address, own.bit
            return
        words = 1 if own.table in ("coil", "discrete") else Register(0, type=own.type).words
        yield from ((own.table, own.address + word) for word in range(words))

    def writes(self) -> Iterator[tuple[str, object]]:
        for name, line in self.lines.items():
            yield f"lines.{name}", ("holding" if line.on else "coil", line.address)
        for name, output in self.outputs.items():
            for word in range(Register(0, type=output.type).words):
                yield f"outputs.{name}", ("holding", output.address + word)
        yield from (("setup", ("holding", each.address)) for each in self.setup)


class RtuDevice(ModbusRtuDevice, ModbusDevice):
    """This is any Modbus device on a serial line. You describe its registers from its manual."""

    driver: Literal["modbus-rtu"]


class TcpDevice(ModbusDevice):
    """This is any Modbus device on a network. You describe its registers from its manual."""

    driver: Literal["modbus-tcp"]
    host: Name
    """The device's name or address on the network."""
    port: Annotated[int, Field(ge=1, le=0xFFFF)] = 502
    """The device's TCP port for Modbus."""
