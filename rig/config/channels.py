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
    """The name of the device that reads this channel. For a pressure gauge or an air or duct
    thermometer, write `"operator"` if a person reads it."""
    input: Terminal = ""
    """The device's terminal, such as `101`, `"AIN0"` or `"cDAQ1Mod1/ai0"`, or the name of one of
    its `inputs`. Only a channel that a person reads can do without it."""
    frozen_after: Duration | None = None
    """If the reading stays exactly the same for this long while air moves, the sensor counts as
    failed. Without a time, that is not checked."""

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
    """The sensor's output at the two ends of its `range`, such as `["4 mA", "20 mA"]` or
    `["1 V", "5 V"]`. Leave it out if the device gives the quantity itself."""
    range: tuple[float, float] | None = None
    calibration: Calibration | None = None
    reads_in: Name | None = None
    """The unit of the scale that a person reads, such as `"in H2O"`. A number that is typed without
    a unit is taken to be in it."""

    @model_validator(mode="after")
    def _can_be_scaled(self) -> Self:
        if self.signal and not self.range:
            raise KeyProblem(
                "range", "is missing. Give the values that the signal's two ends stand for."
            )
        if self.calibration and not self.range:
            raise KeyProblem("range", "is missing. Give the range that its calibration holds for.")
        if self.range and self.span <= 0:
            raise KeyProblem("range", "must rise from its first end to its second. Swap them.")
        if self.by_hand and self.signal:
            raise KeyProblem("signal", "is not used on a channel that a person reads. Remove it.")
        try:
            units.require_scale(self.reads_in or self.unit, self.unit)
        except ValueError as error:
            raise KeyProblem("reads_in", str(error)) from None
        if (curve := self.curve) and self.range:
            self._check_curve(curve, *self.range)
        return self

    def _check_curve(self, curve: Curve, low: float, high: float) -> None:
        short = _COVERED * self.span
        if curve.covers and (curve.covers[0] > low + short or curve.covers[1] < high - short):
            raise KeyProblem(
                "calibration.values",
                "do not cover the channel's range. Add rows, or narrow the range.",
            )
        start, end, _ = self.ends
        values = [curve.value(start + (end - start) * n / 50) for n in range(51)]
        if any(a >= b for a, b in pairwise(values)):
            raise KeyProblem("calibration.polynomial", "must rise over the whole signal. Check it.")
        if max(abs(values[0] - low), abs(values[-1] - high)) > self.span / 10:
            found = f"gives {values[0]:.4g} to {values[-1]:.4g} {self.unit}"
            raise KeyProblem(
                "calibration",
                f"{found}, far from the channel's range. Check its numbers and units.",
            )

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
    """The lowest and the highest pressure that it measures."""
    resolution: Pressure
    """The smallest step in its readings. For a manometer, give the step to which a person can read
    it."""
    reference: Name
    """The name of this instrument's table in `[references]`."""
    noise: Pressure | None = None
    """The standard deviation of one reading at a steady pressure. Without it, the `resolution` is
    taken. `flowrig characterize` measures it."""
    time_constant: Duration = 2.0
    """The time in which it follows 63 % of a step. flowrig works out from it how long to wait."""
    zero_wander: Pressure | None = None
    """How far its zero typically wanders in one hour. Without it, 0.05 % of the range is taken."""
    zero_drift: Annotated[float, in_units("Pa/K"), Field(ge=0)] = 0.0
    """How far its zero moves for each kelvin by which the room's temperature changes."""

    @property
    def expected_noise(self) -> float:
        return self.noise or self.resolution

    @property
    def expected_wander(self) -> float:
        return self.zero_wander or _USUAL_WANDER * self.span


Ports = Literal["yaw", "pitch"]


