"""rig.toml as a whole. A kind of part that has a table is registered here."""

from functools import cached_property
from types import UnionType
from typing import Any, Self

from pydantic import Field, model_validator

from rig.base.errors import KeyProblem
from rig.base.names import in_words
from rig.config.channels import DERIVED_UNITS, Gauge, Thermometer
from rig.config.fields import Name
from rig.config.sections import StandardTube
from rig.config.validation import suggestion
from rig.lab import consistency
from rig.parts.ambient.settings import AmbientSettings
from rig.parts.duct_temperature.settings import DuctTemperatureSettings
from rig.parts.fan.settings import FanSettings
from rig.parts.flow_controller.settings import FlowControllerSettings
from rig.parts.flow_monitor.settings import MonitorSettings
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_reference.single import SingleReferenceSettings
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.gauges.settings import GaugeSettings
from rig.parts.heater.settings import HeaterSettings
from rig.parts.iso_5167.settings import Iso5167Settings
from rig.parts.laminar_element.settings import LaminarSettings
from rig.parts.leak_tester.settings import LeakTestSettings
from rig.parts.orifices.settings import OrificeSettings
from rig.parts.pressure_lines.settings import ValveSettings
from rig.parts.reference_meter.settings import MeterSettings
from rig.parts.settings import PartSettings, RigSettings
from rig.parts.stage.hand_axes import HandAxesSettings, HandAxis
from rig.parts.stage.settings import HandPlacementSettings, StageSettings

# What a procedure may name in `needs`: the part, and the key and message for a rig that lacks it.
_MISSING = "is missing. This procedure needs a rig with"
_NAMED_PARTS: dict[str, tuple[type | UnionType, str, str]] = {
    "flow_reference": (
        OrificeSettings | SingleReferenceSettings,  # those that bring a budget
        "",
        "this procedure needs a reference for volume flow: [orifices], [iso_5167], "
        '[laminar_element], or a channel with role = "reference-meter".',
    ),
    "gauge": (Gauge, "channels", 'this procedure needs one with role = "gauge". Add it.'),
    "heater": (HeaterSettings, "heater", f"{_MISSING} a heater."),
    "leak_test": (LeakTestSettings, "leak_test", f"{_MISSING} a leak tester."),
    "orifices": (OrificeSettings, "orifices", f"{_MISSING} orifice plates."),
    "stage": (StageSettings, "stage", f"{_MISSING} a stage."),
    "tunnel": (
        MonitorSettings,
        "",
        "this procedure needs a wind tunnel, and this rig sets a volume flow.",
    ),
}
_VALVES = {
    "valves.zero": "gauge zero",
    "valves.orifice_zero": "flow reference zero",
    "valves.probe_lines": "lines to the probe",
    "valves.swap_legs": "probe’s lines swapped",
    "leak_test.isolate": "leak check seal",
    "leak_test.pressurise": "leak check pressure",
    "leak_test.evacuate": "leak check suction",
}


class RigConfig(RigSettings):
    """A rig has one flow source and one flow reference. With no reference named, it is a tunnel."""

    fan: FanSettings | None = None
    flow_controller: FlowControllerSettings | None = None
    ambient: AmbientSettings
    valves: ValveSettings = ValveSettings()
    standard_tube: StandardTube | None = None
    leak_test: LeakTestSettings | None = None
    stage: StageSettings | None = None
    hand_axes: dict[Name, HandAxis] = Field(default_factory=dict)
    orifices: OrificeSettings | None = None
    iso_5167: Iso5167Settings | None = None
    laminar_element: LaminarSettings | None = None
    heater: HeaterSettings | None = None

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        consistency.check(self, self.standard_tube)
        return self

    @cached_property
    def parts(self) -> list[PartSettings]:
        """They are asked in this order, and the first refusal is the one that is shown."""
        tables = [getattr(self, key) for key in type(self).model_fields]
        references = [each for each in tables if isinstance(each, FlowReferenceSettings)]
        references += MeterSettings.all_of(self)
        listed = [
            self.fan,
            self.flow_controller,
            self.heater,
            *(references or [MonitorSettings()]),
            DuctTemperatureSettings(),
            self.stage or HandPlacementSettings(),
            HandAxesSettings(axes=self.hand_axes) if self.hand_axes else None,
            GaugeSettings(),
            self.leak_test,
            self.valves,
            self.ambient,
        ]
        others = [x for x in tables if isinstance(x, PartSettings) and x not in listed]
        return [each for each in listed if each is not None] + others

    def lack_of(self, name: str) -> KeyProblem | None:
        """What to say if the rig lacks a part that a procedure needs."""
        if name not in _NAMED_PARTS:
            hint = suggestion(name, list(_NAMED_PARTS))
            return KeyProblem("", f'the procedure needs "{name}", which is no part. {hint}')
        kind, key, message = _NAMED_PARTS[name]
        has_it = any(isinstance(each, kind) for each in (*self.parts, *self.channels.values()))
        return None if has_it else KeyProblem(key or self.flow_reference.table, message)

    @cached_property
    def panel(self) -> dict[str, Any]:
        """The parts' shares of the console's page. Lists are joined. Else the last holds."""
        air = self.only(Thermometer)[0]
        temperature = {"title": "Air", "channel": air}
        found: dict[str, Any] = {"air": air, "temperature": temperature, "controls": [], "slots": 0}
        for part in self.parts:
            for key, value in part.panel(self).items():
                found[key] = [*found.get(key, []), *value] if isinstance(value, list) else value
        with_valves = [x for x in reversed(self.parts) if x.lines_key == "valves.device"]
        valves = [key for part in with_valves for key in part.lines(self)]
        called = {name: self.called(name) for name in (*self.channels, *DERIVED_UNITS)}
        called |= {key: self._valve_called(key) for key in valves}
        return found | {"valves": valves, "called": called}

    def _valve_called(self, key: str) -> str:
        if key in _VALVES:
            return _VALVES[key]
        name = key.removesuffix(".valve")
        if name.startswith("channels."):
            return self.called(name.removeprefix("channels."))
        if name.startswith("orifices.plates."):
            return f"plate {name.removeprefix('orifices.plates.')}"
        if name.startswith("leak_test.ports."):
            return f"leak check of {name.removeprefix('leak_test.ports.')}"
        return in_words(name.rpartition(".")[2])

    @cached_property
    def flow_source(self) -> FlowSourceSettings:
        return self.part(FlowSourceSettings)

    @cached_property
    def flow_reference(self) -> FlowReferenceSettings:
        return self.part(FlowReferenceSettings)

    @cached_property
    def flow_channel(self) -> str:
        return self.flow_reference.channel(self)
