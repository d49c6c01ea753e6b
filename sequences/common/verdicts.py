"""The verdict and its headline, from a procedure's criteria."""

import math
from collections.abc import Iterable
from dataclasses import replace

from rig.plugin import Term
from rig.procedure.result import Criterion, Verdict
from sequences.common.again import is_open

UNDECIDED = "not judged"
_DISAGREEMENT = "Disagreement"


def disagreement(subject: str, difference: float, explained: float, unit: str) -> list[Term]:
    """The term by which U covers a difference. `explained` is its standard uncertainty so far."""
    if (excess := difference**2 - (2 * explained) ** 2) <= 0:
        return []
    return [Term.limit(f"{_DISAGREEMENT} {subject}", math.sqrt(excess), unit)]


def dispute_in(terms: Iterable[Term]) -> float:
    """Expanded: how far the rig's own references leave a result in doubt."""
    return 2 * math.hypot(*(x.shift for x in terms if x.source.startswith(_DISAGREEMENT)))


def unless_disputed(criterion: Criterion, error: float, limit: float, dispute: float) -> Criterion:
    """An item is neither failed nor passed for what may be a reference's fault."""
    is_within_dispute = limit < abs(error) <= limit + dispute
    if not (is_within_dispute or is_open(abs(error), limit, dispute)):
        return criterion
    return replace(criterion, passed=False, decisive=False, if_failed=UNDECIDED)


def decide(
    own: list[Criterion], set_up: list[Criterion], found: str, subject: str
) -> tuple[Verdict, str]:
    """`own` judge the item, and `set_up` the calibration. `found` is the result, in a sentence."""
    if failed := _failed(set_up):
        return "fail", f"This calibration is not valid. Not met: {failed}."
    if failed := _failed(own):
        return "fail", f"{subject} is out of limits. Not met: {failed}."
    if any(each.if_failed == UNDECIDED for each in own):
        return "none", (
            f"No conformity is stated: the rig’s references disagreed by too much to judge "
            f"{subject.lower()}, which is not its fault. U covers that. {found}"
        )
    if not own:
        return "none", f"{found} No specification was given, so no conformity is stated."
    return "pass", f"{subject} is within its limits. {found}"


def _failed(criteria: list[Criterion]) -> str:
    names = (each.name for each in criteria if each.decisive and not each.passed)
    return "; ".join(name[0].lower() + name[1:] if name[:2] != "Ym" else name for name in names)
