"""An Alicat mass flow meter or controller, with firmware 10. It has no watchdog."""

import math
import re
from collections.abc import Callable

from simulators.values import Flow, StandardState, Table
from simulators.wire import SIMULATED_SERIAL, Reply

_LITRES_A_MINUTE = 1e-3 / 60
_PSI = 6894.757
_DIGITS = 5
_FLAGS = ("OPL", "POV", "TOV", "VOV", "MOV", "HLD", "LCK")


class AlicatSettings(Table):
    """This table says how a simulated Alicat is set up."""

    letter: str = "A"
    """The letter that is set as its unit ID."""
    is_controller: bool = False
    """Whether it is a controller, and not only a meter."""
    gas: str = "Air"
    """The gas that it is set to."""
    range: Flow = 100 * _LITRES_A_MINUTE
    """The top of its range."""
    standard: StandardState | None = None
    analog_setpoint: bool = False
    """Whether it is set to take an analog setpoint. It then ignores a serial one, and reports no
    error."""


class AlicatEmulator:
    """The plant fills `inputs`, and reads `outputs`. Both are in SI."""

    def __init__(self, settings: AlicatSettings) -> None:
        self.inputs: dict[str, Callable[[], float]] = {}
        self.outputs = {"setpoint": 0.0} if settings.is_controller else {}
        self.flags: list[str] = []
        self._own = settings
        is_small = settings.range < _LITRES_A_MINUTE
        self._unit = "CCM" if is_small else "LPM"
        self._factor = _LITRES_A_MINUTE / (1000 if is_small else 1)
        self._full_scale = round(settings.range / self._factor)
        self._buffer = b""

    def receive(self, data: bytes) -> list[Reply]:
        *commands, self._buffer = (self._buffer + data).split(b"\r")
        letter, replies = self._own.letter, []
        for command in (each.decode("latin-1").strip().upper() for each in commands):
            if command.startswith(letter):
                lines = "".join(f"{letter} {line}\r" for line in self._answer(command[1:]))
                replies.append(Reply(lines.encode("latin-1"), 0.01))
        return replies

    def _answer(self, command: str) -> list[str]:
        standard = self._own.standard
        if setpoint := self.outputs and re.fullmatch(r"S ?(\d+\.?\d*)", command):
            if not self._own.analog_setpoint:
                self.outputs["setpoint"] = min(float(setpoint[1]), self._full_scale) * self._factor
            return [self._reading()]
        if command == "":
            return [self._reading()]
        if command == "??M*":
            return self._label()
        if command == "??D*":
            return self._fields()
        if command == "DCFRT S":
            return [f"{(standard.temperature if standard else 298.15) - 273.15:+07.2f} 2 `C"]
        if command == "DCFRP S":
            return [f"{(standard.pressure if standard else 101325) / _PSI:+.4f} 10 PSIA"]
        return ["?"]

    def _reading(self) -> str:
        setpoint = self.outputs.get("setpoint", 0.0)
        names = ("actual_flow", "flow")
        flows = [self.inputs[x]() if x in self.inputs else setpoint for x in names]
        flags = [*self.flags, *(["ADC"] if any(map(math.isnan, flows)) else [])]
        decimals = max(_DIGITS - len(str(self._full_scale)), 0)
        shown = [
            0.0 if math.isnan(x) else x / self._factor for x in (*flows, *self.outputs.values())
        ]
        kelvins = self.inputs["temperature"]() if "temperature" in self.inputs else 295.0
        numbers = [
            "+014.63",
            f"{kelvins - 273.15:+07.2f}",
            *(f"{x:+07.{decimals}f}" for x in shown),
        ]
        return " ".join([*numbers, f"{self._own.gas:>6}", *flags])

    def _label(self) -> list[str]:
        model = f"{'MC' if self.outputs else 'M'}-{self._full_scale}S{self._unit}-D"
        rows = {0: "ALICAT SCIENTIFIC", 4: f"Model Number {model}"}
        rows |= {5: f"Serial Number {SIMULATED_SERIAL}001", 9: "Software Revision 10v20.0-R24"}
        return [f" M{number:02d} {rows.get(number, '-')}" for number in range(10)]

    def _fields(self) -> list[str]:
        numbers = [("002 Abs Press", "PSIA"), ("003 Flow Temp", "`C")]
        numbers += [("004 Volu Flow", self._unit), ("005 Mass Flow", f"S{self._unit}")]
        numbers += [("037 Mass Flow Setpt", f"S{self._unit}")] if self.outputs else []
        rows = ["ID_ NAME____ TYPE____ WIDTH NOTES____", f"{'700 Unit ID':<31}string 1"]
        rows += [f"{name:<31}s decimal 7/2 000 02 {unit}" for name, unit in numbers]
        rows += [f"{'703 Gas':<31}string 6", f"{'701 *Error':<31}string 3 ADC"]
        rows += [f"{'702 *Status':<31}string 3 {flag}" for flag in _FLAGS]
        return [f"D{number:02d} {row}" for number, row in enumerate(rows)]
