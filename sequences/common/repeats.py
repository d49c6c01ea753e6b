"""The repeatability of runs that are made a few at a time."""

import math
from statistics import fmean

from rig.metrology.terms import Term

_SCANS = 10  # the least that a run's own noise rests on


def repeatability(groups: list[list[float]], noises: list[float], count: int) -> Term:
    """For the mean of `count` runs. A few can agree by luck, so their own noise is the floor."""
    deviations = [each - fmean(group) for group in groups for each in group]
    freedom = len(deviations) - len(groups)
    between, within = (
        math.hypot(*deviations) / math.sqrt(freedom),
        math.hypot(*noises) / math.sqrt(len(noises)),
    )
    if between < within:
        between, freedom = within, _SCANS * len(noises)
    return Term("Repeatability", between / math.sqrt(count), "1", freedom=freedom)
