"""Outcomes as they are once typed readings have been corrected. The record keeps them as typed."""

from collections.abc import Mapping
from dataclasses import replace

from rig.blocks.outcomes import Finished, Measurement, Outcome, Outcomes, Reading, Typed

# Where a measurement holds a typed reading, other than in the series of a channel.
AIR_TEMPERATURE, AIR_PRESSURE, AIR_HUMIDITY = "air.temperature", "air.pressure", "air.humidity"
ORIFICE_ZERO = "orifice.zero"
FIRST_REGISTER, LAST_REGISTER = "register.first", "register.last"

Values = Mapping[int, float]  # by the number of the entry


def entries_in(outcomes: Outcomes) -> set[int]:
    """The numbers of the typed readings that a block rests on."""
    numbers = set()
    for each in outcomes.values():
        if isinstance(each, Measurement):
            numbers |= {typed.entry for typed in each.typed}
        elif isinstance(each, Reading) and each.entry is not None:
            numbers.add(each.entry)
    return numbers


def corrected(finished: Finished, values: Values) -> dict[str, Outcomes]:
    if not values:
        return dict(finished)
    return {
        key: {name: _corrected_outcome(each, values) for name, each in block.items()}
        for key, block in finished.items()
    }


def corrected_measurement(measurement: Measurement, values: Values) -> Measurement:
    for typed in measurement.typed:
        if typed.entry in values:
            measurement = _with_value(measurement, typed, values[typed.entry])
    return measurement


def _corrected_outcome(outcome: Outcome, values: Values) -> Outcome:
    if isinstance(outcome, Measurement):
        return corrected_measurement(outcome, values)
    if isinstance(outcome, Reading) and outcome.entry and outcome.entry in values:
        return replace(outcome, value=values[outcome.entry])
    return outcome


def _with_value(measurement: Measurement, typed: Typed, value: float) -> Measurement:
    if typed.place in (AIR_TEMPERATURE, AIR_PRESSURE, AIR_HUMIDITY):
        air = replace(measurement.air, **{typed.place.removeprefix("air."): value})
        return replace(measurement, air=air)
    if typed.place == ORIFICE_ZERO and measurement.orifice_zero:
        return replace(measurement, orifice_zero=replace(measurement.orifice_zero, value=value))
    if typed.place in (FIRST_REGISTER, LAST_REGISTER) and measurement.register:
        first, last = measurement.register
        if typed.place == FIRST_REGISTER:
            return replace(measurement, register=(replace(first, volume=value), last))
        return replace(measurement, register=(first, replace(last, volume=value)))
    series = dict(measurement.series)
    if (before := series.get(typed.place)) is None:
        return measurement
    series[typed.place] = [value] * len(before)
    for name, share in typed.shares.items():
        if name in series:
            pairs = zip(series[name], before, strict=True)
            series[name] = [mean + share * (value - old) for mean, old in pairs]
    return replace(measurement, series=series)
