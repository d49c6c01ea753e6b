"""Eurotherm 3216: a PID loop, its comms setpoint with its time-out, and an EEPROM that wears."""

import struct
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

from simulators.arithmetic import clamp
from simulators.devices.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, Refusal
from simulators.part import Part
from simulators.plant import Plant
from simulators.values import AnalogInput, Kelvins, Seconds, Table, TemperatureSpan

_FLOATS = 0x8000
_COMMS_TIMEOUT = 5.0
_UPSCALE = 3000.0
_EEPROM = (2, 24, 25)
_NOT_SCALED = (15, 75, 107, 122, 199, 258, 273, 276, 525)  # the rest have one decimal
_GARBAGE = 0x8000
_LONGEST_BLOCK = 32
_DERIVATIVE_FILTER = 0.25  # of the derivative time
_TURNING = 0.5  # kelvins a second, as a person raises the setpoint


class RemoteSetpoint(AnalogInput):
    """This is the controller's analog input for its setpoint, on a rig that sets it through an
    output."""

    range: tuple[Kelvins, Kelvins] = (273.15, 523.15)
    """The setpoints at the two ends of that signal."""

    def celsius(self, level: float) -> float:
        cold, hot = self.range
        return cold - 273.15 + (hot - cold) * self.share(level)


class ControllerSettings(Table):
    """This table tunes the simulated temperature controller."""

    proportional_band: Annotated[TemperatureSpan, Field(gt=0)] = 200.0
    """The error of temperature at which its proportional part gives full power."""
    integral_time: Seconds = 60.0
    """Its integral time."""
    derivative_time: Seconds = 8.0
    """Its derivative time."""
    local_setpoint: Kelvins = 283.15
    """The setpoint SP1, to which it falls back when the computer is silent."""
    analog: RemoteSetpoint | None = None  # in place of the 3216's own Modbus
    sensor_lag: Seconds = 10.0
    """The time constant of its own thermocouple in the duct."""
    sensor_uncertainty: TemperatureSpan = 0.5
    """The uncertainty of that thermocouple."""


class Loop(Part):
    faults = ("control-sensor-open",)

    def __init__(self, plant: Plant, sensor: Callable[[], float], celsius: float) -> None:
        tuning: ControllerSettings = plant.settings.controller
        self.values: dict[int, float] = {
            3: 0, 15: 0, 24: tuning.local_setpoint - 273.15, 25: 0, 26: 0,
            107: 0x0213, 122: 0x3216, 199: 0, 273: 0, 276: 0, 525: 1,
        }  # fmt: skip
        self.output = 0.0
        self.sensor_broken = False
        self.eeprom_writes = 0
        self._now = plant.now
        self._band, self._integral_time = tuning.proportional_band, tuning.integral_time
        self._derivative_time = tuning.derivative_time
        self._remote = plant.settings.analog_input(tuning.analog)
        if self._remote:
            self._level = plant.terminals.output(self._remote.output)
        self._sensor = sensor
        self._celsius = celsius
        self._dialled: float | None = None  # the setpoint that a person is turning towards
        self._rate = 0.0
        self._integral = 0.0
        self._comms_written = -_COMMS_TIMEOUT

    @property
    def comms_failed(self) -> bool:
        return bool(self.values[276]) and self._now() - self._comms_written >= _COMMS_TIMEOUT

    @property
    def setpoint(self) -> float:
        if self.values[276] and self._now() - self._comms_written < _COMMS_TIMEOUT:
            return self.values[26]
        return self.values[25 if self.values[15] else 24]  # it falls back to these, not to off

    def strike(self, fault: str) -> None:
        self.sensor_broken = True

    def by_hand(self, part: str, setting: str) -> None:
        if part == "setpoint":
            self._dialled = 10.0 if setting == "cold" else float(setting) - 273.15

    def account(self) -> dict[str, Any]:
        return {"eeprom_writes": self.eeprom_writes}

    def advance(self, now: float, seconds: float) -> None:
        celsius = self._sensor()
        if self._remote:
            self.values[24] = self._remote.celsius(self._level())
        elif self._dialled is not None:
            self.values[24] = min(self._dialled, self.values[24] + _TURNING * seconds)
        smoothing = seconds / (seconds + _DERIVATIVE_FILTER * self._derivative_time)
        self._rate += smoothing * ((celsius - self._celsius) / seconds - self._rate)
        self._celsius = celsius
        if self.sensor_broken or self.values[199]:
            self.output = 0.0
        elif self.values[273]:
            self.output = self.values[3] / 100
        else:
            error = (self.setpoint - celsius) / self._band
            self._integral = clamp(self._integral + error * seconds / self._integral_time, 0, 1)
            braking = self._derivative_time * self._rate / self._band
            self.output = clamp(error + self._integral - braking, 0.0, 1.0)

    def read(self, address: int) -> float | None:
        if address == 1:
            return _UPSCALE if self.sensor_broken else self._celsius
        if address == 2:
            return self.values[25 if self.values[15] else 24]
        if address == 4:
            return 100 * self.output
        if address == 5:
            return self.setpoint
        if address == 75:
            manual = bool(self.values[273])
            return manual << 4 | self.sensor_broken << 5 | self.comms_failed << 14
        return self.sensor_broken if address == 258 else self.values.get(address)

    def write(self, address: int, value: float) -> bool:
        if address in (107, 122) or (address not in self.values and address != 2):
            return False
        if address in _EEPROM:
            self.eeprom_writes += 1
        self.values[24 if address == 2 else address] = value
        if address == 26:
            self._comms_written = self._now()
        return True


class EurothermEmulator(ModbusDevice):
    def __init__(self, loop: Loop, station: int) -> None:
        super().__init__(station)
        self._loop = loop

    def serve(self, function: int, address: int, number: int, data: bytes) -> bytes:
        if function in (3, 4):
            return self._read_block(address, number)
        if function == 6:
            if not self._write_integer(address, data[2:4]):
                raise Refusal(ILLEGAL_ADDRESS)
            return data
        if function == 16:
            self._write_block(address, data[5:])  # what it cannot write, it discards in silence
            return data[:4]
        return super().serve(function, address, number, data)

    def _read_block(self, address: int, count: int) -> bytes:
        if not 1 <= count <= _LONGEST_BLOCK:
            raise Refusal(ILLEGAL_VALUE)
        if address < _FLOATS and count == 1:
            return self.register(self._integer(address))
        if address < _FLOATS:
            return self.registers([self._integer(address + offset) for offset in range(count)])
        if address % 2 or count % 2:
            raise Refusal(ILLEGAL_ADDRESS)
        first = (address - _FLOATS) // 2
        values = [self._loop.read(each) or 0.0 for each in range(first, first + count // 2)]
        return struct.pack(f">B{len(values)}f", 2 * count, *values)

    def _integer(self, address: int) -> int:
        if (value := self._loop.read(address)) is None:
            return _GARBAGE
        return round(value * (1 if address in _NOT_SCALED else 10)) & 0xFFFF

    def _write_integer(self, address: int, data: bytes) -> bool:
        value = int.from_bytes(data, "big", signed=True)
        return self._loop.write(address, value / (1 if address in _NOT_SCALED else 10))

    def _write_block(self, address: int, data: bytes) -> None:
        if address < _FLOATS:
            for offset in range(len(data) // 2):
                self._write_integer(address + offset, data[2 * offset : 2 * offset + 2])
            return
        if address % 2 or len(data) % 4:
            raise Refusal(ILLEGAL_ADDRESS)
        for offset, (value,) in enumerate(struct.iter_unpack(">f", data)):
            self._loop.write((address - _FLOATS) // 2 + offset, value)
