"""The inspection that Method 2G §10.2.1 asks for before each calibration, as that cites it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from rig.base.names import search_key
from rig.procedure.citing import Citation, Cited
from rig.procedure.result import Criterion
from sequences.type_s.parameters import TubeParameters

_CLAUSE = "EPA Method 2G §10.2.1"
_RECENT = 30  # days: our reading of "before each calibration"


@dataclass(frozen=True)
class Inspected(Citation):
    procedure = "type-s-inspection"

    item: str
    customer: str
    stated: str | None  # by the job or the sheet
    day: date | None  # of the calibration

    @classmethod
    def of(cls, tube: TubeParameters, day: date | None) -> "Inspected":
        return cls(tube.item, tube.customer, tube.inspection_certificate, day)

    def choose(self, earlier: list[Cited]) -> Cited | None:
        """The tube's latest by Method 2G, passed or failed."""
        alike = [each for each in earlier if self._is_marked_alike(each)]
        owners = {_customer_of(each) for each in alike} | {search_key(self.customer)}
        # Where the marking has only one customer, a certificate that names none is theirs too.
        if len(owners - {""}) > 1:
            alike = [each for each in alike if _customer_of(each) == search_key(self.customer)]
        return alike[-1] if alike else None

    def criteria(self) -> list[Criterion]:
        if (found := self._relied_on) is None:
            return []
        name = f"Inspection {found.number}"
        return [Criterion(name, None, None, found.verdict == "pass", _CLAUSE)]

    def sentence(self) -> str:
        if found := self._relied_on:
            when = f" of {found.calibrated}" if found.calibrated else ""
            outcome = "passed" if found.verdict == "pass" else "failed"
            return f"The tube {outcome} inspection {found.number}{when} (§10.2.1)."
        if self.stated:
            return f"The lab states that the tube passed this inspection (§10.2.1): {self.stated}."
        return "No inspection of the tube under §10.2.1 is on record."

    def warnings(self) -> Iterator[str]:
        found = self._relied_on
        if found is None and self.cited and self.cited.verdict != "pass":
            yield f"The tube failed its latest inspection on record, {self.cited.number}."
        if found is None and self.stated:
            yield "The tube’s inspection is cited as the lab states it, and was not checked."
        elif found is None:
            yield f"{_CLAUSE} asks for an inspection before each calibration; none is on record."
        elif found.calibrated and self.day and (self.day - found.calibrated).days > _RECENT:
            yield (
                f"The tube’s latest inspection was {(self.day - found.calibrated).days} days "
                f"before this calibration. {_CLAUSE} asks for one before each."
            )

    @property
    def _relied_on(self) -> Cited | None:
        """None where the lab names another than the record's."""
        if self.cited and self.stated and search_key(self.stated) != search_key(self.cited.number):
            return None
        return self.cited

    def _is_marked_alike(self, found: Cited) -> bool:
        """Two customers may mark their tubes alike."""
        if not found.model or search_key(found.item) != search_key(self.item):
            return False
        return bool(found.model["standard"] == "epa-2g")


def _customer_of(inspection: Cited) -> str:
    return search_key(inspection.model["customer"]) if inspection.model else ""
