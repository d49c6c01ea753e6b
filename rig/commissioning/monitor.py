"""Every channel, scan after scan. Nothing moves."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

from instruments.roles import FanStatus, HeaterStatus, Weather
from rig.config.signals import UNITS
from rig.control.scanner import Scanner
from rig.hardware.wiring import WiredRig
from rig.live.place import RigPlace
from rig.parts.ambient.settings import AMBIENT_INPUTS, AmbientSettings
from rig.parts.part import Assembly, Finding
from rig.parts.shared.scans import Scan
from rig.runs.connection import connected


class Row(NamedTuple):
    name: str
    value: float | None
    unit: str
    signal: float | None  # before scaling
    signal_unit: str
    note: str


def monitor(wired: WiredRig) -> Generator[list[Row], None, None]:
    """It ends when anyone asks to stop the rig, so that it can be made safe."""
    mailbox = RigPlace.of(wired).mailbox
    with connected(wired) as (assembly, devices):
        scanner = Scanner(assembly, assembly.rig.channels)
        while not any(action in ("stop", "abort") for action, _ in list(mailbox.collect())):
            due = assembly.clock.monotonic() + assembly.rig.settling.scan_period
            yield list(_rows(assembly, scanner.take_scan(), devices))
            assembly.devices.faults.take()
            assembly.clock.sleep(due - assembly.clock.monotonic())


def _rows(assembly: Assembly, scan: Scan, devices: list[Finding]) -> Iterator[Row]:
    rig = assembly.rig
    silent = {x.subject: x.text for x in devices if not x.passed}
    silent |= {name: str(error) for name, error in scan.failures.items()}
    for name, value in scan.values.items():
        if (channel := rig.channels.get(name)) is None:
            if math.isfinite(value):
                yield Row(name, value, rig.unit_of(name), None, "", "worked out")
            continue
        note = "a person reads it" if channel.by_hand else ""
        if channel.device in silent:
            note = f"{channel.device} does not answer"
        elif math.isnan(value) and not note:
            note = f"no valid signal: {assembly.sensors.signals.fault_of(name)}"
        signal = _finite(assembly.sensors.signals.raw_of(name))
        yield Row(name, _finite(value), channel.unit, signal, UNITS[channel.kind], note)
    if rig.part(AmbientSettings).device in assembly.devices.connected - silent.keys():
        for name, unit in AMBIENT_INPUTS.items():
            yield Row(f"ambient.{name}", getattr(scan.reports[Weather], name), unit, None, "", "")
    if fan := scan.report(FanStatus):
        yield Row("fan.speed", fan.speed, "%", None, "", fan.fault or "")
    heater = scan.report(HeaterStatus)
    if heater and (heater.temperature is not None or heater.fault):
        yield Row("heater.temperature", heater.temperature, "K", None, "", heater.fault or "")
    for name, text in silent.items():
        yield Row(name, None, "1", None, "", text)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
