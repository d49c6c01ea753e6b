"""A draft is approved once and then never changes. An amendment is a new certificate."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from rig.audit import verifying
from rig.audit.drafting import draft_from_run, draft_from_sheet
from rig.audit.evidence import Evidence, gathered, rig_table, sheet_origin
from rig.certificates import pdf, signing
from rig.certificates.document import Document, upgraded
from rig.certificates.issue import enter, make_files, reprint
from rig.certificates.printable import lab_problems, stationery_of, unprintable
from rig.certificates.seal import sealed
from rig.config.fields import Name, Table, Text
from rig.config.lab import Lab
from rig.config.validation import validate
from rig.errors import InputError, Problem, refuse
from rig.files import read_bytes
from rig.folder import LabFolder
from rig.record.register import Register
from rig.record.store import Record


class _Words(Table):
    by: Name
    reason: Text = ""


@dataclass(frozen=True)
class Amendment:
    by: str
    reason: str
    changes: Mapping[str, str] = field(default_factory=dict)
    sheet: Path | None = None  # a corrected one
    references: bool = False  # take their values from today's rig.toml


@contextmanager
def register_for(lab: LabFolder, number: str) -> Iterator[Register]:
    if not lab.record_for(number).exists():
        raise refuse(number, "", "there is no such certificate in this lab.")
    with closing(Record(lab.record_for(number))) as record:
        yield Register(record)


def approve(lab: Lab, number: str, by: str, now: datetime) -> Document:
    by = _checked(lab, by).by
    with register_for(lab, number) as register:
        register.require_draft(number)
        entry = register.entry(number)
        draft = upgraded(entry.document)
        checks = verifying.against_evidence(draft, gathered(entry.origin, register.record))
        if failed := [each.text for each in checks if each.passed is False]:
            raise refuse(
                number,
                "",
                f"does not follow from its readings: {' '.join(failed)} Make a new draft with: "
                "flowrig amend",
            )
        approval = {"by": by, "date": max(now.astimezone().date().isoformat(), draft["prepared"])}
        document = sealed(draft | {"status": "issued", "approval": approval})
        try:
            files = make_files(document, entry.sections, stationery_of(lab))
        except pdf.PrintError as error:
            raise refuse(number, "", str(error)) from error
        if lab.rig.lab.signing and not document["simulated"]:
            files["pdf"] = signing.sign(files["pdf"], lab, by)
        register.issue(number, by, now, files)
        return reprint(number, register, lab)


def gaps(document: Document) -> list[str]:
    """What ISO/IEC 17025 §7.8 asks for and this certificate does not say."""
    said = {
        "the customer": document["customer"]["name"],
        "the date of calibration": document["calibrated"],
        "the ambient conditions": document["conditions"],
        "a reference": document["references"],
    }
    return [name for name, value in said.items() if not value]


def amend(lab: Lab, number: str, amendment: Amendment, today: date) -> Document:
    words = _checked(lab, amendment.by, amendment.reason)
    if not words.reason:
        raise refuse("--reason", "", "is empty. The replacement must say why it is made.")
    with register_for(lab, number) as register:
        entry = register.entry(number)
        origin = _amended(entry.origin, amendment, lab)
        if "run" in origin:
            draft = draft_from_run(origin, register.record, lab, entry.document["simulated"], today)
            if problems := [
                Problem("--set", x.key, str(x))
                for x in unprintable(draft.circumstances.parameters.model_dump(), lab)
            ]:
                raise InputError(problems)
        else:
            draft = draft_from_sheet(origin, amendment.sheet or Path(origin["sheet"]), lab, today)
        # A draft never went out, so its replacement cites the last one that did.
        issued = (
            number if register.listed(number)["approved_by"] else register.issued_ancestor(number)
        )
        cited = {"number": issued or number, "reason": words.reason, "by": words.by}
        circumstances = replace(
            draft.circumstances, replaces=cited, simulated=entry.document["simulated"]
        )
        return reprint(
            enter(replace(draft, circumstances=circumstances), register, number), register, lab
        )


def _checked(lab: Lab, by: str, reason: str = "") -> _Words:
    words = validate(_Words, {"by": by, "reason": reason}, "")
    problems = [Problem(f"--{x.key}", "", str(x)) for x in unprintable(words.model_dump(), lab)]
    if problems := problems + lab_problems(lab):
        raise InputError(problems)
    return words


def _amended(origin: Evidence, amendment: Amendment, lab: Lab) -> Evidence:
    origin = origin | {"changes": {**origin["changes"], **amendment.changes}}
    if path := amendment.sheet:
        if "run" in origin:
            raise refuse(
                "--sheet",
                "",
                "this certificate comes from a run, whose readings cannot be replaced.",
            )
        new = sheet_origin(
            None,
            origin["procedure"],
            path.name,
            read_bytes(path),
            origin["encoding"],
            origin["changes"],
        )
        origin = new | {"rig": origin["rig"]}
    if amendment.references:
        then, now = origin["rig"], rig_table(lab)
        rig: dict[str, Any] = then | {
            "references": then["references"] | now["references"],
            "lab": now["lab"],
        }
        if "orifices" in then and "orifices" in now:
            rig["orifices"] = now["orifices"]
        origin["rig"] = rig
    return origin
