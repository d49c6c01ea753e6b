"""Waveshare Modbus RTU Relay, 8 channels, protocol V2. Read-back is of the relay, not the valve."""

from instruments.driver import Driver
from instruments.links.link import Link
from instruments.links.modbus import ModbusStation
from instruments.roles import Identity, Terminal

RELAYS = 8
_ALL_RELAYS = 0x00FF
_FIRMWARE = 0x8000


class WaveshareRelays(Driver[Link]):
    def __init__(self, link: Link, station: int = 1) -> None:
        super().__init__(link)
        self._modbus = ModbusStation(link, station)

    def switch(self, line: Terminal, on: bool) -> None:
        if not isinstance(line, int) or not 1 <= line <= RELAYS:
            raise self._error(f"there is no relay {line}; they are numbered 1 to {RELAYS}")
        self._modbus.write_coil(line - 1, on)
        if (line in self.closed_lines()) != on:
            raise self._error(f"relay {line} did not switch {'on' if on else 'off'}")

    def release_all(self) -> None:
        self._modbus.write_coil(_ALL_RELAYS, False)
        if still_on := self.closed_lines():
            raise self._error(f"relays {sorted(still_on)} did not switch off")

    def closed_lines(self) -> frozenset[Terminal]:
        coils = self._modbus.read_coils(0, RELAYS)
        return frozenset(line for line, on in enumerate(coils, start=1) if on)

    def _identify(self) -> Identity:
        version = self._modbus.read_register(_FIRMWARE)  # the only register read; all else is coils
        return Identity("Waveshare Modbus RTU Relay", firmware=f"V{version / 100:.2f}")
