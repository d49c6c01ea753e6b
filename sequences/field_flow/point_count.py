"""How many traverse points a site needs: Method 1 §11.2, and Method 1A §11.2."""

from rig.procedure.result import within

# Distances are in diameters. One before a disturbance counts as four times as much after one.
BEFORE_TO_AFTER = 4
LEAST_AFTER, LEAST_BEFORE = 2.0, 0.5
# The points that are needed below each distance after a disturbance.
_FIGURES = {"1-1": ((5, 24), (6, 20), (7, 16), (8, 12)), "1-2": ((6, 16), (7, 12))}
# Table 1-1: for each number of points, those along the longer and the shorter side.
MATRICES = {
    9: (3, 3),
    12: (4, 3),
    16: (4, 4),
    20: (5, 4),
    25: (5, 5),
    30: (6, 5),
    36: (6, 6),
    42: (7, 6),
    49: (7, 7),
}


def at_best(is_round: bool, is_large: bool) -> int:
    """Far from any disturbance. A large duct is one of more than 0.61 m (24 in.)."""
    if is_large:
        return 12
    return 8 if is_round else 9


def from_figure(figure: str, after: float, is_round: bool, is_large: bool) -> int:
    for limit, count in _FIGURES[figure]:
        if not within(limit, after):
            return count if is_round else min(each for each in MATRICES if each >= count)
    return at_best(is_round, is_large)


def at_alternative_site(is_round: bool) -> int:
    """§11.5.2"""
    return 40 if is_round else 42
