"""Emulators built from a description: under the real drivers, and against frames written out."""

import json
import math
import random
import re
import tomllib
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from instruments.links.link import Link, LinkSettings
from instruments.reply_pattern import ReplyPattern
from rig.config import generic_devices as config
from rig.hardware.described_drivers import described_driver
from rig.hardware.twin_devices import protocol_of
from simulators.devices.described import DescribedProtocol
from simulators.devices.described_modbus import DescribedModbus
from simulators.devices.described_text import DescribedText
from simulators.devices.modbus import TcpGateway, with_crc
from simulators.wire import SIMULATED_SERIAL, Bus, Wire
from tests.support import virtual_clock

ROOT = Path(__file__).parents[3]
SETTINGS = TypeAdapter(config.ScpiDevice | config.AsciiDevice | config.RtuDevice | config.TcpDevice)
MANUAL = (ROOT / "docs/hardware.md").read_text(encoding="utf-8")
TUNNEL = (ROOT / "tests/generic_tunnel.toml").read_text(encoding="utf-8")
EXAMPLES = tomllib.loads(re.search(r"(\[devices\.pace\].*?)```", MANUAL, re.DOTALL)[1])["devices"]
EXAMPLES |= tomllib.loads(TUNNEL)["devices"]


class WirePort:
    def __init__(self, wire):
        self.wire = wire
        self.open, self.write = wire.connect, wire.send

    def close(self):
        pass

    def read(self, timeout):
        if not self.wire.arrived():
            self.wire.wait(self.wire.clock.monotonic() + timeout)
        return self.read_waiting()

    def read_waiting(self):
        data = bytes(self.wire.arrived())
        self.wire.arrived().clear()
        return data


class Bench:
    def __init__(self, table, watchdog=None, clock=None):
        self.settings = SETTINGS.validate_python(table)
        self.clock = clock or virtual_clock()
        data = protocol_of(self.settings)
        assert json.loads(json.dumps(data)) == data
        protocol = TypeAdapter(DescribedProtocol).validate_python(data)
        now = self.clock.monotonic
        if protocol.kind == "text":
            self.emulator = DescribedText(protocol, now, watchdog)
        else:
            self.emulator = DescribedModbus(protocol, now, self.settings.station, watchdog)

    def connect(self, far_end=None):
        own = self.settings
        wire = Wire(far_end or self.emulator, self.clock, random.Random(1), (4800, "8N1"))
        link = Link("device", WirePort(wire), self.clock, LinkSettings(patience=0))
        driver = described_driver(own, link, [*own.inputs], [*own.outputs], [*own.lines])
        self.identity = driver.connect()
        return driver

    def feed(self, values):
        self.emulator.inputs.update({name: lambda x=x: x for name, x in values.items()})

    def wait(self, seconds):
        self.clock.sleep(seconds)
        self.emulator.advance(self.clock.monotonic(), seconds)

    def ask(self, request):
        return b"".join(reply.data for reply in self.emulator.receive(request))

    def ask_hex(self, request):
        """Without the station and the CRC."""
        reply = self.ask(with_crc(bytes([self.settings.station]) + bytes.fromhex(request)))
        return reply[1:-2].hex(" ")


def modbus(**keys):
    return Bench({"driver": "modbus-rtu", "port": "COM1", "model": "Box"} | keys)


