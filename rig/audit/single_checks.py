"""The single checks. Each says what it proved, what failed, or what it could not look at."""

import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from rig.audit import expiry, revisions
from rig.audit.evidence import Evidence, first_departure, is_first_release_sheet, rebuild
from rig.base.errors import KeyProblem
from rig.base.folder import SIMULATED_PREFIX
from rig.blocks.outcomes import measurements
from rig.certificates import dcc, pdf, signing
from rig.certificates.document import SOFTWARE, findings, reference_entries
from rig.certificates.issue import sections_for
from rig.certificates.layout import build_layout
from rig.certificates.seal import digest, holds
from rig.lab.lab import Lab
from rig.procedure.interface import find_procedure
from rig.procedure.result import Document

_TOLERANCE = 1e-6  # another computer's linear algebra differs in the last digits
_MOST_DIFFERENCES = 3
_FIRST_RELEASE = "flowrig 0.1.0"
_ABOUT_THE_CURVE = re.compile(r"points\[\d+\]\.error\.U |budgets\[")
_WORDING = ("name", "title", "clause", "source", "if_failed")


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool | None  # None: it could not be looked at
    text: str


@dataclass(frozen=True)
class Recorded:
    """What the lab's record holds under a certificate's number."""

    seals: tuple[str, ...]  # of the draft, and of the issued certificate
    pdf: bytes | None  # once it is issued


NO_PDF = Check("pages", None, "No PDF was looked at. To compare its pages, verify the PDF itself.")
MEASUREMENT = Check(
    "measurement",
    None,
    "No check can show that the readings were taken well, or that the references were as stated.",
)


def seal(text: str) -> Check:
    if not holds(text):
        outcome = "The data do not match their seal: something in them was changed."
        return Check("seal", False, outcome)
    outcome = "The data match their seal, so nothing in them was changed by accident."
    return Check("seal", True, outcome)


def consistency(document: Document) -> Check:
    name = "consistency"
    if faults := " ".join(_inconsistencies(document)):
        return Check(name, False, faults)
    return Check(name, True, "Its number, status and references' due dates agree with the rest.")


def _inconsistencies(document: Document) -> Iterator[str]:
    yield from expiry.in_document(document)
    number = document["number"]
    if number and number.startswith(SIMULATED_PREFIX) != document["simulated"]:
        yield "Its number and its mark disagree on whether it is simulated."
    if document["status"] == "issued" and not document["approval"]:
        yield "It is called issued, and nobody has authorised it."


def recomputation(document: Document) -> Check:
    name = "results"
    try:
        found = findings(_analysed(document)[2])
    except KeyProblem:
        cause = f"The procedure {document['procedure']} is not installed"
        return Check(name, None, f"{cause}, so nothing was worked out again.")
    except Exception as error:  # readings that were edited can be anything
        return Check(name, False, f"Its readings give no result ({type(error).__name__}).")
    differences = list(_differences({key: document[key] for key in found}, found))
    if not differences:
        text = "The results, their uncertainties and the verdict follow from the readings in it."
        return Check(name, True, text)
    if _is_rounding_of_first_release(document, differences):
        text = (
            "The curve, the points and the verdict follow from the readings in it. These "
            f"uncertainties depend on how {_FIRST_RELEASE} rounded: {_listed(differences)}."
        )
        return Check(name, None, text)
    text = f"The readings give other results: {_listed(differences)}."
    if document["software"] != SOFTWARE:
        text += f" It was made by {document['software']}, and this is {SOFTWARE}."
    return Check(name, False, text)


def _is_rounding_of_first_release(document: Document, differences: list[str]) -> bool:
    """The variance along a probe's curve is what is left where large terms cancel.

    So it depends on the order of the arithmetic, which is no longer that of the first release.
    """
    return (
        document["software"] == _FIRST_RELEASE
        and document["procedure"] == "averaging-probe"
        and all(_ABOUT_THE_CURVE.match(each) for each in differences)
    )


