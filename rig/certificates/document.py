"""A certificate's JSON."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from pydantic_core import to_jsonable_python

import rig
from rig.certificates.display import with_si_units
from rig.certificates.result import Quantity, Result
from rig.config.references import Reference
from rig.config.sections import LabIdentity
from rig.procedures import Parameters

FORMAT_VERSION = 1
Document = dict[str, Any]


@dataclass(frozen=True)
class Circumstances:
    """All that a certificate says which does not come from the analysis."""

    procedure: str
    parameters: Parameters
    lab: LabIdentity | None
    simulated: bool
    source: dict[str, Any]  # the run and job, or the sheet
    calibrated: date | None
    prepared: date
    units: str
    conditions: dict[str, Quantity] = field(default_factory=dict)
    references: dict[str, Reference] = field(default_factory=dict)
    unlisted_reference: str | None = None  # named by a sheet, and not one of the lab's


def build_document(
    number: str | None, circumstances: Circumstances, result: Result, readings: object
) -> Document:
    parameters, lab = circumstances.parameters, circumstances.lab
    references = [
        {
            "id": name,
            **each.model_dump(include={"description", "certificate", "traceability", "due"}),
        }
        for name, each in circumstances.references.items()
    ]
    if circumstances.unlisted_reference:
        references.append({"id": circumstances.unlisted_reference})
    item = parameters.model_dump(
        include={"description", "manufacturer", "serial_number", "condition"}
    )
    document: Document = to_jsonable_python(
        {
            "format_version": FORMAT_VERSION,
            "number": number,
            "procedure": circumstances.procedure,
            "item": {"id": parameters.item, **item},
            "simulated": circumstances.simulated,
            "status": "draft",
            "verdict": result.verdict,
            "headline": result.headline,
            "results": result.results,
            "points": result.points,
            "criteria": result.criteria,
            "warnings": result.warnings,
            "budgets": result.budgets,
            "marks": result.marks,
            "model": result.model,
            "method": result.method,
            "customer": {"name": parameters.customer, "address": parameters.customer_address},
            "lab": {"name": lab.name, "address": lab.address} if lab else None,
            "operator": parameters.operator,
            "calibrated": circumstances.calibrated,
            "prepared": circumstances.prepared,
            "conditions": circumstances.conditions,
            "references": references,
            "source": circumstances.source,
            "software": f"flowrig {rig.__version__}",
            "readings": readings,
        }
    )
    for key in ("results", "points", "criteria", "budgets"):
        document[key] = with_si_units(document[key])
    return document
