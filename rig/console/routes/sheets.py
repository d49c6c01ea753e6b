"""Certificates from sheets and loggers' files, which come as the body of a request."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from instruments.clock import today
from rig.audit.certification import certify_sheet
from rig.base.assignments import assignments
from rig.base.errors import KeyProblem, refuse
from rig.base.folder import LabFolder
from rig.config.fields import Name
from rig.console import forms
from rig.console.access import PREVIEWS, UPLOADS
from rig.console.console import TheConsole
from rig.console.routes.records import DOCUMENT, get_certificate
from rig.console.sheet_labels import column_label, detail_label
from rig.procedure.interface import Procedure, find_procedure
from rig.sheets import mapping as mappings
from rig.sheets.preview import preview

router = APIRouter(tags=["Records"])
_BYTES = {
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
}


class SheetQuery(BaseModel):
    procedure: str
    name: Name = Field(description="The file's name")
    encoding: str | None = Field(None, description="A CSV file's code page")
    column: list[str] = Field([], description="NAME=HEADER or NAME=#3, as for --column")
    unit: list[str] = Field([], description="NAME=UNIT, as for --unit")
    tab: str = Field("", description="The worksheet, or a TDMS file's group")
    average: bool | None = Field(None, description="By set point; the rows decide if not given")
    mapping: str | None = Field(None, description="A saved mapping's name")

    @property
    def path(self) -> Path:
        return Path(self.name.replace("\\", "/").rpartition("/")[2] or "sheet")

    def found_procedure(self) -> Procedure[Any]:
        try:
            return find_procedure(self.procedure)
        except KeyProblem as problem:
            raise refuse(self.path, problem.key, str(problem)) from None

    def column_mapping(self, lab: LabFolder) -> mappings.ColumnMapping:
        return mappings.chosen(lab, self.mapping, self.column, self.unit, self.tab, self.average)


class DraftQuery(SheetQuery):
    by: Name
    set: list[str] = Field([], description="KEY=VALUE, as for --set")
    save_mapping: str | None = Field(None, description="A name to save the mapping under")


@router.post(UPLOADS, responses=DOCUMENT, openapi_extra={"requestBody": _BYTES})
async def certify(
    console: TheConsole, request: Request, query: Annotated[DraftQuery, Query()]
) -> dict[str, Any]:
    """Draft a certificate from a sheet or a logger's file, which is the body. It may have 5 MB."""
    data, path = await request.body(), query.path

    def draft() -> dict[str, Any]:
        lab, procedure = console.current_lab(), query.found_procedure().name
        mapping, changes = query.column_mapping(lab), assignments("--set", query.set)
        if query.save_mapping:
            mappings.require_saveable(lab, query.save_mapping, mapping, query.mapping)
        with console.analysis_lock:
            document = certify_sheet(
                path, procedure, changes, lab, lab.certificates, today(),
                query.encoding, data, console.simulated, mapping,
            )  # fmt: skip
        if query.save_mapping:
            mappings.save_mapping(lab, query.save_mapping, mapping, document["source"])
        console.note(query.by, f"Certify the sheet {path}: {document['number']}")
        return get_certificate(console, document["number"])

    return await run_in_threadpool(draft)


@router.post(PREVIEWS, include_in_schema=False)
async def sheet_preview(
    console: TheConsole, request: Request, query: Annotated[SheetQuery, Query()]
) -> dict[str, Any]:
    data = await request.body()

    def look() -> dict[str, Any]:
        procedure, mapping = query.found_procedure(), query.column_mapping(console.lab)
        form, fields = procedure.sheet(), procedure.sheet_parameters.model_fields
        found = preview(query.path, data, query.encoding, form, fields, mapping)
        details = [name for name, field in fields.items() if field.is_required()]
        details += form.blank_parameters
        if any(column.takes_standard_flow for column in form.columns):
            details.append("standard_temperature")
        described = {
            x["name"]: x for x in forms.fields_of(procedure.sheet_parameters, console.lab.rig)
        }
        return found | {
            "wanted": [each | {"label": column_label(each["name"])} for each in found["wanted"]],
            "details": [
                described[key] | {"label": detail_label(procedure.name, key)}
                for key in dict.fromkeys(details)
            ],
            "averages": bool(form.set_points),
        }

    return await run_in_threadpool(look)


@router.get("/page/mappings", include_in_schema=False)
def saved_mappings(console: TheConsole) -> list[str]:
    return mappings.saved_names(console.lab)
