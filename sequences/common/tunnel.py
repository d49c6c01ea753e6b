"""What procedures in a wind tunnel share: the standard tube, and the velocity that it gives."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import fmean

from rig.blocks.outcomes import Air, Finished, Measurement, Outcomes, measurements, outcome
from rig.config.channels import Gauge, Thermometer
from rig.config.references import Reference
from rig.lab.rig_file import RigConfig
from rig.metrology import air
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.tubes import STANDARD_BAND, own_gauge, regulates_on_standard_tube
from rig.parts.tubes import velocity_head as velocity_head
from rig.plugin import Findings, KeyProblem, Term, steps
from sequences.common import disturbances, items, weather
from sequences.common.zeros import Zeroed, zeroed

TUBE = "Standard tube’s coefficient"
_AGAIN = "sample again"
_USABLE_RANGE = 0.9  # of a gauge, leaving room for the flow's noise
_HUMIDITY_EFFECT = 0.0046  # on velocity, from dry to saturated room air


@dataclass(frozen=True)
class StandardTube:
    cp: float
    uncertainty: float
    distribution: str

    @classmethod
    def uncalibrated(cls, cp: float = 0.99) -> "StandardTube":
        return cls(cp, 0.01 / math.sqrt(3), "rectangular")  # Method 2 §2.7

    @classmethod
    def on_record(cls, reference: Reference) -> "StandardTube":
        if (cp := reference.coefficient) is None:
            return cls.uncalibrated()
        return cls(cp, reference.standard_uncertainty(cp), "normal")

    @classmethod
    def of(cls, rig: RigConfig) -> "StandardTube":
        assert rig.standard_tube is not None
        return cls.on_record(rig.references[rig.standard_tube.reference])

    def velocity(self, head: float, density: float) -> float:
        return self.cp * math.sqrt(2 * head / density)

    def term(self, result: float) -> Term:
        """For a result that is in proportion to the coefficient."""
        return Term(TUBE, self.uncertainty, "1", result / self.cp, None, self.distribution)


def density_of(room: Air) -> float:
    return float(air.moist_density(room.temperature, room.pressure, room.humidity))


def air_uncertainty(rig: RigConfig, room: Air) -> Air:
    """Of the rig's readings of that air."""
    thermometer = rig.references[rig.only(Thermometer)[1].reference]
    barometer = rig.references[rig.ambient.reference]
    return Air(
        thermometer.standard_uncertainty(room.temperature),
        barometer.standard_uncertainty(room.pressure),
        rig.ambient.humidity_uncertainty / 2,
    )


def check(rig: RigConfig, heads: dict[float, float], key: str, slot: int | None = None) -> Findings:
    """`heads` has the pressure that each velocity gives. With a slot, that is a second tube's."""
    if rig.standard_tube is None:
        fix = 'Add a table [standard_tube], with a line like reference = "STD-1".'
        missing = KeyProblem("standard_tube", f"is missing. This procedure needs it. {fix}")
        return Findings(rig_refusals=[missing])
    findings = Findings(references=references(rig, ()))
    gauges = rig.channels_of(Gauge)
    slots = len(rig.stage.carriage.slots) if rig.stage else 1
    if slot and slot > slots:
        message = f"this rig has no slot {slot}. Choose 1 to {slots}."
        findings.job_refusals.append(KeyProblem("slot", message))
    fixed = own_gauge(rig, "standard")
    if slot and fixed and not own_gauge(rig, "probe"):
        message = 'has no gauge with tube = "probe". This procedure needs one.'
        return Findings(rig_refusals=[KeyProblem("channels", message)])
    for velocity, head in heads.items():
        if refusal := rig.refusal(steps.SetFlow(velocity)):
            findings.job_refusals.append(KeyProblem(key, refusal))
        elif fixed:
            own = {fixed: head}
            if slot:
                own = {fixed: velocity_head(velocity), str(own_gauge(rig, "probe")): head}
            findings.references += [gauges[name].reference for name in own]
            findings.job_refusals += _beyond_range(rig, own, velocity, key)
        elif (name := rig.gauge_for(head)) is None:
            message = f"{velocity:.4g} m/s gives about {head:.0f} Pa, beyond every gauge. Lower it."
            findings.job_refusals.append(KeyProblem(key, message))
        else:  # a reading that overflows its gauge is taken on a larger one
            findings.references += [
                x.reference for x in rig.head_gauges.values() if x.range[1] >= gauges[name].range[1]
            ]
    return findings


def _beyond_range(
    rig: RigConfig, heads: dict[str, float], velocity: float, key: str
) -> Iterator[KeyProblem]:
    for name, head in heads.items():
        if head > _USABLE_RANGE * rig.channels_of(Gauge)[name].range[1]:
            found = f"{velocity:.4g} m/s gives about {head:.0f} Pa"
            yield KeyProblem(key, f"{found}, beyond the {rig.called(name)}. Lower it.")


def gauges_used(finished: Finished) -> list[str]:
    return sorted({each.gauge for each in measurements(finished) if each.gauge})


