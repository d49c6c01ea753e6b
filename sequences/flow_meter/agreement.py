"""Which of the runs at one flow count, by Method 2A §10.1.7.

The method allows up to six runs, and does not say which may be set aside. We count only runs that
follow one another, so that nobody can pick the three that suit them.
"""

from collections.abc import Iterator

from rig.procedure.result import within
from sequences.flow_meter.parameters import MOST_RUNS


def spread_of(values: list[float]) -> float:
    return max(values) - min(values)


def agreeing(found: list[float], needed: int, limit: float) -> range | None:
    """The places of the longest row of Ym values within the limit, and of equals the first.

    `needed` of them must be among the first six, unless the rig could not make so many.
    """
    needed, best = min(needed, len(found)), range(0)
    for start in _starts(found, needed):
        stop = start
        while stop < len(found) and within(spread_of(found[start : stop + 1]), limit):
            stop += 1
        best = max(best, range(start, stop), key=len)
    return best if len(best) >= needed else None


def nearest(found: list[float], needed: int, limit: float) -> range:
    """Those that agree, or else the row that comes nearest to it."""
    needed = min(needed, len(found))
    start = min(_starts(found, needed), key=lambda x: spread_of(found[x : x + needed]))
    return agreeing(found, needed, limit) or range(start, start + needed)


def needs_another(found: list[float], needed: int, limit: float) -> bool:
    return len(found) < MOST_RUNS and agreeing(found, needed, limit) is None


def remarks(flow: int, found: list[float], needed: int, limit: float) -> Iterator[str]:
    places = agreeing(found, needed, limit)
    if places is None:
        lack = f"At flow {flow}, no {needed} runs in a row agree within {limit:g}"
        if len(found) < MOST_RUNS:
            yield f"{lack}. Method 2A §10.1.7 allows up to {MOST_RUNS}, and {len(found)} were made."
        else:
            yield f"{lack} in {max(needed, MOST_RUNS)} runs, so the meter is not suitable for use."
    elif len(places) < len(found):
        yield (
            f"At flow {flow}, the {len(found)} runs spread by {spread_of(found):.4f}. Only runs "
            f"{flow}.{places.start + 1} to {flow}.{places.stop} count towards Ym (Method 2A "
            "§10.1.7). The repeatability in U is from all runs."
        )


def _starts(found: list[float], needed: int) -> range:
    return range(max(min(len(found), MOST_RUNS) - needed, 0) + 1)
