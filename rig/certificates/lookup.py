"""Finds the certificate that a user names: by its JSON file, its PDF, or its number in a lab."""

import json
from contextlib import closing
from pathlib import Path

from rig.certificates.document import FORMAT_VERSION, Document
from rig.errors import refuse
from rig.files import decode, read_bytes
from rig.folder import LabFolder
from rig.record.store import Record

_LARGEST = 50_000_000


def load_certificate(name: Path, lab: LabFolder | None = None) -> Document:
    if (
        lab
        and not (name := lab.find(name)).exists()
        and len(name.parts) == 1
        and name.suffix.lower() not in (".json", ".pdf")
    ):
        with closing(Record(lab.record_file(simulated=str(name).startswith("SIM-")))) as record:
            return dict(record.certificate(str(name))[0])
    path = name.with_suffix(".json") if name.suffix.lower() == ".pdf" else name
    return parse_certificate(read_bytes(path, _LARGEST), path)


def parse_certificate(data: bytes, source: Path) -> Document:
    try:
        document = json.loads(decode(data, source))
    except ValueError as error:
        raise refuse(source, "", f"is not a certificate's JSON file ({error}).") from None
    if not isinstance(document, dict) or not {"format_version", "procedure", "results"} <= set(
        document
    ):
        raise refuse(source, "", "is not a certificate's JSON file.")
    if document["format_version"] not in range(1, FORMAT_VERSION + 1):
        message = f"has format {document['format_version']}, from a newer flowrig. Upgrade flowrig."
        raise refuse(source, "", message)
    return document


def cautions(document: Document, source: object) -> list[str]:
    """About using a certificate's numbers. A failed one is refused."""
    name = document.get("number") or "This certificate"
    if document.get("verdict") == "fail":
        raise refuse(source, "", f"{name} says FAIL, so its values must not be used.")
    found = (
        [f"{name} is SIMULATED: no instrument was measured."] if document.get("simulated") else []
    )
    if document.get("status") != "issued":
        found.append(
            f"{name} is {'a draft' if document.get('status') == 'draft' else 'superseded'}."
        )
    return found
