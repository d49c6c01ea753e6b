from datetime import date, timedelta

from rig.customers.due_dates import due_list
from rig.record.bookings import Bookings
from tests.own_rigs import edited
from tests.support import flowrig, flowrig_json

SOON, LATER = "2027-03-01", "2028-03-01"


def listed(books, customer=None):
    return due_list(books.register, {}, date(2027, 3, 1), date(2027, 2, 1), customer)


def dates(books):
    return [(each.number, each.due.isoformat()) for each in listed(books).due]


def test_items_are_listed_up_to_the_day_itself_with_the_overdue_ones_first(books):
    books.issued("On the day", due=SOON)
    books.issued("A day later", due="2027-03-02")
    books.issued("Today", due="2027-02-01")
    books.issued("Yesterday", due="2027-01-31")
    books.issued("Undated")
    found = listed(books)
    expected = [("Yesterday", True), ("Today", False), ("On the day", False)]
    assert [(each.item, each.overdue) for each in found.due] == expected
    assert found.without_due_date == 1


def test_drafts_and_voids_give_no_date(books):
    books.draft(due=SOON)
    books.void(books.issued("TS-2", due=SOON))
    assert (dates(books), listed(books).without_due_date) == ([], 0)


def test_two_customers_items_of_one_name_are_two_items(books):
    own = books.issued("Probe 1", due=SOON)
    books.issued("Probe 1", "Beta", due=LATER)
    books.issued("Probe 2", "Beta", due=SOON)
    assert [each.item for each in listed(books).due] == ["Probe 1", "Probe 2"]
    assert [each.number for each in listed(books, "ACME").due] == [own]


def test_a_recalibration_takes_the_place_of_the_earlier_date_unless_it_is_voided(books):
    old = books.issued(due=SOON)
    new = books.issued("ts-1", "ACME", due=LATER)
    assert dates(books) == []
    books.void(new)
    assert dates(books) == [(old, SOON)]
    books.issued()
    assert (dates(books), listed(books).without_due_date) == ([], 1)


def test_an_old_sheet_that_is_certified_late_is_no_recalibration(books):
    books.issued(due=LATER)
    books.issued(calibrated="2025-01-01", due=SOON)
    assert dates(books) == []


def test_amending_an_earlier_certificate_does_not_make_it_the_latest(books):
    old = books.issued(due=SOON)
    books.issued(due=LATER)
    books.issued(replaces=old, due=SOON)
    assert dates(books) == []


def test_each_procedure_keeps_its_date_and_the_item_is_listed_once(books):
    tube = books.issued(due=SOON)
    books.issued(procedure="type-s-inspection", due=LATER)
    assert dates(books) == [(tube, SOON)]
    gauge = books.issued(procedure="temperature-gauge", due="2027-02-15")
    (item,) = listed(books).due
    assert item.number == gauge
    assert item.remarks == [f"Its certificate {tube}, by another procedure, is due on {SOON}."]


def test_a_failure_does_not_put_the_date_off(books):
    passed = books.issued(due=SOON)
    failed = books.issued(verdict="fail", due=LATER)
    (item,) = listed(books).due
    assert (item.number, item.remarks) == (passed, [f"It FAILED on certificate {failed}."])
    books.issued(due=LATER)
    assert dates(books) == []


def test_no_verdict_renews_the_date_unless_the_item_was_not_calibrated(books):
    passed = books.issued(due=SOON)
    futile = books.issued(verdict="none", headline="Not calibrated. No curve.", due=LATER)
    (item,) = listed(books).due
    assert item.number == passed
    assert item.remarks == [f"Certificate {futile} says that it was not calibrated."]
    books.issued(verdict="none", due=LATER)
    assert dates(books) == []


def test_a_later_draft_is_mentioned_and_changes_nothing(books):
    old, draft = books.issued(due=SOON), books.draft(due=LATER)
    (item,) = listed(books).due
    assert (item.number, item.remarks) == (old, [f"The draft {draft} is waiting for approval."])


def test_the_command_looks_30_days_ahead_for_items_and_references(books, lab):
    last, beyond = (date.today() + timedelta(days=days) for days in (30, 31))
    books.issued(due=last.isoformat())
    books.issued("TS-2", due=beyond.isoformat())
    with edited(lab) as table:
        table["references"]["STD-1"]["due"] = date(2020, 1, 1)
    status, found = flowrig_json("due", "--lab", lab)
    assert status == 0
    assert [(x["item"], x["customer"], x["due"]) for x in found["due"]] == [
        ("TS-1", "Acme", last.isoformat())
    ]
    assert [(each["id"], each["overdue"]) for each in found["references"]] == [("STD-1", True)]
    assert "2020-01-01  OVERDUE  STD-1" in flowrig("due", "--lab", lab).stdout
    assert len(flowrig_json("due", "--lab", lab, "--by-date", beyond)[1]["due"]) == 2


def test_real_and_simulated_are_never_mixed_and_no_record_is_made(books, lab):
    books.issued(due="2026-04-01")
    assert flowrig_json("due", "--lab", lab, "--simulate")[1]["due"] == []
    assert "leave out --simulate" in flowrig("due", "--lab", lab, "--simulate").stdout
    assert not (lab / "records" / "simulated.sqlite").exists()


def test_a_date_that_could_be_two_is_refused(lab):
    status, found = flowrig_json("due", "--lab", lab, "--by-date", "01/02/2027")
    assert status == 2
    assert "--by-date" in found["error"]["message"]
    assert "2027-01-02 or 2027-02-01" in found["error"]["message"]


def test_an_item_that_is_booked_in_is_said_to_be(books):
    books.issued(due=SOON)
    job = {"customer": "acme", "item": "TS-1", "procedure": "type-s"}
    Bookings(books.register.record).add(job, "The clerk", books.now)
    (item,) = due_list(books.register, {}, date(2027, 3, 1), date(2027, 2, 1)).due
    assert item.remarks == ["It is booked in, and waits on the bench."]
