"""The lists of deliveries and due dates with 10,000 certificates, and one delivery of 50."""

from contextlib import chdir, closing
from datetime import UTC, date, datetime, timedelta
from statistics import median

from benchmarks.harness import Scorecard, new_lab, timed
from rig.record.register import Register
from rig.record.store import Record
from tests.rig.audit.sheets import approved, certified
from tests.rig.console.serving import console

COUNT, ITEMS, CUSTOMERS = 10_000, 2_500, 200
_LISTS = ("/api/deliveries", "/api/due", "/page/due")


def fill(lab):
    """Four yearly copies for each item, half of them now due. Only customer 0's have files."""
    with chdir(lab):
        number = approved(certified())["number"]
    with closing(Record(lab / "records" / "record.sqlite")) as record:
        register, now = Register(record), datetime.now(UTC)
        entry, files = register.entry(number), register.issued_files(number)
        for index in range(COUNT):
            year, item = divmod(index, ITEMS)
            day = date.today() - timedelta(days=365 * (3 - year) + item % 670)
            facts = {
                "item": {"id": f"TS-{item}"},
                "customer": {"name": f"Customer {item % CUSTOMERS}"},
                "calibrated": day.isoformat(),
                "due": (day + timedelta(days=365)).isoformat(),
                "verdict": "pass" if item % 5 else "none",
            }
            own = entry._replace(document=entry.document | facts, followed=("cp_a", "cp_b"))
            number = register.add(("X-{serial}", 5), 1, lambda _, own=own: own)
            stored = dict.fromkeys(files, b"") if item % CUSTOMERS else files
            register.issue(number, "The signatory", now, stored)
            if year < 3:
                record.insert("deliveries", number=number, utc=now.isoformat(), person="The clerk")


def main():
    card = Scorecard()
    with new_lab("tunnel") as lab:
        fill(lab)
        with console(lab) as client:
            for path in _LISTS:
                replies = [client.get(path).raise_for_status() for _ in range(5)]
                seconds = median(each.elapsed.total_seconds() for each in replies)
                card.line(f"{path}, with 10,000 certificates: {seconds:.2f} s", seconds < 1)
        runs = [timed("due", "--lab", lab, "--json") for _ in range(3)]
        seconds, listed = median(each[0] for each in runs), len(runs[0][2]["due"])
        card.line(f"the command due, which lists {listed} items: {seconds:.2f} s", seconds < 1)
        seconds, _, found = timed("deliver", "--customer", "Customer 0", "--lab", lab, "--json")
        card.line(f"the command deliver, with {len(found['certificates'])}: {seconds:.1f} s")
    card.finish()


if __name__ == "__main__":
    main()
