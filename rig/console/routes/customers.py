"""Deliveries to customers, and what falls due."""

import json
from datetime import date
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Query, Response

from instruments.clock import RealClock, today
from rig.config.fields import Day, Text, about
from rig.console import shapes
from rig.console.console import TheConsole
from rig.customers import delivery
from rig.customers.due_dates import USUAL_NOTICE, DueList, due_list
from rig.procedure.titles import procedure_title
from rig.record.register import Register

router = APIRouter(tags=["Customers"])
ByDate = Annotated[date | None, Query(description="In 30 days, if it is left out")]
Customer = Annotated[str | None, Query(description="The whole name; only this customer's items")]
_ZIP: dict[int | str, Any] = {
    200: {"content": {"application/zip": {"schema": {"type": "string", "format": "binary"}}}}
}
_MOST_WARNINGS = 20  # a header has little room


class NewDelivery(shapes.Signed):
    customer: Annotated[Text, about("The whole name. Case and spacing do not matter.")]
    new: Annotated[bool, about("Only what has not been delivered yet")] = False
    since: Annotated[Day | None, about("Only what was issued on this day or later")] = None


@router.get("/api/deliveries")
def find_deliveries(console: TheConsole) -> list[delivery.Account]:
    """What each customer has yet to get. The one with the latest certificate comes first."""
    with console.dispatcher.record() as record:
        return delivery.accounts(Register(record))


@router.post("/api/deliveries", response_class=Response, responses=_ZIP)
def deliver(console: TheConsole, body: NewDelivery) -> Response:
    """A zip file of a customer's issued certificates. They then count as delivered.

    If there is something to know before it is sent, the header `flowrig-warnings` is a JSON list.
    """
    from rig.customers import packing

    with console.dispatcher.record() as record, console.analysis_lock:
        register = Register(record)
        found = delivery.prepare(register, delivery.Choice(body.customer, body.new, body.since))
        packed = packing.pack(found, register, console.current_lab(), console.simulated)
        with delivery.recorded(register, found, body.by, RealClock().utc_now()):
            name = packing.zip_name(found.customer, console.simulated, today())
    console.note(body.by, f"Deliver: {name}")
    headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    if found.warnings:
        headers["flowrig-warnings"] = json.dumps(found.warnings[:_MOST_WARNINGS])
    return Response(packed, media_type="application/zip", headers=headers)


@router.get("/api/due")
def find_due(console: TheConsole, by_date: ByDate = None, customer: Customer = None) -> DueList:
    """The items and the lab's references that fall due by a date, with the overdue ones."""
    references = console.current_lab().rig.references
    with console.dispatcher.record() as record:
        day = by_date or today() + USUAL_NOTICE
        return due_list(Register(record), references, day, today(), customer)


@router.get("/page/due", include_in_schema=False)
def due_page(console: TheConsole, by_date: ByDate = None) -> dict[str, Any]:
    found = find_due(console, by_date)
    titles = {name: procedure_title(name) for name in {each.procedure for each in found.due}}
    return vars(found) | {"titles": titles}
