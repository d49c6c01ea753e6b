"""Booking in a batch of items. Either all of them are booked in, or none is."""

import difflib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from rig.base.errors import InputError, KeyProblem, Problem, refuse
from rig.base.names import letters_of, search_key
from rig.certificates.printable import unprintable
from rig.config.validation import overridden
from rig.customers import known_items
from rig.customers.known_items import Table
from rig.customers.wording import key_title, rig_procedures
from rig.lab.lab import Lab
from rig.plan.planner import early_due
from rig.procedure.campaign import jobs_from
from rig.record.bookings import Booking, Bookings, Identity, identity
from rig.record.register import Register
from rig.record.store import Record

_ALIKE = 0.85
_NAMES = ("item", "customer")
_SET_WHEN_LOADING = {"slot": "flowrig chooses it", "operator": "it is whoever loads the rig"}


@dataclass(frozen=True)
class Batch:
    customer: str  # may be empty if each item names its own
    items: list[Table]  # each with its "item", and whatever else is said of it alone
    address: str = ""
    # The procedure and its settings, for the items that are new. What any job may say, such as
    # `condition`, is for every item.
    settings: Mapping[str, Any] = field(default_factory=dict)
    for_known_items: bool = False  # the settings take the place of last time's too


@dataclass
class Entry:
    job: Table
    last_time: str | None = None  # the certificate that its details come from
    as_before: bool = False  # its settings are last time's, or those that it waits with
    replaces: int | None = None  # the booking with which it is on the bench already
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return " of ".join(str(self.job[key]) for key in _NAMES if self.job.get(key))

    @property
    def standing(self) -> str:
        if self.replaces:
            return "It was on the bench already, and this booking replaces that one."
        if self.as_before:
            return f"It is known, and is calibrated as for certificate {self.last_time}."
        return f"It is known from certificate {self.last_time}." if self.last_time else "It is new."


def prepare(lab: Lab, record: Record, batch: Batch, today: date) -> list[Entry]:
    """What would be booked in. Nothing is written."""
    desk = _Desk(record, batch, today)
    entries = [desk.entry_for(row) for row in batch.items]
    seen: set[Identity] = set()
    customers: set[str] = set()
    for entry in entries:
        entry.problems += problems_of(entry.job, lab, today)
        which = identity(entry.job)
        if which in seen:
            entry.problems.append(
                "It stands twice in this list. If these are two items, give each its own marking."
            )
        if not entry.problems:
            entry.notes += cautions_of(entry.job, lab)
        customer = which[0]
        if customer not in customers and not (entry.problems or entry.job.get("customer_address")):
            entry.notes.append("This customer has no address yet, so certificates will state none.")
        seen.add(which)
        customers.add(customer)
    return entries


def book(lab: Lab, record: Record, batch: Batch, by: str, now: datetime) -> list[tuple[int, Entry]]:
    with record.synced():  # so that two people cannot book one item in twice
        entries = prepare(lab, record, batch, now.astimezone().date())
        if problems := [Problem(x.name, "", text) for x in entries for text in x.problems]:
            raise InputError([*problems, Problem("", "", "Nothing was booked in.")])
        bookings = Bookings(record)
        return [(_add(bookings, x.job, by, now, x.replaces), x) for x in entries]


def change(lab: Lab, record: Record, booking: int, job: Table, by: str, now: datetime) -> int:
    """Puts `job`, as a whole, in the place of a booking's. Returns the new booking's number."""
    with record.synced():
        bookings = Bookings(record)
        waiting = bookings.waiting()
        old = _among(waiting, booking)
        problems = list(problems_of(job, lab, now.astimezone().date()))
        if any(identity(x.job) == identity(job) for x in waiting if x is not old):
            problems.append("That item is on the bench already.")
        if problems:
            raise InputError(Problem("", "", text) for text in problems)
        return _add(bookings, job, by, now, booking)


def _add(bookings: Bookings, job: Table, by: str, now: datetime, replaces: int | None) -> int:
    jobs = jobs_from(job, "", {})
    names = jobs[0].parameters.model_dump(include=set(_NAMES))  # as text, whatever was sent
    return bookings.add(job | names, by, now, len(jobs), replaces)


def take_off(record: Record, numbers: list[int], by: str, now: datetime) -> list[Booking]:
    with record.synced():
        waiting = Bookings(record).waiting()
        taken = [_among(waiting, number) for number in dict.fromkeys(numbers)]
        Bookings(record).withdraw([each.id for each in taken], by, now)
        return taken


def similar_customer(record: Record, name: str) -> str | None:
    """For a name that is new: a known one of which it may be a misspelling."""
    names = known_items.customer_names(record, Bookings(record).waiting())
    known = {search_key(each): each for each in names}
    if (key := search_key(name)) in known:
        return None
    close = [x for x in difflib.get_close_matches(key, known, 5, _ALIKE) if _differ_little(key, x)]
    close += [each for each in known if f"{each} ".startswith(f"{key} ") or key.startswith(each)]
    return known[close[0]] if close and key else None


def _differ_little(one: str, other: str) -> bool:
    """In the words that they do not share. Many names end in the same words."""
    shared = {*one.split()} & {*other.split()}
    rests = ["".join(x for x in name.split() if x not in shared) for name in (one, other)]
    return not all(rests) or difflib.SequenceMatcher(None, rests[0], rests[1]).ratio() >= 0.6


def cautions_of(job: Table, lab: Lab) -> Iterator[str]:
    """For a job that has no problems."""
    first = jobs_from(job, "", {})[0]
    yield from first.procedure.check(first.parameters, lab.rig).warnings
    for key, info in type(first.parameters).model_fields.items():
        if "no verdict" in (info.description or "") and getattr(first.parameters, key) is None:
            title = key_title(job["procedure"], key)
            yield f'"{title}" is not given, so the certificate will state no verdict.'


