"""Whose certificates are whose, and which of an item's certificates count today."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any

from rig.base.errors import refuse
from rig.base.names import search_key
from rig.record.register import Register, kind_of

Listed = dict[str, Any]  # a certificate, as the register lists it
_MOST_SUGGESTED = 5


def known_customer(register: Register, name: str) -> str:
    """The name as the record spells it. Case and spacing do not matter, but all of it must fit."""
    wanted = search_key(name)
    if not wanted:
        raise refuse("--customer", "", "is empty. Give the name that is on the certificates.")
    known = {search_key(each): each for each in register.customers()}
    if wanted in known:
        return known[wanted]
    raise refuse(name.strip(), "", f"no certificate names this customer. {_hint(wanted, known)}")


def _hint(wanted: str, known: dict[str, str]) -> str:
    alike = [key for key in known if wanted in key or key in wanted]
    alike += difflib.get_close_matches(wanted, known)
    if alike:
        keys = list(dict.fromkeys(alike))[:_MOST_SUGGESTED]
        return "Did you mean " + " or ".join(f'"{known[key]}"' for key in keys) + "?"
    if not known:
        return "None names a customer yet. To add one: flowrig amend NUMBER --set customer=NAME"
    names = ", ".join(f'"{each}"' for each in list(known.values())[:_MOST_SUGGESTED])
    return f"The record has {names}{' and others' if len(known) > _MOST_SUGGESTED else ''}."


def by_item(certificates: Sequence[Listed]) -> list[list[Listed]]:
    """Each item's certificates, oldest calibration first. They must come in the record's order.

    An amendment keeps the place of the certificate that it replaces, as nothing was measured anew.
    """
    first_drafts: dict[str, tuple[str, int]] = {}
    items: dict[tuple[str, str], list[Listed]] = {}
    for position, each in enumerate(certificates):
        own = (each["prepared"], position)
        first_drafts[each["number"]] = first_drafts.get(each["replaces"], own)
        items.setdefault((search_key(each["customer"]), search_key(each["item"])), []).append(each)

    def place(certificate: Listed) -> tuple[str, int]:
        prepared, position = first_drafts[certificate["number"]]
        return certificate["calibrated"] or prepared, position

    return [sorted(history, key=place) for history in items.values()]


def with_status(status: str, certificates: Iterable[Listed]) -> list[Listed]:
    return [each for each in certificates if each["status"] == status]


def overtaken(certificates: Sequence[Listed]) -> dict[str, Listed]:
    """By number, the issued certificates that no longer describe their item, and the later one.

    A calibration overtakes the earlier ones of its kind. A failure overtakes the passes of
    other kinds too, as the item may have been damaged since.
    """
    found = {}
    for history in by_item(certificates):
        issued = with_status("issued", history)
        for index, earlier in enumerate(issued):
            for later in issued[index + 1 :]:
                has_failed_since = later["verdict"] == "fail" and earlier["verdict"] != "fail"
                if kind_of(later) == kind_of(earlier) or has_failed_since:
                    found[earlier["number"]] = later
    return found
