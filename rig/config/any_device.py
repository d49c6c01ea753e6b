"""A device of rig.toml, by its `driver`: one of ours, or one that another package provides."""

from abc import abstractmethod
from importlib.metadata import entry_points
from typing import Annotated, Any, ClassVar, get_args

from pydantic import (
    ConfigDict,
    Field,
    SerializeAsAny,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from instruments.links.link import Link
from instruments.roles import Device
from rig.base.errors import KeyProblem
from rig.config import devices, generic_devices, preset_devices, presets
from rig.config.modbus_drive import DriveDevice
from rig.config.validation import suggestion

_GROUP = "flowrig.drivers"
_Ours = (
    devices.Acs550Device
    | devices.EurothermDevice
    | devices.WaveshareDevice
    | devices.Ptu300Device
    | devices.ZaberDevice
    | devices.KeysightDevice
    | devices.DaqDevice
    | generic_devices.ScpiDevice
    | generic_devices.AsciiDevice
    | generic_devices.RtuDevice
    | generic_devices.TcpDevice
    | DriveDevice
    | preset_devices.AlicatDevice
    | preset_devices.KeithleyDevice
    | preset_devices.KeithleyVisaDevice
    | preset_devices.LabJackDevice
    | preset_devices.OmronDevice
)
_NAMES = [x for each in get_args(_Ours) for x in get_args(each.model_fields["driver"].annotation)]

_ADDED_WITH_PRESETS = (
    "alicat",
    "daq970a",
    "keithley-2700",
    "labjack-t7",
    "modbus-drive",
    "omron-e5cc",
)


class OutsideDevice(devices.DeviceSettings):
    driver: str

    @abstractmethod
    def build(self, link: Link) -> Device:
        """Opens nothing yet."""


class SerialDriverSettings(OutsideDevice, devices.SerialDevice):
    """The keys of an outside driver's table in rig.toml. It adds `roles`, `build` and its own."""


class VisaDriverSettings(OutsideDevice, devices.VisaDevice):
    """The same, for a VISA resource."""


class _Absent(devices.DeviceSettings):
    """A certificate must verify where its rig's driver is not installed."""

    model_config = ConfigDict(extra="allow")
    roles: ClassVar[tuple[str, ...]] = (
        "fan",
        "heater",
        "ambient",
        "stage",
        "inputs",
        "switches",
        "outputs",
    )


def _by_driver(table: Any, ours: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    if not isinstance(table, dict):
        return ours(table)
    name = table.get("driver")
    # A lab's package may have had such a name before we did. A preset always means ours.
    may_be_theirs = name in _ADDED_WITH_PRESETS and "preset" not in table
    if name in (None, *_NAMES) and not may_be_theirs:
        return ours(table)
    if info.context and info.context.get("for_analysis"):
        return _Absent.model_validate(table)
    if str(name) not in (outside := entry_points(group=_GROUP)).names:
        if may_be_theirs:
            return ours(table)
        if str(name) in presets.shipped():
            raise KeyProblem("driver", f'"{name}" is a preset. Write preset = "{name}" instead.')
        known = [*_NAMES, *sorted(outside.names)]
        raise KeyProblem("driver", f'"{name}" is not a choice. {suggestion(str(name), known)}')
    try:
        settings = outside[str(name)].load()
    except Exception as error:  # another package's code
        raise KeyProblem("driver", f"its package cannot be loaded ({error!r}).") from error
    if not (isinstance(settings, type) and issubclass(settings, OutsideDevice)):
        raise KeyProblem("driver", "its entry point must be a class like SerialDriverSettings.")
    return settings.model_validate(table)


DeviceConfig = SerializeAsAny[
    Annotated[Annotated[_Ours, Field(discriminator="driver")], WrapValidator(_by_driver)]
]
