"""The pre-flight check."""

import math
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from functools import partial

from instruments.errors import DeviceError
from instruments.roles import HasDoubts, Weather
from rig.commissioning.drill.trials import trials_of
from rig.config.channels import Item
from rig.control.interlocks import Interlocks
from rig.control.scanner import Scanner
from rig.hardware.wiring import WiredRig
from rig.lab.idle_settings import idle_settings
from rig.lab.rig_file import RigConfig
from rig.lab.unlikely_settings import unlikely_settings
from rig.live.notices import services
from rig.live.place import RigPlace, command_for
from rig.metrology.display import shown_in
from rig.parts.faults import RigFault
from rig.parts.heater.settings import SLOWEST_SCAN, HeaterSettings
from rig.parts.part import Assembly, Finding
from rig.record import drills
from rig.record.store import Record
from rig.runs.connection import connected

DUE_SOON = 30  # days
_TIMED_SCANS = 3
Findings = dict[str, list[Finding]]  # by group


def check_rig(wired: WiredRig) -> Findings:
    """Connects, identifies and reads. It switches only what the proofs of fail-safes need."""
    lab = wired.lab
    services(lab)
    with connected(wired) as (assembly, devices):
        found = {"devices": devices, "channels": list(_channels(assembly, lab.rig.ambient.device))}
        devices += _doubts(assembly)
        if all(each.passed for each in devices):
            found["interlocks"] = list(_interlocks(assembly))
            found["channels"] += _slow_scan(assembly)
            try:
                found["fail-safe"] = list(_fail_safes(assembly))
            except DeviceError as error:
                found["fail-safe"] = [Finding("settings", False, str(error))]
    with closing(Record(lab.record_file(wired.simulated))) as record:
        for reason in [] if wired.twin else RigPlace.of(wired).latches.reasons(record):
            text = f"{reason}. When the rig is safe, run: flowrig clear --by NAME"
            found.setdefault("interlocks", []).append(Finding("latched", False, text))
        if "fail-safe" in found and trials_of(lab.rig):
            name = "The simulated rig" if wired.simulated else "This rig"
            command = command_for("drill", wired.twin is not None)
            drill = drills.standing(record, lab.rig, wired.clock.utc_now(), name, command)
            found["fail-safe"].append(drill)
    if idle := idle_settings(lab.rig):
        found["settings"] = [Finding(x, True, f"has no effect while {y}") for x, y in idle.items()]
    if not wired.simulated and (examples := list(_examples_left(lab.rig))):
        found["settings"] = [*found.get("settings", []), *examples]
    for key, text in unlikely_settings(lab.rig).items():
        found.setdefault("settings", []).append(Finding(key, True, text, warning=True))
    today = wired.clock.utc_now().astimezone().date()
    return found | {"references": [_due(x, y.due, today) for x, y in lab.rig.references.items()]}


def _examples_left(rig: RigConfig) -> Iterator[Finding]:
    """What `init` wrote as an example would otherwise be printed on real certificates."""
    if rig.lab.name.startswith("Example ") or rig.lab.address.startswith("Your address"):
        text = "The name or the address is still an example. Enter your own in [lab]."
        yield Finding("lab", True, text, warning=True)
    for name, reference in rig.references.items():
        if reference.certificate.startswith("EXAMPLE") or "Example entry" in reference.traceability:
            text = f"It is still an example. Fill in [references.{name}] from its certificate."
            yield Finding(name, True, text, warning=True)


def _doubts(assembly: Assembly) -> Iterator[Finding]:
    for name, device in assembly.devices.by_name.items():
        if isinstance(device, HasDoubts):
            yield from (Finding(name, True, text, warning=True) for text in device.doubts())


def _channels(assembly: Assembly, ambient: str) -> Iterator[Finding]:
    scan = Scanner(assembly, assembly.rig.channels).take_scan()
    display = assembly.rig.lab.display()
    shown = partial(shown_in, display)
    for name, error in scan.failures.items():
        yield Finding(name, False, str(error))
    for name, channel in assembly.rig.channels.items():
        if channel.by_hand:
            yield Finding(name, True, "a person reads it")
        if channel.device not in assembly.devices.connected or channel.device in scan.failures:
            continue
        if math.isnan(value := scan.values[name]) and isinstance(channel, Item):
            yield Finding(name, True, "no item gives a signal here")
        elif math.isnan(value):
            yield Finding(
                name, False, f"no valid signal: {assembly.sensors.signals.fault_of(name)}"
            )
        elif channel.unit == "1":
            yield Finding(name, True, "closed" if value else "open")
        else:
            yield Finding(name, True, shown(value, channel.unit))
    if ambient in assembly.devices.connected and ambient not in scan.failures:
        weather = scan.reports[Weather]
        parts = shown(weather.pressure, "barometer", 5), shown(weather.temperature, "K", 3)
        yield Finding("ambient", True, f"{', '.join(parts)}, {weather.humidity:.0%} humidity")


def _slow_scan(assembly: Assembly) -> Iterator[Finding]:
    scanner, asked = Scanner(assembly), assembly.rig.settling.scan_period
    assembly.devices.faults.take()  # a scan is timed only while nothing is amiss
    for _ in range(_TIMED_SCANS):
        scanner.take_scan()
    if (taken := assembly.scans.period) <= asked:
        return
    text = f"One scan of the instruments takes {taken:.1f} s, and scan_period is {asked:g} s."
    if assembly.rig.find(HeaterSettings) and taken > SLOWEST_SCAN:
        fix = f"A heater needs one every {SLOWEST_SCAN:g} s. Read fewer channels, or read faster."
        yield Finding("scan", False, f"{text} {fix}")
    else:
        fix = "Runs will take longer than planned, unless you lengthen scan_period to match."
        yield Finding("scan", True, f"{text} {fix}", warning=True)


def _interlocks(assembly: Assembly) -> Iterator[Finding]:
    try:
        Interlocks(assembly, in_a_run=False).check(assembly.scans.latest)
        for part in assembly.parts:
            part.check_devices()
    except (RigFault, DeviceError) as fault:
        yield Finding("now", False, str(fault))
    else:
        yield Finding("now", True, "none stands in the way of a run")


def _fail_safes(assembly: Assembly) -> Iterator[Finding]:
    for part in assembly.parts:
        yield from part.fail_safe()
    for name, device in assembly.rig.devices.items():
        # A drive's advice is on its time-out, which `keeps_running` says has been dealt with.
        if device.if_computer_dies and not getattr(device, "keeps_running", False):
            yield Finding(name, True, f"If the computer dies: {device.if_computer_dies}")
    take_scan = Scanner(assembly).take_scan
    for part in assembly.parts:
        yield from part.prove_fail_safe(take_scan)


def _due(name: str, due: date, today: date) -> Finding:
    days = (due - today).days
    if days < 0:
        return Finding(name, False, f"expired on {due}. Runs that rely on it are refused.")
    return Finding(
        name, True, f"due {due}" + (f", DUE SOON: in {days} days" if days <= DUE_SOON else "")
    )
