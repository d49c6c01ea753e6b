"""Ending safely.

Every action is tried, whatever became of the ones before it, and none depends on the state
machine, the record or the display. The stage is halted where it is: after a fault or an
emergency stop, nothing starts to move.
"""

from collections.abc import Callable
from functools import partial

from instruments.errors import DeviceError
from rig.control.bench import Bench

_STANDSTILL = 0.002  # of full speed


def make_safe(bench: Bench) -> list[str]:
    """Returns what could not be confirmed; an empty list means that the rig is safe."""
    rig = bench.rig
    problems: dict[str, str] = {}

    def attempt(device: str, aim: str, action: Callable[[], None]) -> None:
        if device not in bench.connected:
            return
        problems.pop(aim, None)
        try:
            action()
        except BaseException as error:  # even an interrupt must not skip the other actions
            problems[aim] = f"{aim} ({str(error) or type(error).__name__})"

    fan_aim = "the fan may still be running"
    bench.fan_setting = None
    attempt(rig.fan.device, fan_aim, bench.fan.stop)
    for axis in rig.stage.axes:
        attempt(
            rig.stage.device, f"the stage's {axis} may still move", partial(bench.stage.halt, axis)
        )
    attempt(rig.valves.device, "valves may still be energised", bench.switches.release_all)
    attempt(rig.fan.device, fan_aim, partial(_confirm_standstill, bench, fan_aim in problems))
    return list(problems.values())


def _confirm_standstill(bench: Bench, stop_again: bool) -> None:
    if stop_again:
        bench.fan.stop()
    timeout = bench.rig.fan.stop_timeout
    deadline = bench.clock.monotonic() + timeout
    while (status := bench.fan.status()).running or status.speed > _STANDSTILL:
        if bench.clock.monotonic() > deadline:
            raise DeviceError(f"it is at {status.speed:.0%} of full speed after {timeout:g} s")
        bench.clock.sleep(bench.rig.settling.scan_period)
