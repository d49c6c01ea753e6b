"""A flow meter in line with the rig's reference, or with another meter, at room temperature."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import fmean

from rig.base.units import CELSIUS_ZERO
from rig.blocks.outcomes import (
    Finished,
    Measurement,
    Outcomes,
    behaviours,
    measurements,
    outcome,
    was_measured,
)
from rig.config.channels import InletPressure, ReferenceMeter
from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.parts.flow_reference.single import BY_VAPOUR
from rig.plugin import Findings, KeyProblem, Term, steps
from rig.procedure.result import within
from sequences.common import again, items, plates, targets, weather
from sequences.flow_meter import agreement, doubts, registers
from sequences.flow_meter.parameters import BY_DENSITY, MOST_RUNS, MeterJob
from sequences.flow_meter.readings import Readings, Run, State

_WINDOW, _DRIFT, _SHARE = 10.0, 0.002, 0.02
_BELIEVABLE = 3.0  # times the flow that is set, either way
_CLOSED = plates.CLOSING_ZERO.key
_LIKELY = 0.3  # of it, for a typed reading
_MISWIRED = "Check its power, wiring and range."
_MISREAD = "Check that it turns, that nothing leaks, and that the job gives its register's unit."


def check(job: MeterJob, rig: RigConfig) -> Findings:
    key = "flows" if job.flows else "rated_flow"
    findings = plates.check(rig, job.settings, key)
    refusals = findings.job_refusals
    refusals += items.channel_refusals(job, rig)
    if job.meter == "totalising":
        refusals += registers.refusals(job)
    else:
        refusals += items.resolution_refusals(job, job.resolution)
        refusals += items.scale_refusals(job, "m^3/s")
    if job.meter not in BY_DENSITY and "scale_density" in job.model_fields_set:
        findings.warnings.append(
            "The scale density has no effect: it is only for a rotameter or an orifice meter."
        )
    findings.warnings += _unknown_back_pressure(job, rig)
    highest = job.settings[-1]
    for meter in job.meters:
        per_shown = job.actual_per_shown if meter is job else 1.0
        if meter.range and highest > per_shown * meter.range[1]:
            name = job.item if meter is job else "the reference meter"
            message = f"{1000 * highest:.4g} l/s is beyond the range of {name}."
            refusals.append(KeyProblem(key, message))
    for name in ("reference_pressure", "meter_pressure"):
        if gauge := getattr(job, name):
            plates.check_gauge(rig, gauge, findings, name)
    if job.reference_pressure and not (rig.orifices or job.reference_meter):
        message = 'is not for this reference. It takes a channel with role = "inlet-pressure".'
        refusals.append(KeyProblem("reference_pressure", message))
    if other := job.reference_meter:
        refusals += items.channel_refusals(other, rig, "reference_meter.")
        if other.channel == job.channel:
            message = "is the item's own. Name another."
            refusals.append(KeyProblem("reference_meter.channel", message))
        known = rig.references.get(other.reference)
        if not (known and known.uncertainty and known.uncertainty.unit == "%"):
            message = "must be in [references] of rig.toml, with an uncertainty in per cent."
            refusals.append(KeyProblem("reference_meter.reference", message))
    if not refusals and not findings.rig_refusals:
        findings.references += _own_references(job, rig)
    targets.prepare(job.target_uncertainty, "sequences.flow_meter.analysis", findings)
    return findings


def blocks(job: MeterJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    """The rig's noise is ruled out first, so that extra runs are spent on the meter's own."""

    def of_runs(so_far: Finished) -> Finished:
        """What is measured after the runs must not call for more of them."""
        later = _CLOSED, *doubts.ties(job, rig)
        return {key: block for key, block in so_far.items() if key not in later}

    def open_runs(so_far: Finished) -> Iterator[again.Doubt]:
        return doubts.of_noise(job, _measured(job, rig, of_runs(so_far), plates.no_errors(rig)))

    def short_of_target(so_far: Finished) -> Iterator[again.Doubt]:
        return _target(job, rig).doubts(of_runs(so_far))

    _require_gauges_read_alike(job, finished)
    own, is_done = _run_blocks(job, rig, finished), True
    for block in again.until_decided(own, finished, open_runs, short_of_target):
        is_done &= block.key in finished
        yield block
    if is_done and behaviours(finished):
        runs = list(_measured(job, rig, finished, plates.no_errors(rig)).values())
        yield from _extra_runs(job, finished, runs)
        suspected = doubts.plates_are_suspect(job, rig, doubts.judged(job, runs))
        for key, step in doubts.ties(job, rig).items():
            if key in finished or (suspected and _CLOSED not in finished):
                point = f"{1000 * step.flow:.3g} l/s (again, on plate {step.plate})"
                yield steps.Block(key, point, _run_steps(job, step), optional=True)
    yield from plates.closing_zero(rig)


def _require_gauges_read_alike(job: MeterJob, finished: Finished) -> None:
    """The first release, which recorded no behaviour, left the static gauges on their zero."""
    if job.static_gauges and len({x.behaviour is None for x in measurements(finished)}) > 1:
        raise steps.JobStopped(
            "an earlier flowrig began this job without its static pressures. Resume it again."
        )


def _extra_runs(job: MeterJob, finished: Finished, runs: list[Run]) -> Iterator[steps.Block]:
    """The next run at each flow whose runs do not yet agree."""
    for setting, flow in enumerate(job.settings):
        found = [run.ym(job.equation) for run in runs if run.setting == setting]
        number = sum(own == flow for _, own, _ in _runs(job, finished)) + 1
        is_whole = len(found) == number - 1  # none was out of the rig's reach
        if is_whole and agreement.needs_another(found, job.runs, job.max_spread):
            yield _run_block(job, flow, number)


def _run_block(job: MeterJob, flow: float, run: int) -> steps.Block:
    point = f"{1000 * flow:.3g} l/s, {'extra run' if run > job.runs else 'run'} {run}"
    own = _run_steps(job, steps.SetConditions(flow))
    return steps.Block(_key(flow, run), point, own, flow > job.settings[0])


def _run_blocks(job: MeterJob, rig: RigConfig, finished: Finished) -> Iterator[steps.Block]:
    for key, flow, run in _runs(job, finished):
        yield _run_block(job, flow, run)
        for block in again.attempts(finished, key):
            for each in job.meters:
                items.require_signal(each, rig, block)
            remedy = _MISREAD if job.meter == "totalising" else _MISWIRED
            _require_following(job.item, _scale_readings(job, block), flow, remedy)
            if other := job.reference_meter:
                _require_following(other.reference, items.indicated(other, block), flow, _MISWIRED)


def _run_steps(job: MeterJob, conditions: steps.SetConditions) -> tuple[steps.Step, ...]:
    other, flow = job.reference_meter, conditions.flow
    also_read = [other.channel, *job.static_gauges] if other else job.static_gauges
    settling = [step for each in job.meters for step in each.settling(_WINDOW, _DRIFT, _SHARE)]
    if job.meter == "totalising":
        return conditions, steps.SettleConditions(), *settling, registers.run(job, flow, also_read)
    ask = items.question(job.item, "duct-flow", "m^3/s", flow / _BELIEVABLE, flow * _BELIEVABLE)
    shown = flow / job.actual_per_shown
    ask = items.expecting(ask, job, shown, _LIKELY * shown)
    averaging = targets.first_averaging(job, job.averaging, job.target_uncertainty)
    reading = items.reading_steps(job, ask, averaging, also_read)
    return conditions, steps.SettleConditions(), *settling, *reading


def _measured(
    job: MeterJob, rig: RigConfig, finished: Finished, errors: plates.PlateErrors
) -> dict[str, Run]:
    """By their blocks' keys. Each is the mean of its repeats."""
    least, found = items.unsteadiness(job, finished), {}
    for key, flow, _ in _runs(job, finished):
        if blocks := again.attempts(finished, key):
            setting = job.settings.index(flow)
            found[key] = _pooled([_run(job, rig, x, setting, errors, least) for x in blocks])
    return found