def problems_of(job: Table, lab: Lab, today: date) -> Iterator[str]:
    """Those of the job itself. The rig's own, such as an expired reference, wait for loading."""
    if not str(job.get("customer", "")).strip():
        yield "It has no customer. Name one; for the lab's own items, give the lab's name."
    if "procedure" not in job:
        yield "It is new here, so name the procedure for it."
        return
    refusals = [
        KeyProblem(key, f"cannot be booked in, as {why}. Leave it out.")
        for key, why in _SET_WHEN_LOADING.items()
        if key in job
    ]
    try:
        for each in jobs_from(job, "", {}):
            if lacks := each.procedure.missing_parts(lab.rig):
                refusals.append(KeyProblem("procedure", f"this rig cannot do it ({lacks[0]})"))
                continue
            refusals += each.procedure.check(each.parameters, lab.rig).job_refusals
            refusals += unprintable(each.parameters.model_dump(), lab)
            refusals += early_due(each.parameters.due, today)
    except KeyProblem as problem:
        refusals.append(problem)
    except InputError as error:
        refusals += [KeyProblem(each.key, each.message) for each in error.problems]
    yield from dict.fromkeys(f"{key_title(job['procedure'], x.key)}: {x}" for x in refusals)


def column_titles() -> dict[str, str]:
    """The key for each title that a list's column may have."""
    titles = {"procedure": "procedure"}
    for procedure in rig_procedures():
        for key in procedure.job_parameters.model_fields.keys() - _SET_WHEN_LOADING:
            titles |= {key_title(procedure.name, key): key}
    return titles | {key: key for key in titles.values()}


class _Desk:
    """Lays what is said of an item over what is known of it."""

    def __init__(self, record: Record, batch: Batch, today: date) -> None:
        self._record, self._batch, self._today = record, batch, today
        self._waiting = Bookings(record).waiting()
        self._names = {search_key(x): x for x in known_items.customer_names(record, self._waiting)}
        self._customers: dict[str, tuple[Table, list[str]]] = {}
        given = overridden({}, batch.settings, "--set")
        if key := next((each for each in _NAMES if each in given), None):
            raise refuse("", key, "is no setting. Name the customer and the items by themselves.")
        self._for_all = {key: x for key, x in given.items() if key in known_items.DETAILS}
        self._for_new = {key: x for key, x in given.items() if key not in self._for_all}

    def entry_for(self, given: Table) -> Entry:
        batch, row = self._batch, {key: x for key, x in given.items() if x is not None}
        named = str(row.pop("customer", "")) or batch.customer
        owner, its_items = self._customer(named)
        marking = " ".join(str(row.pop("item", "")).split())
        if "procedure" in row:
            row["procedure"] = _procedure_named(str(row["procedure"]))
        procedure = row.get("procedure")
        if batch.for_known_items:
            procedure = procedure or self._for_new.get("procedure")
        entry = self._as_known(owner["customer"], marking, procedure)
        fits = procedure in (None, self._for_new.get("procedure", procedure))
        if fits and (batch.for_known_items or not entry.as_before):
            if "procedure" in self._for_new:  # these are whole, so none of the old ones stays
                entry.job = {key: x for key, x in entry.job.items() if key in known_items.DETAILS}
            entry.job |= self._for_new
            entry.as_before &= not self._for_new
        earlier_serial = entry.job.get("serial_number")
        entry.job |= owner | self._for_all | row
        serial = str(entry.job.get("serial_number", ""))
        if batch.customer and search_key(named) != search_key(batch.customer):
            entry.problems.append(f"The list says that it is {named}'s, not {batch.customer}'s.")
        if earlier_serial and search_key(str(earlier_serial)) != search_key(serial):
            entry.notes.append(f"Its serial number was {earlier_serial}. Is it the same item?")
        if not entry.last_time and (alike := _alike(marking, its_items)):
            entry.notes.append(f"This marking is new, but this customer has {alike}. Is it that?")
        return entry

    def _as_known(self, customer: str, marking: str, procedure: str | None) -> Entry:
        known = known_items.known_item(self._record, customer, marking, procedure, self._today)
        entry = Entry({"item": marking})
        if known:
            entry = Entry(known.settings | known.details, known.number, bool(known.settings))
        for booking in self._waiting:
            *who, its_procedure = identity(booking.job)
            is_this_item = who == [search_key(customer), search_key(marking)]
            if is_this_item and procedure in (None, its_procedure):
                entry.job, entry.as_before, entry.replaces = dict(booking.job), True, booking.id
        return entry

    def _customer(self, name: str) -> tuple[Table, list[str]]:
        """What each of their jobs says of them, and the markings of their known items."""
        if (key := search_key(name)) not in self._customers:
            owner = {"customer": self._names.get(key, " ".join(name.split()))}
            given = self._batch.address.strip()
            if address := given or known_items.address_of(self._record, name, self._waiting):
                owner["customer_address"] = address
            items = [each["item"] for each in Register(self._record).of_customer(name)]
            self._customers[key] = owner, items
        return self._customers[key]


def _alike(marking: str, known: list[str]) -> str | None:
    others = (each for each in known if search_key(each) != search_key(marking))
    return next((each for each in others if letters_of(each) == letters_of(marking)), None)


def _procedure_named(text: str) -> str:
    """A list may give its title, as the console shows it."""
    names = {letters_of(word): x.name for x in rig_procedures() for word in (x.name, x.title)}
    return names.get(letters_of(text), text)


def _among(waiting: list[Booking], number: int) -> Booking:
    if (found := next((each for each in waiting if each.id == number), None)) is None:
        raise refuse("", "", "That item is no longer on the bench.")
    return found
