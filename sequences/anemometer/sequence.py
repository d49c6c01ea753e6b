"""Anemometers in the tunnel, all read at once beside the standard tube."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from rig import steps
from rig.certificates.result import Quantity
from rig.config.channels import Item
from rig.config.rig_file import RigConfig
from rig.errors import KeyProblem
from rig.metrology.terms import Term
from rig.outcomes import Finished, Measurement, Outcomes, Reading, outcome
from rig.procedures import Findings
from sequences.anemometer.parameters import FASTEST, AnemometerJob
from sequences.anemometer.readings import Point, Readings
from sequences.common import items, leaks, tunnel
from sequences.common.choices import swept

_WINDOW, _DRIFT = 10.0, 0.015  # an item's output has settled


def check(job: AnemometerJob, rig: RigConfig) -> Findings:
    findings = tunnel.check(rig, {v: tunnel.velocity_head(v) for v in job.velocity}, "velocity")
    leaks.check(job, rig, findings)
    for index, item in enumerate(job.each_item()):
        within = f"also.{index}." if index else ""
        refusals = list(items.channel_refusals(item, rig, within, scaled=item.range is not None))
        if not refusals:
            findings.references += items.meter_reference(item, rig)
            if (item.model == "king" or item.wire_temperature) and _unit(item, rig) != "V":
                message = (
                    "King's law and the temperature correction need a bridge's voltage, with no "
                    "range."
                )
                refusals.append(KeyProblem(f"{within}model", message))
        if len(job.velocity) < item.fewest_points:
            refusals.append(
                KeyProblem(
                    "velocity",
                    f"{item.item}'s model needs at least {item.fewest_points}. Add more.",
                )
            )
        if item.tolerance and item.tolerance.of_span and not item.range:
            refusals.append(
                KeyProblem(f"{within}tolerance", "is of span, and the item has no range.")
            )
        findings.job_refusals += refusals
    return findings


def blocks(job: AnemometerJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    yield from leaks.blocks("before", job, rig, finished, None)
    every = job.each_item()
    channels = tuple(each.channel for each in every if each.channel)
    reading: list[steps.Step] = [steps.SettleItem(name, _WINDOW, share=_DRIFT) for name in channels]
    reading.append(steps.Sample("sample", job.averaging, items=channels))
    reading += [
        steps.AskReading(
            f"typed {x.item}", f"What does {x.item} show?", "m/s", 0.0, FASTEST, "velocity"
        )
        for x in every
        if not x.channel
    ]
    for key, velocity, direction in _points(job):
        yield steps.Block(
            key, f"{velocity:.1f} m/s, {direction}", tunnel.beside_standard(velocity, reading)
        )
    yield from leaks.blocks("after", job, rig, finished, None)


def readings_from(item: AnemometerJob, rig: RigConfig, finished: Finished) -> Readings:
    points = [_point(item, rig, finished[key], direction) for key, _, direction in _points(item)]
    clipped = item.is_clipped([point.output.value for point in points])
    return Readings(
        item.model,
        item.degree,
        points,
        item.wire_temperature,
        item.reference_temperature,
        item.tolerance,
        item.decision_rule,
        item.span,
        leaks.records(item, rig, finished),
        [*tunnel.references(rig, tunnel.gauges_used(finished)), *items.meter_reference(item, rig)],
        [
            *items.remarks(item, rig, clipped),
            "No correction is made for the blockage by the items and their mounts.",
        ],
    )


def _points(job: AnemometerJob) -> list[tuple[str, float, str]]:
    return [(f"{v:.6f} m/s, {way}", v, way) for v, way in swept(list(job.velocity), job.sweep)]


def _unit(item: AnemometerJob, rig: RigConfig) -> str:
    return rig.channels_of(Item)[item.channel].unit if item.channel and not item.range else "m/s"


def _point(item: AnemometerJob, rig: RigConfig, block: Outcomes, direction: str) -> Point:
    sample = outcome(block, "sample", Measurement)
    velocities, shared, of_zero = tunnel.reference_velocity(block, rig)
    if item.channel is None:
        outputs = [outcome(block, f"typed {item.item}", Reading).value]
    else:
        outputs = item.scaled(sample) if item.range else sample.series[item.channel]
    noise: Term | None = None
    if (unit := _unit(item, rig)) == "m/s":
        noise = items.noise_term(outputs, velocities, "m/s")
        noise = replace(noise, uncertainty=(noise.uncertainty**2 + of_zero**2) ** 0.5)
    return Point(
        Quantity(fmean(velocities), "m/s"),
        Quantity(fmean(outputs), unit),
        direction,
        sample.air.temperature,
        shared,
        items.meter_terms(item, rig, block, item.sensitivity or 1.0),
        noise,
    )
