"""Brings the measured velocity to a target, then leaves the fan's setting alone.

The fan is set from its curve, the flow is left to settle, and the setting is corrected by the
ratio of target to measurement. A loop that kept acting would change the fan between two tubes.
"""

from rig.config.channels import FlowMonitor
from rig.control.bench import Activity, Bench
from rig.control.faults import RigFault
from rig.control.settling import Band, until_steady

_LARGEST_CORRECTION = 1.5  # beyond this, the duct is blocked or the monitor is wrong
_STILL_AIR = 0.3  # of the lowest velocity


class Regulator:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._monitor = bench.rig.only(FlowMonitor)[0]
        self._full_speed_velocity = bench.rig.fan.velocity_at_full_speed  # refined as it goes
        self.held: float | None = None

    def reach(self, target: float) -> Activity[None]:
        bench, settling = self._bench, self._bench.rig.settling
        if refusal := bench.rig.velocity_refusal(target):
            raise RigFault(refusal)
        self.held = None
        deadline = bench.clock.monotonic() + settling.timeout
        band = Band(
            settling.flow_window, settling.flow_drift * target, settling.flow_noise * target
        )
        setting = min(target / self._full_speed_velocity, 1.0)
        while True:
            yield from self._drive_to(setting, deadline)
            advice = "Check the fan and the flow monitor."
            level = yield from until_steady(bench, self._monitor, band, advice, deadline)
            expected = setting * bench.rig.fan.velocity_at_full_speed
            if not 1 / _LARGEST_CORRECTION < level / expected < _LARGEST_CORRECTION:
                raise RigFault(
                    f"the flow does not follow the fan: {level:.2f} m/s where {expected:.2f} is "
                    "expected. Check the duct, the flow monitor and fan.velocity_at_full_speed."
                )
            self._full_speed_velocity = level / setting
            if abs(level - target) <= settling.flow_tolerance * target:
                self.held = target
                return
            if setting == 1.0 and level < target:
                raise RigFault(
                    f"the fan gives only {level:.2f} m/s at full speed, not {target:.2f}"
                )
            setting = min(target / self._full_speed_velocity, 1.0)

    def stop(self) -> Activity[None]:
        bench = self._bench
        self.held = bench.fan_setting = None
        bench.fan.stop()
        deadline = bench.clock.monotonic() + bench.rig.fan.stop_timeout
        still = _STILL_AIR * bench.rig.limits.min_velocity
        while bench.scan.fan.running or bench.scan.values[self._monitor] > still:
            if bench.scan.time > deadline:
                raise RigFault("the air still moves, although the fan was told to stop")
            yield "the fan is stopping"

    def _drive_to(self, setting: float, deadline: float) -> Activity[None]:
        bench = self._bench
        if bench.fan_setting is None:
            bench.fan.start(setting)
        else:
            bench.fan.set_speed(setting)
        bench.fan_setting = setting
        # Until the drive is there, a steady reading only shows that the fan has not got going.
        while True:
            yield f"the fan is ramping to {setting:.1%}"
            if bench.scan.fan.at_setpoint:
                return
            if bench.scan.time > deadline:
                raise RigFault(f"the drive did not reach {setting:.1%}: check its limits")
