"""The settings of a part that a device of its own, an analog output or a person can drive."""

from collections.abc import Iterable
from typing import Any, ClassVar

from rig.base.errors import KeyProblem
from rig.config.fields import OPERATOR, Name, Terminal
from rig.config.signals import OutputEnds
from rig.parts.settings import DeviceUse, PartSettings, RigSettings

_WIDEST = {"V": 10.0, "A": 0.02}
_USUAL_ENDS = {"V": (0, 10), "mA": (4, 20), "Hz": (0, 50), "degC": (0, 200)}


class DrivenSettings(PartSettings):
    table: ClassVar[str]  # its name in rig.toml, which is also the role of a device of its own
    output_keys: ClassVar[tuple[str, ...]]  # that mean nothing without an output
    output_is_guarded: ClassVar[bool]  # by the watchdog

    device: Name
    """The name of the drive or controller, or of the device whose analog `output` sets it. Write
    `"operator"` if a person sets the fan or the heater's setpoint. flowrig cannot stop a fan that
    is set by hand."""
    output: Terminal | None = None
    """The analog output that is wired to the drive or controller, such as `304`, `"DAC0"` or the
    name of one of the device's `outputs`. Leave it out if flowrig talks to the drive or controller
    itself."""
    signal: OutputEnds | None = None
    """The two ends of that output, such as `["0 V", "10 V"]`. For a fan they stand for rest and
    full speed, and for a heater for the ends of its `range`."""

    @property
    def by_hand(self) -> bool:
        return self.device == OPERATOR

    def device_uses(self, rig: RigSettings) -> Iterable[DeviceUse]:
        role = self.table if self.output is None else "outputs"
        yield DeviceUse(f"{self.table}.device", self.device, role)

    def check_output(self, rig: RigSettings) -> None:
        """Once its device is known to exist."""
        table, signal = self.table, self.signal
        if self.output is None:
            for key in self.output_keys:
                if getattr(self, key) is not None:
                    message = "is for a plain output. Add output, or remove it."
                    raise KeyProblem(f"{table}.{key}", message)
        elif signal is None:
            raise KeyProblem(f"{table}.signal", f"is missing. {self._signal_advice(rig)}")
        elif signal.low < 0 or signal.high > _WIDEST.get(signal.unit, signal.high):
            raise KeyProblem(f"{table}.signal", "must be within 0 to 10 V, or 0 to 20 mA.")
        elif (point := self._point(rig)) and point.unit and point.si_unit != signal.unit:
            message = f"is not in {point.unit}, as {self.output} is. {self._signal_advice(rig)}"
            raise KeyProblem(f"{table}.signal", message)
        elif refusal := rig.devices[self.device].output_refusal(self.output, signal.unit):
            raise KeyProblem(f"{table}.output", refusal)

    def _point(self, rig: RigSettings) -> Any:
        """Its output, if rig.toml describes the device."""
        return getattr(rig.devices[self.device], "outputs", {}).get(str(self.output))

    def _signal_advice(self, rig: RigSettings) -> str:
        point = self._point(rig)
        unit = (point and point.unit) or "V"
        low, high = _USUAL_ENDS.get(unit, (0, 100))
        return f'Give what its output runs over, like signal = ["{low} {unit}", "{high} {unit}"].'
