"""What an analysis returns. Numbers are unrounded SI."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from rig.blocks.outcomes import Mark
from rig.metrology.quantity import Budget, Quantity

Verdict = Literal["pass", "fail", "none"]
NOT_CALIBRATED = "Not calibrated"  # how such a headline begins
Document = dict[str, Any]  # a certificate, as its JSON


@dataclass(frozen=True)
class Criterion:
    name: str
    value: float | None  # None where a person confirmed it
    limit: float | None
    passed: bool
    clause: str
    unit: str = "1"
    relation: Literal["<=", ">="] = "<="
    decisive: bool = True  # False where a failure does not fail the item
    guard: float = 0.0  # the limit was narrowed by this
    if_failed: str = ""  # what a failure that is not decisive leads to
    other_limit: float | None = None  # of a range, whose nearer end is `limit`


def is_not_calibrated(document: Document) -> bool:
    """Its readings are given, but through no fault of the item they do not serve their purpose."""
    return document["verdict"] == "none" and bool(document["headline"].startswith(NOT_CALIBRATED))


def quantities(point: Mapping[str, object]) -> dict[str, Quantity]:
    return {name: each for name, each in point.items() if isinstance(each, Quantity)}


def within(value: float, limit: float) -> bool:
    """value <= limit, where a value on the limit passes in spite of binary arithmetic."""
    return value <= limit or math.isclose(value, limit, rel_tol=1e-9)


def at_most(name: str, value: float, limit: float, clause: str, unit: str = "1") -> Criterion:
    return Criterion(name, value, limit, within(value, limit), clause, unit, "<=")


def at_least(name: str, value: float, limit: float, clause: str, unit: str = "1") -> Criterion:
    return Criterion(name, value, limit, within(limit, value), clause, unit, ">=")


def between(
    name: str, value: float, low: float, high: float, clause: str, unit: str = "1"
) -> Criterion:
    if value < (low + high) / 2:
        return replace(at_least(name, value, low, clause, unit), other_limit=high)
    return replace(at_most(name, value, high, clause, unit), other_limit=low)


@dataclass(frozen=True)
class Result:
    title: str
    method: str
    verdict: Verdict
    headline: str  # the verdict in a plain sentence
    results: dict[str, Quantity]
    points: list[dict[str, Quantity | float | str | bool]]
    budgets: list[Budget] = field(default_factory=list)
    criteria: list[Criterion] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # deviations from the method, and gaps
    references: list[str] = field(default_factory=list)  # of the lab's, by name
    decision_rule: str = ""  # where it is not simple acceptance of a method's limits
    marks: list[Mark] = field(default_factory=list)
    model: dict[str, Any] | None = None  # what `apply` needs, beyond the results
    # The results that make up a curve. Rounded to their U they would no longer give it.
    coefficients: list[str] = field(default_factory=list)
    digits: int = 7  # that they need
