"""Reading an item under test: through a channel of the rig, or by a person."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Annotated, Self

from pydantic import Field, model_validator

from rig.base import units
from rig.blocks.outcomes import Finished, Measurement, Outcomes, Reading, behaviours, outcome
from rig.config.channels import Item
from rig.config.fields import Name, Table, about
from rig.config.signals import Signal, SignalEnds
from rig.config.validation import suggestion
from rig.lab.rig_file import RigConfig
from rig.metrology.series import mean_of
from rig.plugin import KeyProblem, Term, steps

UNSTEADY = "Unsteadiness while it was read"
NOISES = "Noise", UNSTEADY  # what `noise_term` may be called
_FLOW_FREEDOM = 10  # of the flow's noise, as a whole run shows it
_CLIPPED = 0.9995  # of the output's span
_NO_SIGNAL, _CLEAR_SIGNAL = 0.005, 0.2  # likewise


class Wired(Table):
    """An item whose `output` runs over its `range`. Without a channel, a person reads it."""

    channel: Annotated[
        Name | None,
        Field(title="Input channel"),
        about(
            "Name the rig's input to which the output is wired. Without one, a person reads the "
            "item and types each reading."
        ),
    ] = None
    output: Annotated[
        SignalEnds,
        Field(title="Output signal"),
        about("Give the two ends of the signal, such as 4 mA and 20 mA."),
    ] = Signal(1.0, 5.0, "V")
    range: Annotated[
        tuple[float, float] | None,
        about("Give the two values that the ends of the output stand for."),
    ] = None
    reads_in: Annotated[
        Name | None,
        Field(title="Unit of its scale"),
        about(
            "If a person reads the item, give the unit that it shows. Readings can then be typed "
            "without a unit."
        ),
    ] = None

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise KeyProblem("range", "must rise from its first end to its second. Swap them.")
        return self

    @property
    def span(self) -> float:
        return self.range[1] - self.range[0] if self.range else 0.0

    @property
    def sensitivity(self) -> float:
        return self.span / (self.output.high - self.output.low)

    def scaled(self, sample: Measurement) -> list[float]:
        assert self.channel and self.range
        return [
            self.range[0] + (x - self.output.low) * self.sensitivity
            for x in sample.series[self.channel]
        ]

    def is_clipped(self, values: list[float]) -> bool:
        return bool(
            self.channel and self.range and max(values) >= self.range[0] + _CLIPPED * self.span
        )

    def settling(
        self, window: float, drift: float, share: float = 0.0, timed: bool = True
    ) -> tuple[steps.Step, ...]:
        """`drift` is a share of the span, and `share` of the signal."""
        if not self.channel:
            return ()
        allowed = drift * (self.output.high - self.output.low)
        return (steps.SettleItem(self.channel, window, allowed, share, timed),)


def channel_refusals(
    item: Wired, rig: RigConfig, within: str = "", scaled: bool = True
) -> Iterator[KeyProblem]:
    channels = rig.channels_of(Item)
    if item.channel is None:
        return
    if item.channel not in channels:
        fix = suggestion(item.channel, [*channels]) if channels else "Add one to rig.toml."
        yield KeyProblem(
            f"{within}channel", f'"{item.channel}" is not a channel with role = "item". {fix}'
        )
    elif scaled and item.range is None:
        yield KeyProblem(
            f"{within}range", "is missing. Give what the two ends of its output stand for."
        )
    elif scaled and (unit := channels[item.channel].unit) != item.output.unit:
        yield KeyProblem(
            f"{within}output",
            f"is in {item.output.unit}, and {item.channel} reads {unit}. Make them agree.",
        )


def resolution_refusals(item: Wired, resolution: float | None) -> Iterator[KeyProblem]:
    if not item.channel and not resolution:
        message = "is missing. Give the step to which a person can read it, or name a channel."
        yield KeyProblem("resolution", message)


def scale_refusals(item: Wired, unit: str, within: str = "") -> Iterator[KeyProblem]:
    if item.reads_in and item.channel:
        yield KeyProblem(f"{within}reads_in", "is for an item that a person reads. Remove it.")
    elif item.reads_in and not units.fits(item.reads_in, [unit]):
        yield KeyProblem(f"{within}reads_in", f"is not a unit like {unit}. Correct it.")


def question(
    item: str, quantity: str, unit: str, lowest: float, highest: float, name: str = "typed"
) -> steps.AskReading:
    """Asks a person for the reading. `quantity` is as twin.toml names it."""
    text = f"Let the reading come to rest. What does {item} show?"
    return steps.AskReading(name, text, unit, lowest, highest, quantity)


def expecting(ask: steps.AskReading, item: Wired, value: float, room: float) -> steps.AskReading:
    """A reading that is further than `room` from `value` is more likely a slip than an error."""
    room += 2 * (getattr(item, "resolution", None) or 0.0)
    return replace(ask, reads_in=item.reads_in or "", likely=(value - room, value + room))


def reading_steps(
    item: Wired, ask: steps.AskReading, averaging: float, also_read: Sequence[str] = ()
) -> tuple[steps.Step, ...]:
    if item.channel:
        return (steps.Sample("sample", averaging, items=(item.channel, *also_read)),)
    return steps.Sample("sample", averaging, items=tuple(also_read)), ask


def indicated(item: Wired, block: Outcomes) -> list[float]:
    """At each scan. A typed reading stands alone."""
    if item.channel is None:
        return [outcome(block, "typed", Reading).value]
    return item.scaled(outcome(block, "sample", Measurement))


def require_signal(
    item: Wired, rig: RigConfig, block: Outcomes | None, expected: float | None = None
) -> None:
    """A live zero tells a broken wire from a reading. So does 0 V where `expected` gives more."""
    if not (block and item.range and item.channel):
        return
    series = outcome(block, "sample", Measurement).series[item.channel]
    signal = f"the signal at the {rig.called(item.channel)}"
    if item.output.is_live_zero and max(series) > item.output.dead_above:
        raise steps.JobStopped(
            f"{signal} is far above the item's output range, which is how a transmitter reports "
            "its own failure. Check the item."
        )
    if fmean(series) < item.output.dead_below:
        raise steps.JobStopped(
            f"{signal} is below the item's output range. Check the item's power and wiring."
        )
    if expected is None:
        return
    due = item.output.low + (expected - item.range[0]) / item.sensitivity
    swing = item.output.high - item.output.low
    if abs(due) > _CLEAR_SIGNAL * swing and abs(fmean(series)) < _NO_SIGNAL * swing:
        raise steps.JobStopped(
            f"the item on the {rig.called(item.channel)} gives no signal. Check its power and "
            "wiring."
        )


def unsteadiness(item: Wired, finished: Finished) -> Term | None:
    """Relative, for a typed reading. One average is too short to show a slow flow's wander."""
    if item.channel or not (seen := behaviours(finished)):
        return None
    return Term(UNSTEADY, seen[-1].flow_noise, "%", freedom=_FLOW_FREEDOM)


