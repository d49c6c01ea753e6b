"""A VISA library for `pyvisa.ResourceManager`, whose every resource is one wire."""

from itertools import count
from typing import Any

from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.highlevel import VisaLibraryBase

from simulators.wire import Wire

_numbers = count(1)


def visa_library(wire: Wire) -> VisaLibraryBase:
    library = _WireLibrary(f"twin-{next(_numbers)}")  # pyvisa shares libraries of one name
    library.wire = wire
    return library


class _WireLibrary(VisaLibraryBase):
    wire: Wire

    def _init(self) -> None:
        self._attributes: dict[Any, Any] = {}
        self._is_serial = False
        self._unsent = b""  # a serial port sends it while the program goes on

    def open_default_resource_manager(self) -> tuple[Any, StatusCode]:
        return next(_numbers), StatusCode.success

    def open(self, *arguments: Any, **options: Any) -> tuple[Any, StatusCode]:
        self.wire.connect()
        self._is_serial, self._unsent = arguments[1].upper().startswith("ASRL"), b""
        self._attributes = {ResourceAttribute.timeout_value: 2000}
        return next(_numbers), StatusCode.success

    def close(self, session: Any) -> StatusCode:
        return StatusCode.success

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        self._finish_sending()
        if self._is_serial:
            self._unsent = data
        else:
            self.wire.send(data)
        return len(data), StatusCode.success

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        """Like pyvisa-py on a socket: a time-out throws away what had come."""
        self._finish_sending()
        timeout = self._attributes[ResourceAttribute.timeout_value] / 1000
        deadline = self.wire.clock.now + timeout
        while not (length := self._message_length(count)):
            if not self.wire.wait(deadline):
                self.wire.arrived().clear()
                return b"", self.handle_return_value(session, StatusCode.error_timeout)
        buffer = self.wire.arrived()
        data = bytes(buffer[: min(length, count)])
        del buffer[: len(data)]
        if length > count:
            return data, StatusCode.success_max_count_read
        return data, StatusCode.success_termination_character_read

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        if attribute == ResourceAttribute.asrl_avalaible_number:
            self._finish_sending()
            return len(self.wire.arrived()), StatusCode.success
        return self._attributes.get(attribute, 0), StatusCode.success

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        """On Windows this reprograms a serial port, and a USB adapter then damages a request."""
        self._unsent = self._unsent and b"\xff" + self._unsent[1:]
        self._attributes[attribute] = attribute_state
        return StatusCode.success

    def disable_event(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success

    def discard_events(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success

    def _finish_sending(self) -> None:
        if data := self._unsent:
            self._unsent = b""
            self.wire.send(data)

    def _message_length(self, count: int) -> int:
        if len(arrived := self.wire.arrived()) >= count:
            return count
        if not self._attributes.get(ResourceAttribute.termchar_enabled):
            return 0
        return arrived.find(self._attributes[ResourceAttribute.termchar]) + 1
