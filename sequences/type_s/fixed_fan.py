"""The federal rule that the fan is left alone: through a side by Method 2, and a pair by 2G."""

from collections.abc import Mapping
from itertools import zip_longest

from rig.blocks.outcomes import Answer, Finished, Measurement, Outcomes, outcome
from rig.lab.rig_file import RigConfig
from rig.plugin import steps
from rig.procedure.result import Criterion
from sequences.common import again
from sequences.common.pairs import PairSet
from sequences.type_s.readings import FanRecord
from sequences.type_s.standards import Standard, clause

MOST_TRIES = 5  # of one side
_READINGS = ("standard", "probe", "pair")  # how the samples of a pair are named


def stretch(standard: Standard) -> str:
    return "pair" if standard == "epa-2g" else "side"


def question(standard: Standard, velocity: float, attempt: int) -> steps.Block:
    """For a fan that a person sets, whose setting flowrig cannot see."""
    text = (
        f"Was the fan left untouched from the first to the last reading of each "
        f"{stretch(standard)} at {velocity:.1f} m/s? If not, the readings are taken again."
    )
    point = f"{velocity:.1f} m/s, the fan"
    return steps.Block(_key(velocity, attempt), point, (steps.Ask("fixed", text),))


def was_denied(velocity: float, attempt: int, finished: Finished) -> bool:
    block = finished.get(_key(velocity, attempt))
    return block is not None and not outcome(block, "fixed", Answer).yes


def settings(
    standard: Standard, side: PairSet, rig: RigConfig, finished: Finished
) -> list[list[float | str]]:
    """The settings that were recorded, for each stretch that must have only one."""
    pairs = [again.attempts(finished, key) for key in side.keys(rig)]
    if standard == "epa-2g":
        stretches = [[block] for repeats in pairs for block in repeats]
    else:  # each repeat of a side is a whole set of pairs
        stretches = [[block for block in own if block] for own in zip_longest(*pairs)]
    return [list(dict.fromkeys(x for block in own for x in _of(block))) for own in stretches]


def record(
    standard: Standard, sides: Mapping[str, PairSet], rig: RigConfig, finished: Finished
) -> FanRecord:
    if rig.flow_source.by_hand:
        return FanRecord("as stated by the operator")
    found = {name: settings(standard, own, rig, finished) for name, own in sides.items()}
    worst = {name: max(own, key=len) for name, own in found.items() if own}
    return FanRecord("by its recorded setting", worst)


def criterion(standard: Standard, fan: FanRecord) -> Criterion:
    changed = [name for name, found in fan.settings.items() if len(found) > 1]
    name = f"Fan fixed through each {stretch(standard)}, {fan.shown_by}"
    name += f" (changed in {', '.join(changed)})" if changed else ""
    return Criterion(name, None, None, not (changed or fan.denied), clause(standard, "fixed fan"))


def _of(block: Outcomes) -> list[float]:
    """A zero may have been read before the fan was set, so it does not count."""
    names = (name for name in block if name.startswith(_READINGS) and "zero" not in name)
    return [outcome(block, name, Measurement).fan_setting for name in names]


def _key(velocity: float, attempt: int) -> str:
    return f"{velocity:.6f} m/s, fan, try {attempt}"
