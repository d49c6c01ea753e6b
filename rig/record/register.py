"""The certificates in the record. A number and its draft are stored in one transaction."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from rig.base.errors import refuse
from rig.base.names import search_key
from rig.blocks.outcomes import zero_series_of
from rig.record.store import Record, as_json

_STATE = (
    "certificates JOIN owners USING (number) LEFT JOIN issues USING (number)"
    " LEFT JOIN supersessions USING (number) LEFT JOIN voids USING (number)"
)
_FACTS = "number, item, summary, due, issues.person, successor, voids.person, voids.utc, reason"
_LISTED = f"SELECT {_FACTS} FROM {_STATE}"
_SEED = "(SELECT json_extract(setup, '$.simulation.seed') FROM runs WHERE runs.id = %s)"


class Entry(NamedTuple):
    document: dict[str, Any]
    sections: Any  # the procedure's pages, so that a later release prints the same ones
    origin: dict[str, Any]  # what the readings were made from
    followed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Register:
    record: Record

    def add(
        self,
        series: tuple[str, int],
        first: int,
        compose: Callable[[str], Entry],
        replaces: str | None = None,
    ) -> str:
        pattern, digits = series
        with self.record.synced():
            query = "SELECT number FROM certificates WHERE replaces = ?"
            if later := self.record.column(query, replaces):
                raise refuse(replaces, "", f"is already replaced by {later[0]}. Amend that one.")
            serial = self._next_serial(pattern, first)
            number = pattern.replace("{serial}", f"{serial:0{digits}d}")
            if self.has(number):
                message = f"gives {number}, which an earlier pattern has used. Change it."
                raise refuse("lab.numbering", "", message)
            self._store(number, pattern, serial, compose(number), replaces)
        return number

    def issue(self, number: str, person: str, now: datetime, files: Mapping[str, bytes]) -> None:
        """What it replaces is superseded at the same moment."""
        with self.record.synced():
            self.require_draft(number)
            stamp = now.isoformat(timespec="seconds")
            self.record.insert("issues", number=number, utc=stamp, person=person)
            self.record.insert("issued_files", number=number, **files)
            if earlier := self.issued_ancestor(number):
                self.record.insert("supersessions", number=earlier, successor=number)

    def void(self, number: str, person: str, reason: str, now: datetime) -> None:
        with self.record.synced():
            self.listed(number)  # an unknown number is refused as such
            stamp = now.isoformat(timespec="seconds")
            self.record.insert("voids", number=number, utc=stamp, person=person, reason=reason)

    def require_draft(self, number: str) -> None:
        state = self.listed(number)
        if state["status"] == "superseded":
            message = f"is superseded by {state['superseded_by']}. Approve that one."
            raise refuse(number, "", message)
        if state["status"] == "issued":
            message = f"was issued by {state['approved_by']}, and never changes."
            raise refuse(number, "", f"{message} To replace it: flowrig amend")

    def issued_ancestor(self, number: str) -> str | None:
        while earlier := self._one("SELECT replaces FROM certificates", number)[0]:
            number = str(earlier)
            if self.listed(number)["approved_by"]:
                return number
        return None

    def has(self, number: str) -> bool:
        return bool(self.record.select("SELECT 1 FROM certificates WHERE number = ?", number))

    def entry(self, number: str) -> Entry:
        """As it was drafted."""
        texts = self._one("SELECT document, sections, origin FROM drafts", number)
        return Entry(*map(json.loads, texts))

    def issued_files(self, number: str) -> dict[str, bytes] | None:
        query = "SELECT json, dcc, pdf FROM issued_files WHERE number = ?"
        rows = self.record.select(query, number)
        return dict(zip(("json", "dcc", "pdf"), rows[0], strict=True)) if rows else None

    def document(self, number: str) -> dict[str, Any]:
        """As it stands today. Only its status can differ from its file's."""
        issued = self.record.column("SELECT json FROM issued_files WHERE number = ?", number)
        text = issued[0] if issued else self._one("SELECT document FROM drafts", number)[0]
        document = json.loads(text)
        if successor := self.listed(number)["superseded_by"]:
            document |= {"status": "superseded", "superseded_by": successor}
        return dict(document)

    def listed(self, number: str) -> dict[str, Any]:
        return _listed(self._one(_LISTED, number))

    def numbers(self) -> list[str]:
        return self.record.column("SELECT number FROM certificates ORDER BY rowid")

    def of_item(self, item: str, customer: str | None = None) -> list[dict[str, Any]]:
        """Without `customer`, those of every customer's item of that name."""
        if customer is None:
            return self._listed_where("item_key = ?", search_key(item))
        condition = "item_key = ? AND search_key(customer) = ?"
        return self._listed_where(condition, search_key(item), search_key(customer))

    def of_customer(self, customer: str) -> list[dict[str, Any]]:
        return self._listed_where("search_key(customer) = ?", search_key(customer))

    def customers(self) -> list[str]:
        """Each as it was last spelled, in the order of the alphabet."""
        names = self.record.column(
            "SELECT customer FROM owners WHERE customer != '' GROUP BY customer ORDER BY max(rowid)"
        )
        by_key = {search_key(name): name for name in names}
        return [by_key[key] for key in sorted(by_key)]

    def of_run(self, run: int) -> list[dict[str, Any]]:
        return self._listed_where("run = ?", run)

    def newest_first(self) -> Iterator[dict[str, Any]]:
        return map(_listed, self.record.stream(f"{_LISTED} ORDER BY certificates.rowid DESC"))

    def relying_on(self, reference: str) -> list[dict[str, Any]]:
        rows = self.record.select(
            f"SELECT {_FACTS}, certificate FROM {_STATE} JOIN reliances USING (number)"
            " WHERE reference_key = ? ORDER BY certificates.rowid",
            search_key(reference),
        )
        return [_listed(row[:-1]) | {"reference_certificate": row[-1]} for row in rows]

    def items(self) -> list[str]:
        return self.record.column("SELECT item FROM certificates GROUP BY item_key")

    def standing(self, procedure: str, run: int | None, job: int | None) -> list[dict[str, Any]]:
        """A procedure's certificates, each as last amended, in the order of their first drafts.

        For a run's job, those of later jobs and of other seeds are left out.
        """
        rows = self.record.select(
            "SELECT number, replaces FROM certificates"
            " WHERE json_extract(summary, '$.procedure') = ?1 AND (?2 IS NULL OR run IS NULL"
            f" OR ({_SEED % 'certificates.run'} IS {_SEED % '?2'} AND (run != ?2 OR job < ?3)))"
            " ORDER BY rowid",
            procedure,
            run,
            job,
        )
        numbers: list[str] = []
        for number, replaces in rows:
            if replaces in numbers:
                numbers[numbers.index(replaces)] = number
            else:
                numbers.append(number)
        documents = map(self.document, numbers)
        return [each for each in documents if each["status"] in ("draft", "issued")]

    def marks(self, series: str, run: int, most: int) -> list[dict[str, Any]]:
        """The latest from the same rig as this run's, oldest first. Each seed is another rig."""
        query = (
            "SELECT mark FROM marks JOIN certificates ON certificate = number"
            f" WHERE marks.series = ? AND {_SEED % 'certificates.run'} IS {_SEED % '?'}"
            " ORDER BY marks.id DESC LIMIT ?"
        )
        return [json.loads(x) for x in reversed(self.record.column(query, series, run, most))]

    def zeros(self) -> list[tuple[str, dict[str, Any]]]:
        """Every recorded zero, oldest first, with its certificate's number."""
        query = "SELECT certificate, mark FROM marks WHERE series LIKE ? ORDER BY id"
        rows = self.record.select(query, zero_series_of("%"))
        return [(number, json.loads(mark)) for number, mark in rows]

    def _next_serial(self, series: str, first: int) -> int:
        """`first` is for the record's very first certificate. A later series starts at 1."""
        query = "SELECT max(serial) FROM certificates WHERE series = ?"
        if last := self.record.column(query, series)[0]:
            return int(last) + 1
        return 1 if self.record.select("SELECT 1 FROM certificates LIMIT 1") else first

    def _listed_where(self, condition: str, *values: object) -> list[dict[str, Any]]:
        query = f"{_LISTED} WHERE {condition} ORDER BY certificates.rowid"
        return [_listed(row) for row in self.record.select(query, *values)]

    def _one(self, query: str, number: str) -> Any:
        if not (rows := self.record.select(f"{query} WHERE number = ?", number)):
            raise refuse(self.record.path, number, "there is no such certificate in the record.")
        return rows[0]

    def _store(
        self, number: str, series: str, serial: int, entry: Entry, replaces: str | None
    ) -> None:
        record, document = self.record, entry.document
        facts = ("procedure", "simulated", "verdict", "calibrated", "prepared")
        summary = {key: document[key] for key in facts}
        summary["customer"] = document["customer"]["name"]
        results = document["results"]
        summary["results"] = {name: results[name] for name in entry.followed if name in results}
        record.insert(
            "certificates",
            number=number,
            series=series,
            serial=serial,
            item=document["item"]["id"],
            item_key=search_key(document["item"]["id"]),
            run=document["source"].get("run"),
            job=document["source"].get("job"),
            replaces=replaces,
            summary=as_json(summary | {"replaces": replaces}),
        )
        record.insert(
            "drafts",
            number=number,
            document=as_json(document),
            sections=as_json(entry.sections),
            origin=as_json(entry.origin),
        )
        for each in document["references"]:
            record.insert(
                "reliances",
                number=number,
                reference_key=search_key(each["id"]),
                certificate=each.get("certificate", ""),
            )
        for mark in () if replaces else document["marks"]:
            record.insert("marks", certificate=number, series=mark["series"], mark=as_json(mark))
        if replaces and self.listed(replaces)["status"] == "draft":  # it never went out
            record.insert("supersessions", number=replaces, successor=number)


def _listed(row: Any) -> dict[str, Any]:
    number, item, summary, due, person, successor, voided_by, voided_at, reason = row
    status, voided = "issued" if person else "draft", None
    if successor:
        status = "superseded"
    if voided_by:
        status, voided = "void", {"by": voided_by, "utc": voided_at, "reason": reason}
    state = {"status": status, "approved_by": person, "superseded_by": successor, "voided": voided}
    return {"number": number, "item": item, **json.loads(summary), "due": due, **state}
