"""One emulator per instrument: bytes in, bytes out, and as strict as the device."""
