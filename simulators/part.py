"""The few questions that the plant asks of every part."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from simulators.values import Place


class Source(NamedTuple):
    """What is wired to an input: volts, amperes, degrees Celsius (NaN if open), or 0 and 1."""

    kind: str  # "VOLT", "CURR", "FREQ", "FRTD", "TC" or "DI"
    read: Callable[[], float]
    thermocouple: str = "T"  # the type that is wired, if its kind is "TC"


class Part:
    """A part answers the questions that concern it, and leaves the others as they are here.

    It copies the settings that it needs at every step, as a table's fields are slow to read.
    """

    faults: tuple[str, ...] = ()  # that can strike it, as --fault names them
    struck: frozenset[str] = frozenset()  # those that have
    sources: Mapping[Place, Source] = {}  # by the input that each is wired to
    quantities: Mapping[str, Callable[[], float]] = {}  # what an item under test can sense

    def advance(self, now: float, seconds: float) -> None:
        """Move on by `seconds`, up to the time `now`."""

    def strike(self, fault: str) -> None:
        self.struck |= {fault}

    def by_hand(self, part: str, setting: str) -> None:
        """What a person does to the rig."""

    def mount(self, items: Mapping[str, Any]) -> None:
        """From now on these are the items on the rig, by name."""

    def reading(self, instrument: str) -> float | None:
        """What a person would read on one of the rig's own instruments, in SI."""

    def dial(self, instrument: str) -> str | None:
        """What a person would read on an item under test, with its unit."""

    def conditions(self) -> dict[str, Any]:
        """What an item really meets at this moment."""
        return {}

    def account(self) -> dict[str, Any]:
        """What really happened, whatever the controller believes."""
        return {}

    def truth(self) -> dict[str, Any]:
        """The values that a calibration should find."""
        return {}
