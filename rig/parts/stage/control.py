"""Moves the tubes. Only one is ever in the duct, and every other axis moves while both are out."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from instruments import roles
from rig.blocks import mounts, steps
from rig.blocks.states import Home, State
from rig.parts.alarms import NOT_CONFIRMED
from rig.parts.faults import JobFault, RigFault
from rig.parts.part import Assembly, Interlock, Part, Work
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.shared.questions import Question
from rig.parts.shared.scans import Activity, Scan
from rig.parts.shared.shutdown import Shutdown
from rig.parts.stage.hand_axes import HandAxesSettings, hand_axes_of
from rig.parts.stage.settings import HandPlacementSettings, LinearAxis, StageSettings
from rig.parts.tubes import has_fixed_standard, own_gauge

_TUBES, _MOUNT = ("standard", "probe"), ("carriage", "turn")


class AxisReports(dict[str, roles.AxisStatus]):
    """By the axis's name."""


class Placement(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.place = steps.Position(None)  # where the tubes were last sent
        self._lines = assembly.part(PressureLines)

    @property
    def placed_at(self) -> float:
        """When the probe was last moved."""
        parts = "tube", *(f"axis {name}" for name in hand_axes_of(self.rig))
        return max(self.asker.confirmed_at.get(part, -math.inf) for part in parts)

    def position(self, step: steps.Position) -> Activity[None]:
        """The pressure lines follow the tube."""
        raise NotImplementedError

    def outputs(self) -> Mapping[str, Any]:
        return {"place": self.place}

    def work(self) -> Work:
        return {(State.POSITIONING, steps.Position): self.position}

    def _settings_by_hand(self, position: steps.Position) -> Iterator[tuple[str, str, str]]:
        """For each axis that a person sets: its part, its setting, and the instruction."""
        if own := self.rig.find(HandAxesSettings):
            for name, place in own.wanted(position):
                yield f"axis {name}", f"{place + 0.0:.9f}", own.instruction(name, place)


class HandPlacement(Placement):
    settings_kind = HandPlacementSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.asker.assume("tube", "none")

    def work(self) -> Work:
        return {**super().work(), (State.POSITIONING, steps.Fit): self._make_way_for}

    def _make_way_for(self, fit: steps.Fit) -> None:
        """A probe that has its own gauge is still in the duct, and the next must take its place."""
        if mounts.is_slot(fit.part) and has_fixed_standard(self.rig) and self.place.tube == "probe":
            self.asker.assume("tube", "?")
            self.asker.assume("ports", "?")

    def position(self, step: steps.Position) -> Activity[None]:
        in_duct = str(self.asker.setting_of("tube")).split()[0]
        is_another_in = in_duct not in ("none", step.tube)
        self.place = step
        for name in hand_axes_of(self.rig):
            self.asker.withdraw(f"axis {name}")
        for each in self._settings_by_hand(step):
            self.asker.instruct(*each)
        if has_fixed_standard(self.rig):
            self._place_probe_alone(step)
        elif step.tube == "standard":
            start = "Take the probe out, and put" if is_another_in else "Put"
            text = f"{start} the standard tube at the calibration point, facing the flow."
            self.asker.instruct("tube", "standard", text)
        elif step.tube == "probe":
            start = "Take the standard tube out, and put" if is_another_in else "Put"
            text = f"{start} the probe at the same point, with side {step.side} facing the flow."
            self.asker.instruct("tube", f"probe {step.side}", text)
        else:
            self.asker.instruct(
                "tube", "none", "Take the tubes out of the duct, and close its ports."
            )
        self._lines.route(step.tube, step.side)
        yield from ()  # it goes with the next question

    def _place_probe_alone(self, step: steps.Position) -> None:
        if step.tube == "probe":
            if not own_gauge(self.rig, "probe"):
                raise JobFault('this needs a gauge with tube = "probe". Add one to rig.toml.')
            text = f"Put the probe at its place in the duct, with side {step.side} facing the flow."
            self.asker.instruct("tube", f"probe {step.side}", text)
        else:
            text = "Take the probe out of the duct, and close its port."
            self.asker.instruct("tube", "none", text)


class Stage(Placement):
    settings_kind = StageSettings

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.settings = self.rig.part(StageSettings)
        self.motors: roles.Stage = self.devices.in_role(self.settings.device, roles.Stage)
        self.standing: dict[str, int] = {}  # the steps of the axes that are meant to stand still
        self._ids = {name: axis.id for name, axis in self.settings.every_axis.items()}
        self._steps_per_turn: dict[str, int] = {}  # of the rotary axes
        self._arrived_at: dict[str, float] = {}

    @property
    def placed_at(self) -> float:
        return self._arrived_at.get("probe", -math.inf)

    def check_devices(self) -> None:
        own = self.settings
        for name, axis in own.every_axis.items():
            if not isinstance(axis, LinearAxis):
                self._steps_per_turn[name] = self.motors.steps_per_turn(axis.id)
        furthest = {
            "standard": ("inserted", own.standard.inserted),
            "probe": ("inserted", own.probe.inserted),
            "carriage": ("slots", max(own.carriage.slots)),
            **{name: ("range", axis.zero + axis.range[1]) for name, axis in own.axes.items()},
        }
        for name, (key, place) in furthest.items():
            if self._in_steps(name, place) > self.motors.travel(axis_id := self._ids[name]):
                where = f"{own.key_of(name)}.{key} in rig.toml"
                raise RigFault(f"{where} is beyond the travel of {axis_id}")

    def read(self) -> AxisReports | None:
        return self.devices.ask(self.settings.device, self._read_axes)

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [self._stands_still]

    def work(self) -> Work:
        return {
            **super().work(),
            (State.HOMING, Home): self._home,
            (State.POSITIONING, steps.Fit): self._clear_for,
            (State.LEAK_CHECKING, steps.LeakCheck): self._dock,
        }

    def position(self, step: steps.Position) -> Activity[None]:
        self._lines.route(step.tube, step.side)
        return self.move_tubes(step)

    def move_tubes(self, step: steps.Position) -> Activity[None]:
        """The pressure lines stay as they are."""
        self.place = step
        return self._go_to(step)

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        """Where each axis said that it was, in metres or radians."""
        places = {}
        for name, status in scans[-1].reports[AxisReports].items():
            if isinstance(axis := self.settings.every_axis[name], LinearAxis):
                places[name] = status.position * axis.step
            else:
                places[name] = math.tau * status.position / self._steps_per_turn[name]
        return {"stage": places}

    def halt(self, shutdown: Shutdown) -> None:
        """Where it is: after a fault or an emergency stop, nothing starts to move."""
        for axis in self._ids.values():
            doubt = f"the stage's {axis} may still move"
            shutdown.attempt(self.settings.device, doubt, partial(self.motors.halt, axis))

    def still_on(self, scans: Sequence[Scan]) -> Iterator[str]:
        reports, device = scans[-1].report(AxisReports) or AxisReports(), self.settings.device
        if not reports:
            yield f"{NOT_CONFIRMED}the stage may be moving, as {device} does not answer"
        for name, status in reports.items():
            if status.moving:
                yield f"the stage's {self._ids[name]} still moves"

    def _read_axes(self) -> AxisReports:
        return AxisReports({name: self.motors.axis_status(x) for name, x in self._ids.items()})

    def _home(self, task: Home) -> Activity[None]:
        for names in (_TUBES, (*_MOUNT, *self.settings.axes)):
            for name in names:
                self.standing.pop(name, None)
                self.motors.home(self._ids[name])
            yield from self._arrive(dict.fromkeys(names, 0), "homing the stage")

    def _clear_for(self, fit: steps.Fit) -> Activity[None]:
        if mounts.is_slot(fit.part):
            yield from self.position(steps.Position(None))

    def _dock(self, step: steps.LeakCheck) -> Activity[None]:
        """Connect a slot to the probe lines, with both tubes withdrawn."""
        yield from self._go_to(steps.Position(None))
        targets = self._targets(steps.Position("probe", step.slot))
        yield from self._move({x: targets[x] for x in _MOUNT}, f"bringing slot {step.slot} round")

    def _go_to(self, wanted: steps.Position) -> Activity[None]:
        targets = self._targets(wanted)
        mount = {name: targets[name] for name in _MOUNT if name in targets}
        others = [*mount, *self.settings.axes]
        by_hand = [x for x in self._settings_by_hand(wanted) if not self.asker.is_so(*x[:2])]
        if wanted.tube and not by_hand:
            yield from self._require_hands_clear()
        # A tube that is turned or carried along in the duct could strike the wall or its port.
        must_leave = by_hand or any(self.standing.get(name) != targets[name] for name in others)
        leaving = [name for name in _TUBES if name != wanted.tube or must_leave]
        yield from self._move(dict.fromkeys(leaving, 0), "withdrawing the tube")
        yield from self._move(mount, f"bringing side {wanted.side} of slot {wanted.slot} round")
        named = {name: targets[name] for name in self.settings.axes}
        yield from self._move(named, "moving the axes that aim the tube")
        for each in by_hand:
            self.asker.instruct(*each)
        if by_hand:
            yield from self.asker.confirm()
        if tube := wanted.tube:
            yield from self._move({tube: targets[tube]}, f"inserting the {tube} tube")

    def _require_hands_clear(self) -> Activity[None]:
        """A pause or a fault may have broken off the question while a person was at an axis."""
        settings = (self.asker.setting_of(f"axis {name}") for name in hand_axes_of(self.rig))
        if self.asker.is_unanswered and steps.UNKNOWN_SETTING in settings:
            for name in hand_axes_of(self.rig):
                self.asker.withdraw(f"axis {name}")
            text = "The stage is about to move. Are your hands clear?"
            if not (yield from self.asker.ask(Question(text))):
                raise steps.JobPutOff("the operator could not do as they were asked")

    def _targets(self, wanted: steps.Position) -> dict[str, int]:
        targets = {x: self._in_steps(x, y) for x, y in self.settings.places_for(wanted).items()}
        if "turn" in targets:
            targets["turn"] %= self._steps_per_turn["turn"]
        return targets

    def _in_steps(self, name: str, place: float) -> int:
        if isinstance(axis := self.settings.every_axis[name], LinearAxis):
            return round(place / axis.step)
        return round(place / math.tau * self._steps_per_turn[name])

    def _move(self, targets: Mapping[str, int], doing: str) -> Activity[None]:
        moves = {name: to for name, to in targets.items() if self.standing.get(name) != to}
        for name, target in moves.items():
            self.standing.pop(name, None)
            self.motors.move_to(self._ids[name], target)
        yield from self._arrive(moves, doing)

    def _arrive(self, targets: Mapping[str, int], doing: str) -> Activity[None]:
        pending, timeout = dict(targets), self.settings.timeout
        deadline = self.clock.monotonic() + timeout
        while pending:
            if self.scan.time > deadline:
                raise RigFault(f"the stage did not arrive within {timeout:g} s")
            yield doing
            for name in list(pending):
                status = self.scan.reports[AxisReports][name]
                if not status.moving:
                    self.standing[name] = pending.pop(name)
                    self._arrived_at[name] = self.scan.time
                    self.scans.note_disturbance(self.scan.time)
                    if not status.homed or status.position != self.standing[name]:
                        yield doing  # the next scan's interlock names it

    def _stands_still(self, scan: Scan) -> str | None:
        reports = scan.report(AxisReports) or AxisReports()
        for name, place in self.standing.items():
            status = reports.get(name)
            if status and not (status.homed and status.position == place):
                found = (
                    f"is at step {status.position}" if status.homed else "has lost its reference"
                )
                return f"the stage's {self._ids[name]} {found}; it was sent to {place}"
        return None
