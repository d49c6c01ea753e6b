"""The device's side of Modbus RTU, written apart from the library that the drivers use."""

import struct
from functools import lru_cache

from simulators.wire import Emulator, Reply

_ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, _BUSY = 1, 2, 3, 6
_BYTE_COUNT_AT = {15: 6, 16: 6, 23: 10}  # functions whose requests vary in length


class Refusal(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value >> 1) ^ (0xA001 if value & 1 else 0)
    return value


_CRC_TABLE = [_crc_of_byte(value) for value in range(256)]


def with_crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return body + crc.to_bytes(2, "little")


# The same few frames come and go at every scan.
@lru_cache(256)
def _reply(body: bytes) -> Reply:
    return Reply(with_crc(body), delay=0.01)


@lru_cache(256)
def _is_whole(frame: bytes) -> bool:
    if len(frame) < 2 or (at := _BYTE_COUNT_AT.get(frame[1])) is None:
        return len(frame) >= 8
    return len(frame) > at and len(frame) >= at + 3 + frame[at]


@lru_cache(256)
def _fields(frame: bytes) -> tuple[int, int, int, int, bytes] | None:
    """Its station, function, address, number and data. None if its CRC is wrong."""
    if frame != with_crc(frame[:-2]):
        return None
    station, function, address, number = struct.unpack(">BBHH", frame[:6])
    return station, function, address, number, frame[2:-2]


class ModbusDevice:
    """Silent for another station's frame and for a bad CRC."""

    def __init__(self, station: int) -> None:
        self._station = station
        self._buffer = b""
        self.busy_for = 0  # requests
        self.busy_code = _BUSY

    def serve(self, function: int, address: int, number: int, data: bytes) -> bytes:
        """The reply's data, or a Refusal. `number` is the request's count, or its value."""
        raise Refusal(_ILLEGAL_FUNCTION)

    @staticmethod
    def registers(values: list[int]) -> bytes:
        return struct.pack(f">B{len(values)}H", 2 * len(values), *values)

    @staticmethod
    def register(value: int) -> bytes:
        return struct.pack(">BH", 2, value)

    def receive(self, data: bytes) -> list[Reply]:
        frame = self._buffer + data
        if not _is_whole(frame):
            self._buffer = frame
            return []
        self._buffer = b""
        if (fields := _fields(frame)) is None or fields[0] != self._station:
            return []
        station, function, address, number, content = fields
        try:
            if self.busy_for:
                self.busy_for -= 1
                raise Refusal(self.busy_code)
            body = frame[:2] + self.serve(function, address, number, content)
        except Refusal as refusal:
            body = bytes([station, function | 0x80, refusal.code])
        return [_reply(body)]


class TcpGateway:
    """Modbus TCP in front of a device."""

    def __init__(self, device: Emulator) -> None:
        self._device = device
        self._buffer = b""

    def receive(self, data: bytes) -> list[Reply]:
        self._buffer += data
        if len(self._buffer) < max(6 + int.from_bytes(self._buffer[4:6], "big"), 8):
            return []
        frame, self._buffer = self._buffer, b""
        return [
            Reply(frame[:4] + (len(reply) - 2).to_bytes(2, "big") + reply[:-2], delay)
            for reply, delay in self._device.receive(with_crc(frame[6:]))
        ]
