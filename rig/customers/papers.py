"""A delivery's printed papers: the summary, and labels for the items."""

import io
import json
from dataclasses import replace
from importlib import resources
from typing import Any

import segno

from rig.base.errors import refuse
from rig.certificates import pdf
from rig.certificates.printable import stationery_of
from rig.customers.statements import SIMULATED, Statement
from rig.customers.summary import Summary
from rig.lab.lab import Lab

_MOST_COEFFICIENTS = 2  # that a label has room for


def summary_pdf(summary: Summary, lab: Lab) -> bytes:
    rows = [
        {
            "number": each.number,
            "item": each.item,
            "serial": _serial(each),
            "calibration": each.calibration,
            "calibrated": each.calibrated or "–",
            "due": each.due or "–",
            "verdict": each.verdict,
            "usable": each.is_usable,
            "results": each.result_lines(),
            "remarks": " ".join(each.remarks),
        }
        for each in summary.statements
    ]
    content = {"rows": rows, "notices": summary.notices, "guide": summary.guide()}
    return _typeset("summary.typ", content, summary, lab)


def labels_pdf(statements: list[Statement], summary: Summary, lab: Lab) -> bytes:
    return _typeset("labels.typ", {"labels": list(map(_label, statements))}, summary, lab)


def _label(statement: Statement) -> dict[str, Any]:
    """An item that may not be used gets no coefficient and no due date."""
    if statement.is_usable:
        band = "PASS" if statement.verdict == "Pass" else "CALIBRATED"
        dates = {"Calibrated": statement.calibrated, "Due": statement.due}
        coefficients = [each.text for each in statement.figures if not each.unit]
        lines = coefficients[:_MOST_COEFFICIENTS] or ["The results are on the certificate."]
        if coefficients and statement.velocity:
            lines[-1] += f", at {statement.velocity}"
    else:
        band = "FAILED: DO NOT USE" if statement.verdict == "FAIL" else statement.verdict
        dates = {"Tested": statement.calibrated}
        lines = ["The certificate says why."]
    return {
        "band": band,
        "usable": statement.is_usable,
        "item": statement.item,
        "serial": _serial(statement),
        "number": statement.number,
        "calibration": statement.calibration,
        "dates": [f"{name} {day}" for name, day in dates.items() if day],
        "lines": lines,
        "code": qr_code(statement.item),
    }


def _serial(statement: Statement) -> str:
    return f"Serial no. {statement.serial_number}" if statement.serial_number else ""


def qr_code(marking: str) -> str:
    """A QR code of the bare marking, which a scanner then types when the item is booked in."""
    # Without the mark for UTF-8 a scanner guesses. Old ones stumble over it, so ASCII has none.
    options: dict[str, Any] = {} if marking.isascii() else {"encoding": "utf-8", "eci": True}
    drawn = io.BytesIO()
    segno.make_qr(marking, error="m", **options).save(drawn, kind="svg", light="white")
    return drawn.getvalue().decode()


def _typeset(template: str, content: dict[str, Any], summary: Summary, lab: Lab) -> bytes:
    """Text goes in as JSON data, so it is never read as markup."""
    shared = {
        "lab": summary.lab,
        "customer": summary.customer,
        "day": summary.day.isoformat(),
        "simulated": SIMULATED if summary.simulated else "",
        "paper": lab.rig.lab.paper,
    }
    source = (resources.files("rig.customers") / template).read_bytes()
    stationery = replace(stationery_of(lab), logo=b"")
    try:
        return pdf.compile_source(source, {"data": json.dumps(shared | content)}, stationery)
    except pdf.PrintError as error:
        raise refuse(summary.customer, "", f"nothing was delivered, as {error}") from error
