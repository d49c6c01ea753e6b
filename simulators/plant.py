"""The plant: a list of parts, each of which is asked the same questions. `Part` explains them."""

import random
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from simulators.part import Part
from simulators.terminals import Terminals

Kind = TypeVar("Kind")


class Plant:
    def __init__(self, settings: Any, now: Callable[[], float], seed: int) -> None:
        self.settings = settings  # twin.toml, from which each part takes its own tables
        self.now = now
        self.seed = seed
        self.procedure = ""  # of the job in hand
        self.parts: list[Part] = []
        self._advances: list[Callable[[float, float], None]] = []  # of the parts that have one
        self.emulators: dict[str, Any] = {}  # by device
        self.faults: dict[str, list[Part]] = {}  # and the parts that each one strikes
        self.quantities: dict[str, Callable[[], float]] = {}
        self.sensors: dict[str, Any] = {}  # by channel
        self.terminals = Terminals()
        self.include(self.terminals)

    def stream(self, name: str) -> random.Random:
        """Each part has random numbers of its own, so that none disturbs another."""
        return random.Random(f"{self.seed}/{name}")

    def add(self, **parts: Part) -> None:
        """Each becomes an attribute, for tests and benchmarks to look at."""
        for name, part in parts.items():
            setattr(self, name, part)
            self.include(part)

    def include(self, part: Part) -> None:
        """Parts advance in the order in which they come."""
        self.parts.append(part)
        if type(part).advance is not Part.advance:
            self._advances.append(part.advance)
        self.quantities.update(part.quantities)
        for place, source in part.sources.items():
            self.terminals.connect(place, source)
        for fault in part.faults:
            self.faults.setdefault(fault, []).append(part)

    def find(self, kind: type[Kind]) -> Kind:
        """For a part that depends on one that was added before it."""
        return next(part for part in self.parts if isinstance(part, kind))

    def advance(self, now: float, seconds: float) -> None:
        for advance in self._advances:
            advance(now, seconds)

    def by_hand(self, part: str, setting: str) -> None:
        for each in self.parts:
            each.by_hand(part, setting)

    def mount(self, procedure: str, of_the_job: Mapping[str, Any]) -> None:
        """An item that twin.toml lists for this procedure takes the place of the job's own."""
        self.procedure = procedure
        items = {x: y for x, y in self.settings.items.items() if y.procedure == procedure}
        taken = {each.place for each in items.values()}
        items |= {name: each for name, each in of_the_job.items() if each.place not in taken}
        for part in self.parts:
            part.mount(items)

    def reading(self, instrument: str) -> float | None:
        answers = [part.reading(instrument) for part in self.parts]
        return next((answer for answer in answers if answer is not None), None)

    def dial(self, instrument: str) -> str | None:
        return next(filter(None, (part.dial(instrument) for part in self.parts)), None)

    def conditions(self) -> dict[str, Any]:
        return {key: value for part in self.parts for key, value in part.conditions().items()}

    def account(self) -> dict[str, Any]:
        account = {key: value for part in self.parts for key, value in part.account().items()}
        truth = {key: value for part in self.parts for key, value in part.truth().items()}
        return account | {"truth": truth}
