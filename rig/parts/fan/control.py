"""A fan that flowrig runs. It is brought to a flow, and then its setting is left alone.

The fan is set from its curve, the flow is left to settle, and the setting is corrected by the
ratio of target to measurement. A loop that kept acting would change the fan between two tubes.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import Any

from instruments import roles
from instruments.errors import DeviceError
from instruments.plain_roles import OutputFan
from instruments.roles import FanStatus
from rig.blocks import steps
from rig.blocks.states import Task
from rig.config.channels import FlowMonitor
from rig.metrology.display import shown
from rig.parts import read_back
from rig.parts.alarms import NOT_CONFIRMED
from rig.parts.fan.regulation import Regulation
from rig.parts.fan.settings import FanSettings
from rig.parts.faults import OutOfReach, RigFault
from rig.parts.flow_reference.control import FlowReference
from rig.parts.flow_reference.settings import FlowReferenceSettings
from rig.parts.flow_reference.single import SingleReferenceSettings
from rig.parts.flow_source.control import FlowSource
from rig.parts.flow_source.settings import FlowSourceSettings
from rig.parts.heater.settings import HeaterSettings
from rig.parts.part import Assembly, Finding, Interlock
from rig.parts.settings import RigSettings
from rig.parts.shared.scans import Activity, Scan
from rig.parts.shared.shutdown import Shutdown

_FIRST_GUESS = 2.5  # the factor by which a flow may be off a curve that is being measured
_STANDSTILL = 0.002  # of full speed
_RETRYING = 15.0  # seconds for which one link's retries can keep the drive waiting
_TRIM_EVERY = 3  # flow windows, so that the last trim has shown
_TRIM_BEYOND = 0.01  # of the flow, beyond its tolerance
_GUSTS = 2.0  # times the flow's noise, which a trim must not chase
_LARGEST_TRIM = 0.05
_USUAL_LAG, _LONGEST_LAG, _LAGS_TO_REST = 5.0, 40.0, 8.0  # stop_timeout allows for the first
_ALL_TRIMS = 1.25  # a factor; more would be a blockage or a sensor's fault, and not the heat


class Fan(FlowSource):
    _top = "speed"  # as in "full speed"
    is_read_first = True  # if an emergency stop has stopped it, the channels then say so

    def __init__(self, assembly: Assembly) -> None:
        super().__init__(assembly)
        self.settings = self.rig.part(FlowSourceSettings)
        self._noun = self.settings.noun
        self._may_run = f"the {self._noun} may still be running. Look at it"
        self._run_line = self.rig.lines.get("fan.run")
        self.drive = self._drive()
        self.devices.keep_talking_to(self.settings.device, lambda: self.drive.status())
        self._correction = 1.0  # of the fan's curve; refined as it goes
        self._regulated = 0.0  # the setting at which the held flow was reached
        self._trimmed_at = -math.inf

    @classmethod
    def belongs_to(cls, rig: RigSettings) -> bool:
        fan = rig.find(FanSettings)
        is_tunnel = rig.part(FlowReferenceSettings).quantity == "Velocity"
        is_measured = not is_tunnel or bool(rig.channels_of(FlowMonitor))
        is_on_a_bench = rig.find(SingleReferenceSettings) is not None
        return fan is not None and not fan.by_hand and is_measured and not is_on_a_bench

    def _drive(self) -> roles.Fan:
        own, run = self.settings, None
        if own.output is None or own.signal is None:
            drive: roles.Fan = self.devices.in_role(own.device, roles.Fan)
            return drive
        if line := self._run_line:
            self.relays.leave_to_its_part(line)
            run = self.relays.boards[line.device], line.terminal
        outputs = self.devices.in_role(own.device, roles.AnalogOutputs)
        times_out = math.isfinite(self.rig.devices[own.device].releases_all_after)
        signal = own.signal[:2]
        return OutputFan(outputs, own.output, signal, run, own.ramp_time, self.clock, times_out)

    def fail_safe(self) -> Iterable[Finding]:
        if self.rig.find(HeaterSettings):
            return  # which asks more of it
        run_on = self.run_on_time()
        text = "The drive keeps running if the computer dies; stop it at the keypad then."
        if math.isfinite(run_on):
            text = f"The drive stops {run_on:g} s after the computer dies."
        if math.isnan(run_on):
            text = "The drive may stop by itself if the computer dies. `flowrig drill` shows that."
        if run_on < _RETRYING:
            text += " Another device's passing fault would trip it: set its time-out to "
            text += f"{2 * _RETRYING:g} s (on an ACS550, that is parameter 3019)."
        yield Finding("fan", not run_on < _RETRYING, text)

    def run_on_time(self) -> float:
        return self.drive.run_on_time()

    def read(self) -> FanStatus | None:
        return self.devices.ask(self.settings.device, self.drive.status)

    def moves_air(self, reports: Mapping[type, Any]) -> bool:
        return FanStatus in reports and reports[FanStatus].running

    def is_running(self, scan: Scan) -> bool | None:
        if (status := scan.report(FanStatus)) is None:
            return False
        device = self.rig.devices[self.settings.device]
        if status.running or self._run_line or device.reads_levels_back:
            return status.running
        return None

    def interlocks(self, in_a_run: bool) -> Iterable[Interlock]:
        return [self._runs_as_told]

    def readings(self, scan: Scan) -> Mapping[str, float]:
        status = scan.report(FanStatus)
        return {"fan.speed": status.speed if status else math.nan}

    def setting_for(self, target: float, plate: str | None) -> float:
        return min(self._by_curve(target, plate) * self._correction, 1.0)

    def command(self, setting: float) -> None:
        self.release()
        if self.setting is None:
            self.drive.start(setting)
        elif setting != self.setting:
            self.drive.set_speed(setting)
        self.setting = setting

    def keep_flow(self) -> None:
        """Hot air meets more resistance, so the flow sags as the duct warms."""
        settling, now = self.rig.settling, self.scan.time
        if not self.held_flow or self.setting is None:
            return
        if now - max(self._trimmed_at, self.set_at) < _TRIM_EVERY * settling.flow_window:
            return
        recent = self.scans.since(now - settling.flow_window)
        share = fmean(scan.values[self.channel] for scan in recent) / self.held_flow
        beyond = max(_TRIM_BEYOND, _GUSTS * self.assembly.observed.flow_noise.size)
        if not abs(share - 1) > settling.flow_tolerance + beyond:
            return
        step = 1 + min(max(1 - share, -_LARGEST_TRIM), _LARGEST_TRIM)
        regulated = self._regulated
        setting = min(max(self.setting * step, regulated / _ALL_TRIMS), regulated * _ALL_TRIMS, 1.0)
        self._trimmed_at = now
        if setting != self.setting:
            self.drive.set_speed(setting)
            self.setting = setting
            self.scans.note_disturbance(now)

    def blow(self, setting: float) -> None:
        """Unlike `command`, this sends even a setting that it should have already."""
        setting = max(setting, self.setting or 0.0)
        if self.setting is None:
            self.drive.start(setting)
        else:
            self.drive.set_speed(setting)
        self.setting = setting

    def reach(self, target: float, plate: str | None, leeway: float) -> Activity[None]:
        regulation = Regulation(self, target, plate, leeway)
        tolerance = self.rig.settling.flow_tolerance
        while True:
            setting = self.setting_for(target, plate)
            yield from self._ramp_to(setting)
            level = yield from regulation.settled_level(setting)
            self._learn(target, plate, setting, level)
            if abs(level - target) <= tolerance * target or regulation.is_over:
                self._regulated = setting
                return
            if setting == 1.0 and level < target:
                raise self._too_weak(target, plate, level)
            if middle := regulation.middle_of_gusts():
                self._learn(target, plate, *middle)

    def stop(self, task: Task) -> Activity[None]:
        self.held_flow = self.setting = None
        self.drive.stop()
        deadline = self.clock.monotonic() + self._stopping_time
        while self._air_moves():
            if self.scan.time > deadline:
                raise RigFault(
                    f"the air still moves, although the {self._noun} was told to stop. Look at it, "
                    "and check the zero of the flow's sensor."
                )
            yield f"the {self._noun} is stopping"

    def inability(self, scan: Scan) -> str | None:
        status = scan.report(FanStatus)
        if self.settings.device not in self.devices.connected:
            return "the drive does not answer"
        if status and status.fault:
            return f"the drive has a fault ({status.fault})"
        if status and not status.running and self.setting is not None:
            return "the fan stopped without being told to"  # someone may have had a reason
        return None

    def stop_flow(self, shutdown: Shutdown) -> None:
        self.held_flow = self.setting = None
        shutdown.attempt(self.settings.device, self._may_run, self.drive.stop)

    def await_rest(self, shutdown: Shutdown) -> None:
        stop_again = self._may_run in shutdown.problems
        waiting = partial(self._stand_still, shutdown, stop_again)
        shutdown.attempt(self.settings.device, self._may_run, waiting)

    def still_on(self, scans: Sequence[Scan]) -> Iterator[str]:
        own, status = self.settings, scans[-1].report(FanStatus)
        if own.device not in self.devices.connected:
            return
        if status is None:
            cause = f"as {own.device} does not answer"
            yield f"{NOT_CONFIRMED}the {self._noun} may be running, {cause}. Look at it"
        elif status.running or status.speed > read_back.AT_REST:
            yield (
                f"the {self._noun} still runs, at {status.speed:.0%} of full {self._top}. Stop it "
                "by hand, unless it is cooling a heater"
            )
        elif own.output is None or self._run_line:
            return  # a drive, or the line that starts it, has said so
        elif not read_back.output_share(self, own) <= read_back.AT_REST:
            cause = f"its output {own.output} cannot be read back"
            yield from read_back.unless_air_is_still(self, scans, cause)

    def time_to_rest(self, scans: Sequence[Scan]) -> float:
        return self._stopping_time if read_back.air_moves(self, scans) else 0.0

    @property
    def _stopping_time(self) -> float:
        """Until the flow reference shows still air. A slow transducer shows it later."""
        lag = min(self.assembly.observed.flow_lag, _LONGEST_LAG)
        return self.settings.stop_timeout + _LAGS_TO_REST * max(lag - _USUAL_LAG, 0.0)

    def _too_weak(self, target: float, plate: str | None, level: float) -> OutOfReach:
        def is_as_hard(step: steps.Step) -> bool:
            if isinstance(step, steps.SetConditions):
                is_same_way = self.reference.plate_for(self.rig, step) == plate
                return is_same_way and self.rig.flow_aim(step) >= target
            return isinstance(step, steps.SetFlow) and step.velocity >= target

        unit = self.rig.unit_of(self.channel)
        limit = f"the {self._noun} gives only {shown(level, unit)} at full {self._top}"
        message = f"{limit}, not {shown(target, unit)}. Look for a blockage, or ask for less flow."
        return OutOfReach(message, limit, is_as_hard)

    def _by_curve(self, target: float, plate: str | None) -> float:
        nominal = self.settings.nominal_setting(self.rig, target, plate)
        return nominal * self.assembly.known.fan_factor(target, plate)

    def _learn(self, target: float, plate: str | None, setting: float, level: float) -> None:
        """Correct the curve by the flow that a setting gave. Raises RigFault if it is far off."""
        expected = target * setting / self._by_curve(target, plate)
        if not 1 / self._tolerance < level / expected < self._tolerance:
            raise self._not_following(level, expected)
        self._correction = expected / level

    @property
    def _tolerance(self) -> float:
        is_measuring = self.assembly.known.being_measured
        return _FIRST_GUESS if is_measuring else self.reference.curve_tolerance

    def _not_following(self, level: float, expected: float) -> RigFault:
        unit = self.rig.unit_of(self.channel)
        return RigFault(
            f"the flow does not follow the {self._noun}: {shown(level, unit)} where "
            f"{shown(expected, unit)} is expected. {self.reference.advice}"
        )

    def _ramp_to(self, setting: float) -> Activity[None]:
        self.command(setting)
        deadline = self.clock.monotonic() + self.settings.stop_timeout
        # Until the drive is there, a steady reading only shows that the fan has not got going.
        while True:
            yield f"the {self._noun} is ramping to {setting:.1%}"
            status = self.scan.report(FanStatus)
            if status and status.at_setpoint:
                return
            if self.scan.time > deadline:
                raise RigFault(
                    f"the drive did not reach {setting:.1%} of full {self._top}. Check its limits "
                    "and its ramp time."
                )

    def _air_moves(self) -> bool:
        status = self.scan.report(FanStatus)
        if status is None or status.running:
            return True
        return self.assembly.part(FlowReference).is_coasting(self.scan)

    def _stand_still(self, shutdown: Shutdown, stop_again: bool) -> None:
        timeout = self.settings.stop_timeout
        if stop_again:
            self.drive.stop()
        deadline = self.clock.monotonic() + timeout
        while (status := self.drive.status()).running or status.speed > _STANDSTILL:
            if self.clock.monotonic() > deadline:
                raise DeviceError(f"it is at {status.speed:.0%} of full speed after {timeout:g} s")
            shutdown.show(None, f"the {self._noun} is stopping")
            self.devices.wait(self.rig.settling.scan_period)

    def _runs_as_told(self, scan: Scan) -> str | None:
        status = scan.report(FanStatus)
        if status and status.fault:
            return f"the {self._noun} cannot run ({self.settings.device}: {status.fault})"
        if status and self.setting is not None and not status.running:
            return (
                f"the {self._noun} stopped without being told to. Find out whether someone stopped "
                "it, and check its supply"
            )
        return None
