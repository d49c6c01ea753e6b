"""The reference flow, from orifice plates or any other reference, for every procedure."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from rig.blocks import mounts
from rig.blocks.outcomes import Air, Finished, Measurement, outcome
from rig.config.channels import (
    DuctThermometer,
    Gauge,
    InletPressure,
    OrificeGauge,
    ReferenceMeter,
    Thermometer,
)
from rig.config.validation import suggestion
from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.metrology.series import mean_against, trend_of
from rig.parts.flow_reference.single import Powers, SingleReferenceSettings
from rig.parts.flow_reference.volume import VolumeReferenceSettings, vapour_in
from rig.parts.head_reference.settings import HeadReferenceSettings
from rig.parts.heater.settings import temperature_refusal
from rig.parts.orifices.settings import OrificeSettings
from rig.plugin import Findings, KeyProblem, Term, steps
from sequences.common import weather

_DOUBT_OF_A_LOSS = 0.5  # of it, where it stands in for the pressure at the reference's inlet


@dataclass(frozen=True)
class PlateFlow:
    plate: str  # empty where the reference is another
    flow: float  # at this temperature and pressure
    temperature: float
    pressure: float
    vapour: float  # mole fraction
    head: float | None = None  # across the plate, less the zero; a sheet does not say
    # Of a reference other than plates:
    powers: Powers | None = None
    terms: tuple[Term, ...] = ()  # its own, for a mass flow of 1
    outlet: float = 0.0  # how far the pressure after it is from the room's

    @property
    def mass_flow(self) -> float:
        return self.flow * float(air.density(self.temperature, self.pressure, self.vapour))


@dataclass(frozen=True)
class PlateErrors:
    """Standard uncertainties. Each is common to all points that it touches."""

    plates: dict[str, float]  # relative
    gain: float = 0.0  # of the orifice transducer, relative
    zero: float = 0.0  # in pascals
    temperature: float = 0.0
    density: float = 0.0  # relative, where the barometer's last reading had to do
    room: float = 0.0  # of the room air's density, relative; with plates it is left out


CLOSING_ZERO = steps.Block("end", "the orifice's zero", (steps.ZeroOrifice("zero"),))


def closing_zero(rig: RigConfig) -> list[steps.Block]:
    """A reference meter has no zero to read."""
    if rig.find(HeadReferenceSettings) is None:
        return []
    point = CLOSING_ZERO.point if rig.orifices else "the reference's zero"
    return [replace(CLOSING_ZERO, point=point)]


def heads(sample: Measurement, rig: RigConfig) -> list[float]:
    """What the reference read at each scan, less its zero. A meter reads a flow."""
    readings = sample.series[rig.part(VolumeReferenceSettings).indicator(rig)]
    zero = sample.orifice_zero.value if sample.orifice_zero else 0.0
    return [each - zero for each in readings]


def plate_flow(
    sample: Measurement, rig: RigConfig, head: float | None = None, after: float | None = None
) -> PlateFlow:
    """`after` is the pressure between the reference and the item, from the room's, if measured."""
    head = fmean(heads(sample, rig)) if head is None else head
    if reference := rig.find(SingleReferenceSettings):
        return _single_flow(reference, sample, rig, head, after)
    assert sample.plate is not None
    temperature, pressure = sample.air.temperature, sample.air.pressure
    vapour = vapour_in(rig, temperature, pressure, sample.air.humidity)
    curve = rig.part(OrificeSettings).plates[sample.plate].curve
    flow = curve.flow(head, air.density(temperature, pressure, vapour))
    return PlateFlow(sample.plate, flow, temperature, pressure, vapour, head)


