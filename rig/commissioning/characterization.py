"""Measures a rig's fan curve, lags and noise, and keeps them in its record."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import fmean, median, stdev

from rig.blocks.outcomes import Finished, Measurement, outcome
from rig.blocks.steps import Block
from rig.commissioning import survey
from rig.commissioning.new_lab.sizes import figure, litres
from rig.config.channels import Gauge
from rig.control.controller import Ending
from rig.hardware.wiring import WiredRig
from rig.lab.rig_file import RigConfig
from rig.parts.characteristics import Characteristics
from rig.plan import estimates
from rig.record import characteristics
from rig.record.runs import RecordedRun
from rig.record.store import Record
from rig.runs.attendance import Attendance
from rig.runs.start import run_by_hand

TITLE = "Characterizing"
_DECAY = (0.02, 0.4)  # of a gauge's fall to zero: past the valve's travel, and above the noise
_LEAST_FALL = 300  # times the noise
_OFF, _CURVE_OFF = 1.5, 0.1  # when rig.toml is worth mending


def characterize(
    wired: WiredRig, blocks: Sequence[Block], attendance: Attendance
) -> tuple[Ending, Characteristics | None]:
    rig, fresh = wired.lab.rig, Characteristics(being_measured=True)
    number, ending = run_by_hand(wired, TITLE, attendance, lambda x: x.measure(blocks), fresh)
    if ending.status != "finished":
        return ending, None
    with closing(Record(wired.lab.record_file(wired.simulated))) as record:
        found = _analysed(rig, blocks, RecordedRun(record, number))
        characteristics.save(record, rig, number, found, wired.clock.utc_now())
    return ending, found


def advice(rig: RigConfig, found: Characteristics) -> Iterator[str]:
    """Where rig.toml says otherwise. Budgets and checks go by rig.toml, so it should be true."""
    factor = median(y for points in found.fan_curve.values() for _, y in points)
    if abs(factor - 1) > _CURVE_OFF:
        yield _source_advice(rig, factor)
    for name, gauge in rig.channels_of(Gauge).items():
        if (lag := found.gauge_lags.get(name, 0.0)) > _OFF * gauge.time_constant:
            line = f'time_constant = "{figure(lag, 2)} s"'
            yield f"{name} is slower than rig.toml says. In [channels.{name}], write {line}."
        if (noise := found.gauge_noises.get(name, 0.0)) > _OFF * gauge.expected_noise:
            line = f'noise = "{figure(noise, 2)} Pa"'
            yield f"{name} is noisier than rig.toml says. In [channels.{name}], write {line}."
    if found.flow_noise and _OFF * found.flow_noise > rig.settling.flow_noise:
        yield (
            "The flow is almost too noisy to count as steady. In [settling], write "
            f'flow_noise = "{figure(300 * found.flow_noise, 2)} %".'
        )


def _source_advice(rig: RigConfig, factor: float) -> str:
    """`factor` is the setting that a flow took, over the one that rig.toml leads to expect."""
    if (fan := rig.fan) is None:
        return (
            f"The flow controller needs {factor:.2f} times the setpoint that rig.toml expects. "
            "Look for a leak, and compare the range and the standard conditions in "
            "[flow_controller] with its label. Then run flowrig characterize again."
        )
    if fan.velocity_at_full_speed:
        keys = f'velocity_at_full_speed = "{figure(fan.velocity_at_full_speed / factor)} m/s"'
    else:  # by the fan laws, flow goes with the speed, and pressure with its square
        assert fan.flow_at_full_speed and fan.pressure_at_full_speed
        keys = (
            f'flow_at_full_speed = "{litres(fan.flow_at_full_speed / factor)}" and '
            f'pressure_at_full_speed = "{figure(fan.pressure_at_full_speed / factor**2)} Pa"'
        )
    return (
        f"The fan needs {factor:.2f} times the speed that rig.toml expects. A leak or a wrong "
        "range would do that too, so rule those out first. Then, in [fan], write "
        f"{keys}, and run flowrig characterize again."
    )


def advice_if_out_of_reach(rig: RigConfig) -> str:
    """Characterizing goes to the top of the range that rig.toml claims, which may be a guess."""
    if rig.flow_reference.quantity == "Velocity":
        remedy = "If the fan is too weak for that, lower max_velocity in [limits]."
    elif rig.fan:
        remedy = "If the fan is too weak for that, lower the two figures for full speed in [fan]."
    else:
        remedy = "If the flow controller falls short of that, check the pressure of its supply."
    return f"This test goes to the top of the rig's range. {remedy}"


def _analysed(rig: RigConfig, blocks: Sequence[Block], run: RecordedRun) -> Characteristics:
    finished, channel = run.finished_blocks(1), rig.flow_channel
    curve: dict[str, list[tuple[float, float]]] = {}
    noises = []
    for sample in _samples(finished, survey.CURVE):
        flow = fmean(sample.series[channel])
        nominal = rig.flow_source.nominal_setting(rig, flow, sample.plate)
        nominal *= rig.flow_source.air_factor(sample.air.temperature, sample.air.pressure)
        factor = sample.fan_setting / nominal
        curve.setdefault(sample.plate or "", []).append((flow, factor))
        noises.append(stdev(sample.series[channel]) / flow)
    zeros = [outcome(each, "zero", Measurement) for each in finished.values() if "zero" in each]
    scans = [(time, state, values) for _, time, _, state, values in run.scans()]
    found = Characteristics(
        fan_curve=curve,
        flow_lag=_lag(next(_samples(finished, survey.STEP)), channel),
        flow_noise=median(noises),
        gauge_lags={
            name: median(lags)
            for name, gauge in rig.channels_of(Gauge).items()
            if (lags := list(_decay_times(scans, name, gauge)))
        },
        gauge_noises={str(x.gauge): stdev(x.series[str(x.gauge)]) for x in zeros},
        stroke_time=_longest(scans, "positioning") if rig.stage else None,
    )
    hot = [
        (x, time)
        for x, time in estimates.block_times(blocks, rig, found)
        if x.key.startswith(survey.HEAT)
    ]
    if not hot:
        return found
    ends = next(_samples(finished, survey.STEP)), [*_samples(finished, survey.HEAT)][-1]
    taken = ends[1].seconds[-1] - ends[0].seconds[-1]
    return replace(found, thermal_pace=taken / sum(time for _, time in hot))


def _samples(finished: Finished, kind: str) -> Iterator[Measurement]:
    return (
        outcome(x, "sample", Measurement) for key, x in finished.items() if key.startswith(kind)
    )


def _lag(step: Measurement, channel: str) -> float:
    """The area between a step and its response, which is the sum of all lags on the way."""
    values = step.series[channel]
    period = (step.seconds[-1] - step.seconds[0]) / (len(step.seconds) - 1)
    before = round(survey.BEFORE_STEP / period)
    first, last = fmean(values[:before]), fmean(values[-2 * before :])
    return period * (0.5 + sum((each - last) / (first - last) for each in values[before:]))


Scans = list[tuple[float, str, dict[str, float | None]]]


def _decay_times(scans: Scans, name: str, gauge: Gauge) -> Iterator[float]:
    stretches = [(state, list(own)) for state, own in groupby(scans, key=lambda each: each[1])]
    for (before, sample), (state, falling) in pairwise(stretches):
        start, zero = (each[-1][2][name] or 0.0 for each in (sample, falling))
        is_zeroing = (before, state) == ("sampling", "zeroing")
        if not is_zeroing or start - zero < _LEAST_FALL * gauge.expected_noise:
            continue
        shares = [
            (time, ((values[name] or 0.0) - zero) / (start - zero)) for time, _, values in falling
        ]
        for (earlier, high), (later, low) in pairwise(shares):
            if _DECAY[0] < low < high < _DECAY[1]:
                yield (later - earlier) / math.log(high / low)


def _longest(scans: Scans, wanted: str) -> float:
    stretches = (list(own) for state, own in groupby(scans, key=lambda x: x[1]) if state == wanted)
    return max(own[-1][0] - own[0][0] for own in stretches)
