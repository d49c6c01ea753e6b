"""A draft is approved once and then never changes. An amendment is a new certificate.

A draft or an issued certificate can be voided. It keeps its number and its place in the record.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from rig.audit import expiry, single_checks
from rig.audit.checklist import Subject, failures, run_checks
from rig.audit.drafts import draft_from_run, draft_from_sheet
from rig.audit.evidence import Evidence, gathered, mapping_of, sheet_entries
from rig.audit.shortcomings import void_citations
from rig.audit.single_checks import Check, Recorded
from rig.base.errors import InputError, NotWritten, Problem, refuse
from rig.base.files import read_bytes
from rig.base.folder import LabFolder
from rig.certificates import lookup, pdf, signing
from rig.certificates.document import as_bytes, upgraded
from rig.certificates.issue import enter, make_files, reprint
from rig.certificates.printable import lab_problems, stationery_of, unprintable
from rig.certificates.seal import sealed
from rig.config.fields import Name, Table, Text
from rig.config.validation import validate
from rig.lab.lab import Lab
from rig.procedure.result import Document
from rig.record.bookings import Bookings, identity
from rig.record.register import Register
from rig.record.store import Record
from rig.sheets.mapping import NO_MAPPING, ColumnMapping

# An amendment takes these off a certificate by giving them no value.
_REMOVABLE = ("due", "date", "reference", "temperature", "barometric_pressure", "humidity")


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
    mapping: ColumnMapping = field(default_factory=ColumnMapping)  # what is to change in it


@dataclass(frozen=True)
class Approvals:
    issued: list[Document] = field(default_factory=list)
    refused: dict[str, InputError] = field(default_factory=dict)  # by number; they stay drafts
    unwritten: list[str] = field(default_factory=list)  # why an issued one's files are missing


@dataclass(frozen=True)
class Voiding:
    document: Document
    citing: list[str]  # the standing certificates that rest on it
    notes: list[str]  # what is left for a person to do
    unwritten: str = ""  # why its files do not say so yet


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
        if causes := " ".join(void_citations(register, number)):
            raise refuse(number, "", f"cannot be issued. {causes} {_new_draft(number)}")
        entry = register.entry(number)
        draft = upgraded(entry.document)
        # The issued certificate is sealed anew, which would hide a change to its draft.
        _require_passed([single_checks.seal(as_bytes(entry.document).decode())], draft)
        approval = {"by": by, "date": max(now.astimezone().date().isoformat(), draft["prepared"])}
        document = sealed(draft | {"status": "issued", "approval": approval})
        try:
            files = make_files(document, entry.sections, stationery_of(lab))
        except pdf.PrintError as error:
            raise refuse(number, "", str(error)) from error
        if lab.rig.lab.signing and not document["simulated"]:
            files["pdf"] = signing.sign(files["pdf"], lab, by)
        _require_verified(files, number, gathered(entry.origin, register.record), lab)
        register.issue(number, by, now, files)
        return reprint(number, register, lab)


def approve_several(lab: Lab, numbers: Sequence[str], by: str, now: datetime) -> Approvals:
    """A number that is no draft's is a slip in the list, so nothing is issued.

    After that each is issued or refused by itself, and one that fails its checks holds up no other.
    """
    _checked(lab, by)
    numbers = list(dict.fromkeys(numbers))
    _require_drafts(lab, numbers)
    done = Approvals()
    for number in numbers:
        try:
            done.issued.append(approve(lab, number, by, now))
        except InputError as error:
            done.refused[number] = error
        except NotWritten as error:
            done.unwritten.append(str(error))
            with register_for(lab, number) as register:
                done.issued.append(register.document(number))
    return done


def _require_drafts(lab: Lab, numbers: list[str]) -> None:
    problems = []
    for number in numbers:
        try:
            with register_for(lab, number) as register:
                register.require_draft(number)
        except InputError as error:
            problems += error.problems
    if problems:
        fix = "Nothing was issued. Correct the list of numbers, and approve them again."
        raise InputError([*problems, Problem("", "", fix)])


def void(lab: Lab, number: str, by: str, reason: str, now: datetime) -> Voiding:
    words = _checked(lab, by, reason)
    if not words.reason:
        raise refuse("--reason", "", "is empty. The record must say why the certificate is void.")
    with register_for(lab, number) as register:
        register.void(number, words.by, words.reason, now)
        citing = [each["number"] for each in register.citing(number)]
        notes = list(after_voiding(register, number, citing, lab))
        try:
            return Voiding(reprint(number, register, lab), citing, notes)
        except NotWritten as error:
            return Voiding(register.document(number), citing, notes, str(error))


def after_voiding(register: Register, number: str, citing: list[str], lab: Lab) -> Iterator[str]:
    """What follows from a certificate's being void."""
    state = register.listed(number)
    if state["approved_by"]:
        who = state["customer"] or "whoever has it"
        yield f"It had been issued, and its files do not change. Tell {who} not to use it."
    for other in register.versions(number):
        if other["status"] == "issued":
            yield f"Certificate {other['number']} of the same calibration stands."
        elif other["status"] == "draft":
            yield f"Draft {other['number']} of the same calibration is left. Approve it or void it."
    if any(identity(each.job) == identity(state) for each in Bookings(register.record).waiting()):
        yield f"{state['item']} is on the bench again, and waits for a new calibration."
    if citing:
        yield f"These certificates rest on it: {', '.join(citing)}. Amend or void each of them."
    for name, reference in lab.rig.references.items():
        if reference.certificate == number:
            yield f"rig.toml names it as the certificate of the reference {name}. Correct that."


