"""The defensive link beneath every driver.

A reply is handed on only if it is complete, passes the protocol's checks, and answers a request
sent while the link was known to be in step. After a time-out, a garbled reply, stray bytes or a
port error, the link reopens the port, waits for silence and has the driver identify the device
before it repeats the request. Requests must therefore be safe to repeat. Every wait is bounded.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from instruments.clock import Clock
from instruments.errors import Garbled, LinkError

T = TypeVar("T")

_wire_log = logging.getLogger("instruments.wire")
_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 1.0
_QUIET_PERIODS = 4  # a device that talks for longer than this is left to the driver's greeting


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
    patience: float = 8.0  # no new attempt starts after this long
    echo: bool = False  # a two-wire RS-485 adapter that hears itself


class Link:
    def __init__(
        self,
        name: str,
        port: Port,
        clock: Clock,
        settings: LinkSettings,
        on_trouble: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.name = name
        self.clock = clock
        self._port = port
        self._settings = settings
        self._on_trouble = on_trouble
        self._greet: Callable[[], None] | None = None
        self._in_step = False
        self._attempting = False

    def open(self, greet: Callable[[], None]) -> None:
        self._greet = greet
        self._in_step = False
        try:
            self._persist(lambda: None, patience=0.0)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._greet = None
        self._port.close()

    def exchange(self, request: bytes, parse: Callable[[bytes], T], extra_time: float = 0.0) -> T:
        """Send a request and return its parsed reply. `parse` raises Incomplete or Garbled."""
        return self.attempt(lambda: self._exchange_once(request, parse, extra_time))

    def attempt(self, action: Callable[[], T]) -> T:
        """Run exchanges that belong together. A LinkError repeats all of them."""
        if self._attempting:
            return action()
        return self._persist(action, self._settings.patience)

    def send_and_discard(self, request: bytes) -> None:
        """For a command whose reply has no known end. Its effect must be checked another way."""

        def send() -> None:
            self._write(request)
            self._drain()

        self.attempt(send)

    def _persist(self, action: Callable[[], T], patience: float) -> T:
        if (greet := self._greet) is None:
            raise LinkError(f"{self.name}: not connected")
        give_up = self.clock.monotonic() + patience
        pause = _FIRST_PAUSE
        retried = False
        self._attempting = True
        try:
            while True:
                try:
                    # Stays False if anything at all interrupts the action.
                    was_in_step, self._in_step = self._in_step, False
                    if not was_in_step:
                        self._resynchronise(greet)
                    result = action()
                except LinkError as error:
                    if retried and self.clock.monotonic() >= give_up:
                        raise type(error)(f"{self.name}: {error}") from error
                    self._on_trouble(f"{self.name}: {error}; reconnecting")
                    self.clock.sleep(pause)
                    pause, retried = min(2 * pause, _LONGEST_PAUSE), True
                else:
                    self._in_step = True
                    return result
        finally:
            self._attempting = False

    def _resynchronise(self, greet: Callable[[], None]) -> None:
        # Reopened, not cleared: VISA's clear() never returns on a socket that the peer closed.
        self._port.close()
        self._port.open()
        self._drain()
        greet()

    def _drain(self) -> None:
        quiet = self._settings.quiet
        last_heard = self.clock.monotonic()
        give_up = last_heard + _QUIET_PERIODS * quiet
        while (left := min(last_heard + quiet, give_up) - self.clock.monotonic()) > 0:
            if self._read(left):
                last_heard = self.clock.monotonic()

    def _exchange_once(self, request: bytes, parse: Callable[[bytes], T], extra_time: float) -> T:
        if stray := self._port.read_waiting():
            raise Garbled(f"{stray[:40]!r} came unasked")
        self._write(request)
        timeout = self._settings.timeout + extra_time
        deadline = self.clock.monotonic() + timeout
        received = reply = b""
        while (left := deadline - self.clock.monotonic()) > 0:
            received += self._read(left)
            reply = self._without_echo(request, received)
            if not reply:
                continue
            try:
                return parse(reply)
            except Incomplete:
                continue
            except Garbled as error:
                if not self._settings.echo and received.startswith(request):
                    raise Garbled("the request came back as an echo: set echo = true") from error
                raise
        if reply:
            raise LinkError(f"the reply {reply[:40]!r} was cut short")
        raise LinkError(f"no answer within {timeout:.3g} s")

    def _without_echo(self, request: bytes, received: bytes) -> bytes:
        if not self._settings.echo:
            return received
        if not request.startswith(received[: len(request)]):
            raise Garbled("the request's echo is missing or damaged: does this adapter echo?")
        return received[len(request) :]

    def _write(self, data: bytes) -> None:
        _wire_log.debug("%s > %r", self.name, data)
        self._port.write(data)

    def _read(self, timeout: float) -> bytes:
        if data := self._port.read(timeout):
            _wire_log.debug("%s < %r", self.name, data)
        return data
