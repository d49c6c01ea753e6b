from datetime import date

import pytest

from rig.audit.wording import title_of
from rig.base.errors import InputError
from rig.customers.delivery import Choice, accounts, prepare, recorded


def deliver(books, customer="Acme", **limits):
    found = prepare(books.register, Choice(customer, **limits))
    with recorded(books.register, found, "The clerk", books.later()):
        return found


def numbers(delivery):
    return [each["number"] for each in delivery.certificates]


def refusal(books, customer="Acme", **limits):
    with pytest.raises(InputError) as caught:
        prepare(books.register, Choice(customer, **limits))
    return str(caught.value)


def test_only_what_stands_is_delivered_and_the_rest_is_explained(books):
    good, draft, void = books.issued(), books.draft("TS-2"), books.void(books.issued("TS-3"))
    old = books.issued("TS-4")
    new = books.issued("TS-4", replaces=old)
    found = deliver(books)
    assert numbers(found) == [good, new]
    reasons = {each.number: each.reason for each in found.left_out}
    assert list(reasons) == [draft, void, old]
    assert f"flowrig approve {draft}" in reasons[draft]
    assert "tell them" in reasons[void]
    assert reasons[old] == f"It is replaced by {new}."
    assert not found.notices  # the customer never got these


def test_the_whole_name_must_fit_but_not_its_case_or_spacing(books):
    own = [books.issued(customer="Acme Stack"), books.issued("TS-2", "ACME  stack")]
    for other in ("Acme Stack Testing", "Acme", ""):
        books.issued(customer=other)
    found = deliver(books, " acme\N{NO-BREAK SPACE}STACK ")
    assert numbers(found) == own
    assert not found.left_out


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("acme", 'Did you mean "Acme Stack Testing"?'),
        ("Acne Stak Testing", 'Did you mean "Acme Stack Testing"?'),
        ("%", 'The record has "Acme Stack Testing", "Beta".'),
        (" ", "--customer: is empty"),
    ],
)
def test_an_unknown_customer_gets_suggestions(books, typed, hint):
    for customer in ("Acme Stack Testing", "Beta", ""):
        books.issued(customer=customer)
    assert hint in refusal(books, typed)


def test_drafts_alone_make_no_delivery(books):
    draft = books.draft()
    assert f"flowrig approve {draft}" in refusal(books)


def test_new_takes_what_has_not_gone_and_the_default_takes_all(books):
    first = books.issued()
    deliver(books)
    assert "nothing new" in refusal(books, new=True)
    second = books.issued("TS-2")
    found = deliver(books, new=True)
    assert (numbers(found), found.not_chosen) == ([second], 1)
    assert numbers(deliver(books)) == [first, second]


def test_since_goes_by_the_day_of_issue_so_that_an_amendment_is_not_missed(books):
    old, _ = books.issued(), books.issued("TS-2")
    books.later(24 * 30)
    amended = books.issued(replaces=old)
    day = books.now.astimezone().date()
    assert numbers(deliver(books, since=day)) == [amended]
    assert "Give an earlier day" in refusal(books, since=date(2027, 1, 1))


def test_the_customer_is_told_once_what_is_replaced_or_void(books):
    old, void = books.issued(), books.issued("TS-2")
    deliver(books)
    last = books.issued(replaces=books.issued(replaces=old))
    books.void(void)
    assert accounts(books.register)[0].notices == [old, void]
    texts = [
        f"Certificate {old} for TS-1 is replaced by {last}. Do not use it any more.",
        f"Certificate {void} for TS-2 is void. Do not use it any more.",
    ]
    assert [each.text for each in deliver(books, new=True).notices] == texts
    assert accounts(books.register)[0].notices == []
    assert "nothing new" in refusal(books, new=True)
    assert [each.text for each in deliver(books).notices] == texts


def test_a_void_replacement_is_not_named_as_the_one_to_use(books):
    old = books.issued()
    deliver(books)
    books.void(books.issued(replaces=old))
    found = deliver(books)
    assert (numbers(found), [each.replaced_by for each in found.notices]) == ([], [None])


def test_a_certificate_that_moved_to_another_customer_is_void_for_the_first(books):
    wrong = books.issued()
    deliver(books)
    right = books.issued(customer="Beta", replaces=wrong)
    found = deliver(books)
    assert (numbers(found), [each.replaced_by for each in found.notices]) == ([], [None])
    found = deliver(books, "Beta")
    assert (numbers(found), found.notices) == ([right], [])


def test_an_amendment_that_waits_for_approval_is_warned_of(books):
    old = books.issued()
    draft = books.draft(replaces=old)
    (warning,) = deliver(books).warnings
    assert f"{old} is included, but the draft {draft} will replace it" in warning


def test_a_certificate_that_rests_on_a_void_one_is_warned_of(books):
    survey = books.issued("Tunnel", "", procedure="tunnel-survey")
    tube = books.issued(origin={"cited": {"survey": {"number": survey}}})
    books.void(survey)
    (warning,) = deliver(books).warnings
    assert f"{tube} is included. It cites {survey}, which is void." in warning


def test_an_earlier_pass_is_overtaken_by_a_recalibration_or_any_failure(books):
    old, new = books.issued(), books.issued(calibrated="2026-04-01")
    inspected = books.issued("TS-2", procedure="type-s-inspection")
    failed = books.issued("TS-2", verdict="fail")
    books.issued("TS-3", procedure="type-s-inspection")
    books.issued("TS-3")
    later = {number: each["number"] for number, each in deliver(books).overtaken.items()}
    assert later == {old: new, inspected: failed}


def test_nothing_counts_as_delivered_if_handing_over_fails(books):
    number = books.issued()
    found = prepare(books.register, Choice("Acme"))
    with pytest.raises(OSError, match="full"), recorded(books.register, found, "X", books.now):
        raise OSError("full")
    assert accounts(books.register)[0].new == [number]


def test_a_certificate_voided_during_packing_is_not_handed_over(books):
    number, _ = books.issued(), books.issued("TS-2")
    found = prepare(books.register, Choice("Acme"))
    books.void(number)
    changed = pytest.raises(InputError, match="changed while")
    with changed, recorded(books.register, found, "X", books.now):
        pytest.fail("it was handed over")


def test_accounts_say_what_each_customer_has_yet_to_get(books):
    books.issued()
    deliver(books)
    new, draft = books.issued("TS-2", "ACME"), books.draft("TS-3", "acme")
    books.issued(customer="")
    other = books.issued(customer="Beta")
    found = [(x.customer, x.issued, x.new, x.drafts) for x in accounts(books.register)]
    assert found == [("Beta", 1, [other], []), ("acme", 2, [new], [draft])]


def with_nozzle(books, size):
    return books.issued(readings={"assembly": {"nozzle": size}})


def test_each_nozzle_size_keeps_its_own_certificate(books):
    old, other, new = (with_nozzle(books, size) for size in (0.00635, 0.009525, 0.25 * 0.0254))
    found = deliver(books)
    assert numbers(found) == [old, other, new]
    assert {x: later["number"] for x, later in found.overtaken.items()} == {old: new}
    assert title_of(found.certificates[0]).endswith("with the 6.35 mm (0.25 in.) nozzle")
