"""Which tables the twin's settings hold, for a tunnel and for a duct. The parts define them."""

from typing import Any, TypeVar

from pydantic import Field

from simulators.channels import Channel
from simulators.device_assembly import Device
from simulators.devices.eurotherm import ControllerSettings
from simulators.parts import tubes
from simulators.parts.directional_probes import FiveHoleProbe
from simulators.parts.directions import FlowMap
from simulators.parts.duct import DuctFan, DuctSettings, FlowControllerSettings
from simulators.parts.heater import HeaterSettings
from simulators.parts.items import Item
from simulators.parts.laminar_element import LaminarSettings
from simulators.parts.open_tunnel import TunnelFan
from simulators.parts.orifices import OrificeSettings
from simulators.parts.pressure_lines import ValveSettings
from simulators.parts.probe import ProbeSettings
from simulators.parts.room import BarometerSettings, RoomSettings
from simulators.parts.stage import StageSettings
from simulators.parts.thermocouples import ThermocoupleSettings
from simulators.parts.throats import ThroatSettings
from simulators.parts.zero_valve import ZeroValves
from simulators.values import AnalogInput, Table

Input = TypeVar("Input", bound=AnalogInput)


class _CommonTables(Table):
    room: RoomSettings = RoomSettings()
    barometer: BarometerSettings
    channels: dict[str, Channel]
    """Each channel of rig.toml has a simulated sensor, under the same name. Its wiring, range and
    stated errors are taken from rig.toml."""
    devices: dict[str, Device] = Field(default_factory=dict)
    items: dict[str, Item] = Field(default_factory=dict)
    """Each table changes the item that has this marking. For each job, the twin otherwise makes up
    a sound item. A table that names a `procedure` and a `model` describes a whole item, which takes
    the place of the job's own."""

    def channels_in(self, role: str) -> dict[str, Any]:
        return {name: each for name, each in self.channels.items() if each.role == role}

    def analog_input(self, wired: Input | None) -> Input | None:
        """A described drive or controller has none, if the twin's own model plays it."""
        own = [x for x, y in self.devices.items() if y.model in ("acs550", "eurotherm")]
        return None if not wired or wired.output.rpartition(":")[0] in own else wired

    def drive_parameters(self) -> dict[int, int]:
        return next((x.parameters for x in self.devices.values() if x.model == "acs550"), {})


class TunnelSettings(_CommonTables):
    """These tables are for a wind tunnel."""

    probe: tubes.Probe = tubes.Probe()
    slots: tubes.Slots = Field(default_factory=dict)
    """A table such as `[slots.2]` puts another Type S tube in that slot."""
    five_hole: FiveHoleProbe = FiveHoleProbe()
    flow_map: FlowMap = FlowMap()
    standard: tubes.StandardTube
    fan: TunnelFan
    valves: ValveSettings = ValveSettings()
    stage: StageSettings = StageSettings()


class DuctRigSettings(_CommonTables):
    """These tables are for a rig that sets a volume flow."""

    probe: ProbeSettings = ProbeSettings()
    duct: DuctSettings
    fan: DuctFan
    flow_controller: FlowControllerSettings | None = None
    orifices: OrificeSettings | None = None
    iso_5167: ThroatSettings | None = None
    laminar_element: LaminarSettings | None = None
    heater: HeaterSettings | None = None
    controller: ControllerSettings = ControllerSettings()
    thermocouples: ThermocoupleSettings = ThermocoupleSettings()
    zero_valves: ZeroValves = ZeroValves()


class JobItems(Table):
    items: dict[str, Item]


PlantSettings = TunnelSettings | DuctRigSettings