def _pooled(repeats: list[Run]) -> Run:
    counts = tuple(count for each in repeats for count in each.counts)
    own_terms = registers.of_mean([each.own_terms for each in repeats])
    return replace(again.pooled(repeats), counts=counts, own_terms=own_terms)


def _target(job: MeterJob, rig: RigConfig) -> targets.Target:
    def reached(finished: Finished) -> Iterator[targets.Reached]:
        from sequences.flow_meter.analysis import setting_budgets  # GTC is slow to import

        readings = _readings(job, rig, finished)
        budgets = setting_budgets(readings)
        at_flows = ([x.ym(job.equation) for x in readings.runs if x.setting == y] for y in budgets)
        # A run that disagrees is in the repeatability at every flow, and repeats would hide it.
        is_even = all(within(agreement.spread_of(found), job.max_spread) for found in at_flows)
        for setting, budget in budgets.items():
            flow = job.settings[setting]
            keys = [key for key, own, _ in _runs(job, finished) if own == flow and is_even]
            subject = f"Ym at {1000 * flow:.3g} l/s"
            yield targets.Reached(subject, budget, budget.result.value, keys)

    return targets.Target(job, job.target_uncertainty, "flow-meter", rig, reached)


def readings_from(job: MeterJob, rig: RigConfig, finished: Finished) -> Readings:
    readings = _readings(job, rig, finished)
    missed = _target(job, rig).remarks(finished)
    return replace(readings, assumptions=[*readings.assumptions, *missed])


