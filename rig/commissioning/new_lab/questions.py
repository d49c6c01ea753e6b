"""What `flowrig init` asks. Each question offers only what goes with the answers before it."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter, ValidationError

from rig.base import units
from rig.config.fields import Name

DRIVE_PRESETS = {
    "abb-acs580": "an ABB ACS580",
    "danfoss-fc": "a Danfoss FC",
    "siemens-v20": "a Siemens V20",
}
_TWO_SIDES = "Type a diameter, or two sides, like 400 mm x 300 mm."
_FASTEST_IN_A_DUCT = 60.0  # m/s
_LEAST_BY_ISO_5167 = 0.015  # m³/s: its smallest pipe then has room above its least Reynolds number


@dataclass(frozen=True)
class Answers:
    """What is not asked keeps its value here."""

    kind: str = ""
    source: str = ""
    reference: str = "standard tube"
    heater: str = "no"
    gauges: str = "one"
    reader: str = ""
    sensor: str = "pt100"
    barometer: str = ""
    duct: tuple[str, ...] = ()  # as typed: a diameter, or a width and a height
    highest: float = 0.0  # velocity or flow, in SI
    lab: str = ""

    @property
    def is_tunnel(self) -> bool:
        return self.kind == "tunnel"

    @property
    def is_heated(self) -> bool:
        return self.heater == "yes"

    @property
    def duct_velocity(self) -> float:
        if self.is_tunnel:
            return self.highest
        return self.highest / _area(self.duct[0])


@dataclass(frozen=True)
class Question:
    key: str  # of `Answers`
    text: str
    choices: dict[str, str]  # by value: how it is offered. Empty if the answer is typed.
    usual: str = "1"  # what Enter alone gives
    read: Callable[[str, Answers], Any] | None = None

    def understand(self, typed: str, earlier: Answers) -> Any:
        """Raises ValueError with what to type instead."""
        typed = typed.strip() or self.usual
        if self.read:
            return self.read(typed, earlier)
        for number, value in enumerate(self.choices, start=1):
            if typed.casefold().removesuffix(".") in (str(number), value):
                return value
        raise ValueError(f"Type a number from 1 to {len(self.choices)}.")


def next_question(answers: Answers, asked: int) -> Question | None:
    """`asked` questions have their answers."""
    return next((x for number, x in enumerate(_questions(answers)) if number == asked), None)


def _questions(so_far: Answers) -> Iterator[Question]:
    kinds = {
        "tunnel": "A wind tunnel, for Pitot tubes and anemometers",
        "flow": "A flow bench or a heated duct, for flow meters and averaging probes",
    }
    yield Question("kind", "What kind of rig is it?", kinds)
    yield Question("source", "What moves the air?", _sources(so_far))
    if so_far.is_tunnel:
        gauges = {"one": "One gauge, on each tube in turn", "two": "A gauge on each tube"}
        text = "What reads the standard Pitot tube and the probe that is being calibrated?"
        yield Question("gauges", text, gauges)
    else:
        yield Question("reference", "What measures the flow?", _references(so_far))
        if so_far.source not in ("hand", "controller"):  # neither can be relied on to cool one
            heaters = {"no": "No", "yes": "Yes, with a temperature controller on Modbus"}
            yield Question("heater", "Does it have a heater?", heaters)
        if not so_far.is_heated:
            gauges = {"one": "Yes", "none": "No, it is only for flow meters"}
            yield Question("gauges", "Does it have a pressure gauge for averaging probes?", gauges)
    yield Question("reader", "What reads the pressures and temperatures?", _readers(so_far))
    if so_far.is_heated and so_far.reader != "modbus":  # whose type is set in the module itself
        types = {f"type-{letter}": f"Type {letter.upper()}" for letter in "kjnet"}
        yield Question("sensor", "Which thermocouples does it have?", types)
    barometers = {
        "person": "A person types its readings, so the rig cannot be left alone",
        "ptu300": "By the computer, from a Vaisala PTU300",
        "other": "By the computer, from another barometer with a serial port",
    }
    yield Question("barometer", "How is the barometer read?", barometers)
    if so_far.is_tunnel:
        text = (
            "What is the duct's inside diameter, with its unit? "
            "For a rectangle, type both sides, like 400 mm x 300 mm."
        )
        yield Question("duct", text, {}, "305 mm", _duct)
        text = "What is the highest velocity that you will use, in a unit such as m/s or ft/min?"
        yield Question("highest", text, {}, "26 m/s", _velocity)
    else:
        yield Question(
            "duct", "What is the duct's inside diameter, with its unit?", {}, "80 mm", _duct
        )
        text = "What is the highest flow that you will use, in a unit such as l/s, m3/h or cfm?"
        yield Question("highest", text, {}, "25 l/s", _flow)
    text = "What is the lab's name, as certificates should print it?"
    yield Question("lab", text, {}, "Example Flow Laboratory", _name)


def _sources(so_far: Answers) -> dict[str, str]:
    sources = {
        "modbus": "A fan, with a Modbus drive of a make that is not named below",
        "acs550": "A fan, with an ABB ACS550 drive",
        "analog": "A fan, with a drive that takes 0 to 10 V",
        "hand": "A fan that a person sets",
    }
    if not so_far.is_tunnel:
        sources["controller"] = "A mass flow controller, such as an Alicat"
    return sources | {x: f"A fan, with {y} drive" for x, y in DRIVE_PRESETS.items()}


def _references(so_far: Answers) -> dict[str, str]:
    references = {
        "plate": "An orifice plate, with a table from its calibration",
        "iso": "An orifice, nozzle or Venturi tube that is made to ISO 5167",
        "laminar": "A laminar flow element",
        "meter": "A reference meter with an analog output",
    }
    if so_far.source == "controller":
        references["controller"] = "The mass flow controller's own reading"
    return references


def _readers(so_far: Answers) -> dict[str, str]:
    readers = {
        "modbus": "Transmitters on Modbus" if so_far.is_tunnel else "An input module on Modbus",
        "keysight": "A Keysight 34970A or 34972A",
        "ni": "NI hardware, with NI-DAQmx",
        "daq970a": "A Keysight DAQ970A",
        "keithley": "A Keithley 2700",
        "labjack": "A LabJack T7",
    }
    if so_far.source == "hand" and so_far.gauges != "two" and so_far.reference != "meter":
        readers["person"] = "A person types them"
    return readers


def _duct(typed: str, so_far: Answers) -> tuple[str, ...]:
    sizes = [" ".join(x.split()) for x in re.split("[xX\N{MULTIPLICATION SIGN}]", typed)]
    if len(sizes) > (2 if so_far.is_tunnel else 1):
        raise ValueError(_TWO_SIDES if so_far.is_tunnel else "Type one diameter, like 80 mm.")
    for size in sizes:
        if not 0.005 <= units.to_si(size, "m") <= 5:
            raise ValueError(f"{size} is not from 5 mm to 5 m. Check its unit.")
    return tuple(sizes)


def _velocity(typed: str, so_far: Answers) -> float:
    if not 2 <= (velocity := units.to_si(typed, "m/s")) <= 100:
        raise ValueError(f"{typed} is not from 2 to 100 m/s. Check its unit.")
    return velocity


def _flow(typed: str, so_far: Answers) -> float:
    """A standard flow is taken as it stands, which is near enough to size the examples."""
    number, unit = units.split_quantity(typed, "m^3/s", False)
    flow = number * units.conversion(unit, "m^3/s", any_flow=True)[0]
    most = min(_FASTEST_IN_A_DUCT * _area(so_far.duct[0]), 5.0)
    if flow > most:
        raise ValueError(f"A duct of {so_far.duct[0]} takes at most {1000 * most:.4g} l/s.")
    if flow < 1e-5:
        raise ValueError(f"{typed} is below 0.01 l/s. Check its unit.")
    if so_far.reference == "iso" and flow < _LEAST_BY_ISO_5167:
        raise ValueError(
            "ISO 5167 needs a pipe of 50 mm and a turbulent flow, so a rig that reaches 15 l/s or "
            "more. For less, press Ctrl-C, start again, and choose another reference."
        )
    return flow


def _name(typed: str, so_far: Answers) -> str:
    try:
        return TypeAdapter(Name).validate_python(typed)
    except ValidationError:
        raise ValueError("Type a name of up to 120 printable characters.") from None


def _area(diameter: str) -> float:
    return math.pi * units.to_si(diameter, "m") ** 2 / 4
