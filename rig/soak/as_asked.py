"""Holds each certified sample against what its block asked for, by the twin's own account.

It shares no code with the checks that the controller and the analysis make.
"""

from collections.abc import Callable, Iterator
from statistics import fmean
from typing import Any

from rig.blocks import steps
from rig.blocks.outcomes import Measurement, Outcomes
from rig.lab.rig_file import RigConfig

_FLOW = 0.08  # the regulation's tolerance, a minimum flow's margin, and a plate's own error
_HOT, _COLD = 3.0, 7.0  # kelvins; a cold point need not wait for the duct's wall

Conditions = dict[str, Any]


def untrue_conditions(
    block: steps.Block,
    outcomes: Outcomes,
    rig: RigConfig,
    mounts: dict[str, str],
    conditions_at: Callable[[float], Conditions],
) -> Iterator[str]:
    asked: dict[str, steps.Step] = {}
    for step in block.steps:
        if isinstance(step, steps.SetFlow | steps.SetConditions | steps.StopFlow):
            asked = {key: x for key, x in asked.items() if key != "settled"} | {"air": step}
        elif isinstance(step, steps.SettleConditions):
            asked["settled"] = step
        elif isinstance(step, steps.Position):
            asked["tube"] = step
        elif isinstance(step, steps.FlowStep):
            asked.pop("air", None)
        elif isinstance(step, steps.Sample):
            sample = outcomes[step.name]
            assert isinstance(sample, Measurement)
            met = [conditions_at(time) for time in sample.seconds]
            for each in (*_of_air(asked, met, rig), *_of_places(asked, met, mounts)):
                yield f"{block.point} was certified, but {each}"


def _of_air(asked: dict[str, steps.Step], met: list[Conditions], rig: RigConfig) -> Iterator[str]:
    air = asked.get("air")
    if not isinstance(air, steps.SetFlow | steps.SetConditions):
        return
    wanted = air.velocity if isinstance(air, steps.SetFlow) else air.flow
    flow = fmean(x["flow"] for x in met)
    if abs(flow / wanted - 1) > _FLOW:
        yield f"the flow was {flow / wanted:.0%} of what was asked"
    if isinstance(air, steps.SetFlow):
        return
    plate = rig.flow_reference.plate_for(rig, air)
    if plate and any(x["plates"] != [plate] for x in met):
        yield "another plate was open"
    off = fmean(x["temperature"] - (air.temperature or x["room"]) for x in met)
    settled = asked.get("settled")
    if not isinstance(settled, steps.SettleConditions):
        return
    if abs(off) > (_HOT + (settled.tolerance or 0.0) if air.temperature else _COLD):
        yield f"the air was {off:+.0f} K from what was asked"


def _of_places(
    asked: dict[str, steps.Step], met: list[Conditions], mounts: dict[str, str]
) -> Iterator[str]:
    tube = asked.get("tube")
    if isinstance(tube, steps.Position):
        if any(x["tubes"] != [tube.tube] for x in met):
            yield f"the {tube.tube} tube was not alone in the duct"
        placings = {(x["slot"], x["side"]) for x in met}
        if tube.tube == "probe" and placings != {(tube.slot, tube.side)}:
            yield "another slot or side was in the duct"
    for place, item in mounts.items():
        if any(x["mounted"][place] != item for x in met):
            yield f"{place} held another item than {item}"
