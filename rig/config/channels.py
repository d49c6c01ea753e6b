"""The [channels] of rig.toml: what each input measures, and how its signal is scaled."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from instruments.roles import InputKind
from rig.base import units
from rig.base.errors import KeyProblem
from rig.config.calibration import Calibration, Curve
from rig.config.fields import (
    OPERATOR,
    AnyFlow,
    Duration,
    Name,
    Pressure,
    Share,
    StandardPressure,
    StandardTemperature,
    Table,
    Temperature,
    Terminal,
    in_units,
    require_standard_conditions,
)
from rig.config.signals import KINDS, UNITS, BareSensor, Signal, SignalEnds

# Each scan also holds these, worked out from the channels.
FLOW, DUCT_TEMPERATURE = "flow", "duct_temperature"
UNMEASURED = "unmeasured_velocity"  # stands in for the flow monitor of a tunnel that has none
TUBE_VELOCITY = "tube_velocity"  # by the standard tube; NaN while that is not on a gauge
DERIVED_UNITS = {FLOW: "m^3/s", DUCT_TEMPERATURE: "K", UNMEASURED: "m/s", TUBE_VELOCITY: "m/s"}

_PressureEnd = Annotated[float, in_units("Pa")]
_VelocityEnd = Annotated[float, in_units("m/s")]

_COVERED = 0.02  # of the span: how far short of its range a table may end
_CLIPPED_ABOVE = 0.999
_USUAL_WANDER = 0.0005  # of the span


class _Channel(Table):
    unit: ClassVar[str]
    device: Name
    input: Terminal = ""  # a person has none
    frozen_after: Duration | None = None  # the very same reading for this long is a dead sensor

    @property
    def by_hand(self) -> bool:
        return self.device == OPERATOR

    @property
    def kind(self) -> InputKind:
        return "voltage"

    def scale(self, raw: float) -> float:
        """The reading in SI units; NaN if the signal cannot come from a working sensor."""
        return self.scaler()(raw)

    def scaler(self) -> Callable[[float], float]:
        """`scale` for every scan, with the settings read only once."""
        return lambda raw: raw

    def is_clipped(self, value: float) -> bool:
        return False


class _Sensor(_Channel):
    """Without a `signal`, its device gives the quantity itself."""

    signal: SignalEnds | None = None
    range: tuple[float, float] | None = None
    calibration: Calibration | None = None
    reads_in: Name | None = None  # the unit on the scale that a person reads

    @model_validator(mode="after")
    def _can_be_scaled(self) -> Self:
        if self.signal and not self.range:
            raise KeyProblem("range", "is missing. Give what the signal's two ends stand for.")
        if self.calibration and not self.range:
            raise KeyProblem("range", "is missing. Give the range that its calibration holds for.")
        if self.range and self.span <= 0:
            raise KeyProblem("range", "must rise from its first end to its second. Swap them.")
        if self.by_hand and self.signal:
            raise KeyProblem("signal", "a person types the quantity itself. Remove it.")
        try:
            units.conversion(self.reads_in or self.unit, self.unit)
        except ValueError as error:
            raise KeyProblem("reads_in", str(error)) from None
        if (curve := self.curve) and self.range:
            self._check_curve(curve, *self.range)
        return self

    def _check_curve(self, curve: Curve, low: float, high: float) -> None:
        short = _COVERED * self.span
        if curve.covers and (curve.covers[0] > low + short or curve.covers[1] < high - short):
            raise KeyProblem("calibration.values", "do not cover the range. Narrow the range.")
        start, end, _ = self.ends
        values = [curve.value(start + (end - start) * n / 50) for n in range(51)]
        if any(a >= b for a, b in pairwise(values)):
            raise KeyProblem("calibration.polynomial", "must rise over the whole signal. Check it.")
        if max(abs(values[0] - low), abs(values[-1] - high)) > self.span / 10:
            found = f"gives {values[0]:.4g} to {values[-1]:.4g} {self.unit}"
            raise KeyProblem("calibration", f"{found}, far from the range. Check both.")

    @cached_property
    def curve(self) -> Curve | None:
        return self.calibration.curve(UNITS[self.kind], self.unit) if self.calibration else None

    @cached_property
    def ends(self) -> Signal:
        """Of what its device gives."""
        assert self.range is not None
        return self.signal or Signal(*self.range, self.unit)

    @property
    def kind(self) -> InputKind:
        return KINDS[self.signal.unit if self.signal else self.unit]

    @cached_property
    def span(self) -> float:
        assert self.range is not None
        return self.range[1] - self.range[0]

    @cached_property
    def _top(self) -> float:
        if self.range is None:
            return math.inf
        top = min(self.range[1], self.scale(self.ends.high))
        return top - (1 - _CLIPPED_ABOVE) * self.span

    def scaler(self) -> Callable[[float], float]:
        lowest, highest, offset, slope = -math.inf, math.inf, 0.0, 1.0
        if self.range is not None:
            ends = self.ends
            lowest, highest = ends.dead_below, ends.dead_above
            slope = self.span / (ends.high - ends.low)
            offset = self.range[0] - slope * ends.low
        if curve := self.curve:
            return lambda raw: curve.value(raw) if lowest <= raw <= highest else math.nan
        return lambda raw: offset + slope * raw if lowest <= raw <= highest else math.nan

    def is_clipped(self, value: float) -> bool:
        return value >= self._top


class _PressureGauge(_Sensor):
    unit = "Pa"
    range: tuple[_PressureEnd, _PressureEnd]
    resolution: Pressure
    reference: Name
    noise: Pressure | None = None  # of one reading
    time_constant: Duration = 2.0
    zero_wander: Pressure | None = None  # a random walk, in one hour
    zero_drift: Annotated[float, in_units("Pa/K"), Field(ge=0)] = 0.0  # with the room

    @property
    def expected_noise(self) -> float:
        return self.noise or self.resolution

    @property
    def expected_wander(self) -> float:
        return self.zero_wander or _USUAL_WANDER * self.span


Ports = Literal["yaw", "pitch"]


class Gauge(_PressureGauge):
    role: Literal["gauge"]
    valve: Terminal | None = None  # connects it; without one it is always connected
    tube: Literal["standard", "probe"] | None = None  # the only one that it is connected to
    ports: Ports | None = None  # of a directional probe; it is then read only when a job names it

    def is_clipped(self, value: float) -> bool:
        is_at_bottom = value <= self.range[0] + (1 - _CLIPPED_ABOVE) * self.span
        return super().is_clipped(value) or bool(self.ports and is_at_bottom)


class OrificeGauge(_PressureGauge):
    """Across the flow reference: plates, a nozzle, a Venturi tube or a laminar element."""

    role: Literal["orifice-gauge", "element-gauge"]
    frozen_after: Duration | None = 30.0


class InletPressure(_Sensor):
    """At the flow reference's inlet, counted from the room's pressure."""

    unit = "Pa"
    role: Literal["inlet-pressure"]
    range: tuple[_PressureEnd, _PressureEnd]
    reference: Name


class ReferenceMeter(_Sensor):
    """If it is written in a standard unit, such as slpm, it stays at its standard conditions."""

    unit = "m^3/s"
    role: Literal["reference-meter"]
    range: tuple[AnyFlow, AnyFlow]
    reference: Name  # has its uncertainty of reading
    span_uncertainty: Share = 0.0  # is added to that, with the reference's k
    time_constant: Duration = 2.0
    standard_temperature: StandardTemperature | None = None
    standard_pressure: StandardPressure | None = None
    pressure_loss: Pressure | None = None  # at the top of its range

    @model_validator(mode="wrap")
    @classmethod
    def _states_its_conditions(cls, given: Any, read: ModelWrapValidatorHandler[Self]) -> Self:
        meter = read(given)
        if not isinstance(given, dict):
            return meter
        is_standard = units.is_standard_flow(given["range"][1])
        flows = {"range": given["range"]}
        if table := meter.calibration:
            flows["calibration"] = table.values or [table.value_unit]
        for key, written in flows.items():
            if any(units.is_standard_flow(each) != is_standard for each in written):
                raise KeyProblem(key, "mixes standard and actual flows. Use one unit throughout.")
        if is_standard:
            require_standard_conditions(meter.standard_temperature, meter.standard_pressure)
        for key in ("standard_temperature", "standard_pressure"):
            if getattr(meter, key) and not is_standard:
                message = 'is for a standard flow. Remove it, or write the range like "50 slpm".'
                raise KeyProblem(key, message)
        if meter.reads_in:
            raise KeyProblem("reads_in", "is for a scale that a person reads. Remove it.")
        return meter

    @property
    def is_standard(self) -> bool:
        return self.standard_temperature is not None


class LeakGauge(_Sensor):
    unit = "Pa"
    role: Literal["leak-gauge"]
    range: tuple[_PressureEnd, _PressureEnd]


class FlowMonitor(_Sensor):
    unit = "m/s"
    role: Literal["flow-monitor"]
    range: tuple[_VelocityEnd, _VelocityEnd]
    frozen_after: Duration | None = 30.0


class _Temperature(_Sensor):
    unit = "K"
    sensor: BareSensor | None = None  # wired straight to the input
    range: tuple[Temperature, Temperature] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.sensor and self.signal:
            raise KeyProblem("signal", "is for a transmitter, and sensor for a bare one. Keep one.")
        return self

    @property
    def kind(self) -> InputKind:
        return self.sensor or super().kind


class Thermometer(_Temperature):
    """In the tunnel, or at the flow reference."""

    role: Literal["air-temperature"]
    reference: Name


class DuctThermometer(_Temperature):
    role: Literal["duct-temperature"]
    reference: Name
    frozen_after: Duration | None = 60.0
    time_constant: Duration = 10.0


class HeaterOutlet(_Temperature):
    role: Literal["heater-outlet"]
    frozen_after: Duration | None = 10.0
    time_constant: Duration = 2.0


class Item(_Channel):
    """The raw output of whatever is being calibrated. The job says what it means."""

    role: Literal["item"]
    signal: Literal["voltage", "current", "frequency"] = "voltage"
    reference: Name | None = None  # of the meter that reads it

    @property
    def kind(self) -> InputKind:
        return self.signal

    @property
    def unit(self) -> str:  # type: ignore[override]
        return UNITS[self.signal]


class _Contact(_Channel):
    """Reads 1 while closed. The healthy state is the closed one, so a broken wire is safe."""

    unit = "1"
    closed_above: Annotated[float, in_units("V"), Field(gt=0)] | None = None  # on an analog input

    @property
    def kind(self) -> InputKind:
        return "digital" if self.closed_above is None else "voltage"

    def scaler(self) -> Callable[[float], float]:
        threshold = self.closed_above or 0.5
        return lambda raw: raw if math.isnan(raw) else float(raw > threshold)


class EmergencyStop(_Contact):
    role: Literal["emergency-stop"]


class AirflowSwitch(_Contact):
    role: Literal["airflow-switch"]


class HeartbeatContact(_Contact):
    """Closed while the heartbeat relay lets the heater's contactor close."""

    role: Literal["heartbeat-contact"]


class ValvePosition(_Contact):
    """Closed while the plate's valve is fully open."""

    role: Literal["valve-position"]
    plate: Name


AnyGauge = Gauge | OrificeGauge
AnySensor = (
    AnyGauge
    | InletPressure
    | ReferenceMeter
    | LeakGauge
    | FlowMonitor
    | Thermometer
    | DuctThermometer
    | HeaterOutlet
)
Channel = Annotated[
    AnySensor | Item | EmergencyStop | AirflowSwitch | HeartbeatContact | ValvePosition,
    Field(discriminator="role"),
]
