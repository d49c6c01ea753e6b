"""The rig.toml that fits the answers. What was not asked is an example, sized to suit them."""

import math
from collections.abc import Iterator
from datetime import date

from rig.base import units
from rig.commissioning.new_lab.draft import DESCRIBED, Draft, DraftTable
from rig.commissioning.new_lab.questions import DRIVE_PRESETS, Answers
from rig.commissioning.new_lab.sizes import figure, fit_gauge, litres, round_up, scaled
from rig.commissioning.new_lab.wiring import Wiring
from rig.config.presets import shipped
from rig.metrology.air import ROOM_DENSITY
from rig.metrology.iso_5167 import Throat

_HEADING = """\
# This file describes your rig. flowrig init wrote it from your answers, and it already works on the
# simulated rig. Whatever you were not asked is only an example. Before a real run, go through it:
#   1. Enter the lab's address, and each instrument's port. flowrig ports lists the ports.
#   2. Enter each sensor's input, signal and range, and each register address.
#   3. Copy each reference's figures from its certificate, also those of the flow reference.
# After each change, run flowrig check --simulate. It names the line of any mistake, and draws the
# rig as it is described here. docs/your-rig.md works through an example."""
_OF_A_HEATER = """\
# A heater also needs an airflow switch, an over-temperature cut-out and an emergency stop that work
# with the computer off. Read docs/safety.md before you switch it on."""
_SECTIONS = {
    "": ("lab", "duct", "limits", "settling"),
    "Instruments. docs/hardware.md lists the presets, and how to describe others.": ("devices",),
    "Parts": (),  # all others
    "Channels": ("channels",),
    "References. Uncertainties are expanded, with k = 2; per cent is of reading.": ("references",),
}
_EXAMPLE = "This is an example. Enter your own."
_KEEPS_RUNNING = "Remove the first # once its time-out is switched off."
_ABOVE_HIGHEST_HEAD = 1.025  # so that the highest flow is not at the very limit
_PROBE_HEADS = 1.5, 4.0  # velocity heads that a Type S tube reads, and a hot averaging probe
_SPARE = 1.1  # of the highest flow, for a reference's own margins
_PIPE_VELOCITY, _BETA, _SMALLEST_PIPE = 12.0, 0.6, 0.0525  # of the example for ISO 5167
_HEATED_TEMPLATE_FLOW = 0.02  # m³/s, the most that its heater can bring to 150 °C


def fitted_rig(answers: Answers, today: date) -> str:
    rig = _FittedRig(answers, today)
    rig.build()
    return "\n".join(rig.lines()) + "\n"


