"""How one certificate cites another, such as the survey of the tunnel in which it was made.

The record is searched when the draft is made, so a job can cite an earlier job of its own run.
What was found joins the evidence, so `verify` never needs the other certificate.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, ClassVar


@dataclass(frozen=True)
class Cited:
    """A certificate, as it stood when it was cited."""

    number: str
    item: str
    calibrated: date | None
    verdict: str
    issued: bool
    model: dict[str, Any] | None
    customer: str = ""


@dataclass(frozen=True)
class Citation:
    """Give the readings a field of a subclass, and `cited` is filled in before the analysis."""

    procedure: ClassVar[str]  # whose certificates are looked at
    cited: Cited | None = field(default=None, kw_only=True)

    def choose(self, earlier: list[Cited]) -> Cited | None:
        """`earlier` has those that still stand and are not from a later day, oldest first."""
        return earlier[-1] if earlier else None
