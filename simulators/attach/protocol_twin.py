"""pyserial's handler for twin:// URLs. pyserial finds it by this module's name."""

from itertools import count
from typing import Any
from weakref import WeakValueDictionary

import serial

from simulators.wire import Wire

_wires: WeakValueDictionary[str, Wire] = WeakValueDictionary()
_numbers = count(1)


def serial_url(wire: Wire) -> str:
    """A URL that `serial.serial_for_url` opens, for as long as the wire lives."""
    if __package__ not in serial.protocol_handler_packages:
        serial.protocol_handler_packages.append(__package__)
    url = f"twin://{next(_numbers)}"
    _wires[url] = wire
    return url


class Serial(serial.SerialBase):
    def open(self) -> None:
        self._wire = _wires[str(self.port)]
        self._wire.connect()
        self._reconfigure_port()
        self.is_open = True

    def close(self) -> None:
        self.is_open = False

    @property
    def in_waiting(self) -> int:
        return len(self._wire.arrived())

    def read(self, size: int = 1, /) -> bytes:
        wire = self._wire
        if len(buffer := wire.arrived()) < size:
            deadline = wire.clock.now + self._patience
            while len(buffer) < size and wire.wait(deadline):
                wire.arrived()
        data = bytes(buffer[:size])
        del buffer[:size]
        return data

    def write(self, data: Any, /) -> int:
        # At another baud rate or parity the device hears only noise, and stays silent.
        if self._wire.serial_format in (None, self._format):
            self._wire.send(bytes(data))
        return len(data)

    def _reconfigure_port(self) -> None:
        """pyserial calls this when a setting changes."""
        self._format = self.baudrate, f"{self.bytesize}{self.parity}{self.stopbits}"
        self._patience = self.timeout or 0.0