def record(
    document: Document, printed: bytes | None, recorded: Recorded | None, lab: Lab | None
) -> Check:
    if recorded is None:
        if lab and document["number"] and (document["lab"] or {}).get("name") == lab.rig.lab.name:
            return Check("record", False, "It names this lab, whose record has no such number.")
        risk = "Someone who has flowrig could have changed it and sealed it anew."
        return Check("record", None, f"It was not compared with the lab's record. {risk}")
    if document["seal"] not in recorded.seals:
        text = "This lab's record holds another certificate under this number."
        return Check("record", False, text)
    if document["approval"] and printed is not None and printed != recorded.pdf:
        return Check("record", False, "This lab's record holds another PDF under this number.")
    return Check("record", True, "This lab's record holds the very same certificate.")


def raw_readings(document: Document, evidence: Evidence | None, was_issued: bool = False) -> Check:
    name = "raw readings"
    if not evidence:
        text = "Its readings and references were not traced to the raw scans or the sheet."
        return Check(name, None, f"{text} Ask the lab for the evidence bundle.")
    if digest(evidence) != document["source"]["evidence"]:
        what = "The raw readings, or their set-up,"
        return Check(name, False, f"{what} are not those that this certificate was made from.")
    traced = _traced(document, evidence)
    # What the first release has issued still verifies, though it may have misread the sheet.
    if not traced.passed and was_issued and is_first_release_sheet(evidence):
        why = "It was issued when flowrig read sheets less carefully. Review it, and amend it."
        return Check(name, None, f"{traced.text} {why}")
    return traced


def _traced(document: Document, evidence: Evidence) -> Check:
    name = "raw readings"
    try:
        built = rebuild(evidence, Path(evidence.get("sheet", "the evidence")))
    except Exception as error:
        return Check(name, False, f"The evidence gives no readings ({error}).")
    known = built.rig.references if built.rig else {}
    listed = [each for each in document["references"] if "due" in each]
    used = reference_entries({x["id"]: known[x["id"]] for x in listed if x["id"] in known})
    found = {"readings": to_jsonable_python(built.readings), "references": used}
    stated = {"readings": document["readings"], "references": listed}
    if different := _listed(list(_differences(stated, found))):
        text = f"The raw readings and references give other values: {different}."
        return Check(name, False, text)
    if built.finished is None:
        text = "Its readings and references follow from the sheet and the lab's set-up."
        return Check(name, True, text)
    scans = [json.loads(row[3]) for row in evidence["scans"]]
    measured = measurements(revisions.as_typed(evidence))
    for channel in {name for each in measured for name in each.series}:
        averaged = {value for each in measured for value in each.series.get(channel, ())}
        if not averaged <= {scan.get(channel) for scan in scans}:
            return Check(name, False, f"Readings of {channel} were averaged that no scan holds.")
    origin = f"{len(scans)} recorded scans and the rig's set-up"
    return Check(name, True, f"Its readings and references follow from {origin}.")


def conditions(evidence: Evidence, was_issued: bool) -> Check:
    name, source = "conditions", Path("the evidence")
    built = rebuild(evidence, source)
    if (departure := first_departure(evidence, built, source)) is None:
        text = "Each point was measured in the conditions that its job asked for."
        return Check(name, True, text)
    text = f"It was not measured as its job asked ({departure})."
    # What the first release has issued still verifies. It recorded no parts with its readings.
    if was_issued and all(x.fitted is None for x in measurements(built.finished or {})):
        return Check(name, None, f"{text} It was issued before flowrig checked this. Review it.")
    return Check(name, False, text)


def digital_certificate(document: Document, xml: bytes) -> Check:
    from xml.etree.ElementTree import ParseError, canonicalize

    if document["software"] != SOFTWARE:
        return Check("XML", None, f"The XML was not compared: that needs {document['software']}.")
    try:
        stated = canonicalize(from_file=io.BytesIO(xml), strip_text=True)
        expected = canonicalize(dcc.to_xml(document), strip_text=True)
    except (ParseError, ValueError):
        return Check("XML", False, "The digital certificate cannot be read.")
    if stated != expected:
        return Check("XML", False, "The digital certificate differs from the data.")
    return Check("XML", True, "The digital certificate says the same as the data.")


