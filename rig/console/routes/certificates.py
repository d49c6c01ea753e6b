"""Reviewing, approving, amending and voiding, and what the pages for those need."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from instruments.clock import RealClock, today
from rig.audit import history, life_cycle
from rig.audit.evidence import gathered, rebuild
from rig.audit.review import Review, review
from rig.audit.shortcomings import gaps, void_citations
from rig.config.fields import Name, Text, about
from rig.console import shapes
from rig.console.amendable import amendable_fields
from rig.console.console import TheConsole
from rig.console.routes.records import DOCUMENT, get_certificate, register_with
from rig.record.register import Register, void_sentence

router = APIRouter(tags=["Records"])
Document = dict[str, Any]


class ToApprove(shapes.Signed):
    numbers: Annotated[list[Name], Field(min_length=1, max_length=1000)]


class ToVoid(shapes.Signed):
    reason: Text


class ToAmend(shapes.Signed):
    reason: Annotated[Text, about("It is printed on the replacement")]
    changes: Annotated[dict[str, str], about("As --set")] = Field(default_factory=dict)
    references: Annotated[bool, about("As --references")] = False


class NotApproved(BaseModel):
    number: str
    message: str


class Approved(BaseModel):
    certificates: list[shapes.Listed] = Field(description="Those that were issued")
    refused: list[NotApproved] = Field(description="Those that failed a check, and stay drafts")
    notes: list[str] = Field(description="Of issued ones whose files could not be written")


class MadeVoid(BaseModel):
    certificate: shapes.Listed
    cited_by: list[str] = Field(description="The standing certificates that rest on it")
    notes: list[str] = Field(description="What is left for a person to do")


@router.get("/api/review")
def review_drafts(console: TheConsole, customer: str | None = None) -> Review:
    """The newest 200 drafts, each result beside the item's last issued one."""
    with console.dispatcher.record() as record:
        return review(Register(record), customer)


@router.post("/api/approvals")
def approve_several(console: TheConsole, body: ToApprove) -> Approved:
    """Issue drafts. If a number is no draft's, none is issued."""
    for number in body.numbers:
        with register_with(console, number):
            pass  # the lab's other record is not this console's to change
    with console.analysis_lock:
        now = RealClock().utc_now()
        done = life_cycle.approve_several(console.current_lab(), body.numbers, body.by, now)
    numbers = [each["number"] for each in done.issued]
    for number in numbers:
        console.note(body.by, f"Approve: {number}")
    with console.dispatcher.record() as record:
        issued = [shapes.Listed(**Register(record).listed(number)) for number in numbers]
    refused = [NotApproved(number=key, message=str(error)) for key, error in done.refused.items()]
    return Approved(certificates=issued, refused=refused, notes=done.unwritten)


@router.post("/api/certificates/{number:path}/void")
def void(console: TheConsole, number: str, body: ToVoid) -> MadeVoid:
    """Withdraw a draft or an issued certificate for good."""
    with register_with(console, number) as register, console.analysis_lock:
        now = RealClock().utc_now()
        done = life_cycle.void(console.current_lab(), number, body.by, body.reason, now)
        console.note(body.by, f"Void: {number}")
        listed = shapes.Listed(**register.listed(number))
    notes = [*done.notes, *filter(None, [done.unwritten])]
    return MadeVoid(certificate=listed, cited_by=done.citing, notes=notes)


@router.post("/api/certificates/{number:path}/amend", responses=DOCUMENT)
def amend(console: TheConsole, number: str, body: ToAmend) -> Document:
    """Draft a replacement that cites this certificate and says why. It gives the new draft."""
    amendment = life_cycle.Amendment(body.by, body.reason, body.changes, None, body.references)
    with register_with(console, number), console.analysis_lock:
        new = life_cycle.amend(console.current_lab(), number, amendment, today())["number"]
    console.note(body.by, f"Amend {number}: {new}")
    return get_certificate(console, new)


@router.get("/page/certificate", include_in_schema=False)
def certificate(console: TheConsole, number: str) -> Document:
    """With its numbers as the PDF shows them."""
    with register_with(console, number) as register:
        document = register.document(number)
        notes = void_citations(register, number)
        if voided := document.get("voided"):
            citing = [each["number"] for each in register.citing(number)]
            left = life_cycle.after_voiding(register, number, citing, console.lab)
            notes = [void_sentence(voided), *left]
        return {
            "document": document,
            "sections": register.entry(number).sections,
            "gaps": gaps(document),
            "notes": notes,
            "amended_by": register.standing_successor(number),
        }


@router.get("/page/amendable", include_in_schema=False)
def amendable(console: TheConsole, number: str) -> list[dict[str, Any]]:
    with register_with(console, number) as register, console.analysis_lock:
        register.require_amendable(number)
        entry = register.entry(number)
        built = rebuild(gathered(entry.origin, register.record), Path(number))
    return amendable_fields(built.parameters, entry.document, console.lab.rig)


@router.get("/page/history", include_in_schema=False)
def item_history(console: TheConsole, item: str, customer: str | None = None) -> list[Document]:
    """One for each customer who has an item of that name."""
    with console.dispatcher.record() as record:
        if not (listed := Register(record).of_item(item, customer)):
            whose = f" of {customer}" if customer else ""
            raise HTTPException(404, f"{item}{whose} has no certificate here.")
    return [
        {
            "title": each.title,
            "certificates": [shapes.Listed(**x) for x in reversed(each.certificates)],
            "charts": [chart.as_json() for chart in each.charts],
        }
        for each in history.item_histories(listed)
    ]
