"""The checks of `verify`. Each says what it proved, what failed, or what it could not look at."""

import io
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from rig.audit.evidence import Evidence, rebuild
from rig.certificates import dcc, pdf, signing
from rig.certificates.document import SOFTWARE, Document, findings, reference_entries
from rig.certificates.issue import sections_for
from rig.certificates.layout import build_layout
from rig.certificates.seal import digest, holds
from rig.errors import KeyProblem
from rig.folder import SIMULATED_PREFIX
from rig.outcomes import measurements
from rig.procedures import find_procedure

_TOLERANCE = 1e-6  # another computer's linear algebra differs in the last digits
_MOST_DIFFERENCES = 3
_WORDING = ("name", "title", "clause", "source", "if_failed")


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool | None  # None: it could not be looked at
    text: str


def seal(text: str) -> Check:
    if not holds(text):
        return Check(
            "seal", False, "The data do not match their seal: something in them was changed."
        )
    return Check(
        "seal", True, "The data match their seal, so nothing in them was changed by accident."
    )


def consistency(document: Document) -> Check:
    number, day = document["number"], document["calibrated"]
    faults = [
        f"Reference {x['id']} had expired."
        for x in document["references"]
        if day and x.get("due") and x["due"] < day
    ]
    if number and number.startswith(SIMULATED_PREFIX) != document["simulated"]:
        faults.append("Its number and its mark disagree on whether it is simulated.")
    if (document["status"] == "issued") > bool(document["approval"]):
        faults.append("It is called issued, and nobody has authorised it.")
    return Check(
        "consistency",
        not faults,
        " ".join(faults) or "Its number, status and references' due dates agree with the rest.",
    )


def recomputation(document: Document) -> Check:
    try:
        found = findings(_analysed(document)[2])
    except KeyProblem:
        return Check(
            "results",
            None,
            f"The procedure {document['procedure']} is not installed, so nothing was worked out "
            "again.",
        )
    except Exception as error:  # readings that were edited can be anything
        return Check("results", False, f"Its readings give no result ({type(error).__name__}).")
    if different := _listed(_differences({key: document[key] for key in found}, found)):
        version = f" It was made by {document['software']}, and this is {SOFTWARE}." * (
            document["software"] != SOFTWARE
        )
        return Check("results", False, f"The readings give other results: {different}.{version}")
    return Check(
        "results",
        True,
        "The results, their uncertainties and the verdict follow from the readings in it.",
    )


def against_evidence(document: Document, evidence: Evidence) -> list[Check]:
    return [recomputation(document), raw_readings(document, evidence)]


def raw_readings(document: Document, evidence: Evidence) -> Check:
    name = "raw readings"
    if digest(evidence) != document["source"]["evidence"]:
        return Check(
            name,
            False,
            "The raw readings, or their set-up, are not those that this certificate was made from.",
        )
    try:
        built = rebuild(evidence, Path(evidence.get("sheet", "the evidence")))
    except Exception as error:
        return Check(name, False, f"The evidence gives no readings ({error}).")
    known = built.rig.references if built.rig else {}
    listed = [each for each in document["references"] if "due" in each]
    found = {
        "readings": to_jsonable_python(built.readings),
        "references": reference_entries(
            {x["id"]: known[x["id"]] for x in listed if x["id"] in known}
        ),
    }
    if different := _listed(
        _differences({"readings": document["readings"], "references": listed}, found)
    ):
        return Check(
            name, False, f"The raw readings and references give other values: {different}."
        )
    if built.finished is None:
        return Check(
            name, True, "Its readings and references follow from the sheet and the lab's set-up."
        )
    scans = [json.loads(row[3]) for row in evidence["scans"]]
    measured = measurements(built.finished)
    for channel in {name for each in measured for name in each.series}:
        if not {value for x in measured for value in x.series.get(channel, ())} <= {
            scan.get(channel) for scan in scans
        }:
            return Check(name, False, f"Readings of {channel} were averaged that no scan holds.")
    return Check(
        name,
        True,
        f"Its readings and references follow from {len(scans)} recorded scans and the rig's "
        "set-up.",
    )


def digital_certificate(document: Document, xml: bytes) -> Check:
    from xml.etree.ElementTree import ParseError, canonicalize

    if document["software"] != SOFTWARE:
        return Check("XML", None, f"The XML was not compared: that needs {document['software']}.")
    try:
        same = canonicalize(from_file=io.BytesIO(xml), strip_text=True) == canonicalize(
            dcc.to_xml(document), strip_text=True
        )
    except (ParseError, ValueError):
        same = False
    return Check(
        "XML",
        same,
        "The digital certificate says the same as the data."
        if same
        else "The digital certificate differs from the data.",
    )


def pages(document: Document, printed: bytes, stationery: pdf.Stationery) -> Check:
    if document["software"] != SOFTWARE:
        return Check(
            "pages",
            None,
            f"The printed pages were not compared: that needs {document['software']}.",
        )
    try:
        sections = sections_for(*_analysed(document), document)
        expected = pdf.render(build_layout(document, sections), stationery)
    except (pdf.PrintError, KeyProblem):
        return Check(
            "pages",
            None,
            "The printed pages were not compared: that needs the lab's fonts and procedures.",
        )
    if _is_annotated(printed):
        return Check(
            "pages",
            False,
            "Notes or marks were laid over the pages. Use the PDF as the lab sent it.",
        )
    if _text(expected) != _text(printed):
        return Check(
            "pages", False, "The text on the pages differs from the data attached to them."
        )
    return Check(
        "pages",
        True,
        "The text on the pages says the same as the data. Pictures were not compared.",
    )


def signature(printed: bytes) -> Check:
    if not signing.is_signed(printed):
        return Check(
            "signature", None, "The PDF is not signed, so nothing in it shows who made it."
        )
    try:
        sound, signer = signing.signature_of(printed)
    except ImportError:
        return Check("signature", None, "The PDF is signed, but checking that needs pyHanko.")
    if not sound:
        return Check("signature", False, f"The PDF was changed after it was signed: {signer}.")
    return Check(
        "signature",
        True,
        f"The PDF is unchanged since it was signed by {signer}. Ask the lab whether that key is "
        "theirs.",
    )


def _analysed(document: Document) -> tuple[Any, Any, Any]:
    procedure = find_procedure(document["procedure"])
    readings = TypeAdapter(procedure.readings_type()).validate_python(document["readings"])
    return procedure, readings, procedure.analyse(readings)


def _is_annotated(printed: bytes) -> bool:
    """An unseen signature field does not count."""
    from pypdf import PdfReader

    marks: list[Any] = [
        x.get_object()
        for page in PdfReader(io.BytesIO(printed)).pages
        for x in page.annotations or ()
    ]
    return any(each.get("/FT") != "/Sig" or any(each.get("/Rect", ())) for each in marks)


def _text(printed: bytes) -> str:
    from pypdf import PdfReader

    return "".join(
        "".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(printed)).pages
    )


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


def _listed(differences: Iterator[str]) -> str:
    found = list(differences)
    more = len(found) - _MOST_DIFFERENCES
    return "; ".join(found[:_MOST_DIFFERENCES] + [f"and {more} more"] * (more > 0))
