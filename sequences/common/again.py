"""Measuring points again, where the rig's unsteadiness leaves the verdict open or U too large.

The repeats are averaged with the first readings, and never replace them. Against a flow that
wanders slowly, that helps more than one long average, as the readings to be compared take turns.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from statistics import fmean, stdev
from typing import Any, NamedTuple, TypeVar

from rig.blocks.outcomes import Finished, Outcomes, behaviours, was_measured
from rig.plugin import Term, steps

T = TypeVar("T")
MOST_TIMES = 8
SIGMAS = 2.5  # of the rig's noise: how far it may have moved a value
_NEGLIGIBLE, _CLEARLY_OUT = 0.5, 1.5  # times the limit
_AGAIN = ", again "


class Doubt(NamedTuple):
    key: str  # of a block that is to be measured again
    subject: str  # what cannot be judged yet
    of_verdict: bool = True  # otherwise, the result stands even if the doubt remains


def is_open(value: float, limit: float, doubt: float) -> bool:
    """Whether an error of the rig's could fail a good item here, or pass a clearly bad one."""
    if doubt <= _NEGLIGIBLE * limit:
        return False
    return value - doubt <= limit if value > limit else value + doubt > _CLEARLY_OUT * limit


def until_decided(
    blocks: Iterable[steps.Block],
    finished: Finished,
    *doubts: Callable[[Finished], Iterable[Doubt]],
) -> Iterator[steps.Block]:
    """The blocks, and then their repeats. Raises NotCalibrated if those do not settle it."""
    own = {}
    for block in blocks:
        own[block.key] = block
        yield block
    if not (own.keys() <= finished.keys() and behaviours(finished)):
        return
    so_far = {key: block for key, block in finished.items() if key.partition(_AGAIN)[0] not in own}
    so_far |= {key: finished[key] for key in own}
    for number in range(1, MOST_TIMES + 1):
        found = [doubt for source in doubts for doubt in source(so_far)]
        if number == MOST_TIMES:
            _require_verdict(found)
            return
        doubted = {doubt.key for doubt in found}
        repeats = [
            replace(block, key=_key(key, number), point=f"{block.point}, measurement {number + 1}")
            for key, block in own.items()
            if key in doubted or _key(key, number) in finished
        ]
        yield from repeats
        if not (repeats and all(each.key in finished for each in repeats)):
            return
        so_far |= {each.key: finished[each.key] for each in repeats}


def _require_verdict(doubts: list[Doubt]) -> None:
    if subjects := [each.subject for each in doubts if each.of_verdict]:
        raise steps.NotCalibrated(
            f"the rig was too unsteady to judge {subjects[0]}, although it was measured "
            f"{MOST_TIMES} times. This is no fault of the item. Look for draughts, check the fan "
            "and the gauge, and run the job again."
        )


def attempts(finished: Finished, key: str) -> list[Outcomes]:
    """A block and its repeats. There are none if it is still to come, or was left out."""
    keys = key, *(_key(key, number) for number in range(1, MOST_TIMES))
    return [finished[each] for each in keys if was_measured(finished, each)]


def remarks(finished: Finished, has_target: bool) -> list[str]:
    numbers = [int(key.partition(_AGAIN)[2]) for key in finished if _AGAIN in key]
    if not numbers:
        return []
    cause = "To lower U," if has_target else "The rig was unsteady, so"
    return [
        f"{cause} readings were taken up to {max(numbers) + 1} times. Each value that is shown is "
        "the mean of all its readings."
    ]


def pooled(repeats: Sequence[T]) -> T:
    """The mean of like readings, field by field. Noise falls with the root of their number."""
    first: Any = repeats[0]
    if len(repeats) == 1 or any(each is None for each in repeats):
        return repeats[0]
    every: Sequence[Any] = repeats
    found: Any = first
    if isinstance(first, float):
        found = fmean(every)
    elif isinstance(first, Term):
        found = _pooled_term(every)
    elif isinstance(first, list):
        terms = [term for each in every for term in each]
        sources = dict.fromkeys(term.source for term in terms)
        found = [_pooled_term([x for x in terms if x.source == source]) for source in sources]
    elif is_dataclass(first) and not isinstance(first, type):
        columns = {x.name: [getattr(each, x.name) for each in every] for x in fields(first)}
        found = replace(first, **{name: _pooled_field(name, x) for name, x in columns.items()})
    result: T = found
    return result


def no_less_than_scatter(noise: Term, values: Sequence[float]) -> Term:
    """Repeats that disagree by more than their noise say that the noise is larger."""
    if len(values) < 2 or (found := stdev(values) / math.sqrt(len(values))) <= abs(noise.shift):
        return noise
    return replace(noise, uncertainty=found, sensitivity=1.0)


def _pooled_field(name: str, values: list[Any]) -> Any:
    if name == "noise" and isinstance(values[0], float):
        return math.hypot(*values) / len(values)
    return pooled(values)


def _pooled_term(terms: Sequence[Term]) -> Term:
    first, root_of_squares = terms[0], math.hypot(*(each.uncertainty for each in terms))
    divisor = len(terms) if first.freedom else math.sqrt(len(terms))
    sensitivity = fmean(each.sensitivity for each in terms)
    return replace(first, uncertainty=root_of_squares / divisor, sensitivity=sensitivity)


def _key(key: str, number: int) -> str:
    return f"{key}{_AGAIN}{number}"
