"""Modbus RTU over our link, with pymodbus's framer and PDUs. Addresses are as on the wire."""

from functools import partial

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, WriteSingleCoilRequest
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    WriteMultipleRegistersRequest,
    WriteSingleRegisterRequest,
)

from instruments.errors import DeviceError, Garbled
from instruments.links.link import Incomplete, Link

_EXCEPTION_BIT = 0x80
_EXCEPTION_LENGTH = 5
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value"}
_FRAME_GAP = 0.005  # 3.5 characters at 9600 baud, the silence that marks a new frame


class ModbusStation:
    def __init__(self, link: Link, station: int) -> None:
        self._link = link
        self._station = station
        self._framer = FramerRTU(DecodePDU(is_server=False))

    def read_registers(self, address: int, count: int = 1) -> list[int]:
        request = ReadHoldingRegistersRequest(self._station, address=address, count=count)
        return list(self._transact(request, data_bytes=2 * count).registers)

    def read_register(self, address: int) -> int:
        return self.read_registers(address)[0]

    def read_coils(self, address: int, count: int) -> list[bool]:
        request = ReadCoilsRequest(self._station, address=address, count=count)
        return list(self._transact(request, data_bytes=(count + 7) // 8).bits[:count])

    def write_register(self, address: int, value: int) -> None:
        """Its reply looks just like an adapter's echo, so the caller must read the value back."""
        self._transact(
            WriteSingleRegisterRequest(self._station, address=address, registers=[value])
        )

    def write_registers(self, address: int, values: list[int]) -> None:
        self._transact(
            WriteMultipleRegistersRequest(self._station, address=address, registers=values)
        )

    def write_coil(self, address: int, on: bool) -> None:
        """To be read back, like `write_register`."""
        self._transact(WriteSingleCoilRequest(self._station, address=address, bits=[on]))

    def _transact(self, request: ModbusPDU, data_bytes: int | None = None) -> ModbusPDU:
        frame = self._framer.buildFrame(request)
        self._link.clock.sleep(_FRAME_GAP)
        reply = self._link.exchange(frame, partial(self._parse, frame, data_bytes))
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise DeviceError(
                f"{self._link.name}: refused function {request.function_code} "
                f"at address {request.address} ({cause})"
            )
        return reply

    def _parse(self, request: bytes, data_bytes: int | None, reply: bytes) -> ModbusPDU:
        """Frames by length and CRC, never by silence: USB adapters deliver in batches."""
        if len(reply) < _EXCEPTION_LENGTH:
            raise Incomplete
        if reply[1] == request[1] | _EXCEPTION_BIT:
            head, length = request[:1], _EXCEPTION_LENGTH
        elif data_bytes is None:
            head, length = request[:6], 8
        else:
            head, length = request[:2] + bytes([data_bytes]), 5 + data_bytes
        if len(reply) < length:
            raise Incomplete
        if len(reply) > length or not reply.startswith(head):
            raise Garbled(f"the reply {reply[:16].hex(' ')} does not answer this request")
        if not FramerRTU.check_CRC(reply[:-2], int.from_bytes(reply[-2:], "big")):
            raise Garbled(f"the reply {reply[:16].hex(' ')} fails its CRC")
        return self._framer.decoder.decode(reply[1:-2])
