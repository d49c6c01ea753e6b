"""Keysight 34972A with its 34901A multiplexers. Short-form SCPI headers only."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

from simulators.devices.keysight_cards import OutputCards, ScpiError
from simulators.devices.thermocouple_types import HIGHEST, indicated
from simulators.part import Source
from simulators.values import Terminal
from simulators.wire import Reply

_OVERLOAD = 9.9e37
_OVER_RANGE = 1.2  # of full scale
TIME_PER_CHANNEL = 0.06
_WAITS = {3.0: 1.0, 20.0: 0.1, 200.0: 0.01}  # seconds for a signal, by the lowest frequency
_QUEUE_DEPTH = 20
_CHANNEL_LIST = re.compile(r"(.*?),?\s*\(@([\d,: ]*)\)")
USUAL_CARDS = {100: "34901A", 200: "34903A", 300: "34907A"}  # by slot
_FIELDS = ("UNIT", "TIME", "CHAN", "ALAR")
_ERRORS = {
    -109: "Missing parameter",
    -113: "Undefined header",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data stale",
    -350: "Error queue overflow",
    112: "Channel list: channel number out of range",
    113: "Channel list: empty scan list",
    306: "Part of a 4-wire pair",
    308: "Channel not able to perform requested operation",
}


@dataclass
class _Channel:
    kind: str = "VOLT"
    full_scale: float = 300.0
    unit: str = "VDC"
    internal_junction: bool = False
    open_check: bool = False
    thermocouple: str = ""
    lowest_frequency: float = 20.0


class KeysightEmulator:
    def __init__(
        self,
        sources: Mapping[Terminal, Source],
        slots: Mapping[int, str] = USUAL_CARDS,
        time_per_channel: float = TIME_PER_CHANNEL,
        is_daq970a: bool = False,
    ) -> None:
        self.sources = sources
        self._time_per_channel = time_per_channel
        self.identity = "Keysight Technologies,34972A,SIM0000001,1.17-1.12-02-02"
        self.cards = OutputCards(slots)
        self._slots = {str(slot): card for slot, card in slots.items()}
        if is_daq970a:
            self.identity = "Keysight Technologies,DAQ970A,SIM0000001,A.02.04-00.16-11.29-00.02"
            self._slots = {slot: f"DAQM{card[2:]}" for slot, card in self._slots.items()}
        multiplexers = [slot for slot, card in slots.items() if card == "34901A"]
        self._inputs = {slot + n for slot in multiplexers for n in range(1, 23)}
        self._buffer = b""
        self._errors: list[int] = []
        self._busy = 0.0
        self._commands: dict[str, Callable[[str], str | None]] = {
            "*IDN?": lambda _: self.identity,
            "*OPC?": lambda _: "+1",
            "*CLS": lambda _: self._errors.clear(),
            "*RST": lambda _: self.reset(),
            "ABOR": lambda _: None,
            "SYST:ERR?": self._next_error,
            "SYST:CTYP?": lambda slot: f"HEWLETT-PACKARD,{self._slots.get(slot, 0)},0,1.0",
            "CONF:VOLT:DC": partial(self._configure_level, "VOLT", "VDC"),
            "CONF:CURR:DC": partial(self._configure_level, "CURR", "ADC"),
            "CONF:FREQ": lambda x: self._configure(self._split(x)[1], "FREQ", 3e5, "HZ"),
            "FREQ:RANG:LOW": self._set_lowest_frequency,
            "CONF:TEMP": self._configure_temperature,
            "UNIT:TEMP": self._set_temperature_unit,
            "TEMP:TRAN:TC:RJUN:TYPE": partial(self._set_option, "internal_junction", "INT", "FIX"),
            "TEMP:TRAN:TC:CHEC": partial(self._set_option, "open_check", "ON", "OFF"),
            "ROUT:SCAN": self._set_scan_list,
            "ROUT:SCAN?": self._scan_list_block,
            "FORM:READ:TIME:TYPE": self._set_time_type,
            "INIT": self._scan,
            "FETC?": self._fetch,
            "READ?": self._read,
            **self.cards.commands,
            **{f"FORM:READ:{field}": partial(self._set_field, field) for field in _FIELDS},
        }
        self.reset()

    def reset(self) -> None:
        self.cards.reset()
        self._channels: dict[int, _Channel] = {}
        self._scan_list: list[int] = []
        self._fields: frozenset[str] = frozenset()
        self._memory: list[tuple[int, float]] = []

    def receive(self, data: bytes) -> list[Reply]:
        *lines, self._buffer = (self._buffer + data).split(b"\n")
        replies = []
        for line in lines:
            self._busy = 0.002
            if answers := self._execute(line):
                replies.append(Reply(";".join(answers).encode("latin-1") + b"\n", self._busy))
        return replies

    def _execute(self, line: bytes) -> list[str]:
        answers = []
        for header, arguments in _commands_in(line):
            try:
                if header not in self._commands:
                    raise ScpiError(-113)
                if (answer := self._commands[header](arguments)) is not None:
                    answers.append(answer)
            except ScpiError as error:
                if len(self._errors) < _QUEUE_DEPTH:
                    self._errors.append(error.code)
                else:
                    self._errors[-1] = -350
                break
        return answers

    def _next_error(self, _: str) -> str:
        code = self._errors.pop(0) if self._errors else 0
        return f'{code:+d},"{_ERRORS.get(code, "No error")}"'

    def _split(self, arguments: str) -> tuple[list[str], list[int]]:
        if not (match := _CHANNEL_LIST.fullmatch(arguments)):
            raise ScpiError(-109)
        numbers: list[int] = []
        for part in filter(None, match[2].replace(" ", "").split(",")):
            ends = [int(end or 0) for end in part.split(":")]
            if not all(end in self._inputs for end in ends):
                raise ScpiError(112)
            numbers += range(ends[0], ends[-1] + 1)
        if any(self._channels.get(number - 10, _Channel()).kind == "FRTD" for number in numbers):
            raise ScpiError(306)
        return [value.strip() for value in match[1].split(",")], numbers

    def _configure(self, numbers: list[int], kind: str, full_scale: float, unit: str) -> None:
        for number in numbers:
            if (kind == "CURR") != (number % 100 > 20) or (kind == "FRTD" and number % 100 > 10):
                raise ScpiError(308)
        self._channels.update({number: _Channel(kind, full_scale, unit) for number in numbers})
        self._scan_list, self._fields = sorted(set(numbers)), frozenset()

    def _configure_level(self, kind: str, unit: str, arguments: str) -> None:
        values, numbers = self._split(arguments)
        try:
            full_scale = 300.0 if values[0] in ("", "AUTO", "DEF") else float(values[0])
        except ValueError:
            raise ScpiError(-224) from None
        if not 0 < full_scale <= 300:
            raise ScpiError(-222)
        self._configure(numbers, kind, full_scale, unit)

    def _configure_temperature(self, arguments: str) -> None:
        values, numbers = self._split(arguments)
        if values[:2] == ["FRTD", "85"]:
            self._configure(numbers, "FRTD", 600.0, "C")
        elif values[:2] in (["TC", letter] for letter in HIGHEST):
            self._configure(numbers, "TC", HIGHEST[values[1]] / _OVER_RANGE, "C")
            for number in numbers:
                self._channels[number].thermocouple = values[1]
        else:
            raise ScpiError(-224)

    def _channels_of(self, numbers: list[int], *kinds: str) -> list[_Channel]:
        channels = [self._channels.get(number, _Channel()) for number in numbers]
        if any(channel.kind not in kinds for channel in channels):
            raise ScpiError(-221)
        return channels

    def _set_temperature_unit(self, arguments: str) -> None:
        values, numbers = self._split(arguments)
        for channel in self._channels_of(numbers, "FRTD", "TC"):
            channel.unit = _choice(values[0], "C", "F", "K")

    def _set_lowest_frequency(self, arguments: str) -> None:
        values, numbers = self._split(arguments)
        for channel in self._channels_of(numbers, "FREQ"):
            channel.lowest_frequency = float(_choice(values[0], "3", "20", "200"))

    def _set_option(self, option: str, on: str, off: str, arguments: str) -> None:
        values, numbers = self._split(arguments)
        for channel in self._channels_of(numbers, "TC"):
            setattr(channel, option, _choice(values[0], on, off) == on)

    def _set_field(self, field: str, state: str) -> None:
        self._fields -= {field}
        if _choice(state, "ON", "OFF", "1", "0") in ("ON", "1"):
            self._fields |= {field}

    def _set_time_type(self, kind: str) -> None:
        _choice(kind, "REL")  # absolute stamps are not emulated

    def _set_scan_list(self, arguments: str) -> None:
        self._scan_list = sorted(set(self._split(arguments)[1]))

    def _scan_list_block(self, _: str) -> str:
        body = f"(@{','.join(map(str, self._scan_list))})"
        return f"#{len(str(len(body)))}{len(body)}{body}"

    def _scan(self, _: str) -> None:
        if not self._scan_list:
            raise ScpiError(113)
        self._memory = [(number, self._measure(number)) for number in self._scan_list]
        self._busy += self._time_per_channel * len(self._memory)

    def _read(self, _: str) -> str:
        self._scan("")
        return self._fetch("")

    def _measure(self, number: int) -> float:
        channel, source = self._channels.get(number), self.sources.get(number)
        channel = channel or self._channels.setdefault(number, _Channel())
        value = source.read() if source and source.kind == channel.kind else math.nan
        if source and channel.kind == "TC":
            value = indicated(value, source.thermocouple, channel.thermocouple)
        if math.isnan(value):
            if channel.kind == "FRTD" or channel.open_check:
                return _OVERLOAD
            value = 21.0 if channel.kind == "TC" else 0.0  # believable, and wrong
        if channel.kind == "FREQ" and value < channel.lowest_frequency:
            self._busy += _WAITS[channel.lowest_frequency]
            return 0.0
        if abs(value) > _OVER_RANGE * channel.full_scale:
            return _OVERLOAD if value > 0 else -_OVERLOAD
        if channel.kind == "TC" and not channel.internal_junction:
            value -= 21.0  # the terminals are taken to be at 0 °C
        if channel.unit == "F":
            return 1.8 * value + 32
        return value + 273.15 if channel.unit == "K" else value

    def _fetch(self, _: str) -> str:
        if not self._memory:
            raise ScpiError(-230)
        fields, shown = [], self._fields
        with_unit = "UNIT" in shown
        for index, (number, value) in enumerate(self._memory):
            unit = self._channels[number].unit if with_unit else ""
            time = self._time_per_channel * index
            fields.append(f"{value:+.8E}{_after_value(shown, unit, time, number)}")
        return ",".join(fields)


@lru_cache(256)
def _commands_in(line: bytes) -> tuple[tuple[str, str], ...]:
    """Each one's whole header, and its arguments."""
    found, path = [], ""
    for command in filter(None, map(str.strip, line.decode("latin-1").upper().split(";"))):
        header, _, arguments = command.partition(" ")
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        found.append((header, arguments.strip()))
    return tuple(found)


@lru_cache(256)
def _after_value(shown: frozenset[str], unit: str, time: float, number: int) -> str:
    fields = [f" {unit}" if unit else ""]
    if "TIME" in shown:
        fields.append(f"{time:013.3f}")
    if "CHAN" in shown:
        fields.append(str(number))
    if "ALAR" in shown:
        fields.append("0")
    return ",".join(fields)


def _choice(value: str, *allowed: str) -> str:
    if value not in allowed:
        raise ScpiError(-224)
    return value
