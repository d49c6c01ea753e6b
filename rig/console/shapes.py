"""What the API takes and gives. The OpenAPI document is made from these."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, computed_field, model_validator

from rig.base.errors import Problem
from rig.certificates.shape import Voided
from rig.config.fields import Name, Table, about
from rig.control.requests import Revisable
from rig.metrology.quantity import Quantity
from rig.parts.part import Finding
from rig.plan.planner import Plan
from rig.procedure import titles
from rig.procedure.result import Verdict
from rig.procedure.schedule import When


class Signed(Table):
    by: Annotated[Name, about("Who does this, for the record")]


class Stop(BaseModel):
    by: Any = Field(None, description="Who stops it. Nothing here can keep a stop from working.")


class Answer(Signed):
    question: Annotated[str, about("Its id, from /api/state")]
    text: Annotated[Name, about("yes, no, or a number with its unit")]
    last_look: Annotated[bool, about("Ask if all is right when a job ends on a reading")] = False


class Work(Table):
    """Either a campaign or jobs."""

    campaign: Annotated[Name | None, about("A file's name in campaigns/")] = None
    jobs: Annotated[list[dict[str, Any]], about("Each like a campaign's [[job]]")] = Field(
        default_factory=list
    )
    overrides: Annotated[dict[str, str], about("As --set")] = Field(default_factory=dict)
    unattended: bool = False
    start: When | None = None
    finish_by: When | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.campaign) == bool(self.jobs):
            raise ValueError("Give either a campaign or jobs.")
        return self


class NewOrder(Work, Signed):
    markings: Annotated[
        dict[str, Name] | None,
        about(
            'What a person has read off the item in each place, such as {"slot 1": "TS-7"}. With '
            "any, the rig must be free, and the order starts at once. The run asks for each item "
            "that is not among them. Left out, the rig is taken to be loaded as the jobs say."
        ),
    ] = None


class Resumption(Signed):
    unattended: Annotated[bool | None, about("Left out, it stays as the run had it")] = None


class Move(Signed):
    position: Annotated[int, Field(ge=0), about("Among those that wait; 0 is next")]


class Order(BaseModel):
    id: int
    title: str
    by: str
    state: Literal["waiting", "running", "finished", "aborted", "faulted", "refused", "interrupted"]
    duration_s: float
    unattended: bool
    reason: str = ""
    run: int | None = None


class _OfProcedure(BaseModel):
    procedure: str

    @computed_field  # type: ignore[prop-decorator]
    @property
    def procedure_title(self) -> str:
        return titles.procedure_title(self.procedure)


class Listed(_OfProcedure):
    number: str
    item: str
    customer: str
    simulated: bool
    status: Literal["draft", "issued", "superseded", "void"]
    verdict: Verdict
    calibrated: str | None
    prepared: str
    due: str | None
    approved_by: str | None
    replaces: str | None
    superseded_by: str | None
    voided: Voided | None
    results: dict[str, Quantity] = Field(description="Those that an item's history follows")


class JobEnd(_OfProcedure):
    item: str
    status: str
    reason: str


class OrderResult(Order):
    jobs: list[JobEnd] = []
    certificates: list[Listed] = []


class Queue(BaseModel):
    held: str = Field(description="Why nothing starts until it is released; empty if it is not")
    orders: list[Order] = Field(description="The one that is running, then those that wait")


class Question(BaseModel):
    id: str
    text: str
    unit: str | None = Field(description="The SI unit of a reading; null for yes or no")
    hint: str
    reads_in: str = Field("", description="The unit that need not be typed, if there is one")
    may_be_negative: bool = False


class Live(BaseModel):
    run: int
    campaign: str
    state: str
    job: str = ""
    job_number: int = 0
    procedure: str = ""
    point: str = ""
    waiting_for: str = ""
    elapsed: float = 0.0
    remaining: float = 0.0
    paused: bool = False
    ending: str = Field("", description="The fault or the stop that is ending it")
    stale: bool = Field(description="The controller has fallen silent")
    values: dict[str, float | None] = Field({}, description="By channel, in SI")
    outputs: dict[str, Any] = Field({}, description="What the rig has been told")
    bands: dict[str, tuple[float, float]] = Field({}, description="What counts as steady")
    question: Question | None = None
    revisable: Revisable | None = Field(None, description="What can be corrected or repeated")


class LastRun(BaseModel):
    run: int
    state: str
    reason: str
    alarms: list[str]
    jobs: list[JobEnd]
    made_safe: bool = Field(False, description="Its outputs have since been read back as off")


Activity = Literal[
    "idle", "starting", "running", "manual", "ending", "checking", "making-safe", "busy"
]


class State(BaseModel):
    simulated: bool
    activity: Activity
    doing: str = Field(description="In words, where there is no live run")
    live: Live | None
    last: LastRun | None = Field(description="While no run is live")
    resumable: int | None
    latched: list[str]
    alarms: list[str]
    notice: str
    stop_sent: bool = Field(description="From a Stop until the rig is known to be safe")
    queue: Queue


class Planned(BaseModel):
    plan: Plan
    lines: list[str]


class Checked(BaseModel):
    passed: bool
    findings: dict[str, list[Finding]]


class RunSummary(BaseModel):
    id: int
    started: datetime
    title: str
    by: str
    status: str
    items: list[str]
    customers: list[str]


class Event(BaseModel):
    time: float
    utc: datetime
    kind: str
    message: str


class Run(RunSummary):
    reason: str
    rig_time_s: float
    jobs: list[JobEnd]
    certificates: list[Listed]
    events: list[Event] = Field(description="The latest 200, newest first")


class Cause(BaseModel):
    message: str
    problems: list[Problem]


class Refusal(BaseModel):
    error: Cause
