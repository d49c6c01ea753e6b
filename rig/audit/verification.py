"""Verifies whatever a user names: a JSON, XML or PDF file, an evidence bundle, or a number."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rig.audit import bundle
from rig.audit.checklist import Subject, failures, run_checks
from rig.audit.evidence import Evidence, gathered
from rig.audit.life_cycle import register_for
from rig.audit.shortcomings import void_citations
from rig.audit.single_checks import Check, Recorded
from rig.base.errors import InputError, refuse
from rig.base.files import decode, read_bytes
from rig.certificates import lookup
from rig.certificates.document import FORMAT_VERSION, as_bytes
from rig.certificates.seal import seal_of
from rig.lab.lab import Lab
from rig.procedure.result import Document
from rig.record.register import void_sentence


@dataclass(frozen=True)
class Verification:
    document: Document | None
    checks: list[Check]
    notes: list[str]

    @property
    def passed(self) -> bool:
        return not failures(self.checks)


def verify(name: Path, lab: Lab | None) -> Verification:
    path = lab.find(name) if lab else name
    files, evidence = _open(name, path, lab)
    text = decode(files["json"], path)
    try:
        document = lookup.parse_certificate(files["json"], path)
    except InputError as error:
        if not _is_spoilt(text):
            raise
        return Verification(None, [Check("seal", False, f"The data were changed: {error}")], [])
    known = lookup.recorded(document["number"], lab) if lab and document["number"] else None
    recorded, void_sources = None, []
    if lab and known:
        with register_for(lab, document["number"]) as register:
            entry = register.entry(document["number"])
            evidence = evidence or gathered(entry.origin, register.record)
            issued = register.issued_files(document["number"]) or {}
            void_sources = void_citations(register, document["number"])
        recorded = Recorded((entry.document["seal"], known["seal"]), issued.get("pdf"))
    checks = run_checks(Subject(path, files, document, evidence, recorded, lab))
    if voided := (known or document).get("voided"):
        checks.append(Check("status", False, void_sentence(voided)))
    return Verification(document, checks, [*_notes(document, known), *void_sources])


def _open(name: Path, path: Path, lab: Lab | None) -> tuple[dict[str, bytes], Evidence | None]:
    number = name.as_posix()
    if lab and (known := lookup.recorded(number, lab)):
        with register_for(lab, number) as register:
            return register.issued_files(number) or {"json": as_bytes(known)}, None
    if lab and not name.suffix and not path.exists():
        raise refuse(number, "", "is neither a certificate in this lab's record nor a file.")
    data = read_bytes(path, lookup.LARGEST)
    if data.startswith(b"PK"):
        return bundle.unpack(data, path)
    if lookup.is_pdf(data):
        return lookup.attached_to(data, path) | {"pdf": data}, None
    if path.suffix.lower() == ".xml":
        return {"json": read_bytes(path.with_suffix(".json"), lookup.LARGEST), "dcc": data}, None
    return {"json": data}, None


def _is_spoilt(text: str) -> bool:
    """A certificate that no longer reads as one, and not some other file or a newer format."""
    if '"format_version"' not in text:
        return False
    with suppress(ValueError, TypeError, KeyError, RecursionError):
        written = json.loads(text)
        if written["format_version"] > FORMAT_VERSION:
            relabelled = (written | {"format_version": n} for n in range(1, FORMAT_VERSION + 1))
            return written["seal"] in map(seal_of, relabelled)
    return True


def _notes(document: Document, known: Document | None) -> Iterator[str]:
    if document["simulated"]:
        yield "It is SIMULATED: no instrument was measured."
    if (known or document).get("voided"):
        yield "It is VOID, and must not be used."
    elif not document["approval"]:
        yield "It is a DRAFT, and not valid until it is authorised."
    if successor := (known or document).get("superseded_by"):
        yield f"It is SUPERSEDED by {successor}."
