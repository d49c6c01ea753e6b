"""What the record knows of a customer, and of an item that comes back."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

from dateutil.relativedelta import relativedelta

from rig.base.errors import InputError, KeyProblem
from rig.base.names import search_key
from rig.config.validation import overridden
from rig.customers.wording import rig_procedures
from rig.procedure.campaign import jobs_from
from rig.procedure.interface import Parameters
from rig.record.bookings import Booking
from rig.record.register import Register
from rig.record.store import Record

Table = dict[str, Any]
_DAYS_IN_A_MONTH = 30.44
# What any job may say of its item, its customer and its day.
DETAILS = frozenset(Parameters.model_fields) - {"units", "flow_unit"}


@dataclass(frozen=True)
class KnownItem:
    details: Table  # from its latest certificate
    number: str  # of the certificate that the settings are from; else of the latest
    settings: Table = field(default_factory=dict)  # with the procedure; none if only from sheets


def customer_names(record: Record, waiting: list[Booking]) -> list[str]:
    """Without a misspelling that has since been corrected."""
    names = *(each.job["customer"] for each in waiting), *Register(record).customers(standing=True)
    by_key = {search_key(name): name for name in names}
    return [by_key[key] for key in sorted(by_key)]


def address_of(record: Record, customer: str, waiting: list[Booking]) -> str:
    """That of their latest certificate, unless an item that waits was booked in with another."""
    key, register = search_key(customer), Register(record)
    for booking in reversed(waiting):
        if search_key(booking.job["customer"]) == key and booking.job.get("customer_address"):
            return str(booking.job["customer_address"])
    for each in reversed(_standing(register.of_customer(customer))[-20:]):
        if address := register.document(each["number"])["customer"]["address"]:
            return str(address)
    return ""


def known_item(
    record: Record, customer: str, item: str, procedure: str | None, today: date
) -> KnownItem | None:
    """With `procedure`, only settings of that one are taken."""
    register = Register(record)
    if not (listed := _standing(register.of_item(item, customer))):
        return None
    latest = register.document(listed[-1]["number"])
    stated = {key: latest["item"][key] for key in ("description", "manufacturer", "serial_number")}
    details = {"item": latest["item"]["id"]} | {key: text for key, text in stated.items() if text}
    for each in reversed(listed):
        if procedure in (None, each["procedure"]):
            origin = register.entry(each["number"]).origin
            if "run" in origin:
                return KnownItem(details | _next_due(each, today), each["number"], _asked(origin))
    return KnownItem(details | _next_due(listed[-1], today), listed[-1]["number"])


def settings_in(table: Table) -> Table:
    """How a job's item is calibrated, without what is said of the item or of the day."""
    own = [x.of_one_visit for x in rig_procedures() if x.name == table.get("procedure")]
    left_out = DETAILS.union(("slot", "also"), *own)
    return {key: value for key, value in table.items() if key not in left_out}


def _standing(listed: list[Table]) -> list[Table]:
    """By the day of calibration, as an old certificate may have been amended since."""
    kept = [each for each in listed if each["status"] in ("draft", "issued")]
    return sorted(kept, key=lambda each: each["calibrated"] or each["prepared"])


def _asked(origin: Table) -> Table:
    table = overridden(origin["table"], origin["changes"], "")
    if index := origin["index"]:  # it was read beside the job's own item
        try:
            beside = getattr(jobs_from(table, "", {})[0].parameters, "also")[0]  # noqa: B009
        except (InputError, KeyProblem, AttributeError):
            return {}
        shared = {key: x for key, x in table.items() if key not in type(beside).model_fields}
        table = shared | table["also"][index - 1]
    return settings_in(table)


def _next_due(listed: Table, today: date) -> Table:
    """After the same number of months as last time."""
    if not (listed["due"] and listed["calibrated"]):
        return {}
    days = (date.fromisoformat(listed["due"]) - date.fromisoformat(listed["calibrated"])).days
    months = round(days / _DAYS_IN_A_MONTH)
    return {"due": (today + relativedelta(months=months)).isoformat()} if months > 0 else {}
