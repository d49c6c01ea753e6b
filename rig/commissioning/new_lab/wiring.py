"""The instrument that reads a new rig's channels, and a free terminal for each."""

from collections import Counter
from typing import Any

from rig.commissioning.new_lab.draft import DESCRIBED, Draft, DraftTable
from rig.commissioning.new_lab.questions import Answers
from rig.config.fields import OPERATOR

_SIGNAL = ["1 V", "5 V"]
_AT_THE_ENDS = "The sensor puts out these at the two ends of its range."
_ON_A_SCANNER = 'For ["4 mA", "20 mA"], use input 121 or 122.'
_OTHER_SIGNALS = dict.fromkeys(("keysight", "daq970a", "keithley"), _ON_A_SCANNER)
_NI_MODULES = {"V": "cDAQ1Mod1/ai", "pt100": "cDAQ1Mod2/ai", "thermocouple": "cDAQ1Mod3/ai"}


class Wiring:
    def __init__(self, draft: Draft, answers: Answers) -> None:
        self._draft = draft
        self._answers = answers
        self._taken: Counter[str] = Counter()
        if answers.reader == "keysight":
            scanner = draft.take("tunnel", "devices.scanner")
            scanner.explain("driver", 'For a "34970a" on COM3, write resource = "ASRL3::INSTR".')
        elif answers.reader == "daq970a":
            draft.take("small-heated", "devices.scanner")
        elif answers.reader == "keithley":
            draft.take(DESCRIBED, "devices.scanner")
        elif answers.reader == "labjack":
            draft.take("flow-bench", "devices.io", into="devices.labjack")
        elif answers.reader == "ni":
            daq = draft.take("heated", "devices.daq")
            daq.explain("watchdog", "It opens the contactor if this program dies.")
            daq.set(**{} if answers.is_heated else {"watchdog": None})
        elif answers.reader == "modbus" and not answers.is_tunnel:
            self._analog_input = draft.take(DESCRIBED, "devices.inputs")["inputs.1"]

    def connect(self, name: str, channel: DraftTable) -> None:
        is_temperature = channel["role"].endswith(("temperature", "outlet"))
        has_signal = not is_temperature and channel["role"] != "item"
        keys: dict[str, Any] = {"signal": _SIGNAL if has_signal else None, "sensor": None}
        if is_temperature:
            keys["range"] = None
        match self._answers.reader:
            case "person":
                keys |= dict.fromkeys(("input", "signal", "noise", "zero_wander", "time_constant"))
                keys |= {"device": OPERATOR, "reads_in": "degC" if is_temperature else "Pa"}
            case "modbus" if self._answers.is_tunnel:
                keys |= {"signal": None} | self._transmitter(name, is_temperature)
            case "modbus":
                keys |= {"device": "inputs", "input": self._module_input(is_temperature)}
            case "labjack":
                keys |= {"device": "labjack", "input": f"AIN{self._next('labjack')}"}
            case "keysight" | "daq970a" | "keithley":
                keys |= {"device": "scanner", "input": 101 + self._next("scanner")}
            case "ni":
                kind = "thermocouple" if self._answers.is_heated else "pt100"
                module = _NI_MODULES[kind if is_temperature else "V"]
                keys |= {"device": "daq", "input": f"{module}{self._next(module)}"}
        if is_temperature:
            keys |= self._thermometer()
        channel.set(**keys)
        if "signal" in channel.entries:
            channel.explain("signal", _OTHER_SIGNALS.get(self._answers.reader, _AT_THE_ENDS))

    def _thermometer(self) -> dict[str, Any]:
        if self._answers.reader in ("modbus", "person"):
            return {}
        if self._answers.reader == "labjack" and not self._answers.is_heated:  # it reads no Pt100
            return {"signal": _SIGNAL, "range": ["0 degC", "50 degC"]}
        return {"sensor": self._answers.sensor}

    def ni_line(self) -> str:
        return f"cDAQ1Mod5/port0/line{self._next('lines')}"

    def _next(self, terminals: str) -> int:
        self._taken[terminals] += 1
        return self._taken[terminals] - 1

    def _transmitter(self, name: str, is_temperature: bool) -> dict[str, str]:
        kind = "thermometer" if is_temperature else "transmitter"
        device = f"{name}_{kind}"
        self._draft.take("small-tunnel", f"devices.{kind}", into=f"devices.{device}").set(station=1)
        return {"device": device, "input": "temperature" if is_temperature else "pressure"}

    def _module_input(self, is_temperature: bool) -> int:
        index = self._next("inputs")
        own = {"address": 2 * index, "unit": "degC" if is_temperature else "V"}
        self._draft.tables["devices.inputs"].set(
            **{f"inputs.{index + 1}": self._analog_input | own}
        )
        return index + 1
