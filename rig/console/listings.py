"""Runs and certificates, by item, customer or date."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import PurePath
from typing import Annotated, Any

from pydantic import BaseModel, Field

from rig.base.names import search_key
from rig.config.fields import about
from rig.record.register import Register
from rig.record.store import Record


class Search(BaseModel):
    item: Annotated[str, about("Part of its name, or of a certificate's number")] = ""
    customer: Annotated[str, about("Part of the name")] = ""
    since: date | None = None
    until: date | None = None
    limit: Annotated[int, Field(ge=1, le=1000)] = 100

    def finds(self, items: Iterable[str], customers: Iterable[str], day: date) -> bool:
        return (
            (self.since or day) <= day <= (self.until or day)
            and _among(self.item, items)
            and _among(self.customer, customers)
        )


def certificates(record: Record, search: Search) -> Iterator[dict[str, Any]]:
    for each in Register(record).newest_first():
        day = date.fromisoformat(each["calibrated"] or each["prepared"])
        if search.finds([each["item"], each["number"]], [each["customer"]], day):
            yield each


def runs(record: Record, search: Search) -> Iterator[dict[str, Any]]:
    """A summary is slow, so it is made only for a run that the search finds."""
    items, customers = defaultdict(list), defaultdict(list)
    if search.item.strip():
        query = "SELECT run, item FROM jobs UNION ALL SELECT run, item FROM certificates"
        for number, item in record.stream(query):
            items[number].append(item)
    if search.customer.strip():
        query = "SELECT run, json_extract(parameters, '$.customer') FROM jobs"
        for number, customer in record.stream(query):
            customers[number].append(customer or "")
    for number, started in record.select("SELECT id, started FROM runs ORDER BY id DESC"):
        day = datetime.fromisoformat(started).astimezone().date()
        if search.finds(items[number], customers[number], day) and (run := summary(record, number)):
            yield run


def summary(record: Record, number: int) -> dict[str, Any] | None:
    rows = record.select(
        "SELECT started, json_extract(setup, '$.campaign_file', '$.title', '$.by'), (SELECT "
        "status FROM legs LEFT JOIN leg_ends ON leg = id WHERE legs.run = ?1 ORDER BY id DESC) "
        "FROM runs WHERE id = ?1",
        number,
    )
    if not rows:
        return None
    started, facts, status = rows[0]
    file, title, by = json.loads(facts)
    jobs = record.select("SELECT item, parameters FROM jobs WHERE run = ? ORDER BY number", number)
    customers = (json.loads(parameters).get("customer") for _, parameters in jobs)
    certified = (each["item"] for each in Register(record).of_run(number))  # a job may have several
    return {
        "id": number,
        "started": datetime.fromisoformat(started),
        "title": title or PurePath(file or "").name,
        "by": by or "",
        "status": status or "interrupted",
        "items": list(dict.fromkeys([*(item for item, _ in jobs), *certified])),
        "customers": list(dict.fromkeys(filter(None, customers))),
    }


def _among(part: str, names: Iterable[str]) -> bool:
    return not part.strip() or any(search_key(part) in search_key(name) for name in names)
