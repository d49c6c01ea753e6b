"""NI's gRPC device server in front of a chassis: serialised requests in, serialised replies out.

Like the real one, it keeps tasks by name after their client has gone, lets one running task hold
the analog inputs, and refuses writes while the watchdog is expired. A CompactDAQ chassis then
refuses everything until it is reset.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, Literal

from nidaqmx._stubs import nidaqmx_pb2 as messages
from nidaqmx.utils import unflatten_channel_string

from simulators.devices.daq_chassis import Chassis
from simulators.devices.thermocouple_types import indicated
from simulators.part import Part, Source

# Enumerations and attribute numbers of the DAQmx C interface.
_KELVIN, _BUILT_IN_JUNCTION, _PT3851 = 10325, 10200, 10071
_THERMOCOUPLES = {10072: "J", 10073: "K", 10077: "N", 10055: "E", 10086: "T"}
_HIGH, _NO_CHANGE = 10192, 10160
_TASK_NAME, _OPEN_DETECTION = 0x1276, 0x2F72
_CHANNEL_TYPES = {"VOLT_OUT": 10102, "CURR_OUT": 10102, "DI": 10151, "DO": 10153}
_ANALOG_INPUT = 10100
_OPEN_THERMOCOUPLE = 2300.0  # °C: the detection current takes the input to its rail
_ERRORS = {
    -50103: "The specified resource is reserved.",
    -50405: "No transfer is in progress because the transfer was aborted by the client.",
    -200088: "Task specified is invalid or does not exist.",
    -200170: "Physical channel specified does not exist on this device.",
    -200220: "Device identifier is invalid.",
    -200279: "The application is not able to keep up with the hardware acquisition.",
    -200324: "NI-DAQmx is unable to communicate with the device.",
    -200452: "Specified property is not supported by the device or is not applicable to the task.",
    -200561: "Attempted writing analog data that is too large or too small.",
    -200644: "An attempt was made to reset a watchdog timer that has expired.",
    -200662: "The device does not support watchdog timers.",
    -200665: "The expiration state must be the same for all lines of the port.",
    -200678: "Write failed because a watchdog timer task expired.",
    -200983: "The property can be read only while the task is reserved, committed or running.",
    -201250: "The network operation timed out.",
    -201252: "The device cannot be reached on the network.",
    -201253: "The network is down.",
    -201390: "The connection to the device was lost.",
    -201477: "The watchdog task cannot be reserved while other tasks are.",
    -201478: "The watchdog timer of the chassis has expired. Reset the chassis.",
    -209813: "An expiration state must be given for every channel of the module.",
}
_ON_THE_CHASSIS = ("Start", "Read", "Write", "Control")  # calls that an expired one refuses
_FAULTS = {"daq-overflow": -200279, "daq-usb-abort": -50405, "daq-network": -201390}
# What its watchdog can be told: a state for each line, one for each port, or one for everything.
WatchdogKind = Literal["by-line", "by-port", "every-channel", "none"]


class DaqRefusal(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(_ERRORS[code])
        self.code = code


@dataclass
class _Channel:
    kind: str
    low: float = 0.0
    high: float = 1.0
    offset: float = 0.0  # from the unit, and from a wrong RTD type or cold junction
    thermocouple: str = ""
    open_detection: bool = False


@dataclass
class _Task:
    channels: dict[str, _Channel] = field(default_factory=dict)
    running: bool = False
    failing: int = 0  # an error that lasts until the task is built anew
    watchdog: float | None = None
    on_expiry: dict[str, float] = field(default_factory=dict)

    @property
    def reads_analog(self) -> bool:
        return any(each.kind not in _CHANNEL_TYPES for each in self.channels.values())


@lru_cache(64)
def _parsed(request_type: Any, request: bytes) -> Any:
    """The same few requests come at every scan. No handler changes one."""
    return request_type.FromString(request)


@lru_cache(64)
def _digital_reply(bits: bytes) -> bytes:
    reply = messages.ReadDigitalLinesResponse(
        read_array=bits, samps_per_chan_read=1, num_bytes_per_samp=1
    )
    return bytes(reply.SerializeToString())


class DaqServer(Part):
    faults = *_FAULTS, "daq-reserved", "daq-short-read"

    def __init__(
        self, chassis: Chassis, watchdog: WatchdogKind = "by-port", needs_reset: bool = True
    ) -> None:
        self.chassis = chassis
        self._watchdog = watchdog
        self._needs_reset = needs_reset
        self.short_read_next = False
        self._tasks: dict[str, _Task] = {}
        self._reserved_tries = 0
        self._handlers: dict[str, Callable[[Any], dict[str, Any] | bytes | None]] = {
            "GetSystemInfoAttributeUInt32": lambda _: {"value": 24},
            "GetErrorString": lambda x: {"error_string": _ERRORS.get(x.error_code, "")},
            "GetDeviceAttributeString": partial(self._device_fact, "cDAQ-9185"),
            "GetDeviceAttributeUInt32": lambda x: self._device_fact(chassis.serial_number, x),
            "GetTaskAttributeString": self._task_text,
            "GetChanAttributeInt32": self._channel_type,
            "SetChanAttributeBool": self._set_channel_flag,
            "CreateTask": self._create,
            "CreateWatchdogTimerTaskEx": self._create_watchdog,
            "ClearTask": self._clear,
            "StartTask": self._start,
            "StopTask": self._stop,
            "CreateAIVoltageChan": partial(self._add_analog, "VOLT"),
            "CreateAICurrentChan": partial(self._add_analog, "CURR"),
            "CreateAIThrmcplChan": partial(self._add_analog, "TC"),
            "CreateAIRTDChan": partial(self._add_analog, "FRTD"),
            "CreateAOVoltageChan": partial(self._add_analog, "VOLT_OUT"),
            "CreateAOCurrentChan": partial(self._add_analog, "CURR_OUT"),
            "CreateDIChan": lambda x: self._add(x, x.lines, _Channel("DI")),
            "CreateDOChan": lambda x: self._add(x, x.lines, _Channel("DO")),
            "ReadAnalogF64": self._read_analog,
            "ReadDigitalLines": self._read_digital,
            "WriteDigitalLines": self._write_digital,
            "WriteAnalogScalarF64": self._write_analog,
            "CfgWatchdogDOExpirStates": partial(self._set_expiry, True),
            "CfgWatchdogAOExpirStates": partial(self._set_expiry, False),
            "ControlWatchdogTask": self._control_watchdog,
            "GetWatchdogAttributeBool": self._has_expired,
            "ResetDevice": self._reset,
        }
        self._types = {
            name: (getattr(messages, f"{name}Request"), getattr(messages, f"{name}Response"))
            for name in self._handlers
        }

    def call(self, method: str, request: bytes) -> bytes:
        """Raises DaqRefusal, or NotImplementedError for a call that is not emulated."""
        if method not in self._types:
            raise NotImplementedError(method)
        if self._needs_reset and self.chassis.expired and method.startswith(_ON_THE_CHASSIS):
            raise DaqRefusal(-201478)
        request_type, response_type = self._types[method]
        reply = self._handlers[method](_parsed(request_type, request))
        if isinstance(reply, dict):
            return bytes(response_type(**reply).SerializeToString())
        return reply or b""

    def strike(self, fault: str) -> None:
        if fault == "daq-short-read":
            self.short_read_next = True
        elif fault == "daq-reserved":
            self.lend_inputs(2)
        else:
            self.fail_reads(_FAULTS[fault])

    def fail_reads(self, code: int) -> None:
        for task in self._tasks.values():
            if task.reads_analog:
                task.failing = code

    def lend_inputs(self, tries: int) -> None:
        """Another program takes the analog inputs, for as long as this many attempts take."""
        self.fail_reads(-50103)
        self._reserved_tries = tries

    def _task(self, request: Any) -> _Task:
        if (task := self._tasks.get(request.task.name)) is None:
            raise DaqRefusal(-200088)
        return task

    def _device_fact(self, value: object, request: Any) -> dict[str, Any]:
        if request.device_name != self.chassis.name:
            raise DaqRefusal(-200220)
        return {"value": value}

    def _task_text(self, request: Any) -> dict[str, Any]:
        names = ", ".join(self._task(request).channels)
        return {"value": request.task.name if request.attribute_raw == _TASK_NAME else names}

    def _channel_type(self, request: Any) -> dict[str, Any]:
        kind = next(iter(self._task(request).channels.values())).kind
        return {"value_raw": _CHANNEL_TYPES.get(kind, _ANALOG_INPUT)}

    def _set_channel_flag(self, request: Any) -> None:
        channel = self._task(request).channels[request.channel]
        if request.attribute_raw != _OPEN_DETECTION or channel.kind != "TC":
            raise DaqRefusal(-200452)
        channel.open_detection = request.value

    def _create(self, request: Any) -> dict[str, Any]:
        new = request.session_name not in self._tasks
        self._tasks.setdefault(request.session_name, _Task())
        return {"task": {"name": request.session_name}, "new_session_initialized": new}

    def _create_watchdog(self, request: Any) -> dict[str, Any]:
        self._device_fact(None, request)
        if self._watchdog == "none":
            raise DaqRefusal(-200662)
        created = self._create(request)
        self._tasks[request.session_name].watchdog = request.timeout
        return created

    def _has_expired(self, request: Any) -> dict[str, Any]:
        if not self._task(request).running:
            raise DaqRefusal(-200983)
        return {"value": self.chassis.expired}

    def _reset(self, request: Any) -> None:
        self._device_fact(None, request)
        self.chassis.reset()
        for task in self._tasks.values():
            task.running = False

    def _clear(self, request: Any) -> None:
        self._stop(request)
        del self._tasks[request.task.name]

    def _start(self, request: Any) -> None:
        task = self._task(request)
        if task.reads_analog:
            others = (each for each in self._tasks.values() if each is not task)
            if self._reserved_tries or any(x.running and x.reads_analog for x in others):
                self._reserved_tries = max(self._reserved_tries - 1, 0)
                raise DaqRefusal(-50103)
        if task.watchdog is not None:
            if self._needs_reset and any(x.running for x in self._tasks.values() if x is not task):
                raise DaqRefusal(-201477)
            self.chassis.arm(task.watchdog, task.on_expiry)
        task.running = True

    def _stop(self, request: Any) -> None:
        task = self._task(request)
        if task.watchdog is not None and task.running:
            self.chassis.disarm()
        task.running = False

    def _add_analog(self, kind: str, request: Any) -> None:
        channel = _Channel(kind, request.min_val, request.max_val)
        if kind in ("TC", "FRTD") and request.units_raw == _KELVIN:
            channel.offset += 273.15
        if kind == "TC":
            if request.thermocouple_type_raw not in _THERMOCOUPLES:
                raise NotImplementedError(f"thermocouple type {request.thermocouple_type_raw}")
            channel.thermocouple = _THERMOCOUPLES[request.thermocouple_type_raw]
            channel.offset += 0.0 if request.cjc_source_raw == _BUILT_IN_JUNCTION else 4.0
        if kind == "FRTD" and request.rtd_type_raw != _PT3851:
            channel.offset += 0.6
        self._add(request, request.physical_channel, channel)

    def _add(self, request: Any, name: str, channel: _Channel) -> None:
        chassis = self.chassis
        if channel.kind == "DO":
            exists = name in chassis.lines
        elif channel.kind.endswith("_OUT"):
            exists = name in chassis.outputs
        else:
            exists = name in chassis.inputs and chassis.inputs[name].kind == channel.kind
        if not exists:
            raise DaqRefusal(-200170)
        self._task(request).channels[name] = channel

    def _read_analog(self, request: Any) -> dict[str, Any]:
        task = self._task(request)
        if task.failing:
            raise DaqRefusal(task.failing)
        inputs = self.chassis.inputs
        values = [_measure(each, inputs[name]) for name, each in task.channels.items()]
        if self.short_read_next:
            values, self.short_read_next = values[:-1], False
        return {"read_array": values, "samps_per_chan_read": 1}

    def _read_digital(self, request: Any) -> bytes:
        lines, inputs = self.chassis.lines, self.chassis.inputs
        bits = [
            lines[name] if each.kind == "DO" else inputs[name].read() > 0.5
            for name, each in self._task(request).channels.items()
        ]
        return _digital_reply(bytes(bits))

    def _write_digital(self, request: Any) -> dict[str, Any]:
        names = self._task(request).channels
        if self.chassis.expired:
            raise DaqRefusal(-200678)
        self.chassis.lines.update(zip(names, map(bool, request.write_array), strict=True))
        return {"samps_per_chan_written": 1}

    def _write_analog(self, request: Any) -> None:
        ((name, channel),) = self._task(request).channels.items()
        if self.chassis.expired:
            raise DaqRefusal(-200678)
        if not channel.low <= request.value <= channel.high:
            raise DaqRefusal(-200561)
        self.chassis.outputs[name] = request.value

    def _set_expiry(self, digital: bool, request: Any) -> None:
        names, states = unflatten_channel_string(request.channel_names), request.expir_state_array
        kinds = states if digital else request.output_type_array
        if digital:
            self._require_states_allowed(dict(zip(names, states, strict=True)))
        for name, state, kind in zip(names, states, kinds, strict=True):
            known = self.chassis.lines if digital else self.chassis.outputs
            if not (own := [x for x in known if x == name or x.startswith(f"{name}/")]):
                raise DaqRefusal(-200170)
            if kind != _NO_CHANGE:
                level = state == _HIGH if digital else state
                self._task(request).on_expiry |= dict.fromkeys(own, level)

    def _require_states_allowed(self, states: dict[str, int]) -> None:
        by_line = {name: state for name, state in states.items() if "/line" in name}
        if self._watchdog == "every-channel" and by_line:
            raise DaqRefusal(-209813)
        kinds = {(name.rpartition("/")[0], state == _NO_CHANGE) for name, state in by_line.items()}
        if self._watchdog == "by-port" and len(kinds) > len({port for port, _ in kinds}):
            raise DaqRefusal(-200665)

    def _control_watchdog(self, request: Any) -> None:
        task = self._task(request)
        if request.action_raw:
            self.chassis.expired = False
        elif self.chassis.expired:
            raise DaqRefusal(-200644)
        elif task.running:
            self.chassis.feed()


def _measure(channel: _Channel, source: Source) -> float:
    value = source.read()
    if channel.kind == "TC" and source.thermocouple != channel.thermocouple:
        value = indicated(value, source.thermocouple, channel.thermocouple)
    if math.isnan(value):  # an open sensor
        believable = channel.kind == "TC" and not channel.open_detection
        value = 23.0 if believable else _OPEN_THERMOCOUPLE
    return value + channel.offset