def noise_term(
    values: list[float],
    references: list[float],
    unit: str,
    scale: float = 1.0,
    least: Term | None = None,
) -> Term:
    """`least` is a share of the reference."""
    found = _noise_term(values, references, unit, scale)
    if least and (amount := least.shift * abs(fmean(references))) > found.uncertainty:
        return replace(least, uncertainty=amount, unit=unit, sensitivity=1.0)
    return found


def _noise_term(values: list[float], references: list[float], unit: str, scale: float) -> Term:
    """Of the difference, in which the flow's noise cancels. A typed reading is of one moment."""
    if len(values) > 1:
        mean = mean_of(
            [scale * x - reference for x, reference in zip(values, references, strict=True)]
        )
        return Term("Noise", mean.uncertainty, unit, freedom=mean.effective_count - 1)
    mean = mean_of(references)
    spread = mean.uncertainty * mean.effective_count**0.5
    return Term(UNSTEADY, spread, unit, freedom=mean.effective_count - 1)


def meter_reference(item: Wired, rig: RigConfig) -> list[str]:
    name = rig.channels_of(Item)[item.channel].reference if item.channel else None
    return [name] if name else []


def meter_terms(item: Wired, rig: RigConfig, block: Outcomes, sensitivity: float) -> list[Term]:
    """The error of the instrument that reads the item's output."""
    terms = []
    for name in meter_reference(item, rig):
        raw = outcome(block, "sample", Measurement).mean(str(item.channel)).value
        share = rig.references[name].standard_uncertainty(1.0)
        terms.append(Term(f"Reading the output, {name}", share, "%", raw * sensitivity))
    return terms


def remarks(item: Wired, rig: RigConfig, clipped: bool) -> Iterator[str]:
    if item.channel and not meter_reference(item, rig):
        yield (
            "The instrument that read the item’s output has no recorded uncertainty, so U leaves "
            "it out."
        )
    if clipped:
        yield (
            "The item’s output reached the top of its range, so its highest readings may be "
            "clipped."
        )
