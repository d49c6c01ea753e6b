"""Connecting to the devices, and all that is checked before anything moves."""

from instruments.errors import DeviceError, LinkError, WrongDevice
from instruments.roles import Identity
from rig.blocks.states import Wait
from rig.control.loop import Loop, one_scan
from rig.hardware.diagnosis import explained
from rig.parts.faults import Interrupted, RigFault
from rig.parts.part import Assembly
from rig.parts.shared.scans import Scan
from rig.record.run_log import RunLog

_TRIES = 3
_LONG_PATIENCE = 40.0  # for a resumed run, or with nobody there to try again


def connect(
    assembly: Assembly, loop: Loop, log: RunLog, require_fail_safe: bool, patient: bool
) -> None:
    """Every device is tried, so that a hot rig can be made safe with those that answer."""
    loop.machine.trigger("connect")
    loop.record(None, "connecting to the instruments")
    known, faults = log.past.identities(), []
    identities, failures = _reach(assembly, loop, _LONG_PATIENCE if known or patient else 0.0)
    for name, identity in identities.items():
        if name not in known:
            log.device(name, identity)
        elif known[name] != identity:
            faults.append(
                f"{name} is now {identity}, but this run began with {known[name]}. Put that "
                "instrument back, or start a new run."
            )
        loop.event("device", f"{name}: {identity}")
    if faults := failures + faults:
        raise RigFault(" ".join(faults))
    loop.heed_stop()
    for part in assembly.parts:
        part.check_devices()
    lacking = [x.text for part in assembly.parts for x in part.fail_safe() if not x.passed]
    if lacking and require_fail_safe:
        raise not_safe(lacking)
    for text in lacking:
        loop.event("warning", text)
    disproved = _prove_fail_safes(assembly, loop) if require_fail_safe else []
    loop.report_faults_and_actions()
    loop.machine.trigger("done")
    _first_scan(loop)  # its trip comes first, as an emergency stop can make a proof fail
    if disproved:
        raise not_safe(disproved)


def not_safe(lacking: list[str]) -> RigFault:
    return RigFault(f"it is not safe to heat with nobody there. {' '.join(lacking)}")


def _prove_fail_safes(assembly: Assembly, loop: Loop) -> list[str]:
    """Returns what failed. What passed goes into the record."""

    def take_scan() -> Scan:
        loop.heed_stop()
        loop.record(None, "trying what cuts the heat if the computer dies")
        return loop.scanner.take_scan()

    findings = [each for part in assembly.parts for each in part.prove_fail_safe(take_scan)]
    for each in findings:
        if each.passed:
            loop.event("device", each.text)
    return [each.text for each in findings if not each.passed]


def _first_scan(loop: Loop) -> None:
    for _ in range(_TRIES):
        try:
            loop.carry_out(Wait(one_scan))
        except Interrupted:
            continue
        return
    raise RigFault(
        "the instruments do not answer reliably. Check their cables, and run: flowrig check"
    )


def _reach(
    assembly: Assembly, loop: Loop, patience: float
) -> tuple[dict[str, Identity], list[str]]:
    identities: dict[str, Identity] = {}
    errors: dict[str, DeviceError] = {}
    waiting, give_up = list(assembly.rig.devices), assembly.clock.monotonic() + patience
    rounds = _TRIES if patience else 1
    while True:
        rounds -= 1
        for name in waiting:
            try:
                identities[name] = assembly.devices.connect(name)
            except DeviceError as error:
                errors[name] = error
            else:
                errors.pop(name, None)
        waiting = [name for name, error in errors.items() if _may_pass(error)]
        is_time_up = rounds <= 0 and assembly.clock.monotonic() >= give_up
        if not waiting or len(waiting) < len(errors) or is_time_up:
            return identities, [
                explained(x, assembly.rig.devices[name]) for name, x in errors.items()
            ]
        loop.record(None, f"waiting for {', '.join(waiting)}")
        assembly.clock.sleep(assembly.rig.settling.scan_period)
        loop.heed_stop()


def _may_pass(error: DeviceError) -> bool:
    return isinstance(error, LinkError) and not isinstance(error, WrongDevice)
