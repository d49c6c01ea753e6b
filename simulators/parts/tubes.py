"""The tubes on their stage, and the velocity head that each one feels."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from simulators.arithmetic import draw_error
from simulators.part import Part
from simulators.parts.directional_probes import FiveHoleProbe, Heads, type_s_share
from simulators.parts.directions import Directions
from simulators.parts.items import PitotStatic, mounted
from simulators.parts.open_tunnel import OpenTunnel
from simulators.parts.stage import USUAL_AXES, Axis, StageSettings
from simulators.plant import Plant
from simulators.values import Angle, Coefficient, Delay, Share, Table

_VISCOSITY = 1.82e-5
_DOCKING_TOLERANCE = 0.001
_WAKE_FACTOR = 0.9  # on both heads, when both tubes are in the duct
_LOG_SLOW, _LOG_MIDDLE, _LOG_FAST = math.log(3.0), math.log(15.2), math.log(25.0)
# From each of those three velocities, the way to the other two.
_AT_SLOW = math.log(3.0 / 15.2), math.log(3.0 / 25.0)
_AT_MIDDLE = math.log(15.2 / 3.0), math.log(15.2 / 25.0)
_AT_FAST = math.log(25.0 / 3.0), math.log(25.0 / 15.2)
_TRUTH_VELOCITIES = (3.0, 5.0, 7.5, 10.0, 12.5, 15.2, 17.5, 20.0, 22.5, 25.0, 26.0, 28.0, 31.0)
_NO_HEADS = Heads(0.0, 0.0, 0.0)


class TypeSTube(Table):
    cp_a: Coefficient = 0.838
    """The true coefficient of a Type S tube's side A, at 15.2 m/s."""
    cp_b: Coefficient = 0.840
    """The true coefficient of its side B, at 15.2 m/s."""


class Probe(TypeSTube):
    """This table describes the tube in every slot. All keys but the two coefficients hold for any
    item in the tunnel."""

    line_lag: Delay = 0.0
    """The time constant of its pressure lines."""
    misalignment: Angle = 0.0
    """The angle by which it is turned from the flow."""
    blockage: Share = 0.0
    """The share of the duct's area that it blocks."""
    yaw_offset: Angle = math.radians(1.5)
    """Its true scribe-line offset (RSLO), on a rig with a yaw axis."""
    yaw_offset_b: Angle | None = None
    """The offset of a Type S tube's side B, if that is different."""


Slots = dict[Annotated[int, Field(ge=1)], TypeSTube]


class StandardTube(Table):
    """This table describes the simulated standard tube."""

    cp: Coefficient
    """Its coefficient, before an error is drawn."""
    uncertainty: Annotated[float, Field(ge=0, lt=0.1)]
    """The uncertainty of that coefficient."""
    placement_uncertainty: Share
    """The uncertainty of the velocity at the probe against that at the standard tube."""
    shift: Annotated[float, Field(gt=-0.1, lt=0.1)] = 0.0
    """How far its coefficient has moved since its calibration."""


def cp_factor(velocity: float) -> float:
    """A Type S tube's Cp over its value at 15.2 m/s: Lagrange's parabola in log velocity."""
    x = math.log(max(velocity, 1.0))
    slow, middle, fast = x - _LOG_SLOW, x - _LOG_MIDDLE, x - _LOG_FAST
    at_slow = middle / _AT_SLOW[0] * (fast / _AT_SLOW[1])
    at_middle = slow / _AT_MIDDLE[0] * (fast / _AT_MIDDLE[1])
    at_fast = slow / _AT_FAST[0] * (middle / _AT_FAST[1])
    return sum((1.02 * at_slow, at_middle, 0.995 * at_fast))