def _require_verified(files: dict[str, bytes], number: str, evidence: Evidence, lab: Lab) -> None:
    """The files are checked as `verify` will find them once the record holds them."""
    source = Path(number)
    try:
        document = lookup.parse_certificate(files["json"], source)
    except InputError as error:
        raise refuse(number, "", f"cannot be issued. {error} {_new_draft(number)}") from error
    recorded = Recorded((document["seal"],), files["pdf"])
    subject = Subject(source, files, document, evidence, recorded, lab, being_issued=True)
    _require_passed(run_checks(subject), document)


def _require_passed(checks: list[Check], document: Document) -> None:
    if failed := failures(checks):
        causes = " ".join(each.text for each in failed)
        fixes = " ".join(dict.fromkeys(_fix(each, document) for each in failed))
        raise refuse(document["number"], "", f"cannot be issued. {causes} {fixes}")


def _fix(failed: Check, document: Document) -> str:
    if failed.name == "signature":
        return "Check the key that lab.signing names in rig.toml, and approve it again."
    if failed.name == "conditions":
        return "Calibrate the item again."
    if failed.name == "consistency" and expiry.in_document(document):
        return expiry.FIX
    return _new_draft(document["number"])


def _new_draft(number: str) -> str:
    return f"Make a new draft with: flowrig amend {number} --reason TEXT"


def amend(lab: Lab, number: str, amendment: Amendment, today: date) -> Document:
    words = _checked(lab, amendment.by, amendment.reason)
    if not words.reason:
        raise refuse("--reason", "", "is empty. The replacement must say why it is made.")
    with register_for(lab, number) as register:
        register.require_amendable(number)
        entry = register.entry(number)
        simulated = entry.document["simulated"]
        origin = _amended(entry.origin, amendment, lab)
        if "run" in origin:
            draft = draft_from_run(origin, register.record, lab, simulated, today)
            faults = unprintable(draft.circumstances.parameters.model_dump(), lab)
            if problems := [Problem("--set", x.key, str(x)) for x in faults]:
                raise InputError(problems)
            if expired := expiry.in_draft(draft):
                raise refuse(number, "", f"{' '.join(expired)} {expiry.FIX}")
        else:
            source = amendment.sheet or Path(origin["sheet"])
            draft = draft_from_sheet(origin, source, lab, today, simulated)
        # A draft never went out, so its replacement cites the last one that did.
        was_issued = register.listed(number)["approved_by"]
        earlier = number if was_issued else register.issued_ancestor(number)
        cited = {"number": earlier or number, "reason": words.reason, "by": words.by}
        circumstances = replace(draft.circumstances, replaces=cited, simulated=simulated)
        successor = enter(replace(draft, circumstances=circumstances), register, number)
        return reprint(successor, register, lab)


def _checked(lab: Lab, by: str, reason: str = "") -> _Words:
    words = validate(_Words, {"by": by, "reason": reason}, "")
    problems = [Problem(f"--{x.key}", "", str(x)) for x in unprintable(words.model_dump(), lab)]
    problems += lab_problems(lab)
    if problems:
        raise InputError(problems)
    return words


def _amended(origin: Evidence, amendment: Amendment, lab: Lab) -> Evidence:
    removed = {key: None for key in _REMOVABLE if amendment.changes.get(key) == ""}
    origin = origin | {"changes": {**origin["changes"], **amendment.changes, **removed}}
    if "run" not in origin:
        origin["mapping"] = mapping_of(origin).changed_by(amendment.mapping).model_dump()
        if path := amendment.sheet:
            origin |= sheet_entries(path.name, read_bytes(path))
    elif amendment.mapping != NO_MAPPING:
        raise refuse("--column", "", "this certificate comes from a run, which has no columns.")
    elif amendment.sheet:
        message = "this certificate comes from a run, whose readings cannot be replaced."
        raise refuse("--sheet", "", message)
    if amendment.references:
        then, now = origin["rig"], lab.shareable_table()
        references = then["references"] | now["references"]
        rig = then | {"references": references, "lab": now["lab"]}
        if "orifices" in then and "orifices" in now:
            rig["orifices"] = now["orifices"]
        rig |= _recalibrated(then, now)
        origin["rig"] = rig
        if "run" in origin:
            origin.setdefault("rig_as_run", then)
    return origin


def _recalibrated(then: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """The tables that repeat a flow reference's certificate, unless another has been fitted."""

    def is_same(old: dict[str, Any], new: dict[str, Any]) -> bool:
        return "reference" in old and old["reference"] == new.get("reference")

    tables = ("iso_5167", "laminar_element")
    found = {key: now[key] for key in tables if is_same(then.get(key, {}), now.get(key, {}))}
    for name, old in then["channels"].items():
        if old["role"] == "reference-meter" and is_same(old, new := now["channels"].get(name, {})):
            meter = old | {"span_uncertainty": new.get("span_uncertainty", "0 %")}
            found["channels"] = then["channels"] | {name: meter}
    return found
