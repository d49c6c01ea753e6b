"""A certificate's JSON. Everything that its PDF and its XML say about it comes from here."""

import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from pydantic_core import to_jsonable_python

import rig
from rig.blocks.outcomes import Mark
from rig.certificates.naming import file_names, stem_of
from rig.config.identity import LabIdentity
from rig.config.references import Reference
from rig.metrology.display import with_si_units
from rig.metrology.quantity import Quantity
from rig.procedure.interface import Parameters
from rig.procedure.result import Document, Result

# UPGRADES[n - 1] turns format n into format n + 1. A released one is never edited.
UPGRADES: list[Callable[[Document], Document]] = []
FORMAT_VERSION = len(UPGRADES) + 1
SOFTWARE = f"flowrig {rig.__version__}"
_SIMPLE_ACCEPTANCE = (
    "Decision rule: simple acceptance. Unrounded values are compared with their limits, "
    "with no allowance for uncertainty. A value on its limit passes."
)


@dataclass(frozen=True)
class Circumstances:
    """All that a certificate says which does not come from the analysis."""

    procedure: str
    parameters: Parameters
    lab: LabIdentity | None
    simulated: bool
    source: dict[str, Any]  # the run and job, or the sheet; and the digest of the evidence
    calibrated: date | None
    prepared: date
    units: str
    conditions: dict[str, Quantity] = field(default_factory=dict)
    references: dict[str, Reference] = field(default_factory=dict)
    unlisted_reference: str | None = None  # named by a sheet, and not one of the lab's
    began: date | None = None  # of a calibration that ran over midnight
    remarks: list[str] = field(default_factory=list)
    not_evaluated: list[str] = field(default_factory=list)  # for want of a figure from the lab
    marks: list[Mark] = field(default_factory=list)
    replaces: dict[str, Any] | None = None  # the earlier number, and the reason


def upgraded(document: Document) -> Document:
    for upgrade in UPGRADES[document["format_version"] - 1 :]:
        document = upgrade(document)
    return document


def as_bytes(document: Document) -> bytes:
    """Piece by piece, as `json.dumps` would hold all the pieces of a long one at once."""
    written, encoder = io.BytesIO(), json.JSONEncoder(indent=2, ensure_ascii=False, allow_nan=False)
    written.writelines(map(str.encode, encoder.iterencode(document)))
    written.write(b"\n")
    return written.getvalue()


def findings(result: Result) -> Document:
    """The part that `verify` can work out again from the readings."""
    names = ("results", "points", "criteria", "budgets")
    measured = with_si_units(to_jsonable_python({name: getattr(result, name) for name in names}))
    return {"verdict": result.verdict, **measured, "model": to_jsonable_python(result.model)}


def reference_entries(references: Mapping[str, Reference]) -> list[Document]:
    entries = [
        {
            "id": name,
            **each.model_dump(exclude={"uncertainty", "drift"}),
            "uncertainty": each.uncertainty and each.uncertainty.as_json(),
            **({"drift": each.drift.as_json()} if each.drift and each.uncertainty else {}),
        }
        for name, each in references.items()
    ]
    return list(to_jsonable_python(entries))


def build_document(
    number: str | None,
    circumstances: Circumstances,
    result: Result,
    readings: object,
    stem: str = "",
) -> Document:
    job, lab, simulated = circumstances.parameters, circumstances.lab, circumstances.simulated
    references = reference_entries(circumstances.references)
    if circumstances.unlisted_reference:
        references.append({"id": circumstances.unlisted_reference})
    item = job.model_dump(include={"description", "manufacturer", "serial_number", "condition"})
    issuer = lab and lab.model_dump(include={"name", "address", "country", "accreditation"})
    if lab and issuer:
        issuer["logo"] = bool(lab.logo)
        if simulated:  # a simulation is nobody's accredited work
            issuer |= {"logo": False, "accreditation": ""}
    rule = result.decision_rule or _SIMPLE_ACCEPTANCE
    usual_paper = "A4" if circumstances.units == "SI" else "Letter"
    look = {"units": circumstances.units, "paper": lab.paper if lab else usual_paper}
    stated = circumstances.parameters
    if flow_unit := lab.flow_unit_for(stated.units, stated.flow_unit) if lab else stated.flow_unit:
        look["flow_unit"] = flow_unit
    document: Document = to_jsonable_python(
        {
            "format_version": FORMAT_VERSION,
            "number": number,
            "procedure": circumstances.procedure,
            "title": result.title,
            "item": {"id": job.item, **item},
            "simulated": simulated,
            "status": "draft",
            "approval": None,
            "replaces": circumstances.replaces,
            "headline": result.headline,
            **findings(result),
            "to_calculate_with": {
                name: f"{result.results[name].value:.{result.digits}g}"
                for name in result.coefficients
            },
            "decision_rule": rule if result.criteria else "",
            "warnings": [*filter(None, [job.deviations]), *result.warnings, *circumstances.remarks],
            "not_evaluated": circumstances.not_evaluated,
            "marks": [*result.marks, *circumstances.marks],
            "method": result.method,
            "customer": {"name": job.customer, "address": job.customer_address},
            "lab": issuer,
            "operator": job.operator,
            "began": circumstances.began or circumstances.calibrated,
            "calibrated": circumstances.calibrated,
            "prepared": circumstances.prepared,
            "due": job.due,
            "conditions": circumstances.conditions,
            "references": references,
            "source": circumstances.source,
            "display": look,
            "software": SOFTWARE,
            "files": file_names(stem or stem_of(number, job.item)),
            "readings": readings,
        }
    )
    return document
