"""What rig.toml says of a rig, as the twin's settings. Numbers are in SI.

Only what the lab has stated goes over. What the twin makes of it, and its errors, are its own.
"""

from typing import Any

from rig.config import channels as roles
from rig.hardware.twin_channels import channel_tables, expanded_share
from rig.hardware.twin_devices import device_tables, place
from rig.lab.rig_file import RigConfig
from rig.parts.driven import DrivenSettings
from rig.parts.heater.settings import HeaterSettings
from rig.parts.laminar_element.settings import LaminarSettings
from rig.parts.orifices.settings import OrificeSettings
from rig.parts.stage.settings import Insertion, LinearAxis

Tables = dict[str, Any]

_ATMOSPHERE = 101_325.0
_UNCALIBRATED_TUBE = 0.99, 0.01  # its coefficient, and how far Method 2 allows it to be off
_OF_A_THROAT = {
    "kind",
    "tappings",
    "pipe_diameter",
    "pipe_diameter_uncertainty",
    "bore",
    "bore_uncertainty",
}
# The rig that the twin's heater and its controller were tuned for.
_TUNED_POWER, _TUNED_FLOW, _TUNED_BAND, _TUNED_DIAMETER, _TUNED_LENGTH = 6e3, 2e-3, 200, 0.0805, 1.5


def is_a_tunnel(rig: RigConfig) -> bool:
    return rig.flow_reference.quantity == "Velocity"


def describe(rig: RigConfig) -> Tables:
    barometer = rig.references[rig.ambient.reference]
    devices = device_tables(rig)
    is_described = devices.get(rig.ambient.device, {}).get("model") == "described"
    tables = {
        "room": _room(rig),
        "barometer": {
            "uncertainty": 2 * barometer.as_calibrated(_ATMOSPHERE),
            "humidity_uncertainty": rig.ambient.humidity_uncertainty,
            "device": rig.ambient.device if is_described else None,
        },
        "devices": devices,
        "channels": channel_tables(rig),
        "fan": {"ramp_time": rig.flow_source.ramp_time, "analog": _analog(rig.flow_source)},
    }
    if tables["fan"]["analog"]:
        tables["fan"]["analog"]["run"] = _line(rig, "fan.run")
    own = _tunnel(rig) if is_a_tunnel(rig) else _duct_rig(rig)
    return tables | own | {"fan": tables["fan"] | own["fan"]}


def _room(rig: RigConfig) -> Tables:
    """A usual one, unless the lab's limits say that its own is otherwise."""
    limits, room = rig.limits, {}
    if not limits.min_pressure < 100_500 < 101_300 < limits.max_pressure:
        room["pressure"] = (limits.min_pressure + limits.max_pressure) / 2
    if not limits.min_temperature < 292.65 < 295.65 < limits.max_temperature:
        room["temperature"] = (limits.min_temperature + limits.max_temperature) / 2
    return room


def _line(rig: RigConfig, key: str) -> str | None:
    return place(*rig.lines[key]) if key in rig.lines else None


def _analog(part: DrivenSettings) -> Tables | None:
    if part.output is None or part.signal is None:
        return None
    return {"output": place(part.device, part.output), "signal": part.signal[:2]}


def _tunnel(rig: RigConfig) -> Tables:
    assert rig.fan and rig.limits.max_velocity
    valves = {key: _line(rig, f"valves.{key}") for key in ("probe_lines", "swap_legs", "zero")}
    valves |= {x: _line(rig, f"leak_test.{x}") for x in ("isolate", "pressurise", "evacuate")}
    ports = rig.leak_test.ports if rig.leak_test else {}
    wired_ports = {name: _line(rig, f"leak_test.ports.{name}") for name in ports}
    by_hand = {
        name: {"resolution": axis.resolution, "uncertainty": axis.uncertainty or 0.0}
        for name, axis in rig.hand_axes.items()
    }
    full_speed = rig.fan.velocity_at_full_speed or 28 / 26 * rig.limits.max_velocity
    return {
        "fan": {"velocity_at_full_speed": full_speed},
        "standard": _standard_tube(rig),
        "valves": valves | {"switch_time": rig.valves.switch_time, "ports": wired_ports},
        "stage": _stage(rig) | {"by_hand": by_hand},
        "flow_map": {"largest_angle": rig.duct.flow_angle or 0.0},
    }


def _standard_tube(rig: RigConfig) -> Tables:
    cp, uncertainty = _UNCALIBRATED_TUBE
    tube = rig.references[rig.standard_tube.reference] if rig.standard_tube else None
    if tube and tube.coefficient:
        cp, uncertainty = tube.coefficient, 2 * tube.as_calibrated(tube.coefficient)
    placement = rig.duct.placement_uncertainty
    return {"cp": cp, "uncertainty": uncertainty, "placement_uncertainty": placement}


