"""A job's points while it is still running. They are for watching, and have no uncertainty."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from rig.blocks import steps
from rig.blocks.outcomes import Finished, Measurement, Reading
from rig.lab.rig_file import RigConfig
from rig.procedure.plain_sections import plain_label


class Scale(NamedTuple):
    name: str
    unit: str
    log: bool = False


class Dot(NamedTuple):
    label: str
    series: str
    x: float
    y: float


@dataclass(frozen=True)
class Preview:
    x: Scale
    y: Scale
    dots: list[Dot]


def raw_preview(rig: RigConfig, blocks: Iterable[steps.Block], finished: Finished) -> Preview:
    """What the first item gave against the flow; with no item, what the gauge did."""
    dots, scale, flow = [], Scale("Reading", "1"), rig.flow_channel
    for block in (each for each in blocks if each.key in finished):
        own = finished[block.key]
        samples = [each for each in block.steps if isinstance(each, steps.Sample)]
        typed = [each for each in block.steps if isinstance(each, steps.AskReading)]
        step = next((x for x in samples if x.name == "sample"), samples[-1] if samples else None)
        if not (step and isinstance(sample := own[step.name], Measurement)):
            continue
        if channel := next(iter(step.items), None if typed else sample.gauge):
            value = fmean(sample.series[channel])
            scale = Scale(plain_label(rig.called(channel)), rig.unit_of(channel))
        elif typed and isinstance(reading := own[typed[0].name], Reading):
            value, scale = reading.value, Scale("Typed reading", typed[0].unit)
        else:
            continue
        if flow in sample.series:
            dots.append(Dot(block.point, scale.name, fmean(sample.series[flow]), value))
    return Preview(Scale(rig.flow_reference.quantity, rig.unit_of(flow)), scale, dots)
