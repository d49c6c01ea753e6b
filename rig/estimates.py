"""How long steps should take, from the settings alone. Time spent on a person is not counted."""

from collections.abc import Iterable, Iterator

from rig import steps
from rig.config.rig_file import RigConfig

ENDING = 25.0
_CONNECTING = 8.0
_RAMP = 10.0
_SENSOR_DECAY = 7.0  # from a valve's switching until the gauge's window can be quiet


def preparation(rig: RigConfig) -> float:
    return _CONNECTING + rig.valves.switch_time + rig.stage.stroke_time


def duration(blocks: Iterable[steps.Block], rig: RigConfig) -> float:
    return sum(time for _, time in block_times(blocks, rig))


def block_times(
    blocks: Iterable[steps.Block], rig: RigConfig
) -> Iterator[tuple[steps.Block, float]]:
    settling, switching = rig.settling, rig.valves.switch_time + rig.settling.scan_period / 2
    velocity: float | None = None
    for block in blocks:
        time = 0.0
        for step in block.steps:
            match step:
                case steps.SetFlow() if step.velocity != velocity:
                    time += _RAMP + 2 * settling.flow_window  # one correction is usual
                    velocity = step.velocity
                case steps.StopFlow() if velocity is not None:
                    time += 2 * _RAMP
                    velocity = None
                case steps.Position(tube=str()):
                    time += 2 * rig.stage.stroke_time
                case steps.Zero():
                    time += settling.gauge_window + settling.zero_time + _SENSOR_DECAY / 2
                case steps.Settle():
                    time += switching + settling.gauge_window + _SENSOR_DECAY
                case steps.Sample():
                    time += step.duration
                case steps.LeakCheck():
                    time += 4 * switching + settling.gauge_window + 2 * _SENSOR_DECAY + step.hold
        yield block, time
