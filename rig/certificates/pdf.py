"""A layout as PDF/A, set by typst. Text goes in as JSON data, so it is never read as markup."""

import json
import re
from importlib import resources

import typst
from pydantic_core import to_jsonable_python

from rig.certificates.layout import Layout
from rig.certificates.sections import Plot

_FONT_PROBE = b'#set document(title: "probe")\n#sys.inputs.text'


class PrintError(Exception):
    pass


def render(layout: Layout) -> bytes:
    from rig.certificates.plot import draw

    data = to_jsonable_python(layout)
    for section, entry in zip(layout.sections, data["sections"], strict=True):
        if isinstance(section, Plot):
            entry["svg"] = draw(section).decode("utf-8")
    template = (resources.files("rig.certificates") / "certificate.typ").read_bytes()
    return _compile(template, {"layout": json.dumps(data)})


def require_glyphs(text: str) -> None:
    """Raises PrintError now, for text that would stop a certificate from being printed later."""
    if not text.isascii():
        _compile(_FONT_PROBE, {"text": text})


def _compile(source: bytes, inputs: dict[str, str]) -> bytes:
    # In PDF/A mode a missing glyph is an error; otherwise it would be drawn as a box.
    try:
        pdf = typst.compile(source, format="pdf", sys_inputs=inputs, pdf_standards=["a-3b"])
    except typst.TypstError as error:
        if missing := re.search(r'text `?"(.+?)"`? could not be displayed', str(error)):
            message = f'no installed font can print "{missing[1]}". Install one that can.'
            raise PrintError(message) from error
        raise PrintError(f"the PDF could not be set: {error}") from error
    assert isinstance(pdf, bytes)
    return pdf
