"""What rig.toml must say where a tube, or a pair of its ports, has a gauge of its own."""

from rig.base.errors import KeyProblem
from rig.config.channels import Gauge
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.pressure_lines.settings import ISOLATE, PROBE_LINES, SWAP_LEGS
from rig.parts.settings import RigSettings
from rig.parts.stage.settings import StageSettings
from rig.parts.tubes import own_gauge, port_gauge

_OR_IN_TURNS = "Remove it, or remove tube from the gauges."
_SHARED_LINES = {PROBE_LINES: PROBE_LINES, SWAP_LEGS: SWAP_LEGS, ISOLATE: "leak_test"}


def check_own_tubes(rig: RigSettings) -> None:
    gauges = rig.head_gauges
    if not (first := next((name for name, each in gauges.items() if each.tube), None)):
        return
    if rig.part(FlowReferenceSettings).quantity != "Velocity":
        raise KeyProblem(f"channels.{first}.tube", "is only for a wind tunnel. Remove it.")
    for name, gauge in gauges.items():
        _check_gauge(rig, name, gauge, first)
    if own_gauge(rig, "standard") is None:
        message = 'the standard tube needs a gauge too. Add one with tube = "standard".'
        raise KeyProblem(f"channels.{first}.tube", message)
    if rig.find(StageSettings):
        message = "moves the tubes in turns, but one with its own gauge stays in the duct."
        raise KeyProblem("stage", f"{message} {_OR_IN_TURNS}")
    for line, key in _SHARED_LINES.items():
        if line in rig.lines:
            message = "is for tubes that share a gauge, and here each has its own."
            raise KeyProblem(key, f"{message} {_OR_IN_TURNS}")
    if not rig.duct.placement_uncertainty:
        raise KeyProblem(
            "duct.placement_uncertainty",
            "is needed, since the tubes are read at two places. Write by how much the velocity "
            'may differ between those places, like "0.5 %".',
        )


def check_port_gauges(rig: RigSettings) -> None:
    for name, gauge in rig.channels_of(Gauge).items():
        if not gauge.ports:
            continue
        is_tunnel = rig.part(FlowReferenceSettings).quantity == "Velocity"
        other = port_gauge(rig, gauge.ports)
        problems = (
            ("ports", not is_tunnel, "is only for a wind tunnel. Remove it."),
            ("ports", other != name, f"{other} is on those ports already. Remove one."),
            ("ports", gauge.by_hand, "is for a gauge that flowrig reads. Use a sheet instead."),
            ("tube", gauge.tube, "does not go with ports. Remove it."),
            ("valve", gauge.valve, "a gauge on a probe's ports is always connected. Remove it."),
            ("range", gauge.range[0] >= 0, 'must reach below zero, like ["-500 Pa", "500 Pa"].'),
        )
        for key, applies, message in problems:
            if applies:
                raise KeyProblem(f"channels.{name}.{key}", message)


def _check_gauge(rig: RigSettings, name: str, gauge: Gauge, first: str) -> None:
    if gauge.tube is None:
        raise KeyProblem(
            f"channels.{name}",
            f'names no tube, and {first} does. Add tube = "standard" or tube = "probe".',
        )
    if (other := own_gauge(rig, gauge.tube)) != name:
        message = f"{other} is on that tube already, and a tube can have only one. Remove one."
        raise KeyProblem(f"channels.{name}.tube", message)
    if gauge.by_hand:
        message = "is for gauges that flowrig reads at the same time. Remove it from every gauge."
        raise KeyProblem(f"channels.{name}.tube", message)
    if gauge.valve is not None:
        message = "a tube's own gauge is always connected to it. Remove the valve."
        raise KeyProblem(f"channels.{name}.valve", message)
