"""The [leak_test] of rig.toml."""

from pydantic import Field

from rig.base.units import MM_OF_WATER
from rig.blocks import steps
from rig.config.channels import LeakGauge
from rig.config.fields import Name, Pressure, Terminal
from rig.parts.asked import Forecast
from rig.parts.gauges.settings import rise_time, switching_time
from rig.parts.pressure_lines.settings import ValveSettings
from rig.parts.settings import Line, PartSettings, RigSettings


class LeakTestSettings(PartSettings):
    """This table names the valves of an automatic leak tester, which are on the device of
    `[valves]`. It needs a channel with the role `leak-gauge`. Without this table, the operator or
    the job confirms each leak check."""

    isolate: Terminal
    """The valve that seals the pressure lines at the tube."""
    pressurise: Terminal
    """The valve that puts pressure on the impact line."""
    evacuate: Terminal
    """The valve that puts suction on the static line."""
    ports: dict[Name, Terminal] = Field(default_factory=dict)
    """The valves that put the further ports of a five-hole probe on the impact line, such as
    `{ P3 = 8, P4 = "relays:1" }`. For a port without one, the operator or the job confirms that it
    is tight."""
    allowed_drop: Pressure = 2.5 * MM_OF_WATER
    """The most pressure that a line may lose in 15 s. The federal methods have their own limit,
    which takes the place of this one."""

    def check(self, rig: RigSettings) -> None:
        rig.require_one(LeakGauge, "leak-gauge")

    def lines(self, rig: RigSettings) -> dict[str, Line]:
        keys = ("isolate", "pressurise", "evacuate")
        valves = {f"leak_test.{key}": getattr(self, key) for key in keys}
        valves |= {f"leak_test.ports.{port}": each for port, each in self.ports.items()}
        return rig.lines_on(rig.part(ValveSettings).device, valves)

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if isinstance(step, steps.LeakCheck) and step.port and step.port not in self.ports:
            return f"this needs a valve for the port {step.port}. Add it to leak_test.ports."
        return None

    def time_for(self, rig: RigSettings, step: steps.Step, forecast: Forecast) -> float:
        if not isinstance(step, steps.LeakCheck):
            return 0.0
        return 4 * switching_time(rig) + rise_time(rig, forecast) + step.hold
