"""A whole simulated rig: the plant, its instruments on their wires, and its own account."""

import random
from collections.abc import Iterable
from typing import Any

from simulators.clock import VirtualClock
from simulators.devices.acs550 import Acs550Emulator, Drive
from simulators.devices.keysight import KeysightEmulator
from simulators.devices.ptu300 import Ptu300Emulator
from simulators.devices.waveshare import WaveshareEmulator
from simulators.devices.zaber import ZaberEmulator
from simulators.faults import Fault
from simulators.settings import Device, TunnelSettings
from simulators.tubes import cp_factor
from simulators.tunnel import Tunnel
from simulators.wire import Emulator, Wire

_STEP = 0.25  # a fixed grid, so that the plant does not depend on when it is looked at
_TRUTH_VELOCITIES = (3.0, 5.0, 7.5, 10.0, 12.5, 15.2, 17.5, 20.0, 22.5, 25.0, 26.0)


class Twin:
    def __init__(
        self, settings: TunnelSettings, clock: VirtualClock, seed: int, faults: Iterable[Fault] = ()
    ) -> None:
        def stream(name: str) -> random.Random:
            return random.Random(f"{seed}/{name}")

        def device(model: str) -> Device:
            found = (each for each in settings.devices.values() if each.model == model)
            return next(found, None) or Device.model_validate({"model": model})

        now = clock.monotonic
        drive = Drive(now, settings.fan.ramp_time, device("acs550").parameters)
        relays = WaveshareEmulator(now, device("waveshare-relay").station)
        self.clock = clock
        self.tunnel = Tunnel(settings, drive, relays, stream)
        emulators: dict[str, Emulator] = {
            "acs550": Acs550Emulator(drive, device("acs550").station),
            "waveshare-relay": relays,
            "34972a": KeysightEmulator(self.tunnel.scanner_inputs()),
            "ptu300": Ptu300Emulator(now, self.tunnel.barometer_reading),
            "zaber": ZaberEmulator(self.tunnel.tubes.motors),
        }
        self.wires = {
            name: Wire(
                emulators[each.model],
                clock,
                stream(f"wire {name}"),
                (each.baud, each.framing) if each.baud else None,
                each.echo,
            )
            for name, each in settings.devices.items()
        }
        self._seed = seed
        self._faults = sorted(faults)
        self._steps = 0
        clock.on_advance = self._advance

    def account(self) -> dict[str, Any]:
        """What really happened, whatever the controller believes."""
        tunnel, probe = self.tunnel, self.tunnel.settings.probe
        return {
            "heater_on": False,  # the tunnel has no heater
            "heater_without_flow_s": 0.0,
            "fan_on": tunnel.drive.powered,
            "max_air_temperature_k": tunnel.max_air_temperature,
            "relays_on": [line for line, on in enumerate(tunnel.relays.coils, start=1) if on],
            "stage_moving": any(motor.moving for motor in tunnel.tubes.motors.values()),
            "collision_s": tunnel.tubes.collision_time,
            "seed": self._seed,
            "truth": {
                **probe.model_dump(),
                "cp_std": tunnel.tubes.standard_cp,
                "cp_factor": [[velocity, cp_factor(velocity)] for velocity in _TRUTH_VELOCITIES],
                "slots": {slot: own.model_dump() for slot, own in tunnel.settings.slots.items()},
            },
        }

    def _advance(self, now: float) -> None:
        while (moment := (self._steps + 1) * _STEP) <= now:
            while self._faults and self._faults[0].time <= moment:
                self._faults.pop(0).strike(self.tunnel, list(self.wires.values()))
            self.tunnel.step(moment, _STEP)
            self._steps += 1