def _single_flow(
    reference: SingleReferenceSettings,
    sample: Measurement,
    rig: RigConfig,
    reading: float,
    after: float | None,
) -> PlateFlow:
    inlet, loss = reference.inlet_in(rig, reading, sample), reference.loss_at(rig, reading)
    if after is not None and not rig.channels_of(InletPressure):
        inlet = replace(inlet, above_room=after + loss)
    powers = reference.powers(rig, reading, inlet)
    by_inlet = powers.pressure / inlet.pressure
    # Whether a fan blows or draws the air through it, its inlet is within its loss of the room.
    doubt = _DOUBT_OF_A_LOSS * loss if rig.flow_source.only_pushes or after is not None else loss
    of_inlet = Term.limit("Pressure at the reference, not measured", doubt, "Pa", by_inlet)
    for gauge in rig.channels_of(InletPressure).values():
        stated = rig.references[gauge.reference].standard_uncertainty(inlet.above_room)
        of_table = gauge.curve.uncertainty(inlet.above_room) if gauge.curve else 0.0
        of_inlet = Term("Pressure at the reference", math.hypot(stated, of_table), "Pa", by_inlet)
    return PlateFlow(
        "",
        reference.flow_from(rig, reading, inlet),
        inlet.temperature,
        inlet.room_pressure,
        inlet.vapour,
        head=reading if powers.head else None,
        powers=powers,
        terms=(*reference.own_terms(rig, reading, inlet), of_inlet),
        outlet=abs(inlet.above_room - loss),
    )


def noise_against_orifice(sample: Measurement, rig: RigConfig, signals: list[float]) -> float:
    """In the mean of the sample's gauge. The flow's own noise cancels."""
    gauge = rig.channels_of(Gauge)[str(sample.gauge)]
    others, noise = rig.part(VolumeReferenceSettings).like_a_head(rig, heads(sample, rig))
    of_noise = mean_against(signals, others, gauge.expected_noise, noise)
    return math.hypot(of_noise, _of_unlike_lags(sample, rig, signals))


def _of_unlike_lags(sample: Measurement, rig: RigConfig, signals: list[float]) -> float:
    """A reading that trails the reference is off by its slope times the delay between them."""
    if not sample.behaviour or sample.gauge in rig.typed_channels:
        return 0.0
    delay = sample.behaviour.line_lag
    for reference in rig.channels_of(OrificeGauge).values():
        own = rig.channels_of(Gauge)[str(sample.gauge)].time_constant
        delay = max(delay, abs(own - reference.time_constant))
    return delay * abs(trend_of(sample.seconds, signals).slope)


def plate_errors(rig: RigConfig, samples: list[Measurement], finished: Finished) -> PlateErrors:
    thermometer = rig.only(Thermometer)[1]
    has_gauge = rig.find(HeadReferenceSettings) is not None
    gain, zero = _gauge_errors(rig, samples, finished) if has_gauge else (0.0, 0.0)
    errors = PlateErrors(
        plates={"": 0.0},
        gain=gain,
        zero=zero,
        temperature=rig.references[thermometer.reference].standard_uncertainty(0.0),
        density=weather.held_density(samples),
    )
    if rig.orifices is None:
        return replace(errors, room=_room_density_error(rig, samples[0].air))
    plates = rig.orifices.plates
    of_plates = {
        name: rig.references[plates[name].reference].standard_uncertainty(1.0)
        for name in sorted({x.plate for x in samples if x.plate})
    }
    return replace(errors, plates=of_plates)


def no_errors(rig: RigConfig) -> PlateErrors:
    """For a look at the values alone, before the closing zero has been read."""
    return PlateErrors(dict.fromkeys(rig.orifices.plates if rig.orifices else [""], 0.0))


def _gauge_errors(
    rig: RigConfig, samples: list[Measurement], finished: Finished
) -> tuple[float, float]:
    """The zero is read only while the rig is cool; how far it had moved by the end counts too."""
    gauge = rig.only(OrificeGauge)[1]
    record = rig.references[gauge.reference]
    fixed = record.standard_uncertainty(0.0)
    levels = [fmean(heads(each, rig)) for each in samples]
    of_table = max(gauge.curve.uncertainty(x) / x for x in levels) if gauge.curve else 0.0
    zeros = [x.orifice_zero for x in samples if x.orifice_zero]
    noise = max(x.uncertainty for x in zeros)
    unexplained = 0.0
    if CLOSING_ZERO.key in finished:  # a job with a target looks at its U before that
        end = outcome(finished[CLOSING_ZERO.key], "zero", Measurement).pressure
        moved = max(abs(x.value - end.value) for x in zeros)
        unexplained = math.sqrt(max(moved**2 - noise**2 - end.uncertainty**2, 0.0))
    # In still air nothing dithers the last digit, and a person reads it only once.
    rounding = 0.0 if rig.orifices else gauge.resolution / math.sqrt(6)
    zero = math.hypot(noise, unexplained / math.sqrt(3), fixed, rounding)
    return math.hypot(record.gain_uncertainty, of_table), zero