def references(rig: RigConfig, gauges: Iterable[str]) -> list[str]:
    assert rig.standard_tube is not None
    if fixed := own_gauge(rig, "standard"):
        gauges = dict.fromkeys([fixed, *gauges])
    own = (rig.channels_of(Gauge)[name].reference for name in gauges)
    return [
        rig.standard_tube.reference,
        *own,
        rig.only(Thermometer)[1].reference,
        rig.ambient.reference,
    ]


def opening(
    rig: RigConfig,
    velocity: float,
    head: float,
    place: steps.Position,
    zero: steps.Zero,
    gauge: str | None = None,
    also: tuple[str, ...] = (),
) -> tuple[steps.Step, ...]:
    """Sets the flow, puts a tube in place, and zeroes `gauge`, or the one that will read `head`.

    Where the gauge guides the fan, a person would have to connect it, open it for the zero, and
    connect it again. So there the zero comes first, and can be the one that ended the last block.
    """
    own = own_gauge(rig, place.tube or "standard")
    flow, select = steps.SetFlow(velocity), steps.SelectGauge(head, gauge or own, also)
    by_hand = ZERO not in rig.lines and len(rig.head_gauges) == 1
    if own or (by_hand and regulates_on_standard_tube(rig) and not gauge):
        return select, place, replace(zero, shared=True), flow, select
    return flow, select, place, zero


def beside_standard(
    rig: RigConfig, velocity: float, reading: Iterable[steps.Step], head: float | None = None
) -> tuple[steps.Step, ...]:
    """For items that are read together with the standard tube, in a step named "sample"."""
    head = head or velocity_head(velocity)
    settle = steps.Settle(*(factor * head for factor in STANDARD_BAND))
    # A person cannot read two things at once, so they read the gauge before the item and after it.
    is_typed = all(each.by_hand for each in rig.head_gauges.values())
    again = (settle, steps.Sample(_AGAIN, rig.settling.gauge_window)) if is_typed else ()
    return (
        *opening(rig, velocity, head, steps.Position("standard"), steps.Zero("before")),
        settle,
        *reading,
        *again,
        steps.Zero("after", since="before"),
    )


def unsteadiness(item: items.Wired, finished: Finished) -> Term | None:
    """Relative, in the velocity, where the item and the standard tube are not read together."""
    changes = [_change(block) for block in finished.values() if _AGAIN in block]
    if not changes:
        return items.unsteadiness(item, finished)
    one_reading = math.hypot(*changes) / math.sqrt(2 * len(changes)) / 2
    # The item's one reading is held against the mean of two.
    return Term(items.UNSTEADY, one_reading * math.sqrt(1.5), "%", freedom=len(changes))


def _change(block: Outcomes) -> float:
    """Relative, from the gauge's first typed reading to its second."""
    names = "before", "sample", _AGAIN
    zero, first, second = (outcome(block, x, Measurement).pressure.value for x in names)
    return (second - first) / (first - zero)


def gauge_reading(block: Outcomes, rig: RigConfig) -> tuple[Zeroed, list[Term]]:
    """The pressure of a `beside_standard` block, and its errors other than noise."""
    name = str(outcome(block, "sample", Measurement).gauge)
    gauge = rig.channels_of(Gauge)[name]
    found = zeroed(block, name, gauge)
    if _AGAIN in block:
        to_middle = 1 + _change(block) / 2
        found = replace(found, signals=[each * to_middle for each in found.signals])
    of_gain = rig.references[gauge.reference].gain_uncertainty * found.mean
    stated = math.hypot(of_gain, rig.uncancelled(gauge, found.mean))
    return found, [Term(f"Gauge {gauge.reference}", stated / found.mean, "%", found.mean)]


def reference_velocity(
    block: Outcomes, rig: RigConfig, area: float | None
) -> tuple[list[float], list[Term], float]:
    """At each scan; the errors that points share; and what the gauge's zero adds to this one."""
    head, of_gauge = gauge_reading(block, rig)
    room = head.sample.air
    tube = StandardTube.of(rig)
    density = density_of(room)
    speed_up = 1 + disturbances.blockage_correction(rig.duct, area)
    series = [speed_up * tube.velocity(max(each, 0.0), density) for each in head.signals]
    velocity = fmean(series)
    per_pascal = velocity / head.mean / 2
    errors = air_uncertainty(rig, room)
    terms = [
        tube.term(velocity),
        *(each.times(per_pascal) for each in of_gauge),
        Term("Air temperature", errors.temperature, "delta_K", velocity / room.temperature / 2),
        Term("Barometer", errors.pressure, "Pa", -velocity / room.pressure / 2),
        Term("Humidity", errors.humidity, "%", _HUMIDITY_EFFECT * velocity),
        Term("Placement of the item", rig.duct.placement_uncertainty / 2, "%", velocity),
        *weather.held_terms(weather.held_density([head.sample]), -velocity / 2),
        *(each.times(velocity) for each in disturbances.terms(rig.duct, area)),
    ]
    return series, terms, per_pascal * head.uncertainty
