"""A whole simulated rig: the plant, its instruments on their wires, and its own account."""

from bisect import insort
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from simulators.assembly import build_plant
from simulators.clock import VirtualClock
from simulators.devices.modbus import ModbusDevice, TcpGateway
from simulators.faults import BUSY_FOR, HANG_FOR, LINK_FAULTS, MODBUS_BUSY, PC_HANG, Fault
from simulators.settings import PlantSettings
from simulators.wire import Bus, Wire

_STEP = 0.25  # a fixed grid, so that the plant does not depend on when it is looked at


class Twin:
    def __init__(
        self,
        settings: PlantSettings,
        clock: VirtualClock,
        seed: int,
        drawn: Mapping[str, float] | None = None,
    ) -> None:
        """Raises ValueError for a device or a terminal that this plant does not have.

        `drawn` has the settings that make it a rough one, for its account.
        """
        self._drawn = drawn
        self.clock = clock
        self.plant = build_plant(settings, clock.monotonic, seed)
        self.wires: dict[str, Any] = {}  # a Wire, or for the DAQ an RpcLine
        self._modbus: dict[str, ModbusDevice] = {}
        for name, device in settings.devices.items():
            emulator = self.plant.emulators[name]
            if isinstance(emulator, ModbusDevice):
                self._modbus[name] = emulator
            if device.model == "cdaq":
                from simulators.attach.grpc_channel import RpcLine

                self.wires[name] = RpcLine(emulator, clock)
            else:
                emulator = TcpGateway(emulator) if device.modbus_tcp else emulator
                serial = (device.baud, device.framing) if device.baud else None
                noise = self.plant.stream(f"wire {name}")
                self.wires[name] = Wire(emulator, clock, noise, serial, device.echo)
                self.wires[name].on_request = self._count_request
            if device.jitter:
                delays = self.plant.stream(f"jitter {name}")
                self.wires[name].jitter = partial(delays.uniform, 0, device.jitter)
        talkers = self.plant.emulators.items()
        self._unasked = [(name, x.unasked) for name, x in talkers if hasattr(x, "unasked")]
        self._faults: list[Fault] = []
        self._counting: list[Fault] = []  # their time has come, and they wait for a request
        self._next_step = _STEP  # sums of it are exact
        clock.on_advance = self._advance

    @property
    def fault_names(self) -> list[str]:
        return [*LINK_FAULTS, PC_HANG, MODBUS_BUSY, *self.plant.faults]

    def join(self, names: Sequence[str]) -> None:
        """Put these devices on the first one's cable."""
        wire = self.wires[names[0]]
        wire.emulator = Bus(self.wires[name].emulator for name in names)
        self.wires.update(dict.fromkeys(names, wire))

    def schedule(self, text: str) -> None:
        """A fault, as NAME@SECONDS. Raises ValueError with the fix."""
        insort(self._faults, Fault.parse(text, self.fault_names, self.wires))

    def strike(self, name: str, device: str = "") -> None:
        if name == PC_HANG:
            self.clock.stall_next = HANG_FOR
        elif name in LINK_FAULTS:
            for each in [device] if device else self.wires:
                LINK_FAULTS[name](self.wires[each])
        elif name == MODBUS_BUSY:
            for each, emulator in self._modbus.items():
                if device in ("", each):
                    emulator.busy_for = BUSY_FOR
        else:
            fault = f"{name}:{device}" if device else name
            for part in self.plant.faults[fault]:
                part.strike(fault)

    def account(self) -> dict[str, Any]:
        """What really happened, whatever the controller believes."""
        without_heater = {"heater_on": False, "heater_without_flow_s": 0.0}
        account: dict[str, Any] = {"seed": self.plant.seed} | without_heater | self.plant.account()
        if self._drawn:
            account["truth"]["rough"] = dict(self._drawn)
        return account

    def _advance(self, now: float) -> None:
        while self._next_step <= now:
            moment = self._next_step
            if self._faults:
                self._strike_due(moment)
            self.plant.advance(moment, _STEP)
            self._next_step = moment + _STEP
            for name, unasked in self._unasked:
                if replies := unasked():
                    self.wires[name].carry_unasked(replies)
        if self._faults:  # they do not keep to the plant's grid
            self._strike_due(now)

    def _strike_due(self, now: float) -> None:
        while self._faults and self._faults[0].time <= now:
            if (fault := self._faults.pop(0)).requests:
                self._counting.append(fault)
            else:
                self.strike(fault.name, fault.device)

    def _count_request(self) -> None:
        if not self._counting:
            return
        counted = [each._replace(requests=each.requests - 1) for each in self._counting]
        self._counting = [each for each in counted if each.requests]
        for fault in counted:
            if not fault.requests:
                self.strike(fault.name, fault.device)
