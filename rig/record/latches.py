"""Safety trips and stops stay latched, across restarts, until a person clears them."""

from datetime import datetime

from rig.record.store import Record

_OPEN = "FROM latches WHERE id NOT IN (SELECT latch FROM clearances) ORDER BY id"


def set_latch(record: Record, reason: str, now: datetime) -> None:
    with record.synced():
        record.insert("latches", utc=now.isoformat(timespec="seconds"), reason=reason)


def latched(record: Record) -> list[str]:
    return [row[0] for row in record.select(f"SELECT reason {_OPEN}")]


def clear_latches(record: Record, person: str, now: datetime) -> list[str]:
    """Returns what was cleared."""
    with record.synced():
        rows = record.select(f"SELECT id, reason {_OPEN}")
        for number, _ in rows:
            stamp = now.isoformat(timespec="seconds")
            record.insert("clearances", latch=number, utc=stamp, person=person)
    return [reason for _, reason in rows]
