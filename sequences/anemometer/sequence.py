"""Anemometers in the tunnel, all read at once beside the standard tube."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean

from rig.blocks.outcomes import Finished, Measurement, Outcomes, Reading, outcome
from rig.config.channels import Item
from rig.lab.rig_file import RigConfig
from rig.plugin import Findings, KeyProblem, Quantity, Term, steps
from sequences.anemometer.parameters import FASTEST, AnemometerJob
from sequences.anemometer.readings import Point, Readings
from sequences.common import again, disturbances, items, leaks, targets, tunnel
from sequences.common.choices import swept

_WINDOW, _DRIFT = 10.0, 0.015  # an item's output has settled
_LIKELY = 0.3  # of the velocity, for a typed reading
_NO_BLOCKAGE = "No correction is made for the blockage by the items and their mounts."


def check(job: AnemometerJob, rig: RigConfig) -> Findings:
    findings = tunnel.check(rig, {v: tunnel.velocity_head(v) for v in job.velocity}, "velocity")
    leaks.check(job, rig, findings)
    targets.prepare(job.target_uncertainty, "sequences.anemometer.analysis", findings)
    findings.job_refusals += disturbances.refusals(rig.duct, job.frontal_area)
    for index, item in enumerate(job.each_item()):
        within = f"also.{index}." if index else ""
        refusals = list(items.channel_refusals(item, rig, within, scaled=item.range is not None))
        refusals += items.scale_refusals(item, "m/s", within)
        if not refusals:
            findings.references += items.meter_reference(item, rig)
            if (item.model == "king" or item.wire_temperature) and _unit(item, rig) != "V":
                message = (
                    "King's law and the temperature correction need a bridge's voltage, with no "
                    "range."
                )
                refusals.append(KeyProblem(f"{within}model", message))
        if len(job.velocity) < item.fewest_points:
            message = f"{item.item}'s model needs at least {item.fewest_points}. Add more."
            refusals.append(KeyProblem("velocity", message))
        if item.resolution and item.channel and not item.range:
            message = "is for an item that shows a velocity. Add its range, or remove this."
            refusals.append(KeyProblem(f"{within}resolution", message))
        if item.tolerance and item.tolerance.of_span and not item.range:
            message = "is of span, and the item has no range."
            refusals.append(KeyProblem(f"{within}tolerance", message))
        findings.job_refusals += refusals
    return findings


def blocks(job: AnemometerJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    yield from leaks.blocks("before", job, rig, finished, None, _points(job)[0][1])
    own = _point_blocks(job, rig, finished)
    of_targets = (_target(item, rig).doubts for item in job.each_item())
    yield from again.until_decided(own, finished, partial(_doubts, job, rig), *of_targets)
    yield from leaks.blocks("after", job, rig, finished, None)


def _point_blocks(job: AnemometerJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    every = job.each_item()
    needed = sorted(job.velocity)[: max(each.fewest_points for each in every)]
    channels = tuple(each.channel for each in every if each.channel)
    reading: list[steps.Step] = [steps.SettleItem(name, _WINDOW, share=_DRIFT) for name in channels]
    averaging = targets.first_averaging(job, job.averaging, job.target_uncertainty)
    reading.append(steps.Sample("sample", averaging, items=channels))
    for key, velocity, direction in _points(job):
        asks = [_question(each, velocity) for each in every if not each.channel]
        own = tunnel.beside_standard(rig, velocity, [*reading, *asks])
        yield steps.Block(key, f"{velocity:.1f} m/s, {direction}", own, velocity not in needed)
        for each, block in product(every, again.attempts(finished, key)):
            items.require_signal(each, rig, block, velocity)


def _doubts(job: AnemometerJob, rig: RigConfig, finished: Finished) -> Iterator[again.Doubt]:
    for item in job.each_item():
        for key, point in _measured(item, rig, finished).items():
            if item.tolerance and point.noise:
                velocity = point.reference.value
                error, limit = point.output.value - velocity, item.tolerance.at(velocity, item.span)
                if again.is_open(abs(error), limit, again.SIGMAS * point.noise.shift):
                    yield again.Doubt(key, f"{item.item} at {velocity:.1f} m/s")


def _target(item: AnemometerJob, rig: RigConfig) -> targets.Target:
    def reached(finished: Finished) -> Iterator[targets.Reached]:
        from sequences.anemometer.analysis import point_budgets  # GTC is slow to import

        points = _measured(item, rig, finished)
        budgets = point_budgets(Readings.of(item, list(points.values()), []))
        for number, (key, budget) in enumerate(zip(points, budgets, strict=False), start=1):
            yield targets.Reached(f"point {number}", budget, points[key].reference.value, [key])

    return targets.Target(item, item.target_uncertainty, "anemometer", rig, reached)


def _measured(item: AnemometerJob, rig: RigConfig, finished: Finished) -> dict[str, Point]:
    """By their blocks' keys. Each is the mean of its repeats."""
    found, unsteadiness = {}, tunnel.unsteadiness(item, finished)
    for key, _, direction in _points(item):
        if blocks := again.attempts(finished, key):
            repeats = [_point(item, rig, block, direction, unsteadiness) for block in blocks]
            point = again.pooled(repeats)
            errors = [each.output.value - each.reference.value for each in repeats]
            noise = point.noise and again.no_less_than_scatter(point.noise, errors)
            found[key] = replace(point, noise=noise)
    return found


