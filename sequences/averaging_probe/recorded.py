"""The averaging probe's readings, from the blocks that a rig recorded."""

import math

from rig.blocks.outcomes import (
    Finished,
    Mark,
    Measurement,
    Outcomes,
    Recollection,
    outcome,
    was_measured,
    zero_series_of,
)
from rig.config.channels import OrificeGauge, ReferenceMeter
from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.procedure.previews import Dot, Preview, Scale
from sequences.averaging_probe.parameters import ProbeJob
from sequences.averaging_probe.readings import Combination, History, Point, Readings, StepRecord
from sequences.averaging_probe.stations import Station, gauge_of, stations
from sequences.common import plates, wall_errors
from sequences.common.zeros import zeroed

_MOVED_SIGMAS = 3.0


def zero_series(job: ProbeJob, rig: RigConfig) -> str:
    return zero_series_of(gauge_of(job, rig)[1].reference)


def response_series(job: ProbeJob, rig: RigConfig) -> str:
    flow = stations(job, rig)[0].flow
    plate = f" on plate {rig.orifices.best_plate(rig, flow)}" if rig.orifices else ""
    return (
        f"C of {job.item} in {job.duct or rig.duct.name} with {gauge_of(job, rig)[1].reference}, "
        f"{1000 * flow:.3g} l/s{plate}"
    )


def combination(job: ProbeJob, rig: RigConfig) -> Combination:
    gauge = gauge_of(job, rig)[1]
    signal = None if gauge.curve else gauge.signal  # without a straight line, a log is in pascals
    return Combination(
        duct=job.duct or rig.duct.name,
        diameter=plates.duct_diameter(rig, job.duct),
        tube_diameter=job.tube_diameter,
        transducer=gauge.reference,
        sensitivity=gauge.span / (signal.high - signal.low) if signal else None,
        signal_unit=signal.unit if signal else "Pa",
        noise=gauge.expected_noise,
    )


def point(job: ProbeJob, rig: RigConfig, station: Station, finished: Finished) -> Point:
    name, gauge = gauge_of(job, rig)
    signal = zeroed(finished[station.key], name, gauge)
    sample = signal.sample
    cold = outcome(finished["first check"], "sample", Measurement)
    temperature, spread = plates.duct_temperature(sample, rig, cold)
    stated = plates.duct_thermometer_uncertainty(rig, [sample])
    return Point(
        set=station.set,
        isotherm=station.temperature,
        reference=plates.plate_flow(sample, rig),
        temperature=temperature,
        signal=signal.mean,
        noise=plates.noise_against_orifice(sample, rig, signal.signals),
        spread=spread,
        zero_residual=signal.residual,
        zeros=signal.zeros,
        time=sample.time,
        scale=rig.uncancelled(gauge, signal.mean),
        of_wall=[
            *wall_errors.terms(sample, rig, math.hypot(stated, spread)),
            *wall_errors.of_change(sample, rig),
        ],
    )


def history(job: ProbeJob, rig: RigConfig, finished: Finished) -> History:
    gauge = gauge_of(job, rig)[1]
    first = outcome(finished["first check"], "before", Measurement)
    mean = first.pressure
    zero = Mark(
        zero_series(job, rig), mean.value, mean.uncertainty, "Pa", first.time, first.air.temperature
    )
    earlier, response = (
        next(reversed(outcome(finished["start"], name, Recollection).marks), None)
        for name in ("zeros", "responses")
    )
    allowed = 0.0
    if earlier:
        hours = abs((zero.time - earlier.time).total_seconds()) / 3600
        wander = gauge.expected_wander * math.sqrt(hours)
        allowed = _MOVED_SIGMAS * math.hypot(wander, zero.uncertainty, earlier.uncertainty)
        allowed += gauge.zero_drift * abs(zero.temperature - earlier.temperature)
    return History(zero, earlier, allowed, response_series(job, rig), response)


def readings_from(job: ProbeJob, rig: RigConfig, finished: Finished) -> Readings:
    listed = [each for each in stations(job, rig) if was_measured(finished, each.key)]
    gauge = gauge_of(job, rig)[1]
    samples = [outcome(finished[each.key], "sample", Measurement) for each in listed]
    errors = plates.plate_errors(rig, samples, finished)
    return Readings(
        combination=combination(job, rig),
        points=[point(job, rig, each, finished) for each in listed],
        plates=errors,
        gain_uncertainty=rig.references[gauge.reference].gain_uncertainty,
        temperature_uncertainty=plates.duct_thermometer_uncertainty(rig, samples),
        max_uncertainty=job.max_uncertainty,
        check_tolerance=job.check_tolerance,
        step=_step(job, rig, finished["step"]) if "step" in finished else None,
        history=history(job, rig, finished),
        references=[gauge.reference, *plates.references(rig, errors.plates)],
        assumptions=plates.remarks(rig),
        weighs_evidence=True,
    )


def preview(job: ProbeJob, rig: RigConfig, finished: Finished) -> Preview:
    parts = combination(job, rig)
    dots = []
    for station in (each for each in stations(job, rig) if was_measured(finished, each.key)):
        found = point(job, rig, station, finished)
        series = station.label.partition(",")[0]
        dots.append(Dot(station.label, series, found.reynolds(parts), found.coefficient(parts)))
    return Preview(Scale("Re_POD", "1", log=True), Scale("C", "1"), dots)


def _step(job: ProbeJob, rig: RigConfig, block: Outcomes) -> StepRecord:
    signal = zeroed(block, *gauge_of(job, rig))
    sample = signal.sample
    flows = [plates.plate_flow(sample, rig, head) for head in plates.heads(sample, rig)]
    temperature = plates.duct_temperature(sample, rig)[0]
    indicator = (
        rig.only(OrificeGauge)[1] if rig.channels_of(OrificeGauge) else rig.only(ReferenceMeter)[1]
    )
    timed, name = sample.behaviour, rig.part(VolumeReferenceSettings).indicator(rig)
    return StepRecord(
        seconds=[time - sample.seconds[0] for time in sample.seconds],
        mass_flows=[each.mass_flow for each in flows],
        signals=signal.signals,
        temperature=temperature,
        density=air.density(temperature, flows[0].pressure, flows[0].vapour),
        reference_time_constant=indicator.time_constant,
        gauge_time_constant=timed.lags.get(gauge_of(job, rig)[0], 0.0) if timed else 0.0,
        reference_at_most=timed.flow_lag if timed and name not in timed.lags else 0.0,
    )