class _FittedRig:
    def __init__(self, answers: Answers, today: date) -> None:
        self._answers = answers
        self._draft = Draft(today)
        self._take = self._draft.take
        self._wiring = Wiring(self._draft, answers)

    def build(self) -> None:
        answers = self._answers
        self._take("small-tunnel", "lab").set(name=answers.lab)
        if answers.is_tunnel:
            self._tunnel()
        else:
            self._flow_rig()
        if answers.is_heated:
            self._heater()
        if answers.barometer == "person":
            ambient = self._take("small-tunnel", "ambient").set(device="operator")
            ambient.explain("device", "You type the barometer's and the hygrometer's readings.")
        else:
            template = "small-heated" if answers.barometer == "ptu300" else "flow-bench"
            self._take(template, "devices.barometer")
            self._take("small-heated", "ambient")
        if answers.source == "hand":
            settling = self._take("manual", "settling").set(zero_limit=None)
            settling.explain("flow_tolerance", "You must set the fan this near to its target.")
        self._number_ports()
        self._references()

    def lines(self) -> Iterator[str]:
        yield _HEADING
        if self._answers.is_heated:
            yield _OF_A_HEATER
        named = [kind for kinds in _SECTIONS.values() for kind in kinds]
        for title, kinds in _SECTIONS.items():
            if kinds:
                names = [x for kind in kinds for x in self._tables_of(kind)]
            else:
                names = [x for x in self._draft.tables if x.partition(".")[0] not in named]
            if title and names:
                yield f"\n{f'# ---- {title} ':-<94}"
            for name in names:
                yield ""
                yield from self._draft.lines_of(name)

    def _tables_of(self, kind: str) -> list[str]:
        """The table itself comes before those within it."""
        names = [name for name in self._draft.tables if name.partition(".")[0] == kind]
        return sorted(names, key=lambda name: name != kind)

    def _channel(
        self, template: str, name: str, into: str = "", offered: bool = False
    ) -> DraftTable:
        into = into or name
        table = self._take(template, f"channels.{name}", into=f"channels.{into}", offered=offered)
        self._wiring.connect(into, table)
        return table

    def _tunnel(self) -> None:
        answers, top = self._answers, self._answers.highest
        duct = self._take("small-tunnel", "duct").set(diameter=answers.duct[0])
        if len(answers.duct) == 2:
            duct.set(
                diameter=None, shape="rectangular", width=answers.duct[0], height=answers.duct[1]
            )
            duct.put_first("shape", "width", "height")
        # Certificates state these, so an example must not stand in for them.
        duct.turn_off("constant_length", "clear_upstream", "clear_downstream")
        lowest = top / (5 if answers.reader == "person" else 8)
        limits = self._take("small-tunnel", "limits").set(min_velocity=f"{figure(lowest, 1)} m/s")
        limits.set(max_velocity=f"{figure(top, 4)} m/s").explain("min_velocity", _EXAMPLE)
        fan = self._fan().set(pressure_at_full_speed=None, flow_at_full_speed=None)
        if answers.source != "hand":
            fan.set(velocity_at_full_speed=f"{figure(_SPARE * top)} m/s")
            fan.explain(
                "velocity_at_full_speed", "This is a first guess, which the standard tube corrects."
            )
        self._take("small-tunnel", "standard_tube")
        pressure = _PROBE_HEADS[0] * ROOM_DENSITY * top**2 / 2
        fit_gauge(gauge := self._channel("small-tunnel", "gauge"), pressure)
        if answers.gauges == "two":
            gauge.set(tube="standard")
            fit_gauge(self._channel("small-tunnel", "probe_gauge", offered=True), pressure)
            duct.explain(
                "placement_uncertainty",
                "The velocity may differ so much between the tubes (k = 2).",
            )
        self._channel("small-tunnel", "air")

    def _flow_rig(self) -> None:
        answers, top = self._answers, self._answers.highest
        template = "small-heated" if answers.is_heated else "flow-bench"
        duct = self._take(template, "duct").set(name=None, diameter=answers.duct[0])
        duct.comment = ""
        if answers.is_heated:  # budgets rest on these, so an example must not stand in for them
            duct.turn_off("thermometer_diameter", "thermometer_immersion", "thermometer_emissivity")
        else:
            self._take("flow-bench", "settling")
        if answers.source == "controller":
            self._take("flow-bench", "devices.controller", into="devices.flow_controller")
            source = self._take("flow-bench", "flow_controller")
            source.set(device="flow_controller", range=self._standard_range())
            source.explain("output", "").explain("range", "Copy this from its label.")
        else:
            source = self._fan()
        references = {"plate": self._plate, "iso": self._iso_5167, "laminar": self._laminar}
        loss = references.get(answers.reference, self._meter)()
        if answers.source != "controller":
            source.set(velocity_at_full_speed=None, flow_at_full_speed=litres(6 * top))
            source.set(pressure_at_full_speed=f"{figure(3 * loss, 2)} Pa")
            source.explain(
                "flow_at_full_speed", "From the fan's data sheet, take its flow when blowing freely"
            )
            source.explain("pressure_at_full_speed", "and its pressure with the outlet shut.")
        if answers.gauges == "one":
            pressure = _PROBE_HEADS[1] * ROOM_DENSITY * answers.duct_velocity**2 / 2
            fit_gauge(self._channel("flow-bench", "probe"), max(pressure, 5.0))
        air = self._channel("flow-bench", "air").explain(
            "role", "It is in the air at the flow reference."
        )
        if answers.is_heated:
            air.set(reference="TC-1").template = "small-heated"  # which has that reference
        if answers.reader != "person":
            self._channel("flow-bench", "item_1")

    def _fan(self) -> DraftTable:
        match self._answers.source, self._answers.reader:
            case "hand", _:
                return self._take("manual", "fan")
            case "acs550", _:
                self._take("tunnel", "devices.drive")
                return self._take("small-tunnel", "fan")
            case preset, _ if preset in DRIVE_PRESETS:
                drive = self._take("small-tunnel", "devices.drive").set(preset=preset)
                drive.explain("preset", "docs/hardware.md says what to set at its keypad.")
                if self._answers.is_heated and not shipped()[preset].get("keeps_running"):
                    drive.set(keeps_running=True).turn_off("keeps_running")
                    drive.explain("keeps_running", _KEEPS_RUNNING)
                return self._take("small-tunnel", "fan")
            case "modbus", _:
                drive = self._take(DESCRIBED, "devices.drive")
                if not self._answers.is_heated:
                    drive.comment = ""  # which is about cooling a heater
                return self._take(DESCRIBED, "fan")
        fan = self._take("small-tunnel", "fan", offered=True)
        # A LabJack's watchdog would stop the fan, which a hot heater needs.
        if self._answers.reader == "labjack" and not self._answers.is_heated:
            fan.set(device="labjack", output="DAC0", signal=["0 V", "5 V"], run="FIO0")
            return fan.explain("signal", "A LabJack gives 5 V at most. Set the drive to match.")
        if self._answers.reader == "keysight":
            fan.set(device="scanner", output=304, run=208).explain(
                "output", "This is an analog output of a 34907A card."
            )
            return fan.explain("run", "This relay of a 34903A card starts the drive.")
        if self._answers.reader == "ni":
            return fan.set(device="daq", output="cDAQ1Mod6/ao0", run=self._wiring.ni_line())
        self._take("small-tunnel", "devices.module", offered=True)
        return fan

    # Each flow reference gives the pressure that it loses at the highest flow.

    def _plate(self) -> float:
        orifices = self._draft.add("orifices")
        plate = self._take("small-heated", "orifices.plates.1")
        head, flow = plate["pressures"][-2], plate["flows"][-2]
        orifices.set(highest_pressure=scaled(head, _ABOVE_HIGHEST_HEAD))
        orifices.explain(
            "highest_pressure", "flowrig goes no higher. Keep it below the gauge's range."
        )
        factor = _SPARE * self._answers.highest / units.to_si(flow, "m^3/s")
        plate.set(flows=[scaled(each, factor, 4) for each in plate["flows"]])
        self._channel("small-heated", "orifice")
        return units.to_si(head, "Pa")

    def _laminar(self) -> float:
        element = self._take("flow-bench", "laminar_element")
        head = units.to_si(element["highest_pressure"], "Pa")
        flow = units.to_si(element["b"], "m^3/s/Pa") * head
        factor = _SPARE * self._answers.highest / flow
        element.set(b=scaled(element["b"], factor), c=scaled(element["c"], factor))
        self._element_channels(head)
        return head

    def _iso_5167(self) -> float:
        top = _SPARE * self._answers.highest
        pipe = max(math.sqrt(4 * top / math.pi / _PIPE_VELOCITY), _SMALLEST_PIPE)
        element = self._take("flow-bench", "iso_5167", offered=True)
        element.set(
            pipe_diameter=f"{figure(1000 * pipe)} mm", bore=f"{figure(1000 * _BETA * pipe)} mm"
        )
        element.explain("pipe_diameter", _EXAMPLE).explain("bore", _EXAMPLE)
        element.explain("kind", "docs/flow-references.md lists the other kinds.")
        throat = Throat(element["kind"], element["tappings"], pipe, _BETA * pipe)
        head = throat.head(top * ROOM_DENSITY, 101_325.0, ROOM_DENSITY, 1.8e-5)
        self._element_channels(head)
        return head

    def _element_channels(self, head: float) -> None:
        fit_gauge(self._channel("flow-bench", "element"), head)
        if self._answers.reader != "person":
            self._channel("flow-bench", "inlet")

    def _meter(self) -> float:
        if self._answers.reference == "controller":
            meter = self._take("flow-bench", "channels.meter", offered=True)
            meter.set(device="flow_controller").explain(
                "role", "This is the flow controller's own reading."
            )
        else:
            meter = self._channel("flow-bench", "meter", offered=True).explain("role", "")
        meter.set(range=self._standard_range(), reference="METER-1").comment = ""
        if self._answers.is_heated:
            meter.set(frozen_after="30 s")
            meter.explain(
                "frozen_after", "A reading that is unchanged for this long counts as dead."
            )
        meter.set(pressure_loss="200 Pa").explain(
            "pressure_loss", "It loses this much at the top of its range."
        )
        return 200.0

    def _standard_range(self) -> list[str]:
        return ["0 slpm", f"{figure(round_up(60_000 * _SPARE * self._answers.highest))} slpm"]

    def _heater(self) -> None:
        factor = self._answers.highest / _HEATED_TEMPLATE_FLOW
        controller = self._take("small-heated", "devices.controller")
        controller.explain("preset", "This is an example. docs/hardware.md lists the others.")
        heater = self._take("small-heated", "heater")
        bands = [x | {"flow": scaled(x["flow"], factor, 2)} for x in heater["minimum_flow"]]
        heater.set(power=scaled(heater["power"], factor, 2), minimum_flow=bands)
        heater.comment = "# Take its power and minimum flows from its own data sheet."
        if self._answers.reader != "ni":
            heartbeat = self._take("small-heated", "heater.heartbeat")
            heartbeat.comment = "# This timer relay cuts the heat if the computer dies."
        valves = self._take("small-heated", "valves")
        has_element = self._answers.reference != "meter"
        if self._answers.reader == "ni":
            line = self._wiring.ni_line
            heater.set(contactor={"device": "daq", "line": line()})
            valves.set(device="daq", zero=line(), orifice_zero=line())
            contacts = self._take("heated", "channels")
            contacts.entries = {x: contacts.entries[x] for x in ("emergency_stop", "airflow")}
        else:
            switches = self._take("small-heated", "devices.io")
            switches.set(**{} if has_element else {"lines.orifice_zero": None})
            contacts = self._take("small-heated", "channels")
            contacts.entries = {
                x: y for x, y in contacts.entries.items() if y.value["device"] == "io"
            }
        contacts.comment = "# Each contact is closed while all is well."
        valves.set(**{} if has_element else {"orifice_zero": None})
        for name, reference in (("duct_1", "TC-2"), ("duct_2", "TC-3")):
            self._channel("heated", name).set(reference=reference).template = "small-heated"
        self._channel("heated", "outlet")

    def _number_ports(self) -> None:
        devices = (self._draft.tables[name] for name in self._tables_of("devices"))
        for number, device in enumerate((x for x in devices if "port" in x.entries), start=3):
            device.set(port=f"COM{number}")

    def _references(self) -> None:
        users = [table for table in self._draft.tables.values() if "reference" in table.entries]
        for number, user in enumerate(users, start=1):
            key = f"references.{user['reference']}"
            if user["reference"] == "BORE-1":
                table = self._take("flow-bench", "references.LFE-1", into=key)
                table.set(description="Dimensions of the orifice", uncertainty=None, drift=None)
            elif user["reference"] == "METER-1":
                table = self._take("flow-bench", "references.LFE-1", into=key)
                table.set(description="Reference flow meter")
            else:
                table = self._take(user.template, key, offered=user["reference"] == "DP-2")
            without_range = (
                table["description"].partition(",")[0].replace("at the plate", "in the air")
            )
            table.set(description=without_range, certificate=f"EXAMPLE-{number}")
