"""The record of a lab that has worked for many years, copied from one simulated run."""

from contextlib import closing
from datetime import UTC, datetime

from rig.base.names import search_key
from rig.record.bookings import Bookings
from rig.record.register import Register
from rig.record.store import Record, as_json

ITEMS, CUSTOMERS = 100, 20  # each customer has an item of each name
_EVERY_VOID = 50


def fill_record(lab, count, drafts):
    """Each certificate has a booking and a run. All but the last `drafts` are issued, some void."""
    with closing(Record(lab / "records" / "simulated.sqlite")) as record, record.synced():
        (first,) = Register(record).numbers()
        for index in range(count):
            item, customer = f"TS-{index % ITEMS}", f"Customer {index // ITEMS % CUSTOMERS}"
            number, run = f"SIM-X-{index:05}", _copy_run(record, item, customer)
            job = {"procedure": "type-s", "item": item, "customer": customer}
            Bookings(record).add(job, "Your name", datetime.now(UTC))
            _copy_draft(record, first, number, run, item, customer)
            if index < count - drafts:
                _issue(record, number, is_void=index % _EVERY_VOID == 0)


def _copy_run(record, item, customer):
    (run,) = record.column(
        "INSERT INTO runs SELECT NULL, started, setup FROM runs WHERE id = 1 RETURNING id"
    )
    leg = record.insert("legs", run=run, started="2026-01-01T00:00:00+00:00", software="")
    ending = {"time": 0, "utc": "", "status": "finished", "reason": "", "alarms": "[]"}
    record.insert("leg_ends", leg=leg, run=run, **ending)
    record.select(
        "INSERT INTO jobs SELECT ?, 1, procedure, ?, json_set(parameters, '$.customer', ?)"
        " FROM jobs WHERE run = 1",
        *(run, item, customer),
    )
    return run


def _copy_draft(record, first, number, run, item, customer):
    record.select(
        "INSERT INTO certificates SELECT ?1, 'copies', ?2, ?3, ?4, ?2, 1, NULL,"
        " json_set(summary, '$.customer', ?5) FROM certificates WHERE number = ?6",
        *(number, run, item, search_key(item), customer, first),
    )
    changes = as_json({"number": number, "item": {"id": item}, "customer": {"name": customer}})
    record.select(
        "INSERT INTO drafts SELECT ?, json_patch(document, ?), sections, origin FROM drafts"
        " WHERE number = ?",
        *(number, changes, first),
    )
    record.select(
        "INSERT INTO reliances SELECT ?, reference_key, certificate FROM reliances"
        " WHERE rowid <= 4",
        number,
    )
    record.select("INSERT INTO marks SELECT NULL, ?, series, mark FROM marks WHERE id = 1", number)


def _issue(record, number, is_void):
    """Its PDF is left out, as no list reads one."""
    signed = {"number": number, "utc": "2026-01-01T00:00:00+00:00", "person": "Your name"}
    record.insert("issues", **signed)
    record.select(
        "INSERT INTO issued_files SELECT number, document, '', '' FROM drafts WHERE number = ?",
        number,
    )
    if is_void:
        record.insert("voids", **signed, reason="Wrong item")
