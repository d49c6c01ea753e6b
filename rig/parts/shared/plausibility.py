"""Which sensors can be believed. Each is held against its own past, and against its neighbours."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping
from statistics import median

from rig.config.channels import AnyGauge, DuctThermometer, Thermometer
from rig.parts.settings import RigSettings
from rig.parts.shared.frozen_sensors import FrozenSensors
from rig.parts.shared.wild_readings import Verdicts, WildReadings

_MOST_WILD, _WILD_WITHIN = 4, 60  # readings, and scans
_ROOM_STEP = 5.0  # kelvins, from one scan to the next
_APART = 2.0  # times the spread that counts as steady
_FASTEST_AIR = 2.0  # kelvins a second, which sets thermometers of unequal lag apart
_FEWEST_FOR_A_VOTE = 3


class Plausibility:
    def __init__(self, rig: RigSettings) -> None:
        self._rig = rig
        self._inlet = rig.only(Thermometer)[0]
        self._duct = list(rig.channels_of(DuctThermometer))
        lags = [x.time_constant for x in rig.channels_of(DuctThermometer).values()] or [0.0]
        unequal = _FASTEST_AIR * (max(lags) - min(lags))
        self._furthest_apart = _APART * rig.settling.temperature_spread + unequal
        self._wild = WildReadings(rig)
        self._frozen = FrozenSensors(rig)
        self._wild_at = defaultdict[str, deque[float]](lambda: deque(maxlen=_MOST_WILD))
        self._condemned: dict[str, str] = {}
        self.faults: dict[str, str] = {}  # by channel: why its reading is not believed

    def judge(
        self,
        now: float,
        values: Mapping[str, float],
        in_use: Iterable[str],
        unread: Collection[str],
        air_moves: bool,
    ) -> Verdicts:
        verdicts = self._wild.judge(values, in_use, unread)
        self._frozen.look(now, values, air_moves)
        for name in verdicts.wild.keys() - verdicts.unproven:
            self._count_wild(name, now)
        if jump := verdicts.jumps.get(self._inlet):
            self._judge_room(*jump)
        if len(self._duct) >= _FEWEST_FOR_A_VOTE:
            self._compare_duct({**values, **verdicts.stand_ins} if verdicts.stand_ins else values)
        self.faults = dict(self._condemned)
        for name in self._frozen.names:
            self.faults[name] = self._why_frozen(name)
        return verdicts

    def looks_at_rest(self, values: Mapping[str, float], names: Iterable[str]) -> bool:
        """For the first reading, which has no earlier one to be held against."""
        rig, read = self._rig, [x for x in names if x not in self._rig.typed_channels]
        kelvins = [values[name] for name in read if rig.channels[name].unit == "K"]
        if any(math.isnan(values[name]) for name in read):
            return False
        return all(
            rig.limits.min_temperature <= each <= rig.limits.max_temperature
            and each - min(kelvins) <= _ROOM_STEP
            for each in kelvins
        )

    def condemn(self, name: str, reason: str) -> None:
        """It is not believed again in this run: one good reading would not show it mended."""
        self._condemned.setdefault(name, reason)

    def pardon(self, names: Iterable[str]) -> None:
        for name in names:
            self._condemned.pop(name, None)
            self._wild_at.pop(name, None)
            self._wild.forget(name)

    def _why_frozen(self, name: str) -> str:
        channel, advice = self._rig.channels[name], "Check it and its wiring"
        if isinstance(channel, AnyGauge):
            advice += ". If it only reads in coarse steps, correct its resolution in rig.toml"
        return (
            f"the {self._rig.called(name)} is frozen: it has not changed for "
            f"{channel.frozen_after:g} s. {advice}"
        )

    def _count_wild(self, name: str, now: float) -> None:
        (times := self._wild_at[name]).append(now)
        within = _WILD_WITHIN * self._rig.settling.scan_period
        if len(times) == _MOST_WILD and now - times[0] <= within:
            text = f"the {self._rig.called(name)} gives wild readings again and again"
            self.condemn(name, f"{text}: check its wiring")

    def _judge_room(self, before: float, after: float) -> None:
        if abs(after - before) > _ROOM_STEP:
            text = (
                f"the {self._rig.called(self._inlet)} jumped by {after - before:+.0f} K and stayed "
                "there, which room air cannot do: check it and its wiring"
            )
            self.condemn(self._inlet, text)

    def _compare_duct(self, values: Mapping[str, float]) -> None:
        working = {
            name: values[name]
            for name in self._duct
            if not (math.isnan(values[name]) or name in self._condemned)
        }
        if len(working) < _FEWEST_FOR_A_VOTE:
            return
        middle = median(working.values())
        for name, value in working.items():
            if abs(apart := value - middle) > self._furthest_apart:
                text = (
                    f"the {self._rig.called(name)} reads {apart:+.0f} K from the others in the duct"
                )
                self.condemn(name, f"{text}: check that it is in its place, and its wiring")