def readings_from(job: AnemometerJob, rig: RigConfig, finished: Finished) -> Readings:
    points = list(_measured(job, rig, finished).values())
    blockage = disturbances.remarks(rig.duct, job.frontal_area) or [_NO_BLOCKAGE]
    clipped = job.is_clipped([point.output.value for point in points])
    gauges = tunnel.gauges_used(finished)
    remarks = [
        *items.remarks(job, rig, clipped),
        *blockage,
        *again.remarks(finished, bool(job.target_uncertainty)),
        *_target(job, rig).remarks(finished),
    ]
    return replace(
        Readings.of(job, points, remarks),
        span=job.span,
        leak_checks=leaks.records(job, rig, finished),
        references=[*tunnel.references(rig, gauges), *items.meter_reference(job, rig)],
    )


def _question(item: AnemometerJob, velocity: float) -> steps.AskReading:
    ask = items.question(item.item, "velocity", "m/s", 0.0, FASTEST, name=f"typed {item.item}")
    return items.expecting(ask, item, velocity, _LIKELY * velocity)


def _points(job: AnemometerJob) -> list[tuple[str, float, str]]:
    return [(f"{v:.6f} m/s, {way}", v, way) for v, way in swept(list(job.velocity), job.sweep)]


def _unit(item: AnemometerJob, rig: RigConfig) -> str:
    return rig.channels_of(Item)[item.channel].unit if item.channel and not item.range else "m/s"


def _point(
    item: AnemometerJob, rig: RigConfig, block: Outcomes, direction: str, unsteadiness: Term | None
) -> Point:
    sample = outcome(block, "sample", Measurement)
    velocities, shared, of_zero = tunnel.reference_velocity(block, rig, item.frontal_area)
    if item.channel is None:
        outputs = [outcome(block, f"typed {item.item}", Reading).value]
    else:
        outputs = item.scaled(sample) if item.range else sample.series[item.channel]
    noise: Term | None = None
    unit = _unit(item, rig)
    if unit == "m/s":
        noise = items.noise_term(outputs, velocities, "m/s", least=unsteadiness)
        noise = replace(noise, uncertainty=(noise.uncertainty**2 + of_zero**2) ** 0.5)
    of_output = items.meter_terms(item, rig, block, item.sensitivity or 1.0)
    if item.resolution and unit == "m/s":
        of_output.append(Term.limit("Resolution of the item", item.resolution / 2, unit))
    return Point(
        Quantity(fmean(velocities), "m/s"),
        Quantity(fmean(outputs), unit),
        direction,
        sample.air.temperature,
        shared,
        of_output,
        noise,
    )
