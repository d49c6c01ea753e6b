"""The virtual clock: sleeping moves the plant forward."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Protocol

_LONGEST_CATCH_UP = 0.5  # real seconds


class WallClock(Protocol):
    def monotonic(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class Pacer:
    """Holds a virtual clock to `speed` rig seconds per real second."""

    def __init__(self, wall: WallClock, speed: float) -> None:
        self._wall = wall
        self._speed = speed
        self._due = wall.monotonic()

    def pass_time(self, seconds: float) -> None:
        now = self._wall.monotonic()
        self._due = max(self._due, now - _LONGEST_CATCH_UP) + seconds / self._speed
        self._wall.sleep(self._due - now)


class VirtualClock:
    def __init__(self, start: datetime, pacer: Pacer | None = None) -> None:
        self._start = start
        self._pacer = pacer
        self.now = 0.0  # the twin reads it without a call; only sleeping moves it
        self.stall_next = 0.0  # added to the next wait, as if the computer hung
        self.on_advance: Callable[[float], None] = lambda now: None

    def monotonic(self) -> float:
        return self.now

    def utc_now(self) -> datetime:
        return self._start + timedelta(seconds=self.now)

    def sleep(self, seconds: float) -> None:
        self.sleep_until(self.now + seconds)

    def sleep_until(self, moment: float) -> None:
        if moment <= self.now:
            return
        if self.stall_next:
            moment, self.stall_next = moment + self.stall_next, 0.0
        if self._pacer:
            self._pacer.pass_time(moment - self.now)
        self.now = moment
        self.on_advance(moment)
