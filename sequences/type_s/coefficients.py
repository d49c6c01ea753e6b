"""The methods' own arithmetic: Cp for each pair, its mean and deviation, and the verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from rig.plugin import at_most, steps
from rig.procedure.result import Criterion
from sequences.type_s.readings import Pair
from sequences.type_s.standards import Standard, clause

LIMIT = 0.01  # on each deviation and on the side difference, in all four texts
CALIBRATIONS_AFTER_FAILURE = 3  # the failed one and two more: D3796 §9.1.3


def coefficient(pair: Pair, cp_std: float) -> float:
    return cp_std * math.sqrt(pair.standard.value / pair.probe.value)


@dataclass(frozen=True)
class SideResult:
    pairs: list[Pair]
    coefficients: list[float]

    @property
    def mean(self) -> float:
        return fmean(self.coefficients)

    @property
    def deviation(self) -> float:
        # D3796 Eq. 5 prints brackets for these bars, which would always give zero.
        return fmean(abs(each - self.mean) for each in self.coefficients)


@dataclass(frozen=True)
class Calibration:
    number: int
    sides: dict[steps.Side, SideResult]

    @property
    def side_difference(self) -> float | None:
        return abs(self.sides["A"].mean - self.sides["B"].mean) if len(self.sides) == 2 else None

    def criteria(self, standard: Standard, suffix: str = "") -> list[Criterion]:
        source = clause(standard, "deviation")
        found = [
            at_most(f"Average deviation, side {side}{suffix}", result.deviation, LIMIT, source)
            for side, result in self.sides.items()
        ]
        if self.side_difference is not None:
            source = clause(standard, "side difference")
            found.append(at_most(f"Side difference{suffix}", self.side_difference, LIMIT, source))
        return found

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.criteria("method-2"))


def by_side(pairs: Sequence[Pair], cp_std: float) -> dict[steps.Side, SideResult]:
    sides = {side: [x for x in pairs if x.side == side] for side in sorted({x.side for x in pairs})}
    return {
        side: SideResult(own, [coefficient(pair, cp_std) for pair in own])
        for side, own in sides.items()
    }


def calibrations(pairs: Sequence[Pair], cp_std: float) -> list[Calibration]:
    return [
        Calibration(number, by_side([x for x in pairs if x.calibration == number], cp_std))
        for number in sorted({pair.calibration for pair in pairs})
    ]


def decisive(made: list[Calibration]) -> list[Calibration]:
    """The calibrations that give the result and the verdict."""
    repeated = len(made) == CALIBRATIONS_AFTER_FAILURE and not made[0].passed
    return made[1:] if repeated else made
