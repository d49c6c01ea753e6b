import pytest

from instruments.errors import DeviceError, LinkError, WrongDevice
from instruments.ptu300 import Ptu300
from tests.instruments.benches import on_twin, transcript

FORMAT = b'"P=" 4.3 P " " U3 " T=" 3.3 T " " U2 " RH=" 3.3 RH " " U3 #r #n'
READ_BACK = b"Output format  : " + FORMAT.replace(b"#", b"\\") + b"\r\n"
HEALTHY = (b"ERRS\r", b"No errors\r\n")
SAMPLE = (b"SEND\r", b"P= 1013.2 hPa T= 31.1 'C RH= 38.3 %RH\r\n")


def greeting(model=b"PTU303", form_reply=b"OK\r\n"):
    return [
        (b"\rS\r", SAMPLE[1] + b"\r\n>S\r\n>"),  # it was streaming, with echo on
        (b"ECHO OFF\r", b"ECHO OFF\r\nEcho : OFF\r\n"),
        (b"?\r", model + b" / 5.10\r\nSerial number : K123\r\nModule 2 : not installed\r\n"),
        (b"UNIT M\r", b"Output units : metric\r\n"),
        (b"UNIT P hPa\r", b"P units : hPa\r\n"),
        (b"FORM " + FORMAT + b"\r", form_reply),
        (b"FORM ?\r", READ_BACK),
        HEALTHY,
    ]


def weather(link):
    barometer = Ptu300(link)
    assert barometer.connect().serial_number == "K123"
    return tuple(vars(barometer.weather()).values())


@pytest.mark.parametrize("form_reply", [b"OK\r\n", READ_BACK])
def test_it_reads_the_manuals_sample(form_reply):
    with transcript(*greeting(form_reply=form_reply), SAMPLE, SAMPLE, HEALTHY) as link:
        assert weather(link) == pytest.approx((101320, 304.25, 0.383))


def test_stars_are_no_reading():
    stars = (b"SEND\r", b"P= 1013.2 hPa T=****** 'C RH=****** %RH\r\n")
    with transcript(*[*greeting(), stars] * 2) as link, pytest.raises(LinkError, match="stars"):
        weather(link)


def test_a_changed_digit_is_caught_by_the_second_reading():
    damaged = (b"SEND\r", SAMPLE[1].replace(b"1013", b"1011"))
    with transcript(*greeting(), SAMPLE, damaged, *greeting(), SAMPLE, SAMPLE, HEALTHY) as link:
        assert weather(link)[0] == pytest.approx(101320)


def test_another_model_is_refused():
    with (
        transcript(*greeting(b"PTB330")[:3] * 2) as link,
        pytest.raises(WrongDevice, match="PTB330"),
    ):
        weather(link)


def test_its_own_errors_are_raised(lab):
    barometer, wire, _ = on_twin(lab, "barometer")
    wire.emulator.errors = ["Error: E16 Pressure measurement failure"]
    with pytest.raises(DeviceError, match="E16"):
        barometer.weather()
