"""From raw inputs to values in SI units."""

import math
from collections.abc import Mapping

from instruments.roles import Terminal
from rig.config.channels import (
    AnySensor,
)
from rig.config.signals import BROKEN_LOOP
from rig.parts.settings import RigSettings


class Signals:
    def __init__(self, rig: RigSettings) -> None:
        self._rig = rig
        self._sources = [
            (name, x.scaler(), x.device, name if x.by_hand else x.input)
            for name, x in rig.channels.items()
        ]
        self._raw: Mapping[str, Mapping[Terminal, float]] = {}

    def scaled(self, raw: Mapping[str, Mapping[Terminal, float]]) -> dict[str, float]:
        self._raw = raw
        return {
            name: scale(raw[device].get(terminal, math.nan))
            for name, scale, device, terminal in self._sources
        }

    def raw_of(self, name: str) -> float:
        channel = self._rig.channels[name]
        return self._raw[channel.device].get(channel.input, math.nan)

    def fault_of(self, name: str) -> str:
        """Why a channel has no valid value."""
        channel, raw = self._rig.channels[name], self.raw_of(name)
        advice = f"check input {channel.input} of {channel.device} and its wiring"
        if channel.kind == "current" and raw <= BROKEN_LOOP:
            return f"{1000 * raw:.2f} mA is a broken loop; {advice}"
        if self.is_above_range(name) and getattr(channel, "signal", None):
            level = f"{1000 * raw:.2f} mA" if channel.kind == "current" else f"{raw:.2f} V"
            return f"at {level}, it is far above its range or signals its own failure; {advice}"
        return advice

    def is_above_range(self, name: str) -> bool:
        channel = self._rig.channels.get(name)
        if not isinstance(channel, AnySensor) or channel.range is None:
            return False
        return self.raw_of(name) > channel.ends.dead_above
