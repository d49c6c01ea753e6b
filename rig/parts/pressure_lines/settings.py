"""The [valves] of rig.toml. Where a valve is left out, a person changes the lines."""

from collections.abc import Iterable

from rig.blocks import steps
from rig.config.channels import Gauge
from rig.config.fields import OPERATOR, Duration, Name, Terminal
from rig.parts.settings import Line, PartSettings, RigSettings
from rig.parts.tubes import has_fixed_standard, regulates_on_standard_tube

ZERO, ORIFICE_ZERO = "valves.zero", "valves.orifice_zero"
PROBE_LINES, SWAP_LEGS = "valves.probe_lines", "valves.swap_legs"
ISOLATE = "leak_test.isolate"


class ValveSettings(PartSettings):
    """This table names the solenoid valves in the pressure lines, each by the relay or digital
    output that switches it. One on another device is written like `"relays:3"`. Where a valve is
    left out, the operator is asked to change the lines."""

    device: Name = OPERATOR
    """The name of the device that switches the valves."""
    switch_time: Duration = 2.0
    """The time that a valve takes to switch."""
    zero: Terminal | None = None
    """The valve that joins the two ports of every gauge while it is on, so that the gauge's zero
    can be read. A rig that runs with nobody there needs it for its gauges."""
    orifice_zero: Terminal | None = None
    """The valve that joins the two ports of the flow reference's gauge while it is on. Without it,
    that gauge is zeroed with the flow stopped. Fit it if a flow controller leaks when it is shut.
    """
    probe_lines: Terminal | None = None
    """The valve that connects the gauges to the probe while it is on, and to the standard tube
    while it is off."""
    swap_legs: Terminal | None = None
    """The valve that swaps a Type S tube's two lines while it is on, so that leg B is the impact
    leg."""

    def lines(self, rig: RigSettings) -> dict[str, Line]:
        keys = ("zero", "orifice_zero", "probe_lines", "swap_legs")
        return rig.lines_on(self.device, {f"valves.{key}": getattr(self, key) for key in keys})

    def refusal(self, rig: RigSettings, step: steps.Step) -> str | None:
        if isinstance(step, steps.LeakCheck) and ISOLATE not in rig.lines:
            return "this needs a leak tester, and this rig has no [leak_test]."
        return None

    def tasks_by_hand(self, rig: RigSettings, step: steps.Step) -> Iterable[str]:
        to_probe = isinstance(step, steps.Position) and step.tube == "probe"
        regulates = isinstance(step, steps.SetFlow) and regulates_on_standard_tube(rig)
        to_standard = regulates and not has_fixed_standard(rig)
        if (to_probe or to_standard) and None in (self.probe_lines, self.swap_legs):
            yield "change the pressure lines"
        names_a_gauge = any(name in rig.channels_of(Gauge) for name in steps.channels_read(step))
        if (regulates or names_a_gauge or isinstance(step, steps.Zero)) and self.zero is None:
            yield "change the pressure lines"

    def preparation_time(self, rig: RigSettings) -> float:
        return self.switch_time