class Tubes(Part):
    faults = ("stage-stall",)

    def __init__(self, plant: Plant) -> None:
        self._settings = settings = plant.settings
        self._stage: StageSettings = settings.stage
        self.air = plant.find(OpenTunnel)
        stage, rng = self._stage, plant.stream("tubes")
        self._duct_radius, self._side_a = stage.duct_radius, stage.side_a
        self._slot_places = list(enumerate(stage.slot_places, start=1))
        self._pitot_static: PitotStatic | None = None  # in place of every Type S tube
        self.axes = {name: stage.axis(name) for name in {**USUAL_AXES, **stage.axes}}
        self.standard, self.insert, self.carriage, self.turn = (self.axes[x] for x in USUAL_AXES)
        gauges = settings.channels_in("gauge").values()
        self.standard_is_fixed = any(each.tube == "standard" for each in gauges)  # well apart
        self.standard_cp: float = settings.standard.cp + draw_error(
            rng, settings.standard.uncertainty
        )
        self._misplacement = draw_error(rng, settings.standard.placement_uncertainty)
        self.standard_cp += settings.standard.shift
        self._placement = self._in_place(settings.probe.blockage)
        self._collision_time = 0.0
        self._plant = plant
        self._five_hole: FiveHoleProbe | None = None
        self._named = [self.axes[name] for name in self.axes if name not in USUAL_AXES]
        self._directions = Directions(stage, self.axes, settings.flow_map, plant.stream("angles"))
        self.quantities = {"velocity": lambda: self.air.flow * self._placement}

    def strike(self, fault: str) -> None:
        self.insert.jammed = True

    def advance(self, now: float, seconds: float) -> None:
        turns = self._named and any(axis.moving for axis in self._named)
        for motor in self.axes.values():
            motor.step(seconds)
        probe = self._immersion(self.insert)
        if probe or turns:
            standard = self._immersion(self.standard)
            is_struck = probe and (standard or self.carriage.moving)
            if is_struck or (turns and (probe or standard)):
                self._collision_time += seconds

    def standard_head(self, velocity: float, density: float) -> float:
        if self.standard_is_fixed:
            return density * velocity**2 / 2 / self.standard_cp**2
        standard = self._immersion(self.standard) * self._local_velocity()
        wake = _WAKE_FACTOR if self._immersion(self.insert) else 1.0
        return density * velocity**2 / 2 * wake * (standard / self.standard_cp) ** 2

    def probe_heads(self, velocity: float, density: float) -> Heads:
        if not (probe := self._immersion(self.insert)) or (slot := self._docked_slot()) is None:
            return _NO_HEADS
        facing = self._facing()
        yaw, pitch = self._angles("A" if facing > 0 else "B")
        wake = _WAKE_FACTOR if self._immersion(self.standard) else 1.0
        dynamic = density * velocity**2 / 2 * wake
        local = probe * self._placement * self._local_velocity()
        if self._five_hole:
            shares = self._five_hole.heads(yaw + (0.0 if facing > 0 else math.pi), pitch, velocity)
            return Heads(*(dynamic * local**2 * each for each in shares))
        if tube := self._pitot_static:
            reynolds = max(velocity * tube.radius * density / _VISCOSITY, 1.0)
            cp = tube.k / math.sqrt(1 + tube.p1 / (reynolds + tube.p2 * math.sqrt(reynolds)))
        else:
            docked = self._settings.slots.get(slot, self._settings.probe)
            cp = (docked.cp_a if facing > 0 else docked.cp_b) * cp_factor(velocity)
        head = float(dynamic * (local / cp) ** 2 * facing * abs(facing))
        if yaw or pitch:
            head *= type_s_share(yaw, pitch)
        return Heads(head, head, 0.0)

    def mount(self, items: Mapping[str, Any]) -> None:
        own_probe: FiveHoleProbe = self._settings.five_hole
        self._five_hole = own_probe if self._plant.procedure in own_probe.procedures else None
        self._pitot_static = mounted(items, PitotStatic)
        own = [each.blockage for each in items.values() if each.blockage is not None]
        self._placement = self._in_place(max(own, default=self._settings.probe.blockage))

    def by_hand(self, part: str, setting: str) -> None:
        """The tube that is put in is "standard", "probe A" or "probe B"."""
        if part.startswith("axis "):
            self._directions.put(part.removeprefix("axis "), float(setting))
        if part != "tube":
            return
        tube, _, side = setting.partition(" ")
        is_standard = tube == "standard" and not self.standard_is_fixed
        self.standard.put(self.standard.centre if is_standard else 0.0)
        self.insert.put(self.insert.centre if tube == "probe" else 0.0)
        self.carriage.put(self._stage.slot_places[0])
        self.turn.put(self._stage.side_a + (math.pi if side == "B" else 0.0))

    def conditions(self) -> dict[str, Any]:
        standard = self.standard_is_fixed or self._immersion(self.standard)
        tubes = {"standard": standard, "probe": self._immersion(self.insert)}
        found: dict[str, Any] = {
            "tubes": [name for name, is_in in tubes.items() if is_in],
            "slot": self._docked_slot(),
            "side": "A" if self._facing() > 0 else "B",
        }
        others = {x: y.from_home for x, y in self.axes.items() if x not in USUAL_AXES}
        if others := others | self._directions.set_by_hand:
            found["axes"] = others
        return found

    def account(self) -> dict[str, Any]:
        moving = any(motor.moving for motor in self.axes.values())
        return {"stage_moving": moving, "collision_s": self._collision_time}

    def truth(self) -> dict[str, Any]:
        return {
            **self._settings.probe.model_dump(include={*TypeSTube.model_fields}),
            "cp_std": self.standard_cp,
            "cp_factor": [[velocity, cp_factor(velocity)] for velocity in _TRUTH_VELOCITIES],
            "slots": {str(slot): own.model_dump() for slot, own in self._settings.slots.items()},
            **({} if self._directions.is_fixed else self._directional_truth()),
        }

    def _directional_truth(self) -> dict[str, Any]:
        offsets = {"yaw_offset": self._yaw_offset("A"), "yaw_offset_b": self._yaw_offset("B")}
        return {**offsets, **self._settings.five_hole.truth(), **self._directions.truth()}

    def _yaw_offset(self, side: str) -> float:
        probe: Probe = self._settings.probe
        return probe.yaw_offset if side == "A" or probe.yaw_offset_b is None else probe.yaw_offset_b

    def _local_velocity(self) -> float:
        return 1.0 if self._directions.is_fixed else self._directions.velocity_factor()

    def _angles(self, side: str) -> tuple[float, float]:
        """Of the probe's head against the air."""
        if self._directions.is_fixed:
            return 0.0, 0.0
        yaw, pitch = self._directions.angles()
        return yaw - (self._yaw_offset(side) if self._directions.has_yaw else 0.0), pitch

    def _in_place(self, blockage: float) -> float:
        """By Pope's rule, solid and wake blockage together speed the air up by a quarter of it."""
        yaw = self._settings.probe.misalignment
        return (1 + self._misplacement) * ((1 + blockage / 4) * math.cos(yaw))

    def _facing(self) -> float:
        return math.cos(self.turn.from_home - self._side_a)

    def _immersion(self, axis: Axis) -> float:
        """The velocity at a tube's tip over that on the axis, by the one-seventh power law."""
        off_centre = abs(axis.place * axis.step_size - axis.centre) / self._duct_radius
        return math.pow(1 - off_centre, 1 / 7) if off_centre < 1 else 0.0

    def _docked_slot(self) -> int | None:
        along = self.carriage.from_home
        for slot, place in self._slot_places:
            if abs(along - place) <= _DOCKING_TOLERANCE:
                return slot
        return None
