"""What goes to a customer, what stays back and why, and the record of what went."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from rig.audit.shortcomings import void_citations
from rig.base.errors import refuse
from rig.base.names import search_key
from rig.customers.ownership import Listed, known_customer, overtaken, with_status
from rig.record.register import Register


@dataclass(frozen=True)
class Choice:
    """With neither limit, it is all that stands."""

    customer: str
    new: bool = False  # only what has not been delivered
    since: date | None = None  # only what was issued on this day or later


@dataclass(frozen=True)
class Notice:
    """About a certificate that the customer has, and must no longer use."""

    number: str
    item: str
    replaced_by: str | None  # None if it is void, or if its replacement is not this customer's
    since: datetime

    @property
    def text(self) -> str:
        fate = f"is replaced by {self.replaced_by}" if self.replaced_by else "is void"
        return f"Certificate {self.number} for {self.item} {fate}. Do not use it any more."


@dataclass(frozen=True)
class LeftOut:
    number: str
    item: str
    status: str
    reason: str


@dataclass(frozen=True)
class Delivery:
    choice: Choice
    customer: str
    certificates: list[Listed]
    notices: list[Notice]
    left_out: list[LeftOut]  # for the lab's eyes only, as are the warnings
    not_chosen: int  # issued ones that the choice leaves out
    overtaken: dict[str, Listed]  # these get no label
    warnings: list[str]


@dataclass(frozen=True)
class Account:
    """How a customer's deliveries stand. The lists hold certificates' numbers."""

    customer: str
    issued: int
    new: list[str]
    notices: list[str]  # those that the customer has yet to hear are replaced or void
    drafts: list[str]


class _Times(NamedTuple):
    """By certificate."""

    issued: dict[str, datetime]
    delivered: dict[str, datetime]  # most recently

    @classmethod
    def of(cls, register: Register) -> "_Times":
        def times(query: str) -> dict[str, datetime]:
            rows = register.record.select(query)
            return {number: datetime.fromisoformat(utc) for number, utc in rows}

        delivered = times("SELECT number, utc FROM deliveries ORDER BY rowid")
        return cls(times("SELECT number, utc FROM issues"), delivered)

    def was_told(self, notice: Notice) -> bool:
        """Times are whole seconds. In doubt, the customer is told again."""
        return self.delivered[notice.number] > notice.since


def accounts(register: Register) -> list[Account]:
    """Every customer's, the one with the latest certificate first."""
    by_customer: dict[str, list[Listed]] = {}
    for each in register.newest_first():
        if key := search_key(each["customer"]):
            by_customer.setdefault(key, []).append(each)
    times = _Times.of(register)
    found = []
    for newest_first in by_customer.values():
        listed = newest_first[::-1]
        issued = [each["number"] for each in with_status("issued", listed)]
        account = Account(
            customer=listed[-1]["customer"],
            issued=len(issued),
            new=[number for number in issued if number not in times.delivered],
            notices=[x.number for x in _notices(register, listed, times) if not times.was_told(x)],
            drafts=[each["number"] for each in with_status("draft", listed)],
        )
        found.append(account)
    return found


def prepare(register: Register, choice: Choice) -> Delivery:
    """Refuses a delivery that would be empty."""
    customer = known_customer(register, choice.customer)
    listed = register.of_customer(customer)
    times = _Times.of(register)

    def is_chosen(is_delivered: bool, moment: datetime) -> bool:
        is_too_old = choice.since is not None and moment.astimezone().date() < choice.since
        return not is_too_old and not (choice.new and is_delivered)

    issued = with_status("issued", listed)
    chosen = [
        each
        for each in issued
        if is_chosen(each["number"] in times.delivered, times.issued[each["number"]])
    ]
    notices = [
        each
        for each in _notices(register, listed, times)
        if not times.was_told(each) or is_chosen(True, each.since)
    ]
    left_out = [_left_out(each, times) for each in listed if each["status"] != "issued"]
    if not chosen and not notices:
        raise refuse(customer, "", _why_empty(choice, len(issued), left_out))
    later = overtaken(listed)
    return Delivery(
        choice=choice,
        customer=customer,
        certificates=chosen,
        notices=notices,
        left_out=left_out,
        not_chosen=len(issued) - len(chosen),
        overtaken={x["number"]: later[x["number"]] for x in chosen if x["number"] in later},
        warnings=list(_warnings(register, listed, chosen)),
    )


@contextmanager
def recorded(register: Register, delivery: Delivery, person: str, now: datetime) -> Iterator[None]:
    """Around handing it over. If that fails, nothing counts as delivered.

    A row for a certificate that no longer stands means that the notice about it went out.
    """
    numbers = [each["number"] for each in delivery.certificates]
    stamp = now.isoformat(timespec="seconds")
    with register.record.synced():
        today = prepare(register, delivery.choice)
        if (today.certificates, today.notices) != (delivery.certificates, delivery.notices):
            message = "its certificates changed while they were being packed. Deliver them again."
            raise refuse(delivery.customer, "", message)
        for number in [*numbers, *(each.number for each in delivery.notices)]:
            register.record.insert("deliveries", number=number, utc=stamp, person=person)
        yield


def _notices(register: Register, listed: list[Listed], times: _Times) -> Iterator[Notice]:
    """They give no reason for a void, as it may name another customer."""
    for each in listed:
        if each["status"] == "issued" or each["number"] not in times.delivered:
            continue
        last = each
        while last["status"] == "superseded":
            last = register.listed(last["superseded_by"])
        if last["voided"]:
            since = datetime.fromisoformat(last["voided"]["utc"])
            yield Notice(each["number"], each["item"], None, since)
        else:
            is_theirs = search_key(last["customer"]) == search_key(each["customer"])
            successor = last["number"] if is_theirs else None
            yield Notice(each["number"], each["item"], successor, times.issued[last["number"]])


def _left_out(certificate: Listed, times: _Times) -> LeftOut:
    number, status = certificate["number"], certificate["status"]
    if status == "draft":
        reason = f"It is still a draft. To issue it: flowrig approve {number} --by NAME"
    elif status == "superseded":
        reason = f"It is replaced by {certificate['superseded_by']}."
    else:
        reason = "It is void."
        if number in times.issued and number not in times.delivered:
            reason += " If you sent it to the customer in another way, tell them."
    return LeftOut(number, certificate["item"], status, reason)


def _why_empty(choice: Choice, issued: int, left_out: list[LeftOut]) -> str:
    if not issued:
        lines = ["has no issued certificate that stands, so there is nothing to deliver."]
        return "\n".join(lines + [f"  {x.number}, {x.item}: {x.reason}" for x in left_out])
    if choice.new:
        since = f" since {choice.since}" if choice.since else ""
        return f"has nothing new{since}. To deliver everything again, leave out --new."
    return f"has no certificate that was issued on {choice.since} or later. Give an earlier day."


def _warnings(register: Register, listed: list[Listed], chosen: list[Listed]) -> Iterator[str]:
    numbers = [each["number"] for each in chosen]
    for number in numbers:
        if causes := " ".join(void_citations(register, number)):
            yield f"{number} is included. {causes} Amend it or void it before you send this."
    for draft in with_status("draft", listed):
        if (earlier := register.issued_ancestor(draft["number"])) in numbers:
            yield (
                f"{earlier} is included, but the draft {draft['number']} will replace it. "
                "Approve the draft, and deliver again."
            )
