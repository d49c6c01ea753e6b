"""The readings at one velocity: the scribe line's offset, and then each pitch at its yaw null.

Each reading is one pair with the standard tube, at the yaw where the null was last seen. The yaw
gauge is read with it, and tells how far from the null it stood.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from rig.blocks.outcomes import Finished, Outcomes, was_measured
from rig.lab.rig_file import RigConfig
from rig.parts.stage.hand_axes import hand_axes_of
from rig.parts.tubes import port_gauge
from rig.plugin import steps
from sequences.common import again, nulling, targets, tunnel
from sequences.common.nulling import PITCH, YAW
from sequences.common.pairs import PairSet, gauge_facts
from sequences.five_hole import rules
from sequences.five_hole.parameters import STEP, ProbeJob
from sequences.five_hole.readings import Gauges, Offset, Replicate, Run, Setting

LARGEST_HEAD = 1.3  # P1 - P2, in velocity heads
_BELIEVABLE = (0.1, 3.0)  # likewise; it falls steeply at large pitches
_AT_THE_NULL, _NEAR_THE_NULL = math.radians(0.3), math.radians(1)
_ASIDE = math.radians(4)
_MOST_TRIES = 3
_AWAY = 2  # steps, so that it is 5° or more on a coarse protractor too


@dataclass(frozen=True)
class Taken:
    """A pair that was accepted as being at the null."""

    pair: PairSet
    step: int
    is_repeat: bool
    yaw: float  # as it was set
    first: Replicate


class Sweep:
    """Its blocks are gone through in order, and it keeps what the finished ones have shown."""

    def __init__(self, job: ProbeJob, rig: RigConfig, finished: Finished, velocity: float) -> None:
        self._job, self._rig, self._finished, self.velocity = job, rig, finished, velocity
        self._ports = str(port_gauge(rig, "yaw")), str(port_gauge(rig, "pitch"))
        self.nulls: list[nulling.Null] = []
        self.taken: list[Taken] = []

    def offset_blocks(self, guess: float) -> Iterator[steps.Block]:
        for number in range(1, rules.OFFSETS + 1):
            key, point = self._names(f"scribe line {number}")
            place = self._place(0, 0.0)
            search = nulling.NullSearch(key, point, self.velocity, place, guess=guess)
            yield from search.blocks(self._rig, self._finished)
            if null := search.found(self._rig, self._finished):
                self.nulls.append(null)
                guess = null.angle

    def pitch_blocks(self, pitches: Sequence[int], is_repeat: bool) -> Iterator[steps.Block]:
        """Two replicates, and then the further ones that §10.6.13 asks for."""
        is_first_sweep = self.velocity == min(self._job.velocity) and not is_repeat
        for number in (1, 2):
            for step in pitches:
                yield from self._at_the_null(step, number, is_repeat)
                if is_first_sweep and number == 1 and step == 0:
                    yield from self._sign_check()
        for step in pitches:
            two = [each.first for each in self.at(step, is_repeat)]
            for number in range(3, rules.replicates_needed(two, self._job.difference_over) + 1):
                for block in self._at_the_null(step, number, is_repeat):
                    yield self.after_moving_away(block, step)

    def after_moving_away(self, block: steps.Block, step: int) -> steps.Block:
        """§10.6.13. It is read there, as a person is asked to move a probe only for a reading."""
        away = self._place(step - _AWAY if step > 0 else step + _AWAY, self._expected_null(0))
        head = tunnel.velocity_head(self.velocity)
        zero = steps.Zero("zero, away")
        opening = tunnel.opening(self._rig, self.velocity, LARGEST_HEAD * head, away, zero)
        settle = steps.Settle(*(factor * head for factor in _BELIEVABLE))
        sample = steps.Sample("away", self._rig.settling.gauge_window)
        return replace(block, steps=(*opening, settle, sample, *block.steps))

    def at(self, step: int, is_repeat: bool) -> list[Taken]:
        return [each for each in self.taken if (each.step, each.is_repeat) == (step, is_repeat)]

    def keys(self, taken: Sequence[Taken]) -> list[str]:
        return [key for each in taken for key in each.pair.keys(self._rig)]

    def replicates(self, taken: Sequence[Taken], finished: Finished) -> list[Replicate]:
        """Each time that a pair was measured again is one more."""
        later = (
            self._read(each.pair, each.step, each.yaw, block)
            for each in taken
            for block in again.attempts(finished, *self.keys([each]))[1:]
        )
        return [*(each.first for each in taken), *later]

    def run(self, finished: Finished) -> Run:
        settings = {
            step: Setting(*(self.replicates(self.at(step, x), finished) for x in (False, True)))
            for step in sorted({each.step for each in self.taken})
        }
        return Run(self.velocity, [Offset(x.angle, x.noise) for x in self.nulls], settings)

    def _at_the_null(self, step: int, number: int, is_repeat: bool) -> Iterator[steps.Block]:
        kind = "repeat, replicate" if is_repeat else "replicate"
        key, point = self._names(f"pitch {rules.named(step)}, {kind} {number}")
        by_hand = hand_axes_of(self._rig).get(YAW)
        half_step = by_hand.resolution / 2 if by_hand else 0.0
        null = self._expected_null(step)
        for tries in range(1, _MOST_TRIES + 1):
            pair = PairSet(f"{key}, try {tries}, pair ", point, 1)
            yaw = nulling.settable(self._rig, YAW, null)
            if (found := (yield from self._measure(pair, step, yaw))) is None:
                return
            allowed = _AT_THE_NULL if tries < _MOST_TRIES else _NEAR_THE_NULL
            if abs(found.off_null) <= allowed + half_step:
                self.taken.append(Taken(pair, step, is_repeat, yaw, found))
                return
            null = yaw - found.off_null
        raise steps.JobStopped(
            f"at {point}, the yaw null moved each time that it was set. Check that the probe is "
            "held firmly in its mount."
        )

    def _sign_check(self) -> Iterator[steps.Block]:
        """A yaw gauge that reads P3 - P2 finds the null too, but would double what is taken out."""
        null = self._expected_null(0)
        yaw = nulling.settable(self._rig, YAW, null - math.copysign(_ASIDE, null))
        key, point = self._names("check of the yaw gauge")
        if aside := (yield from self._measure(PairSet(f"{key}, pair ", point, 1), 0, yaw)):
            at_null = self.taken[0].first
            excess = aside.probe - aside.standard * at_null.probe / at_null.standard
            if abs(excess - aside.off_null * self._slope) < abs(excess):
                raise steps.JobStopped(
                    f"the {self._rig.called(self._ports[0])} reads P3−P2, where P2−P3 is needed. "
                    "Swap its two lines. Its high side takes the port that is on the low side of "
                    "the P1−P2 gauge."
                )

    def _measure(
        self, pair: PairSet, step: int, yaw: float
    ) -> Generator[steps.Block, None, Replicate | None]:
        """Returns its reading, once it has been measured."""
        job, rig = self._job, self._rig
        if refusal := nulling.axes_of(rig)[YAW].refusal(YAW, yaw):
            raise steps.JobStopped(f"at {pair.point}, the yaw null is out of reach: {refusal}")
        averaging = targets.first_averaging(job, job.averaging, job.target_uncertainty)
        head, place = LARGEST_HEAD * tunnel.velocity_head(self.velocity), self._place(step, yaw)
        (block,) = pair.blocks(rig, self.velocity, head, place, averaging, self._ports, _BELIEVABLE)
        yield replace(block, point=pair.point)
        if not was_measured(self._finished, block.key):
            return None
        return self._read(pair, step, yaw, self._finished[block.key])

    @property
    def _slope(self) -> float:
        return fmean(each.slope for each in self.nulls)

    def _expected_null(self, step: int) -> float:
        """The latest at the nearest pitch."""
        if not self.taken:
            return self.nulls[-1].angle if self.nulls else 0.0
        return min(reversed(self.taken), key=lambda each: abs(each.step - step)).first.yaw or 0.0

    def _read(self, pair: PairSet, step: int, yaw: float, block: Outcomes) -> Replicate:
        rig, alone = self._rig, dict.fromkeys(pair.keys(self._rig), block)
        ((standard, p1_p2, gauge, air, together),) = pair.readings(rig, alone)
        (p2_p3,), (p4_p5,) = (pair.port_readings(rig, alone, name) for name in self._ports)
        # P1 less the mean of P2 and P3, which a small yaw does not change.
        probe = p1_p2.value + p2_p3.value / 2
        off_null = p2_p3.value / self._slope
        apart = math.hypot(*(each.noise / each.value for each in (standard, p1_p2)))
        gauges = (
            gauge,
            together.probe_gauge if together else gauge,
            gauge_facts(rig, self._ports[1], p4_p5.value),
            gauge_facts(rig, self._ports[0], p2_p3.value),
        )
        return Replicate(
            nulling.settable(rig, PITCH, step * STEP),
            yaw - off_null,
            standard.value,
            probe,
            p4_p5.value,
            Gauges(*(replace(each, name=f"the {rig.called(each.name)}") for each in gauges)),
            air,
            f1_noise=p4_p5.noise / probe,
            f2_noise=(together.noise if together else apart) / 2,
            off_null=off_null,
        )

    def _place(self, step: int, yaw: float) -> steps.Position:
        wanted = {YAW: yaw, PITCH: step * STEP}
        axes = {axis: nulling.settable(self._rig, axis, angle) for axis, angle in wanted.items()}
        return steps.Position("probe", self._job.slot, axes=axes)

    def _names(self, what: str) -> tuple[str, str]:
        """A block's key, and its point."""
        return f"{self.velocity:.6f} m/s, {what}", f"{self.velocity:.1f} m/s, {what}"
