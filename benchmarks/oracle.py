"""The engine with its waits replaced: by the twin's truth, or by fixed times.

Only benchmarks do this. The product never sees the truth.
"""

import math
import os
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from rig.parts.duct_temperature.control import DuctTemperature
from rig.parts.flow_source.control import FlowSource
from rig.parts.gauges.control import Gauges
from rig.parts.gauges.settling import GaugeSettler
from rig.parts.heater.control import Heater
from rig.parts.pressure_lines.control import PressureLines
from rig.parts.pressure_lines.settings import ZERO
from rig.parts.steadiness import Steady

FLOW, TEMPERATURE = 0.002, 0.5  # what settled means
HEAD = 2 * FLOW
_STEP, _HORIZON, _STAYS = 0.25, 3000.0, 300.0


class Truth:
    """Follows a twin, scan by scan."""

    def __init__(self):
        self.twin = None
        self.sensed = {}  # by time: what each transducer has come to, before its errors
        self.errors = {}  # by time: the air's distance from its final temperature
        self.waits = {"zero": 0.0, "reading": 0.0, "hot": 0.0, "cold": 0.0}  # the longest needed

    def watch(self, twin, status):
        self.twin, plant = twin, twin.plant
        gauges = ("probe", "orifice") if hasattr(plant, "thermal") else ("low_range", "high_range")
        self.sensed[twin.clock.monotonic()] = {x: plant.sensors[x].sensed for x in gauges}
        if hasattr(plant, "thermal") and status.outputs.heater_on:
            self.errors[twin.clock.monotonic()] = plant.thermal.duct - self.final(
                status.outputs.setpoint
            )

    def final(self, setpoint):
        plant = self.twin.plant
        return setpoint - plant.control_sensor._error if setpoint else plant.room.temperature

    def head(self):
        plant = self.twin.plant
        flow, density = plant.air.steady_flow(plant.drive.output), plant.room.density
        if not hasattr(plant, "thermal"):
            return density * flow**2 / 2
        expansion = plant.thermal.duct / plant.room.temperature
        return plant.probe.head(
            flow * expansion / (math.pi * plant.air.diameter**2 / 4), density / expansion
        )

    def temperature_settles_in(self, heating, tolerance):
        """A copy of this process runs the plant on, to see when the air is there for good."""
        ours, theirs = os.pipe()
        if not (child := os.fork()):
            try:
                os.write(theirs, repr(self._run_on(heating, tolerance)).encode())
            finally:
                os._exit(0)
        os.close(theirs)
        with os.fdopen(ours) as pipe:
            seconds = float(pipe.read())
        os.waitpid(child, 0)
        return seconds

    def _run_on(self, heating, tolerance):
        plant, clock = self.twin.plant, self.twin.clock
        plant.chassis.disarm()
        began, setpoint, last_outside = clock.monotonic(), heating.setpoint, 0.0
        while (time := clock.monotonic() - began) < min(last_outside + _STAYS, _HORIZON):
            if heating.target:
                setpoint = min(heating.target, setpoint + heating.settings.heating_rate * _STEP)
                plant.loop.write(26, setpoint - 273.15)
            plant.drive.hear_message()
            clock.sleep(_STEP)
            if abs(plant.thermal.duct - self.final(heating.target)) > tolerance:
                last_outside = time + _STEP
        return last_outside


def _until(part, time):
    while part.scan.time < time:
        yield "waiting"
    return time


def _switched(part):
    keys = [key for key in part.rig.lines if key.startswith(("valves.", "channels."))]
    return part.assembly.part(PressureLines).at_rest_from(keys)


def _shut(part, name, valve):
    return part.assembly.part(PressureLines).at_rest_from([valve, f"channels.{name}.valve"])


@contextmanager
def _replacing(**waits):
    homes = {"_settle": DuctTemperature, "_scans_for": Gauges}
    with ExitStack() as stack:
        # What these waits leave of a fall can pass for a zero step. They are spared the repeats.
        stack.enter_context(patch("rig.parts.gauges.control.zero_step", lambda *_: 0.0))
        for name, wait in waits.items():
            stack.enter_context(patch.object(homes.get(name, GaugeSettler), name, wait))
        yield stack


