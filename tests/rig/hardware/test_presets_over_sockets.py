"""Each preset through `check` and a run, with its bytes on a real socket or pseudo-terminal.

The twin's clock stands still while bytes are on their way, so that a run takes seconds.
"""

import os
import socket
import threading
from contextlib import ExitStack, suppress

import pytest
import tomlkit

from instruments.links import visa_port
from instruments.links.serial_port import SerialPort
from rig.config.presets import shipped
from rig.hardware import wiring
from rig.lab.lab import Lab
from tests import presets
from tests.presets import METER, TUBE
from tests.support import assert_recovers, assert_safe, flowrig_json

HOT = {"procedure": "temperature-gauge", "item": "T-1", "temperatures": ["50 degC"]}
HOT |= {"flow": "6 l/s", "channel": "item_1", "output": ["1 V", "5 V"]}
HOT |= {"range": ["0 degC", "200 degC"]}
RIGS = {
    "acs580 and pace": (lambda x: presets.tunnel(x, "abb-acs580"), TUBE),
    "danfoss and mensor": (lambda x: presets.tunnel(x, "danfoss-fc", "mensor-cpt"), TUBE),
    "v20 and keithley": (presets.keithley_tunnel, TUBE),
    "alicat-m": (lambda x: presets.bench_with_meter(x, "alicat-m"), METER),
    "tsi-4000": (lambda x: presets.bench_with_meter(x, "tsi-4000"), METER),
    "tsi-5300": (lambda x: presets.bench_with_meter(x, "tsi-5300"), METER),
    "omron and daq970a": (lambda x: presets.made(x, "small-heated"), HOT),
    "labjack with a heater": (presets.heated_on_a_labjack, HOT),
}


class RealEnds:
    """Serves each emulator on a thread of its own."""

    def __init__(self, stack):
        self.stack, self.twin, self.lab = stack, None, None
        self.requests = 0

    def __call__(self, lab, twin):
        self.lab, self.twin = lab, twin
        return self

    def serial(self, device, port):
        if os.name == "posix" and getattr(self.lab.rig.devices[device], "framing", "") == "8N1":
            ours, theirs = os.openpty()
            self.stack.callback(os.close, ours)
            self.stack.callback(os.close, theirs)
            self._start(self._talk, device, lambda n: os.read(ours, n), lambda x: os.write(ours, x))
            return os.ttyname(theirs)
        return f"socket://127.0.0.1:{self._listen(device)}"

    def visa(self, device, library):
        self.resource = f"TCPIP0::127.0.0.1::{self._listen(device)}::SOCKET"
        return "@py"

    def _listen(self, device):
        server = self.stack.enter_context(socket.create_server(("127.0.0.1", 0)))

        def accept():
            with suppress(OSError):
                while True:
                    with server.accept()[0] as client:
                        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        self._talk(device, client.recv, client.sendall)

        self._start(accept)
        return server.getsockname()[1]

    def _start(self, work, *arguments):
        threading.Thread(target=work, args=arguments, daemon=True).start()

    def _talk(self, device, read, write):
        emulator = self.twin.wires[device].emulator
        with suppress(OSError):
            while data := read(4096):
                self.requests += 1
                write(b"".join(each.data for each in emulator.receive(data)))


@pytest.fixture
def ends(monkeypatch):
    def waits_on_the_twins_clock(port, longest):
        read = port.read

        def timed(self, timeout):
            if not (data := read(self, timeout)):
                found.twin.clock.sleep(min(timeout, longest))
            return data

        monkeypatch.setattr(port, "read", timed)

    with ExitStack() as stack:
        monkeypatch.setattr(wiring, "_TwinEnds", found := RealEnds(stack))
        waits_on_the_twins_clock(SerialPort, 0.05)
        waits_on_the_twins_clock(visa_port.VisaPort, 60)
        real = visa_port.VisaPort
        monkeypatch.setattr(visa_port, "VisaPort", lambda _, *x: real(found.resource, *x))
        yield found


def test_these_rigs_use_every_preset(tmp_path):
    labs = [make(tmp_path / name) for name, (make, _) in RIGS.items()]
    used = {device.preset for lab in labs for device in Lab.open(lab).rig.devices.values()}
    assert used - {None} == shipped().keys()


@pytest.mark.long
@pytest.mark.real_time
@pytest.mark.parametrize("name", RIGS)
def test_check_and_a_run(tmp_path, ends, name):
    make, job = RIGS[name]
    lab = make(tmp_path / "lab")
    status, document = flowrig_json("check", "--simulate", "--lab", lab)
    assert status == 0, document
    (lab / "job.toml").write_text(tomlkit.dumps({"job": [job]}), encoding="utf-8")
    people = "--unattended" if job is HOT else "--auto-answer"
    status, document = flowrig_json("run", lab / "job.toml", "--simulate", people, "--lab", lab)
    assert status == 0, document.get("run", document)
    assert ends.requests > 1000
    assert_safe(twin := document["twin"])
    assert not twin.get("eeprom_writes")
    if job is TUBE:
        assert_recovers(document["certificates"][0]["results"]["cp_a"], twin["truth"]["cp_a"], 0.02)
