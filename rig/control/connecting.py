"""Connecting to the devices, and all that is checked before anything moves."""

from instruments.errors import DeviceError
from rig.control.bench import Activity, Bench
from rig.control.fail_safe import fail_safe_findings
from rig.control.faults import Interrupted, RigFault
from rig.control.loop import Loop
from rig.record.run_log import RunLog

_TRIES = 3


def connect(bench: Bench, loop: Loop, log: RunLog, require_fail_safe: bool) -> None:
    """Every device is tried, so that a hot rig can be made safe with those that answer."""
    loop.machine.trigger("connect")
    loop.record(None, "connecting to the instruments")
    known, faults = log.past.identities(), []
    for name, device in bench.devices.items():
        try:
            identity = device.connect()
        except DeviceError as error:
            faults.append(str(error))
            continue
        bench.connected.add(name)
        if name not in known:
            log.device(name, identity)
        elif known[name] != identity:
            faults.append(f"{name} is now {identity}, but this run began with {known[name]}")
        loop.event("device", f"{name}: {identity}")
    if faults:
        raise RigFault("; ".join(faults))
    loop.heed_stop()
    if loop.activities.positioner:
        loop.activities.positioner.check_travel()
    lacking = [each.text for each in fail_safe_findings(bench) if not each.passed]
    if lacking and require_fail_safe:
        raise RigFault(f"it is not safe to heat with nobody there. {' '.join(lacking)}")
    for text in lacking:
        loop.event("warning", text)
    loop.report_troubles()
    loop.machine.trigger("done")
    for _ in range(_TRIES):
        try:
            loop.run_phases([("wait", _one_scan())])
        except Interrupted:
            continue
        return
    raise RigFault("the instruments do not answer reliably")


def _one_scan() -> Activity[None]:
    yield "checking the rig"
