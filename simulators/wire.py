"""The cable between a driver and an emulator, with the things that go wrong on cables."""

import random
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from simulators.clock import VirtualClock

SIMULATED_SERIAL = "SIM"  # how an emulator's serial number starts, where the protocol allows it
_SPLIT_PAUSE = 0.05
_BROKEN = "the connection is broken"


class Reply(NamedTuple):
    data: bytes
    delay: float = 0.002


class Emulator(Protocol):
    def receive(self, data: bytes) -> list[Reply]: ...


class Bus(list[Emulator]):
    """Devices on one RS-485 line. Each hears every request."""

    def receive(self, data: bytes) -> list[Reply]:
        return [reply for each in self for reply in each.receive(data)]


class Wire:
    """Replies arrive in the order in which they were sent, as on a real line."""

    def __init__(
        self,
        emulator: Emulator,
        clock: VirtualClock,
        rng: random.Random,
        serial_format: tuple[int, str] | None = None,
        echo: bool = False,
    ) -> None:
        """`serial_format` is the device's baud rate and framing; None for a network socket."""
        self.emulator = emulator
        self.clock = clock
        self.serial_format = serial_format
        self.echo = echo
        self.delay_next = 0.0
        self.garble_next = False
        self.split_next = False
        self.cut_next = ""  # "head" or "end"
        self.on_request: Callable[[], None] = lambda: None
        self.jitter: Callable[[], float] | None = None  # added to each reply's delay
        self._rng = rng
        self._down_until = 0.0
        self._connected = False
        self._in_flight: deque[tuple[float, bytes]] = deque()
        self._arrived = bytearray()

    def drop(self, seconds: float) -> None:
        """Break the connection, and refuse a new one for a while."""
        self._down_until = self.clock.now + seconds
        self._connected = False
        self._in_flight.clear()

    def connect(self) -> None:
        if self.clock.now < self._down_until:
            raise ConnectionRefusedError("the device is not there")
        self._connected = True
        self.arrived().clear()
        if self.serial_format is None:
            self._in_flight.clear()  # replies to an old socket die with it

    def send(self, data: bytes) -> None:
        if not self._connected:
            raise BrokenPipeError(_BROKEN)
        if self.echo:
            self._carry(data, 0.0)
        replies = self.emulator.receive(data)
        self.on_request()  # a fault may fall between a request and its reply
        for reply, delay in replies if self._connected else ():
            delay, self.delay_next = delay + self.delay_next, 0.0
            if self.jitter:
                delay += self.jitter()
            if self.garble_next:
                reply, self.garble_next = self._garbled(reply), False
            if self.cut_next:
                reply, self.cut_next = reply[3:] if self.cut_next == "head" else reply[:-2], ""
            if self.split_next:
                self._carry(reply[:3], delay)
                reply, delay, self.split_next = reply[3:], delay + _SPLIT_PAUSE, False
            self._carry(reply, delay)

    def carry_unasked(self, replies: list[Reply]) -> None:
        for reply, delay in replies if self._connected else ():
            self._carry(reply, delay)

    def arrived(self) -> bytearray:
        """The receive buffer. The caller deletes what it reads."""
        if not self._connected:
            raise BrokenPipeError(_BROKEN)
        in_flight = self._in_flight
        while in_flight and in_flight[0][0] <= self.clock.now:
            self._arrived += in_flight.popleft()[1]
        return self._arrived

    def wait(self, deadline: float) -> bool:
        """Let time pass until more bytes arrive. False if the deadline comes first."""
        coming = bool(self._in_flight) and self._in_flight[0][0] <= deadline
        self.clock.sleep_until(self._in_flight[0][0] if coming else deadline)
        return coming

    def _carry(self, data: bytes, delay: float) -> None:
        start = self.clock.now + delay
        if self._in_flight and self._in_flight[-1][0] > start:
            start = self._in_flight[-1][0]
        on_the_line = 10 * len(data) / self.serial_format[0] if self.serial_format else 0.0
        self._in_flight.append((start + on_the_line, data))

    def _garbled(self, reply: bytes) -> bytes:
        # Noise on a serial line flips any bit. TCP stops that, so there it is a non-ASCII byte.
        bit = self._rng.randrange(8) if self.serial_format else 7
        damaged = bytearray(reply)
        damaged[self._rng.randrange(len(reply))] ^= 1 << bit
        return bytes(damaged)
