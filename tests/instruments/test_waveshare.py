import pytest

from instruments.errors import DeviceError
from instruments.waveshare import WaveshareRelays
from tests.instruments.benches import frames, reading, transcript

GREETING = reading(0x8000, 200)
FIRST_ON = "01 05 00 00 FF 00 8C 3A"
ONE_AND_SEVEN_ARE_ON = frames("01 01 00 00 00 08 3D CC", "01 01 01 41 91 B8")


def test_it_switches_and_reads_back():
    with transcript(GREETING, frames(FIRST_ON), *[ONE_AND_SEVEN_ARE_ON] * 2) as link:
        relays = WaveshareRelays(link)
        assert relays.connect().firmware == "V2.00"
        relays.switch(1, True)
        assert relays.closed_lines() == {1, 7}


def test_a_relay_that_stays_on_is_an_error():
    with transcript(GREETING, frames("01 05 00 00 00 00 CD CA"), ONE_AND_SEVEN_ARE_ON) as link:
        relays = WaveshareRelays(link)
        relays.connect()
        with pytest.raises(DeviceError, match="relay 1 did not switch off"):
            relays.switch(1, False)


def test_an_exception_reply_is_explained_and_not_retried():
    with transcript(GREETING, frames(FIRST_ON, "01 85 03 02 91")) as link:
        relays = WaveshareRelays(link)
        relays.connect()
        with pytest.raises(DeviceError, match="illegal value"):
            relays.switch(1, True)


@pytest.mark.parametrize("line", [0, 9, 256])
def test_a_relay_that_does_not_exist_is_refused(line):
    with transcript() as link, pytest.raises(DeviceError, match="no relay"):
        WaveshareRelays(link).switch(line, True)
