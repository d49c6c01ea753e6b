"""A daisy chain of Zaber stages, in the ASCII protocol."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from simulators.wire import Reply

_COMMAND = re.compile(r"/(?:(\d+)(?: (\d+)(?: (\d+))?)?)? ?([a-z][^:]*)?(?::([0-9A-Fa-f]{2}))?")
_KEPT = 512  # lines: each axis is polled again and again, with each of 100 message IDs


class Motor:
    """It powers up without a reference: `place` is where it is, `position` what it believes."""

    def __init__(self, limit: int, speed: float, place: float, rotary: bool = False) -> None:
        self.limit = limit
        self.rotary = rotary
        self.place = place
        self.flags = {"WR"}
        self.jammed = False
        self._speed = speed
        self._target: float | None = None

    @property
    def moving(self) -> bool:
        return self._target is not None

    @property
    def position(self) -> int:
        return self.limit if "WR" in self.flags else round(self.place)

    def go(self, target: float | None) -> None:
        self._target = target

    def step(self, seconds: float) -> None:
        if self._target is None:
            return
        distance = self._target - self.place
        if self.jammed and distance:
            self.flags.add("FS")
            self._target = None
        elif abs(distance) <= self._speed * seconds:
            self.place, self._target = self._target, None
            if self.place == 0:
                self.flags.discard("WR")
        else:
            self.place += self._speed * seconds * (1 if distance > 0 else -1)


class _Rejected(Exception):
    pass


@lru_cache(_KEPT)
def _command_in(line: str) -> tuple[int, int, str, Sequence[str]] | None:
    """Its device and axis, its message ID as a reply gives it, and its words."""
    if not (match := _COMMAND.fullmatch(line)):
        return None
    address, axis, message_id, command, checksum = match.groups()
    if checksum and (sum(line[1:-3].encode("latin-1")) + int(checksum, 16)) % 256:
        return None
    tag = f" {int(message_id):02d}" if message_id else ""
    return int(address or 0), int(axis or 0), tag, tuple((command or "").split())


@lru_cache(_KEPT)
def _framed(body: str, with_checksum: bool) -> Reply:
    if with_checksum:
        body += f":{(256 - sum(body.encode('ascii')) % 256) % 256:02X}"
    return Reply(f"@{body}\r\n".encode("ascii"))


class ZaberEmulator:
    def __init__(self, motors: Mapping[tuple[int, int], Motor], alerts: bool = False) -> None:
        """Each motor is known by its device's address and its own number there."""
        self._motors = dict(sorted(motors.items()))
        self._by_device: dict[int, dict[int, Motor]] = {}
        for (device, number), motor in self._motors.items():
            self._by_device.setdefault(device, {})[number] = motor
        self._checksums = dict.fromkeys(self._by_device, 0)
        self.alerts = dict.fromkeys(self._checksums, alerts)
        self._moving: set[tuple[int, int]] = set()
        self._buffer = b""

    def unasked(self) -> list[Reply]:
        """An alert for each move that has ended."""
        moving = {axis for axis, motor in self._motors.items() if motor.moving}
        if moving == self._moving:
            return []
        ended, self._moving = sorted(self._moving - moving), moving
        return [Reply(b"!%02d %d IDLE --\r\n" % axis) for axis in ended if self.alerts[axis[0]]]

    def receive(self, data: bytes) -> list[Reply]:
        *lines, self._buffer = (self._buffer + data).split(b"\n")
        return [reply for line in lines for reply in self._answer(line.decode("latin-1").strip())]

    def _answer(self, line: str) -> list[Reply]:
        if (command := _command_in(line)) is None:
            return []
        address, axis, tag, words = command
        if address:
            return [self._reply(address, axis, tag, words)] if address in self._by_device else []
        return [self._reply(device, axis, tag, words) for device in self._by_device]

    def _reply(self, device: int, axis: int, tag: str, words: Sequence[str]) -> Reply:
        own = self._by_device[device]
        motor = own.get(axis) or own[min(own)]
        try:
            if axis and axis not in own:
                raise _Rejected("BADAXIS")
            answers = [self._execute(device, x, words) for x in ([motor] if axis else own.values())]
            verdict, data = "OK", answers[0]
        except _Rejected as rejection:
            verdict, data = "RJ", str(rejection)
        state = "BUSY" if motor.moving else "IDLE"
        flag = min(motor.flags) if motor.flags else "--"
        body = f"{device:02d} {axis}{tag} {verdict} {state} {flag} {data}"
        return _framed(body, bool(self._checksums[device]))

    def _execute(self, device: int, motor: Motor, words: Sequence[str]) -> str:
        match words:
            case ["get", "pos"]:
                return str(motor.position)
            case []:
                pass
            case ["home"]:
                motor.go(0)
            case ["stop"]:
                motor.go(None)
            case ["move", "abs" | "rel" as mode, amount]:
                if "WR" in motor.flags or not re.fullmatch(r"-?\d+", amount):
                    raise _Rejected("BADDATA")
                target = int(amount) + (motor.position if mode == "rel" else 0)
                if not 0 <= target <= motor.limit:
                    raise _Rejected("BADDATA")
                motor.go(target)
            case ["warnings"] | ["warnings", "clear"]:
                report = " ".join([f"{len(motor.flags):02d}", *sorted(motor.flags)])
                if "clear" in words:
                    motor.flags.discard("FS")
                return report
            case ["set", "comm.checksum", "0" | "1" as value]:
                self._checksums[device] = int(value)
            case ["set", "comm.alert", "0" | "1" as value]:
                self.alerts[device] = value == "1"
            case ["get", name] if name in (settings := self._settings(device, motor)):
                return str(settings[name])
            case _:
                raise _Rejected("BADCOMMAND")
        return "0"

    def _settings(self, device: int, motor: Motor) -> dict[str, int | str]:
        return {
            "limit.max": motor.limit,
            "comm.checksum": self._checksums[device],
            "comm.alert": int(self.alerts[device]),
            "device.id": 50000 + motor.rotary,
            "system.serial": 9000 + device,
            "version": "7.38",
            **({"limit.cycle.dist": motor.limit} if motor.rotary else {}),
        }
