"""Ending safely: cut the heat, purge a hot rig, and only then stop the flow.

Every action is tried, whatever became of the ones before it, and none depends on the state
machine, the record or the display.
"""

from collections import deque
from collections.abc import Callable
from contextlib import suppress

from rig.config.fields import OPERATOR
from rig.control.scanner import Scanner
from rig.lab.connections import device_uses
from rig.parts.part import Assembly, Part
from rig.parts.read_back import SCANS
from rig.parts.shared.scans import Scan
from rig.parts.shared.shutdown import Alarm, Shutdown, Watcher

_PATIENCE = 3.0  # seconds, for a stage to come to rest or a reply to come through
_SWITCHING_ROLES = ("fan", "outputs", "switches", "heater")


def make_safe(
    assembly: Assembly, scanner: Scanner, watch: Watcher, alarm: Alarm | None = None
) -> list[str]:
    """Returns what could not be confirmed; an empty list means that the rig is safe.

    `alarm` is told of a purge that is going wrong, without waiting for its end.
    """
    shutdown = Shutdown(assembly.devices, scanner.take_scan, watch, alarm)

    def every_part(action: Callable[[Part], object]) -> list[object]:
        answers = []
        for part in assembly.parts:
            with shutdown.surviving("a part could not be made safe. Look at the whole rig"):
                answers.append(action(part))
        return answers

    every_part(lambda part: part.end_heat(shutdown))
    keep_blowing = any(every_part(lambda part: part.purge(shutdown)))
    if not keep_blowing:
        every_part(lambda part: part.stop_flow(shutdown))
    every_part(lambda part: part.halt(shutdown))
    if not (keep_blowing or assembly.is_hot):
        assembly.relays.release_all(shutdown)
    if not keep_blowing:
        every_part(lambda part: part.await_rest(shutdown))
    return list(shutdown.problems.values())


def read_back(assembly: Assembly, scanner: Scanner, watch: Watcher, patient: bool) -> list[str]:
    """What is still on, or is not confirmed. Devices that never answered are not named again."""
    clock, scans = assembly.clock, deque[Scan](maxlen=SCANS)
    began = clock.monotonic()
    while True:
        scans.append(scanner.take_scan())
        found = [problem for part in assembly.parts for problem in part.still_on(scans)]
        patience = max(_PATIENCE, *(part.time_to_rest(scans) for part in assembly.parts))
        is_over = not patient or clock.monotonic() - began >= patience
        if not found or (is_over and len(scans) == SCANS):
            return found
        with suppress(Exception):
            watch(scans[-1], "reading the outputs back")
        clock.sleep(assembly.rig.settling.scan_period)


def unreached(assembly: Assembly) -> list[str]:
    """Alarms for the devices with outputs that never answered, on a rig that may be on."""
    with_outputs = [use.device for use in device_uses(assembly.rig) if use.role in _SWITCHING_ROLES]
    answered = {*assembly.devices.connected, OPERATOR}
    silent = [name for name in dict.fromkeys(with_outputs) if name not in answered]
    return [
        f"{name} does not answer, so its outputs may still be on. Look at what it switches"
        for name in silent
    ]