def text(**keys):
    return Bench({"driver": "serial-ascii", "port": "COM1", "model": "Box"} | keys)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_works_under_its_driver(name):
    bench = Bench(EXAMPLES[name])
    emulator, driver = bench.emulator, bench.connect()
    values = {each: 280.15 + at for at, each in enumerate(bench.settings.inputs)}
    bench.feed(values)
    assert driver.read() == pytest.approx(values)
    for output in bench.settings.outputs:
        driver.put(output, 0.012)
        assert emulator.outputs[output] == pytest.approx(0.012)
    for line in bench.settings.lines:
        driver.switch(line, True)
        assert [each for each, on in emulator.lines.items() if on] == [line]
        driver.release_all()
        assert not any(emulator.lines.values())


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        ({"type": "int16", "scale": 0.1, "unit": "degC"}, 272.12, "ff f6"),
        ({"type": "int16"}, -1e9, "80 00"),
        ({"unit": "%", "scale": 0.005}, 0.5, "27 10"),
        ({}, math.inf, "ff ff"),
        ({}, -3, "00 00"),
        ({"type": "int16"}, math.nan, "7f ff"),
        ({"type": "int16", "invalid": [-32768, 5]}, math.nan, "80 00"),
        ({"type": "uint32"}, 0x12345678, "12 34 56 78"),
        ({"type": "int32", "word_order": "low-first"}, -2, "ff fe ff ff"),
        ({"type": "float32", "word_order": "low-first", "unit": "mbar"}, 150, "00 00 3f c0"),
        ({"type": "float32"}, math.nan, "7f c0 00 00"),
        ({"type": "float64"}, 1.5, "3f f8 00 00 00 00 00 00"),
        ({"type": "int32", "bit": 31, "word_order": "low-first"}, 1, "00 00 80 00"),
    ],
)
def test_a_register_holds_its_number(keys, value, words):
    bench = modbus(inputs={"x": {"address": 7, "table": "input"} | keys})
    bench.feed({"x": value})
    size = len(words.split())
    assert bench.ask_hex(f"04 0007 {size // 2:04x}") == f"04 {size:02x} {words}"


def test_contacts_share_a_register_or_a_reply():
    bits = {f"bit{x}": {"address": 5, "bit": x} for x in (0, 3, 4, 15)}
    contacts = {f"in{x}": {"address": x, "table": "discrete"} for x in range(9)}
    bench = modbus(inputs=bits | contacts)
    bench.feed({"bit0": 1, "bit3": 0, "bit15": 1, "in1": 1, "in2": 0, "in8": 1})
    assert bench.ask_hex("03 0005 0001") == "03 02 80 01"
    assert bench.ask_hex("02 0000 0009") == "02 02 02 01"


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        ("03 0064 0001", "03 02 10 92"),
        ("06 0028 0003", "06 00 28 00 03"),
        ("10 0001 0001 02 2710", "10 00 01 00 01"),
        ("05 0000 ff00", "05 00 00 ff 00"),
        ("03 0063 0002", "83 02"),
        ("03 000a 0002", "83 02"),
        ("06 000c 0001", "86 02"),
        ("05 0001 ff00", "85 02"),
        ("05 0000 1234", "85 03"),
        ("03 0001 0000", "83 03"),
        ("10 0001 0002 02 2710", "90 03"),
        ("08 0000 0000", "88 01"),
    ],
)
def test_modbus_requests(request_, reply):
    assert Bench(EXAMPLES["io"]).ask_hex(request_) == reply


def test_a_drive_starts_only_after_its_words_in_turn():
    bench = Bench(EXAMPLES["drive"])
    for word, running in [("047f", False), ("0476", False), ("047f", True), ("047f", True)]:
        bench.ask_hex(f"06 0000 {word}")
        assert bench.emulator.lines == {"run": running}


def test_an_input_at_an_output_reads_what_was_written_over_tcp():
    point = {"address": 2, "type": "float32", "word_order": "low-first", "unit": "mA"}
    table = {"driver": "modbus-tcp", "host": "127.0.0.1", "model": "Box", "write_function": 16}
    bench = Bench(table | {"inputs": {"x": point}, "outputs": {"y": point}})
    bench.feed({"x": 0.02})
    driver = bench.connect(TcpGateway(bench.emulator))
    driver.put("y", 0.012)
    assert driver.read() == pytest.approx({"x": 0.012})
    assert bench.ask_hex("06 0002 0000") == "86 01"


@pytest.mark.parametrize(("name", "other"), [("drive", "relays"), ("module", "barometer")])
def test_the_watchdog_counts_only_its_own_requests(name, other):
    bench = Bench(EXAMPLES[name], watchdog=10)
    neighbour = Bench(EXAMPLES[other], clock=bench.clock)
    bus = Bus([bench.emulator, neighbour.emulator])
    lines, outputs = bench.emulator.lines, bench.emulator.outputs
    (line,), (output,) = lines, outputs
    driver = bench.connect(bus)
    driver.switch(line, True)
    driver.put(output, 0.012)
    bench.wait(9)
    assert driver.closed_lines() == {line}
    bench.wait(9)
    assert lines[line]
    neighbour.connect(bus)
    bench.wait(1)
    assert (lines, outputs) == ({line: False}, {output: 0})
    assert (driver.closed_lines(), driver.level(output)) == (set(), 0)
    driver.switch(line, True)
    assert lines[line]


