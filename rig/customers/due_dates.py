"""The items and the references that fall due."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from rig.base.files import parse_toml, read_text
from rig.base.folder import LabFolder
from rig.base.names import search_key
from rig.config.fields import Table
from rig.config.references import Reference
from rig.config.validation import validate
from rig.customers.ownership import Listed, by_item, known_customer, with_status
from rig.procedure.result import is_not_calibrated
from rig.record.bookings import Bookings, identity
from rig.record.register import Register, kind_of

USUAL_NOTICE = timedelta(days=30)


@dataclass(frozen=True)
class DueItem:
    item: str
    customer: str
    due: date
    overdue: bool
    number: str  # of the certificate that gives the date
    procedure: str
    calibrated: str | None
    remarks: list[str]


@dataclass(frozen=True)
class DueReference:
    id: str
    description: str
    certificate: str
    due: date
    overdue: bool


@dataclass(frozen=True)
class DueList:
    by_date: date
    due: list[DueItem]  # the earliest first
    references: list[DueReference]
    without_due_date: int  # items that have an issued certificate, and can never be listed


class _References(Table):
    references: dict[str, Reference]


def references_of(lab: LabFolder) -> dict[str, Reference]:
    """Without the rest of rig.toml, which takes longer to check than the list takes to make."""
    tables = parse_toml(read_text(lab.rig_file), lab.rig_file).get("references", {})
    return validate(_References, {"references": tables}, lab.rig_file).references


def due_list(
    register: Register | None,
    references: Mapping[str, Reference],
    by_date: date,
    today: date,
    customer: str | None = None,
) -> DueList:
    """`register` is None in a lab that has no record yet."""
    items, undated = _items(register, by_date, today, customer) if register else ([], 0)
    items.sort(key=lambda x: (x.due, search_key(x.customer), search_key(x.item)))
    own = [
        DueReference(name, each.description, each.certificate, each.due, each.due < today)
        for name, each in references.items()
        if each.due <= by_date
    ]
    return DueList(by_date, items, sorted(own, key=lambda each: each.due), undated)


def _items(
    register: Register, by_date: date, today: date, customer: str | None
) -> tuple[list[DueItem], int]:
    if customer is None:
        listed = list(register.newest_first())[::-1]
    else:
        listed = register.of_customer(known_customer(register, customer))
    items, undated = [], 0
    on_the_bench = {identity(each.job)[:2] for each in Bookings(register.record).waiting()}
    for history in by_item(listed):
        if not (issued := with_status("issued", history)):
            continue
        dated = sorted(_giving_dates(register, issued), key=lambda each: each["due"])
        if not dated:
            undated += 1
        if not (falling := [each for each in dated if each["due"] <= by_date.isoformat()]):
            continue
        first, day = falling[0], date.fromisoformat(falling[0]["due"])
        item = DueItem(
            item=first["item"],
            customer=first["customer"],
            due=day,
            overdue=day < today,
            number=first["number"],
            procedure=first["procedure"],
            calibrated=first["calibrated"],
            remarks=list(_remarks(falling, history)),
        )
        if identity(first)[:2] in on_the_bench:
            item.remarks.append("It is booked in, and waits on the bench.")
        items.append(item)
    return items, undated


def _giving_dates(register: Register, issued: list[Listed]) -> Iterator[Listed]:
    """For each kind of an item's calibrations, the certificate whose due date holds, if any.

    That is the latest. But an attempt that came to nothing cannot put the date off, or the item
    would leave the list without a valid calibration.
    """
    for kind in dict.fromkeys(map(kind_of, issued)):
        attempts = [each for each in issued if kind_of(each) == kind]
        counted = [attempts.pop()]
        while attempts and _came_to_nothing(register, counted[-1]):
            counted.append(attempts.pop())
        if dated := [each for each in counted if each["due"]]:
            yield min(dated, key=lambda each: each["due"])


def _came_to_nothing(register: Register, certificate: Listed) -> bool:
    if certificate["verdict"] != "none":
        return bool(certificate["verdict"] == "fail")
    query = "SELECT json_extract(document, '$.headline') FROM drafts WHERE number = ?"
    (headline,) = register.record.column(query, certificate["number"])
    return is_not_calibrated(certificate | {"headline": headline})


def _remarks(falling: list[Listed], history: list[Listed]) -> Iterator[str]:
    first, *others = falling
    for each in others:
        same = each["procedure"] == first["procedure"]
        how = "with another nozzle" if same else "by another procedure"
        yield f"Its certificate {each['number']}, {how}, is due on {each['due']}."
    since = history[history.index(first) :]
    latest = {kind_of(each): each for each in with_status("issued", since)}
    for each in latest.values():
        if each["verdict"] == "fail":
            yield f"It FAILED on certificate {each['number']}."
        elif kind_of(each) == kind_of(first) and each is not first:
            yield f"Certificate {each['number']} says that it was not calibrated."
    for each in with_status("draft", since):
        yield f"The draft {each['number']} is waiting for approval."