def _room_density_error(rig: RigConfig, room: Air) -> float:
    """Relative, from the barometer and the hygrometer."""
    of_pressure = rig.references[rig.ambient.reference].standard_uncertainty(room.pressure)
    dry, moist = (
        air.density(
            room.temperature, room.pressure, vapour_in(rig, room.temperature, room.pressure, x)
        )
        for x in (0.0, rig.ambient.humidity_uncertainty / 2)
    )
    return math.hypot(of_pressure / room.pressure, moist / dry - 1)


def flow_terms(
    reference: PlateFlow, errors: PlateErrors, result: float, by_density: float = 0.0
) -> list[Term]:
    """For a result that goes as these powers of the mass flow and of the density in the duct.

    All plates count as one error.
    """
    if powers := reference.powers:
        by_head, by_room = result * powers.head, result * powers.pressure + by_density
        per_pascal = by_head / reference.head if reference.head else 0.0
        per_kelvin = result * powers.temperature / reference.temperature
        terms = [
            *(each.times(result) for each in reference.terms),
            Term("Transducer of the reference, gain", errors.gain, "%", by_head),
            Term("Transducer of the reference, zero", errors.zero, "Pa", per_pascal),
            Term("Temperature at the reference", errors.temperature, "delta_K", per_kelvin),
            Term("Barometer and hygrometer", errors.room, "%", by_room),
            *weather.held_terms(errors.density, by_room),
        ]
        return [each for each in terms if each.shift]
    assert reference.head is not None
    per_kelvin = -result / reference.temperature / 2
    return [
        Term("Orifice plate", errors.plates[reference.plate], "%", result),
        Term("Orifice transducer, gain", errors.gain, "%", result / 2),
        Term("Orifice transducer, zero", errors.zero, "Pa", result / reference.head / 2),
        Term("Temperature at the plate", errors.temperature, "delta_K", per_kelvin),
        *weather.held_terms(errors.density, result / 2),
    ]


def duct_pressure_terms(reference: PlateFlow, by_density: float) -> list[Term]:
    """The duct is taken to be at the room's pressure. It lies between that and the reference."""
    if not reference.outlet:
        return []
    name = "Static pressure in the duct, not measured"
    return [Term.limit(name, reference.outlet, "Pa", by_density / reference.pressure)]


def remarks(rig: RigConfig) -> list[str]:
    reference = rig.find(SingleReferenceSettings)
    return reference.remarks(rig) if reference else []


def check(rig: RigConfig, flows: Iterable[float], key: str) -> Findings:
    """For a procedure that runs at room temperature."""
    conditions = [steps.SetConditions(flow) for flow in flows]
    if refused := list(refusals(rig, conditions, key)):
        return Findings(refused)
    return Findings(references=planned_references(rig, conditions))


def step_flow(rig: RigConfig, flow: float) -> float:
    """Another flow on the same plate, well apart from it."""
    reference = rig.part(VolumeReferenceSettings)
    low, high = reference.reach(rig, reference.plate_for(rig, steps.SetConditions(flow)))
    if 0.6 * flow >= low:
        return 0.6 * flow
    higher = min(1.2 * flow, high)
    return higher if rig.orifices or higher - flow > flow - low else low


def gauge_named(rig: RigConfig, name: str | None, key: str = "gauge") -> tuple[str, Gauge]:
    """The first, if none is named. Raises KeyProblem."""
    gauges = rig.channels_of(Gauge)
    name = name or next(iter(gauges), "")
    if name not in gauges:
        raise KeyProblem(key, f"is not a gauge. {suggestion(name, [*gauges])}")
    return name, gauges[name]


def check_gauge(rig: RigConfig, name: str | None, findings: Findings, key: str = "gauge") -> None:
    """Adds the gauge's reference to the findings, or else a refusal of its name."""
    try:
        findings.references.append(gauge_named(rig, name, key)[1].reference)
    except KeyProblem as problem:
        findings.job_refusals.append(problem)


def references(rig: RigConfig, plates: Iterable[str]) -> list[str]:
    if rig.orifices:
        own = [rig.orifices.plates[name].reference for name in sorted(set(plates))]
    else:
        own = [use.name for use in rig.flow_reference.reference_uses()]
    own += [each.reference for each in rig.channels_of(ReferenceMeter).values()]
    own += [each.reference for each in rig.channels_of(OrificeGauge).values()]
    own += [each.reference for each in rig.channels_of(InletPressure).values()]
    return list(dict.fromkeys([*own, *thermometry(rig)]))


