"""Time, passed in. This is the only module that sleeps or reads the computer's clock."""

import time
from datetime import UTC, date, datetime
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float:
        """Seconds from an arbitrary origin, for waits."""

    def utc_now(self) -> datetime:
        """The date and time, for stamps."""

    def sleep(self, seconds: float) -> None: ...


class RealClock:
    def monotonic(self) -> float:
        return time.monotonic()

    def utc_now(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            time.sleep(seconds)


def today() -> date:
    return RealClock().utc_now().astimezone().date()
