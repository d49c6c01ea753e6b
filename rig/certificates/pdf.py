"""A layout as PDF/A-3, set by typst. Text goes in as JSON data, so it is never read as markup.

Only typst's own fonts and the lab's are used, so a certificate looks the same on every computer.
"""

import json
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import typst
from pydantic_core import to_jsonable_python

from rig.certificates.layout import Layout
from rig.procedure.sections import Plot

_PROBE = b"""#set document(title: "probe")
#sys.inputs.text
#let logo = json(bytes(sys.inputs.logo))
#if logo.len() > 0 { image(bytes(logo), width: 1cm, alt: "logo") }"""
_TYPES = {".json": "application/json", ".xml": "application/xml"}


class PrintError(Exception):
    pass


@dataclass(frozen=True)
class Stationery:
    fonts: Path | None = None
    logo: bytes = b""


PLAIN = Stationery()


def render(
    layout: Layout, stationery: Stationery = PLAIN, attached: Mapping[str, bytes] | None = None
) -> bytes:
    from rig.certificates.plot import draw

    data = to_jsonable_python(layout)
    for section, entry in zip(layout.sections, data["sections"], strict=True):
        if isinstance(section, Plot):
            entry["svg"] = draw(section).decode("utf-8")
    template = (resources.files("rig.certificates") / "certificate.typ").read_bytes()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # As files: inside the layout, typst would hold several copies of each.
        data["attached"] = []
        for number, (name, content) in enumerate((attached or {}).items()):
            Path(folder, str(number)).write_bytes(content)
            data["attached"].append((name, _TYPES[Path(name).suffix], str(number)))
        try:
            return compile_source(template, {"layout": json.dumps(data)}, stationery, folder)
        finally:
            _empty_cache()


def require_printable(text: str, stationery: Stationery = PLAIN) -> None:
    """Raises PrintError now, for what would stop a certificate from being printed later."""
    if stationery.logo or not text.isascii():
        compile_source(_PROBE, {"text": text}, stationery)


def _empty_cache() -> None:
    """typst keeps the work of its last ten documents, some 12 MB each, until others follow."""
    for _ in range(11):
        typst.compile(b"", format="pdf", ignore_system_fonts=True)


def compile_source(
    source: bytes, inputs: dict[str, str], stationery: Stationery, root: str | None = None
) -> bytes:
    fonts: list[Any] = [str(stationery.fonts)] if stationery.fonts else []
    # In PDF/A mode a missing glyph is an error; otherwise it would be drawn as a box.
    try:
        pdf = typst.compile(
            source,
            root=root,
            format="pdf",
            sys_inputs=inputs | {"logo": json.dumps(list(stationery.logo))},
            pdf_standards=["a-3b"],
            font_paths=fonts,
            ignore_system_fonts=True,
        )
    except typst.TypstError as error:
        if missing := re.search(r'text `?"(.+?)"`? could not be displayed', str(error)):
            fix = "Put one that can in a folder, and name that under [lab] in rig.toml"
            raise PrintError(f'no font can print "{missing[1]}". {fix}: fonts = "fonts"') from error
        raise PrintError(f"the PDF could not be set: {error}") from error
    assert isinstance(pdf, bytes)
    return pdf
