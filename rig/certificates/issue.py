"""From readings to a numbered draft, and from the record to a certificate's files."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from rig.base.errors import InputError, NotWritten
from rig.base.files import write_whole
from rig.certificates import dcc, pdf
from rig.certificates.document import Circumstances, as_bytes, build_document, upgraded
from rig.certificates.layout import build_layout, result_sections, scope_of_uncertainty
from rig.certificates.naming import stem_of, void_notice_name
from rig.certificates.printable import stationery_of
from rig.certificates.seal import sealed
from rig.certificates.shortening import shortened
from rig.lab.lab import Lab
from rig.metrology.display import Display
from rig.procedure.interface import Procedure
from rig.procedure.result import Document, Result
from rig.procedure.sections import Section
from rig.procedure.titles import procedure_title, result_label
from rig.record.register import Entry, Register, void_sentence

_SECTIONS = TypeAdapter(list[Section])


@dataclass(frozen=True)
class Draft:
    procedure: Procedure[Any]
    readings: object
    result: Result
    circumstances: Circumstances
    origin: dict[str, Any]

    def compose(self, number: str | None, stem: str = "") -> Entry:
        unsealed = build_document(number, self.circumstances, self.result, self.readings, stem)
        document = sealed(unsealed)
        sections = sections_for(self.procedure, self.readings, self.result, document)
        name, followed = self.procedure.name, self.procedure.followed
        labels = {each: result_label(name, each) for each in followed}
        wording = {"procedure_title": procedure_title(name), "labels": labels}
        return Entry(document, to_jsonable_python(sections), self.origin, followed, wording)


def sections_for(
    procedure: Procedure[Any], readings: object, result: Result, document: Document
) -> list[Section]:
    display = Display.of(document)
    own = procedure.present(readings, result, display)
    scope = scope_of_uncertainty(document)
    sections = result_sections(result, own, display, document["decision_rule"], scope)
    return shortened(sections, "All are in the JSON file that is attached to this PDF.")


def enter(draft: Draft, register: Register, replaces: str | None = None) -> str:
    """Give a draft its number, and its place in the record."""
    circumstances = draft.circumstances
    assert circumstances.lab is not None
    series = circumstances.lab.series(circumstances.prepared.year, circumstances.simulated)
    return register.add(series, circumstances.lab.first_serial, draft.compose, replaces)


def make_files(document: Document, sections: Any, stationery: pdf.Stationery) -> dict[str, bytes]:
    """By kind. The PDF carries the other two."""
    files = {"json": as_bytes(document), "dcc": dcc.to_xml(document)}
    layout = build_layout(document, _SECTIONS.validate_python(sections))
    attached = {document["files"][kind]: content for kind, content in files.items()}
    return files | {"pdf": pdf.render(layout, stationery, attached)}


def files_of(number: str, register: Register, lab: Lab) -> dict[str, bytes]:
    """An issued certificate's are kept, byte for byte. A void draft's say that it is void."""
    if issued := register.issued_files(number):
        return issued
    entry = register.entry(number)
    document = register.document(number) if register.listed(number)["voided"] else entry.document
    return make_files(sealed(upgraded(document)), entry.sections, stationery_of(lab))


def void_notice(document: Document) -> bytes:
    """An issued certificate's files never change, so this goes beside them."""
    warning = f"Certificate {document['number']} is VOID, and must not be used."
    return f"{warning}\n{void_sentence(document['voided'])}\n".encode()


def has_its_files(document: Document, folder: Path) -> bool:
    names = [*document["files"].values()]
    if document.get("voided"):
        names.append(void_notice_name(document))
    return all((folder / name).exists() for name in names)


def reprint(number: str, register: Register, lab: Lab, folder: Path | None = None) -> Document:
    register.listed(number)  # an unknown number is refused as such
    try:
        files = files_of(number, register, lab)
        return _write(register.document(number), files, folder or lab.certificates)
    except (OSError, pdf.PrintError, InputError) as error:
        raise NotWritten(
            f"Certificate {number} is recorded, but its files were not written: {error}\n"
            f"Mend that, then run: flowrig reprint {number}"
        ) from error


def write_unnumbered(draft: Draft, folder: Path) -> Document:
    """Outside a lab there is no record to fall back on, so no earlier draft is overwritten."""
    base = stem_of(None, draft.circumstances.parameters.item)
    stems = (base if copy == 1 else f"{base}_{copy}" for copy in count(1))
    entry = draft.compose(None, next(stem for stem in stems if not any(folder.glob(f"{stem}.*"))))
    return _write(entry.document, make_files(entry.document, entry.sections, pdf.PLAIN), folder)


def _write(document: Document, files: dict[str, bytes], folder: Path) -> Document:
    """The stored JSON names its files by name alone; the returned one gives whole paths."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = {kind: folder / name for kind, name in document["files"].items()}
    for kind, path in paths.items():
        write_whole(path, files[kind])
    if document.get("voided"):  # last, so that `reprint` can tell that the others were written
        write_whole(folder / void_notice_name(document), void_notice(document))
    return document | {"files": {kind: str(path.resolve()) for kind, path in paths.items()}}
