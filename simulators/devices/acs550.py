"""ABB ACS550: the drive's state machine and ramp, and its Modbus registers."""

import struct
from collections.abc import Callable, Mapping
from enum import IntEnum
from math import copysign

from simulators.devices.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, Refusal
from simulators.part import Part

_ON, _NO_COAST, _NO_QUICK_STOP, _RUN = 0x01, 0x02, 0x04, 0x08
_RAMP_FREE, _RAMP_INPUT, _RESET = 0x20, 0x40, 0x80
_SWITCH_ON_DELAY = 0.1
_OVERCURRENT, _LINK_LOST = 1, 28  # fault codes
_NOMINAL_RPM, _NOMINAL_DECIHERTZ = 1500, 500

_PARAMETERS = {
    1001: 10, 1102: 0, 1103: 8, 1105: 500, 1201: 0,
    1208: 250, 1604: 8, 3018: 0, 3019: 30,
    3301: 0x0316, 3302: 0x2001, 3303: 1840, 3304: 0x0124, 5305: 0, 9802: 1, 9904: 3,
}  # fmt: skip


class State(IntEnum):
    """Each has its bits of the status word."""

    INHIBITED = 0x40
    READY_TO_SWITCH_ON = 0x01
    READY_TO_RUN = 0x03
    RUNNING = 0x07
    STOPPING = 0x05
    TRIPPED = 0x08


# An enum's members are slow to look up, and each step of the plant needs these.
_POWERED = _RUNNING, _STOPPING = State.RUNNING, State.STOPPING


class Drive(Part):
    """The fan steps it."""

    faults = "fan-trip", "emergency-stop"

    def __init__(
        self, now: Callable[[], float], ramp_time: float, parameters: Mapping[int, int]
    ) -> None:
        self.parameters = {**_PARAMETERS, **parameters}
        self.state = State.INHIBITED
        self.control = 0
        self.reference = 0
        self.output = 0.0  # fraction of full speed
        self.last_fault = 0
        self.remote = True
        self.enabled = True  # the hard-wired emergency-stop circuit
        self.trips_when_idle = False  # the manual does not say whether a stopped one is exempt
        self._now = now
        self._ramp_time = ramp_time
        self._ready_since = 0.0
        self._last_message: float | None = None

    @property
    def powered(self) -> bool:
        return self.state in _POWERED

    @property
    def is_at_speed(self) -> bool:
        return self.state is _RUNNING and self.output == self.reference / 20000

    def strike(self, fault: str) -> None:
        if fault == "fan-trip":
            self.trip(_OVERCURRENT)
        else:
            self.enabled = False

    def by_hand(self, part: str, setting: str) -> None:
        if (part, setting) == ("drive", "reset") and self.state is State.TRIPPED:
            self.state = State.INHIBITED
        if part == "emergency stop":
            self.enabled = setting != "pressed"

    def hear_message(self) -> None:
        self._last_message = self._now()

    def trip(self, code: int) -> None:
        self.state, self.last_fault, self.output = State.TRIPPED, code, 0.0

    def command(self, word: int) -> None:
        rising, self.control = word & ~self.control, word
        if not self.remote or self.parameters[1001] != 10:
            return
        if self.state is State.TRIPPED:
            if rising & _RESET and self.parameters[1604] == 8:
                self.state = State.INHIBITED
        elif not (word & _NO_COAST and word & _NO_QUICK_STOP and self.enabled):
            self.state = State.INHIBITED
        elif not word & _ON:
            if self.powered and word & _RUN:
                self.state = State.STOPPING
            elif self.state is not State.READY_TO_SWITCH_ON:
                self.state, self._ready_since = State.READY_TO_SWITCH_ON, self._now()
        elif self._may_switch_on(rising):
            self.state = State.RUNNING if word & _RUN else State.READY_TO_RUN
        if not self.powered:
            self.output = 0.0

    def follow(self, share: float) -> None:
        """Under analog control, it runs while its reference is above zero."""
        self.control, self.reference = _RAMP_FREE | _RAMP_INPUT, round(20000 * share)
        if self.state is State.TRIPPED or not self.enabled:
            return
        if share:
            self.state = State.RUNNING
        elif self.state is State.RUNNING:
            self.state = State.STOPPING

    def step(self, now: float, seconds: float) -> None:
        if self.parameters[3018] == 1 and self._link_lost(now):
            self.trip(_LINK_LOST)
        if not self.enabled and self.powered:
            self.state, self.output = State.INHIBITED, 0.0
        if (target := self._target(now)) != self.output:
            most, error = seconds / self._ramp_time, target - self.output
            self.output = target if abs(error) <= most else self.output + copysign(most, error)
        if self.state is _STOPPING and self.output == 0:
            self.state = State.READY_TO_SWITCH_ON

    def status_word(self) -> int:
        return (
            self.state
            | (0x10 if self.control & _NO_COAST and self.enabled else 0)
            | (0x20 if self.control & _NO_QUICK_STOP else 0)
            | (0x100 if self.is_at_speed else 0)
            | (0x200 if self.remote else 0)
        )

    def actual_value(self, number: int) -> int | None:
        scalar = self.parameters[9904] == 3
        nominal = _NOMINAL_DECIHERTZ if scalar else _NOMINAL_RPM
        share = self.output * self.parameters[1105] / nominal
        if number == 102:
            return round(share * _NOMINAL_RPM)
        if number == 103:
            return round(share * _NOMINAL_DECIHERTZ)
        if number == 104:
            return round(40 + 80 * share**2) if self.powered else 0
        return self.last_fault if number == 401 else None

    def _may_switch_on(self, rising: int) -> bool:
        if self.state is State.READY_TO_SWITCH_ON:
            return bool(rising & _ON) and self._now() - self._ready_since >= _SWITCH_ON_DELAY
        return self.state is not State.INHIBITED

    def _link_lost(self, now: float) -> bool:
        if self._last_message is None or not (self.powered or self.trips_when_idle):
            return False
        return now - self._last_message > self.parameters[3019] / 10

    def _target(self, now: float) -> float:
        if self.state is not _RUNNING:
            return 0.0
        if self.parameters[3018] == 2 and self._link_lost(now):
            return self.parameters[1208] / self.parameters[1105]
        if not self.control & _RAMP_FREE:
            return self.output
        follows = self.control & _RAMP_INPUT and self.parameters[1103] == 8
        return self.reference / 20000 if follows else 0.0


