"""The items on the bench: booking them in, and the loads that are proposed for them."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from instruments.clock import RealClock, today
from rig.config.fields import Table, Text, about
from rig.console import campaigns, shapes
from rig.console.console import TheConsole
from rig.console.routes.records import register_with
from rig.customers import booking, known_items, loads
from rig.customers.wording import described
from rig.plan import markings
from rig.record.bookings import Bookings
from rig.record.carried_over import forget_items
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.sheets.item_list import MOST_ITEMS, read_items

router = APIRouter(tags=["Bench"])
Document = dict[str, Any]


class Batch(Table):
    customer: Annotated[Text, about("It may be left out if each item names its own")] = ""
    address: Annotated[Text, about("Left out, the customer's last one is used")] = ""
    settings: Annotated[
        dict[str, Any], about("The procedure and its keys, for the items that are new")
    ] = Field(default_factory=dict)
    for_known_items: Annotated[bool, about("The settings replace last time's too")] = False


class NewBookings(Batch, shapes.Signed):
    items: Annotated[
        list[dict[str, Any]],
        Field(min_length=1, max_length=MOST_ITEMS),
        about('Each has its marking as "item", and any other keys of a job'),
    ]


class Booked(BaseModel):
    id: int
    job: dict[str, Any] = Field(description="Like a campaign's [[job]]")


class PastedBatch(Batch):
    text: str


class Change(shapes.Signed):
    job: dict[str, Any]


class Reading(shapes.Work):
    markings: dict[str, Text] = Field(default_factory=dict)


@router.get("/api/bookings")
def list_bookings(console: TheConsole) -> list[Booked]:
    """The items on the bench. One leaves it when it has a certificate."""
    with console.dispatcher.record() as record:
        return [Booked(id=each.id, job=each.job) for each in Bookings(record).waiting()]


@router.post("/api/bookings", status_code=201)
def add_bookings(console: TheConsole, body: NewBookings) -> list[Booked]:
    """Book in a batch, whole or not at all. A known item brings its details and settings."""
    lab, now = console.current_lab(), RealClock().utc_now()
    with console.dispatcher.record() as record:
        booked = booking.book(lab, record, _batch(body, body.items), body.by, now)
    console.note(body.by, f"Book in: {'; '.join(entry.name for _, entry in booked)}")
    return [Booked(id=number, job=entry.job) for number, entry in booked]


@router.post("/api/bookings/{id}/remove", status_code=204)
def remove_booking(console: TheConsole, id: int, body: shapes.Signed) -> None:
    with console.dispatcher.record() as record:
        (taken,) = booking.take_off(record, [id], body.by, RealClock().utc_now())
    console.note(body.by, f"Take off the bench: {taken.name}")


@router.post("/page/bookings/{id}/change", status_code=204, include_in_schema=False)
def change_booking(console: TheConsole, id: int, body: Change) -> None:
    lab, now = console.current_lab(), RealClock().utc_now()
    with console.dispatcher.record() as record:
        booking.change(lab, record, id, body.job, body.by, now)
    console.note(body.by, f"Change on the bench: {body.job['item']}")


@router.get("/page/bench", include_in_schema=False)
def bench(console: TheConsole, without: str = "") -> Document:
    """`without` lists the bookings that are to stay out of the next load, with commas between."""
    lab = console.current_lab()
    with console.dispatcher.record() as record:
        waiting = Bookings(record).waiting()
        troubles = _troubles(record, console.simulation is not None)
        customers = known_items.customer_names(record, waiting)
    proposed = loads.proposed((x for x in waiting if str(x.id) not in without.split(",")), lab.rig)
    load_of = {x.id: number for number, each in enumerate(proposed, 1) for x in each.bookings}
    items = [
        {
            "id": each.id,
            "job": each.job,
            "how": described(each.job),
            "load": load_of.get(each.id),
            "trouble": troubles.get((each.job["item"], each.job["customer"])),
        }
        for each in waiting
    ]
    first = proposed[0] if proposed else loads.Load(has_slots=False)
    next_load = {"next": first.jobs(), "cautions": first.cautions(waiting)}
    return {"items": items, "customers": customers, **next_load}


@router.get("/page/bench/again", include_in_schema=False)
def again(console: TheConsole, number: str) -> Document:
    """Whose item a certificate is for."""
    with register_with(console, number) as register:
        listed = register.listed(number)
    return {key: listed[key] for key in ("item", "customer")}


@router.post("/page/bench/preview", include_in_schema=False)
def preview(console: TheConsole, body: PastedBatch) -> Document:
    """What would be booked in."""
    lab = console.current_lab()
    found = read_items(
        body.text.encode(errors="replace"), Path("The list"), booking.column_titles()
    )
    rows, notes = list(found.rows.values()), found.notes
    with console.dispatcher.record() as record:
        entries = booking.prepare(lab, record, _batch(body, rows), today())
        for name in dict.fromkeys(each.job["customer"] for each in entries):
            if known := booking.similar_customer(record, name):
                notes.append(f'"{name}" would be a new customer. Do you mean "{known}"?')
    shown = [vars(x) | {"how": described(x.job), "standing": x.standing} for x in entries]
    return {"items": rows, "entries": shown, "notes": notes}


@router.post("/page/markings", include_in_schema=False)
def check_markings(console: TheConsole, body: Reading) -> list[Document]:
    """What is to be mounted for this work, and what is wrong with the markings read so far."""
    lab = console.current_lab()
    mountings = markings.first_mountings(campaigns.campaign_for(body, lab).jobs, lab.rig)
    if any(body.markings.values()) and not console.dispatcher.mailbox.has_owner():
        with console.dispatcher.record() as record:
            places = [each.fit.part for each in mountings if each.fit]
            forget_items(record, console.simulation is not None, places)
    return [
        {
            "place": each.place,
            "instruction": each.instruction,
            "description": each.description,
            "objection": markings.objection(each, body.markings.get(each.place, ""), mountings),
        }
        for each in mountings
    ]


def _batch(body: Batch, items: list[Document]) -> booking.Batch:
    return booking.Batch(body.customer, items, body.address, body.settings, body.for_known_items)


def _troubles(record: Record, on_twin: bool) -> dict[tuple[str, str], str]:
    """Why the last run left an item without a certificate, by its marking and its customer."""
    if (run := RecordedRun.latest(record, on_twin)) is None:
        return {}
    query = "SELECT number, json_extract(parameters, '$.customer') FROM jobs WHERE run = ?"
    owners = dict(record.select(query, run.id))
    return {
        (job.item, owners[job.number]): f"Run {run.id} did not finish it: {job.reason}"
        for job in run.jobs()
        if job.reason and job.status != "finished"
    }