def thermometry(rig: RigConfig) -> list[str]:
    """The references for the state of the air."""
    couples = (each.reference for each in rig.channels_of(DuctThermometer).values())
    return list(
        dict.fromkeys([rig.only(Thermometer)[1].reference, *couples, rig.ambient.reference])
    )


def planned_references(rig: RigConfig, conditions: Iterable[steps.SetConditions]) -> list[str]:
    return references(rig, (rig.flow_reference.plate_for(rig, x) or "" for x in conditions))


def duct_temperature(
    sample: Measurement, rig: RigConfig, cold: Measurement | None = None
) -> tuple[float, float]:
    """The thermocouples' mean, and its standard uncertainty from how far they are apart.

    What sets them apart in a `cold` duct is their own error, which is counted elsewhere.
    """
    if not (names := working_thermometers(rig, sample)):
        return sample.air.temperature, 0.0
    means = [fmean(sample.series[name]) for name in names]
    rises = means
    if cold and all(name in cold.series for name in names):
        rises = [x - fmean(cold.series[name]) for name, x in zip(names, means, strict=True)]
    apart = math.hypot(*(x - fmean(rises) for x in rises))
    count = len(names)
    return fmean(means), apart / math.sqrt(count * max(count - 1, 1))


def working_thermometers(rig: RigConfig, sample: Measurement) -> list[str]:
    """Those in the duct that gave a signal."""
    return [name for name in rig.channels_of(DuctThermometer) if name in sample.series]


def duct_thermometer_uncertainty(rig: RigConfig, samples: Sequence[Measurement]) -> float:
    """Of their mean, in the sample that had fewest. Those that share a reference share its error.

    One that has failed could have read anywhere within the spread that counts as steady.
    """
    every = rig.channels_of(DuctThermometer)
    working = min((working_thermometers(rig, each) for each in samples), key=len)
    names = [every[name].reference for name in working] or [rig.only(Thermometer)[1].reference]
    parts = (names.count(x) * rig.references[x].standard_uncertainty(0.0) for x in set(names))
    failed = 1 - len(working) / len(every) if every else 0.0
    unseen = failed * rig.settling.temperature_spread / 2 / math.sqrt(3)
    return math.hypot(math.hypot(*sorted(parts)) / len(names), unseen)


def refusals(
    rig: RigConfig, conditions: Iterable[steps.SetConditions], flow_key: str, heat_key: str = ""
) -> Iterator[KeyProblem]:
    for step in conditions:
        if refusal := rig.refusal(step):
            too_hot = step.temperature and temperature_refusal(rig, step.temperature)
            yield KeyProblem(heat_key if too_hot else flow_key, refusal)


def fitted_as(
    rig: RigConfig,
    duct: str | None = None,
    disturbance: str = "",
    probe: str = "in",
    lines: str = "probe",
) -> tuple[steps.Fit, ...]:
    """The set-up that a block needs. Nobody is asked about a part that is already so."""
    duct = duct or rig.duct.name
    fit_probe = "Refit the probe." if probe == "in" else "Take the probe out, and seal its ports."
    ends = "the probe" if lines == "probe" else "the total-pressure taps before and after the probe"
    disturb = f"Set up: {disturbance}." if disturbance else "Return the rig to its normal set-up."
    return (
        steps.Fit("duct", duct, f"Fit the {duct} duct, with its probe.", rig.duct.name),
        steps.Fit("probe", probe, fit_probe, "in"),
        steps.Fit("lines", lines, f"Connect the transducer to {ends}.", "probe"),
        steps.Fit("disturbance", disturbance, disturb, ""),
    )


def probe_mount(rig: RigConfig, duct: str | None, marking: str) -> dict[str, str]:
    return {mounts.duct(duct or rig.duct.name): marking}


def duct_diameter(rig: RigConfig, name: str | None) -> float:
    """Raises KeyProblem for a duct that the rig does not have."""
    diameters = {rig.duct.name: rig.duct.equivalent_diameter, **rig.duct.others}
    if (name or rig.duct.name) not in diameters:
        raise KeyProblem(
            "duct", f'this rig has no duct "{name}". Use one of: {", ".join(diameters)}.'
        )
    return diameters[name or rig.duct.name]
