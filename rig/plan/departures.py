"""What was measured, held against what was asked. It reads only what the record holds.

The controller accepts no block with a departure, and the analysis looks again before it certifies.
What an earlier release did not record is not looked at.
"""

from collections.abc import Iterator
from statistics import fmean

from rig.blocks import steps
from rig.blocks.outcomes import Finished, Measurement, Outcomes, outcome
from rig.config.channels import TUBE_VELOCITY, UNMEASURED
from rig.lab.rig_file import RigConfig
from rig.parts.asked import Asked
from rig.plan.fittings import blocks_of
from rig.procedure.campaign import Job

_WANDER = 0.025  # of a held flow, beyond its tolerance
_GUSTS, _MOST_GUSTS = 5.0, 0.05  # times the flow's noise, where that is more; and at the most


def departures(block: steps.Block, outcomes: Outcomes, rig: RigConfig) -> Iterator[str]:
    """For those of the block's samples that have been taken."""
    asked = Asked()
    for step in block.steps:
        if isinstance(step, steps.Sample | steps.FlowStep) and step.name in outcomes:
            sample = outcome(outcomes, step.name, Measurement)
            yield from _of_flow(asked, step, sample, rig)
            for part in rig.parts:
                yield from part.departures(rig, asked, sample)
            yield from _of_fittings(asked, sample)
        if isinstance(step, steps.Zero) and step.name in outcomes:
            asked.zero = outcome(outcomes, step.name, Measurement).pressure.value
        _follow(asked, step, rig)


def job_departures(job: Job, rig: RigConfig, finished: Finished) -> Iterator[str]:
    try:
        blocks = blocks_of(job, rig, finished)
    except steps.JobStopped as stop:  # the procedure itself finds fault with them
        blocks = []
        yield str(stop)
    for block in blocks:
        if block.key not in finished:
            yield f"{block.point}: it was not measured"
        for each in departures(block, finished.get(block.key, {}), rig):
            yield f"{block.point}: {each}"


def _of_flow(
    asked: Asked, step: steps.Sample | steps.FlowStep, sample: Measurement, rig: RigConfig
) -> Iterator[str]:
    channel = rig.flow_channel
    if asked.flow is None or channel == UNMEASURED or channel in rig.typed_channels:
        return
    if (flows := sample.series.get(channel)) is None:
        if channel != TUBE_VELOCITY:  # its part says when that must be there
            yield "the flow was not recorded"
        return
    if isinstance(step, steps.FlowStep):
        flows = flows[: max(int(step.before / rig.settling.scan_period) - 1, 1)]
    gusts = min(_GUSTS * sample.behaviour.flow_noise, _MOST_GUSTS) if sample.behaviour else 0.0
    if abs(fmean(flows) / asked.flow - 1) > max(_WANDER, gusts) + rig.settling.flow_tolerance:
        factor, unit = (1000, "l/s") if rig.flow_reference.quantity == "Flow" else (1, "m/s")
        yield (
            f"the flow had wandered to {factor * fmean(flows):.4g} {unit}, where "
            f"{factor * asked.flow:.4g} {unit} was asked for"
        )


def _of_fittings(asked: Asked, sample: Measurement) -> Iterator[str]:
    for fit in asked.fits.values():
        if sample.fitted is not None and fit.is_needed(sample.fitted):
            yield f"the {fit.part} was another, where {fit.setting or 'none'} was asked for"


def _follow(asked: Asked, step: steps.Step, rig: RigConfig) -> None:
    match step:
        case steps.SetFlow():
            asked.flow = step.velocity
        case steps.SetConditions():
            asked.flow = rig.flow_aim(step)
            asked.conditions, asked.settling = step, None
        case steps.StopFlow() | steps.ZeroOrifice():
            asked.flow = asked.conditions = None
        case steps.FlowStep():
            asked.flow = None  # it is not regulated after the step
        case steps.SettleConditions():
            asked.settling = step
        case steps.Position():
            asked.position = step
        case steps.LeakCheck():
            asked.position = None
        case steps.Fit():
            asked.fits[step.part] = step
    if not isinstance(step, steps.SettleItem | steps.Remark):
        asked.band = step if isinstance(step, steps.Settle) else None
