"""The blocks that show how a rig behaves. They are a procedure's steps, within the same limits."""

import math
from collections.abc import Iterator

from rig.base.errors import refuse
from rig.blocks import steps
from rig.blocks.steps import Block
from rig.config.channels import Gauge
from rig.lab.rig_file import RigConfig
from rig.metrology.air import ROOM_DENSITY
from rig.parts.flow_reference.volume import VolumeReferenceSettings
from rig.parts.heater.settings import temperature_refusal

CURVE, STEP, HEAT = "curve", "step", "heat"
_POINTS_IN_A_TUNNEL, _POINTS_ON_A_PLATE = 5, 3
_QUIET = 30.0  # seconds of each average
BEFORE_STEP, _AFTER_STEP = 10.0, 50.0
_STEP = 0.6  # of the flow
_LEAST_RANGE = 1.5  # of the highest flow over the lowest, for a step that can be timed


def survey(rig: RigConfig, temperature: float | None) -> list[Block]:
    if rig.flow_source.by_hand or rig.typed_channels:
        message = (
            "needs a fan that flowrig runs, and sensors that it reads by itself. On this rig a "
            "person does some of that, so leave this step out. Runs work without it."
        )
        raise refuse("characterize", "", message)
    if temperature and (refusal := temperature_refusal(rig, temperature)):
        raise refuse("--heat", "", refusal)
    is_tunnel = rig.flow_reference.quantity == "Velocity"
    return list(_in_a_tunnel(rig) if is_tunnel else _in_a_duct(rig, temperature))


def _in_a_tunnel(rig: RigConfig) -> Iterator[Block]:
    low, high = rig.limits.min_velocity, rig.limits.max_velocity
    assert low and high

    def opening(velocity: float) -> tuple[steps.Step, ...]:
        head = ROOM_DENSITY * velocity**2 / 2
        return (
            steps.SetFlow(velocity),
            steps.SelectGauge(1.2 * head),
            steps.Position("standard"),
            steps.Settle(0.5 * head, 1.5 * head),
        )

    # From the slowest up, so that a poor first guess at the curve is mended before it matters.
    for velocity in _spaced(low, high, _POINTS_IN_A_TUNNEL):
        own = (*opening(velocity), steps.Sample("sample", _QUIET), steps.Zero("zero", _QUIET))
        yield Block(f"{CURVE} {velocity}", f"fan curve, {velocity:.1f} m/s", own)
    lower = max(_STEP * high, low)
    yield Block(
        STEP,
        "a step in the velocity",
        (*opening(high), steps.FlowStep("sample", lower, BEFORE_STEP, _AFTER_STEP)),
    )


def _in_a_duct(rig: RigConfig, temperature: float | None) -> Iterator[Block]:
    reference = rig.part(VolumeReferenceSettings)
    for plate in reference.plate_names():
        low, high = reference.flow_range(rig, plate) if plate else reference.reach(rig, None)
        for flow in _spaced(1.2 * low, 0.9 * high, _POINTS_ON_A_PLATE):
            conditions = steps.SetConditions(flow, None, plate)
            if not rig.refusal(conditions):
                own = conditions, steps.SettleConditions(), steps.Sample("sample", _QUIET)
                where = f"plate {plate}, " if plate else ""
                yield Block(f"{CURVE} {plate} {flow}", f"{where}{1000 * flow:.3g} l/s", own)
    low, high = reference.flow_range(rig) if rig.orifices else reference.reach(rig, None)
    if high < _LEAST_RANGE * low:
        message = (
            "needs a wider range of flows than this rig has, so leave this step out. "
            "Runs work without it."
        )
        raise refuse("characterize", "", message)
    flow = 0.8 * high
    opening: tuple[steps.Step, ...] = steps.SetConditions(flow), steps.SettleConditions()
    if rig.channels_of(Gauge):
        name, gauge = rig.only(Gauge)
        # A quarter of the gauge's range in velocity head leaves room for any probe.
        fitting = rig.duct.area * math.sqrt(2 * gauge.range[1] / 4 / ROOM_DENSITY) / 2
        flow = min(max(fitting, 2 * low), flow)
        opening = steps.SetConditions(flow), steps.SelectGauge(0.0, name), steps.SettleConditions()
        yield Block(
            "gauge", name, (*opening, steps.Sample("sample", _QUIET), steps.Zero("zero", _QUIET))
        )
    plate = reference.plate_for(rig, steps.SetConditions(flow))
    lower = max(_STEP * flow, reference.reach(rig, plate)[0])
    yield Block(
        STEP,
        "a step in the flow",
        (*opening, steps.FlowStep("sample", lower, BEFORE_STEP, _AFTER_STEP)),
    )
    if temperature and rig.heater:
        for factor in (1.5, 1.9, 2.4):
            flow = factor * rig.heater.least_flow(temperature)
            conditions = steps.SetConditions(flow, temperature)
            if refusal := rig.refusal(conditions):
                raise refuse("--heat", "", refusal)
            own = conditions, steps.SettleConditions(), steps.Sample("sample", 5)
            yield Block(f"{HEAT} {factor}", f"heating at {1000 * flow:.3g} l/s", own)


def _spaced(low: float, high: float, count: int) -> list[float]:
    return [low * math.pow(high / low, n / (count - 1)) for n in range(count)]