def _readings(job: MeterJob, rig: RigConfig, finished: Finished) -> Readings:
    ties = doubts.ties(job, rig)
    keys = [*(key for key, _, _ in _runs(job, finished)), *ties]
    measured = [block for key in keys for block in again.attempts(finished, key)]
    samples = [outcome(block, "sample", Measurement) for block in measured]
    errors = plates.plate_errors(rig, samples, finished)
    runs = list(_measured(job, rig, finished, errors).values())
    least = items.unsteadiness(job, finished)
    for key, step in ties.items():
        if was_measured(finished, key):
            tie = _run(job, rig, finished[key], job.settings.index(step.flow), errors, least)
            runs = doubts.with_disagreement(job, rig, runs, tie)
    used = plates.thermometry(rig) if job.reference_meter else plates.references(rig, errors.plates)
    clipped = job.is_clipped([run.reading for run in runs])
    remarks = list(items.remarks(job, rig, clipped))
    remarks += [] if job.reference_meter else plates.remarks(rig)
    remarks += _unknown_back_pressure(job, rig)
    remarks += again.remarks(finished, bool(job.target_uncertainty))
    remarks += registers.remarks(job, rig)
    if job.standard_temperature and job.standard_pressure:
        remarks.append(
            "The meter shows a standard flow, so Tm and Pm are its standard conditions: "
            f"{job.standard_temperature - CELSIUS_ZERO:.4g} °C and "
            f"{job.standard_pressure / 1000:.6g} kPa."
        )
    readings = Readings.of(
        job, "dry air" if rig.flow_source.feeds_dry_air else "air", runs, remarks
    )
    unit = job.reads_in if job.reads_in and job.meter == "totalising" else ""
    return replace(readings, references=[*_own_references(job, rig), *used], register_unit=unit)


def _unknown_back_pressure(job: MeterJob, rig: RigConfig) -> list[str]:
    is_measured = job.meter_pressure or rig.channels_of(InletPressure)
    of_mass = any(each.is_standard for each in rig.channels_of(ReferenceMeter).values())
    if rig.orifices or job.reference_meter or is_measured or (of_mass and job.standard_pressure):
        return []
    return [
        "The pressure is measured neither at the reference nor at the meter. U leaves out the "
        "meter’s own back pressure, which can change Ym by 1 % for each kPa."
    ]


def _require_following(name: str, readings: list[float], flow: float, remedy: str) -> None:
    if not 1 / _BELIEVABLE <= fmean(readings) / flow <= _BELIEVABLE:
        raise steps.JobStopped(f"{name} does not follow the flow. {remedy}")


def _own_references(job: MeterJob, rig: RigConfig) -> list[str]:
    gauges = [plates.gauge_named(rig, name)[1] for name in job.static_gauges]
    other = [job.reference_meter.reference] if job.reference_meter else []
    return [*other, *(each.reference for each in gauges), *items.meter_reference(job, rig)]


def _runs(job: MeterJob, finished: Finished) -> list[tuple[str, float, int]]:
    """Those that are planned, and the extra ones that have been made.

    The flows take turns, so that the spread includes the meter's coming back.
    """
    order = product(range(1, max(job.runs, MOST_RUNS) + 1), job.settings)
    every = [(_key(flow, run), flow, run) for run, flow in order]
    return [(key, flow, run) for key, flow, run in every if run <= job.runs or key in finished]


