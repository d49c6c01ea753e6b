"""A record filled without any analysis or PDF, for tests of what is chosen from it."""

from datetime import UTC, datetime, timedelta

from rig.record.register import Entry, Register


class Books:
    """Each act is an hour after the last."""

    def __init__(self, record):
        self.register = Register(record)
        self.now = datetime(2026, 3, 14, 12, tzinfo=UTC)

    def later(self, hours=1):
        self.now += timedelta(hours=hours)
        return self.now

    def draft(self, item="TS-1", customer="Acme", replaces=None, origin=None, **facts):
        document = {
            "procedure": "type-s",
            "simulated": False,
            "verdict": "pass",
            "headline": "",
            "calibrated": "2026-03-14",
            "prepared": self.later().date().isoformat(),
            "due": None,
            "customer": {"name": customer},
            "item": {"id": item},
            "results": {},
            "source": {},
            "references": [],
            "marks": [],
        }
        entry = Entry(document | facts, [], origin or {})
        return self.register.add(("C-{serial}", 1), 1, lambda _: entry, replaces)

    def issued(self, *names, **facts):
        number = self.draft(*names, **facts)
        files = {"json": b"{}", "dcc": b"", "pdf": b""}
        self.register.issue(number, "The signatory", self.later(), files)
        return number

    def void(self, number):
        self.register.void(number, "The signatory", "It is Beta's tube.", self.later())
        return number
