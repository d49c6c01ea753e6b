"""What a procedure can ask of a rig. Nothing here does any I/O."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

Tube = Literal["standard", "probe"]
Side = Literal["A", "B"]
Line = Literal["impact", "static"]
UNKNOWN_SETTING = "?"  # of a part, until a person has confirmed it
LEFT_OF_A_RISE = 0.002  # too little to need a line in any budget


@dataclass(frozen=True)
class SetFlow:
    """In a tunnel: regulate to a velocity, then hold the fan's setting.

    Without `wait`, the next steps go on meanwhile, and a later `SetFlow` waits for what is left.
    """

    velocity: float
    wait: bool = True


@dataclass(frozen=True)
class SetConditions:
    """A volume flow at the flow reference, and the duct's temperature (None: no heat).

    The engine cools, changes plates and heats in a safe order, and does not wait for the
    temperature. Without `plate`, it takes the one that gives the least uncertainty.
    """

    flow: float
    temperature: float | None = None
    plate: str | None = None
    roughly: bool = False  # the flow is measured with the item, so it is judged over less time


@dataclass(frozen=True)
class StopFlow:
    """A hot rig is cooled first. Without `wait`, the next steps go on while the air slows."""

    wait: bool = True


@dataclass(frozen=True)
class SelectGauge:
    """Use the most sensitive gauge that has room for the expected pressure, or the one named."""

    pressure: float
    gauge: str | None = None
    also: tuple[str, ...] = ()  # gauges on a probe's other ports, which are read with it


@dataclass(frozen=True)
class Position:
    """Put one tube at the calibration point and withdraw the other; with None, withdraw both."""

    tube: Tube | None
    slot: int = 1
    side: Side = "A"
    # By their names in rig.toml, in metres or radians. Any that is left out goes to its zero.
    axes: Mapping[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Zero:
    name: str
    duration: float | None = None
    shared: bool = False  # a zero that has only just been read will do
    since: str | None = None  # an earlier zero of this block; after a step, it is measured again
    held: bool = False  # a person checks by eye that the zero which they last typed still holds


@dataclass(frozen=True)
class CheckZero:
    """See that the gauge returns to an earlier zero of this block. That is quicker than reading a
    zero, which is done after all if the gauge is not there in time.
    """

    name: str
    zero: str


@dataclass(frozen=True)
class ZeroOrifice:
    """Of the flow reference's transducer. It proves the airflow, so the rig is cooled first."""

    name: str


@dataclass(frozen=True)
class Settle:
    """Connect the gauge, and wait for a steady reading that is believable for the tube."""

    lowest: float
    highest: float
    left: float = LEFT_OF_A_RISE  # the share of the gauge's rise that may still be to come


@dataclass(frozen=True)
class SettleConditions:
    """Connect the gauge, and wait for flow and temperature. `tolerance` replaces the rig's.

    With `slope`, in kelvins a second, a heated duct need not have come to rest. It need only be
    within the tolerance, and change no faster than that.
    """

    tolerance: float | None = None
    slope: float | None = None


@dataclass(frozen=True)
class SettleItem:
    """Wait until a channel changes by no more than `drift`, plus a share of its level."""

    channel: str
    window: float
    drift: float = 0.0
    share: float = 0.0
    timed: bool = True  # its lag is timed; that needs a change that is sudden, as the fan's are


@dataclass(frozen=True)
class Register:
    """The counter of a totalising meter. Volumes are in cubic metres."""

    item: str
    reads_in: str  # the unit of its scale, which need not be typed
    resolution: float
    rollover: float | None  # the reading at which it starts again from zero
    flow: float  # that it should count, roughly


def volume_between(first: float, last: float, rollover: float | None) -> float:
    """What a register has counted. It is negative if the readings cannot be in that order."""
    return last - first + (rollover if rollover and last < first else 0.0)


