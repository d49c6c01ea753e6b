"""The measurement models for Cp and for the velocity. docs/uncertainty.md explains the terms."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import TypeVar

from rig.metrology import air
from rig.metrology.budget import Model, Uncertain, expanded
from rig.metrology.quantity import Budget
from rig.plugin import Quantity
from sequences.common import repeats
from sequences.common.pairs import GaugeFacts
from sequences.common.tunnel import TUBE
from sequences.type_s.coefficients import SideResult, coefficient
from sequences.type_s.readings import Pair, Point, Readings

Key = TypeVar("Key")  # of a set of three pairs: its side, or its velocity and side


def coefficient_budget(
    title: str,
    readings: Readings,
    sides: Mapping[Key, SideResult],
    chosen: Sequence[Key],
) -> Budget:
    """For the mean Cp of the chosen sides. All sides inform the repeatability."""
    model = Model()
    pairs = [pair for side in chosen for pair in sides[side].pairs]
    cp_std = _standard_tube(model, readings)
    scatter, dof = _pair_repeatability(sides, readings.standard_tube.cp)
    repeatability = model.type_a("Repeatability", 0.0, scatter / math.sqrt(len(pairs)), "1", dof)
    placement = model.type_b("Placement of the tubes", 1.0, readings.placement_uncertainty, "%")
    for term in readings.disturbances:
        placement *= 1 + model.error(term)
    roots = []
    for gauge, own in _by_gauge(pairs).items():
        if own[0].together:
            other = _coarsest(x.probe_gauge for x in own)
            gain = model.type_b("Gauge gain, standard tube", 1.0, gauge.gain_uncertainty, "%")
            other_gain = model.type_b("Gauge gain, Type S tube", 1.0, other.gain_uncertainty, "%")
        else:
            other = gauge
            other_gain = gain = model.type_b(
                "Gauge gain (cancels)", 1.0, gauge.gain_uncertainty, "%"
            )
        # Resolution does not average away: identical readings share their rounding error.
        standard = _gauge_error(model, gauge, "standard")
        probe = _gauge_error(model, other, "Type S")
        roots += [
            ((gain * x.standard.value + standard) / (other_gain * x.probe.value + probe)) ** 0.5
            for x in own
        ]
    return model.budget(title, cp_std * placement * sum(roots) / len(roots) + repeatability, "1")


def velocity(readings: Readings, point: Point, pairs: Sequence[Pair]) -> Quantity:
    """The mean velocity by the standard tube, over the pairs that give the result."""
    errors = readings.air_uncertainty
    conditions = [pair.air for pair in pairs if pair.air]
    if not conditions:
        tube = readings.standard_tube
        assumed = fmean(tube.velocity(x.standard.value, air.ROOM_DENSITY) for x in pairs)
        return Quantity(point.nominal_velocity or assumed, "m/s")
    model = Model()
    temperature, pressure, humidity = (
        model.type_b(
            name, fmean(getattr(x, name) for x in conditions), getattr(errors, name, 0), ""
        )
        for name in ("temperature", "pressure", "humidity")
    )
    density = air.moist_density(temperature, pressure, humidity)
    roots = []
    for gauge, own in _by_gauge(pairs).items():
        gain = model.type_b("gain", 1.0, gauge.gain_uncertainty, "%")
        error = _gauge_error(model, gauge, "standard")
        roots += [(gain * pair.standard.value + error) ** 0.5 for pair in own]
    noise = math.hypot(*(x.standard.noise / x.standard.value / 2 for x in pairs)) / len(pairs)
    flow = model.type_a("noise", 1.0, noise, "%", sum(x.standard.degrees_of_freedom for x in pairs))
    mean = _standard_tube(model, readings) * flow * (2 / density) ** 0.5 * sum(roots) / len(roots)
    return expanded(mean, "m/s") if errors else Quantity(float(mean.x), "m/s")


def _standard_tube(model: Model, readings: Readings) -> Uncertain:
    tube = readings.standard_tube
    return model.type_b(TUBE, tube.cp, tube.uncertainty, "1", tube.distribution)


def _gauge_error(model: Model, gauge: GaugeFacts, tube: str) -> Uncertain:
    rounding = model.resolution(f"Gauge resolution, {tube} tube", gauge.resolution, "Pa")
    return rounding + model.type_b(f"Gauge error, {tube} tube", 0.0, gauge.fixed_uncertainty, "Pa")


def _by_gauge(pairs: Sequence[Pair]) -> dict[GaugeFacts, list[Pair]]:
    """Each gauge, at the coarsest resolution that it had."""
    groups = {
        pair.gauge.name: [x for x in pairs if x.gauge.name == pair.gauge.name] for pair in pairs
    }
    return {_coarsest(x.gauge for x in own): own for own in groups.values()}


def _coarsest(uses: Iterable[GaugeFacts]) -> GaugeFacts:
    return max(uses, key=lambda each: (each.resolution, each.fixed_uncertainty))


def _pair_repeatability(sides: Mapping[Key, SideResult], cp_std: float) -> tuple[float, float]:
    """One pair's standard deviation, and its degrees of freedom."""
    pairs = [pair for side in sides.values() for pair in side.pairs]
    heads = [(coefficient(x, cp_std), head) for x in pairs for head in (x.standard, x.probe)]
    within = math.hypot(*(cp * head.noise / head.value / 2 for cp, head in heads))
    freedom = sum(head.degrees_of_freedom for _, head in heads)
    if together := [coefficient(x, cp_std) * x.together.noise / 2 for x in pairs if x.together]:
        within, freedom = math.hypot(*together), freedom / 2  # both heads are of the same scans
    groups = [list(side.coefficients) for side in sides.values()]
    return repeats.scatter(groups, within / math.sqrt(len(pairs)), freedom)