def _stage(rig: RigConfig) -> Tables:
    radius = rig.duct.equivalent_diameter / 2
    if (stage := rig.stage) is None:
        return {"duct_radius": radius}
    axes: dict[str, Tables] = {}
    for name, axis in stage.every_axis.items():
        axes[name] = {"address": axis.address, "axis": axis.axis}
        axes[name] |= {"step": axis.step} if isinstance(axis, LinearAxis) else {"rotary": True}
        if isinstance(axis, Insertion):
            axes[name]["centre"] = axis.inserted
    for name, named in stage.axes.items():
        axes[name] |= {"zero": named.zero, "uncertainty": named.uncertainty or 0.0}
    strokes = stage.standard.inserted, stage.probe.inserted
    slides = [x.zero + x.range[1] for x in stage.axes.values() if isinstance(x, LinearAxis)]
    return {
        "axes": axes,
        "slots": stage.carriage.slots,
        "side_a": stage.turn.side_a,
        "duct_radius": min(radius, 0.95 * min(strokes)),  # home is outside the duct
        "travel": 1.25 * max(*strokes, *stage.carriage.slots, *slides),
        "speed": 1.25 * max(strokes) / stage.stroke_time,
    }


def _duct_rig(rig: RigConfig) -> Tables:
    duct, valves = rig.duct, rig.valves
    tables: Tables = {
        "duct": {
            "fitted": duct.name,
            "diameters": {duct.name: duct.equivalent_diameter, **duct.others},
            "wall_lag": rig.settling.wall_lag,
        },
        "zero_valves": {
            "probe": _line(rig, "valves.zero"),
            "orifice": _line(rig, "valves.orifice_zero"),
            "switch_time": valves.switch_time,
        },
    }
    if fan := rig.fan:
        tables["fan"] = fan.model_dump(include={"pressure_at_full_speed", "flow_at_full_speed"})
    if controller := rig.flow_controller:
        state = controller.standard_temperature, controller.standard_pressure
        standard = dict(zip(("temperature", "pressure"), state, strict=True))
        tables["flow_controller"] = {"range": controller.range[1], "standard": standard}
        tables["fan"] = {"curve_error": 0.01, "lag": 0.5, "noise": 0.001}
    if rig.orifices:
        tables["orifices"] = _plates(rig, rig.orifices)
    if rig.iso_5167:
        tables["iso_5167"] = rig.iso_5167.model_dump(include=_OF_A_THROAT)
    if rig.laminar_element:
        tables["laminar_element"] = _laminar_element(rig, rig.laminar_element)
    if rig.heater:
        size = rig.heater.minimum_flow[0].flow / _TUNED_FLOW
        # The air takes as long to reach the probe as in the rig that the controller is tuned for.
        length = _TUNED_LENGTH * size * (_TUNED_DIAMETER / duct.equivalent_diameter) ** 2
        tables["duct"] |= {"size": size, "length": length}
        tables["heater"] = _heater(rig, rig.heater)
        tables["controller"] = _controller(rig, rig.heater, size)
    return tables


def _plates(rig: RigConfig, orifices: OrificeSettings) -> Tables:
    valves, plates = orifices.valves(rig), {}
    for name, plate in orifices.plates.items():
        heads = [each / plate.density for each in plate.pressures]
        plates[name] = {
            "table": list(zip(plate.flows, heads, strict=True)),
            "uncertainty": expanded_share(rig, plate.reference),
            "valve": place(*valves[name]) if valves else None,
            "normally_open": plate.normally_open,
        }
    by_hand = None if valves else orifices.largest
    return {"plates": plates, "switch_time": orifices.switch_time, "by_hand": by_hand}


def _laminar_element(rig: RigConfig, element: LaminarSettings) -> Tables:
    heads, flows = element.pressures, element.flows
    if not (heads and flows):
        assert element.highest_pressure and element.b and element.c is not None
        heads = tuple(element.highest_pressure * n / 20 for n in range(1, 21))
        flows = tuple(element.b * head + element.c * head**2 for head in heads)
    return {
        "table": list(zip(flows, heads, strict=True)),
        "temperature": element.standard_temperature,
        "uncertainty": expanded_share(rig, element.reference),
    }


def _heater(rig: RigConfig, heater: HeaterSettings) -> Tables:
    tables: Tables = {
        "power": heater.power,
        "element_lag": rig.settling.heater_lag,
        "contactor": place(*heater.contactor_line),
        "cut_out": heater.max_temperature + 100,
        "least_flow": 0.75 * heater.minimum_flow[0].flow,
    }
    if relay := heater.heartbeat:
        tables["heartbeat"] = {"line": place(relay.device, relay.line), "timeout": relay.timeout}
    return tables


def _controller(rig: RigConfig, heater: HeaterSettings, size: float) -> Tables:
    """Its own sensor is like the duct's first."""
    sensor = rig.only(roles.DuctThermometer)[1]
    analog = _analog(heater)
    return {
        "proportional_band": _TUNED_BAND * heater.power / _TUNED_POWER / size,
        "analog": analog and analog | {"range": heater.range},
        "sensor_lag": sensor.time_constant,
        "sensor_uncertainty": 2 * rig.references[sensor.reference].as_calibrated(0.0),
    }
