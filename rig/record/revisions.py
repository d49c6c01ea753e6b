"""Readings that were corrected, and blocks that were set aside to be measured again.

Nothing is overwritten. A block keeps what was first typed, and these rows are laid over it.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

# A point that a person asked to have measured again; a later block, which is done again after it;
# or a block that a correction made needless.
Cause = Literal["repeated", "followed", "needless"]
BROKEN_OFF = "broken off, to measure a point again or after a correction"


class Correction(NamedTuple):
    entry: int
    label: str
    was: str  # as a person reads it
    now: str
    value: float
    utc: str
    person: str
    reason: str


class Retraction(NamedTuple):
    key: str
    first_scan: int  # with the key, it names one row of the blocks
    point: str
    cause: Cause
    utc: str
    person: str
    reason: str


def latest_values(corrections: Iterable[Correction]) -> dict[int, float]:
    return {each.entry: each.value for each in corrections}
