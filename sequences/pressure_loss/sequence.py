"""The loss between two total-pressure taps: with the probe, then with it taken out."""

import math
from collections.abc import Iterator

from rig.blocks.outcomes import Finished, Measurement, Outcomes, outcome, was_measured
from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.plugin import Findings, KeyProblem, Term, steps
from sequences.common import plates
from sequences.common.zeros import zeroed
from sequences.pressure_loss.parameters import FEWEST_FLOWS, LossJob
from sequences.pressure_loss.readings import Point, Readings


def check(job: LossJob, rig: RigConfig) -> Findings:
    findings = plates.check(rig, job.flows, "flows")
    try:
        plates.duct_diameter(rig, job.duct)
        plates.check_gauge(rig, job.gauge, findings)
    except KeyProblem as problem:
        findings.job_refusals.append(problem)
    return findings


def blocks(job: LossJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    for key, probe, flow in _points(job):
        if was_measured(finished, key) and _signal(finished[key]) <= 0:
            raise steps.JobStopped("the duct shows no loss. Are the two lines the right way round?")
        own: tuple[steps.Step, ...] = (
            *plates.fitted_as(rig, job.duct, probe=probe, lines="taps"),
            steps.SetConditions(flow),
            steps.SelectGauge(0.0, plates.gauge_named(rig, job.gauge)[0]),
            steps.Zero("before", shared=True),
            steps.SettleConditions(),
            steps.Sample("sample", job.averaging),
            steps.Zero("after", since="before"),
        )
        optional = flow not in sorted(set(job.flows))[:FEWEST_FLOWS]
        yield steps.Block(key, f"probe {probe}, {1000 * flow:.3g} l/s", own, optional)
    yield from plates.closing_zero(rig)
    yield steps.Block("restore", "restoring the rig", plates.fitted_as(rig))


def readings_from(job: LossJob, rig: RigConfig, finished: Finished) -> Readings:
    measured = [
        (finished[key], probe) for key, probe, _ in _points(job) if was_measured(finished, key)
    ]
    samples = [outcome(block, "sample", Measurement) for block, _ in measured]
    errors = plates.plate_errors(rig, samples, finished)
    return Readings(
        job.duct or rig.duct.name,
        plates.duct_diameter(rig, job.duct),
        [_point(job, rig, block, probe == "in", errors) for block, probe in measured],
        job.max_loss_coefficient,
        job.decision_rule,
        [plates.gauge_named(rig, job.gauge)[1].reference, *plates.references(rig, errors.plates)],
        assumptions=plates.remarks(rig),
    )


def _signal(block: Outcomes) -> float:
    sample, zero = (outcome(block, name, Measurement) for name in ("sample", "before"))
    return sample.pressure.value - zero.pressure.value


def _points(job: LossJob) -> list[tuple[str, str, float]]:
    return [
        (f"probe {probe}, {flow:.9f}", probe, flow)
        for probe in ("in", "out")
        for flow in sorted(set(job.flows))
    ]


def _point(
    job: LossJob, rig: RigConfig, block: Outcomes, with_probe: bool, errors: plates.PlateErrors
) -> Point:
    name, gauge = plates.gauge_named(rig, job.gauge)
    loss = zeroed(block, name, gauge)
    sample = loss.sample
    plate = plates.plate_flow(sample, rig)
    temperature = plates.duct_temperature(sample, rig)[0]
    density = air.density(temperature, plate.pressure, plate.vapour)
    thermometers = plates.duct_thermometer_uncertainty(rig, [sample])
    terms = [
        *plates.flow_terms(plate, errors, -2.0, 1.0),
        *plates.duct_pressure_terms(plate, 1.0),
        Term("Transducer, gain", rig.references[gauge.reference].gain_uncertainty, "%"),
        Term("Transducer, other errors", rig.uncancelled(gauge, loss.mean), "Pa", 1 / loss.mean),
        Term("Temperature in the duct", thermometers, "delta_K", -1 / temperature),
    ]
    noise = math.hypot(plates.noise_against_orifice(sample, rig, loss.signals), loss.uncertainty)
    return Point(with_probe, plate.mass_flow / density, density, loss.mean, noise, terms)