def pages(document: Document, printed: bytes, stationery: pdf.Stationery) -> Check:
    if document["software"] != SOFTWARE:
        return _pages_not_compared(document["software"])
    try:
        sections = sections_for(*_analysed(document), document)
        expected = pdf.render(build_layout(document, sections), stationery)
    except (pdf.PrintError, KeyProblem):
        return _pages_not_compared("the lab's fonts and procedures")
    if _is_annotated(printed):
        text = "Notes or marks were laid over the pages. Use the PDF as the lab sent it."
        return Check("pages", False, text)
    if _text(expected) != _text(printed):
        text = "The text on the pages differs from the data attached to them."
        return Check("pages", False, text)
    text = "The text on the pages says the same as the data. Pictures were not compared."
    return Check("pages", True, text)


def _pages_not_compared(needed: str) -> Check:
    return Check("pages", None, f"The printed pages were not compared: that needs {needed}.")


def attachments(
    document: Document, attached: Mapping[str, bytes], files: Mapping[str, bytes]
) -> Iterator[Check]:
    """A customer may be sent the PDF alone, so the copies in it must be as good as the files."""
    if attached["json"] != files["json"] and not _has_seal(attached["json"], document["seal"]):
        yield Check("attachment", False, "The PDF carries other data than the JSON file beside it.")
    xml = attached.get("dcc")
    if xml and xml != files.get("dcc") and digital_certificate(document, xml).passed is False:
        yield Check("attachment", False, "The XML that the PDF carries differs from the data.")


def signature(printed: bytes) -> Check:
    name = "signature"
    if not signing.is_signed(printed):
        return Check(name, None, "The PDF is not signed, so nothing in it shows who made it.")
    try:
        sound, signer = signing.signature_of(printed)
    except ImportError:
        return Check(name, None, "The PDF is signed, but checking that needs pyHanko.")
    if not sound:
        return Check(name, False, f"The PDF was changed after it was signed: {signer}.")
    text = f"The PDF is unchanged since it was signed by {signer}."
    return Check(name, True, f"{text} Ask the lab whether that key is theirs.")


def _analysed(document: Document) -> tuple[Any, Any, Any]:
    procedure = find_procedure(document["procedure"])
    readings = TypeAdapter(procedure.readings_type()).validate_python(document["readings"])
    return procedure, readings, procedure.analyse(readings)


def _has_seal(data: bytes, expected: str) -> bool:
    try:
        text = data.decode()
        return holds(text) and json.loads(text)["seal"] == expected
    except (ValueError, AttributeError):  # it is no certificate's JSON
        return False


def _is_annotated(printed: bytes) -> bool:
    """An unseen signature field does not count."""
    marks = [x.get_object() for page in _pages_of(printed) for x in page.annotations or ()]
    return any(each.get("/FT") != "/Sig" or any(each.get("/Rect", ())) for each in marks)


def _text(printed: bytes) -> str:
    return "".join(word for page in _pages_of(printed) for word in page.extract_text().split())


def _pages_of(printed: bytes) -> list[Any]:
    from pypdf import PdfReader

    return list(PdfReader(io.BytesIO(printed)).pages)


def _differences(stated: Any, found: Any, place: str = "") -> Iterator[str]:
    """A later release may add keys, and may word a name in another way."""
    if isinstance(stated, dict) and isinstance(found, dict):
        for key in stated:
            if not (key in _WORDING and place.startswith(("criteria", "budgets"))):
                yield from _differences(stated[key], found.get(key), f"{place}.{key}".lstrip("."))
    elif isinstance(stated, list) and isinstance(found, list):
        if len(stated) != len(found):
            yield f"{place} has {len(stated)} entries, not {len(found)}"
        for number, pair in enumerate(zip(stated, found, strict=False), start=1):
            yield from _differences(*pair, f"{place}[{number}]")
    elif isinstance(stated, int | float) and isinstance(found, int | float):
        if not math.isclose(stated, found, rel_tol=_TOLERANCE, abs_tol=1e-12):
            yield f"{place} is {stated:.9g}, not {found:.9g}"
    elif stated != found:
        yield f"{place} is {str(stated)[:40]}, not {str(found)[:40]}"


def _listed(differences: list[str]) -> str:
    text, more = "; ".join(differences[:_MOST_DIFFERENCES]), len(differences) - _MOST_DIFFERENCES
    return f"{text}; and {more} more" if more > 0 else text
