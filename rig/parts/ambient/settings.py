"""The [ambient] of rig.toml."""

from collections.abc import Iterable

from rig.base import units
from rig.base.errors import KeyProblem
from rig.blocks import steps
from rig.config.fields import OPERATOR, Name, Share
from rig.config.generic_devices import DescribedDevice
from rig.parts.settings import DeviceUse, PartSettings, ReferenceUse, RigSettings

AMBIENT_INPUTS = {"pressure": "Pa", "temperature": "K", "humidity": "%"}


class AmbientSettings(PartSettings):
    """This table says where the readings of the room's pressure and humidity come from."""

    device: Name
    """The name of the barometer's device, or `"operator"` if a person types its readings. A device
    that you describe yourself needs three inputs, named `pressure`, `temperature` and `humidity`.
    """
    reference: Name
    """The name of the barometer's table in `[references]`."""
    humidity_uncertainty: Share = 0.02
    """The uncertainty of the relative humidity, with k = 2. With no hygrometer, write `"50 %"`
    here, and answer 50 when you are asked for the humidity."""
    reads_in: Name = "hPa"
    """The unit of the barometer's scale, if a person reads it. A number that is typed without a
    unit is taken to be in it."""

    def check(self, rig: RigSettings) -> None:
        try:
            units.require_scale(self.reads_in, "Pa")
        except ValueError as error:
            raise KeyProblem("ambient.reads_in", str(error)) from None
        if isinstance(device := rig.devices.get(self.device), DescribedDevice):
            for name, unit in AMBIENT_INPUTS.items():
                if refusal := device.unit_refusal("inputs", name, unit):
                    raise KeyProblem("ambient.device", f'needs an input "{name}", which {refusal}')

    def device_uses(self, rig: RigSettings) -> Iterable[DeviceUse]:
        is_described = isinstance(rig.devices.get(self.device), DescribedDevice)
        yield DeviceUse("ambient.device", self.device, "inputs" if is_described else "ambient")

    def reference_uses(self) -> Iterable[ReferenceUse]:
        yield ReferenceUse("ambient", self.reference, ("Pa", "%"))

    def tasks_by_hand(self, rig: RigSettings, step: steps.Step) -> Iterable[str]:
        """One task names all that a person reads, with the barometer last."""
        names = [rig.called(each) for each in sorted(rig.typed_channels)]
        names += ["barometer"] if self.device == OPERATOR else []
        if names and isinstance(step, steps.Sample):
            yield f"read the {', the '.join(names)}"
