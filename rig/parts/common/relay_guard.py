"""The switched outputs as a whole: they start released, and change only when they are told to."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from rig.blocks.states import Home, State
from rig.parts.alarms import NOT_CONFIRMED
from rig.parts.part import Assembly, Interlock, Part, Work
from rig.parts.pressure_lines.settings import ValveSettings
from rig.parts.settings import Line
from rig.parts.shared.scans import Activity, Scan


class RelayGuard(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self._keys_of = lru_cache(1)(self._keys)  # each scan asks, and few change them

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [self._unchanged]

    def outputs(self) -> Mapping[str, Any]:
        return {"valves": self._keys_of(self.relays.meant_on or frozenset())}

    def work(self) -> Work:
        return {(State.HOMING, Home): self._release}

    def still_on(self, scans: Sequence[Scan]) -> Iterator[str]:
        scan = scans[-1]
        for name in self.relays.boards:
            if name in scan.failures:
                yield (
                    f"{NOT_CONFIRMED}the lines of {name} may be on ({scan.failures[name]}). Look "
                    "at what it switches"
                )
        for key, line in self.rig.lines.items():
            if line in scan.lines:
                is_contactor = key == "heater.contactor.line"
                what = "the heater's contactor" if is_contactor else f"{key} in rig.toml"
                yield f"{what} is still switched on ({line}). Switch off its supply"

    def _keys(self, lines: frozenset[Line]) -> tuple[str, ...]:
        return tuple(key for key, line in self.rig.lines.items() if line in lines)

    def _release(self, task: Home) -> Activity[None]:
        for board in self.relays.boards.values():
            board.release_all()
        self.relays.adopt(frozenset())
        doing = "valves are switching" if self.relays.boards else "checking the rig"
        yield from self.scans.wait(self.rig.part(ValveSettings).switch_time, doing)

    def _unchanged(self, scan: Scan) -> str | None:
        meant = self.relays.meant_on
        if meant is None or scan.lines == meant:
            return None
        if changed := sorted(str(x) for x in scan.lines ^ meant if x.device not in scan.failures):
            return (
                f"relays changed without being told to: {', '.join(changed)}. Check their supply, "
                "and that no other program switches them"
            )
        return None
