"""Zaber stages on one daisy chain, in the ASCII protocol with message IDs and checksums."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from instruments.driver import Driver
from instruments.errors import Garbled, Refused
from instruments.links import text
from instruments.links.link import Incomplete, Link
from instruments.roles import Axis, AxisStatus, Identity

_REPLY = re.compile(
    r"@(?P<body>(?P<device>\d\d) (?P<axis>\d) (?:(?P<id>\d{1,3}) )?(?P<verdict>OK|RJ) "
    r"(?P<state>IDLE|BUSY) (?P<flag>--|[A-Z]{2}) (?P<data>[ -9;-~]+))(?::(?P<sum>[0-9A-F]{2}))?"
)
_INTEGER = re.compile(r"-?\d+")
_MESSAGE_IDS = 100
_KEPT = 512  # lines: an axis at rest gives the same reply whenever a message ID comes round
_REMARKS = re.compile(rb"(?:[#!][ -~]*\r?\n)+")  # alerts and information, which come unasked
_UNHOMED_FLAGS = ("WR", "WH")
_FAULT_FLAGS = {
    "FD": "its driver is disabled",
    "FS": "it stalled",
    "FE": "it met a limit error",
    "FQ": "its encoder failed",
    "WL": "it hit a limit sensor",
    "WM": "it was pushed out of place",
    "WV": "its supply voltage is wrong",
    "WT": "it is too hot",
    "WS": "it stalled, and recovered",  # these two would hide a lost reference
    "WP": "its calibration is invalid",
}


@dataclass(frozen=True)
class Reply:
    axis: Axis
    message_id: int | None
    accepted: bool
    busy: bool
    flag: str
    data: str
    has_checksum: bool


def checksum(body: str) -> str:
    return f"{-sum(body.encode('latin-1')) & 0xFF:02X}"


def parse_reply(line: str) -> Reply:
    match = text.matching(_REPLY, line)
    if match["sum"] not in (None, checksum(match["body"])):
        raise Garbled(f"the reply {line!r} fails its checksum")
    return Reply(
        axis=Axis(int(match["device"]), int(match["axis"])),
        message_id=int(match["id"]) if match["id"] else None,
        accepted=match["verdict"] == "OK",
        busy=match["state"] == "BUSY",
        flag=match["flag"],
        data=match["data"],
        has_checksum=match["sum"] is not None,
    )


@lru_cache(_KEPT)
def _request(device: int, axis: int, message_id: int, command: str) -> bytes:
    body = f"{device} {axis} {message_id} {command}"
    return f"/{body}:{checksum(body)}\n".encode("ascii")


@lru_cache(_KEPT)
def _answers(received: bytes) -> tuple[Reply, Sequence[str]]:
    """The first, and the lines of all."""
    if not (answers := tuple(line for line in text.lines(received) if line[0] not in "#!")):
        raise Incomplete
    return parse_reply(answers[0]), answers


def _first_answer(received: bytes) -> Reply:
    return _answers(received)[0]


class Zaber(Driver[Link]):
    def __init__(self, link: Link, axes: Iterable[Axis]) -> None:
        super().__init__(link)
        self._devices = [Axis(device, 0) for device in sorted({axis.device for axis in axes})]
        self._message_id = 0
        link.is_harmless = lambda stray: bool(_REMARKS.fullmatch(stray))

    def home(self, axis: Axis) -> None:
        self._command(axis, "warnings clear")  # an old stall would read as this move's
        self._command(axis, "home")

    def move_to(self, axis: Axis, position: int) -> None:
        self._command(axis, f"move abs {position}")

    def halt(self, axis: Axis) -> None:
        self._command(axis, "stop")

    def axis_status(self, axis: Axis) -> AxisStatus:
        reply = self._command(axis, "get pos")
        if reply.flag in _FAULT_FLAGS or reply.flag.startswith("F"):
            cause = _FAULT_FLAGS.get(reply.flag, "it reports a fault")
            raise self._error(f"{axis}: {cause} ({reply.flag})")
        return AxisStatus(reply.busy, reply.flag not in _UNHOMED_FLAGS, self._integer(reply))

    def travel(self, axis: Axis) -> int:
        return self._integer(self._command(axis, "get limit.max"))

    def steps_per_turn(self, axis: Axis) -> int:
        return self._integer(self._command(axis, "get limit.cycle.dist"))

    def _identify(self) -> Identity:
        for device in self._devices:
            if self._command(device, "get comm.checksum", need_checksum=False).data == "0":
                self._command(device, "set comm.checksum 1", need_checksum=False)
        models, serial_numbers, versions = (
            "/".join(self._setting(device, name) for device in self._devices)
            for name in ("device.id", "system.serial", "version")
        )
        return Identity(f"Zaber {models}", serial_numbers, versions)

    def _configure(self) -> None:
        for device in self._devices:  # another program may have switched its alerts on
            body = f"{device.device} 0 set comm.alert 0"
            self._link.exchange(f"/{body}:{checksum(body)}\n".encode("ascii"), _first_answer)

    def _setting(self, device: Axis, name: str) -> str:
        try:
            return self._command(device, f"get {name}").data
        except Refused:
            if name != "device.id":
                raise
            return self._setting(device, "deviceid")  # as firmware 6 calls it

    def _command(self, axis: Axis, command: str, *, need_checksum: bool = True) -> Reply:
        def send() -> Reply:
            self._message_id = (self._message_id + 1) % _MESSAGE_IDS
            request = _request(axis.device, axis.number, self._message_id, command)
            return self._link.exchange(request, partial(self._parse, axis, need_checksum))

        reply = self._link.attempt(send)
        if not reply.accepted:
            hint = ", as it is not homed" if reply.flag in _UNHOMED_FLAGS else ""
            raise Refused(f"{self._link.name}: {axis} rejected '{command}' ({reply.data}){hint}")
        return reply

    def _parse(self, axis: Axis, need_checksum: bool, received: bytes) -> Reply:
        reply, answers = _answers(received)
        if len(answers) > 1 or (reply.axis, reply.message_id) != (axis, self._message_id):
            raise Garbled(f"the reply {answers[0]!r} does not answer this request")
        if need_checksum and not reply.has_checksum:
            raise Garbled(f"the reply {answers[0]!r} has no checksum")
        return reply

    def _integer(self, reply: Reply) -> int:
        if not _INTEGER.fullmatch(reply.data):
            raise self._error(f"{reply.axis} gave {reply.data!r} in place of one number")
        return int(reply.data)
