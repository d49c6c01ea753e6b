"""The defensive link beneath every driver.

A reply is handed on only if it is complete, passes the protocol's checks, and answers a request
sent while the link was known to be in step. After a time-out, a garbled reply, stray bytes or a
port error, the link reopens the port, waits for silence and has the driver identify the device
before it repeats the request. Requests must therefore be safe to repeat. Every wait is bounded.

Some devices restart when their port is opened. So a sound port that was just opened stays open.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

from instruments.clock import Clock
from instruments.errors import Garbled, LinkError, Silent
from instruments.links.connection import PATIENCE, Connection

T = TypeVar("T")

_wire_log = logging.getLogger("instruments.wire")
_QUIET_PERIODS = 4  # a device that talks for longer than this is left to the driver's greeting
_TURN_ROUND = b"\x00\xff"  # what an RS-485 adapter reads as its line changes direction
_WAKE_SPARE = 5.0  # seconds: the last try of a connection begins after the wake time


class Incomplete(Exception):
    """Raised by a parser that needs more bytes."""


class Port(Protocol):
    """Bytes in and out. A failure of the port is a LinkError."""

    def open(self) -> None: ...

    def close(self) -> None:
        """Never raises."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout: float) -> bytes:
        """Whatever comes next. May return nothing, also before the time-out."""

    def read_waiting(self) -> bytes:
        """What has already come, where the port can tell."""


@dataclass(frozen=True)
class LinkSettings:
    timeout: float = 1.0  # for one reply
    quiet: float = 0.5  # the silence that counts as "nothing more is coming"
    patience: float = PATIENCE
    echo: bool = False  # a two-wire RS-485 adapter that hears itself
    wake_time: float = 0.0  # for which it may hear nothing, once its port is opened


class Link(Connection):
    def __init__(
        self,
        name: str,
        port: Port,
        clock: Clock,
        settings: LinkSettings,
        on_trouble: Callable[[str], None] = lambda message: None,
    ) -> None:
        super().__init__(name, clock, settings.patience, on_trouble, settings.wake_time)
        self._port = port
        self._settings = settings
        self._opened_at = -math.inf  # or since then it has failed
        # Whether bytes that come between two exchanges belong to no reply. A driver may know more.
        self.is_harmless: Callable[[bytes], bool] = lambda stray: not stray.strip(_TURN_ROUND)

    @property
    def may_be_waking(self) -> bool:
        open_for = self.clock.monotonic() - self._opened_at
        return self._wake_time > 0 and open_for < self._wake_time + _WAKE_SPARE

    def exchange(self, request: bytes, parse: Callable[[bytes], T], extra_time: float = 0.0) -> T:
        """Send a request and return its parsed reply. `parse` raises Incomplete or Garbled."""
        if self._attempting:
            return self._exchange_once(request, parse, extra_time)
        return self.attempt(partial(self._exchange_once, request, parse, extra_time))

    def send(self, request: bytes) -> None:
        """For a command with no reply. Its effect must be checked another way."""

        def send() -> None:
            if self._settings.echo:
                self._exchange_once(request, bytes, 0.0, answered=False)
            else:
                self._write(request)

        self.attempt(send)

    def send_and_listen(self, request: bytes, wait: bool = False) -> bytes:
        """For a reply with no known end: all that comes until there is silence, unchecked.

        With `wait`, something must come.
        """

        def send() -> bytes:
            if wait:
                return self._exchange_once(request, bytes, 0.0) + self.drain()
            self._write(request)
            return self.drain()

        return self.attempt(send)

    def _reopen(self) -> None:
        # Reopened, not cleared: VISA's clear() never returns on a socket that the peer closed.
        if not self.may_be_waking:
            self._shut()
            self._port.open()
            self._opened_at = self.clock.monotonic()
        self.drain()

    def _shut(self) -> None:
        self._opened_at = -math.inf
        self._port.close()

    def drain(self) -> bytes:
        """Wait for silence."""
        quiet, heard = self._settings.quiet, b""
        last_heard = self.clock.monotonic()
        give_up = last_heard + _QUIET_PERIODS * quiet
        while (left := min(last_heard + quiet, give_up) - self.clock.monotonic()) > 0:
            if data := self._read(left):
                heard, last_heard = heard + data, self.clock.monotonic()
        return heard

    def _exchange_once(
        self, request: bytes, parse: Callable[[bytes], T], extra_time: float, answered: bool = True
    ) -> T:
        try:
            stray = self._port.read_waiting()
        except LinkError:
            self._doubt_port()
            raise
        if stray and not self.is_harmless(stray):
            raise Garbled(f"{stray[:40]!r} came unasked")
        self._write(request)
        timeout = self._settings.timeout + extra_time
        now, echo = self.clock.monotonic, self._settings.echo
        deadline = now() + timeout
        received = reply = b""
        while (left := deadline - now()) > 0:
            received += self._read(left)
            reply = _without_echo(request, received) if echo else received
            if not reply and (answered or len(received) < len(request)):
                continue
            try:
                return parse(reply)
            except Incomplete:
                continue
            except Garbled as error:
                if not echo and received.startswith(request):
                    raise Garbled("the request came back as an echo: set echo = true") from error
                raise
        if reply:
            raise LinkError(f"the reply {reply[:40]!r} was cut short")
        raise Silent(f"no answer within {timeout:.3g} s")

    def _write(self, data: bytes) -> None:
        if _wire_log.isEnabledFor(logging.DEBUG):
            _wire_log.debug("%s > %r", self.name, data)
        try:
            self._port.write(data)
        except LinkError:
            self._doubt_port()
            raise

    def _read(self, timeout: float) -> bytes:
        try:
            data = self._port.read(timeout)
        except LinkError:
            self._doubt_port()
            raise
        if not data:
            self.on_wait()
        elif _wire_log.isEnabledFor(logging.DEBUG):
            _wire_log.debug("%s < %r", self.name, data)
        return data

    def _doubt_port(self) -> None:
        self._opened_at = -math.inf


def _without_echo(request: bytes, received: bytes) -> bytes:
    if request[0] not in _TURN_ROUND:
        received = received.lstrip(_TURN_ROUND)
    if not request.startswith(received[: len(request)]):
        raise Garbled("the request's echo is missing or damaged: does this adapter echo?")
    return received[len(request) :]
