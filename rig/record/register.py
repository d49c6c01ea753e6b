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
_FACTS = (
    "number, item, summary, due, nozzle, issues.person, successor, voids.person, voids.utc, reason"
)
_LISTED = f"SELECT {_FACTS} FROM {_STATE}"
_SEED = "(SELECT json_extract(setup, '$.simulation.seed') FROM runs WHERE runs.id = %s)"
_STANDS = "successor IS NULL AND voids.person IS NULL"
_IS_DRAFT = f"issues.person IS NULL AND {_STANDS}"
_IS_NAMESAKE = (  # of an item in run ?2: it has the same name, and another customer
    "EXISTS (SELECT 1 FROM jobs WHERE jobs.run = ?2 AND search_key(jobs.item) = item_key AND"
    " search_key(coalesce(json_extract(parameters, '$.customer'), '')) != search_key(customer))"
)
STANDING = ("draft", "issued")  # the statuses of one that is neither superseded nor void


class Entry(NamedTuple):
    document: dict[str, Any]
    sections: Any  # the procedure's pages, so that a later release prints the same ones
    origin: dict[str, Any]  # what the readings were made from
    followed: tuple[str, ...] = ()
    wording: dict[str, Any] | None = None  # the procedure's title and labels, for lists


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
            if replaces:
                self.require_amendable(replaces)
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
            self._require_standing(number, "Void")
            stamp = now.isoformat(timespec="seconds")
            self.record.insert("voids", number=number, utc=stamp, person=person, reason=reason)

    def require_draft(self, number: str) -> None:
        state = self._require_standing(number, "Approve")
        if state["status"] == "issued":
            message = f"was issued by {state['approved_by']}, and never changes."
            raise refuse(number, "", f"{message} To replace it: flowrig amend")

    def require_amendable(self, number: str) -> None:
        if not self.listed(number)["voided"] and (later := self.standing_successor(number)):
            raise refuse(number, "", f"is already replaced by {later}. Amend that one.")
        self._require_standing(number, "Amend")

    def versions(self, number: str) -> list[dict[str, Any]]:
        """A calibration's first draft and all its amendments, oldest first."""
        while earlier := self._one("SELECT replaces FROM certificates", number)[0]:
            number = earlier
        found = [self.listed(number)]
        while later := self._listed_where("replaces = ?", found[-1]["number"]):
            found += later
        return found

    def is_withdrawn(self, number: str) -> bool:
        """Whether each version of its calibration is void or superseded."""
        return not any(each["status"] in STANDING for each in self.versions(number))

    def standing_successor(self, number: str) -> str | None:
        """The first of its amendments that is a draft or is issued."""
        versions = self.versions(number)
        later = versions[[each["number"] for each in versions].index(number) + 1 :]
        return next((each["number"] for each in later if each["status"] in STANDING), None)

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
        state = self.listed(number)
        for key in ("superseded_by", "voided"):
            if state[key]:
                document |= {"status": state["status"], key: state[key]}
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

    def customers(self, standing: bool = False) -> list[str]:
        """Each as it was last spelled, in the order of the alphabet."""
        names = self.record.column(
            f"SELECT customer FROM {_STATE} WHERE customer != '' AND (NOT ? OR {_STANDS})"
            " GROUP BY customer ORDER BY max(certificates.rowid)",
            standing,
        )
        by_key = {search_key(name): name for name in names}
        return [by_key[key] for key in sorted(by_key)]

    def of_run(self, run: int) -> list[dict[str, Any]]:
        return self._listed_where("run = ?", run)

    def drafts(self) -> list[dict[str, Any]]:
        """Those that wait for approval, oldest first."""
        return self._listed_where(_IS_DRAFT)

    def issued_of(self, item: str, customer: str, procedure: str) -> list[dict[str, Any]]:
        """An item's issued certificates that stand, oldest first."""
        condition = (
            f"item_key = ? AND issues.person IS NOT NULL AND {_STANDS}"
            " AND search_key(customer) = ? AND json_extract(summary, '$.procedure') = ?"
        )
        return self._listed_where(condition, search_key(item), search_key(customer), procedure)

    def cited_by(self, number: str) -> list[dict[str, Any]]:
        """The certificates that it cites, such as a tunnel's survey or a reference's."""
        query = (
            "SELECT json_extract(value, '$.number') FROM drafts, json_each(origin, '$.cited')"
            " WHERE number = ?1 AND type = 'object' UNION"
            " SELECT own.number FROM drafts, json_each(document, '$.references')"
            " JOIN certificates own ON own.number = json_extract(value, '$.certificate')"
            " WHERE drafts.number = ?1"
            " AND own.rowid < (SELECT rowid FROM certificates WHERE number = ?1)"
        )
        return [self.listed(x) for x in self.record.column(query, number) if self.has(x)]

    def citing(self, number: str) -> list[dict[str, Any]]:
        """The standing ones that cite it, or that name it as a reference's certificate.

        Once no version of its calibration stands, those that cite another version count too.
        """
        versions = self.versions(number) if self.is_withdrawn(number) else [self.listed(number)]
        numbers = [each["number"] for each in versions]
        among = "IN (SELECT value FROM json_each(?1))"
        cites = (
            "SELECT 1 FROM drafts, json_each(origin, '$.cited') cited WHERE drafts.number ="
            f" certificates.number AND json_extract(cited.value, '$.number') {among}"
        )
        relies = f"SELECT number FROM reliances WHERE certificate {among}"
        is_later = "certificates.rowid > (SELECT rowid FROM certificates WHERE number = ?2)"
        condition = f"{_STANDS} AND {is_later} AND (number IN ({relies}) OR EXISTS ({cites}))"
        return self._listed_where(condition, as_json(numbers), numbers[0])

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
            f"SELECT number, replaces, {_STANDS} FROM {_STATE}"
            " WHERE json_extract(summary, '$.procedure') = ?1 AND (?2 IS NULL OR run IS NULL"
            f" OR ({_SEED % 'certificates.run'} IS {_SEED % '?2'} AND (run != ?2 OR job < ?3)))"
            " ORDER BY certificates.rowid",
            procedure,
            run,
            job,
        )
        first_drafts: dict[str, str] = {}
        latest: dict[str, str | None] = {}  # by the first draft's number
        for number, replaces, stands in rows:
            first = first_drafts[number] = first_drafts.get(replaces, number)
            latest[first] = number if stands else latest.get(first)
        return [self.document(number) for number in latest.values() if number]

    def marks(self, series: str, run: int, most: int) -> list[dict[str, Any]]:
        """The latest from the same rig as this run's, oldest first. Each seed is another rig.

        A transducer's zero is the rig's own. Other series may go by an item's name.
        """
        query = (
            "SELECT mark FROM marks JOIN certificates ON certificate = number"
            " JOIN owners USING (number)"
            f" WHERE marks.series = ?1 AND {_SEED % 'certificates.run'} IS {_SEED % '?2'}"
            " AND number NOT IN (SELECT value FROM json_each(?3))"
            f" AND (marks.series LIKE ?4 OR NOT {_IS_NAMESAKE}) ORDER BY marks.id DESC LIMIT ?5"
        )
        values = (series, run, self._void_calibrations(), zero_series_of("%"), most)
        return [json.loads(x) for x in reversed(self.record.column(query, *values))]

    def zeros(self) -> list[tuple[str, dict[str, Any]]]:
        """Every zero but those of void calibrations, oldest first, with its certificate."""
        query = (
            "SELECT certificate, mark FROM marks WHERE series LIKE ?"
            " AND certificate NOT IN (SELECT value FROM json_each(?)) ORDER BY id"
        )
        rows = self.record.select(query, zero_series_of("%"), self._void_calibrations())
        return [(number, json.loads(mark)) for number, mark in rows]

    def _void_calibrations(self) -> str:
        """As JSON, the first drafts of those that are withdrawn. Marks are kept with these."""
        withdrawn = filter(self.is_withdrawn, self.record.column("SELECT number FROM voids"))
        return as_json([self.versions(number)[0]["number"] for number in withdrawn])

    def _require_standing(self, number: str, verb: str) -> dict[str, Any]:
        state = self.listed(number)
        if state["status"] in STANDING:
            return state
        standing = [x["number"] for x in self.versions(number) if x["status"] in STANDING]
        if voided := state["voided"]:
            fix = f"{standing[0]} stands in its place." if standing else "Calibrate the item again."
            raise refuse(number, "", f"is void. {void_sentence(voided)} {fix}")
        if later := self.standing_successor(number):
            raise refuse(number, "", f"is superseded by {later}. {verb} that one.")
        raise refuse(number, "", "is superseded, and the certificate that took its place is void.")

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
        # The versions form one line, so an amendment follows any that were voided.
        follows = self.versions(replaces)[-1]["number"] if replaces else None
        record.insert(
            "certificates",
            number=number,
            series=series,
            serial=serial,
            item=document["item"]["id"],
            item_key=search_key(document["item"]["id"]),
            run=document["source"].get("run"),
            job=document["source"].get("job"),
            replaces=follows,
            summary=as_json(summary | (entry.wording or {}) | {"replaces": replaces}),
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


def void_sentence(voided: Mapping[str, str]) -> str:
    """Who voided a certificate, when and why. In UTC, so that it prints alike anywhere."""
    reason = voided["reason"]
    stop = "" if reason.endswith((".", "!", "?")) else "."
    return f"It was voided by {voided['by']} on {voided['utc'][:10]} (UTC). Reason: {reason}{stop}"


def _listed(row: Any) -> dict[str, Any]:
    number, item, summary, due, nozzle, person, successor, voided_by, voided_at, reason = row
    status, voided = "issued" if person else "draft", None
    if successor:
        status = "superseded"
    if voided_by:
        status, voided = "void", {"by": voided_by, "utc": voided_at, "reason": reason}
    state = {"status": status, "approved_by": person, "superseded_by": successor, "voided": voided}
    facts = json.loads(summary) | {"due": due, "nozzle": nozzle}
    return {"number": number, "item": item, **facts, **state}


def kind_of(listed: Mapping[str, Any]) -> tuple[str, float | None]:
    """An item's calibrations of one kind follow each other. Each nozzle size is a kind."""
    return listed["procedure"], listed["nozzle"]
