"""The U that a job asks for. Its readings start short, and are repeated only where U needs it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import import_module
from typing import Annotated, NamedTuple, TypeVar

from pydantic import AfterValidator

from rig.blocks.outcomes import Finished
from rig.config.fields import about, allowance
from rig.lab.rig_file import RigConfig
from rig.metrology.allowance import Allowance
from rig.metrology.quantity import Budget
from rig.plugin import Findings, Parameters
from rig.procedure import capability
from sequences.common import again

Seconds = TypeVar("Seconds", float, float | None)
_SHORTEST = 10.0  # seconds of averaging, where the job gives none
_WORTH_IT = 0.05  # of U: what a repeat must gain, where the target is out of reach
_MOST_NAMED = 4
_MOST_OF_A_COEFFICIENT = 0.25


def _not_of_span(target: Allowance) -> Allowance:
    if target.of_span:
        raise ValueError("cannot be of span. Give an amount, or a share of reading.")
    return target


def _a_small_amount(target: Allowance) -> Allowance:
    if target.fixed >= _MOST_OF_A_COEFFICIENT:
        raise ValueError('is too large for a coefficient. For a share, write "1 % of reading".')
    return target


ABOUT = about(
    'Give the expanded uncertainty that you need, as an amount, a share such as "1 % of reading", '
    "or their sum. Readings are then kept short, and repeated up to eight times to reach it."
)
_CHECKED = AfterValidator(_not_of_span)
_SMALL = AfterValidator(_a_small_amount)
OfCoefficient = Annotated[Annotated[Allowance, allowance("1"), _CHECKED, _SMALL] | None, ABOUT]
OfVelocity = Annotated[Annotated[Allowance, allowance("m/s"), _CHECKED] | None, ABOUT]
OfPressure = Annotated[Annotated[Allowance, allowance("Pa"), _CHECKED] | None, ABOUT]
OfTemperature = Annotated[Annotated[Allowance, allowance("delta_K"), _CHECKED] | None, ABOUT]


class Reached(NamedTuple):
    """One result, as far as it has been measured."""

    subject: str
    budget: Budget
    level: float  # what "of reading" refers to
    keys: Sequence[str]  # of its blocks; none, if repeats would hide a fault of the item


def first_averaging(job: Parameters, usual: Seconds, target: Allowance | None) -> Seconds | float:
    is_given = usual is not None and "averaging" in job.model_fields_set
    return _SHORTEST if target and not is_given else usual


def prepare(target: Allowance | None, analysis: str, findings: Findings) -> None:
    """`analysis` is the module that works out U. Importing it in mid-run would stall the scans."""
    if target:
        import_module(analysis)
        findings.warnings.append(
            "The time leaves out the repeats for the target uncertainty. Rehearse the job on the "
            "simulated rig, to see whether it can reach that U, and how long it takes."
        )


class Target:
    """`reached` is not called for a job that asks for no U."""

    def __init__(
        self,
        job: Parameters,
        wanted: Allowance | None,
        procedure: str,
        rig: RigConfig,
        reached: Callable[[Finished], Iterable[Reached]],
    ) -> None:
        self._wanted = wanted or Allowance()
        self._display = rig.lab.display(job.units)
        self._floor = capability.floors(rig).get(procedure, Allowance()) if wanted else Allowance()
        self._reached = reached if wanted else lambda finished: ()

    def doubts(self, finished: Finished) -> Iterator[again.Doubt]:
        for each in self._reached(finished):
            aim = max(self._wanted.at(each.level), self._floor.at(each.level))
            times = min((len(again.attempts(finished, key)) for key in each.keys), default=0)
            if times and _is_worth_repeating(each.budget, aim, times):
                yield from (again.Doubt(key, each.subject, of_verdict=False) for key in each.keys)

    def remarks(self, finished: Finished) -> list[str]:
        missed = [
            each
            for each in self._reached(finished)
            if max(each.budget.result.U or 0.0, self._floor.at(each.level))
            > self._wanted.at(each.level)
        ]
        if not missed:
            return []
        more = f", and {len(missed) - _MOST_NAMED} more" if missed[_MOST_NAMED:] else ""
        named = ", ".join(each.subject for each in missed[:_MOST_NAMED])
        target = self._in_words(missed[0].budget.result.unit)
        return [
            f"U is larger than the job’s target of {target} for {named}{more}. The results hold "
            "with the U that is stated."
        ]

    def _in_words(self, unit: str) -> str:
        parts = []
        if fixed := self._wanted.fixed:
            parts.append(f"{fixed / self._display.size(unit):.3g} {self._display.symbol(unit)}")
        if share := self._wanted.of_reading:
            parts.append(f"{100 * share:.3g} % of reading")
        return " + ".join(each.strip() for each in parts)


def _is_worth_repeating(budget: Budget, aim: float, times: int) -> bool:
    """Repeats lower only the Type A terms, whose variance falls with their number."""
    found = budget.result.U or 0.0
    if found <= aim:
        return False
    variance = sum(line.contribution**2 for line in budget.lines)
    share = sum(line.contribution**2 for line in budget.lines if line.type == "A") / variance

    def after(total: int) -> float:
        return found * math.sqrt(1 - share + share * times / total)

    return after(again.MOST_TIMES) <= aim or after(times + 1) <= (1 - _WORTH_IT) * found