class Gauge(_PressureGauge):
    """A gauge reads the pressure difference of a Pitot tube or a probe. A wind tunnel needs at
    least one. If there are several, flowrig takes the most sensitive one that has room for the
    pressure."""

    role: Literal["gauge"]
    valve: Terminal | None = None
    """The relay that connects this gauge to the pressure lines, on the device of `[valves]`. It
    protects a sensitive gauge from high pressures. Without it, the gauge is always connected."""
    tube: Literal["standard", "probe"] | None = None
    """The one tube that this gauge is connected to, in a tunnel with a gauge on each. Both tubes
    then stay in the duct and are read at once. Leave it out if they take turns on the gauge."""
    ports: Ports | None = None
    """The pair of a directional probe's ports that this gauge reads. Yaw is P2 − P3, or the two
    legs of a Type S tube, and pitch is P4 − P5. Such a gauge must read in both directions, and an
    instrument must read it."""

    def is_clipped(self, value: float) -> bool:
        is_at_bottom = value <= self.range[0] + (1 - _CLIPPED_ABOVE) * self.span
        return super().is_clipped(value) or bool(self.ports and is_at_bottom)


class OrificeGauge(_PressureGauge):
    """This gauge reads the pressure difference across the flow reference: an orifice plate, a
    nozzle, a Venturi tube or a laminar element. Such a rig needs exactly one. It is zeroed in still
    air, or with the valve `orifice_zero`."""

    role: Literal["orifice-gauge", "element-gauge"]
    frozen_after: Duration | None = 30.0


class InletPressure(_Sensor):
    """This sensor reads the pressure at the flow reference's inlet, against the room. Fit it if the
    reference loses more than a few hundred pascals, because without it that loss enters the
    uncertainty. For an element by ISO 5167, connect it to the upstream tapping. It cannot be used
    with `[orifices]`."""

    unit = "Pa"
    role: Literal["inlet-pressure"]
    range: tuple[_PressureEnd, _PressureEnd]
    """The lowest and the highest pressure that it measures."""
    reference: Name
    """The name of this instrument's table in `[references]`."""


class ReferenceMeter(_Sensor):
    """This meter of mass or volume flow is the rig's flow reference. It may be the flow
    controller's own reading, if the controller has a certificate. On a rig with a heater it proves
    that air moves, so it then needs `frozen_after`."""

    unit = "m^3/s"
    role: Literal["reference-meter"]
    range: tuple[AnyFlow, AnyFlow]
    """The lowest and the highest flow that it measures, as actual flows or in a standard unit such
    as slpm. It is used from 2 to 95 % of this range."""
    reference: Name
    """The name of the meter's table in `[references]`, which gives its uncertainty in per cent of
    reading."""
    span_uncertainty: Share = 0.0
    """The part of its uncertainty that is stated in per cent of full scale, with the reference's k.
    The two parts are added. The meter's zero is never read, so this must cover its zero and its
    last digit."""
    time_constant: Duration = 2.0
    """The time in which it follows 63 % of a step. flowrig works out from it how long to wait."""
    standard_temperature: StandardTemperature | None = None
    """The temperature that its standard flow refers to. It is required with a unit such as slpm.
    Look it up in the meter's manual, because makers use 0, 20, 21.1 or 25 °C."""
    standard_pressure: StandardPressure | None = None
    """The pressure that its standard flow refers to. It is required with a unit such as slpm."""
    pressure_loss: Pressure | None = None
    """The pressure that the meter loses at the top of its range. The budget then allows for that
    loss."""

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
    """This gauge reads the pressure in the lines during an automatic leak test. A rig with
    `[leak_test]` needs exactly one."""

    unit = "Pa"
    role: Literal["leak-gauge"]
    range: tuple[_PressureEnd, _PressureEnd]
    """The lowest and the highest pressure that it measures."""


class FlowMonitor(_Sensor):
    """A flow monitor is a velocity sensor that stays in a wind tunnel. flowrig holds the velocity
    by it, while certificates take the standard tube's reading. Without one, the fan is set while
    the standard tube is in the duct."""

    unit = "m/s"
    role: Literal["flow-monitor"]
    range: tuple[_VelocityEnd, _VelocityEnd]
    """The lowest and the highest velocity that it measures. The highest must be above
    `max_velocity` in `[limits]`."""
    frozen_after: Duration | None = 30.0


