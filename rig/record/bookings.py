"""The items that were booked in. One waits until it has a certificate, or is taken off."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from rig.record.register import Register
from rig.record.store import Record, as_json

# The first drafts that were made for a booking's item since it was booked in.
_DRAFTED = """
    FROM certificates JOIN owners USING (number)
    WHERE item_key = search_key(json_extract(bookings.job, '$.item'))
    AND certificates.rowid > since AND replaces IS NULL
    AND search_key(customer) = search_key(json_extract(bookings.job, '$.customer'))
    AND json_extract(summary, '$.procedure') = json_extract(bookings.job, '$.procedure')
"""
_CHANGED = "number IN (SELECT number FROM voids) OR number IN (SELECT number FROM supersessions)"
_OPEN = f"""
    SELECT id, utc, person, job, (SELECT json_group_array(number) {_DRAFTED}) FROM bookings
    WHERE id NOT IN (SELECT booking FROM withdrawals)
    AND NOT EXISTS (SELECT 1 {_DRAFTED} AND NOT ({_CHANGED}))
    ORDER BY id
"""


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
        return [
            Booking(number, datetime.fromisoformat(utc), person, json.loads(job))
            for number, utc, person, job, drafts in self.record.select(_OPEN)
            if all(map(self._came_to_nothing, json.loads(drafts)))
        ]

    def add(self, job: Mapping[str, Any], person: str, now: datetime) -> int:
        """Call it, and `withdraw`, within `Record.synced`."""
        since = self.record.column("SELECT coalesce(max(rowid), 0) FROM certificates")[0]
        stamp = now.isoformat(timespec="seconds")
        return self.record.insert(
            "bookings", utc=stamp, person=person, job=as_json(job), since=since
        )

    def withdraw(self, bookings: Iterable[int], person: str, now: datetime) -> None:
        stamp = now.isoformat(timespec="seconds")
        for number in bookings:
            self.record.insert("withdrawals", booking=number, utc=stamp, person=person)

    def customers(self) -> list[tuple[str, str]]:
        """Each name and address of a booking that was not taken back, the latest last."""
        return self.record.select(
            "SELECT json_extract(job, '$.customer') AS name,"
            " coalesce(json_extract(job, '$.customer_address'), '') AS address"
            " FROM bookings WHERE id NOT IN (SELECT booking FROM withdrawals)"
            " GROUP BY name, address ORDER BY max(id)"
        )

    def _came_to_nothing(self, number: str) -> bool:
        """One that was issued before it was voided has left the lab, and so has its item."""
        register = Register(self.record)
        while not (state := register.listed(number))["approved_by"]:
            if not state["superseded_by"]:
                return bool(state["status"] == "void")
            number = state["superseded_by"]
        return False
