"""The stop latch. It lives outside the state machine, and nothing ever clears it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class StopLatch:
    def __init__(self) -> None:
        self.reason: str | None = None

    def set(self, reason: str) -> None:
        """Safe from any thread and from a signal handler."""
        self.reason = self.reason or reason


@contextmanager
def signals_latched(latch: StopLatch) -> Iterator[None]:
    """Signals only set the latch, so that a second Ctrl-C cannot cut the shutdown short."""

    def handle(number: int, _frame: object) -> None:
        name = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        latch.set(f"stopped by {name}")

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for name in _SIGNALS:
            number = getattr(signal, name, None)
            # nohup asks for the run to outlive its terminal.
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
                previous[number] = signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