class Acs550Emulator(ModbusDevice):
    def __init__(self, drive: Drive, station: int) -> None:
        super().__init__(station)
        self._drive = drive

    def serve(self, function: int, address: int, number: int, data: bytes) -> bytes:
        self._drive.hear_message()
        if function == 3:
            return self._read_block(address, number)
        if function == 6:
            self._write(address, number)
            return data
        if function == 16:
            self._write_block(data)
            return data[:4]
        if function == 23:
            self._write_block(data[4:])
            return self._read_block(address, number)
        return super().serve(function, address, number, data)

    def _read_block(self, address: int, count: int) -> bytes:
        if count == 1:
            return self.register(self._read(address))
        if not 1 <= count <= 125:
            raise Refusal(ILLEGAL_VALUE)
        return self.registers([self._read(address + offset) for offset in range(count)])

    def _read(self, address: int) -> int:
        drive = self._drive
        if address == 3:
            return drive.status_word()
        if address < 12:
            return {0: drive.control, 1: drive.reference}.get(address, 0)
        value = drive.parameters.get(address + 1)
        if value is None and (value := drive.actual_value(address + 1)) is None:
            raise Refusal(ILLEGAL_ADDRESS)
        return value

    def _write_block(self, data: bytes) -> None:
        address, count, size = struct.unpack(">HHB", data[:5])
        if size != 2 * count:
            raise Refusal(ILLEGAL_VALUE)
        for offset, value in enumerate(struct.unpack(f">{count}H", data[5:])):
            self._write(address + offset, value)

    def _write(self, address: int, value: int) -> None:
        if address == 0:
            self._drive.command(value)
        elif address == 1 and value <= 20000:
            self._drive.reference = value
        elif address + 1 in self._drive.parameters and (address + 1) // 100 != 33:
            self._drive.parameters[address + 1] = value
        else:
            self._read(address)  # an address that does not exist has its own exception
            raise Refusal(ILLEGAL_VALUE)
