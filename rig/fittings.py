"""The parts that a person changes by hand, and where a job will need one."""

from collections.abc import Iterable, Iterator

from rig import reach, steps
from rig.config.rig_file import RigConfig


def plate_for(rig: RigConfig, step: steps.SetConditions) -> str:
    return step.plate or reach.choose_plate(rig, step.flow)


def fitting_for(rig: RigConfig, step: steps.Step) -> steps.Fit | None:
    if isinstance(step, steps.SetConditions) and rig.orifices and not rig.orifices.device:
        plate = plate_for(rig, step)
        return steps.Fit("plate", plate, f"Fit orifice plate {plate}.")
    return step if isinstance(step, steps.Fit) else None


def operator_stops(
    rig: RigConfig, blocks: Iterable[steps.Block], fitted: dict[str, str]
) -> Iterator[str]:
    """What a person will be asked. `fitted` is changed to how the blocks leave the rig."""
    for step in (step for block in blocks for step in block.steps):
        if isinstance(step, steps.Ask | steps.AskReading):
            yield step.question
        elif (fit := fitting_for(rig, step)) and fit.is_needed(fitted):
            fitted[fit.part] = fit.setting
            yield fit.instruction
