"""How a tunnel's tubes meet its gauges: in turns on one gauge, or each on a gauge of its own."""

from rig.blocks import steps
from rig.config.channels import TUBE_VELOCITY, Gauge, Ports
from rig.metrology.air import ROOM_DENSITY
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.settings import RigSettings

STANDARD_BAND = (0.6, 1.5)  # what the standard tube can believably read, in velocity heads


def velocity_head(velocity: float) -> float:
    return ROOM_DENSITY * velocity**2 / 2


def own_gauge(rig: RigSettings, tube: steps.Tube) -> str | None:
    """The gauge that is connected to this tube alone."""
    return next((name for name, x in rig.channels_of(Gauge).items() if x.tube == tube), None)


def port_gauge(rig: RigSettings, ports: Ports) -> str | None:
    return next((name for name, x in rig.channels_of(Gauge).items() if x.ports == ports), None)


def has_fixed_standard(rig: RigSettings) -> bool:
    """The standard tube then stays in the duct, and is read together with the item."""
    return own_gauge(rig, "standard") is not None


def regulates_on_standard_tube(rig: RigSettings) -> bool:
    return rig.part(FlowReferenceSettings).channel(rig) == TUBE_VELOCITY


def largest_gauge(rig: RigSettings) -> str:
    """Of those that can read the standard tube."""
    gauges = rig.head_gauges
    return own_gauge(rig, "standard") or max(gauges, key=lambda name: gauges[name].range[1])
