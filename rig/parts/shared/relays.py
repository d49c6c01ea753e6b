"""The switched outputs of all parts: what they were told, and when."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

from instruments import roles
from instruments.clock import Clock
from rig.parts.settings import Line, RigSettings
from rig.parts.shared.devices import Devices
from rig.parts.shared.scans import Scan
from rig.parts.shared.shutdown import Shutdown


class Relays:
    def __init__(self, rig: RigSettings, devices: Devices, clock: Clock) -> None:
        self._lines = rig.lines
        self._devices = devices
        self._clock = clock
        self._switched_at: dict[Line, float] = {}
        self._watched_elsewhere: set[Line] = set()
        self.boards: dict[str, roles.Switches] = {
            line.device: devices.in_role(line.device, roles.Switches) for line in rig.lines.values()
        }
        self.meant_on: frozenset[Line] | None = None  # None until the first scan
        self.last_switched_at = -math.inf  # of any line

    def is_on(self, line: Line | None) -> bool:
        return self.meant_on is not None and line in self.meant_on

    def switched_at(self, lines: Iterable[Line]) -> float:
        """The last of them."""
        last = -math.inf
        for line in lines:
            if (time := self._switched_at.get(line, last)) > last:
                last = time
        return last

    def switch(self, states: Mapping[Line, bool]) -> bool:
        """Returns whether anything had to change."""
        changes = {line: on for line, on in states.items() if on != self.is_on(line)}
        for line, on in changes.items():
            self.force(line, on)
        return bool(changes)

    def force(self, line: Line, on: bool) -> None:
        """Switch a line, whatever it is believed to be."""
        self.boards[line.device].switch(line.terminal, on)
        if self.meant_on is not None:
            self.adopt(self.meant_on | {line} if on else self.meant_on - {line})

    def adopt(self, lines: frozenset[Line]) -> None:
        changed = self._lines.values() if self.meant_on is None else lines ^ self.meant_on
        self._note_switched(changed)
        self.meant_on = lines

    def adopt_found(self, scan: Scan) -> None:
        """A watchdog, or a write that was never confirmed, may have changed the outputs."""
        unread = {line for line in self.meant_on or () if line.device in scan.failures}
        self.adopt(scan.lines | unread)
        if scan.lapsed:  # a device that was reset has dropped even its other lines for a moment
            self._note_switched(self._lines.values())

    def release_all(self, shutdown: Shutdown) -> None:
        for name, board in self.boards.items():
            doubt = f"valves on {name} may still be energised. Switch off their supply"
            shutdown.attempt(name, doubt, board.release_all)
        self.meant_on = frozenset()

    def leave_to_its_part(self, line: Line) -> None:
        """For one that a part switches past this class, and answers for."""
        self._watched_elsewhere.add(line)

    def read(self) -> frozenset[Line]:
        found: frozenset[Line] = frozenset()
        for name, board in self.boards.items():
            if closed := self._devices.ask(name, board.closed_lines):
                found |= _lines_on(name, frozenset(closed))
        return found - self._watched_elsewhere

    def _note_switched(self, lines: Iterable[Line]) -> None:
        self.last_switched_at = now = self._clock.monotonic()
        self._switched_at.update(dict.fromkeys(lines, now))


@lru_cache(256)
def _lines_on(device: str, terminals: frozenset[roles.Terminal]) -> frozenset[Line]:
    return frozenset(Line(device, terminal) for terminal in terminals)
