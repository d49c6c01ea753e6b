"""Vaisala PTU300, as it leaves the factory: echo and prompt on, default output format."""

import re
from collections.abc import Callable
from functools import lru_cache

from simulators.wire import Reply

_DEFAULT_FORMAT = '"P=" 5.1 P " " U " T=" 3.1 T " " U " RH=" 3.1 RH " " U #r #n'
_TOKEN = re.compile(r'"[^"]*"|\S+')
_PASCALS = {"HPA": ("hPa", 100.0), "PA": ("Pa", 1.0), "MMHG": ("mmHg", 133.322)}
_START_UP = 2.0
_INFORMATION = (
    "PTU300 / 5.16",
    "Serial number  : SIM0000002",
    "Batch number   : SIM",
    "Serial mode    : STOP",
    "Baud P D S     : 4800 E 7 1",
    "Module 1       : BARO-1",
    "Module 2       : not installed",
)


class Ptu300Emulator:
    def __init__(
        self, now: Callable[[], float], sense: Callable[[], tuple[float, float, float]]
    ) -> None:
        """`sense` gives pascals, degrees Celsius and per cent relative humidity."""
        self.errors: list[str] = []
        self._now = now
        self._sense = sense
        self._buffer = b""
        self._echo = True
        self._metric = True
        self._pressure_unit = "HPA"
        self._format = _DEFAULT_FORMAT

    def receive(self, data: bytes) -> list[Reply]:
        output = ""
        for byte in data:
            if byte != 0x0D:
                self._buffer += bytes([byte])
                output += chr(byte) if self._echo else ""
                continue
            line, self._buffer = self._buffer.decode("latin-1").strip(), b""
            output += "\r\n" if self._echo else ""
            output += self._execute(line)
            output += ">" if self._echo else ""
        return [Reply(output.encode("latin-1"), delay=0.02)] if output else []

    def _execute(self, line: str) -> str:
        match line.upper().split():
            case [] | ["S"]:
                return ""
            case ["SEND"]:
                return self._reading()
            case ["?"]:
                return _lines(*_INFORMATION)
            case ["ERRS"]:
                return _lines(*(self.errors or ["No errors"]))
            case ["ECHO", "ON" | "OFF" as state]:
                self._echo = state == "ON"
                return _lines(f"Echo : {state}")
            case ["UNIT", "M" | "N" as system]:
                self._metric = system == "M"
                return _lines(f"Output units : {'metric' if self._metric else 'non metric'}")
            case ["UNIT", "P", unit] if unit in _PASCALS:
                self._pressure_unit = unit
                return _lines(f"P units : {_PASCALS[unit][0]}")
            case ["FORM"] | ["FORM", "?"]:
                return _lines("Output format  : " + self._format.replace("#", "\\"))
            case ["FORM", first, *_]:
                self._format = _DEFAULT_FORMAT if first == "/" else line[4:].strip()
                return _lines("OK")
        return _lines("Unknown command")

    def _reading(self) -> str:
        pascals, celsius, humidity = self._sense()
        pressure_unit, size = _PASCALS[self._pressure_unit]
        quantities = {
            "P": (pascals / size, pressure_unit),
            "T": (celsius, "'C") if self._metric else (1.8 * celsius + 32, "'F"),
            "RH": (humidity, "%RH"),
        }
        output, digits, decimals, unit = "", 4, 1, ""
        for kind, word in _tokens(self._format):
            if kind == "text":
                output += word
            elif kind == "length":
                digits, decimals = int(word[0]), int(word[2])
            elif kind == "quantity":
                value, unit = quantities[word]
                number = f"{value:{digits + 1 + decimals}.{decimals}f}"
                output += "*" * len(number) if self._now() < _START_UP else number
            elif kind == "unit":
                output += unit.ljust(int(word[1:] or 0))
        return output


@lru_cache(8)
def _tokens(form: str) -> list[tuple[str, str]]:
    """Each with its kind."""
    found = []
    for token in _TOKEN.findall(form):
        word = token.upper()
        if token.startswith('"'):
            found.append(("text", token.strip('"')))
        elif re.fullmatch(r"\d\.\d", word):
            found.append(("length", word))
        elif word in ("P", "T", "RH"):
            found.append(("quantity", word))
        elif re.fullmatch(r"U\d?", word):
            found.append(("unit", word))
        else:
            found.append(("text", {"#R": "\r", "#N": "\n", "#T": "\t"}.get(word, "")))
    return found


def _lines(*lines: str) -> str:
    return "".join(f"{line}\r\n" for line in lines)
