"""A fan drive of rig.toml that is described by its control word and its status word."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.config.devices import ModbusRtuDevice
from rig.config.fields import Duration, Name, OneOrMore, Table
from rig.config.generic_devices import Word

Bit = Annotated[int, Field(ge=0, le=15)]


class RegisterHolds(Table):
    address: Word
    """The address of the holding register, counted from 0."""
    holds: OneOrMore[Word]
    """The values in that register for which this is so."""


class DriveDevice(ModbusRtuDevice):
    """This is any fan drive on Modbus RTU that has a control word and a status word. Take the
    addresses and bits from its manual, and name it in `[fan]`. Addresses count from 0, so a
    manual's 40001 is 0."""

    roles = ("fan",)
    driver: Literal["modbus-drive"]
    model: Name
    """The name by which messages and the record call this device."""
    control: Word
    """The address of the control word."""
    reference: Word
    """The address of the speed reference."""
    status: Word
    """The address of the status word."""
    speed: Word
    """The address of the actual speed. It must have the same scale as the reference."""
    full_reference: Annotated[int, Field(ge=50, le=0x7FFF)]
    """The value of the speed reference at full speed."""
    start: OneOrMore[Word]
    """The control words that start the drive, in the order in which they are sent, such as
    `[0x047E, 0x047F]`."""
    stop: Word
    """The control word that stops the drive."""
    running_bit: Bit
    """The bit of the status word that is on while the drive runs."""
    at_speed_bit: Bit | None = None
    """The bit of the status word that is on once the drive has reached its speed."""
    fault_bits: dict[Bit, str] = Field(default_factory=dict)
    """The bits of the status word that mean a fault when they are on, each with its message, such
    as `{ 3 = "has tripped; reset it at its keypad" }`."""
    needed_bits: dict[Bit, str] = Field(default_factory=dict)
    """The bits of the status word that mean a fault when they are off, each with its message."""
    keeps_running: bool = False
    """Write true if the drive is set to keep its speed when the computer falls silent. A rig that
    heats with nobody there needs a drive that goes on cooling the heater."""
    stops_after: Duration | None = None
    """The silence after which the drive is set to stop. If you give it, `keeps_running` is ignored.
    """
    stops_in_silence_if: RegisterHolds | None = None
    """This table names a register that shows whether the drive is set to stop when the computer
    falls silent. If it is, `keeps_running` is not believed."""
    tripped_by_silence_if: RegisterHolds | None = None
    """This table names a register that shows whether the drive has tripped because no messages
    came. flowrig resets such a trip if it happened between two runs."""

    @model_validator(mode="after")
    def _stop_is_no_start(self) -> Self:
        if self.stop == self.start[-1]:
            raise KeyProblem(
                "stop", "is the word that starts the drive. Check stop and start in its manual."
            )
        if self.running_bit in (*self.fault_bits, self.at_speed_bit):
            raise KeyProblem(
                "running_bit", "is also a fault bit, or the at_speed_bit. Check the bits' numbers."
            )
        if len({self.control, self.reference, self.status, self.speed}) < 4:
            raise KeyProblem(
                "", "control, reference, status and speed need four different addresses."
            )
        return self

    @property
    def run_on_time(self) -> float:
        return self.stops_after or (math.inf if self.keeps_running else math.nan)
