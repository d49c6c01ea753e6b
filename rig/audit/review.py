"""The drafts that wait for approval, with all that a signatory should see before issuing them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from rig.audit.changes import Change, changes_between
from rig.audit.history import Listed, by_customer, day_of
from rig.audit.shortcomings import gaps, void_citations
from rig.audit.wording import label_of, title_of
from rig.base.names import search_key
from rig.procedure.result import Document, is_not_calibrated
from rig.record.register import Register, kind_of, void_sentence

MOST = 200  # drafts at a time. Each is read whole, and nobody reviews more at one sitting.


@dataclass(frozen=True)
class Earlier:
    number: str
    day: str


@dataclass(frozen=True)
class Reviewed:
    number: str
    item: str
    customer: str
    procedure: str
    procedure_title: str
    day: str
    verdict: str
    headline: str
    details: str  # what was typed of the item and its customer
    amendment: str  # what it replaces, why, and which details it changes
    last: Earlier | None  # the item's last issued certificate by the same procedure
    results: list[Change]
    concerns: list[str]  # none, if nothing in it needs a second look


@dataclass(frozen=True)
class Review:
    drafts: list[Reviewed]  # by customer, then oldest first
    left_out: int  # older drafts, beyond the most that were asked for
    customers: list[str]  # all that have drafts


def review(register: Register, customer: str | None = None, most: int | None = MOST) -> Review:
    waiting = register.drafts()
    customers = list(by_customer(waiting))
    if customer is not None:
        waiting = [x for x in waiting if search_key(x["customer"]) == search_key(customer)]
    shown = waiting[-most:] if most else waiting
    counts = Counter(map(_calibration, waiting))
    drafts = [
        _reviewed(register, each, name, others=counts[_calibration(each)] - 1)
        for name, own in by_customer(shown).items()
        for each in own
    ]
    return Review(drafts, len(waiting) - len(shown), customers)


def _calibration(draft: Listed) -> tuple[object, ...]:
    return search_key(draft["item"]), search_key(draft["customer"]), kind_of(draft)


def _reviewed(register: Register, draft: Listed, customer: str, others: int) -> Reviewed:
    document, last = register.document(draft["number"]), _last_issued(register, draft)
    earlier = register.document(last["number"]) if last else None
    labels = {name: label_of(draft, name) for name in draft["results"] or document["results"]}
    results = changes_between(earlier, document, labels)
    concerns = [*_own_concerns(document), *_concerns_of_the_record(register, document)]
    if changed := [each.label for each in results if each.exceeds]:
        concerns.append(f"Changed by more than the uncertainties allow: {'; '.join(changed)}.")
    if others:
        count = "another draft" if others == 1 else f"{others} other drafts"
        concerns.append(f"This item has {count} by the same procedure.")
    return Reviewed(
        number=draft["number"],
        item=draft["item"],
        customer=customer,
        procedure=draft["procedure"],
        procedure_title=title_of(draft),
        day=day_of(draft),
        verdict=draft["verdict"],
        headline=document["headline"],
        details=" ".join(f"{name}: {text}." for name, text in _details(document).items() if text),
        amendment=" ".join(_amendment(register, document)),
        last=Earlier(last["number"], day_of(last)) if last else None,
        results=results,
        concerns=concerns,
    )


def _details(document: Document) -> dict[str, str]:
    found = {
        "Description": document["item"]["description"],
        "Serial number": document["item"]["serial_number"],
        "Next due": document["due"] or "",
        "Address": document["customer"]["address"].replace("\n", ", "),
    }
    return {name: text.removesuffix(".") for name, text in found.items()}


def _amendment(register: Register, document: Document) -> Iterator[str]:
    if replaced := document["replaces"]:
        yield f"It replaces {replaced['number']}: {replaced['reason']}"
        before, now = _details(register.document(replaced["number"])), _details(document)
        for name in (each for each in now if now[each] != before[each]):
            yield f"({name} was {before[name] or 'not stated'}.)"


def _last_issued(register: Register, draft: Listed) -> Listed | None:
    """For an amendment it is the one that it will replace, which shows what was changed."""
    issued = register.issued_of(draft["item"], draft["customer"], draft["procedure"])
    replaced = register.issued_ancestor(draft["number"])
    for each in issued:
        if each["number"] == replaced:
            return each
    alike = [each for each in issued if kind_of(each) == kind_of(draft)]
    return max(reversed(alike), key=day_of, default=None)


def _own_concerns(document: Document) -> Iterator[str]:
    if document["verdict"] == "fail":
        failed = [x["name"] for x in document["criteria"] if x["decisive"] and not x["passed"]]
        yield f"The item FAILED: {'; '.join(failed)}." if failed else "The item FAILED."
    if is_not_calibrated(document):
        yield "The item could not be calibrated."
    yield from document["warnings"]
    if missing := gaps(document):
        yield f"It does not state {', '.join(missing)}."


def _concerns_of_the_record(register: Register, document: Document) -> Iterator[str]:
    for cause in void_citations(register, document["number"]):
        yield f"{cause} It cannot be issued until it is amended."
    replaced = register.issued_ancestor(document["number"])
    if replaced and (voided := register.listed(replaced)["voided"]):
        yield f"It amends {replaced}, which is void. {void_sentence(voided)}"
