"""What a procedure gets back from its steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from statistics import fmean
from typing import Any, TypeVar

from rig.metrology.series import Mean, mean_of

T = TypeVar("T")


@dataclass(frozen=True)
class Air:
    temperature: float
    pressure: float
    humidity: float


@dataclass(frozen=True)
class Behaviour:
    """What the run's own scans had shown of the rig. Gauges and items are named by channel."""

    lags: dict[str, float]  # of the gauges that have been timed
    noises: dict[str, float]  # of one reading; like the wanders, never less than rig.toml's
    wanders: dict[str, float]  # of the zero, in one hour, where that is clear
    likely_wanders: dict[str, float]  # no less than those
    item_lags: dict[str, float]  # each with the fan's
    line_lag: float  # of the probe's pressure lines
    flow_lag: float  # from the fan's setting to the reading of the flow
    flow_noise: float  # relative, as it was known before this block
    flow_correlation: float  # seconds


@dataclass(frozen=True)
class RegisterReading:
    volume: float
    second: float  # when it was read, on the clock of the scans


@dataclass(frozen=True)
class Typed:
    """Where a reading that a person typed has gone, so that it can be corrected there."""

    entry: int  # its number in the run
    place: str  # a channel, or one of the places that rig/blocks/corrections.py names
    shares: dict[str, float] = field(default_factory=dict)  # its weight in a mean of channels


@dataclass(frozen=True)
class Measurement:
    """Every analog channel, over the same scans. A channel that had no valid signal is absent."""

    time: datetime
    seconds: list[float]  # on the controller's own clock: comparable within a block
    series: dict[str, list[float]]
    air: Air  # in the tunnel, or at the flow reference
    fan_setting: float
    gauge: str | None = None
    plate: str | None = None
    orifice_zero: Mean | None = None
    stage: dict[str, float] | None = None  # where each axis said that it was, in m or rad
    fitted: dict[str, str] | None = None  # the parts and places that its block names
    set_aside: list[str] = field(default_factory=list)  # the channel of each wild reading
    without: list[str] = field(default_factory=list)  # failed sensors that it would have used
    weather_age: float = 0.0  # seconds, where the barometer's last reading had to do
    behaviour: Behaviour | None = None  # the first release recorded none
    held_at: float | None = None  # the temperature by the heater's own controller, while it heats
    register: tuple[RegisterReading, RegisterReading] | None = None  # first and last
    typed: list[Typed] = field(default_factory=list)

    def mean(self, channel: str) -> Mean:
        return mean_of(self.series[channel])

    @property
    def pressure(self) -> Mean:
        assert self.gauge is not None
        return self.mean(self.gauge)

    @property
    def middle(self) -> float:
        return fmean(self.seconds)


@dataclass(frozen=True)
class LeakResult:
    start: float
    lowest: float
    held: float  # seconds


@dataclass(frozen=True)
class Answer:
    yes: bool
    time: datetime


@dataclass(frozen=True)
class Reading:
    value: float
    time: datetime
    entry: int | None = None  # its number in the run, if a person typed it


@dataclass(frozen=True)
class Mark:
    """A value that is followed from one certificate to the next, such as a transducer's zero."""

    series: str
    value: float
    uncertainty: float  # standard
    unit: str
    time: datetime
    temperature: float  # of the room


def zero_series_of(reference: str) -> str:
    return f"zero of {reference}"


@dataclass(frozen=True)
class Recollection:
    marks: list[Mark]  # the latest few, oldest first


@dataclass(frozen=True)
class LeftOut:
    """All that a block holds whose conditions the rig could not reach."""

    point: str
    reason: str


LEFT_OUT = "left out"
Outcome = Measurement | LeakResult | Answer | Reading | Recollection | LeftOut
Outcomes = Mapping[str, Outcome]  # one block's, by step name
Finished = Mapping[str, Outcomes]  # by block key


def outcome(block: Outcomes, name: str, kind: type[T]) -> T:
    found = block[name]
    assert isinstance(found, kind)
    return found


def was_measured(finished: Finished, key: str) -> bool:
    return key in finished and LEFT_OUT not in finished[key]


def left_out(finished: Finished) -> list[LeftOut]:
    return [outcome(block, LEFT_OUT, LeftOut) for block in finished.values() if LEFT_OUT in block]


def measurements(finished: Finished) -> list[Measurement]:
    every = (each for block in finished.values() for each in block.values())
    return [each for each in every if isinstance(each, Measurement)]


def behaviours(finished: Finished) -> list[Behaviour]:
    """Oldest first. There are none for a job that the first release measured."""
    in_order = sorted(measurements(finished), key=lambda each: each.time)
    return [each.behaviour for each in in_order if each.behaviour]


def outcomes_from(data: object) -> Outcomes:
    """A block's, from their JSON."""
    found: Outcomes = _adapter().validate_python(data)
    return found


@cache
def _adapter() -> Any:
    from pydantic import TypeAdapter  # slow, and `status` does without it

    return TypeAdapter(dict[str, Outcome])
