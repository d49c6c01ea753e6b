"""An NI-DAQmx device or CompactDAQ chassis: inputs, analog and digital outputs, and the watchdog.

All analog inputs share one task, and are read one sample at a time, so no buffer can overflow.
Connecting changes no output, unless a chassis whose watchdog has run out must be reset.

The watchdog runs from its first feed, or from when something that it guards is on.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from typing import Any, Literal

import numpy
from nidaqmx import constants
from nidaqmx.errors import DaqError
from nidaqmx.stream_readers import AnalogMultiChannelReader, DigitalMultiChannelReader
from nidaqmx.stream_writers import AnalogSingleChannelWriter, DigitalMultiChannelWriter

from instruments import ni_watchdog
from instruments.driver import Driver
from instruments.errors import Garbled
from instruments.links.daqmx import EXPIRED, NEEDS_RESET, DaqLink
from instruments.roles import Identity, InputKind, Terminal
from instruments.thermocouples import THERMOCOUPLES

_KELVIN = constants.TemperatureUnits.K
_PER_LINE = constants.LineGrouping.CHAN_PER_LINE
_COLDEST = 233.15
_RANGES: dict[InputKind, tuple[float, float]] = {
    "voltage": (-10.0, 10.0),
    "current": (0.0, 0.02),
    "pt100": (_COLDEST, 673.15),
    # An open thermocouple reads beyond the end of its type's table.
    **{kind: (_COLDEST, each.highest) for kind, each in THERMOCOUPLES.items()},
}
_OVER_RANGE = 1.1
_NOT_SUPPORTED = -200452


@dataclass(frozen=True)
class DaqSetup:
    device: str
    inputs: Mapping[str, InputKind] = field(default_factory=dict)
    lines: tuple[str, ...] = ()
    outputs: Mapping[str, Literal["V", "A"]] = field(default_factory=dict)
    watchdog: float | None = None  # its time-out
    guarded: frozenset[str] = frozenset()  # the lines and outputs that it takes to zero
    vital: frozenset[str] = frozenset()  # the lines that it must leave as they are


class NiDaq(Driver[DaqLink]):
    def __init__(self, link: DaqLink, setup: DaqSetup) -> None:
        super().__init__(link)
        self._setup = setup
        self._analog = [name for name, kind in setup.inputs.items() if kind != "digital"]
        self._digital = [name for name, kind in setup.inputs.items() if kind == "digital"]
        self._limits = [(name, *_sound_range(setup.inputs[name])) for name in self._analog]
        self._unread = numpy.full(len(self._analog), math.inf)
        self._all_open = numpy.zeros(len(self._digital), dtype=bool)
        self._states = dict.fromkeys(setup.lines, False)
        self._levels = dict.fromkeys(setup.outputs, 0.0)
        self._writers: dict[str, Any] = {}
        self._watchdog: Any = None
        self._guarded = set(setup.guarded)
        self._by_ports = False  # its module treats all lines of a port alike
        self._is_armed = self._lapsed = self._needs_reset = False
        self._to_restore: dict[str, bool] | None = None  # its lines before a reset
        self._no_reset = ""  # why not
        link.on_expiry = self._note_expiry

    def read(self) -> dict[Terminal, float]:
        return self._link.call(self._read_once)

    def switch(self, line: Terminal, on: bool) -> None:
        if line not in self._states:
            raise self._error(f"{line} is not one of its output lines")
        if on and line in self._guarded:
            self._arm()
        self._link.call(lambda: self._write_lines({str(line): on}))

    def release_all(self) -> None:
        self._link.call(lambda: self._write_lines(dict.fromkeys(self._states, False)))

    def closed_lines(self) -> frozenset[Terminal]:
        states = self._link.call(self._read_lines)
        return frozenset(compress(states, states.values()))

    def put(self, output: Terminal, value: float) -> None:
        if output not in self._levels:
            raise self._error(f"{output} is not one of its analog outputs")
        if value and output in self._guarded:
            self._arm()
        self._link.call(lambda: self._write_level(str(output), value))

    def level(self, output: Terminal) -> float:
        """NI's outputs cannot be read: this is what was last written."""
        return self._levels[str(output)]

    def feed(self) -> bool:
        if self._setup.watchdog:
            self._arm()
            self._link.call(lambda: self._watchdog.reset_timer())
        lapsed, self._lapsed = self._lapsed, False
        return lapsed

    def forbid_reset(self, why: str) -> None:
        self._no_reset = why

    def close(self) -> None:
        if self._watchdog is not None and self._guards_something():
            self._link.leave_running(self._watchdog)  # it is all that will release them
        self._watchdog, self._is_armed = None, False
        super().close()

    def _read_once(self) -> dict[Terminal, float]:
        readings: dict[Terminal, float] = {}
        if self._analog:
            # A short read leaves the buffer as it was, so it starts with what no reading can be.
            values = self._unread.copy()
            self._analog_reader.read_one_sample(values, self._link.timeout)
            for (name, low, high), value in zip(self._limits, values.tolist(), strict=True):
                if low <= value <= high:
                    readings[name] = value
                elif value == math.inf:
                    raise Garbled("a read brought too few values")
                else:
                    readings[name] = math.nan
        if self._digital:
            bits = self._all_open.copy()  # an open contact is the safe guess
            self._digital_reader.read_one_sample_one_line(bits, self._link.timeout)
            readings.update(zip(self._digital, map(float, bits.tolist()), strict=True))
        return readings

    def _read_lines(self) -> dict[str, bool]:
        if self._states:
            bits = _opposites(*self._states.values()).copy()  # a short read will show
            self._line_reader.read_one_sample_one_line(bits, self._link.timeout)
            self._states = dict(zip(self._states, bits.tolist(), strict=True))
        return self._states

    def _write_lines(self, changes: Mapping[str, bool]) -> None:
        if not self._states:
            return
        # All lines are written at once, so start from what they are: the watchdog may have acted.
        wanted = {**self._read_lines(), **changes}
        bits = numpy.array([*wanted.values()])
        self._line_writer.write_one_sample_one_line(bits, self._link.timeout)
        self._states = wanted
        if wrong := [line for line, on in self._read_lines().items() if on != wanted[line]]:
            raise self._error(f"{', '.join(wrong)} did not switch")

    def _write_level(self, output: str, value: float) -> None:
        self._writers[output].write_one_sample(value, self._link.timeout)
        self._levels[output] = value

    def _guards_something(self) -> bool:
        outputs = {**self._states, **self._levels}
        return any(outputs[name] for name in self._guarded)

    def _arm(self) -> None:
        if self._setup.watchdog and not self._is_armed:
            self._is_armed = True
            self._link.call(self._build)

    def _note_expiry(self, code: int) -> None:
        self._lapsed |= self._is_armed  # else it was a dead program's
        self._needs_reset |= code == NEEDS_RESET
        self._levels |= {name: 0.0 for name in self._levels if name in self._guarded}

    def _identify(self) -> Identity:
        def ask() -> Identity:
            self._reset_if_needed()
            device = self._link.device(self._setup.device)
            return Identity(f"NI {device.product_type}", f"{device.serial_num:08X}")

        self._watchdog = None  # the link has cleared it
        return self._link.call(ask)

    def _configure(self) -> None:
        self._link.call(self._build)

    def _build(self) -> None:
        try:
            self._build_tasks()
        except DaqError as error:
            if error.error_code != NEEDS_RESET:
                raise
            self._note_expiry(NEEDS_RESET)
            self._build_tasks()

    def _build_tasks(self) -> None:
        self._watchdog = None
        self._link.clear_tasks()
        outputs = (f"output{index}" for index in range(len(self._levels)))
        self._link.clear_leftovers(["inputs", "contacts", "lines", *outputs])
        self._reset_if_needed()
        if self._setup.watchdog:  # first, as a chassis cannot start it while other tasks run
            self._start_watchdog(self._setup.watchdog)
        self._build_inputs()
        self._build_outputs()
        self._restore_held_outputs()
        # What a dead program left on stays guarded, while the other devices connect.
        if self._setup.watchdog and not (self._is_armed or self._guards_something()):
            self._watchdog.stop()

    def _reset_if_needed(self) -> None:
        if self._needs_reset and self._no_reset:
            raise self._error(f"its watchdog has run out, and it needs a reset. {self._no_reset}")
        if self._needs_reset:
            self._to_restore = self._to_restore or dict(self._states)
            self._link.device(self._setup.device).reset_device()
            self._needs_reset = False

    def _restore_held_outputs(self) -> None:
        """A reset releases everything, but a hot rig needs its fan and its open plate."""
        if (lines := self._to_restore) is None:
            return
        for name, level in self._levels.items():
            if level:
                self._write_level(name, level)
        self._write_lines({x: on and x not in self._guarded for x, on in lines.items()})
        self._to_restore = None

    def _start_watchdog(self, timeout: float) -> None:
        try:
            self._try_watchdog(timeout)
        except DaqError as error:
            if self._by_ports or error.error_code not in ni_watchdog.WANTS_WHOLE_PORTS:
                raise
            self._guard_whole_ports()
            self._link.clear_tasks()
            self._try_watchdog(timeout)

    def _try_watchdog(self, timeout: float) -> None:
        setup = self._setup
        goes_low = {line: line in self._guarded for line in setup.lines}
        if self._by_ports:
            goes_low = ni_watchdog.whole_ports(setup.lines, self._guarded)
        task = self._link.watchdog_task(setup.device, timeout)
        ni_watchdog.set_states(task, goes_low, setup.outputs, self._guarded)
        try:
            task.start()
            has_expired = task.expired  # only a running task can be asked
        except DaqError as error:
            if error.error_code not in EXPIRED or error.error_code == NEEDS_RESET:
                raise
            has_expired = True
        if has_expired:
            self._note_expiry(0)
            task.stop()
            task.clear_expiration()
            task.start()
        self._watchdog = task

    def _guard_whole_ports(self) -> None:
        setup = self._setup
        goes_low = ni_watchdog.whole_ports(setup.lines, self._guarded)
        lines = {line for line in setup.lines if goes_low[ni_watchdog.port_of(line)]}
        if vital := sorted(lines & setup.vital):
            raise self._error(
                f"its watchdog can only switch off a whole port, and must leave {vital[0]} on. "
                "Move that line to a port of its own"
            )
        self._guarded |= lines
        self._by_ports = True

    def _build_inputs(self) -> None:
        if self._analog:
            task = self._link.task("inputs")
            for name in self._analog:
                _add_analog_input(task.ai_channels, name, self._setup.inputs[name])
            task.start()
            self._analog_reader = _unchecked(AnalogMultiChannelReader(task.in_stream))
        if self._digital:
            task = self._link.task("contacts")
            for name in self._digital:
                task.di_channels.add_di_chan(name, line_grouping=_PER_LINE)
            task.start()
            self._digital_reader = _unchecked(DigitalMultiChannelReader(task.in_stream))

    def _build_outputs(self) -> None:
        if self._states:
            task = self._link.task("lines")
            for name in self._states:
                task.do_channels.add_do_chan(name, line_grouping=_PER_LINE)
            task.start()
            self._line_reader = _unchecked(DigitalMultiChannelReader(task.in_stream))
            self._line_writer = _unchecked(DigitalMultiChannelWriter(task.out_stream))
            self._read_lines()
        for index, (name, unit) in enumerate(self._setup.outputs.items()):
            task = self._link.task(f"output{index}")
            if unit == "V":
                task.ao_channels.add_ao_voltage_chan(name, min_val=0.0, max_val=10.0)
            else:
                task.ao_channels.add_ao_current_chan(name, min_val=0.0, max_val=0.02)
            self._writers[name] = AnalogSingleChannelWriter(task.out_stream)


