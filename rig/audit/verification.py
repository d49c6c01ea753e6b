"""Verifies whatever a user names: a JSON, XML or PDF file, an evidence bundle, or a number."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rig.audit import bundle, verifying
from rig.audit.evidence import Evidence, gathered
from rig.audit.life_cycle import register_for
from rig.audit.verifying import Check
from rig.certificates import lookup
from rig.certificates.document import FORMAT_VERSION, Document, as_bytes
from rig.certificates.printable import stationery_of
from rig.certificates.seal import seal_of
from rig.config.lab import Lab
from rig.errors import InputError
from rig.files import decode, read_bytes


@dataclass(frozen=True)
class Verification:
    document: Document | None
    checks: list[Check]
    notes: list[str]

    @property
    def passed(self) -> bool:
        return all(each.passed is not False for each in self.checks)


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
    checks = [
        verifying.seal(text),
        verifying.consistency(document),
        verifying.recomputation(document),
    ]
    known = lookup.recorded(document["number"], lab) if lab and document["number"] else None
    notes = list(_notes(document, known))
    if lab and known:
        with register_for(lab, document["number"]) as register:
            entry = register.entry(document["number"])
            evidence = evidence or gathered(entry.origin, register.record)
            issued = register.issued_files(document["number"]) or {}
        same = document["seal"] in (known["seal"], entry.document["seal"])
        same &= not document["approval"] or files.get("pdf", issued.get("pdf")) == issued.get("pdf")
        checks.append(
            Check(
                "record",
                same,
                "This lab's record holds the very same certificate."
                if same
                else "This lab's record holds another certificate under this number.",
            )
        )
    elif lab and document["number"] and (document["lab"] or {}).get("name") == lab.rig.lab.name:
        checks.append(Check("record", False, "It names this lab, whose record has no such number."))
    else:
        checks.append(
            Check(
                "record",
                None,
                "It was not compared with the lab's record. Someone who has flowrig could have "
                "changed it and sealed it anew.",
            )
        )
    if evidence:
        checks.append(verifying.raw_readings(document, evidence))
    else:
        checks.append(
            Check(
                "raw readings",
                None,
                "Its readings and references were not traced to the raw scans or the sheet. Ask "
                "the lab for the evidence bundle.",
            )
        )
    if all(each.passed is not False for each in checks):
        checks += _file_checks(document, files, lab, path)
    checks.append(
        Check(
            "measurement",
            None,
            "No check can show that the readings were taken well, or that the references were as "
            "stated.",
        )
    )
    return Verification(document, checks, notes)


def _open(name: Path, path: Path, lab: Lab | None) -> tuple[dict[str, bytes], Evidence | None]:
    if lab and (known := lookup.recorded(number := name.as_posix(), lab)):
        with register_for(lab, number) as register:
            return register.issued_files(number) or {"json": as_bytes(known)}, None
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
            versions = range(1, FORMAT_VERSION + 1)
            return any(
                seal_of(written | {"format_version": n}) == written["seal"] for n in versions
            )
    return True


def _file_checks(
    document: Document, files: dict[str, bytes], lab: Lab | None, path: Path
) -> Iterator[Check]:
    if "dcc" in files:
        yield verifying.digital_certificate(document, files["dcc"])
    if "pdf" not in files:
        yield Check(
            "pages", None, "No PDF was looked at. To compare its pages, verify the PDF itself."
        )
        return
    yield verifying.pages(document, files["pdf"], stationery_of(lab))
    if json.loads(lookup.attached_to(files["pdf"], path)["json"]).get("seal") != document["seal"]:
        yield Check("attachment", False, "The PDF carries other data than the JSON file beside it.")
    yield verifying.signature(files["pdf"])


def _notes(document: Document, known: Document | None) -> Iterator[str]:
    if document["simulated"]:
        yield "It is SIMULATED: no instrument was measured."
    if not document["approval"]:
        yield "It is a DRAFT, and not valid until it is authorised."
    if successor := (known or document).get("superseded_by"):
        yield f"It is SUPERSEDED by {successor}."
