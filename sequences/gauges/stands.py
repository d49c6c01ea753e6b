"""Where each kind of gauge is calibrated on a rig: its points, their steps, and the reference."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from rig.base.units import CELSIUS_ZERO
from rig.blocks.outcomes import Finished, Measurement, Outcomes, outcome
from rig.config.channels import DuctThermometer, Gauge, Thermometer
from rig.lab.rig_file import RigConfig
from rig.metrology.air import ROOM_DENSITY, ROOM_TEMPERATURE
from rig.plugin import Findings, KeyProblem, Term, steps
from sequences.common import plates, tunnel, wall_errors
from sequences.common.choices import swept
from sequences.gauges.parameters import BarometerJob, PressureJob, TemperatureJob
from sequences.gauges.readings import NEAR_STACK

Reading = Sequence[steps.Step]

_AIR, _AIR_READING = "air", 5.0  # a block's key, and its seconds
_ROOM_WINDOW, _ROOM_DRIFT = 10.0, 0.2


class Stand(ABC):
    quantity: str  # as twin.toml names it
    believable: tuple[float, float]  # for a typed reading

    @abstractmethod
    def check(self, job: Any, rig: RigConfig) -> Findings: ...

    @abstractmethod
    def points(self, job: Any) -> list[tuple[float, str]]:
        """Each one's nominal value and direction."""

    @abstractmethod
    def label(self, value: float) -> str: ...

    @abstractmethod
    def likely(self, value: float) -> tuple[float, float]:
        """What a sound item shows at that point, give or take."""

    def needed(self, job: Any) -> list[float]:
        """The nominal values that cannot be left out, even if they are out of the rig's reach."""
        return [min(value for value, _ in self.points(job))]

    def unsteadiness(self, job: Any, finished: Finished) -> Term | None:
        """As a share of the reference, where that and the item are not read together."""
        return None

    def first_blocks(self, rig: RigConfig, finished: Finished) -> list[steps.Block]:
        return []

    @abstractmethod
    def steps(
        self, job: Any, rig: RigConfig, value: float, reading: Reading, finished: Finished
    ) -> Reading: ...

    @abstractmethod
    def reference(self, rig: RigConfig, block: Outcomes) -> tuple[list[float], list[Term]]:
        """At each scan, and its errors."""

    @abstractmethod
    def references(self, rig: RigConfig, finished: Finished) -> list[str]: ...


class HeatedDuct(Stand):
    """The sensor stands among the duct's thermocouples. A nominal value of 0 is the room's."""

    quantity = "duct-temperature"
    believable = (200.0, 900.0)
    _WINDOW, _DRIFT = 60.0, 0.0004  # of the span

    def check(self, job: TemperatureJob, rig: RigConfig) -> Findings:
        conditions = [steps.SetConditions(job.flow, each) for each in job.temperatures]
        refusals = list(plates.refusals(rig, conditions, "flow", "temperatures"))
        refusals += _range_refusals("temperatures", [x for x in job.temperatures if x], job.range)
        findings = Findings(refusals, references=self.references(rig, {}))
        if len(rig.channels_of(DuctThermometer)) == 2:
            findings.warnings.append(
                "With two duct thermometers, the duct's unevenness is known from one difference "
                "only, so U may come out at several kelvins. A third makes it far smaller."
            )
        findings.warnings += _far_from_stack(job, rig)
        return findings

    def points(self, job: TemperatureJob) -> list[tuple[float, str]]:
        return swept([each or 0.0 for each in job.temperatures], job.sweep)

    def label(self, value: float) -> str:
        return f"{value - CELSIUS_ZERO:.0f} °C" if value else "room temperature"

    def likely(self, value: float) -> tuple[float, float]:
        return value or ROOM_TEMPERATURE, 20.0

    def steps(
        self,
        job: TemperatureJob,
        rig: RigConfig,
        value: float,
        reading: Reading,
        finished: Finished,
    ) -> Reading:
        conditions = steps.SetConditions(job.flow, value or None)
        settling = job.settling(self._WINDOW, self._DRIFT, timed=False)
        return conditions, steps.SettleConditions(), *settling, *reading

    def reference(self, rig: RigConfig, block: Outcomes) -> tuple[list[float], list[Term]]:
        sample = outcome(block, "sample", Measurement)
        columns = [sample.series[x] for x in self._thermometers(rig) if x in sample.series]
        stated = plates.duct_thermometer_uncertainty(rig, [sample])
        terms = [Term("Reference thermometers", stated, "delta_K")]
        if (count := len(columns)) > 1:  # the item is one more sensor, at a place of its own
            apart = plates.duct_temperature(sample, rig)[1] * math.sqrt(count + 1)
            terms.append(Term("Unevenness across the duct", apart, "delta_K", freedom=count - 1))
        terms += wall_errors.terms(sample, rig, math.hypot(*(each.shift for each in terms)))
        return [fmean(scan) for scan in zip(*columns, strict=True)], terms

    def references(self, rig: RigConfig, finished: Finished) -> list[str]:
        return list(dict.fromkeys(each.reference for each in self._thermometers(rig).values()))

    def _thermometers(self, rig: RigConfig) -> dict[str, DuctThermometer] | dict[str, Thermometer]:
        return rig.channels_of(DuctThermometer) or rig.channels_of(Thermometer)


