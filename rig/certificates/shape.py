"""What a certificate's JSON holds. The published JSON Schema is made from this."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, Field

from rig.blocks.outcomes import Mark
from rig.config.identity import FlowUnit
from rig.metrology.quantity import Budget, Quantity
from rig.procedure.result import Criterion, Verdict
from rig.sheets.account import IgnoredColumn, LeftOut, UsedColumn


class Party(BaseModel):
    name: str
    address: str


class Issuer(Party):
    country: str | None
    accreditation: str
    logo: bool


class Item(BaseModel):
    id: str
    description: str
    manufacturer: str
    serial_number: str
    condition: str


class Approval(BaseModel):
    by: str
    date: date


class Voided(BaseModel):
    by: str
    utc: str = Field(description="The moment, in ISO 8601")
    reason: str


class Replacement(BaseModel):
    number: str
    reason: str
    by: str


class StatedUncertainty(BaseModel):
    U: float
    unit: str
    of_reading: bool


class UsedReference(BaseModel):
    """One that a sheet names, and that the lab does not list, has only its id."""

    id: str
    description: str = ""
    certificate: str = ""
    traceability: str = ""
    due: date | None = None
    coefficient: float | None = None
    uncertainty: StatedUncertainty | None = None
    k: float | None = None
    drift: StatedUncertainty | None = Field(None, description="Its U is a limit, with no k")


class Source(BaseModel):
    run: int | None = None
    job: int | None = None
    sheet: str | None = None
    taken_by_hand: bool = Field(False, description="Whether the sheet says so")
    logger: str = Field("", description="The kind of file, if it is a logger's own")
    columns: list[UsedColumn] = []
    ignored_columns: list[IgnoredColumn] = []
    left_out_rows: list[LeftOut] = []
    notes: list[str] = []
    evidence: str = Field(description="The digest of the raw readings and their set-up")


class Look(BaseModel):
    units: Literal["SI", "inch-pound"]
    paper: Literal["A4", "Letter"]
    flow_unit: FlowUnit | None = None


class Certificate(BaseModel):
    """Numbers are unrounded SI."""

    format_version: int
    number: str | None
    procedure: str
    title: str
    item: Item
    simulated: bool
    status: Literal["draft", "issued", "superseded", "void"]
    superseded_by: str | None = Field(
        None, description="Only the record adds this; an issued file never changes"
    )
    voided: Voided | None = Field(
        None, description="The record adds this, and a void draft's files have it"
    )
    approval: Approval | None
    replaces: Replacement | None
    headline: str
    verdict: Verdict
    results: dict[str, Quantity]
    points: list[dict[str, Quantity | bool | float | str]]
    criteria: list[Criterion]
    budgets: list[Budget]
    model: dict[str, Any] | None
    to_calculate_with: dict[str, str] = Field(
        default_factory=dict, description="A curve's coefficients, with the digits that they need"
    )
    decision_rule: str
    warnings: list[str]
    not_evaluated: list[str] = Field([], description="Errors that U leaves out")
    marks: list[Mark]
    method: str
    customer: Party
    lab: Issuer | None
    operator: str
    began: date | None
    calibrated: date | None
    prepared: date
    due: date | None
    conditions: dict[str, Quantity]
    references: list[UsedReference]
    source: Source
    display: Look
    software: str
    files: dict[Literal["pdf", "json", "dcc"], str]
    readings: dict[str, Any] = Field(description="All that the procedure's analysis needs")
    seal: str