def test_replies_are_laid_out_as_described():
    barometer, scanner = Bench(EXAMPLES["barometer"]), Bench(EXAMPLES["scanner"])
    barometer.feed({"pressure": 101325, "temperature": 268.15, "humidity": 0.45})
    assert barometer.ask(b"SEND\r") == b"P= 1013.25 hPa T= -5 'C RH= 45 %RH\n"
    scanner.feed({"101": 1.5, "104": math.nan, "109": -2e-6})
    assert scanner.ask(b"READ?\n") == b"1.5,0,0,9.9E37,0,0,0,0,-2E-06\n"


@pytest.mark.parametrize(
    "patterns",
    [
        ["*,*,{value},*"],
        ["{value} *"],
        ["*{value}"],
        ["{{value}}"],
        ["* * {value}", "{value} *"],
        ["{value}, *", "*,{value}"],
        ["*;*;{value} Pa", "*;{value}V;*"],
        ["*{value} hPa *", "*{value} C *", "*{value} %"],
        ["* RH= {value} %RH", "* t={value}*", "P= {value} hPa *"],
        ["*CH2={value}*", "CH1={value},*"],
        ["A {value} B *", "a * b {value}"],
        [f"* K{at}= {{value}} *" for at in range(12)],
        ["*," * at + "{value},*" for at in range(40)],
    ],
)
def test_one_reply_fits_every_pattern(patterns):
    bench = text(inputs={each: {"query": "Q", "reply": each} for each in patterns})
    values = {each: at - 1.5 for at, each in enumerate(patterns)}
    bench.feed(values)
    reply = bench.ask(b"Q\r").decode().strip()
    assert {each: ReplyPattern(each).number_in(reply) for each in patterns} == values


def test_patterns_that_contradict_each_other_are_refused():
    with pytest.raises(ValueError, match=r"no reply to 'Q' .* 'P=\{value\}', 'T=\{value\}'"):
        text(inputs={each: {"query": "Q", "reply": each + "={value}"} for each in "PT"})


def test_identity_and_the_error_queue():
    bench = Bench(EXAMPLES["pace"])
    bench.connect()
    assert bench.identity.serial_number.startswith(SIMULATED_SERIAL)
    assert bench.ask(b"*IDN?\n") == b"flowrig,PACE1000,SIM0001,1.0\n"
    assert bench.ask(b"WHAT\nSYST:ERR?\nSYST:ERR?\n") == b'-113,"Undefined header"\n+0,"No error"\n'
    assert bench.ask(b"WHAT\n*CLS\nsyst:err?\n") == b'+0,"No error"\n'


def test_acknowledgements_and_endings():
    keys = {"acknowledges": True, "command_end": "\r\n", "reply_end": "\r\n", "setup": ["INIT"]}
    bench = Bench(EXAMPLES["module"] | keys)
    assert bench.ask(b"#A4.500\r") == b""
    assert bench.ask(b"\n$A\r\n") == b"OK\r\n>4.5\r\n"
    assert bench.ask(b"#B1\r\n") == b""
    assert bench.ask(b"#B1\r$R\r\n") == b"0\r\n"
    bench.connect().switch("1", True)
    assert bench.emulator.lines == {"1": True}


def test_a_source_is_read_only_when_asked_for_and_is_then_held():
    bench = Bench(EXAMPLES["barometer"])
    pressures = iter([99_000, 100_000, 101_000])  # the first is read on connecting
    bench.emulator.inputs["pressure"] = lambda: next(pressures)
    driver = bench.connect()
    for expected in (100_000, 101_000):
        bench.wait(1)
        assert driver.read()["pressure"] == pytest.approx(expected)