@dataclass(frozen=True)
class Sample:
    name: str
    duration: float
    same_flow_as: str | None = None  # an earlier sample of this block
    items: tuple[str, ...] = ()  # channels without whose signal the job is stopped
    precision: float | None = None  # of the gauge's mean; if it is noisier, it is lengthened
    longest: float = 3600.0
    fresh_air: bool = False  # where a person reads the barometer, they read it again now
    as_read: bool = False  # its items' jumps and wild readings are what is measured, so they stay
    register: Register | None = None  # a person reads it twice, and the scans span both moments


@dataclass(frozen=True)
class FlowStep:
    """Record the channels across a sudden change of flow or velocity: same plate, no heat."""

    name: str
    flow: float
    before: float
    after: float


@dataclass(frozen=True)
class LeakCheck:
    name: str
    tube: Tube
    line: Line
    slot: int
    pressure: float
    hold: float
    port: str = ""  # of a directional probe; it is tested in the impact line's place


@dataclass(frozen=True)
class Ask:
    """A question for the operator, to be answered yes or no."""

    name: str
    question: str


@dataclass(frozen=True)
class AskReading:
    """A reading for the operator to type, with its unit. Outside the range it is asked again."""

    name: str
    question: str
    unit: str
    lowest: float
    highest: float
    instrument: str = ""  # what is read, as twin.toml names its quantity
    reads_in: str = ""  # the unit of its scale, which need not be typed
    likely: tuple[float, float] | None = None  # outside this, the operator is asked if it is right


@dataclass(frozen=True)
class Fit:
    """Have a person change a part, with the rig cool and stopped, unless it is already so."""

    part: str
    setting: str
    instruction: str
    usual: str | None = None  # how a run takes the part to be at its start; None: it always asks

    def is_needed(self, fitted: Mapping[str, str]) -> bool:
        return fitted.get(self.part, self.usual) != self.setting


@dataclass(frozen=True)
class Recall:
    """Fetch the marks that earlier certificates left in a series."""

    name: str
    series: str


@dataclass(frozen=True)
class Remark:
    """Tell whoever watches the run, and the record."""

    text: str


Step = (
    SetFlow
    | SetConditions
    | StopFlow
    | SelectGauge
    | Position
    | Zero
    | CheckZero
    | ZeroOrifice
    | Settle
    | SettleConditions
    | SettleItem
    | Sample
    | FlowStep
    | LeakCheck
    | Ask
    | AskReading
    | Fit
    | Recall
    | Remark
)


@dataclass(frozen=True)
class Block:
    """Steps that are recorded whole or measured again. The key is unique within a job.

    A block sets all the conditions that it needs, because a run can resume at any block.
    """

    key: str
    point: str  # for people: where in the job this is
    steps: tuple[Step, ...]
    optional: bool = False  # if the rig cannot reach its conditions, it is recorded as left out


def holds_a_zero(block: Block) -> bool:
    return any(isinstance(step, Zero) and step.held for step in block.steps)


def heats(blocks: Iterable[Block]) -> bool:
    every = (step for block in blocks for step in block.steps)
    return any(isinstance(step, SetConditions) and step.temperature for step in every)


def doubted_channels(block: Block) -> set[str]:
    """Those that it names, and whose wild readings are to be set aside."""
    named = {name for step in block.steps for name in channels_read(step)}
    studied = (step for step in block.steps if isinstance(step, Sample) and step.as_read)
    return named - {name for step in studied for name in step.items}


def channels_read(step: Step) -> tuple[str, ...]:
    """Those that it names."""
    if isinstance(step, SettleItem):
        return (step.channel,)
    return step.items if isinstance(step, Sample) else ()


class JobStopped(Exception):
    """This job cannot go on, but the rig is sound. A resumed run starts the job afresh."""


class NotCalibrated(JobStopped):
    """The readings cannot tell whether the item is good, through no fault of the item."""

    PREFIX = "not calibrated: "

    def __init__(self, reason: str) -> None:
        super().__init__(self.PREFIX + reason)


class JobPutOff(JobStopped):
    """Nothing is wrong with the job's finished blocks, and a resumed run goes on from them."""
