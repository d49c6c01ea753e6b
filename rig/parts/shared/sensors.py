"""The channels: reading them, and which of them can be believed."""

import math
from collections.abc import Iterable, Mapping
from statistics import median_low
from typing import Any

from instruments import roles
from rig.config.channels import DUCT_TEMPERATURE, Gauge, Item, LeakGauge
from rig.config.fields import OPERATOR
from rig.parts.settings import RigSettings
from rig.parts.shared.devices import Devices
from rig.parts.shared.plausibility import Plausibility
from rig.parts.shared.signals import Signals
from rig.parts.shared.wild_readings import Verdicts

_NEXT_SAMPLE = 0.5  # seconds


class Sensors:
    def __init__(self, rig: RigSettings, devices: Devices) -> None:
        self._rig = rig
        self._devices = devices
        self._inputs: dict[str, roles.Inputs] = {
            channel.device: devices.in_role(channel.device, roles.Inputs)
            for channel in rig.channels.values()
            if not channel.by_hand
        }
        self._always_in_use = [
            name for name, x in rig.channels.items() if not isinstance(x, Gauge | Item | LeakGauge)
        ]
        self._typed: dict[str, float] = {}  # what a person has read, while it holds
        self.signals = Signals(rig)
        self.plausibility = Plausibility(rig)
        self.lost: set[str] = set()  # that this job has waited for in vain

    def enter(self, name: str, value: float) -> None:
        self._typed[name] = value

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self._typed.pop(name, None)

    def give_up(self, name: str) -> None:
        self.lost.add(name)

    def begin_job(self) -> None:
        self.lost.clear()
        self.plausibility.pardon([*self._rig.channels_of(Item), *self._rig.channels_of(Gauge)])

    def read(self, is_first: bool) -> dict[str, float]:
        """A first reading has none before it to be held against, so an odd one is taken thrice."""
        values = self._read_once()
        if is_first and not self.plausibility.looks_at_rest(values, self._always_in_use):
            return _middle_of(values, self._read_later(), self._read_later())
        return values

    def judge(
        self, now: float, values: Mapping[str, float], in_use: Iterable[str], air_moves: bool
    ) -> Verdicts:
        failures = self._devices.failures
        channels = self._rig.channels.items() if failures else ()
        unread = {name for name, each in channels if each.device in failures}
        watched = dict.fromkeys([*self._always_in_use, *in_use])
        return self.plausibility.judge(now, values, watched, unread, air_moves)

    def fault_of(self, name: str) -> str:
        """Why a channel has no value that can be believed."""
        if name == DUCT_TEMPERATURE:
            return "no thermometer in the duct gives a valid signal: check their wiring"
        invalid = (
            f"the {self._rig.called(name)} gives no valid signal: {self.signals.fault_of(name)}"
        )
        return self.plausibility.faults.get(name, invalid)

    def _read_later(self) -> dict[str, float]:
        """A transmitter repeats its last sample until it has taken the next."""
        self._devices.wait(_NEXT_SAMPLE)
        return self._read_once()

    def _read_once(self) -> dict[str, float]:
        raw: dict[str, Mapping[Any, float]] = {OPERATOR: self._typed}
        for name, inputs in self._inputs.items():
            raw[name] = self._devices.ask(name, inputs.read) or {}
        return self.signals.scaled(raw)


def _middle_of(*readings: dict[str, float]) -> dict[str, float]:
    """What most of them say, channel by channel."""
    middle = {}
    for name in readings[0]:
        valid = [each[name] for each in readings if not math.isnan(each[name])]
        middle[name] = median_low(valid) if 2 * len(valid) > len(readings) else math.nan
    return middle
