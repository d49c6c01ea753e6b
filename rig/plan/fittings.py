"""The parts that a person changes by hand, and where a job will need one."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from rig.blocks import mounts, steps
from rig.blocks.outcomes import Finished
from rig.lab.rig_file import RigConfig
from rig.procedure.campaign import Job

THROUGHOUT = "Throughout"


def blocks_of(job: Job, rig: RigConfig, finished: Finished) -> list[steps.Block]:
    """The procedure's blocks, each of which first makes sure of the job's items."""
    mounting = mounts.mounting_steps(job.procedure.mounts(job.parameters, rig))
    return [
        replace(block, steps=(*mounting, *block.steps))
        for block in job.procedure.blocks(job.parameters, rig, finished)
    ]


def fitted_at_start(blocks: Iterable[steps.Block], left: Mapping[str, str]) -> dict[str, str]:
    """From how earlier runs `left` the rig, for the blocks of a whole campaign.

    A place of which nothing is known holds the first item that needs it, unless that is elsewhere.
    A part that was left otherwise than as usual may have been changed since, so a person is asked
    again.
    """
    fitted = {x: y if mounts.is_place(x) else steps.UNKNOWN_SETTING for x, y in left.items()}
    for fit in (x for block in blocks for x in block.steps if isinstance(x, steps.Fit)):
        if mounts.is_place(fit.part):
            is_elsewhere = mounts.other_places(fit, fitted)
            fitted.setdefault(fit.part, steps.UNKNOWN_SETTING if is_elsewhere else fit.setting)
        elif fit.usual is not None and left.get(fit.part) == fit.usual:
            fitted[fit.part] = fit.usual
    return fitted


def operator_stops(
    rig: RigConfig, blocks: Iterable[steps.Block], fitted: dict[str, str]
) -> Iterator[str]:
    """What a person will be asked. `fitted` is changed to how the blocks leave the rig."""
    told = set()
    for asked in (step for block in blocks for step in block.steps):
        for task in (each for part in rig.parts for each in part.tasks_by_hand(rig, asked)):
            if task not in told:
                told.add(task)
                yield f"{THROUGHOUT}: {task}."
        for step in (*rig.steps_before(asked), asked):
            if isinstance(step, steps.Ask | steps.AskReading):
                yield step.question
            elif isinstance(step, steps.Sample) and step.register:
                yield f"Read the register of {step.register.item} as a run begins and as it ends."
            elif isinstance(step, steps.Fit) and step.is_needed(fitted):
                fitted |= mounts.after_fitting(step, fitted)
                yield step.instruction