@contextmanager
def at_the_limit(truth):
    """Each wait ends when the true state is within tolerance."""

    def note(kind, seconds):
        truth.waits[kind] = max(truth.waits[kind], seconds)

    def flow(part, *_):
        plant = truth.twin.plant
        while (
            abs(
                plant.air.steady_flow(plant.fan.speed) / plant.air.steady_flow(plant.drive.output)
                - 1
            )
            > FLOW
        ):
            yield "waiting"
        return Steady(plant.air.steady_flow(plant.fan.speed), part.scan.time)

    def leak_gauge(part, *_):
        plant = truth.twin.plant
        while abs(plant.sensors["leak_gauge"].sensed - plant.lines.line_pressure) > HEAD * 900:
            yield "waiting"

    def zero(self, name, gauge, valve, duration):
        """Within tolerance of the smaller of the readings on either side."""
        part, shut = self._gauges, _shut(self._gauges, name, valve)
        before = [x[name] for time, x in truth.sensed.items() if shut - 4 < time < shut - 1]
        heads = [x for x in (*before, truth.head() * (valve == ZERO)) if x > gauge.expected_noise]
        left = HEAD * min(heads, default=math.inf)
        while part.scan.time < shut or abs(next(reversed(truth.sensed.values()))[name]) > left:
            yield "waiting"
        since = max(
            [
                shut,
                *(time for time, x in truth.sensed.items() if time > shut and abs(x[name]) > left),
            ]
        )
        note("zero", since + part.rig.settling.scan_period - shut)
        return since

    def reading(self, name, gauge, *_):
        lag = truth.twin.plant.sensors[name].lag
        note("reading", -lag * math.log(HEAD))
        return (yield from _until(self._gauges, _switched(self._gauges) - lag * math.log(HEAD)))

    def temperature(self, step):
        heating, set_at = self.assembly.part(Heater), self.assembly.part(FlowSource).set_at
        seconds = truth.temperature_settles_in(heating, step.tolerance or TEMPERATURE)
        since = self.scan.time + seconds if seconds else set_at
        if not step.tolerance:
            note("hot" if heating.target else "cold", since - set_at)
        self.scans.note_steady((yield from _until(self, since)))

    def scans_for(self, duration, doing, usual=Gauges._scans_for):
        """A tunnel's zero is far quieter than its flow, so the fewest scans will do."""
        quiet = doing == "reading the zero" and not self.rig.orifices
        return usual(self, 0.0 if quiet else duration, doing)

    waits = {"zero": zero, "reading": reading, "against_orifice": reading, "_scans_for": scans_for}
    with _replacing(**waits, _settle=temperature) as stack:
        stack.enter_context(patch("rig.parts.fan.regulation.until_steady", flow))
        stack.enter_context(patch("rig.parts.leak_tester.control.until_steady", leak_gauge))
        yield


@contextmanager
def with_fixed_dwell(waits, averaging):
    """Our regulation and our order. Each zero is read as the rig moves on, as ours is."""

    def zero(self, name, gauge, valve, duration):
        return _until(self._gauges, _shut(self._gauges, name, valve) + waits["zero"])

    def reading(self, *_):
        return _until(self._gauges, _switched(self._gauges) + waits["reading"])

    def temperature(self, step):
        wait = waits["hot" if self.assembly.part(Heater).target else "cold"]
        since = self.assembly.part(FlowSource).set_at + wait
        self.scans.note_steady((yield from _until(self, since)))

    def scans_for(self, duration, doing, usual=Gauges._scans_for):
        return usual(self, duration if doing.startswith("recording") else averaging, doing)

    with _replacing(
        zero=zero,
        reading=reading,
        against_orifice=reading,
        _settle=temperature,
        _scans_for=scans_for,
    ):
        yield