@lru_cache(16)
def _opposites(*states: bool) -> Any:
    return numpy.array([not on for on in states])


def _unchecked(stream: Any) -> Any:
    stream.verify_array_shape = False  # the check costs several calls to the server at each read
    return stream


def _sound_range(kind: InputKind) -> tuple[float, float]:
    low, high = _RANGES[kind]
    if kind == "pt100" or kind in THERMOCOUPLES:
        return low, high
    return -_OVER_RANGE * high, _OVER_RANGE * high


def _add_analog_input(channels: Any, name: str, kind: InputKind) -> None:
    low, high = _RANGES[kind]
    if kind == "voltage":
        channels.add_ai_voltage_chan(name, min_val=low, max_val=high)
    elif kind == "current":
        channels.add_ai_current_chan(name, min_val=low, max_val=high)
    elif kind == "pt100":
        channels.add_ai_rtd_chan(
            name,
            min_val=low,
            max_val=high,
            units=_KELVIN,
            rtd_type=constants.RTDType.PT_3851,
            resistance_config=constants.ResistanceConfiguration.FOUR_WIRE,
            current_excit_source=constants.ExcitationSource.INTERNAL,
            current_excit_val=0.001,
        )
    else:
        channel = channels.add_ai_thrmcpl_chan(
            name,
            min_val=low,
            max_val=high,
            units=_KELVIN,
            thermocouple_type=constants.ThermocoupleType[THERMOCOUPLES[kind].letter],
            cjc_source=constants.CJCSource.BUILT_IN,
        )
        try:
            channel.ai_open_thrmcpl_detect_enable = True
        except DaqError as error:
            if error.error_code != _NOT_SUPPORTED:  # some modules cannot switch it off or on
                raise