def _key(flow: float, run: int) -> str:
    return f"{flow:.9f}, run {run}"


def _scale_readings(job: MeterJob, block: Outcomes) -> list[float]:
    """An orifice meter's output goes as its pressure difference."""
    if job.meter == "totalising":
        return [registers.counted_flow(job, outcome(block, "sample", Measurement))]
    values = items.indicated(job, block)
    if job.meter == "orifice" and job.channel:
        return [math.sqrt(max(each, 0.0) * job.span) for each in values]
    return values


def _run(
    job: MeterJob,
    rig: RigConfig,
    block: Outcomes,
    setting: int,
    errors: plates.PlateErrors,
    unsteadiness: Term | None,
) -> Run:
    sample = outcome(block, "sample", Measurement)
    at_reference, at_meter = (
        sample.air.pressure + (sample.mean(name).value if name else 0.0)
        for name in (job.reference_pressure, job.meter_pressure)
    )
    sample = replace(sample, air=replace(sample.air, pressure=at_reference))
    after = sample.mean(job.meter_pressure).value if job.meter_pressure else None
    plate = plates.plate_flow(sample, rig, after=after)
    temperature = plates.duct_temperature(sample, rig)[0]
    # A reference meter is at the same temperature as the item, which cancels one power of it.
    power = job.power_of_state - 1 if job.reference_meter else job.power_of_state
    thermometers = plates.duct_thermometer_uncertainty(rig, [sample])
    of_temperature = Term("Temperature at the meter", thermometers, "delta_K", power / temperature)
    if other := job.reference_meter:
        flows = other.scaled(sample)
        reference = State(fmean(flows), temperature, at_reference)
        of_meter = rig.references[other.reference].standard_uncertainty(1.0)
        terms = [Term("Reference meter", of_meter, "%"), of_temperature]
        terms += weather.held_terms(errors.density, power)
        if job.standard_pressure:  # so the room's pressure does not cancel
            barometer = rig.references[rig.ambient.reference].standard_uncertainty(at_reference)
            terms.append(Term("Barometer", barometer, "Pa", 1 / at_reference))
    else:
        flows = [plates.plate_flow(sample, rig, x, after).flow for x in plates.heads(sample, rig)]
        reference = State(fmean(flows), plate.temperature, at_reference)
        terms = [*plates.flow_terms(plate, errors, 1.0, -power), of_temperature]
    terms += _static_terms(job, rig, sample, plate, at_meter)
    if job.standard_temperature and plate.vapour:
        terms.append(Term.limit("Moisture, at the meter", BY_VAPOUR * plate.vapour, "%"))
    values = _scale_readings(job, block)
    reading = fmean(values)
    if job.meter == "totalising":
        meter = State(reading, temperature, at_meter)
        return registers.measured(
            job, sample, flows, Run(setting, reference, meter, reading, terms)
        )
    per_output = job.sensitivity * (job.span / reading / 2 if job.meter == "orifice" else 1.0)
    terms += job.resolution_terms(reading)
    terms += items.meter_terms(job, rig, block, -per_output / reading)
    noise = items.noise_term(values, flows, "m^3/s", reference.flow / reading, unsteadiness)
    flow = job.actual_flow(reading, air.density(temperature, at_meter, plate.vapour))
    meter = State(flow, job.standard_temperature or temperature, job.standard_pressure or at_meter)
    return Run(setting, reference, meter, reading, terms, noise.uncertainty / reference.flow)


def _static_terms(
    job: MeterJob, rig: RigConfig, sample: Measurement, plate: plates.PlateFlow, at_meter: float
) -> list[Term]:
    if rig.orifices or job.reference_meter:
        if job.reference_pressure and job.meter_pressure:
            return []
        limit = plate.outlet if plate.powers else plate.head or 0.0
        return [Term.limit("Static pressures, not measured", limit, "Pa", 1 / at_meter)]
    if not job.meter_pressure:
        return plates.duct_pressure_terms(plate, -job.power_of_state)
    name, gauge = plates.gauge_named(rig, job.meter_pressure)
    stated = rig.references[gauge.reference].standard_uncertainty(sample.mean(name).value)
    return [Term("Pressure at the meter", stated, "Pa", -job.power_of_state / at_meter)]
