"""What the other parts may ask of any flow reference, and the interlocks that all have."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from statistics import fmean

from instruments.roles import Weather
from rig.base.units import CELSIUS_ZERO
from rig.config.channels import Thermometer
from rig.parts.ambient.control import Ambient
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_source.control import FlowSource
from rig.parts.part import Assembly, Finding, Interlock, Part
from rig.parts.shared.scans import Activity, Scan
from rig.parts.shared.shutdown import Shutdown

MAY_BE_SHUT = "the largest plate may not be open. See that the air has a way through the heater"
_FLOW_LOST = 0.5  # of the flow that is being held


class FlowReference(Part):
    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.channel = self.rig.part(FlowReferenceSettings).channel(self.rig)
        self.thermometer = self.rig.only(Thermometer)[0]

    @cached_property
    def source(self) -> FlowSource:
        return self.assembly.part(FlowSource)

    @cached_property
    def _ambient(self) -> Ambient:
        return self.assembly.part(Ambient)

    @property
    def weather(self) -> Weather:
        return self._ambient.barometer.weather

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [self._air_temperature, self._flow_is_held]

    def open_plates(self) -> list[str]:
        """For a reference with several ranges: those that are in use."""
        return []

    def is_coasting(self, scan: Scan) -> bool:
        """Whether air that still moves after the source has stopped must be waited for."""
        return False

    def still_level(self) -> tuple[str, float] | None:
        """The channel that shows still air, and the most that it then reads."""
        raise NotImplementedError

    def shows_moving_air(self, scans: Sequence[Scan]) -> bool | None:
        """None if it cannot tell."""
        if (still := self.still_level()) is None:
            return None
        reading = fmean(scan.values[still[0]] for scan in scans)
        return None if math.isnan(reading) else abs(reading) > still[1]

    # For a heater. The defaults suit a reference that has no valves.

    def shows_less_than(self, flow: float, scan: Scan) -> bool | None:
        """None if it cannot tell."""
        found = scan.values[self.channel]
        return None if math.isnan(found) else found < flow

    def is_being_zeroed(self, scan: Scan) -> bool:
        return False

    def clipped_channels(self, scan: Scan) -> list[str]:
        return []

    def valves_moved_at(self) -> float:
        return -math.inf

    def open_wide(self) -> Activity[None]:
        """For a purge within a run."""
        yield from ()

    def keep_open(self, shutdown: Shutdown) -> None:
        """At each scan of the last purge."""

    def opens_by_itself(self) -> Iterable[Finding]:
        """Whether the air has a way through, if this program dies."""
        return ()

    def _air_temperature(self, scan: Scan) -> str | None:
        limits, found = self.rig.limits, scan.values[self.thermometer]
        if found < limits.min_temperature or found > limits.max_temperature:
            return (
                f"the {self.rig.called(self.thermometer)} reads {found - CELSIUS_ZERO:.1f} °C, "
                "which is outside what the rig allows. Check the room and that thermometer, or "
                "correct min_temperature and max_temperature under [limits] in rig.toml"
            )
        return None

    def _flow_is_held(self, scan: Scan) -> str | None:
        held, flow = self.source.held_flow, scan.values[self.channel]
        if held and flow < _FLOW_LOST * held:
            return (
                f"the airflow was lost: it is {flow / held:.0%} of what was set. Check what drives "
                "the air, the duct, and the lines of the flow's sensor"
            )
        return None
