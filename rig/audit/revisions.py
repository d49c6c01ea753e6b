"""What a certificate and its evidence say of corrected readings and of repeated points."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from rig.blocks.corrections import corrected
from rig.blocks.outcomes import Finished, outcomes_from
from rig.certificates.printable import unprintable
from rig.lab.lab import Lab
from rig.record.runs import RecordedRun


def evidence_of(run: RecordedRun, job: int) -> dict[str, Any]:
    """A key is left out where it would be empty, so that earlier evidence keeps its digest."""
    found = {
        "corrections": [each._asdict() for each in run.corrections(job)],
        "retractions": [
            each._asdict() | {"outcomes": run.raw_block(job, each.key, each.first_scan)}
            for each in run.retractions(job)
        ],
    }
    return {key: rows for key, rows in found.items() if rows}


def as_typed(evidence: dict[str, Any]) -> Finished:
    return {key: outcomes_from(block) for key, block in evidence["blocks"].items()}


def as_corrected(evidence: dict[str, Any]) -> Finished:
    values = {each["entry"]: each["value"] for each in evidence.get("corrections", ())}
    return corrected(as_typed(evidence), values)


def remarks(evidence: dict[str, Any], lab: Lab) -> Iterator[str]:
    """Every one is named, as an assessor must see how often it was done."""
    if rows := evidence.get("corrections"):
        opening = "A typed reading was corrected"
        if len(rows) > 1:
            opening = f"Typed readings were corrected {len(rows)} times"
        each = (f"{x['label']}, from {x['was']} to {x['now']}, {_signed(x, lab)}." for x in rows)
        yield f"{opening} during the run. The record keeps what was first typed. {' '.join(each)}"
    retractions = evidence.get("retractions", ())
    if rows := [x for x in retractions if x["cause"] == "repeated"]:
        opening = "A point was measured again"
        if len(rows) > 1:
            opening = f"Points were measured again {len(rows)} times"
        each = (f"{x['point']}, asked for {_signed(x, lab)}." for x in rows)
        yield (
            f"{opening} at the operator’s request. The earlier readings are kept in the record, "
            f"and are not used. {' '.join(each)}"
        )
    if points := [x["point"] for x in retractions if x["cause"] == "needless"]:
        yield (
            "These were measured only because of a reading that was later corrected. They are "
            f"kept in the record, and are not used: {'; '.join(points)}."
        )


def _signed(row: dict[str, Any], lab: Lab) -> str:
    when = datetime.fromisoformat(row["utc"]).astimezone(UTC)
    reason = f" (“{_printable(row['reason'], lab)}”)" if row["reason"] else ""
    return f"by {_printable(row['person'], lab)} on {when:%Y-%m-%d at %H:%M} UTC{reason}"


def _printable(text: str, lab: Lab) -> str:
    """A letter that no font has must not cost the item its certificate."""
    if any(unprintable(text, lab)):
        return text.encode("ascii", "backslashreplace").decode()
    return text
