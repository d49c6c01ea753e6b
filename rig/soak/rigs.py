"""The templates that the soak runs, and the faults that each can meet."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

from rig.soak import jobs
from rig.soak.jobs import SoakJob

OF_THE_BAROMETER = ("barometer-step", "link-lost:barometer")


@dataclass(frozen=True)
class SoakRig:
    template: str
    devices: tuple[str, ...]
    jobs: tuple[Callable[[Random], SoakJob], ...]
    passing_faults: tuple[str, ...]  # that must cost no certificate
    lasting_faults: tuple[str, ...]
    is_a_tunnel: bool = False
    is_heated: bool = False
    has_slots: bool = False
    has_item_channels: bool = True


_PASSING = (
    "late-reply",
    "garbled-reply",
    "split-reply",
    "cut-reply",
    "stolen-bytes",
    "link-drop",
    "pc-hang",
    "zero-step",
    "modbus-busy",
    "gauge-dropout",
    "thermocouple-glitch",
)
_OF_THE_DAQ = "daq-overflow", "daq-usb-abort", "daq-reserved", "daq-short-read"
_GLITCHES = "gauge-dropout:orifice", "thermocouple-glitch:outlet", "thermocouple-glitch:air"
_LASTING = (
    "fan-trip",
    "belt-broken",
    "emergency-stop",
    "thermocouple-open",
    "sensor-frozen",
    "sensor-unplugged",
    "valve-stuck",
    "line-leak",
    "link-lost",
    "adapter-echo",
    "transmitter-upscale",
    *OF_THE_BAROMETER,
)
_OF_A_HEATER = (
    *["heater-stuck"] * 4,
    "contactor-welded",
    "outlet-sensor-open",
    "control-sensor-open",
    *["outlet-sensor-detached"] * 2,
    "transmitter-upscale:orifice",
)


def _without(faults: tuple[str, ...], *others: str) -> tuple[str, ...]:
    return tuple(each for each in faults if each not in others)


TUNNEL = SoakRig(
    "tunnel",
    ("drive", "relays", "scanner", "barometer", "stage"),
    jobs.IN_THE_TUNNEL,
    (*_PASSING, "gauge-dropout:monitor"),
    # An outage can outlast the drive's time-out.
    (*_LASTING, "stage-stall", "link-outage", "transmitter-upscale:monitor"),
    is_a_tunnel=True,
    has_slots=True,
)
DIRECTIONAL_TUNNEL = replace(
    TUNNEL,
    template="directional-tunnel",
    devices=(*TUNNEL.devices, "port_relays"),
    jobs=jobs.IN_THE_DIRECTIONAL_TUNNEL,
    has_item_channels=False,
)
HEATED = SoakRig(
    "heated",
    ("drive", "daq", "controller", "barometer"),
    jobs.ON_THE_HEATED_RIG,
    (*_PASSING, "link-outage", *_OF_THE_DAQ, *_GLITCHES),
    (*_LASTING, *_OF_A_HEATER),
    is_heated=True,
)
SMALL_TUNNEL = SoakRig(
    "small-tunnel",
    ("drive", "transmitter", "thermometer", "barometer"),
    jobs.IN_THE_SMALL_TUNNEL,
    _PASSING,
    (*_without(_LASTING, "valve-stuck"), "link-outage"),
    is_a_tunnel=True,
    has_item_channels=False,
)
SMALL_HEATED = SoakRig(
    "small-heated",
    ("drive", "controller", "io", "scanner", "barometer"),
    jobs.ON_THE_SMALL_HEATED_RIG,
    (*_PASSING, "link-outage", *_GLITCHES),
    (*_without(_LASTING, "valve-stuck"), *_OF_A_HEATER, "heartbeat-dead"),
    is_heated=True,
)
FLOW_BENCH = SoakRig(
    "flow-bench",
    ("controller", "io", "barometer"),
    jobs.ON_THE_FLOW_BENCH,
    (
        *_without(_PASSING, "thermocouple-glitch"),
        "link-outage",
        *_without(_GLITCHES, "thermocouple-glitch:outlet"),
    ),
    (*_without(_LASTING, "valve-stuck", "thermocouple-open"), "transmitter-upscale:orifice"),
)
# Seeds take these in turn. Half are heated, as that is where a fault can do most harm.
IN_TURN = (
    *(TUNNEL, HEATED, HEATED, SMALL_TUNNEL, SMALL_HEATED, FLOW_BENCH),
    *(DIRECTIONAL_TUNNEL, HEATED, SMALL_HEATED, SMALL_TUNNEL, SMALL_HEATED, FLOW_BENCH),
)
