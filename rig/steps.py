"""What a procedure can ask of a rig, and what it gets back. Nothing here does any I/O."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from rig.metrology.series import Mean

Tube = Literal["standard", "probe"]
Side = Literal["A", "B"]
Line = Literal["impact", "static"]


@dataclass(frozen=True)
class SetFlow:
    """Regulate to a velocity, then hold the fan's setting. If it is held, nothing happens."""

    velocity: float


@dataclass(frozen=True)
class StopFlow:
    pass


@dataclass(frozen=True)
class SelectGauge:
    """Use the most sensitive gauge that has room for the expected pressure."""

    pressure: float


@dataclass(frozen=True)
class Position:
    """Put one tube at the calibration point and withdraw the other; with None, withdraw both."""

    tube: Tube | None
    slot: int = 1
    side: Side = "A"


@dataclass(frozen=True)
class Zero:
    name: str


@dataclass(frozen=True)
class Settle:
    """Connect the tube and wait for a steady reading that is believable for it."""

    lowest: float
    highest: float


@dataclass(frozen=True)
class Sample:
    name: str
    duration: float
    same_flow_as: str | None = None  # an earlier sample of this block


@dataclass(frozen=True)
class LeakCheck:
    name: str
    tube: Tube
    line: Line
    slot: int
    pressure: float
    hold: float


@dataclass(frozen=True)
class Ask:
    """A question for the operator, to be answered yes or no."""

    name: str
    question: str


Step = SetFlow | StopFlow | SelectGauge | Position | Zero | Settle | Sample | LeakCheck | Ask


@dataclass(frozen=True)
class Block:
    """Steps that are recorded whole or measured again. The key is unique within a job."""

    key: str
    point: str  # for people: where in the job this is
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Air:
    temperature: float
    pressure: float
    humidity: float


@dataclass(frozen=True)
class Measurement:
    """From Zero and Sample: averages over the same scans."""

    time: datetime
    gauge: str
    pressure: Mean
    velocity: float  # by the flow monitor
    air: Air
    fan_setting: float


@dataclass(frozen=True)
class LeakResult:
    start: float
    lowest: float
    held: float  # seconds


@dataclass(frozen=True)
class Answer:
    yes: bool
    time: datetime


Outcome = Measurement | LeakResult | Answer
Outcomes = Mapping[str, Outcome]  # one block's, by step name
Finished = Mapping[str, Outcomes]  # by block key


class JobStopped(Exception):
    """This job cannot go on, but the rig is sound and the next job can run."""
