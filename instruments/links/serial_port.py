"""A port on pyserial."""

import sys
from contextlib import suppress

import serial

from instruments.errors import LinkError
from instruments.links import adapters

# An unplugged adapter raises any of these, depending on the call.
if sys.platform == "win32":
    _PORT_ERRORS = (OSError, ValueError)
else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)

_POLL = 0.05  # set once: changing the time-out reconfigures the port, which can fail
_WRITE_TIMEOUT = 2.0


class SerialPort:
    def __init__(self, url: str, baud: int, framing: str) -> None:
        """`url` is a port's name, usb:SERIAL or a pyserial URL; `framing` is like "8N1"."""
        self._url = url
        self._baud = baud
        self._framing = framing
        self._serial: serial.SerialBase | None = None

    def open(self) -> None:
        data_bits, parity, stop_bits = self._framing[0], self._framing[1], self._framing[2]
        try:
            self._serial = serial.serial_for_url(
                adapters.resolved(self._url),
                baudrate=self._baud,
                bytesize=int(data_bits),
                parity=parity,
                stopbits=int(stop_bits),
                timeout=_POLL,
                write_timeout=_WRITE_TIMEOUT,
                exclusive=True,  # a second reader would steal bytes
            )
        except _PORT_ERRORS as error:
            raise LinkError(adapters.why_shut(self._url, error)) from error

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with suppress(*_PORT_ERRORS):
                port.close()

    def write(self, data: bytes) -> None:
        if (port := self._serial) is None:
            raise self._not_open()
        try:
            port.write(data)
        except _PORT_ERRORS as error:
            raise self._failure(error) from error

    def read(self, timeout: float) -> bytes:
        if (port := self._serial) is None:
            raise self._not_open()
        try:
            first = port.read(1)
        except _PORT_ERRORS as error:
            raise self._failure(error) from error
        return first + self.read_waiting() if first else b""

    def read_waiting(self) -> bytes:
        if (port := self._serial) is None:
            raise self._not_open()
        try:
            count = port.in_waiting  # type: ignore[attr-defined]
            return port.read(count) if count else b""
        except _PORT_ERRORS as error:
            raise self._failure(error) from error

    def _not_open(self) -> LinkError:
        return LinkError(f"{self._url} is not open")

    def _failure(self, error: Exception) -> LinkError:
        return LinkError(f"{self._url} failed ({error})")
