"""Waveshare Modbus RTU Relay, 8 channels, protocol V2."""

from collections.abc import Callable

from simulators.devices.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ModbusDevice, Refusal
from simulators.part import Part

_ON, _OFF, _TOGGLE = 0xFF00, 0x0000, 0x5500
_ALL, _PULSE_ON, _PULSE_OFF = 0x00FF, 0x0200, 0x0400


class WaveshareEmulator(ModbusDevice, Part):
    def __init__(self, now: Callable[[], float], station: int) -> None:
        super().__init__(station)
        self.coils = [False] * 8
        self._now = now
        self._registers = {0x2000: 1, 0x4000: station, 0x8000: 200}
        self._pulse_ends: dict[int, tuple[float, bool]] = {}

    def advance(self, now: float, seconds: float) -> None:
        if not self._pulse_ends:
            return
        for coil, (end, state) in list(self._pulse_ends.items()):
            if now >= end:
                self.coils[coil] = state
                del self._pulse_ends[coil]

    def serve(self, function: int, address: int, number: int, data: bytes) -> bytes:
        if function == 1:
            if not number or address + number > len(self.coils):
                raise Refusal(ILLEGAL_ADDRESS)
            chosen = self.coils[address : address + number]
            return bytes([1, sum(on << bit for bit, on in enumerate(chosen))])
        if function == 3:
            if address not in self._registers or number != 1:
                raise Refusal(ILLEGAL_ADDRESS)
            return self.registers([self._registers[address]])
        if function == 5:
            self._write_coil(address, number)
            return data
        return super().serve(function, address, number, data)

    def _write_coil(self, address: int, value: int) -> None:
        page, coil = address & 0xFF00, address & 0x00FF
        if page in (_PULSE_ON, _PULSE_OFF) and coil < len(self.coils):
            self.coils[coil] = page == _PULSE_ON
            self._pulse_ends[coil] = (self._now() + value / 10, page != _PULSE_ON)
            return
        if address != _ALL and address >= len(self.coils):
            raise Refusal(ILLEGAL_ADDRESS)
        if value not in (_ON, _OFF, _TOGGLE):
            raise Refusal(ILLEGAL_VALUE)
        for coil in range(len(self.coils)) if address == _ALL else [address]:
            self.coils[coil] = not self.coils[coil] if value == _TOGGLE else value == _ON
            self._pulse_ends.pop(coil, None)
