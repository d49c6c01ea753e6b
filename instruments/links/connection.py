"""Bounded retries with back-off. After any upset the device is greeted anew before it is used."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar

from instruments.clock import Clock
from instruments.errors import LinkError

T = TypeVar("T")

PATIENCE = 8.0  # no new attempt starts after this long
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 1.0


class Connection(ABC):
    def __init__(
        self,
        name: str,
        clock: Clock,
        patience: float,
        on_trouble: Callable[[str], None],
        wake_time: float = 0.0,
    ) -> None:
        """`on_trouble` is called before each retry, so that its owner can cut the heat at once."""
        self.name = name
        self.clock = clock
        self.on_wait: Callable[[], None] = lambda: None  # so that its owner can feed watchdogs
        self._patience = patience
        self._on_trouble = on_trouble
        self._wake_time = wake_time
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
        self._shut()

    def attempt(self, action: Callable[[], T]) -> T:
        """Run exchanges that belong together. A LinkError repeats all of them."""
        if self._attempting:
            return action()
        return self._persist(action, self._patience)

    @abstractmethod
    def _reopen(self) -> None: ...

    @abstractmethod
    def _shut(self) -> None:
        """Never raises."""

    def _persist(self, action: Callable[[], T], patience: float) -> T:
        if (greet := self._greet) is None:
            raise LinkError(f"{self.name}: not connected")
        began = self.clock.monotonic()
        pause = _FIRST_PAUSE
        retried = False
        self._attempting = True
        try:
            while True:
                may_be_last = retried and self.clock.monotonic() >= began + self._wake_time
                try:
                    # Stays False if anything at all interrupts the action.
                    was_in_step, self._in_step = self._in_step, False
                    if not was_in_step:
                        self._reopen()
                        greet()
                    result = action()
                except LinkError as error:
                    self._on_trouble(f"{self.name}: {error}")
                    self.on_wait()
                    if may_be_last and self.clock.monotonic() >= began + patience:
                        raise type(error)(f"{self.name}: {error}") from error
                    self.clock.sleep(pause)
                    pause, retried = min(2 * pause, _LONGEST_PAUSE), True
                else:
                    self._in_step = True
                    return result
        finally:
            self._attempting = False
