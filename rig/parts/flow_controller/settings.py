"""The [flow_controller] of rig.toml."""

import math
from typing import Any, Self

from pydantic import ModelWrapValidatorHandler, model_validator

from rig.base import units
from rig.base.errors import KeyProblem
from rig.base.unit_names import ATMOSPHERE
from rig.blocks import steps
from rig.config.channels import ReferenceMeter
from rig.config.fields import (
    AnyFlow,
    Duration,
    StandardPressure,
    StandardTemperature,
    Terminal,
    require_standard_conditions,
)
from rig.config.signals import SetpointEnds, Signal
from rig.metrology.air import ROOM_TEMPERATURE
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_source.settings import FASTEST, FlowSourceSettings
from rig.parts.heater.settings import HeaterSettings
from rig.parts.settings import RigSettings

_FLOW = "m^3/s"


class FlowControllerSettings(FlowSourceSettings):
    """This table describes a mass flow controller on a supply of dry air, in place of a fan. Its
    setpoint is corrected until the flow reference shows the flow that was asked for, so its own
    accuracy does not enter a certificate. It cannot be used with a heater."""

    table = "flow_controller"
    noun = "flow controller"
    output_keys = ()
    output_is_guarded = False
    feeds_dry_air = True
    only_pushes = True
    least_setting = 0.02

    output: Terminal = "setpoint"
    """The device's output that takes the setpoint."""
    signal: SetpointEnds | None = None
    """The levels of an analog setpoint at no flow and at full flow, such as `["0 V", "5 V"]`. Leave
    it out if the output takes the flow itself."""
    range: tuple[AnyFlow, AnyFlow]
    """The controller's range, from no flow and in a standard unit, such as
    `["0 slpm", "500 slpm"]`. It is used from 2 to 95 % of this range."""
    standard_temperature: StandardTemperature | None = None
    """The temperature that its standard flow refers to. You must give it. Look it up in the
    controller's manual, because makers use 0, 20, 21.1 or 25 °C."""
    standard_pressure: StandardPressure | None = None
    """The pressure that its standard flow refers to. You must give it."""
    ramp_time: Duration = 3.0
    """The time that it takes from no flow to full flow."""
    stop_timeout: Duration = 60.0
    """How long air may go on flowing while none is asked for. After that the run ends, and no other
    starts until a person has cleared the stop."""

    @model_validator(mode="wrap")
    @classmethod
    def _is_for_a_mass_flow(cls, given: Any, read: ModelWrapValidatorHandler[Self]) -> Self:
        own = read(given)
        if isinstance(given, dict) and not units.is_standard_flow(given["range"][1]):
            raise KeyProblem("range", 'must be a standard flow, like ["0 slpm", "100 slpm"].')
        if own.range[0] or not own.range[1]:
            raise KeyProblem("range", 'must rise from no flow, like ["0 slpm", "100 slpm"].')
        require_standard_conditions(own.standard_temperature, own.standard_pressure)
        as_flow = Signal(*own.range, _FLOW)
        if own.signal is None:
            return own.model_copy(update={"signal": as_flow})
        is_same = own.signal.low == 0 and math.isclose(own.signal.high, as_flow.high)
        if own.signal.unit == _FLOW and not is_same:
            raise KeyProblem("signal", "is a flow, and differs from the range. Remove it.")
        return own

    @property
    def full_flow(self) -> float:
        """In usual room air."""
        assert self.standard_temperature and self.standard_pressure
        warmer = ROOM_TEMPERATURE / self.standard_temperature
        return self.range[1] * warmer * self.standard_pressure / ATMOSPHERE

    def nominal_setting(self, rig: RigSettings, flow: float, plate: str | None) -> float:
        return flow / self.full_flow

    def air_factor(self, temperature: float, pressure: float) -> float:
        return pressure / ATMOSPHERE * ROOM_TEMPERATURE / temperature

    def size(self) -> list[float | None]:
        return [round(self.full_flow, 12)]

    def check(self, rig: RigSettings) -> None:
        if self.by_hand:
            message = "must be an instrument. For a flow that a person sets, use [fan]."
            raise KeyProblem("flow_controller.device", message)
        if rig.part(FlowReferenceSettings).quantity != "Flow":
            raise KeyProblem(
                "flow_controller",
                "needs a flow reference. Add [laminar_element], [iso_5167], [orifices], or a "
                'channel with role = "reference-meter", which may be its own reading.',
            )
        if rig.find(HeaterSettings):
            raise KeyProblem(
                "heater",
                "cannot be used with a flow controller, which shuts without power and whose "
                "supply can run out, so that nothing would cool the heater. Use a [fan].",
            )
        self._check_own_reading(rig)

    def check_output(self, rig: RigSettings) -> None:
        assert self.signal is not None
        device = rig.devices[self.device]
        point = self._point(rig)
        is_misnamed = point is None and hasattr(device, "outputs")
        if self.signal.unit == _FLOW and not is_misnamed:
            if point is None or point.si_unit != _FLOW:
                message = 'is missing. Add a line like signal = ["0 V", "5 V"].'
                raise KeyProblem("flow_controller.signal", message)
            if not units.is_standard_flow(point.unit):
                message = (
                    f"has {point.unit} in its device's outputs. Use a standard flow, like slpm."
                )
                raise KeyProblem("flow_controller.output", message)
        super().check_output(rig)

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        low, high = self.least_setting * self.full_flow, FASTEST * self.full_flow
        if isinstance(step, steps.SetConditions) and not low <= step.flow <= high:
            return (
                f"{1000 * step.flow:.4g} l/s is beyond the flow controller, which holds "
                f"{1000 * low:.3g} to {1000 * high:.3g} l/s."
            )
        return super().refusal(rig, step)

    def panel(self, rig: RigSettings) -> dict[str, Any]:
        return {
            "symbols": [{"shape": "controller", "label": "Mass flow controller"}],
            "readouts": [{"title": "Flow controller", "channel": "fan.speed"}],
            "stop_label": "Flow off",
        }

    def _check_own_reading(self, rig: RigSettings) -> None:
        """An instrument whose setpoint is a flow has one set of standard conditions."""
        assert self.signal is not None
        for name, meter in rig.channels_of(ReferenceMeter).items():
            is_own = meter.device == self.device and self.signal.unit == _FLOW and not meter.signal
            for key in ("standard_temperature", "standard_pressure"):
                stated = getattr(meter, key)
                if is_own and stated and not math.isclose(stated, getattr(self, key), rel_tol=1e-3):
                    message = f"differs from flow_controller.{key}, on one device. Make them agree."
                    raise KeyProblem(f"channels.{name}.{key}", message)
