"""Shares the items on the bench out into loads. A load is what is mounted for one run."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from rig.base.names import letters_of
from rig.customers.wording import rig_procedures
from rig.lab.rig_file import RigConfig
from rig.record.bookings import Booking


@dataclass
class Load:
    has_slots: bool
    bookings: list[Booking] = field(default_factory=list)

    def jobs(self) -> list[dict[str, Any]]:
        if not self.has_slots:
            return [each.job for each in self.bookings]
        return [each.job | {"slot": slot} for slot, each in enumerate(self.bookings, start=1)]

    def cautions(self, waiting: list[Booking]) -> list[str]:
        """Where the marking alone cannot show that the right item was taken from the bench."""
        return [
            f"{other.name} is on the bench too. Make sure that you take {own.name}."
            for own in self.bookings
            for other in waiting
            if other.name != own.name and not _can_be_told_apart(own, [other])
        ]


def proposed(waiting: Iterable[Booking], rig: RigConfig) -> list[Load]:
    """In the order of booking, with as few empty slots as that allows.

    Only items in slots share a load, as they are withdrawn while another is measured. Any other
    item stays in the air or on the pressure lines, where it would disturb its neighbours.
    """
    slots, loads = max(rig.panel["slots"], 1), list[Load]()
    for booking in waiting:
        has_slot = _takes_a_slot(booking)
        with_room = (x for x in loads if has_slot and x.has_slots and len(x.bookings) < slots)
        load = next((x for x in with_room if _can_be_told_apart(booking, x.bookings)), None)
        if load is None:
            loads.append(load := Load(has_slot))
        load.bookings.append(booking)
    return loads


def _takes_a_slot(booking: Booking) -> bool:
    named = (each for each in rig_procedures() if each.name == booking.job["procedure"])
    return any("slot" in each.job_parameters.model_fields for each in named)


def _can_be_told_apart(booking: Booking, others: list[Booking]) -> bool:
    """Two customers' "Probe 1" could change places, and both markings would still be right."""
    return all(_markings(booking).isdisjoint(_markings(each)) for each in others)


def _markings(booking: Booking) -> set[str]:
    texts = (str(booking.job.get(key, "")) for key in ("item", "serial_number"))
    return {letters_of(text) for text in texts if text.strip()}
