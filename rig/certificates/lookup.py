"""Finds the certificate that a user names: by its JSON file, its PDF, or its number in a lab."""

import io
import json
from contextlib import closing
from pathlib import Path

from pydantic import ValidationError

from rig.base.errors import refuse
from rig.base.files import decode, read_bytes
from rig.base.folder import LabFolder
from rig.certificates.document import FORMAT_VERSION, upgraded
from rig.certificates.naming import void_notice_name
from rig.certificates.seal import holds
from rig.certificates.shape import Certificate
from rig.procedure.result import Document
from rig.record.register import Register, void_sentence
from rig.record.store import Record

LARGEST = 100_000_000


def load_certificate(name: Path, lab: LabFolder | None = None) -> Document:
    """In the lab that made it, the record's own copy is used, as it stands today."""
    if lab and (found := recorded(name.as_posix(), lab)):
        return upgraded(found)
    path = lab.find(name) if lab else name
    data = read_bytes(path, LARGEST)
    data = attached_to(data, path)["json"] if is_pdf(data) else data
    document = parse_certificate(data, path)
    if not holds(decode(data, path)):
        message = "was changed since it was written, so its values must not be used."
        raise refuse(path, "", f"{message} See: flowrig verify")
    known = recorded(document["number"], lab) if lab and document["number"] else None
    if known and known["source"] == document["source"]:
        return upgraded(known)
    if (notice := path.with_name(void_notice_name(document))).exists():
        message = f"{document['number']} is void, so its values must not be used. See: {notice}"
        raise refuse(path, "", message)
    return document


def recorded(number: str, lab: LabFolder) -> Document | None:
    if not lab.record_for(number).exists():
        return None
    with closing(Record(lab.record_for(number))) as record:
        return Register(record).document(number) if Register(record).has(number) else None


def is_pdf(data: bytes) -> bool:
    return data.startswith(b"%PDF")


def attached_to(pdf: bytes, source: object) -> dict[str, bytes]:
    """A certificate's JSON and XML, by kind."""
    from pypdf import PdfReader

    try:
        attached = PdfReader(io.BytesIO(pdf)).attachments
        kinds = {".json": "json", ".xml": "dcc"}
        found = {kinds.get(Path(name).suffix, ""): copies[0] for name, copies in attached.items()}
    except Exception as error:  # pypdf raises many kinds for a damaged file
        raise refuse(source, "", f"is not a readable PDF ({error}).") from None
    if "json" not in found:
        fix = "Use the PDF as the lab sent it, or its JSON file."
        raise refuse(source, "", f"has no certificate's data attached. {fix}")
    return found


def parse_certificate(data: bytes, source: Path) -> Document:
    try:
        document = json.loads(decode(data, source))
    except (ValueError, RecursionError) as error:
        raise refuse(source, "", f"is not a certificate's JSON file ({error}).") from None
    if not isinstance(document, dict) or not isinstance(document.get("format_version"), int):
        raise refuse(source, "", "is not a certificate's JSON file.")
    version = document["format_version"]
    if version not in range(1, FORMAT_VERSION + 1):
        raise refuse(source, "", f"has format {version}, from a newer flowrig. Upgrade flowrig.")
    try:
        document = upgraded(document)
        Certificate.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"][:3]))
        raise refuse(source, key, f"is damaged ({first['msg']}).") from None
    return document


def cautions(document: Document, source: object) -> list[str]:
    """About using a certificate's numbers. A void or a failed one is refused."""
    name = document.get("number") or "This certificate"
    if voided := document.get("voided"):
        message = f"{name} is void, so its values must not be used. {void_sentence(voided)}"
        raise refuse(source, "", message)
    if document.get("verdict") == "fail":
        raise refuse(source, "", f"{name} says FAIL, so its values must not be used.")
    found = []
    if document.get("simulated"):
        found.append(f"{name} is SIMULATED: no instrument was measured.")
    if (status := document.get("status")) != "issued":
        found.append(f"{name} is {'a draft' if status == 'draft' else 'superseded'}.")
    return found
