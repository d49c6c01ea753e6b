"""The plates' valves. The air keeps moving while they change."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from rig.blocks import steps
from rig.blocks.states import State, Task
from rig.config.channels import ValvePosition
from rig.parts.head_reference.control import HeadReference
from rig.parts.heater.control import Heater
from rig.parts.heater.fail_safe import guarded_by_watchdog
from rig.parts.orifices.settings import OrificeSettings
from rig.parts.part import Assembly, Finding, Interlock, Work
from rig.parts.settings import Line
from rig.parts.shared.scans import Activity, Scan

_ENOUGH_PRESSURE = 0.85  # of what the minimum flow needs on the next plate, before the last shuts
_VALVE_GRACE = 2.0  # seconds beyond its switching time


class Orifices(HeadReference):
    settings_kind = OrificeSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.settings = self.rig.part(OrificeSettings)
        self._valves = self.settings.valves(self.rig)
        self._switches = {name: x.plate for name, x in self.rig.channels_of(ValvePosition).items()}
        self._misplaced: set[str] = set()  # the valves that were so in the scan before
        self._curves = {name: x.curve for name, x in self.settings.plates.items()}
        self._switch_time = self.settings.switch_time
        self._opened_by = lru_cache(1)(self._plates_opened_by)  # each scan asks several times

    def flow_at(self, head: float, density: float) -> float:
        return sum([self._curves[x].flow(head, density) for x in self.open_plates()])

    def open_plates(self) -> list[str]:
        """Those that are meant to be open, and whose valves have had time to get there."""
        if not self._valves and len(self.settings.plates) == 1:
            return [*self.settings.plates]
        if not self._valves:
            fitted = self.assembly.fittings.fitted.get("plate")
            return [name for name in self.settings.plates if name == fitted]
        settled = self.clock.monotonic() - self._switch_time
        meant = self._meant_open()
        if self.relays.last_switched_at <= settled:
            return list(meant)
        return [x for x in meant if self.relays.switched_at([self._valves[x]]) <= settled]

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [*super().interlocks(in_a_run), self._valves_in_place]

    def outputs(self) -> Mapping[str, Any]:
        return {"plates": tuple(self.open_plates())}

    def work(self) -> Work:
        return {**super().work(), (State.CHANGING_PLATE, steps.SetConditions): self._change_plate}

    def must_change(self, task: Task) -> bool:
        if not isinstance(task, steps.SetConditions):
            return False
        return self.open_plates() != [self.settings.plate_for(self.rig, task)]

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        plates = self.open_plates()
        return {**super().describe(scans), "plate": plates[0] if len(plates) == 1 else None}

    def shows_less_than(self, flow: float, scan: Scan) -> bool | None:
        if self._valves and self._meant_open() and not self.open_plates():
            return None  # the flow cannot be worked out while the valves are on their way
        found = super().shows_less_than(flow, scan)
        if found is None or self._valves or self.open_plates():
            return found
        return scan.values[self.gauge] < self.still_level()[1]  # nobody has said which is fitted

    def lose_sight(self) -> None:
        """A watchdog that has moved the valves has changed the flow too. The heat is off by now."""
        if self.valves_moved_at() >= self.scan.time:
            self.source.release()

    def valves_moved_at(self) -> float:
        return self.relays.switched_at(self._valves.values())

    def open_wide(self) -> Activity[None]:
        if self._valves:
            yield from self._open(self.settings.largest)
            yield from self._shut_all_but(self.settings.largest)

    def lines_for_purging(self) -> dict[Line, bool]:
        """The other plates stay as they are, in case this valve is stuck."""
        if not self._valves:
            return {}
        return self._lines_for({self.settings.largest: True}) | super().lines_for_purging()

    def opens_by_itself(self) -> Iterable[Finding]:
        largest = self.settings.largest
        if not self.settings.device:
            how = "changed by hand" if self.settings.is_changed_by_hand else "always in place"
            yield Finding("plates", True, f"The plate is {how}, so no valve can shut it.")
        elif not self.settings.plates[largest].normally_open:
            text = (
                f"Plate {largest}, the largest, shuts without power. Fit a valve that is "
                "normally open, and say so with normally_open = true."
            )
            yield Finding("plates", False, text)
        else:
            action = "opens the largest plate"
            yield guarded_by_watchdog(self.rig, "plates", self.settings.device, action)

    def _change_plate(self, step: steps.SetConditions) -> Activity[None]:
        """The next plate is open, and the fan ready, before the last one shuts."""
        plate, source = self.settings.plate_for(self.rig, step), self.source
        if not self._valves or self._meant_open() == self.open_plates() == [plate]:
            return
        needed = source.setting_for(self.rig.flow_aim(step), plate)
        is_hot = self.assembly.is_hot
        if is_hot:
            source.command(max(needed, source.setting or 0.0))
        source.release()
        yield from self._open(plate)
        if is_hot and step.temperature:
            yield from self._build_pressure(plate, step.temperature)
        source.command(needed)
        yield from self._shut_all_but(plate)

    def _meant_open(self) -> list[str]:
        """The caller must not change it."""
        return self._opened_by(self.relays.meant_on or frozenset())

    def _plates_opened_by(self, lines: frozenset[Line]) -> list[str]:
        plates = self.settings.plates
        return [x for x, line in self._valves.items() if (line in lines) != plates[x].normally_open]

    def _lines_for(self, openings: Mapping[str, bool]) -> dict[Line, bool]:
        plates = self.settings.plates
        return {self._valves[x]: on != plates[x].normally_open for x, on in openings.items()}

    def _open(self, plate: str) -> Activity[None]:
        switches = [name for name, own in self._switches.items() if own == plate]
        self.relays.switch(self._lines_for({plate: True}))
        # An interlock ends the wait for a switch that never closes.
        while plate not in self.open_plates() or not all(self.scan.values[x] for x in switches):
            yield f"plate {plate} is opening"

    def _shut_all_but(self, plate: str) -> Activity[None]:
        others = {name: False for name in self._valves if name != plate}
        if self.relays.switch(self._lines_for(others)):
            yield from self.scans.wait(self.settings.switch_time, "the other plates are shutting")

    def _build_pressure(self, plate: str, temperature: float) -> Activity[None]:
        heater = self.assembly.part(Heater)
        least = heater.settings.least_flow(temperature)
        enough = self.settings.head_at(least, plate) * _ENOUGH_PRESSURE
        deadline = self.clock.monotonic() + self.rig.settling.flow_window
        while self.scan.values[self.gauge] < enough:
            if self.scan.time > deadline:  # the open plates spill too much: change without heat
                heater.cut_heat()
                return
            yield f"building the pressure for plate {plate}"

    def _valves_in_place(self, scan: Scan) -> str | None:
        if self.relays.meant_on is None:
            return None
        earlier, self._misplaced = self._misplaced, set()
        meant_open = self._meant_open()
        for name, plate in self._switches.items():
            if scan.values[name] != (plate not in meant_open):
                continue  # it is in its place, or its switch cannot be read
            waited = scan.time - self.relays.switched_at([self._valves[plate]])
            if waited > self.settings.switch_time + _VALVE_GRACE:
                self._misplaced.add(name)
                if name in earlier:  # a contact may bounce once
                    wanted = "open" if plate in meant_open else "shut"
                    return (
                        f"the valve of plate {plate} is not {wanted}, as it was told to be. Check "
                        "the valve, its supply and its position switch"
                    )
        return None
