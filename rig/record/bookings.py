"""The items that were booked in. One waits until it has its certificates, or is taken off."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from rig.base.names import search_key
from rig.record.register import Register
from rig.record.store import Record, as_json

Identity = tuple[str, ...]
# Each first draft, and whether it has since been amended or voided.
_FIRST_DRAFTS = """
    SELECT certificates.rowid, number, nozzle, customer, item, json_extract(summary, '$.procedure'),
        number IN (SELECT number FROM voids) OR number IN (SELECT number FROM supersessions)
    FROM certificates JOIN owners USING (number) WHERE replaces IS NULL
"""
_PLACE = "coalesce(place, id)"
_NOT_WITHDRAWN = "FROM bookings WHERE id NOT IN (SELECT booking FROM withdrawals)"


def identity(job: Mapping[str, Any]) -> Identity:
    """A booking is met by a certificate for the same customer, item and procedure."""
    return tuple(search_key(str(job.get(key, ""))) for key in ("customer", "item", "procedure"))


@dataclass(frozen=True)
class Booking:
    id: int
    booked: datetime
    by: str
    job: dict[str, Any]  # as a campaign's [[job]]

    @property
    def name(self) -> str:
        return f"{self.job['item']} of {self.job['customer']}"


@dataclass(frozen=True)
class Bookings:
    record: Record

    def waiting(self) -> list[Booking]:
        drafts: dict[Identity, list[tuple[int, str, float | None, bool]]] = defaultdict(list)
        for place, number, nozzle, *whose, was_changed in self.record.stream(_FIRST_DRAFTS):
            drafts[tuple(map(search_key, whose))].append((place, number, nozzle, was_changed))
        found = []
        query = f"SELECT id, utc, person, job, since, needs {_NOT_WITHDRAWN} ORDER BY {_PLACE}"
        for booking, utc, person, text, since, needs in self.record.select(query):
            job = json.loads(text)
            met = {
                nozzle
                for place, number, nozzle, was_changed in drafts[identity(job)]
                if place > since and not (was_changed and self._came_to_nothing(number))
            }
            if len(met) < needs:
                found.append(Booking(booking, datetime.fromisoformat(utc), person, job))
        return found

    def add(
        self,
        job: Mapping[str, Any],
        person: str,
        now: datetime,
        needs: int = 1,
        replaces: int | None = None,
    ) -> int:
        """Call it, and `withdraw`, within `Record.synced`."""
        since = self.record.column("SELECT coalesce(max(rowid), 0) FROM certificates")[0]
        row = {"job": as_json(job), "since": since, "needs": needs}
        if replaces:  # it keeps its turn, as the rig may be half loaded
            self.withdraw([replaces], person, now)
            query = f"SELECT {_PLACE} FROM bookings WHERE id = ?"
            row["place"] = self.record.column(query, replaces)[0]
        stamp = now.isoformat(timespec="seconds")
        return self.record.insert("bookings", utc=stamp, person=person, **row)

    def withdraw(self, bookings: Iterable[int], person: str, now: datetime) -> None:
        stamp = now.isoformat(timespec="seconds")
        for number in bookings:
            self.record.insert("withdrawals", booking=number, utc=stamp, person=person)

    def _came_to_nothing(self, number: str) -> bool:
        """One that was issued before it was voided has left the lab, and so has its item."""
        register = Register(self.record)
        while not (state := register.listed(number))["approved_by"]:
            if not state["superseded_by"]:
                return bool(state["status"] == "void")
            number = state["superseded_by"]
        return False
