"""The channels of rig.toml, as the twin's sensors."""

import math
from typing import Any

from rig.config import channels as roles
from rig.hardware.twin_devices import place
from rig.lab.rig_file import RigConfig

Table = dict[str, Any]

_KINDS = {
    "voltage": "VOLT",
    "current": "CURR",
    "frequency": "FREQ",
    "digital": "DI",
    "pt100": "FRTD",
}
_CURVE_POINTS = 200
_USUAL_VOLTS = 10.0  # the most that a scanner reads
_USUAL_NOISE, _USUAL_ZERO_OFFSET = 0.0001, 0.002  # of the span


def channel_tables(rig: RigConfig) -> dict[str, Table]:
    return {name: _table(rig, name, channel) for name, channel in rig.channels.items()}


def expanded_share(rig: RigConfig, reference: str, of: float = 1.0) -> float:
    """With k = 2. An uncertainty that is stated as an amount is taken as a share `of` this."""
    return 2 * rig.references[reference].as_calibrated(of) / of


def _table(rig: RigConfig, name: str, channel: Any) -> Table:
    table: Table = {"role": "element-gauge" if channel.role == "orifice-gauge" else channel.role}
    if not channel.by_hand:
        kind = channel.kind
        table["input"] = place(channel.device, channel.input)
        table["kind"] = "TC" if kind.startswith("type-") else _KINDS.get(kind, "VALUE")
    if isinstance(channel, roles.Item):
        return table
    if channel.unit == "1":
        return table | _contact(rig, channel)
    table |= _scale(channel)
    if channel.unit == "K":
        return table | _thermometer(rig, channel)
    if channel.unit == "Pa":
        return table | _gauge(rig, name, channel)
    if isinstance(channel, roles.ReferenceMeter):
        return table | _meter(rig, channel)
    return table


def _scale(channel: roles.AnySensor) -> Table:
    if channel.range is None:
        return {}
    low, high, _ = channel.ends
    table: Table = {"lowest": channel.range[0], "range": channel.range[1], "signal": (low, high)}
    if curve := channel.curve:
        signals = [low + (high - low) * n / _CURVE_POINTS for n in range(_CURVE_POINTS + 1)]
        table["curve"] = [(curve.value(each), each) for each in signals]
    return table


def _gauge(rig: RigConfig, name: str, channel: Any) -> Table:
    span, is_in_a_tunnel = channel.span, rig.flow_reference.quantity == "Velocity"
    table = {"resolution": getattr(channel, "resolution", None) or span / 12_500}
    if reference := getattr(channel, "reference", None):
        table["uncertainty"] = expanded_share(rig, reference, span)
    if isinstance(channel, roles.InletPressure):  # it is never zeroed, so its errors are stated
        stated = 2 * rig.references[channel.reference].as_calibrated(0.0)
        of_reading = 2 * rig.references[channel.reference].as_calibrated(1.0) - stated
        return table | {"uncertainty": of_reading, "zero_offset": stated / span}
    if not isinstance(channel, roles.AnyGauge):
        return table
    valve = rig.lines.get(f"channels.{name}.valve")
    return table | {
        "noise": channel.noise / span if channel.noise else _quiet(channel),
        "zero_offset": min(_USUAL_ZERO_OFFSET, rig.settling.zero_limit / 4),
        "zero_wander": channel.zero_wander,
        "zero_drift": channel.zero_drift,
        "zero_step": span * (0.004 if is_in_a_tunnel else 0.001),
        "lag": channel.time_constant,
        "valve": place(*valve) if valve else None,
        "tube": getattr(channel, "tube", None),
        "ports": getattr(channel, "ports", None),
    }


def _quiet(gauge: roles.AnyGauge) -> float:
    """A gauge whose noise is not stated is taken to be no noisier than its last digit."""
    return min(_USUAL_NOISE, gauge.resolution / gauge.span)


def _meter(rig: RigConfig, meter: roles.ReferenceMeter) -> Table:
    standard = {"temperature": meter.standard_temperature, "pressure": meter.standard_pressure}
    return {
        "resolution": meter.span / 50_000,
        "uncertainty": expanded_share(rig, meter.reference),
        "zero_offset": 2 * meter.span_uncertainty / rig.references[meter.reference].k,
        "lag": meter.time_constant,
        "standard": standard if meter.is_standard else None,
        "pressure_loss": meter.pressure_loss,
    }


def _thermometer(rig: RigConfig, channel: Any) -> Table:
    if isinstance(channel, roles.Thermometer):
        is_in_a_tunnel = rig.flow_reference.quantity == "Velocity"
        lag, noise = (1.0, 0.0) if is_in_a_tunnel else (5.0, 0.002)
    else:
        is_fast = isinstance(channel, roles.HeaterOutlet)
        lag, noise = channel.time_constant, 0.05 if is_fast else 0.02
    table: Table = {"lag": lag, "noise": noise}
    if reference := getattr(channel, "reference", None):
        table["uncertainty"] = 2 * rig.references[reference].as_calibrated(0.0)
    if channel.kind.startswith("type-"):
        table["thermocouple"] = channel.kind[-1].upper()
    return table


def _contact(rig: RigConfig, channel: Any) -> Table:
    threshold = channel.closed_above or 0.5
    is_within_usual = threshold < _USUAL_VOLTS
    table = {"closed_signal": min(2 * threshold, _USUAL_VOLTS if is_within_usual else math.inf)}
    if isinstance(channel, roles.ValvePosition):
        return table | {"plate": channel.plate}
    if isinstance(channel, roles.AirflowSwitch) and rig.heater:
        return table | {"closes_at": 0.75 * rig.heater.minimum_flow[0].flow}
    return table
