"""One safe ending, as the parts take part in it. `rig.control.shutdown` has its order."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from rig.parts.shared.devices import Devices
from rig.parts.shared.scans import Scan

Watcher = Callable[[Scan | None, str], None]
Alarm = Callable[[str], None]


@dataclass
class Shutdown:
    devices: Devices
    take_scan: Callable[[], Scan]
    watcher: Watcher
    alarm: Alarm | None
    problems: dict[str, str] = field(default_factory=dict)  # by what could not be confirmed

    def attempt(self, device: str, doubt: str, action: Callable[[], object]) -> None:
        """If the action fails, `doubt` stands among the problems, until a later attempt works."""
        if device in self.devices.connected:
            self.problems.pop(doubt, None)
            with self.surviving(doubt):
                action()

    @contextmanager
    def surviving(self, doubt: str) -> Iterator[None]:
        try:
            yield
        except BaseException as error:  # even an interrupt must not skip the other actions
            what, stop, remedy = doubt.partition(". ")
            self.problems[doubt] = f"{what} ({str(error) or type(error).__name__}){stop}{remedy}"

    def show(self, scan: Scan | None, doing: str) -> None:
        with suppress(Exception):
            self.watcher(scan, doing)

    def raise_alarm(self, problem: str) -> None:
        """At once, without waiting for the end of a purge."""
        with suppress(Exception):
            if self.alarm:
                self.alarm(problem)
            else:
                self.watcher(None, f"ALARM, CHECK THE RIG NOW, as {problem}")
