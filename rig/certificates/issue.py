"""From readings to a numbered draft: analyse, record, then write the files."""

import json
import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from rig.certificates import pdf
from rig.certificates.display import Display
from rig.certificates.document import Circumstances, Document, build_document
from rig.certificates.layout import Layout, build_layout
from rig.certificates.result import Result
from rig.errors import NotWritten
from rig.files import write_whole
from rig.procedures import Procedure
from rig.record.store import Record


@dataclass(frozen=True)
class Draft:
    procedure: Procedure[Any]
    readings: object
    result: Result
    circumstances: Circumstances

    def compose(self, number: str | None) -> tuple[Document, Layout]:
        display = Display(self.circumstances.units)
        sections = self.procedure.present(self.readings, self.result, display)
        return (
            build_document(number, self.circumstances, self.result, self.readings),
            build_layout(number, self.circumstances, self.result, sections),
        )


def enter(draft: Draft, record: Record) -> str:
    """Give a draft its number, and its place in the record."""

    def compose(number: str) -> tuple[Document, Any]:
        document, layout = draft.compose(number)
        return document, to_jsonable_python(layout)

    circumstances = draft.circumstances
    series = f"{'SIM-' if circumstances.simulated else ''}{circumstances.prepared.year}"
    return record.add_certificate(series, compose)


def reprint(number: str, record: Record, folder: Path) -> Document:
    document, layout = record.certificate(number)
    stem = file_stem(document)
    try:
        return _write(document, TypeAdapter(Layout).validate_python(layout), folder, stem)
    except (OSError, pdf.PrintError) as error:
        raise NotWritten(
            f"Certificate {number} is recorded, but its files were not written: {error}\n"
            f"Mend that, then run: flowrig reprint {number}"
        ) from error


def write_unnumbered(draft: Draft, folder: Path) -> Document:
    """Outside a lab there is no record to fall back on, so no earlier draft is overwritten."""
    document, layout = draft.compose(None)
    base = f"draft_{_file_name(layout.item)}"
    stems = (base if copy == 1 else f"{base}_{copy}" for copy in count(1))
    free = next(stem for stem in stems if not any(folder.glob(f"{stem}.*")))
    return _write(document, layout, folder, free)


def _write(document: Document, layout: Layout, folder: Path, stem: str) -> Document:
    """The stored JSON names its files by name alone; the returned one gives whole paths."""
    names = {"pdf": f"{stem}.pdf", "json": f"{stem}.json"}
    pages = pdf.render(layout)
    stored = document | {"files": {**names, "dcc": None}}
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / names["pdf"], pages)
    text = json.dumps(stored, indent=2, ensure_ascii=False, allow_nan=False)
    write_whole(folder / names["json"], f"{text}\n".encode())
    paths = {kind: str((folder / name).resolve()) for kind, name in names.items()}
    return document | {"files": {**paths, "dcc": None}}


def file_stem(document: Document) -> str:
    return f"{document['number']}_{_file_name(document['item']['id'])}"


def _file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:40] or "item"
