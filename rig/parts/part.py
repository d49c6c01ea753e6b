"""A part of a connected rig. It alone writes its state; others may read it, and call its methods.

The controller asks every part the questions of `Part`, and so knows none of them by name.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from instruments.clock import Clock
from rig.blocks import steps
from rig.blocks.outcomes import Outcome, Outcomes
from rig.blocks.states import State, Task
from rig.parts.characteristics import Characteristics
from rig.parts.settings import PartSettings, RigSettings
from rig.parts.shared.asking import Asker
from rig.parts.shared.devices import Devices
from rig.parts.shared.fittings import Fittings
from rig.parts.shared.journal import Journal
from rig.parts.shared.observed import Observed
from rig.parts.shared.relays import Relays
from rig.parts.shared.scans import Activity, Scan, Scans
from rig.parts.shared.sensors import Sensors
from rig.parts.shared.shutdown import Shutdown

T = TypeVar("T")

# Is given the task. If its work takes no scan, it returns None.
Duty = Callable[[Any], Activity[Outcome | None] | None]
Work = Mapping[tuple[State, type], Duty]
Interlock = Callable[[Scan], str | None]  # returns its finding, which is a trip


@dataclass(frozen=True)
class Finding:
    subject: str
    passed: bool
    text: str
    warning: bool = False  # it passes, but someone should look at it


@dataclass(frozen=True)
class Assembly:
    """A rig's parts, and what they share."""

    rig: RigSettings
    known: Characteristics
    clock: Clock
    devices: Devices
    relays: Relays
    sensors: Sensors
    scans: Scans
    asker: Asker
    fittings: Fittings
    journal: Journal
    parts: list["Part"] = field(default_factory=list)
    observed: Observed = field(default_factory=Observed)

    def find(self, kind: type[T]) -> T | None:
        return next((part for part in self.parts if isinstance(part, kind)), None)

    def part(self, kind: type[T]) -> T:
        """One that the rig is known to have."""
        found = self.find(kind)
        assert found is not None
        return found

    def answering(self, question: Callable[..., object]) -> list["Part"]:
        """Those that have their own answer to a method of `Part`. It spares each scan the rest."""
        return [x for x in self.parts if getattr(type(x), question.__name__) is not question]

    @property
    def is_hot(self) -> bool:
        return any(part.is_hot() for part in self.parts)


class Part:
    """A part answers only the questions that concern it."""

    settings_kind: ClassVar[type[PartSettings] | None] = None  # None: every rig has it
    is_read_first: ClassVar[bool] = False  # before the channels

    def __init__(self, assembly: Assembly) -> None:
        """Only the parts before it in `KINDS` exist yet."""
        self.assembly = assembly
        self.rig = assembly.rig
        self.clock = assembly.clock
        self.devices = assembly.devices
        self.relays = assembly.relays
        self.sensors = assembly.sensors
        self.scans = assembly.scans
        self.asker = assembly.asker

    @classmethod
    def belongs_to(cls, rig: RigSettings) -> bool:
        return cls.settings_kind is None or rig.find(cls.settings_kind) is not None

    @property
    def scan(self) -> Scan:
        return self.scans.latest

    # Before anything moves

    def check_devices(self) -> None:
        """Once they are connected. Raises RigFault."""

    def fail_safe(self) -> Iterable[Finding]:
        """What its devices do by themselves if this program dies."""
        return ()

    def prove_fail_safe(self, take_scan: Callable[[], Scan]) -> Iterable[Finding]:
        """Tries what cannot be read from a device. It may switch lines that move nothing."""
        return ()

    def end_leftover_heat(self) -> None:
        """With no run going on: heat that a dead run left on, and that scans would keep on."""

    def check_fitness(self, blocks: Sequence[steps.Block]) -> None:
        """After the first scan. Raises RigFault."""

    # At every scan

    def read(self) -> object:
        """Its own device's report, or None."""

    def channels_in_use(self) -> Iterable[str]:
        """Other than those that always are."""
        return ()

    def moves_air(self, reports: Mapping[type, Any]) -> bool:
        return False

    def derive(self, values: dict[str, float]) -> None:
        """Adds what it works out from the channels."""

    def lapse(self, scan: Scan) -> str | None:
        """That a timer of its own has run out, as this program was late. The rig then recovers."""
        return None

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        """Asked for once, and then checked at every scan, in every state."""
        return ()

    def keep_alive(self, scan: Scan) -> None:
        """After a scan that passed the interlocks."""

    def tell_news(self, scan: Scan) -> None:
        """To the journal."""

    def readings(self, scan: Scan) -> Mapping[str, float]:
        """For the record, beside the channels."""
        return {}

    def outputs(self) -> Mapping[str, Any]:
        """Its fields of `Outputs`: what it has been told."""
        return {}

    def bands(self) -> Mapping[str, tuple[float, float]]:
        """By channel: what counts as at its target."""
        return {}

    # Tasks

    def work(self) -> Work:
        """What it does in each state of the machine, for each kind of task."""
        return {}

    def go_on(self) -> None:
        """After each scan of a step: work that an earlier step began, and did not wait for."""

    def must_change(self, task: Task) -> bool:
        """Whether it is not yet as a task wants it."""
        return False

    def begin_block(self, block: steps.Block, outcomes: Outcomes) -> Iterable[str]:
        """Returns the channels that it cannot do without. `outcomes` fills as the block goes."""
        return ()

    def describe(self, scans: list[Scan]) -> Mapping[str, Any]:
        """Its fields of the `Measurement` that these scans make."""
        return {}

    # Faults

    def lose_sight(self) -> None:
        """A scan cannot be trusted, and its outputs may have changed."""

    def cut_heat(self) -> None:
        """At a trip, and while an instrument is silent. May raise DeviceError."""

    def doubt_conditions(self) -> None:
        """The rig may no longer be as it was set."""

    def is_hot(self) -> bool:
        return False

    def longest_pause(self) -> float | None:
        """Before the rig is cooled."""
        return None

    # Ending safely, in this order

    def end_heat(self, shutdown: Shutdown) -> None: ...

    def purge(self, shutdown: Shutdown) -> bool:
        """Returns whether the air must be left moving."""
        return False

    def stop_flow(self, shutdown: Shutdown) -> None: ...

    def halt(self, shutdown: Shutdown) -> None: ...

    def await_rest(self, shutdown: Shutdown) -> None: ...

    def still_on(self, scans: Sequence[Scan]) -> Iterator[str]:
        """By what its devices say afterwards. What a driver only remembers does not count."""
        yield from ()

    def time_to_rest(self, scans: Sequence[Scan]) -> float:
        """How long what is still on is worth waiting for."""
        return 0.0


class SparePart(Part):
    """Its device guards nothing, so a run can go on with the last reading."""

    device: str
    has_reading: bool
    is_given_up: bool

    def is_due(self) -> bool:
        raise NotImplementedError

    def has_waited_long_enough(self) -> bool:
        raise NotImplementedError

    def give_up(self, reason: str) -> None:
        raise NotImplementedError

    def try_again(self) -> None:
        raise NotImplementedError
