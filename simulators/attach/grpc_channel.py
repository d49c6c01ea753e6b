"""A stand-in for a gRPC channel, through which unpatched nidaqmx reaches the emulated server."""

from collections.abc import Callable
from typing import Any, NamedTuple

import grpc

from simulators.clock import VirtualClock
from simulators.devices.daq_server import DaqRefusal, DaqServer

_ROUND_TRIP = 0.002
_USB_ABORT = -50405


class _Entry(NamedTuple):
    key: str
    value: str


class RpcFailure(grpc.RpcError):  # type: ignore[misc]
    def __init__(self, status: Any, text: str, ni_error: int | None = None) -> None:
        super().__init__(text)
        self._status = status
        self._metadata = () if ni_error is None else (_Entry("ni-error", str(ni_error)),)

    def code(self) -> Any:
        return self._status

    def details(self) -> str:
        return str(self)

    def trailing_metadata(self) -> tuple[_Entry, ...]:
        return self._metadata


class RpcLine:
    """The network between a client and the server. gRPC itself mends split and cut replies."""

    def __init__(self, server: DaqServer, clock: VirtualClock) -> None:
        self.server = server
        self.clock = clock
        self.delay_next = 0.0
        self.garble_next = False
        self.jitter: Callable[[], float] | None = None
        self._down_until = 0.0

    def drop(self, seconds: float) -> None:
        self._down_until = self.clock.now + seconds

    def serve(self, method: str, request: bytes) -> bytes:
        if self.clock.now < self._down_until:
            raise RpcFailure(grpc.StatusCode.UNAVAILABLE, "the server is not there")
        if self.garble_next:  # TCP mends the network's damage, so it strikes behind the server
            self.garble_next = False
            self.server.fail_reads(_USB_ABORT)
        try:
            return self.server.call(method, request)
        except DaqRefusal as refusal:
            raise RpcFailure(grpc.StatusCode.UNKNOWN, str(refusal), refusal.code) from None
        except NotImplementedError:
            raise RpcFailure(grpc.StatusCode.UNIMPLEMENTED, method) from None

    def take_delay(self) -> float:
        delay, self.delay_next = self.delay_next, 0.0
        return delay + self.jitter() if self.jitter else delay


class Channel:
    def __init__(self, line: RpcLine) -> None:
        self._line = line

    def unary_unary(
        self,
        path: str,
        request_serializer: Callable[[Any], bytes],
        response_deserializer: Callable[[bytes], Any],
        **_: Any,
    ) -> Callable[..., Any]:
        line, method = self._line, path.rpartition("/")[2]

        def call(request: Any, metadata: Any = None, timeout: float | None = None) -> Any:
            delay = _ROUND_TRIP + line.take_delay()
            reply = line.serve(method, request_serializer(request))
            if timeout is not None and delay > timeout:
                line.clock.sleep(timeout)
                raise RpcFailure(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded")
            line.clock.sleep(delay)
            return response_deserializer(reply)

        return call

    def unary_stream(self, *arguments: Any, **options: Any) -> None:
        """Event streams are not emulated. The stub only asks for them."""

    def close(self) -> None:
        """Nothing is held open."""
