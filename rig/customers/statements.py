"""What the summary sheet and the labels say of one certificate."""

from dataclasses import dataclass
from typing import NamedTuple

from rig.audit.wording import title_of
from rig.customers.ownership import Listed
from rig.metrology.display import Display
from rig.metrology.quantity import Quantity
from rig.procedure.result import Document, is_not_calibrated
from rig.procedure.titles import result_label

SIMULATED = "SIMULATED: no instrument was measured. This is not a calibration."
_ASSIGNED = "cp"  # an inspection's coefficient. It is not measured, so no history follows it.


class Figure(NamedTuple):
    """A result, rounded as on its certificate."""

    label: str
    value: str
    uncertainty: str | None
    k: float | None
    unit: str

    @property
    def text(self) -> str:
        spread = f" ± {self.uncertainty}" if self.uncertainty else ""
        return f"{self.label}: {self.value}{spread} {self.unit}".strip()


@dataclass(frozen=True)
class Statement:
    number: str
    item: str
    description: str
    serial_number: str
    calibration: str
    calibrated: str | None
    issued: str
    due: str | None
    verdict: str  # in words
    is_usable: bool
    figures: list[Figure]
    velocity: str  # at which the figures were found, where the certificate names one
    remarks: list[str]
    file: str

    def result_lines(self) -> list[str]:
        if not self.figures:
            return ["See the certificate."]
        where = [f"At {self.velocity}"] if self.velocity else []
        return [*(each.text for each in self.figures), *where]


def statement_of(
    listed: Listed, document: Document, file: str, overtaken_by: Listed | None
) -> Statement:
    is_usable = document["verdict"] != "fail" and not is_not_calibrated(document)
    verdict = {"pass": "Pass", "fail": "FAIL", "none": "No verdict"}[document["verdict"]]
    figures = _figures(listed, document) if is_usable else []
    velocity = document["results"].get("velocity")
    return Statement(
        number=document["number"],
        item=document["item"]["id"],
        description=document["item"]["description"],
        serial_number=document["item"]["serial_number"],
        calibration=title_of(listed),
        calibrated=document["calibrated"],
        issued=document["approval"]["date"],
        due=document["due"],
        verdict="NOT CALIBRATED" if is_not_calibrated(document) else verdict,
        is_usable=is_usable,
        figures=figures,
        velocity=Display.of(document).text(velocity["value"], "m/s", 3) if velocity else "",
        remarks=_remarks(document, is_usable, overtaken_by),
        file=file,
    )


def _figures(listed: Listed, document: Document) -> list[Figure]:
    """The main results. One number of a curve would mislead, so a curve has none."""
    if document.get("to_calculate_with") or document.get("model"):
        return []
    display, figures = Display.of(document), []
    for name in dict.fromkeys([_ASSIGNED, *listed["results"]]):
        if not (found := document["results"].get(name)):
            continue
        unit = _shown_unit(found["unit"], document["procedure"])
        value, spread = display.measured(Quantity(found["value"], unit, found["U"], found["k"]))
        label = result_label(document["procedure"], name)
        uncertainty = None if found["U"] is None else spread
        figures.append(Figure(label, value, uncertainty, found["k"], display.symbol(unit)))
    return figures


def _shown_unit(unit: str, procedure: str) -> str:
    if unit == "K":  # a main result in kelvins is an error, and not a temperature
        return "delta_K"
    return "mercury" if unit == "Pa" and procedure == "barometer" else unit


def _remarks(document: Document, is_usable: bool, overtaken_by: Listed | None) -> list[str]:
    remarks = [] if is_usable else [document["headline"]]
    if overtaken_by:
        event = "FAILED" if overtaken_by["verdict"] == "fail" else "been calibrated again"
        remarks.append(f"The item has since {event}: see certificate {overtaken_by['number']}.")
    if document["replaces"]:
        remarks.append(f"It replaces certificate {document['replaces']['number']}.")
    if document["warnings"]:
        remarks.append("Read the remarks on the certificate.")
    return remarks
