import math
import struct

import pytest

from instruments.errors import DeviceError
from instruments.eurotherm import Eurotherm3216
from instruments.links.modbus import ModbusStation
from simulators.devices.modbus import with_crc
from tests.instruments.benches import frames, on_twin, reading, transcript


def floats(address, *values):
    words = struct.unpack(f">{2 * len(values)}H", struct.pack(f">{len(values)}f", *values))
    return reading(0x8000 + 2 * address, *words)


GREETING = (reading(1, 0, 0, 0, 0, 0), reading(122, 0x3216), reading(107, 0x0213), reading(199, 0))
WRITE_70 = (
    with_crc(bytes.fromhex("01 10 8034 0002 04 428C 0000")),
    with_crc(bytes.fromhex("01 10 8034 0002")),
)


def test_the_manuals_frames():
    with transcript(frames("02 03 00 01 00 02 95 F8", "02 03 04 00 B2 00 D8 69 4E")) as link:
        link.open(lambda: None)
        assert ModbusStation(link, 2).read_registers(1, 2) == [178, 216]


def test_a_setpoint_is_read_back_once_and_then_only_kept_alive():
    with transcript(*GREETING, WRITE_70, floats(26, 70), reading(276, 1), WRITE_70) as link:
        (controller := Eurotherm3216(link)).connect()
        controller.hold(343.15)
        controller.hold(343.15)


def test_a_write_that_was_discarded_in_silence_is_noticed():
    with transcript(*GREETING, WRITE_70, floats(26, 0)) as link:
        (controller := Eurotherm3216(link)).connect()
        with pytest.raises(DeviceError, match=r"reads 0\.0 after 70\.0"):
            controller.hold(343.15)


def test_the_sensor_break_bit_overrules_a_believable_number():
    with transcript(*GREETING, reading(75, 0x20), floats(1, 21.6, 0, 0, 50)) as link:
        (controller := Eurotherm3216(link)).connect()
        status = controller.heater_status()
    assert math.isnan(status.temperature)
    assert (status.demand, status.fault) == (0.5, "its thermocouple is open")


def test_streamed_setpoints_never_touch_the_eeprom_and_lapse_to_sp1(heated):
    controller, _, wired = on_twin(heated, "controller")
    for celsius in range(30, 130):
        controller.hold(273.15 + celsius)
    loop = wired.twin.plant.loop
    assert (loop.setpoint, loop.eeprom_writes) == (129, 0)
    wired.clock.sleep(5)
    assert loop.setpoint == pytest.approx(10)
    assert loop.read(75) & 1 << 14
    assert controller.fallback_temperature() == pytest.approx(283.15)


@pytest.mark.parametrize(("register", "message"), [(273, "in manual"), (199, "standby")])
def test_a_controller_that_would_not_obey_is_named(heated, register, message):
    controller, _, wired = on_twin(heated, "controller")
    wired.twin.plant.loop.values[register] = 1
    with pytest.raises(DeviceError, match=message):
        controller.connect()
        raise DeviceError(controller.heater_status().fault)


def test_a_garbled_reply_never_becomes_a_temperature(heated):
    controller, cable, wired = on_twin(heated, "controller")
    for _ in range(100):
        cable.garble_next = True
        found = controller.heater_status().temperature
        assert found == pytest.approx(wired.twin.plant.room.temperature, abs=1)
