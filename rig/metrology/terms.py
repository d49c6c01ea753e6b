"""One line of a budget as plain data, which readings can carry and JSON can hold."""

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Term:
    source: str
    uncertainty: float  # standard
    unit: str
    sensitivity: float = 1.0
    freedom: float | None = None  # a Type A term has degrees of freedom
    distribution: str = "normal"

    @classmethod
    def limit(cls, source: str, half_width: float, unit: str, sensitivity: float = 1.0) -> "Term":
        return cls(source, half_width / math.sqrt(3), unit, sensitivity, None, "rectangular")

    @property
    def shift(self) -> float:
        return self.uncertainty * self.sensitivity

    def times(self, factor: float) -> "Term":
        return replace(self, sensitivity=self.sensitivity * factor)


def averaged(points: list[list[Term]]) -> list[Term]:
    """For the mean of several points, whose terms of one name are the same error."""
    merged = []
    for source in dict.fromkeys(term.source for terms in points for term in terms):
        own = [term for terms in points for term in terms if term.source == source]
        largest = max(own, key=lambda term: term.uncertainty)
        if largest.uncertainty:
            shift = sum(term.shift for term in own) / len(points)
            merged.append(replace(largest, sensitivity=shift / largest.uncertainty))
    return merged