class TunnelLines(Stand):
    """The gauge is teed into the standard tube's lines, and the fan makes the pressure."""

    quantity = "line-pressure"
    believable = (-100.0, 10_000.0)
    _WINDOW, _DRIFT, _SHARE = 10.0, 0.001, 0.03

    def check(self, job: PressureJob, rig: RigConfig) -> Findings:
        findings = tunnel.check(rig, {_velocity(each): each for each in job.pressures}, "pressures")
        findings.job_refusals += _range_refusals("pressures", job.pressures, job.range)
        if job.tolerance is None and len(set(job.pressures)) < 3:
            findings.job_refusals.append(
                KeyProblem("pressures", "Method 2 §2.2 needs three or more. Add more.")
            )
        gauges = {each.reference for each in rig.channels_of(Gauge).values()}
        findings.references = [name for name in findings.references if name in gauges]
        return findings

    def points(self, job: PressureJob) -> list[tuple[float, str]]:
        return swept(list(job.pressures), job.sweep)

    def label(self, value: float) -> str:
        return f"{value:.4g} Pa"

    def likely(self, value: float) -> tuple[float, float]:
        return value, 0.3 * value

    def needed(self, job: PressureJob) -> list[float]:
        return sorted(job.pressures)[: 1 if job.tolerance else 3]

    def unsteadiness(self, job: PressureJob, finished: Finished) -> Term | None:
        of_velocity = tunnel.unsteadiness(job, finished)
        return of_velocity and of_velocity.times(2)

    def first_blocks(self, rig: RigConfig, finished: Finished) -> list[steps.Block]:
        """The air's density sets the velocity for each pressure. The first release assumed it."""
        if finished and _AIR not in finished:
            return []
        own = _quiet_room(rig), steps.Sample("sample", _AIR_READING)
        return [steps.Block(_AIR, "reading the air", own)]

    def steps(
        self, job: PressureJob, rig: RigConfig, value: float, reading: Reading, finished: Finished
    ) -> Reading:
        settling = job.settling(self._WINDOW, self._DRIFT, self._SHARE)
        velocity, limits = _velocity(value), rig.limits
        if _AIR in finished and limits.min_velocity and limits.max_velocity:
            room = outcome(finished[_AIR], "sample", Measurement).air
            velocity = _velocity(value, tunnel.density_of(room))
            velocity = min(max(velocity, limits.min_velocity), limits.max_velocity)
        return tunnel.beside_standard(rig, velocity, (*settling, *reading), value)

    def reference(self, rig: RigConfig, block: Outcomes) -> tuple[list[float], list[Term]]:
        found, terms = tunnel.gauge_reading(block, rig)
        return found.signals, [*terms, Term("Zero of the reference", found.uncertainty, "Pa")]

    def references(self, rig: RigConfig, finished: Finished) -> list[str]:
        return [rig.channels_of(Gauge)[name].reference for name in tunnel.gauges_used(finished)]


class Room(Stand):
    """Beside the rig's own barometer, at the day's pressure."""

    quantity = "barometric-pressure"
    believable = (50_000.0, 120_000.0)
    _WINDOW, _DRIFT = 10.0, 0.001

    def check(self, job: BarometerJob, rig: RigConfig) -> Findings:
        return Findings(references=self.references(rig, {}))

    def points(self, job: BarometerJob) -> list[tuple[float, str]]:
        return [(number, "") for number in range(1, job.readings + 1)]

    def label(self, value: float) -> str:
        return f"reading {value:g}"

    def likely(self, value: float) -> tuple[float, float]:
        return 0.0, math.inf  # the day's pressure is not known beforehand

    def steps(
        self, job: BarometerJob, rig: RigConfig, value: float, reading: Reading, finished: Finished
    ) -> Reading:
        fresh = (replace(x, fresh_air=True) if isinstance(x, steps.Sample) else x for x in reading)
        return steps.StopFlow(), _quiet_room(rig), *job.settling(self._WINDOW, self._DRIFT), *fresh

    def reference(self, rig: RigConfig, block: Outcomes) -> tuple[list[float], list[Term]]:
        sample = outcome(block, "sample", Measurement)
        stated = rig.references[rig.ambient.reference].standard_uncertainty(sample.air.pressure)
        scans = [sample.air.pressure] * len(sample.seconds)
        return scans, [Term("Reference barometer", stated, "mercury")]

    def references(self, rig: RigConfig, finished: Finished) -> list[str]:
        return [rig.ambient.reference]


def _far_from_stack(job: TemperatureJob, rig: RigConfig) -> list[str]:
    stack, asked = job.stack_temperature, [x or ROOM_TEMPERATURE for x in job.temperatures]
    if not stack or min(abs(each / stack - 1) for each in asked) <= NEAR_STACK:
        return []
    least = math.ceil((1 - NEAR_STACK) * stack - CELSIUS_ZERO)
    advice = "Add one that is."
    if rig.refusal(steps.SetConditions(job.flow, least + CELSIUS_ZERO)) and stack > max(asked):
        advice = f"That takes {least} °C or more, which this rig cannot give at the job's flow."
    return [
        "None of the job's temperatures is within 10 % of the absolute stack temperature (Method 2 "
        f"§4.3), so the certificate will say that the gauge is not calibrated for it. {advice}"
    ]


def _quiet_room(rig: RigConfig) -> steps.SettleItem:
    return steps.SettleItem(rig.only(Thermometer)[0], _ROOM_WINDOW, _ROOM_DRIFT, timed=False)


def _velocity(pressure: float, density: float = ROOM_DENSITY) -> float:
    return math.sqrt(2 * pressure / density)


def _range_refusals(
    key: str, values: Sequence[float], ends: tuple[float, float] | None
) -> list[KeyProblem]:
    if len(set(values)) < len(values):
        return [KeyProblem(key, "lists one value twice. Remove one.")]
    if ends and not all(ends[0] <= each <= ends[1] for each in values):
        return [KeyProblem(key, "one of them is outside the item's range. Correct one.")]
    return []