class _Temperature(_Sensor):
    unit = "K"
    sensor: BareSensor | None = None
    """The type of a Pt100 or a thermocouple that is wired straight to the input. For a transmitter,
    give `signal` and `range` instead. No instrument can tell that the type is wrong, and a wrong
    type reads correctly at room temperature."""
    range: tuple[Temperature, Temperature] | None = None
    """The temperatures at the two ends of a transmitter's `signal`."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.sensor and self.signal:
            raise KeyProblem(
                "signal",
                "cannot stand beside sensor. Keep signal for a transmitter, or else sensor.",
            )
        return self

    @property
    def kind(self) -> InputKind:
        return self.sensor or super().kind


class Thermometer(_Temperature):
    """This thermometer reads the air in the tunnel, or at the flow reference. Every rig needs
    exactly one."""

    role: Literal["air-temperature"]
    reference: Name
    """The name of this instrument's table in `[references]`."""


class DuctThermometer(_Temperature):
    """This thermometer reads the air at the item. A rig with a heater needs at least one. If there
    are several, their mean is the duct's temperature."""

    role: Literal["duct-temperature"]
    reference: Name
    """The name of this instrument's table in `[references]`."""
    frozen_after: Duration | None = 60.0
    time_constant: Duration = 10.0
    """The time in which it follows 63 % of a step in temperature."""


class HeaterOutlet(_Temperature):
    """This thermometer reads the air as it leaves the heater. A rig with a heater needs exactly
    one. The over-temperature trip rests on it, so choose a fast sensor, with a time constant of 2 s
    or less."""

    role: Literal["heater-outlet"]
    frozen_after: Duration | None = 10.0
    time_constant: Duration = 2.0
    """The time in which it follows 63 % of a step in temperature. The trip allows for this lag."""


class Item(_Channel):
    """This channel reads the electrical output of whatever is being calibrated. The job names the
    channel, and says what the output stands for."""

    role: Literal["item"]
    signal: Literal["voltage", "current", "frequency"] = "voltage"
    """The kind of output that is wired to this input."""
    reference: Name | None = None
    """The name of the table in `[references]` for the meter or the module that reads this input."""

    @property
    def kind(self) -> InputKind:
        return self.signal

    @property
    def unit(self) -> str:  # type: ignore[override]
        return UNITS[self.signal]


class _Contact(_Channel):
    """Reads 1 while closed. The healthy state is the closed one, so a broken wire is safe."""

    unit = "1"
    closed_above: Annotated[float, in_units("V"), Field(gt=0)] | None = None
    """The voltage above which the contact counts as closed, if a voltage input reads it. Leave it
    out for a digital input. Such inputs take up to 10 V, so a 24 V loop needs a divider."""

    @property
    def kind(self) -> InputKind:
        return "digital" if self.closed_above is None else "voltage"

    def scaler(self) -> Callable[[float], float]:
        threshold = self.closed_above or 0.5
        return lambda raw: raw if math.isnan(raw) else float(raw > threshold)


class EmergencyStop(_Contact):
    """This contact is closed until the emergency stop is pressed. When it opens, the run ends. It
    only reports the stop, which must itself cut the heater and the fan. Wire several stops in
    series, to one input."""

    role: Literal["emergency-stop"]


class AirflowSwitch(_Contact):
    """This contact is closed while air flows through the heater. If it opens while the heater is
    on, the run ends. A rig that heats with nobody there needs one."""

    role: Literal["airflow-switch"]


class HeartbeatContact(_Contact):
    """This contact of the heartbeat relay is closed while the relay is pulled in. flowrig tests the
    relay with it. A rig with `[heater.heartbeat]` needs exactly one."""

    role: Literal["heartbeat-contact"]


class ValvePosition(_Contact):
    """This contact is closed while an orifice plate's valve is fully open. The run ends if the
    valve is not where it was sent."""

    role: Literal["valve-position"]
    plate: Name
    """The name of that plate in `[orifices.plates]`."""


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
