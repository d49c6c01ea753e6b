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
    isolate: Terminal
    pressurise: Terminal
    evacuate: Terminal
    ports: dict[Name, Terminal] = Field(default_factory=dict)  # each puts one on the impact line
    allowed_drop: Pressure = 2.5 * MM_OF_WATER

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
