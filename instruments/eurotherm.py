"""Eurotherm 3216 temperature controller, over Modbus RTU, set to degrees Celsius.

Setpoints go to the comms setpoint alone. The others are in an EEPROM that streaming would wear
out. Numbers use the float copies of the registers, so the display's decimal point does not matter.
"""

import math
import struct
from functools import lru_cache, partial

from instruments.driver import Driver
from instruments.errors import Garbled, Refused
from instruments.links.link import Link
from instruments.links.modbus import ModbusStation
from instruments.roles import HeaterStatus, Identity

_CELSIUS_ZERO = 273.15
_COLD = 0.0  # degrees Celsius
_READ_BACK_TOLERANCE = 0.51  # it may keep only the whole degrees that its display shows

_PROCESS_VALUE, _LOCAL_SETPOINTS, _COMMS_SETPOINT = 1, 24, 26
_STATUS, _VERSION, _TYPE_CODE, _MODE, _USE_COMMS_SETPOINT = 75, 107, 122, 199, 276


class _Status:
    ALARMS = 0b1111
    MANUAL = 1 << 4
    SENSOR_BREAK = 1 << 5
    OVER_RANGE = 1 << 10


# Loop break is left out: an open contactor sets it.
_FAULTS = {
    _Status.SENSOR_BREAK: "its thermocouple is open",
    _Status.OVER_RANGE: "its thermocouple is out of range",
    _Status.MANUAL: "it is in manual; switch it to auto",
    _Status.ALARMS: "one of its alarms is on",
}


class Eurotherm3216(Driver[Link]):
    def __init__(self, link: Link, station: int = 1) -> None:
        super().__init__(link)
        self._modbus = ModbusStation(link, station)
        self._confirmed: float | None = None

    def hold(self, temperature: float | None) -> None:
        celsius = _COLD if temperature is None else temperature - _CELSIUS_ZERO
        if not 0 <= celsius <= 400:
            raise self._error(f"a setpoint of {celsius:.1f} °C is outside 0 to 400 °C")
        self._link.attempt(lambda: self._send(celsius))

    def heater_status(self) -> HeaterStatus:
        word = self._modbus.read_register(_STATUS)
        celsius, _, _, output = self._floats(_PROCESS_VALUE, 4)
        fault = _fault_in(word)
        # With a broken sensor the number may look believable. The status bit decides.
        broken = word & (_Status.SENSOR_BREAK | _Status.OVER_RANGE)
        return HeaterStatus(math.nan if broken else celsius + _CELSIUS_ZERO, output / 100, fault)

    def fallback_temperature(self) -> float:
        return max(self._floats(_LOCAL_SETPOINTS, 2)) + _CELSIUS_ZERO

    def _send(self, celsius: float) -> None:
        words = struct.unpack(">HH", struct.pack(">f", celsius))
        self._modbus.write_registers(_float_address(_COMMS_SETPOINT), list(words))
        if celsius == self._confirmed:
            return
        # It acknowledges a block write even where it discards it.
        found = self._floats(_COMMS_SETPOINT, 1)[0]
        if not abs(found - celsius) <= _READ_BACK_TOLERANCE:
            raise self._error(f"the setpoint reads {found:.1f} after {celsius:.1f} was written")
        if not self._modbus.read_register(_USE_COMMS_SETPOINT):
            self._modbus.write_register(_USE_COMMS_SETPOINT, 1)
            if not self._modbus.read_register(_USE_COMMS_SETPOINT):
                raise self._error("it does not take its setpoint over comms; enable that")
        self._confirmed = celsius

    def _identify(self) -> Identity:
        self._modbus.read_registers(_PROCESS_VALUE, 5)  # no other read is five registers long
        try:
            label = f" (type {self._modbus.read_register(_TYPE_CODE):04X})"
        except Refused:  # it is documented only for the 2000 series
            label = ""
        version = self._modbus.read_register(_VERSION)
        return Identity(f"Eurotherm 3200 series{label}", firmware=f"{version:04X}")

    def _configure(self) -> None:
        self._confirmed = None
        if self._modbus.read_register(_MODE) in (1, 2):  # an address that it lacks reads as garbage
            raise self._error("it is in standby or in configuration; return it to normal operation")

    def _floats(self, address: int, count: int) -> tuple[float, ...]:
        return self._link.attempt(partial(self._read_floats, address, count))

    def _read_floats(self, address: int, count: int) -> tuple[float, ...]:
        words = self._modbus.read_registers(_float_address(address), 2 * count)
        values = struct.unpack(f">{count}f", struct.pack(f">{2 * count}H", *words))
        if not all(map(math.isfinite, values)):
            raise Garbled(f"register {address} does not hold a number")
        return values


@lru_cache(64)
def _fault_in(word: int) -> str | None:
    return next((text for bits, text in _FAULTS.items() if word & bits), None)


def _float_address(address: int) -> int:
    return 0x8000 + 2 * address
