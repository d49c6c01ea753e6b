"""Modbus RTU and TCP on our link, with pymodbus's framers. Addresses are as on the wire."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from instruments.errors import Busy, Garbled, Refused
from instruments.links.link import Incomplete, Link

_EXCEPTION_BIT = 0x80
_EXCEPTION_LENGTH = 3
_TCP_HEAD = 6  # transaction, protocol and length
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value"}
_TRY_AGAIN = {
    5: "acknowledged, and still at work",
    6: "busy",
    10: "its gateway has no path to it",
    11: "its gateway got no answer",
}
_BUSY_PAUSES = (0.05, 0.15, 0.3)  # too short to hold up a scan; after them it is a link's fault
_FRAME_GAP = 0.005  # 3.5 characters at 9600 baud, the silence that marks a new frame
_MOST_STRAY = 2  # bytes before or after a frame, from an adapter that turns its line round
_KEPT_REQUESTS, _KEPT_REPLIES = 64, 4
_READ_HOLDING = register_message.ReadHoldingRegistersRequest
_Parser = Callable[[bytes], ModbusPDU]


class _Exchange(NamedTuple):
    request: ModbusPDU
    ask: Callable[[], ModbusPDU]


class ModbusStation:
    def __init__(self, link: Link, station: int, tcp: bool = False) -> None:
        self._link = link
        self._station = station
        self._tcp = tcp
        self._framer = (FramerSocket if tcp else FramerRTU)(DecodePDU(is_server=False))
        self._transaction = 0
        self._pauses = [x if tcp else max(x, _FRAME_GAP) for x in (0.0, *_BUSY_PAUSES)]
        self._reading: Callable[..., _Exchange] = self._prepare_read
        self._writing: Callable[..., _Exchange] = self._prepare_write
        if not tcp:  # the same few frames go out at every scan, but TCP numbers each one
            self._reading = lru_cache(_KEPT_REQUESTS)(self._prepare_read)
            self._writing = lru_cache(_KEPT_REQUESTS)(self._prepare_write)
            link.is_harmless = lambda stray: len(stray) <= _MOST_STRAY

    def read_registers(self, address: int, count: int = 1) -> list[int]:
        reply = self._carry_out(self._reading(_READ_HOLDING, address, count, 2 * count))
        return list(reply.registers)

    def read_input_registers(self, address: int, count: int) -> list[int]:
        kind = register_message.ReadInputRegistersRequest
        return list(self._carry_out(self._reading(kind, address, count, 2 * count)).registers)

    def read_discrete_input(self, address: int) -> bool:
        kind = bit_message.ReadDiscreteInputsRequest
        return self._carry_out(self._reading(kind, address, 1, 1)).bits[0]

    def read_register(self, address: int) -> int:
        return self._carry_out(self._reading(_READ_HOLDING, address, 1, 2)).registers[0]

    def read_coils(self, address: int, count: int) -> list[bool]:
        exchange = self._reading(bit_message.ReadCoilsRequest, address, count, (count + 7) // 8)
        return list(self._carry_out(exchange).bits[:count])

    def write_register(self, address: int, value: int) -> None:
        """Its reply looks just like an adapter's echo, so the caller must read the value back."""
        kind = register_message.WriteSingleRegisterRequest
        self._carry_out(self._writing(kind, address, "registers", value))

    def write_registers(self, address: int, values: list[int]) -> None:
        kind = register_message.WriteMultipleRegistersRequest
        self._carry_out(self._writing(kind, address, "registers", *values))

    def write_coil(self, address: int, on: bool) -> None:
        """To be read back, like `write_register`."""
        self._carry_out(self._writing(bit_message.WriteSingleCoilRequest, address, "bits", on))

    def _prepare_read(
        self, kind: type[ModbusPDU], address: int, count: int, data_bytes: int
    ) -> _Exchange:
        return self._prepared(kind(self._station, address=address, count=count), data_bytes)

    def _prepare_write(
        self, kind: type[ModbusPDU], address: int, field: str, *values: int
    ) -> _Exchange:
        content: dict[str, Any] = {field: list(values)}
        return self._prepared(kind(self._station, address=address, **content), None)

    def _prepared(self, request: ModbusPDU, data_bytes: int | None) -> _Exchange:
        if self._tcp:
            request.transaction_id = self._transaction = self._transaction % 0xFFFF + 1
        frame = self._framer.buildFrame(request)
        parse: _Parser = partial(self._parse_tcp if self._tcp else self._parse, frame, data_bytes)
        if not self._tcp:  # the same bytes mostly come back
            parse = lru_cache(_KEPT_REPLIES)(parse)
        return _Exchange(request, partial(self._ask, frame, parse))

    def _carry_out(self, exchange: _Exchange) -> ModbusPDU:
        reply = self._link.attempt(exchange.ask)
        if reply.isError():
            cause = _EXCEPTIONS.get(reply.exception_code, f"exception {reply.exception_code}")
            raise Refused(
                f"{self._link.name}: refused function {exchange.request.function_code} "
                f"at address {exchange.request.address} ({cause})"
            )
        return reply

    def _ask(self, frame: bytes, parse: _Parser) -> ModbusPDU:
        link = self._link
        for pause in self._pauses:
            link.clock.sleep(pause)
            reply = link.exchange(frame, parse)
            if not (reply.isError() and reply.exception_code in _TRY_AGAIN):
                return reply
        raise Busy(f"it keeps saying to ask again ({_TRY_AGAIN[reply.exception_code]})")

    def _parse(self, request: bytes, data_bytes: int | None, reply: bytes) -> ModbusPDU:
        """Frames by length and CRC, never by silence: USB adapters deliver in batches."""
        frame = reply[_start_of_frame(request, reply) :]
        length = _length_of_answer(request, data_bytes, frame, trailer=2, spare=_MOST_STRAY)
        body, crc = frame[:length], frame[length : length + 2]
        if not FramerRTU.check_CRC(body, int.from_bytes(crc, "big")):
            raise Garbled(f"the reply {reply[:16].hex(' ')} fails its CRC")
        return self._framer.decoder.decode(body[1:])

    def _parse_tcp(self, request: bytes, data_bytes: int | None, reply: bytes) -> ModbusPDU:
        body = reply[_TCP_HEAD:]
        _length_of_answer(request[_TCP_HEAD:], data_bytes, body, trailer=0, spare=0)
        if reply[:_TCP_HEAD] != request[:4] + len(body).to_bytes(2, "big"):
            raise Garbled(f"the reply {reply[:16].hex(' ')} belongs to another transaction")
        return self._framer.decoder.decode(body[1:])


def _start_of_frame(request: bytes, reply: bytes) -> int:
    if reply[:2] == request[:2]:
        return 0
    heads = request[:2], bytes([request[0], request[1] | _EXCEPTION_BIT])
    return next((at for at in range(_MOST_STRAY + 1) if reply[at : at + 2] in heads), 0)


def _length_of_answer(
    request: bytes, data_bytes: int | None, reply: bytes, trailer: int, spare: int
) -> int:
    """Without its trailer. Both start at the station's number."""
    if len(reply) < _EXCEPTION_LENGTH + trailer:
        raise Incomplete
    if reply[1] == request[1] | _EXCEPTION_BIT:
        head, length = request[:1], _EXCEPTION_LENGTH
    elif data_bytes is None:
        head, length = request[:6], 6
    else:
        head, length = request[:2] + bytes([data_bytes]), 3 + data_bytes
    if len(reply) < length + trailer:
        raise Incomplete
    if len(reply) > length + trailer + spare or not reply.startswith(head):
        raise Garbled(f"the reply {reply[:16].hex(' ')} does not answer this request")
    return length
